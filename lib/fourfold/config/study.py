"""The settings of a study of how methods perform."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from fourfold.config.base import Level, NamedDesign, OneOrMore, Settings, Whole
from fourfold.config.method_names import MethodName, as_method_names
from fourfold.core import registry
from fourfold.core.method import Method
from fourfold.core.sampling import SamplingModel
from fourfold.errors import Place, SettingError
from fourfold.simulation.grid import OPTIONS, Values, describe, expand
from fourfold.simulation.scenarios import MethodSet, Scenario, scenarios
from fourfold.stats._arguments import Alternative

_BUILT_IN_MODELS = [model for design in registry.designs() for model in design.models]
_SAMPLING_NAMES = list(dict.fromkeys(model.sampling for model in _BUILT_IN_MODELS))
_MOST_REPLICATES = 10**10
_MOST_REPLICATES_IN_ALL = 10**12


class Printed(Settings):
    """Published figures to set beside ours."""

    file: Annotated[str, Field(min_length=1)]
    """A CSV file of the figures, relative to the config file."""
    source: str = ""
    """The publication in which the figures are printed."""
    replicates: Annotated[Whole, Field(ge=1)] | None = None
    """The replicates behind each figure. Leave it out for figures that were computed, not simulated."""


class ScenarioSettings(Settings):
    """What a study and a search for sample sizes share: a sampling model, its scenarios, and the methods' options."""

    design: NamedDesign
    """How the tables arise. It decides the scenarios' parameters: a cohort's are n1, n2, p1 and p2."""
    sampling: Annotated[str, WithJsonSchema({"examples": _SAMPLING_NAMES, "type": "string"})] | None = None
    """One of the design's ways to sample, such as stratified. Left out: its usual one."""
    title: str | None = None
    """The heading in the report."""
    grid: dict[str, Annotated[list[Any], OneOrMore]] = Field(default_factory=dict)
    """The values of each parameter, and optionally of level and null_value. Every combination is a scenario.
    {from: 0.1, to: 0.9, by: 0.2} is a range. A value that is itself a list goes inside the list of values."""
    scenarios: list[dict[str, Any]] = Field(default_factory=list)
    """Scenarios one by one, with a label if you wish. Each is combined with every point of the grid, if any."""
    level: Level | None = None
    """The confidence level; tests reject at 1 − level. Left out: the project's."""
    null_value: float | None = None
    """The value tested by the methods that take one. Left out: no effect."""
    alternative: Alternative = "two-sided"
    """The alternative hypothesis, for the methods that take one."""
    prevalence: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Screening: the prevalence at which predictive values are wanted. Left out: each scenario's own."""

    @property
    def varied(self) -> set[str]:
        """The names of the parameters and options that `grid` or `scenarios` gives values for."""
        return set(self.grid).union(*self.scenarios)

    @cached_property
    def sampling_model(self) -> SamplingModel:
        """The built-in or plug-in model that the design, `sampling` and the parameters' names call for."""
        return self.design.sampling_model(self.sampling, self.varied, registry.plugin_models())


