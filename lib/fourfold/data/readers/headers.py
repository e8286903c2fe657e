"""Telling a row of column names from titles and from data, in text files and workbooks alike."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from fourfold.config.base import tidy
from fourfold.errors import InputError, ReadSettingError
from fourfold.wording import counted

Cells = Sequence[str]
"""The texts of a row's cells, or of a column's, with "" for an empty one."""
HEADER_WITHIN = 50
"""The number of rows from the top that are searched for the header."""

_NUMBER = re.compile(r"[-+−<>]?[.,]?[0-9][0-9.,:/'’ -]*([eE][-+]?[0-9]+)?%?")
_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null"}
_MANY_ROWS = 10
"""The number of rows above which a label that occurs only once stands out."""


class WantedColumns:
    """The columns that the config names. The row of a file that has the most of them is its header."""

    def __init__(self, columns: Iterable[str]) -> None:
        """Keep the names without their letter case."""
        self.names = {column.casefold() for column in columns}

    def count_in(self, row: Cells) -> int:
        """Return how many of the wanted names are among a row's cells."""
        return len(self.names & {tidy(cell).casefold() for cell in row})

    def positions(self, header: Cells) -> list[int]:
        """Return the position of each cell of a header that is a wanted name."""
        return [position for position, name in enumerate(header) if self.count_in([name])]


class _Column(NamedTuple):
    """A column of a table whose first row may be either its header or data."""

    first: str
    below: Cells

    @property
    def starts_with_value(self) -> bool:
        """Whether the first cell looks like data: it is a number, or it recurs below."""
        return bool(self.first) and (is_number(self.first) or self.first in self.below)

    @property
    def starts_with_name_of_numbers(self) -> bool:
        """Whether the first cell looks like a name, because it is a word above a column of numbers."""
        return self.first.casefold() not in _MISSING and not is_number(self.first) and are_numbers(self.below)

    @property
    def has_recurring_labels(self) -> bool:
        """Whether the first cell is filled, and the cells below have each value twice or more on average."""
        return bool(self.first) and 2 * len(set(self.below)) <= len(self.below)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, a date or a time, in any of the usual spellings."""
    return bool(_NUMBER.fullmatch(cell))


def are_numbers(column: Cells) -> bool:
    """Return whether a column has a number, and has nothing else but missing values."""
    present = [cell for cell in column if cell.casefold() not in _MISSING]
    return bool(present) and all(map(is_number, present))


def count_filled(cells: Cells) -> int:
    """Return how many of these cells are not empty."""
    return sum(map(bool, cells))


def first_of_table(rows: Sequence[Cells]) -> int:
    """Return the index of the first row that is too full for a title: over half as full as the median row.

    A row's fullness is its number of cells that are not empty. There must be at least one row, and none may be empty.
    """
    median_filled = sorted(map(count_filled, rows))[len(rows) // 2]
    return next(index for index, cells in enumerate(rows) if count_filled(cells) > median_filled // 2)


def refuse_no_header(rows: Sequence[Cells], best_index: int, wanted: WantedColumns, place: str) -> None:
    """Raise if a table begins with data, and so has no column names.

    The first row is taken for data if one of its cells is a number or recurs below, and none is a word above a column
    of numbers. Nothing is raised if the row at `best_index`, which has the most `wanted` names, is surely a header.
    `place` starts the message.
    """
    if _is_surely_header(rows[best_index], rows, wanted):
        return
    columns = _columns_of(rows)
    has_value = any(column.starts_with_value for column in columns)
    has_name = any(column.starts_with_name_of_numbers for column in columns)
    if has_value and not has_name:
        raise ReadSettingError(
            f'{place}: "{_abridged(rows[0])}" looks like data, so the file seems to have no column names. Give them '
            "all, in order, as read.columns. If the file has them, give their line as read.header_line."
        )


def _is_surely_header(candidate: Cells, rows: Sequence[Cells], wanted: WantedColumns) -> bool:
    """Return whether one of a table's rows has all the wanted names, or has one that is nowhere else in its column."""
    name_count = wanted.count_in(candidate)
    if not name_count:
        return False
    if name_count == len(wanted.names):
        return True
    # A value can have a column's name, as "case" does, but then other rows have it too.
    for position in wanted.positions(candidate):
        column = [cells[position] for cells in rows if position < len(cells)]
        if column.count(candidate[position]) == 1:
            return True
    return False


def refuse_header(rows: Sequence[Cells], given_names: Cells, place: str, line: int) -> None:
    """Raise if the first of these rows has column names, although `read.columns` gives them.

    The row is taken for names if it repeats most of the `given_names`, and at least two. A weaker sign, such as a word
    above a column of numbers, is enough if none of its cells looks like data. `place` starts the message, and `line` is
    the last line of that row.
    """
    columns = _columns_of(rows)
    possible_names = [column.first for column in columns if not column.starts_with_value]
    repeated_names = WantedColumns(given_names).count_in(possible_names)
    repeats_most_names = repeated_names > max(1, len(given_names) // 2)
    heads_recurring_labels = (
        len(rows) > _MANY_ROWS and len(columns) > 1 and all(column.has_recurring_labels for column in columns)
    )
    heads_numbers = any(column.starts_with_name_of_numbers for column in columns)
    has_sign_of_names = repeated_names > 0 or heads_recurring_labels or heads_numbers
    has_value = any(column.starts_with_value for column in columns)
    if repeats_most_names or (has_sign_of_names and not has_value):
        raise ReadSettingError(
            f'{place}: "{_abridged(rows[0])}" looks like column names, but read.columns is for a file that has none. '
            f"Remove read.columns or, to replace these names, set read.header_line to {line}."
        )


def wrong_number_of_names(given_names: Cells, row: Cells, width: int, place: str) -> InputError:
    """Return the error for `read.columns` that does not name exactly the `width` columns of this row."""
    verb = "is" if width == 1 else "are"
    return ReadSettingError(
        f"{place}: read.columns has {counted(len(given_names), 'name')}, but there {verb} "
        f'{counted(width, "column")} in "{_abridged(row)}". Name every column, in order. If titles come before the '
        "data, give the last line of them as read.header_line."
    )


def _columns_of(rows: Sequence[Cells]) -> list[_Column]:
    """Return each cell of the first row with the cells below it. Empty columns are left out."""
    columns = islice(zip_longest(*rows, fillvalue=""), len(rows[0]))
    return [_Column(first, below) for first, *below in columns if first or any(below)]


def _abridged(row: Cells) -> str:
    """Return a row's filled cells as a list for a message, cut to 80 characters."""
    return ", ".join(filter(None, row))[:80]
