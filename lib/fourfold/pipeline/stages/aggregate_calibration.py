"""Gather every method's calibration into `results/calibration` in the order of the estimates."""

import json
from collections.abc import Iterator

import polars as pl

from fourfold.pipeline.stages import Outputs, Work, results_files
from fourfold.pipeline.stages.results_files import ROW_LABELS

_NUMBERS = ("level", "coverage", "worst_coverage", "size", "worst_size", "undefined", "mcse")
SCHEMA = pl.Schema(
    {
        **dict.fromkeys(ROW_LABELS, pl.String()),
        **dict.fromkeys(_NUMBERS, pl.Float64()),
        "engine": pl.String(),
        "replicates": pl.Int64(),
        "flagged": pl.Boolean(),
        "note": pl.String(),
        "step": pl.String(),
        **dict.fromkeys(("coverage_overall", "size_overall", "miss_below", "miss_above"), pl.Float64()),
    }
)


def compute(work: Work) -> Outputs:
    """Return the files of `results/calibration`."""
    return results_files.write(work.settings["file"], _tables_by_analysis(work), work.scratch)


def _tables_by_analysis(work: Work) -> Iterator[pl.DataFrame]:
    """Yield the sorted rows of each analysis that has any, or one empty table if nothing was calibrated.

    An analysis's rows are one table, sorted by their `place`. Each gains the analysis's name and its step's key.
    """
    if not work.inputs:
        yield SCHEMA.to_frame()
    for analysis in work.settings["analyses"]:
        rows = []
        for key in analysis["steps"]:
            rows += [row | {"analysis": analysis["name"], "step": key} for row in json.loads(work.read(key))]
        if rows:
            yield pl.DataFrame(sorted(rows, key=lambda row: row["place"]), schema=SCHEMA)
