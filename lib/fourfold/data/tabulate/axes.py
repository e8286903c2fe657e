"""The axes of the arrays of counts: the order of their labels, their size, and the strata of a matched study.

A matched set is a stratum. Sets with the same counts are stored once, with their number as a weight.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import MOST_CELLS
from fourfold.data.recode.labels import natural_order
from fourfold.errors import InputError

Weighted = tuple[NDArray[np.int64], NDArray[np.int64]]


def check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The tables would have {cells:,} cells, and the most is {MOST_CELLS:,}. "
            "Check that by, strata and exposures name no identifier or measurement, or split the analysis."
        )


def zeros(*shape: int) -> NDArray[np.int64]:
    """An array of counts. Raises if it would be too large."""
    check_size(prod(shape))
    return np.zeros(shape, dtype=np.int64)


def distinct(rows: pl.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each distinct row first occurs, in sorted order, and each row's position among them."""
    position = rows.select(pl.struct(pl.all()).rank("dense") - 1).to_series().to_numpy().astype(np.intp)
    return np.unique(position, return_index=True)[1], position


def axis(rows: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.Series, NDArray[np.intp]]:
    """A label for each combination of these columns' values, in natural order, and each row's position among them."""
    if not columns:
        return pl.Series([""]), np.zeros(rows.height, dtype=np.intp)
    orders = {column: natural_order(rows[column]) for column in columns}
    ranks = (pl.col(column).replace_strict(order, np.arange(len(order))) for column, order in orders.items())
    first, position = distinct(rows.select(ranks))
    label = pl.concat_str(map(_quoted, columns), separator=", ") if len(columns) > 1 else pl.first()
    return rows.select(columns)[first].select(label).to_series(), position


def _quoted(column: str) -> pl.Expr:
    """Quoted as in CSV where need be, so that distinct combinations never share a label."""
    value = pl.col(column)
    quoted = '"' + value.str.replace_all('"', '""', literal=True) + '"'
    return pl.when(value.str.contains('[,"]')).then(quoted).otherwise(value)


def from_pairs(pairs: NDArray[np.int64]) -> Weighted:
    """Matched pairs as weighted strata. `pairs` is `(groups, k, k)`: the case's level by the control's."""
    # Tables without a pair still need one stratum, which gets no weight.
    group, case, control = np.nonzero(pairs) if pairs.any() else np.zeros((3, 1), dtype=np.intp)
    sets = zeros(len(group), pairs.shape[1], 2)
    sets[np.arange(len(group)), case, 0] = 1
    sets[np.arange(len(group)), control, 1] = 1
    return collapse(sets, group, pairs[group, case, control], groups=len(pairs))


def collapse(sets: NDArray[np.int64], group: NDArray[np.intp], times: NDArray[np.int64] | int, groups: int) -> Weighted:
    """Merge matched sets with the same counts into weighted strata.

    From `(sets, levels, 2)`, returns counts `(groups, strata, levels, 2)` and weights `(groups, strata)`. All groups
    have the same strata, sorted by their counts. One that a group lacks is an empty table there.
    """
    first, kind = distinct(pl.from_numpy(sets.reshape(len(sets), -1), orient="row"))
    counts = zeros(groups, len(first), *sets.shape[1:])
    weights = zeros(groups, len(first))
    counts[group, kind] = sets
    np.add.at(weights, (group, kind), times)
    return counts, weights
