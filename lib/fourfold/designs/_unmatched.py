"""What the designs with a plain table of exposure by outcome share: their layouts, and their fit to observed counts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from itertools import product
from math import nan

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import as_typed
from fourfold.core.estimand import Estimand, Options
from fourfold.core.sampling import Axes, Counts, Fit, Fitter, Floats, Form, Request
from fourfold.designs import _recording as recording
from fourfold.simulation import fitting
from fourfold.stats._error_rates import check_errors

LAYOUTS = layout.CONTRAST, layout.STRATA, layout.LEVELS, layout.STRATA_BY_LEVELS, layout.INTERACTION
STRATIFIED = Form((layout.STRATA,))
"""The form of a 2×2 table in each of several strata."""

_LARGEST_LOG_RATIO = 8.0
"""How far from 0 the bisection for a common ratio's logarithm looks."""
_BISECTION_STEPS = 30


def expected_rows(groups: Iterable[tuple[int | Fraction, float]]) -> list[list[Fraction]]:
    """Return the exact expected counts with and without the event, given each group's size and risk."""
    return [[size * as_typed(risk), size * (1 - as_typed(risk))] for size, risk in groups]


def _fit_table(counts: Counts, request: Request) -> Iterable[Fit]:
    """Return the fits of a table with the totals that its design fixes.

    There is a fit for each of the method's results. Several factors are taken as independent, as their methods take
    them. An estimand that is corrected for misclassification gets a fit that allows for its error rates.
    """
    if request.estimand.variant == "corrected":
        return [_fit_misclassified(counts, request)]
    possible = fitting.occupied_rows(counts)
    if counts.shape[-1] != 2:  # Of more than two outcomes, one that nobody has is absent, as a level is.
        possible = possible & counts.any(axis=-2, keepdims=True)
    return fitting.fit_counts(counts, request, request.design.free_axes, possible)


def _fit_misclassified(counts: Counts, request: Request) -> Fit:
    """Return the fit of a 2×2 table that was recorded with the error rates in the request's options.

    The counts vary as recorded. The truth is that of the table behind them, with each rate at its mean. A corrected
    count below ½ is raised to that pseudo-count.
    """
    free = request.design.free_axes
    error_matrix = _error_matrix(request.options)
    correction_matrix = np.linalg.pinv(error_matrix.reshape(4, 4)).reshape(error_matrix.shape).astype(float)

    def corrected(recorded: Floats | Counts) -> Floats:
        """Return the tables that would be recorded as these. Their cells may be negative."""
        return np.asarray(np.einsum("ijkl,...kl->...ij", correction_matrix, recorded))

    def as_recorded(true_tables: Floats) -> Floats:
        """Return the expected recorded tables, scaled to the observed table's fixed totals."""
        recorded = np.einsum("ijkl,...kl->...ij", error_matrix, true_tables)
        return fitting.with_totals_of(recorded, counts, free)

    def true_counts(recorded: Floats) -> Floats:
        """Return the corrected tables, with NaN for any that has a cell of 0 or less."""
        tables = corrected(recorded)
        return np.where((tables > 0).all(axis=(-2, -1), keepdims=True), tables, nan)

    fit_true_to_null = fitting.null_fitter(free, request.truth, request)
    fit_recorded_to_null = fitting.null_fitter(free, lambda recorded: request.truth(true_counts(recorded)), request)

    def under_null(recorded: Floats) -> Floats:
        """Return the likeliest recorded tables whose true tables have the null value."""
        # Fitting the true table keeps its cells above 0. Errors may then move the fixed totals, hence the second fit.
        true_at_null = fit_true_to_null(corrected(recorded))
        return fit_recorded_to_null(as_recorded(true_at_null))

    start = as_recorded(np.maximum(corrected(counts), 0.5))
    return Fit(start, free, under_null, true_counts=true_counts)


def _error_matrix(options: Options) -> Floats:
    """Return the chance of each recorded cell (the first two axes) for a subject in each true one (the last two).

    The error rates are the means of those in a correcting method's options.
    """
    mean_rates = {}
    for variable in ("exposure", "outcome"):
        errors = check_errors(options.get(variable), variable)
        for kind, by_group in errors._asdict().items():
            mean_rates[f"{variable}_{kind}"] = [by_group[0].mean, by_group[-1].mean]
    matrix = np.zeros((2, 2, 2, 2))
    for true_row, true_column in product((0, 1), (0, 1)):
        chances = recording.recorded_chances(mean_rates, {(true_row, true_column): 1.0})
        for (row, column), chance in chances.items():
            matrix[row, column, true_row, true_column] = chance
    return matrix


