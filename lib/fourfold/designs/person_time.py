"""A cohort that is followed for varying times: Poisson counts of events, each in a fixed time at risk.

A sampling model draws the events alone, and the times go to the methods' tables as an option.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design
from fourfold.core.effects import DIFFERENCE, RATIO, Effects
from fourfold.core.estimand import Options
from fourfold.core.sampling import Counts, Fit, Floats, Form, Kind, Parameters, Request, SamplingModel
from fourfold.core.tables import MOST_LEVELS, Tables
from fourfold.core.text import Text
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Poissons
from fourfold.simulation.fitting import ratio_or_zero
from fourfold.simulation.grid import is_list, listed, misfit, side_by_side, unequal
from fourfold.stats._poissons import fit_difference

_CRUDE = layout.RATE_CONTRAST, layout.RATE_LEVELS, layout.RATE, layout.EXPECTED
_STRATIFIED = layout.RATE_STRATA, layout.RATE_BY_STRATUM
_GROUPS, _LEVELS = ("time1", "time2", "rate1", "rate2"), ("times", "rates")
_LARGEST_MEAN = 10**14
"""Keeps every count within what the methods take."""
_as_typed: Callable[..., Numbers] = np.frompyfunc(as_typed, 1, 1)
_EFFECTS = Effects("rate1", "rate2", {"rate_ratio": RATIO, "rate_difference": DIFFERENCE})
_WORDING = {
    "time1": Text("Exposed person-time", noun="{value} units of exposed person-time"),
    "time2": Text("Unexposed person-time", noun="{value} units of unexposed person-time"),
    "times": Text("Person-time", noun="{value} units of person-time in each group"),
    "rate1": Text("Rate in the exposed", noun="a rate of {value} per unit of time in the exposed"),
    "rate2": Text("Rate in the unexposed", noun="a rate of {value} per unit of time in the unexposed"),
    "rates": Text("Rate", noun="a rate of {value} per unit of time"),
    "standard": Text("Standard population", noun="a standard population of {value}"),
}


def _beside(events: Numbers, time: Any) -> Numbers:
    time = _as_typed(np.array(time, dtype=object)) if events.dtype == object else np.asarray(time)
    return np.stack([events, np.broadcast_to(time, events.shape)], axis=-1)


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    """A point is the expected events in each row. No total is fixed."""
    estimand = request.estimand
    if estimand.shared_effect and counts.any():
        counts = counts[counts.any(axis=(1, 2))]  # Other groups' strata pad this one, and must not change its draws.
    events, time = counts[..., 0], counts[..., 1].astype(np.float64)

    def with_time(points: Numbers) -> Numbers:
        return _beside(points.reshape(len(points), *time.shape), time)

    def at_ratio(value: float | Floats, expected: Floats) -> Floats:
        """The first row's rate is `value` times that of the others, with which it shares the events."""
        odds = time * np.where(np.arange(time.shape[-1]) == 0, value, 1)
        return np.asarray(ratio_or_zero(odds, odds.sum(axis=-1, keepdims=True)) * expected.sum(axis=-1, keepdims=True))

    def pooled(expected: Floats) -> Floats:
        effect = estimand.shared_effect
        return at_ratio(effect.pooled(with_time(expected))[:, None, None], expected) if effect else expected

    def under_null(expected: Floats) -> Floats:
        value = request.null_value
        if value is None:
            return pooled(expected) if estimand.shared_effect else at_ratio(1, expected)
        if not estimand.layout.compares:
            return np.broadcast_to(value * time, expected.shape)
        if estimand.scale == "ratio":
            return at_ratio(value, expected)
        return np.stack(fit_difference(expected[:, 0], time[0], expected[:, 1], time[1], value), axis=-1) * time

    pseudo_count = 0.5 / (len(counts) if estimand.layout.stratified else 1)
    start = np.atleast_1d(np.where((events == 0) & (time > 0), pseudo_count, events))
    # Each stratum of a standardized rate counts for itself, so their events do not move together.
    together = estimand.shared_effect is not None
    yield Fit(start, (), under_null, pooled, with_time, lambda drawn: Batch(with_time(drawn)), stratified=together)


