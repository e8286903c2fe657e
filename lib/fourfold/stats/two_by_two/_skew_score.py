"""Laud's skewness-corrected score intervals for a 2×2 table.

The score s has skewness 6g at the risks fitted to a value, so its quantile for a normal deviate z is about
z + (z² − 1)g. The statistic is the z whose quantile is s, and the limits are the outermost values at which it is ±z.

The routines below take the question's critical z even where they only test, since `_corrected_statistic` can need it.
"""

from collections.abc import Callable
from dataclasses import replace
from math import asinh, exp, log, sinh, sqrt
from typing import TypeVar

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats import _binomials as binomials
from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._binomials import Fit, Table
from fourfold.stats._cells import EMPTY_MARGIN, EMPTY_ROW, NO_EVENTS, Cells
from fourfold.stats._kernel import inlined, kernel, routine
from fourfold.stats._normal import z_test
from fourfold.stats._roots import solve
from fourfold.stats.two_by_two._score import odds_ratio_residual, ratio_interval, risk_ratio_score

Data = TypeVar("Data")

# Where the variance rests on a count x, the statistic levels off near ±√(1 + 6x), and can turn back there. So it
# passes a z from 1 to just under √7 only once, and any z only once if every count is large enough.
_LEAST_Z_WITH_ONE_ROOT = 1.0
_MOST_Z_WITH_ONE_ROOT = 2.6
_FAR = 80.0
"""A distance from the estimate, in the log of a ratio or a multiplier, at which the statistic has reached its limit."""
_STRIDE = 0.02
"""The length of a step in the walk from `_FAR` toward the estimate, on the scale of arsinh."""

_NO_ROOT = Note(
    NoteKind.REMARK,
    "At this level the skewness correction outweighs a small count, so a limit is the end of the range.",
    'The "score" method has no such correction.',
)


def risk_difference(table: Cells, question: Question) -> Answer:
    """Return the skewness-corrected interval for the risk difference δ, whose score is p̂₁ − p̂₂ − δ."""
    estimate = table.risk_difference
    z, lower, upper = np.empty((3, len(estimate)))
    _fill_difference_results(*table, estimate, question.null_value, question.z, z, lower, upper)
    answer = replace(z_test(z, question), estimate=estimate, lower=lower, upper=upper)
    return _noting_limits_at_bounds(answer, (-1, 1), question).undefined(table.empty_row, EMPTY_ROW)


