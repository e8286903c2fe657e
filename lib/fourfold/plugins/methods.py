"""`@fourfold.method`: a user's function as a method of one of the estimands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from typing import Any, Literal, TypeVar

import numpy as np

from fourfold.core import needs, registry
from fourfold.core.arrangement import Batch
from fourfold.core.estimand import Estimand, Options
from fourfold.core.layout import MATCHED
from fourfold.core.method import Method, public_function
from fourfold.core.result import NotedResult
from fourfold.core.text import Text
from fourfold.errors import suggest
from fourfold.plugins import data_files, declared
from fourfold.plugins.calling import CheckedFunction
from fourfold.plugins.faults import PluginError, defined_at
from fourfold.stats._arguments import is_number
from fourfold.stats._counts import checked_with_largest
from fourfold.stats._dispatch import Family

Function = TypeVar("Function", bound=Callable[..., Any])

_MICROSECONDS_IN_A_BATCH = 0.2
_MICROSECONDS_ALONE = 20.0
_OPTIONS_FOR_ANY_METHOD = ("level", "alternative", "null_value", "seed")

_LEAST_UNDECLARED_SECONDS = 1e-3
"""Less than this on a trial table may be only the fixed time of a call."""

_TRIAL_TABLES = 5
_TRIAL_AXIS_LENGTH = 3
"""The number of levels or strata in a trial table, where the layout allows any number."""
_TRIAL_OPTIONS = {"standard": [1.0] * _TRIAL_AXIS_LENGTH, "standardized_incidence_ratio": 2.0}
"""Trial values of the options that have no default."""


@dataclass(frozen=True, eq=False, kw_only=True)
class UserMethod(Method):
    """A method that a user declared. It holds its function, where a built-in method holds a name to import."""

    checked_function: CheckedFunction
    defaults: Options
    """The values of the options that the function names without a default of its own."""

    @property
    def modules(self) -> tuple[str, ...]:
        """The modules that applying the method needs, which a step's key must cover."""
        return __name__, f"fourfold.stats.{self.estimand.family}", *self._plugin_modules

    @property
    def text_modules(self) -> tuple[str, ...]:
        """The modules that declare the method and its estimand, which the report's steps must cover."""
        return *super().text_modules, *self._plugin_modules

    @property
    def _plugin_modules(self) -> tuple[str, ...]:
        """The plug-in that declared the method, by its name among a step's modules. A notebook's method has none."""
        return (self.source,) if self.source else ()

    def load(self) -> Callable[..., Any]:
        """Return the user's function, wrapped to be called as a built-in method's is."""
        return self.checked_function

    def apply(self, batch: Batch, offered: Options) -> NotedResult:
        """Return the method's result on a batch, with the checks of counts and options that a built-in method gets."""
        layout = self.estimand.layout
        options = {**self.defaults, **self.accepted({**offered, **batch.arrays})}
        level = options.pop("level", 0.95)
        check_counts = checked_with_largest
        if "time" in layout.row_meaning.cell_kinds:
            from fourfold.stats.rates._table import checked_events_and_time as check_counts
        adds_halves_itself = "add_half" in self.checked_function.parameters
        family = Family([self], layout.shape, methods_add_half=adds_halves_itself, check=check_counts)
        return family.run(self.estimand.name, batch.counts, self.name, level, **options)


def trial_seconds(method: Method) -> float:
    """Return the time that a user's method took on a small table when it was declared, or 0 for a built-in method.

    This comes from a clock, so it may size jobs but must never affect a result.
    """
    return method.checked_function.pace.seconds_per_table if isinstance(method, UserMethod) else 0


def undeclared_seconds(method: Method) -> float:
    """Return how much longer than its `cost` a user's method took on a trial table, or 0 unless it is slow."""
    excess = trial_seconds(method) - method.cost / 1e6
    return excess if excess > _LEAST_UNDECLARED_SECONDS else 0


