"""List the likely values of counts, with weights in proportion to their probabilities.

A value is listed by its key: a whole number with one digit, in some base, for each count. Weights are built from the
ratios of neighbouring terms, which stay accurate where factorials would not.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import ceil, floor, log, prod, sqrt
from typing import NamedTuple

import numpy as np

from fourfold.core.sampling import Counts, Floats, Keys

CHUNK_SIZE = 1 << 18
"""About the most values that are listed at once."""

Chunk = tuple[Keys, Floats]
"""The keys of some values, and the weight of each."""


def bernstein_distance(variance: float, tail: float) -> float:
    """Return the distance from its mean that a count passes with a probability below `tail`.

    The distance t solves Bernstein's bound, P(X − μ ≥ t) ≤ exp(−t² / (2σ² + 2t/3)), at `tail`/2 for each side. Here X
    is the count, μ its mean and σ² its variance.
    """
    exponent = log(2 / tail)
    return exponent / 3 + sqrt(exponent**2 / 9 + 2 * exponent * variance)


def likely_range(mean: float, variance: float, tail: float, largest: float = np.inf) -> range:
    """Return a count's values from 0 to `largest`, less some at each end whose total probability is below `tail`."""
    distance = bernstein_distance(variance, tail) if mean else 0
    first = max(0, ceil(mean - distance))
    last = int(min(largest, floor(mean + distance)))
    return range(first, last + 1)


def effective_value_count(variance: float) -> float:
    """Return roughly how many values share most of the probability of a count with this variance.

    The figure is the exponential of the count's entropy, were the count nearly normal.
    """
    return sqrt(1 + 2 * np.pi * np.e * variance)


def key_dtype(key_count: int) -> type:
    """Return the dtype for keys below `key_count`: int64 if they fit, else Python's slow but unbounded integers."""
    return np.int64 if key_count < 2**63 else object


