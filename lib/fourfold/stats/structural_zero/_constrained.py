"""Intervals for a table with a structural zero that invert a test at the maximum likelihood fit to each value.

The likelihood is that of two binomials: the first event among all subjects, and the second among those who had the
first. So the fits are those of the 2×2 table with these two rows, which is what a `Table` holds here. The ratio has the
second event's row first, and the difference has the first event's.
"""

from dataclasses import replace
from math import copysign, log, log1p, nan, sqrt

import numpy as np

from fourfold.stats import _binomials as binomials
from fourfold.stats._answer import INFERENCE, Answer, Floats, Question
from fourfold.stats._binomials import Fit, Table, fit_multiplier, fit_ratio
from fourfold.stats._counts import one_or_two
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._normal import chi_square_test
from fourfold.stats._nuisance import Risks
from fourfold.stats._roots import solve
from fourfold.stats._unconditional import (
    RATIO,
    Model,
    exact_interval,
    risks_in_ratio,
    too_many_subjects_note,
    trace_edge,
)
from fourfold.stats.structural_zero._closed_form import NO_FIRST_EVENT, Cells

_MOST_SUBJECTS_FOR_EXACT = 500


def score(table: Cells, question: Question) -> Answer:
    """Return the risk ratio's interval that inverts Pearson's statistic over the three cells."""
    answer = _ratio_interval(table, question, by_deviance=False)
    has_tiny_count = one_or_two(*table) & (table.first > 0)
    return answer.out_of_range(has_tiny_count, "A count is only 1 or 2", 'Use "unconditional".')


def likelihood_ratio(table: Cells, question: Question) -> Answer:
    """Return the risk ratio's interval that inverts the deviance."""
    return _ratio_interval(table, question, by_deviance=True)


def likelihood_ratio_difference(table: Cells, question: Question) -> Answer:
    """Return the risk difference's interval that inverts the deviance."""
    estimate = table.risk_difference
    out = np.empty((3, len(estimate)))
    _invert_difference(*table, question.null_value, estimate - question.null_value, question.z, out)
    signed_root, lower, upper = out
    answer = replace(chi_square_test(signed_root, question), estimate=estimate, lower=lower, upper=upper)
    has_empty_cell = np.minimum.reduce(table) == 0
    answer = answer.out_of_range(has_empty_cell, "A count is 0", 'For exact limits, use "risk_ratio.unconditional".')
    return answer.undefined(table.first == 0, NO_FIRST_EVENT)


def _ratio_interval(table: Cells, question: Question, *, by_deviance: bool) -> Answer:
    """Return the risk ratio's interval and test, from the deviance or else from Pearson's statistic.

    With no first event the estimate is NaN and the limits are 0 and ∞, with a note. If nobody had both events, the
    lower limit is 0.
    """
    out = np.empty((3, len(table.both)))
    _invert_ratio(*table, by_deviance, question.null_value, question.z, out)
    signed_root, lower, upper = out
    answer = replace(chi_square_test(signed_root, question), estimate=table.risk_ratio, lower=lower, upper=upper)
    return answer.noting(table.first == 0, NO_FIRST_EVENT)


@routine
def _pearson_term(observed: float, expected: float) -> float:
    """Return one cell's (O − E)²/E, which is 0 if both are."""
    if observed == 0:
        return expected
    return (observed - expected) ** 2 / expected


@routine
def _deviance_term(observed: float, expected: float) -> float:
    """Return one cell's 2 (O ln(O/E) − (O − E)). The parts O − E sum to 0, and keep each term positive and small."""
    if observed == 0:
        return 2 * expected
    excess = observed - expected
    return 2 * max(observed * log1p(excess / expected) - excess, 0.0)


@routine
def _deviance(table: Table, fit: Fit) -> float:
    """Return the deviance of two binomials from their fitted risks."""
    a, b, c, d = table
    p1, q1, p2, q2 = fit
    first_row = _deviance_term(a, (a + b) * p1) + _deviance_term(b, (a + b) * q1)
    return first_row + _deviance_term(c, (c + d) * p2) + _deviance_term(d, (c + d) * q2)


@routine
def _signed_root_at_ratio(ratio: float, problem: tuple[Table, bool]) -> float:
    """Return the root of the statistic that tests the risk ratio φ, with the sign of φ̂ − φ.

    `problem` holds the table, and whether the statistic is the deviance rather than Pearson's.
    """
    table, by_deviance = problem
    both, first_only, first, neither = table
    n = first + neither
    fit = fit_ratio(table, ratio)
    if by_deviance:
        statistic = _deviance(table, fit)
    else:
        r, not_r, p1, q1 = fit
        statistic = (
            _pearson_term(both, n * p1 * r) + _pearson_term(first_only, n * p1 * not_r) + _pearson_term(neither, n * q1)
        )
    # This is (φ̂ − φ) × first², without its cancellation near a ratio of 1.
    direction = both * neither - ratio * first_only * first + (1 - ratio) * both * first
    return copysign(sqrt(statistic), direction)


