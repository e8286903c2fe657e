"""Read an analysis's data into its count tables."""

import json
from typing import Any

from fourfold.config.data import DataSpec
from fourfold.core.tables import RowCounts, Tables
from fourfold.data import codec
from fourfold.data.tabulate.flow import what_is_lost
from fourfold.data.tabulate.ingest import ingest, ingest_pairs
from fourfold.pipeline.stages import Outputs, Work
from fourfold.wording import by_kind


def compute(work: Work) -> Outputs:
    """Return the `tables`, an `outline` of them for the planner, and any `warnings` about the file.

    Where a method takes the exposures to be independent, `pairs` has the tables of each exposure by each other.
    """
    spec = DataSpec.model_validate(json.loads(work.settings["ordered"]))
    warnings: list[tuple[str, str]] = []

    def warn(kind: str, text: str) -> None:
        warnings.append((kind, text))

    dataset, row_counts = ingest(spec, work.path("data") if spec.data else None, warn)
    for counts in row_counts:
        lost = what_is_lost(counts, spec.unit)
        if lost:
            warn("Rows left out", f"For {counts.exposure}, {lost}" if len(row_counts) > 1 else lost)
    by_exposure = {rows.exposure: rows for rows in row_counts}
    outline = [_outline(tables, by_exposure.get(tables.exposure), spec.unit) for tables in dataset.exposures]
    outputs: Outputs = {"tables": codec.to_bytes(dataset), "outline": json.dumps(outline, sort_keys=True).encode()}
    if spec.data:
        outputs["warnings"] = json.dumps(by_kind(warnings)).encode()
    if work.settings.get("pairs"):
        outputs["pairs"] = codec.to_bytes(ingest_pairs(spec, work.path("data"), dataset))
    return outputs


def _outline(tables: Tables, rows: RowCounts | None, unit: str) -> dict[str, Any]:
    """Return the shape of an exposure's tables and what became of the file's rows, without the counts themselves.

    It also gives the exposure's name, the `unit`, and whether the tables are pairs, ordered or crossed. If `rows` is
    None, the numbers of rows and subjects read are None, and nothing is listed as left out.
    """
    return {
        "exposure": tables.exposure,
        "shape": tables.counts.shape,
        "pairs": tables.pairs() is not None,
        "ordered": tables.ordered,
        "crossed": tables.first_exposure_level_count > 0,
        "rows_read": rows.read if rows else None,
        "left_out": rows.left_out if rows else {},
        "unit": unit,
        "subjects_read": rows.subjects_read if rows else None,
        "subjects_left_out": rows.subjects_left_out if rows else {},
    }
