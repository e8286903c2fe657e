"""Judge what kind of values a column holds, and find its levels. This decides whose values a draft may show."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from fourfold.data.draft import words
from fourfold.data.draft.quoting import as_yaml
from fourfold.data.draft.survey import MOST_WORDS, ColumnSurvey, as_number, is_number
from fourfold.data.recode.labels import MISSING, fold, natural_order, unknown_codes
from fourfold.wording import counted

_MOST_CODES = 8
"""A column with more numbers than this is a measurement."""
_LONGEST_LABEL = 60
_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}\b.*")
_WHOLE_NUMBER = re.compile(r"[0-9]+(\.0+)?|[1-9][0-9]{0,2}([,.' ][0-9]{3})+|[0-9](\.[0-9]+)?e\+?[0-9]+")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the file, with what its survey suggests about its values."""

    survey: ColumnSurvey
    rows_are_counts: bool = False
    """Whether each of the file's rows is a count. A label that is in only one row is then no identifier."""

    @property
    def name(self) -> str:
        """The column's name in the file's header."""
        return self.survey.name

    def label(self, value: str) -> str:
        """Return the file's label for a value, or the value itself if it has none."""
        return " ".join(self.survey.value_labels.get(value, value).split()) or value

    def name_in_config(self, value: str) -> str:
        """Return how the config is to name a value: by its value label if that is unambiguous, and otherwise as it is.

        A label is ambiguous if another code shares it, in any letter case, or if it is a number or itself a code.
        """
        label, codes = self.label(value), self.survey.value_labels
        codes_with_label = [code for code in codes if self.label(code).casefold() == label.casefold()]
        is_unambiguous = len(codes_with_label) == 1 and not is_number(label) and label not in codes
        return label if is_unambiguous else value

    @cached_property
    def missing_codes(self) -> list[str]:
        """The values that may well be codes for a missing one."""
        seen, value_labels = self.survey.seen, self.survey.value_labels
        # A code's label says what it means, whatever its number. It is judged beside two ordinary labels.
        by_label = [code for code in seen if code in value_labels and unknown_codes([self.label(code), "a", "b"])]
        unlabelled = [code for code in unknown_codes(seen) if code not in value_labels]
        return sorted({*by_label, *unlabelled})

    @cached_property
    def not_missing(self) -> list[str]:
        """The text NA, if it seems to be a real value. Among other initials it may be North America or Namibia."""
        seen = self.survey.seen
        are_initials = all(re.fullmatch("[A-Z]{2,4}", value) and not words.ABSENT.is_all_of(value) for value in seen)
        if are_initials and "NA" in self.survey.values and any(len(value) == 2 for value in seen):
            return ["NA"]
        return []

    @cached_property
    def real_values(self) -> list[str]:
        """The distinct values that were seen, other than those that seem to mean missing."""
        return [value for value in self.survey.seen if value not in self.missing_codes] + self.not_missing

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """The spellings of each level, such as "Yes" and "yes", keyed by the commonest of them.

        Missing values are left out. The levels are in the order that the file declares, or else with numbers by value.
        """
        commonest_first = sorted(self.real_values, key=lambda value: (-self.survey.values[value], value))
        by_folded_form: dict[str, list[str]] = {}
        for value in commonest_first:
            by_folded_form.setdefault(fold(value), []).append(value)
        levels = {spellings[0]: spellings for spellings in by_folded_form.values()}
        declared = self.survey.factor.levels if self.survey.factor else ()
        order = [*declared, *natural_order(pl.Series(list(levels), dtype=pl.String))]
        return {level: levels[level] for level in order if level in levels}

    def rows_at(self, level: str) -> int:
        """Return the number of rows that have a level, in any of its spellings."""
        return sum(self.survey.values[value] for value in self.levels[level])

    @property
    def _rows_with_a_level(self) -> int:
        """The number of rows whose value is not missing."""
        return sum(map(self.rows_at, self.levels))

    @property
    def has_gaps(self) -> bool:
        """Whether any row's value is missing."""
        return self._rows_with_a_level < self.survey.rows

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column has real values, and all of them are numbers."""
        all_numbers = bool(self.real_values) and all(map(is_number, self.real_values))
        return all_numbers and len(self.survey.words) <= MOST_WORDS

    @cached_property
    def holds_counts(self) -> bool:
        """Whether the column holds whole numbers that could be numbers of subjects.

        A column with value labels does not. Missing codes are ignored, unless they are all digits.
        """
        if self.survey.value_labels or self.survey.stores_fractions:
            return False
        # A number such as 999 may be a missing code elsewhere, but it is also a count.
        values = [value for value in self.survey.seen if value not in self.missing_codes or value.isdigit()]
        return bool(values) and all(map(_WHOLE_NUMBER.fullmatch, values))

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether the column's first rows hold whole numbers that look like the rows' own numbers.

        At least 4 rows must rise by one each time, or at least 20 by any steps.
        """
        top = self.survey.top
        if len(top) < 4 or not all(value.isascii() and value.isdigit() for value in top):
            return False
        steps = {int(later) - int(earlier) for earlier, later in pairwise(top)}
        return steps == {1} or (len(top) >= 20 and min(steps) > 0)

    @property
    def is_flag(self) -> bool:
        """Whether the column has one mark, such as Y or x, and is otherwise blank."""
        if len(self.levels) != 1 or "" not in self.survey.values:
            return False
        [mark] = self.levels
        return words.EVENT.is_all_of(self.label(mark)) or fold(mark) == "x"

    @cached_property
    def is_private(self) -> bool:
        """Whether the column's name says that it tells people apart or is free text.

        A column of answers is not private whatever its name, as with "has_phone" and the values yes and no.
        """
        if not (words.PRIVATE.within(self.name) or words.ROW_NUMBER.is_all_of(self.name)):
            return False
        labels = map(self.label, self.real_values)
        return not all(words.EVENT.is_all_of(label) or words.ABSENT.is_all_of(label) for label in labels)

    @cached_property
    def is_categorical(self) -> bool:
        """Whether the column has a few short values that recur, and so may be listed in the draft.

        A few is 2 to 12 levels, or at most 8 if they are numbers that the file does not declare as levels. One mark
        among blanks also counts. Dates, serial numbers and columns that are named as private never do.
        """
        survey, values = self.survey, self.real_values
        if not survey.values or self.is_private or any(len(value) > _LONGEST_LABEL for value in values):
            return False
        if all(map(_DATE.fullmatch, values)) or self._has_serial_numbers:
            return False
        if self.is_flag:
            return True
        are_declared = bool(survey.factor) or all(value in survey.value_labels for value in values)
        most_levels = _MOST_CODES if self.is_numeric and not are_declared else MOST_WORDS
        if not 2 <= len(self.levels) <= most_levels:
            return False
        levels_recur = 2 * len(self.levels) <= self._rows_with_a_level + 1
        return levels_recur or (self.rows_are_counts and not self.is_numeric)

    @property
    def is_measurement(self) -> bool:
        """Whether the column holds numbers that could be cut into levels."""
        if self.is_categorical or self._seems_identifying:
            return False
        return self.is_numeric and len(self.levels) > 2

    @property
    def _seems_identifying(self) -> bool:
        """Whether the column's name or its values suggest an identifier or free text."""
        return self.is_private or self.numbers_the_rows or self._has_serial_numbers

    @property
    def _has_serial_numbers(self) -> bool:
        """Whether any value is a number with leading zeros, or with eight digits or more."""
        return any(re.fullmatch("0[0-9]{3,}|[0-9]{8,}", value) for value in self.real_values)

    @property
    def why_unused(self) -> str:
        """The reason for leaving out a column that is neither categorical nor a measurement. It quotes no value."""
        values = self.real_values
        if not values:
            return "it is empty"
        if self._seems_identifying:
            return "it seems to be an identifier or free text"
        if len(self.levels) == 1:
            return "it has only one value"
        if all(map(_DATE.fullmatch, values)):
            return "it holds dates, which `where` can use"
        if 2 * sum(map(is_number, values)) > len(values) and not self.is_numeric:
            return "it has text among its numbers. List that under `missing`, or correct it, before you cut the column"
        return "it has too many different values for an exposure, as an identifier or free text does"

    @property
    def description(self) -> str:
        """A sentence, without its full stop, on the values of a categorical column or the range of a measurement.

        An example is "age runs from 18 to 90". Each value of a categorical column has its number of rows in brackets.
        """
        if not self.is_categorical:
            lowest, *_, highest = sorted(self.real_values, key=as_number)
            return f"{as_yaml(self.name)} runs from {lowest} to {highest}"
        rows_by_value = {level: self.rows_at(level) for level in self.levels}
        for value in [*self.missing_codes, *MISSING]:
            if value in self.survey.values:
                rows_by_value.setdefault(value, self.survey.values[value])
        listed: list[str] = []
        for value, rows in rows_by_value.items():
            # Only the first number says what it counts.
            number = f"{rows:,}" if listed else counted(rows, "row")
            listed.append(f"{self._shown(value)} ({number})")
        return f"{as_yaml(self.name)} has {', '.join(listed)}"

    def _shown(self, value: str) -> str:
        """Return a value as a comment shows it, with its label if it has one."""
        if not value:
            return "blanks"
        label = self.label(value)
        if label == value:
            return as_yaml(value)
        return f"{as_yaml(value)} = {as_yaml(label[:_LONGEST_LABEL])}"