class Study(ScenarioSettings):
    """How well methods perform over a set of scenarios."""

    methods: Annotated[list[MethodName] | Literal["all"] | None, BeforeValidator(as_method_names)] = None
    """A list such as [risk_ratio.score], or all. Left out: the design's recommended methods."""
    engine: Literal["auto", "exact", "monte_carlo"] = "auto"
    """exact sums over the possible tables, monte_carlo draws them, and auto takes the cheaper for each scenario."""
    replicates: Whole = 10_000
    """The tables that Monte Carlo draws for each scenario."""
    shards: Annotated[Whole, Field(ge=1)] | None = None
    """The number of jobs. It never changes a result. Left out: chosen from the expected work."""
    add_half: Literal["never", "if_zero", "controls"] = "never"
    """if_zero adds ½ to every cell of a table that has an empty one, for the methods that allow it. controls adds ½ to
    every count of controls, for the methods of k²."""
    standardized_incidence_ratio: Annotated[float, Field(gt=1)] | None = None
    """A registry's ratio of second to first cancers, for the methods that set k² against it."""
    printed: Printed | None = None
    """Published figures to compare with."""

    @cached_property
    def all_scenarios(self) -> list[Scenario]:
        """Every scenario, possible or not, in the order of the steps.

        Estimands that are not `routine_in_studies` are left out of the default methods, and out of `all` if a null
        value is stated.
        """
        model = self.sampling_model
        methods = registry.select(self.design, self.methods)
        states_null_value = "null_value" in self.options() or "null_value" in self.varied
        if self.methods is None or (self.methods == "all" and states_null_value):
            methods = [method for method in methods if method.estimand.routine_in_studies]
        grid = expand(model, self.grid, self.scenarios)
        return list(scenarios(self.design, model, grid, methods, self.options(), routine=self.methods is None))

    @property
    def possible(self) -> list[Scenario]:
        """The scenarios that can be evaluated. The others are skipped."""
        return [scenario for scenario in self.all_scenarios if not scenario.obstacle]

    def options(self) -> dict[str, Any]:
        """Return the settings for the methods that differ from their defaults, by name."""
        names = {"null_value", "alternative", "add_half", "standardized_incidence_ratio", "prevalence"}
        return self.model_dump(include=names, exclude_defaults=True)

    def describe_scenario(self, values: Values) -> str:
        """Return a scenario's values as a message shows them to the user, as in "n=50, p1=0.2"."""
        return describe(values)

    def check_level(self, level: float, methods: Sequence[Method], *place: str | int) -> None:
        """Raise at `place` if the level is 0.5 or less, the study is one-sided, and any method gives an interval."""
        if self.alternative != "two-sided" and level <= 0.5 and any(method.interval for method in methods):
            raise SettingError(f"A one-sided interval needs a level above 0.5, not {level:g}.", *place)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless some scenario is possible, every method and option has a use, and the work can be done."""
        if self.methods == []:
            raise SettingError("The list is empty. Name a method, or leave it out for the recommended ones.", "methods")
        method_sets = list(dict.fromkeys(scenario.methods for scenario in self.all_scenarios))
        methods = [estimator.method for method_set in method_sets for estimator in method_set.estimators]
        self._check_named_methods_apply(methods, method_sets)
        possible = self.possible
        if not possible:
            first = self.all_scenarios[0]
            message = f"No scenario is possible. With {self.describe_scenario(first.values)}, {first.obstacle}."
            raise SettingError(message, "scenarios" if self.scenarios else "grid")
        self._check_options(methods, [scenario.values for scenario in possible])
        self._check_work(possible)
        return self

    def _place_of(self, name: str) -> Place:
        """Return the keys under which a parameter or an option was given.

        They are ("grid", name) for an axis of the grid, ("scenarios",) for a name in the listed scenarios, and else
        (name,).
        """
        if name in self.grid:
            return "grid", name
        if self.scenarios and name in self.scenarios[0]:
            return ("scenarios",)
        return (name,)

    def _check_named_methods_apply(self, applied: Sequence[Method], method_sets: Sequence[MethodSet]) -> None:
        """Raise at a name in `methods` that stands for none of the `applied` methods, and say what is in its way."""
        if not isinstance(self.methods, list):
            return
        for position, name in enumerate(self.methods):
            if any(method.is_called(name) for method in applied):
                continue
            for method_set in method_sets:
                for method, obstacle in method_set.obstacles.items():
                    if method.is_called(name):
                        message = f'"{name}" {obstacle}. Change the scenarios, or remove it.'
                        raise SettingError(message, "methods", position)

    def _check_options(self, methods: Sequence[Method], scenarios: Sequence[Values]) -> None:
        """Raise if an option is given twice, would be ignored, or has a value that the methods cannot take."""
        varying = [name for name in OPTIONS if name in scenarios[0]]
        for name in varying:
            if getattr(self, name, None) is not None:
                raise SettingError(f"{name} is also among the scenarios' values. Give it in one place.", name)
        for name in [*self.options(), *varying]:
            self._check_option_is_used(name, methods)
        if self.add_half != "never" and not any(method.takes_half(self.add_half) for method in methods):
            raise SettingError(f"None of this study's methods takes add_half: {self.add_half}. Remove it.", "add_half")
        least_level = min(scenario.get("level", self.level or 1) for scenario in scenarios)
        self.check_level(least_level, methods, *self._place_of("level"))
        if "null_value" in varying:
            null_values = [scenario["null_value"] for scenario in scenarios]
            _check_null_values(null_values, methods, *self._place_of("null_value"))
        elif self.null_value is not None:
            _check_null_values([self.null_value], methods, "null_value")

    def _check_option_is_used(self, name: str, methods: Sequence[Method]) -> None:
        """Raise if no method takes an option, or if a plug-in's method would test another hypothesis without it.

        The option `level` need not be taken by any method.
        """
        if name != "level" and not any(name in method.options for method in methods):
            raise SettingError(f"None of this study's methods takes {name}. Remove it.", *self._place_of(name))
        for method in methods:
            if not method.from_plugin or name in method.options:
                continue
            tests_a_value = method.test and not method.estimand.is_test
            if name == "alternative" or (name == "null_value" and tests_a_value):
                message = f"{method.id} would ignore this. Give its function the argument {name}, or remove it."
                raise SettingError(message, *self._place_of(name))

    def _check_work(self, possible: Sequence[Scenario]) -> None:
        """Raise if the replicates are too few or too many, or if the exact engine is asked for and cannot serve."""
        if not 2 <= self.replicates <= _MOST_REPLICATES:
            raise SettingError(f"Use from 2 to {_MOST_REPLICATES:,} replicates, not {self.replicates:,}.", "replicates")
        if self.engine == "exact":
            self._check_exact_engine(possible)
            return
        in_all = len(possible) * self.replicates
        if in_all > _MOST_REPLICATES_IN_ALL:
            message = f"This makes {in_all:,} replicates over all scenarios. Use at most {_MOST_REPLICATES_IN_ALL:,}."
            raise SettingError(message, "replicates")

    def _check_exact_engine(self, possible: Sequence[Scenario]) -> None:
        """Raise unless the exact engine can sum over all the tables of every scenario."""
        model = self.sampling_model
        if model.plugin_design_name:
            raise SettingError(f"The tables of {self.sampling} sampling can only be drawn. Use auto.", "engine")
        for scenario in possible:
            obstacle = scenario.methods.costs.obstacle(model.distribution(scenario.values).support_size())
            if obstacle:
                raise SettingError(f"{self.describe_scenario(scenario.values)} {obstacle}. Use auto.", "engine")


def _check_null_values(values: Sequence[float], methods: Sequence[Method], *place: str | int) -> None:
    """Raise at `place` unless the tested estimands share one scale, and every null value is inside their bounds."""
    tested = dict.fromkeys(method.estimand for method in methods if "null_value" in method.options)
    by_scale = {estimand.scale: estimand for estimand in tested}
    if len(by_scale) > 1:
        names = " and ".join(estimand.name for estimand in by_scale.values())
        raise SettingError(f"One null_value cannot serve {names}, whose scales differ. Give each a study.", *place)
    for estimand in tested:
        low, high = estimand.bounds or (-inf, inf)
        for value in min(values), max(values):
            if not low < value < high:
                message = f"A null {estimand.name} must lie between {low:g} and {high:g}, not {value:.15g}."
                raise SettingError(message, *place)
