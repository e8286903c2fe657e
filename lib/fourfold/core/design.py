"""A study design: how its subjects were sampled, and so what its data look like and what they can estimate."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fourfold.core.estimand import Estimand
from fourfold.core.layout import Layout
from fourfold.core.recruitment import Fixed
from fourfold.core.rows import RowMeaning
from fourfold.core.sampling import Axes, Fitter, SamplingModel
from fourfold.core.tables import MOST_LEVELS, ONE_ROW
from fourfold.core.text import Text
from fourfold.errors import SettingError

_FREE_AXES: dict[Fixed, Axes] = {"rows": (-1,), "columns": (-2,), "total": (-2, -1)}
_RECRUITED_BY = {"rows": "exposure", "columns": "outcome"}
_DESIGN_OPTION = {"rows": "cohort", "columns": "case_control", "total": "cross_sectional"}


def exposure_levels(count: int) -> tuple[str, ...]:
    """Return default labels for this many levels of an exposure, from high to low.

    Two levels are "exposed" and "unexposed". Three are "level 2", "level 1" and "reference", and so on.
    """
    if count == 2:
        return "exposed", "unexposed"
    numbered = [f"level {number}" for number in range(count - 1, 0, -1)]
    return *numbered, "reference"


def two_way_table(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a table of exposure by outcome that was typed in the config, unchanged, after checking its `shape`.

    Raise `SettingError` unless it has from 2 to `MOST_LEVELS` rows, and likewise columns.
    """
    if len(shape) < 2 or min(shape[-2:]) < 2:
        raise SettingError("Type at least two rows and two columns, such as [[360, 120], [95, 105]].", "table")
    if max(shape[-2:]) > MOST_LEVELS:
        raise SettingError(f"A table has at most {MOST_LEVELS} rows or columns. Merge some levels.", "table")
    return table


