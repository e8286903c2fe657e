"""The settings that restrict an analysis to eligible rows, and define new columns from the file's."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import pairwise, product
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from fourfold.config.base import Name, Names, OneOrMore, Settings, Value
from fourfold.core.arithmetic import as_typed
from fourfold.core.tables import MOST_LEVELS
from fourfold.errors import Place, SettingError

_LOWER_BOUNDS = ("at_least", "above")
_UPPER_BOUNDS = ("at_most", "below")


class Cut(Settings):
    """Where to cut a measurement. A value on a cut point belongs to the level above it."""

    at: Annotated[list[float], OneOrMore] = Field(default=[], max_length=MOST_LEVELS - 1)
    """The cut points, from low to high."""
    quantiles: Annotated[list[float], OneOrMore] = Field(default=[], max_length=MOST_LEVELS - 1)
    """Quantiles of the controls: a number of equal groups, such as 4, or probabilities from low to high."""

    @property
    def probabilities(self) -> list[Fraction]:
        """The quantiles' probabilities, as exact fractions so that a quantile between two controls is recognized.

        A number of groups is spelled out, so that `quantiles: 4` gives ¼, ½ and ¾.
        """
        is_number_of_groups = len(self.quantiles) == 1 and self.quantiles[0] in range(2, MOST_LEVELS + 1)
        if is_number_of_groups:
            groups = int(self.quantiles[0])
            return [Fraction(part, groups) for part in range(1, groups)]
        return [as_typed(probability) for probability in self.quantiles]

    @property
    def size(self) -> int:
        """The number of levels that the cut makes."""
        return len(self.at or self.probabilities) + 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless the cut has either rising points or rising quantiles."""
        if bool(self.at) == bool(self.quantiles):
            raise SettingError("Give either at, as in {at: [25, 30]}, or quantiles, as in {quantiles: 4}.")
        if any(low >= high for low, high in pairwise(self.at)):
            raise SettingError("List the cut points from low to high, each once, with a dot for decimals.", "at")
        if any(low >= high for low, high in pairwise([Fraction(0), *self.probabilities, Fraction(1)])):
            message = f"Give a number of groups from 2 to {MOST_LEVELS}, or rising probabilities between 0 and 1."
            raise SettingError(message, "quantiles")
        return self


def _read_limit(text: str) -> float | date:
    """Return the number or the date that the user typed as a bound, and raise if the text is neither."""
    with suppress(ValueError):
        number = float(text)
        if math.isfinite(number):
            return number
    with suppress(ValueError):
        day = date.fromisoformat(text)
        if day.isoformat() == text:
            return day
    raise SettingError(f'"{text}" is neither a number with a dot for decimals nor a date such as 2020-01-31.')


def _check_limit(text: str) -> str:
    """Raise unless the text is a number or a date, and otherwise return it unchanged."""
    _read_limit(text)
    return text


Limit = Annotated[str, AfterValidator(_check_limit)]
"""A bound on a column's values. It is kept as the user typed it, since the report quotes it."""


