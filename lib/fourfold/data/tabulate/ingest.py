"""From an analysis's settings and file to its count tables, with a function for each way that the data can come."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data import DataSpec, Event
from fourfold.core.tables import ONE_ROW, Dataset, RowCounts, Tables
from fourfold.data.checks import doubts, sum_rows
from fourfold.data.recode import values
from fourfold.data.recode.source import Source, Warn, open_source
from fourfold.data.recode.variables import Derived
from fourfold.data.tabulate import crossing, exposures, person_time
from fourfold.data.tabulate.axes import axis, from_pairs, zeros
from fourfold.data.tabulate.cross_table import PAIR_COLUMNS, open_cross_table
from fourfold.data.tabulate.flow import Kept, LeftOut, read_shared, shared_columns, subject_columns
from fourfold.errors import InputError

Ingested = tuple[Dataset, tuple[RowCounts, ...]]
"""The count tables, and for each exposure how many rows were read and left out."""


def _unheard(_kind: str, _text: str) -> None:
    """For a pass over a file whose warnings another pass gives."""


def check_columns(spec: DataSpec, path: Path | None) -> None:
    """Raise `SettingError` unless the file has the analysis's columns. Of a long file it reads the top."""
    if spec.data:
        _opened(spec, path, _unheard)


def ingest(spec: DataSpec, path: Path | None, warn: Warn = _unheard) -> Ingested:
    """The tables, and for a file what became of its rows. `path` is where `spec.data` is to be found."""
    if not spec.data:
        return _finished(spec, Dataset(pl.Series([""]), _typed_tables(spec))), ()
    derived = _opened(spec, path, warn)
    dataset, row_counts = _read(derived)
    derived.warn()
    return _finished(spec, dataset), row_counts


def _finished(spec: DataSpec, dataset: Dataset) -> Dataset:
    """With what the config says of the tables, however they came."""

    def finished(tables: Tables) -> Tables:
        columns = (tables.columns[0], spec.labels.time) if spec.labels.time else tables.columns
        tables = replace(tables, outcome=spec.labels.outcome or tables.outcome, columns=columns)
        return person_time.with_standards(spec, tables)

    return replace(dataset, exposures=tuple(map(finished, dataset.exposures)))


def ingest_pairs(spec: DataSpec, path: Path, dataset: Dataset) -> Dataset:
    """For an ingested file with a row per person or per count: a table for each pair of exposures, if they are few."""
    return replace(dataset, exposures=crossing.by_outcome(_opened(spec, path, _unheard).source, dataset))


def _opened(spec: DataSpec, path: Path | None, warn: Warn) -> Derived:
    if path is None:
        raise TypeError("An analysis of a file needs its path.")
    table = spec.cross_table
    return Derived(open_cross_table(spec, table, path, warn) if table else open_source(spec, path, warn))


def _read(derived: Derived) -> Ingested:
    # Here a value that was named by its code has the name of its value label.
    source, spec = derived.source, derived.spec
    own = [*(event.column for _, event in spec.event_columns()), *spec.cell_columns, *shared_columns(spec)]
    if spec.outcome_column and spec.exposures:
        rows = source.rows_by_exposure(own, [*map(spec.column_of, spec.exposures)])
    else:
        rows = source.distinct_rows(list(source.positions))
    # Before the values are read, since a sum would otherwise be taken for a third outcome.
    if spec.count_columns and not (spec.set or PAIR_COLUMNS[0] in source.positions):
        sum_rows.check(derived)
    elif not (spec.count_columns or spec.set):
        doubts.check_count(derived)
    excluded = LeftOut.by_where(derived)
    if spec.outcome_column and spec.exposures:
        dataset, row_counts = exposures.tabulate(source, rows, excluded)
        # This reads the file again, and its warnings have been given.
        joint = list(crossing.interactions(replace(source, warn=_unheard), dataset, row_counts))
        dataset = replace(dataset, exposures=(*dataset.exposures, *(tables for tables, _ in joint)))
        return dataset, (*row_counts, *(own for _, own in joint))
    kept = Kept(read_shared(source, rows), excluded)
    if spec.outcome_column:
        return _read_one_group(source, kept)
    if spec.fallible and spec.reference:
        return _read_double_sample(source, kept, spec.fallible, spec.reference)
    if spec.first and spec.second:
        read = _read_structural_zero if spec.design.second_needs_first else _read_two_events
        return read(source, kept, spec.first, spec.second)
    return _read_pairs(source, kept) if spec.cross_table else _read_cells(source, kept)


def _number_type(spec: DataSpec) -> type[np.number[Any]]:
    return np.float64 if spec.design.timed else np.int64


