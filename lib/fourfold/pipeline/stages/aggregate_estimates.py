"""Gather every method's rows into `results/estimates`."""

import polars as pl

from fourfold.pipeline.stages import Outputs, Work, results_files
from fourfold.pipeline.stages.results_files import COUNTS, NUMBERS, ROW_LABELS, ROW_ORDER, gathered, scan
from fourfold.pipeline.stages.workbook import workbook

SCHEMA = pl.Schema(
    dict.fromkeys(ROW_LABELS, pl.String)
    | NUMBERS
    | {"note": pl.String, "step": pl.String, "p_adjusted": pl.Float64}
    | COUNTS
)


def compute(work: Work) -> Outputs:
    """Return the files of `results/estimates`: CSV, Parquet and an Excel workbook."""
    name = work.settings["file"]
    outputs = results_files.write(name, gathered(work, SCHEMA, ROW_ORDER), work.scratch)
    return outputs | {f"{name}.xlsx": workbook(name, scan(outputs[f"{name}.parquet"]))}
