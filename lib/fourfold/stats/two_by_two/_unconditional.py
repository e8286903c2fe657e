"""Exact tests and intervals for a 2×2 table, with only the row totals fixed."""

from dataclasses import replace
from math import copysign, log, nan, sqrt

import numpy as np

from fourfold.stats._answer import INFERENCE, Answer, Floats, Mask, Question
from fourfold.stats._binomials import Table, multiplier_for
from fourfold.stats._cells import EMPTY_MARGIN, EMPTY_ROW, NO_EVENTS, Cells
from fourfold.stats._hypergeometric import sums_above
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._nuisance import Risks
from fourfold.stats._unconditional import (
    DIFFERENCE,
    RATIO,
    Model,
    exact_interval,
    exact_test,
    risks_in_ratio,
    too_many_subjects_note,
    trace_edge,
)
from fourfold.stats.two_by_two._score import risk_ratio_z

_MOST_SUBJECTS_FOR_TEST = 20_000
_MOST_SUBJECTS_FOR_INTERVAL = 2_000
_LARGEST_LOG_ODDS = 1000.0
"""A finite stand-in for infinite log odds. It is beyond the logarithm of any float."""


def barnard(table: Cells, question: Question) -> Answer:
    """Return Barnard's test, which orders the tables by the pooled z: the score statistic for a risk ratio of 1.

    An empty row or column gives p = 1. Otherwise a table of over `_MOST_SUBJECTS_FOR_TEST` subjects has no result.
    """
    answer = exact_test(_RATIO_MODEL, _testable_tables(table), 1.0, question.alternative)
    return _with_test_notes(answer, table)


def boschloo(table: Cells, question: Question) -> Answer:
    """Return Boschloo's test, which orders the tables by Fisher's one-sided p-value.

    Its two-sided p-value is twice the smaller one-sided result.

    An empty row or column gives p = 1. Otherwise a table of over `_MOST_SUBJECTS_FOR_TEST` subjects has no result.
    """
    less = exact_test(_FISHER_MODEL, _testable_tables(table.swapped), 1.0, "greater").p_value
    greater = exact_test(_FISHER_MODEL, _testable_tables(table), 1.0, "greater").p_value
    answer = Answer(p_value=question.p_value(np.asarray(less), np.asarray(greater)))
    return _with_test_notes(answer, table)


def risk_difference(table: Cells, question: Question) -> Answer:
    """Return Agresti and Min's exact interval for the risk difference, which orders the tables by the score.

    A table of more than `_MOST_SUBJECTS_FOR_INTERVAL` subjects has only its estimate, with a note.
    """
    answer = _interval(_DIFFERENCE_MODEL, table, table.risk_difference, question)
    return answer.undefined(table.empty_row, EMPTY_ROW)


def risk_ratio(table: Cells, question: Question) -> Answer:
    """Return Agresti and Min's exact interval for the risk ratio, which orders the tables by Koopman's statistic.

    A table of more than `_MOST_SUBJECTS_FOR_INTERVAL` subjects has only its estimate, with a note.
    """
    answer = _interval(_RATIO_MODEL, table, table.risk_ratio, question)
    return answer.noting(table.no_events, NO_EVENTS).undefined(table.empty_row, EMPTY_ROW)


def _tables_as_rows(table: Cells, skipped: Mask) -> Floats:
    """Return the cells in the shape `(tables, 4)`, with a row of NaN for each table that is to be skipped."""
    return np.where(skipped, nan, table).T


def _testable_tables(table: Cells) -> Floats:
    """Return the cells as `exact_test` takes them, skipping the tables that have an empty margin or are too large."""
    return _tables_as_rows(table, skipped=table.empty_margin | (table.n > _MOST_SUBJECTS_FOR_TEST))


def _with_test_notes(answer: Answer, table: Cells) -> Answer:
    """Account for the tables that a test skipped: p = 1 for an empty margin, and no result for one too large."""
    empty_margin = table.empty_margin
    oversized = ~empty_margin & (table.n > _MOST_SUBJECTS_FOR_TEST)
    return (
        replace(answer, p_value=np.where(empty_margin, 1.0, answer.p_value))
        .noting(empty_margin, EMPTY_MARGIN)
        .undefined(oversized, too_many_subjects_note(_MOST_SUBJECTS_FOR_TEST, instead="mid_p"))
    )


