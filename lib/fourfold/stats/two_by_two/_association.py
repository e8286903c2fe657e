"""Large-sample tests of association in a 2×2 table.

Its N subjects have the row totals n₁, n₂ and the column totals m₁, m₂. O and E are observed and expected counts.
"""

import numpy as np
from scipy.special import xlog1py

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import EMPTY_MARGIN, Cells
from fourfold.stats._normal import chi_square_test, z_test


def pearson(table: Cells, question: Question) -> Answer:
    """Return Pearson's test, χ² = N(ad − bc)² / (n₁n₂m₁m₂).

    N is the grand total, and m₁ and m₂ are the column totals. An empty row or column leaves no result, and an expected
    count below 1 brings a warning.
    """
    z = table.determinant / _null_std_deviation(table)
    return _with_pearson_notes(chi_square_test(z, question), table)


def yates(table: Cells, question: Question) -> Answer:
    """Return Yates's test: Pearson's, with each count moved 0.5 toward its expected value, but not past it."""
    determinant = table.determinant
    half_n = table.n / 2
    corrected = determinant - np.clip(determinant, -half_n, half_n)
    answer = chi_square_test(corrected / _null_std_deviation(table), question)
    return answer.undefined(table.empty_margin, EMPTY_MARGIN)


def cochran(table: Cells, question: Question) -> Answer:
    """Return Cochran's z test, whose statistic is the signed root of Pearson's."""
    z = table.determinant / _null_std_deviation(table)
    return _with_pearson_notes(z_test(z, question), table)


def mantel_haenszel(table: Cells, question: Question) -> Answer:
    """Return Mantel and Haenszel's z test: Cochran's with the hypergeometric variance, N/(N − 1) times as large."""
    n = table.n
    z = table.determinant / _null_std_deviation(table) * np.sqrt((n - 1) / n)
    return _with_pearson_notes(z_test(z, question), table)


def likelihood_ratio(table: Cells, question: Question) -> Answer:
    """Return the likelihood ratio test, G² = 2 Σ O ln(O/E)."""
    a, b, c, d = table
    n1, n2 = table.rows
    m1, m2 = table.columns
    n = n1 + n2
    excess = table.determinant / n  # O − E for a and for d, and E − O for b and for c.
    diagonal = _cell_deviance(a, n1 * m1 / n, excess) + _cell_deviance(d, n2 * m2 / n, excess)
    off_diagonal = _cell_deviance(b, n1 * m2 / n, -excess) + _cell_deviance(c, n2 * m1 / n, -excess)
    answer = chi_square_test(np.sign(excess) * np.sqrt(diagonal + off_diagonal), question)
    return answer.undefined(table.empty_margin, EMPTY_MARGIN)


def log_risk_ratio(table: Cells, question: Question) -> Answer:
    """Return the z test of the log risk ratio, with its variance (1/n₁ + 1/n₂)(1 − p)/p at the pooled risk p."""
    n1, n2 = table.rows
    m1, m2 = table.columns
    return _log_ratio_test(table, table.log_risk_ratio, (1 / n1 + 1 / n2) * m2 / m1, question)


def log_odds_ratio(table: Cells, question: Question) -> Answer:
    """Return the z test of the log odds ratio, with its variance (1/n₁ + 1/n₂)/(p(1 − p)) at the pooled risk p."""
    n1, n2 = table.rows
    m1, m2 = table.columns
    return _log_ratio_test(table, table.log_odds_ratio, (n1 + n2) ** 3 / (n1 * n2 * m1 * m2), question)


def _log_ratio_test(table: Cells, log_ratio: Floats, variance: Floats, question: Question) -> Answer:
    """Return the z test that a log ratio of this variance is 0. There is none where the logarithm is not finite."""
    return (
        z_test(log_ratio / np.sqrt(variance), question)
        .undefined(np.isinf(log_ratio), "An empty cell leaves no finite logarithm to test.")
        .undefined(table.empty_margin, EMPTY_MARGIN)
    )


def _null_std_deviation(table: Cells) -> Floats:
    """Return the standard deviation of ad − bc under independence, √(n₁n₂m₁m₂/N).

    N is the grand total, and m₁ and m₂ are the column totals.
    """
    n1, n2 = table.rows
    m1, m2 = table.columns
    return np.sqrt(n1 * n2 * (m1 * m2) / (n1 + n2))


def _cell_deviance(observed: Floats, expected: Floats, excess: Floats) -> Floats:
    """Return one cell's part of G², 2 (O ln(O/E) − (O − E)), which is never negative. `excess` is O − E.

    A series takes over where the two terms would cancel.
    """
    x = excess / expected
    series = excess * x * (1 - x / 3 + x * x / 6)
    return np.where(np.abs(x) < 1e-4, series, 2 * (xlog1py(observed, x) - excess))


def _with_pearson_notes(answer: Answer, table: Cells) -> Answer:
    """Return the answer with the notes that every form of Pearson's test gives.

    A table with an empty row or column is made NaN, and one with an expected count below 1 gets a warning.
    """
    n1, n2 = table.rows
    m1, m2 = table.columns
    expected_below_one = np.minimum(n1, n2) * np.minimum(m1, m2) < n1 + n2
    answer = answer.undefined(table.empty_margin, EMPTY_MARGIN)
    return answer.out_of_range(expected_below_one, "An expected count is below 1", 'Use "fisher".')
