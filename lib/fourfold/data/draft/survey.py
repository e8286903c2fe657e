"""Gather what each column of a file holds, in memory that does not grow with the number of rows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from fourfold.config.base import tidy
from fourfold.data.readers import cells
from fourfold.data.readers.decoding import in_code_page
from fourfold.data.readers.reader import Factor, Reader
from fourfold.data.recode.labels import MISSING, tidied
from fourfold.errors import InputError

MOST_WORDS = 12
"""A column with more distinct labels than this is not taken for a factor."""
_MOST_VALUES = 500
_SAMPLE_SIZE = 1000
_EXTREMES_AT_EACH_END = 5
_CELLS_AT_ONCE = 8_000_000
_LONGEST_VALUE = 200
_NUMBER = r"^[-+]?([0-9]+([.,' ][0-9]{2,3})*([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?$"


def is_number(text: str) -> bool:
    """Return whether text looks like a number, with any decimal mark and any grouping of its thousands."""
    return re.match(_NUMBER, text) is not None


def as_number(text: str) -> float:
    """Return the value of text that looks like a number. The last comma or dot is taken as its decimal mark."""
    return float(re.sub(r"[' ]|[.,](?=.*[.,])", "", text).replace(",", "."))


@dataclass(eq=False)
class ColumnSurvey:
    """What has been seen of one of a file's columns."""

    name: str
    position: int
    value_labels: Mapping[str, str]
    """The label that the file gives to each of the column's codes."""
    factor: Factor | None
    values: Counter[str] = field(default_factory=Counter)
    """The number of rows that have each value, missing ones too. It is empty if there are too many values."""
    top: list[str] = field(default_factory=list)
    """The values in the first rows."""
    sample: list[str] = field(default_factory=list)
    """The values in evenly spaced rows from the whole file."""
    extremes: list[str] = field(default_factory=list)
    """Where `values` is empty, the lowest and highest numbers, among which any codes for a missing value will be."""
    words: set[str] = field(default_factory=set)
    """Where `values` is empty, the values that are neither numbers nor missing, until there are over `MOST_WORDS`."""
    rows: int = 0
    sample_step: int = 1
    """The number of rows from one value of `sample` to the next."""
    not_utf8: bool = False
    unreadable: bool = False
    stores_fractions: bool = False
    """Whether the file stores a number with decimals in the column. Such a number's dot never groups thousands."""
    has_marked_text: bool = False
    """Whether a cell that is stored as text has a mark between digits, which could group thousands."""

    @property
    def seen(self) -> list[str]:
        """The distinct values that are not missing or, if they are too many, some of them."""
        values = self.values or dict.fromkeys([*self.sample, *self.extremes, *sorted(self.words)])
        return [value for value in values if value not in MISSING]

    def add(self, column_cells: pl.Series) -> None:
        """Update the counts, samples and other findings with the column's cells from the next batch of rows."""
        if not self.stores_fractions:
            self.stores_fractions = not cells.stored_fractions(column_cells).is_empty()
        if not self.has_marked_text:
            self.has_marked_text = cells.without_stored_numbers(column_cells).str.contains("[0-9][.,' ][0-9]").any()
        text = cells.text_of(column_cells).fill_null("").rename("text")
        earlier_rows = self.rows
        self.rows += len(text)
        self.top += self._tidied(text.head(_SAMPLE_SIZE - len(self.top)))
        self._add_to_sample(text, earlier_rows)
        is_still_counting = earlier_rows == 0 or bool(self.values)
        if is_still_counting:
            self._count(text)
        elif len(self.words) <= MOST_WORDS:
            self._add_extremes_and_words(text.unique())

    def _add_to_sample(self, text: pl.Series, earlier_rows: int) -> None:
        """Add every `sample_step`-th value of a batch to `sample`. `earlier_rows` is the number of rows before it.

        To keep the sample within 2,000 values, first halve it and double the step as often as is needed.
        """
        while self.rows > 2 * _SAMPLE_SIZE * self.sample_step:
            self.sample = self.sample[::2]
            self.sample_step *= 2
        offset = -earlier_rows % self.sample_step
        self.sample += self._tidied(text.gather_every(self.sample_step, offset))

    def _count(self, text: pl.Series) -> None:
        """Count a batch's values. If they have become too many, keep only the extremes and the words from now on."""
        distinct = text.value_counts(name="rows")
        if distinct.height <= _MOST_VALUES:
            for value, rows in zip(self._tidied(distinct["text"]), distinct["rows"], strict=True):
                self.values[value] += rows
        if max(distinct.height, len(self.values)) > _MOST_VALUES:
            self._add_extremes_and_words(pl.concat([distinct["text"], pl.Series("text", list(self.values), pl.String)]))
            self.values.clear()

    def _add_extremes_and_words(self, distinct: pl.Series) -> None:
        """Update `extremes` and `words` with some of the column's distinct values."""
        is_plain_number = distinct.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        others = pl.select(tidied(pl.lit(distinct.filter(~is_plain_number)))).to_series()
        is_other_number = others.str.contains(_NUMBER)
        words = others.filter(~is_other_number & ~others.is_in(MISSING))
        self.words.update(self._tidied(words.sort().head(MOST_WORDS + 1)))
        numbers = pl.concat([distinct.filter(is_plain_number), others.filter(is_other_number)]).to_frame("text")
        size = pl.col("text").str.replace(",", ".").cast(pl.Float64, strict=False)
        highest = numbers.top_k(_EXTREMES_AT_EACH_END, by=size)["text"]
        lowest = numbers.bottom_k(_EXTREMES_AT_EACH_END, by=size)["text"]
        candidates = filter(is_number, {*self.extremes, *highest, *lowest})
        ordered = sorted(candidates, key=lambda text: (as_number(text), text))
        low_end, rest = ordered[:_EXTREMES_AT_EACH_END], ordered[_EXTREMES_AT_EACH_END:]
        self.extremes = low_end + rest[-_EXTREMES_AT_EACH_END:]

    def _tidied(self, text: pl.Series) -> list[str]:
        """Return values decoded, shortened and tidied, and note in `not_utf8` whether any needed decoding."""
        values = text.to_list()
        tidy_of = {}
        for value in set(values):
            decoded = in_code_page(value)
            if decoded != value:
                self.not_utf8 = True
            tidy_of[value] = tidy(decoded[:_LONGEST_VALUE])
        return [tidy_of[value] for value in values]


