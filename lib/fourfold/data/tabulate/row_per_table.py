"""Tabulate a file with a row per table, and a column for each cell, or for each group's events and its total."""

from dataclasses import replace

import polars as pl

from fourfold.core.tables import Dataset, RowCounts
from fourfold.data.checks import count_checks
from fourfold.data.recode import values
from fourfold.data.recode.source import Source
from fourfold.data.tabulate import person_time
from fourfold.data.tabulate.axes import group_axis, stratum_axis, zeros
from fourfold.data.tabulate.flow import Kept, shared_columns, subject_columns
from fourfold.data.tabulate.typed import with_config_labels
from fourfold.errors import InputError


def tabulate(source: Source, kept: Kept) -> tuple[Dataset, RowCounts]:
    """Return the tables of a file with a row per table, and the numbers of rows that were read and left out.

    The groups and strata of `kept` must have been converted. A row with a missing value is left out. Raise if two rows
    have the same group and stratum, or if a row has more events than subjects.
    """
    spec = source.spec
    kept = replace(kept, rows=_with_cells_converted(source, kept.rows))
    kept = kept.complete(source, [*spec.cell_columns, *shared_columns(spec)])
    count_checks.check_cells(source, kept.rows)
    rows = _with_non_events(source, kept.rows)
    groups, group = group_axis(rows, source.keys(spec.by))
    strata, stratum = stratum_axis(rows, source.keys(spec.strata))
    counts = zeros(len(groups), len(strata), len(spec.cell_columns))
    counts = counts.astype(spec.design.row_meaning.number_type, copy=False)
    _refuse_repeats(source, rows.with_columns(table=group * len(strata) + stratum))
    counts[group, stratum] = rows.select(source.keys(spec.cell_columns)).to_numpy()
    tables = with_config_labels(spec, counts.reshape(len(groups), len(strata), *spec.shape[1:]), strata)
    tables = replace(tables, stratum_factors=tuple(spec.strata))
    return Dataset(groups, (tables,)), kept.row_counts(tables.exposure)


def _with_cells_converted(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with their cells as counts or times, and with the number of `subjects` in each."""
    spec = source.spec
    for column in spec.cell_columns:
        if column in spec.time_columns:
            rows = person_time.times(source, rows, column)
        else:
            rows = values.counts(source, rows, column)
    for events_column, time_column in zip(spec.count_columns, spec.time_columns, strict=False):
        person_time.refuse_events_in_no_time(source, rows, pl.col(source.key(events_column)), time_column)
    return rows.with_columns(subjects=pl.col("rows") * pl.sum_horizontal(source.keys(subject_columns(spec))))


def _with_non_events(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with any group's total replaced by its subjects without the event. Raise if that is below 0."""
    cells = source.spec.cells
    if isinstance(cells, list):
        return rows
    for events_column, total_column in zip(cells.events, cells.totals, strict=False):
        non_events = pl.col(source.key(total_column)) - pl.col(source.key(events_column))
        impossible = rows.filter(non_events < 0)
        if impossible.height:
            complaint = f'is more events than "{total_column}" has subjects. Correct the row.'
            raise source.error(impossible, events_column, complaint)
        rows = rows.with_columns(non_events.alias(source.key(total_column)))
    return rows


def _refuse_repeats(source: Source, rows: pl.DataFrame) -> None:
    """Raise if two rows have one `table` number. Adding them up could hide a duplicate, or confounding."""
    if rows["table"].n_unique() == rows["rows"].sum():
        return
    repeated = rows.filter(pl.sum("rows").over("table") > 1)
    keys = source.keys([*source.spec.by, *source.spec.strata])
    line, *labels = repeated.sort("line").select("line", *keys).row(0)
    which = f' for "{", ".join(labels)}"' if labels else ""
    raise InputError(
        f"{source.spec.data}, {source.reader.unit} {line}: this is one of several tables{which}. "
        "Name the columns that tell them apart: in by for separate results, or in strata to combine them."
    )
