"""Large-sample intervals for a 2×2 table that have a formula: differences, ratios and the attributable fraction."""

from dataclasses import replace

import numpy as np

from fourfold.stats import _cells as cells
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import EMPTY_MARGIN, EMPTY_ROW, FEW, NO_CONTROLS, NO_EVENTS, Cells, TableDesign
from fourfold.stats._normal import attributable_interval, log_normal_interval, normal_interval
from fourfold.stats._proportion import wilson_margin_above, wilson_margin_below


def wald_difference(table: Cells, question: Question) -> Answer:
    """Return Wald's interval for the risk difference, with the unpooled variance p₁q₁/n₁ + p₂q₂/n₂.

    Here q = 1 − p. A table with an empty row has no result.
    """
    a, b, c, d = table
    n1, n2 = table.rows
    answer = normal_interval(table.risk_difference, a * b / n1**3 + c * d / n2**3, question)
    return answer.undefined(table.empty_row, EMPTY_ROW)


def agresti_caffo(table: Cells, question: Question) -> Answer:
    """Return the observed risk difference, with Wald's interval after adding an event and a non-event to each row."""
    answer = replace(wald_difference(table.plus(1), question), estimate=table.risk_difference)
    return answer.undefined(table.empty_row, EMPTY_ROW)


def log_ratio(table: Cells, question: Question) -> Answer:
    """Return Katz's interval for the risk ratio: normal on the log scale, with variance q₁/a + q₂/c.

    Here q = 1 − p. An estimate of 0 or ∞ has no limits, and a table with no events or an empty row has no result.
    """
    a, b, c, d = table
    n1, n2 = table.rows
    answer = log_normal_interval(table.risk_ratio, table.log_risk_ratio, b / (a * n1) + d / (c * n2), question)
    return answer.undefined(table.no_events, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def logit(table: Cells, question: Question) -> Answer:
    """Return Woolf's interval for the odds ratio: normal on the log scale, with variance 1/a + 1/b + 1/c + 1/d."""
    a, b, c, d = table
    answer = log_normal_interval(table.odds_ratio, table.log_odds_ratio, 1 / a + 1 / b + 1 / c + 1 / d, question)
    return answer.undefined(table.empty_margin, EMPTY_MARGIN)


def gart(table: Cells, question: Question) -> Answer:
    """Return Gart's odds ratio and interval, which are Woolf's after adding 0.5 to each cell."""
    return logit(table.plus(0.5), question).noting(table.empty_margin, EMPTY_MARGIN)


def newcombe(table: Cells, question: Question) -> Answer:
    """Return Newcombe's hybrid score interval for the risk difference.

    The distance to each limit is the root sum of squares of the two risks' distances to their Wilson limits.
    """
    a, b, c, d = table
    z = question.z
    estimate = table.risk_difference
    lower = estimate - np.hypot(wilson_margin_below(a, b, z), wilson_margin_above(c, d, z))
    upper = estimate + np.hypot(wilson_margin_above(a, b, z), wilson_margin_below(c, d, z))
    return Answer(estimate, lower=lower, upper=upper).undefined(table.empty_row, EMPTY_ROW)


def mover(table: Cells, question: Question) -> Answer:
    """Return Donner and Zou's interval: the risk ratios φ for which Newcombe's interval for p₁ − φp₂ holds 0."""
    lower = _lower_mover_limit(table, question.z)
    upper = 1 / _lower_mover_limit(table.swapped, question.z)
    answer = Answer(table.risk_ratio, lower=lower, upper=upper)
    return answer.noting(table.no_events, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def _lower_mover_limit(table: Cells, z: float) -> Floats:
    """Return Donner and Zou's lower limit for the risk ratio, which is 0 if the first row has no event.

    It is the least positive root φ of (p₁ − φp₂)² = e₁² + φ²e₂², where p₁ − e₁ and p₂ + e₂ are Wilson limits.
    """
    a, b, c, d = table
    p1 = a / (a + b)
    p2 = c / (c + d)
    e1 = wilson_margin_below(a, b, z)
    e2 = wilson_margin_above(c, d, z)
    constant = (p1 - e1) * (p1 + e1)
    return np.where(a > 0, constant / (p1 * p2 + np.sqrt(constant * e2 * e2 + (e1 * p2) ** 2)), 0)


def levin(table: Cells, question: Question, *, design: TableDesign) -> Answer:
    """Return Levin's attributable fraction AF, with normal limits for ln(1 − AF) by the design's delta method.

    AF is 1 minus the risk of the unexposed over the overall risk. In a case-control study, the odds ratio stands in for
    the risk ratio. A count below `FEW` brings a warning, and with no exposed case there are no limits or test.
    """
    cells.check_design(design)
    a, b, c, d = table
    n1, n2 = table.rows
    m1, m2 = table.columns
    # 1 − AF is the risk of the unexposed over the overall risk. Here both are multiplied by a common factor, which
    # makes their difference ad − bc.
    if design == "case_control":
        overall_risk = m1 * d
        unexposed_risk = c * m2
        variance = a / (c * m1) + b / (d * m2)
    else:
        overall_risk = m1 * n2
        unexposed_risk = c * (n1 + n2)
        variance = (a * b / n1 + a * a * d / (c * n2)) / m1**2
        if design == "cross_sectional":
            # The share that is exposed varies too.
            variance += (table.risk_difference / m1) ** 2 * n1 * n2 / (n1 + n2)

    logarithm = cells.log_ratio(overall_risk, unexposed_risk, table.determinant)
    answer = attributable_interval(logarithm, variance, a == 0, question)
    answer = replace(answer, estimate=table.determinant / overall_risk)
    answer = answer.out_of_range(
        table.smallest_count < FEW, f"A count is below {FEW}", 'For exact limits, use "odds_ratio.exact".'
    )
    if design == "case_control":
        answer = answer.undefined(m2 == 0, NO_CONTROLS)
    return answer.undefined(m1 == 0, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)