def _typed_tables(spec: DataSpec) -> tuple[Tables, ...]:
    if spec.tables:
        columns = tuple(spec.labels.columns) or spec.design.column_labels
        return tuple(
            Tables(name, spec.labels.outcome, tuple(rows), columns, np.array([[[*rows.values()]]], _number_type(spec)))
            for name, rows in spec.tables.items()
        )
    counts = np.array(spec.typed_counts, _number_type(spec))
    strata = spec.shape[0]
    numbered = [str(number + 1) if strata > 1 else "" for number in range(strata)]
    names = tuple(spec.labels.strata or (spec.design.row_labels(strata) if spec.interactions else numbered))
    tables = replace(_labelled(spec, counts.reshape(1, *spec.shape), names), scores=tuple(spec.scores))
    if not spec.interactions:
        return (tables,)
    (pair,) = spec.interactions
    joint = crossing.joint(replace(tables, strata=("",)), pair, names, tables.counts[:, None])
    return replace(tables, exposure=tables.exposure or pair[1]), joint


def _labelled(spec: DataSpec, counts: NDArray[Any], strata: tuple[str, ...]) -> Tables:
    """Counts of shape `(groups, strata, rows, columns)`, under the config's labels or the design's."""
    labels = spec.labels
    rows, columns = spec.design.default_labels(*spec.shape[1:])
    rows, columns = tuple(labels.rows) or rows, tuple(labels.columns) or columns
    if spec.design.in_sets:
        counts, weights = from_pairs(counts[:, 0])
        return Tables(labels.exposure, labels.outcome, rows, columns, counts, ("",) * weights.shape[1], weights)
    exposure, outcome = spec.design.variables if len(rows) > 1 else ("", "")
    return Tables(labels.exposure or exposure, labels.outcome or outcome, rows, columns, counts, strata)


def _read_cells(source: Source, kept: Kept) -> Ingested:
    """A file with a row per table, and a column per cell or per group's events and total."""
    spec, rows = source.spec, kept.rows
    for column in spec.cell_columns:
        rows = (person_time.times if column in spec.time_columns else values.counts)(source, rows, column)
    for events, time in zip(spec.count_columns, spec.time_columns, strict=False):
        person_time.refuse_events_in_no_time(source, rows, pl.col(source.key(events)), time)
    subjects = pl.col("rows") * pl.sum_horizontal(source.keys(subject_columns(spec)))
    kept = replace(kept, rows=rows.with_columns(subjects=subjects))
    kept = kept.complete(source, [*spec.cell_columns, *shared_columns(spec)])
    rows = kept.rows
    doubts.check_cells(source, rows)
    totals = [] if isinstance(spec.cells, list) else spec.cells.totals
    for events, total in zip(spec.cell_columns[::2], totals, strict=False):
        others = pl.col(source.key(total)) - pl.col(source.key(events))
        if (impossible := rows.filter(others < 0)).height:
            raise source.error(impossible, events, f'is more events than "{total}" has subjects. Correct the row.')
        rows = rows.with_columns(others)
    groups, group = axis(rows, source.keys(spec.by))
    strata, stratum = axis(rows, source.keys(spec.strata))
    counts = zeros(len(groups), len(strata), len(spec.cell_columns)).astype(_number_type(spec), copy=False)
    _refuse_repeats(source, rows.with_columns(table=group * len(strata) + stratum))
    counts[group, stratum] = rows.select(source.keys(spec.cell_columns)).to_numpy()
    tables = _labelled(spec, counts.reshape(len(groups), len(strata), *spec.shape[1:]), tuple(strata))
    return Dataset(groups, (tables,)), (kept.row_counts(tables.exposure),)


def _read_two_events(source: Source, kept: Kept, first: Event, second: Event) -> Ingested:
    """A row per person or per count, with two events that may each happen without the other."""
    rows, down = values.events(source, kept.rows, first, "first")
    rows, across = values.events(source, rows, second, "second")
    kept = replace(kept, rows=rows.with_columns(row=source.key(first.column), column=source.key(second.column)))
    blank = Tables(first.column, second.column, down, across, zeros(0))
    return _counted(source, kept, [first.column, second.column], blank)


def _read_structural_zero(source: Source, kept: Kept, first: Event, second: Event) -> Ingested:
    """A row per person or per count, with a second event that can only follow the first."""
    rows, (first_label, _) = values.events(source, kept.rows, first, "first")
    rows, (second_label, _) = values.events(source, rows, second, "second")
    no_first, no_second = pl.col(source.key(first.column)), pl.col(source.key(second.column))
    if (impossible := rows.filter(no_first == 1, no_second == 0, pl.col("subjects") > 0)).height:
        complaint = (
            f'is a second event, but "{first.column}" is not "{first_label}". In a structural-zero design the second '
            "cannot happen without the first. Correct the row, or choose another design."
        )
        shown = impossible.with_columns(pl.lit(second_label).alias(source.key(second.column)))
        raise source.error(shown, second.column, complaint)
    cell = pl.when(no_first == 1).then(2).otherwise(no_second)
    rows = rows.with_columns(cell.alias(source.key(second.column)), row=0, column=cell)
    outcome = f"{first.column}, then {second.column}"
    blank = Tables("", outcome, ONE_ROW, source.spec.design.column_labels, zeros(0))
    return _counted(source, replace(kept, rows=rows), [first.column, second.column], blank)


