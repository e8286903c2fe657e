"""Reading a pandas or Polars frame, from the Parquet file in which a notebook's analysis hands it over."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import polars as pl

from fourfold.data.readers.parquet import Parquet
from fourfold.data.readers.reader import Factor, Reader
from fourfold.errors import InputError

METADATA_KEY = "fourfold.frame"
UNIT = "row at position"
"""Rows count from 0, as in `iloc`."""


class Column(NamedTuple):
    """What Parquet would not keep of a frame's column. The file's metadata lists them in JSON."""

    name: str
    levels: tuple[str, ...] | None = None
    ordered: bool = False
    unreadable: str = ""
    """What it holds, if that is not single values. The file then has it blank."""


@dataclass(frozen=True)
class Frame(Reader):
    file: Parquet
    columns: tuple[Column, ...]

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def unit(self) -> str:
        return UNIT

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, file=self.file.with_typed(positions))

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        for column in (self.columns[at] for at in columns.values()):
            if column.unreadable:
                place = f'{self.file.name}, column "{column.name}"'
                raise InputError(f"{place}: this holds {column.unreadable}. Convert it to numbers or text.")
        for batch in self.file.batches(columns):
            yield batch.with_columns(pl.col("line") - 1)

    def factor(self, position: int) -> Factor | None:
        column = self.columns[position]
        return None if column.levels is None else Factor(tuple(column.levels), column.ordered)


def as_frame(file: Parquet) -> Reader:
    """The frame that was handed over in this file, or else the file itself."""
    with file.path.open("rb") as opened:
        listed = pl.read_parquet_metadata(opened).get(METADATA_KEY)
    return Frame(file, tuple(Column(*column) for column in json.loads(listed))) if listed else file
