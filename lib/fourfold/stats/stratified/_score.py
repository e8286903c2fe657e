"""Miettinen and Nurminen's score interval for a risk difference δ that strata share, with weights w = n₁n₂/n.

With W = Σw and U(δ) = Σ w²V n/(n − 1), the statistic is z = W(δ̂ − δ)/√U(δ). V is the variance of a stratum's
difference, at its risks fitted to δ. In the routines, `strata` is one table's array of shape `(strata, 5)`, whose rows
are a, b, c, d and the stratum's observed difference.
"""

from dataclasses import replace
from math import asin, inf, isnan, log, sin, sqrt

import numpy as np

from fourfold.stats import _binomials as binomials
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._binomials import Table
from fourfold.stats._cells import NO_STRATUM_COMPARES, Cells
from fourfold.stats._counts import total
from fourfold.stats._kernel import inlined, kernel, routine
from fourfold.stats._normal import z_test
from fourfold.stats._roots import solve
from fourfold.stats.stratified._closed_form import total_excess

_PROBES = 64
"""The number of values that are tried beyond a limit, where there may be a second stretch of accepted values."""

_NULL_IN_GAP = (
    "The test rejects the null value but accepts values beyond it, which the interval spans. The strata are sparse."
)


def risk_difference(strata: Cells, question: Question) -> Answer:
    """Return the Mantel–Haenszel risk difference with its score interval. Strata with an empty row have no weight."""
    n1, n2 = strata.rows
    total_weight = total(n1 * n2 / strata.n_or_one)
    estimate = total_excess(strata) / total_weight
    z, lower, upper = np.zeros((3, len(total_weight)))
    tables = np.ascontiguousarray(np.stack([*strata, strata.risk_difference]).T)
    _fill_results(tables, estimate, total_weight, question.null_value, question.z, z, lower, upper)
    answer = replace(z_test(z, question), estimate=estimate, lower=lower, upper=upper)
    # The last factor keeps a null value that is a limit, but for rounding, from counting as rejected.
    rejected = np.less(answer.p_value, (1 - question.level) * (1 - 1e-6))
    null_in_gap = rejected & (lower < question.null_value) & (question.null_value < upper)
    return answer.noting(null_in_gap, _NULL_IN_GAP).undefined(total_weight == 0, NO_STRATUM_COMPARES)


@kernel
def _fill_results(
    tables: Floats,
    estimate: Floats,
    total_weight: Floats,
    null: float,
    critical: float,
    z: Floats,
    lower: Floats,
    upper: Floats,
) -> None:
    """Fill `z` with the statistic at `null`, and `lower` and `upper` with the limits at which it is ±`critical`.

    `tables` has the shape `(tables, strata, 5)`. A table with no weight is skipped.
    """
    for i in range(len(tables)):
        W = total_weight[i]
        if W > 0:
            strata = tables[i]
            drop = estimate[i] - null
            z[i] = 0.0 if drop == 0 else W * drop / sqrt(_score_variance(strata, null, 0.0))
            distance_guess = critical * _score_error_guess(strata) / W
            lower[i] = _farthest_accepted(strata, estimate[i], W, -1.0, critical, distance_guess)
            upper[i] = _farthest_accepted(strata, estimate[i], W, 1.0, critical, distance_guess)


@routine
def _score_error_guess(strata: Floats) -> float:
    """Return a rough and positive value of √U, the score's standard error, to start a search from.

    The score is the weighted sum of the strata's risk differences. Each row of `strata` begins with a, b, c, d.
    """
    variance = 0.0
    for k in range(len(strata)):
        a, b, c, d = strata[k, 0], strata[k, 1], strata[k, 2], strata[k, 3]
        if a + b > 0 and c + d > 0:
            weight = (a + b) * (c + d) / (a + b + c + d)
            variance += (weight * binomials.difference_error_guess((a, b, c, d))) ** 2
    return sqrt(variance)


@routine
def _farthest_accepted(
    strata: Floats, estimate: float, total_weight: float, side: float, z: float, distance_guess: float
) -> float:
    """Return the farthest difference that the test accepts: below the estimate if `side` is −1, and above it if 1.

    The test accepts a difference whose score statistic is within ±`z`. In sparse strata the accepted values can have a
    gap, so `_PROBES` values beyond the first root are tried too. `distance_guess` starts the search.
    """
    if estimate == side:  # The estimate is at that end of the range.
        return side
    data = (strata, estimate, side)
    target = log(total_weight / z)
    distance = solve(_log_error_over_distance, data, target, log(distance_guess), 1.0)
    # U changes by at most W for a unit of δ, so no value is accepted past a distance of z²/W less this one.
    room = z * z / total_weight - 2 * distance
    if room > 0:
        for probe in range(_PROBES, 0, -1):
            farther = distance + room * probe / _PROBES
            if _log_error_over_distance(farther, data) > target:
                return estimate + side * solve(_log_error_over_distance, data, target, log(farther), 0.25 / _PROBES)
    return estimate + side * distance


