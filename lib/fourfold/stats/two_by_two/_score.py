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

# Enough to bring the worst start for a risk ratio's limit to within rounding error.
_STEPS = 6


def risk_difference(table: Cells, question: Question) -> Answer:
    """Miettinen and Nurminen's interval: z = (δ̂ − δ) / √(V N/(N − 1)), with V the variance at the risks fitted to δ.

    In terms of the fit's Lagrange multiplier λ, the statistic without its factor (N − 1)/N is z² = λ²V = λ(δ̂ − δ).
    """
    estimate = table.risk_difference
    n = np.add(*table.rows)
    inflation = n / (n - 1)
    critical = question.z * np.sqrt(inflation)
    below, above = np.empty((2, len(n)))
    _distances_to_lower_limit(*table, critical, below)
    _distances_to_lower_limit(*table.swapped, critical, above)
    test = z_test(_difference_z(table, estimate, question.null_value) / np.sqrt(inflation), question)
    answer = replace(test, estimate=estimate, lower=estimate - below, upper=estimate + above)
    return ranges.of_difference(answer, table).undefined(table.empty_row, EMPTY_ROW)


def number_needed(table: Cells, question: Question) -> Answer:
    """The reciprocals of the risk difference and its limits."""
    difference = risk_difference(table, replace(question, null_value=0.0)).confined((-1.0, 1.0), question.alternative)
    return difference.transformed(np.reciprocal, decreasing=True).noting(
        np.less(difference.lower, 0) & np.greater(difference.upper, 0),
        Note(
            NoteKind.SIGNED_LIMITS,
            "The interval runs from benefit to harm: from the lower limit up to ∞, and from −∞ up to the upper limit.",
        ),
    )


def _difference_z(table: Cells, estimate: Floats, null_value: float) -> Floats:
    drop = estimate - null_value
    if null_value == 0:
        # The fit is the pooled risk, and λ = δ̂/V.
        (n1, n2), (m1, m2) = table.rows, table.columns
        return np.where(drop == 0, 0, drop / np.sqrt(m1 * m2 / (n1 * n2 * (n1 + n2))))
    multipliers = np.empty(len(drop))
    _multipliers(*table, null_value, drop, multipliers)
    return np.copysign(np.sqrt(multipliers * np.abs(drop)), drop)


@kernel
def _multipliers(a: Floats, b: Floats, c: Floats, d: Floats, null: float, drop: Floats, out: Floats) -> None:
    for i in range(len(a)):
        if drop[i] > 0:
            out[i] = multiplier_for((a[i], b[i], c[i], d[i]), null, drop[i])
        else:
            out[i] = multiplier_for((c[i], d[i], a[i], b[i]), -null, -drop[i])


@routine
def _minus_z(multiplier: float, table: Table) -> float:
    return -multiplier * sqrt(binomials.difference_variance(table, multiplier))


@kernel
def _distances_to_lower_limit(a: Floats, b: Floats, c: Floats, d: Floats, critical: Floats, out: Floats) -> None:
    for i in range(len(a)):
        table, z = (a[i], b[i], c[i], d[i]), critical[i]
        if a[i] + d[i] == 0:
            out[i] = 0.0
        else:
            out[i] = z * z / solve(_minus_z, table, -z, log(z / binomials.difference_error_guess(table)), 1 / z)


