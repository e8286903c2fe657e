"""Warnings for the 2×2 tables on which a score interval misses the true value too often.

Like Wilson's, such an interval fails where a count of 1 or 2 is far above its expectation. That matters only if the
count's row gives most of the variance.
"""

import numpy as np

from fourfold.stats._answer import Answer, Floats, Mask
from fourfold.stats._cells import Cells
from fourfold.stats._counts import RESTS_ON_ONE_OR_TWO, one_or_two


def unreliable_for_difference(table: Cells) -> Mask:
    """Flag the tables on which the score interval for the risk difference needs a warning.

    They have a count of 1 or 2 in the row that gives the larger part of the variance.
    """
    if not np.any(table.smallest_count <= 2):
        return np.zeros(table.a.shape, dtype=bool)
    a, b, c, d = table
    n1, n2 = table.rows
    return _one_or_two_in_dominant_row(table, a * b / (n1 * n1 * n1), c * d / (n2 * n2 * n2))


def unreliable_for_risk_ratio(table: Cells) -> Mask:
    """Flag the tables on which the score interval for the risk ratio needs a warning.

    They have some events, and a count of 1 or 2 in the row that gives the larger part of the log ratio's variance.
    """
    if not np.any(table.smallest_count <= 2):
        return np.zeros(table.a.shape, dtype=bool)
    a, b, c, d = table
    n1, n2 = table.rows
    flags = _one_or_two_in_dominant_row(table, b / ((a + 0.5) * n1), d / ((c + 0.5) * n2))
    # With no events the limits are 0 and ∞, which cannot miss.
    return flags & ~table.no_events


def unreliable_for_odds_ratio(table: Cells) -> Mask:
    """Flag the tables on which the score interval for the odds ratio needs a warning.

    They have a count of 1 or 2, and no empty row or column.
    """
    return one_or_two(*table) & ~table.empty_margin


def with_warning(answer: Answer, unreliable: Mask, exact_method: str) -> Answer:
    """Warn of the `unreliable` tables' score intervals, and advise `exact_method` for them."""
    return answer.out_of_range(unreliable, RESTS_ON_ONE_OR_TWO, f'For exact limits, use "{exact_method}".')


def _one_or_two_in_dominant_row(table: Cells, variance1: Floats, variance2: Floats) -> Mask:
    """Flag the tables with a count of 1 or 2 in the row that has the larger of these two terms of the variance."""
    a, b, c, d = table
    in_first_row = one_or_two(a, b) & (variance1 >= variance2)
    in_second_row = one_or_two(c, d) & (variance2 >= variance1)
    return in_first_row | in_second_row
