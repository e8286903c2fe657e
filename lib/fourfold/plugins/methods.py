"""`@fourfold.method`: a user's function as a method of one of the estimands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any, TypeVar

import numpy as np

from fourfold.core import needs, registry
from fourfold.core.arrangement import Batch
from fourfold.core.estimand import Estimand, Options
from fourfold.core.layout import MATCHED
from fourfold.core.method import Method, public_function
from fourfold.core.result import NotedResult
from fourfold.core.text import Text
from fourfold.errors import suggest
from fourfold.plugins import declared
from fourfold.plugins.calling import Call
from fourfold.plugins.faults import PluginError, defined_at
from fourfold.stats._arguments import is_number
from fourfold.stats._counts import checked_with_largest
from fourfold.stats._dispatch import Family

Function = TypeVar("Function", bound=Callable[..., Any])

_COST_IN_BATCHES, _COST_ALONE = 0.2, 20.0
_TRIAL_TABLES, _TRIAL_LENGTH = 5, 3
_TRIAL_OPTIONS = {"standard": [1.0] * _TRIAL_LENGTH, "standardized_incidence_ratio": 2.0}
"""For those that have no default."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnMethod(Method):
    call: Call
    defaults: Options
    """For the options that the function names without a default of its own."""

    @property
    def modules(self) -> tuple[str, ...]:
        family = f"fourfold.stats.{self.estimand.family}"
        return __name__, family, *filter(None, [self.source])

    @property
    def text_modules(self) -> tuple[str, ...]:
        return *super().text_modules, *filter(None, [self.source])

    def load(self) -> Callable[..., Any]:
        return self.call

    def apply(self, batch: Batch, offered: Options) -> NotedResult:
        layout, options = self.estimand.layout, {**self.defaults, **self.accepted({**offered, **batch.arrays})}
        check = checked_with_largest
        if layout.timed:
            from fourfold.stats.rates._table import checked as check
        family = Family([self], layout.shape, own_add_half="add_half" in self.call.parameters, check=check)
        return family.run(self.estimand.name, batch.counts, self.name, options.pop("level", 0.95), **options)


def method(
    estimand: str, *, title: str = "", reference: str = "", batch: bool = True, cost: float | None = None
) -> Callable[[Function], Function]:
    """Declare a function as a method of an estimand, such as `"two_by_two.risk_difference"`, under its own name.

    The function takes counts, with the tables along the first axis, and returns a dict with any fields of a `Result`.
    It is also given those of `level`, `alternative`, `null_value` and the estimand's other options that it names. An
    interval must name `level`.
    A ratio's `std_error` is that of its logarithm. Limits are kept within the estimand's range. A matched method
    takes pairs only. Four tables of each batch are evaluated again on their own, and must agree to nine digits.

    - `title` and `reference` are for the report.
    - With `batch=False` it takes one table of integers at a time.
    - `cost` is its microseconds for a table, roughly: by default 0.2, or 20 with `batch=False`. It decides between
      exact sums and Monte Carlo.

    >>> @method("two_by_two.risk_difference", title="An interval of fixed width")
    ... def fixed(counts, level):
    ...     risks = counts[..., 0] / counts.sum(axis=-1)
    ...     difference = risks[:, 0] - risks[:, 1]
    ...     return {"estimate": difference, "lower": difference - 0.1, "upper": difference + 0.1}
    """
    if not isinstance(estimand, str):
        raise PluginError('Name the estimand, as in @fourfold.method("two_by_two.risk_difference").')

    def declare(function: Function) -> Function:
        where, name = defined_at(function), getattr(function, "__name__", "")
        siblings = _siblings(estimand, where)
        if not name.isidentifier() or name in (each.name for each in siblings):
            raise PluginError(f'{where}: "{name}" cannot name a new method of {estimand}. Rename the function.')
        if cost is not None and not (is_number(cost) and cost > 0):
            raise PluginError(f"{where}: cost is {cost!r}. Give the microseconds that one table takes.")
        own = siblings[0].estimand
        call = Call(function, f"{own.name}.{name}", own, batch, tuple(signature(function).parameters)[1:])
        # Halves are added only where no table is padded, and only to counts that are held as floats.
        halves = batch and own.layout.is_fixed and any("add_half" in each.options for each in siblings)
        made = OwnMethod(
            own,
            name,
            "",
            Text(str(title or name), *([str(reference)] if reference else [])),
            tuple(dict.fromkeys([*(each for each in call.parameters if each != "level"), *["add_half"] * halves])),
            cost=cost or (_COST_IN_BATCHES if batch else _COST_ALONE),
            needs=(needs.PAIRS,) if own.layout is MATCHED else (),
            source=declared.source(),
            is_own=True,
            call=call,
            defaults=_defaults(function, own, where),
        )
        declared.add(function, _tried(made, where))
        return function

    return declare


def _siblings(estimand: str, where: str) -> list[Method]:
    family, _, name = estimand.partition(".")
    known = registry.built_in(family) if family in registry.FAMILIES else ()
    if siblings := [each for each in known if each.estimand.name == name]:
        return siblings
    every = [each.estimand for family in registry.FAMILIES for each in registry.built_in(family)]
    alike = [each for each in every if each.name == estimand] or every
    hint = suggest(estimand if alike is every else "", (f"{each.family}.{each.name}" for each in alike))
    raise PluginError(f'{where}: "{estimand}" is not a family and an estimand. {hint}')


def _defaults(function: Callable[..., Any], estimand: Estimand, where: str) -> Options:
    """Those of the estimand's public function. Any other argument must have its own."""
    usual, found = signature(public_function(estimand.family, estimand.name)).parameters, {}
    parameters = list(signature(function).parameters.values())
    if not parameters or any(own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD) for own in parameters):
        raise PluginError(f"{where}: a method takes the counts, and then each of its options by name.")
    for own in parameters[1:]:
        if own.default is own.empty and own.name not in ("level", "alternative", "null_value", "seed", *usual):
            raise PluginError(f'{where}: Fourfold has no "{own.name}" to give. Give that argument a default.')
        if own.default is own.empty and own.name in usual and usual[own.name].default is not own.empty:
            found[own.name] = usual[own.name].default
        elif own.default is own.empty and own.name == "seed":
            found[own.name] = 0
    return found


def _tried(made: OwnMethod, where: str) -> OwnMethod:
    """With what it gives on a few constructed tables, which is also the first check of it."""
    layout = made.estimand.layout
    shape = [length if isinstance(length, int) else _TRIAL_LENGTH for length in layout.shape]
    tables = np.random.default_rng(0).integers(8, 20, (_TRIAL_TABLES, *shape))
    result = made.apply(Batch(tables), _TRIAL_OPTIONS)
    lower, upper, test, std_error = (
        bool(np.any(~np.isnan(getattr(result, name)))) for name in ("lower", "upper", "p_value", "std_error")
    )
    if lower != upper or not (lower or test):
        raise PluginError(f"{where}: {made.id} must give both lower and upper, or a p_value, or all three.")
    if made.estimand.is_test and lower:
        raise PluginError(f"{where}: {made.estimand.name} is a test, so {made.id} can give no limits.")
    if lower and "level" not in made.call.parameters:
        raise PluginError(f"{where}: {made.id} gives limits, so it must take their level. Add the argument level.")
    scale = "log" if made.estimand.scale == "ratio" else "natural"
    return replace(made, interval=lower, test=test, std_error_scale=scale if std_error else None)  # type: ignore[arg-type]
