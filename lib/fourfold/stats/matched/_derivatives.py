"""The score U and the information V of the conditional likelihood of matched sets, and the linear algebra on them.

V is the matrix of a network whose nodes are the k levels, so U and V are both kept as sums over the pairs of levels.
The reference level is last.
"""

from typing import NamedTuple

import numpy as np

from fourfold.stats._answer import Floats
from fourfold.stats._counts import total


class Derivatives(NamedTuple):
    """The score and information for the log odds ratios ξ, by pair of levels. Both have shape `(k, k, tables)`."""

    flow: Floats
    """Level i's score is Σⱼ flow[i, j]."""
    link: Floats
    """The information has −link[i, j] off its diagonal, and rows that sum to 0."""

    def for_slope(self, gaps: Floats) -> tuple[Floats, Floats]:
        """Return the score and information for β, where ξ is β times the levels' scores, which differ by `gaps`.

        ξ are the levels' log odds ratios, so β is that for one unit of score. `gaps` is level i's score minus level
        j's, with shape `(k, k, 1)`. Both results have a value for each table.
        """
        score = total(total(self.flow * gaps)) / 2
        information = total(total(self.link * gaps**2)) / 2
        return score, information

    def score_statistic(self) -> tuple[Floats, Floats]:
        """Return each table's chi-square U′V⁻U, and its degrees of freedom, the rank of V.

        U is the score, and V⁻ is a generalized inverse of the information V.
        """
        pivots, steps, _ = _eliminate(self.flow, self.link)
        return total(pivots * steps * steps), (pivots > 0).sum(axis=0, dtype=np.float64)

    def newton_step(self) -> Floats:
        """Return Newton's step for the levels' log odds ratios: the inverse information times the score.

        Its shape is `(k, tables)`, with 0 for the reference.
        """
        _, steps, shares = _eliminate(self.flow, self.link)
        solution = np.zeros(self.link.shape[1:])
        for i in reversed(range(len(steps))):
            solution[i] = steps[i] + total(shares[i] * solution[i + 1 :])
        return solution


def variances_of_levels(link: Floats) -> Floats:
    """Return the variance of each level's log odds ratio against the reference, in the shape `(k − 1, tables)`.

    These are the diagonal of the inverse information, which `link` holds as in `Derivatives`. A value means nothing
    unless a chain of positive links joins its level to the reference.
    """
    pivots, _, shares = _eliminate(np.zeros_like(link), link)
    covariance = np.zeros_like(link)
    for i in reversed(range(len(pivots))):
        with_later_levels = total(shares[i][:, None] * covariance[i + 1 :, i + 1 :])
        covariance[i, i + 1 :] = with_later_levels
        covariance[i + 1 :, i] = with_later_levels
        covariance[i, i] = np.where(pivots[i] > 0, 1 / pivots[i], 0) + total(shares[i] * with_later_levels)
    return np.diagonal(covariance).T[:-1]


class _Elimination(NamedTuple):
    """What Gaussian elimination leaves for each level but the last, which is along the first axis."""

    pivots: Floats
    steps: Floats
    """The level's score over its pivot."""
    shares: list[Floats]
    """The level's links to the later levels, as shares of its pivot."""


def _eliminate(flow: Floats, link: Floats) -> _Elimination:
    """Apply Gaussian elimination to the information and the score, which `link` and `flow` hold as in `Derivatives`.

    Every level but the last is eliminated in turn, and passes its links and flows on to the later ones. No pivot comes
    from a subtraction, so a pivot is exactly 0 where a level is the last of its linked group, and the rank needs no
    tolerance.
    """
    pivots, steps, shares = [], [], []
    while len(link) > 1:
        pivot = total(link[0, 1:])
        divisor = np.where(pivot > 0, pivot, np.inf)
        share = link[0, 1:] / divisor
        pivots.append(pivot)
        steps.append(total(flow[0, 1:]) / divisor)
        shares.append(share)
        passed_on = flow[1:, :1] * share
        flow = flow[1:, 1:] + (passed_on - passed_on.swapaxes(0, 1))
        link = link[1:, 1:] + link[1:, :1] * share
    return _Elimination(np.stack(pivots), np.stack(steps), shares)
