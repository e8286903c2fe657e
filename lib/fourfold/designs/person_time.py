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
from fourfold.simulation.parameter_values import as_tuple, is_list, length_mismatch, zip_obstacle, zip_parameters
from fourfold.stats._poissons import fit_difference

_CRUDE_LAYOUTS = layout.RATE_CONTRAST, layout.RATE_LEVELS, layout.RATE, layout.EXPECTED
_STRATIFIED_LAYOUTS = layout.RATE_STRATA, layout.RATE_BY_STRATUM
_TWO_GROUP_PARAMETERS = ("time1", "time2", "rate1", "rate2")
_LEVEL_PARAMETERS = ("times", "rates")
_LARGEST_MEAN = 10**14
"""The most events that a row may expect, which keeps every count within what the methods take."""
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

_as_typed_elementwise: Callable[..., Numbers] = np.frompyfunc(as_typed, 1, 1)


def _as_fractions(nested_lists: Any) -> Numbers:
    """Return nested lists of numbers as an array of the exact decimals that the user wrote."""
    return _as_typed_elementwise(np.array(nested_lists, dtype=object))


def _with_time_column(events: Numbers, time: Any) -> Numbers:
    """Return each row's events beside its time at risk, along a new last axis. Exact events get exact times."""
    time = _as_fractions(time) if events.dtype == object else np.asarray(time)
    return np.stack([events, np.broadcast_to(time, events.shape)], axis=-1)


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield the fit of a Poisson count to each row's observed events. A point is the rows' expected events.

    `counts` has each row's events and time along its last axis. A row with time but no events starts from ½, divided by
    the number of strata if there are any.
    """
    estimand = request.estimand
    shared_effect = estimand.shared_effect
    if shared_effect and counts.any():
        counts = counts[counts.any(axis=(1, 2))]  # Other groups' strata pad this one, and must not change its draws.
    events = counts[..., 0]
    time = counts[..., 1].astype(np.float64)

    def as_tables(points: Numbers) -> Numbers:
        """Return expected or drawn events as tables, with the observed times at risk."""
        return _with_time_column(points.reshape(len(points), *time.shape), time)

    def with_rate_ratio(rate_ratio: float | Floats, points: Floats) -> Floats:
        """Return the points with the first row's rate `rate_ratio` times the others', keeping each stratum's total."""
        is_first_row = np.arange(time.shape[-1]) == 0
        weights = time * np.where(is_first_row, rate_ratio, 1)
        shares = ratio_or_zero(weights, weights.sum(axis=-1, keepdims=True))
        return np.asarray(shares * points.sum(axis=-1, keepdims=True))

    def under_assumptions(points: Floats) -> Floats:
        """Return the points with the pooled rate ratio in every stratum, if the estimand takes them to share one."""
        if shared_effect is None:
            return points
        return with_rate_ratio(shared_effect.pooled(as_tables(points))[:, None, None], points)

    def under_null(points: Floats) -> Floats:
        """Return the likeliest points at which the request's null hypothesis holds."""
        null_value = request.null_value
        if null_value is None:  # A bare test: that the strata share a rate ratio, or that the rows share a rate.
            return under_assumptions(points) if shared_effect else with_rate_ratio(1, points)
        if not estimand.layout.compares:  # The null value is itself a rate.
            return np.broadcast_to(null_value * time, points.shape)
        if estimand.scale == "ratio":
            return with_rate_ratio(null_value, points)
        rates = fit_difference(points[:, 0], time[0], points[:, 1], time[1], null_value)
        return np.stack(rates, axis=-1) * time

    stratum_count = len(counts) if estimand.layout.stratified else 1
    start = np.atleast_1d(np.where((events == 0) & (time > 0), 0.5 / stratum_count, events))
    yield Fit(
        start,
        free=(),  # No total is fixed.
        under_null=under_null,
        under_assumptions=under_assumptions,
        true_counts=as_tables,
        batch=lambda drawn: Batch(as_tables(drawn)),
        # Each stratum of a standardized rate counts for itself, so their events do not move together.
        stratified=shared_effect is not None,
    )


def _as_tables(events: Numbers, options: Options) -> list[Tables]:
    """Return a batch of events as one exposure's tables, with the times at risk from the option `time`."""
    return [Tables.numbered(_with_time_column(events, options["time"]))]


