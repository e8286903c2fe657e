"""Matched pairs and larger sets in one form, and their levels' scores."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fourfold.core.tables import MOST_SUBJECTS
from fourfold.errors import InputError
from fourfold.stats._answer import Floats, Mask
from fourfold.stats._arguments import LARGEST_MAGNITUDE, check_numbers
from fourfold.stats._counts import checked_counts, total
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.matched import METHODS
from fourfold.stats.matched._derivatives import Derivatives

NO_DISCORDANCE = "No case differs in exposure from its controls, so the sets say nothing about association."
SAME_SCORES = "No case differs in score from its controls, so the sets say nothing about a trend."

_SETS_SHAPE = ("kinds", "k", 2)


class Sets(NamedTuple):
    """Matched sets, grouped into kinds whose members are at the same levels. Both fields are `(kinds, k, tables)`."""

    members: Floats
    """How many of one set's subjects, its case among them, are at each level."""
    cases: Floats
    """How many sets of the kind have their case at each level."""

    @property
    def levels(self) -> int:
        """k, the exposure's number of levels."""
        return int(self.cases.shape[1])

    @property
    def sets_per_kind(self) -> Floats:
        """The number of sets of each kind, with shape `(kinds, tables)`."""
        return total(self.cases.swapaxes(0, 1))

    @property
    def beats(self) -> Mask:
        """Whether some case at level i has a control at another level j, with shape `(k, k, tables)`."""
        present = self.members > 0
        shares_a_set = []
        for i in range(self.levels):
            has_case_at_i = self.cases[:, [i]] > 0
            shares_a_set.append((has_case_at_i & present).any(axis=0))
        return np.stack(shares_a_set) & ~np.eye(self.levels, dtype=bool)[..., None]

    def of_tables(self, tables: NDArray[np.intp]) -> "Sets":
        """Return the sets of only the tables at these positions in the batch."""
        return Sets(self.members.take(tables, axis=-1), self.cases.take(tables, axis=-1))

    @property
    def _null_chance(self) -> Floats:
        """The chance under the null hypothesis that a set's case is at each level, with shape `(k, kinds, tables)`."""
        members = self.members.swapaxes(0, 1)
        return members / np.maximum(total(members), 1)

    def skewness_by_level(self) -> Floats:
        """Return the skewness of each level's number of cases under the null hypothesis, with shape `(k, tables)`."""
        chance = self._null_chance.swapaxes(0, 1)
        variance = self.sets_per_kind[:, None] * chance * (1 - chance)
        return _skewness(total(variance), total(variance * (1 - 2 * chance)))

    def skewness_of_total_score(self, scores: Floats) -> Floats:
        """Return the skewness of the cases' total score under the null hypothesis. `scores` has shape `(k, 1)`."""
        chance = self._null_chance
        centred = scores[:, None] - total(chance * scores[:, None])
        squares = self.sets_per_kind * chance * centred**2
        return _skewness(total(total(squares)), total(total(squares * centred)))

    def derivatives(self, log_odds: Floats | None = None) -> Derivatives:
        """Return the conditional likelihood's score and information at ξ = `log_odds` `(k, tables)`, or else at 0.

        ξ are the levels' log odds ratios against the reference.
        """
        odds = self.members
        if log_odds is not None:
            # Each kind's odds are taken relative to its largest, so that none overflows.
            present_log_odds = np.where(odds > 0, log_odds, -np.inf)
            largest = present_log_odds.max(axis=1, keepdims=True)
            odds = np.where(odds > 0, odds * np.exp(present_log_odds - largest), 0)
        # The chance that the case is at each level. Only a set with no members has odds that sum to less than 1.
        chance = odds / np.maximum(total(odds.swapaxes(0, 1)), 1)[:, None]
        expected_cases = self.sets_per_kind[:, None] * chance

        # Fill in the pairs of levels above the diagonal, then mirror them.
        flow, link = np.zeros((2, self.levels, *chance.shape[1:]))
        for i in range(self.levels - 1):
            level = np.s_[:, i : i + 1]
            later = np.s_[:, i + 1 :]
            flow[i, i + 1 :] = total(self.cases[level] * chance[later] - self.cases[later] * chance[level])
            link[i, i + 1 :] = total(expected_cases[level] * chance[later])
        return Derivatives(flow - flow.swapaxes(0, 1), link + link.swapaxes(0, 1))


def _skewness(variance: Floats, third_moment: Floats) -> Floats:
    """Return the skewness from the second and third central moments."""
    return third_moment / variance / np.sqrt(variance)


