"""The report: one self-contained page."""

import base64
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.paths import TEMPLATES
from fourfold.report import comparison, lineage, numbers, placeholders, terms
from fourfold.report.analysis import analysis_tables, estimates, paper, paragraph, strata
from fourfold.report.analysis.cautions import Caution, cautions
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.evidence import MOST_UNRANKED
from fourfold.report.analysis.findings import Finding, findings
from fourfold.report.applied import Applied
from fourfold.report.content import Content
from fourfold.report.page_table import PageTable
from fourfold.report.planning import calculations
from fourfold.report.planning.content import Calculation
from fourfold.report.plots import Plot
from fourfold.report.study.content import Study
from fourfold.report.study.finding import study_finding
from fourfold.report.study.labels import parameter_phrases
from fourfold.report.study.overview import overview_table
from fourfold.report.study.tables import measure_tables
from fourfold.wording import counted

_MOST_LINES = 40
ROOM = 2_500_000
"""Bytes for the analyses' sections. Once it is used up, an analysis gets only its findings and its provenance."""


@dataclass(frozen=True)
class Section:
    entry: Analysis | Study | Calculation
    anchor: str
    findings: list[Finding]
    cautions: list[Caution]
    body: Markup
    """Empty where there is no room for it."""
    steps: dict[str, Applied] = field(default_factory=dict)
    """By key, the steps that its results link to."""
    table: PageTable | None = None
    """An analysis's table for a paper, whole."""


class Report(NamedTuple):
    page: bytes
    title: str
    tables: list[PageTable]
    """Each analysis's, for a paper."""


def render(content: Content, *, embedded: bool = False) -> Report:
    """An `embedded` page is shown in a notebook. It has one entry, and no project to audit."""
    environment = _environment()
    analyses, room = [], ROOM
    for analysis in content.analyses:
        plots = content.plots.get(analysis.origin.entry, ())
        analyses.append(_analysis(environment, analysis, plots, content.version, in_full=room > 0))
        room -= len(analyses[-1].body.encode())
    studies = [_study(environment, study, content.plots.get(study.origin.entry, ())) for study in content.studies]
    planning = [_calculation(environment, calculation) for calculation in content.planning]
    sections = [*analyses, *studies, *planning]
    title = content.title or _default_title(sections)
    page = environment.get_template("report.html.j2").render(
        title=title,
        version=content.version,
        parts={"Analyses": analyses, "Studies of the methods": studies, "Planning": planning},
        sections=sections,
        embedded=embedded,
    )
    return Report(page.encode(), title, [section.table for section in analyses if section.table])


def _default_title(sections: list[Section]) -> str:
    names = [section.entry.title or section.entry.name for section in sections]
    return f"Results for {terms.listed(names)}" if 0 < len(names) <= 3 and len("".join(names)) < 60 else "Results"


def _analysis(
    environment: jinja2.Environment, analysis: Analysis, plots: Sequence[Plot], version: str, *, in_full: bool
) -> Section:
    for_table, all_totals = estimates.read(analysis, for_table=True), estimates.all_totals(analysis)
    read, table = estimates.first_groups(for_table), paper.table(analysis, for_table, all_totals)
    anchor = f"analysis-{terms.safe_name(analysis.name)}"
    found, warned = findings(analysis, read, all_totals), cautions(analysis, read, all_totals)
    steps = {estimate.step: estimate.method for estimate in read}
    if not in_full:
        linked = {each.step: steps[each.step] for each in found if each.step}
        return Section(analysis, anchor, found, warned, Markup(), linked, table)
    shown = estimates.fitting(read)
    groups = list(dict.fromkeys(estimate.group for estimate in shown))
    body = environment.get_template("analysis.html.j2").render(
        analysis=analysis,
        anchor=anchor,
        groups=len(groups),
        ranked=len(analysis.groups) > estimates.MOST_GROUPS,
        shown=shown,
        left_out=len(read) - len(shown),
        table=table.shortened(_MOST_LINES, analysis.file),
        many=len(analysis.exposures) > MOST_UNRANKED,
        counts=analysis_tables.counts(analysis, shown),
        recommended=analysis_tables.recommended(analysis, shown),
        within_strata=strata.tables(analysis),
        every_method=analysis_tables.every_method(analysis, shown),
        paragraph=paragraph.paragraph(analysis, read, version),
        assumptions=paragraph.assumptions(analysis),
        plots=plots,
    )
    return Section(analysis, anchor, found, warned, Markup(body), steps, table)


def _study(environment: jinja2.Environment, study: Study, plots: Sequence[Plot]) -> Section:
    body = environment.get_template("study.html.j2").render(
        study=study,
        parameters=parameter_phrases(study),
        overview=overview_table(study),
        tables=measure_tables(study),
        plots=plots,
    )
    return _table_section(study, f"study-{terms.safe_name(study.name)}", study_finding(study), body)


def _calculation(environment: jinja2.Environment, calculation: Calculation) -> Section:
    table = calculations.table(calculation)
    body = environment.get_template("planning.html.j2").render(calculation=calculation, table=table)
    anchor = f"{calculation.section}-{terms.safe_name(calculation.name)}"
    return _table_section(calculation, anchor, calculations.finding(calculation), body)


def _table_section(entry: Study | Calculation, anchor: str, finding: str, body: str) -> Section:
    """Where a publication's figures are given, the finding is how many of them agree."""
    text = comparison.finding(entry.comparison) if entry.comparison else finding
    warned = [("Skipped", f"{counted(len(entry.skipped), 'scenario')} could not be run.")] if entry.skipped else []
    return Section(entry, anchor, [Finding(Markup.escape(text))], warned, Markup(body))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "thousands": numbers.count,
        "setting": numbers.setting,
        "percent": numbers.percent,
        "heading": terms.title,
        "phrase": terms.phrase,
        "listed": terms.listed,
        "counted": counted,
        # The config reads a number alike with or without quotes.
        "bare_numbers": lambda text: re.sub(r'(?<!\\)"(-?\d[\d.]*)"', r"\1", text),
        "quoted": shlex.quote,
        # As images, plots cannot clash over ids or act on the page.
        "data_url": lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg).decode(),
    }
    environment.globals |= {"comparisons": comparison, "lineage": lineage, "meanings": terms.MEASURES}
    environment.globals["not_eligible"] = NOT_ELIGIBLE
    environment.globals["digest_of"] = lambda file: Markup(placeholders.for_digest(file))
    return environment
