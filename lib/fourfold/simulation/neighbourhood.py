"""The probabilities within one standard error of a fit, and the tables that they could give.

A point is an array of expected counts. Distance is measured in their square roots, which have a standard error of ½
whatever their means, so that no probability leaves (0, 1).

For a cohort's 2×2 table the region is a disc in the two risks, each in its own standard errors. A cell moves in all
strata at once, by one standard error in all. In a table of more than 24 cells, only the 24 rarest move. The model or
the null is refitted at each point, and a point that the error rates make impossible is left out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import nan, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.core.method import Estimator
from fourfold.core.sampling import Counts, Fit, Floats, Keys, Request
from fourfold.simulation.distributions import Multinomials, Poissons
from fourfold.simulation.engine import Engine
from fourfold.simulation.enumeration import concatenate_chunks
from fourfold.simulation.fitting import ratio_or_zero, with_totals_of

_MOST_MOVED_CELLS = 24
_UNLISTED_TAIL = 1e-8
"""A bound on the probability at the fitted point of the tables that are not even listed."""
_DROPPED_TAIL = 1e-6
"""The most probability that a listing's least likely tables may have at any of the first points, to be left out."""
_CELLS_AT_ONCE = 1 << 19
"""The most cells in a chunk of drawn tables."""


class Listing(NamedTuple):
    """All of a neighbourhood's tables but a negligible tail."""

    keys: Keys
    cells: Floats
    """The tables' counts, with shape `(cells, tables)`. The cells are in order sample by sample."""
    centre_weights: Floats
    """Weights in proportion to the tables' probabilities at the fitted point."""


