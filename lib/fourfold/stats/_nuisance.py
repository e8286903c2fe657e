"""The greatest probability that a set of tables has, over a nuisance parameter.

A table is (x, y): X is binomial, and Y is binomial on a fixed number of trials or, if `nested`, on X of them. Each risk
is linear in a nuisance u from 0 to 1. So, with N trials at most, any set's probability is f(u) = Σ cₖ uᵏ(1 − u)ᴺ⁻ᵏ with
every cₖ ≥ 0, and f/(1 − u)ᴺ is log-convex in logit u. Hence between two points that are h apart in the angle
arcsin √u, f is at most the larger of its two values over cos²ᴺ h. No peak can be narrower than that allows.

The search for the maximum halves each stretch that this bound cannot rule out, and then climbs every local maximum that
could still be the highest, the two ends included, to a relative precision of 10⁻¹³.
"""

from math import ceil, cos, log2, pi, sin, sqrt

import numpy as np

from fourfold.stats._answer import Floats
from fourfold.stats._kernel import kernel, routine

Risks = tuple[float, float, float, float]
"""The risks (p₁, q₁, p₂, q₂): p and q for X, then p and q for Y."""

_Problem = tuple[int, bool, Floats, Floats, Risks, Risks, Floats, Floats, Floats]
"""The first six arguments of `greatest_probability`, then working space for the weights of X and the two tails of Y."""

_NEGLIGIBLE = 1e-15
"""The size of the terms that a sum leaves out, relative to the probability that it is compared with."""
_PRECISION = 1e-13
"""The relative precision of the maximum."""
_STRETCHES_PER_ROOT_N = 16
"""The fineness of the grid of angles. It makes h at most a fifth of a binomial's standard deviation, and cos²ᴺ h over
0.99."""
_NOT_EVALUATED = -1.0


@routine
def _headroom(trials: int, angle: float) -> float:
    """Return the greatest factor by which f can exceed its values at two points `angle` apart: 1/cos²ᴺ(angle).

    f is the probability of a set of tables, as a function of the nuisance parameter u, and N is `trials`. The points
    are on the scale of arcsin √u. Between them, f is at most this factor times the larger of its two values.
    """
    return float(np.exp(-trials * np.log1p(-(sin(angle) ** 2))))


headroom = kernel(_headroom)
"""The compiled `_headroom`, for Python to call."""


@kernel
def greatest_probability(
    n2: int, nested: bool, low: Floats, high: Floats, start: Risks, end: Risks, threshold: float
) -> float:
    """Return the maximum of P(Y < low[X] or Y ≥ high[X]) as the risks go from `start` to `end`.

    X and Y are binomial, and their risks move together along a straight line. `low` and `high` have a value for each x
    from 0 to n₁, the trials of X. Y has `n2` trials or, if `nested`, X of them. A positive `threshold` asks only which
    side of it the maximum lies on, and the search stops once that is known. The result is then on the right side of the
    threshold, but need not be the maximum.
    """
    trials = len(low) - 1 + n2
    stretches = 1 << ceil(log2(_STRETCHES_PER_ROOT_N * sqrt(max(trials, 1))))
    spacing = pi / 2 / stretches
    problem = (n2, nested, low, high, start, end, np.empty(len(low)), np.empty(n2 + 2), np.empty(n2 + 2))
    enough = threshold if threshold > 0 else 1 - _PRECISION

    # f on a grid of angles from 0 to π/2.
    values = np.empty(stretches + 1)
    for i in range(stretches + 1):
        values[i] = _NOT_EVALUATED
    values[0] = _probability_at_angle(0.0, problem, threshold)
    values[stretches] = _probability_at_angle(pi / 2, problem, threshold)
    best = max(values[0], values[stretches])

    # Halve each stretch of the grid, unless the bound rules it out.
    width = stretches
    while width > 1:
        factor = _headroom(trials, width * spacing)
        for i in range(0, stretches, width):
            left, right = values[i], values[i + width]
            to_beat = max(best, threshold)
            both_evaluated = min(left, right) >= 0
            # A value of 0 may stand for one that was too small to sum.
            if best < enough and both_evaluated and max(left, right) + _NEGLIGIBLE * to_beat >= to_beat / factor:
                middle = i + width // 2
                values[middle] = _probability_at_angle(middle * spacing, problem, to_beat)
                best = max(best, values[middle])
        width //= 2

    # Climb each local maximum of the grid, in ever shorter steps, for as long as it could become the highest.
    for i in range(stretches + 1):
        # f is even about both ends, so an end has the same neighbour on each side, and is climbed like any other point.
        before = values[abs(i - 1)]
        after = values[stretches - abs(stretches - i - 1)]
        value = values[i]
        if value >= max(before, after):
            angle = i * spacing
            step = spacing
            while best < enough and value * _headroom(trials, step) > max(best, threshold) * (1 + _PRECISION):
                step /= 2
                for nearby_angle in (angle - step, angle + step):
                    nearby_value = _probability_at_angle(nearby_angle, problem, best)
                    if nearby_value > value:
                        angle, value = nearby_angle, nearby_value
                        best = max(best, value)
                        break
    return float(best) if best < 1 - _PRECISION else 1.0


