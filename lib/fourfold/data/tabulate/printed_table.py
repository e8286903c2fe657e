"""Find a cross-table among the titles and notes of a sheet or a text file, and give its labels and cells as text."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from io import StringIO
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from fourfold.config.base import tidy
from fourfold.config.data import DataSpec
from fourfold.config.data_parts import CrossTable
from fourfold.config.reading import Reading
from fourfold.core.tables import MOST_LEVELS
from fourfold.core.total_words import is_printed_margin
from fourfold.data.readers.decoding import blocks
from fourfold.data.readers.dialect import SEPARATORS, decode_block, split
from fourfold.data.readers.formats import describe_format, format_of
from fourfold.errors import InputError, SettingError

_COUNT_TEXT = re.compile(r"[0-9][0-9.,\s'’]*")
_MOST_BYTES = 1 << 20
_MOST_ROWS = 2 * MOST_LEVELS
"""How many rows are read, which leaves room for titles and notes."""

_Rows = Sequence[tuple[int, Sequence[str]]]
"""The rows of a file that are not empty, each as its line number and its cells."""


@dataclass(frozen=True)
class PrintedTable:
    """A cross-table's labels and cells as text, totals included."""

    file_name: str
    unit: str
    """The word before a row's number in a message, such as "line"."""
    lines: list[int]
    """The number in the file of each of the table's rows."""
    rows: list[str]
    columns: list[str]
    cells: list[list[str]]

    def place(self, row: int, column: int) -> str:
        """Return the file, line and column of a cell, to start a message.

        An example is `table.csv, line 3, column "cases"`.
        """
        return f'{self.file_name}, {self.unit} {self.lines[row]}, column "{self.columns[column]}"'


class _Corner(NamedTuple):
    """The place where a table's row of labels meets its column of labels."""

    top: int
    """The position, among the rows that are not empty, of the row with the columns' labels."""
    side: int
    """The position of the column with the rows' labels."""


def read_printed_table(spec: DataSpec, table: CrossTable, path: Path) -> PrintedTable:
    """Return the one cross-table in the analysis's file. Raise if there is none, or if it is laid out unclearly."""
    name = str(spec.data)
    rows, unit = _read_rows(spec, path)
    most_filled_cells = max((sum(map(bool, cells)) for _, cells in rows), default=0)
    if len(rows) > _MOST_ROWS or most_filled_cells > MOST_LEVELS + 2:
        message = f"{name} has more than {MOST_LEVELS} rows or columns. If it is no cross-table, remove this key."
        raise SettingError(message, "cross_table")
    rows = _padded(rows)
    corner = _find_corner(rows, spec.read.header_line)
    if corner is None:
        raise InputError(
            f"{name} holds no cross-table. It needs a row of labels along the top, then rows of a label and counts."
        )
    where = f"{name}, {unit}"
    body = _rows_of_counts(rows[corner.top + 1 :], corner.side, where, table.rows)
    label_of_column = _column_labels(rows, corner, body)
    column_labels = list(label_of_column.values())
    row_labels = [cells[corner.side] for _, cells in body]
    lines = [line for line, _ in body]
    header_line, _ = rows[corner.top]
    _refuse_repeated_labels(row_labels, lines, where)
    _refuse_repeated_labels(column_labels, [header_line] * len(column_labels), where)
    counts = []
    for _, cells in body:
        counts.append([cells[position] for position in label_of_column])
    return PrintedTable(name, unit, lines, row_labels, column_labels, counts)


def _padded(rows: _Rows) -> _Rows:
    """Return the rows with blanks at their ends, so that all are as long as the longest."""
    width = max((len(cells) for _, cells in rows), default=0)
    padded = []
    for line, cells in rows:
        blanks = [""] * (width - len(cells))
        padded.append((line, [*cells, *blanks]))
    return padded


def _column_labels(rows: _Rows, corner: _Corner, body: _Rows) -> dict[int, str]:
    """Return the label of each column of counts, by the column's position. An empty column is passed over.

    `body` has the rows of counts. A column of counts with no label gets "", unless a word such as "Total" is above it.
    """
    _, header = rows[corner.top]
    labels = {}
    for position in range(corner.side + 1, len(header)):
        if header[position]:
            labels[position] = header[position]
        elif any(cells[position] for _, cells in body):
            # "Total" may stand in the spanning row, merged with the cell beneath it.
            above = rows[corner.top - 1][1][position] if corner.top else ""
            labels[position] = above if is_printed_margin(above) else ""
    return labels


def _refuse_repeated_labels(labels: Sequence[str], lines: Sequence[int], where: str) -> None:
    """Raise if a label is there twice. The labels are on these `lines`, and `where` goes before a number."""
    for position, label in enumerate(labels):
        if label and labels.index(label) < position:
            raise InputError(
                f'{where} {lines[position]}: "{label}" is there twice. Keep one table, with each label once. '
                "Several tables need a row per count, with strata or by."
            )


