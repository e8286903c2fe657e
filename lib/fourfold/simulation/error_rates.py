"""How often a method errs at a fitted point, and at the worst point near it: by an exact sum, or by sampling.

A table has one of four outcomes: an answer that is right, one that is too low, one that is too high, or no answer.
An array of `outcomes` holds the total weight of the tables with each, in that order, along its last axis.
"""

from collections.abc import Callable, Mapping
from functools import partial
from math import isnan, nan, sqrt
from typing import Literal, NamedTuple, Self

import numpy as np

from fourfold.core.sampling import Fit, Floats, Request
from fourfold.simulation import costs
from fourfold.simulation.costs import Budget, TableCosts
from fourfold.simulation.engine import Engine, Rows, batch_slices
from fourfold.simulation.fitting import ratio_or_zero
from fourfold.simulation.measures import Sum
from fourfold.simulation.neighbourhood import Neighbourhood
from fourfold.simulation.worst_case import search_for_worst

Part = Literal["interval", "test"]
"""A part of a method's answer.

An interval errs when it misses the truth at the fitted point, and a test when it rejects at the null's."""

STANDARD_ERRORS = 3
"""How many standard errors a sampled rate must lie from another figure for the difference to be believed."""

OUTCOME_COUNT = 4
_SUMS_BY_OUTCOME: Mapping[Part, tuple[list[Sum], ...]] = {
    "interval": ([Sum.COVERED], [Sum.BELOW], [Sum.ABOVE], [Sum.UNDEFINED]),
    "test": ([Sum.RETAINED], [], [Sum.REJECTED], [Sum.UNTESTED]),
}
"""The engine's sums that make up each outcome. Every rejection is put under "too high"."""

_Mask = tuple[int, ...]
"""A choice of outcomes, with 1 for each that is chosen and 0 for the others."""


class _RateDefinition(NamedTuple):
    """The kinds of answer (right, too low, too high or none) that count in a rate's numerator and denominator."""

    counted: _Mask
    among: _Mask


_ERRORS_AMONG_ANSWERS = _RateDefinition(counted=(0, 1, 1, 0), among=(1, 1, 1, 0))
_FAILURES_AMONG_ALL: Mapping[Part, _RateDefinition] = {
    "interval": _RateDefinition(counted=(0, 1, 1, 1), among=(1, 1, 1, 1)),  # A missing interval does not cover.
    "test": _RateDefinition(counted=(0, 1, 1, 0), among=(1, 1, 1, 1)),  # A missing test does not reject.
}
_VISIBLE_JUMP = 3e-4
"""The least probability of a table whose limits the search heeds."""
_WEIGHTS_AT_ONCE = 1 << 17
"""About the most weights, one for each point and table, that are held at once."""


class Rate(NamedTuple):
    """An error rate at the fitted point and at the worst point near it, each with its Monte Carlo standard error.

    A worst rate that sampling cannot tell from the fitted one is NaN.
    """

    fitted: float = nan
    fitted_mcse: float = nan
    worst: float = nan
    worst_mcse: float = nan


class Errors(NamedTuple):
    """The error rates of one part of a method's answer: its interval, or its test."""

    answered: Rate = Rate()
    """The share of errors among the tables that get an answer."""
    overall: Rate = Rate()
    """The share of all tables whose interval fails to cover, or whose test rejects."""
    below: float = nan
    """The share of the answers that are too low, at the fitted point."""
    above: float = nan
    """The share of the answers that are too high, at the fitted point."""
    undefined: float = nan
    """The share of all tables that get no answer, at the fitted point."""


class ErrorRates(NamedTuple):
    """The error rates of one result, and how they were found."""

    engine: str
    """Either "exact" or "monte_carlo", or "" if nothing could be fitted."""
    replicates: int | None
    errors: Mapping[Part, Errors]
    """The error rates of each part whose point could be fitted."""


def parts_of(request: Request) -> list[Part]:
    """Return the parts that the request's method gives: "interval", "test", or both in that order."""
    parts: list[Part] = []
    if request.method.interval:
        parts.append("interval")
    if request.method.gives_test(null_stated="null_value" in request.options):
        parts.append("test")
    return parts


