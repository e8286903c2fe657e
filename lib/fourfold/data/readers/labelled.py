"""Reading Stata, SPSS and SAS files, which can give a label to each code of a column.

A code that the file declares missing is read as missing.
"""

import mmap
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, Self

import polars as pl
import pyreadstat

from fourfold.data.readers import cells
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.reader import Reader
from fourfold.data.readers.spss_weight import weight_among_numbers
from fourfold.errors import InputError

_BATCH = 1 << 20
_READERS: dict[str, Any] = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
_RECORD = 80
"""A transport file is a series of records of this many bytes."""


@dataclass(frozen=True)
class Labelled(Reader):
    """A Stata, SPSS or SAS file whose metadata has been read."""

    path: Path
    name: str
    kind: str
    encoding: str | None
    metadata: Any
    typed: Collection[int] = ()
    unit = "observation"

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(name or "" for name in self.metadata.column_names)

    @property
    def weight(self) -> int | None:
        if self.kind != "SPSS" or (before := weight_among_numbers(self.path, self.name)) is None:
            return None
        types = self.metadata.readstat_variable_types
        return [at for at, variable in enumerate(self.header) if types.get(variable) != "string"][before]

    def value_labels(self, position: int) -> dict[str, str]:
        """The label of each of a column's codes."""
        variable = self.header[position]
        labels = self.metadata.variable_value_labels.get(variable, {})
        if not labels and variable in self.metadata.variable_to_label and self._is_old_stata():
            raise InputError(
                f'{self.name} lacks the value labels of "{variable}", so it may be cut short. '
                "Copy it again, or save it in the format of Stata 13 or later."
            )
        if self.metadata.readstat_variable_types[variable] == "string":
            return {code.strip(): label for code, label in labels.items()}
        # The other codes are Stata's .a to .z, which are missing.
        codes = [code for code in labels if not isinstance(code, str)]
        texts = cells.text_of(self._cells(codes, position))
        return {text: labels[code] for code, text in zip(codes, texts, strict=True)}

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, typed=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these positions as text under these names, and each row's number as `line`."""
        variables = [self.header[at] for at in columns.values()]
        for start in count(0, _BATCH):
            options = {"usecols": variables, "row_offset": start, "row_limit": _BATCH}
            values, _ = _read(self.path, self.name, self.kind, self.encoding, **options)
            batch = pl.DataFrame({key: self._cells(values[self.header[at]], at) for key, at in columns.items()})
            yield batch.with_row_index("line", start + 1)
            if batch.height < _BATCH or start + batch.height == self.metadata.number_rows:
                break
        if self.metadata.number_rows not in (None, start + batch.height):
            raise damaged(self.name, f"{start + batch.height:,} of {self.metadata.number_rows:,} observations")

    def _cells(self, values: list[Any], position: int) -> pl.Series:
        """Return a column's values as cells. The result has one type in every batch, even one that is all missing."""
        column = pl.Series(values, strict=False)
        stored_type = self.metadata.readstat_variable_types[self.header[position]]
        if column.dtype == pl.Null:
            column = column.cast(pl.String if stored_type == "string" else pl.Float64)
        if column.dtype.is_float() and stored_type == "float":
            column = column.cast(pl.Float32)
        is_typed = position in self.typed and stored_type != "string"
        converted = cells.from_values(column, typed=is_typed)
        if is_typed and converted.dtype == pl.String:  # These are dates or times.
            return cells.with_numbers(converted, cells.stored_numbers(converted))
        return converted

    def _is_old_stata(self) -> bool:
        """Before Stata 13 a file ended with its labels, and had no mark to show that they were all there."""
        with self.path.open("rb") as file:
            return self.kind == "Stata" and file.read(1) != b"<"


def open_labelled(path: Path, name: str, kind: str, encoding: str | None) -> Labelled:
    _, metadata = _read(path, name, kind, encoding, metadataonly=True)
    # pyreadstat does not notice when files of these two kinds are cut short.
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[:11] == b"<stata_dta>" and content[-12:] != b"</stata_dta>":
            raise damaged(name, "its end is missing")
        if kind == "SAS transport":
            _check_transport(content, name, sum(metadata.variable_storage_width.values()))
    return Labelled(path, name, kind, encoding, metadata)


def _check_transport(content: mmap.mmap, name: str, width: int) -> None:
    """Raise if a SAS transport file holds several data sets, or has more than blanks after its last whole row."""
    start = content.find(b"HEADER RECORD*******OBS") + _RECORD
    if content.find(b"HEADER RECORD*******MEMB", start) >= 0:
        raise InputError(f"{name} holds several data sets. Export the one to analyse to a file of its own.")
    rest = (len(content) - start) % max(width, 1)
    if len(content) % _RECORD or content[len(content) - rest :].strip(b" \0"):
        raise damaged(name, "it ends within an observation")


def _read(path: Path, name: str, kind: str, encoding: str | None, **options: Any) -> Any:
    try:
        return _READERS[kind](str(path.absolute()), encoding=encoding, output_format="dict", **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        if isinstance(error, UnicodeError) or any(word in str(error) for word in ("encoding", "character set")):
            cure = "Give the right one as read.encoding, such as windows-1252."
            raise InputError(f"{name} has text that does not fit its encoding ({error}). {cure}") from None
        raise damaged(name, str(error)) from None