def _read_one_group(source: Source, kept: Kept) -> Ingested:
    """A row per person or per count, with an outcome and no exposure."""
    outcome, (rows, labels) = source.spec.outcome_column, exposures.read_outcome(source, kept.rows)
    kept = replace(kept, rows=rows.with_columns(row=0, column=source.key(outcome)))
    return _counted(source, kept, [outcome], Tables("", outcome, ONE_ROW, labels, zeros(0)))


def _read_double_sample(source: Source, kept: Kept, fallible: Event, reference: Event) -> Ingested:
    """A row per person or per count. A missing reference answer means that it was not asked for."""
    rows, answers = values.events(source, kept.rows, fallible, "fallible")
    rows, checks = values.events(source, rows, reference, "reference")
    rows = rows.with_columns(row=pl.col(source.key(reference.column)).fill_null(2), column=source.key(fallible.column))
    blank = Tables(
        reference.column, fallible.column, (*checks, source.spec.design.row_labels(3)[-1]), answers, zeros(0)
    )
    return _counted(source, replace(kept, rows=rows), [fallible.column], blank)


def _read_pairs(source: Source, kept: Kept) -> Ingested:
    """A cross-table of matched pairs. Its reader gives two rows per cell: the case's level and the control's."""
    [name] = source.spec.exposures
    column = source.spec.column_of(name)
    rows, levels = values.levels(source, values.exposure_labels(source, kept.rows, name), name)
    level, cell, member = source.keys([column, *PAIR_COLUMNS])
    cases, controls = (rows.filter(pl.col(member) == role).sort(cell) for role in ("case", "control"))
    cells = cases.with_columns(case=level, control=controls[level], pairs="subjects", subjects=2 * pl.col("subjects"))
    kept = replace(kept, rows=cells).without(source, column, pl.any_horizontal(pl.col("case", "control").is_null()))
    case, control, times = kept.rows.select("case", "control", "pairs").to_numpy().T
    pairs = zeros(1, len(levels), len(levels))
    np.add.at(pairs, (0, case, control), times)
    counts, weights = from_pairs(pairs)
    scores = tuple(source.spec.exposures[name].scores[::-1])
    tables = Tables(
        name, "", levels, source.spec.design.column_labels, counts, ("",) * weights.shape[1], weights, scores
    )
    return Dataset(pl.Series([""]), (tables,)), (kept.row_counts(name),)


def _refuse_repeats(source: Source, rows: pl.DataFrame) -> None:
    """Raise if two rows give the same table. Adding them up could hide a duplicate, or confounding."""
    if rows["table"].n_unique() < rows["rows"].sum():
        repeated = rows.filter(pl.sum("rows").over("table") > 1)
        keys = source.keys([*source.spec.by, *source.spec.strata])
        line, *labels = repeated.sort("line").select("line", *keys).row(0)
        which = f' for "{", ".join(labels)}"' if labels else ""
        raise InputError(
            f"{source.spec.data}, {source.reader.unit} {line}: this is one of several tables{which}. "
            "Name the columns that tell them apart: in by for separate results, or in strata to combine them."
        )


def _counted(source: Source, kept: Kept, needed: list[str], blank: Tables) -> Ingested:
    """Count rows by their `row` and `column` into `blank`, which has labels but no counts."""
    spec = source.spec
    kept = kept.complete(source, [*needed, *shared_columns(spec)])
    row, column, subjects = (kept.rows[name].to_numpy() for name in ("row", "column", "subjects"))
    (groups, group), (strata, stratum) = (axis(kept.rows, source.keys(own)) for own in (spec.by, spec.strata))
    doubts.check_group_sizes(source, group, subjects)
    doubts.check_stratum_sizes(source, spec.strata, stratum, subjects)
    shape = len(groups), len(strata), len(blank.rows)
    counts: NDArray[Any]
    if spec.time:
        each = person_time.events_per_row(source).alias("events"), pl.col(source.key(spec.time))
        events, time = kept.rows.select(amount * pl.col("rows") for amount in each)
        counts = person_time.added(shape, (group, stratum, row), events.to_numpy(), time.to_numpy())
    else:
        counts = zeros(*shape, len(blank.columns))
        np.add.at(counts, (group, stratum, row, column), subjects)
    return Dataset(groups, (replace(blank, counts=counts, strata=tuple(strata)),)), (kept.row_counts(blank.exposure),)
