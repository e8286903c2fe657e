"""Large-sample tests that the strata share one odds ratio, risk ratio or risk difference."""

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import Cells, log_ratio
from fourfold.stats._counts import total
from fourfold.stats._normal import homogeneity_chi_square, wald_homogeneity
from fourfold.stats.stratified import _closed_form as mantel_haenszel


def breslow_day(strata: Cells, question: Question) -> Answer:
    """Return Breslow and Day's test of one odds ratio, Σ (a − A)²/V, with A and V fitted to the common odds ratio.

    A is the expected value of a stratum's first cell a, and V its variance, at the Mantel–Haenszel estimate.
    """
    residual, variance = _residuals_and_variances(strata)
    return _odds_ratio_homogeneity(strata, residual, variance)


def tarone(strata: Cells, question: Question) -> Answer:
    """Return Tarone's test of one odds ratio: Breslow and Day's statistic, less (Σ(a − A))²/ΣV.

    A is the expected value of a stratum's first cell a, and V its variance, at the Mantel–Haenszel estimate.
    """
    residual, variance = _residuals_and_variances(strata)
    # Centring the residuals makes that difference a sum of squares.
    centred_residual = residual - variance * (total(residual) / total(variance))
    return _odds_ratio_homogeneity(strata, centred_residual, variance)


def _odds_ratio_homogeneity(strata: Cells, residual: Floats, variance: Floats) -> Answer:
    """Return the chi-square test of Σ residual²/variance, over the strata that have no empty margin.

    There is no result with fewer than two such strata, or if the common odds ratio is 0 or ∞.
    """
    informative = ~strata.empty_margin
    statistic = total(np.where(informative, residual**2 / variance, 0))
    df = informative.sum(axis=0) - 1.0
    zero_or_infinite = (total(strata.a * strata.d) == 0) | (total(strata.b * strata.c) == 0)
    # A stratum's term departs from a chi-square by about 1/V, to be set against the sum's standard deviation.
    sparse = total(np.where(informative, 1 / variance, 0)) > 5 * np.sqrt(2 * df)
    return (
        homogeneity_chi_square(statistic, df, sparse)
        .undefined(zero_or_infinite, "The common odds ratio is 0 or infinite, so no stratum can depart from it.")
        .undefined(df < 1, "Fewer than two strata have subjects in every row and column, so none can be compared.")
    )


def _residuals_and_variances(strata: Cells) -> tuple[Floats, Floats]:
    """Return each stratum's a − A and V = 1/(1/A + 1/B + 1/C + 1/D). Both are 0 for a stratum with an empty margin.

    A, B, C, D is the table that has the stratum's margins, and whose AD/BC is the Mantel–Haenszel odds ratio R/S.
    """
    a, b, c, d = strata
    n1, n2 = strata.rows
    m1, m2 = strata.columns
    n = strata.n_or_one
    R, S = total(a * d / n), total(b * c / n)
    # Every cell solves a quadratic with this discriminant. One found by subtraction could lose all its digits.
    root = np.sqrt((S * (a - d)) ** 2 + (R * (b - c)) ** 2 + 2 * R * S * (n1 * n2 + m1 * m2))

    def fitted_cell(row: Floats, column: Floats, lead: Floats, this_diagonal: Floats, other_diagonal: Floats) -> Floats:
        """Return the fitted count in the cell with these row and column totals.

        `lead` is the opposite cell's count minus this cell's. The diagonals are R for a and d, and S for b and c.
        """
        linear = this_diagonal * (row + column) + other_diagonal * lead
        return np.where(
            linear > 0,
            2 * this_diagonal * row * column / (linear + root),
            (root - linear) / (2 * (other_diagonal - this_diagonal)),
        )

    diagonal = 1 / fitted_cell(n1, m1, d - a, R, S) + 1 / fitted_cell(n2, m2, a - d, R, S)  # 1/A + 1/D
    off_diagonal = 1 / fitted_cell(n1, m2, c - b, S, R) + 1 / fitted_cell(n2, m1, b - c, S, R)  # 1/B + 1/C
    residual = 2 * (S * (a * d) - R * (b * c)) / (S * (a + d) + R * (b + c) + root)
    empty_margin = strata.empty_margin
    return np.where(empty_margin, 0, residual), np.where(empty_margin, 0, 1 / (diagonal + off_diagonal))


def risk_ratio(strata: Cells, question: Question) -> Answer:
    """Return Wald's test that the strata share one risk ratio, on the log scale, with Katz's variance in each."""
    a, b, c, d = strata
    n1, n2 = strata.rows
    R, S = mantel_haenszel.risk_ratio_sums(strata)
    common_log_ratio = log_ratio(R, S, mantel_haenszel.total_excess(strata))
    return _wald_test(strata, strata.log_risk_ratio - common_log_ratio, b / (a * n1) + d / (c * n2))


def risk_difference(strata: Cells, question: Question) -> Answer:
    """Return Wald's test that the strata share one risk difference, with the unpooled variance in each."""
    a, b, c, d = strata
    n1, n2 = strata.rows
    common_difference = mantel_haenszel.risk_difference(strata, question).estimate
    return _wald_test(strata, strata.risk_difference - common_difference, a * b / n1**3 + c * d / n2**3)


def _wald_test(strata: Cells, departure: Floats, variance: Floats) -> Answer:
    """Return Wald's test of homogeneity, from each stratum's departure from the common effect and its variance."""
    # A variance from a small count inflates its term. That adds up faster than the sum's spread does.
    has_both_rows = ~strata.empty_row
    sparse = total(has_both_rows / (strata.smallest_count + 0.5)) > 0.4 * np.sqrt(has_both_rows.sum(axis=0))
    return wald_homogeneity(departure, variance, occupied=strata.n > 0, sparse=sparse)
