"""Reading R's data frames, and its tables of counts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from fourfold.config.reading import Reading
from fourfold.data.readers import cells
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.headers import Matches
from fourfold.data.readers.r_objects import Value, load, well_formed
from fourfold.data.readers.reader import Factor, Reader
from fourfold.errors import InputError, SettingError, suggest

_BATCH = 1 << 20


@dataclass(frozen=True)
class Frame(Reader):
    """A data frame, a tibble or a data.table."""

    name: str
    frame: Value
    names: tuple[str, ...]
    columns: Sequence[Value]
    typed: Collection[int] = ()

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, typed=positions)

    @property
    def header(self) -> tuple[str, ...]:
        return self.names

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        with well_formed(self.name):
            rows = pl.DataFrame({key: self._typed(at) for key, at in columns.items()})
        for start in range(0, max(rows.height, 1), _BATCH):
            with well_formed(self.name):
                values = rows.slice(start, _BATCH)
                batch = pl.DataFrame({key: _cells(values[key], typed=at in self.typed) for key, at in columns.items()})
            yield batch.with_row_index("line", start + 1)

    def value_labels(self, position: int) -> Mapping[str, str]:
        """Those that haven keeps from a Stata, SPSS or SAS file."""
        with well_formed(self.name):
            column = self.columns[position]
            if "labels" not in column.attributes or "factor" in column.words("class"):
                return {}
            labels = column.attributes["labels"]
            pairs = zip(_text(labels.vector()), labels.words("names"), strict=False)
            return {code: label for code, label in pairs if code is not None}

    def factor(self, position: int) -> Factor | None:
        with well_formed(self.name):
            column = self.columns[position]
            if "factor" not in (classes := column.words("class")):
                return None
            return Factor(tuple(_text(column.attributes["levels"].vector()).drop_nulls()), "ordered" in classes)

    def _typed(self, position: int) -> pl.Series:
        column = self.columns[position]
        values, classes = column.vector(), column.words("class")
        place = f'{self.name}, column "{self.names[position]}"'
        if values.dtype == pl.Null or prod(map(int, column.words("dim")[1:])) != 1:
            raise InputError(f"{place}: this is a list, a matrix or of another rare type. Convert it to a factor in R.")
        if len(values) != self._height():
            raise damaged(self.name, "its columns differ in length")
        if "factor" in classes:
            if (values < 1).any():
                raise damaged(self.name, "a factor has a code with no level")
            return column.attributes["levels"].vector().gather(values.cast(pl.Int64) - 1)
        if "integer64" in classes:
            # The bit64 package keeps an integer in the bits of a double, with the lowest for NA.
            return pl.Series(values.to_numpy().view(np.int64)).replace(np.iinfo(np.int64).min, None)
        if "Date" in classes:
            return values.cast(pl.Float64).floor().cast(pl.Int32, strict=False).cast(pl.Date)
        if "POSIXct" in classes:
            return _local_times(values, next(iter(column.words("tzone")), ""), place)
        return _without_declared_missing(values, column.attributes)

    def _height(self) -> int:
        names = self.frame.attributes["row.names"].vector("replace")
        # Rows that are only numbered are saved as NA and their number.
        return abs(int(names[1])) if len(names) == 2 and names[0] is None else len(names)


@dataclass(frozen=True)
class Table(Reader):
    """A `table`, read as `as.data.frame` gives it: a column for each dimension, and the counts in the last."""

    name: str
    table: Value
    names: tuple[str, ...]
    typed: Collection[int] = ()

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, typed=positions)

    @property
    def header(self) -> tuple[str, ...]:
        return self.names

    @property
    def unit(self) -> str:
        return "cell"

    @property
    def weight(self) -> int:
        return len(self.names) - 1

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        with well_formed(self.name):
            counts, levels = self.table.vector(), self._levels()
            if prod(shape := [len(own) for own in levels]) != len(counts):
                raise InputError(f"{self.name} has a table without labels for all its cells. Give it dimnames in R.")
            indices = np.unravel_index(np.arange(len(counts)), shape, order="F")
            table_columns = [own.gather(index) for own, index in zip(levels, indices, strict=True)]
            table_columns.append(_cells(counts, typed=self.weight in self.typed))
        yield pl.DataFrame({key: table_columns[at] for key, at in columns.items()}).with_row_index("line", 1)

    def factor(self, position: int) -> Factor | None:
        with well_formed(self.name):
            return None if position == self.weight else Factor(tuple(self._levels()[position].drop_nulls()), False)

    def _levels(self) -> list[pl.Series]:
        return [_text(labels.vector()) for labels in self.table.attributes["dimnames"].members()]


def open_r(path: Path, name: str, matches: Matches, reading: Reading) -> Reader:
    """The data frame or table that the config names, or else the one with the most `matches`."""
    saved = load(path, name, reading.encoding)
    with well_formed(name):
        found = dict(each for title, value in saved.saved().items() for each in _readers(name, title, value))
    if not found:
        raise InputError(f"{name} holds no data frame or table. Convert the data with as.data.frame(), and save that.")
    if reading.object is not None:
        if reading.object not in found:
            hint = "It holds one, with no name. Remove this key." if "" in found else suggest(reading.object, found)
            raise SettingError(f'{name} has no data frame "{reading.object}". {hint}', "read", "object")
        return found[reading.object]
    most = max(matches(reader.header) for reader in found.values())
    titles = [title for title, reader in found.items() if matches(reader.header) == most]
    if len(titles) > 1:
        listed = ", ".join(f'"{title}"' for title in titles)
        raise SettingError(f"In {name}, the data could be in any of {listed}. Name one as read.object.", "data")
    return found[titles[0]]


def _readers(name: str, title: str, value: Value) -> Iterator[tuple[str, Reader]]:
    """The object if it is a data frame or a table, or else those in it if it is a plain list."""
    classes = value.words("class")
    if "data.frame" in classes:
        if len(names := value.words("names")) != len(columns := value.members()):
            raise damaged(name, "a data frame lacks the names of its columns")
        yield title, Frame(name, value, tuple(names), columns)
    elif "table" in classes and "dimnames" in value.attributes:
        dimensions = value.attributes["dimnames"]
        names = dimensions.words("names") or [""] * len(dimensions.members())
        yield title, Table(name, value, (*(own or f"Var{at + 1}" for at, own in enumerate(names)), "Freq"))
    elif not classes and (members := value.members()):
        names = value.words("names") or [""] * len(members)
        for at, (own, member) in enumerate(zip(names, members, strict=True)):
            step = f"{'$' if title else ''}{own}" if own and names.count(own) == 1 else f"[[{at + 1}]]"
            yield from _readers(name, title + step, member)


def _cells(values: pl.Series, *, typed: bool) -> pl.Series:
    known = values.fill_nan(None) if values.dtype.is_float() else values
    return cells.from_values(known, typed=typed)


def _text(values: pl.Series) -> pl.Series:
    return _cells(values, typed=False)


def _local_times(seconds: pl.Series, zone: str, place: str) -> pl.Series:
    instants = (seconds.cast(pl.Float64) * 1e3).round().cast(pl.Int64, strict=False).cast(pl.Datetime("ms", "UTC"))
    try:
        if zone:
            return instants.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.PolarsError:
        pass
    raise InputError(f"{place}: these times have no known time zone, so their dates are unsure. Use format() in R.")


def _without_declared_missing(values: pl.Series, attributes: Mapping[str, Value]) -> pl.Series:
    """With null for SPSS's user-defined missing values, which haven can keep."""
    if "na_values" in attributes:
        codes = _text(attributes["na_values"].vector()).to_list()
        values = values.set(_text(values).is_in(codes).fill_null(False), None)
    if "na_range" in attributes:
        values = values.set(values.is_between(*attributes["na_range"].vector()).fill_null(False), None)
    return values
