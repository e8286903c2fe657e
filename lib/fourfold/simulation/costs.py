"""The expected time of a simulation, in rough seconds, estimated from `Method.cost` and never read from a clock.

These figures choose between an exact sum and Monte Carlo, and set calibration's replicates, so editing them changes
results.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fourfold.core.arithmetic import quotient
from fourfold.core.method import Method
from fourfold.core.sampling import Distribution, Fit

MOST_TABLES = 10**9
"""The largest sample space that a study sums over."""
FEWEST_REPLICATES = 2_000
"""The fewest tables that a Monte Carlo calibration draws."""
_MOST_SECONDS = 6 * 3600
"""The longest that the exact sum of one scenario may be expected to take."""

# The seconds that each unit of work takes.
_PER_METHOD_CALL = 2e-4
_PER_DRAW = 2e-7
_PER_LISTED_TABLE = 5e-8
_PER_SWEPT_TABLE = 1.5e-9  # For each method. It predicts a job's time, and has no say in the engine.
_PER_CALIBRATED_CELL = 8e-8
_PER_SEARCHED_TABLE = 1.5e-8
_PER_SCANNED_SIZE = 1e-3
_PER_SCANNED_TABLE = 6e-8

_TESTS_PER_INTERVAL = 14
"""Roughly how many values are tested in the search for an estimate and two limits."""

# How many points calibration's search for the worst case tries.
_FEWEST_SEARCHED_POINTS = 32
_MOST_POINTS_IF_JUMPING = 1000
_MOST_POINTS_IF_SMOOTH = 32

_USUAL_CELL = 50
"""The size of a cell in the tables that `Method.cost` speaks of."""
_NEGLIGIBLE_SECONDS = 0.02
"""The time below which an exact answer is worth more than the time that drawing could save."""
_DRAWN_SHARE = 0.2
"""The share of the listed tables that a block of draws is likely to meet."""
_SCANNED_SHARE = 0.25
"""The share of the listed tables that settles whether a sample size reaches its target."""


def evaluation_seconds(method: Method, *, strata: float = 1, cell: float = _USUAL_CELL) -> float:
    """Return the time to apply a method to one table with this many strata, and this many subjects in a cell.

    `Method.cost` is the microseconds for up to 4 strata and 50 subjects in a cell. Beyond those, the time grows in
    proportion to the strata, and as the cell's size to the power `Method.growth`.
    """
    slowdown: float = max(cell / _USUAL_CELL, 1) ** method.growth
    return method.cost / 1e6 * max(strata / 4, 1) * slowdown


def cell_size(counts: NDArray[Any]) -> float:
    """Return the typical size of a table's cells: 4 / Σ(1/count), over the cells that are not empty.

    For a 2×2 table this is four times the variance of a cell given the margins, and a cell's size if all are equal.

    A table with no subjects gives 0.
    """
    with np.errstate(invalid="ignore"):
        sum_of_reciprocals = quotient(counts != 0, counts, if_empty=0).sum()
    return float(4 / sum_of_reciprocals) if sum_of_reciprocals else 0


class TableCosts(NamedTuple):
    """The seconds that a calibration spends on one table like the observed one."""

    evaluation: float
    """The time to apply the method."""
    test: float
    """The time to test one value without finding the limits. It is infinite unless the method offers that."""
    weighting: float
    """The time to draw or list the table and to weight it at the points near the fit."""

    @classmethod
    def of(cls, method: Method, fit: Fit) -> Self:
        """Return the costs of a method on tables like the one that was fitted.

        The time of a test alone is ∞ unless the method's interval inverts its test.
        """
        if fit.stratified:
            seconds = evaluation_seconds(method, strata=len(fit.start), cell=cell_size(fit.start.sum(axis=0)))
        else:
            seconds = evaluation_seconds(method, cell=cell_size(fit.start))
        test_seconds = seconds / _TESTS_PER_INTERVAL if method.inverts else inf
        return cls(seconds, test_seconds, _PER_CALIBRATED_CELL * fit.start.size)

    @property
    def per_replicate(self) -> float:
        """The whole time for one drawn table."""
        return self.evaluation + self.weighting


def scanned_size_seconds(method: Method, tables: float) -> float:
    """Return the time to settle whether one sample size reaches its target, if it has this many likely tables."""
    return _PER_SCANNED_SIZE + tables * (_PER_SCANNED_TABLE + _SCANNED_SHARE * evaluation_seconds(method))


@dataclass(frozen=True)
class StudyCosts:
    """The seconds that one scenario of a study takes, with all its methods.

    In the methods below, `tables` is the number of the scenario's likely tables, and `new_share` is the share of them
    that no neighbouring task has evaluated.
    """

    per_task: float
    """The fixed time of calling the methods."""
    per_evaluation: float
    """The time to apply the methods to one table."""
    per_swept_table: float
    """The time to add one evaluated table to the sums, where a table is two counts."""

    @classmethod
    def of(cls, methods: Iterable[Method], cell: float = _USUAL_CELL) -> Self:
        """Return the costs of these methods on tables with `cell` subjects in a cell.

        The engine is chosen at the usual `cell`. A job's time goes by the real one.
        """
        seconds = [evaluation_seconds(method, cell=cell) for method in methods]
        return cls(_PER_METHOD_CALL * len(seconds), sum(seconds), _PER_SWEPT_TABLE * len(seconds))

    def listed_seconds(self, tables: float, new_share: float = 1) -> float:
        """Return the time of an exact sum that goes through a list of this many tables.

        Only the fraction `new_share` of the tables needs evaluating. Neighbouring tasks have evaluated the rest.
        """
        return self.per_task + tables * (_PER_LISTED_TABLE + new_share * self.per_evaluation)

    def exact_seconds(self, distribution: Distribution, tables: float, new_share: float) -> float:
        """Return the time of an exact sum over a distribution, which is swept if it is two counts and else listed.

        `tables` is the number of likely tables, of which the fraction `new_share` has yet to be evaluated. This
        predicts a job's time. The engine is chosen by `listed_seconds` alone.
        """
        if distribution.as_two_independent_counts() is None:
            return self.listed_seconds(tables, new_share)
        return self.per_task + tables * (self.per_swept_table + new_share * (_PER_LISTED_TABLE + self.per_evaluation))

    def monte_carlo_seconds(self, tables: float, draws: int, new_share: float = 1) -> float:
        """Return the time to draw `draws` tables, and to evaluate the distinct ones.

        `tables` is the number of likely tables, of which the fraction `new_share` has yet to be evaluated.
        """
        return self.listed_seconds(self.distinct_draws(tables, draws), new_share) + draws * _PER_DRAW

    @staticmethod
    def distinct_draws(tables: float, draws: int) -> float:
        """Return roughly how many distinct tables `draws` draws give: at most a fifth of the `tables` likely ones."""
        return min(draws, tables * _DRAWN_SHARE)

    def obstacle(self, tables: float) -> str | None:
        """Return why the exact engine refuses a scenario with this many likely tables, or None if it does not.

        It refuses more than `MOST_TABLES`, or a sum that would take over six hours. The words are to follow the
        scenario's description, as in "has too many cells to sum over".
        """
        if tables == inf:
            return "has too many cells to sum over"
        if tables > MOST_TABLES:
            return f"has more than {MOST_TABLES:,} likely tables, too many to sum"
        seconds = self.listed_seconds(tables)
        if seconds > _MOST_SECONDS:
            hours = seconds / 3600
            return f"has about {tables:.0e} likely tables, which these methods would take {hours:,.0f} h to sum"
        return None

    def favour_exact(self, tables: float, draws: int) -> bool:
        """Return whether to sum exactly over this many likely tables, and not to draw `draws` of them.

        The sum must have no `obstacle`, and must take either at most 0.02 seconds or no longer than the draws.
        """
        seconds = self.listed_seconds(tables)
        is_quick = seconds <= _NEGLIGIBLE_SECONDS or seconds <= self.monte_carlo_seconds(tables, draws)
        return is_quick and not self.obstacle(tables)


class Budget(NamedTuple):
    """What the calibration of one result may spend."""

    usual_seconds: float
    """The time that Monte Carlo spends on draws."""
    most_seconds: float
    """The time beyond which a result is left out, if even the fewest replicates would take longer."""
    most_replicates: int
    most_listed: int
    """The largest sample space that is listed, to see whether its likely tables are few enough to sum."""
    exact_seconds: float
    """The time that an exact sum may take, even where sampling would be quicker."""
    search_seconds: float
    """The time for the search for the worst point, once the tables are evaluated."""
    limits_seconds: float
    """The time allowed for finding every table's limits for that search. Past it, only the first points are tested."""

    @classmethod
    def of(cls, method: Method, effort: str) -> Self:
        """Return a method's budget under an analysis's `calibration` setting, which is "auto" or "always".

        Under "auto", a default method or a plug-in's may take ten times as long as another before it is left out.
        """
        if effort == "always":
            return cls(
                usual_seconds=1.0,
                most_seconds=inf,
                most_replicates=100_000,
                most_listed=3_000_000,
                exact_seconds=10.0,
                search_seconds=0.2,
                limits_seconds=2.0,
            )
        return cls(
            usual_seconds=0.012,
            most_seconds=0.5 if method.default or method.from_plugin else 0.05,
            most_replicates=10_000,
            most_listed=1_000_000,
            exact_seconds=1.0,
            search_seconds=0.02,
            limits_seconds=0.1,
        )

    def search_point_count(self, tables: int, *, jumps: bool) -> int:
        """Return how many points the search for the worst case tries, over this many tables. 0 means no search.

        `jumps` says whether the error rate jumps as the point moves, as coverage does. It then gets up to 1,000 points,
        and a smooth rate such as a test's size gets 32. If the time does not allow 32, there is no search. By default
        that is so above about 40,000 likely tables, whose jumps in coverage are small.
        """
        affordable = int(self.search_seconds / _PER_SEARCHED_TABLE / tables)
        points = min(affordable, _MOST_POINTS_IF_JUMPING if jumps else _MOST_POINTS_IF_SMOOTH)
        return points if points >= _FEWEST_SEARCHED_POINTS else 0


def calibration_seconds(method: Method, tables: int, effort: str) -> float:
    """Return the time to calibrate a method on this many observed tables, under an analysis's `calibration` setting."""
    budget = Budget.of(method, effort)
    least_seconds = 2 * FEWEST_REPLICATES * evaluation_seconds(method)  # For the interval, and for the test.
    if least_seconds <= budget.most_seconds:
        per_table = max(least_seconds, budget.usual_seconds) + budget.search_seconds
    else:
        per_table = 0.002  # The table is only fitted, and then left out.
    return 0.01 + tables * per_table
