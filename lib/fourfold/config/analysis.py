"""The settings of an analysis: its data, and what to estimate from it."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fourfold.config.base import Level
from fourfold.config.data import DataSpec
from fourfold.config.method_names import MethodName, as_method_names
from fourfold.config.misclassification import UNUSED_SETTING, Misclassification
from fourfold.core import needs, registry
from fourfold.core.method import Method
from fourfold.core.needs import Outline
from fourfold.errors import Place, SettingError, suggest
from fourfold.stats._arguments import Alternative

TableFacts = Mapping[str, Mapping[str, Any]]
"""For each exposure by name, the fields of its `Outline` that its table decides, such as `rows` and `columns`."""


def _estimates_interaction(method: Method) -> bool:
    """Return whether a method is for the interaction of two exposures."""
    return method.estimand.is_interaction


def _adjusts_for_strata(method: Method) -> bool:
    """Return whether a method's result is adjusted for the strata."""
    return method.estimand.variant == "adjusted"


class Analysis(DataSpec):
    """One study's data, and what to estimate from it."""

    title: str = ""
    """A heading for the report."""
    source: str = ""
    """The credit for the data, shown in the report."""
    methods: Annotated[list[MethodName] | Literal["all"] | None, BeforeValidator(as_method_names)] = None
    """The methods to apply: `all`, or names such as `odds_ratio.exact`. Left out: the design's defaults."""
    level: Level | None = None
    """The confidence level. Left out: the project's."""
    alternative: Alternative = "two-sided"
    """`less` or `greater` gives one-sided tests and intervals."""
    null_value: dict[str, float] = Field(default_factory=dict)
    """The value to test, by estimand, such as `{risk_ratio: 1.5}`. Left out: no effect."""
    add_half: Literal["never", "if_zero", "controls"] = "never"
    """`if_zero` adds 0.5 to every cell of a table that has an empty one; `controls`, for k², to every control count."""
    calibration: Literal["auto", "always", "never"] = "auto"
    """Whether to work out each method's coverage and size at this sample size. `auto` does where it is cheap."""
    event_is: Literal["harmful", "beneficial"] = "harmful"
    """Whether the event is bad or good, which decides if a number needed to treat is for harm or for benefit."""
    standardized_incidence_ratio: Annotated[float, Field(gt=1)] | None = None
    """A registry's ratio for second occurrences, to compare with what the exposures explain."""
    misclassification: Misclassification | None = None
    """Known error rates to correct for."""
    delta: Annotated[float, Field(ge=0, le=1)] | None = None
    """Double sampling: the chance that the randomized response asks the question as it stands. Left out: 1."""
    prevalence: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Screening: the prevalence at which predictive values are wanted. Left out: the sample's."""

    @property
    def stratified(self) -> bool:
        """Whether the tables have strata, from a file's columns or as a list of typed tables."""
        return bool(self.strata) or self.shape.strata > 1

    @property
    def has_strata_to_adjust_for(self) -> bool:
        """Whether there are strata to adjust for. A typed table's strata may instead be an interaction's exposure."""
        return bool(self.strata) or (self.stratified and not self.interactions)

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options that the user stated for every method that takes them, by name.

        `alternative` and `add_half` are left out at their defaults, even if stated. The error rates are included, but
        the confidence level and the null values are not.
        """
        stated = {
            "alternative": None if self.alternative == "two-sided" else self.alternative,
            "add_half": None if self.add_half == "never" else self.add_half,
            "standardized_incidence_ratio": self.standardized_incidence_ratio,
            "delta": self.delta,
            "prevalence": self.prevalence,
            **(self.misclassification.options() if self.misclassification else {}),
        }
        return {name: value for name, value in stated.items() if value is not None}

    @cached_property
    def _outline_from_settings(self) -> Outline:
        """The outline of the analysis's tables, as far as the settings tell it without the data."""
        errors = self.misclassification
        standards = [key for key in ("standard", "standard_rates") if getattr(self, key)]
        return Outline(
            self.design,
            options=frozenset([*self.options, *standards]),
            exposures=len(self.exposures or self.tables),
            stratified=self.stratified,
            crossed=bool(self.interactions),
            fallible_exposure=bool(errors and errors.exposure),
            known_outcome_errors=bool(errors and errors.has_only_fixed_outcome_rates),
            routine=self.methods is None,
            named=isinstance(self.methods, list),
        )

    @cached_property
    def selected(self) -> list[Method]:
        """The chosen methods that the settings allow. The data may rule out more.

        If there are `interactions` and no method was chosen for them, their default methods are added. Raise
        `SettingError` if the settings rule out a method that was named.
        """
        chosen = registry.select(self.design, self.methods)
        if self.interactions and not any(_estimates_interaction(method) for method in chosen):
            chosen += registry.select(self.design, None, _estimates_interaction)
        obstacles = {method: method.obstacle(self._outline_from_settings, of_settings=True) for method in chosen}
        self._check_named_methods_apply(obstacles)
        return [method for method in chosen if not obstacles[method]]

    def assign(self, tables: TableFacts) -> dict[Method, list[int]]:
        """Return each selected method that suits some exposure, with those exposures' positions in `tables`.

        Raise if the tables leave a named method, an exposure, the strata or a setting with no use.
        """
        outlines = self.outlines(tables)
        obstacles = {}
        for method in self.selected:
            obstacles[method] = [method.obstacle(outline) for outline in outlines]
        self._check_named_methods_apply(
            {method: reasons[0] if all(reasons) else None for method, reasons in obstacles.items()}
        )
        # With interactions, an exposure may be there only for its interaction.
        if not self.interactions:
            self._check_every_exposure_has_a_method(list(tables), obstacles)

        assigned = {}
        for method, reasons in obstacles.items():
            positions = [position for position, reason in enumerate(reasons) if not reason]
            if positions:
                assigned[method] = positions
        if self.misclassification:
            self.misclassification.check_used(self.design, _options_taken(assigned))
        self._check_strata_are_used(assigned)
        self._check_options_are_used(assigned)
        return assigned

    def outlines(self, tables: TableFacts) -> list[Outline]:
        """Return the outline of each exposure's tables, from the settings and the facts in `tables`."""
        shared = self._outline_from_settings._replace(ordered=False, crossed=False)
        return [self._complete_outline(exposure, shared._replace(**facts)) for exposure, facts in tables.items()]

    def _complete_outline(self, exposure: str, outline: Outline) -> Outline:
        """Return an exposure's outline with `ordered` and `stratified` as the settings make them for that exposure.

        An interaction is stratified only by columns other than its own two. Under the default methods, an exposure that
        is itself the only column in `strata` is not stratified.
        """
        if outline.crossed:
            has_other_strata = any(column not in self.exposure_columns[exposure] for column in self.strata)
            return outline._replace(stratified=has_other_strata)
        if exposure not in self.exposures:
            # The user put the rows of a typed table, or of `cells`, in order.
            return outline._replace(ordered=True)
        # An exposure that is the only stratifier has nothing to be adjusted for. Named methods get its one stratum.
        left_unadjusted = self.strata == [self.column_of(exposure)] and outline.routine
        return outline._replace(
            ordered=outline.ordered or self.is_ordered(exposure), stratified=self.stratified and not left_unadjusted
        )

    def foreseen_tables(self) -> TableFacts:
        """Return each exposure's numbers of rows and columns if the config alone tells them all, and otherwise {}.

        It is always {} for an analysis with `interactions`. Giving these numbers to `assign` finds mistakes before any
        job has started.
        """
        if self.tables:
            row_counts = {name: len(levels) for name, levels in self.tables.items()}
        elif self.table or self.cells:
            row_counts = {self.labels.exposure: self.shape.rows}
        else:
            row_counts = {name: len(exposure.levels) for name, exposure in self.exposures.items()}
        if self.interactions or not all(row_counts.values()):
            return {}
        columns = self.design.outcome_count(self.shape.columns)
        return {name: {"rows": rows, "columns": columns} for name, rows in row_counts.items()}

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        """Raise unless some method is selected, and the selected methods use every setting that is meant for them.

        A `delta` of 0.5, at which randomized answers say nothing, is refused too.
        """
        if not self.selected:
            raise SettingError("no method is chosen. List some, or leave the key out for the defaults.", "methods")
        options_taken = _options_taken(self.selected)
        options_by_key = {
            "standardized_incidence_ratio": {"standardized_incidence_ratio"},
            "misclassification": {"exposure", "false_negative"},
            "delta": {"delta"},
        }
        for key, options in options_by_key.items():
            if getattr(self, key) is not None and options_taken.isdisjoint(options):
                raise SettingError(UNUSED_SETTING, key)
        for key, need in (("standard", needs.STANDARD), ("standard_rates", needs.EXPECTED)):
            if getattr(self, key) and not any(need in method.estimand.all_needs for method in self.selected):
                raise SettingError(UNUSED_SETTING, key)
        if self.delta == 0.5:
            raise SettingError("at 0.5 the randomized answers say nothing of the truth. Check the value.", "delta")
        self._check_options_are_used(self.selected)
        return self

    def _check_named_methods_apply(self, obstacles: Mapping[Method, str | None]) -> None:
        """Raise at a name in `methods` if every method that it stands for has an obstacle.

        `obstacles` maps each selected method to why it cannot be applied, or to None if it can.
        """
        if not isinstance(self.methods, list):
            return
        for position, name in enumerate(self.methods):
            reasons = [obstacle for method, obstacle in obstacles.items() if method.is_called(name)]
            if all(reasons):
                raise SettingError(f'"{name}" {reasons[0]}. Add that, or remove the method.', "methods", position)

    def _check_every_exposure_has_a_method(
        self, exposures: Sequence[str], obstacles: Mapping[Method, Sequence[str | None]]
    ) -> None:
        """Raise at an exposure that no method suits. `obstacles` has each method's obstacle for each exposure."""
        for position, exposure in enumerate(exposures):
            if all(reasons[position] for reasons in obstacles.values()):
                example = self.selected[-1]
                message = f'no chosen method suits this table: "{example.id}" {obstacles[example][position]}.'
                raise SettingError(f"{message} Add that, or choose other methods.", *self._place_of_exposure(exposure))

    def _place_of_exposure(self, exposure: str) -> Place:
        """Return the keys that lead to an exposure's settings, which are none for a single typed table."""
        if exposure in self.exposures:
            return "exposures", exposure
        if self.tables:
            return "tables", exposure
        return ()

    def _check_strata_are_used(self, methods: Collection[Method]) -> None:
        """Raise if there are strata to adjust for, and none of the methods adjusts for them."""
        if not self.has_strata_to_adjust_for or any(_adjusts_for_strata(method) for method in methods):
            return
        adjusting = registry.select(self.design, None, _adjusts_for_strata)
        example = f", such as {adjusting[0].estimand.name}, which needs an exposure" if adjusting else ""
        message = (
            f"no result would be adjusted for the strata. Choose a method that adjusts{example}. An outcome must "
            "have two values. Or analyse the strata apart, or pooled."
        )
        raise SettingError(message, "strata" if self.strata else "table")

    def _check_options_are_used(self, methods: Collection[Method]) -> None:
        """Raise if `add_half`, `prevalence` or a null value would change none of the methods' results.

        This is checked again once the tables are known, since they may rule out every method that a setting was for.
        """
        if self.add_half != "never" and not any(method.takes_half(self.add_half) for method in methods):
            raise SettingError(UNUSED_SETTING, "add_half")
        if self.prevalence and _options_taken(methods).isdisjoint({"prevalence"}):
            raise SettingError(UNUSED_SETTING, "prevalence")
        testable = {method.estimand.name: method.estimand for method in methods if "null_value" in method.options}
        for name, value in self.null_value.items():
            if name not in testable:
                message = f'no chosen method tests a value of "{name}" on these data. {suggest(name, testable)}'
                raise SettingError(message, "null_value", name)
            bounds = testable[name].bounds
            if bounds and not bounds[0] < value < bounds[1]:
                message = f"{value:g} cannot be tested. Give a value above {bounds[0]:g} and below {bounds[1]:g}."
                raise SettingError(message, "null_value", name)


def _options_taken(methods: Collection[Method]) -> set[str]:
    """Return the name of every option that any of the methods takes."""
    return {option for method in methods for option in method.options}
