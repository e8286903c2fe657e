"""The distributions of count tables: independent multinomials, independent Poisson counts, and the hypergeometric.

Each class follows the protocol `fourfold.core.sampling.Distribution`.
"""

from collections.abc import Hashable, Iterator
from functools import lru_cache, partial
from math import comb, inf, prod, sqrt
from typing import Any, NamedTuple, Self

import numpy as np

from fourfold.core.sampling import TAIL, Counts, Floats, Keys
from fourfold.simulation import enumeration
from fourfold.simulation.enumeration import Chunk, IndependentPart

_MOST_LISTED_CELLS = 200
"""The most cells of a sample whose values can be listed. Listing recurses over the cells, so more can only be drawn."""
_OVERFLOW_CHANCE = 1e-100
"""The chance of a Poisson count that is too large for a digit of its key."""
_FEWEST_SWEPT_TABLES = 1 << 14
"""The smallest sample space of two binomials that is swept as a plane.

A smaller one is listed quickly enough, which spares small studies the compiling of a kernel."""
_LONGEST_MARGIN = 1 << 15
"""The most likely values that each of two independent counts may have, since their weights are held in memory."""
_UNDRAWN_TAIL = 1e-18
"""The probability of the hypergeometric tables that are never drawn: below the spacing of the uniform numbers."""
_LARGEST_EXTENT = 10**300
"""A cap on a number of tables, which keeps it within the range of a float."""


class Multinomials(NamedTuple):
    """Independent multinomial samples of fixed sizes, whose cells together fill a table.

    A table's key has a digit for each free cell: every cell but the last of its sample.
    """

    shape: tuple[int, ...]
    """The shape of the table."""
    totals: tuple[int, ...]
    """The number of subjects in each sample."""
    probabilities: tuple[tuple[float, ...], ...]
    """For each sample, the probability of each of its cells."""
    places: tuple[int, ...] | None = None
    """Where in the flattened table each sample's cells are counted, if not in order. Cells may share a place."""

    @property
    def space(self) -> Hashable:
        """What identifies the sample space: the shape, the totals, each sample's number of cells, and their places."""
        return self.shape, self.totals, tuple(map(len, self.probabilities)), self.places

    @property
    def key_count(self) -> int:
        """A number above every table's key."""
        return prod(self._digit_bases())

    def support_size(self, tail: float = TAIL) -> float:
        """Return roughly how many tables must be listed to leave out a probability of at most `tail`."""
        cell_tail = self._cell_tail(tail)
        return prod([_sample_extent(total, chances, cell_tail) for total, chances in self._samples()])

    def likely_table_count(self) -> float:
        """Return roughly how many tables share most of the probability."""
        return prod([_sample_bulk(total, chances) for total, chances in self._samples()])

    def mean(self) -> Floats:
        """Return the table of expected counts."""
        cell_means = []
        for total, chances in self._samples():
            cell_means += [total * chance for chance in chances]
        counts = np.bincount(self.places or range(len(cell_means)), cell_means, minlength=prod(self.shape))
        return np.asarray(counts.reshape(self.shape), dtype=np.float64)

    def support(self, tail: float = TAIL) -> Iterator[Chunk]:
        """List the keys and weights of all tables but some of total probability below `tail`."""
        cell_tail = self._cell_tail(tail)
        parts = [_sample_as_part(total, chances, cell_tail) for total, chances in self._samples()]
        return enumeration.joint_chunks(parts, tail / 2)

    def as_two_independent_counts(self) -> tuple[IndependentPart, IndependentPart] | None:
        """Return the two samples if they are two binomials of a size that is best swept as a plane, else None.

        That needs at least 2¹⁴ possible tables, keys that fit in 64 bits, and at most 2¹⁵ likely values of each count.
        """
        is_two_binomials = tuple(map(len, self.probabilities)) == (2, 2)
        if not is_two_binomials or not _FEWEST_SWEPT_TABLES <= self.key_count < 2**63:
            return None
        cell_tail = self._cell_tail(TAIL)
        if any(_sample_extent(total, chances, cell_tail) > _LONGEST_MARGIN for total, chances in self._samples()):
            return None
        parts = [_sample_as_part(total, chances, cell_tail) for total, chances in self._samples()]
        return parts[0], parts[1]

    def draw(self, seed: np.random.SeedSequence, size: int) -> Iterator[Keys]:
        """Yield the keys of `size` random tables, in chunks."""
        for samples in self._draw_samples(seed, size):
            free_cells: list[Counts] = []
            for sample in samples:
                free_cells.extend(sample.T[:-1])
            keys: Keys = np.zeros(1, dtype=enumeration.key_dtype(self.key_count))
            for base, counts in zip(self._digit_bases(), free_cells, strict=True):
                keys = keys * base + counts
            yield keys

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """Yield `size` random tables in chunks, as counts. They are the tables whose keys `draw` gives."""
        for samples in self._draw_samples(seed, size):
            cells: list[Counts] = []
            for sample in samples:
                cells.extend(sample.T)
            yield self._fill_tables(cells)

    def tables(self, keys: Keys) -> Counts:
        """Return the tables that the keys stand for, with shape `(keys, *shape)`."""
        # The digits come off the keys from the last to the first.
        reversed_cells: list[Counts] = []
        for total, chances in reversed(self._samples()):
            free_cells = []
            for _ in chances[:-1]:
                free_cells.append((keys % (total + 1)).astype(np.int64, copy=False))
                keys = keys // (total + 1)
            last_cell = total - np.sum(free_cells, axis=0)
            reversed_cells += [last_cell, *free_cells]
        return self._fill_tables(reversed_cells[::-1])

    def from_stream(self, stream: np.random.Generator, size: int) -> Counts:
        """Draw counts of shape `(size, samples, cells)` from one generator. All samples must have as many cells."""
        return stream.multinomial(self.totals, self.probabilities, (size, len(self.totals)))

    def _draw_samples(self, seed: np.random.SeedSequence, size: int) -> Iterator[list[Counts]]:
        """Yield `size` draws in chunks. A chunk has an array `(draws, cells)` for each sample, from its own stream."""
        streams = [np.random.Generator(np.random.PCG64(child)) for child in seed.spawn(len(self.totals))]
        for draws in enumeration.chunk_sizes(size, self._cell_count()):
            samples = []
            for stream, total, chances in zip(streams, self.totals, self.probabilities, strict=True):
                samples.append(stream.multinomial(total, chances, draws))
            yield samples

    def _fill_tables(self, cells: list[Counts]) -> Counts:
        """Return tables with each cell's counts at its place. `cells` has an array over the tables for each cell."""
        counts = np.zeros((len(cells[0]), prod(self.shape)), dtype=np.int64)
        for place, cell in zip(self.places or range(len(cells)), cells, strict=True):
            counts[:, place] += cell
        return counts.reshape(-1, *self.shape)

    def _samples(self) -> list[tuple[int, tuple[float, ...]]]:
        """Return each sample's total with its cells' probabilities."""
        return list(zip(self.totals, self.probabilities, strict=True))

    def _cell_count(self) -> int:
        """Return the number of cells in all the samples."""
        return sum(map(len, self.probabilities))

    def _digit_bases(self) -> list[int]:
        """Return the base of each digit of a table's key, from the highest digit to the lowest.

        A digit is the count in one cell, so its base is that sample's total plus 1. A sample's last cell has no digit.
        """
        bases = []
        for total, chances in self._samples():
            bases += [total + 1] * (len(chances) - 1)
        return bases

    def _cell_tail(self, tail: float) -> float:
        """Return the probability that each cell's likely range may leave out, if the table may leave out `tail`.

        The ranges share half of the tail. The other half is for dropping the lightest joint values.
        """
        return tail / 2 / self._cell_count()