def error_rates(fit: Fit, request: Request, budget: Budget, stream: np.random.Generator) -> ErrorRates | None:
    """Return a method's error rates at and near a fit, or None if finding them would be too slow.

    They are summed over the sample space where the budget affords that, and else sampled from `stream`.
    """
    neighbourhoods = _fitted_neighbourhoods(fit, request)
    if not neighbourhoods:
        return ErrorRates("", None, {})
    engine = next(iter(neighbourhoods.values())).new_engine()  # The parts share a sample space.

    table_costs = TableCosts.of(request.method, fit)
    affordable = budget.usual_seconds / table_costs.per_replicate / len(neighbourhoods)
    replicates = int(np.clip(affordable, costs.FEWEST_REPLICATES, budget.most_replicates))
    sampling_seconds = replicates * len(neighbourhoods) * table_costs.per_replicate

    if all(neighbourhood.support_size <= budget.most_listed for neighbourhood in neighbourhoods.values()):
        plans = [_ExactSum.plan(part, neighbourhoods[part], table_costs, budget) for part in neighbourhoods]
        fit_in_cache = all(len(plan.neighbourhood.listing.keys) <= engine.capacity for plan in plans)
        allowed_seconds = max(budget.exact_seconds, min(sampling_seconds, budget.most_seconds))
        if fit_in_cache and sum(plan.seconds for plan in plans) <= allowed_seconds:
            return ErrorRates("exact", None, {plan.part: plan.errors(engine) for plan in plans})
    if sampling_seconds > budget.most_seconds:
        return None
    errors = {}
    for part, neighbourhood in neighbourhoods.items():
        errors[part] = _sampled_errors(part, neighbourhood, engine, stream, replicates)
    return ErrorRates("monte_carlo", replicates, errors)


def _fitted_neighbourhoods(fit: Fit, request: Request) -> dict[Part, Neighbourhood]:
    """Return the neighbourhood in which each part is judged, leaving out a part whose point cannot be fitted.

    An interval is judged around the fit under the estimand's assumptions, and a test around the fit under the null.
    """
    neighbourhoods = {}
    for part in parts_of(request):
        constrain = fit.under_assumptions if part == "interval" else fit.under_null
        neighbourhood = Neighbourhood(fit, request, constrain)
        if len(neighbourhood.points):
            neighbourhoods[part] = neighbourhood
    return neighbourhoods


