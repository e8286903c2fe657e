"""Reading a line list from a workbook: its header, its merged cells, and where its data end."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import polars as pl

from fourfold.config.base import tidy
from fourfold.config.reading import Reading
from fourfold.data.readers import headers
from fourfold.data.readers.cells import with_numbers
from fourfold.data.readers.headers import HEADER_WITHIN, WantedColumns, count_filled
from fourfold.data.readers.merged_cells import covered_cells
from fourfold.data.readers.notes import ROWS_SEEN, Row, notes_among, remark_on_notes
from fourfold.data.readers.reader import Reader
from fourfold.data.readers.workbook import (
    Sheet,
    SheetRow,
    choose_sheet,
    has_dot,
    in_full,
    reporting_damage,
    tidied_rows,
)
from fourfold.errors import InputError, ReadSettingError
from fourfold.wording import counted

_MOST_ROWS_TO_RELOAD = 10_000
"""The most rows of a sheet that is loaded again just to see whether a label such as 0 hides tiny numbers."""


@dataclass(frozen=True)
class SheetReader(Reader):
    """A reader of a sheet that has a row of column names, and the data below it."""

    name: str
    """The file's name in messages."""
    sheet: Sheet
    column_names: tuple[str, ...]
    header_line: int
    """The number of the last row above the data."""
    covered: pl.DataFrame
    """The cells of the data that are covered by a merged cell, as `covered_cells` gives them."""
    used: Sequence[int]
    """The positions of the columns that the config names."""
    notes: Sequence[Row] = ()
    """The notes below the data."""
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""
    measured: Collection[int] = ()
    """The positions of the columns of measurements and times, whose stored numbers have all their digits as text."""
    counts: Collection[int] = ()
    """The positions of the columns of counts and times."""

    @property
    def unit(self) -> str:
        """The words before a row's number in a message, which name the sheet."""
        return self.sheet.unit

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the sheet's columns, with "" for a column that has none."""
        return self.column_names

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, typed=positions)

    def with_measured(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps these columns' stored numbers, and writes them to 15 digits."""
        return replace(self, measured=positions)

    def with_counts(self, positions: Collection[int]) -> Self:
        """Return a reader that refuses a merged cell in these columns of counts or times."""
        return replace(self, counts=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield the data of these columns as one batch. Raise at a formula's error or an unclear merged cell."""
        is_data = pl.col("line") > self.header_line
        if self.notes:
            is_data &= pl.col("line") < self.notes[0].start
        errors = self.sheet.formula_errors.filter(is_data, pl.col("position").is_in(list(columns.values())))
        if errors.height:
            line, position, shown = errors.sort("line", "position").row(0)
            raise InputError(
                f'{self._place(line, position)}: "{shown}" is the error of a formula. Mend the formula, or empty the '
                "cell if the value is missing."
            )
        self._refuse_unclear_merges(self.covered.filter(is_data))
        named_columns = {key: self.column(position) for key, position in columns.items()}
        yield self.sheet.cells.select("line", **named_columns).filter(is_data)

    def cells_behind_labels(self, position: int) -> pl.DataFrame | None:
        """Return each row's `line` and typed `cell` in a column, or None for a long column without decimals.

        Long means a sheet of over 10,000 rows, which would be slow to load again for its stored numbers.
        """
        if self.sheet.cells.height > _MOST_ROWS_TO_RELOAD and not has_dot(self.sheet.text(position)):
            return None
        return pl.concat(self.with_typed({position}).batches({"cell": position}))

    def remarks(self) -> Sequence[str]:
        """Return a sentence on each used column that merged cells have filled, and one on any notes below the data."""
        sentences = []
        for position in self.used:
            filled_in = self.covered.filter(pl.col("position") == position, pl.col("hidden").is_null())
            if filled_in.height:
                sentences.append(
                    f"{self._place(filled_in['top'][0], position)}: a merged cell's value was read for each row that "
                    f"it spans, which filled {counted(filled_in.height, 'cell')} of this column."
                )
        if self.notes:
            sentences.append(remark_on_notes(self.name, self.unit, self.notes))
        return sentences

    def column(self, position: int) -> pl.Series:
        """Return a column in every filled row of the sheet, with a merged cell's value in each row that it spans.

        The header and any titles are included. The column is text, unless `with_measured` or `with_typed` has asked for
        its stored numbers. Counts without decimals stay text even under `with_typed`.
        """
        column = self.sheet.text(position)
        # Counts without a dot read the same from their text, which spares loading the sheet again.
        is_whole_count = position in self.counts and not has_dot(column)
        if position in self.measured:
            numbers = self.sheet.stored_numbers(position)
            column = with_numbers(in_full(numbers).fill_null(column), numbers)
        elif position in self.typed and not is_whole_count:
            column = with_numbers(column, self.sheet.stored_numbers(position))
        covered = self.covered.filter(pl.col("position") == position).unique("line")
        if covered.is_empty():
            return column
        lines = self.sheet.cells["line"].cast(pl.Int64)
        source_rows = pl.int_range(len(lines), eager=True)
        source_rows.scatter(lines.search_sorted(covered["line"]), lines.search_sorted(covered["top"]))
        return column.gather(source_rows)

    def _refuse_unclear_merges(self, covered: pl.DataFrame) -> None:
        """Raise if a merged cell in a column that the analysis reads hides a value, or could count subjects twice.

        Subjects could be counted twice if a count is merged over rows, or if every used cell of a row is merged with
        the row above. `covered` has the cells to check, as `covered_cells` gives them.
        """
        positions = {*self.used, *self.counts}
        covered = covered.filter(pl.col("position").is_in(list(positions)))
        hiding = covered.filter(pl.col("hidden") != pl.col("shown"))
        if hiding.height:
            raise self._error_at_first(
                hiding,
                f'the merged cell "{hiding["shown"][0]}" hides another value, "{hiding["hidden"][0]}". '
                "Unmerge it, and keep the right one.",
            )
        filled_in = covered.filter(pl.col("hidden").is_null())
        repeated_counts = filled_in.filter(pl.col("position").is_in(list(self.counts)))
        if repeated_counts.height:
            raise self._error_at_first(
                repeated_counts,
                f'the count "{repeated_counts["shown"][0]}" is merged over several rows, and could be for each of '
                "them or for all together. Unmerge it, and give each row its own count.",
            )
        repeated_rows = filled_in.filter(pl.col("position").n_unique().over("line") == len(positions))
        if repeated_rows.height:
            raise self._error_at_first(
                repeated_rows,
                "every column that the analysis uses is merged with the row above, so this could be the same subject "
                "or another. Unmerge the cells, and keep one row for each subject.",
            )

    def _error_at_first(self, covered: pl.DataFrame, complaint: str) -> InputError:
        """Return an error that points to the first of these covered cells."""
        return InputError(f"{self._place(covered['line'][0], covered['position'][0])}: {complaint}")

    def _place(self, line: int, position: int) -> str:
        """Return the file, sheet, row and column of a cell, to start a message."""
        return f'{self.name}, {self.unit} {line}, column "{self.column_names[position]}"'


def open_workbook(path: Path, name: str, wanted: WantedColumns, reading: Reading) -> SheetReader:
    """Return a reader of the sheet and header row that `read` gives, or else of those with the most `wanted` names."""
    sheet = choose_sheet(path, name, reading, partial(_fit_of_sheet, wanted=wanted, reading=reading))
    with reporting_damage(name):
        covered = covered_cells(path, sheet)
    if reading.columns:
        header = _header_from_given_names(sheet, name, reading)
    else:
        header = _find_header(sheet, name, wanted, reading, covered)
    covered_data = covered.filter(pl.col("top") > header.line)
    reader = SheetReader(name, sheet, tuple(header.cells), header.line, covered_data, wanted.positions(header.cells))
    return replace(reader, notes=_notes_below_data(reader))


def _fit_of_sheet(sheet: Sheet, wanted: WantedColumns, reading: Reading) -> int:
    """Return how many wanted names a sheet's best row has. With `read.columns`, return 1 if its width fits, else 0."""
    if reading.columns:
        return int(len(_columns_in_use(sheet, reading.header_line or 0)) == len(reading.columns))
    return max((wanted.count_in(row.cells) for row in _possible_headers(sheet, reading)), default=0)


def _possible_headers(sheet: Sheet, reading: Reading) -> list[SheetRow]:
    """Return the first filled row from `read.header_line` on or, without that setting, the rows at the top."""
    if reading.header_line:
        return sheet.top(1, reading.header_line)
    return sheet.top(HEADER_WITHIN)


def _notes_below_data(reader: SheetReader) -> Sequence[Row]:
    """Return the notes with which a reader's sheet ends, if any."""
    columns = [reader.column(position) for position in range(len(reader.header))]
    last_rows = tidied_rows(reader.sheet.cells.select("line", *columns).tail(ROWS_SEEN))
    rows = [Row(line, line, cells) for line, cells in last_rows if line > reader.header_line and any(cells)]
    return notes_among(rows, count_filled(reader.header))


def _find_header(sheet: Sheet, name: str, wanted: WantedColumns, reading: Reading, covered: pl.DataFrame) -> SheetRow:
    """Return the row of column names. Raise if the sheet has data in place of them, or above them.

    The header is the row with the most `wanted` names or, if no row has one, the first below any titles. Names that are
    merged down from a row above count too: `covered` has those cells, as `covered_cells` gives them.
    """
    rows = _possible_headers(sheet, reading)
    if not rows or reading.header_line not in (None, rows[0].line):
        place = f"{name}, {sheet.unit} {reading.header_line or 1}"
        message = f"{place} is empty. Give the row of the column names as read.header_line."
        raise ReadSettingError(message, "read", "header_line")
    table_start = headers.first_of_table([row.cells for row in rows])
    header = max(rows, key=lambda row: wanted.count_in(row.cells))
    if not wanted.count_in(header.cells):
        header = rows[table_start]
    header_top = header.line

    # In a header of two rows, some names are merged over both.
    merged_rows = _with_merged_values(rows, covered)
    merged_header = max(merged_rows, key=lambda row: wanted.count_in(row.cells))
    if wanted.count_in(merged_header.cells) > wanted.count_in(header.cells):
        header = merged_header
        header_top = min(covered.filter(pl.col("line") == header.line)["top"])

    table = merged_rows[table_start:]
    if not reading.header_line and header.line >= table[0].line:
        header_index = [row.line for row in table].index(header.line)
        place = f"{name}, {sheet.unit} {table[0].line}"
        headers.refuse_no_header([row.cells for row in table], header_index, wanted, place)
    if wanted.count_in(header.cells):
        _refuse_data_above([row for row in rows if row.line < header_top], header, f"{name}, {sheet.unit}")
    return header


def _with_merged_values(rows: Sequence[SheetRow], covered: pl.DataFrame) -> list[SheetRow]:
    """Return copies of these rows in which each covered cell has the text of the merged cell that covers it."""
    cells_by_line = {row.line: list(row.cells) for row in rows}
    covered = covered.filter(pl.col("line").is_in(list(cells_by_line)))
    for line, position, shown in covered.select("line", "position", "shown").rows():
        cells_by_line[line][position] = tidy(shown)
    return [SheetRow(line, cells) for line, cells in cells_by_line.items()]


def _refuse_data_above(above: Sequence[SheetRow], header: SheetRow, place: str) -> None:
    """Raise if a row above the header fills most columns. `place` is the message's start, up to the row's number."""
    for row in above:
        if count_filled(row.cells) > max(1, count_filled(header.cells) // 2):
            raise ReadSettingError(
                f"{place} {row.line}: this looks like data, but the column names are in row {header.line}. "
                f"Move them to the top, or set read.header_line to {header.line} to skip what is above them."
            )


def _header_from_given_names(sheet: Sheet, name: str, reading: Reading) -> SheetRow:
    """Return `read.columns` as a header over the columns that are not empty, on the last line above the data.

    The names may instead cover every column, empty ones too. Raise if their number fits neither way, or if there are no
    data. Unless `read.header_line` is set, also raise if the first row looks like a title or a header.
    """
    header_line = reading.header_line or 0
    given_names = reading.columns
    rows = sheet.top(HEADER_WITHIN, header_line + 1)
    if not rows:
        raise InputError(
            f"{name}, {sheet.unit} {header_line + 1}: there are no data from here on. Check the read settings."
        )
    first_row = rows[0]
    place = f"{name}, {sheet.unit} {first_row.line}"
    positions_in_use = _columns_in_use(sheet, header_line)
    if len(given_names) not in (sheet.width, len(positions_in_use)):
        raise headers.wrong_number_of_names(given_names, first_row.cells, len(positions_in_use), place)
    if not header_line:
        top_cells = [row.cells for row in rows]
        is_lone_text = count_filled(first_row.cells) == 1 and not headers.is_number("".join(first_row.cells))
        if headers.first_of_table(top_cells) > 0 and is_lone_text:  # The first row is a title.
            raise headers.wrong_number_of_names(given_names, first_row.cells, 1, place)
        headers.refuse_header(top_cells, given_names, place, first_row.line)
    if len(given_names) == sheet.width:
        return SheetRow(header_line, list(given_names))
    name_by_position = dict(zip(positions_in_use, given_names, strict=True))
    return SheetRow(header_line, [name_by_position.get(position, "") for position in range(sheet.width)])


def _columns_in_use(sheet: Sheet, header_line: int) -> list[int]:
    """Return the positions of the columns that have anything in them below this line."""
    below = sheet.cells.filter(pl.col("line") > header_line).drop("line")
    return [position for position, column in enumerate(below) if (column.str.strip_chars() != "").any()]
