"""A planning formula's or a sample-size search's results, in a sentence and a table."""

import math
from typing import Any

from fourfold.report import numbers, terms
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part
from fourfold.report.planning import sample_size_wording as sample_sizes
from fourfold.report.planning.content import Calculation

MOST_ROWS = 200
_MOST_NAMED = 4
_ENGINES = {"exact": "exact", "monte_carlo": "Monte Carlo"}


def table(calculation: Calculation) -> PageTable:
    frame = calculation.table
    chosen = frame.columns[: len(calculation.parameters)]
    names = [name for name in frame.columns if name not in ("estimand", "method", "note", *_echoed(calculation))]
    if "mcse" in names and not frame["mcse"].sum():
        names.remove("mcse")
    titles = [_title(calculation, name, names) for name in names]
    lines = []
    for row in frame.head(MOST_ROWS).iter_rows(named=True):
        if calculation.methods:
            row |= {name: sample_sizes.value(row[name]) for name in chosen if isinstance(row[name], float)}
        cells = [Cell(_text(name, row[name], name in chosen)) for name in names]
        cells.append(Cell("note", notes=[row["note"]]) if row["note"] else Cell())
        label, detail = sample_sizes.method(calculation, row) if calculation.methods else (cells.pop(0).text, "")
        lines.append(Line(label, cells, detail))
    corner = "Method" if calculation.methods else titles.pop(0)
    return PageTable("", corner, [*map(Column, titles), Column("Note")], [Part("", lines)]).trimmed()


def finding(calculation: Calculation) -> str:
    if calculation.methods:
        return sample_sizes.finding(calculation)
    frame, skip = calculation.table, ["note", *_echoed(calculation)]
    names = [name for name in frame.columns[len(calculation.parameters) :] if name not in skip]
    spans = []
    for name in names[:_MOST_NAMED]:
        values = [value for value in frame[name] if value is not None and not math.isnan(value)]
        ends = (_text(name, end, False) for end in (min(values, default=math.nan), max(values, default=math.nan)))
        spans.append(f"{terms.phrase(name)} {' to '.join(dict.fromkeys(ends))}")
    over = f", over {frame.height:,} rows" if frame.height > 1 else ""
    return f"{calculation.formula}{over}: {'; '.join(spans)}."


def _title(calculation: Calculation, name: str, names: list[str]) -> str:
    if calculation.methods:
        return sample_sizes.heading(calculation, name)
    return terms.title(name.removeprefix("given_") if name.removeprefix("given_") not in names else name)


def _echoed(calculation: Calculation) -> list[str]:
    """The results that only repeat an argument."""
    frame = calculation.table
    return [name for name in frame.columns if f"given_{name}" in frame and frame[name].equals(frame[f"given_{name}"])]


def _text(name: str, value: Any, chosen: bool) -> str:
    if value is None:
        return ""
    if name == "engine":
        return _ENGINES.get(value, "")
    return numbers.number(value, 4) if isinstance(value, float) and not chosen else numbers.setting(value)
