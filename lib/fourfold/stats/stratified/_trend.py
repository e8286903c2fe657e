"""Mantel's test of a trend over ordered levels, within strata."""

import numpy as np
from numpy.typing import ArrayLike

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._counts import anywhere, total
from fourfold.stats._normal import SKEWED, z_test
from fourfold.stats._trend_scores import scaled_scores

_NO_COMPARISON = "No stratum has subjects in two levels and in both columns, so there is nothing to compare."


def mantel(counts: Floats, question: Question, scores: ArrayLike | None) -> Answer:
    """Return Mantel's test of trend, for counts of shape `(tables, strata, levels, 2)`.

    It sets the total score of those with the event against its moments given each stratum's margins.
    """
    # Both have the shape (levels, strata, tables), so a first `total` is over levels, and a second over strata.
    events, non_events = np.ascontiguousarray(counts.T)
    m1, m2 = total(events), total(non_events)
    n = np.maximum(m1 + m2, 1)
    level_scores = scaled_scores(scores, len(events))[..., None]
    if len(level_scores):
        # Measured from the largest level's score, so that equal scores cancel exactly.
        largest_level = np.argmax(events + non_events, axis=0)
        level_scores = level_scores - level_scores[largest_level, 0, 0]

    # The events are m₁ draws without replacement from a stratum's n scores.
    level_shares = (events + non_events) / n
    centred_scores = level_scores - total(level_shares * level_scores)
    weighted_squares = level_shares * centred_scores * centred_scores
    sampling_factor = m1 * m2 / np.maximum(n - 1, 1)
    variance = total(sampling_factor * total(weighted_squares))
    third_moment = total(sampling_factor * (m2 - m1) / np.maximum(n - 2, 1) * total(weighted_squares * centred_scores))
    excess_score = total(total(level_scores * (events * m2 - non_events * m1)) / n)

    occupied_levels = total(level_shares > 0)
    can_compare = anywhere((sampling_factor > 0) & (occupied_levels > 1))
    return (
        z_test(excess_score / np.sqrt(variance), question)
        .out_of_range(np.abs(third_moment) > variance**1.5, SKEWED, "Merge the rarest levels.")
        .undefined(variance == 0, "The subjects who can be compared have the same score, so there is no trend to test.")
        .undefined(~can_compare, _NO_COMPARISON)
    )
