"""The one judgement of coverage and rejection, in compiled loops that add tables to their sums in a fixed order.

Conditions are joined with `&` and `|`, because `and` and `or` would branch, and a loop with branches takes one table at
a time.
"""

from math import inf, isfinite, isnan, log, nan

import numpy as np
from numpy.typing import NDArray

from fourfold.core.sampling import Floats
from fourfold.simulation.measures import LOG_OFFSET, Sum
from fourfold.stats._kernel import inlined, kernel

FIELDS = ("estimate", "std_error", "lower", "upper", "p_value")
"""The numbers that are kept of a method's result, in order. Here `std_error` is on the estimate's own scale."""
LOG_FIELDS = ("estimate", "std_error", "width")
"""The numbers on the log scale that follow `FIELDS`, where sums on that scale are asked for."""
LANES = 64
"""The number of columns in a tile. It sets the order of additions, so editing it changes the last bits of results."""
_TIE_FACTOR = 1 + 1e-10
"""A margin on 1 − level, so that a p-value of exactly 1 − level rejects, however each side was rounded."""

Rules = tuple[float, bool, bool, bool]
"""How a method is judged: `(level, gives_interval, is_reciprocal, log_scale)`.

The flags say whether it gives an interval, is on the reciprocal scale, and gets sums on the log scale."""
_Place = tuple[int, int]
"""Where a row of sums lies in an array: `(start, stride)`, the first sum's position and the step to the next."""


@kernel
def tally(
    sums: Floats,
    results: Floats,
    rows: NDArray[np.int64],
    weights: Floats,
    truth: float,
    exact_truth: bool,
    rules: Rules,
) -> None:
    """Judge one method's results on some tables against the true value, and add the tables to its row of `sums`.

    `results[:, rows[i]]` holds the `FIELDS`, and any `LOG_FIELDS`, of the table whose weight is `weights[i]`.
    `exact_truth` is false for a truth that was fitted in floats. A limit that misses it only by rounding then covers
    it.
    """
    _, _, _, log_scale = rules
    log_truth = log(truth) if truth > 0 else nan
    for i in range(len(rows)):
        row = np.uint64(rows[i])
        weight = weights[i]
        fields = results[0, row], results[1, row], results[2, row], results[3, row], results[4, row]
        answered = _add_table(sums, (0, 1), weight, fields, truth, exact_truth, rules)
        if log_scale and answered:
            log_fields = results[5, row], results[6, row], results[7, row]
            _add_moments(sums, (LOG_OFFSET, 1), weight, True, log_fields, log_truth)


@kernel
def tally_tile(
    sums: Floats,
    tile: Floats,
    row_weights: Floats,
    cuts: Floats,
    column_weights: Floats,
    truth: float,
    rules: Rules,
    lane_sums: Floats,
) -> None:
    """Judge one method's results on a rectangle of tables against the true value, and add the tables to `sums`.

    `tile[i, field * LANES + j]` is a field of the table in row i and column j. That table has the weight
    `row_weights[i] * column_weights[j]`, and is left out unless `column_weights[j] > cuts[i]`.

    Each column has its own sums in `lane_sums`, which is all zeros before and after. So the processor can take several
    columns at once, and yet the order of additions is the one written here.
    """
    _, gives_interval, _, log_scale = rules
    log_truth = log(truth) if truth > 0 else nan
    heaviest = 0.0
    for j in range(LANES):
        heaviest = max(heaviest, column_weights[j])
    for i in range(len(row_weights)):
        row, row_weight, cut = tile[i], row_weights[i], cuts[i]
        if heaviest <= cut:
            continue
        for j in range(LANES):
            column_weight = column_weights[j]
            estimate, std_error = row[j], row[LANES + j]
            lower, upper, p_value = row[2 * LANES + j], row[3 * LANES + j], row[4 * LANES + j]
            # A table that is left out counts as an unanswered one of no weight, whatever its place holds.
            kept = column_weight > cut
            fields = estimate, std_error, lower if kept else nan, upper, p_value if kept else nan
            weight = row_weight * column_weight if kept else 0.0
            _add_table(lane_sums, (j, LANES), weight, fields, truth, True, rules)
        for j in range(LANES if log_scale else 0):
            lower, upper, p_value = row[2 * LANES + j], row[3 * LANES + j], row[4 * LANES + j]
            log_fields = row[5 * LANES + j], row[6 * LANES + j], row[7 * LANES + j]
            answered = (column_weights[j] > cut) & _is_answered(lower, upper, p_value, gives_interval)
            place = LOG_OFFSET * LANES + j, LANES
            _add_moments(lane_sums, place, row_weight * column_weights[j], answered, log_fields, log_truth)
    for position in range(len(sums)):
        total = 0.0
        for j in range(position * LANES, (position + 1) * LANES):
            total += lane_sums[j]
            lane_sums[j] = 0.0
        sums[position] += total


