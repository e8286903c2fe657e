"""Cross two of a file's exposures: into one joint exposure, or to show whether they are independent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import (
    JOINED,
    MOST_CELLS,
    MOST_LEVELS,
    Dataset,
    RowCounts,
    Stratum,
    Tables,
    quoted_if_ambiguous,
)
from fourfold.data.recode import labels, values
from fourfold.data.recode.source import Source, display_name
from fourfold.data.tabulate import flow
from fourfold.data.tabulate.axes import Positions, group_axis, stratum_axis, zeros
from fourfold.data.tabulate.flow import LeftOut, Size
from fourfold.errors import SettingError

_MOST_EXPOSURES = 50


@dataclass(frozen=True)
class _Subjects:
    """The distinct rows that have an outcome and the shared columns, with their positions in the tables."""

    rows: pl.DataFrame
    group: Positions
    outcome: Positions
    levels: list[Positions]
    """For each exposure, each row's level, or -1 where that is missing."""

    @classmethod
    def read(cls, source: Source, groups: pl.Series, exposures: Sequence[Tables]) -> Self:
        """Read the file again with these exposures side by side. They and the `groups` have been tabulated already."""
        spec = source.spec
        assert spec.outcome
        needed = [spec.outcome.column, *flow.shared_columns(spec)]
        exposure_columns = [spec.column_of(tables.exposure) for tables in exposures]
        raw = source.distinct_rows([*needed, *exposure_columns])
        rows, _ = values.events(source, flow.read_shared(source, raw), spec.outcome, "outcome")
        usable = rows.select(pl.all_horizontal(pl.col(source.keys(needed)).is_not_null())).to_series()
        raw, rows = raw.filter(usable), rows.filter(usable)
        levels = [_level_of_each_row(source, raw, tables) for tables in exposures]
        group_labels, position = group_axis(rows, source.keys(spec.by))
        group = group_labels.replace_strict(groups, np.arange(len(groups)), default=-1).to_numpy()[position]
        return cls(rows, group, rows[source.key(spec.outcome.column)].to_numpy(), levels)


def _level_of_each_row(source: Source, raw: pl.DataFrame, tables: Tables) -> Positions:
    """Return each raw row's position among an exposure's levels, or -1 if it has none of them."""
    key = source.key(source.spec.column_of(tables.exposure))
    level = labels.find_in_column(pl.col(key), tables.rows)
    position = level.replace_strict(tables.rows, range(len(tables.rows)), default=-1, return_dtype=pl.Int64)
    return values.exposure_labels(source, raw, tables.exposure).select(position).to_series().to_numpy()


def pairs_by_outcome(source: Source, dataset: Dataset) -> tuple[Tables, ...]:
    """Return a table of each exposure against each other one, with the outcome's values as strata.

    Each pair's counts have shape `(groups, outcomes, first's levels, second's levels)`, and come from reading the file
    again. Joint exposures are skipped. There are no tables if the exposures are over 50, or the cells too many.
    """
    exposures = [tables for tables in dataset.exposures if not tables.first_exposure_level_count]
    level_count = sum(len(tables.rows) for tables in exposures)
    if len(exposures) > _MOST_EXPOSURES or len(dataset.groups) * level_count**2 > MOST_CELLS:
        return ()
    subjects = _Subjects.read(source, dataset.groups, exposures)
    crossed = []
    for (first, first_level), (second, second_level) in combinations(zip(exposures, subjects.levels, strict=True), 2):
        counts = zeros(len(dataset.groups), len(first.columns), len(first.rows), len(second.rows))
        has_both = (first_level >= 0) & (second_level >= 0)
        index = subjects.group[has_both], subjects.outcome[has_both], first_level[has_both], second_level[has_both]
        np.add.at(counts, index, subjects.rows["subjects"].to_numpy()[has_both])
        strata = tuple(Stratum((label,)) for label in first.columns)
        tables = Tables(first.exposure, second.exposure, first.rows, second.rows, counts, strata)
        crossed.append(replace(tables, stratum_factors=(first.outcome,)))
    return tuple(crossed)


