"""The share of all events that is due to an exposure, adjusted for strata: Walter's estimate and Greenland's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import INFERENCE, Answer, Floats, Mask, Question
from fourfold.stats._cells import (
    FEW,
    NEGATIVE_VARIANCE,
    NO_STRATUM_COMPARES,
    Cells,
    TableDesign,
    check_design,
    log_ratio,
)
from fourfold.stats._counts import anywhere, total
from fourfold.stats._normal import attributable_interval
from fourfold.stats.stratified import _closed_form as mantel_haenszel
from fourfold.stats.stratified import _homogeneity as homogeneity
from fourfold.stats.stratified._closed_form import FEW_OVER_ALL_STRATA, USE_EXACT, collapsed, no_stratum_compares

_LEFT_OUT = Note(
    NoteKind.REMARK,
    "Strata whose cases have no one to be compared with are left out, so the fraction is that of the other strata's "
    "cases.",
    "Merge strata to include them.",
)
_MINUS_INFINITY = Note(
    NoteKind.REMARK,
    "A stratum has unexposed cases but no unexposed controls, which makes the fraction −∞.",
    "Merge strata.",
)


class _VarianceFlaws(NamedTuple):
    """Two ways in which a variance that is estimated from small strata can fail. Each has a flag for every table."""

    too_low: Mask
    """Whether the variance is expected to come out much too low."""
    rests_on_few_events: Mask


def walter(strata: Cells, question: Question, *, design: TableDesign) -> Answer:
    """Return Walter's adjusted attributable fraction AF, with delta-method limits for ln(1 − AF).

    1 − AF = E/M, where E cases would be expected without exposure, and M were seen.

    A stratum with no unexposed subjects, or in a case-control study no controls, is left out, with a note if it has
    cases. With no exposed case there are no limits or test.
    """
    answer, _ = _walter_and_small_strata(strata, question, design)
    return answer


def _walter_and_small_strata(strata: Cells, question: Question, design: TableDesign) -> tuple[Answer, Mask]:
    """Return the answer of `walter`, and the mask of the tables whose strata are too small for that method."""
    check_design(design)
    left_out = strata.c + strata.d == 0  # No unexposed subjects.
    if design == "case_control":
        left_out |= strata.b + strata.d == 0  # No controls.
    kept = Cells(*(np.where(left_out, 0, cell) for cell in strata))
    a, b, c, d = kept
    n1, n2 = kept.rows

    # A stratum expects c + c·exposed/unexposed cases, where those two count its subjects or else its controls.
    if design == "case_control":
        exposed, unexposed = b, d
    else:
        exposed, unexposed = n1, n2
    unexposed = np.where(left_out, 1, unexposed)
    baseline = c / unexposed
    exposure_odds = exposed / unexposed
    cases = total(a + c)
    expected = total(c * (1 + exposure_odds))
    excess = total(kept.determinant / unexposed)  # This is cases − expected, without the cancellation.

    # The derivatives of ln(E/M) by each cell.
    slope_a = -1 / cases
    slope_b = baseline / expected
    slope_c = ((1 + exposure_odds) * cases - expected) / (expected * cases)
    slope_d = -baseline * exposure_odds / expected
    if design == "cross_sectional":
        # A case also adds to its row's total, as a non-case does.
        slope_a = slope_a + slope_b
        slope_c = slope_c + slope_d
    if design == "cohort":
        # With the rows fixed, a case more is a non-case fewer.
        variance = total(a * b / np.maximum(n1, 1) * slope_a**2 + c * d / unexposed * slope_c**2)
    else:
        variance = total(a * slope_a**2 + b * slope_b**2 + c * slope_c**2 + d * slope_d**2)

    if design == "case_control":
        # Dividing by d, and not by d + 1, overstates a stratum's expected cases by about this much.
        relative_bias = total(c * exposure_odds / (unexposed + 1)) / expected
        # Here the binomials are the columns, so the table is transposed.
        flaws = _variance_flaws(Cells(a, c, b, d), slope_a - slope_c, slope_b - slope_d)
        small_strata = (relative_bias > 0.3 * np.sqrt(variance)) | flaws.rests_on_few_events
    else:
        flaws = _variance_flaws(kept, slope_a, slope_c)
        small_strata = flaws.too_low | flaws.rests_on_few_events

    few_over_all = collapsed(kept).smallest_count < FEW
    answer = attributable_interval(log_ratio(cases, expected, excess), variance, total(a) == 0, question)
    answer = (
        replace(answer, estimate=np.minimum(excess / cases, 1))
        .out_of_range(few_over_all, FEW_OVER_ALL_STRATA, USE_EXACT)
        .out_of_range(small_strata & ~few_over_all, "The strata are too small for this method", 'Use "greenland".')
        .noting(anywhere(left_out & ~strata.no_events), _LEFT_OUT)
        .noting(np.isinf(expected), _MINUS_INFINITY)
        .undefined(cases == 0, "No stratum has both cases and subjects to compare them with.")
        .undefined(no_stratum_compares(strata), NO_STRATUM_COMPARES)
    )
    return answer, small_strata


def _variance_flaws(strata: Cells, first_row_slope: Floats, second_row_slope: Floats) -> _VarianceFlaws:
    """Judge a variance that is Σ npq × slope² over both rows of every stratum, where each row is a binomial.

    A row has n subjects with the risk p = 1 − q, and its slope is the estimate's derivative by its number of events.
    The variance is too low if it is expected to fall short by over 15%. It rests on few events if their effective
    number is below `FEW`. A small row says little of its own pq, so each is given the pq of that row in all the strata
    together.
    """
    pooled = collapsed(strata)
    pooled_pq = np.array([pooled.a * pooled.b, pooled.c * pooled.d]) / np.square(pooled.rows)
    # These have the shape (2 × strata, tables): every stratum's first row, and then every stratum's second.
    n = np.concatenate(strata.rows)
    pq = np.repeat(pooled_pq, len(strata.a), axis=0)
    squared_slopes = (n > 0) * np.concatenate(np.broadcast_arrays(first_row_slope, second_row_slope)) ** 2

    variance = total(n * pq * squared_slopes)
    shortfall = total(pq * squared_slopes)  # A row of n shows only (n − 1)/n of its variance.
    # For a single row, variance² over this sum is npq. So that ratio is the effective number of events.
    fourth_power_sum = total(n * pq * squared_slopes**2)
    return _VarianceFlaws(too_low=shortfall > 0.15 * variance, rests_on_few_events=variance**2 < FEW * fourth_power_sum)


def greenland(strata: Cells, question: Question, *, design: TableDesign) -> Answer:
    """Return Greenland's adjusted attributable fraction, AF = (A/M)(1 − 1/R), with normal limits for ln(1 − AF).

    A of the M cases are exposed, and R is the Mantel–Haenszel ratio. With B = M − A,
    Var AF = (A/MR)² (Var ln R + 2(R − 1)C + (R − 1)²B/AM), where C is Cov(ln R, ln(A/M)).
    """
    check_design(design)
    a, b, c, d = strata
    n = strata.n_or_one
    A, B = total(a), total(c)
    M = A + B
    # R is numerator/denominator, and `excess` is their difference.
    excess = mantel_haenszel.total_excess(strata)
    if design == "case_control":
        common_ratio = mantel_haenszel.odds_ratio(strata, question)
        numerator_terms = a * d / n
        numerator, denominator = total(numerator_terms), total(b * c / n)
        C = 1 / A
    else:
        common_ratio = mantel_haenszel.risk_ratio(strata, question)
        numerator_terms = a * (c + d) / n
        numerator, denominator = mantel_haenszel.risk_ratio_sums(strata)
        C = (B / A * total(b * c / n) / denominator + total(a * d / n) / numerator) / M
    R_minus_1 = excess / denominator
    variance_factor = common_ratio.std_error**2 + 2 * R_minus_1 * C + R_minus_1**2 * B / (A * M)

    # 1 − AF is (B + A/R)/M, here with both terms times R's numerator.
    scaled_expected = B * numerator + A * denominator
    variance = (A * denominator / scaled_expected) ** 2 * variance_factor
    logarithm = log_ratio(M * numerator, scaled_expected, A * excess)
    answer = attributable_interval(logarithm, variance, A == 0, question)
    answer = replace(answer, estimate=A / M * (excess / numerator))

    few_over_all = collapsed(strata).smallest_count < FEW
    ratios_differ = _ratios_differ(strata, answer, question, design)
    # Large strata's share of the exposed cases beyond their weight in R. No test could tell if their ratio differs.
    borrowed_share = total(np.where(a >= 2 * FEW, np.maximum(a / A - numerator_terms / numerator, 0), 0))
    infinite_ratio = (denominator == 0) & (B > 0)
    return (
        answer.out_of_range(few_over_all, FEW_OVER_ALL_STRATA, USE_EXACT)
        .out_of_range(
            ratios_differ & ~few_over_all,
            "The ratio appears to differ between strata",
            'Use "walter", which allows for that.',
        )
        .out_of_range(
            (borrowed_share > 0.3) & ~ratios_differ & ~few_over_all,
            "Many exposed cases are in strata whose ratio is mostly taken from the others",
            caution="Use it only if the strata are known to share one ratio.",
        )
        .undefined(variance < 0, NEGATIVE_VARIANCE, INFERENCE)
        .undefined(infinite_ratio, "The common ratio is infinite, so there is no interval or test.", INFERENCE)
        .undefined(A == 0, "No exposed subject has the event, so this method gives no estimate.")
        .undefined(
            numerator + denominator == 0, "No stratum says anything about the common ratio, so there is no fraction."
        )
        .undefined(no_stratum_compares(strata), NO_STRATUM_COMPARES)
    )


def _ratios_differ(strata: Cells, greenland_answer: Answer, question: Question, design: TableDesign) -> Mask:
    """Flag the tables whose strata's ratios differ enough to matter to Greenland's attributable fraction AF.

    Three things must hold. A test of one common ratio has p < 0.1. The strata are large enough for Walter's estimate.
    And the two estimates of ln(1 − AF) are finite, and over half of Greenland's standard error apart.
    """
    walter_answer, small_strata = _walter_and_small_strata(strata, question, design)
    homogeneity_test = homogeneity.tarone if design == "case_control" else homogeneity.risk_ratio
    rejected = np.less(homogeneity_test(strata, question).p_value, 0.1)
    gap = np.abs(np.log((1 - walter_answer.estimate) / (1 - greenland_answer.estimate)))
    differ: Mask = rejected & ~small_strata & np.isfinite(gap) & (gap > greenland_answer.std_error / 2)
    return differ