class Test(Settings):
    """What a column's value must be, where a value or a list of values will not say it. All its keys must hold."""

    model_config = ConfigDict(serialize_by_alias=True)

    negated: "Criterion | None" = Field(default=None, alias="not")
    """A value, a list of values or bounds that the column must not have."""
    at_least: Limit | None = None
    """A number or a date that the value equals or exceeds."""
    above: Limit | None = None
    """A number or a date that the value exceeds."""
    at_most: Limit | None = None
    """A number or a date that the value does not exceed."""
    below: Limit | None = None
    """A number or a date that the value falls short of."""

    @property
    def limits(self) -> dict[str, float | date]:
        """The number or date of each bound that is given, by its key."""
        texts = {key: getattr(self, key) for key in (*_LOWER_BOUNDS, *_UPPER_BOUNDS)}
        return {key: _read_limit(text) for key, text in texts.items() if text is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise if the test is empty, mixes numbers with dates, or has bounds that no value can meet."""
        limits = self.limits
        if not limits and self.negated is None:
            raise SettingError("Give a value, a list of values, not, or bounds such as {at_least: 18, below: 45}.")
        if len({type(limit) for limit in limits.values()}) > 1:
            raise SettingError("These bounds mix a number and a date. Give one kind.")
        numbers = {key: limit.toordinal() if isinstance(limit, date) else limit for key, limit in limits.items()}
        for lower_key, upper_key in product(_LOWER_BOUNDS, _UPPER_BOUNDS):
            includes_both_ends = lower_key == "at_least" and upper_key == "at_most"
            low = numbers.get(lower_key, -math.inf)
            high = numbers.get(upper_key, math.inf)
            if low > high or (low == high and not includes_both_ends):
                raise SettingError("No value lies within these bounds. For either of two ranges, list two conditions.")
        return self


Criterion = Value | Annotated[list[Value], Field(min_length=1)] | Test
"""What one column must hold: a value, one of a list of values, or whatever passes a test."""
Condition = Annotated[dict[Name, Criterion], Field(min_length=1)]
"""A criterion for each of some columns. The condition holds if every column meets its criterion."""
Conditions = Condition | Annotated[list[Condition], Field(min_length=1)]
"""One condition, or a list of them. A list holds if any of its conditions does."""


class ColumnUse(NamedTuple):
    """A setting's use of a column or a variable."""

    place: Place
    """The keys that lead to the setting."""
    column: str
    as_numbers: bool
    """Whether the column's values are taken as numbers or dates, and not as labels."""


def alternatives(conditions: Conditions | None) -> list[Condition]:
    """Return the conditions as a list, of which any one is enough. The list is empty if there are none."""
    if isinstance(conditions, list):
        return conditions
    return [conditions] if conditions else []


def criteria(conditions: Conditions | None) -> Iterator[tuple[Place, str, Criterion]]:
    """Yield (place among the conditions, column, criterion) for each column that each condition tests."""
    for position, condition in enumerate(alternatives(conditions)):
        for column, criterion in condition.items():
            place = (position, column) if isinstance(conditions, list) else (column,)
            yield place, column, criterion


def tested_columns(conditions: Conditions | None, key: str) -> Iterator[ColumnUse]:
    """Yield each use of a column by the conditions that are given under `key`."""
    for place, column, criterion in criteria(conditions):
        yield ColumnUse((key, *place), column, has_limits(criterion))


def has_limits(criterion: Criterion | None) -> bool:
    """Return whether a criterion sets a bound, itself or under `not`, and so needs numbers or dates."""
    return isinstance(criterion, Test) and (bool(criterion.limits) or has_limits(criterion.negated))


def in_words(conditions: Conditions | None) -> str:
    """Return the conditions in English, such as: sex is “F” and age is at least 18."""
    worded = []
    for condition in alternatives(conditions):
        clauses = [f"{column} is {_criterion_in_words(criterion)}" for column, criterion in condition.items()]
        worded.append(" and ".join(clauses))
    return ", or ".join(worded)


def _criterion_in_words(criterion: Criterion) -> str:
    """Return the words that follow "<column> is", such as: one of “a”, “b”."""
    if isinstance(criterion, Test):
        return " and ".join(_requirements_in_words(criterion))
    values = criterion if isinstance(criterion, list) else [criterion]
    quoted = [f"“{value}”" if value else "blank" for value in values]
    if len(quoted) == 1:
        return quoted[0]
    return f"one of {', '.join(quoted)}"


def _requirements_in_words(test: Test) -> list[str]:
    """Return a phrase for each of a test's keys, such as "at least 18" or "not blank"."""
    phrases = [f"{key.replace('_', ' ')} {getattr(test, key)}" for key in test.limits]
    if test.negated is not None:
        negates_several = isinstance(test.negated, Test) and len(_requirements_in_words(test.negated)) > 1
        negation = "not both" if negates_several else "not"
        phrases.append(f"{negation} {_criterion_in_words(test.negated)}")
    return phrases


class Variable(Settings):
    """A new column: yes or no by a condition, a measurement cut into levels, or a column with its values merged."""

    when: Conditions | None = None
    """The condition under which the variable is yes. It is no where that fails, and missing where that is unknown."""
    column: Name | None = None
    """The column to cut or to merge."""
    cut: Cut | None = None
    """Where to cut the column's numbers."""
    levels: Names = Field(default=[], max_length=MOST_LEVELS)
    """With `cut`, names for the intervals from low to high."""
    merge: dict[Name, Annotated[list[Value], OneOrMore, Field(min_length=1)]] = Field(
        default={}, max_length=MOST_LEVELS
    )
    """The new levels from low to high, each with the column's values that make it. Any other value is an error."""

    def sources(self) -> Iterator[ColumnUse]:
        """Yield each use of a column by this variable's definition, with its place within the definition."""
        if self.column:
            yield ColumnUse(("column",), self.column, as_numbers=self.cut is not None)
        yield from tested_columns(self.when, "when")

    def in_words(self, name: str) -> str:
        """Return a sentence that defines the variable, which is called `name`."""
        if self.cut and self.cut.at:
            points = ", ".join(f"{point:.15g}" for point in self.cut.at)
            return f"{name} is {self.column} cut at {points}."
        if self.cut:
            probabilities = ", ".join(f"{float(probability):.15g}" for probability in self.cut.probabilities)
            return f"{name} is {self.column} cut at the quantiles {probabilities}."
        if self.merge:
            clauses = [
                f"“{level}” if {self.column} is {_criterion_in_words(values)}" for level, values in self.merge.items()
            ]
            return f"{name} is {'; '.join(clauses)}."
        return f"{name} is “yes” if {in_words(self.when)}."

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless the variable is defined in just one way, with levels that fit that definition."""
        definitions = [definition for definition in (self.when, self.cut, self.merge) if definition]
        needs_column = not self.when
        if len(definitions) != 1 or needs_column != bool(self.column):
            raise SettingError("Define a variable by when, by column and cut, or by column and merge.")
        if self.levels and not self.cut:
            raise SettingError("Use this with cut, or remove this key.", "levels")
        if self.levels and self.cut and len(self.levels) != self.cut.size:
            message = f"The cut makes {self.cut.size} levels. Give a name for each, or remove this key."
            raise SettingError(message, "levels")
        self._check_merge()
        return self

    def _check_merge(self) -> None:
        """Raise if one of the column's values is merged into two levels."""
        level_of_value: dict[str, str] = {}
        for level, values in self.merge.items():
            for value in values:
                first_level = level_of_value.setdefault(value, level)
                if first_level != level:
                    message = f'"{value}" is already in "{first_level}". Give each value once.'
                    raise SettingError(message, "merge", level)
