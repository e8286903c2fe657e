"""The paper's table for an analysis that compares levels with a reference: their counts, and the effects."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fourfold.report import numbers, terms
from fourfold.report.analysis import count_terms, paper_cells
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate, Sample, by_comparison, reference_cell
from fourfold.report.analysis.selection import column_of
from fourfold.report.analysis.summary import Summary
from fourfold.report.applied import Applied
from fourfold.report.grouping import grouped
from fourfold.report.page_table import P_VALUES, Cell, Column, Line, PageTable, Part

_MEANING_EXPOSED = {"1", "y", "yes", "true", "exposed"}
"""Labels of a level that say only that its subjects are exposed, so that the table need not repeat them."""
_MEANING_UNEXPOSED = {"0", "n", "no", "false", "unexposed"}
"""Labels of a reference that say only that its subjects are not exposed. Sex coded 1 against 2 is no such pair."""

Contrasts = list[list[Estimate]]
"""One exposure's results in one group: for each of its contrasts, a result for each column."""


class _Body(NamedTuple):
    """The lines of a table, with the headings of their labels and of their counts."""

    corner: str
    count_columns: list[Column]
    parts: list[Part]


def table(summary: Summary) -> PageTable:
    """Return the table of effects, without its caption or footnote. Some of its columns may be empty."""
    comparisons = by_comparison(summary.table.results).values()
    by_exposure = list(grouped(comparisons, lambda results: (results[0].group, results[0].exposure)).values())
    exposures = summary.analysis.exposure_by_name
    if all(len(exposures[result.exposure].rows) == 2 for result in summary.table.results):
        body = _line_for_each_exposure(summary, [results for (results,) in by_exposure])
    else:
        body = _part_for_each_exposure(summary, by_exposure)
    overall_columns = [Column("p for trend"), Column("Adjusted p", bracket="Holm")]
    return PageTable("", body.corner, [*body.count_columns, *_result_columns(summary), *overall_columns], body.parts)


def _line_for_each_exposure(summary: Summary, comparisons: list[list[Estimate]]) -> _Body:
    """Set the exposed beside the unexposed on one line, as in an outbreak's table of attack rates.

    Every exposure must have two levels. `comparisons` has a list of results for each line: one exposure in one group.
    """
    analysis = summary.analysis
    contrasts = {results[0].contrast for results in comparisons}
    is_exposed_or_not = all(
        contrast.level.lower() in _MEANING_EXPOSED and contrast.reference.lower() in _MEANING_UNEXPOSED
        for contrast in contrasts
    )
    levels_vary = len(contrasts) > 1 and not is_exposed_or_not
    lines_are_groups = analysis.has_groups and len(analysis.exposures) == 1

    lines = []
    for results in comparisons:
        first = results[0]
        label = first.group if lines_are_groups else terms.dotted(first.group, first.exposure)
        counts = _counts_of_two_levels(analysis, first.sample, first.reference_sample)
        cells = [*counts, *_result_cells(summary, results), *_overall_cells(summary, first)]
        lines.append(Line(label or first.contrast.label, cells, first.contrast.label if levels_vary else ""))

    shared_contrast = comparisons[0][0].contrast
    if is_exposed_or_not:
        exposed, level_titles = "exposed", ("Exposed", "Unexposed")
    elif levels_vary:
        exposed, level_titles = "exposed", ("Exposed", "Reference")
    else:
        exposed, level_titles = shared_contrast.level, (shared_contrast.level, shared_contrast.reference)
    if analysis.row_share:
        count_columns = [Column(title, count_terms.share_heading(analysis)) for title in level_titles]
    else:
        count_columns = [Column(title, f"{exposed} / total (%)") for title in ("Cases", "Controls")]
    return _Body("Group" if lines_are_groups else "Exposure", count_columns, [Part("", lines)])


def _part_for_each_exposure(summary: Summary, by_exposure: list[Contrasts]) -> _Body:
    """Give each exposure a part, with a line for each of its levels and the reference first."""
    analysis = summary.analysis
    parts = []
    for contrasts in by_exposure:
        first = contrasts[0][0]
        samples = [first.reference_sample, *(results[0].sample for results in contrasts)]
        reference_counts, *level_counts = _counts_by_level(analysis, samples)
        no_effect = {column_of(result.method): (reference_cell(result.estimand), Cell()) for result in contrasts[0]}
        cells = [*reference_counts, *_in_columns(summary, no_effect), *_overall_cells(summary, first)]
        lines = [Line(first.contrast.reference, cells)]
        for counts, results in zip(level_counts, contrasts, strict=True):
            lines.append(Line(results[0].contrast.level, [*counts, *_result_cells(summary, results), Cell(), Cell()]))
        parts.append(Part(terms.dotted(first.group, first.exposure), lines))
    if analysis.row_share:
        return _Body("Level", [Column(terms.capitalized(count_terms.share_heading(analysis)))], parts)
    return _Body("Level", [Column("Cases", "n (%)"), Column("Controls", "n (%)")], parts)


