"""Each stratum's own counts and estimates, as a table for each exposure."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from fourfold.report import numbers, terms
from fourfold.report.analysis import count_terms
from fourfold.report.analysis.allowance import stratification
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Sample
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part

MOST_LINES = 60
_MOST_EXPOSURES = 6

Row = Mapping[str, Any]
"""A row of `results/strata`, with its method's `id`."""


def tables(analysis: Analysis) -> list[PageTable]:
    """Return a table of the results within each stratum, for each of the first `_MOST_EXPOSURES` stratified exposures.

    Each has at most `MOST_LINES` lines. An analysis with `by` groups gets no tables.
    """
    if analysis.strata is None or analysis.has_groups:
        return []
    methods = _methods(analysis)
    with_ids = analysis.strata.with_columns(id=pl.format("{}.{}", "estimand", "method"))
    of_methods = with_ids.filter(pl.col("id").is_in([method.id for method in methods]))
    stratified = [exposure for exposure in analysis.exposures if len(exposure.strata) > 1]
    exposure_tables = []
    for exposure in stratified[:_MOST_EXPOSURES]:
        # One line more than there is room for shows whether any are left out.
        rows = of_methods.filter(exposure=exposure.name).head((MOST_LINES + 1) * len(methods)).collect()
        if rows.height:
            exposure_tables.append(_table(analysis, exposure, methods, rows.rows(named=True)))
    return exposure_tables


def _methods(analysis: Analysis) -> list[Applied]:
    """Return one method for each estimand that was estimated within strata, to make the table's columns.

    If some methods compare levels, only those are taken, in order of `precedence`.
    """
    comparisons = [method for method in analysis.methods_within if method.estimand.layout.compares]
    candidates = sorted(comparisons, key=precedence) or analysis.methods_within
    return [methods[0] for methods in grouped(candidates, lambda method: method.estimand).values()]


def _table(analysis: Analysis, exposure: Exposure, methods: list[Applied], rows: list[dict[str, Any]]) -> PageTable:
    """Return one exposure's table, with a part for each contrast and a line for each stratum.

    `rows` are the exposure's stored results within strata. Only the first `MOST_LINES` lines are kept, and the caption
    says so if there are more.
    """
    rows_by_line = list(grouped(rows, lambda row: (row["contrast"], row["stratum"])).values())
    parts = []
    for contrast, of_contrast in grouped(rows_by_line[:MOST_LINES], lambda line: line[0]["contrast"]).items():
        lines = [_line(analysis, methods, line_rows) for line_rows in of_contrast]
        parts.append(Part(contrast if len(exposure.rows) > 2 else "", lines))

    counts = count_terms.counts_heading(analysis, exposure)
    interval = f"{numbers.percent(rows[0]['level'])} CI"
    level = exposure.rows[0] if len(exposure.rows) <= 2 else "This level"
    columns = [Column(level, counts), Column(exposure.reference, counts)]
    columns += [Column(terms.heading(method), bracket=f"{interval}; {method.title}") for method in methods]

    caption = f"{exposure.name}: within each stratum" if exposure.name else "Within each stratum"
    if len(rows_by_line) > MOST_LINES:
        caption += f" (the first {MOST_LINES} rows of strata.csv)"
    strata = stratification(analysis, exposure.name)
    corner = strata.words if strata and strata.factors else "Stratum"
    return PageTable(caption, corner, columns, parts).trimmed()


def _line(analysis: Analysis, methods: list[Applied], rows: list[dict[str, Any]]) -> Line:
    """Return one stratum's line: the counts of the level and of the reference, and then each method's estimate.

    `rows` are the stored results of that stratum and contrast, one for each method.
    """
    first = rows[0]
    cells = [
        _counts_cell(analysis, first["events"], first["total"]),
        _counts_cell(analysis, first["reference_events"], first["reference_total"]),
    ]
    row_by_method = {row["id"]: row for row in rows}
    for method in methods:
        cells.append(_estimate_cell(row_by_method[method.id], method) if method.id in row_by_method else Cell())
    return Line(first["stratum"], cells)


def _counts_cell(analysis: Analysis, events: float | None, total: float | None) -> Cell:
    """Return a row's counts, or a blank where the result has no such row."""
    if events is None or total is None:
        return Cell()
    return count_terms.counts_cell(analysis, Sample(events, total))


def _estimate_cell(row: Row, method: Applied) -> Cell:
    """Return a stratum's estimate with its limits and any note."""
    scale = method.estimand.scale
    point, limits = numbers.interval(row["estimate"], row["lower"], row["upper"], scale, method.null_value)
    return Cell(point, limits, notes=[row["note"]] if row["note"] else [])