def survey(reader: Reader, name: str) -> list[ColumnSurvey]:
    """Read the whole file, which messages call `name`, and return what each column holds.

    A column that cannot be read while others can, such as one of lists, is marked `unreadable`.

    Raise `InputError` if the file has no data, or if no column can be read.
    """
    columns = [
        ColumnSurvey(tidy(title), position, reader.value_labels(position), reader.factor(position))
        for position, title in enumerate(reader.header)
    ]
    reader = reader.with_typed(range(len(columns)))
    if reader.separator:
        # Text comes in blocks of a fixed size, however many columns it has.
        _read(reader, columns)
    elif columns:
        _read_in_turns(reader, columns)
    if not any(column.rows for column in columns):
        raise InputError(f"{name} has column names but no data. Check that it is the right file.")
    return columns


def _read(reader: Reader, columns: Sequence[ColumnSurvey]) -> None:
    """Add all the file's rows to the surveys of these columns, in one pass."""
    for batch in reader.batches({f"column_{column.position}": column.position for column in columns}):
        if batch.is_empty():
            continue
        for column in columns:
            column.add(batch[f"column_{column.position}"])


def _read_in_turns(reader: Reader, columns: list[ColumnSurvey]) -> None:
    """Survey a few columns at a time, since formats other than text give many rows at once.

    A turn that fails is tried again with half as many columns, until the unreadable one is alone and is marked so. The
    surveys of a failed turn are replaced in `columns` by fresh ones. Raise if no column can be read.
    """
    start, width = 0, 1
    errors = []
    while start < len(columns):
        turn = columns[start : start + width]
        try:
            _read(reader, turn)
        except InputError as error:
            for position, column in enumerate(turn, start):
                columns[position] = ColumnSurvey(column.name, column.position, column.value_labels, column.factor)
            if len(turn) > 1:
                width = len(turn) // 2
                continue
            columns[start].unreadable = True
            errors.append(error)
        else:
            width = max(1, _CELLS_AT_ONCE // max(turn[0].rows, 1))
        start += len(turn)
    if len(errors) == len(columns):
        raise errors[0]