def family_for(counts: ArrayLike, weights: ArrayLike | None) -> Family:
    """Return the family that reads `counts` as pairs, or with `weights` as kinds of set, each with one case.

    A kind of set is each level's numbers of cases and controls, and `weights` says how many such sets there are. With
    weights, raise if they or the counts are invalid, or if a kind that occurs does not have exactly one case.
    """
    if weights is None:
        return Family(METHODS, shape=("k", "k"), unpack=from_pairs)
    with np.errstate(all="ignore"):
        kinds = checked_counts(counts, _SETS_SHAPE)
        sets_per_kind = _checked_weights(weights, kinds.shape[:-2])
    cases = kinds[..., 0].sum(axis=-1)
    occurs = (sets_per_kind > 0) & kinds.any(axis=(-2, -1))
    lacks_one_case = occurs & (cases != 1)
    if lacks_one_case.any():
        place = np.argwhere(lacks_one_case)[0]
        raise InputError(
            f"counts{place.tolist()} has {cases[tuple(place)]:.0f} cases. With weights, each kind of set has one case, "
            "in its first column. For sets with several cases and two levels, use the stratified methods."
        )
    return Family(METHODS, shape=_SETS_SHAPE, unpack=partial(_from_kinds, sets_per_kind))


def _checked_weights(weights: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a caller's numbers of sets of each kind, repeated over any leading axes of `shape` that they lack.

    `shape` is that of the result, and ends with the axis of kinds. Raise `InputError` unless `weights` holds valid
    counts, and is one number or has the last axes of `shape`.
    """
    try:
        sets_per_kind = checked_counts(np.array(weights, dtype=object)[None], ("kinds",))[0]
    except (InputError, ValueError) as error:
        message = f"weights must be whole numbers from 0 to {MOST_SUBJECTS:,}: how many sets are of each kind."
        raise InputError(message) from error
    if sets_per_kind.shape != shape[len(shape) - sets_per_kind.ndim :]:
        raise InputError(f"weights has shape {sets_per_kind.shape}. Give shape {shape}, or 1 for one set of each kind.")
    return np.broadcast_to(sets_per_kind, shape)


def _check_levels(levels: int) -> None:
    """Raise if the exposure has fewer than two levels."""
    if levels < 2:
        raise InputError(f"The exposure must have at least two levels, but counts has {levels}.")


def from_pairs(pairs: Floats) -> Sets:
    """Turn pairs of shape `(tables, k, k)`, the case's level by the control's, into `Sets`.

    There is one kind of set for each two different levels. Pairs whose members share a level say nothing, and are
    dropped. Raise if there are fewer than two levels.
    """
    tables, levels, _ = pairs.shape
    _check_levels(levels)
    first_level, second_level = np.triu_indices(levels, 1)
    kinds = np.arange(len(first_level))
    members, cases = np.zeros((2, len(kinds), levels, tables))
    members[kinds, first_level] = 1
    members[kinds, second_level] = 1
    cases[kinds, first_level] = pairs[:, first_level, second_level].T
    cases[kinds, second_level] = pairs[:, second_level, first_level].T
    return Sets(members, cases)


def _from_kinds(sets_per_kind: Floats, kinds: Floats) -> Sets:
    """Turn kinds of set of shape `(tables, kinds, k, 2)`, and the number of sets of each kind, into `Sets`."""
    _check_levels(kinds.shape[2])
    case, controls = np.ascontiguousarray(kinds.transpose(3, 1, 2, 0))
    return Sets(case + controls, case * sets_per_kind.reshape(kinds.shape[:2]).T[:, None])


def score_gaps(scores: ArrayLike | None, levels: int) -> Floats:
    """Return level i's score minus level j's, with shape `(k, k, 1)` for k levels.

    With None, the scores fall from k − 1 to 0. Raise unless each level has one, they are not all the same, and each is
    0 or within a factor of `LARGEST_MAGNITUDE` of 1 in size.
    """
    values = np.arange(levels - 1.0, -1, -1) if scores is None else check_numbers(scores, "scores")
    sizes = np.abs(values[values != 0])
    if ((sizes < 1 / LARGEST_MAGNITUDE) | (sizes > LARGEST_MAGNITUDE)).any():
        raise InputError(
            f"scores={scores!r} must each be 0 or of a size from {1 / LARGEST_MAGNITUDE:g} to {LARGEST_MAGNITUDE:g}."
        )
    if len(values) != levels or np.ptp(values) == 0:
        raise InputError(f"scores={scores!r} must have {levels} numbers, one for each row, and not all the same.")
    return np.subtract.outer(values, values)[..., None]