@lru_cache(maxsize=1 << 12)
def _cell_ranges(total: int, probabilities: tuple[float, ...], cell_tail: float) -> tuple[range, ...]:
    """Return the likely counts of each cell of a multinomial sample. Each range leaves out under `cell_tail`."""
    return tuple(enumeration.likely_range(total * p, total * p * (1 - p), cell_tail, total) for p in probabilities)


@lru_cache(maxsize=1 << 12)
def _sample_as_part(total: int, probabilities: tuple[float, ...], cell_tail: float) -> IndependentPart:
    """Return one multinomial sample as a part of a table, whose likely values can be listed.

    `cell_tail` is the probability that the listing may leave out of each cell's range of counts.
    """
    ranges = _cell_ranges(total, probabilities, cell_tail)
    chunks = partial(enumeration.multinomial_chunks, total, probabilities, ranges)
    return IndependentPart(chunks, key_count=(total + 1) ** (len(probabilities) - 1))


@lru_cache(maxsize=1 << 14)
def _sample_extent(total: int, probabilities: tuple[float, ...], cell_tail: float) -> float:
    """Return a bound on the number of listed values of one multinomial sample, or ∞ if they cannot be listed.

    `cell_tail` is the probability that each cell's range of counts may leave out. A sample of over 200 cells cannot be
    listed.
    """
    if len(probabilities) > _MOST_LISTED_CELLS:
        return inf
    # The cell with the longest range follows from the others.
    free_lengths = sorted(map(len, _cell_ranges(total, probabilities, cell_tail)))[:-1]
    all_values = comb(total + len(free_lengths), len(free_lengths))
    return float(min(prod(free_lengths), all_values, _LARGEST_EXTENT))


