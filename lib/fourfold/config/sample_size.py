"""The settings of a search for sample sizes."""

from functools import cached_property
from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from fourfold.config.base import Level, OneOrMore, Whole
from fourfold.config.method_names import MethodName, as_method_names
from fourfold.config.study import ScenarioSettings, Study
from fourfold.core.method import Method
from fourfold.errors import SettingError
from fourfold.simulation.grid import Values, describe

_MOST_SEARCHES = 10_000
_MOST_SUBJECTS = 10**8


class _StudyOfUnknownSize(Study):
    """The study of a search's scenarios, in which a size of 1 stands in for each size that is sought."""

    def describe_scenario(self, values: Values) -> str:
        """Return a scenario's values as a message shows them, without the sizes that the user did not give."""
        sought = self.sampling_model.sizes
        return describe({name: value for name, value in values.items() if name not in sought})


class SampleSize(ScenarioSettings):
    """The smallest sample with which a method reaches a power or an interval width. Its scenarios have no sizes."""

    methods: Annotated[list[MethodName], BeforeValidator(as_method_names)] | None = None
    """A list such as [risk_ratio.score]. Left out, which only a plain power allows: the design's recommended tests."""
    power: Level | None = None
    """The chance of rejecting that is wanted, such as 0.8. Give this or width."""
    width: Annotated[float, Field(gt=0)] | None = None
    """The greatest mean of upper − lower that is wanted. A ratio's too is on its own scale: 1.5 to 4 is 2.5 wide."""
    equivalence: Annotated[list[float], OneOrMore] | None = None
    """The lower and upper margins, such as [-0.1, 0.1]. power is then the chance that two one-sided tests both reject,
    each at 1 − level: at a level of 0.95, that the 90% interval lies within the margins."""
    ratio: Annotated[list[Annotated[float, Field(ge=0.001, le=1000)]], OneOrMore] = Field(default=[1.0])
    """The second group's size over the first's, rounded up: controls per case, or the subsample's share. A list gives
    a size for each."""
    max_n: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    """The largest size to try, of the first group if there are two. Left out: a million subjects, or the time in which
    a million events are expected."""
    engine: Literal["auto", "exact", "monte_carlo"] = "auto"
    """auto tries every size exactly if that takes seconds, exact if it takes minutes. Monte Carlo does the rest."""
    replicates: Annotated[Whole, Field(ge=1000, le=10**7)] = 100_000
    """The tables that Monte Carlo draws at each size that it tries."""

    @property
    def sizes(self) -> list[str]:
        """The names of the parameters that are sought, such as n1 and n2."""
        return self.sampling_model.sizes

    @cached_property
    def study(self) -> Study:
        """The study of the same scenarios, with one step for each. Its sizes are 1, which the search replaces."""
        settings = self.model_dump(include={*ScenarioSettings.model_fields, "methods"})
        settings["grid"] = self.grid | {name: [1] for name in self.sizes}
        settings["engine"] = "monte_carlo"
        settings["replicates"] = 2
        try:
            return _StudyOfUnknownSize.model_validate(settings)
        except ValidationError as invalid:
            error = invalid.errors()[0]["ctx"]["error"]
            # A fault in a plug-in's sampling model has no place among the settings.
            raise SettingError(str(error), *getattr(error, "place", ())) from None

    def serves(self, method: Method) -> bool:
        """Return whether a method has the test or the interval that the target is for."""
        if self._needs_interval:
            return method.interval
        return method.gives_test(null_stated=self._states_null_value)

    @property
    def _needs_interval(self) -> bool:
        """Whether the target is judged by an interval, as a width or equivalence is, and not by a p-value."""
        return bool(self.width or self.equivalence)

    @property
    def _states_null_value(self) -> bool:
        """Whether a null value is given, for all the scenarios or among their values."""
        return self.null_value is not None or "null_value" in self.varied

    @cached_property
    def _method_of_each_search(self) -> list[Method]:
        """The method of each contrast in each possible scenario, with repeats. Each is searched at every ratio."""
        return [estimator.method for scenario in self.study.possible for estimator in scenario.methods.estimators]

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless there is one target, which the design and the methods can serve in not too many searches."""
        if self.power is None and self.width is None:
            raise SettingError("Give either power, such as 0.8, or width.")
        if self.power is not None and self.width is not None:
            raise SettingError("Give either power, such as 0.8, or width.", "width")
        if not self.sampling_model.allows_size_search:
            raise SettingError(f"No size can be sought under {self.sampling} sampling. Remove it.", "sampling")
        self._check_sizes()
        self._check_ratios()
        if self.equivalence is not None:
            self._check_equivalence(self.equivalence)
        if self.width:
            self._check_width()
        methods = self._method_of_each_search
        self._check_methods_serve(methods)
        if self._needs_interval:
            self._check_one_scale(methods)
        searches = len(methods) * len(self.ratio)
        if searches > _MOST_SEARCHES:
            raise SettingError(f"This asks for {searches:,} sample sizes. Ask for at most {_MOST_SEARCHES:,}.", "grid")
        return self

    def _check_sizes(self) -> None:
        """Raise if a scenario states a size that is to be sought, or if `max_n` is too many subjects."""
        model = self.sampling_model
        sought = [*self.sizes, model.equal_sizes] if model.equal_sizes else self.sizes
        for name in sought:
            message = f"{name} is what is sought. Remove it, or use a study for the power at a given size."
            if name in self.grid:
                raise SettingError(message, "grid", name)
            for position, scenario in enumerate(self.scenarios):
                if name in scenario:
                    raise SettingError(message, "scenarios", position, name)
        if self.max_n is not None and self.max_n > _MOST_SUBJECTS and not model.sizes_are_times:
            raise SettingError(f"Give at most {_MOST_SUBJECTS:,}.", "max_n")

    def _check_ratios(self) -> None:
        """Raise unless the ratios are all different, and suit the sizes that the sampling model has.

        A model with one size takes no ratio but 1. One with a subsample needs a stated ratio of at most 1.
        """
        if not self.ratio or len(set(self.ratio)) < len(self.ratio):
            raise SettingError("Give one ratio, or a list of different ones such as [1, 2, 4].", "ratio")
        if self.ratio != [1] and len(self.sizes) == 1:
            raise SettingError(f"This design has only one size, {self.sizes[0]}. Remove ratio.", "ratio")
        if self.sampling_model.nested_sizes and (max(self.ratio) > 1 or "ratio" not in self.model_fields_set):
            raise SettingError("Give ratio, the share of the sample that is in the subsample: at most 1.", "ratio")

    def _check_width(self) -> None:
        """Raise unless a search for a width names its intervals, and has no settings that are for a test."""
        if self.methods is None:
            raise SettingError("Name the intervals that this width is for, as in methods: [risk_ratio].", "width")
        if self.null_value is not None:
            raise SettingError("An interval's width does not depend on null_value. Remove it.", "null_value")
        if self.alternative != "two-sided":
            raise SettingError("A width needs a two-sided interval. Remove alternative.", "alternative")

    def _check_equivalence(self, margins: list[float]) -> None:
        """Raise unless the margins are a rising pair, which each method can test with two one-sided tests."""
        if len(margins) != 2 or margins[0] >= margins[1]:
            message = "Give the lower margin and then the upper, such as [-0.1, 0.1] or, for a ratio, [0.8, 1.25]."
            raise SettingError(message, "equivalence")
        if self.width:
            raise SettingError("Equivalence is tested, so give a power, not a width.", "width")
        if self._states_null_value or self.alternative != "two-sided":
            raise SettingError("The margins set both tests. Remove null_value and alternative.", "equivalence")
        if self.methods is None:
            message = "Name the intervals that these margins are for, as in methods: [risk_difference]."
            raise SettingError(message, "equivalence")
        for method in dict.fromkeys(self._method_of_each_search):
            estimand = method.estimand
            if not (method.interval and method.central) or estimand.scale == "reciprocal":
                raise SettingError(f"{method.id} gives no interval made of two one-sided tests. Remove it.", "methods")
            low, high = estimand.bounds or (-inf, inf)
            if margins[0] <= low or high <= margins[1]:
                raise SettingError(f"Margins for {estimand.name} must lie between {low:g} and {high:g}.", "equivalence")

    def _check_methods_serve(self, methods: list[Method]) -> None:
        """Raise if a named method cannot serve the target, or if none can.

        A recommended method that has no test is passed over, but to name one is a mistake.

        Also raise if the target is a width or equivalence, and a method fixes its own `alternative` or `null_value`.
        """
        set_by_target = {"alternative", "null_value"} if self._needs_interval else set()
        for method in methods:
            clashes = sorted(method.fixed.keys() & set_by_target)
            if clashes:
                message = f"{method.id} cannot have its own {clashes[0]} for this target. Remove it."
                raise SettingError(message, "methods")
        unfit = [method for method in methods if not self.serves(method)]
        if unfit and (self.methods or len(unfit) == len(methods)):
            if self.width:
                raise SettingError(f"{unfit[0].id} gives no interval, so it has no width. Remove it.", "methods")
            cure = "Give the null_value to test." if "null_value" in unfit[0].options else "Remove it."
            key = "methods" if self.methods else "power"
            raise SettingError(f"{unfit[0].id} gives no test here, so it has no power. {cure}", key)

    def _check_one_scale(self, methods: list[Method]) -> None:
        """Raise unless the methods' estimands are on one scale, as one width or one pair of margins needs."""
        if len({method.estimand.scale for method in methods}) > 1:
            names = " and ".join(dict.fromkeys(method.estimand.name for method in methods))
            target = "width" if self.width else "pair of margins"
            message = f"One {target} cannot serve {names}, whose scales differ. Ask for each apart."
            raise SettingError(message, "methods")