def _as_tables(events: Numbers, options: Options) -> list[Tables]:
    return [Tables.numbered(_beside(events, options["time"]))]


def _model(
    name: str,
    sampling: str,
    parameters: dict[str, Kind],
    cells: Callable[[Parameters], Any],
    obstacle: Callable[[Parameters], str | None] = lambda _: None,
) -> SamplingModel:
    """`cells` gives each row's time and rate, within any strata."""

    def means(scenario: Parameters) -> Floats:
        return np.asarray(np.prod(cells(scenario), axis=-1))

    def form(scenario: Parameters) -> Form:
        shape = means(scenario).shape
        return Form(_STRATIFIED if len(shape) > 1 else _CRUDE, shape[-1], options=("time",))

    def too_many(scenario: Parameters) -> str | None:
        return f"at most {_LARGEST_MEAN:,} events can be expected" if means(scenario).max() > _LARGEST_MEAN else None

    def options(scenario: Parameters) -> Options:
        standard = {"standard": list(scenario["standard"])} if "standard" in scenario else {}
        return {"time": np.array(cells(scenario), dtype=float)[..., 0].tolist(), **standard}

    return SamplingModel(
        name,
        sampling,
        parameters,
        lambda scenario: _as_typed(np.array(cells(scenario), dtype=object)).prod(axis=-1).tolist(),
        lambda scenario: Poissons.of(means(scenario)),
        lambda scenario: obstacle(scenario) or too_many(scenario),
        form,
        options=options,
        as_tables=_as_tables,
        fits=dict.fromkeys((*_CRUDE, *_STRATIFIED), _fit),
        effects=_EFFECTS if "rate1" in parameters else None,
        wording=_WORDING,
    )


def _two_groups(time1: float, time2: float, rate1: float, rate2: float) -> list[tuple[float, float]]:
    return [(time1, rate1), (time2, rate2)]


def _strata_obstacle(scenario: Parameters) -> str | None:
    if (reason := misfit(scenario, _GROUPS, "strata")) or "standard" not in scenario:
        return reason
    if not any(listed(scenario["standard"])):
        return "the standard population is empty"
    return unequal({"standard": listed(scenario["standard"]), "the rest": side_by_side(scenario, _GROUPS)}, "strata")


_TWO_GROUPS = _model(
    "person_time",
    "poisson",
    {"time1": "time", "time2": "time", "rate1": "ratio", "rate2": "ratio"},
    lambda scenario: _two_groups(*(scenario[name] for name in _GROUPS)),
)
"""Events at rate1 over time1 among the exposed, and at rate2 over time2 among the unexposed."""

_SEVERAL_LEVELS = replace(
    _model(
        "person_time_levels",
        "poisson",
        {"times": "times", "rates": "ratios"},
        lambda scenario: side_by_side(scenario, _LEVELS),
        lambda scenario: unequal({name: scenario[name] for name in _LEVELS if is_list(scenario[name])}, "levels"),
    ),
    chosen_by=frozenset(_LEVELS),
)
"""A time and a rate for one group, or at each level of exposure with the reference last."""

_WITHIN_STRATA = replace(
    _model(
        "person_time_strata",
        "stratified",
        {"time1": "times", "time2": "times", "rate1": "ratios", "rate2": "ratios"},
        lambda scenario: [_two_groups(*stratum) for stratum in side_by_side(scenario, _GROUPS)],
        _strata_obstacle,
    ),
    optional={"standard": "ratios"},
)
"""Two groups within each of several strata, which may have their sizes in a standard population."""


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    if shape[-1] != 2:
        raise SettingError("Type each row as its events and its time, such as [[41, 28010], [15, 19017]].", "table")
    if shape[-2] > MOST_LEVELS:
        raise SettingError(f"A table has at most {MOST_LEVELS} rows. Merge some levels.", "table")
    return table


DESIGN = Design(
    "person_time",
    Text("person-time cohort"),
    (*_CRUDE, *_STRATIFIED),
    (_TWO_GROUPS, _SEVERAL_LEVELS, _WITHIN_STRATA),
    roles=("time", "exposures"),
    read_typed=_read_typed,
    cell_order="the exposed group's events and time, then the unexposed group's",
    column_labels=("events", "person-time"),
)
