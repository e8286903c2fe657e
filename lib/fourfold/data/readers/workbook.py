"""Loading a sheet of an Excel or OpenDocument workbook. A sheet is loaded whole, so its size is limited."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl
from python_calamine import CalamineError

from fourfold.config.base import tidy
from fourfold.config.reading import Reading
from fourfold.data.readers.cells import MIDNIGHT, NumberCell
from fourfold.data.readers.compression import damaged
from fourfold.data.readers.signatures import LOCKED, refusal
from fourfold.errors import InputError, ReadSettingError, SettingError, suggest

# Larger workbooks are refused, since they could exhaust memory.
MOST_WORKBOOK_BYTES = 100 * 10**6
MOST_UNPACKED_BYTES = 500 * 10**6
MOST_SHEET_CELLS = 50_000_000

_IRREGULAR_ERROR_TEXTS = {"NA": "#N/A", "Div0": "#DIV/0!", "Name": "#NAME?"}
"""The text that a sheet shows for an error, where that is not just calamine's name for it, as in #REF!."""
_NUMBER_TEXT = r"^-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?$"
"""A pattern for the way in which fastexcel writes a stored number: to nine decimals, without trailing zeros."""
_EXCEL_DIGITS = 15
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+[0-9]+:([A-Z]+)([0-9]+)"')
"""A pattern for the column letters and the row number of the last cell that a sheet's XML declares."""
_DAMAGE_ERRORS = (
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
_CSV_ADVICE = "Save the sheet as CSV, which has no such limit."


class SheetRow(NamedTuple):
    """A row of a sheet: the number that the user sees beside it, and its tidied cells, with "" for an empty one."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A worksheet's cells as text. The numbers that it stores are loaded only when they are asked for.

    A column's position counts from 0 at the first column that is in use.
    """

    book: fastexcel.ExcelReader
    title: str
    is_visible: bool
    cells: pl.DataFrame
    """The rows that are not empty. The first column is each row's `line`, and the others are its cells."""
    formula_errors: pl.DataFrame
    """The `line`, `position` and `shown` text of each cell that holds a formula's error, other than #N/A."""

    @property
    def unit(self) -> str:
        """The words before a row's number in a message, which name the sheet."""
        return f'sheet "{self.title}", row'

    @property
    def width(self) -> int:
        """The number of the sheet's columns."""
        return self.cells.width - 1

    def text(self, position: int) -> pl.Series:
        """Return the text of a column in each row of `cells`."""
        return self.cells.to_series(position + 1)

    def top(self, most_rows: int, first_line: int = 1) -> list[SheetRow]:
        """Return the first rows that are not empty, from `first_line` on."""
        return tidied_rows(self.cells.filter(pl.col("line") >= first_line).head(most_rows))

    def typed_top(self, most_rows: int) -> list[SheetRow]:
        """Return the rows of `top`, with a `NumberCell` for each stored number in a column that has decimals."""
        rows = self.top(most_rows)
        for position in range(self.width):
            if not has_dot(self.text(position).head(most_rows)):
                continue
            for row, number in zip(rows, self.stored_numbers(position), strict=False):
                if number is not None:
                    row.cells[position] = NumberCell(row.cells[position], number)
        return rows

    def stored_numbers(self, position: int) -> pl.Series:
        """Return the number that each of a column's cells stores, to 15 digits, or null if it stores anything else.

        fastexcel does not report a cell's type, and when asked for floats it also parses text such as "3.000". But it
        converts no text to a boolean, and converts every number, so a load as booleans tells the two apart.
        """
        text = self.text(position)
        is_number = text.str.contains(_NUMBER_TEXT).fill_null(False)
        if not is_number.any():
            return pl.Series(dtype=pl.Float64).clear(len(text))
        # Digits alone are the same number whether they are stored as one or as text.
        if has_dot(text.filter(is_number)):
            is_number &= self._as_booleans.to_series(position).is_not_null()
        numbers = self._as_floats.to_series(position).set(~is_number, None)
        # Excel keeps 15 digits. What follows them is the rounding error of a formula.
        may_be_longer = (numbers != text.cast(pl.Float64, strict=False)) | (text.str.len_bytes() > _EXCEL_DIGITS)
        long_rows = (is_number & may_be_longer).arg_true()
        rounded = [float(f"{number:.{_EXCEL_DIGITS}g}") for number in numbers.gather(long_rows)]
        return numbers.scatter(long_rows, pl.Series(rounded, dtype=pl.Float64))

    @cached_property
    def _as_floats(self) -> pl.DataFrame:
        """The rows of `cells`, loaded as floats."""
        return self._load_as("float")

    @cached_property
    def _as_booleans(self) -> pl.DataFrame:
        """The rows of `cells`, loaded as booleans."""
        return self._load_as("boolean")

    def _load_as(self, dtype: Literal["float", "boolean"]) -> pl.DataFrame:
        """Load the sheet again with every cell converted to this type, or null. The result has no `line`."""
        loaded = self.book.load_sheet(self.title, header_row=None, skip_rows=0, dtypes=dtype)
        return pl.DataFrame(loaded.to_arrow())[self.cells["line"] - 1]


def has_dot(text: pl.Series) -> bool:
    """Return whether any of these texts has a dot, as that of a stored number with decimals does."""
    return text.str.contains(".", literal=True).any()


def in_full(numbers: pl.Series) -> pl.Series:
    """Return the text of each stored number with all the 15 digits that Excel keeps, or null where there is none."""
    distinct = numbers.drop_nulls().unique()
    # Adding 0.0 turns a negative zero into zero.
    texts = pl.Series([f"{number + 0.0:.{_EXCEL_DIGITS}g}" for number in distinct], dtype=pl.String)
    return numbers.replace_strict(distinct, texts, default=None, return_dtype=pl.String).cast(pl.String)


def tidied_rows(rows: pl.DataFrame) -> list[SheetRow]:
    """Return as lists the rows of a frame that has a `line` and then columns of text."""
    tidied = []
    for line, *cells in rows.iter_rows():
        tidied.append(SheetRow(line, [tidy(cell or "") for cell in cells]))
    return tidied


def choose_sheet(path: Path, name: str, reading: Reading, fit: Callable[[Sheet], int]) -> Sheet:
    """Load the sheet that the config names, or else the visible sheet with the highest `fit`. Raise at a tie.

    `fit` scores a sheet, with 0 or more. Also raise if the named sheet is absent, if no visible sheet has anything in
    it, or if the workbook is too large, damaged or locked.
    """
    best_sheet = None
    best_fit = -1
    best_titles: list[str] = []
    with reporting_damage(name):
        _check_size(path, name)
        book = fastexcel.read_excel(path.read_bytes())
        if reading.sheet is not None:
            return _load_sheet(book, _matching_title(reading.sheet, book.sheet_names, name))
        for title in book.sheet_names:
            sheet = _load_sheet(book, title)
            if not sheet.is_visible or sheet.cells.is_empty():
                continue
            sheet_fit = fit(sheet)
            if sheet_fit > best_fit:
                best_sheet = sheet
                best_fit = sheet_fit
                best_titles = [title]
            elif sheet_fit == best_fit:
                best_titles.append(title)
    if best_sheet is None:
        raise InputError(f"{name} has no visible sheet with anything in it. Check that it is the right file.")
    if len(best_titles) > 1:
        listed = ", ".join(f'"{title}"' for title in best_titles)
        raise ReadSettingError(
            f"In {name}, the data could be in any of the sheets {listed}. Name one as read.sheet.", "data"
        )
    return best_sheet


def _matching_title(wanted_title: str, titles: list[str], name: str) -> str:
    """Return the sheet's title that `read.sheet` gives, exactly or but for its case and spacing. Raise if none does."""
    if wanted_title in titles:
        return wanted_title
    matching = [title for title in titles if tidy(title).casefold() == tidy(wanted_title).casefold()]
    if len(matching) != 1:
        raise SettingError(f'{name} has no sheet "{wanted_title}". {suggest(wanted_title, titles)}', "read", "sheet")
    return matching[0]


def _load_sheet(book: fastexcel.ExcelReader, title: str) -> Sheet:
    """Load the text of a sheet's cells. A formula's error is given as the sheet shows it, such as #REF!.

    Empty rows are dropped, and a date and time at midnight becomes just the date.
    """
    # With skip_rows=0 the empty rows at the top are kept, so that rows have the numbers that the user sees.
    loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    batch, cell_errors = loaded.to_arrow_with_errors()
    columns = [pl.Series(str(position), column, pl.String) for position, column in enumerate(batch.columns)]
    errors = _error_cells(cell_errors)
    for (position,), column_errors in errors.group_by("position"):
        columns[position].scatter(column_errors["line"] - 1, column_errors["shown"])
    cells = pl.DataFrame(columns or {"0": []}, schema_overrides={"0": pl.String})
    is_filled = cells.select(pl.any_horizontal(pl.all().str.strip_chars() != "")).to_series()
    cells = cells.select(pl.all().str.replace(MIDNIGHT, "$1")).with_row_index("line", 1).filter(is_filled)
    return Sheet(book, title, loaded.visible == "visible", cells, errors.filter(pl.col("shown") != "#N/A"))


def _error_cells(cell_errors: fastexcel.CellErrors | None) -> pl.DataFrame:
    """Return the `line`, `position` and `shown` text of each cell that fastexcel could not give as text."""
    rows = []
    if cell_errors:
        for error in cell_errors.errors:
            row_index, position = error.position
            rows.append((row_index + 1, position, _error_text(error.detail)))
    return pl.DataFrame(rows, schema={"line": pl.Int64, "position": pl.Int64, "shown": pl.String}, orient="row")


def _error_text(detail: str) -> str:
    """Return an error cell as the sheet shows it, from fastexcel's "Expected string but got 'Error(Ref)'"."""
    error_name = detail.rpartition("(")[2].partition(")")[0]
    return _IRREGULAR_ERROR_TEXTS.get(error_name, f"#{error_name.upper()}!")


def _check_size(path: Path, name: str) -> None:
    """Raise if a workbook is too large to load, or if a zipped one fails its checksums."""
    if path.stat().st_size > MOST_WORKBOOK_BYTES:
        raise InputError(f"{name} is over {MOST_WORKBOOK_BYTES // 10**6} MB, too large for a workbook. {_CSV_ADVICE}")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to over {MOST_UNPACKED_BYTES // 10**6} MB, too large. {_CSV_ADVICE}")
        # fastexcel stops at a sheet's last cell, before the checksum.
        damaged_part = archive.testzip()
        if damaged_part:
            raise zipfile.BadZipFile(f"wrong checksum of {damaged_part}")
        for part in archive.namelist():
            with archive.open(part) as content:
                last_cell = _LAST_CELL.search(content.read(4096))
            if last_cell:
                _check_extent(name, last_cell[1].decode(), int(last_cell[2]))


def _check_extent(name: str, last_column: str, last_row: int) -> None:
    """Raise if a sheet spans too many cells. The empty ones before a stray, distant cell take memory too."""
    column_count = 0
    for letter in last_column:
        column_count = 26 * column_count + ord(letter) - ord("A") + 1
    if last_row * column_count > MOST_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches cell {last_column}{last_row}, so it spans more than "
            f"{MOST_SHEET_CELLS:,} cells. Delete the rows and columns beyond the data, or save the sheet as CSV."
        )


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn the errors from reading a damaged or locked workbook into an `InputError`."""
    try:
        yield
    except BaseException as error:
        # A damaged .xls file can make the Rust reader panic, and that exception has no importable class.
        if not isinstance(error, _DAMAGE_ERRORS) and type(error).__name__ != "PanicException":
            raise
        if "password" in str(error).lower():
            raise SettingError(refusal(name, LOCKED), "data") from None
        raise damaged(name, str(error).partition("\n")[0]) from None
