"""Each stratum's own counts and estimates, as a table for each exposure."""

from typing import Any

import polars as pl

from fourfold.report import numbers, terms
from fourfold.report.analysis import analysis_terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part

MOST_LINES = 60
_MOST_EXPOSURES = 6


def tables(analysis: Analysis) -> list[PageTable]:
    """For an analysis with one group: each measure by its first method."""
    if analysis.strata is None or len(analysis.groups) > 1:
        return []
    methods = sorted((each for each in analysis.methods_within if each.estimand.layout.compares), key=precedence)
    shown = [first for first, *_ in grouped(methods or analysis.methods_within, lambda each: each.estimand).values()]
    ids = pl.format("{}.{}", "estimand", "method")
    rows = analysis.strata.filter(ids.is_in([method.id for method in shown])).with_columns(id=ids)
    found = []
    for exposure in [each for each in analysis.exposures if len(each.strata) > 1][:_MOST_EXPOSURES]:
        own = rows.filter(exposure=exposure.name).head((MOST_LINES + 1) * len(shown)).collect().rows(named=True)
        by_line = list(grouped(own, lambda row: (row["contrast"], row["stratum"])).items())
        parts = []
        for contrast, within in grouped(by_line[:MOST_LINES], lambda item: item[0][0]).items():
            lines = []
            for (_, stratum), results in within:
                first, by_id = results[0], {row["id"]: row for row in results}
                sides = [(first[f"{side}events"], first[f"{side}total"]) for side in ("", "reference_")]
                cells = [Cell("" if None in side else analysis_terms.out_of(analysis, *side)) for side in sides]
                for method in shown:
                    row = by_id.get(method.id)
                    cells.append(Cell(_value(row, method), notes=[row["note"]] * bool(row["note"])) if row else Cell())
                lines.append(Line(stratum, cells))
            parts.append(Part(contrast if len(exposure.rows) > 2 else "", lines))
        if not parts:
            continue
        counted, level = analysis_terms.counted_as(analysis, exposure), numbers.percent(own[0]["level"])
        columns = [
            Column(exposure.rows[0] if len(exposure.rows) <= 2 else "This level", counted),
            Column(exposure.rows[-1], counted),
            *(Column(terms.heading(method), f"({level} CI; {method.title})") for method in shown),
        ]
        more = f" (the first {MOST_LINES} rows of strata.csv)" if len(by_line) > MOST_LINES else ""
        caption = (f"{exposure.name}: within" if exposure.name else "Within") + f" each stratum{more}"
        corner = analysis_terms.strata(analysis, exposure.name).removeprefix("the strata") or "Stratum"
        found.append(PageTable(caption, corner, columns, parts).trimmed())
    return found


def _value(row: dict[str, Any], method: Applied) -> str:
    return numbers.with_limits(row["estimate"], row["lower"], row["upper"], method.estimand.scale, method.null_value)
