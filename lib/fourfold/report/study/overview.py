"""A study's overview: a line for each method, with the range of its main measures over the scenarios."""

import polars as pl

from fourfold.report import numbers, terms
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part
from fourfold.report.study import coverage, labels, measures
from fourfold.report.study.content import Study

_MAIN_MEASURES = ("coverage_overall", "mean_width", "bias", "rejection_rate_overall", "undefined")


def overview_table(study: Study) -> PageTable:
    """Return each method's mean coverage, and the least and the greatest of its main measures, at each level."""
    results = measures.without_rounding_error(study)
    results = results.filter(pl.col("value").is_not_nan(), pl.col("measure").is_in(_MAIN_MEASURES))
    results = results.with_columns(level=coverage.nominal_level(study))
    shown_measures = _shown_measures(results)
    level_count = results["level"].n_unique()
    lines_span_scenarios = measures.scenario_count(study, results) > level_count or "contrast" in study.parameters
    has_mean_coverage = lines_span_scenarios and "coverage_overall" in shown_measures

    def line(label: str, rows: pl.DataFrame) -> Line:
        """Return the line for one method's rows at one level."""
        cells = _range_cells(rows, shown_measures, spans_scenarios=lines_span_scenarios)
        if has_mean_coverage:
            cells.insert(0, _mean_coverage_cell(study, rows))
        if level_count > 1 and not rows.is_empty():
            return Line(label, cells, f"{numbers.percent(rows['level'][0])} level")
        return Line(label, cells)

    parts = []
    for methods in grouped(study.methods, lambda method: method.estimand.name).values():
        lines = []
        for method in methods:
            for rows in _split_by_level(measures.of_method(results, method)):
                lines.append(line(labels.method_label(study, method), rows))
        parts.append(Part(methods[0].estimand.text.title, lines))

    columns = [Column(terms.title(measure)) for measure in shown_measures]
    if has_mean_coverage:
        columns.insert(0, Column("Mean coverage"))
        caption = "The unweighted mean, and least to greatest, over the scenarios"
    else:
        caption = "Least to greatest, over the scenarios"
    if measures.has_monte_carlo_error(results):
        caption += ", with each rate’s Monte Carlo standard error"
    return PageTable(caption, "Method", columns, parts)


def _shown_measures(results: pl.DataFrame) -> list[str]:
    """Return the main measures that the results have. The share with no answer is left out if it is always 0."""
    shown = [measure for measure in _MAIN_MEASURES if measure in results["measure"]]
    if "undefined" in shown and results.filter(measure="undefined")["value"].sum() == 0:
        shown.remove("undefined")
    return shown


def _split_by_level(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Return one method's rows at each level, rising. No rows give one empty frame, so the method keeps its line."""
    if rows.is_empty():
        return [rows]
    return rows.sort("level", maintain_order=True).partition_by("level")


def _mean_coverage_cell(study: Study, rows: pl.DataFrame) -> Cell:
    """Return the mean coverage of one method's rows at one level, or an empty cell if it gives no interval."""
    by_level = coverage.by_level(study, rows)
    if not by_level:
        return Cell()
    (coverage_rows,) = by_level.values()
    return Cell(measures.rate_text(*coverage.summary(study, coverage_rows).mean))


def _range_cells(rows: pl.DataFrame, shown_measures: list[str], *, spans_scenarios: bool) -> list[Cell]:
    """Return the range of each measure among the rows. The extremes of several simulated rates get a warning."""
    extremes_are_biased = spans_scenarios and measures.has_monte_carlo_error(rows)
    cells = []
    for measure in shown_measures:
        text = measures.range_text(rows, measure)
        if text and extremes_are_biased and measure in measures.OVERALL_RATES:
            cells.append(Cell(text, notes=[f"{labels.LEAST_IS_BIASED}. Likewise, the greatest is biased high."]))
        else:
            cells.append(Cell(text))
    return cells
