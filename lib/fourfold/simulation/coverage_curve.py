"""An interval's coverage as the true value moves within one standard error of the fitted point."""

from typing import NamedTuple

import numpy as np

from fourfold.core.sampling import Fit, Floats, Request
from fourfold.simulation import costs
from fourfold.simulation.engine import batch_slices
from fourfold.simulation.error_rates import OUTCOME_COUNT, weigh_outcomes
from fourfold.simulation.neighbourhood import Neighbourhood
from fourfold.simulation.worst_case import uniform_in_ball

_POINTS_ON_LINE = 61
_SCATTERED_POINTS = 180
_MOST_LISTED_TABLES = 300_000
_MOST_SUMMED_TABLES = 30_000
_MOST_REPLICATES = 10_000
_SECONDS = 0.3
"""The expected time that one curve may spend on evaluating tables."""
_GRADIENT_STEP = 1e-3
"""The move, in standard errors, from which the true value's numerical gradient is taken."""


class Curve(NamedTuple):
    """The true value and the coverage at each of some points near a fit."""

    truth: Floats
    coverage: Floats
    """The coverage among all tables, where a table with no interval counts as not covered."""
    on_line: Floats
    """Where a point lies on the line through the fit along which the truth changes fastest, from −1 to 1. Else NaN."""
    replicates: int
    """The number of tables drawn, or 0 for an exact sum."""


def coverage_curve(fit: Fit, request: Request, seed: int) -> Curve | None:
    """Return the coverage along a line through the fitted point, and at points scattered around it.

    The line runs for one standard error each way, in the direction in which the true value changes fastest. Coverage is
    summed exactly where that is quick, and else sampled from `seed`. Return None if the fitted point is impossible, or
    cannot move.
    """
    with np.errstate(all="ignore"):
        neighbourhood = Neighbourhood(fit, request, fit.under_assumptions)
        if not (len(neighbourhood.points) and neighbourhood.dimensions):
            return None
        points, on_line = _points_of_curve(neighbourhood)
        outcomes, replicates = _interval_outcomes(neighbourhood, points, np.random.default_rng(seed))
        coverage = outcomes[:, 0] / outcomes.sum(axis=1)
        return Curve(neighbourhood.truths(points), coverage, on_line, replicates)


def _points_of_curve(neighbourhood: Neighbourhood) -> tuple[Floats, Floats]:
    """Return the points (expected counts) at which coverage is to be found, and each one's `Curve.on_line`.

    The points on the line come first, and then the scattered ones. Impossible points are left out.
    """
    nudges = _GRADIENT_STEP * np.eye(neighbourhood.dimensions)
    truths_above = neighbourhood.truths(neighbourhood.points_at(nudges))
    truths_below = neighbourhood.truths(neighbourhood.points_at(-nudges))
    gradient = np.nan_to_num(truths_above - truths_below)
    distances = np.linspace(-1, 1, _POINTS_ON_LINE)
    line = distances[:, None] * gradient / (np.linalg.norm(gradient) or 1)

    scattered = uniform_in_ball(np.random.default_rng(0), _SCATTERED_POINTS, neighbourhood.dimensions)
    # Half go to the edge, where a steady trend is worst.
    scattered[::2] /= np.linalg.norm(scattered[::2], axis=1, keepdims=True)

    points = neighbourhood.points_at(np.vstack([line, scattered]))
    on_line = np.append(distances, np.full(_SCATTERED_POINTS, np.nan))
    possible = neighbourhood.possible(points)
    return points[possible], on_line[possible]


def _interval_outcomes(neighbourhood: Neighbourhood, points: Floats, stream: np.random.Generator) -> tuple[Floats, int]:
    """Return the weight of the tables by how their interval fares at each point, and the number of tables drawn.

    The array has shape `(points, 4)`: the interval covers the truth, lies below it, lies above it, or is missing. The
    tables are summed exactly, with 0 drawn, if they are few enough. Otherwise 2,000 to 10,000 come from `stream`.
    """
    truths = neighbourhood.truths(points)
    engine = neighbourhood.new_engine()
    table_costs = costs.TableCosts.of(neighbourhood.request.method, neighbourhood.fit)
    affordable_tables = int(_SECONDS / table_costs.per_replicate)

    if neighbourhood.support_size <= _MOST_LISTED_TABLES:
        keys = neighbourhood.listing.keys
        if len(keys) <= min(_MOST_SUMMED_TABLES, affordable_tables):
            weights = neighbourhood.listed_weights(points)
            return weigh_outcomes("interval", engine, engine.evaluate(keys), weights, truths), 0

    replicates = min(max(affordable_tables, costs.FEWEST_REPLICATES), _MOST_REPLICATES)
    outcomes = np.zeros((len(points), OUTCOME_COUNT))
    for tables, weights in neighbourhood.draw(stream, replicates, points):
        for batch in batch_slices(len(tables)):
            rows = engine.evaluate_uncached(tables[batch])
            outcomes += weigh_outcomes("interval", engine, rows, weights[:, batch], truths)
    return outcomes, replicates
