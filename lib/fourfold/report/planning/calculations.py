"""A planning formula's or a sample-size search's results, in a sentence and a table."""

import math
from typing import Any

from fourfold.report import numbers, terms
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part
from fourfold.report.planning import sample_size_finding, sample_size_wording
from fourfold.report.planning.content import Calculation

MOST_ROWS = 200
_MOST_RESULTS_IN_FINDING = 4
_ENGINE_NAMES = {"exact": "exact", "monte_carlo": "Monte Carlo"}


def table(calculation: Calculation) -> PageTable:
    """Return the page's table of a calculation's first `MOST_ROWS` results, without any empty column.

    In a search for sample sizes, a line is labelled by its method. For a formula, it is labelled by its first column.
    """
    columns = _shown_columns(calculation)
    parameter_columns = _parameter_columns(calculation)
    lines = []
    for row in calculation.table.head(MOST_ROWS).iter_rows(named=True):
        cells = []
        for column in columns:
            if column in parameter_columns:
                cells.append(Cell(_parameter_text(calculation, row[column])))
            else:
                cells.append(Cell(_result_text(column, row[column])))
        cells.append(Cell("note", notes=[row["note"]]) if row["note"] else Cell())
        if calculation.is_search:
            method = sample_size_wording.method_of(calculation, row)
            lines.append(Line(method.title, cells, method.estimand))
        else:
            lines.append(Line(cells[0].text, cells[1:]))

    if calculation.is_search:
        corner = "Method"
        headings = [sample_size_wording.heading(calculation, column) for column in columns]
    else:
        corner, *headings = [_formula_heading(calculation, column, columns) for column in columns]
    return PageTable("", corner, [*map(Column, headings), Column("Note")], [Part("", lines)]).trimmed()


def finding(calculation: Calculation) -> str:
    """Return the sizes that a search found, or the ranges of a formula's first few results, in words.

    For a formula, the form is "its name, over 6 rows: one result 120 to 480; another 0.5 to 0.9."
    """
    if calculation.is_search:
        return sample_size_finding.finding(calculation)
    results = calculation.table
    left_out = {"note", *_parameter_columns(calculation), *_repeated_arguments(calculation)}
    columns = [column for column in results.columns if column not in left_out]
    ranges = []
    for column in columns[:_MOST_RESULTS_IN_FINDING]:
        values = [value for value in results[column] if value is not None and not math.isnan(value)]
        least = _result_text(column, min(values, default=math.nan))
        greatest = _result_text(column, max(values, default=math.nan))
        ranges.append(f"{terms.phrase(column)} {numbers.from_to(least, greatest)}")
    subject = calculation.formula
    if results.height > 1:
        subject += f", over {results.height:,} rows"
    return f"{subject}: {'; '.join(ranges)}."


def _parameter_columns(calculation: Calculation) -> dict[str, str]:
    """Return the table's leading columns, each with the parameter that it holds.

    The two names differ where a formula has a result with its argument's name: `level` is then in `given_level`.
    """
    return dict(zip(calculation.table.columns, calculation.parameters, strict=False))


def _repeated_arguments(calculation: Calculation) -> list[str]:
    """Return the columns of a formula's results that only repeat its argument of the same name."""
    results = calculation.table
    repeated = []
    for column, parameter in _parameter_columns(calculation).items():
        if column != parameter and parameter in results.columns and results[parameter].equals(results[column]):
            repeated.append(parameter)
    return repeated


def _shown_columns(calculation: Calculation) -> list[str]:
    """Return the columns that become the cells of the page's table, before its column of notes.

    The estimand and the method are left out, as are results that only repeat an argument, and a Monte Carlo error that
    is always 0.
    """
    results = calculation.table
    left_out = {"estimand", "method", "note", *_repeated_arguments(calculation)}
    if "mcse" in results.columns and not results["mcse"].sum():
        left_out.add("mcse")
    return [column for column in results.columns if column not in left_out]


def _formula_heading(calculation: Calculation, column: str, shown_columns: list[str]) -> str:
    """Return the heading of a formula's column. An argument is marked "as given" if a result has its name too."""
    name = _parameter_columns(calculation).get(column, column)
    if name != column and name in shown_columns:
        return f"{terms.title(name)}, as given"
    return terms.title(name)


def _parameter_text(calculation: Calculation, value: Any) -> str:
    """Return a parameter's value as a cell's text, or "" for None. In a search, a derived float gets four digits."""
    if value is None:
        return ""
    if calculation.is_search and isinstance(value, float):
        return sample_size_wording.number_text(value)
    return numbers.setting(value)


def _result_text(column: str, value: Any) -> str:
    """Return a result in this column as a cell's text, or "" for None.

    A float gets four digits, and an `engine` is written "exact" or "Monte Carlo".
    """
    if value is None:
        return ""
    if column == "engine":
        return _ENGINE_NAMES.get(value, "")
    if isinstance(value, float):
        return numbers.number(value, 4)
    return numbers.setting(value)