@routine
def _probability_at_angle(angle: float, problem: _Problem, scale: float) -> float:
    """Return f(u), the probability of the problem's set of tables, at u = sin² angle.

    The nuisance parameter u moves the risks from the problem's `start`, at 0, to its `end`, at 1. Terms that are
    negligible beside the probability `scale` are left out.
    """
    n2, nested, low, high, start, end, x_weights, below, at_or_above = problem
    u, v = sin(angle) ** 2, cos(angle) ** 2
    p1, q1 = v * start[0] + u * end[0], v * start[1] + u * end[1]
    p2, q2 = v * start[2] + u * end[2], v * start[3] + u * end[3]
    smallest = max(_NEGLIGIBLE * scale, 1e-307)
    x_start, x_stop, x_total = _fill_binomial_weights(len(low) - 1, p1, q1, smallest, x_weights)
    y_start = y_stop = 0
    probability = 0.0
    for x in range(x_start, x_stop):
        if nested or x == x_start:  # Otherwise Y has the distribution that it had at the previous x.
            y_trials = x if nested else n2
            y_smallest = smallest / x_weights[x] if nested else smallest
            y_start, y_stop, _ = _fill_binomial_weights(y_trials, p2, q2, y_smallest, at_or_above)
            # Turn Y's weights into its tails. Each is summed from its own end, which keeps its relative precision.
            lower_tail = below[y_start] = 0.0
            for y in range(y_start, y_stop):
                lower_tail += at_or_above[y]
                below[y + 1] = lower_tail
            upper_tail = at_or_above[y_stop] = 0.0
            for y in range(y_stop - 1, y_start - 1, -1):
                upper_tail += at_or_above[y]
                at_or_above[y] = upper_tail
        y_low = min(max(int(low[x]), y_start), y_stop)
        y_high = min(max(int(high[x]), y_start), y_stop)
        y_total = below[y_stop]
        probability += x_weights[x] * (below[y_low] + at_or_above[y_high]) / y_total
    return probability / x_total


@routine
def _fill_binomial_weights(n: int, p: float, q: float, smallest: float, out: Floats) -> tuple[int, int, float]:
    """Fill `out[start:stop]` with a binomial's probabilities relative to its mode's, down to `smallest`.

    Return start, stop and the sum of those weights.
    """
    mode = min(int((n + 1) * p), n)
    out[mode] = total = 1.0
    last = mode
    weight = 1.0
    while last < n and weight > smallest:
        weight *= (n - last) * p / ((last + 1) * q)
        last += 1
        out[last] = weight
        total += weight
    first = mode
    weight = 1.0
    while first > 0 and weight > smallest:
        weight *= first * q / ((n - first + 1) * p)
        first -= 1
        out[first] = weight
        total += weight
    return first, last + 1, total