def _read_rows(spec: DataSpec, path: Path) -> tuple[_Rows, str]:
    """Return the file's rows, each as its line number and its cells, and what a message calls a row, such as "line".

    A workbook gives at most `_MOST_ROWS` + 1 rows. Raise if the file is neither text nor a workbook, or if
    `read.columns` is set.
    """
    name = str(spec.data)
    if spec.read.columns:
        raise SettingError("A cross-table has its own labels along the top. Remove this key.", "read", "columns")
    kind = format_of(path, name, spec.read)
    if kind == "text":
        return _text_rows(path, name, spec.read), "line"
    if kind != "workbook":
        problem = f"A cross-table must be in a workbook or a text file, and {name} is {describe_format(kind)}."
        raise SettingError(f"{problem} Save it as one.", "cross_table")
    from fourfold.data.readers.workbook import choose_sheet

    sheet = choose_sheet(path, name, spec.read, lambda sheet: _find_corner(sheet.top(_MOST_ROWS), None) is not None)
    return sheet.typed_top(_MOST_ROWS + 1), sheet.unit


def _text_rows(path: Path, name: str, reading: Reading) -> _Rows:
    """Return the rows of a text file that are not empty, each as its line number and its tidied cells.

    The separator is guessed unless `reading` gives it. With spaces, a header that is one cell short gets a blank first
    cell. Raise if the file is too long for a cross-table, or if a quote is not closed.
    """
    text = ""
    for block in blocks(path, name, reading.encoding, _MOST_BYTES):
        text += decode_block(block, name, text.count("\n") + 1)
        if len(text) > _MOST_BYTES:
            raise SettingError(f"{name} is too long for a cross-table. If it is none, remove this key.", "cross_table")
    separator = reading.separator or _guess_separator(text)
    if separator == " ":
        text = re.sub(r"(?m) +$", "", text)
    reader = split(StringIO(text), separator, strict=True)
    try:
        rows = [(reader.line_num, list(map(tidy, cells))) for cells in reader if "".join(cells).strip()]
    except csv.Error:
        message = f"{name}, line {reader.line_num}: a quoted value does not end where its field does. Close the quote."
        raise InputError(message) from None
    return _with_empty_corner(rows) if separator == " " else rows


def _guess_separator(text: str) -> str:
    """Return the separator that gives the most cells that look like counts.

    If even that one splits no row into three cells, return a space.
    """

    def number_of_counts(separator: str) -> int:
        """Return how many cells look like counts, when the text is split at this separator."""
        rows = split(StringIO(text), separator, strict=False)
        return sum(_COUNT_TEXT.fullmatch(cell) is not None for cells in rows for cell in cells)

    separator = max(SEPARATORS, key=number_of_counts)
    if all(len(cells) < 3 for cells in split(StringIO(text), separator, strict=False)):
        return " "
    return separator


def _with_empty_corner(rows: _Rows) -> _Rows:
    """Return the rows with a blank before a header that is one cell short, since spaces cannot mark an empty cell."""
    for position, ((line, cells), (_, cells_below)) in enumerate(pairwise(rows)):
        if _is_label_and_counts(cells_below) and len(cells) == len(cells_below) - 1:
            return [*rows[:position], (line, ["", *cells]), *rows[position + 1 :]]
        if _is_label_and_counts(cells):
            break
    return rows


def _is_label_and_counts(cells: Sequence[str]) -> bool:
    """Return whether a row has a first cell, and then two or more that all look like counts."""
    return len(cells) > 2 and all(map(_COUNT_TEXT.fullmatch, cells[1:]))


def _find_corner(rows: _Rows, header_line: int | None) -> _Corner | None:
    """Return where the table's labels are, or None if these rows hold no table. The config may give `header_line`.

    The rows' labels are in the leftmost column in which a row of three or more filled cells begins. The columns' labels
    are on `header_line`, or else in the first row with two cells, other than totals, to the right of that column.
    """
    first_filled_columns = []
    for line, cells in rows:
        filled_columns = [position for position, cell in enumerate(cells) if cell]
        if line >= (header_line or 1) and len(filled_columns) > 2:
            first_filled_columns.append(filled_columns[0])
    if not first_filled_columns:
        return None
    side = min(first_filled_columns)
    for top, (line, cells) in enumerate(rows[:-1]):
        # A title or a spanning header has one label at most over the counts.
        labels = [cell for cell in cells[side + 1 :] if cell and not is_printed_margin(cell)]
        if line == header_line or (header_line is None and len(labels) > 1):
            return _Corner(top, side)
    return None


def _rows_of_counts(rows: _Rows, side: int, where: str, variable: str) -> _Rows:
    """Return those of the rows below the header that hold counts. Raise at any other that could be part of the table.

    A row of only text is allowed above the counts as the name of the rows' `variable`. It is allowed below them as a
    note, if a row of totals or an empty row has closed the table. `where` comes before a line's number in a message.

    `side` is the position of the column with the rows' labels.
    """
    body = [(line, cells) for line, cells in rows if any(cells[side + 1 :])]
    for line, cells in rows:
        text = next(cell for cell in cells if cell)
        if any(cells[side + 1 :]):
            if any(cells[:side]):
                raise InputError(f'{where} {line}: "{text}" is to the left of the table. Keep one column of labels.')
            continue
        if body:
            first_line, _ = body[0]
            last_line, last_cells = body[-1]
            is_heading = line < first_line and text.casefold() == variable.casefold()
            has_empty_row_below = all(other_line != last_line + 1 for other_line, _ in rows)
            is_note = line > last_line and (is_printed_margin(last_cells[side]) or has_empty_row_below)
            if is_heading or is_note:
                continue
        raise InputError(
            f'{where} {line}: "{text}" has no counts. Fill them in, delete a subheading, '
            "or leave an empty row above a note."
        )
    return body
