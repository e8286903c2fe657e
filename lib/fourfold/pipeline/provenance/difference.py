"""`fourfold diff`: which inputs changed between two runs, and which numbers moved."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fourfold.pipeline.stages import results_files
from fourfold.pipeline.stages.results_files import ROW_LABELS
from fourfold.store import changes, history
from fourfold.store.history import PastRun
from fourfold.store.runs import RunStep

_MOST_LISTED_ROWS = 10_000
"""Of a table's rows whose numbers moved, this many are listed. All are counted."""
_OLD_SUFFIX = " before"
"""Where a table's two versions are joined, this follows the names of the old version's columns."""


def difference(old: PastRun, new: PastRun, *, briefly: bool) -> dict[str, Any]:
    """Return, as values for JSON, how two runs differ in their inputs, their results files and their tables' rows.

    The dict has the two `runs`' ids, the changes of `inputs`, the names of the `files` that were added, removed and
    changed, and in `tables` a comparison of the rows of each changed Parquet table. With `briefly`, many changes to
    Fourfold's own code are given as one, and the report's settings are not compared across versions.
    """
    old_files = old.run.outputs
    new_files = new.run.outputs
    changed_files = [name for name in new_files if name in old_files and old_files[name] != new_files[name]]
    tables = {}
    for name in changed_files:
        if name.endswith(".parquet"):
            tables[name.removesuffix(".parquet")] = _compare_tables(_scan_table(old, name), _scan_table(new, name))
    return {
        "runs": [old.run.run, new.run.run],
        "inputs": _changed_inputs(old, new, briefly=briefly),
        "files": {
            "added": sorted(new_files.keys() - old_files),
            "removed": sorted(old_files.keys() - new_files),
            "changed": changed_files,
        },
        "tables": tables,
        "missing": [old.run.missing, new.run.missing],
    }


def _changed_inputs(old: PastRun, new: PastRun, *, briefly: bool) -> list[dict[str, Any]]:
    """Return each `change` of a raw file, code or setting between two runs, with the config entries it `affects`."""
    entries_by_change: dict[str, list[str]] = {}
    for step in (old.steps | new.steps).values():
        for change in _changes_of_step(step, old, new, briefly=briefly):
            entries_by_change.setdefault(change, []).append(step.subject or step.name)
    return [
        {"change": change, "affects": list(dict.fromkeys(entries))} for change, entries in entries_by_change.items()
    ]


def _changes_of_step(step: RunStep, old: PastRun, new: PastRun, *, briefly: bool) -> list[str]:
    """Return a phrase for each way in which the step with this id differs between two runs, its inputs aside."""
    if step.subject in old.run.missing or step.subject in new.run.missing:
        return []  # One run has nothing to compare, which is no change of an input.
    if step.id not in old.steps:
        return [f"{step.stage} steps added"]
    if step.id not in new.steps:
        return [f"{step.stage} steps removed"]
    old_step = old.steps[step.id]
    new_step = new.steps[step.id]
    if old_step.key == new_step.key:
        return []
    old_record = old.record(old_step)
    new_record = new.record(new_step)
    phrases = changes.in_files(old_step.files, new_step.files)
    if old_record.code != new_record.code:
        old_code = history.read_code_manifest(old.store, old_record.code)
        new_code = history.read_code_manifest(new.store, new_record.code)
        phrases += changes.in_code(old_code, new_code, briefly=briefly)
    # The settings of an aggregate only list the steps before it, and each version has its own for the report.
    is_report_of_other_version = briefly and step.stage == "report" and old.run.version != new.run.version
    if step.stage != "aggregate" and not is_report_of_other_version:
        phrases += changes.in_settings(old_record.settings, new_record.settings)
    return phrases


def _scan_table(past: PastRun, name: str) -> pl.LazyFrame:
    """Return one of a run's Parquet results without its column of steps' keys, which can change when no number does."""
    return results_files.scan(past.store.open(past.run.outputs[name])).drop("step", strict=False)


def _compare_tables(old: pl.LazyFrame, new: pl.LazyFrame) -> dict[str, Any]:
    """Return how many rows were `added`, `removed` and `moved` between two versions of a table, and the moved `rows`.

    Rows are matched by their labels, or else by their position. A row has "moved" if a value has changed in a column
    that both versions have with the same type. Only the first `_MOST_LISTED_ROWS` such rows are listed.
    """
    old_schema = old.collect_schema()
    new_schema = new.collect_schema()
    shared_columns = [name for name in new_schema if old_schema.get(name) == new_schema[name]]
    has_same_columns = old_schema.names() == new_schema.names() == shared_columns
    keys = _matching_columns(shared_columns, has_same_columns=has_same_columns)
    value_columns = [name for name in shared_columns if name not in keys]

    # Rows are numbered as in a spreadsheet, whose header is row 1.
    old = old.with_row_index("row", 2)
    new = new.with_row_index("row", 2)
    matched = new.join(old, on=keys, suffix=_OLD_SUFFIX, nulls_equal=True)
    value_differs = [pl.col(name).ne_missing(pl.col(name + _OLD_SUFFIX)) for name in value_columns]
    moved = matched.filter(pl.any_horizontal(False, *value_differs))
    listed_rows = moved.sort("row").head(_MOST_LISTED_ROWS).collect().iter_rows(named=True)
    matched_count = _row_count(matched)
    return {
        "added": _row_count(new) - matched_count,
        "removed": _row_count(old) - matched_count,
        "moved": _row_count(moved),
        "rows": [_describe_moved_row(row, keys, value_columns) for row in listed_rows],
    }


def _matching_columns(shared_columns: list[str], *, has_same_columns: bool) -> list[str]:
    """Return the columns by which to match the rows of a table's two versions: their labels, or else their number."""
    if "analysis" in shared_columns:
        return [name for name in (*ROW_LABELS, "stratum") if name in shared_columns]
    if "measure" in shared_columns and has_same_columns:  # A study's labels are its columns up to the measure.
        return shared_columns[: shared_columns.index("measure") + 1]
    return ["row"]


def _describe_moved_row(row: Mapping[str, Any], keys: Sequence[str], value_columns: Sequence[str]) -> dict[str, Any]:
    """Return `{"row": labels, "fields": {column: [old, new]}}` for the values that changed in one row of a table.

    `row` holds both versions, the old one under names that end in `_OLD_SUFFIX`. The labels are its `keys` that are not
    empty.
    """
    labels = {key: row[key] for key in keys if row[key] not in ("", None)}
    fields = {}
    for name in value_columns:
        old_value = row[name + _OLD_SUFFIX]
        new_value = row[name]
        if repr(old_value) != repr(new_value):  # By repr, so that NaN equals NaN.
            fields[name] = [old_value, new_value]
    return {"row": labels, "fields": fields}


def _row_count(table: pl.LazyFrame) -> int:
    """Return the number of rows in a table."""
    return int(table.select(pl.len()).collect().item())
