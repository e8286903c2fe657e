"""Limits and tests for one binomial proportion, from its numbers of events and non-events."""

from dataclasses import replace
from math import isnan

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._normal import z_test


def wilson(events: Floats, non_events: Floats, question: Question) -> Answer:
    """Return the proportion with Wilson's limits, the roots of n(p̂ − p)² = z²p(1 − p), and the score test.

    The test is NaN if the question has no null value.
    """
    n = events + non_events
    z = question.z
    upper_numerator = events + z * z / 2 + z * np.sqrt(events * non_events / n + z * z / 4)
    upper = np.where(non_events > 0, upper_numerator / (n + z * z), 1)
    # The lower root comes from the product of the two, which has no cancellation.
    lower = events * events / (n * upper_numerator)
    p0 = question.null_value
    test = z_test((events - n * p0) / np.sqrt(n * p0 * (1 - p0)), question)
    return replace(test, estimate=events / n, lower=lower, upper=upper)


def wilson_margin_below(events: Floats, non_events: Floats, z: float) -> Floats:
    """Return the distance from a proportion down to its lower Wilson limit. With no events it is exactly 0."""
    n = events + non_events
    return z * (np.sqrt(events * non_events / n + z * z / 4) + z * (events / n - 0.5)) / (n + z * z)


def wilson_margin_above(events: Floats, non_events: Floats, z: float) -> Floats:
    """Return the distance from a proportion up to its upper Wilson limit. With no non-events it is exactly 0."""
    return wilson_margin_below(non_events, events, z)


def clopper_pearson(events: Floats, non_events: Floats, question: Question) -> Answer:
    """Return the proportion with its exact central limits and, if a null value is stated, the binomial test."""
    # Imported late, so that Wilson's margins never wait for SciPy.
    from scipy.special import betainc, betaincc, betainccinv, betaincinv

    answer = Answer(
        estimate=events / (events + non_events),
        lower=np.where(events > 0, betaincinv(events, non_events + 1, question.tail), 0),
        upper=np.where(non_events > 0, betainccinv(events + 1, non_events, question.tail), 1),
    )
    if isnan(question.null_value):
        return answer
    less = np.where(non_events > 0, betaincc(events + 1, non_events, question.null_value), 1)
    greater = np.where(events > 0, betainc(events, non_events + 1, question.null_value), 1)
    return replace(answer, p_value=question.p_value(less, greater))
