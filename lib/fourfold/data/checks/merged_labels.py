"""Look for cells that hold different values but have the same text, and so are analysed as one label."""

import polars as pl

from fourfold.data.recode.numerals import AMBIGUOUS
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import RecodedReader

_WARNING = "Merged labels"
_FORMULA_ERROR = 1e-12
"""The share of a number by which another may differ from it through a formula's rounding alone."""


def check(recoded: RecodedReader) -> None:
    """Warn of each column of labels in which one label stands for different numbers.

    That happens where a stored number's text is rounded or, with `read.decimal` set to a comma, where a text's dot may
    group thousands. Columns of counts and of times are not checked.
    """
    spec, file = recoded.spec, recoded.file
    label_columns = [column for _, column, as_numbers in spec.file_columns() if not as_numbers]
    for column in dict.fromkeys(label_columns):
        if column in (*spec.count_columns, *spec.time_columns):
            continue
        rows = file.reader.cells_behind_labels(file.positions[column])
        if rows is None:
            continue
        rows = rows.unnest("cell").with_columns(pl.col("text").str.strip_chars().alias(file.key(column)))
        _warn_of_rounding(file, rows, column)
        if spec.read.decimal == ",":
            _warn_of_grouped_text(file, rows, column)


def _warn_of_rounding(file: Source, rows: pl.DataFrame, column: str) -> None:
    """Warn if different stored numbers are rounded to one label. `rows` has each cell's label and stored `number`."""
    number = pl.col("number")
    ranges = rows.group_by(file.key(column)).agg(pl.min("line"), lowest=number.min(), highest=number.max())
    merged = ranges.filter(pl.col("highest") - pl.col("lowest") > _FORMULA_ERROR * pl.col("highest").abs())
    if merged.height:
        lowest, highest = merged.sort("line").select("lowest", "highest").row(0)
        doubt = (
            f"is the label of both {lowest:.15g} and {highest:.15g}, since a label has nine decimals. If they differ "
            "in meaning, cut the column or store it as text. If not, round it in the sheet."
        )
        file.warn(_WARNING, file.about(merged, column, doubt))


def _warn_of_grouped_text(file: Source, rows: pl.DataFrame, column: str) -> None:
    """Warn if a text such as 1.125, whose dot groups thousands, has the label of the stored number 1.125."""
    label = pl.col(file.key(column))
    is_stored = pl.col("number").is_not_null()
    merged = rows.filter(label.str.contains(AMBIGUOUS), ~is_stored, is_stored.any().over(label))
    if merged.height:
        doubt = (
            "is text, so by read.decimal its dot groups thousands. But another cell stores a number with decimals that "
            "is written the same, and the two are analysed as one label. Store both as numbers."
        )
        file.warn(_WARNING, file.about(merged, column, doubt))
