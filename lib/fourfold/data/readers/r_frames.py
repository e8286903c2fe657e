"""Reading R's data frames, and its tables of counts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from fourfold.config.reading import Reading
from fourfold.data.readers import cells
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.headers import WantedColumns
from fourfold.data.readers.r_objects import RObject, load_r_file, reporting_malformed
from fourfold.data.readers.reader import Factor, Reader
from fourfold.errors import InputError, ReadSettingError, SettingError, suggest

_BATCH_ROWS = 1 << 20


@dataclass(frozen=True)
class RFrameReader(Reader):
    """A reader of an R data frame, tibble or data.table."""

    name: str
    """The file's name in messages."""
    frame: RObject
    column_names: tuple[str, ...]
    columns: Sequence[RObject]
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the data frame's columns, in order."""
        return self.column_names

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, typed=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield batches of the columns at these positions under these names, with `line` counting from 1."""
        with reporting_malformed(self.name):
            rows = pl.DataFrame({key: self._column_values(position) for key, position in columns.items()})
        for start in range(0, max(rows.height, 1), _BATCH_ROWS):
            with reporting_malformed(self.name):
                values = rows.slice(start, _BATCH_ROWS)
                batch = pl.DataFrame(
                    {key: _as_cells(values[key], typed=position in self.typed) for key, position in columns.items()}
                )
            yield batch.with_row_index("line", start + 1)

    def value_labels(self, position: int) -> Mapping[str, str]:
        """Return the labels of a column's codes, as haven keeps them from a Stata, SPSS or SAS file."""
        with reporting_malformed(self.name):
            column = self.columns[position]
            if "labels" not in column.attributes or "factor" in column.text_attribute("class"):
                return {}
            named_codes = column.attributes["labels"]
            pairs = zip(_as_text(named_codes.vector()), named_codes.text_attribute("names"), strict=False)
            return {code: label for code, label in pairs if code is not None}

    def factor(self, position: int) -> Factor | None:
        """Return the levels of a column that is a factor, or None for any other column."""
        with reporting_malformed(self.name):
            column = self.columns[position]
            classes = column.text_attribute("class")
            if "factor" not in classes:
                return None
            levels = _as_text(column.attributes["levels"].vector()).drop_nulls()
            return Factor(tuple(levels), ordered="ordered" in classes)

    def _column_values(self, position: int) -> pl.Series:
        """Return a column's values as its R class means them: a factor's labels, dates, times or plain values.

        Codes that haven's attributes declare missing become null. Raise for a list or a matrix, for times without a
        known time zone, and for a damaged column.
        """
        column = self.columns[position]
        values = column.vector()
        classes = column.text_attribute("class")
        place = f'{self.name}, column "{self.column_names[position]}"'
        values_per_row = prod(map(int, column.text_attribute("dim")[1:]))
        if values.dtype == pl.Null or values_per_row != 1:
            raise InputError(f"{place}: this is a list, a matrix or of another rare type. Convert it to a factor in R.")
        if len(values) != self._row_count():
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
            time_zones = column.text_attribute("tzone")
            return _local_times(values, time_zones[0] if time_zones else "", place)
        return _without_declared_missing(values, column.attributes)

    def _row_count(self) -> int:
        """Return the number of rows that the data frame's row names declare."""
        row_names = self.frame.attributes["row.names"].vector("replace")
        # Rows that are only numbered are saved as NA and their number, which may be negated.
        if len(row_names) == 2 and row_names[0] is None:
            return abs(int(row_names[1]))
        return len(row_names)


@dataclass(frozen=True)
class RTableReader(Reader):
    """A reader of an R `table`, as `as.data.frame` gives it: a column for each dimension, then one of counts."""

    name: str
    """The file's name in messages."""
    table: RObject
    column_names: tuple[str, ...]
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the table's dimensions, and then "Freq"."""
        return self.column_names

    @property
    def unit(self) -> str:
        """The word before a row's number in a message. Each row is a cell of the table."""
        return "cell"

    @property
    def weight(self) -> int:
        """The position of the column of counts, which is the last."""
        return len(self.column_names) - 1

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, typed=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield the columns at these positions as one batch, with a row for each cell of the table."""
        with reporting_malformed(self.name):
            counts = self.table.vector()
            dimensions = self._levels_of_dimensions()
            shape = [len(levels) for levels in dimensions]
            if prod(shape) != len(counts):
                raise InputError(f"{self.name} has a table without labels for all its cells. Give it dimnames in R.")
            indices = np.unravel_index(np.arange(len(counts)), shape, order="F")
            table_columns = [levels.gather(index) for levels, index in zip(dimensions, indices, strict=True)]
            table_columns.append(_as_cells(counts, typed=self.weight in self.typed))
        batch = pl.DataFrame({key: table_columns[position] for key, position in columns.items()})
        yield batch.with_row_index("line", 1)

    def factor(self, position: int) -> Factor | None:
        """Return the levels of one of the table's dimensions, or None for the column of counts."""
        if position == self.weight:
            return None
        with reporting_malformed(self.name):
            return Factor(tuple(self._levels_of_dimensions()[position].drop_nulls()), ordered=False)

    def _levels_of_dimensions(self) -> list[pl.Series]:
        """Return the labels along each of the table's dimensions."""
        return [_as_text(labels.vector()) for labels in self.table.attributes["dimnames"].members()]


