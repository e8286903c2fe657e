"""Search a neighbourhood for the points at which a method errs most.

Coverage jumps wherever the truth passes a table's limit, so there is no slope to follow. The region falls into strips
between one limit and the next, and the worst may be a narrow one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.core.sampling import Floats
from fourfold.simulation.neighbourhood import Neighbourhood


class _Round(NamedTuple):
    """One round of the search. The first looks around the fitted point, and a later one around the worst so far."""

    radius: float
    """How far the round looks, in standard errors."""
    share: float
    """The round's share of all the points that are tried."""


_ROUNDS_IF_JUMPING = (_Round(1, 0.5), _Round(0.4, 0.2), _Round(0.15, 0.15), _Round(0.04, 0.15))
_ROUNDS_IF_SMOOTH = (_Round(1, 1),)
_FOLLOWED_POINTS = 5
"""How many of the worst points so far, for each error rate, the next round looks around."""
_CANDIDATES_PER_POINT = 12
"""How many candidates are drawn for each point that is tried where rates jump, so that narrow strips are met."""
_OVERSHOOT = 1.25
"""A factor on the radius. Candidates past the region's edge are pulled back to it, where a steady trend is worst."""


def search_for_worst(
    neighbourhood: Neighbourhood, rates_at: Callable[[Floats], Floats], point_count: int, limits: Floats | None
) -> None:
    """Call `rates_at` with about `point_count` points in all, closing in on those where the error rates are greatest.

    `rates_at` returns an array `(rates, points)`, and must itself keep what the caller needs. `limits` are the true
    values at which the rates jump, in rising order. With None, the rates are smooth, and one round is enough.
    """
    stream = np.random.default_rng(0)  # An exact result depends on no seed of the user's.
    if limits is None:
        rounds: tuple[_Round, ...] = _ROUNDS_IF_SMOOTH
        candidates_per_point = 1
    else:
        rounds = _ROUNDS_IF_JUMPING
        candidates_per_point = _CANDIDATES_PER_POINT
    centres = np.zeros((1, neighbourhood.dimensions))
    tried_coordinates = []
    tried_rates = []
    for radius, share in rounds:
        wanted = int(share * point_count)
        coordinates = _scatter_around(centres, radius, wanted * candidates_per_point, stream)
        points = neighbourhood.points_at(coordinates)
        chosen = np.flatnonzero(neighbourhood.possible(points))
        if not len(chosen):
            return
        if limits is not None:
            strips = limits.searchsorted(neighbourhood.truths(points[chosen]))
            chosen = chosen[_round_robin(strips)[:wanted]]
        tried_coordinates.append(coordinates[chosen])
        # Rounded, so that a processor's last digit does not choose between points that tie.
        tried_rates.append(rates_at(points[chosen]).round(9))
        worst_first = np.argsort(-np.hstack(tried_rates), kind="stable")
        centres = np.vstack(tried_coordinates)[np.unique(worst_first[:, :_FOLLOWED_POINTS])]


def uniform_in_ball(stream: np.random.Generator, count: int, dimensions: int) -> Floats:
    """Return random coordinates, of shape `(count, dimensions)`, that are uniform in the unit ball."""
    directions = stream.normal(size=(count, dimensions))
    lengths = stream.random((count, 1)) ** (1 / dimensions)
    return np.asarray(directions * lengths / np.linalg.norm(directions, axis=1, keepdims=True))


def _scatter_around(centres: Floats, radius: float, count: int, stream: np.random.Generator) -> Floats:
    """Return `count` random coordinates in the unit ball, within about `radius` of each of the centres in turn."""
    dimensions = centres.shape[1]
    offsets = radius * _OVERSHOOT * uniform_in_ball(stream, count, dimensions)
    coordinates = np.resize(centres, (count, dimensions)) + offsets
    coordinates /= np.maximum(np.linalg.norm(coordinates, axis=1, keepdims=True), 1)
    return coordinates


def _round_robin(strips: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the order that takes a first candidate from each strip, then a second from each, and so on.

    `strips` has the number of each candidate's strip: the range between two neighbouring limits in which its true value
    lies. For example, [0, 0, 1] gives [0, 2, 1].
    """
    by_strip = np.argsort(strips, kind="stable")
    sorted_strips = strips[by_strip]
    rank_in_strip = np.empty_like(by_strip)
    rank_in_strip[by_strip] = np.arange(len(strips)) - sorted_strips.searchsorted(sorted_strips)
    return np.argsort(rank_in_strip, kind="stable")