def _interval(model: Model, table: Cells, estimate: Floats, question: Question) -> Answer:
    """Return the estimate with the model's exact interval and test. A table that is too large has only the estimate."""
    oversized = table.n > _MOST_SUBJECTS_FOR_INTERVAL
    answer = exact_interval(model, _tables_as_rows(table, skipped=oversized | table.empty_row), question)
    answer = replace(answer, estimate=estimate)
    return answer.undefined(oversized, too_many_subjects_note(_MOST_SUBJECTS_FOR_INTERVAL, instead="score"), INFERENCE)


def _risks_with_difference(difference: float) -> tuple[Risks, Risks]:
    """Return the risks at the two ends of the line p₁ = p₂ + difference: where the smaller is 0, and the larger 1.

    Each end is (p₁, 1 − p₁, p₂, 1 − p₂).
    """
    gap = abs(difference)
    if difference >= 0:
        return (gap, 1 - gap, 0.0, 1.0), (1.0, 0.0, 1 - gap, gap)
    return (0.0, 1.0, gap, 1 - gap), (1 - gap, gap, 1.0, 0.0)


@routine
def _ratio_z(table: Table, ratio: float) -> float:
    """Return Koopman's statistic at a risk ratio, with the arguments in the order that a `Model` gives them."""
    return risk_ratio_z(ratio, table)


@routine
def _difference_z(table: Table, difference: float) -> float:
    """Return the score statistic at a risk difference δ: (δ̂ − δ)/√V, or √(λ(δ̂ − δ)) by the fit's multiplier λ.

    A factor N/(N − 1) in the variance would not change the order of the tables.
    """
    a, b, c, d = table
    drop = (a * d - b * c) / ((a + b) * (c + d)) - difference
    if drop > 0:
        multiplier = multiplier_for(table, difference, abs(drop))
    else:
        multiplier = multiplier_for((c, d, a, b), -difference, abs(drop))
    return copysign(sqrt(multiplier * abs(drop)), drop)


@routine
def _fisher_log_odds(table: Table, odds_ratio: float) -> float:
    """Return ln(P(A < a)/P(A ≥ a)) given the margins, which tells Fisher's p-values apart near 1 as well as near 0.

    A is the first cell, at this odds ratio. The result is clipped to ±`_LARGEST_LOG_ODDS`.
    """
    a, b, c, d = table
    below, _, _ = sums_above(c, d, a, b, 1 / odds_ratio)
    above, _, _ = sums_above(a, b, c, d, odds_ratio)
    return min(max(log(below / (1 + above)), -_LARGEST_LOG_ODDS), _LARGEST_LOG_ODDS)


@kernel
def _trace_ratio_edge(n2: int, null: float, cut: float, out: Floats) -> None:
    """Fill `out[x]` with the number of tables whose Koopman's statistic at `null` is at least `cut`.

    The tables are `[[x, n₁ − x], [y, n2 − y]]` for every y, where n₁ is `len(out) - 1`.
    """
    trace_edge(_ratio_z, False, n2, null, cut, out)


@kernel
def _trace_difference_edge(n2: int, null: float, cut: float, out: Floats) -> None:
    """Fill `out[x]` with the number of tables whose score statistic at the difference `null` is at least `cut`.

    The tables are `[[x, n₁ − x], [y, n2 − y]]` for every y, where n₁ is `len(out) - 1`.
    """
    trace_edge(_difference_z, False, n2, null, cut, out)


@kernel
def _trace_fisher_edge(n2: int, null: float, cut: float, out: Floats) -> None:
    """Fill `out[x]` with the number of tables whose `_fisher_log_odds` at `null` are at least `cut`.

    The tables are `[[x, n₁ − x], [y, n2 − y]]` for every y, where n₁ is `len(out) - 1`.
    """
    trace_edge(_fisher_log_odds, False, n2, null, cut, out)


_RATIO_MODEL = Model(kernel(_ratio_z), _trace_ratio_edge, risks_in_ratio, RATIO)
_DIFFERENCE_MODEL = Model(kernel(_difference_z), _trace_difference_edge, _risks_with_difference, DIFFERENCE)
_FISHER_MODEL = Model(kernel(_fisher_log_odds), _trace_fisher_edge, risks_in_ratio, RATIO)
