"""Call a user's sampling functions, check the counts that they give, and offer the draws as a distribution."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from inspect import signature
from math import inf, isfinite
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fourfold.core.arithmetic import Numbers, as_typed
from fourfold.core.design import Design
from fourfold.core.layout import Layout
from fourfold.core.sampling import TAIL, Counts, Floats, Form, Parameters
from fourfold.errors import InputError
from fourfold.plugins import faults, loading
from fourfold.plugins.faults import PluginError
from fourfold.simulation.enumeration import chunk_sizes
from fourfold.simulation.grid import describe
from fourfold.simulation.parameter_values import is_list
from fourfold.stats._counts import checked_counts

_TRIAL_DRAWS = 16
"""The number of tables that are drawn twice from one seed, to check that the draws can be repeated."""


@dataclass(frozen=True, eq=False)
class Sampler:
    """The two functions of a user's sampling model, with checks of what they return."""

    design: Design
    draw: Callable[..., Any]
    """The function that takes a generator, a number of tables and the parameters, and returns that many tables."""
    expected: Callable[..., Any]
    """The function that takes the parameters, and returns one table of expected counts."""
    defaults: Mapping[str, Any]
    """The defaults of the parameters that a scenario may leave out."""

    def expected_counts(self, scenario: Parameters) -> Numbers:
        """Return a scenario's table of expected counts, in exact fractions."""
        return _cached_expected_counts(self, tuple(_with_tuples(scenario).items()))

    def form(self, scenario: Parameters) -> Form:
        """Return the layouts and the number of rows of a scenario's tables, and raise if no layout has their shape."""
        shape = self.expected_counts(scenario).shape
        layouts = tuple(layout for layout in self.design.layouts if _can_arrange(layout, shape))
        if not layouts:
            complaint = f"returned shape {shape}, which no table of {self.design.name} has."
            raise _error(self.expected, scenario, complaint)
        rows = shape[-2] if len(shape) > 1 else 1
        return Form(layouts, rows)

    def draw_tables(self, generator: np.random.Generator, count: int, scenario: Parameters) -> Counts:
        """Draw `count` tables for a scenario, and raise unless they are valid and shaped as the expected counts are."""
        table_shape = self.expected_counts(scenario).shape
        shape = (count, *table_shape)
        drawn = np.asarray(self.call(self.draw, scenario, generator, count))
        if drawn.shape != shape:
            raise _error(self.draw, scenario, f"returned shape {drawn.shape}, where it must have shape {shape}.")
        try:
            if "time" in self.design.row_meaning.cell_kinds:
                from fourfold.stats.rates._table import checked_events_and_time

                return checked_events_and_time(drawn, table_shape)[0]  # type: ignore[return-value]
            return checked_counts(drawn, table_shape).astype(np.int64)
        except InputError as error:
            raise _error(self.draw, scenario, f"drew a table that cannot be used: {error}") from None

    def call(self, function: Callable[..., Any], scenario: Parameters, *leading: Any, exact: bool = False) -> Any:
        """Call one of the user's functions with the `leading` arguments, and then the parameters that it names.

        With `exact`, numbers that are not whole are given as fractions. Any exception becomes a `PluginError`.
        """
        names = list(signature(function).parameters)[len(leading) :]
        values = dict(self.defaults)
        for name in names:
            if name in scenario:
                values[name] = _as_argument(scenario[name], exact=exact)
        try:
            returned = function(*leading, **{name: values[name] for name in names})
        except (Exception, SystemExit) as error:
            complaint = f"raised {faults.describe_error(error)}"
            raise _error(function, scenario, complaint, faults.raised_at(error, function)) from None
        loading.check_after_call(function)
        return returned


def _error(function: Callable[..., Any], scenario: Parameters, complaint: str, location: str = "") -> PluginError:
    """Return the error for what a user's function did in a scenario. `location` defaults to its definition."""
    location = location or faults.defined_at(function)
    values = describe(_with_tuples(scenario))
    return PluginError(f"{location}: {function.__name__} {complaint} The scenario is {values}.")


@lru_cache(maxsize=256)
def _cached_expected_counts(sampler: Sampler, scenario_items: tuple[tuple[str, Any], ...]) -> Numbers:
    """Return a scenario's expected counts as fractions, and raise unless they are a table of numbers, 0 or more.

    `scenario_items` are the scenario's (name, value) pairs. The user's function is tried on fractions first, so that a
    limit of exactly 3 covers 0.3/0.1. If that raises, it is called again with floats.
    """
    scenario = dict(scenario_items)
    try:
        returned = sampler.call(sampler.expected, scenario, exact=True)
    except PluginError:
        returned = sampler.call(sampler.expected, scenario)
    try:
        table = np.array(returned, dtype=object)
        cells = [cell if isinstance(cell, Fraction) else as_typed(float(cell)) for cell in table.flat]
    except (TypeError, ValueError):
        cells = []
    if not cells or min(cells) < 0:
        raise _error(sampler.expected, scenario, f"returned {returned!r}, which is no table of numbers, 0 or more.")
    return np.array(cells, dtype=object).reshape(table.shape)