@dataclass(frozen=True)
class Neighbourhood:
    """A fitted point, and the region around it. Tables are listed or drawn there, and reweighted for other points.

    Its distribution takes a table as samples by their cells. Where no total is fixed, each cell is a Poisson sample.
    """

    fit: Fit
    request: Request
    constrain: Callable[[Floats], Floats]
    """A function that takes points to the nearest that meet the estimand's assumptions, or the null hypothesis."""

    @cached_property
    def centre(self) -> Floats:
        """The fitted point: the expected counts nearest to the observed ones that meet the constraint."""
        return np.asarray(self.constrain(self.fit.start[None])[0])

    @cached_property
    def points(self) -> Floats:
        """The first points to try: the fitted one, then each cell moved up and down in turn.

        Impossible points are left out, and there are none at all if the fitted point is impossible.
        """
        centre = self.centre[None]
        if not self.possible(centre)[0]:
            return centre[:0]
        moved = self._moved_by(self._cell_moves)
        return np.concatenate([centre, moved[self.possible(moved)]])

    @property
    def dimensions(self) -> int:
        """The number of independent directions in which the fitted point can move."""
        return len(self._orthonormal_moves)

    def points_at(self, coordinates: Floats) -> Floats:
        """Return the points (expected counts) at these offsets from the fitted one, refitted to the constraint.

        `coordinates` has shape `(points, dimensions)` and is in standard errors, so the region is the unit ball. Some
        of the points may be impossible.
        """
        return self._moved_by(np.einsum("pd,d...->p...", coordinates, self._orthonormal_moves))

    def possible(self, points: Floats) -> NDArray[np.bool_]:
        """Return whether each point has finite counts, and a true value unless the estimand is a bare test."""
        is_finite = np.isfinite(points).all(axis=tuple(range(1, points.ndim)))
        if self.request.estimand.truth is None:
            return np.asarray(is_finite)
        return np.asarray(is_finite & ~np.isnan(self.truths(points)))

    def truths(self, points: Floats) -> Floats:
        """Return the estimand's true value at each point, or NaN for a bare test."""
        if self.request.estimand.truth is None:
            return np.full(len(points), nan)
        return self.request.truth(self.fit.true_counts(points), self.fit.position)

    @cached_property
    def _cell_moves(self) -> Floats:
        """The moves that take each cell's probability in turn one standard error up, and one down.

        A move is a relative change in every cell, so the shape is `(moves, *centre.shape)`. The rest of the moved
        cell's sample keeps its proportions. Only the 24 rarest cells that are not empty are moved, and a repeated move
        is given once.
        """
        free, centre = self.fit.free, self.centre
        sample_sizes = centre.sum(free, keepdims=True)
        pooled = centre.sum(axis=0) if self.fit.stratified else centre
        cell_numbers = np.arange(pooled.size).reshape(pooled.shape)
        rarest_first = [cell for cell in np.argsort(pooled, axis=None, kind="stable") if pooled.flat[cell] > 0]
        distinct_moves = {}
        for cell in rarest_first[:_MOST_MOVED_CELLS]:
            is_moved = np.broadcast_to(cell_numbers == cell, centre.shape)
            # Where totals are fixed, the whole sample shrinks by the cell's share of it, which keeps its total.
            if free:
                shrinkage = ratio_or_zero((centre * is_moved).sum(free, keepdims=True), sample_sizes)
            else:
                shrinkage = np.zeros_like(centre)
            direction = is_moved - shrinkage
            length = np.sqrt((centre * direction**2).sum())
            if not length:
                continue
            for move in (direction / length, -direction / length):
                # Of a sample's two cells, raising one is lowering the other. Adding 0 turns −0 into 0.
                rounded = np.round(move, 9) * (centre > 0) + 0.0
                distinct_moves[rounded.tobytes()] = move
        return np.reshape(list(distinct_moves.values()), (-1, *centre.shape))

    @cached_property
    def _orthonormal_moves(self) -> Floats:
        """Uncorrelated moves of one standard error that span the cells' moves, by Gram and Schmidt's process."""
        basis: list[Floats] = []
        for move in self._cell_moves:
            projection = sum((self.centre * move * unit).sum() * unit for unit in basis)
            residual = move - projection
            length = np.sqrt((self.centre * residual**2).sum())
            if length > 1e-6:
                basis.append(residual / length)
        return np.reshape(basis, (-1, *self.centre.shape))

    def _moved_by(self, moves: Floats) -> Floats:
        """Return the point to which each move takes the fitted one, refitted to the totals and the constraint.

        A move is a relative change in every cell. No cell is multiplied or divided by more than 4 before the refit.
        """
        # A nearly empty cell is held to a fourfold change, which tables drawn at the centre can still represent.
        moved = self.centre * np.clip(1 + moves / 2, 0.5, 2) ** 2
        return self.constrain(with_totals_of(moved, self.centre, self.fit.free))

    @cached_property
    def distribution(self) -> Multinomials | Poissons:
        """The distribution of the tables at the fitted point, arranged as `(samples, cells)`."""
        centre = self._by_sample(self.centre[None])[0]
        if not self.fit.free:
            return Poissons.of(centre)
        sample_sizes = centre.sum(axis=1, keepdims=True)
        totals = np.rint(sample_sizes[:, 0]).astype(np.int64).tolist()
        probabilities = ratio_or_zero(centre, sample_sizes).tolist()
        return Multinomials(centre.shape, tuple(totals), tuple(map(tuple, probabilities)))

    @property
    def support_size(self) -> float:
        """Roughly how many tables must be gone through to list all the likely ones."""
        return self.distribution.support_size(_UNLISTED_TAIL)

    @cached_property
    def listing(self) -> Listing:
        """The tables that have more than a negligible probability at any of the first `points`."""
        keys, centre_weights = concatenate_chunks(self.distribution.support(_UNLISTED_TAIL))
        cells = _by_cell(self.distribution.tables(keys))
        greatest_probability = np.zeros(len(keys))
        for point in self.points:
            weights = centre_weights * self._likelihood_ratios(point[None], cells)[0]
            np.maximum(greatest_probability, weights / weights.sum(), out=greatest_probability)
        rising = np.sort(greatest_probability)
        least_kept = rising[rising.cumsum().searchsorted(_DROPPED_TAIL)]
        kept = greatest_probability >= least_kept
        return Listing(keys[kept], cells.compress(kept, axis=1), centre_weights[kept])

    def listed_weights(self, points: Floats) -> Floats:
        """Return weights in proportion to the listed tables' probabilities at each point, as `(points, tables)`."""
        return self.listing.centre_weights * self._likelihood_ratios(points, self.listing.cells)

    def tables(self, keys: Keys) -> Counts:
        """Return the tables that keys of the `listing` stand for, each in the shape of a point."""
        return self._in_shape_of_point(self.distribution.tables(keys))

    def draw(self, stream: np.random.Generator, replicates: int, points: Floats) -> Iterator[tuple[Counts, Floats]]:
        """Yield random tables from the fitted point in chunks, with their weights of shape `(points, tables)`.

        There are `replicates` tables in all. A weight is a table's probability at one of `points` over that at the
        fitted point.
        """
        chunk_size = max(_CELLS_AT_ONCE // self.centre.size, 2)
        for start in range(0, replicates, chunk_size):
            tables = self.distribution.from_stream(stream, min(chunk_size, replicates - start))
            yield self._in_shape_of_point(tables), self._likelihood_ratios(points, _by_cell(tables))

    def new_engine(self) -> Engine:
        """Return an engine that applies the request's method to the tables of this neighbourhood's sample space."""
        estimator = Estimator(self.request.method, self.fit.position)
        return Engine([estimator], self.request.options, lambda counts, _: self.fit.batch(counts), self.tables)

    def _likelihood_ratios(self, points: Floats, cells: Floats) -> Floats:
        """Return each table's probability at each point over that at the centre, with shape `(points, tables)`.

        `cells` has the tables' counts x, with shape `(cells, tables)`. The ratio is Π (μ/μ₀)ˣ over the cells, where μ
        is a cell's expected count at the point and μ₀ that at the centre. Poisson counts have the further factor
        exp(−Σ(μ − μ₀)).
        """
        centre = self._by_sample(self.centre[None]).ravel()
        flat_points = self._by_sample(points).reshape(len(points), -1)
        log_ratios = np.log(np.where(centre > 0, ratio_or_zero(flat_points, centre), 1))
        # Not a matrix product, whose rounding depends on the number of cores.
        exponents = np.einsum("pc,ct->pt", log_ratios, cells)
        if not self.fit.free:
            exponents -= (points - self.centre).reshape(len(points), -1).sum(axis=1, keepdims=True)
        return np.asarray(np.exp(exponents))

    def _by_sample(self, points: Floats) -> Floats:
        """Return points rearranged as `(points, samples, cells of a sample)`.

        A point is an array of expected counts, and a sample is a set of its cells whose total is fixed.
        """
        free = self.fit.free
        cells_per_sample = prod(points.shape[axis] for axis in free)
        last_axes = range(-len(free), 0)
        return np.moveaxis(points, free, last_axes).reshape(len(points), -1, cells_per_sample)

    def _in_shape_of_point(self, tables: Counts) -> Counts:
        """Return tables of shape `(tables, samples, cells of a sample)`, each in the shape of the fitted counts."""
        free = self.fit.free
        last_axes = range(-len(free), 0)
        shape_with_free_last = np.moveaxis(self.centre, free, last_axes).shape
        return np.moveaxis(tables.reshape(-1, *shape_with_free_last), last_axes, free)


def _by_cell(tables: Counts) -> Floats:
    """Return a batch of tables as contiguous floats of shape `(cells, tables)`."""
    return np.ascontiguousarray(tables.reshape(len(tables), -1).T, dtype=np.float64)
