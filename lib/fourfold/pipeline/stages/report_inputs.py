"""Turn the settings and stored inputs of the report's steps into the objects that the report takes."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fourfold.core import registry
from fourfold.core.tables import Tables
from fourfold.data import codec
from fourfold.pipeline.stages import Work
from fourfold.pipeline.stages.results_files import scan_estimates
from fourfold.pipeline.stages.stored_estimates import read_contrasts
from fourfold.report.analysis import rates
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.applied import Applied
from fourfold.report.origin import Origin


def with_objects(description: Mapping[str, Any]) -> dict[str, Any]:
    """Return an entry's description with objects in place of its design's name, its methods' ids and its origin."""
    fields = dict(description)
    if "design" in fields:
        fields["design"] = registry.design(fields["design"])
    if "origin" in fields:
        fields["origin"] = Origin(**fields["origin"])
    for key in ("methods", "methods_within"):
        if key in fields:
            fields[key] = tuple(map(_applied, fields[key]))
    return fields


def _applied(description: Mapping[str, Any]) -> Applied:
    """Return a method with its options, from its description in a step's settings."""
    options = {name: json.loads(encoded) for name, encoded in description["options"]}
    return Applied(registry.method(description["id"]), options, description.get("case"))


def analysis(work: Work, description: Mapping[str, Any], **other_results: Any) -> Analysis:
    """Return the report's `Analysis` for a description in the step's settings, with its stored tables and estimates.

    `other_results` are further fields of it, such as `curves`. Any rates are rescaled for display. Both the page and
    the plots get their analysis here, so both see the same estimates.
    """
    name = description["name"]
    fields = with_objects(description)
    dataset = codec.from_bytes(work.read(f"tables/{name}"))
    outlines = json.loads(work.read(f"outline/{name}"))
    exposures = tuple(map(_exposure, dataset.exposures, outlines))
    roles = work.numbered_roles(f"estimates/{name}")
    # Only the page links a result to its step.
    step_keys = work.settings["step_keys"][name] if "step_keys" in work.settings else roles
    estimates = scan_estimates(work, roles, step_keys)
    contrasts = [read_contrasts(work.path(role)) for role in roles]
    unscaled = Analysis(
        **fields, groups=dataset.groups, exposures=exposures, estimates=estimates, contrasts=contrasts, **other_results
    )
    return rates.rescaled(unscaled)


def _exposure(tables: Tables, outline: Mapping[str, Any]) -> Exposure:
    """Return an exposure's tables as the page shows them.

    Matched pairs are shown as the case's level by the control's, and larger sets as their subjects by level.
    """
    exposure = Exposure(
        name=tables.exposure,
        outcome=tables.outcome,
        rows=tables.rows,
        columns=tables.columns,
        strata=tables.stratum_labels,
        counts=tables.counts,
        rows_read=outline["rows_read"],
        left_out=outline["left_out"],
        subjects_read=outline["subjects_read"],
        subjects_left_out=outline["subjects_left_out"],
        unit=outline["unit"],
        crossed=outline["crossed"],
    )
    if tables.weights is None:
        return exposure
    exposure = replace(exposure, strata=("",), sets=int(tables.weights.sum()))
    pairs = tables.pairs()
    if pairs is None:
        return replace(exposure, counts=tables.crude()[:, None])
    return replace(exposure, columns=tables.rows, counts=pairs[:, None], pairs=True, event=tables.columns[0])