def _fit_strata(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield the fit in which each stratum is sampled as the design says, with any effect that the strata must share.

    `counts` has shape `(strata, rows, 2)`. Empty strata are dropped, and ½ divided by the number of strata goes in each
    empty cell of an occupied row. For a test of homogeneity, the shared effect is the null hypothesis.
    """
    # Other groups' strata pad this one, and must not change its draws.
    occupied = counts.any(axis=(1, 2))
    counts = counts[occupied] if occupied.any() else counts[:1]
    estimand, design = request.estimand, request.design
    free = design.free_axes
    if estimand.of_all_events and design.fixed != "rows":
        # The strata's shares of the cases are part of such an estimand, so they vary too.
        free = (-3, *free)
    start = fitting.with_pseudo_counts(counts, free, fitting.occupied_rows(counts), strata=len(counts))
    common_effect = estimand.rests_on(design) if estimand.rests_on else estimand
    with_pooled_effect = partial(_with_shared_effect, common_effect, design.free_axes, None)
    if estimand.tests_homogeneity:
        yield Fit(start, free, under_null=with_pooled_effect, stratified=True)
        return

    under_null: Callable[[Floats], Floats]
    if fitting.null_is_independence(request):
        under_null = fitting.without_association
    elif estimand.shared_effect:
        under_null = partial(_with_shared_effect, estimand, free, request.null_value)
    elif common_effect.shared_effect:
        under_null = partial(_with_shared_ratio_at_null, common_effect, request)
    else:
        under_null = fitting.null_fitter(free, request.truth, request)
    under_assumptions: Callable[[Floats], Floats] = with_pooled_effect if common_effect.shared_effect else np.asarray
    yield Fit(start, free, under_null, under_assumptions, stratified=True)


def _with_shared_effect(common_effect: Estimand, free: Axes, value: float | Floats | None, points: Floats) -> Floats:
    """Return the points with every stratum refitted to one effect: `value`, or if that is None the pooled estimate.

    `points` has shape `(points, strata, 2, 2)`. A stratum with an empty cell holds no comparison, and is kept.

    `common_effect` is the estimand that the strata share, such as an odds ratio. The totals over the axes `free` stay
    fixed.
    """
    effect, link = common_effect.shared_effect, common_effect.link
    assert effect
    if value is None:
        value = effect.pooled(points)[:, None]
    fitted = fitting.fit_constrained(points, free, lambda table: link(effect.in_table(table)), link(value), ndim=2)
    return np.where((points > 0).all(axis=(-2, -1), keepdims=True), fitted, points)


def _with_shared_ratio_at_null(common_effect: Estimand, request: Request, points: Floats) -> Floats:
    """Return the points with every stratum refitted to the one ratio that gives the request's estimand its null value.

    For example, this finds the common ratio at which an attributable fraction has its null value. `common_effect` is
    the ratio's estimand. The request's must rise with the ratio, which is found by bisection from e⁻⁸ to e⁸. A point
    with no such ratio is NaN.
    """
    low = np.full((len(points), 1), -_LARGEST_LOG_RATIO)
    high = np.full((len(points), 1), _LARGEST_LOG_RATIO)
    for _ in range(_BISECTION_STEPS):
        log_ratio = (low + high) / 2
        fitted = _with_shared_effect(common_effect, request.design.free_axes, np.exp(log_ratio), points)
        excess = request.truth(fitted)[:, None] - (request.null_value or 0)
        # A fit fails only far out, so turn back from there.
        too_high = np.where(np.isnan(excess), log_ratio > 0, excess > 0)
        low = np.where(too_high, low, log_ratio)
        high = np.where(too_high, log_ratio, high)
    return np.where(np.abs(excess[..., None, None]) < 1e-6, fitted, nan)


FITS: Mapping[layout.Layout, Fitter] = {
    layout.CONTRAST: _fit_table,
    layout.LEVELS: _fit_table,
    layout.FACTORS: _fit_table,
    layout.FACTOR_PAIR: _fit_table,
    layout.STRATA: _fit_strata,
    layout.STRATA_BY_LEVELS: _fit_strata,
}
"""The function by which calibration fits observed counts in each layout."""
