"""The rate ratio within strata: Mantel and Haenszel's estimate, and Wald's test that the strata share it."""

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import log_ratio
from fourfold.stats._counts import anywhere, one_or_two, total
from fourfold.stats._normal import log_normal_interval, wald_homogeneity
from fourfold.stats.rates._table import Groups


def mantel_haenszel(strata: Groups, question: Question) -> Answer:
    """Return the common rate ratio R/S = Σ(at₂/t) / Σ(ct₁/t), with the variance of Greenland and Robins.

    In a stratum the exposed have a events in the time t₁, the unexposed have c in t₂, and t = t₁ + t₂. The limits are
    normal on the log scale.
    """
    a, c = strata.a, strata.c
    share1, share2 = _shares_of_time(strata)
    R, S = _mantel_haenszel_sums(strata)
    variance = total((a + c) * share1 * share2) / (R * S)
    excess = total(a * share2 - c * share1)  # This is R − S.
    has_both_rows = ~strata.no_time
    few_events = one_or_two(total(a * has_both_rows), total(c * has_both_rows))
    return (
        log_normal_interval(R / S, log_ratio(R, S, excess), variance, question)
        .out_of_range(few_events, "A group has only 1 or 2 events", caution="Read it as a rough guide.")
        .undefined(R + S == 0, "No stratum with time at risk in both rows has an event, so there is no ratio.")
        .undefined(~anywhere(has_both_rows), "No stratum has time at risk in both rows, so none can be compared.")
    )


def homogeneity(strata: Groups, _question: Question) -> Answer:
    """Return Wald's test that the strata share one rate ratio, Σ (ln θ̂ᵢ − ln θ̂)²/(1/a + 1/c).

    θ̂ is the Mantel–Haenszel estimate from all the strata, and θ̂ᵢ is the ratio in a stratum, whose groups have a and c
    events. A stratum in which either is 0 is left out of the sum.
    """
    a, t1, c, t2 = strata
    R, S = _mantel_haenszel_sums(strata)
    departure = np.log(strata.ratio / (R / S))
    # An empty row takes its stratum out of the sum but not out of the pooled estimate, which pulls that off centre.
    has_both_rows = ~strata.no_time
    sparse = total(has_both_rows / (np.minimum(a, c) + 0.5)) > 0.8 * np.sqrt(has_both_rows.sum(axis=0))
    return wald_homogeneity(departure, 1 / a + 1 / c, occupied=t1 + t2 > 0, sparse=sparse)


def _shares_of_time(strata: Groups) -> tuple[Floats, Floats]:
    """Return t₁/t and t₂/t, the two groups' shares of each stratum's time. Both are 0 for an empty stratum."""
    time = strata.t1 + strata.t2
    time = np.where(time > 0, time, 1)
    return strata.t1 / time, strata.t2 / time


def _mantel_haenszel_sums(strata: Groups) -> tuple[Floats, Floats]:
    """Return the common rate ratio's numerator Σ(at₂/t) and its denominator Σ(ct₁/t).

    In a stratum the exposed have a events in the time t₁, the unexposed have c in t₂, and t = t₁ + t₂.
    """
    share1, share2 = _shares_of_time(strata)
    return total(strata.a * share2), total(strata.c * share1)
