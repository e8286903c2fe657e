"""A question of sample size, and what a method achieves at any given size.

Throughout, a size `n` is that of the first group: its number of subjects, or its time at risk.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, nan
from typing import Any, NamedTuple

import numpy as np

from fourfold.core import registry
from fourfold.core.arithmetic import as_typed
from fourfold.core.method import Estimator, Method
from fourfold.core.sampling import Distribution, Floats, SamplingModel
from fourfold.simulation.equivalence import MARGINS_OPTION
from fourfold.simulation.measures import Sum, measures
from fourfold.simulation.study import simulate

_TIE = 1e-11
"""A margin by which a target that is met exactly is reached, despite rounding and the tail that a sum leaves out."""
_DEFAULT_MAX_N = 10**6
"""The largest size that is tried without a `max_n`. Where sizes are times, it is the number of expected events."""
_MOST_EVENTS = 10**8
"""The most expected events at any time that is tried, whatever `max_n` is."""
_MOST_TIME = 10**12
"""The longest time at risk that a group can have."""


class Performance(NamedTuple):
    """What a method achieves at one size."""

    value: float
    """The power, or the mean width."""
    mcse: float
    """The Monte Carlo standard error of `value`."""
    coverage: float
    """The coverage among the tables that get an interval."""
    coverage_overall: float
    """The coverage among all tables."""
    reached: bool
    """Whether the target is reached."""


@dataclass(frozen=True)
class Problem:
    """One method in one scenario, with the power or width that it must reach. The fields are a step's settings."""

    study: Mapping[str, Any]
    """The settings of a study's step, whose sizes are to be replaced."""
    sizes: list[str]
    """The names of the one or two parameters that are sought."""
    ratio: float
    """The second size over the first."""
    power: float | None
    width: float | None
    max_n: int | None
    engine: str
    replicates: int
    equivalence: list[float] | None = None
    """The lower and the upper margin, if the power is that of showing equivalence."""

    @cached_property
    def estimator(self) -> Estimator:
        """The method whose sample size is sought, with its contrast."""
        return registry.estimator(self.study["methods"][0])

    @property
    def method(self) -> Method:
        """The method whose sample size is sought."""
        return self.estimator.method

    @property
    def model(self) -> SamplingModel:
        """The scenario's sampling model."""
        return registry.sampling_model(self.study["model"])

    @property
    def level(self) -> float:
        """The interval's confidence level. For equivalence it is 2 × the stated level − 1, so that 0.95 gives 0.9."""
        level = self.study["options"]["level"]
        if self.equivalence:
            return float(2 * as_typed(level) - 1)
        return float(level)

    @cached_property
    def largest_size(self) -> int:
        """The largest size of the first group to try: `max_n`, or by default a million subjects.

        Where sizes are times, the default is the time in which a million events are expected. A time is also capped at
        10⁸ expected events, and at 10¹² units in either group.
        """
        if not self.model.sizes_are_times:
            return self.max_n or _DEFAULT_MAX_N
        if self.max_n:
            longest = min(self.max_n, self.time_for_events(_MOST_EVENTS))
        else:
            longest = self.time_for_events(_DEFAULT_MAX_N)
        return min(longest, int(_MOST_TIME / max(self.ratio, 1)))

    def time_for_events(self, events: int) -> int:
        """Return the first group's time at which about this many events are expected in all, whatever its unit."""
        events_per_time = float(self.distribution(1000).mean().sum()) / 1000
        return max(round(events / max(events_per_time, 1 / _MOST_TIME)), 1)

    def group_sizes(self, n: int) -> dict[str, int]:
        """Return the sought parameters by name: n for the first, and for any second `ratio` × n, rounded up."""
        second = ceil(as_typed(self.ratio) * n)
        return dict(zip(self.sizes, (n, second), strict=False))

    def parameters(self, n: int) -> dict[str, Any]:
        """Return all the scenario's parameters at size n."""
        parameters = dict(self.study["parameters"])
        sizes_are_times = self.model.sizes_are_times
        for name, size in self.group_sizes(n).items():
            # A study holds times as floats, and the seed tells 1.0 from 1.
            parameters[name] = float(size) if sizes_are_times else int(size)
        return parameters

    def options(self, n: int) -> dict[str, Any]:
        """Return the engine's options at size n. Those from the model may depend on it, as the times at risk do."""
        from_model = self.model.options(self.parameters(n))
        options = {name: from_model.get(name, value) for name, value in self.study["options"].items()}
        options["level"] = self.level
        if self.equivalence:
            options[MARGINS_OPTION] = self.equivalence
        return options

    def distribution(self, n: int) -> Distribution:
        """Return the distribution of the tables at size n."""
        return self.model.distribution(self.parameters(n))

    def least_expected_count(self, n: int) -> float:
        """Return the least expected count, at size n, of a cell that can be occupied."""
        counts = self.distribution(n).mean()
        return float(counts[counts > 0].min(initial=inf))

    def performance(self, n: int, replicates: int | None = None) -> Performance:
        """Return the power or the mean width at size n, with the coverage and whether the target is reached.

        They come from `replicates` drawn tables, or from an exact sum if that is None.
        """
        sums = self._simulate(n, replicates)
        exact = np.array([not replicates])
        all_measures = measures(sums[:, np.newaxis], exact, interval=True, test=True, std_error=False)
        by_name = {measure.name: measure for measure in all_measures}
        target = by_name["rejection_rate_overall" if self.power else "mean_width"]
        coverage = coverage_overall = nan
        if self.method.interval:
            coverage = float(by_name["coverage"].value[0])
            coverage_overall = float(by_name["coverage_overall"].value[0])
        total_weight = sums[Sum.ANSWERED] + sums[Sum.UNDEFINED]
        reached = bool(self.reaches_target(sums / total_weight, unseen=0))
        return Performance(float(target.value[0]), float(target.mcse[0]), coverage, coverage_overall, reached)

    def reaches_target(self, sums: Floats, unseen: float) -> bool | None:
        """Return whether the target is reached, or None if the tables that have not been seen could decide it.

        `sums` is a row of sums in which a table's weight is its probability. The tables that it leaves out have a total
        probability of `unseen`.
        """
        if self.width is None:
            return self._reaches_power(sums, unseen)
        return self._reaches_width(sums, unseen)

    def _reaches_power(self, sums: Floats, unseen: float) -> bool | None:
        """Return whether the chance of rejecting reaches `power`, or None if the unseen tables could decide it.

        `sums` is a row of sums weighted by probability, and `unseen` is the probability of the tables left out of it.
        """
        assert self.power is not None
        shortfall = self.power - _TIE - sums[Sum.REJECTED]
        if shortfall <= 0:
            return True
        if shortfall > unseen:
            return False
        return None

    def _reaches_width(self, sums: Floats, unseen: float) -> bool | None:
        """Return whether the mean width is at most `width`, or None if the unseen tables could decide it.

        `sums` is a row of sums weighted by probability, and `unseen` is the probability of the tables left out of it.

        The mean is over the finite intervals, and counts only if they have a probability of `level` or more.
        """
        assert self.width is not None
        finite_share = sums[Sum.FINITE_WIDTH]
        allowed_width = self.width * (1 + _TIE)
        spare_width = allowed_width * finite_share - sums[Sum.WIDTH]
        # At best, every unseen interval is finite and has no width.
        if finite_share + unseen < self.level - _TIE or spare_width + unseen * allowed_width < 0:
            return False
        if not unseen:
            return True
        # At worst, every unseen interval spans the estimand's whole range.
        estimand = self.method.estimand
        widest = inf
        if estimand.bounds and estimand.scale != "reciprocal":
            low, high = estimand.bounds
            widest = high - low
        if finite_share >= self.level and spare_width >= unseen * widest:
            return True
        return None

    def _simulate(self, n: int, replicates: int | None) -> Floats:
        """Run the study's step at size n, and return the method's row of sums."""
        settings = {**self.study, "parameters": self.parameters(n), "options": self.options(n)}
        if replicates:
            settings |= {"engine": "monte_carlo", "size": replicates}
        else:
            settings["engine"] = "exact"
        (output,) = simulate([settings])
        return np.array(json.loads(output)[0])