class _ExactSum(NamedTuple):
    """A plan for summing one part's errors over a neighbourhood's listed tables."""

    part: Part
    neighbourhood: Neighbourhood
    seconds: float
    """The time that the sum is expected to take."""
    by_tests: bool
    """Whether each true value is tested on each table, in place of finding the table's limits once."""
    search_point_count: int
    """How many points are tried besides the neighbourhood's first ones."""

    @classmethod
    def plan(cls, part: Part, neighbourhood: Neighbourhood, table_costs: TableCosts, budget: Budget) -> Self:
        """Return how to sum the errors of an interval or a test: by finding each table's limits, or by tests alone.

        A test takes whichever is quicker. For an interval, limits serve any number of points and so allow a search for
        the worst. They are given up only if they exceed `budget.limits_seconds` and tests would be quicker.
        """
        tables = len(neighbourhood.listing.keys)
        limits_seconds = tables * table_costs.evaluation
        tests_seconds = tables * table_costs.test
        if part == "interval":
            # Each point has its own true value to test, whereas every null point has the same one.
            tests_seconds *= len(neighbourhood.points)
            by_tests = tests_seconds < limits_seconds and limits_seconds > budget.limits_seconds
            can_search = not by_tests
        else:
            by_tests = tests_seconds < limits_seconds
            can_search = True
        search_point_count = 0
        if can_search and neighbourhood.dimensions:
            search_point_count = budget.search_point_count(tables, jumps=part == "interval")
        seconds = min(tests_seconds, limits_seconds) + tables * table_costs.weighting
        return cls(part, neighbourhood, seconds, by_tests, search_point_count)

    def errors(self, engine: Engine) -> Errors:
        """Carry out the sum, and return the part's error rates."""
        neighbourhood = self.neighbourhood
        keys = neighbourhood.listing.keys
        if not self.by_tests:
            outcomes = self._outcomes_with_search(engine, engine.evaluate(keys))
        elif self.part == "test":
            null_value = neighbourhood.request.null_value
            assert null_value is not None
            rows = engine.evaluate_by_tests(neighbourhood.tables(keys), null_value)
            outcomes = self._outcomes_with_search(engine, rows)
        else:
            outcomes = self._outcomes_by_testing_truths(engine)
        return _errors(self.part, outcomes[0], partial(_exact_rate, outcomes))

    def _outcomes_by_testing_truths(self, engine: Engine) -> Floats:
        """Return an interval's outcomes at the neighbourhood's `points`, with shape `(points, outcomes)`.

        No limits are found. A table covers a point's true value if the method's test does not reject that value.
        """
        neighbourhood = self.neighbourhood
        counts = neighbourhood.tables(neighbourhood.listing.keys)
        outcomes = []
        for point, truth in zip(neighbourhood.points, neighbourhood.truths(neighbourhood.points), strict=True):
            rows = engine.evaluate_by_tests(counts, truth)
            outcomes.append(self._outcomes(engine, rows, point[None]))
        return np.concatenate(outcomes)

    def _outcomes_with_search(self, engine: Engine, rows: Rows) -> Floats:
        """Return how the method fares at the fitted expected counts and at others near them, with shape `(points, 4)`.

        The four columns are the total weights of the listed tables whose answer is right, too low, too high and
        missing. `rows` has the positions at which `engine` holds those tables' results.

        A point is one array of expected counts. The neighbourhood's fixed `points` come first, starting with the fitted
        one. If `search_point_count` is not 0, a search for the worst error rate is run, and the points that it tries
        follow.
        """
        outcomes = [self._outcomes(engine, rows, self.neighbourhood.points)]

        def rates_at(points: Floats) -> Floats:
            """Keep the outcomes at more points, and return the two error rates that the search follows."""
            new_outcomes = self._outcomes(engine, rows, points)
            outcomes.append(new_outcomes)
            among_answers = _shares(new_outcomes, *_ERRORS_AMONG_ANSWERS)
            among_all = _shares(new_outcomes, *_FAILURES_AMONG_ALL[self.part])
            return np.stack([among_answers, among_all])

        if self.search_point_count:
            limits = None
            if self.part == "interval":
                weights = self.neighbourhood.listing.centre_weights
                limits = engine.limits(rows[weights > _VISIBLE_JUMP * weights.sum()])
            search_for_worst(self.neighbourhood, rates_at, self.search_point_count, limits)
        return np.concatenate(outcomes)

    def _outcomes(self, engine: Engine, rows: Rows, points: Floats) -> Floats:
        """Return the total weights of the listed tables whose answer is right, too low, too high and missing.

        The shape is `(points, 4)`, with a row for each array of expected counts in `points`. `rows` has the positions
        at which `engine` holds the tables' results.
        """
        truths = self.neighbourhood.truths(points)
        points_at_once = max(_WEIGHTS_AT_ONCE // len(rows), 1)
        outcomes = [np.empty((0, OUTCOME_COUNT))]
        for start in range(0, len(points), points_at_once):
            chunk = slice(start, start + points_at_once)
            weights = self.neighbourhood.listed_weights(points[chunk])
            outcomes.append(weigh_outcomes(self.part, engine, rows, weights, truths[chunk]))
        return np.concatenate(outcomes)


def weigh_outcomes(part: Part, engine: Engine, rows: Rows, weights: Floats, truths: Floats) -> Floats:
    """Return the total weight of the evaluated tables with each outcome at each point, as `(points, outcomes)`.

    The four outcomes are right, too low, too high and unanswered. A test's rejections all count as too high. `rows` are
    the tables' positions in an engine of one method, `weights` has shape `(points, tables)`, and `truths` has the true
    value at each point.
    """
    sums = engine.new_sums(len(truths))
    rows = np.ascontiguousarray(rows)
    for point_sums, point_weights, truth in zip(sums, np.ascontiguousarray(weights), truths, strict=True):
        engine.tally(point_sums, rows, point_weights, [truth], exact_truths=False)
    return np.stack([sums[:, 0, positions].sum(axis=1) for positions in _SUMS_BY_OUTCOME[part]], axis=1)


def _shares(outcomes: Floats, counted: _Mask, among: _Mask) -> Floats:
    """Return the weight of the `counted` outcomes over the weight of the outcomes `among`, or 0 for 0/0.

    `outcomes` has the weights of the four outcomes along its last axis, and each mask has a 1 or a 0 for each.
    """
    return ratio_or_zero((outcomes * counted).sum(axis=-1), (outcomes * among).sum(axis=-1))


def _errors(part: Part, fitted_outcomes: Floats, find_rate: Callable[[_Mask, _Mask], Rate]) -> Errors:
    """Return a part's error rates, from its outcomes at the fitted point and a function that finds any one rate.

    `fitted_outcomes` has the weights of the right, too low, too high and unanswered tables. `find_rate` takes masks of
    the outcomes in a numerator and a denominator. If no table is answered, the rates among answers are NaN.
    """
    overall = find_rate(*_FAILURES_AMONG_ALL[part])
    _, too_low, too_high, unanswered = fitted_outcomes
    undefined = float(unanswered / fitted_outcomes.sum())
    answered = fitted_outcomes[:-1].sum()
    if not answered:
        return Errors(overall=overall, undefined=undefined)
    below, above = float(too_low / answered), float(too_high / answered)
    return Errors(find_rate(*_ERRORS_AMONG_ANSWERS), overall, below, above, undefined)


def _exact_rate(outcomes: Floats, counted: _Mask, among: _Mask) -> Rate:
    """Return an error rate at the fitted point and at the worst point, with Monte Carlo errors of 0.

    `outcomes` has shape `(points, outcomes)`, with the fitted point first. The rate is the weight of the `counted`
    outcomes over that of the outcomes `among`.
    """
    shares = _shares(outcomes, counted, among)
    return Rate(float(shares[0]), 0.0, float(shares.max()), 0.0)


def _sampled_errors(
    part: Part, neighbourhood: Neighbourhood, engine: Engine, stream: np.random.Generator, replicates: int
) -> Errors:
    """Return a part's error rates from tables that are drawn at the fitted point and reweighted for the others."""
    truths = neighbourhood.truths(neighbourhood.points)
    halves = np.zeros((2, 2, len(truths), OUTCOME_COUNT))  # As `sampled_rate` takes them.
    for tables, weights in neighbourhood.draw(stream, replicates, neighbourhood.points):
        for batch in batch_slices(len(tables)):
            rows = engine.evaluate_uncached(tables[batch])
            for half in (0, 1):
                half_rows = rows[half::2]
                half_weights = weights[:, batch][:, half::2]
                halves[half, 0] += weigh_outcomes(part, engine, half_rows, half_weights, truths)
                halves[half, 1] += weigh_outcomes(part, engine, half_rows, half_weights**2, truths)
    fitted_outcomes = halves[:, 0, 0].sum(axis=0)
    return _errors(part, fitted_outcomes, partial(sampled_rate, halves))


def sampled_rate(halves: Floats, counted: _Mask, among: _Mask) -> Rate:
    """Return one rate, at the fitted point and at the worst, from the outcomes of two halves of the drawn tables.

    `halves` has shape `(2, 2, points, outcomes)`: the half, then totals of the weights and of their squares. The first
    point is the fitted one.

    The greatest of several noisy rates is too great. So each half picks the worst point, and the other measures it.

    The rate is the weight of the `counted` outcomes over that of the outcomes `among`. The worst is NaN unless it
    exceeds the fitted rate by over three standard errors.
    """
    first, second = halves
    fitted, fitted_mcse = _share_with_error(first[:, 0] + second[:, 0], counted, among)
    worst_in_first = _shares(first[0], counted, among).argmax()
    worst_in_second = _shares(second[0], counted, among).argmax()
    worst, worst_mcse = _share_with_error(first[:, worst_in_second] + second[:, worst_in_first], counted, among)
    if isnan(worst) or worst - fitted <= STANDARD_ERRORS * np.hypot(fitted_mcse, worst_mcse):
        return Rate(fitted, fitted_mcse)
    return Rate(fitted, fitted_mcse, worst, worst_mcse)


def _share_with_error(totals: Floats, counted: _Mask, among: _Mask) -> tuple[float, float]:
    """Return the weight of the `counted` outcomes over that of those `among`, and its delta-method standard error.

    `totals` has shape `(2, outcomes)`: the totals of the weights, and of their squares.
    """
    weights, squared_weights = totals
    share = _shares(weights, counted, among)
    spread = sqrt((squared_weights * among * (counted - share) ** 2).sum())
    return float(share), float(ratio_or_zero(np.asarray(spread), (weights * among).sum()))
