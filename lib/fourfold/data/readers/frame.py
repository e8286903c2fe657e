"""Reading a pandas or Polars frame, from the Parquet file in which a notebook's analysis hands it over."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import polars as pl

from fourfold.data.readers.parquet import ParquetReader
from fourfold.data.readers.reader import Factor, Reader
from fourfold.errors import InputError

METADATA_KEY = "fourfold.frame"
"""The key in the Parquet file's metadata under which a frame's `Column`s are listed, in JSON."""
UNIT = "row at position"
"""The words before a row's number in a message. Rows count from 0, as in `iloc`."""


class Column(NamedTuple):
    """The facts about a frame's column that Parquet would not keep."""

    name: str
    levels: tuple[str, ...] | None = None
    """The categories of a categorical column."""
    ordered: bool = False
    unreadable: str = ""
    """A description of the column's contents, if they are not single values. The file then has the column blank."""


@dataclass(frozen=True)
class FrameReader(Reader):
    """A reader of a notebook's frame, with the names and categories that the frame had."""

    file: ParquetReader
    columns: tuple[Column, ...]

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the frame's columns, which may repeat."""
        return tuple(column.name for column in self.columns)

    @property
    def unit(self) -> str:
        """The words before a row's position in a message."""
        return UNIT

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, file=self.file.with_typed(positions))

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield batches of these columns, with `line` counting from 0. Raise if one does not hold single values."""
        for position in columns.values():
            column = self.columns[position]
            if column.unreadable:
                place = f'{self.file.name}, column "{column.name}"'
                raise InputError(f"{place}: this holds {column.unreadable}. Convert it to numbers or text.")
        for batch in self.file.batches(columns):
            yield batch.with_columns(pl.col("line") - 1)

    def cells_behind_labels(self, position: int) -> pl.DataFrame | None:
        """Return each row's `line` and typed `cell` in a column that mixes numbers with other objects, or else None."""
        if not self.file.holds_typed_cells(position):
            return None
        return pl.concat(self.with_typed({position}).batches({"cell": position}))

    def factor(self, position: int) -> Factor | None:
        """Return the categories of a categorical column, or None for any other column."""
        column = self.columns[position]
        if column.levels is None:
            return None
        return Factor(tuple(column.levels), column.ordered)


def as_frame(file: ParquetReader) -> Reader:
    """Return a reader of the frame that a notebook saved in this Parquet file, or `file` if no notebook wrote it."""
    with file.path.open("rb") as opened:
        columns_json = pl.read_parquet_metadata(opened).get(METADATA_KEY)
    if not columns_json:
        return file
    return FrameReader(file, tuple(Column(*fields) for fields in json.loads(columns_json)))
