"""From the settings and stored inputs of the report's steps to the objects that the report takes."""

import json
from dataclasses import replace
from typing import Any

from fourfold.core import registry
from fourfold.core.tables import Tables
from fourfold.data import codec
from fourfold.pipeline.stages import Work
from fourfold.report.analysis import rates
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.applied import Applied
from fourfold.report.origin import Origin


def fields(described: dict[str, Any]) -> dict[str, Any]:
    """An entry's description, with objects in place of the names of its design and methods."""
    makers: dict[str, Any] = {"design": registry.design, "origin": lambda origin: Origin(**origin)}
    makers |= dict.fromkeys(("methods", "methods_within"), _applied)
    return described | {key: make(described[key]) for key, make in makers.items() if key in described}


def _applied(methods: list[dict[str, Any]]) -> tuple[Applied, ...]:
    return tuple(
        Applied(registry.method(each["id"]), {key: json.loads(text) for key, text in each["options"]}, each.get("case"))
        for each in methods
    )


def analysis(work: Work, described: dict[str, Any], **results: Any) -> Analysis:
    dataset = codec.from_bytes(work.read(f"tables/{described['name']}"))
    exposures = map(_exposure, dataset.exposures, json.loads(work.read(f"outline/{described['name']}")))
    return rates.rescaled(Analysis(**fields(described), groups=dataset.groups, exposures=tuple(exposures), **results))


def _exposure(tables: Tables, outline: dict[str, Any]) -> Exposure:
    """Pairs are shown as the case's level by the control's, and larger sets as their subjects by level."""
    labels = tables.exposure, tables.outcome, tables.rows, tables.columns, tables.stratum_labels
    subjects = {key: outline[key] for key in ("subjects_read", "subjects_left_out", "unit", "crossed")}
    read = Exposure(*labels, tables.counts, outline["rows_read"], outline["left_out"], **subjects)
    if tables.weights is None:
        return read
    read = replace(read, strata=("",), sets=int(tables.weights.sum()))
    if (pairs := tables.pairs()) is None:
        return replace(read, counts=tables.crude()[:, None])
    return replace(read, columns=tables.rows, counts=pairs[:, None], pairs=True, event=tables.columns[0])
