"""The report: one self-contained page."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from fourfold.report import comparison, terms
from fourfold.report.analysis import count_tables, paper, paragraph, result_tables, strata
from fourfold.report.analysis.cautions import Caution
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import by_method
from fourfold.report.analysis.evidence import MOST_UNRANKED
from fourfold.report.analysis.findings import Finding, findings
from fourfold.report.analysis.reading import MOST_GROUPS
from fourfold.report.analysis.summary import Summary, summarise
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
from fourfold.report.templates import template_environment
from fourfold.wording import counted

_MOST_LINES = 40
"""The number of lines of a paper's table that the page shows."""
ROOM = 2_500_000
"""The bytes that the analyses' sections may take. Any later analysis gets only its findings and its provenance."""


@dataclass(frozen=True)
class Section:
    """One entry of the config as the page shows it."""

    entry: Analysis | Study | Calculation
    anchor: str
    findings: list[Finding]
    cautions: list[Caution]
    body: Markup
    """The entry's tables and plots, or nothing where the page has no room for them."""
    steps: dict[str, Applied] = field(default_factory=dict)
    """The method of each step that the section's results link to, by the step's key."""
    table: PageTable | None = None
    """An analysis's table for a paper, with all its lines."""


class Report(NamedTuple):
    """The finished page, with what the files for a paper need."""

    page: bytes
    title: str
    tables: list[PageTable]
    """Each analysis's table for a paper."""


def render(content: Content, *, embedded: bool = False) -> Report:
    """Return the report. An `embedded` page is shown in a notebook: it has one entry, and no project to audit.

    Once the analyses' sections have taken `ROOM` bytes, later analyses are shown without their tables and plots.
    """
    environment = template_environment()
    analyses = []
    room = ROOM
    for analysis in content.analyses:
        plots = content.plots.get(analysis.origin.entry, ())
        section = _analysis_section(environment, summarise(analysis), plots, content.version, in_full=room > 0)
        analyses.append(section)
        room -= len(section.body.encode())
    studies = [
        _study_section(environment, study, content.plots.get(study.origin.entry, ())) for study in content.studies
    ]
    planning = [_planning_section(environment, calculation) for calculation in content.planning]
    sections = [*analyses, *studies, *planning]
    title = content.title or _default_title(sections)
    page = environment.get_template("report.html.j2").render(
        title=title,
        version=content.version,
        parts={"Analyses": analyses, "Studies of the methods": studies, "Planning": planning},
        sections=sections,
        missing=content.missing,
        embedded=embedded,
    )
    return Report(page.encode(), title, [section.table for section in analyses if section.table])


def _default_title(sections: list[Section]) -> str:
    """Return a title for a project that has none. It names the entries if they are few and their names are short.

    That is "Results for a and b" with up to three entries, and otherwise "Results".
    """
    names = [section.entry.title or section.entry.name for section in sections]
    if 0 < len(names) <= 3 and sum(map(len, names)) < 60:
        return f"Results for {terms.listed(names)}"
    return "Results"


def _analysis_section(
    environment: jinja2.Environment, summary: Summary, plots: Sequence[Plot], version: str, *, in_full: bool
) -> Section:
    """Return an analysis's section. Unless it is `in_full`, it has its findings and no body."""
    analysis = summary.analysis
    anchor = f"analysis-{terms.safe_name(analysis.name)}"
    paragraphs = findings(summary)
    table = paper.table(summary)
    steps = {estimate.step: estimate.method for estimate in summary.estimates}
    if not in_full:
        linked_steps = {finding.step: steps[finding.step] for finding in paragraphs if finding.step}
        return Section(analysis, anchor, paragraphs, summary.cautions, Markup(), linked_steps, table)

    other_results = [estimate for estimate in summary.shown if not estimate.leading]
    calibrations = [estimate.calibrated for estimate in summary.shown]
    body = environment.get_template("analysis.html.j2").render(
        analysis=analysis,
        anchor=anchor,
        table=table.shortened(_MOST_LINES, analysis.file),
        plots=plots,
        has_many_exposures=len(analysis.exposures) > MOST_UNRANKED,
        counts=count_tables.counts(summary),
        groups_were_picked=len(analysis.groups) > MOST_GROUPS,
        groups_shown=len({estimate.group for estimate in summary.shown}),
        results_left_out=len(summary.estimates) - len(summary.shown),
        leading_tables=result_tables.leading_tables(summary),
        within_strata=strata.tables(analysis),
        every_method=result_tables.every_method(summary),
        other_methods=list(by_method(other_results)),
        other_methods_have_notes=any(estimate.footnotes for estimate in other_results),
        is_calibrated=any(rates.are_known for rates in calibrations),
        calibration_is_sampled=any(rates.mcse > 0 for rates in calibrations),
        flagged_methods=len(by_method(estimate for estimate in summary.shown if estimate.calibrated.fault)),
        paragraph=paragraph.paragraph(summary, version),
        assumptions=paragraph.assumptions(analysis),
    )
    return Section(analysis, anchor, paragraphs, summary.cautions, Markup(body), steps, table)


def _study_section(environment: jinja2.Environment, study: Study, plots: Sequence[Plot]) -> Section:
    """Return a simulation study's section."""
    body = environment.get_template("study.html.j2").render(
        study=study,
        parameters=parameter_phrases(study),
        overview=overview_table(study),
        tables=measure_tables(study),
        plots=plots,
    )
    return _table_section(study, f"study-{terms.safe_name(study.name)}", study_finding(study), body)


def _planning_section(environment: jinja2.Environment, calculation: Calculation) -> Section:
    """Return the section of a planning formula or of a search for sample sizes."""
    table = calculations.table(calculation)
    body = environment.get_template("planning.html.j2").render(calculation=calculation, table=table)
    anchor = f"{calculation.section}-{terms.safe_name(calculation.name)}"
    return _table_section(calculation, anchor, calculations.finding(calculation), body)


def _table_section(entry: Study | Calculation, anchor: str, finding: str, body: str) -> Section:
    """Return the section of a study or a planning calculation, with a caution if any scenarios were skipped.

    `finding` is plain text, and `body` is HTML. Where the config gives a publication's figures, the finding is replaced
    by how many of them agree with ours.
    """
    if entry.comparison:
        finding = comparison.finding(entry.comparison)
    cautions = []
    if entry.skipped:
        cautions.append(("Skipped", f"{counted(len(entry.skipped), 'scenario')} could not be run."))
    return Section(entry, anchor, [Finding(Markup.escape(finding))], cautions, Markup(body))
