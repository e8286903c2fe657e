"""The small groups of settings within an analysis's data settings: exposures, events, labels and the like."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_serializer, model_validator

from fourfold.config.base import Codes, Name, Names, Settings, refuse_repeats
from fourfold.config.variables import Cut
from fourfold.core.tables import MOST_LEVELS
from fourfold.errors import SettingError


class Exposure(Settings):
    """A column whose levels are compared with a reference level."""

    column: Name | None = None
    """The column's name, where it is not the exposure's."""
    levels: Names = Field(default=[], max_length=MOST_LEVELS)
    """Every level from low to high. The first is the reference. With `cut`, names for the intervals."""
    reference: Name | None = None
    """The reference level, where `levels` is not given. The other levels are those in the file."""
    scores: list[float] = Field(default=[])
    """A number for each of `levels`, for tests of trend."""
    cut: Cut | None = None
    """Where to cut a column of numbers into levels. The lowest is the reference, unless `reference` names another."""

    @property
    def ordered(self) -> bool:
        """Whether the table's rows will run from high to low, as a test of trend needs."""
        if self.cut:
            return self.reference is None
        return bool(self.levels)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless the levels, the reference, the scores and the cut agree with each other."""
        level_count = self.cut.size if self.cut else len(self.levels)
        if self.levels and len(self.levels) != level_count:
            message = f"The cut makes {level_count} levels. Give a name for each, or remove this key."
            raise SettingError(message, "levels")
        if self.scores and self.cut and not self.ordered:
            raise SettingError("A trend starts from the lowest level. Remove reference, or the scores.", "scores")
        if len(self.levels) == 1:
            raise SettingError("List at least two levels, or name this one as the reference.", "levels")
        if self.levels and not self.cut and self.reference not in (None, self.levels[0]):
            message = f'The first of the levels, "{self.levels[0]}", is the reference. Reorder them or remove this key.'
            raise SettingError(message, "reference")
        if self.scores and len(self.scores) != level_count:
            cure = "Give one for each." if level_count else "List the levels, one a score."
            raise SettingError(f"There are {len(self.scores)} scores for {level_count} levels. {cure}", "scores")
        if len(set(self.scores)) == 1:
            raise SettingError("The scores are all equal, so there is no trend to test. Let them differ.", "scores")
        return self


def expand_bare_exposures(given: Any) -> Any:
    """Let `smoker`, `[smoker, drinker]` and `smoker:` stand for exposures with no settings.

    Return a dict from each exposure's name to its settings, which are {} for those forms. Raise if a list repeats a
    name. A value of any other form is returned as it is, for Pydantic to judge.
    """
    if isinstance(given, str):
        return {given: {}}
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        return {name: {} for name in refuse_repeats(given)}
    if isinstance(given, dict):
        return {name: {} if settings in (None, "") else settings for name, settings in given.items()}
    return given


class Event(Settings):
    """A column whose values either mark the event or do not."""

    column: Name
    """The column's name."""
    event: Annotated[Codes, Field(min_length=1), AfterValidator(refuse_repeats)]
    """The value or values that mark the event, or a case."""
    non_event: Annotated[Codes, AfterValidator(refuse_repeats)] = Field(default=[])
    """The values that mark no event, with "" for a blank. Left out: the column must have only one other value."""

    @field_serializer("event")
    def _write_event(self, values: list[str]) -> str | list[str]:
        """Write a single value of `event` without a list around it, as the user would type it."""
        return values[0] if len(values) == 1 else values

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise if a value is listed both as the event and as no event."""
        for value in self.event:
            if value in self.non_event:
                raise SettingError(f'"{value}" is also listed as the event. Give it once.', "non_event")
        return self


class EventsAndTotals(Settings):
    """The columns of a table that is given as each group's events and its size, or its time at risk."""

    events: Names
    """The columns of events, the exposed group's first."""
    totals: Names = Field(default=[])
    """The columns of group sizes, in the same order."""
    time: Names = Field(default=[])
    """In a person-time design, the columns of the groups' time at risk."""


class Labels(Settings):
    """Names for the parts of a typed table, or of the tables that `cells` gives."""

    exposure: str = ""
    """The exposure's name."""
    outcome: str = ""
    """The outcome's name."""
    rows: Names = Field(default=[])
    """The rows from top to bottom, so the reference is last."""
    columns: Names = Field(default=[])
    """The columns from left to right, so the event is first."""
    strata: Names = Field(default=[])
    """A name for each of a list of typed tables."""
    time: str = ""
    """The unit of time at risk, such as person-years."""


class CrossTable(Settings):
    """The two variables of a cross-table. The other settings name them as they would a file's columns."""

    rows: Name
    """The variable whose values run down the side. For matched pairs, `case` or `control`."""
    columns: Name
    """The variable whose values run along the top. For matched pairs, `case` or `control`."""
