"""Write the results table of a study, a planning formula or a search for sample sizes."""

import json

import polars as pl

from fourfold.pipeline.stages import Outputs, Work, results_files
from fourfold.simulation.printed import compare
from fourfold.simulation.study_table import summarize


def compute(work: Work) -> Outputs:
    """Return the results table's files, and those of its comparison with a publication's figures if there is one."""
    table = _table(work)
    outputs = results_files.write(work.settings["file"], [table], work.scratch)
    printed = work.settings.get("printed")
    if printed:
        comparison = compare(table, work.read("printed"), name=printed["name"], replicates=printed["replicates"])
        outputs |= results_files.write(printed["file"], [comparison], work.scratch)
    return outputs


def _table(work: Work) -> pl.DataFrame:
    """Return the table that the step's numbered inputs make: a study's sums, a search's rows, or a formula's table."""
    roles = sorted(filter(str.isdecimal, work.inputs), key=int)
    parts = [work.read(role) for role in roles]
    match work.settings["parts"]:
        case "sums":
            return summarize(work.settings["index"], parts)
        case "row":
            rows = pl.DataFrame([json.loads(part) for part in parts], infer_schema_length=None)
            return rows.cast({pl.Null: pl.Float64})
    return pl.read_parquet(parts[0])