def method(
    estimand: str,
    *,
    title: str = "",
    reference: str = "",
    batch: bool = True,
    cost: float | None = None,
    reads: data_files.Reads = (),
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
      exact sums and Monte Carlo. Jobs are sized by its measured time.
    - `reads` lists the data files that the function or its module reads, by their paths from that module's folder. An
      edit to one then reruns the method, and an export holds them.

    >>> @method("two_by_two.risk_difference", title="An interval of fixed width")
    ... def fixed(counts, level):
    ...     risks = counts[..., 0] / counts.sum(axis=-1)
    ...     difference = risks[:, 0] - risks[:, 1]
    ...     return {"estimate": difference, "lower": difference - 0.1, "upper": difference + 0.1}
    """
    if not isinstance(estimand, str):
        raise PluginError('Name the estimand, as in @fourfold.method("two_by_two.risk_difference").')

    def declare(function: Function) -> Function:
        """Check the function, record it as a method, and return it unchanged."""
        location = defined_at(function)
        name = getattr(function, "__name__", "")
        built_in = _built_in_methods(estimand, location)
        if not name.isidentifier() or any(other.name == name for other in built_in):
            raise PluginError(f'{location}: "{name}" cannot name a new method of {estimand}. Rename the function.')
        if cost is not None and not (is_number(cost) and cost > 0):
            raise PluginError(f"{location}: cost is {cost!r}. Give the microseconds that one table takes.")
        data_files.declare(reads, location)

        target = built_in[0].estimand
        parameters = tuple(signature(function).parameters)[1:]
        checked_function = CheckedFunction(function, f"{target.name}.{name}", target, batch, parameters)
        references = [str(reference)] if reference else []
        default_cost = _MICROSECONDS_IN_A_BATCH if batch else _MICROSECONDS_ALONE
        user_method = UserMethod(
            target,
            name,
            function="",
            text=Text(str(title or name), *references),
            options=_accepted_options(checked_function, built_in),
            cost=cost or default_cost,
            needs=(needs.PAIRS,) if target.layout is MATCHED else (),
            source=declared.source(),
            from_plugin=True,
            checked_function=checked_function,
            defaults=_option_defaults(function, target, location),
        )
        declared.add(function, _with_outputs_found_by_trial(user_method, location))
        return function

    return declare


def _built_in_methods(full_name: str, location: str) -> list[Method]:
    """Return the built-in methods of the estimand `family.estimand`, and raise at `location` if there is no such."""
    family, _, name = full_name.partition(".")
    if family in registry.FAMILIES:
        methods = [built_in for built_in in registry.built_in(family) if built_in.estimand.name == name]
        if methods:
            return methods
    raise PluginError(f'{location}: "{full_name}" is not a family and an estimand. {_suggest_estimand(full_name)}')


def _suggest_estimand(wrong_name: str) -> str:
    """Return a sentence that offers the `family.estimand` that a wrong name may stand for."""
    estimands = [built_in.estimand for family in registry.FAMILIES for built_in in registry.built_in(family)]
    namesakes = [estimand for estimand in estimands if estimand.name == wrong_name]
    if namesakes:
        # Only the family was left out. No name is near "", so every family that has the estimand is listed.
        return suggest("", [f"{estimand.family}.{estimand.name}" for estimand in namesakes])
    return suggest(wrong_name, [f"{estimand.family}.{estimand.name}" for estimand in estimands])


def _accepted_options(function: CheckedFunction, built_in: Sequence[Method]) -> tuple[str, ...]:
    """Return the options that a user's method accepts besides `level`, given its estimand's built-in methods.

    These are the function's parameters, and `add_half` where Fourfold can add the halves for it.
    """
    options = [name for name in function.parameters if name != "level"]
    # Halves are added only where no table is padded, and only to counts that are held as floats.
    can_add_halves = function.batched and function.estimand.layout.is_fixed
    if can_add_halves and "add_half" not in options and any("add_half" in other.options for other in built_in):
        options.append("add_half")
    return tuple(options)


def _option_defaults(function: Callable[..., Any], estimand: Estimand, location: str) -> Options:
    """Return defaults, from the estimand's public function, for the options that a user's function has none for.

    The public function is the one in `fourfold.stats`, such as `two_by_two.risk_ratio`. A `seed` that has no default
    there gets 0. Raise at `location` if the user's function takes no counts, has `*args` or `**kwargs`, or needs an
    argument that Fourfold cannot give.
    """
    public_parameters = signature(public_function(estimand.family, estimand.name)).parameters
    parameters = list(signature(function).parameters.values())
    variadic = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    if not parameters or any(parameter.kind in variadic for parameter in parameters):
        raise PluginError(f"{location}: a method takes the counts, and then each of its options by name.")
    defaults = {}
    for parameter in parameters[1:]:
        if parameter.default is not Parameter.empty:
            continue
        name = parameter.name
        if name not in _OPTIONS_FOR_ANY_METHOD and name not in public_parameters:
            raise PluginError(f'{location}: Fourfold has no "{name}" to give. Give that argument a default.')
        if name in public_parameters and public_parameters[name].default is not Parameter.empty:
            defaults[name] = public_parameters[name].default
        elif name == "seed":
            defaults[name] = 0
    return defaults


def _with_outputs_found_by_trial(method: UserMethod, location: str) -> UserMethod:
    """Try a method on a few constructed tables, and return it marked as giving an interval, a test or a standard error.

    This is also the first check of the method. Raise at `location` if what it gives does not suit its estimand.
    """
    estimand = method.estimand
    shape = [length if isinstance(length, int) else _TRIAL_AXIS_LENGTH for length in estimand.layout.shape]
    tables = np.random.default_rng(0).integers(8, 20, (_TRIAL_TABLES, *shape))
    result = method.apply(Batch(tables), _TRIAL_OPTIONS)

    gives_interval = _has_a_number(result.lower)
    gives_test = _has_a_number(result.p_value)
    if gives_interval != _has_a_number(result.upper) or not (gives_interval or gives_test):
        raise PluginError(f"{location}: {method.id} must give both lower and upper, or a p_value, or all three.")
    if estimand.is_test and gives_interval:
        raise PluginError(f"{location}: {estimand.name} is a test, so {method.id} can give no limits.")
    if gives_interval and "level" not in method.checked_function.parameters:
        raise PluginError(f"{location}: {method.id} gives limits, so it must take their level. Add the argument level.")

    std_error_scale: Literal["log", "natural"] | None = None
    if _has_a_number(result.std_error):
        std_error_scale = "log" if estimand.scale == "ratio" else "natural"
    return replace(method, interval=gives_interval, test=gives_test, std_error_scale=std_error_scale)


def _has_a_number(field: Any) -> bool:
    """Return whether a field of a result is other than NaN for any table."""
    return not np.isnan(field).all()
