"""Hand a pandas or Polars frame to the pipeline, which reads files."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from fourfold.data.readers.cells import with_numbers
from fourfold.data.readers.frame import METADATA_KEY, UNIT, Column
from fourfold.errors import InputError
from fourfold.notebook.values import is_pandas, text_of

NAME = "the frame"
"""The name of the file that a frame is written to, and so what messages call the frame."""

_BLANK = pl.lit(None, pl.String)
_NUMPY_KINDS_THAT_POLARS_HAS = "biufM"
"""NumPy's codes for booleans, signed and unsigned integers, floats and datetimes."""


class _Converted(NamedTuple):
    """One of a frame's columns, ready to be written as Parquet."""

    cells: Any
    """A Polars series of the column's values or, for a Polars frame, the expression that selects them."""
    metadata: Column
    """What Parquet would not keep: the column's name, its levels, and whether it can be read."""


@dataclass(frozen=True)
class Frame:
    """A user's pandas or Polars frame, in the form in which it is written for the pipeline."""

    rows: pl.LazyFrame
    """The values. Each column is named by its position, since a frame's own names may repeat."""
    columns: list[Column]
    """The name and the levels of each column."""
    index: Any = None
    """The index of a pandas frame, or None for a Polars frame."""

    @classmethod
    def of(cls, data: Any) -> Self:
        """Convert a pandas or Polars frame, and raise if `data` is neither or has no columns."""
        if isinstance(data, pl.DataFrame | pl.LazyFrame):
            converted = [
                _convert_polars_column(pl.nth(position), name, dtype)
                for position, (name, dtype) in enumerate(data.collect_schema().items())
            ]
            rows = data.lazy().select(column.cells.alias(str(position)) for position, column in enumerate(converted))
            index = None
        elif is_pandas(data, "DataFrame"):
            converted = [_convert_pandas_column(name, values) for name, values in _pandas_columns(data)]
            rows = pl.LazyFrame({str(position): column.cells for position, column in enumerate(converted)})
            index = data.index
        else:
            raise InputError(
                f"data: a value of type {type(data).__name__} will not do. "
                "Give a pandas or Polars frame or a file's path, or give counts as table."
            )
        if not converted:
            raise InputError(f"data: {NAME} has no columns.")
        return cls(rows, [column.metadata for column in converted], index)

    def write(self, folder: Path) -> None:
        """Write the frame to a Parquet file in `folder`, with NaN as missing and `columns` in the metadata."""
        rows = self.rows.with_columns(pl.selectors.float().fill_nan(None))
        rows.sink_parquet(folder / NAME, compression="lz4", metadata={METADATA_KEY: json.dumps(self.columns)})

    def analysis_settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return an analysis's settings with `data` naming this frame, and events' codes in their columns' types.

        So `event: 1` becomes True for a boolean column. Raise `InputError` if `read` or `cross_table` is given, since
        those are for files.
        """
        for key in ("read", "cross_table"):
            if given.get(key) is not None:
                raise InputError(f"{key}: this is for a file, and not for a frame. Remove it.")
        settings = {}
        for key, value in given.items():
            names_an_event = isinstance(value, Mapping) and "event" in value
            settings[key] = self._match_column_type(value) if names_an_event else value
        settings["data"] = NAME
        return settings

    def _match_column_type(self, event: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings of an event, such as `outcome`, with 1 and 0 or True and False as its column has them.

        True equals 1 in Python, but the two are different labels.
        """
        names = [column.name for column in self.columns]
        dtypes = dict(zip(names, self.rows.collect_schema().dtypes(), strict=True))
        dtype = dtypes.get(text_of(event.get("column")) or "", pl.String())
        return {key: value if key == "column" else _as_column_has_it(value, dtype) for key, value in event.items()}

    def with_index_labels(self, message: str) -> str:
        """Return a message with each row that it names followed by its pandas label, where that is not its position."""
        if self.index is None:
            return message

        def add_label(mention: re.Match[str]) -> str:
            position = int(mention[1])
            # A slice is empty where the position is past the end, and `tolist` gives a plain Python value.
            labels = self.index[position : position + 1].tolist()
            if labels in ([], [position]):
                return mention[0]
            return f"{mention[0]} (index {labels[0]!r})"

        return re.sub(rf"{UNIT} ([0-9]+)", add_label, message)


def _as_column_has_it(value: Any, dtype: pl.DataType) -> Any:
    """Return 0, 1, False or True as a boolean or a number, to suit a column of this type. Leave other values alone."""
    if isinstance(value, list | tuple):
        return [_as_column_has_it(part, dtype) for part in value]
    if isinstance(value, int | float | np.number | np.bool_) and value in (0, 1):
        if dtype == pl.Boolean:
            return bool(value)
        if dtype.is_numeric():
            return int(value)
    return value


