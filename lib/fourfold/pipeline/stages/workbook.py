"""A results table as an Excel workbook, in which every label is text."""

import io
import math
from datetime import datetime

import polars as pl
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

MOST_ROWS = 50_000
# A workbook must carry a date, and the real one would change its bytes with every run.
_CREATED = datetime(2000, 1, 1)


def workbook(name: str, table: pl.LazyFrame) -> bytes:
    """Return the bytes of an Excel workbook with the table on a sheet of this name.

    If the table has more than `MOST_ROWS` rows, none is written, and the sheet says to open the CSV or Parquet file.
    """
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        sheet = book.add_worksheet(name)
        count = table.select(pl.len()).collect().item()
        if count > MOST_ROWS:
            notice = (
                f"The {count:,} rows are more than the {MOST_ROWS:,} written here. Open {name}.csv or {name}.parquet."
            )
            sheet.write_string(0, 0, notice)
        else:
            _fill(sheet, table.collect(), book.add_format({"bold": True}))
    return file.getvalue()


def _fill(sheet: Worksheet, table: pl.DataFrame, heading: Format) -> None:
    """Write the table to the sheet, under a row of headings that stays in view."""
    for column, series in enumerate(table):
        sheet.write_string(0, column, series.name, heading)
        sheet.set_column(column, column, _column_width(series))
        for row, value in enumerate(series, 1):
            _write_cell(sheet, row, column, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)


def _column_width(series: pl.Series) -> int:
    """Return a width in characters, from 12 to 40, that shows a column's longest text."""
    longest = series.str.len_chars().max() if series.dtype == pl.String else None
    if not isinstance(longest, int):
        return 12
    return min(max(longest + 2, 12), 40)


def _write_cell(sheet: Worksheet, row: int, column: int, value: str | bool | float | None) -> None:
    """Write a value as a cell of its own type. A missing value, NaN or empty text leaves the cell empty.

    An infinity is written as the text "inf" or "-inf".
    """
    if value is None or value == "":
        return
    if isinstance(value, str):
        _write_text(sheet, row, column, value)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif math.isfinite(value):
        sheet.write_number(row, column, value)
    elif math.isinf(value):
        # Excel has no infinity.
        sheet.write_string(row, column, "inf" if value > 0 else "-inf")


def _write_text(sheet: Worksheet, row: int, column: int, text: str) -> None:
    """Write text that Excel will show as it is, and never as a formula, a link or markup."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes a string of this form for its own markup, and would write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)
