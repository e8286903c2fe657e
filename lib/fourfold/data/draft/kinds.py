"""What kind of thing a column holds, and its levels. This decides whose values a draft may show."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from fourfold.data.draft import words
from fourfold.data.draft.quoting import as_yaml
from fourfold.data.draft.survey import MOST_WORDS, Column, is_number, number
from fourfold.data.recode.labels import MISSING, fold, natural_order, unknown_codes
from fourfold.wording import counted

_MOST_CODES = 8
"""A column with more numbers than this is a measurement."""
_LONGEST_LABEL = 60
_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}\b.*")
_WHOLE = re.compile(r"[0-9]+(\.0+)?|[1-9][0-9]{0,2}([,.' ][0-9]{3})+|[0-9](\.[0-9]+)?e\+?[0-9]+")


@dataclass(frozen=True, eq=False)
class Contents:
    column: Column
    counted: bool = False
    """Whether the file's rows are counts. A label that is in only one of them is then no identifier."""

    @property
    def name(self) -> str:
        return self.column.name

    def label(self, value: str) -> str:
        return " ".join(self.column.labels.get(value, value).split()) or value

    def named(self, value: str) -> str:
        """How the config is to name a value: by its label, where that can mean nothing else."""
        label = self.label(value)
        alike = [code for code in self.column.labels if self.label(code).casefold() == label.casefold()]
        return label if len(alike) == 1 and not is_number(label) and label not in self.column.labels else value

    @cached_property
    def unknown(self) -> list[str]:
        """The values that may well be codes for a missing one."""
        seen, labels = self.column.seen, self.column.labels
        # A code's label says what it means, whatever its number.
        by_label = [code for code in seen if code in labels and unknown_codes([self.label(code), "a", "b"])]
        return sorted({*by_label, *(code for code in unknown_codes(seen) if code not in labels)})

    @cached_property
    def kept(self) -> list[str]:
        """NA among other pairs of capitals may be North America or Namibia."""
        alike = all(
            re.fullmatch("[A-Z]{2,4}", value) and not words.ABSENT.is_all_of(value) for value in self.column.seen
        )
        return ["NA"] * (alike and "NA" in self.column.values and any(len(value) == 2 for value in self.column.seen))

    @cached_property
    def real(self) -> list[str]:
        return [value for value in self.column.seen if value not in self.unknown] + self.kept

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """Each level's spellings, under the commonest. They are in the file's declared order, or a natural one."""
        spellings: dict[str, list[str]] = {}
        for value in sorted(self.real, key=lambda value: (-self.column.values[value], value)):
            spellings.setdefault(fold(value), []).append(value)
        levels = {own[0]: own for own in spellings.values()}
        declared = self.column.factor.levels if self.column.factor else ()
        order = [*declared, *natural_order(pl.Series(list(levels), dtype=pl.String))]
        return {level: levels[level] for level in order if level in levels}

    def rows_at(self, level: str) -> int:
        return sum(self.column.values[value] for value in self.levels[level])

    @property
    def has_gaps(self) -> bool:
        return sum(map(self.rows_at, self.levels)) < self.column.rows

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.real) and all(map(is_number, self.real)) and len(self.column.words) <= MOST_WORDS

    @cached_property
    def holds_counts(self) -> bool:
        seen = [value for value in self.column.seen if value not in self.unknown or value.isdigit()]
        if self.column.labels or self.column.stores_fractions:
            return False
        return bool(seen) and all(map(_WHOLE.fullmatch, seen))

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether it is 1, 2, 3, … or, in a longer file, any whole numbers that always rise."""
        top = self.column.top
        if len(top) < 4 or not all(value.isascii() and value.isdigit() for value in top):
            return False
        steps = {int(later) - int(earlier) for earlier, later in pairwise(top)}
        return steps == {1} or (len(top) >= 20 and min(steps) > 0)

    @property
    def is_flag(self) -> bool:
        """Whether it has one mark, such as Y, and is otherwise blank."""
        marks = list(self.levels)
        marked = len(marks) == 1 and (words.EVENT.is_all_of(self.label(marks[0])) or fold(marks[0]) == "x")
        return marked and "" in self.column.values

    @cached_property
    def is_private(self) -> bool:
        """Whether its name says that it tells people apart or is free text. "has_phone" with yes and no does not."""
        answers = all(
            words.EVENT.is_all_of(label) or words.ABSENT.is_all_of(label) for label in map(self.label, self.real)
        )
        return (words.PRIVATE.within(self.name) or words.ROW_NUMBER.is_all_of(self.name)) and not answers

    @cached_property
    def is_categorical(self) -> bool:
        """Whether it has a few short values that recur, and so may be listed."""
        column, size = self.column, len(self.levels)
        if not column.values or self.is_private or any(len(value) > _LONGEST_LABEL for value in self.real):
            return False
        if all(map(_DATE.fullmatch, self.real)) or self._has_serial_numbers:
            return False
        declared = bool(column.factor) or all(value in column.labels for value in self.real)
        most = _MOST_CODES if self.is_numeric and not declared else MOST_WORDS
        recur = 2 * size <= sum(map(self.rows_at, self.levels)) + 1
        return self.is_flag or (2 <= size <= most and (recur or (self.counted and not self.is_numeric)))

    @property
    def is_measurement(self) -> bool:
        plain = not (self.is_categorical or self.is_private or self.numbers_rows or self._has_serial_numbers)
        return plain and self.is_numeric and len(self.levels) > 2

    @property
    def _has_serial_numbers(self) -> bool:
        return any(re.fullmatch("0[0-9]{3,}|[0-9]{8,}", value) for value in self.real)

    @property
    def why_unused(self) -> str:
        """For one that is neither categorical nor a measurement. It quotes no value."""
        real = self.real
        if not real:
            return "it is empty"
        if self.is_private or self.numbers_rows or self._has_serial_numbers:
            return "it seems to be an identifier or free text"
        if len(self.levels) == 1:
            return "it has only one value"
        if all(map(_DATE.fullmatch, real)):
            return "it holds dates, which `where` can use"
        if 2 * sum(map(is_number, real)) > len(real) and not self.is_numeric:
            return "it has text among its numbers. List that under `missing`, or correct it, before you cut the column"
        return "it has too many different values for an exposure, as an identifier or free text does"

    @property
    def described(self) -> str:
        """A sentence on the values of a categorical column or a measurement."""
        values = self.column.values
        if not self.is_categorical:
            low, *_, high = sorted(self.real, key=number)
            return f"{as_yaml(self.name)} runs from {low} to {high}."
        rows = Counter({level: self.rows_at(level) for level in self.levels})
        rows.update(
            {value: values[value] for value in [*self.unknown, *MISSING] if value in values and value not in rows}
        )
        listed = [
            f"{self._shown(value)} ({f'{number:,}' if at else counted(number, 'row')})"
            for at, (value, number) in enumerate(rows.items())
        ]
        return f"{as_yaml(self.name)} has {', '.join(listed)}."

    def _shown(self, value: str) -> str:
        label = self.label(value)
        return "blanks" if not value else as_yaml(value) + f" = {as_yaml(label[:_LONGEST_LABEL])}" * (label != value)
