"""Loading a sheet of an Excel or OpenDocument workbook. A sheet is loaded whole, so its size is limited."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Literal
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl
from python_calamine import CalamineError

from fourfold.config.base import tidy
from fourfold.config.reading import Reading
from fourfold.data.readers.cells import MIDNIGHT, NumberCell
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.signatures import LOCKED, refusal
from fourfold.errors import InputError, SettingError, suggest

# Larger workbooks are refused, since they could exhaust memory.
MOST_WORKBOOK_BYTES = 100 * 10**6
MOST_UNPACKED_BYTES = 500 * 10**6
MOST_SHEET_CELLS = 50_000_000

_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Name": "#NAME?"}
_NUMBER_TEXT = r"^-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?$"
"""A pattern for the way in which fastexcel writes a stored number: to nine decimals, without trailing zeros."""
_EXCEL_DIGITS = 15
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+[0-9]+:([A-Z]+)([0-9]+)"')
_FAULTS = (
    fastexcel.FastExcelError,
    CalamineError,
    ExpatError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    OSError,
    UnicodeError,
)
_AS_CSV = "Save the sheet as CSV, which has no such limit."


@dataclass(frozen=True)
class Sheet:
    """A worksheet's cells as text."""

    book: fastexcel.ExcelReader
    title: str
    cells: pl.DataFrame
    """Each row that is not empty: its `line`, then its cells."""
    faults: pl.DataFrame
    """The `line` and `position` of each cell that holds a formula's error."""

    @property
    def unit(self) -> str:
        return f'sheet "{self.title}", row'

    def top(self, most: int, first: int = 1) -> list[tuple[int, list[str]]]:
        """The first rows that are not empty, from this row on, each with its number."""
        rows = self.cells.filter(pl.col("line") >= first).head(most)
        return [(line, [tidy(cell or "") for cell in cells]) for line, *cells in rows.iter_rows()]

    def typed_top(self, most: int) -> list[tuple[int, list[str]]]:
        """Return the rows of `top`, with a `NumberCell` for each stored number in a column that has decimals."""
        rows = self.top(most)
        for position in range(self.cells.width - 1):
            has_dot = self.cells.to_series(position + 1).head(most).str.contains(".", literal=True)
            if not has_dot.any():
                continue
            for (_, row), number in zip(rows, self.stored_numbers(position), strict=False):
                if number is not None:
                    row[position] = NumberCell(row[position], number)
        return rows

    def stored_numbers(self, position: int) -> pl.Series:
        """Return the number that each of a column's cells stores, to 15 digits, or null if it stores anything else.

        fastexcel does not report a cell's type, and when asked for floats it also parses text such as "3.000". But it
        converts no text to a boolean, and converts every number, so a load as booleans tells the two apart.
        """
        text = self.cells.to_series(position + 1)
        is_number = text.str.contains(_NUMBER_TEXT).fill_null(False)
        if not is_number.any():
            return pl.Series(dtype=pl.Float64).clear(len(text))
        # Digits alone are the same number whether they are stored as one or as text.
        if text.filter(is_number).str.contains(".", literal=True).any():
            is_number &= self._as_booleans.to_series(position).is_not_null()
        numbers = self._as_floats.to_series(position).set(~is_number, None)
        # Excel keeps 15 digits. What follows them is the rounding error of a formula.
        is_longer = (numbers != text.cast(pl.Float64, strict=False)) | (text.str.len_bytes() > _EXCEL_DIGITS)
        long_rows = (is_number & is_longer).arg_true()
        rounded = [float(f"{number:.15g}") for number in numbers.gather(long_rows)]
        return numbers.scatter(long_rows, pl.Series(rounded, dtype=pl.Float64))

    @cached_property
    def _as_floats(self) -> pl.DataFrame:
        """The rows of `cells`, loaded as floats."""
        return self._loaded_as("float")

    @cached_property
    def _as_booleans(self) -> pl.DataFrame:
        """The rows of `cells`, loaded as booleans."""
        return self._loaded_as("boolean")

    def _loaded_as(self, dtype: Literal["float", "boolean"]) -> pl.DataFrame:
        """Load the sheet again with every cell converted to this type, or null. The result has no `line`."""
        loaded = self.book.load_sheet(self.title, header_row=None, skip_rows=0, dtypes=dtype)
        return pl.DataFrame(loaded.to_arrow())[self.cells["line"] - 1]


