"""Hand a pandas or Polars frame to the pipeline, which reads files."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl

from fourfold.data.readers.cells import with_numbers
from fourfold.data.readers.frame import METADATA_KEY, UNIT, Column
from fourfold.errors import InputError
from fourfold.notebook.arguments import is_pandas, text_of

NAME = "the frame"
"""Its file's name, and so what messages call it."""
_BLANK = pl.lit(None, pl.String)


@dataclass(frozen=True)
class Frame:
    rows: pl.LazyFrame
    """Its columns go by their positions, since a frame's own names may repeat."""
    columns: list[Column]
    index: Any = None
    """That of a pandas frame."""

    @classmethod
    def of(cls, data: Any) -> Self:
        if isinstance(data, pl.DataFrame | pl.LazyFrame):
            schema = data.collect_schema()
            made = [_of_polars(pl.nth(at), *column) for at, column in enumerate(schema.items())]
            numbered = (values.alias(str(at)) for at, (values, _) in enumerate(made))
            rows, index = data.lazy().select(numbered), None
        elif is_pandas(data, "DataFrame"):
            made = [_of_pandas(*column) for column in _pandas_columns(data)]
            rows, index = pl.LazyFrame({str(at): values for at, (values, _) in enumerate(made)}), data.index
        else:
            raise InputError(
                f"data: a value of type {type(data).__name__} will not do. "
                "Give a pandas or Polars frame or a file's path, or give counts as table."
            )
        if not made:
            raise InputError(f"data: {NAME} has no columns.")
        return cls(rows, [column for _, column in made], index)

    def write(self, folder: Path) -> None:
        rows = self.rows.with_columns(pl.selectors.float().fill_nan(None))
        rows.sink_parquet(folder / NAME, compression="lz4", metadata={METADATA_KEY: json.dumps(self.columns)})

    def arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of an analysis of this frame."""
        for key in ("read", "cross_table"):
            if given.get(key) is not None:
                raise InputError(f"{key}: this is for a file, and not for a frame. Remove it.")
        return {key: self._event(value) for key, value in given.items()} | {"data": NAME}

    def _event(self, given: Any) -> Any:
        """True is 1 in Python, but not as text. So an event is put as its column has it."""
        if not (isinstance(given, Mapping) and "event" in given):
            return given
        kinds = dict(zip((column.name for column in self.columns), self.rows.collect_schema().dtypes(), strict=True))
        kind = kinds.get(text_of(given.get("column")) or "", pl.String())

        def as_in_column(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return list(map(as_in_column, value))
            if isinstance(value, int | float | np.number | np.bool_) and value in (0, 1):
                return bool(value) if kind == pl.Boolean else int(value) if kind.is_numeric() else value
            return value

        return {key: value if key == "column" else as_in_column(value) for key, value in given.items()}

    def with_labels(self, message: str) -> str:
        """A message that also gives its rows' labels in the index, where they are not their positions."""

        def labelled(match: re.Match[str]) -> str:
            labels = self.index[int(match[1]) :][:1].tolist()
            return match[0] if labels in ([], [int(match[1])]) else f"{match[0]} (index {labels[0]!r})"

        return message if self.index is None else re.sub(rf"{UNIT} ([0-9]+)", labelled, message)


def _of_polars(values: pl.Expr, name: str, kind: pl.DataType) -> tuple[Any, Column]:
    if isinstance(kind, pl.Enum):
        return values.cast(pl.String), Column(name, tuple(kind.categories), ordered=True)
    if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
        return _BLANK, Column(name, unreadable=f"values of type {kind.base_type()}")
    return values.cast(pl.String) if kind in (pl.Categorical, pl.Null) else values, Column(name)


def _pandas_columns(frame: Any) -> Iterator[tuple[str, Any]]:
    """Then the levels of its index that have names of their own, as after `groupby` or `set_index`."""
    if frame.columns.nlevels > 1:
        raise InputError(f"data: the columns of {NAME} have several levels of names. Give each column one name.")
    names = [text_of(name) or str(name) for name in frame.columns]
    yield from ((name, frame.iloc[:, at]) for at, name in enumerate(names))
    for at, name in enumerate(map(text_of, frame.index.names)):
        if name and name not in names:
            yield name, frame.index.get_level_values(at).to_series()


def _of_pandas(name: str, values: Any) -> tuple[Any, Column]:
    kind = values.dtype
    if isinstance(kind, np.dtype) and not kind.isnative:
        values = values.astype(kind.newbyteorder())
    if is_pandas(kind, "StringDtype") or (kind.kind in "biufM" and not is_pandas(kind, "SparseDtype")):
        with suppress(NotImplementedError):  # Arrow lacks a few types, such as long double.
            return pl.from_pandas(values), Column(name)
    blank, categorical = pl.repeat(None, len(values), dtype=pl.String, eager=True), is_pandas(kind, "CategoricalDtype")
    try:
        codes, distinct = (values.array.codes, kind.categories) if categorical else values.factorize()
    except (TypeError, KeyError, NotImplementedError):
        return blank, Column(name, unreadable="lists, or values of another rare type")
    texts = [text_of(value) for value in distinct]
    if None in texts:
        return blank, Column(name, unreadable=f"values of type {type(distinct[texts.index(None)]).__name__}")
    try:
        # The code of a missing value is −1, which is the last place.
        cells = pl.Series([*texts, None], dtype=pl.String).gather(np.asarray(codes, np.int64))
    except UnicodeError:
        return blank, Column(name, unreadable="bytes that were not decoded")
    if not categorical and any(isinstance(value, float | np.floating | Decimal) for value in distinct):
        # Numbers among other objects stay numbers, so that no text beside them can change what their dot means.
        numbers = [_stored_number(value, text) for value, text in zip(distinct, texts, strict=True)]
        cells = with_numbers(cells, pl.Series([*numbers, None], dtype=pl.Float64).gather(np.asarray(codes, np.int64)))
    levels = tuple(dict.fromkeys(filter(None, texts)))
    return cells, Column(name, levels, bool(kind.ordered)) if categorical else Column(name)


def _stored_number(value: Any, text: str | None) -> float | None:
    """Return the value of a finite float or decimal, by its shortest text so that a 32-bit 0.7 stays 0.7."""
    if text and isinstance(value, float | np.floating | Decimal) and isfinite(value):
        return float(text)
    return None
