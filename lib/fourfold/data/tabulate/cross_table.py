"""Reading a cross-table: counts as they would be printed, with labels along the top and down the side.

The table is located in its sheet or text file, its totals are checked, and its cells become a row per count.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import StringIO
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.base import tidy
from fourfold.config.data import CrossTable, DataSpec
from fourfold.config.reading import Reading
from fourfold.core.tables import MOST_LEVELS
from fourfold.core.total_words import is_printed_margin
from fourfold.data.checks import sums
from fourfold.data.readers.cells import from_list
from fourfold.data.readers.decoding import blocks
from fourfold.data.readers.dialect import SEPARATORS, split, text_of
from fourfold.data.readers.formats import described, format_of
from fourfold.data.readers.reader import Reader
from fourfold.data.recode import values
from fourfold.data.recode.source import Source, Warn
from fourfold.errors import InputError, SettingError

PAIR_COLUMNS = ("\0cell", "\0member")
"""Columns that the reader adds, as is `_COUNT`. The null byte keeps them apart from the user's names."""
_COUNT = "\0count"
_BLANK = re.compile("[-–—]?")
_COUNT_TEXT = re.compile(r"[0-9][0-9.,\s'’]*")
_IF_REAL = "If it is a real level, list it in the exposure's levels."
_MOST_BYTES = 1 << 20
_LAST_ROW = 2 * MOST_LEVELS
"""How many rows are read, which leaves room for titles and notes."""

Rows = Sequence[tuple[int, Sequence[str]]]
"""Rows that are not empty, each with its number."""


@dataclass(frozen=True)
class _Printed:
    """A cross-table's labels and cells as text, totals included."""

    name: str
    unit: str
    lines: list[int]
    rows: list[str]
    columns: list[str]
    cells: list[list[str]]

    def place(self, row: int, column: int) -> str:
        return f'{self.name}, {self.unit} {self.lines[row]}, column "{self.columns[column]}"'


@dataclass(frozen=True)
class _Listed(Reader):
    """A reader of rows that are already in memory."""

    names: tuple[str, ...]
    row_word: str
    rows: Sequence[Sequence[int | str]]
    """Each with its line first."""

    @property
    def header(self) -> tuple[str, ...]:
        return self.names

    @property
    def unit(self) -> str:
        return self.row_word

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        lines, *cells = zip(*self.rows, strict=True)
        yield pl.DataFrame({"line": lines, **{key: from_list(cells[at]) for key, at in columns.items()}})

    def source(self, spec: DataSpec, warn: Warn) -> Source:
        return Source(spec, self, {column: at for at, column in enumerate(self.header)}, warn)


def open_cross_table(spec: DataSpec, table: CrossTable, path: Path, warn: Warn) -> Source:
    """The table as a source with a row per cell, or for matched pairs two: the case's and the control's."""
    named = {name.casefold() for name in _named(spec)}
    printed = _read_printed(spec, table, path)
    down, across = (_margin(labels, named) for labels in (printed.rows, printed.columns))
    counts = _counts(spec, table, printed, warn, confirmed=down is not None or across is not None)
    if down is not None and across is not None and not printed.cells[down][across]:
        counts[down, across] = counts[down].sum()  # The grand total may be left out.
    # Other tables are searched for totals once they are rows of counts, when it is known which rows `where` keeps.
    _check_totals(printed, counts, down, across, named, warn if spec.design.in_sets else None)
    cells = [
        (printed.lines[i], printed.rows[i], printed.columns[j], int(count))
        for (i, j), count in np.ndenumerate(counts)
        if i != down and j != across
    ]
    spec = spec.model_copy(update={"count": _COUNT})
    if not spec.design.in_sets:
        return _Listed((table.rows, table.columns, _COUNT), printed.unit, cells).source(spec, warn)
    members = [
        (line, level, count, cell, member)
        for cell, (line, row, column, count) in enumerate(cells)
        for level, member in ((row, table.rows), (column, table.columns))
    ]
    (exposure,) = {column for _, column, _ in spec.file_columns()} - {_COUNT}
    return _Listed((exposure, _COUNT, *PAIR_COLUMNS), printed.unit, members).source(spec, warn)


def _named(spec: DataSpec) -> list[str]:
    """The events, levels and missing codes in the config. Such a label never marks a total."""
    events = [value for _, event in spec.event_columns() for value in (*event.event, *event.non_event)]
    events += [value for variable in spec.variables.values() for own in variable.merge.values() for value in own]
    levels = [level for exposure in spec.exposures.values() for level in (*exposure.levels, exposure.reference or "")]
    codes = [code for own in spec.missing.values() for code in own] if isinstance(spec.missing, dict) else spec.missing
    return list(filter(None, [*events, *levels, *codes]))


def _margin(labels: Sequence[str], named: set[str]) -> int | None:
    """The position of the totals among these labels, if any. An empty last label also marks them."""
    totals = [at for at, label in enumerate(labels) if is_printed_margin(label) and label.casefold() not in named]
    return totals[-1] if totals else None if labels[-1] else len(labels) - 1


