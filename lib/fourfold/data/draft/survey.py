"""What each column of a file holds, gathered in memory that does not grow with the number of rows."""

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
_MOST_VALUES = 500
_SAMPLED = 1000
_EXTREMES = 5
_CELLS_AT_ONCE = 8_000_000
_LONGEST = 200
_NUMBER = r"^[-+]?([0-9]+([.,' ][0-9]{2,3})*([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?$"


def number(text: str) -> float:
    """A value that looks like a number. The last comma or dot is taken as its decimal mark."""
    return float(re.sub(r"[' ]|[.,](?=.*[.,])", "", text).replace(",", "."))


def is_number(text: str) -> bool:
    return re.match(_NUMBER, text) is not None


@dataclass(eq=False)
class Column:
    name: str
    position: int
    labels: Mapping[str, str]
    factor: Factor | None
    values: Counter[str] = field(default_factory=Counter)
    """The rows that have each value, missing ones too. It is empty if there are too many values."""
    top: list[str] = field(default_factory=list)
    """Its first rows."""
    sample: list[str] = field(default_factory=list)
    """Evenly spaced rows from the whole file."""
    extremes: list[str] = field(default_factory=list)
    """Where `values` is empty: its lowest and highest numbers, among which any codes for a missing value will be."""
    words: set[str] = field(default_factory=set)
    """Likewise, its values that are neither numbers nor missing, until there are more than `MOST_WORDS`."""
    rows: int = 0
    step: int = 1
    not_utf8: bool = False
    unreadable: bool = False
    stores_fractions: bool = False
    """Whether the file stores a number with decimals in it. Such a number's dot never groups thousands."""
    has_marked_text: bool = False
    """Whether a cell that is stored as text has a mark between digits, which could group thousands."""

    @property
    def seen(self) -> list[str]:
        """Its distinct values that are not missing or, if they are too many, some of them."""
        values = self.values or dict.fromkeys([*self.sample, *self.extremes, *sorted(self.words)])
        return [value for value in values if value not in MISSING]

    def add(self, column_cells: pl.Series) -> None:
        if not self.stores_fractions:
            self.stores_fractions = not cells.stored_fractions(column_cells).is_empty()
        if not self.has_marked_text:
            self.has_marked_text = cells.without_stored_numbers(column_cells).str.contains("[0-9][.,' ][0-9]").any()
        text, start = cells.text_of(column_cells).fill_null("").rename("text"), self.rows
        self.rows += len(text)
        self.top += self._tidied(text.head(_SAMPLED - len(self.top)))
        while self.rows > 2 * _SAMPLED * self.step:
            self.sample, self.step = self.sample[::2], 2 * self.step
        self.sample += self._tidied(text.gather_every(self.step, -start % self.step))
        counting = bool(self.values) or not start
        if not counting and len(self.words) > MOST_WORDS:
            return
        distinct = text.value_counts(name="rows")
        if counting and distinct.height <= _MOST_VALUES:
            for value, rows in zip(self._tidied(distinct["text"]), distinct["rows"], strict=True):
                self.values[value] += rows
        if not counting or max(distinct.height, len(self.values)) > _MOST_VALUES:
            self._add_range(pl.concat([distinct["text"], pl.Series("text", list(self.values), pl.String)]))
            self.values.clear()

    def _add_range(self, distinct: pl.Series) -> None:
        plain = distinct.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        others = pl.select(tidied(pl.lit(distinct.filter(~plain)))).to_series()
        numeric = others.str.contains(_NUMBER)
        self.words.update(self._tidied(others.filter(~numeric & ~others.is_in(MISSING)).sort().head(MOST_WORDS + 1)))
        numbers = pl.concat([distinct.filter(plain), others.filter(numeric)]).to_frame("text")
        size = pl.col("text").str.replace(",", ".").cast(pl.Float64, strict=False)
        ends = [*numbers.top_k(_EXTREMES, by=size)["text"], *numbers.bottom_k(_EXTREMES, by=size)["text"]]
        ordered = sorted(filter(is_number, {*self.extremes, *ends}), key=lambda text: (number(text), text))
        self.extremes = ordered[:_EXTREMES] + ordered[_EXTREMES:][-_EXTREMES:]

    def _tidied(self, text: pl.Series) -> list[str]:
        values = text.to_list()
        decoded = {value: in_code_page(value) for value in set(values)}
        self.not_utf8 |= any(value != own for value, own in decoded.items())
        known = {value: tidy(own[:_LONGEST]) for value, own in decoded.items()}
        return [known[value] for value in values]


def survey(reader: Reader, name: str) -> list[Column]:
    """Read the whole file. A column that only it cannot give, such as one of lists, is marked `unreadable`."""
    columns = [
        Column(tidy(title), at, reader.value_labels(at), reader.factor(at)) for at, title in enumerate(reader.header)
    ]
    reader = reader.with_typed(range(len(columns)))
    if reader.separator:  # text comes in blocks of a fixed size, however many columns it has
        _read(reader, columns)
    elif columns:
        _read_in_turns(reader, columns)
    if not any(column.rows for column in columns):
        raise InputError(f"{name} has column names but no data. Check that it is the right file.")
    return columns


def _read(reader: Reader, columns: Sequence[Column]) -> None:
    for batch in reader.batches({f"column_{column.position}": column.position for column in columns}):
        for column in columns if batch.height else ():
            column.add(batch[f"column_{column.position}"])


def _read_in_turns(reader: Reader, columns: list[Column]) -> None:
    """Other formats give many rows at a time, so a long file is read a few columns at a time."""
    start, width, faults = 0, 1, []
    while turn := columns[start : start + width]:
        try:
            _read(reader, turn)
        except InputError as error:
            columns[start : start + width] = [Column(own.name, own.position, own.labels, own.factor) for own in turn]
            if len(turn) > 1:
                width = len(turn) // 2
                continue
            columns[start].unreadable = True
            faults.append(error)
        else:
            width = max(1, _CELLS_AT_ONCE // max(turn[0].rows, 1))
        start += len(turn)
    if len(faults) == len(columns):
        raise faults[0]
