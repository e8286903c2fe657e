"""The distribution of a sum of independent whole numbers, built up one term at a time.

A distribution is an array of weights, one for each consecutive value. The weights are scaled to sum to about
`WEIGHT_SCALE`, and those at the ends that are below `floor` times the sum are dropped. So the work follows the standard
deviation, not the range.
"""

from fourfold.stats._answer import Floats
from fourfold.stats._kernel import routine

WEIGHT_SCALE = 1e150
"""The scale of the weights."""
LOWEST_FLOOR = 1e-300
"""The lowest `floor` at which no product of two weights leaves the range of a float."""
LARGEST_RANGE = 100_000
"""The most values that a sum may take. More would need more than several seconds."""


@routine
def add_term(weights: Floats, length: int, term: Floats, floor: float, spare: Floats) -> tuple[int, int]:
    """Convolve the sum's `weights[:length]` with the weights of one more `term`, in place.

    `spare` is working space, long enough for the result. The result is rescaled to sum to about `WEIGHT_SCALE`, and the
    weights at its ends that are below `floor` times the sum are dropped. Return the number of negligible weights that
    were dropped from the start, and the new length.
    """
    stop = length + len(term) - 1
    for i in range(stop):
        spare[i] = 0.0
    for shift in range(len(term)):
        term_weight = term[shift]
        shifted = spare[shift:]
        if term_weight > 0:
            for i in range(length):
                shifted[i] += term_weight * weights[i]

    total_weight = 0.0
    for i in range(stop):
        total_weight += spare[i]
    start = 0
    while spare[start] < floor * total_weight:
        start += 1
    while spare[stop - 1] < floor * total_weight:
        stop -= 1

    kept = spare[start:]
    rescaling = WEIGHT_SCALE / total_weight
    for i in range(stop - start):
        weights[i] = kept[i] * rescaling
    return start, stop - start


@routine
def probabilities_around(weights: Floats, length: int, observed: int) -> tuple[float, float, float]:
    """Return the probabilities below, at and above the index `observed` in the distribution `weights[:length]`.

    The index may lie beyond either end.
    """
    below = equal = above = 0.0
    for i in range(length):
        if i < observed:
            below += weights[i]
        elif i > observed:
            above += weights[i]
        else:
            equal = weights[i]
    total_weight = equal + (below + above)
    return below / total_weight, equal / total_weight, above / total_weight
