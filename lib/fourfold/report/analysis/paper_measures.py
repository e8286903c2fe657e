"""The paper's table for an analysis that compares no levels with a reference, as one of prevalence or accuracy."""

from fourfold.report import terms
from fourfold.report.analysis import count_terms, paper_cells
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate, by_comparison
from fourfold.report.analysis.summary import Summary
from fourfold.report.page_table import P_VALUES, Cell, Column, Line, PageTable, Part

_MOST_COLUMNS = 6


def table(summary: Summary) -> PageTable:
    """Return the table of measures, without its caption or footnote. Some of its columns may be empty.

    With several comparisons and at most `_MOST_COLUMNS` measures, each comparison gets a line. Otherwise each measure
    gets a line, under its comparison.
    """
    methods = summary.table.methods
    has_several_comparisons = len(by_comparison(summary.table.results)) > 1
    if len(methods) == 1 and has_several_comparisons:
        return _one_measure(summary)
    if has_several_comparisons and len(methods) <= _MOST_COLUMNS:
        return _column_for_each_measure(summary)
    return _line_for_each_measure(summary)


def _one_measure(summary: Summary) -> PageTable:
    """Return a table with a line for each comparison, for an analysis with a single measure."""
    (method,) = summary.table.methods
    lines = [_line(summary.analysis, result.comparison.label, result) for result in summary.table.results]
    columns = _counts_value_and_p(summary, paper_cells.heading(summary.analysis, method))
    return PageTable("", "", columns, [Part("", lines)])


def _line_for_each_measure(summary: Summary) -> PageTable:
    """Return a table with a part for each comparison, and within it a line for each measure."""
    analysis, methods = summary.analysis, summary.table.methods
    comparisons = by_comparison(summary.table.results)
    parts = []
    for comparison, results in comparisons.items():
        margins = _paired_margins(analysis, results[0])
        lines = [Line(name, [counts, Cell(), Cell()]) for name, counts in margins]
        for result in sorted(results, key=lambda result: methods.index(result.method)):
            lines.append(_line(analysis, paper_cells.heading(analysis, result.method), result))
        parts.append(Part(comparison.label if len(comparisons) > 1 else "", lines))
    return PageTable("", "", _counts_value_and_p(summary, "Estimate"), parts)


def _column_for_each_measure(summary: Summary) -> PageTable:
    """Return a table with a line for each comparison, and a column for each measure or test.

    The counts come first. The last column is for p-values, and is blank except for paired measures, where it has the
    first method's.
    """
    analysis, methods = summary.analysis, summary.table.methods
    of_tests = methods[0].estimand.is_test
    lines = []
    for comparison, results in by_comparison(summary.table.results).items():
        first = min(results, key=lambda result: methods.index(result.method))
        margins = _paired_margins(analysis, first)
        cells = [counts for _, counts in margins] or [_row_counts(analysis, first)]
        by_method = {
            result.method: result.p_cell if of_tests else paper_cells.cell(analysis, result) for result in results
        }
        cells += [by_method.get(method, Cell()) for method in methods]
        # Only paired measures all test the same hypothesis, so that one p-value speaks for the line.
        shares_a_test = analysis.design.row_meaning.samples == "margins" and not of_tests
        cells.append(Cell(first.p_text) if shares_a_test else Cell())
        lines.append(Line(comparison.label or "All", cells))

    margins = _paired_margins(analysis, summary.table.results[0])
    columns = [Column(name, count_terms.share_heading(analysis)) for name, _ in margins] or [_counts_column(analysis)]
    for method in methods:
        title = paper_cells.heading(analysis, method)
        interval = paper_cells.interval_heading(method, summary.level)
        columns.append(Column(title, "p") if of_tests else Column(title, bracket=interval))
    return PageTable("", "", [*columns, P_VALUES], [Part("", lines)])


def _interval_heading(summary: Summary) -> str:
    """Return what stands in brackets after the table's estimates, as the main method has it."""
    return paper_cells.interval_heading(summary.table.methods[0], summary.level)


def _counts_column(analysis: Analysis) -> Column:
    """Return the heading of the events and their denominators."""
    return Column(terms.capitalized(count_terms.share_heading(analysis)))


def _counts_value_and_p(summary: Summary, title: str) -> list[Column]:
    """Return the headings of three columns: a result's counts, its value and its p-value.

    The values go under `title`, or under "Statistic" if the table's first method is a test.
    """
    if summary.table.methods[0].estimand.is_test:
        values = Column("Statistic")
    else:
        values = Column(title, bracket=_interval_heading(summary))
    return [_counts_column(summary.analysis), values, P_VALUES]


def _line(analysis: Analysis, label: str, result: Estimate) -> Line:
    """Return a line with one result's counts, its value and its p-value."""
    return Line(label, [_row_counts(analysis, result), paper_cells.cell(analysis, result), Cell(result.p_text)])


def _row_counts(analysis: Analysis, result: Estimate) -> Cell:
    """Return the counts of the one row that a result is about, or a blank if it is about no single row."""
    return count_terms.share_cell(analysis, result.sample) if result.estimand.layout.by_row else Cell()


def _paired_margins(analysis: Analysis, result: Estimate) -> list[tuple[str, Cell]]:
    """Return, for a paired design, the name of each of the two observations with a cell of its events and total.

    The list is empty for any other design, or if the result has no pairs.
    """
    if analysis.design.row_meaning.samples != "margins" or not result.sample.denominator:
        return []
    exposure = analysis.exposures[0]
    return [
        (exposure.name, count_terms.share_cell(analysis, result.sample)),
        (exposure.outcome, count_terms.share_cell(analysis, result.reference_sample)),
    ]
