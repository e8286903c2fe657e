"""Finding one row of a results table, and the steps that computed it."""

from pathlib import PurePosixPath
from typing import Any

import polars as pl

from fourfold.errors import InputError
from fourfold.pipeline.stages import results_files
from fourfold.simulation.study_table import steps_of_row
from fourfold.store.history import PastRun
from fourfold.store.records import upgraded_settings
from fourfold.store.runs import RunStep

_FIRST_ROW = 2
"""The number of a table's first row of values. As in a spreadsheet, the header is row 1."""


def trace(past: PastRun, table_step: RunStep, file: str, row_number: int) -> tuple[dict[str, Any], list[RunStep]]:
    """Return the values by column in one row of a results file, and the steps that computed that row.

    `file` is the path under `results/` of one of the outputs of `table_step`. Raise `InputError` if it is no table of
    results, or has no such row.
    """
    table = str(PurePosixPath(file).with_suffix(""))
    if table_step.stage != "aggregate" or f"{table}.parquet" not in table_step.outputs:
        raise InputError(
            "Only a row of estimates, strata, calibration, a study or a calculation can be traced. Audit it as a whole."
        )
    rows = results_files.scan(past.store.open(table_step.outputs[f"{table}.parquet"]))
    last_number = rows.select(pl.len()).collect().item() + _FIRST_ROW - 1
    if not _FIRST_ROW <= row_number <= last_number:
        raise InputError(f"{file} has rows {_FIRST_ROW} to {last_number:,}, counting the header as 1.")
    position = row_number - _FIRST_ROW
    row = rows.slice(position, 1).collect().row(0, named=True)
    if not table_step.subject:
        # Two analyses can share a step's key, so the row's analysis is matched too.
        entry = f"analyses.{row['analysis']}"
        return row, [step for step in past.steps.values() if step.key == row["step"] and step.subject == entry]

    settings = upgraded_settings(past.record(table_step).settings)
    parts = [past.steps[step_id] for step_id in table_step.needs]
    if table != settings["file"]:  # It is a comparison with printed figures, which the table's own step makes.
        return row, [table_step]
    match settings["parts"]:
        case "sums":
            return row, [parts[part] for part in steps_of_row(settings["index"], row)]
        case "row":
            return row, [parts[position]]
    return row, parts
