"""Calibration's fit to matched sets, by the conditional likelihood: given a set's levels, which member is the case?

A set's composition is how many of its members, the case among them, are at each level of exposure. A point has a cell
for each composition and each level in it that could be the case's. The sets whose members are all at one level say
nothing of the effect, so they share one last cell. The other sets are called informative.
"""

from collections.abc import Iterator
from functools import partial
from math import log, nan
from typing import NamedTuple

import numpy as np

from fourfold.core.arrangement import Batch
from fourfold.core.sampling import Counts, Fit, Floats, Request
from fourfold.simulation.fitting import ratio_or_zero, with_pseudo_counts

_FREE = (-1,)
"""The axes of a point along which the sets fall: only their number in all is fixed."""
_MOST_NEWTON_STEPS = 50


class _Compositions(NamedTuple):
    """The compositions of the informative sets in one observed table.

    A set's composition is how many of its members are at each level, whichever of them is the case. A set is
    informative if they are not all at one level.

    A point is a vector of expected numbers of sets. It has a cell for each composition and each level that its case
    could have, and a last cell for all the sets that are not informative.
    """

    members: Counts
    """How many of a set's subjects are at each level, with shape `(compositions, levels)`."""

    def fit(self, covariates: Floats, offset: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Fit a conditional logistic model to each row of `points`, and return the fitted rows and the coefficients β.

        A composition is how many of a set's members are at each level. `points` has shape `(points, cells)`, and holds
        expected numbers of sets, by composition and the case's level. The fit shares each composition's sets out afresh
        among the case's levels. The last cell, for sets whose members are all at one level, passes through unchanged.

        The levels' log odds are offset + covariates × β. `offset` has shape `(levels,)`, `covariates` has
        `(levels, coefficients)`, and β has `(points, coefficients)`. Newton's method stops after 50 steps, whether or
        not it has converged.
        """
        # In the sums below, p runs over the points, m the compositions, l the levels, and a and b the coefficients.
        has_cell = self.members > 0
        cases = np.zeros((len(points), *self.members.shape))
        cases[:, has_cell] = points[:, :-1]
        sets = cases.sum(axis=-1, keepdims=True)
        beta = np.zeros((len(points), covariates.shape[1]))
        for _ in range(_MOST_NEWTON_STEPS):
            odds = self.members * np.exp(offset + np.einsum("lb,pb->pl", covariates, beta))[:, None]
            case_chances = ratio_or_zero(odds, odds.sum(axis=-1, keepdims=True))
            centred = covariates - np.einsum("pml,lb->pmb", case_chances, covariates)[:, :, None]
            score = np.einsum("pml,pmlb->pb", cases, centred)
            information = np.einsum("pml,pmla,pmlb->pab", sets * case_chances, centred, centred)
            step = np.einsum("pab,pb->pa", np.linalg.pinv(information, 1e-13, hermitian=True), score)
            largest_change = np.abs(step).max(axis=1, keepdims=True, initial=0)
            if (largest_change < 1e-10).all():
                break
            beta += step / np.maximum(largest_change, 1)
        fitted_cases = (sets * case_chances)[:, has_cell]
        return np.concatenate([fitted_cases, points[:, -1:]], axis=1), beta

    def refitted(self, covariates: Floats, offset: Floats, points: Floats) -> Floats:
        """Return the points refitted so that the levels' log odds are offset + covariates × β, for the likeliest β.

        `points` and the result are expected numbers of sets, with shape `(points, cells)`. `offset` has a value for
        each level, and `covariates` has a row.
        """
        fitted_points, _ = self.fit(covariates, offset, points)
        return fitted_points

    def as_pair_tables(self, covariates: Floats, points: Floats) -> Floats:
        """Return for each point a table of pairs, the case's level by the control's, with its fitted odds ratios.

        The shape is `(points, levels, levels)`. Every cell of a row holds that level's odds, so only the ratios have a
        meaning.
        """
        levels = len(covariates)
        _, beta = self.fit(covariates, np.zeros(levels), points)
        odds = np.exp(np.einsum("lb,pb->pl", covariates, beta))
        return np.asarray(odds[:, :, None].repeat(levels, axis=-1))

    def as_batch(self, drawn: Counts) -> Batch:
        """Return drawn numbers of sets, of shape `(draws, cells)`, as the batch that the methods take.

        If all sets are pairs, each draw is a table of the case's level by the control's. Otherwise it is the cases and
        controls of each kind of set, `(kinds, levels, 2)`, with the numbers of sets as `weights`. The sets whose
        members are all at one level are left out.
        """
        levels = self.members.shape[1]
        composition_of_cell, case_level = self.members.nonzero()
        cases = np.eye(levels, dtype=np.int64)[case_level]
        controls = self.members[composition_of_cell] - cases
        informative_sets = drawn[:, :-1]
        if (controls.sum(axis=1) == 1).all():
            pairs = np.zeros((len(drawn), levels, levels), dtype=np.int64)
            pairs[:, case_level, controls.argmax(axis=1)] = informative_sets
            return Batch(pairs, arrays={"weights": None})
        kinds = np.stack([cases, controls], axis=-1)
        return Batch(np.broadcast_to(kinds, (len(drawn), *kinds.shape)), arrays={"weights": informative_sets})


def fit_matched_sets(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield a fit for each of a method's results on an observed table of pairs, or of kinds of set with weights.

    Each level has its own odds ratio, unless the estimand follows the scores: then they share a slope.
    """
    compositions, observed = _count_by_composition(counts, request.options.get("weights"))
    composition_count, levels = compositions.members.shape
    is_informative = np.arange(len(observed)) < len(observed) - 1
    start = with_pseudo_counts(observed, _FREE, possible=is_informative, strata=composition_count)
    if not composition_count:  # Without an informative set there is nothing to fit.
        start = start * nan
    no_offset = np.zeros(levels)

    if request.estimand.is_test:
        no_covariates = np.empty((levels, 0))
        yield Fit(start, _FREE, partial(compositions.refitted, no_covariates, no_offset), batch=compositions.as_batch)
        return
    covariates, unit = _covariates(request, levels)
    for position, covariate in enumerate(covariates.T):
        # Under the null, this coefficient is held at the null value, and so is part of the offset.
        null_offset = covariate * unit * log(request.null_value or 1)
        other_covariates = np.delete(covariates, position, axis=1)
        yield Fit(
            start,
            _FREE,
            under_null=partial(compositions.refitted, other_covariates, null_offset),
            under_assumptions=partial(compositions.refitted, covariates, no_offset),
            true_counts=partial(compositions.as_pair_tables, covariates),
            batch=compositions.as_batch,
            position=position,
        )


def _covariates(request: Request, levels: int) -> tuple[Floats, float]:
    """Return the levels' covariates, of shape `(levels, coefficients)`, and the unit in which they are measured.

    Usually there is an indicator for each level but the reference, and the unit is 1. If the estimand follows the
    scores, the one covariate is the score rescaled to run from 0 to 1, and the unit is the scores' range.
    """
    if not request.estimand.over_scores:
        return np.eye(levels)[:, :-1], 1
    scores = np.array(request.options.get("scores", range(levels - 1, -1, -1)), dtype=float)
    unit = np.ptp(scores) or 1  # In units of the scores' range, a step of 1 is a modest one.
    return (scores - scores.min())[:, None] / unit, unit


def _count_by_composition(counts: Counts, weights: Counts | None) -> tuple[_Compositions, Counts]:
    """Return the compositions of the observed sets, and the number of sets in each cell of a point.

    With `weights`, `counts` has the cases and controls of each kind of set, with shape `(kinds, levels, 2)`. Without,
    it is a square table of pairs.

    A composition is how many of a set's members are at each level. There is a cell for each composition and each level
    that its case could have, and a last one for all the sets whose members are at one level.
    """
    if weights is None:
        # Each cell of the table of pairs is a kind of set.
        one_subject_at = np.eye(len(counts), dtype=np.int64)
        case_levels, control_levels = np.indices(counts.shape).reshape(2, -1)
        weights = counts.ravel()
        counts = np.stack([one_subject_at[case_levels], one_subject_at[control_levels]], axis=-1)
    members = counts.sum(axis=-1)
    informative = (np.count_nonzero(members, axis=1) > 1) & (weights > 0)
    compositions, composition_of_kind = np.unique(members[informative], axis=0, return_inverse=True)
    cases = np.zeros_like(compositions)
    np.add.at(cases, composition_of_kind, counts[informative, :, 0] * weights[informative, None])
    return _Compositions(compositions), np.append(cases[compositions > 0], weights[~informative].sum())