@routine
def _log_error_over_distance(distance: float, data: tuple[Floats, float, float]) -> float:
    """Return ln(√U/distance) = ln(W/|z|) at a distance from the estimate. It is nearly linear in ln distance.

    z is the score statistic at that risk difference, U the score's variance, and W the strata's total weight. `data` is
    the strata, the estimate and the side, −1 or 1. The result is −∞ at a difference of ±1 or beyond.
    """
    strata, estimate, side = data
    if distance >= 1 - side * estimate:  # The difference would be out of its range.
        return -inf
    return log(_score_variance(strata, estimate, side * distance) / (distance * distance)) / 2


@routine
def _score_variance(strata: Floats, origin: float, offset: float) -> float:
    """Return the score's variance U at δ = origin + offset. The two are apart because a sum can lose a small offset.

    U = Σ w²V n/(n − 1), over the strata with subjects in both rows. A stratum has n subjects and the weight w = n₁n₂/n,
    and V is the variance of its risk difference, at the risks fitted to the difference δ.
    """
    difference = origin + offset
    U = 0.0
    for k in range(len(strata)):
        a, b, c, d = strata[k, 0], strata[k, 1], strata[k, 2], strata[k, 3]
        n1, n2 = a + b, c + d
        if n1 > 0 and n2 > 0:
            V = _stratum_variance_by_cubic((a, b, c, d), difference)
            if V == 0:
                drop = strata[k, 4] - origin - offset
                V = _stratum_variance_by_search((a, b, c, d), difference, drop)
            U += (n1 * n2) ** 2 / ((n1 + n2) * (n1 + n2 - 1)) * V
    return U


@routine
def _stratum_variance_by_search(table: Table, difference: float, drop: float) -> float:
    """Return one stratum's V at the risks fitted to a difference, which lies `drop` below the observed one.

    V = p₁q₁/n₁ + p₂q₂/n₂ is the variance of the risk difference, with q = 1 − p. `drop` may be negative. The result is
    0 if the search fails, as it does at a difference of ±1.
    """
    a, b, c, d = table
    if drop < 0:  # Exchange the rows, so that the drop is positive.
        table = (c, d, a, b)
        difference = -difference
        drop = -drop
    multiplier = binomials.multiplier_for(table, difference, drop)
    if isnan(multiplier):  # δ has been rounded to the end of its range, which no finite λ reaches.
        return 0.0
    # Where λ nears a row's total, the fit to λ can be too steep to give V precisely. There drop = λV does.
    if multiplier > min(a + b, c + d) / 2:
        return drop / multiplier
    return binomials.difference_variance(table, multiplier)


@inlined
def _stratum_variance_by_cubic(table: Table, difference: float) -> float:
    """Return one stratum's V at the risks fitted to a difference, or 0 where this quick way may miss nine digits.

    V = p₁q₁/n₁ + p₂q₂/n₂ is the variance of the risk difference, with q = 1 − p. The likelihood equation (a − n₁p₁)p₂q₂
    + (c − n₂p₂)p₁q₁ = 0 is a cubic in p₂, and the fit is its middle root.
    """
    a, b, c, d = table
    n1, n2 = a + b, c + d
    inverse_n = 1 / (n1 + n2)
    # Divided by n, the cubic is p₂³ − 3 centre p₂² + linear p₂ + constant.
    centre = (1 + (a + c - (n1 + 2 * n2) * difference) * inverse_n) / 3
    linear = (a + c + (n2 * difference - n1 - n2 - 2 * c) * difference) * inverse_n
    constant = c * difference * (1 - difference) * inverse_n
    # The trigonometric solution of a cubic with three real roots.
    radius = sqrt(max(centre * centre - linear / 3, 0.0))
    sine = (constant + centre * (linear - 2 * centre * centre)) / (2 * radius**3)
    p2 = centre + 2 * radius * sin(asin(min(max(sine, -1.0), 1.0)) / 3)
    p1 = p2 + difference

    # A step of Newton's method both improves the root and shows how far off it was.
    residual = (a - n1 * p1) * p2 * (1 - p2) + (c - n2 * p2) * p1 * (1 - p1)
    step = residual * inverse_n / (3 * p2 * (p2 - 2 * centre) + linear)
    p1 -= step
    p2 -= step
    scaled_variance = p1 * (1 - p1) * n2 + p2 * (1 - p2) * n1
    is_precise = abs(step) + 1e-14 < 1e-10 * scaled_variance * inverse_n
    return scaled_variance / (n1 * n2) if is_precise else 0.0
