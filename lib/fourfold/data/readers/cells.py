"""The two forms in which a reader gives a column: as text, or as typed cells that keep the numbers a file stores.

Every cell has a text, which serves as its label and in messages. A cell that the file stores as a number also has that
number, and only the others are parsed by the file's decimal mark. Stored dates and logical values each have one
spelling, `2020-01-31` and `true`, which no setting reads in another way.
"""

from collections.abc import Sequence
from typing import Self

import polars as pl

TYPED = pl.Struct({"text": pl.String, "number": pl.Float64})
"""The type of a column of typed cells. `number` is null unless the file stores a finite number in the cell."""

MIDNIGHT = r"^([0-9]{4}-[0-9]{2}-[0-9]{2}) 00:00:00(?:\.0+)?$"
"""A pattern for a date and time that stands for just the date."""


class NumberCell(str):
    """The text of a single cell that is stored as a number, for tables that are held in lists."""

    number: float

    def __new__(cls, text: str, number: float) -> Self:
        """Return the text, with the stored number attached."""
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


def as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Return a column as the text that it would have in a CSV file. `dtype` is the column's present type.

    A whole number loses its ".0", and a date and time at midnight becomes just the date.
    """
    if dtype == TYPED:
        return column.struct.field("text")
    text = column.cast(pl.String)
    if dtype.is_float() or dtype.is_decimal():
        return text.str.replace(r"\.0+$", "").str.replace("^-0$", "0")
    if dtype == pl.Datetime:
        return text.str.replace(MIDNIGHT, "$1").str.replace(r"\.0+$", "")
    return text


def as_typed(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Return a column of numbers as typed cells, and a column of any other type as text.

    A typed cell has a `text` and a `number`, which is null unless it is finite. `dtype` is the column's present type.
    """
    if dtype == TYPED:
        return column
    if not dtype.is_numeric():
        return as_text(column, dtype)
    if dtype.is_integer():
        return pl.struct(text=as_text(column, dtype), number=column.cast(pl.Float64))
    number = column
    if dtype != pl.Float64:
        # Widened directly, a 32-bit 0.7 would become 0.69999999, which is below a cut at 0.7.
        number = column.cast(pl.String).cast(pl.Float64)
    return pl.struct(text=as_text(column, dtype), number=pl.when(number.is_finite()).then(number))


def from_values(values: pl.Series, *, typed: bool) -> pl.Series:
    """Return a series as text or, if `typed` is true and it holds numbers, as cells with both a text and a number.

    Spaces around a text are removed.
    """
    if values.dtype == pl.String:
        return values.str.strip_chars()
    convert = as_typed if typed else as_text
    return values.to_frame("cell").select(convert(pl.col("cell"), values.dtype)).to_series()


def from_list(cells: Sequence[object]) -> pl.Series:
    """Return a list of cells as a column of text or, if any is a `NumberCell`, as a column of typed cells."""
    text = pl.Series([str(cell) for cell in cells], dtype=pl.String)
    numbers = [cell.number if isinstance(cell, NumberCell) else None for cell in cells]
    if all(number is None for number in numbers):
        return text
    return with_numbers(text, pl.Series(numbers, dtype=pl.Float64))


def with_numbers(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """Return typed cells from each cell's text and its stored number, which is null in a cell that has none."""
    return pl.DataFrame({"text": text, "number": numbers}).to_struct(text.name)


def text_of(column: pl.Series) -> pl.Series:
    """Return the text of each cell of a column that a reader gave."""
    if column.dtype == TYPED:
        return column.struct.field("text").alias(column.name)
    return column


def stored_numbers(column: pl.Series) -> pl.Series:
    """Return the number that the file stores in each cell of a column, or null where it stores none."""
    if column.dtype == TYPED:
        return column.struct.field("number").alias(column.name)
    return pl.Series(column.name, dtype=pl.Float64).clear(len(column))


def stored_fractions(column: pl.Series) -> pl.Series:
    """Return the text of those cells of a column that are stored numbers, and are not whole."""
    numbers = stored_numbers(column)
    return text_of(column).filter(numbers != numbers.floor())


def without_stored_numbers(column: pl.Series) -> pl.Series:
    """Return the text of a column, with null in each cell that is stored as a number."""
    if column.dtype == TYPED:
        return text_of(column).set(stored_numbers(column).is_not_null(), None)
    return column