def interactions(
    source: Source, dataset: Dataset, row_counts: Sequence[RowCounts]
) -> Iterator[tuple[Tables, RowCounts]]:
    """Yield the tables of each pair under the config's `interactions`, with the numbers of rows read and left out.

    The tables have a row for each combination of the two exposures' levels. `row_counts` is in the order of the
    dataset's exposures. The file is read again for each pair. Raise if a pair has too many combinations.
    """
    position_of = {tables.exposure: position for position, tables in enumerate(dataset.exposures)}
    for number, (first_name, second_name) in enumerate(source.spec.interactions):
        first = dataset.exposures[position_of[first_name]]
        second = dataset.exposures[position_of[second_name]]
        level_count = len(first.rows) * len(second.rows)
        if level_count > MOST_LEVELS:
            message = f"Together these have {level_count:,} levels, and the most is {MOST_LEVELS}. Merge some."
            raise SettingError(message, "interactions", number)
        yield _count_jointly(source, dataset.groups, first, second, row_counts[position_of[first_name]])


def _count_jointly(
    source: Source, groups: pl.Series, first: Tables, second: Tables, rows_of_first: RowCounts
) -> tuple[Tables, RowCounts]:
    """Return tables with a row for each pair of two exposures' levels, and the numbers of rows read and left out.

    The file is read again. The strata are the config's, without the two exposures themselves. `rows_of_first` has what
    was left out for the first exposure, to which the rows that lack the second are added. Raise if none remain.
    """
    spec, names = source.spec, (first.exposure, second.exposure)
    subjects = _Subjects.read(source, groups, [first, second])
    first_level, second_level = subjects.levels
    has_both = (first_level >= 0) & (second_level >= 0)
    lacking_second = subjects.rows.filter((first_level >= 0) & (second_level < 0))
    left_out = LeftOut(rows_of_first.left_out, rows_of_first.subjects_left_out, rows_of_first.written)
    left_out = left_out.adding_missing(source, spec.column_of(second.exposure), Size.of(lacking_second))
    rows = subjects.rows.filter(has_both)
    if rows.is_empty():
        raise left_out.nothing_left_error(source)
    exposure_columns = [display_name(spec.column_of(name)) for name in names]
    factors = tuple(column for column in spec.strata if column not in exposure_columns)
    strata, stratum = stratum_axis(rows, source.keys(factors))
    counts = zeros(len(groups), len(strata), len(first.rows), len(second.rows), len(first.columns))
    index = subjects.group[has_both], stratum, first_level[has_both], second_level[has_both], subjects.outcome[has_both]
    np.add.at(counts, index, rows["subjects"].to_numpy())
    tables = replace(joint_exposure(names, first.rows, second, counts), strata=strata, stratum_factors=factors)
    return tables, left_out.row_counts(tables.exposure, Size.of(rows))


def joint_exposure(names: Sequence[str], first_levels: Sequence[str], second: Tables, counts: NDArray[Any]) -> Tables:
    """Return the tables of one exposure that has a row for each pair of levels of two, whose `names` are given.

    `counts` has shape `(groups, strata, first's levels, second's levels, columns)`. `second` gives the second
    exposure's levels and the outcome's labels. If there are several strata, the caller must add them.
    """
    row_levels = tuple(product(first_levels, second.rows))
    return Tables(
        JOINED.join(names),
        second.outcome,
        _joint_labels(names, row_levels),
        second.columns,
        counts.reshape(*counts.shape[:2], len(row_levels), -1),
        first_exposure_level_count=len(first_levels),
        row_levels=row_levels,
    )


def _joint_labels(names: Sequence[str], row_levels: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """Return a distinct label for each pair of levels, such as "smoker yes, drinker no".

    Levels are quoted only if two pairs would otherwise share a label, which takes a level with a comma in it.
    """
    first_name, second_name = names
    plain = tuple(f"{first_name} {first}, {second_name} {second}" for first, second in row_levels)
    if len(set(plain)) == len(plain):
        return plain
    return tuple(
        f"{first_name} {quoted_if_ambiguous(first)}, {second_name} {quoted_if_ambiguous(second)}"
        for first, second in row_levels
    )
