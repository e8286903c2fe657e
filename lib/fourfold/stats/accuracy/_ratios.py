"""Likelihood ratios, which are risk ratios of a result between the diseased and the healthy, and predictive values.

Throughout, `positive` says whether the result in question is a positive or a negative call.
"""

from collections.abc import Callable
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.core.result import NUMBERS
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._arguments import check_number
from fourfold.stats._cells import Cells
from fourfold.stats._counts import anywhere, one_or_two
from fourfold.stats._proportion import wilson
from fourfold.stats.accuracy._cutoffs import NO_DISEASED, NO_HEALTHY, ONE_OR_TWO_AT_A_CUTOFF, Cutoffs
from fourfold.stats.two_by_two._closed_form import log_ratio
from fourfold.stats.two_by_two._score import koopman_interval
from fourfold.stats.two_by_two._score_ranges import unreliable_for_risk_ratio

_AT_SAMPLE_PREVALENCE = Note(
    NoteKind.REMARK,
    "This holds only at the sample's prevalence, which means nothing if the numbers of diseased and healthy were "
    "fixed.",
    "For another population, give its prevalence.",
)
_ZERO_VARIANCE = Note(
    NoteKind.UNDEFINED,
    "At some cutoff the estimated variance is 0, so the interval has no width and there is no test.",
)
_NO_LOGARITHM = Note(
    NoteKind.UNDEFINED,
    "At some cutoff an empty cell leaves no finite logarithm, so this method gives no interval or test.",
)


def positive_score(counts: Floats, question: Question) -> Answer:
    """Return the positive likelihood ratio at each cutoff, with Koopman's score limits."""
    return _score_likelihood_ratio(Cutoffs.of(counts), question, positive=True)


def negative_score(counts: Floats, question: Question) -> Answer:
    """Return the negative likelihood ratio at each cutoff, with Koopman's score limits."""
    return _score_likelihood_ratio(Cutoffs.of(counts), question, positive=False)


def positive_log(counts: Floats, question: Question) -> Answer:
    """Return the positive likelihood ratio at each cutoff, with normal limits for its logarithm."""
    return _log_likelihood_ratio(Cutoffs.of(counts), question, positive=True)


def negative_log(counts: Floats, question: Question) -> Answer:
    """Return the negative likelihood ratio at each cutoff, with normal limits for its logarithm."""
    return _log_likelihood_ratio(Cutoffs.of(counts), question, positive=False)


def positive_value(counts: Floats, question: Question, prevalence: float | None) -> Answer:
    """Return the positive predictive value at each cutoff, at the stated prevalence or else at the sample's."""
    return _predictive_value(Cutoffs.of(counts), question, prevalence, positive=True)


def negative_value(counts: Floats, question: Question, prevalence: float | None) -> Answer:
    """Return the negative predictive value at each cutoff, at the stated prevalence or else at the sample's."""
    return _predictive_value(Cutoffs.of(counts), question, prevalence, positive=False)


def _score_likelihood_ratio(cutoffs: Cutoffs, question: Question, *, positive: bool) -> Answer:
    """Return a result's likelihood ratio at each cutoff, with Koopman's score limits.

    The result is a positive call if `positive`, and otherwise a negative one. Its likelihood ratio is its chance among
    the diseased over that among the healthy. A table gets a warning if some cutoff rests on a count of 1 or 2.
    """
    table = _result_by_disease(cutoffs, positive=positive)
    answer = _numbers_at_each_cutoff(koopman_interval, table, question).out_of_range(
        anywhere(unreliable_for_risk_ratio(table), axis=1),
        ONE_OR_TWO_AT_A_CUTOFF,
        'Compare the "exact" limits of the sensitivity and the specificity.',
    )
    return _with_reasons_for_no_ratio(answer, cutoffs, positive=positive)


def _log_likelihood_ratio(cutoffs: Cutoffs, question: Question, *, positive: bool) -> Answer:
    """Return a result's likelihood ratio at each cutoff, with Katz's normal limits for its logarithm.

    The result is a positive call if `positive`, and otherwise a negative one. Its likelihood ratio is its chance among
    the diseased over that among the healthy. A cutoff where that is 0 or ∞ has no limits, and its table gets a note.
    """
    table = _result_by_disease(cutoffs, positive=positive)
    answer = _numbers_at_each_cutoff(log_ratio, table, question)
    zero_or_infinite = (table.a == 0) != (table.c == 0)
    answer = answer.noting(anywhere(np.equal(answer.std_error, 0), axis=1), _ZERO_VARIANCE)
    answer = answer.noting(anywhere(zero_or_infinite, axis=1), _NO_LOGARITHM)
    return _with_reasons_for_no_ratio(answer, cutoffs, positive=positive)