def risk_ratio(table: Cells, question: Question) -> Answer:
    """Return the skewness-corrected interval for the risk ratio φ, whose score is p̂₁ − φp̂₂."""
    answer = ratio_interval(_fill_risk_ratio_results, table, table.risk_ratio, question)
    answer = _noting_limits_at_bounds(answer, (0, np.inf), question)
    return answer.noting(table.no_events, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def odds_ratio(table: Cells, question: Question) -> Answer:
    """Return the skewness-corrected interval for the odds ratio.

    The score is (p̂₁ − p₁)/(p₁q₁) − (p̂₂ − p₂)/(p₂q₂), less its bias (p₁ − p₂)/(n₁p₁q₁ + n₂p₂q₂). Here p̂ is an
    observed risk, p is that fitted to the odds ratio being tested, and q = 1 − p.
    """
    answer = ratio_interval(_fill_odds_ratio_results, table, table.odds_ratio, question)
    answer = _noting_limits_at_bounds(answer, (0, np.inf), question)
    return answer.noting(table.empty_margin, EMPTY_MARGIN)


def _noting_limits_at_bounds(answer: Answer, bounds: tuple[float, float], question: Question) -> Answer:
    """Add a note to each table that has a limit at an end of the measure's range, although its estimate is not.

    That happens only where the critical z exceeds `_MOST_Z_WITH_ONE_ROOT`. The open end of a one-sided interval gets no
    note.
    """
    if question.z <= _MOST_Z_WITH_ONE_ROOT:
        return answer
    least, most = bounds
    at_bound: Mask = np.zeros(np.shape(answer.estimate), dtype=bool)
    if question.alternative != "less":
        at_bound |= np.equal(answer.lower, least) & np.greater(answer.estimate, least)
    if question.alternative != "greater":
        at_bound |= np.equal(answer.upper, most) & np.less(answer.estimate, most)
    return answer.noting(at_bound, _NO_ROOT)


@inlined
def _corrected_statistic(score: float, variance: float, third_moment: float, table: Table, z: float) -> float:
    """Return the t that solves t + (t² − 1)g = s, where s is the standardized score and 6g its skewness.

    t is the skewness-corrected statistic. The `variance` is first multiplied by N/(N − 1), for the table's N subjects,
    and if it is 0 so is the result. Where there is no solution, s lies beyond every quantile, and the critical z stands
    in for t in the correction.
    """
    if variance == 0:
        return 0.0
    a, b, c, d = table
    n = a + b + c + d
    precision = (n - 1) / (n * variance)
    root_precision = sqrt(precision)
    s = score * root_precision
    g = third_moment * precision * root_precision / 6
    discriminant = 1 + 4 * g * (s + g)
    if discriminant >= 0:
        return 2 * (s + g) / (1 + sqrt(discriminant))
    return s - (z * z - 1) * g


@inlined
def _score_moments(table: Table, fit: Fit, ratio: float) -> tuple[float, float]:
    """Return the variance and the third central moment of p̂₁ − ratio × p̂₂, at the fitted risks."""
    a, b, c, d = table
    p1, q1, p2, q2 = fit
    w1 = 1 / (a + b)
    w2 = ratio / (c + d)
    variance1 = p1 * q1 * w1
    variance2 = ratio * p2 * q2 * w2
    third_moment = variance1 * w1 * (q1 - p1) - variance2 * w2 * (q2 - p2)
    return variance1 + variance2, third_moment


@routine
def _least_accepted(
    statistic: Callable[[float, Data], float], data: Data, table: Table, z: float, centre: float, std_error: float
) -> float:
    """Return the least positive θ at which `statistic(θ, data)` is at most z, or 0 if it is so even far below.

    Near ln θ = `centre`, the statistic is about (centre − ln θ)/std_error. The counts in `table` tell whether it can
    cross z more than once, in which case the search walks in from far below.
    """
    start = centre - z * std_error
    scale = std_error
    has_one_root = _LEAST_Z_WITH_ONE_ROOT < z <= _MOST_Z_WITH_ONE_ROOT or min(table) > 2 + z * z / 6
    if not has_one_root:
        # Walk in from afar to the first value that is accepted, with shorter steps near the centre. At a low level,
        # an empty cell can leave a stretch of them beside the estimate that is as narrow as one subject's share.
        a, b, c, d = table
        finest = std_error if z > _LEAST_Z_WITH_ONE_ROOT else std_error / (a + b + c + d)
        reach = asinh(_FAR / finest)
        for step in range(int(2 * reach / _STRIDE)):
            previous = start
            start = centre + finest * sinh(step * _STRIDE - reach)
            if statistic(exp(start), data) <= z:
                if step == 0:
                    return 0.0
                scale = (start - previous) / 4
                break
    return solve(statistic, data, z, start, scale)


@routine
def _statistic_and_score_at_multiplier(multiplier: float, table: Table, z: float) -> tuple[float, float]:
    """Return the difference's statistic and its score λV, at the fit to a Lagrange multiplier λ of either sign.

    The statistic is skewness-corrected, and `z` is the critical value. The score is the observed risk difference minus
    the fitted one, and V is its variance.
    """
    a, b, c, d = table
    if multiplier >= 0:
        p1, q1, p2, q2 = binomials.fit_multiplier(table, multiplier)
    else:
        p2, q2, p1, q1 = binomials.fit_multiplier((c, d, a, b), -multiplier)
    variance, third_moment = _score_moments(table, (p1, q1, p2, q2), 1.0)
    score = multiplier * variance
    return _corrected_statistic(score, variance, third_moment, table, z), score


@routine
def _statistic_at_difference(difference: float, table: Table, drop: float, z: float) -> float:
    """Return the skewness-corrected statistic at a risk difference, which lies `drop` below the observed one.

    `z` is the critical value. It is used only where the correction's quadratic equation has no real root.
    """
    if difference == 0:
        return _risk_ratio_statistic(1.0, (table, z))
    a, b, c, d = table
    if drop >= 0:
        multiplier = binomials.multiplier_for(table, difference, drop)
    else:
        multiplier = -binomials.multiplier_for((c, d, a, b), -difference, -drop)
    statistic, _ = _statistic_and_score_at_multiplier(multiplier, table, z)
    return statistic


@routine
def _statistic_at_theta(theta: float, data: tuple[Table, float, float]) -> float:
    """Return the difference's statistic at the Lagrange multiplier λ = unit × (1/θ − θ). `data` is (table, z, unit).

    A positive θ thus gives λ either sign, which is needed because at a low level both limits can lie on one side.
    """
    table, z, unit = data
    statistic, _ = _statistic_and_score_at_multiplier(unit * (1 / theta - theta), table, z)
    return statistic


@routine
def _lower_difference(table: Table, estimate: float, z: float) -> float:
    """Return the lower limit of the risk difference: the least value at which the statistic is at most z.

    The statistic is the skewness-corrected score. The limit is −1 if the estimate is, or if the test accepts values
    however low.
    """
    a, _, _, d = table
    if a + d == 0:
        return -1.0
    std_error_of_log_theta = asinh(z) / z
    unit = 0.5 / binomials.difference_error_guess(table)
    theta = _least_accepted(_statistic_at_theta, (table, z, unit), table, z, 0.0, std_error_of_log_theta)
    if theta == 0:
        return -1.0
    _, score = _statistic_and_score_at_multiplier(unit * (1 / theta - theta), table, z)
    return estimate - score


@kernel
def _fill_difference_results(
    a: Floats,
    b: Floats,
    c: Floats,
    d: Floats,
    estimate: Floats,
    null: float,
    critical: float,
    z: Floats,
    lower: Floats,
    upper: Floats,
) -> None:
    """Fill `z` with the difference's statistic at `null`, and `lower` and `upper` with its limits at `critical`."""
    for i in range(len(a)):
        if a[i] + b[i] == 0 or c[i] + d[i] == 0:  # The caller discards the results for an empty row.
            z[i] = lower[i] = upper[i] = 0.0
            continue
        table = (a[i], b[i], c[i], d[i])
        swapped = (c[i], d[i], a[i], b[i])
        z[i] = _statistic_at_difference(null, table, estimate[i] - null, critical)
        lower[i] = _lower_difference(table, estimate[i], critical)
        upper[i] = -_lower_difference(swapped, -estimate[i], critical)


@routine
def _risk_ratio_statistic(ratio: float, data: tuple[Table, float]) -> float:
    """Return the skewness-corrected score statistic at a risk ratio. `data` is the table and the critical z."""
    table, z = data
    variance, third_moment = _score_moments(table, binomials.fit_ratio(table, ratio), ratio)
    return _corrected_statistic(risk_ratio_score(ratio, table), variance, third_moment, table, z)


@routine
def _lower_risk_ratio(table: Table, z: float) -> float:
    """Return the lower limit of the risk ratio: the least value at which the statistic is at most z.

    The statistic is the skewness-corrected score. The limit is 0 if a is 0, if the second row is empty, or if the test
    accepts values however low.
    """
    a, b, c, d = table
    if a == 0 or c + d == 0:
        return 0.0
    log_guess, std_error = binomials.log_risk_ratio_guess(table)
    centre = log(a * (c + d) / (c * (a + b))) if c > 0 else log_guess
    return _least_accepted(_risk_ratio_statistic, (table, z), table, z, centre, std_error)


@kernel
def _fill_risk_ratio_results(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with the risk ratio's statistic at `null`, and `lower` and `upper` with its limits at `critical`."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        swapped = (c[i], d[i], a[i], b[i])
        z[i] = _risk_ratio_statistic(null, (table, critical))
        lower[i] = _lower_risk_ratio(table, critical)
        upper[i] = 1 / _lower_risk_ratio(swapped, critical)


@routine
def _odds_ratio_statistic(ratio: float, data: tuple[Table, float]) -> float:
    """Return the skewness-corrected score statistic at an odds ratio ψ. `data` is the table and the critical z.

    The moments are those of A, B, C, D, the table of the same margins with AD/BC = ψ. With an empty row or column the
    result is 0.
    """
    table, z = data
    a, b, c, d = table
    if min(a + b, c + d, a + c, b + d) == 0:
        return 0.0
    excess = a * d - ratio * b * c
    sign = 1.0
    if excess < 0:  # Exchange the rows, so that a − A is positive.
        a, b, c, d = c, d, a, b
        excess = -excess / ratio
        ratio = 1 / ratio
        sign = -1.0
    residual = odds_ratio_residual(ratio, (a, b, c, d), excess)
    B, C = b + residual, c + residual
    # A and D come from AD and A − D, since a − residual can cancel.
    AD = ratio * B * C
    larger = (abs(a - d) + sqrt((a - d) ** 2 + 4 * AD)) / 2
    smaller = AD / larger
    A, D = (larger, smaller) if a >= d else (smaller, larger)

    n1, n2 = a + b, c + d
    variance1 = n1 / (A * B)
    variance2 = n2 / (C * D)
    variance = variance1 + variance2
    bias = (ratio - 1) * B * C / (n1 * n2) * variance1 * variance2 / variance
    third_moment = variance1 * variance1 * (B - A) / n1 - variance2 * variance2 * (D - C) / n2
    return sign * _corrected_statistic(residual * variance - bias, variance, third_moment, table, z)


@routine
def _lower_odds_ratio(table: Table, z: float) -> float:
    """Return the lower limit of the odds ratio: the least value at which the statistic is at most z.

    The statistic is the skewness-corrected score. The limit is 0 if a or d is, or if the test accepts values however
    low.
    """
    a, _, _, d = table
    if a * d == 0:
        return 0.0
    centre, std_error = binomials.log_odds_ratio_guess(table)
    return _least_accepted(_odds_ratio_statistic, (table, z), table, z, centre, std_error)


@kernel
def _fill_odds_ratio_results(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with the odds ratio's statistic at `null`, and `lower` and `upper` with its limits at `critical`."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        swapped = (c[i], d[i], a[i], b[i])
        z[i] = _odds_ratio_statistic(null, (table, critical))
        lower[i] = _lower_odds_ratio(table, critical)
        upper[i] = 1 / _lower_odds_ratio(swapped, critical)
