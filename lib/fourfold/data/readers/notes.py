"""Finding notes below the data.

A row is taken for a note only if it could not well be data, even data that are cut short or mostly missing. Any other
row is left to the reader, which keeps it or refuses it.

The first note begins with a word and a colon, or a mark, in the first column or after an empty row. Or it has three
words after an empty row, where the column's values are shorter. Or it stands alone in the first column, with three
words below numbers or five below short labels. In a file of one column it needs a heading such as "Note:".
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fourfold.data.readers.headers import are_numbers, count_filled, is_number

ROWS_SEEN = 500
"""The number of rows from the end that are looked at: the notes, and the data to compare them with."""
_MOST_NOTES = 100
_HEADING = re.compile(r"(?i)((foot)?notes?|n\.?b\.?|(data )?sources?|abbreviations?|key|legend) ?:")
_NOTE_MARK = re.compile(r"#+ |//|[*†‡§¹²³©]+ ?\w|\(.+ .+\)$|[^\W\d][\w .]{0,24}(:( |$)|：)")
"""A pattern for the start of a comment, a footnote, a remark in brackets, or any short heading with a colon."""
# Chinese and Japanese have no spaces, and about two characters to a word.
_WORD = re.compile(r"[\u3040-\u9fff]{1,2}|[^\s\u3040-\u9fff]+")
_PHRASE_WORDS = 3
_SENTENCE_WORDS = 5


class Row(NamedTuple):
    """A row that is not empty, with the numbers of its first and last line."""

    start: int
    end: int
    fields: list[str]

    @property
    def text(self) -> str:
        """The row's filled fields, joined by spaces."""
        return " ".join(filter(None, self.fields))


def notes_among(rows: Sequence[Row], width: int, separator: str | None = None) -> Sequence[Row]:
    """Return the last of these rows if they are notes, such as "Source: …", and not data. Otherwise return none.

    At most 100 rows are notes, and the first row never is. `width` is the number of the table's columns, and
    `separator` is that of a text file. The top of this module has the rules.
    """
    rows = rows[-ROWS_SEEN:]
    earliest_allowed = max(1, len(rows) - _MOST_NOTES)
    data_end = len(rows)
    while data_end > earliest_allowed and _has_no_data(rows[data_end - 1], rows[: data_end - 1], width, separator):
        data_end -= 1
    for index in range(data_end, len(rows)):
        if _opens_notes(rows[index], rows[:index], width):
            return rows[index:]
    return []


def remark_on_notes(name: str, unit: str, notes: Sequence[Row]) -> str:
    """Return the sentence which says that these notes were skipped. `unit` is the word for a row of the file."""
    first, last = notes[0].start, notes[-1].end
    lines = f"{unit} {first}" if first == last else f"{unit}s {first} to {last}"
    words = " ".join(note.text for note in notes).split()
    text = " ".join(words)
    if len(text) > 60:
        text = text[:60] + "…"
    return f'{name}, {lines}: "{text}" was skipped as a note below the data.'


def _has_no_data(row: Row, above: Sequence[Row], width: int, separator: str | None) -> bool:
    """Return whether nothing in a row looks like a value of the table that is `above` it."""
    filled = [(cell, _column_at(above, position)) for position, cell in enumerate(row.fields) if cell]
    if _HEADING.match(row.text):
        # A note may cite a year. But "Source: well" is a label if the row is whole and another value suits its column.
        is_whole = width <= len(row.fields) <= max(len(other.fields) for other in above)
        return not (is_whole and any(_suits_column(cell, column) for cell, column in filled[1:]))
    if any(is_number(cell) or cell in column for cell, column in filled):
        return False
    if len(filled) == 1 or _NOTE_MARK.match(row.text):
        return True
    # Several cells must be a sentence that its commas or spaces have split, and not a row of new labels.
    return separator == " " or any(_count_words(cell) >= _PHRASE_WORDS for cell, _ in filled)


def _suits_column(cell: str, column: Sequence[str]) -> bool:
    """Return whether a cell repeats one of a column's values, or is a number in a column that has numbers."""
    return cell in column or (is_number(cell) and any(map(is_number, column)))


def _opens_notes(row: Row, above: Sequence[Row], width: int) -> bool:
    """Return whether a row that has no data is clearly the first note, by the rules at the top of this module."""
    first_filled = next(position for position, cell in enumerate(row.fields) if cell)
    column = _column_at(above, first_filled)
    is_leftmost = not any(any(other.fields[:first_filled]) for other in above)
    is_set_apart = width > 1 and _follows_unusual_gap(row, above)
    has_one_cell = count_filled(row.fields) == 1

    if _NOTE_MARK.match(row.text) and not any(map(_NOTE_MARK.match, column)):
        if is_set_apart:
            return True
        return is_leftmost and (bool(_HEADING.match(row.text)) or (has_one_cell and width > 1))
    if width == 1 or not any(map(str.isalpha, row.text)):
        return False

    word_count = _count_words(row.text)
    most_words_above = max(map(_count_words, column), default=0)
    if not has_one_cell:
        is_longer_than_values = _count_words(row.fields[first_filled]) >= most_words_above + _PHRASE_WORDS
        return is_set_apart and word_count >= _PHRASE_WORDS and (are_numbers(column) or is_longer_than_values)
    if is_set_apart:
        return word_count >= max(_PHRASE_WORDS, most_words_above + 2)
    if not is_leftmost:
        return False
    if are_numbers(column):
        return word_count >= _PHRASE_WORDS
    return word_count >= _SENTENCE_WORDS and most_words_above < _PHRASE_WORDS


def _follows_unusual_gap(row: Row, above: Sequence[Row]) -> bool:
    """Return whether an empty line comes before a row, in a file that does not have one before most rows."""
    gap_count = sum(later.start > earlier.end + 1 for earlier, later in pairwise(above))
    return row.start > above[-1].end + 1 and 2 * gap_count < len(above)


def _column_at(rows: Sequence[Row], position: int) -> list[str]:
    """Return the field at this position of each row that is long enough to have one."""
    return [row.fields[position] for row in rows if position < len(row.fields)]


def _count_words(text: str) -> int:
    """Return the number of words in a text."""
    return len(_WORD.findall(text))
