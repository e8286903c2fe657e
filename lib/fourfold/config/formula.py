"""The settings of an entry under `planning`: a formula, and the values to evaluate it at."""

from functools import cache, cached_property
from itertools import product
from math import prod
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from fourfold.config.base import OneOrMore, Settings, Whole
from fourfold.config.study import Printed
from fourfold.core import registry
from fourfold.core.formula import Argument, Formula
from fourfold.errors import SettingError, suggest
from fourfold.simulation.grid import spelled_out

MOST_ROWS = 10_000

_KINDS: dict[Argument, tuple[Any, str]] = {
    "number": (float, "a number"),
    "whole": (Whole, "a whole number"),
    "flag": (bool, "true or false"),
    "text": (str, "a word"),
    "numbers": (list[float], "a list of numbers"),
    "matrix": (list[list[float]], "a list of rows of numbers"),
}


class Calculation(Settings):
    """A planning formula, evaluated once or over a grid."""

    formula: str
    """Its name, from `fourfold methods`."""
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
    def chosen(self) -> Formula:
        return registry.formulas()[self.formula]

    @cached_property
    def fixed(self) -> dict[str, Any]:
        return {name: self._read(name, value, "given") for name, value in self.given.items()}

    @cached_property
    def varying(self) -> list[dict[str, Any]]:
        """The other arguments of each row."""
        listed = [
            {name: self._read(name, value, "scenarios", position) for name, value in scenario.items()}
            for position, scenario in enumerate(self.scenarios)
        ]
        axes = [[self._read(name, value, "grid") for value in values] for name, values in self._axes.items()]
        points = [dict(zip(self.grid, point, strict=True)) for point in product(*axes)]
        return [scenario | point for scenario in listed or [{}] for point in points]

    @cached_property
    def _axes(self) -> dict[str, list[Any]]:
        return {
            name: [value for position, item in enumerate(items) for value in spelled_out(name, item, position)]
            for name, items in self.grid.items()
        }

    def _read(self, name: str, value: Any, *place: str | int) -> Any:
        kinds = self.chosen.required | self.chosen.optional
        if name not in kinds:
            raise SettingError(f'{self.formula} has no argument "{name}". {suggest(name, kinds)}', *place, name)
        try:
            return _adapter(kinds[name]).validate_python(value)
        except ValidationError:
            raise SettingError(f"give {_KINDS[kinds[name]][1]} here.", *place, name) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.formula not in (formulas := registry.formulas()):
            raise SettingError(f'"{self.formula}" is not a formula. {suggest(self.formula, formulas)}', "formula")
        if not 0 < (rows := prod(map(len, self._axes.values())) * max(len(self.scenarios), 1)) <= MOST_ROWS:
            raise SettingError(f"this has {rows:,} combinations. Give from 1 to {MOST_ROWS:,}.", "grid")
        for position, scenario in enumerate(self.scenarios):
            if scenario.keys() != self.scenarios[0].keys():
                raise SettingError("give every scenario the same arguments as the first.", "scenarios", position)
        names = [*self.fixed, *self.grid, *(self.scenarios[0] if self.scenarios else ())]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise SettingError(f'"{twice}" is given in two places. Remove one.')
        if missing := [name for name in self.chosen.required if name not in {*self.fixed, *self.varying[0]}]:
            raise SettingError(f"{self.formula} also needs {', '.join(missing)}. Add that under given.", "formula")
        return self


@cache
def _adapter(kind: Argument) -> TypeAdapter[Any]:
    return TypeAdapter(_KINDS[kind][0], config=ConfigDict(allow_inf_nan=False))