@kernel
def _invert_ratio(
    both: Floats, first_only: Floats, neither: Floats, by_deviance: bool, null_value: float, z: float, out: Floats
) -> None:
    """Fill the three rows of `out` with the risk ratio's signed root at the null value, lower limit and upper limit.

    The signed root is that of the deviance if `by_deviance`, and else of Pearson's statistic. The limits are where it
    is ±`z`. If nobody had both events the lower limit is 0, and with no first event the upper is also ∞.
    """
    for i in range(len(both)):
        first = both[i] + first_only[i]
        table = (both[i], first_only[i], first, neither[i])
        problem = (table, by_deviance)
        log_guess, std_error = binomials.log_risk_ratio_guess(table)
        signed_root, lower, upper = 0.0, 0.0, np.inf
        if first > 0:
            signed_root = _signed_root_at_ratio(null_value, problem)
            upper = solve(_signed_root_at_ratio, problem, -z, log_guess + z * std_error, std_error)
        if both[i] > 0:
            lower = solve(_signed_root_at_ratio, problem, z, log_guess - z * std_error, std_error)
        out[0, i] = signed_root
        out[1, i] = lower
        out[2, i] = upper


@routine
def _minus_root_deviance(multiplier: float, table: Table) -> float:
    """Return −√deviance at the fit to a Lagrange multiplier λ. It falls as λ rises, as `solve` requires."""
    return -sqrt(_deviance(table, fit_multiplier(table, multiplier)))


@routine
def _difference_and_deviance(table: Table, multiplier: float) -> tuple[float, float]:
    """Return the risk difference and the deviance at the fit to λ: a point of the profile, whose slope there is −2λ.

    λ is the Lagrange `multiplier` of `fit_multiplier`, and the profile is the deviance as a function of the difference.
    With billions of subjects a float cannot resolve λ finely enough, so callers take a last step along that slope.
    """
    fit = fit_multiplier(table, multiplier)
    p1, q1, p2, q2 = fit
    return p1 * q2 - p2 * q1, _deviance(table, fit)


@routine
def _lower_limit_of_difference(table: Table, z: float) -> float:
    """Return the risk difference below the estimate at which the deviance is z².

    It is −1 if the estimate already is.
    """
    a, _, _, d = table
    if a + d == 0:
        return -1.0
    multiplier = solve(_minus_root_deviance, table, -z, log(z / binomials.difference_error_guess(table)), 1 / z)
    difference, deviance = _difference_and_deviance(table, multiplier)
    return difference + (deviance - z * z) / (2 * multiplier)


@routine
def _root_deviance_at_difference(table: Table, null_value: float, drop: float) -> float:
    """Return √deviance at a null value of the risk difference, which lies `drop` ≥ 0 below the estimate."""
    multiplier = binomials.multiplier_for(table, null_value, drop)
    difference, deviance = _difference_and_deviance(table, multiplier)
    return sqrt(max(deviance + 2 * multiplier * (difference - null_value), 0.0))


@kernel
def _invert_difference(
    both: Floats, first_only: Floats, neither: Floats, null_value: float, drop: Floats, z: float, out: Floats
) -> None:
    """Fill the three rows of `out` with the difference's signed root at the null value, lower limit and upper limit.

    `drop` is each table's estimate minus the null value.
    """
    for i in range(len(both)):
        first = both[i] + first_only[i]
        table = (first, neither[i], both[i], first_only[i])
        # Swapping the rows negates the difference, so that every search can go downward.
        swapped = (both[i], first_only[i], first, neither[i])
        if drop[i] > 0:
            out[0, i] = _root_deviance_at_difference(table, null_value, drop[i])
        else:
            out[0, i] = -_root_deviance_at_difference(swapped, -null_value, -drop[i])
        out[1, i] = _lower_limit_of_difference(table, z)
        out[2, i] = -_lower_limit_of_difference(swapped, z)


def unconditional(table: Cells, question: Question) -> Answer:
    """Return the risk ratio's exact interval, whose test orders tables by the score statistic and maximizes over p₁.

    p₁ is the first event's risk. A table of more than `_MOST_SUBJECTS_FOR_EXACT` subjects has only its estimate, with a
    note. In the terms of `stats._unconditional`, x counts the first events, and y those that no second event followed.
    """
    declined = table.n > _MOST_SUBJECTS_FOR_EXACT
    tables = np.where(declined, nan, (table.first, table.neither, table.first_only, table.both)).T
    return (
        replace(exact_interval(_EXACT_MODEL, tables, question), estimate=table.risk_ratio)
        .noting(table.first == 0, NO_FIRST_EVENT)
        .undefined(declined, too_many_subjects_note(_MOST_SUBJECTS_FOR_EXACT, "score"), INFERENCE)
    )


def _risks_at_ends(ratio: float) -> tuple[Risks, Risks]:
    """Return the chances (p₁, 1 − p₁, 1 − r, r) at each end of the range of p₁, for a second risk r = ratio × p₁.

    p₁ is the first event's risk. It runs from 0 to where the larger of the two risks is 1.
    """
    ends = []
    for r, not_r, p1, q1 in risks_in_ratio(ratio):
        ends.append((p1, q1, not_r, r))
    return ends[0], ends[1]


@routine
def _score_z(table: Table, ratio: float) -> float:
    """Return the score statistic's signed root at a risk ratio, for a table laid out as in `unconditional`.

    The table is the numbers with the first event, with neither, with the first only, and with both. With no first event
    the result is 0.
    """
    first, neither, first_only, both = table
    if first > 0:
        return _signed_root_at_ratio(ratio, ((both, first_only, first, neither), False))
    return 0.0


@kernel
def _trace_score_edge(columns: int, null_value: float, cut: float, out: Floats) -> None:
    """Fill `out` with the number of tables whose score z is at least `cut`, for each number of first events.

    z is taken at the risk ratio `null_value`. `columns` is passed on as the n₂ of `trace_edge`, which ignores it here.
    """
    trace_edge(_score_z, True, columns, null_value, cut, out)


_EXACT_MODEL = Model(kernel(_score_z), _trace_score_edge, _risks_at_ends, RATIO, nested=True)
