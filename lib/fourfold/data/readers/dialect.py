"""Detecting the dialect of a delimited text file from its first lines: separator, header and fields per row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from io import StringIO
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fourfold.config.reading import Reading
from fourfold.data.readers import headers
from fourfold.data.readers.decoding import STAND_IN, as_utf8, best_decoding, blocks, in_code_page, with_newlines
from fourfold.data.readers.headers import HEADER_WITHIN, WantedColumns, count_filled, is_number
from fourfold.data.readers.notes import Row, notes_among
from fourfold.errors import InputError, ReadSettingError

if TYPE_CHECKING:
    from _csv import Reader

SEPARATORS = ",\t;|"
"""The separators that are detected, apart from spaces."""
SPACED_FIELD = r'"(?:[^"]|"")*"|\S+'
"""A pattern for a field of space-separated text."""
_ROWS_SAMPLED = 50
_LONGEST_FIELD = 1 << 24
_SEPARATOR_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)
"""A pattern for the first line by which a file may tell Excel its separator."""
_IDENTIFIER_NAME = r"(?i).*id|(.*[\W_])?(no|nr|num|number|index|row|obs|record|study|trial|subject|patient|person)\.?|#"
_END_OF_FILE = "\x1a"
"""The character with which an old file may end."""

_RowsBySeparator = Mapping[str, list[Row]]
"""The first rows of a file, as each possible separator would split them."""


@dataclass(frozen=True)
class Dialect:
    """The way in which a text file is split into columns, and where its data begin."""

    separator: str
    header: tuple[str, ...]
    header_end: int
    """The number of the header's last line."""
    width: int
    """The number of fields in a row. Only unnamed fields at the end can make it differ from the header's."""
    name_spans: Sequence[tuple[int, int]] = ()
    """In space-separated text, the offsets at which each column's name begins and ends on its line."""


class _Candidate(NamedTuple):
    """A row that may be the header, as one separator splits it."""

    separator: str
    row: Row


class _HeaderRank(NamedTuple):
    """The merits of a candidate for the header, the weightiest first. The greatest rank wins."""

    wanted_names: int
    has_trusted_separator: bool
    has_several_fields: bool
    earliness: int
    field_count: int


def split(lines: Iterable[str], separator: str, *, strict: bool) -> "Reader":
    """Return the standard library's reader of these lines' fields. A strict one raises at a misplaced quote.

    Spaces after a separator are skipped. This also raises the `csv` module's limit on a field's length, for the whole
    process.
    """
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_FIELD))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def decode_block(block: bytes, name: str, first_line: int) -> str:
    """Return a block as text with plain newlines. Raise at a null byte, which is the sign of a binary file.

    A byte that is not UTF-8 becomes a stand-in character. The file's `name` and the number of the block's `first_line`
    are for the message.
    """
    text = as_utf8(with_newlines(block)).decode()
    null_offset = text.find("\0")
    if null_offset >= 0:
        line = first_line + text.count("\n", 0, null_offset)
        raise ReadSettingError(
            f"{name}, line {line}: the byte 0x00 is not text, so the file is damaged or of another kind. "
            'Save it again as text ("CSV UTF-8" in Excel), or set read.encoding.'
        )
    return text


def find_dialect(path: Path, name: str, wanted: WantedColumns, reading: Reading) -> Dialect:
    """Return a text file's separator, header and number of fields per row, judged from its first lines.

    The `read` settings come first, and then any first line such as "sep=;". Otherwise the separator and the row that
    give the most `wanted` column names win. Raise `InputError` if the file is empty, or if its header seems to be
    lacking or to have data above it.
    """
    lines = _first_lines(path, name, reading.encoding, (reading.header_line or HEADER_WITHIN) + _ROWS_SAMPLED)
    separator_line = _SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    separators = SEPARATORS + " "
    first_line = 1
    if separator_line:
        separators = separator_line[1]
        first_line = 2
    if reading.separator:
        separators = reading.separator
    if reading.header_line:
        # Where the config names the columns, the file's own header is skipped.
        first_line = reading.header_line + 1 if reading.columns else reading.header_line
    rows_by_separator = {
        separator: filled_rows(lines[first_line - 1 :], first_line, separator, name) for separator in separators
    }
    if reading.columns:
        return _dialect_with_given_names(rows_by_separator, first_line, name, reading)
    separator, header = _find_header(rows_by_separator, lines, name, wanted, reading)
    return _dialect_with_header(header, rows_by_separator[separator], lines, separator)