def _counts(spec: DataSpec, table: CrossTable, printed: _Printed, warn: Warn, *, confirmed: bool) -> NDArray[np.int64]:
    """A blank cell is 0 where totals will confirm it, or where the design allows nothing else."""
    columns = []
    for label, cells in zip(printed.columns, zip(*printed.cells, strict=True), strict=True):
        texts = [
            "0" if _BLANK.fullmatch(cell) and (confirmed or _impossible(spec, {table.rows: row, table.columns: label}))
            else cell
            for row, cell in zip(printed.rows, cells, strict=True)
        ]  # fmt: skip
        listed = _Listed((label,), printed.unit, list(zip(printed.lines, texts, strict=True)))
        source = listed.source(spec.model_copy(update={"missing": [], "not_missing": [], "variables": {}}), warn)
        [rows] = listed.batches({source.key(label): 0})
        try:
            counts = values.counts(source, rows.with_columns(rows=1), label)[source.key(label)]
        except InputError as error:
            # Drop the advice about missing codes: a cell of a table cannot be missing.
            raise InputError(re.sub(r", or list it under missing.*", ".", str(error))) from None
        if counts.has_nulls():
            raise source.error(rows.filter(counts.is_null()), label, "is not a count. Write 0 if there is nobody.")
        columns.append(counts.to_numpy())
    return np.column_stack(columns)


def _impossible(spec: DataSpec, cell: Mapping[str, str]) -> bool:
    """Whether this cell is a structural zero: the second event without the first."""
    if not (spec.design.second_needs_first and spec.first and spec.second):
        return False
    first, second = (
        cell.get(event.column, "").casefold() in map(str.casefold, event.event) for event in (spec.first, spec.second)
    )
    return second and not first


def _check_totals(
    printed: _Printed,
    counts: NDArray[np.int64],
    down: int | None,
    across: int | None,
    named: set[str],
    warn: Warn | None,
) -> None:
    """Raise at a wrong total, a subtotal, or totals under another word. `warn` is told of any other last sum."""
    for axis, labels, margin in ((1, printed.columns, across), (0, printed.rows, down)):
        side, other = ("row", "column") if axis == 0 else ("column", "row")
        at = len(labels) - 1 if margin is None else margin
        turned = counts.swapaxes(0, axis)
        stated, summed = turned[at], np.delete(turned, at, 0).sum(0)

        def place(along: int, index: int = 0, axis: int = axis) -> str:
            return printed.place(along, index) if axis == 0 else printed.place(index, along)

        for along, label in enumerate(labels):
            if along != margin and (not label or (is_printed_margin(label) and label.casefold() not in named)):
                message = f"{place(along)}: this {side} has no label, or is a subtotal. Label it, or delete it."
                raise InputError(f"{message} {_IF_REAL}" if label else message)
        if len(labels) - (margin is not None) < 2:
            raise InputError(f"{place(0)}: the table has only one {side} of counts. Give it at least two.")
        if margin is not None and (wrong := np.flatnonzero(stated != summed).tolist()):
            message = (
                f"{place(at, wrong[0])}: the total is {stated[wrong[0]]}, but the cells of its {other} add up to "
                f"{summed[wrong[0]]}. Correct the cells or the total."
            )
            raise InputError(f"{message} {_IF_REAL}" if labels[at] and len(wrong) > 1 else message)
        unnamed = margin is None and len(labels) > 2 and labels[at].casefold() not in named
        if unnamed and stated.any() and (stated == summed).all():
            message = (
                f'{place(at)}: the {side} "{labels[at]}" is the sum of the others. '
                'Label it "Total" if it is one, or else list it in the exposure\'s levels.'
            )
            if sums.confirms_its_label(labels[at], int(stated.sum())):
                raise InputError(message)
            if warn:
                warn("Possible total", message)


def _read_printed(spec: DataSpec, table: CrossTable, path: Path) -> _Printed:
    """Locate the table among the titles and notes of its file."""
    name = str(spec.data)
    rows, unit = _read_rows(spec, path)
    width = max((len(cells) for _, cells in rows), default=0)
    if len(rows) > _LAST_ROW or max((sum(map(bool, cells)) for _, cells in rows), default=0) > MOST_LEVELS + 2:
        message = f"{name} has more than {MOST_LEVELS} rows or columns. If it is no cross-table, remove this key."
        raise SettingError(message, "cross_table")
    rows = [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows]
    side, top = _corner(rows, spec.read.header_line)
    if side is None or top is None:
        raise InputError(
            f"{name} holds no cross-table. It needs a row of labels along the top, then rows of a label and counts."
        )
    body = _body(rows[top + 1 :], side, f"{name}, {unit}", table.rows)
    used = [at for at in range(side + 1, width) if rows[top][1][at] or any(cells[at] for _, cells in body)]
    # "Total" may stand in the spanning row, merged with the cell beneath it.
    spanning = rows[top - 1][1] if top else [""] * width
    columns = [rows[top][1][at] or (spanning[at] if is_printed_margin(spanning[at]) else "") for at in used]
    lines, labels = [line for line, _ in body], [cells[side] for _, cells in body]
    for own, places in ((labels, lines), (columns, [rows[top][0]] * len(columns))):
        for at, label in enumerate(own):
            if label and own.index(label) < at:
                raise InputError(
                    f'{name}, {unit} {places[at]}: "{label}" is there twice. Keep one table, with each label once. '
                    "Several tables need a row per count, with strata or by."
                )
    return _Printed(name, unit, lines, labels, columns, [[cells[at] for at in used] for _, cells in body])