def _result_by_disease(cutoffs: Cutoffs, *, positive: bool) -> Cells:
    """Return each cutoff's 2×2 table, whose rows are the diseased and the healthy, and whose event is the result.

    The result is a positive call if `positive`, and otherwise a negative one. Each cell is `(tables, cutoffs)`.
    """
    true_positives, false_positives, false_negatives, true_negatives = cutoffs
    if positive:
        return Cells(true_positives, false_negatives, false_positives, true_negatives)
    return Cells(false_negatives, true_positives, true_negatives, false_positives)


def _numbers_at_each_cutoff(method: Callable[[Cells, Question], Answer], table: Cells, question: Question) -> Answer:
    """Apply a method for 2×2 tables to cells of shape `(tables, cutoffs)`. Its notes, which speak of rows, are lost."""
    flat_answer = method(Cells(*map(np.ravel, table)), question)
    fields: dict[str, Any] = {}
    for name in NUMBERS:
        fields[name] = np.broadcast_to(getattr(flat_answer, name), table.a.size).reshape(table.a.shape)
    return Answer(**fields)


def _with_reasons_for_no_ratio(answer: Answer, cutoffs: Cutoffs, *, positive: bool) -> Answer:
    """Return the answer with notes on why a likelihood ratio has no estimate.

    A table gets a note if, at some cutoff, nobody is called positive (or negative, unless `positive`). A table with no
    healthy or no diseased subject is also made NaN.
    """
    nobody_has_result = _result_by_disease(cutoffs, positive=positive).no_events
    return (
        answer.noting(anywhere(nobody_has_result, axis=1), _nobody_called(positive=positive))
        .undefined(cutoffs.no_healthy, NO_HEALTHY)
        .undefined(cutoffs.no_diseased, NO_DISEASED)
    )


def _nobody_called(*, positive: bool) -> str:
    """Return the note for a table in which, at some cutoff, nobody has the result."""
    result = "positive" if positive else "negative"
    return f"At some cutoff nobody is called {result}, so there is no estimate there."


def _predictive_value(cutoffs: Cutoffs, question: Question, prevalence: float | None, *, positive: bool) -> Answer:
    """Return the chance that a positive call (or a negative one, unless `positive`) is right, at each cutoff.

    At a stated prevalence, it and its limits follow from the likelihood ratio's by Bayes's theorem, and there is no
    test. Raise unless that prevalence is above 0 and below 1. With None, the value is the sample's own proportion.
    """
    if prevalence is None:
        return _predictive_value_in_sample(cutoffs, question, positive=positive)
    prevalence = check_number(prevalence, "prevalence", ends=False)
    prior_odds = prevalence / (1 - prevalence)
    likelihood_ratio = _score_likelihood_ratio(cutoffs, replace(question, null_value=1.0), positive=positive)
    likelihood_ratio = replace(likelihood_ratio, statistic=nan, p_value=nan)
    if positive:
        return likelihood_ratio.transformed(lambda ratio: 1 / (1 + 1 / (prior_odds * ratio)))
    return likelihood_ratio.transformed(lambda ratio: 1 / (1 + prior_odds * ratio), decreasing=True)


def _predictive_value_in_sample(cutoffs: Cutoffs, question: Question, *, positive: bool) -> Answer:
    """Return the proportion of positive calls (or negative, unless `positive`) that are right, with Wilson's limits.

    There is a value for each cutoff, which is NaN if nobody has that call. Every table gets a note that the value holds
    only at the sample's prevalence.
    """
    if positive:
        right_calls, wrong_calls = cutoffs.true_positives, cutoffs.false_positives
    else:
        right_calls, wrong_calls = cutoffs.true_negatives, cutoffs.false_negatives
    answer = wilson(right_calls, wrong_calls, question)
    nobody_has_result = right_calls + wrong_calls == 0
    every_table = np.ones(len(right_calls), dtype=bool)
    return (
        replace(answer, upper=np.where(nobody_has_result, nan, answer.upper))
        .noting(every_table, _AT_SAMPLE_PREVALENCE)
        .out_of_range(
            anywhere(one_or_two(right_calls, wrong_calls), axis=1),
            ONE_OR_TWO_AT_A_CUTOFF,
            'For exact limits, give its two counts to "prevalence".',
        )
        .noting(anywhere(nobody_has_result, axis=1), _nobody_called(positive=positive))
    )