def filled_rows(lines: Sequence[str], first_line: int, separator: str, name: str) -> list[Row]:
    """Split lines into rows of stripped fields, and leave out the empty rows.

    `first_line` is the number in the file of the first of the lines. A misplaced quote is tolerated, but a field that
    is too long raises `InputError`, with the file's `name`.
    """
    reader = split(lines, separator, strict=False)
    rows = []
    start = first_line
    try:
        for fields in reader:
            ends_with_padding = separator == " " and lines[reader.line_num - 1].endswith(" \n") and fields[-1:] == [""]
            if ends_with_padding:
                fields.pop()
            end = first_line + reader.line_num - 1
            rows.append(Row(start, end, [field.strip() for field in fields]))
            start = end + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: this is too long for a row. Check that it is the right file."
        ) from None
    return [row for row in rows if any(row.fields) and row.fields != [_END_OF_FILE]]


def _first_lines(path: Path, name: str, encoding: str | None, count: int) -> list[str]:
    """Return up to `count` lines from the top of a text file, each with its newline."""
    lines: list[str] = []
    for block in blocks(path, name, encoding, 1 << 16):
        lines += StringIO(decode_block(block, name, len(lines) + 1))
        if len(lines) >= count:
            break
    return lines[:count]


def _dialect_with_header(header: Row, rows: Sequence[Row], lines: Sequence[str], separator: str) -> Dialect:
    """Return the dialect of a file whose header is known, allowing for R's row names and for empty last fields.

    If the rows start with R's row names, "" is put before the column names. The width is the first data row's, unless
    that leaves a name without a field or a value without a name: then it is the number of names.
    """
    data_rows = [row for row in rows if row.start > header.start][:_ROWS_SAMPLED]
    data_rows = _without_notes(data_rows, count_filled(header.fields), separator)
    names = header.fields
    if _has_row_names(names, data_rows, lines, separator):
        names = ["", *names]
    width = len(names)
    if data_rows:
        first_row_width = len(data_rows[0].fields)
        has_names_without_fields = any(names[first_row_width:])
        has_values_without_names = any(any(row.fields[len(names) :]) for row in data_rows)
        if not has_names_without_fields and not has_values_without_names:
            width = first_row_width
    name_spans = []
    if separator == " ":
        name_spans = [match.span() for match in re.finditer(SPACED_FIELD, lines[header.start - 1])]
    return Dialect(separator, tuple(names), header.end, width, name_spans)


def _dialect_with_given_names(
    rows_by_separator: _RowsBySeparator, first_line: int, name: str, reading: Reading
) -> Dialect:
    """Return the dialect of a file whose columns `read.columns` names. Its data begin at `first_line`.

    Raise if there are no data, or if the names are too few or too many. Unless `read.header_line` is set, also raise if
    the first row looks like a header.
    """
    names = reading.columns
    separator = _separator_by_shape(rows_by_separator, len(names))
    rows = rows_by_separator[separator]
    if not rows:
        raise InputError(f"{name} has no data from line {first_line} on. Check the file and the read settings.")
    rows = _without_notes(rows, len(names), separator)
    first_row = rows[0]
    width = len(first_row.fields)
    for row in rows:
        # A last column may be empty in the first rows only. Other uneven rows are refused when they are read.
        if len(row.fields) == width and (width < len(names) or any(row.fields[len(names) :])):
            raise headers.wrong_number_of_names(names, row.fields, width, f"{name}, line {row.start}")
    if not reading.header_line:
        headers.refuse_header([row.fields for row in rows], names, f"{name}, line {first_row.start}", first_row.end)
    return Dialect(separator, (*names, *first_row.fields[len(names) :]), first_line - 1, width)


def _without_notes(rows: list[Row], width: int, separator: str) -> list[Row]:
    """Return these rows up to any notes with which they end. `width` is the number of the table's columns."""
    note_count = len(notes_among(rows, width, separator))
    return rows[: len(rows) - note_count]


