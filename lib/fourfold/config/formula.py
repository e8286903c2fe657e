"""The settings of an entry under `planning`: a formula, and the values to evaluate it at."""

from functools import cache, cached_property
from itertools import product
from math import prod
from typing import Annotated, Any, NamedTuple, Self

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from fourfold.config.base import OneOrMore, Settings, Whole
from fourfold.config.study import Printed
from fourfold.core import registry
from fourfold.core.formula import Argument, Formula
from fourfold.errors import SettingError, suggest
from fourfold.simulation.grid import values_of_axis_entry

_MOST_ROWS = 10_000


class _ArgumentType(NamedTuple):
    """The type that one kind of a formula's arguments is read as, and the words for it in a message."""

    annotation: Any
    description: str


_ARGUMENT_TYPES: dict[Argument, _ArgumentType] = {
    "number": _ArgumentType(float, "a number"),
    "whole": _ArgumentType(Whole, "a whole number"),
    "flag": _ArgumentType(bool, "true or false"),
    "text": _ArgumentType(str, "a word"),
    "numbers": _ArgumentType(list[float], "a list of numbers"),
    "matrix": _ArgumentType(list[list[float]], "a list of rows of numbers"),
}


class Calculation(Settings):
    """A planning formula, evaluated once or over a grid."""

    formula: str
    """The formula's name, as `fourfold methods` lists it."""
    title: str = ""
    """A heading for the report."""
    given: dict[str, Any] = Field(default_factory=dict)
    """Arguments that have one value."""
    grid: dict[str, Annotated[list[Any], OneOrMore]] = Field(default_factory=dict)
    """Arguments that have a list of values. Every combination gets a row."""
    scenarios: list[dict[str, Any]] = Field(default_factory=list)
    """Combinations of arguments, listed one by one. Each is crossed with the grid."""
    printed: Printed | None = None
    """Published figures to compare with."""

    @property
    def named_formula(self) -> Formula:
        """The formula that this entry names."""
        return registry.formulas()[self.formula]

    @cached_property
    def fixed(self) -> dict[str, Any]:
        """The arguments that are the same in every row, converted to their types."""
        return self._read_arguments(self.given, "given")

    @cached_property
    def varying(self) -> list[dict[str, Any]]:
        """For each row, the arguments from `scenarios` and `grid`, converted to their types."""
        scenarios = [
            self._read_arguments(scenario, "scenarios", position) for position, scenario in enumerate(self.scenarios)
        ]
        axes = []
        for name, values in self._grid_values.items():
            axes.append([self._read_argument(name, value, "grid") for value in values])
        points = [dict(zip(self.grid, point, strict=True)) for point in product(*axes)]
        return [scenario | point for scenario, point in product(scenarios or [{}], points)]

    @cached_property
    def _grid_values(self) -> dict[str, list[Any]]:
        """The values of each argument in the grid, with ranges spelled out but not yet converted."""
        values: dict[str, list[Any]] = {name: [] for name in self.grid}
        for name, values_or_ranges in self.grid.items():
            for position, value_or_range in enumerate(values_or_ranges):
                values[name] += values_of_axis_entry(name, value_or_range, position)
        return values

    def _read_arguments(self, arguments: dict[str, Any], *place: str | int) -> dict[str, Any]:
        """Convert each of the arguments that are given at `place` to its type."""
        return {name: self._read_argument(name, value, *place) for name, value in arguments.items()}

    def _read_argument(self, name: str, value: Any, *place: str | int) -> Any:
        """Convert an argument's value to its type, and raise if the formula has no such argument or it does not fit."""
        kinds = self.named_formula.required | self.named_formula.optional
        if name not in kinds:
            raise SettingError(f'{self.formula} has no argument "{name}". {suggest(name, kinds)}', *place, name)
        try:
            return _argument_reader(kinds[name]).validate_python(value)
        except ValidationError:
            raise SettingError(f"give {_ARGUMENT_TYPES[kinds[name]].description} here.", *place, name) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise unless the formula exists, and can be evaluated at each combination of arguments.

        A combination takes one value of each argument in `grid`, and one of any `scenarios`. There must be from 1 to
        10,000 of them. All scenarios must name the same arguments, and every argument must be given once, with the
        right type.
        """
        formulas = registry.formulas()
        if self.formula not in formulas:
            raise SettingError(f'"{self.formula}" is not a formula. {suggest(self.formula, formulas)}', "formula")
        rows = prod(len(values) for values in self._grid_values.values()) * max(len(self.scenarios), 1)
        if not 0 < rows <= _MOST_ROWS:
            raise SettingError(f"this has {rows:,} combinations. Give from 1 to {_MOST_ROWS:,}.", "grid")
        for position, scenario in enumerate(self.scenarios):
            if scenario.keys() != self.scenarios[0].keys():
                raise SettingError("give every scenario the same arguments as the first.", "scenarios", position)
        self._check_arguments()
        return self

    def _check_arguments(self) -> None:
        """Raise if an argument is given in two places, is of the wrong type, or is required and not given.

        The places are the config's `given`, `grid` and `scenarios`.
        """
        names = [*self.fixed, *self.grid]
        if self.scenarios:
            names += self.scenarios[0]
        for name in names:
            if names.count(name) > 1:
                raise SettingError(f'"{name}" is given in two places. Remove one.')
        first_row = self.fixed | self.varying[0]
        missing = [name for name in self.named_formula.required if name not in first_row]
        if missing:
            raise SettingError(f"{self.formula} also needs {', '.join(missing)}. Add that under given.", "formula")


@cache
def _argument_reader(kind: Argument) -> TypeAdapter[Any]:
    """Return the Pydantic adapter that converts and checks one kind of argument."""
    return TypeAdapter(_ARGUMENT_TYPES[kind].annotation, config=ConfigDict(allow_inf_nan=False))
