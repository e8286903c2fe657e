"""Gather each stratum's own counts and estimates into `results/strata`."""

import polars as pl

from fourfold.pipeline.stages import Outputs, Work, results_files
from fourfold.pipeline.stages.results_files import COUNTS, NUMBERS, gathered

SCHEMA = pl.Schema(
    dict.fromkeys(("analysis", "group", "exposure", "contrast", "stratum", "estimand", "method"), pl.String)
    | COUNTS
    | NUMBERS
    | {"note": pl.String, "step": pl.String}
)


def compute(work: Work) -> Outputs:
    """Return the files of `results/strata`."""
    order = ("group_number", "exposure_number", "contrast_number", "stratum_number", "method_number")
    return results_files.write(work.settings["file"], gathered(work, SCHEMA, order), work.scratch)
