"""Write the report's page and the tables for a paper, from the tables as read, the results and the plots."""

import json
from collections.abc import Mapping
from typing import Any

import polars as pl

from fourfold.pipeline.stages import Outputs, Work, report_inputs
from fourfold.pipeline.stages.results_files import as_csv, scan
from fourfold.report import documents, placeholders
from fourfold.report.analysis.content import Analysis
from fourfold.report.comparison import Comparison
from fourfold.report.content import Content
from fourfold.report.page import render
from fourfold.report.planning.content import Calculation
from fourfold.report.plots import Plot
from fourfold.report.study.content import Study


def compute(work: Work) -> Outputs:
    """Return the report's page, each analysis's table for a paper as CSV, and all those tables in `tables.docx`.

    Only the page is returned if it is `embedded` in a notebook, or if there are no such tables.
    """
    content = _content(work)
    embedded = work.settings.get("embedded", False)
    report = render(content, embedded=embedded)
    if embedded or not report.tables:
        return {placeholders.PAGE: report.page}
    tables_with_files = list(zip(report.tables, (analysis.file for analysis in content.analyses), strict=True))
    outputs: Outputs = {file: as_csv(documents.rows(table)) for table, file in tables_with_files}
    outputs[placeholders.PAGE] = report.page
    outputs["tables.docx"] = documents.word_document(report.title, tables_with_files)
    return outputs


def _content(work: Work) -> Content:
    """Return everything that the report shows, from the step's settings and inputs."""
    settings = work.settings
    analyses = tuple(_analysis(work, description) for description in settings["analyses"])
    studies, planning = [], []
    for description in settings["tables"]:
        if description["section"] == "studies":
            studies.append(_study(work, description))
        else:
            planning.append(Calculation(**_table_fields(work, description)))
    entries = [entry.origin.entry for entry in analyses] + [study.origin.entry for study in studies]
    plots = {entry: _plots(work.read(f"plots/{entry}")) for entry in entries if work.has(f"plots/{entry}")}
    missing = dict(settings.get("missing", ()))
    return Content(settings["title"], analyses, tuple(studies), tuple(planning), settings["version"], plots, missing)


def _plots(stored: bytes) -> list[Plot]:
    """Return one entry's plots, from the JSON that the stage `plots` wrote."""
    plots = []
    for fields in json.loads(stored):
        images = {name: fields[name].encode() for name in ("svg", "narrow_svg")}
        plots.append(Plot(**fields | images))
    return plots


def _analysis(work: Work, description: Mapping[str, Any]) -> Analysis:
    """Return an analysis with all that the page shows of it: also its calibration, strata, advice and warnings."""
    name = description["name"]
    results: dict[str, Any] = {"calibration": []}
    for role in work.numbered_roles(f"calibration/{name}"):
        results["calibration"] += json.loads(work.read(role))
    if work.has(f"warnings/{name}"):
        results["warnings"] = [(kind, text) for kind, text in json.loads(work.read(f"warnings/{name}"))]
    if work.has("strata"):
        results["strata"] = scan(work.path("strata")).filter(pl.col("analysis") == name)
    if work.has(f"advice/{name}"):
        results["advice"] = scan(work.path(f"advice/{name}")).collect()
    return report_inputs.analysis(work, description, **results)


def _table_fields(work: Work, description: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a study or a calculation: its description, its results table and any printed figures."""
    name = description["name"]
    fields = report_inputs.with_objects(description)
    fields["table"] = scan(work.path(f"{description['section']}/{name}")).collect()
    printed_source = fields.pop("printed", None)
    if printed_source is not None:
        fields["comparison"] = Comparison(printed_source, scan(work.path(f"comparisons/{name}")).collect())
    return fields


def _study(work: Work, description: Mapping[str, Any]) -> Study:
    """Return a study with its results."""
    fields = _table_fields(work, description)
    del fields["section"]
    return Study(results=fields.pop("table"), **fields)
