"""Reading Stata, SPSS and SAS files, which can give a label to each code of a column.

A code that the file declares missing is read as missing.
"""

import mmap
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import polars as pl
import pyreadstat

from fourfold.data.readers import cells
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.reader import Reader
from fourfold.data.readers.spss_weight import numeric_variables_before_weight
from fourfold.errors import InputError, ReadSettingError

_BATCH_ROWS = 1 << 20
_READ_FUNCTIONS: dict[str, Any] = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
_TRANSPORT_RECORD_BYTES = 80
"""The length of the records of which a SAS transport file is a series."""


@dataclass(frozen=True)
class LabelledReader(Reader):
    """A reader of a Stata, SPSS or SAS file whose metadata has been read."""

    path: Path
    name: str
    """The file's name in messages."""
    file_format: str
    encoding: str | None
    metadata: Any
    """The file's metadata, as pyreadstat gives it."""
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""
    unit = "observation"

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the file's variables, in order."""
        return tuple(name or "" for name in self.metadata.column_names)

    @property
    def weight(self) -> int | None:
        """The position of the variable by which an SPSS file is weighted, if it has one."""
        if self.file_format != "SPSS":
            return None
        numeric_before = numeric_variables_before_weight(self.path, self.name)
        if numeric_before is None:
            return None
        types = self.metadata.readstat_variable_types
        numeric_positions = [position for position, name in enumerate(self.header) if types.get(name) != "string"]
        return numeric_positions[numeric_before]

    def value_labels(self, position: int) -> dict[str, str]:
        """Return the label of each of a variable's codes. Raise if an old Stata file has lost the labels.

        The keys are the codes as text. Stata's missing codes, .a to .z, are left out.
        """
        variable = self.header[position]
        labels = self.metadata.variable_value_labels.get(variable, {})
        if not labels and variable in self.metadata.variable_to_label and self._is_old_stata():
            raise InputError(
                f'{self.name} lacks the value labels of "{variable}", so it may be cut short. '
                "Copy it again, or save it in the format of Stata 13 or later."
            )
        if not labels:
            return {}
        if self.metadata.readstat_variable_types[variable] == "string":
            return {code.strip(): label for code, label in labels.items()}
        # The codes that are text are Stata's .a to .z, which are missing.
        codes = [code for code in labels if not isinstance(code, str)]
        code_texts = cells.text_of(self._as_cells(codes, position))
        return {text: labels[code] for code, text in zip(codes, code_texts, strict=True)}

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, typed=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield batches of the columns at these positions under these names. Raise if observations are lacking."""
        variables = [self.header[position] for position in columns.values()]
        declared_rows = self.metadata.number_rows
        rows_read = 0
        while True:
            options = {"usecols": variables, "row_offset": rows_read, "row_limit": _BATCH_ROWS}
            values, _ = _read_with_pyreadstat(self.path, self.name, self.file_format, self.encoding, **options)
            batch = pl.DataFrame(
                {key: self._as_cells(values[self.header[position]], position) for key, position in columns.items()}
            )
            yield batch.with_row_index("line", rows_read + 1)
            rows_read += batch.height
            if batch.height < _BATCH_ROWS or rows_read == declared_rows:
                break
        if declared_rows is not None and rows_read != declared_rows:
            raise damaged(self.name, f"{rows_read:,} of {declared_rows:,} observations")

    def _as_cells(self, values: list[Any], position: int) -> pl.Series:
        """Return a variable's values as cells, which have one type in every batch, even one that is all missing.

        They are typed cells if the variable's `position` is in `typed` and it is no string, and otherwise text. A
        variable that is stored in 32 bits is narrowed to them again, so that 0.7 stays 0.7.
        """
        column = pl.Series(values, strict=False)
        stored_type = self.metadata.readstat_variable_types[self.header[position]]
        if column.dtype == pl.Null:
            column = column.cast(pl.String if stored_type == "string" else pl.Float64)
        if column.dtype.is_float() and stored_type == "float":
            # pyreadstat has widened Stata's 32-bit 0.7 to 0.69999999, which is below a cut at 0.7.
            column = column.cast(pl.Float32)
        is_typed = position in self.typed and stored_type != "string"
        converted = cells.from_values(column, typed=is_typed)
        if is_typed and converted.dtype == pl.String:  # The variable holds dates or times.
            return cells.with_numbers(converted, cells.stored_numbers(converted))
        return converted

    def _is_old_stata(self) -> bool:
        """Return whether this is a Stata file from before version 13, with no closing tag to show that it is whole."""
        with self.path.open("rb") as file:
            return self.file_format == "Stata" and file.read(1) != b"<"


def open_labelled(path: Path, name: str, file_format: str, encoding: str | None) -> LabelledReader:
    """Read the metadata of a Stata, SPSS or SAS file, and return its reader. Raise if the file is cut short."""
    _, metadata = _read_with_pyreadstat(path, name, file_format, encoding, metadataonly=True)
    # pyreadstat does not notice when files of these two formats are cut short.
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[:11] == b"<stata_dta>" and content[-12:] != b"</stata_dta>":
            raise damaged(name, "its end is missing")
        if file_format == "SAS transport":
            _check_transport(content, name, sum(metadata.variable_storage_width.values()))
    return LabelledReader(path, name, file_format, encoding, metadata)


def _check_transport(content: mmap.mmap, name: str, row_bytes: int) -> None:
    """Raise if a SAS transport file holds several data sets, or has more than blanks after its last whole row."""
    first_row = content.find(b"HEADER RECORD*******OBS") + _TRANSPORT_RECORD_BYTES
    if content.find(b"HEADER RECORD*******MEMB", first_row) >= 0:
        raise InputError(f"{name} holds several data sets. Export the one to analyse to a file of its own.")
    spare_bytes = (len(content) - first_row) % max(row_bytes, 1)
    after_last_row = content[len(content) - spare_bytes :]
    if len(content) % _TRANSPORT_RECORD_BYTES or after_last_row.strip(b" \0"):
        raise damaged(name, "it ends within an observation")


def _read_with_pyreadstat(path: Path, name: str, file_format: str, encoding: str | None, **options: Any) -> Any:
    """Return each variable's list of values, and the file's metadata. pyreadstat's errors become `InputError`s."""
    try:
        return _READ_FUNCTIONS[file_format](str(path.absolute()), encoding=encoding, output_format="dict", **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        reason = str(error)
        if isinstance(error, UnicodeError) or "encoding" in reason or "character set" in reason:
            advice = "Give the right one as read.encoding, such as windows-1252."
            raise ReadSettingError(f"{name} has text that does not fit its encoding ({reason}). {advice}") from None
        raise damaged(name, reason) from None
