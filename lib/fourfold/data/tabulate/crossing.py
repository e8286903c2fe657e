"""Two of a file's exposures together: as one joint exposure, or to show whether they are independent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import JOINED, MOST_CELLS, MOST_LEVELS, Dataset, RowCounts, Tables
from fourfold.data.recode import labels, values
from fourfold.data.recode.source import Source, shown
from fourfold.data.tabulate import flow
from fourfold.data.tabulate.axes import axis, zeros
from fourfold.data.tabulate.flow import LeftOut
from fourfold.errors import SettingError

_MOST_EXPOSURES = 50


@dataclass(frozen=True)
class _Subjects:
    """The distinct rows that have an outcome and the shared columns. -1 stands for a missing level."""

    rows: pl.DataFrame
    group: NDArray[np.intp]
    event: NDArray[np.intp]
    levels: list[NDArray[np.intp]]
    """For each exposure."""

    @classmethod
    def read(cls, source: Source, groups: pl.Series, exposures: Sequence[Tables]) -> Self:
        spec = source.spec
        assert spec.outcome
        shared = [spec.outcome.column, *flow.shared_columns(spec)]
        columns = [spec.column_of(tables.exposure) for tables in exposures]
        raw = source.distinct_rows([*shared, *columns])
        rows, _ = values.events(source, flow.read_shared(source, raw), spec.outcome, "outcome")
        usable = rows.select(pl.all_horizontal(pl.col(source.keys(shared)).is_not_null())).to_series()
        raw, rows, levels = raw.filter(usable), rows.filter(usable), []
        for tables, column in zip(exposures, columns, strict=True):
            level = labels.found(pl.col(source.key(column)), tables.rows)
            level = level.replace_strict(tables.rows, range(len(tables.rows)), default=-1, return_dtype=pl.Int64)
            levels.append(values.exposure_labels(source, raw, tables.exposure).select(level).to_series().to_numpy())
        names, position = axis(rows, source.keys(spec.by))
        group = names.replace_strict(groups, np.arange(len(groups)), default=-1).to_numpy()[position]
        return cls(rows, group, rows[source.key(spec.outcome.column)].to_numpy(), levels)


def by_outcome(source: Source, dataset: Dataset) -> tuple[Tables, ...]:
    """A table for each pair, whose strata are the outcome's values. There are none if they would be too many."""
    exposures = [tables for tables in dataset.exposures if not tables.crosses]
    levels = sum(len(tables.rows) for tables in exposures)
    if len(exposures) > _MOST_EXPOSURES or len(dataset.groups) * levels**2 > MOST_CELLS:
        return ()
    own, found = _Subjects.read(source, dataset.groups, exposures), []
    for (first, row), (second, across) in combinations(zip(exposures, own.levels, strict=True), 2):
        counts = zeros(len(dataset.groups), len(first.columns), len(first.rows), len(second.rows))
        both = (row >= 0) & (across >= 0)
        index = own.group[both], own.event[both], row[both], across[both]
        np.add.at(counts, index, own.rows["subjects"].to_numpy()[both])
        found.append(Tables(first.exposure, second.exposure, first.rows, second.rows, counts, first.columns))
    return tuple(found)


def interactions(
    source: Source, dataset: Dataset, row_counts: Sequence[RowCounts]
) -> Iterator[tuple[Tables, RowCounts]]:
    """A joint exposure for each of the config's pairs, within the strata other than the two themselves."""
    spec, at = source.spec, {tables.exposure: position for position, tables in enumerate(dataset.exposures)}
    for number, names in enumerate(spec.interactions):
        first, second = (dataset.exposures[at[name]] for name in names)
        if (levels := len(first.rows) * len(second.rows)) > MOST_LEVELS:
            message = f"Together these have {levels:,} levels, and the most is {MOST_LEVELS}. Merge some."
            raise SettingError(message, "interactions", number)
        own = _Subjects.read(source, dataset.groups, [first, second])
        row, across = own.levels
        both, columns = (row >= 0) & (across >= 0), [spec.column_of(name) for name in names]
        alone = row_counts[at[first.exposure]]
        lost = own.rows.filter((row >= 0) & (across < 0))
        left_out = LeftOut(alone.left_out, alone.subjects_left_out, alone.written)
        left_out = left_out.missing(source, columns[1], *flow.totals(lost))
        if (rows := own.rows.filter(both)).is_empty():
            raise left_out.refuse_all(source)
        strata, stratum = axis(rows, source.keys([each for each in spec.strata if each not in map(shown, columns)]))
        counts = zeros(len(dataset.groups), len(strata), len(first.rows), len(second.rows), len(first.columns))
        index = own.group[both], stratum, row[both], across[both], own.event[both]
        np.add.at(counts, index, rows["subjects"].to_numpy())
        tables = joint(replace(second, strata=tuple(strata)), names, first.rows, counts)
        yield tables, left_out.beside(tables.exposure, *flow.totals(rows))


def joint(second: Tables, names: Sequence[str], first_levels: tuple[str, ...], counts: NDArray[Any]) -> Tables:
    """From counts of shape `(groups, strata, first's levels, second's levels, columns)`."""
    rows = tuple(f"{names[0]} {own}, {names[1]} {other}" for own, other in product(first_levels, second.rows))
    counts = counts.reshape(*counts.shape[:2], len(rows), -1)
    return Tables(
        JOINED.join(names), second.outcome, rows, second.columns, counts, second.strata, crosses=len(first_levels)
    )