def _counts_of_two_levels(analysis: Analysis, exposed: Sample, unexposed: Sample) -> list[Cell]:
    """Return two cells of counts: the events among the exposed and among the unexposed, each with its risk or rate.

    If the design's rows have no such share, the cells have the exposed among the cases and among the controls.
    """
    if analysis.row_share:
        return [count_terms.share_cell(analysis, exposed), count_terms.share_cell(analysis, unexposed)]
    cases = exposed.events + unexposed.events
    controls = exposed.denominator + unexposed.denominator - cases
    among_cases = Sample(exposed.events, cases)
    among_controls = Sample(exposed.denominator - exposed.events, controls)
    return [count_terms.share_cell(analysis, among_cases), count_terms.share_cell(analysis, among_controls)]


def _counts_by_level(analysis: Analysis, samples: Sequence[Sample]) -> list[list[Cell]]:
    """Return a list of cells for each level: its events over its denominator, with the risk or the rate.

    Where rows give neither, a level has two cells instead: its cases and its controls, each with their percentage of
    those at all levels.
    """
    if analysis.row_share:
        return [[count_terms.share_cell(analysis, sample)] for sample in samples]
    all_cases = sum(sample.events for sample in samples)
    all_controls = sum(sample.denominator - sample.events for sample in samples)
    return [
        [_part_of_total(sample.events, all_cases), _part_of_total(sample.denominator - sample.events, all_controls)]
        for sample in samples
    ]


def _part_of_total(part: float, total: float) -> Cell:
    """Return a count with its percentage of a total in brackets. A total of 0 gives no percentage."""
    return Cell(numbers.count(part), numbers.percentage(part / total) if total else "")


def _has_p_value_column(summary: Summary, method: Applied) -> bool:
    """Return whether a method's column is followed by its p-values, as only those of the main measure are."""
    return method.estimand.measure == summary.table.methods[0].estimand.measure


def _result_columns(summary: Summary) -> list[Column]:
    """Return the headings of the estimates and their p-values.

    A crude estimate is headed "uncorrected" beside a corrected one, and "crude" beside an adjusted one. Only the main
    measure has columns of p-values.
    """
    variants = {method.estimand.variant for method in summary.table.methods}
    word_for_crude = ""
    if "corrected" in variants:
        word_for_crude = "uncorrected"
    elif len(variants) > 1:
        word_for_crude = "crude"
    columns = []
    for method in summary.table.methods:
        variant = method.estimand.variant
        title = paper_cells.heading(summary.analysis, method, word_for_crude if variant == "crude" else variant)
        columns.append(Column(title, bracket=paper_cells.interval_heading(method, summary.level)))
        if _has_p_value_column(summary, method):
            columns.append(P_VALUES)
    return columns


def _result_cells(summary: Summary, results: list[Estimate]) -> list[Cell]:
    """Return one comparison's cells in the paper's table: each estimate with its limits, and any p-value beside it."""
    by_column = {
        column_of(result.method): (paper_cells.cell(summary.analysis, result), Cell(result.p_text))
        for result in results
    }
    return _in_columns(summary, by_column)


def _in_columns(summary: Summary, by_column: Mapping[tuple[str, str], tuple[Cell, Cell]]) -> list[Cell]:
    """Return one line's estimates and p-values in the order of `_result_columns`, with blanks where it has none.

    `by_column` maps a measure and variant, as `column_of` gives them, to the cells of its estimate and its p-value.
    """
    cells = []
    for method in summary.table.methods:
        estimate, p_value = by_column.get(column_of(method), (Cell(), Cell()))
        cells.append(estimate)
        if _has_p_value_column(summary, method):
            cells.append(p_value)
    return cells


def _overall_cells(summary: Summary, result: Estimate) -> list[Cell]:
    """Return two cells for a result's exposure: its p-value for trend, and its Holm-adjusted p-value.

    The first is blank without a test of trend. The second is blank if the exposure is not ranked, or if the analysis
    has `by` groups.
    """
    trend = summary.table.trends.get((result.group, result.exposure))
    holm = math.nan if summary.analysis.has_groups else summary.ranking.get(result.exposure, math.nan)
    return [
        trend.p_cell if trend else Cell(),
        Cell() if math.isnan(holm) else Cell(numbers.p_value(holm, result.alpha)),
    ]
