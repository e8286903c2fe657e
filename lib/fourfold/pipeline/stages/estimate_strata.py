"""Apply a crude method within each stratum of one analysis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from fourfold.core.tables import UNSTRATIFIED, Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import calls
from fourfold.pipeline.stages.estimate import estimates
from fourfold.pipeline.stages.results_files import to_parquet


def compute(work: Work) -> Outputs:
    """Return the estimates within the strata of each of the step's exposures, as Parquet."""
    dataset = codec.from_bytes(work.read("tables"))
    parts = (within_strata(dataset, position, work.settings) for position in work.settings["exposures"])
    return {"estimates": to_parquet(pl.concat(parts))}


def within_strata(dataset: Dataset, position: int, settings: Mapping[str, Any]) -> pl.DataFrame:
    """Return the estimates within each stratum, for the exposure at this position in the dataset.

    There is a row for each group, stratum and contrast, except where a group's stratum has no counts. The columns are
    those of `estimates` without `p_adjusted`, and with `stratum` and `stratum_number`.
    """
    tables = dataset.exposures[position]
    group, stratum = np.nonzero(tables.counts.any(axis=(2, 3)))
    # Each stratum of each group is estimated as if it were a group of its own.
    apart = replace(tables, counts=tables.counts[group, stratum, None], strata=UNSTRATIFIED)
    as_groups = Dataset(dataset.groups.gather(group), (apart,))
    rows = estimates(as_groups, list(calls(as_groups, {**settings, "exposures": [0]})), settings)
    table_of_row = rows["group_number"].to_numpy()
    return rows.drop("p_adjusted").with_columns(
        exposure_number=pl.lit(position, pl.Int32),
        group_number=group[table_of_row],
        stratum_number=stratum[table_of_row],
        stratum=pl.Series(tables.stratum_labels).gather(stratum[table_of_row]),
    )
