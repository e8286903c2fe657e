"""The exact test of trend in matched sets: under the null hypothesis, each member is equally likely to be the case."""

from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._convolution import LARGEST_RANGE, LOWEST_FLOOR, WEIGHT_SCALE, add_term, probabilities_around
from fourfold.stats._kernel import kernel
from fourfold.stats.matched._sets import SAME_SCORES, Sets, score_gaps

_TOO_WIDE = Note(
    NoteKind.UNDEFINED,
    f"The cases' total score has a range of more than {LARGEST_RANGE:,} steps, too wide to sum over.",
    'Use "harris_tsiatis", or rounder scores.',
)
_ROUNDING = 1e-12
"""Scores this near a common grid, as a share of their range, are on it: 0.1 + 0.2 ties with 0.3."""


def trend(sets: Sets, question: Question, *, scores: ArrayLike | None) -> Answer:
    """Test for a trend by the exact tails of the cases' total score.

    The answer has only a p-value, and the scores fall in equal steps by default. A table has no result if its total has
    a range of more than `LARGEST_RANGE` steps, and no table has one if the scores fit no grid of that many steps.
    """
    whole_scores = _as_whole_numbers(score_gaps(scores, sets.levels)[:, -1, 0])
    if whole_scores is None:
        return Answer().undefined(np.ones(sets.cases.shape[2], dtype=bool), _TOO_WIDE)
    sets_per_kind = sets.sets_per_kind
    present = (sets.members > 0) & (sets_per_kind[:, None] > 0)

    # Each level's score above the lowest in its set, in the largest step that the table allows.
    lowest_score = np.where(present, whole_scores[:, None], whole_scores.max()).min(axis=1, keepdims=True)
    steps = np.where(present, whole_scores[:, None] - lowest_score, 0)
    steps //= np.maximum(np.gcd.reduce(steps, axis=(0, 1)), 1)
    range_of_kind = steps.max(axis=1)
    range_of_total = (sets_per_kind * range_of_kind).sum(axis=0)
    too_wide = range_of_total > LARGEST_RANGE

    # The kernel passes over the sets whose members all have one score, and over the tables that are declined.
    informative_sets = np.where((range_of_kind > 0) & ~too_wide, sets_per_kind, 0)
    observed_total = np.where(too_wide, 0, (sets.cases * steps).sum(axis=(0, 1)))
    less, greater = np.empty((2, len(range_of_total)))
    work = np.empty((3, int(range_of_total[~too_wide].max(initial=0)) + 1))
    _fill_tails(
        _tables_first(np.where(present, sets.members, 0)),
        _tables_first(steps),
        _tables_first(informative_sets),
        observed_total,
        work,
        less,
        greater,
    )
    answer = Answer(p_value=question.p_value(less, greater))
    return answer.noting(range_of_total == 0, SAME_SCORES).undefined(too_wide, _TOO_WIDE)


def _as_whole_numbers(scores: Floats) -> NDArray[np.int64] | None:
    """Return whole numbers that are spaced as the scores are, or None if they would have too wide a range.

    The least is 0: the scores 2.5, 1 and 0.5 become 4, 1 and 0. The range may be at most `LARGEST_RANGE`.
    """
    shares_of_range = (scores - scores.min()) / np.ptp(scores)
    fractions = [Fraction(share).limit_denominator(LARGEST_RANGE) for share in shares_of_range]
    denominator = lcm(*(fraction.denominator for fraction in fractions))
    largest_error = np.abs(shares_of_range - np.array(fractions, dtype=float)).max()
    if denominator > LARGEST_RANGE or largest_error > _ROUNDING:
        return None
    return np.array([int(fraction * denominator) for fraction in fractions])


def _tables_first(array: ArrayLike) -> Floats:
    """Move the last axis, that of the tables, to the front, and return the contiguous floats that a kernel takes."""
    return np.ascontiguousarray(np.moveaxis(np.asarray(array), -1, 0), dtype=np.float64)


@kernel
def _fill_tails(
    members: Floats,
    steps: Floats,
    sets_per_kind: Floats,
    observed_total: Floats,
    work: Floats,
    less: Floats,
    greater: Floats,
) -> None:
    """Fill `less` and `greater` with the chances that the cases' total score is at most, and at least, that observed.

    `members` and the levels' whole scores `steps` have shape `(tables, kinds, k)`. `work` is three rows of scratch
    space, each longer than any total's range. The total's distribution is built up by convolving one set at a time.
    """
    tables, kinds, levels = members.shape
    weights, one_set, spare = work[0], work[1], work[2]
    for table in range(tables):
        weights[0] = WEIGHT_SCALE
        length = 1
        observed = int(observed_total[table])
        for kind in range(kinds):
            if sets_per_kind[table, kind] == 0:
                continue
            # The distribution of the case's score in one set of this kind.
            width = 0
            set_size = 0.0
            for level in range(levels):
                width = max(width, int(steps[table, kind, level]) + 1)
                set_size += members[table, kind, level]
            for score in range(width):
                one_set[score] = 0.0
            for level in range(levels):
                one_set[int(steps[table, kind, level])] += WEIGHT_SCALE * members[table, kind, level] / set_size
            for _ in range(int(sets_per_kind[table, kind])):
                dropped, length = add_term(weights, length, one_set[:width], LOWEST_FLOOR, spare)
                observed -= dropped
        below, equal, above = probabilities_around(weights, length, observed)
        less[table] = below + equal
        greater[table] = above + equal
