"""A publication's figures beside ours, with the disagreements first."""

import math
from dataclasses import dataclass

import polars as pl

from fourfold.report import numbers

MOST_ROWS = 1200
"""The most disagreements that the page shows, and the most other figures."""
MOST_UNFOLDED = 12
"""The most disagreements that can be seen without opening a fold."""

_FIGURE_COLUMNS = ("printed", "ours", "tolerance", "disagrees", "remark")
"""The columns that judge a figure. All other columns are keys, which say what the figure is."""
_MOST_DECIMALS = 10


@dataclass(frozen=True)
class Comparison:
    """A publication's printed figures beside ours."""

    source: str
    """The publication, as the config cites it."""
    table: pl.DataFrame
    """The table `results/comparisons/<name>`, with a row for each printed figure."""


@dataclass(frozen=True)
class FigureRow:
    """One printed figure beside ours, as the page sets it."""

    keys: list[str]
    """The figure's value in each key column that varies."""
    printed: str
    computed: str
    """Fourfold's figure, in the printed one's form."""
    tolerance: str
    disagrees: bool | None
    """None where the publication prints no figure."""
    remark: str


@dataclass(frozen=True)
class ComparisonTables:
    """The rows of a comparison that the page shows."""

    shared_keys: dict[str, str]
    """The key columns that are the same in every row, with their values."""
    varying_keys: list[str]
    """The names of the key columns that differ between rows."""
    disagreements: list[FigureRow]
    others: list[FigureRow]
    """The figures that agree, and those that only Fourfold gives."""
    rows_left_out: int


def finding(comparison: Comparison) -> str:
    """Return a sentence or two on how many of the printed figures agree with ours.

    An example is "Lui (2000): 46 of 48 printed figures agree with ours. 2 do not."
    """
    disagrees = comparison.table["disagrees"]
    compared = disagrees.count()
    differing = int(disagrees.sum())
    agreeing = compared - differing
    verb = "agrees" if agreeing == 1 else "agree"
    sentence = f"{comparison.source}: {agreeing:,} of {compared:,} printed figures {verb} with ours."
    if differing == 0:
        return sentence
    if differing == 1:
        return f"{sentence} 1 does not."
    return f"{sentence} {differing:,} do not."


def tables(comparison: Comparison) -> ComparisonTables:
    """Return the first disagreements and the first other figures, as text for the page.

    There are at most `MOST_ROWS` of each. A key column with one value throughout is given once, apart from the rows, or
    not at all if it is blank.
    """
    table = comparison.table
    keys = [column for column in table.columns if column not in _FIGURE_COLUMNS]
    varying_keys = [key for key in keys if table[key].n_unique() > 1]
    shared_keys = {key: table[key][0] for key in keys if key not in varying_keys and table[key][0]}
    disagrees = table["disagrees"].fill_null(False)
    disagreements = _first_rows(table.filter(disagrees), varying_keys)
    others = _first_rows(table.filter(~disagrees), varying_keys)
    rows_left_out = table.height - len(disagreements) - len(others)
    return ComparisonTables(shared_keys, varying_keys, disagreements, others, rows_left_out)


def _first_rows(table: pl.DataFrame, keys: list[str]) -> list[FigureRow]:
    """Return the first `MOST_ROWS` of a comparison's rows as text, with their values in the columns `keys`."""
    rows = []
    for row in table.head(MOST_ROWS).iter_rows(named=True):
        printed = row["printed"]
        rows.append(
            FigureRow(
                keys=[row[key] for key in keys],
                printed=numbers.with_minus_sign(printed),
                computed=_in_form_of(printed, row["ours"]),
                tolerance="" if row["tolerance"] is None else _in_form_of(printed, row["tolerance"]),
                disagrees=row["disagrees"],
                remark=row["remark"],
            )
        )
    return rows


def _in_form_of(printed: str, value: float) -> str:
    """Return `value` in the form of a publication's figure: in per cent if that is, and with one more decimal.

    Beside a printed "12.3%", 0.12341 reads "12.34%". If `printed` is empty, has an exponent or has ten decimals or
    more, the value gets four significant digits instead.
    """
    if not math.isfinite(value):
        return numbers.number(value)
    unit = ""
    if printed.endswith("%"):
        unit = "%"
        value *= 100
    _, _, printed_decimals = printed.removesuffix("%").strip().partition(".")
    decimals = len(printed_decimals) + 1
    has_exponent = "e" in printed.lower()
    if not printed or has_exponent or decimals > _MOST_DECIMALS:
        return numbers.number(value, 4) + unit
    return numbers.with_minus_sign(f"{value:z,.{decimals}f}{unit}")
