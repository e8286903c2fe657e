"""Exact sums for many scenarios at once, where a table is two independent counts.

The tables then form a plane, with a row for each first count and a column for each second. It is cut into fixed tiles,
and a tile's tables are evaluated once for all the scenarios that reach them. A scenario's sums go over the same tables
as its `support`, tile by tile in one order, so they do not depend on the other scenarios.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.core.sampling import TAIL, Distribution, Floats, Keys
from fourfold.simulation import enumeration
from fourfold.simulation.engine import BATCH_SIZE, Engine
from fourfold.simulation.measures import Sum
from fourfold.simulation.tally import LANES, tally_tile

_TILE_HEIGHT = 512
"""The number of rows in a tile, whose width is `LANES`. Both set the order of additions."""
_MOST_HELD = 1 << 32
"""A bound on the total area of the scenarios that are summed together, and so on their memory.

A scenario's area is that of the rectangle of its likely counts, with a tile's height added to each side."""

_TilePosition = tuple[int, int]
"""A tile's row and column among the tiles."""


class _Scenario(NamedTuple):
    """One scenario's rectangle of likely tables in the plane, and its sums so far."""

    truths: Sequence[float]
    """The true value for each estimator."""
    sums: Floats
    """The sums, with shape `(estimators, Sum)`."""
    first_row: int
    """The first row that the scenario reaches, at which `row_weights` and `cuts` start."""
    row_weights: Floats
    cuts: Floats
    """For each row, the weight that a column must exceed for their table to be kept."""
    first_tile_column: int
    """The first column of tiles that the scenario reaches."""
    column_weights: Floats
    """The columns' weights, with shape `(columns of tiles, LANES)`, filled out with zeros."""

    @property
    def end_row(self) -> int:
        """The row after the scenario's last."""
        return self.first_row + len(self.row_weights)

    def tile_positions(self) -> list[_TilePosition]:
        """Return the positions of the tiles that the scenario reaches, in the order of the sweep."""
        tile_rows = range(self.first_row // _TILE_HEIGHT, (self.end_row - 1) // _TILE_HEIGHT + 1)
        tile_columns = range(self.first_tile_column, self.first_tile_column + len(self.column_weights))
        return list(product(tile_rows, tile_columns))


class _Piece(NamedTuple):
    """The part of a scenario that lies in one tile."""

    scenario: _Scenario
    first_row: int
    """The piece's first row, counted from the top of the tile."""
    row_weights: Floats
    cuts: Floats
    column_weights: Floats


class _Tile(NamedTuple):
    """A tile, less the rows at its ends that no scenario reaches."""

    position: _TilePosition
    pieces: list[_Piece]
    wanted: NDArray[np.bool_]
    """Whether any scenario keeps each of the tile's tables, with shape `(rows, LANES)`."""
    keys: Keys
    """The keys of the wanted tables, row by row."""


def exact_sums(scenarios: Iterable[tuple[Distribution, Sequence[float]]], engine: Engine) -> Iterator[Floats]:
    """Yield the sums, of shape `(estimators, Sum)`, for each distribution and its estimators' true values in turn.

    The distributions must share a sample space, and each must have `as_two_independent_counts`.
    """
    kept_margin = cache(partial(enumeration.kept_margin, tail=TAIL / 2))
    batch: list[_Scenario] = []
    held_area = 0
    for distribution, truths in scenarios:
        two_counts = distribution.as_two_independent_counts()
        assert two_counts
        (list_first_count, _), (list_second_count, key_base) = two_counts
        first_row, row_weights = kept_margin(list_first_count)
        first_column, column_weights = kept_margin(list_second_count)
        cuts = enumeration.row_cuts(row_weights, column_weights, TAIL / 2)
        first_tile_column, first_lane = divmod(first_column, LANES)
        in_lanes = _cut_into_lanes(column_weights, first_lane)
        batch.append(_Scenario(truths, engine.new_sums(), first_row, row_weights, cuts, first_tile_column, in_lanes))
        held_area += (len(row_weights) + _TILE_HEIGHT) * (len(column_weights) + _TILE_HEIGHT)
        if held_area > _MOST_HELD:
            yield from _sweep(batch, key_base, engine)
            batch = []
            held_area = 0
            kept_margin.cache_clear()
    if batch:
        yield from _sweep(batch, key_base, engine)


def _cut_into_lanes(weights: Floats, first_lane: int) -> Floats:
    """Return the weights in rows of `LANES`, a tile's width, after `first_lane` zeros. Zeros fill the last row."""
    end = first_lane + len(weights)
    padded = np.zeros(((end + LANES - 1) // LANES, LANES))
    padded.ravel()[first_lane:end] = weights
    return padded


def _sweep(scenarios: Sequence[_Scenario], key_base: int, engine: Engine) -> Iterator[Floats]:
    """Go through the tiles in order, and yield each scenario's sums once they and all before them are complete.

    A table's key is its row times `key_base`, plus its column.
    """
    scenarios_by_tile = defaultdict(list)
    last_positions = []
    for scenario in scenarios:
        positions = scenario.tile_positions()
        last_positions.append(positions[-1])
        for position in positions:
            scenarios_by_tile[position].append(scenario)
    tiles = (_make_tile(position, scenarios_by_tile.pop(position), key_base) for position in sorted(scenarios_by_tile))
    finished = 0
    for batch in _batch_tiles(tiles):
        _add_tiles(batch, engine)
        while finished < len(scenarios) and last_positions[finished] <= batch[-1].position:
            yield scenarios[finished].sums
            finished += 1


def _make_tile(position: _TilePosition, scenarios: Sequence[_Scenario], key_base: int) -> _Tile:
    """Return the tile at a position, with a piece of each of the scenarios, all of which reach it.

    The tile also has the keys of the tables that any of them keeps. A key is the row times `key_base`, plus the column.
    """
    tile_row, tile_column = position
    first_row = max(tile_row * _TILE_HEIGHT, min(scenario.first_row for scenario in scenarios))
    end_row = min((tile_row + 1) * _TILE_HEIGHT, max(scenario.end_row for scenario in scenarios))
    wanted = np.zeros((end_row - first_row, LANES), dtype=np.bool_)
    pieces = []
    for scenario in scenarios:
        rows_of_scenario = slice(max(first_row - scenario.first_row, 0), end_row - scenario.first_row)
        row_in_tile = max(scenario.first_row - first_row, 0)
        cuts = scenario.cuts[rows_of_scenario]
        column_weights = scenario.column_weights[tile_column - scenario.first_tile_column]
        pieces.append(_Piece(scenario, row_in_tile, scenario.row_weights[rows_of_scenario], cuts, column_weights))
        wanted_in_piece = wanted[row_in_tile : row_in_tile + len(cuts)]  # A view, so `|=` writes to `wanted`.
        if not wanted_in_piece.all():
            wanted_in_piece |= column_weights > cuts[:, None]
    columns = np.arange(tile_column * LANES, (tile_column + 1) * LANES)
    keys = np.arange(first_row, end_row)[:, None] * key_base + columns
    return _Tile(position, pieces, wanted, keys[wanted])


def _batch_tiles(tiles: Iterable[_Tile]) -> Iterator[list[_Tile]]:
    """Yield runs of tiles that want at most `BATCH_SIZE` tables in all, since a call to a method has a fixed cost."""
    batch: list[_Tile] = []
    table_count = 0
    for tile in tiles:
        if table_count + len(tile.keys) > BATCH_SIZE:
            yield batch
            batch = []
            table_count = 0
        batch.append(tile)
        table_count += max(len(tile.keys), LANES)
    yield batch


def _add_tiles(tiles: Sequence[_Tile], engine: Engine) -> None:
    """Evaluate the tiles' wanted tables together, and add each piece to its scenario's sums."""
    tiles = [tile for tile in tiles if len(tile.keys)]
    if not tiles:
        return
    keys = np.concatenate([tile.keys for tile in tiles])
    evaluated_rows = engine.evaluate_uncached(engine.tables(keys))
    lane_sums = np.zeros(len(Sum) * LANES)
    start = 0
    for tile in tiles:
        engine_rows = np.zeros(tile.wanted.shape, dtype=np.int64)
        engine_rows[tile.wanted] = evaluated_rows[start : start + len(tile.keys)]
        start += len(tile.keys)
        for position, rules in enumerate(engine.rules):
            results = engine.tile_results(position, engine_rows)
            for scenario, first_row, row_weights, cuts, column_weights in tile.pieces:
                sums, truth = scenario.sums[position], scenario.truths[position]
                tally_tile(sums, results[first_row:], row_weights, cuts, column_weights, truth, rules, lane_sums)
