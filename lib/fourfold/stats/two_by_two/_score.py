"""Score intervals for a 2×2 table: the values that a z test accepts when its variance is fitted to each value.

The number needed to treat and the attributable fraction among the exposed are transformations of them.
"""

from collections.abc import Callable
from dataclasses import replace
from math import log, sqrt

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats import _binomials as binomials
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._binomials import Table, fit_ratio, multiplier_for
from fourfold.stats._cells import EMPTY_MARGIN, EMPTY_ROW, NO_EVENTS, Cells, TableDesign, check_design
from fourfold.stats._kernel import inlined, kernel, routine
from fourfold.stats._normal import z_test
from fourfold.stats._roots import solve
from fourfold.stats.two_by_two import _score_ranges as ranges

_RISK_RATIO_STEPS = 6
"""The number of steps that brings the worst start for a risk ratio's limit to within rounding error."""

_BENEFIT_TO_HARM = Note(
    NoteKind.SIGNED_LIMITS,
    "The interval runs from benefit to harm: from the lower limit up to ∞, and from −∞ up to the upper limit.",
)


def risk_difference(table: Cells, question: Question) -> Answer:
    """Return Miettinen and Nurminen's interval for the risk difference δ.

    It inverts z = (δ̂ − δ) / √(V N/(N − 1)), where V is the variance at the risks fitted to δ. In terms of the fit's
    Lagrange multiplier λ, the statistic without its factor (N − 1)/N is z² = λ²V = λ(δ̂ − δ).
    """
    estimate = table.risk_difference
    n = table.n
    variance_factor = n / (n - 1)
    critical = question.z * np.sqrt(variance_factor)
    margin_below, margin_above = np.empty((2, len(n)))
    _fill_margins_below_difference(*table, critical, margin_below)
    _fill_margins_below_difference(*table.swapped, critical, margin_above)
    test = z_test(_difference_z(table, estimate, question.null_value) / np.sqrt(variance_factor), question)
    answer = replace(test, estimate=estimate, lower=estimate - margin_below, upper=estimate + margin_above)
    answer = ranges.with_warning(answer, ranges.unreliable_for_difference(table), "risk_difference.unconditional")
    return answer.undefined(table.empty_row, EMPTY_ROW)


def number_needed(table: Cells, question: Question) -> Answer:
    """Return the number needed to treat and its limits: the reciprocals of the risk difference and its score limits.

    Where the difference's limits enclose 0, the lower limit exceeds the upper, and a note says how to read them. The
    test is that of no difference, whatever the question's null value.
    """
    difference = risk_difference(table, replace(question, null_value=0.0))
    difference = difference.confined((-1.0, 1.0), question.alternative)
    encloses_zero = np.less(difference.lower, 0) & np.greater(difference.upper, 0)
    return difference.transformed(np.reciprocal, decreasing=True).noting(encloses_zero, _BENEFIT_TO_HARM)


def _difference_z(table: Cells, estimate: Floats, null_value: float) -> Floats:
    """Return (δ̂ − δ)/√V at the null value δ, without the factor N/(N − 1) in the variance.

    δ̂ is the `estimate` of the risk difference, and V is its variance at the maximum likelihood risks that differ by δ.
    """
    drop = estimate - null_value
    if null_value == 0:
        # The fit is the pooled risk, and λ = δ̂/V.
        n1, n2 = table.rows
        m1, m2 = table.columns
        return np.where(drop == 0, 0, drop / np.sqrt(m1 * m2 / (n1 * n2 * (n1 + n2))))
    multipliers = np.empty(len(drop))
    _fill_multipliers(*table, null_value, drop, multipliers)
    return np.copysign(np.sqrt(multipliers * np.abs(drop)), drop)


@kernel
def _fill_multipliers(a: Floats, b: Floats, c: Floats, d: Floats, null: float, drop: Floats, out: Floats) -> None:
    """Fill `out` with the size of the Lagrange multiplier that fits each table to the difference `null`.

    `drop` is each table's observed difference minus `null`.
    """
    for i in range(len(a)):
        if drop[i] > 0:
            out[i] = multiplier_for((a[i], b[i], c[i], d[i]), null, drop[i])
        else:
            out[i] = multiplier_for((c[i], d[i], a[i], b[i]), -null, -drop[i])