def choose_sheet(path: Path, name: str, reading: Reading, fit: Callable[[Sheet], int]) -> Sheet:
    """The sheet that the config names, or else the one visible sheet with the highest `fit`."""
    with intact(name):
        _check_size(path, name)
        book = fastexcel.read_excel(path.read_bytes())
        if reading.sheet is not None:
            return _load(book, _title(reading.sheet, book.sheet_names, name))[0]
        titles: list[str] = []
        best, chosen = -1, None
        for sheet, visible in (_load(book, title) for title in book.sheet_names):
            if visible and sheet.cells.height and (score := fit(sheet)) >= best:
                best, titles, chosen = score, [*(titles if score == best else []), sheet.title], sheet
    if chosen is None:
        raise InputError(f"{name} has no visible sheet with anything in it. Check that it is the right file.")
    if len(titles) > 1:
        listed = ", ".join(f'"{title}"' for title in titles)
        raise SettingError(
            f"In {name}, the data could be in any of the sheets {listed}. Name one as read.sheet.", "data"
        )
    return chosen


def _title(wanted: str, titles: list[str], name: str) -> str:
    alike = [title for title in titles if tidy(title).casefold() == tidy(wanted).casefold()]
    if wanted not in titles and len(alike) != 1:
        raise SettingError(f'{name} has no sheet "{wanted}". {suggest(wanted, titles)}', "read", "sheet")
    return wanted if wanted in titles else alike[0]


def _load(book: fastexcel.ExcelReader, title: str) -> tuple[Sheet, bool]:
    """A sheet, and whether it is visible."""
    # With skip_rows=0 the empty rows at the top are kept, so that rows have the numbers that the user sees.
    loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    batch, errors = loaded.to_arrow_with_errors()
    columns = [pl.Series(str(position), column, pl.String) for position, column in enumerate(batch.columns)]
    found = (
        [(error.position[0] + 1, error.position[1], _shown(error.detail)) for error in errors.errors] if errors else []
    )
    faults = pl.DataFrame(found, schema={"line": pl.Int64, "position": pl.Int64, "shown": pl.String}, orient="row")
    for (position,), own in faults.group_by("position"):
        columns[position].scatter(own["line"] - 1, own["shown"])
    cells = pl.DataFrame(columns or {"0": []}, schema_overrides={"0": pl.String})
    filled = cells.select(pl.any_horizontal(pl.all().str.strip_chars() != "")).to_series()
    cells = cells.select(pl.all().str.replace(MIDNIGHT, "$1")).with_row_index("line", 1).filter(filled)
    return Sheet(book, title, cells, faults.filter(pl.col("shown") != "#N/A")), loaded.visible == "visible"


def _shown(detail: str) -> str:
    """An error cell as the sheet shows it, from such as "Expected string but got 'Error(Ref)'"."""
    kind = detail.rpartition("(")[2].partition(")")[0]
    return _ERRORS.get(kind, f"#{kind.upper()}!")


def _check_size(path: Path, name: str) -> None:
    if path.stat().st_size > MOST_WORKBOOK_BYTES:
        raise InputError(f"{name} is over {MOST_WORKBOOK_BYTES // 10**6} MB, too large for a workbook. {_AS_CSV}")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to over {MOST_UNPACKED_BYTES // 10**6} MB, too large. {_AS_CSV}")
        # fastexcel stops at a sheet's last cell, before the checksum.
        if faulty := archive.testzip():
            raise zipfile.BadZipFile(f"wrong checksum of {faulty}")
        for part in archive.namelist():
            with archive.open(part) as content:
                if corner := _LAST_CELL.search(content.read(4096)):
                    _check_extent(name, corner[1].decode(), int(corner[2]))


def _check_extent(name: str, column: str, row: int) -> None:
    """Raise if a sheet spans too many cells. The empty ones before a stray, distant cell take memory too."""
    if row * reduce(lambda number, letter: 26 * number + ord(letter) - ord("@"), column, 0) > MOST_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches cell {column}{row}, so it spans more than {MOST_SHEET_CELLS:,} cells. "
            "Delete the rows and columns beyond the data, or save the sheet as CSV."
        )


@contextmanager
def intact(name: str) -> Iterator[None]:
    """Turn the errors from reading a damaged workbook into an `InputError`."""
    try:
        yield
    except BaseException as error:
        # A damaged .xls file can make the Rust reader panic, and that exception has no importable class.
        if not isinstance(error, _FAULTS) and type(error).__name__ != "PanicException":
            raise
        if "password" in str(error).lower():
            raise SettingError(refusal(name, LOCKED), "data") from None
        raise damaged(name, str(error).partition("\n")[0]) from None