def _convert_polars_column(values: pl.Expr, name: str, dtype: pl.DataType) -> _Converted:
    """Convert a column of a Polars frame for writing. Categories become text, and an enum keeps its ordered levels.

    A column of lists, structs, objects, bytes or durations becomes blank, and is marked as unreadable.
    """
    if isinstance(dtype, pl.Enum):
        return _Converted(values.cast(pl.String), Column(name, tuple(dtype.categories), ordered=True))
    if dtype.is_nested() or dtype in (pl.Object, pl.Binary, pl.Duration):
        return _Converted(_BLANK, Column(name, unreadable=f"values of type {dtype.base_type()}"))
    if dtype in (pl.Categorical, pl.Null):
        return _Converted(values.cast(pl.String), Column(name))
    return _Converted(values, Column(name))


def _pandas_columns(frame: Any) -> Iterator[tuple[str, Any]]:
    """Yield (name, series) for each column of a pandas frame, and then for each named level of its index.

    An index has named levels after `groupby` or `set_index`. One that has a column's name is left out. Raise
    `InputError` if the columns have several levels of names.
    """
    if frame.columns.nlevels > 1:
        raise InputError(f"data: the columns of {NAME} have several levels of names. Give each column one name.")
    names = [text_of(name) or str(name) for name in frame.columns]
    for position, name in enumerate(names):
        yield name, frame.iloc[:, position]
    for position, index_name in enumerate(frame.index.names):
        level_name = text_of(index_name)
        if level_name and level_name not in names:
            yield level_name, frame.index.get_level_values(position).to_series()


def _convert_pandas_column(name: str, values: Any) -> _Converted:
    """Convert a pandas series, keeping its type if Polars has that type, and otherwise going value by value."""
    dtype = values.dtype
    if isinstance(dtype, np.dtype) and not dtype.isnative:
        values = values.astype(dtype.newbyteorder())
    is_plain = dtype.kind in _NUMPY_KINDS_THAT_POLARS_HAS and not is_pandas(dtype, "SparseDtype")
    if is_plain or is_pandas(dtype, "StringDtype"):
        with suppress(NotImplementedError):  # Arrow lacks a few types, such as long double.
            return _Converted(pl.from_pandas(values), Column(name))
    return _convert_by_distinct_values(name, values)


def _convert_by_distinct_values(name: str, values: Any) -> _Converted:
    """Convert a pandas series of categories or of Python objects, by writing each distinct value as text once.

    Categories keep their levels. Floats and decimals among other objects also keep their numbers. If any value cannot
    be written as text, the whole column is blank and marked as unreadable.
    """
    dtype = values.dtype
    is_categorical = is_pandas(dtype, "CategoricalDtype")
    try:
        codes, distinct = (values.array.codes, dtype.categories) if is_categorical else values.factorize()
    except (TypeError, KeyError, NotImplementedError):
        return _unreadable_column(name, len(values), "lists, or values of another rare type")
    texts = [text_of(value) for value in distinct]
    if None in texts:
        stranger = distinct[texts.index(None)]
        return _unreadable_column(name, len(values), f"values of type {type(stranger).__name__}")

    # The code of a missing value is −1, which picks the None that follows the distinct values.
    positions = np.asarray(codes, np.int64)
    try:
        cells = pl.Series([*texts, None], dtype=pl.String).gather(positions)
    except UnicodeError:
        return _unreadable_column(name, len(values), "bytes that were not decoded")
    if is_categorical:
        levels = tuple(dict.fromkeys(text for text in texts if text))
        return _Converted(cells, Column(name, levels, bool(dtype.ordered)))
    if any(isinstance(value, float | np.floating | Decimal) for value in distinct):
        # Numbers among other objects stay numbers, so that no text beside them can change what their dot means.
        numbers = [_stored_number(value, text) for value, text in zip(distinct, texts, strict=True)]
        cells = with_numbers(cells, pl.Series([*numbers, None], dtype=pl.Float64).gather(positions))
    return _Converted(cells, Column(name))


def _unreadable_column(name: str, length: int, content: str) -> _Converted:
    """Return a blank column that is an error only if an analysis reads it. `content` says what the column held."""
    return _Converted(pl.repeat(None, length, dtype=pl.String, eager=True), Column(name, unreadable=content))


def _stored_number(value: Any, text: str | None) -> float | None:
    """Return the number in `text` if `value` is a finite float or decimal, and otherwise None.

    `text` is the value's shortest text. Reading that keeps a 32-bit 0.7 at 0.7.
    """
    if text and isinstance(value, float | np.floating | Decimal) and isfinite(value):
        return float(text)
    return None