def open_r(path: Path, name: str, wanted: WantedColumns, reading: Reading) -> Reader:
    """Return a reader of the data frame or table that `read.object` names, or else of that with most `wanted` names.

    The whole file is loaded. Raise if it holds no data frame or table, if the named one is absent, or if several tie.
    """
    content = load_r_file(path, name, reading.encoding)
    readers: dict[str, Reader] = {}
    with reporting_malformed(name):
        for title, saved_object in content.saved_objects().items():
            readers.update(_readers_within(name, title, saved_object))
    if not readers:
        raise InputError(f"{name} holds no data frame or table. Convert the data with as.data.frame(), and save that.")
    if reading.object is not None:
        if reading.object in readers:
            return readers[reading.object]
        hint = "It holds one, with no name. Remove this key." if "" in readers else suggest(reading.object, readers)
        raise SettingError(f'{name} has no data frame "{reading.object}". {hint}', "read", "object")
    name_counts = {title: wanted.count_in(reader.header) for title, reader in readers.items()}
    most_names = max(name_counts.values())
    best_titles = [title for title, count in name_counts.items() if count == most_names]
    if len(best_titles) > 1:
        listed = ", ".join(f'"{title}"' for title in best_titles)
        raise ReadSettingError(f"In {name}, the data could be in any of {listed}. Name one as read.object.", "data")
    return readers[best_titles[0]]


def _readers_within(name: str, title: str, r_object: RObject) -> Iterator[tuple[str, Reader]]:
    """Yield a title and a reader for an object that is a data frame or a table, or for each such in a plain list.

    Lists are searched to any depth. `title` is the object's name in R, and a member's title extends it, as in
    `study$cases` or `study[[2]]`. `name` is the file's name in messages.
    """
    classes = r_object.text_attribute("class")
    if "data.frame" in classes:
        column_names = r_object.text_attribute("names")
        columns = r_object.members()
        if len(column_names) != len(columns):
            raise damaged(name, "a data frame lacks the names of its columns")
        yield title, RFrameReader(name, r_object, tuple(column_names), columns)
    elif "table" in classes and "dimnames" in r_object.attributes:
        given_names = _member_names(r_object.attributes["dimnames"])
        column_names = [given or f"Var{number}" for number, given in enumerate(given_names, start=1)]
        yield title, RTableReader(name, r_object, (*column_names, "Freq"))
    elif not classes:
        members = r_object.members()
        member_names = _member_names(r_object) if members else []
        for number, (member_name, member) in enumerate(zip(member_names, members, strict=True), start=1):
            if not member_name or member_names.count(member_name) > 1:
                member_title = f"{title}[[{number}]]"
            elif title:
                member_title = f"{title}${member_name}"
            else:
                member_title = member_name
            yield from _readers_within(name, member_title, member)


def _member_names(r_list: RObject) -> list[str]:
    """Return the name of each element of an R list, with "" for one that has none."""
    return r_list.text_attribute("names") or [""] * len(r_list.members())


def _as_cells(values: pl.Series, *, typed: bool) -> pl.Series:
    """Return an R vector's values as typed cells or as text. NaN, which is how R stores a missing double, is null."""
    if values.dtype.is_float():
        values = values.fill_nan(None)
    return cells.from_values(values, typed=typed)


def _as_text(values: pl.Series) -> pl.Series:
    """Return an R vector's values as text, with null for a missing one."""
    return _as_cells(values, typed=False)


def _local_times(seconds: pl.Series, time_zone: str, place: str) -> pl.Series:
    """Return seconds since 1970 as the clock times of a time zone. Raise if the zone is "" or is not known."""
    milliseconds = (seconds.cast(pl.Float64) * 1e3).round().cast(pl.Int64, strict=False)
    instants = milliseconds.cast(pl.Datetime("ms", "UTC"))
    if time_zone:
        with suppress(pl.exceptions.PolarsError):
            return instants.dt.convert_time_zone(time_zone).dt.replace_time_zone(None)
    raise InputError(f"{place}: these times have no known time zone, so their dates are unsure. Use format() in R.")


def _without_declared_missing(values: pl.Series, attributes: Mapping[str, RObject]) -> pl.Series:
    """Return a column with null for SPSS's user-defined missing values, which haven can keep in its attributes."""
    if "na_values" in attributes:
        codes = _as_text(attributes["na_values"].vector()).to_list()
        values = values.set(_as_text(values).is_in(codes).fill_null(False), None)
    if "na_range" in attributes:
        values = values.set(values.is_between(*attributes["na_range"].vector()).fill_null(False), None)
    return values