def _as_argument(value: Any, *, exact: bool) -> Any:
    """Return a parameter's value for a user's function. A whole number is an int, so that it can be a size.

    Another number is a float or, with `exact`, the fraction of the decimal that was typed. A list is converted value by
    value.
    """
    if is_list(value):
        return [_as_argument(part, exact=exact) for part in value]
    if isfinite(value) and value == int(value):
        return int(value)
    return as_typed(value) if exact else float(value)


def _with_tuples(scenario: Parameters) -> dict[str, Any]:
    """Return a scenario with tuples in place of its lists, so that its values can be hashed and described."""
    return {name: _lists_to_tuples(value) for name, value in scenario.items()}


def _lists_to_tuples(value: Any) -> Any:
    """Return nested lists as nested tuples, and any other value unchanged."""
    if is_list(value):
        return tuple(_lists_to_tuples(part) for part in value)
    return value


def _can_arrange(layout: Layout, shape: tuple[int, ...]) -> bool:
    """Return whether one table of this shape can be arranged in a layout. A third axis is always taken for strata."""
    needs_two_exposures = layout.is_crossed or (layout.joint and layout.table_per_contrast)
    has_strata = len(shape) == 3
    if needs_two_exposures or len(shape) > 3 or layout.stratified != has_strata:
        return False
    if len(shape) == 1:
        return layout.shape == shape
    if layout.table_per_contrast or layout.joint:
        # Such a layout is cut from any number of rows. Of a table's single rows, only rates are studied.
        if layout.by_row and layout.row_meaning.denominator != "time":
            return False
        return shape[-1] == 2
    return _matches_pattern(shape, layout.shape)


def _matches_pattern(shape: tuple[int, ...], pattern: tuple[int | str, ...]) -> bool:
    """Return whether a shape fits a layout's pattern, in which a name stands for the same length wherever it is.

    For example, (3, 3) fits ("levels", "levels"), and (3, 2) does not.
    """
    if len(shape) != len(pattern):
        return False
    named_lengths: dict[str, int] = {}
    for length, wanted in zip(shape, pattern, strict=True):
        wanted_length = named_lengths.setdefault(wanted, length) if isinstance(wanted, str) else wanted
        if length != wanted_length:
            return False
    return True


class SampledDistribution(NamedTuple):
    """The distribution of a user's tables in one scenario. It can be sampled, but its tables cannot be listed."""

    sampler: Sampler
    scenario: Parameters

    @property
    def space(self) -> Hashable:
        """The identity of the sample space, which all the scenarios of one sampler share."""
        return self.sampler

    @property
    def key_count(self) -> int:
        """A number of possible tables that is too large for each to have a key, so that the engine calls `sample`."""
        return 2**63

    def support_size(self, tail: float = TAIL) -> float:
        """Return the number of tables in an exact sum, which is infinite so that no exact sum is tried."""
        return inf

    def likely_table_count(self) -> float:
        """Return the number of tables that hold most of the probability, which is unknown and so taken as infinite."""
        return inf

    def mean(self) -> Floats:
        """Return the table of expected counts, as floats."""
        return self.sampler.expected_counts(self.scenario).astype(np.float64)

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """Return `size` random tables, in batches. Raise if the user's function does not repeat its draws."""
        first_trial = next(self._draw_batches(seed, _TRIAL_DRAWS))
        second_trial = next(self._draw_batches(seed, _TRIAL_DRAWS))
        if not np.array_equal(first_trial, second_trial):
            raise _error(self.sampler.draw, self.scenario, "drew other tables from the same seed. Use only rng.")
        return self._draw_batches(seed, size)

    def _draw_batches(self, seed: np.random.SeedSequence, count: int) -> Iterator[Counts]:
        """Yield `count` tables in batches of bounded memory, from a new generator that starts at `seed`."""
        generator = np.random.Generator(np.random.PCG64(seed))
        for batch_size in chunk_sizes(count, self.mean().size):
            yield self.sampler.draw_tables(generator, batch_size, self.scenario)

    def as_two_independent_counts(self) -> None:
        """Return None, since the tables are not known to be two independent counts that could be swept."""
        return None

    def support(self, tail: float = TAIL) -> NoReturn:
        """Raise, since the possible tables cannot be listed."""
        raise TypeError("its tables cannot be listed")

    def draw(self, seed: np.random.SeedSequence, size: int) -> NoReturn:
        """Raise, since the tables have no keys to draw. `sample` gives the tables themselves."""
        raise TypeError("its tables have no keys")

    def tables(self, keys: Any) -> NoReturn:
        """Raise, since the tables have no keys to be looked up by."""
        raise TypeError("its tables have no keys")
