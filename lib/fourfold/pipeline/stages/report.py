"""The report's page and the tables for a paper, from the tables as read, the results and the plots."""

import json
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
    settings = work.settings
    analyses = tuple(_analysis(work, shown) for shown in settings["analyses"])
    studies = tuple(_study(work, shown) for shown in settings["tables"] if shown["section"] == "studies")
    planning = tuple(Calculation(**_fields(work, each)) for each in settings["tables"] if each["section"] != "studies")
    plots = {role.removeprefix("plots/"): _plots(work, role) for role in work.inputs if role.startswith("plots/")}
    content = Content(settings["title"], analyses, studies, planning, settings["version"], plots)
    embedded = settings.get("embedded", False)
    page, title, tables = render(content, embedded=embedded)
    if embedded or not tables:
        return {placeholders.PAGE: page}
    files = [analysis.file for analysis in analyses]
    outputs: Outputs = {file: as_csv(documents.rows(table)) for file, table in zip(files, tables, strict=True)}
    return outputs | {
        placeholders.PAGE: page,
        "tables.docx": documents.word(title, list(zip(tables, files, strict=True))),
    }


def _plots(work: Work, role: str) -> list[Plot]:
    return [
        Plot(**plot | {key: plot[key].encode() for key in ("svg", "narrow_svg")})
        for plot in json.loads(work.read(role))
    ]


def _analysis(work: Work, shown: dict[str, Any]) -> Analysis:
    own = pl.col("analysis") == shown["name"]
    estimates, calibration = (scan(work.path(role)).filter(own) for role in ("estimates", "calibration"))
    role = f"warnings/{shown['name']}"
    warnings = list(map(tuple, json.loads(work.read(role)))) if role in work.inputs else []
    strata = scan(work.path("strata")).filter(own) if "strata" in work.inputs else None
    advice = scan(work.path(role)).collect() if (role := f"advice/{shown['name']}") in work.inputs else None
    results = {"estimates": estimates, "calibration": calibration.collect(), "strata": strata, "advice": advice}
    return report_inputs.analysis(work, shown, warnings=warnings, **results)


def _fields(work: Work, shown: dict[str, Any]) -> dict[str, Any]:
    fields = report_inputs.fields(shown)
    fields["table"] = scan(work.path(f"{shown['section']}/{shown['name']}")).collect()
    if (source := fields.pop("printed", None)) is not None:
        fields["comparison"] = Comparison(source, scan(work.path(f"comparisons/{shown['name']}")).collect())
    return fields


def _study(work: Work, shown: dict[str, Any]) -> Study:
    fields = _fields(work, shown)
    del fields["section"]
    return Study(results=fields.pop("table"), **fields)