def _find_header(
    rows_by_separator: _RowsBySeparator, lines: Sequence[str], name: str, wanted: WantedColumns, reading: Reading
) -> _Candidate:
    """Return the separator and the row of column names. Raise if the file has data in place of them, or above them.

    The header is the row with the most `wanted` names, under any separator. If no row has one, the separator is that
    which splits the rows most evenly, and the header is the first row below any titles.
    """
    candidates = _header_candidates(rows_by_separator, name, wanted, reading)
    # Titles and values have spaces too, so spaces are trusted only if the config or the quotes show that they separate.
    doubts_spaces = len(rows_by_separator) > 1 and not any(re.match(r'"[^"]*" "', line) for line in lines)
    ranks = _rank_candidates(candidates, rows_by_separator, wanted, doubts_spaces=doubts_spaces)
    best_rank = max(ranks)
    separator, header = candidates[ranks.index(best_rank)]
    has_wanted_names = best_rank.wanted_names > 0
    if not has_wanted_names:
        possible = {candidate.separator: rows_by_separator[candidate.separator] for candidate in candidates}
        separator = _separator_by_shape(possible, None)

    rows = rows_by_separator[separator]
    table = rows if reading.header_line else rows[_first_of_table(rows, separator) :]
    if not has_wanted_names:
        header = _as_header(table[0], wanted, reading)
    if not reading.header_line and header.start >= table[0].start:
        header_index = [row.start for row in table].index(header.start)
        table_cells = [row.fields for row in table]
        table_cells[header_index] = header.fields
        headers.refuse_no_header(table_cells, header_index, wanted, f"{name}, line {table[0].start}")
    if has_wanted_names:
        above = [row for row in rows if row.start < header.start]
        if separator == " " and doubts_spaces:
            above = [row for row in above if _fits_columns(row, header, rows)]
        _refuse_data_above(above, header, name)
    return _Candidate(separator, header)


def _header_candidates(
    rows_by_separator: _RowsBySeparator, name: str, wanted: WantedColumns, reading: Reading
) -> list[_Candidate]:
    """Return each row that may be the header, under each separator, with its fields decoded as names.

    Those are the rows that start on or before line `read.header_line` or, without that setting, `HEADER_WITHIN`. Raise
    if there are none.
    """
    last_line = reading.header_line or HEADER_WITHIN
    candidates = []
    for separator, rows in rows_by_separator.items():
        for row in rows:
            if row.start <= last_line:
                candidates.append(_Candidate(separator, _as_header(row, wanted, reading)))
    if candidates:
        return candidates
    if reading.header_line:
        raise ReadSettingError(
            f"{name} has nothing on line {last_line}, which is read.header_line. Give the column names' line."
        )
    raise InputError(f"{name} is empty. It needs a line of column names, then the data.")


def _rank_candidates(
    candidates: Sequence[_Candidate], rows_by_separator: _RowsBySeparator, wanted: WantedColumns, *, doubts_spaces: bool
) -> list[_HeaderRank]:
    """Return a rank for each possible header, of which the greatest is the best.

    With `doubts_spaces`, a row that is split at spaces wins only if it has more wanted names than any other. If another
    separator also splits the file, those names count only where the rows below are about as wide.
    """
    other_separator_splits = any(
        _usual_width(rows)[0] > 1 for separator, rows in rows_by_separator.items() if separator != " "
    )
    ranks = []
    for separator, row in candidates:
        name_count = wanted.count_in(row.fields)
        is_trusted = separator != " " or not doubts_spaces
        if name_count and not is_trusted and other_separator_splits:
            # The names may be the words of a title.
            name_count = name_count if _heads_table(row, rows_by_separator[separator]) else 0
        ranks.append(_HeaderRank(name_count, is_trusted, len(row.fields) > 1, -row.start, len(row.fields)))
    return ranks


def _separator_by_shape(rows_by_separator: _RowsBySeparator, width: int | None) -> str:
    """Return the separator under which the rows look most like a table.

    A separator qualifies if at least half the rows get the same number of fields, and that is more than one. Among
    those, prefer one that gives `width` fields, then the most such rows, then the most fields that are numbers. If none
    qualifies, return the first.
    """

    def rank(separator: str) -> tuple[bool, bool, int, int]:
        """Return whether the separator makes a table and fits `width`, and its counts of even rows and of numbers."""
        rows = rows_by_separator[separator]
        usual_width, usual_row_count = _usual_width(rows)
        if usual_width == 1 or 2 * usual_row_count < len(rows):
            return False, False, 0, 0
        number_count = 0
        for row in rows:
            number_count += sum(is_number(field) and " " not in field for field in row.fields)
        return True, usual_width == width, usual_row_count, number_count

    return max(rows_by_separator, key=rank)


def _usual_width(rows: Sequence[Row]) -> tuple[int, int]:
    """Return the commonest number of fields in a row, and how many rows have it. In a tie the widest wins."""
    row_counts = Counter(len(row.fields) for row in rows)
    usual_width = max(row_counts, key=lambda width: (row_counts[width], width), default=1)
    return usual_width, row_counts[usual_width]


