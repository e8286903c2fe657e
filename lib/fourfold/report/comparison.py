"""A publication's figures beside ours, with the disagreements first."""

import math
from dataclasses import dataclass
from typing import Any

import polars as pl

from fourfold.report import numbers

MOST_ROWS = 1200
MOST_OPEN = 12
"""Further disagreements are folded."""

_FIGURES = ("printed", "ours", "tolerance", "disagrees", "remark")
_MOST_DECIMALS = 10


@dataclass(frozen=True)
class Comparison:
    """Printed figures beside ours."""

    source: str
    table: pl.DataFrame


@dataclass(frozen=True)
class Row:
    keys: list[str]
    printed: str
    ours: str
    tolerance: str
    disagrees: bool | None
    remark: str


@dataclass(frozen=True)
class Shown:
    shared: dict[str, str]
    """The keys that are the same in every row."""
    columns: list[str]
    disagreements: list[Row]
    others: list[Row]
    left_out: int


def finding(comparison: Comparison) -> str:
    disagrees = comparison.table["disagrees"]
    compared, differing = disagrees.count(), int(disagrees.sum())
    agree = "agrees" if compared - differing == 1 else "agree"
    rest = f" {differing:,} {'does' if differing == 1 else 'do'} not." if differing else ""
    return f"{comparison.source}: {compared - differing:,} of {compared:,} printed figures {agree} with ours.{rest}"


def shown(table: pl.DataFrame) -> Shown:
    keys = [column for column in table.columns if column not in _FIGURES]
    columns = [key for key in keys if table[key].n_unique() > 1]
    disagrees = table["disagrees"].fill_null(False)
    disagreements, others = (
        [_row(row, columns) for row in table.filter(part).head(MOST_ROWS).iter_rows(named=True)]
        for part in (disagrees, ~disagrees)
    )
    return Shown(
        {key: table[key][0] for key in keys if key not in columns and table[key][0]},
        columns,
        disagreements,
        others,
        table.height - len(disagreements) - len(others),
    )


def _row(row: dict[str, Any], columns: list[str]) -> Row:
    printed = row["printed"]
    tolerance = "" if row["tolerance"] is None else _like(printed, row["tolerance"])
    keys = [row[column] for column in columns]
    return Row(keys, printed.replace("-", "−"), _like(printed, row["ours"]), tolerance, row["disagrees"], row["remark"])


def _like(printed: str, value: float) -> str:
    """In the printed figure's form, with one more decimal."""
    unit = "%" if printed.endswith("%") else ""
    value *= 100 if unit else 1
    decimals = len(printed.removesuffix("%").strip().partition(".")[2]) + 1
    if not printed or "e" in printed.lower() or decimals > _MOST_DECIMALS or not math.isfinite(value):
        return numbers.number(value, 4) + (unit if math.isfinite(value) else "")
    return f"{value:z,.{decimals}f}{unit}".replace("-", "−")