@lru_cache(maxsize=1 << 14)
def _sample_bulk(total: int, probabilities: tuple[float, ...]) -> float:
    """Return roughly how many values of one multinomial sample share most of its probability."""
    # The covariance of the free cells has the determinant Π(n p)/n.
    *others, largest = sorted(probabilities)
    return sqrt(largest) * prod([enumeration.effective_value_count(total * p) for p in others])


def poisson_bound(mean: float) -> int:
    """Return a number that a Poisson count with at most this mean reaches with a probability below 10⁻¹⁰⁰."""
    return enumeration.likely_range(mean, mean, _OVERFLOW_CHANCE).stop


class Poissons(NamedTuple):
    """Independent Poisson counts that fill a table. A table's key has a digit for each count."""

    base: int
    """The base of a key's digits, which is above every count."""
    means: tuple[float, ...]
    """The mean of each cell of the flattened table."""
    shape: tuple[int, ...] = (2, 2)
    """The shape of the table."""

    @classmethod
    def of(cls, means: Floats) -> Self:
        """Return the distribution of a table of Poisson counts with these means.

        The base is the widest that keeps keys in 64 bits, unless the counts need more. So scenarios with different
        means give a table the same key, and can share its evaluation.
        """
        base = max(2 ** (62 // means.size), poisson_bound(float(means.max())))
        return cls(base, tuple(means.ravel().tolist()), means.shape)

    @property
    def space(self) -> Hashable:
        """What identifies the sample space: the base and the shape."""
        return self.base, self.shape

    @property
    def key_count(self) -> int:
        """A number above every table's key."""
        return int(self.base ** len(self.means))

    def support_size(self, tail: float = TAIL) -> float:
        """Return roughly how many tables must be listed to leave out a probability of at most `tail`."""
        return float(min(prod(map(len, self._cell_ranges(tail))), _LARGEST_EXTENT))

    def likely_table_count(self) -> float:
        """Return roughly how many tables share most of the probability."""
        return prod(map(enumeration.effective_value_count, self.means))

    def mean(self) -> Floats:
        """Return the table of expected counts."""
        return np.reshape(self.means, self.shape)

    def support(self, tail: float = TAIL) -> Iterator[Chunk]:
        """List the keys and weights of all tables but some of total probability below `tail`."""
        return enumeration.joint_chunks(self._cells_as_parts(tail), tail / 2)

    def as_two_independent_counts(self) -> tuple[IndependentPart, IndependentPart] | None:
        """Return the counts if there are just two, and they are small enough to be swept as a plane, else None."""
        if len(self.means) != 2 or self.key_count >= 2**63:
            return None
        if max(map(len, self._cell_ranges(TAIL))) > _LONGEST_MARGIN:
            return None
        first, second = self._cells_as_parts(TAIL)
        return first, second

    def draw(self, seed: np.random.SeedSequence, size: int) -> Iterator[Keys]:
        """Yield the keys of `size` random tables, in chunks."""
        for counts in self.sample(seed, size):
            yield counts.reshape(len(counts), -1) @ self._digit_values()

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """Yield `size` random tables in chunks, as counts. They are the tables whose keys `draw` gives."""
        stream = np.random.Generator(np.random.PCG64(seed))
        for draws in enumeration.chunk_sizes(size, len(self.means)):
            yield self.from_stream(stream, draws)

    def from_stream(self, stream: np.random.Generator, size: int) -> Counts:
        """Draw counts of shape `(size, *shape)` from a generator."""
        return stream.poisson(self.mean(), (size, *self.shape))

    def tables(self, keys: Keys) -> Counts:
        """Return the tables that the keys stand for, with shape `(keys, *shape)`."""
        digits = keys[:, None] // self._digit_values() % self.base
        return np.asarray(digits, dtype=np.int64).reshape(-1, *self.shape)

    def _digit_values(self) -> Keys:
        """Return what a count of 1 in each cell adds to a key: the powers of the base, from the highest."""
        powers = reversed(range(len(self.means)))
        return np.array([self.base**power for power in powers], dtype=enumeration.key_dtype(self.key_count))

    def _cells_as_parts(self, tail: float) -> list[IndependentPart]:
        """Return each cell as a part of the table, whose likely counts can be listed."""
        parts = []
        for counts, mean in zip(self._cell_ranges(tail), self.means, strict=True):
            parts.append(IndependentPart(partial(_poisson_chunks, counts, mean), self.base))
        return parts

    def _cell_ranges(self, tail: float) -> list[range]:
        """Return the likely counts of each cell. Together the ranges leave out a probability below half of `tail`."""
        cell_tail = tail / 2 / len(self.means)
        return [enumeration.likely_range(mean, mean, cell_tail) for mean in self.means]


def _poisson_chunks(counts: range, mean: float) -> list[Chunk]:
    """Return these values of one Poisson count with their weights, as a single chunk."""
    return [(np.arange(counts.start, counts.stop), enumeration.poisson_terms(counts, mean))]


class Hypergeometric(NamedTuple):
    """Fisher's noncentral hypergeometric distribution of a 2×2 table [[a, b], [c, d]]. A table's key is a."""

    n1: int
    """The first row's total, a + b."""
    n2: int
    """The second row's total, c + d."""
    events: int
    """The first column's total, a + c."""
    odds_ratio: float

    @property
    def space(self) -> Hashable:
        """What identifies the sample space: the margins."""
        return self.n1, self.n2, self.events

    @property
    def key_count(self) -> int:
        """A number above every table's key."""
        return self.events + 1

    def support_size(self, tail: float = TAIL) -> float:
        """Return roughly how many tables must be listed to leave out a probability of at most `tail`."""
        return len(self._likely_range(tail))

    def likely_table_count(self) -> float:
        """Return roughly how many tables share most of the probability."""
        return enumeration.effective_value_count(self._variance_bound(self._mode()))

    def mean(self) -> Floats:
        """Return the table of expected counts."""
        keys, weights = self._terms(TAIL)
        return np.asarray(np.average(self.tables(keys), axis=0, weights=weights))

    def support(self, tail: float = TAIL) -> Iterator[Chunk]:
        """List the keys and weights of all tables but some of total probability below `tail`."""
        first_cell = IndependentPart(lambda: [self._terms(tail)], self.key_count)
        return enumeration.joint_chunks([first_cell], tail / 2)

    def as_two_independent_counts(self) -> None:
        """Return None, because a table with fixed margins is only one count."""
        return None

    def draw(self, seed: np.random.SeedSequence, size: int) -> Iterator[Keys]:
        """Yield the keys of `size` random tables, in chunks, by inverting the distribution function."""
        stream = np.random.Generator(np.random.PCG64(seed))
        keys, weights = self._terms(_UNDRAWN_TAIL)
        cumulative = weights.cumsum()
        for draws in enumeration.chunk_sizes(size, 1):
            yield keys[cumulative.searchsorted(stream.random(draws) * cumulative[-1])]

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """Yield `size` random tables in chunks, as counts. They are the tables whose keys `draw` gives."""
        return map(self.tables, self.draw(seed, size))

    def tables(self, keys: Keys) -> Counts:
        """Return the tables that the keys stand for, with shape `(keys, 2, 2)`."""
        return np.stack(self._cells(keys), axis=1).reshape(-1, 2, 2)

    def _cells(self, a: Any) -> tuple[Any, Any, Any, Any]:
        """Return the cells a, b, c and d that the margins give for this a, which may be an array."""
        return a, self.n1 - a, self.events - a, self.n2 - self.events + a

    def _possible_ends(self) -> tuple[int, int]:
        """Return the least and the greatest possible a. An odds ratio of 0 or ∞ leaves only one value."""
        least = max(0, self.events - self.n2)
        greatest = min(self.n1, self.events)
        if self.odds_ratio == inf:
            return greatest, greatest
        if self.odds_ratio == 0:
            return least, least
        return least, greatest

    def _mode(self) -> int:
        """Return the likeliest a, by bisection. The mode is within 1 of the mean."""
        low, high = self._possible_ends()
        while low < high:
            a, b, c, d = self._cells((low + high) // 2)
            next_is_likelier = self.odds_ratio * b * c > (a + 1) * (d + 1)
            if next_is_likelier:
                low = a + 1
            else:
                high = a
        return low

    def _variance_bound(self, mode: int) -> float:
        """Return an upper bound on the variance of a: 1 more than the smallest cell of the table whose a is `mode`."""
        # Each cell is a sum of independent Bernoulli variables, so its mean is at least the variance.
        least_cell: int = min(self._cells(mode))
        return least_cell + 1

    def _likely_range(self, tail: float) -> range:
        """Return the values of a, less some at each end whose total probability is below half of `tail`."""
        # Bernstein's inequality holds, because a is a sum of independent Bernoulli variables.
        mode = self._mode()
        distance = enumeration.bernstein_distance(self._variance_bound(mode), tail / 2) + 1
        least, greatest = self._possible_ends()
        return range(max(least, int(mode - distance)), min(greatest, int(mode + distance)) + 1)

    def _terms(self, tail: float) -> Chunk:
        """Return the likely values of a, with weights in proportion to their probabilities.

        The values left out have a total probability below half of `tail`. The greatest weight is 1.
        """
        likely = self._likely_range(tail)
        keys = np.arange(likely.start, likely.stop)
        a, b, c, d = self._cells(keys[:-1].astype(np.float64))
        next_over_this = self.odds_ratio * (b * c / ((a + 1) * (d + 1)))
        log_weights = np.append(0, np.log(next_over_this).cumsum())
        return keys, np.exp(log_weights - log_weights.max())
