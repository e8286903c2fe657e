"""Score intervals for paired proportions: the values that a z test accepts when its variance is fitted to each value.

Each fit is the root of a quadratic. Its terms are all positive where the value favours the first observation, so a
value that favours the second is fitted to the transposed table.
"""

from dataclasses import replace
from math import inf, log, sqrt

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import Cells
from fourfold.stats._counts import RESTS_ON_ONE_OR_TWO, one_or_two
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._normal import z_test
from fourfold.stats._roots import solve
from fourfold.stats.paired._closed_form import BOTH_ZERO, NO_PAIRS

_Pairs = tuple[float, float, float]
"""The concordant pairs that bear on the measure (a + d for a difference, a for a ratio), then b and c."""

_USE_EXACT = 'For exact limits, use "odds_ratio.exact".'


def risk_difference(table: Cells, question: Question) -> Answer:
    """Return Tango's score interval for the difference of paired proportions."""
    a, b, c, d = table
    n = a + b + c + d
    z, lower, upper = np.empty((3, len(n)))
    _fill_difference_results(a + d, b, c, question.null_value, question.z, z, lower, upper)
    return (
        replace(z_test(z, question), estimate=(b - c) / n, lower=lower, upper=upper)
        .out_of_range(one_or_two(b + c, n - b, n - c), RESTS_ON_ONE_OR_TWO, _USE_EXACT)
        .undefined(n == 0, NO_PAIRS)
    )


def risk_ratio(table: Cells, question: Question) -> Answer:
    """Return Tang, Tang and Chan's score interval for the ratio. The pairs with neither event have no part in it."""
    a, b, c, _ = table
    z, lower, upper = np.empty((3, len(a)))
    _fill_ratio_results(a, b, c, question.null_value, question.z, z, lower, upper)
    return (
        replace(z_test(z, question), estimate=(a + b) / (a + c), lower=lower, upper=upper)
        .out_of_range(one_or_two(b + c, a + b, a + c), RESTS_ON_ONE_OR_TWO, _USE_EXACT)
        .noting(a + b + c == 0, BOTH_ZERO)
    )


@routine
def _positive_root(square: float, linear: float, constant: float) -> float:
    """Return the positive x that solves square × x² + linear × x = constant, in the form that does not cancel."""
    root = sqrt(linear * linear + 4 * square * constant)
    if linear > 0:
        return 2 * constant / (root + linear)
    return (root - linear) / (2 * square)


@routine
def _difference_z(drop: float, pairs: _Pairs) -> float:
    """Return Tango's statistic at the difference δ that lies `drop` below the estimate.

    The variance is (2p₂₁ + δ(1 − δ))/n, where p₂₁ is the chance of cell c, fitted to δ. For a negative δ the table is
    transposed first. At δ = ±1 or beyond, the statistic is infinite.
    """
    concordant, b, c = pairs
    n = concordant + b + c
    delta = (b - c) / n - drop
    oriented_drop = drop
    if delta < 0:  # Transpose the table.
        b, c = c, b
        delta = -delta
        oriented_drop = -drop
    one_minus_delta = (concordant + 2 * c) / n + oriented_drop  # This form does not cancel.
    if one_minus_delta <= 0:
        return drop * inf
    slope = 2 * n - b + c
    # The two forms are equal. The second does not cancel near δ = 1.
    linear = slope * delta - b - c if delta < 0.5 else 2 * (concordant + c) - slope * one_minus_delta
    p21 = _positive_root(2 * n, linear, c * delta * one_minus_delta)
    if drop == 0:
        return 0.0
    return drop / sqrt((2 * p21 + delta * one_minus_delta) / n)


@routine
def _minus_difference_z(drop: float, pairs: _Pairs) -> float:
    """Return minus Tango's statistic, which falls as `drop` rises, as `solve` needs."""
    return -_difference_z(drop, pairs)


@routine
def _lower_difference(pairs: _Pairs, z: float) -> float:
    """Return the lower score limit of the difference: the value at which Tango's statistic is z.

    `pairs` is (a + d, b, c). The limit is −1 if every pair is in cell c.
    """
    concordant, b, c = pairs
    n = concordant + b + c
    if concordant + b == 0:
        return -1.0
    std_error_guess = sqrt(((concordant + 1) * (b + c + 1) + 4 * b * c) / (n + 2) ** 3)
    drop = solve(_minus_difference_z, pairs, -z, log(z * std_error_guess), 1 / z)
    return (b - c) / n - drop


@kernel
def _fill_difference_results(
    concordant: Floats, b: Floats, c: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with Tango's statistic at `null`, and `lower` and `upper` with the values where it is ±`critical`."""
    for i in range(len(b)):
        pairs = (concordant[i], b[i], c[i])
        transposed = (concordant[i], c[i], b[i])
        estimate = (b[i] - c[i]) / (concordant[i] + b[i] + c[i])
        z[i] = _difference_z(estimate - null, pairs)
        lower[i] = _lower_difference(pairs, critical)
        upper[i] = -_lower_difference(transposed, critical)


@routine
def _ratio_z(ratio: float, pairs: _Pairs) -> float:
    """Return the score statistic at a ratio φ, whose score is a + b − φ(a + c).

    The variance is (1 + φ)np₂₁ + (φ − 1)(a + b + c), where np₂₁ is the count in cell c, fitted to φ. For φ below 1 the
    table is transposed first. `pairs` is (a, b, c).
    """
    a, b, c = pairs
    gain = ratio - 1
    sign = 1.0
    if ratio < 1:  # Transpose the table, which makes φ the reciprocal.
        b, c = c, b
        gain = (1 - ratio) / ratio
        sign = -1.0
    score = b - c - gain * (a + c)
    if score == 0:
        return 0.0
    pairs_with_event = a + b + c
    fitted_c = _positive_root(gain + 2, (a + c) * gain * (gain + 2) - b - c, c * gain * pairs_with_event)
    return sign * score / sqrt((gain + 2) * fitted_c + gain * pairs_with_event)


@routine
def _lower_ratio(pairs: _Pairs, z: float) -> float:
    """Return the lower score limit of the paired risk ratio: the ratio at which the score statistic equals `z`.

    `pairs` is (a, b, c): the pairs with both events, the first only and the second only. The limit is 0 if a + b is.
    """
    a, b, c = pairs
    if a + b == 0:
        return 0.0
    # Added halves keep the start of the search finite.
    yes1, yes2 = a + b + 0.5, a + c + 0.5
    std_error = sqrt((b + c + 1) / (yes1 * yes2))
    return solve(_ratio_z, pairs, z, log(yes1 / yes2) - z * std_error, std_error)


@kernel
def _fill_ratio_results(
    a: Floats, b: Floats, c: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with the score statistic at `null`, and `lower` and `upper` with the ratios where it is ±`critical`."""
    for i in range(len(a)):
        pairs = (a[i], b[i], c[i])
        transposed = (a[i], c[i], b[i])
        z[i] = _ratio_z(null, pairs)
        lower[i] = _lower_ratio(pairs, critical)
        upper[i] = 1 / _lower_ratio(transposed, critical)