def _poisson_model(
    model_id: str,
    sampling: str,
    parameters: dict[str, Kind],
    times_and_rates: Callable[[Parameters], Any],
    lists_obstacle: Callable[[Parameters], str | None] = lambda _: None,
) -> SamplingModel:
    """Return the model in which each row's events are a Poisson count, whose mean is its time times its rate.

    `times_and_rates` gives a scenario's pair of those for each row, in a list for each stratum if there are strata.
    `lists_obstacle` says why a scenario's lists do not fit together.
    """

    def means(scenario: Parameters) -> Floats:
        """Return each row's expected events as floats."""
        return np.asarray(np.prod(times_and_rates(scenario), axis=-1))

    def expected(scenario: Parameters) -> Any:
        """Return each row's expected events as exact fractions."""
        return _as_fractions(times_and_rates(scenario)).prod(axis=-1).tolist()

    def obstacle(scenario: Parameters) -> str | None:
        """Return why the scenario's lists do not fit together or it expects too many events, or else None."""
        reason = lists_obstacle(scenario)
        if reason:
            return reason
        if means(scenario).max() > _LARGEST_MEAN:
            return f"at most {_LARGEST_MEAN:,} events can be expected"
        return None

    def form(scenario: Parameters) -> Form:
        """Return the form of the scenario's tables, which is stratified if its rows are nested in strata."""
        shape = means(scenario).shape
        layouts = _STRATIFIED_LAYOUTS if len(shape) > 1 else _CRUDE_LAYOUTS
        return Form(layouts, rows=shape[-1], options=("time",))

    def options(scenario: Parameters) -> Options:
        """Return the rows' times at risk, and any standard population."""
        supplied = {"time": np.array(times_and_rates(scenario), dtype=float)[..., 0].tolist()}
        if "standard" in scenario:
            supplied["standard"] = list(scenario["standard"])
        return supplied

    return SamplingModel(
        id=model_id,
        sampling=sampling,
        parameters=parameters,
        expected=expected,
        distribution=lambda scenario: Poissons.of(means(scenario)),
        obstacle=obstacle,
        form=form,
        options=options,
        as_tables=_as_tables,
        fits=dict.fromkeys((*_CRUDE_LAYOUTS, *_STRATIFIED_LAYOUTS), _fit),
        effects=_EFFECTS if _EFFECTS.derived in parameters else None,
        wording=_WORDING,
    )


def _two_groups(scenario: Parameters) -> list[tuple[float, float]]:
    """Return the time and the rate of the exposed, and of the unexposed."""
    return [(scenario["time1"], scenario["rate1"]), (scenario["time2"], scenario["rate2"])]


_TWO_GROUPS = _poisson_model(
    "person_time", "poisson", {"time1": "time", "time2": "time", "rate1": "ratio", "rate2": "ratio"}, _two_groups
)
"""The model with events at rate1 over time1 among the exposed, and at rate2 over time2 among the unexposed."""


def _levels(scenario: Parameters) -> list[tuple[Any, ...]]:
    """Return the time and the rate at each level of exposure."""
    return zip_parameters(scenario, _LEVEL_PARAMETERS)


def _levels_obstacle(scenario: Parameters) -> str | None:
    """Return a message if the times and the rates are lists of different lengths, and else None."""
    lists = {name: scenario[name] for name in _LEVEL_PARAMETERS if is_list(scenario[name])}
    return length_mismatch(lists, "levels")


_SEVERAL_LEVELS = replace(
    _poisson_model("person_time_levels", "poisson", {"times": "times", "rates": "ratios"}, _levels, _levels_obstacle),
    chosen_by=frozenset(_LEVEL_PARAMETERS),
)
"""The model with a time and a rate for one group, or at each level of exposure with the reference last."""


def _strata(scenario: Parameters) -> list[list[tuple[float, float]]]:
    """Return, for each stratum, the time and the rate of the exposed and of the unexposed."""
    by_stratum = zip_parameters(scenario, _TWO_GROUP_PARAMETERS)
    return [[(time1, rate1), (time2, rate2)] for time1, time2, rate1, rate2 in by_stratum]


def _strata_obstacle(scenario: Parameters) -> str | None:
    """Return why the scenario is not two or more strata that match any standard population, or else None."""
    reason = zip_obstacle(scenario, _TWO_GROUP_PARAMETERS, "strata")
    if reason or "standard" not in scenario:
        return reason
    standard = as_tuple(scenario["standard"])
    if not any(standard):
        return "the standard population is empty"
    return length_mismatch({"standard": standard, "the rest": _strata(scenario)}, "strata")


_WITHIN_STRATA = replace(
    _poisson_model(
        "person_time_strata",
        "stratified",
        {"time1": "times", "time2": "times", "rate1": "ratios", "rate2": "ratios"},
        _strata,
        _strata_obstacle,
    ),
    optional={"standard": "ratios"},
)
"""The model with two groups within each of several strata, which may have their sizes in a standard population."""


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table as it is, or raise if its rows are not events and time, or are too many."""
    if shape[-1] != 2:
        raise SettingError("Type each row as its events and its time, such as [[41, 28010], [15, 19017]].", "table")
    if shape[-2] > MOST_LEVELS:
        raise SettingError(f"A table has at most {MOST_LEVELS} rows. Merge some levels.", "table")
    return table


DESIGN = Design(
    "person_time",
    Text("person-time cohort"),
    (*_CRUDE_LAYOUTS, *_STRATIFIED_LAYOUTS),
    (_TWO_GROUPS, _SEVERAL_LEVELS, _WITHIN_STRATA),
    roles=("time", "exposures"),
    read_typed=_read_typed,
    cell_order="the exposed group's events and time, then the unexposed group's",
    column_labels=("events", "person-time"),
)
