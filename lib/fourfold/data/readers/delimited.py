"""Reading CSV and other delimited text.

Polars is fast, but it silently pads a short row, cuts a long one and joins lines at a stray quote. So it gets only
the blocks of text that pass `is_well_formed`. The standard library's slower, strict reader gets the others.
"""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import polars as pl

from fourfold.config.reading import Reading
from fourfold.data.readers.decoding import as_utf8, blocks, in_code_page, with_newlines
from fourfold.data.readers.dialect import SPACED_FIELD, Dialect, decode_block, filled_rows, find_dialect, split
from fourfold.data.readers.headers import WantedColumns, count_filled
from fourfold.data.readers.notes import Row, notes_among, remark_on_notes
from fourfold.data.readers.reader import Reader
from fourfold.data.readers.well_formed import is_well_formed, with_single_spaces
from fourfold.errors import InputError

_BLOCK_BYTES = 1 << 24
_TAIL_BYTES = 1 << 16
"""The number of bytes at the end of a file in which notes are looked for."""
_MOST_THREADS = 6
_BLANK_CHARACTERS = "".join(map(chr, range(33))) + '"'
"""The characters that, with separators, make up a blank row, as they do for `is_well_formed`."""
_LINE_END = re.compile(rb"\r\n?|\n")


class _StrictRows(NamedTuple):
    """The result of reading a block of text with the strict reader."""

    rows: pl.DataFrame
    next_line: int
    """The number of the line on which the next row begins."""
    unfinished: str
    """The start of the next row, if one of its quoted values runs past the end of the block."""


@dataclass(frozen=True)
class DelimitedReader(Reader):
    """A reader of a text file whose header has been found. All its cells are text."""

    path: Path
    name: str
    """The file's name in messages."""
    encoding: str | None
    dialect: Dialect
    notes: list[Row] = field(default_factory=list, compare=False)
    """The notes below the data, once `batches` has reached them."""
    unit = "line"

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the file's columns, in order."""
        return self.dialect.header

    @property
    def separator(self) -> str:
        """The character between the fields of a row."""
        return self.dialect.separator

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield the rows below the header in batches of text, with the number of each row's first `line`.

        `columns` maps a name in the batch to a position in the header. Blank rows are skipped, and any notes below the
        data are moved to `notes`. Raise `InputError` at a row that is misquoted, or has too few or too many fields.
        """
        line = self.dialect.header_end + 1
        unfinished = ""
        tail: list[bytes] = []
        all_blocks = blocks(self.path, self.name, self.encoding, _BLOCK_BYTES, skip=self.dialect.header_end)
        read_quickly = partial(self._read_quickly, columns=columns)
        for block, batch in _read_ahead(read_quickly, _before_tail(all_blocks, tail)):
            if batch is None or unfinished:
                batch, line, unfinished = self._read_strictly(self._joined(unfinished, block, line), columns, line)
                yield batch
            else:
                yield batch.with_row_index("line", line)
                line += batch.height

        last_rows = self._without_notes(self._joined(unfinished, b"".join(tail), line), line)
        batch = self._read_quickly(last_rows.encode(), columns)
        if batch is not None:
            yield batch.with_row_index("line", line)
        elif last_rows:
            batch, line, unfinished = self._read_strictly(last_rows, columns, line)
            if unfinished:
                raise self._misquoted_error(line)
            yield batch

    def remarks(self) -> Sequence[str]:
        """Return a sentence on the notes that were skipped below the data, if there were any."""
        if not self.notes:
            return []
        return [in_code_page(remark_on_notes(self.name, self.unit, self.notes))]

    def _joined(self, unfinished: str, block: bytes, first_line: int) -> str:
        """Return an unfinished row that begins at `first_line`, followed by the text of the next block."""
        return unfinished + decode_block(block, self.name, first_line + unfinished.count("\n"))

    def _without_notes(self, text: str, first_line: int) -> str:
        """Return the text at the end of the file without its notes, such as "Source: …", and keep those in `notes`.

        `first_line` is the number of the text's first line. The text is returned whole if it has no notes, or if they
        could be rows of data that a stray quote has joined.
        """
        lines = StringIO(text).readlines()
        # A quote that is never closed takes in this extra line, and perhaps rows of data.
        rows = filled_rows([*lines, "\n"], first_line, self.separator, self.name)
        notes = notes_among(rows, count_filled(self.header), self.separator)
        if not notes or notes[-1].end >= first_line + len(lines):
            return text
        try:
            # A note of several lines could be rows of data that two stray quotes have joined.
            for note in notes:
                if note.end > note.start:
                    note_lines = lines[note.start - first_line : note.end - first_line + 1]
                    list(split(note_lines, self.separator, strict=True))
        except csv.Error:
            return text
        self.notes[:] = notes
        return "".join(lines[: notes[0].start - first_line])

    def _read_quickly(self, block: bytes, columns: Mapping[str, int]) -> pl.DataFrame | None:
        """Return a block's rows as Polars reads them, without `line`, or None if the block is not well formed."""
        separator, width = self.dialect.separator, self.dialect.width
        if not is_well_formed(block, separator, width):
            block = with_newlines(block)
            if separator == " " and b'"' not in block:
                block = with_single_spaces(block)
            if not is_well_formed(block, separator, width):
                return None
        # A line to skip keeps Polars from taking the first bytes for a compressed file's, or for a byte-order mark.
        guard = b"\n" if block.startswith((b"x", b"\x1f", b"\xef")) else b""
        schema = dict.fromkeys(map(str, range(width)), pl.String)
        text = guard + as_utf8(block)
        scan = pl.scan_csv(text, has_header=False, skip_lines=len(guard), separator=separator, schema=schema)
        return scan.select(**{key: pl.nth(position) for key, position in columns.items()}).collect()

    def _read_strictly(self, text: str, columns: Mapping[str, int], first_line: int) -> _StrictRows:
        """Read a block's rows one at a time, and skip blank ones. Raise at a row that is ragged or misquoted.

        Return the rows, the number of the next line, and the text of any last row that is still inside its quotes.
        """
        separator = self.dialect.separator
        if '" ' in text and separator != " ":
            text = _without_spaces_around_quotes(text, separator)
        lines = StringIO(text).readlines()
        reader = split(lines, separator, strict=True)
        fewest_fields = max(position + 1 for position, name in enumerate(self.header) if name)
        most_fields = max(self.dialect.width, len(self.header))
        rows = []
        line = first_line
        try:
            for fields in reader:
                if "".join(fields).strip(_BLANK_CHARACTERS + separator):
                    if separator == " ":
                        fields = self._without_padding(fields, lines[reader.line_num - 1])
                    if not fewest_fields <= len(fields) <= most_fields:
                        raise self._ragged_error(line, fields)
                    rows.append((line, *(fields[position] for position in columns.values())))
                line = first_line + reader.line_num
        except csv.Error as error:
            # A quoted value that is still open at the end of the block may close in the next.
            if "end of data" not in str(error):
                raise self._misquoted_error(line) from None
        schema = pl.Schema({"line": pl.get_index_type(), **dict.fromkeys(columns, pl.String())})
        unfinished = "".join(lines[line - first_line :])
        return _StrictRows(pl.DataFrame(rows, schema=schema, orient="row"), line, unfinished)

    def _without_padding(self, fields: list[str], line: str) -> list[str]:
        """Return a space-separated line's fields, without the empty one that spaces at its end would add.

        The empty field is kept only if it completes the row and no other field could be the empty one. That is so if
        single spaces separate the values, or if each value stands under its column's name.
        """
        if not line.endswith(" \n"):
            return fields
        if len(fields) == self.dialect.width:
            has_single_spaces = " ".join(re.findall(SPACED_FIELD, line)) == line.rstrip()
            if has_single_spaces or self._has_values_under_names(line):
                return fields
        return fields[:-1]

    def _has_values_under_names(self, line: str) -> bool:
        """Return whether each value on a space-separated line overlaps its column's name on the header's line."""
        name_spans = self.dialect.name_spans
        if len(name_spans) != self.dialect.width:
            return False
        for value, (name_start, name_end) in zip(re.finditer(SPACED_FIELD, line), name_spans, strict=False):
            if value.start() >= name_end or value.end() <= name_start:
                return False
        return True

    def _misquoted_error(self, line: int) -> InputError:
        """Return the error for a row, beginning on this line, in which a quote does not close at a field's end."""
        return InputError(
            f"{self.name}, line {line}: a quoted value does not end where its field does. "
            'Close the quote, write a quote inside a value as "", or check that the file is not cut short.'
        )

    def _ragged_error(self, line: int, fields: Sequence[str]) -> InputError:
        """Return the error for a row with too few or too many fields."""
        separator, width = self.dialect.separator, self.dialect.width
        if len(fields) >= width:
            advice = f"Put quotes around a value that holds {separator!r}, and give every column a name."
        elif separator == " ":
            advice = "Write NA for a missing value, delete a note, or check that the file is not cut short."
        else:
            advice = "Fill in the row, delete it if it is a note, or check that the file is not cut short."
        row = in_code_page(separator.join(fields))[:80]
        return InputError(
            f'{self.name}, line {line}: expected {width} fields but found {len(fields)} in "{row}". {advice}'
        )


