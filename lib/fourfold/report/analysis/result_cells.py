"""The three columns that every result takes in the page's tables: its value, its p-value and its adjusted p-value."""

from typing import NamedTuple

from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.grouping import distinct
from fourfold.report.page_table import P_VALUES, Cell, Column

_BLANK = Cell()


class ResultCells(NamedTuple):
    """One result's cells, in the order of `result_columns`."""

    value: Cell = _BLANK
    p_value: Cell = _BLANK
    p_adjusted: Cell = _BLANK


def interval_heading(results: list[Estimate]) -> str:
    """Return the level and the kinds of these results' intervals, such as "95% CI", or "" if they are all tests."""
    kinds = distinct(terms.interval(result.method) for result in results if not result.estimand.is_test)
    return f"{numbers.percent(results[0].level)} {' or '.join(kinds)}" if kinds else ""


def result_columns(title: str, results: list[Estimate]) -> list[Column]:
    """Return three headings: `title` for the estimate with its interval, then p, and p adjusted across `by` groups.

    All three are always returned. The `results` only decide how the interval is described, such as "95% CI".
    """
    return [Column(title, bracket=interval_heading(results)), P_VALUES, Column("Adjusted p", "across groups")]


def result_cells(analysis: Analysis, result: Estimate | None) -> ResultCells:
    """Return a result's three cells: its value, its p-value, and its p-value adjusted across `by` groups.

    The value is an estimate with its limits, or a test's statistic. The link and the notes go with an estimate, or with
    a test's p-value. The last cell is blank without groups, and all three are blank for None.
    """
    if result is None:
        return ResultCells()
    p_adjusted = Cell()
    if result.p_text and analysis.has_groups:
        p_adjusted = Cell(numbers.p_value(result.p_adjusted, result.alpha))
    if result.estimand.is_test:
        return ResultCells(Cell(result.statistic_text), result.p_cell, p_adjusted)
    return ResultCells(result.cell, Cell(result.p_text), p_adjusted)
