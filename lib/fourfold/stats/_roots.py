"""The root finder behind every limit that has no formula."""

from collections.abc import Callable
from math import copysign, exp, inf, isnan, nan
from typing import TypeVar

from fourfold.stats._kernel import routine

Data = TypeVar("Data")

_NEAR_TARGET = 1e-9
"""The gap to the target from which one last secant step leaves an error of about 1e-14."""
_MOST_STEPS = 300


@routine
def solve(function: Callable[[float, Data], float], data: Data, target: float, start: float, scale: float) -> float:
    """Return the positive θ at which the decreasing `function(θ, data)` equals `target`, or NaN if none is found.

    The function should be on a scale like that of z, and may be infinite or flat in places. The search is in x = ln θ,
    from x = `start`; `scale` is roughly the change in x that lowers the function by 1. It takes secant steps, and where
    they stray it doubles its reach until the root is bracketed, then bisects.
    """
    low, high = -inf, inf  # The root is known to lie between these.
    x = start
    previous_x = previous_gap = nan
    reach = min(4 * scale, 2.0)
    for steps_taken in range(_MOST_STEPS):
        gap = function(exp(x), data) - target
        if isnan(gap):
            break
        if gap > 0:
            low = x
        else:
            high = x

        inverse_slope = scale if steps_taken == 0 else (x - previous_x) / (previous_gap - gap)
        step = gap * inverse_slope
        stays_in_bracket = low < x + step < high
        step_is_safe = stays_in_bracket and abs(step) < reach
        if abs(gap) < _NEAR_TARGET:
            return exp(x + step if step_is_safe else x)
        if high - low < 4e-16 * max(abs(x), 0.25):  # A float cannot narrow the bracket further.
            return exp(x)

        if high - low == inf:  # The root is not bracketed yet.
            if not step_is_safe:
                step = copysign(reach, gap)
                reach = min(2 * reach, 16.0)
        elif not stays_in_bracket or abs(gap) > abs(previous_gap) / 2:
            step = (low + high) / 2 - x
        previous_x, previous_gap = x, gap
        x = x + step
    return nan