@dataclass(frozen=True, eq=False)
class Design:
    """A study design. Each is the `DESIGN` of the module `fourfold.designs.<name>`."""

    name: str
    text: Text
    layouts: tuple[Layout, ...]
    """The layouts of counts that this design produces. The rows mean the same in all of them."""
    models: tuple[SamplingModel, ...]
    """The ways in which the design's tables can arise, the usual one first."""
    fixed: Fixed | None = None
    """The totals that the investigator fixed, where the counts are a plain table of exposure by outcome."""

    roles: tuple[str, ...] = ("outcome", "exposures")
    """The config's keys that must name columns, in a file with a row per person or per count."""
    event_cells: Mapping[tuple[bool, bool], tuple[int, int]] = field(default_factory=dict)
    """For the roles `first` and `second`, a subject's row and column, by whether each of the two events happened.

    A combination that is left out cannot occur.
    """
    shape: tuple[int, int] | None = None
    """The numbers of rows and columns of the design's tables, if these are always the same."""
    read_typed: Callable[[list[Any], tuple[int, ...]], list[Any]] = two_way_table
    """The function that turns a typed table and its shape into counts. It raises `SettingError` at a wrong shape."""
    cell_order: str = "a, b, c, d of the table [[a, b], [c, d]]"
    """The order in which the config's `cells` names columns, for error messages."""

    variables: tuple[str, str] = ("", "")
    """Default names of what the rows and the columns classify by."""
    row_labels: Callable[[int], tuple[str, ...]] = exposure_levels
    """The function that gives default labels for a number of rows."""
    column_labels: tuple[str, ...] = ("event", "no event")
    summary: Callable[..., str] | None = None
    """The function that writes a sentence to follow a finding, from the counts in the table's cells."""

    @property
    def module(self) -> str:
        """The name of the module that defines the design. It is imported by name, so a step's key must cover it."""
        return f"fourfold.designs.{self.name}"

    @property
    def row_meaning(self) -> RowMeaning:
        """What the rows of the design's tables mean."""
        return self.layouts[0].row_meaning

    @property
    def gives_risks(self) -> bool:
        """Whether a row's events over its total estimate a risk, as in a cohort or a cross-sectional study."""
        return self.fixed in ("rows", "total")

    @property
    def samples_by_outcome(self) -> bool:
        """Whether cases and controls were recruited apart."""
        return self.fixed == "columns"

    @property
    def recruits_by(self) -> str | None:
        """The variable whose groups were recruited apart, "exposure" or "outcome", or None if there is one sample."""
        return _RECRUITED_BY.get(self.fixed or "total")

    @property
    def free_axes(self) -> Axes:
        """The axes of the table, counted from the last, along which one sample's subjects fall.

        They are `(-1,)` if the row totals are fixed, `(-2,)` if the column totals are, and otherwise `(-2, -1)`.
        """
        return _FREE_AXES[self.fixed or "total"]

    @property
    def option(self) -> str:
        """The value of the public functions' `design=` that has the same fixed totals.

        A design that is not a plain table of exposure by outcome gives its own name.
        """
        return _DESIGN_OPTION[self.fixed] if self.fixed else self.name

    @property
    def has_reference(self) -> bool:
        """Whether the table's rows are levels of an exposure, which are compared with the last."""
        return any(layout.compares for layout in self.layouts)

    @property
    def takes_totals(self) -> bool:
        """Whether the rows of a table with two columns are groups, which a file may give as events and denominators."""
        return self.row_meaning.denominator is not None

    @property
    def takes_strata(self) -> bool:
        """Whether an analysis of this design may be stratified."""
        return any(layout.stratified for layout in self.layouts)

    @property
    def takes_one_row(self) -> bool:
        """Whether an analysis of this design may count one group alone, with no exposure."""
        return any(layout.by_row for layout in self.layouts)

    def gives(self, estimand: Estimand) -> bool:
        """Return whether data of this design can estimate or test the estimand."""
        return estimand.layout in self.layouts and estimand.given_by(self)

    def typed_counts(self, table: list[Any], shape: tuple[int, ...]) -> list[Any]:
        """Return the counts of a table that was typed in the config. Raise if its shape does not suit the design.

        A flat list of two numbers is one group's row, and is returned as it is if the design allows a single group. Any
        other table is checked, and put in the design's shape, by the function in `read_typed`.
        """
        if self.takes_one_row and shape == (2,):
            return table
        return self.read_typed(table, shape)

    def outcome_count(self, typed_columns: int) -> int:
        """Return how many values the outcome has in a typed table with this many columns.

        That is the number of columns, except in a matched design. There the columns are the control's levels, and the
        outcome is case or control.
        """
        return len(self.column_labels) if "set" in self.roles else typed_columns

    def default_labels(self, rows: int, columns: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return labels for the rows and for the columns of a table of this size that has none of its own.

        A single row is labelled "all". In a design that counts subjects and has no fixed shape, it is taken for a
        survey, with the columns "positive" and "negative". Columns that the design's labels do not fit are "column 1",
        "column 2", and so on.
        """
        if rows == 1:
            is_survey = not self.shape and self.row_meaning.denominator == "totals"
            return ONE_ROW, ("positive", "negative") if is_survey else self.column_labels
        if self.outcome_count(columns) == len(self.column_labels):
            return self.row_labels(rows), self.column_labels
        return self.row_labels(rows), tuple(f"column {number + 1}" for number in range(columns))

    def sampling_model(
        self, sampling: str | None, parameters: Collection[str], plugin_models: Sequence[SamplingModel] = ()
    ) -> SamplingModel:
        """Return the built-in or plug-in model for a config's `sampling` and the names of its scenarios' parameters.

        None for `sampling` means the design's usual one. Of the models with that sampling, the first whose `chosen_by`
        has one of the `parameters` is taken, or else the first of all. Raise `SettingError` if there is no such model.
        """
        models = [*self.models, *(model for model in plugin_models if model.plugin_design_name == self.name)]
        wanted = sampling or self.models[0].sampling
        candidates = [model for model in models if model.sampling == wanted]
        if not candidates:
            known = ", ".join(dict.fromkeys(model.sampling for model in models))
            message = f"The {self.name} design has no {sampling} sampling. It is sampled as one of: {known}."
            raise SettingError(message, "sampling")
        for model in candidates:
            if not model.chosen_by.isdisjoint(parameters):
                return model
        return candidates[0]

    def fitter(self, layout: Layout) -> Fitter | None:
        """Return the function that fits observed counts in a layout, or None if such counts are not calibrated."""
        for model in self.models:
            if layout in model.fits:
                return model.fits[layout]
        return None