@inlined
def _add_if(sums: Floats, place: _Place, position: int, term: float, condition: bool) -> None:
    """Add `term` to the sum at `position` in a row of sums, if `condition` holds.

    `place` is `(start, stride)`, so that sum is `sums[start + stride * position]`.
    """
    start, stride = place
    if stride > 1:  # A tile's lanes get a zero where the condition fails, which needs no branch.
        sums[start + stride * position] += term if condition else 0.0
    elif condition:
        sums[start + position] += term


@inlined
def _is_answered(lower: float, upper: float, p_value: float, gives_interval: bool) -> bool:
    """Return whether a result has both limits, or a p-value if the method is a bare test."""
    missing = (isnan(lower) | isnan(upper)) if gives_interval else isnan(p_value)
    return not missing


@inlined
def _add_table(
    sums: Floats, place: _Place, weight: float, fields: tuple[float, ...], truth: float, exact_truth: bool, rules: Rules
) -> bool:
    """Add one table's `FIELDS` to every sum on the estimate's own scale, and return whether the table is answered.

    The table counts with this `weight`, and is judged against `truth`. It is answered if it has both limits, or a
    p-value for a bare test. A p-value of at most 1 − level rejects. `place` is the `(start, stride)` of the row in
    `sums`.
    """
    estimate, std_error, lower, upper, p_value = fields
    level, gives_interval, is_reciprocal, _ = rules
    alpha = (1 - level) * _TIE_FACTOR
    _add_if(sums, place, Sum.UNTESTED.value, weight, isnan(p_value))
    _add_if(sums, place, Sum.REJECTED.value, weight, p_value <= alpha)
    _add_if(sums, place, Sum.RETAINED.value, weight, p_value > alpha)

    answered = _is_answered(lower, upper, p_value, gives_interval)
    _add_if(sums, place, Sum.UNDEFINED.value, weight, not answered)
    _add_if(sums, place, Sum.ANSWERED.value, weight, answered)
    _, stride = place
    if stride == 1 and not answered:  # Outside a tile's lanes, a branch saves work.
        return False

    # −1/x keeps the order on each side of 0, and joins the sides at ∞.
    target, low, high = (-1 / truth, -1 / lower, -1 / upper) if is_reciprocal else (truth, lower, upper)
    # A limit that equals a truth but for the truth's own rounding covers it.
    slack = 0.0 if exact_truth or not isfinite(target) else 1e-15 + 1e-13 * abs(target)
    low, high = low - slack, high + slack
    below = high < target
    _add_if(sums, place, Sum.COVERED.value, weight, answered & (low <= target) & (target <= high))
    _add_if(sums, place, Sum.BELOW.value, weight, answered & below)
    _add_if(sums, place, Sum.ABOVE.value, weight, answered & (low > target) & (not below))

    _add_if(sums, place, Sum.ESTIMATE.value, weight * estimate, answered & isfinite(estimate))
    width = inf if is_reciprocal & (lower > upper) else upper - lower
    _add_moments(sums, place, weight, answered, (estimate, std_error, width), truth)
    return answered


@inlined
def _add_moments(
    sums: Floats, place: _Place, weight: float, answered: bool, fields: tuple[float, ...], truth: float
) -> None:
    """Add one table to the sums of widths, of powers of estimate − truth, and of squared standard errors.

    `fields` are the estimate, its standard error and the interval's width, on the scale of `truth`, which may be the
    log scale. Nothing is added unless the table is `answered`. An estimate or a width that is not finite is only
    counted as such. `place` is the `(start, stride)` of the row in `sums`.
    """
    estimate, std_error, width = fields
    finite_width = answered & isfinite(width)
    _add_if(sums, place, Sum.INFINITE_WIDTH.value, weight, answered & (not finite_width))
    _add_if(sums, place, Sum.FINITE_WIDTH.value, weight, finite_width)
    _add_if(sums, place, Sum.WIDTH.value, weight * width, finite_width)
    _add_if(sums, place, Sum.WIDTH_2.value, weight * (width * width), finite_width)

    finite_estimate = answered & isfinite(estimate)
    error = estimate - (truth if isfinite(truth) else 0.0)
    squared_error = error * error
    variance = std_error * std_error
    _add_if(sums, place, Sum.NONFINITE_ESTIMATE.value, weight, answered & (not finite_estimate))
    _add_if(sums, place, Sum.FINITE_ESTIMATE.value, weight, finite_estimate)
    _add_if(sums, place, Sum.WITH_TRUTH.value, weight, finite_estimate & isfinite(truth))
    _add_if(sums, place, Sum.ERROR.value, weight * error, finite_estimate)
    _add_if(sums, place, Sum.ERROR_2.value, weight * squared_error, finite_estimate)
    _add_if(sums, place, Sum.ERROR_3.value, weight * (squared_error * error), finite_estimate)
    _add_if(sums, place, Sum.ERROR_4.value, weight * (squared_error * squared_error), finite_estimate)
    _add_if(sums, place, Sum.VARIANCE.value, weight * variance, finite_estimate)
    _add_if(sums, place, Sum.VARIANCE_2.value, weight * (variance * variance), finite_estimate)
