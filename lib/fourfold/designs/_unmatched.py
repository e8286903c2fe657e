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

_FAR, _HALVINGS = 8.0, 30
"""Of the search for a common ratio's logarithm."""


def expected_rows(groups: Iterable[tuple[int | Fraction, float]]) -> list[list[Fraction]]:
    """The expected counts with and without the event, for each group's size and risk."""
    return [[size * as_typed(risk), size * (1 - as_typed(risk))] for size, risk in groups]


def _fit_table(counts: Counts, request: Request) -> Iterable[Fit]:
    """A table with the totals that its design fixes. Several factors are taken as independent, as their methods do."""
    if request.estimand.variant == "corrected":
        return [_fit_misclassified(counts, request)]
    # Of more than two outcomes, one that nobody has is absent, as a level is.
    outcomes = counts.any(axis=-2, keepdims=True) | (counts.shape[-1] == 2)
    return fitting.fit_counts(counts, request, request.design.free_axes, fitting.occupied_rows(counts) & outcomes)


def _fit_misclassified(counts: Counts, request: Request) -> Fit:
    """The counts vary as recorded. The truth is that of the table behind them, with each rate at its mean.

    A corrected count below ½ is raised to that pseudo-count.
    """
    free, errors = request.design.free_axes, _error_matrix(request.options)
    correction = np.linalg.pinv(errors.reshape(4, 4)).reshape(errors.shape).astype(float)

    def through(matrix: Floats, table: Floats | Counts) -> Floats:
        return np.asarray(np.einsum("ijkl,...kl->...ij", matrix, table))

    def true_counts(recorded: Floats) -> Floats:
        table = through(correction, recorded)
        return np.where((table > 0).all(axis=(-2, -1), keepdims=True), table, nan)

    fit_true = fitting.null_fitter(free, request.truth, request)
    fit_recorded = fitting.null_fitter(free, lambda recorded: request.truth(true_counts(recorded)), request)

    def under_null(recorded: Floats) -> Floats:
        # Fitting the true table keeps its cells above 0. Errors may then move the fixed totals, hence the second fit.
        return fit_recorded(
            fitting.with_totals_of(through(errors, fit_true(through(correction, recorded))), counts, free)
        )

    start = fitting.with_totals_of(through(errors, np.maximum(through(correction, counts), 0.5)), counts, free)
    return Fit(start, free, under_null, true_counts=true_counts)


def _error_matrix(options: Options) -> Floats:
    """The chance of each recorded cell (the first two axes) for a subject in each true one (the last two)."""
    rates = {
        f"{variable}_{kind}": [by_group[0].mean, by_group[-1].mean]
        for variable in ("exposure", "outcome")
        for kind, by_group in check_errors(options.get(variable), variable)._asdict().items()
    }
    matrix = np.zeros((2, 2, 2, 2))
    for row, column in product((0, 1), repeat=2):
        for cell, chance in recording.recorded(rates, {(row, column): 1.0}).items():
            matrix[(*cell, row, column)] = chance
    return matrix


def _fit_strata(counts: Counts, request: Request) -> Iterator[Fit]:
    """Each stratum is sampled as the design says, and has any effect that the estimand takes them to share."""
    # Other groups' strata pad this one, and must not change its draws.
    occupied = counts.any(axis=(1, 2))
    counts = counts[occupied] if occupied.any() else counts[:1]
    estimand, free = request.estimand, request.design.free_axes
    if estimand.of_all_events and request.design.fixed != "rows":
        # The strata's shares of the cases are part of such an estimand, so they vary too.
        free = (-3, *free)
    fit = partial(
        Fit, fitting.with_pseudo_counts(counts, free, fitting.occupied_rows(counts), len(counts)), free, stratified=True
    )
    common = estimand.rests_on(request.design) if estimand.rests_on else estimand
    pooled = partial(_sharing, common, request.design.free_axes, None)
    under_null: Callable[[Floats], Floats]
    if estimand.tests_homogeneity:
        yield fit(pooled)
        return
    if fitting.null_is_independence(request):
        under_null = fitting.without_association
    elif estimand.shared_effect:
        under_null = partial(_sharing, estimand, free, request.null_value)
    elif common.shared_effect:
        under_null = partial(_sharing_at_null, common, request)
    else:
        under_null = fitting.null_fitter(free, request.truth, request)
    yield fit(under_null, pooled if common.shared_effect else np.asarray)


def _sharing(common: Estimand, free: Axes, value: float | Floats | None, strata: Floats) -> Floats:
    """Each stratum refitted to one effect: `value`, or the pooled estimate. One with no comparison is kept."""
    effect, link = common.shared_effect, common.link
    assert effect
    shared = link(effect.pooled(strata)[:, None] if value is None else value)
    fitted = fitting.fit_constrained(strata, free, lambda table: link(effect.in_table(table)), shared, ndim=2)
    return np.where((strata > 0).all(axis=(-2, -1), keepdims=True), fitted, strata)


def _sharing_at_null(common: Estimand, request: Request, strata: Floats) -> Floats:
    """The strata refitted to the one ratio at which the estimand, which rises with it, has its null value."""
    low, high = np.full((2, len(strata), 1), [[[-_FAR]], [[_FAR]]])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fitted = _sharing(common, request.design.free_axes, np.exp(middle), strata)
        gap = request.truth(fitted)[:, None] - (request.null_value or 0)
        # A fit fails only far out, so turn back from there.
        above = np.where(np.isnan(gap), middle > 0, gap > 0)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(np.abs(gap[..., None, None]) < 1e-6, fitted, nan)


FITS: Mapping[layout.Layout, Fitter] = {
    **dict.fromkeys([layout.CONTRAST, layout.LEVELS, layout.FACTORS, layout.FACTOR_PAIR], _fit_table),
    layout.STRATA: _fit_strata,
    layout.STRATA_BY_LEVELS: _fit_strata,
}