def _heads_table(header: Row, rows: Sequence[Row]) -> bool:
    """Return whether at least half the rows below a possible header have as many fields as it has, or one more.

    The one more may be a row's name, as R writes it.
    """
    below = [row for row in rows if row.start > header.start]
    fitting_count = sum(len(row.fields) - len(header.fields) in (0, 1) for row in below)
    return 2 * fitting_count >= len(below)


def _fits_columns(row: Row, header: Row, rows: Sequence[Row]) -> bool:
    """Return whether a row above the header of space-separated text has values, and not only a title's words.

    It must have as many fields as the header, and one of them must be a number or recur below in its column.
    """
    if len(row.fields) != len(header.fields):
        return False
    values_below: set[tuple[int, str]] = set()
    for other in rows:
        if other.start > header.start:
            values_below.update(enumerate(other.fields))
    return any(is_number(field) or (position, field) in values_below for position, field in enumerate(row.fields))


def _first_of_table(rows: Sequence[Row], separator: str) -> int:
    """Return the index of the first row that is below any titles and comments."""
    usual_width, _ = _usual_width(rows)
    first_full = headers.first_of_table([row.fields for row in rows])
    for index, (row, next_row) in enumerate(pairwise(rows)):
        width = len(row.fields)
        # A header may lack a field for the rows' names, but then the row below it has one.
        lacks_row_name = width == usual_width - 1 and any(map(is_number, next_row.fields))
        fits = width == usual_width or lacks_row_name or (separator != " " and width > usual_width)
        is_comment = row.fields[0].startswith("# ") and usual_width > 1
        if index >= first_full and fits and not is_comment:
            return index
    return first_full


def _as_header(row: Row, wanted: WantedColumns, reading: Reading) -> Row:
    """Return a row with its fields decoded as column names, without any byte-order mark.

    A name that is not UTF-8 is read by the code page that makes it a `wanted` name. If there is none, or if
    `read.encoding` is set, it is read as windows-1252.
    """
    names = []
    for field in row.fields:
        name = field.lstrip("\ufeff")
        if re.search(STAND_IN, name):
            matching = None if reading.encoding else best_decoding([name], wanted.count_in)
            name = matching[0] if matching else in_code_page(name)
        names.append(name)
    return row._replace(fields=names)


def _refuse_data_above(above: list[Row], header: Row, name: str) -> None:
    """Raise if a row above the header fills most columns, which makes it data and not a title.

    A row that starts with "#" is a comment, and is allowed. `name` is the file's name in messages.
    """
    name_count = count_filled(header.fields)
    for row in above:
        fills_most = len(row.fields) >= name_count and count_filled(row.fields) > max(1, name_count // 2)
        if fills_most and not row.fields[0].startswith("#"):
            raise ReadSettingError(
                f"{name}, line {row.start}: this looks like data, but the column names are on line {header.start}. "
                f"Move them to the top or, if the lines above are titles, set read.header_line to {header.start}."
            )


def _has_row_names(names: list[str], data_rows: Sequence[Row], lines: Sequence[str], separator: str) -> bool:
    """Return whether the rows begin with a name that the header has no field for, as from R's `write.table`.

    There must be at least two rows, each with one field more than `names`, and their first fields must all differ. If
    the rows start with a quote, either those fields are whole numbers or the last column is always filled. Otherwise
    both must hold, and the numbers must rise.

    The extra field could also be a last column that lacks its name. So the answer is no, and the rows are refused, if
    the header starts with a name such as "id" while the rows' second fields repeat.
    """
    # Beside rows that have a name, a space at the end of a shorter one is an empty value.
    may_end_empty = separator == " " and any(len(row.fields) > len(names) for row in data_rows)
    rows = []
    for row in data_rows:
        ends_empty = may_end_empty and len(row.fields) == len(names) and lines[row.end - 1].endswith(" \n")
        rows.append([*row.fields, ""] if ends_empty else row.fields)
    if len(rows) < 2 or not names[0] or any(len(fields) != len(names) + 1 for fields in rows):
        return False

    first_column = [fields[0] for fields in rows]
    second_column = [fields[1] for fields in rows]
    if re.fullmatch(_IDENTIFIER_NAME, names[0]) and len(set(second_column)) < len(rows):
        return False
    if len(set(first_column)) < len(rows):
        return False
    is_numbered = all(map(str.isdecimal, first_column))
    fills_last_column = all(fields[-1] for fields in rows)
    if all(lines[row.start - 1].startswith('"') for row in data_rows):
        return is_numbered or fills_last_column
    if not (is_numbered and fills_last_column):
        return False
    return all(0 < float(earlier) < float(later) for earlier, later in pairwise(first_column))