def _read_rows(spec: DataSpec, path: Path) -> tuple[Rows, str]:
    """The top of the file, and what a message calls a row of it."""
    name = str(spec.data)
    if spec.read.columns:
        raise SettingError("A cross-table has its own labels along the top. Remove this key.", "read", "columns")
    kind = format_of(path, name, spec.read)
    if kind == "text":
        return _text_rows(path, name, spec.read), "line"
    if kind != "workbook":
        message = (
            f"A cross-table must be in a workbook or a text file, and {name} is {described(kind)}. Save it as one."
        )
        raise SettingError(message, "cross_table")
    from fourfold.data.readers.workbook import choose_sheet

    sheet = choose_sheet(path, name, spec.read, lambda sheet: None not in _corner(sheet.top(_LAST_ROW), None))
    return sheet.typed_top(_LAST_ROW + 1), sheet.unit


def _text_rows(path: Path, name: str, reading: Reading) -> Rows:
    """Split a text file into rows, by the separator that gives the most cells that look like counts."""
    text = ""
    for block in blocks(path, name, reading.encoding, _MOST_BYTES):
        text += text_of(block, name, text.count("\n") + 1)
        if len(text) > _MOST_BYTES:
            raise SettingError(f"{name} is too long for a cross-table. If it is none, remove this key.", "cross_table")

    def counts(separator: str) -> int:
        rows = split(StringIO(text), separator, strict=False)
        return sum(bool(_COUNT_TEXT.fullmatch(cell)) for cells in rows for cell in cells)

    separator = max(reading.separator or SEPARATORS, key=counts)
    if not reading.separator and all(len(cells) < 3 for cells in split(StringIO(text), separator, strict=False)):
        separator = " "
    reader = split(StringIO(re.sub(r"(?m) +$", "", text) if separator == " " else text), separator, strict=True)
    try:
        rows = [(reader.line_num, list(map(tidy, cells))) for cells in reader if "".join(cells).strip()]
    except csv.Error:
        message = f"{name}, line {reader.line_num}: a quoted value does not end where its field does. Close the quote."
        raise InputError(message) from None
    return _with_corner(rows) if separator == " " else rows


def _with_corner(rows: Rows) -> Rows:
    """Spaces cannot mark the empty corner, so labels that are one short of the counts below them get it back."""
    for at, ((line, labels), (_, cells)) in enumerate(pairwise(rows)):
        if len(cells) > 2 and len(labels) == len(cells) - 1 and all(map(_COUNT_TEXT.fullmatch, cells[1:])):
            return [*rows[:at], (line, ["", *labels]), *rows[at + 1 :]]
        if len(labels) > 2 and all(map(_COUNT_TEXT.fullmatch, labels[1:])):
            break
    return rows


def _corner(rows: Rows, header_line: int | None) -> tuple[int | None, int | None]:
    """The column of the rows' labels, and which of these rows has the columns' labels."""
    filled = [[at for at, cell in enumerate(cells) if cell] for line, cells in rows if line >= (header_line or 1)]
    side = min((places[0] for places in filled if len(places) > 2), default=None)
    if side is None:
        return None, None
    for top, (line, cells) in enumerate(rows[:-1]):
        # A title or a spanning header has one label at most over the counts.
        labels = [cell for cell in cells[side + 1 :] if cell and not is_printed_margin(cell)]
        if line == header_line or (header_line is None and len(labels) > 1):
            return side, top
    return side, None


def _body(rows: Rows, side: int, where: str, variable: str) -> Rows:
    """The rows of counts. A row of only text is allowed above them as the variable's name, or below as a note."""
    counted = [(line, cells) for line, cells in rows if any(cells[side + 1 :])]
    last, cells = counted[-1] if counted else (0, [])
    closed = counted and (is_printed_margin(cells[side]) or all(line != last + 1 for line, _ in rows))
    for line, cells in rows:
        text = next(filter(None, cells))
        if any(cells[side + 1 :]) and any(cells[:side]):
            raise InputError(f'{where} {line}: "{text}" is to the left of the table. Keep one column of labels.')
        heading = counted and line < counted[0][0] and text.casefold() == variable.casefold()
        if not (any(cells[side + 1 :]) or heading or (closed and line > last)):
            raise InputError(
                f'{where} {line}: "{text}" has no counts. Fill them in, delete a subheading, '
                "or leave an empty row above a note."
            )
    return counted
