"""Build the axes of the arrays of counts: the `by` groups and the strata, in natural order, and within the limits."""

from collections.abc import Sequence
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import MOST_CELLS, UNSTRATIFIED, Stratum
from fourfold.data.recode.labels import natural_order
from fourfold.errors import InputError

Positions = NDArray[np.intp]
"""For each of some rows, its position along an axis."""


def check_size(cells: int) -> None:
    """Raise if an analysis's tables would have too many cells to hold in memory."""
    if cells > MOST_CELLS:
        raise InputError(
            f"The tables would have {cells:,} cells, and the most is {MOST_CELLS:,}. "
            "Check that by, strata and exposures name no identifier or measurement, or split the analysis."
        )


def zeros(*shape: int) -> NDArray[np.int64]:
    """Return an array of counts that are all 0. Raise if it would be too large."""
    check_size(prod(shape))
    return np.zeros(shape, dtype=np.int64)


def distinct(rows: pl.DataFrame) -> tuple[Positions, Positions]:
    """Return the index of each distinct row's first occurrence, and each row's position among the distinct rows.

    The distinct rows are in sorted order, so the rows b, a, b give `[1, 0]` and `[1, 0, 1]`.
    """
    position = rows.select(pl.struct(pl.all()).rank("dense") - 1).to_series().to_numpy().astype(np.intp)
    _, first_occurrence = np.unique(position, return_index=True)
    return first_occurrence, position


def group_axis(rows: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.Series, Positions]:
    """Return the labels of the `by` groups that these columns make, and each row's position among the groups.

    The groups are in natural order, with 2 before 10. Several columns' values are joined by commas. With no columns
    there is one group, labelled "".
    """
    if not keys:
        return pl.Series([""]), np.zeros(rows.height, dtype=np.intp)
    combinations, position = _combinations(rows, keys)
    if len(keys) == 1:
        return combinations.to_series(), position
    label = pl.concat_str(map(_quoted_if_ambiguous, keys), separator=", ")
    return combinations.select(label).to_series(), position


def stratum_axis(rows: pl.DataFrame, keys: Sequence[str]) -> tuple[tuple[Stratum, ...], Positions]:
    """Return the strata that these columns make, and each row's position among the strata.

    The strata are in natural order, with 2 before 10. With no columns there is one stratum, which has no values.
    """
    if not keys:
        return UNSTRATIFIED, np.zeros(rows.height, dtype=np.intp)
    combinations, position = _combinations(rows, keys)
    return tuple(map(Stratum, combinations.rows())), position


def _combinations(rows: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, Positions]:
    """Return the combinations of these columns' values in natural order, and each row's position among them."""
    ranks = []
    for key in keys:
        order = natural_order(rows[key])
        ranks.append(pl.col(key).replace_strict(order, np.arange(len(order))))
    first_occurrence, position = distinct(rows.select(ranks))
    return rows.select(keys)[first_occurrence], position


def _quoted_if_ambiguous(key: str) -> pl.Expr:
    """Return the column with this key, with CSV's quotes around each value that has a comma or a quote.

    This does for a whole column what `tables.quoted_if_ambiguous` does, since there may be millions of groups.
    """
    value = pl.col(key)
    quoted = '"' + value.str.replace_all('"', '""', literal=True) + '"'
    return pl.when(value.str.contains('[,"]')).then(quoted).otherwise(value)