@routine
def _minus_z_at_multiplier(multiplier: float, table: Table) -> float:
    """Return −z = −λ√V at the risks fitted to a Lagrange multiplier λ. The sign makes it fall, as `solve` needs.

    z is the score statistic for the risk difference, and V is `difference_variance` at λ.
    """
    return -multiplier * sqrt(binomials.difference_variance(table, multiplier))


@kernel
def _fill_margins_below_difference(a: Floats, b: Floats, c: Floats, d: Floats, critical: Floats, out: Floats) -> None:
    """Fill `out` with the distance from each risk difference down to the value at which its z is `critical`."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        z = critical[i]
        if a[i] + d[i] == 0:  # The difference is already −1.
            out[i] = 0.0
        else:
            start = log(z / binomials.difference_error_guess(table))
            multiplier = solve(_minus_z_at_multiplier, table, -z, start, 1 / z)
            out[i] = z * z / multiplier


def risk_ratio(table: Cells, question: Question) -> Answer:
    """Return Koopman's score interval for the risk ratio."""
    answer = koopman_interval(table, question)
    answer = ranges.with_warning(answer, ranges.unreliable_for_risk_ratio(table), "risk_ratio.unconditional")
    return answer.noting(table.no_events, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def koopman_interval(table: Cells, question: Question) -> Answer:
    """Return the numbers of `risk_ratio` with no notes. They mean nothing for a table that has an empty row."""
    return ratio_interval(_fill_risk_ratio_results, table, table.risk_ratio, question)


def odds_ratio(table: Cells, question: Question) -> Answer:
    """Return Cornfield's score interval for the odds ratio, without a continuity term."""
    answer = ratio_interval(_fill_odds_ratio_results, table, table.odds_ratio, question)
    answer = ranges.with_warning(answer, ranges.unreliable_for_odds_ratio(table), "odds_ratio.exact")
    return answer.noting(table.empty_margin, EMPTY_MARGIN)


def exposed_fraction(table: Cells, question: Question, *, design: TableDesign) -> Answer:
    """Return the attributable fraction among the exposed, 1 − 1/RR, with the limits of the ratio's score interval.

    In a case-control study the odds ratio stands in for the risk ratio.
    """
    check_design(design)
    ratio_method = odds_ratio if design == "case_control" else risk_ratio
    ratio_question = replace(question, null_value=1 / (1 - question.null_value))
    return ratio_method(table, ratio_question).transformed(lambda ratio: 1 - 1 / ratio)


def ratio_interval(fill_results: Callable[..., None], table: Cells, estimate: Floats, question: Question) -> Answer:
    """Return a ratio's estimate with the test and the limits that a kernel computes.

    `fill_results(a, b, c, d, null, critical, z, lower, upper)` must fill its last three arguments.
    """
    z, lower, upper = np.empty((3, len(estimate)))
    fill_results(*table, question.null_value, question.z, z, lower, upper)
    return replace(z_test(z, question), estimate=estimate, lower=lower, upper=upper)


@inlined
def risk_ratio_score(ratio: float, table: Table) -> float:
    """Return p̂₁ − φp̂₂ at a risk ratio φ, in a form that does not cancel near φ = 1."""
    a, b, c, d = table
    return (a * d - ratio * b * c + (1 - ratio) * a * c) / ((a + b) * (c + d))


@inlined
def risk_ratio_z(ratio: float, table: Table) -> float:
    """Return Koopman's statistic at a risk ratio φ: (p̂₁ − φp̂₂) / √(p₁q₁/n₁ + φ²p₂q₂/n₂), at the risks fitted to φ."""
    a, b, c, d = table
    n1, n2 = a + b, c + d
    score = risk_ratio_score(ratio, table)
    p1, q1, p2, q2 = fit_ratio(table, ratio)
    return 0.0 if score == 0 else score / sqrt(p1 * q1 / n1 + ratio * ratio * p2 * q2 / n2)


@inlined
def _lower_risk_ratio(table: Table, z: float) -> float:
    """Return the lower score limit of the risk ratio: the φ at which `risk_ratio_z` is z.

    With a Lagrange multiplier λ, the fit is p₁ = (a − λ)/(n₁ − λ) and p₂ = (c + λ)/(n₂ + λ), and z² is the sum of the
    rows' terms Bλ²/(a − λ) and Dλ²/(c + λ), where B = b/n₁ and D = d/n₂. Each step replaces the second term by its
    tangent, and solves the quadratic that is left. The start, the least λ at which one term alone is z², is at most
    twice the root, and a step takes a relative error e to e²/2 or less. So the steps can be fixed in number, which lets
    the processor take several tables at once.
    """
    a, b, c, d = table
    n1, n2 = a + b, c + d
    B, D = b / n1, d / n2
    z_squared = z * z
    root_of_first_term = 2 * a / (1 + sqrt(1 + 4 * B * a / z_squared))
    root_of_second_term = z_squared * (1 + sqrt(1 + 4 * D * c / z_squared)) / (2 * D)
    multiplier = min(root_of_first_term, root_of_second_term)
    intercept = gap = root = 0.0
    for _ in range(_RISK_RATIO_STEPS):
        share = multiplier / (c + multiplier)
        # With the tangent in place of the second term, the first term must equal intercept − slope × λ.
        slope = D * share * (2 - share)
        intercept = z_squared + D * c * share * share
        gap = intercept - slope * a
        root = sqrt(gap * gap + 4 * B * intercept * a)
        multiplier = 2 * intercept * a / (intercept + slope * a + root)

    # q₁ and p₁, times a common factor. They come from the first term, since a − λ can cancel, and is 0 where b is.
    if gap >= 0:
        scaled_q1 = n1 * (root + gap)
        scaled_p1 = 2 * a * multiplier
    else:
        scaled_q1 = 2 * b * intercept
        scaled_p1 = (root - gap) * multiplier
    return (n2 + multiplier) * scaled_p1 / ((c + multiplier) * (scaled_q1 + scaled_p1)) if a > 0 else 0.0


@inlined
def odds_ratio_residual(ratio: float, table: Table, excess: float) -> float:
    """Return a − A, where A, B, C, D is the table of the same margins with AD/BC = ψ. `excess` is ad − ψbc.

    ψ is `ratio`. So this is the first cell's observed count less its fitted count at that odds ratio.
    """
    a, b, c, d = table
    discriminant = (a - d) ** 2 + (ratio * (b - c)) ** 2 + 2 * ratio * ((a + d) * (b + c) + 2 * (a * d + b * c))
    return 2 * excess / (a + d + ratio * (b + c) + sqrt(discriminant))


@routine
def _odds_ratio_z(ratio: float, table: Table) -> float:
    """Return Cornfield's statistic at an odds ratio ψ: (a − A) √(1/A + 1/B + 1/C + 1/D).

    A, B, C, D is the table of the same margins with AD/BC = ψ.
    """
    a, b, c, d = table
    excess = a * d - ratio * b * c
    if excess == 0:
        return 0.0
    sign = 1.0
    if excess < 0:  # Exchange the rows, so that a − A is positive.
        a, b, c, d = c, d, a, b
        excess = -excess / ratio
        ratio = 1 / ratio
        sign = -1.0
    residual = odds_ratio_residual(ratio, (a, b, c, d), excess)
    B, C = b + residual, c + residual
    # A + D comes from AD and A − D, since a − residual can cancel.
    AD = ratio * B * C
    A_plus_D = sqrt((a - d) ** 2 + 4 * AD)
    return sign * residual * sqrt(A_plus_D / AD + 1 / B + 1 / C)


@routine
def _lower_odds_ratio(table: Table, z: float) -> float:
    """Return the lower score limit of the odds ratio: the ratio at which Cornfield's statistic equals `z`.

    `table` is (a, b, c, d). The limit is 0 if a or d is.
    """
    a, _, _, d = table
    if a * d == 0:
        return 0.0
    log_estimate, std_error = binomials.log_odds_ratio_guess(table)
    return solve(_odds_ratio_z, table, z, log_estimate - z * std_error, std_error)


@kernel
def _fill_risk_ratio_results(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with Koopman's statistic at `null`, and `lower` and `upper` with the ratios where it is ±`critical`."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        swapped = (c[i], d[i], a[i], b[i])
        z[i] = risk_ratio_z(null, table)
        lower[i] = _lower_risk_ratio(table, critical)
        upper[i] = 1 / _lower_risk_ratio(swapped, critical)


@kernel
def _fill_odds_ratio_results(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    """Fill `z` with Cornfield's statistic at `null`, and `lower` and `upper` with the ψ where it is ±`critical`."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        swapped = (c[i], d[i], a[i], b[i])
        z[i] = _odds_ratio_z(null, table)
        lower[i] = _lower_odds_ratio(table, critical)
        upper[i] = 1 / _lower_odds_ratio(swapped, critical)
