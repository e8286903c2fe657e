"""Large-sample tests for an exposure with several levels: independence in an r×c table, and trend in a c×2 one."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, xlog1py

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._counts import anywhere, total
from fourfold.stats._normal import SKEWED, z_test
from fourfold.stats._trend_scores import scaled_scores
from fourfold.stats.levels._table import NO_COMPARISON, Table, null_scale, variance_over_levels

_MERGE_RAREST = "Merge the rarest levels."


def pearson(counts: Floats, _question: Question) -> Answer:
    """Test independence by Pearson's χ² = Σ (O − E)²/E."""
    return _test_independence(counts, _pearson_term)


def likelihood_ratio(counts: Floats, _question: Question) -> Answer:
    """Test independence by the likelihood ratio statistic G² = 2 Σ O ln(O/E)."""
    return _test_independence(counts, _deviance_term)


def _pearson_term(observed: Floats, expected: Floats) -> Floats:
    """Return each cell's (O − E)²/E."""
    return (observed - expected) ** 2 / expected


def _deviance_term(observed: Floats, expected: Floats) -> Floats:
    """Return each cell's 2 (O ln(O/E) − (O − E)). Taking O − E away leaves the sum as it is, and no term negative."""
    excess = observed - expected
    term: Floats = 2 * np.maximum(xlog1py(observed, excess / expected) - excess, 0)
    return term


def _test_independence(counts: Floats, term: Callable[[Floats, Floats], Floats]) -> Answer:
    """Return the chi-square test whose statistic sums `term(observed, expected)` over the cells.

    `counts` has shape `(tables, rows, columns)`. Empty rows and columns count toward neither the statistic nor its df.

    A table gets a warning if an expected count is below 1, and no result without two occupied rows and columns.
    """
    observed = np.ascontiguousarray(counts.T)
    row_totals = total(observed)
    column_totals = total(observed.swapaxes(0, 1))
    subjects = total(row_totals)
    expected = column_totals[:, None] * row_totals / subjects
    statistic = total(total(np.where(expected > 0, term(observed, expected), 0)))
    df = (total(row_totals > 0) - 1) * (total(column_totals > 0) - 1)
    sparse = anywhere((expected > 0) & (expected < 1), (0, 1))
    return (
        Answer(statistic=statistic, df=df, p_value=chdtrc(df, statistic))
        .out_of_range(sparse, "An expected count is below 1", _MERGE_RAREST)
        .undefined((df == 0) | (subjects == 0), NO_COMPARISON)
    )


def cochran_armitage(table: Table, question: Question, scores: ArrayLike | None) -> Answer:
    """Test for a trend by the cases' mean score minus the controls', over its standard error with the two pooled.

    `scores` has one for each level, and by default they fall in equal steps. A table gets a warning if the statistic's
    skewness exceeds 1 in size, and no result if all its subjects have one score or it lacks cases or controls.
    """
    x, y, m, n = table.x, table.y, table.m, table.n
    s = scaled_scores(scores, len(x))
    if len(s):
        # Measured from the largest level's score, so that equal scores cancel exactly.
        s = s - s[np.argmax(x + y, axis=0), 0]
    shares = (x + y) / (m + n)
    score_variance = variance_over_levels(shares, s)
    difference = total(s * (x / m - y / n))
    variance = score_variance * null_scale(m, n)

    # Under the null hypothesis the statistic has the scores' skewness times the outcome's, over √N.
    centred = s - total(shares * s)
    score_skewness = total(shares * centred * centred * centred) / score_variance**1.5
    skewness = score_skewness * (n - m) / np.sqrt(m * n * (m + n))
    return (
        z_test(difference / np.sqrt(variance), question)
        .out_of_range(np.abs(skewness) > 1, SKEWED, _MERGE_RAREST)
        .undefined(variance == 0, "Every subject has the same score, so there is no trend to test.")
        .undefined(table.degenerate, NO_COMPARISON)
    )