def risk_ratio(table: Cells, question: Question) -> Answer:
    """Koopman's interval."""
    answer = ranges.of_ratio(_inverted(_risk_ratio_scores, table, table.risk_ratio, question), table)
    return answer.noting(table.a + table.c == 0, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def odds_ratio(table: Cells, question: Question) -> Answer:
    """Cornfield's interval, without a continuity term."""
    answer = ranges.of_odds_ratio(_inverted(_odds_ratio_scores, table, table.odds_ratio, question), table)
    return answer.noting(table.empty_margin, EMPTY_MARGIN)


def exposed_fraction(table: Cells, question: Question, *, design: TableDesign) -> Answer:
    """1 − 1/RR. In a case-control study the odds ratio stands in for the risk ratio."""
    check_design(design)
    ratio = odds_ratio if design == "case_control" else risk_ratio
    return ratio(table, replace(question, null_value=1 / (1 - question.null_value))).transformed(lambda x: 1 - 1 / x)


def _inverted(scores: Callable[..., None], table: Cells, estimate: Floats, question: Question) -> Answer:
    """`scores` fills in each table's z at the null value, and its limits."""
    z, lower, upper = np.empty((3, len(estimate)))
    scores(*table, question.null_value, question.z, z, lower, upper)
    return replace(z_test(z, question), estimate=estimate, lower=lower, upper=upper)


@inlined
def risk_ratio_z(ratio: float, table: Table) -> float:
    """(p̂₁ − φp̂₂) / √(p₁q₁/n₁ + φ²p₂q₂/n₂) at the risks fitted to φ."""
    a, b, c, d = table
    n1, n2 = a + b, c + d
    excess = (a * d - ratio * b * c + (1 - ratio) * a * c) / (n1 * n2)
    p1, q1, p2, q2 = fit_ratio(table, ratio)
    return 0.0 if excess == 0 else excess / sqrt(p1 * q1 / n1 + ratio * ratio * p2 * q2 / n2)


@inlined
def _lower_risk_ratio(table: Table, z: float) -> float:
    """The φ at which `risk_ratio_z` is z.

    With a Lagrange multiplier λ, the fit is p₁ = (a − λ)/(n₁ − λ) and p₂ = (c + λ)/(n₂ + λ), and z² is the sum of the
    rows' terms Bλ²/(a − λ) and Dλ²/(c + λ), where B = b/n₁ and D = d/n₂. Each step replaces the second term by its
    tangent, and solves the quadratic that is left. The start, the least λ at which one term alone is z², is at most
    twice the root, and a step takes a relative error e to e²/2 or less. So the steps can be fixed in number, which lets
    the processor take several tables at once.
    """
    a, b, c, d = table
    n1, n2 = a + b, c + d
    B, D, chi = b / n1, d / n2, z * z
    multiplier = min(2 * a / (1 + sqrt(1 + 4 * B * a / chi)), chi * (1 + sqrt(1 + 4 * D * c / chi)) / (2 * D))
    gap = root = rest = 0.0
    for _ in range(_STEPS):
        share = multiplier / (c + multiplier)
        # The first term is to be rest − slope × λ.
        slope, rest = D * share * (2 - share), chi + D * c * share * share
        gap = rest - slope * a
        root = sqrt(gap * gap + 4 * B * rest * a)
        multiplier = 2 * rest * a / (rest + slope * a + root)
    # q₁/p₁ from the first term, since a − λ can cancel, and is 0 where b is.
    top, bottom = (n1 * (root + gap), 2 * a * multiplier) if gap >= 0 else (2 * b * rest, (root - gap) * multiplier)
    return (n2 + multiplier) * bottom / ((c + multiplier) * (top + bottom)) if a > 0 else 0.0


@inlined
def odds_ratio_shift(ratio: float, table: Table, excess: float) -> float:
    """a − A, for the table of the same margins with AD/BC = ψ. `excess` is ad − ψbc."""
    a, b, c, d = table
    discriminant = (a - d) ** 2 + (ratio * (b - c)) ** 2 + 2 * ratio * ((a + d) * (b + c) + 2 * (a * d + b * c))
    return 2 * excess / (a + d + ratio * (b + c) + sqrt(discriminant))


@routine
def _odds_ratio_z(ratio: float, table: Table) -> float:
    """(a − A) √(1/A + 1/B + 1/C + 1/D), for the table of the same margins with AD/BC = ψ."""
    a, b, c, d = table
    excess, sign = a * d - ratio * b * c, 1.0
    if excess == 0:
        return 0.0
    if excess < 0:
        a, b, c, d, ratio, excess, sign = c, d, a, b, 1 / ratio, -excess / ratio, -1.0
    shift = odds_ratio_shift(ratio, (a, b, c, d), excess)
    # 1/A + 1/D comes from AD and A − D, since a − shift can cancel.
    product = ratio * (b + shift) * (c + shift)
    return sign * shift * sqrt(sqrt((a - d) ** 2 + 4 * product) / product + 1 / (b + shift) + 1 / (c + shift))


@routine
def _lower_odds_ratio(table: Table, z: float) -> float:
    centre, error = binomials.log_odds_ratio_guess(table)
    return solve(_odds_ratio_z, table, z, centre - z * error, error) if table[0] * table[3] > 0 else 0.0


@kernel
def _risk_ratio_scores(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    for i in range(len(a)):
        table, swapped = (a[i], b[i], c[i], d[i]), (c[i], d[i], a[i], b[i])
        z[i] = risk_ratio_z(null, table)
        lower[i], upper[i] = _lower_risk_ratio(table, critical), 1 / _lower_risk_ratio(swapped, critical)


@kernel
def _odds_ratio_scores(
    a: Floats, b: Floats, c: Floats, d: Floats, null: float, critical: float, z: Floats, lower: Floats, upper: Floats
) -> None:
    for i in range(len(a)):
        table, swapped = (a[i], b[i], c[i], d[i]), (c[i], d[i], a[i], b[i])
        z[i] = _odds_ratio_z(null, table)
        lower[i], upper[i] = _lower_odds_ratio(table, critical), 1 / _lower_odds_ratio(swapped, critical)
