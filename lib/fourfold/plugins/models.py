"""`@fourfold.sampling`: a user's way of drawing tables as a sampling model of one of the designs."""

from collections.abc import Callable
from functools import partial
from inspect import Parameter, signature
from typing import Any, TypeVar

from fourfold.core import registry
from fourfold.core.design import Design
from fourfold.core.sampling import Kind, SamplingModel, one_exposure
from fourfold.errors import InputError
from fourfold.plugins import data_files, declared
from fourfold.plugins.faults import PluginError, defined_at
from fourfold.plugins.sampler import SampledDistribution, Sampler
from fourfold.simulation.grid import OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_RESULT_COLUMNS = ("label", "contrast", "estimand", "method", "measure", "value", "mcse", "engine", "replicates")
_RESERVED_NAMES = (*_RESULT_COLUMNS, *OPTIONS)
"""The names that no parameter may have, since a study's results have other columns with these names."""
_LIST_KINDS: dict[Kind, Kind] = {"size": "sizes", "sizes": "sizes", "time": "times", "probability": "probabilities"}
"""For the kind of a design's own parameter, the kind of a user's parameter of that name, which may also be a list."""


def sampling(
    design: str, *, expected: Callable[..., Any], reads: data_files.Reads = ()
) -> Callable[[Function], Function]:
    """Declare a function as a way of sampling a design, such as `"cohort"`, under its own name.

    The function takes a NumPy generator, a number of tables and a scenario's parameters, and returns that many tables.
    `expected` takes the same parameters and gives one table of expected counts, from which every true value follows.
    A sample size is sought for a parameter named `n`, or as one of the design's own sizes is.
    `reads` lists the data files that the functions read, as for `fourfold.method`.

    >>> def expected(n, p1, p2):
    ...     return [[n * p1, n * (1 - p1)], [n * p2, n * (1 - p2)]]
    >>> @sampling("cohort", expected=expected)
    ... def twins(rng, size, n, p1, p2):
    ...     events = 2 * rng.binomial(n // 2, [p1, p2], (size, 2))
    ...     return np.stack([events, n - events], axis=-1)
    """

    def declare(function: Function) -> Function:
        """Check the function, record it as a sampling model, and return it unchanged."""
        location = defined_at(function)
        name = getattr(function, "__name__", "")
        try:
            sampled_design = registry.design(design if isinstance(design, str) else "")
        except InputError as error:
            raise PluginError(f"{location}: {error}") from None
        if not name.isidentifier() or any(model.sampling == name for model in sampled_design.models):
            raise PluginError(f'{location}: "{name}" cannot name a new sampling of {design}. Rename the function.')
        _check_parameters(function, expected, location)
        data_files.declare(reads, location)
        declared.add(function, _sampling_model(sampled_design, function, expected))
        return function

    return declare


def _scenario_parameters(draw: Callable[..., Any]) -> list[Parameter]:
    """Return the parameters of a user's sampling function that follow the generator and the number of tables."""
    return list(signature(draw).parameters.values())[2:]


def _check_parameters(draw: Callable[..., Any], expected: Callable[..., Any], location: str) -> None:
    """Raise `PluginError` at `location` unless a user's two sampling functions have suitable parameters.

    After the generator and the number of tables, `draw` must take at least one, and all those that `expected` takes.
    None may have the name of an option or of a column of a study's results.
    """
    names = {parameter.name for parameter in _scenario_parameters(draw)}
    if not names or names.intersection(_RESERVED_NAMES) or not names.issuperset(signature(expected).parameters):
        raise PluginError(
            f"{location}: a sampling takes a generator, a size, and then the scenario's parameters, among which are "
            f"those of `expected`. None may be named {', '.join(_RESERVED_NAMES)}."
        )


def _sampling_model(design: Design, draw: Callable[..., Any], expected: Callable[..., Any]) -> SamplingModel:
    """Return the design's sampling model that draws its tables with `draw`, and has that function's name."""
    required: dict[str, Kind] = {}
    optional: dict[str, Kind] = {}
    defaults = {}
    for parameter in _scenario_parameters(draw):
        if parameter.default is Parameter.empty:
            required[parameter.name] = _parameter_kind(design, parameter.name)
        else:
            optional[parameter.name] = _parameter_kind(design, parameter.name)
            defaults[parameter.name] = parameter.default
    sizes = [name for name, kind in required.items() if kind in ("sizes", "times")]
    sampler = Sampler(design, draw, expected, defaults)
    plugin = declared.source()
    return SamplingModel(
        f"{design.name}.{draw.__name__}",
        draw.__name__,
        required,
        sampler.expected_counts,
        partial(SampledDistribution, sampler),
        form=sampler.form,
        optional=optional,
        as_tables=design.models[0].as_tables if "set" in design.roles else one_exposure,
        allows_size_search=len(sizes) in (1, 2),
        plugin_design_name=design.name,
        modules=(__name__, plugin) if plugin else (__name__,),
    )


def _parameter_kind(design: Design, name: str) -> Kind:
    """Return the kind of value that a parameter of a user's sampling model may have, judging by its name.

    `n` takes sizes. The name of a size, a time or a single probability in the design's first model takes that too, or a
    list of them. Any other name takes any numbers.
    """
    usual_kinds: dict[str, Kind] = {"n": "size", **design.models[0].parameters}
    if name in usual_kinds:
        return _LIST_KINDS.get(usual_kinds[name], "numbers")
    return "numbers"