def open_delimited(path: Path, name: str, wanted: WantedColumns, reading: Reading) -> DelimitedReader:
    """Detect a text file's dialect from its first lines, and return its reader."""
    return DelimitedReader(path, name, reading.encoding, find_dialect(path, name, wanted, reading))


def _without_spaces_around_quotes(text: str, separator: str) -> str:
    """Remove the spaces between a quoted field and its separators, which the strict reader would refuse."""
    within_field = rf"[^\n{re.escape(separator)}]"
    quoted_value = r'"(?:[^"]|"")*+"?'
    return re.sub(rf"(?<!{within_field}) *+({quoted_value})(?: ++(?!{within_field}))?", r"\1", text)


def _before_tail(all_blocks: Iterable[bytes], tail: list[bytes]) -> Iterator[bytes]:
    """Yield the blocks without the lines that begin in the last `_TAIL_BYTES`, and leave those lines in `tail`."""
    held_bytes = 0
    for block in all_blocks:
        tail.append(block)
        held_bytes += len(block)
        while held_bytes - len(tail[0]) >= _TAIL_BYTES:
            held_bytes -= len(tail[0])
            yield tail.pop(0)
    if held_bytes <= _TAIL_BYTES:
        return
    line_end = _LINE_END.search(tail[0], held_bytes - _TAIL_BYTES - 1)
    if line_end:
        yield tail[0][: line_end.end()]
        tail[0] = tail[0][line_end.end() :]


def _read_ahead(
    read: Callable[[bytes], pl.DataFrame | None], text_blocks: Iterable[bytes]
) -> Iterator[tuple[bytes, pl.DataFrame | None]]:
    """Yield each block with the result of `read` on it, in order.

    Several threads call `read` at once. They keep only a few blocks ahead, to bound memory.
    """
    thread_count = min(pl.thread_pool_size(), _MOST_THREADS)
    pending: deque[Future[tuple[bytes, pl.DataFrame | None]]] = deque()
    with ThreadPoolExecutor(thread_count) as pool:
        for block in text_blocks:
            pending.append(pool.submit(lambda block: (block, read(block)), block))
            if len(pending) > thread_count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
