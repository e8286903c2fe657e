"""Make an analysis's count tables from its settings and its file, by choosing the function for the data's shape."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from fourfold.config.data import DataSpec
from fourfold.core.tables import Dataset, RowCounts, Tables
from fourfold.data.checks import count_checks, merged_labels, sum_rows
from fourfold.data.recode.source import Source, Warn, open_source
from fourfold.data.recode.variables import RecodedReader
from fourfold.data.tabulate import cross_table, crossing, events, exposures, matched_sets, person_time, row_per_table
from fourfold.data.tabulate.flow import Kept, LeftOut, read_shared, shared_columns
from fourfold.data.tabulate.typed import typed_tables

Ingested = tuple[Dataset, tuple[RowCounts, ...]]
"""The count tables, and for each exposure how many rows were read and left out."""


def _ignore_warning(_kind: str, _text: str) -> None:
    """Do nothing, in a pass over a file whose warnings another pass gives."""


def check_columns(spec: DataSpec, path: Path | None) -> None:
    """Raise `SettingError` unless the file has the analysis's columns. Of a long file, only the top is read."""
    if spec.data:
        _open(spec, path, _ignore_warning)


def ingest(spec: DataSpec, path: Path | None, warn: Warn = _ignore_warning) -> Ingested:
    """Return an analysis's tables and, for a file, what became of its rows. `path` is where `spec.data` is found.

    The second part has, for each exposure, the numbers of rows and subjects that were read and left out. It is empty
    for counts that are typed in the config. `warn` is called with each warning's kind and text, and a fault in the data
    raises `InputError`.
    """
    if spec.data:
        recoded = _open(spec, path, warn)
        dataset, row_counts = _read(recoded)
        recoded.warn()
        merged_labels.check(recoded)
        all_tables = [_with_row_starts(recoded, tables) for tables in dataset.exposures]
    else:
        dataset, row_counts = Dataset(pl.Series([""]), typed_tables(spec)), ()
        all_tables = list(dataset.exposures)
    return replace(dataset, exposures=tuple(_with_settings(spec, tables) for tables in all_tables)), row_counts


def ingest_pairs(spec: DataSpec, path: Path, dataset: Dataset) -> Dataset:
    """Return a table of each exposure against each other one, if they are few, within each value of the outcome.

    The file has a row per person or per count, and `dataset` is what `ingest` made of it.
    """
    source = _open(spec, path, _ignore_warning).source
    return replace(dataset, exposures=crossing.pairs_by_outcome(source, dataset))


def _open(spec: DataSpec, path: Path | None, warn: Warn) -> RecodedReader:
    """Open the analysis's file, to be read as its eligible rows with their variables."""
    if path is None:
        raise TypeError("An analysis of a file needs its path.")
    if spec.cross_table:
        return RecodedReader(cross_table.open_cross_table(spec, spec.cross_table, path, warn))
    return RecodedReader(open_source(spec, path, warn))


def _read(recoded: RecodedReader) -> Ingested:
    """Check an open file's counts, and return its tables with each exposure's numbers of rows read and left out."""
    # In these settings, a value that the config named by its code has the name of its value label.
    source, spec = recoded.source, recoded.spec
    has_exposures = bool(spec.outcome_column and spec.exposures)
    if has_exposures:
        other_columns = [*(event.column for _, event in spec.event_columns()), *shared_columns(spec)]
        rows = source.rows_by_exposure(other_columns, [spec.column_of(name) for name in spec.exposures])
    else:
        rows = source.distinct_rows(list(source.positions))
    # Before the values are read, since a total would otherwise be taken for a third outcome.
    _check_counts(recoded)
    not_eligible = LeftOut.by_where(recoded)
    if has_exposures:
        return _tabulate_exposures(source, rows, not_eligible)
    dataset, row_counts = _tabulate_one_table(source, Kept(read_shared(source, rows), not_eligible))
    return dataset, (row_counts,)


def _check_counts(recoded: RecodedReader) -> None:
    """Look for totals in a file of counts, and for a forgotten column of counts in any other. Skip matched sets.

    A total that would certainly be counted twice is an error, and any other finding is a warning.
    """
    spec = recoded.spec
    if spec.set or (spec.cross_table and matched_sets.is_matched(spec.design)):
        return
    if spec.count_columns:
        sum_rows.check(recoded)
    else:
        count_checks.check_count(recoded)


def _tabulate_exposures(source: Source, rows: pl.DataFrame, not_eligible: LeftOut) -> Ingested:
    """Tabulate each of the config's exposures, and then each pair of them under `interactions`."""
    dataset, row_counts = exposures.tabulate(source, rows, not_eligible)
    all_tables, all_row_counts = list(dataset.exposures), list(row_counts)
    # This reads the file again, and its warnings have been given.
    for tables, joint_row_counts in crossing.interactions(replace(source, warn=_ignore_warning), dataset, row_counts):
        all_tables.append(tables)
        all_row_counts.append(joint_row_counts)
    return replace(dataset, exposures=tuple(all_tables)), tuple(all_row_counts)


def _tabulate_one_table(source: Source, kept: Kept) -> tuple[Dataset, RowCounts]:
    """Tabulate a file that gives one table for each group and stratum, by the roles that the config gives columns."""
    spec = source.spec
    if spec.outcome_column:
        return events.one_group(source, kept)
    if spec.fallible and spec.reference:
        return events.double_sample(source, kept, spec.fallible, spec.reference)
    if spec.first and spec.second:
        second_may_happen_alone = (False, True) in spec.design.event_cells
        if second_may_happen_alone:
            return events.two_events(source, kept, spec.first, spec.second)
        return events.structural_zero(source, kept, spec.first, spec.second)
    if spec.cross_table:
        return cross_table.tabulate_pairs(source, kept)
    return row_per_table.tabulate(source, kept)


def _with_row_starts(recoded: RecodedReader, tables: Tables) -> Tables:
    """Return the tables with their rows' lower bounds, if the rows are labelled as the intervals of a cut.

    Other tables, and those that cross two exposures, are returned unchanged. A row that is no interval gets "".
    """
    spec = recoded.spec
    if tables.exposure not in spec.exposures or tables.first_exposure_level_count:
        return tables
    column = spec.column_of(tables.exposure)
    variable = spec.variables.get(column)
    if variable is None or not variable.cut or variable.levels:
        return tables
    intervals = recoded.intervals(column)
    start_of = dict(zip(intervals.labels, intervals.starts, strict=True))
    return replace(tables, row_starts=tuple(start_of.get(level, "") for level in tables.rows))


def _with_settings(spec: DataSpec, tables: Tables) -> Tables:
    """Return the tables with the config's names for the outcome and for time, and its standard population and rates.

    Raise if a standard does not fit the tables' strata.
    """
    columns = (tables.columns[0], spec.labels.time) if spec.labels.time else tables.columns
    tables = replace(tables, outcome=spec.labels.outcome or tables.outcome, columns=columns)
    return person_time.with_standards(spec, tables)
