"""Fit multinomial samples to observed counts: freely, or under a null hypothesis.

Throughout, `free` is the axes along which one sample's subjects fall, so that the totals over those axes are fixed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import prod

import numpy as np
from numpy.typing import NDArray

from fourfold.core.sampling import Axes, Counts, Fit, Floats, Request

_CLIMBING_STEPS = 40
"""The most steps of a constrained fit that both climb the likelihood and approach the constraint."""
_CLOSING_STEPS = 20
"""The most steps after those. They only approach the constraint, so that a slow climb still ends on it."""
_GRADIENT_STEP = 1e-6
"""The relative change in a cell from which the numerical gradient is taken."""
_MOST_CELLS = 400
"""The most cells of a constrained fit, whose numerical gradient takes memory in proportion to the square of this.

So an adjusted attributable fraction other than 0 is not fitted beyond 100 strata."""


def fit_counts(
    counts: Counts, request: Request, free: Axes | None = None, possible: NDArray[np.bool_] | bool = True
) -> Iterator[Fit]:
    """Yield a fit for each of a method's results on counts that are multinomial samples. This is the usual `Fitter`.

    `free` is the axes along which one sample's subjects fall. By default it is all of them, so the counts are one
    sample. `possible` marks the cells that could have been occupied, and those of them that are empty get ½. There is
    one fit, or one for each row but the last if the estimand has a value for each level.
    """
    free = free or tuple(range(-counts.ndim, 0))
    start = with_pseudo_counts(counts, free, possible)
    result_count = len(counts) - 1 if request.estimand.per_level else 1
    under_null: Callable[[Floats], Floats]
    for position in range(result_count):
        if null_is_independence(request):
            under_null = without_association
        else:
            under_null = null_fitter(free, partial(request.truth, position=position), request)
        yield Fit(start, free, under_null, position=position)


def null_is_independence(request: Request) -> bool:
    """Return whether the request's null hypothesis is that exposure and outcome are not associated.

    That is so for a bare test, where there is no null value, and for a comparison whose null value is that of no
    effect.
    """
    estimand, null_value = request.estimand, request.null_value
    if estimand.truth is None or null_value is None:
        return True
    return null_value == estimand.null_value and estimand.layout.compares


def null_fitter(free: Axes, truth: Callable[[Floats], Floats], request: Request) -> Callable[[Floats], Floats]:
    """Return a fit's `under_null`: a function that refits points so that `truth` gives the request's null value.

    A point is a table of expected counts, and `truth` gives the estimand's value at each. The totals over the axes
    `free` stay fixed. A point that cannot be refitted becomes NaN.
    """
    link = request.estimand.link

    def linked_truth(expected: Floats) -> Floats:
        """Return the true value at each point, on the scale of the estimand's link."""
        return link(truth(expected))

    def under_null(points: Floats) -> Floats:
        """Return the likeliest points at which the estimand has the null value."""
        return fit_constrained(points, free, linked_truth, link(request.null_value))

    return under_null


