"""Wald and score inference for two rates, and the score test of trend over several."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import NO_EVENTS
from fourfold.stats._counts import one_or_two, total
from fourfold.stats._normal import SKEWED, log_normal_interval, normal_interval, z_test
from fourfold.stats._poissons import fit_difference
from fourfold.stats._trend_scores import scaled_scores
from fourfold.stats.rates._table import NO_TIME, Groups, Rows

_NEWTON_STEPS = 8
"""The number of steps that brings the worst start for a difference's limit to within rounding error."""


def log_ratio(groups: Groups, question: Question) -> Answer:
    """Return Wald's interval for the rate ratio: normal on the log scale, with variance 1/a + 1/c."""
    answer = log_normal_interval(groups.ratio, np.log(groups.ratio), 1 / groups.a + 1 / groups.c, question)
    return answer.undefined(groups.no_time, NO_TIME)


def score_ratio(groups: Groups, question: Question) -> Answer:
    """Return the score interval for the rate ratio θ, from z = (a − uc)/√(u(a + c)), where u is the odds θt₁/t₂.

    The exposed have a events in the time t₁, and the unexposed c in t₂. With no events the limits are 0 and ∞.
    """
    a, t1, c, t2 = groups
    events = a + c
    null_odds = question.null_value * t1 / t2
    test = z_test(np.where(events > 0, (a - null_odds * c) / np.sqrt(null_odds * events), 0), question)
    # The limits solve a quadratic in √u, whose roots are a/root_term and root_term/c.
    z = question.z
    root_term = (z * np.sqrt(events) + np.sqrt(z * z * events + 4 * a * c)) / 2
    lower_odds = np.where(a > 0, (a / root_term) ** 2, 0)
    upper_odds = np.where(c > 0, (root_term / c) ** 2, np.inf)
    answer = replace(test, estimate=groups.ratio, lower=lower_odds * t2 / t1, upper=upper_odds * t2 / t1)
    return answer.noting(events == 0, NO_EVENTS).undefined(groups.no_time, NO_TIME)


def wald_difference(groups: Groups, question: Question) -> Answer:
    """Return Wald's interval for the rate difference, with variance a/t₁² + c/t₂²."""
    a, t1, c, t2 = groups
    return normal_interval(groups.difference, a / t1**2 + c / t2**2, question).undefined(groups.no_time, NO_TIME)


def score_difference(groups: Groups, question: Question) -> Answer:
    """Return the score interval for the rate difference δ, from z = (δ̂ − δ)/√(r₁/t₁ + r₂/t₂) at the fitted rates.

    r₁ and r₂ are the maximum likelihood rates that differ by δ, and t₁ and t₂ are the groups' times at risk.
    """
    a, t1, c, t2 = groups
    estimate = groups.difference
    r1, r2 = fit_difference(a, t1, c, t2, question.null_value)
    drop = estimate - question.null_value
    test = z_test(np.where(drop == 0, 0, drop / np.sqrt(r1 / t1 + r2 / t2)), question)
    lower = estimate - _margin_below_difference(groups, question.z)
    upper = estimate + _margin_below_difference(groups.swapped, question.z)
    # The row with the shorter time can give most of the variance even where it has few events.
    first_row_dominates = (a + 1) * t2**2 > (c + 1) * t1**2
    return (
        replace(test, estimate=estimate, lower=lower, upper=upper)
        .out_of_range(
            np.where(first_row_dominates, one_or_two(a), one_or_two(c)),
            "The rate that gives most of the variance rests on 1 or 2 events",
            'For limits that hold with so few, use "rate_ratio.mid_p".',
        )
        .undefined(groups.no_time, NO_TIME)
    )


def _margin_below_difference(groups: Groups, z: float) -> Floats:
    """Return the distance from the observed rate difference down to its lower score limit.

    With a Lagrange multiplier λ = ut₂, the fitted rates are a/(t₁ + λ) and c/(t₂ − λ), and z² = λ(δ̂ − δ). That is
    a(ku)²/(1 + ku) + cu²/(1 − u) for k = t₂/t₁, which is convex, so Newton's steps fall to the root from above. Where
    c = 0 the root may be u = 1, at which the second rate leaves 0.
    """
    a, t1, c, t2 = groups
    k = t2 / t1
    z_squared = z * z
    # The start is the least u at which one term alone is z².
    root_of_first_term = (z_squared + np.sqrt(z_squared * (z_squared + 4 * a))) / (2 * a * k)
    root_of_second_term = 2 * z_squared / (z_squared + np.sqrt(z_squared * (z_squared + 4 * c)))
    u = np.minimum(root_of_first_term, root_of_second_term)
    for _ in range(_NEWTON_STEPS):
        # The fractions by which the fit lowers the first rate, and raises the second.
        fall = k * u / (1 + k * u)
        rise = u / (1 - u)
        excess = (a * k * fall + c * rise) * u - z_squared
        slope = a * k * fall * (2 - fall) + c * rise * (2 + rise)
        u = np.where(c > 0, u - excess / slope, u)
    return np.asarray(z_squared / (u * t2))


def trend(levels: Rows, question: Question, scores: ArrayLike | None) -> Answer:
    """Return the score test of a trend in the rate over ordered levels.

    It sets the events' total score against its mean and variance, were they spread over the levels as the time is.
    """
    events, time = levels
    level_scores = scaled_scores(scores, len(events))
    if len(level_scores):
        # Measured from the longest level's score, so that equal scores cancel exactly.
        level_scores = level_scores - level_scores[np.argmax(time, axis=0), 0]
    time_shares = time / total(time)
    total_events = total(events)
    centred = level_scores - total(time_shares * level_scores)
    score_variance = total(time_shares * centred * centred)
    skewness = total(time_shares * centred * centred * centred) / score_variance**1.5 / np.sqrt(total_events)
    # Rare levels on both sides of a common one leave no skewness, but heavy tails.
    kurtosis = total(time_shares * centred**2 * centred**2) / score_variance**2 / total_events
    return (
        z_test(total(events * centred) / np.sqrt(total_events * score_variance), question)
        .out_of_range((np.abs(skewness) > 1) | (kurtosis > 3), SKEWED, "Merge the levels with the least time.")
        .undefined(~(score_variance > 0), "All the time at risk has the same score, so there is no trend to test.")
        .undefined(total_events == 0, "There are no events, so there is no trend to test.")
    )
