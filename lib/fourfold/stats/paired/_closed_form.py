"""Large-sample intervals for paired proportions that have a formula."""

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import Cells, log_ratio
from fourfold.stats._normal import log_normal_interval, normal_interval
from fourfold.stats._proportion import wilson_margin_above, wilson_margin_below

NO_PAIRS = "There are no pairs."
BOTH_ZERO = "Both proportions are 0, so the ratio has no estimate."


def wald(table: Cells, question: Question) -> Answer:
    """Return Wald's interval for the difference of paired proportions, with variance (b + c − (b − c)²/n)/n²."""
    a, b, c, d = table
    n = a + b + c + d
    variance = ((a + d) * (b + c) + 4 * b * c) / n**3  # This form does not cancel.
    return normal_interval((b - c) / n, variance, question).undefined(n == 0, NO_PAIRS)


def newcombe(table: Cells, question: Question) -> Answer:
    """Return Newcombe's interval (his method 10) for the difference of paired proportions.

    The distance to each limit is √(x² − 2φxy + y²), where x and y are the two proportions' distances to their Wilson
    limits, and φ is their correlation.
    """
    a, b, c, d = table
    n = a + b + c + d
    z = question.z
    yes1, no1 = table.rows
    yes2, no2 = table.columns
    determinant = table.determinant
    corrected = np.where(determinant > 0, np.maximum(determinant - n / 2, 0), determinant)
    phi = np.where(table.empty_margin, 0, corrected / np.sqrt((yes1 * no1) * (yes2 * no2)))
    estimate = (b - c) / n
    lower = estimate - _joint_margin(wilson_margin_below(yes1, no1, z), wilson_margin_above(yes2, no2, z), phi)
    upper = estimate + _joint_margin(wilson_margin_above(yes1, no1, z), wilson_margin_below(yes2, no2, z), phi)
    return Answer(estimate, lower=lower, upper=upper).undefined(n == 0, NO_PAIRS)


def _joint_margin(x: Floats, y: Floats, phi: Floats) -> Floats:
    """Return √(x² − 2φxy + y²), the margin of a difference whose terms have margins x and y and correlation φ."""
    return np.sqrt((x - y) ** 2 + 2 * (1 - phi) * x * y)


def log(table: Cells, question: Question) -> Answer:
    """Return Wald's interval for the ratio of paired proportions, whose log has variance (b + c)/((a + b)(a + c))."""
    a, b, c, _ = table
    yes1, yes2 = a + b, a + c
    answer = log_normal_interval(yes1 / yes2, log_ratio(yes1, yes2, b - c), (b + c) / (yes1 * yes2), question)
    return answer.undefined(a + b + c == 0, BOTH_ZERO)
