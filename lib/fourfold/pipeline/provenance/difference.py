"""`fourfold diff`: which inputs changed between two runs, and which numbers moved."""

from typing import Any

import polars as pl

from fourfold.pipeline.stages import results_files
from fourfold.pipeline.stages.results_files import ROW_LABELS
from fourfold.store import changes, history
from fourfold.store.history import Past

MOST_LISTED = 10_000


def difference(old: Past, new: Past) -> dict[str, Any]:
    before, after = old.run.outputs, new.run.outputs
    changed = [name for name in after if name in before and before[name] != after[name]]
    return {
        "runs": [old.run.run, new.run.run],
        "inputs": [{"change": change, "affects": list(entries)} for change, entries in _inputs(old, new).items()],
        "files": {"added": sorted(after.keys() - before), "removed": sorted(before.keys() - after), "changed": changed},
        "tables": {
            name.removesuffix(".parquet"): _moved(*(_read(past, name) for past in (old, new)))
            for name in changed
            if name.endswith(".parquet")
        },
    }


def _inputs(old: Past, new: Past) -> dict[str, dict[str, None]]:
    """Each change, with the config entries that it affected."""
    found: dict[str, dict[str, None]] = {}
    for step in {**old.steps, **new.steps}.values():
        before, after = old.steps.get(step.id), new.steps.get(step.id)
        if before is None or after is None:
            reasons = [f"{step.stage} steps {'added' if after else 'removed'}"]
        elif before.key == after.key:
            continue
        else:
            first, second = old.record(before), new.record(after)
            reasons = changes.in_files(before.files, after.files)
            if first.code != second.code:
                reasons += changes.in_code(
                    *(history.read_code_manifest(old.store, record.code) for record in (first, second))
                )
            if step.stage != "aggregate":  # its settings only list the steps before it
                reasons += changes.in_settings(first.settings, second.settings)
        for reason in reasons:
            found.setdefault(reason, {})[step.subject or step.name] = None
    return found


def _read(past: Past, name: str) -> pl.LazyFrame:
    return results_files.scan(past.store.open(past.run.outputs[name])).drop("step", strict=False)


def _moved(old: pl.LazyFrame, new: pl.LazyFrame) -> dict[str, Any]:
    """The differences between two versions of a table. Rows are matched by their labels, or else by position."""
    before, after = old.collect_schema(), new.collect_schema()
    shared = [name for name in after if before.get(name) == after[name]]
    if "analysis" in shared:
        keys = list(ROW_LABELS)
    elif "measure" in shared and before.names() == after.names() == shared:
        keys = shared[: shared.index("measure") + 1]
    else:
        keys = ["row"]
    old, new = old.with_row_index("row", 2), new.with_row_index("row", 2)
    fields = [name for name in shared if name not in keys]
    both = new.join(old, on=keys, suffix=" before", nulls_equal=True)
    moved = both.filter(
        pl.any_horizontal(False, *(pl.col(name).ne_missing(pl.col(f"{name} before")) for name in fields))
    )
    listed = [
        {
            "row": {key: row[key] for key in keys if row[key] not in ("", None)},
            "fields": {
                name: [row[f"{name} before"], row[name]]
                for name in fields
                if repr(row[f"{name} before"]) != repr(row[name])
            },
        }
        for row in moved.sort("row").head(MOST_LISTED).collect().iter_rows(named=True)
    ]
    matched = _count(both)
    return {"added": _count(new) - matched, "removed": _count(old) - matched, "moved": _count(moved), "rows": listed}


def _count(rows: pl.LazyFrame) -> int:
    return int(rows.select(pl.len()).collect().item())