def chunk_sizes(size: int, cells: int) -> Iterator[int]:
    """Yield the sizes of chunks that add up to `size` tables of `cells` cells, and each fit a processor's cache."""
    largest = max(1, CHUNK_SIZE // 2 // cells)
    return (min(largest, size - start) for start in range(0, size, largest))


def concatenate_chunks(chunks: Iterable[Chunk]) -> Chunk:
    """Return the keys of all the chunks in one array, and their weights in another."""
    key_arrays, weight_arrays = zip(*chunks, strict=True)
    return np.concatenate(key_arrays), np.concatenate(weight_arrays)


def poisson_terms(counts: range, mean: float) -> Floats:
    """Return a weight in proportion to meanᵏ/k! for each k in `counts`. The greatest weight is 1."""
    terms = np.ones(len(counts))
    terms[1:] = (mean / np.arange(counts.start + 1, counts.stop)).cumprod()
    return terms / float(terms.max())


class IndependentPart(NamedTuple):
    """A part of a table that is independent of the rest, such as one multinomial sample or one Poisson count."""

    chunks: Callable[[], Iterable[Chunk]]
    """A function that lists the part's likely values."""
    key_count: int
    """A number above all the part's keys."""


def joint_chunks(parts: Sequence[IndependentPart], tail: float) -> Iterator[Chunk]:
    """Yield the keys and weights of the combinations of independent parts' values, in chunks.

    A joint key has one digit for each part, which is that part's own key. A joint weight is the product of the parts'
    weights. The least likely combinations, which hold under the fraction `tail` of the weight, are left out.
    """
    return _cross(parts, tail / (2 * len(parts)))


def kept_margin(chunks: Callable[[], Iterable[Chunk]], tail: float) -> tuple[int, Floats]:
    """Return the likely values of one of a table's two independent counts, as (least value, weights from there on).

    `chunks` lists the count's consecutive values, and must give a single chunk. The values that are kept are those that
    `joint_chunks` would keep with this `tail`.
    """
    (kept,) = _drop_lightest(chunks(), tail / 4)
    counts, weights = kept
    return int(counts[0]), weights


def row_cuts(first_weights: Floats, second_weights: Floats, tail: float) -> Floats:
    """Return, for each value of the first of two counts, the weight that a value of the second must exceed to be kept.

    The arguments are the weights from `kept_margin`. The pairs that pass are exactly those that `joint_chunks` keeps.
    """
    step = max(1, CHUNK_SIZE // len(second_weights))
    least_joint_weights = np.empty(len(first_weights))
    for start in range(0, len(first_weights), step):
        chunk = first_weights[start : start + step]
        mean_joint_weight = chunk.sum() * second_weights.sum() / (chunk.size * second_weights.size)
        least_joint_weights[start : start + step] = mean_joint_weight * tail / 4
    return least_joint_weights / first_weights


def _cross(parts: Sequence[IndependentPart], tail: float) -> Iterator[Chunk]:
    """Yield the parts' joint keys and weights, by pairing each value of the first half with each of the second.

    The halves are listed in the same way. Each listing drops its least likely values, under `tail` of its weight.
    """
    if len(parts) == 1:
        yield from _drop_lightest(parts[0].chunks(), tail)
        return
    middle = len(parts) // 2
    first_half, second_half = parts[:middle], parts[middle:]
    base = _joint_key_count(second_half)
    dtype = key_dtype(base * _joint_key_count(first_half))
    for first_keys, first_weights in _cross(first_half, tail):
        for second_keys, second_weights in _cross(second_half, tail):
            step = max(1, CHUNK_SIZE // len(second_keys))
            for start in range(0, len(first_keys), step):
                as_column = np.s_[start : start + step, None]
                keys: Keys = first_keys[as_column].astype(dtype) * base + second_keys
                weights = first_weights[as_column] * second_weights
                yield from _drop_lightest([(keys, weights)], tail)


def _joint_key_count(parts: Sequence[IndependentPart]) -> int:
    """Return a number above all the joint keys of these parts."""
    return prod(part.key_count for part in parts)


def _drop_lightest(chunks: Iterable[Chunk], tail: float) -> Iterator[Chunk]:
    """Yield each chunk without the values that weigh at most `tail` times its mean weight. Skip an empty chunk."""
    for keys, weights in chunks:
        kept = weights > weights.sum() / weights.size * tail
        if kept.any():
            yield keys[kept], weights[kept]


def multinomial_chunks(total: int, probabilities: Sequence[float], ranges: Sequence[range]) -> Iterator[Chunk]:
    """List the values of a multinomial sample of `total` subjects in which each cell's count is within its range.

    A key has a digit, in base `total + 1`, for each cell but the last. A multinomial is a set of independent Poisson
    counts given their total, so a weight is a product of Poisson terms.
    """
    terms = [poisson_terms(counts, total * p) for counts, p in zip(ranges, probabilities, strict=True)]
    free_cells = len(ranges) - 1
    chunk_size = CHUNK_SIZE // free_cells  # Each free cell holds a chunk at once.

    def extend(cell: int, keys: Keys, weights: Floats, remaining: Counts) -> Iterator[Chunk]:
        """List every way to complete some partial values, which have counts for the cells before `cell`.

        A partial value is a parent, with a child for each count that `cell` can take. `remaining` is how many subjects
        each parent has yet to place. That number and the counts are measured from the starts of the cells' ranges.
        """
        cell_range, later_ranges = ranges[cell], ranges[cell + 1 :]
        room_later = sum(len(counts) - 1 for counts in later_ranges)
        least_counts = np.maximum(0, remaining - room_later)
        family_sizes = np.minimum(len(cell_range) - 1, remaining) - least_counts + 1
        # All the children are numbered in one sequence. A child's count is its number plus its parent's offset.
        family_ends = family_sizes.cumsum()
        offsets = least_counts + family_sizes - family_ends
        shifted_keys = keys * (total + 1) + cell_range.start
        for start in range(0, family_ends[-1], chunk_size):
            stop = min(start + chunk_size, family_ends[-1])
            first_parent, last_parent = family_ends.searchsorted((start, stop - 1), side="right")
            parents = slice(first_parent, last_parent + 1)
            ends = family_ends[parents]
            children = np.minimum(ends, stop) - np.maximum(ends - family_sizes[parents], start)
            counts = offsets[parents].repeat(children) + np.arange(start, stop)
            child_keys = shifted_keys[parents].repeat(children) + counts
            child_remaining = remaining[parents].repeat(children) - counts
            child_weights = weights[parents].repeat(children) * terms[cell].take(counts)
            if len(later_ranges) > 1:
                yield from extend(cell + 1, child_keys, child_weights, child_remaining)
            else:  # The last cell takes all the remaining subjects.
                yield child_keys, child_weights * terms[-1].take(child_remaining)

    empty_key: Keys = np.zeros(1, key_dtype((total + 1) ** free_cells))
    unplaced = total - sum(counts.start for counts in ranges)
    return extend(0, empty_key, np.ones(1), np.array([unplaced]))
