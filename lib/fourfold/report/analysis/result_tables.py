"""The page's tables of an analysis's results: those that lead, and those of every method with their calibration."""

import math
from dataclasses import replace

from fourfold.report import numbers
from fourfold.report.analysis import effect_tables
from fourfold.report.analysis.allowance import allowance
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Calibrated, Estimate, by_comparison, by_exposure, by_method
from fourfold.report.analysis.result_cells import interval_heading, result_cells, result_columns
from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part


def leading_tables(summary: Summary) -> list[PageTable]:
    """Return a table of each exposure's measures of effect, and then tables of the tests and whatever else leads."""
    analysis = summary.analysis
    leading = [estimate for estimate in summary.shown if estimate.leading]
    effects = by_exposure(estimate for estimate in leading if estimate.is_effect)
    tables = []
    for exposure in summary.exposures:
        if exposure.name in effects:
            tables.append(effect_tables.table(analysis, exposure, effects[exposure.name]))

    others = [estimate for estimate in leading if not estimate.is_effect]
    for scope, results in grouped(others, lambda estimate: estimate.scope).items():
        if len(by_comparison(results)) == 1:
            tables.append(_one_comparison(analysis, scope.caption, results))
        elif len(by_method(results)) == 1:
            tables.append(_one_method(analysis, results))
        else:
            tables.append(_column_for_each_method(analysis, scope.caption, results))
    return [table.trimmed() for table in tables]


def every_method(summary: Summary) -> PageTable:
    """Return the table of every method's result for each comparison, with its calibrated coverage and size."""
    parts = []
    for comparison, results in by_comparison(summary.shown).items():
        lines = []
        for result in results:
            method = result.method
            # The coverage has a column of its own here.
            cells = [replace(cell, aside="") for cell in result_cells(summary.analysis, result)]
            detail = f"{method.title} (recommended)" if method.default else method.title
            lines.append(Line(method.estimand.text.title, [*cells, *_error_rate_cells(result.calibrated)], detail))
        parts.append(Part(comparison.label, lines))
    error_rate_columns = [Column("True coverage"), Column("Misses", "of the true value"), Column("True size")]
    columns = [*_columns(summary.shown), *error_rate_columns]
    return PageTable("", "Measure and method", columns, parts).trimmed()


def _error_rate_cells(rates: Calibrated) -> list[Cell]:
    """Return three cells: the coverage, the misses below and above, and the size. Any that is not known is blank.

    Each is followed by any Monte Carlo error.
    """
    error = numbers.plus_or_minus(rates.mcse)
    coverage = misses = size = Cell()
    if not math.isnan(rates.coverage):
        coverage = Cell(numbers.rate(rates.coverage) + error)
    if not math.isnan(rates.miss_below):
        misses = Cell(f"{rates.miss_below:.2%} below, {rates.miss_above:.2%} above{error}")
    if not math.isnan(rates.size):
        size = Cell(numbers.rate(rates.size) + error)
    return [coverage, misses, size]


def _columns(results: list[Estimate]) -> list[Column]:
    """Return the headings for results that may be of any estimand or test."""
    are_all_tests = all(result.estimand.is_test for result in results)
    return result_columns("Statistic" if are_all_tests else "Estimate", results)


def _method_title(analysis: Analysis, result: Estimate) -> str:
    """Return the title of a result's method, followed by ", crude" if it could have been adjusted or corrected.

    That is so where the analysis has strata or error rates, and the result allows for neither.
    """
    title = result.method.title
    return f"{title}, crude" if allowance(analysis, result).allows_for_none else title


def _one_comparison(analysis: Analysis, caption: str, results: list[Estimate]) -> PageTable:
    """Return a table with a line for each method, for results that are all about one comparison."""
    first = results[0]
    lines = [
        Line(result.estimand.text.title, list(result_cells(analysis, result)), _method_title(analysis, result))
        for result in results
    ]
    if len(analysis.exposures) > 1 and first.exposure:
        caption = f"{caption} of {first.exposure}" if first.over_levels else f"{caption} for {first.comparison.label}"
    return PageTable(caption, "Measure or test", _columns(results), [Part("", lines)])


def _one_method(analysis: Analysis, results: list[Estimate]) -> PageTable:
    """Return a table with a line for each comparison, for results that are all by one method."""
    first = results[0]
    lines = [Line(result.comparison.label, list(result_cells(analysis, result))) for result in results]
    caption = f"{first.estimand.text.title} ({_method_title(analysis, first)})"
    return PageTable(caption, "Comparison", _columns(results), [Part("", lines)])


def _column_for_each_method(analysis: Analysis, caption: str, results: list[Estimate]) -> PageTable:
    """Return a table with a line for each comparison and a column for each method."""
    methods = by_method(results)
    p_heading = "adjusted p" if analysis.has_groups else "p"
    columns = []
    for method, of_method in methods.items():
        content = p_heading if method.estimand.is_test else interval_heading(of_method)
        columns.append(Column(method.estimand.text.title, f"{_method_title(analysis, of_method[0])}: {content}"))
    lines = []
    for comparison, of_comparison in by_comparison(results).items():
        cell_by_method = {result.method: _single_cell(analysis, result) for result in of_comparison}
        lines.append(Line(comparison.label, [cell_by_method.get(method, Cell()) for method in methods]))
    return PageTable(caption, "Comparison", columns, [Part("", lines)])


def _single_cell(analysis: Analysis, result: Estimate) -> Cell:
    """Return the one cell that best gives a result: its estimate, or a test's p-value, adjusted if there are groups."""
    cells = result_cells(analysis, result)
    if not result.estimand.is_test:
        return cells.value
    return replace(cells.p_value, value=cells.p_adjusted.value) if analysis.has_groups else cells.p_value