def fit_constrained(
    counts: Floats, free: Axes, function: Callable[[Floats], Floats], value: float | Floats, ndim: int = 0
) -> Floats:
    """Return the likeliest expected counts at which `function` equals `value`, or NaN where none are found.

    This is constrained maximum likelihood, by the method of Aitchison and Silvey (1958).

    `function` reduces the last `ndim` axes (by default all but the first), and is NaN at impossible points. The search
    is quickest on a scale where it is nearly linear in the logarithms of the counts.

    The totals of `counts` over the axes `free` stay fixed. Tables of more than 400 cells are not fitted, and give NaN.
    """
    table_shape = counts.shape[-ndim:] if ndim else counts.shape[1:]
    cell_count = prod(table_shape)
    if cell_count > _MOST_CELLS:
        return np.full_like(counts, np.nan)
    table_axes = tuple(range(-len(table_shape), 0))
    # Along a new first axis, each cell in turn is multiplied by a little more than 1.
    batch_shape = (1,) * (counts.ndim - len(table_shape))
    nudges = 1 + _GRADIENT_STEP * np.eye(cell_count).reshape(cell_count, *batch_shape, *table_shape)

    def gap_at(expected: Floats) -> Floats:
        """Return how far `function` is below `value` for each table, with the table's axes kept at length 1."""
        return np.expand_dims(value - function(expected), table_axes)

    expected = counts
    gap = gap_at(counts)
    step_scale = np.ones_like(gap)
    for iteration in range(_CLIMBING_STEPS + _CLOSING_STEPS):
        nudged = function(with_totals_of(expected * nudges, counts, free))
        gradient = np.moveaxis(nudged - function(expected), 0, -1).reshape(counts.shape) / _GRADIENT_STEP
        score = counts - expected if iteration < _CLIMBING_STEPS else np.zeros_like(counts)
        # The greater of the observed and expected information keeps a step from overshooting.
        information = np.maximum(counts, expected)
        # A step in the log counts is Newton's step uphill, plus enough of a move across the constraint to meet it.
        uphill = ratio_or_zero(score, information)
        across = ratio_or_zero(gradient, information)
        gap_after_uphill = gap - (gradient * uphill).sum(table_axes, keepdims=True)
        lagrange_multiplier = gap_after_uphill / (gradient * across).sum(table_axes, keepdims=True)
        step = uphill + lagrange_multiplier * across
        # Stop once every step is a tiny part of its cell's standard error, and the constraint is met.
        unsettled = (np.abs(step) * np.sqrt(expected) > 1e-4) | (np.abs(gap) > 1e-10)
        if not unsettled.any():
            break
        step /= np.maximum(np.abs(step).max(table_axes, keepdims=True), 1)
        moved = with_totals_of(expected * np.exp(step_scale * step), counts, free)
        moved_gap = gap_at(moved)
        # A table that has stepped to an impossible point stays where it was, and tries a shorter step.
        possible = np.isfinite(moved_gap)
        expected = np.where(possible, moved, expected)
        gap = np.where(possible, moved_gap, gap)
        step_scale = np.where(possible, np.minimum(2 * step_scale, 1), step_scale / 4)
    return np.where(np.abs(gap) < 1e-7, expected, np.nan)


def ratio_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """Return numerator / denominator, or 0 where the denominator is 0, as it is for an absent cell or sample."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def with_totals_of(expected: Floats, pattern: Floats | Counts, free: Axes) -> Floats:
    """Return `expected` scaled so that its totals over the axes `free` are those of `pattern`.

    With no such axes, `expected` is returned as it is. A total of 0 stays 0.
    """
    if not free:
        return expected
    shares = ratio_or_zero(expected, expected.sum(free, keepdims=True))
    scaled: Floats = shares * pattern.sum(free, keepdims=True)
    return scaled


def with_pseudo_counts(
    counts: Counts | Floats, free: Axes, possible: NDArray[np.bool_] | bool = True, strata: int = 1
) -> Floats:
    """Return the counts with ½ / `strata` in each empty cell that is `possible`, scaled back to their fixed totals.

    The fixed totals are those over the axes `free`. A fitted probability of 0 would hide every failure of a method.
    """
    filled = np.where((counts == 0) & possible, 0.5 / max(strata, 1), counts)
    return with_totals_of(filled, counts, free)


def occupied_rows(counts: Counts) -> NDArray[np.bool_]:
    """Return whether each row has any subjects, as a column. An exposure level that nobody has is absent, not rare."""
    return np.asarray(counts.any(axis=-1, keepdims=True))


def without_association(expected: Floats) -> Floats:
    """Return the tables that have the same margins as these, and in which rows and columns are independent."""
    row_totals = expected.sum(-1, keepdims=True)
    column_totals = expected.sum(-2, keepdims=True)
    return ratio_or_zero(row_totals * column_totals, row_totals.sum(-2, keepdims=True))
