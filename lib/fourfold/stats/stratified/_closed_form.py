"""Mantel and Haenszel's estimates and test for stratified 2×2 tables.

The estimates' variances hold for a few large strata and for many small ones.
"""

import numpy as np

from fourfold.stats._answer import INFERENCE, Answer, Floats, Mask, Question
from fourfold.stats._cells import FEW, NEGATIVE_VARIANCE, NO_STRATUM_COMPARES, NO_STRATUM_INFORMS, Cells, log_ratio
from fourfold.stats._counts import anywhere, total
from fourfold.stats._normal import chi_square_test, log_normal_interval, normal_interval

FEW_OVER_ALL_STRATA = f"A count is below {FEW} over all the strata"
USE_EXACT = 'For an exact test, and exact limits for the odds ratio, use "common_odds_ratio.exact".'


def odds_ratio(strata: Cells, question: Question) -> Answer:
    """Return the common odds ratio R/S = Σ(ad/n) / Σ(bc/n), with the variance of Robins, Breslow and Greenland."""
    a, b, c, d = strata
    n = strata.n_or_one
    r, s = a * d / n, b * c / n
    p, q = (a + d) / n, (b + c) / n
    R, S = total(r), total(s)
    variance = (total(p * r) / R**2 + total(q * s) / S**2 + total(p * s + q * r) / (R * S)) / 2
    return _ratio_interval(strata, R, S, variance, question).undefined(R + S == 0, NO_STRATUM_INFORMS)


def risk_ratio_sums(strata: Cells) -> tuple[Floats, Floats]:
    """Return the common risk ratio's numerator Σ(an₂/n) and its denominator Σ(cn₁/n)."""
    n1, n2 = strata.rows
    n = strata.n_or_one
    return total(strata.a * n2 / n), total(strata.c * n1 / n)


def risk_ratio(strata: Cells, question: Question) -> Answer:
    """Return the common risk ratio R/S = Σ(an₂/n) / Σ(cn₁/n), with the variance of Greenland and Robins."""
    a, b, c, d = strata
    n1, n2 = strata.rows
    n = strata.n_or_one
    R, S = risk_ratio_sums(strata)
    # adn₁ + bcn₂ is their n₁n₂m₁ − acn, without the cancellation.
    variance = total((a * d * n1 + b * c * n2) / n**2) / (R * S)
    pooled = collapsed(strata)
    few_non_events = np.minimum(pooled.b, pooled.d) < FEW
    return (
        _ratio_interval(strata, R, S, variance, question)
        .out_of_range(few_non_events, f"A group has fewer than {FEW} subjects without the event", USE_EXACT)
        .undefined(R + S == 0, "No stratum with subjects in both rows has an event, so there is no ratio.")
        .undefined(no_stratum_compares(strata), NO_STRATUM_COMPARES)
    )


def risk_difference(strata: Cells, question: Question) -> Answer:
    """Return the common risk difference Δ, the mean of the strata's Δᵢ with weights n₁n₂/n, and Sato's variance."""
    a, b, c, d = strata
    n1, n2 = strata.rows
    n = strata.n_or_one
    total_weight = total(n1 * n2 / n)
    estimate = total_excess(strata) / total_weight

    # Sato's ΔΣP + ΣQ cancels badly near Δ = ±1. It equals the weighted Wald variances plus Σ(Δ − Δᵢ)Pᵢ, and there
    # each Δᵢ can be measured from the nearest of −1, 0 and 1. An offset is that distance times n₁n₂.
    n1_n2 = np.maximum(n1 * n2, 1)
    offsets = np.select([estimate > 0.5, estimate < -0.5], [-(b * n2 + c * n1), a * n2 + d * n1], strata.determinant)
    departures = total(offsets / n) / total_weight - offsets / n1_n2
    weighted_wald_variances = (a * b * n2**3 + c * d * n1**3) / (n1_n2 * n * n)
    P = (n1 * n1 * (c - d) - n2 * n2 * (a - b)) / (2 * n * n)
    variance = total(weighted_wald_variances + departures * P) / total_weight**2
    return (
        normal_interval(estimate, variance, question)
        .out_of_range(collapsed(strata).smallest_count < FEW, FEW_OVER_ALL_STRATA, USE_EXACT)
        .undefined(variance < 0, NEGATIVE_VARIANCE, INFERENCE)
        .undefined(total_weight == 0, NO_STRATUM_COMPARES)
    )


def cmh(strata: Cells, question: Question) -> Answer:
    """Return the Cochran–Mantel–Haenszel test, which sets Σ(a − E a) against its hypergeometric variance."""
    n1, n2 = strata.rows
    m1, m2 = strata.columns
    n = strata.n_or_one
    variance = total(n1 * n2 * (m1 * m2) / (n * n * np.maximum(n - 1, 1)))
    # Mantel and Fleiss's measure: how far the mean of Σa lies from each end of its range.
    room_below = total(np.minimum(n1 * m1, n2 * m2) / n)
    room_above = total(np.minimum(n1 * m2, n2 * m1) / n)
    sparse = np.minimum(room_below, room_above) < 1
    return (
        chi_square_test(total_excess(strata) / np.sqrt(variance), question)
        .out_of_range(sparse, "Over all the strata, an expected count is below 1", USE_EXACT)
        .undefined(variance == 0, NO_STRATUM_INFORMS)
    )


def collapsed(strata: Cells) -> Cells:
    """Return each table's crude 2×2 table: the sum of its strata that have subjects in both rows."""
    has_both_rows = ~strata.empty_row
    return Cells(*(total(cell * has_both_rows) for cell in strata))


def no_stratum_compares(strata: Cells) -> Mask:
    """Flag the tables in which no stratum has subjects in both rows."""
    return ~anywhere(~strata.empty_row)


def total_excess(strata: Cells) -> Floats:
    """Return Σ(a − n₁m₁/n), the number of exposed cases beyond those expected with no association.

    The sum is over the strata, each with n subjects, n₁ of them exposed and m₁ with the event. It is also either
    Mantel–Haenszel ratio's numerator minus its denominator.
    """
    return total(strata.determinant / strata.n_or_one)


def _ratio_interval(strata: Cells, R: Floats, S: Floats, variance: Floats, question: Question) -> Answer:
    """Return a Mantel–Haenszel ratio R/S with normal limits for its logarithm, which has this variance.

    R and S must be the Mantel–Haenszel sums of these `strata`, since R − S is taken from them for precision.
    """
    return log_normal_interval(R / S, log_ratio(R, S, total_excess(strata)), variance, question)
