"""Likelihood ratios, which are risk ratios of a result between the diseased and the healthy, and predictive values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import nan
from typing import Any

import numpy as np

from fourfold.core.note import Note
from fourfold.core.result import NUMBERS
from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._arguments import check_number
from fourfold.stats._cells import EMPTY_ROW, NO_EVENTS, Cells
from fourfold.stats._counts import anywhere, one_or_two
from fourfold.stats._proportion import wilson
from fourfold.stats.accuracy._cutoffs import FEW, NO_DISEASED, NO_HEALTHY, Cutoffs
from fourfold.stats.two_by_two._closed_form import log_ratio
from fourfold.stats.two_by_two._score import risk_ratio

_OWN_PREVALENCE = (
    "This holds only at the sample's prevalence, which means nothing if the numbers of diseased and healthy were "
    "fixed. For another population, give its prevalence."
)


def _for_result(at: Cutoffs, positive: bool) -> Cells:
    """The diseased with and without the result, then the healthy."""
    tp, fp, fn, tn = at
    return Cells(tp, fn, fp, tn) if positive else Cells(fn, tp, tn, fp)


def _nobody(positive: bool) -> str:
    return f"At some cutoff nobody is called {'positive' if positive else 'negative'}, so there is no estimate there."


def _at_each_cutoff(
    method: Callable[[Cells, Question], Answer], table: Cells, question: Question
) -> tuple[Answer, list[tuple[Mask, Note]]]:
    """A 2×2 method's numbers, and apart from them its notes but those on empty margins, which need other words."""
    shape, flat = table.a.shape, method(Cells(*map(np.ravel, table)), question)
    fields: dict[str, Any] = {
        name: np.broadcast_to(getattr(flat, name), table.a.size).reshape(shape) for name in NUMBERS
    }
    notes = [
        (where.reshape(shape), note)
        for where, note in flat.notes
        if isinstance(note, Note) and note.facts not in (EMPTY_ROW, NO_EVENTS)
    ]
    return Answer(**fields), [(anywhere(where, 1), note) for where, note in notes]


def _with_reasons(answer: Answer, at: Cutoffs, positive: bool) -> Answer:
    table = _for_result(at, positive)
    return (
        answer.noting(anywhere(table.a + table.c == 0, 1), _nobody(positive))
        .undefined(at.no_healthy, NO_HEALTHY)
        .undefined(at.no_diseased, NO_DISEASED)
    )


def _score(counts: Floats, question: Question, positive: bool) -> Answer:
    """Koopman's interval. Its only other note is on its range, and names a method that this family lacks."""
    at = Cutoffs.of(counts)
    answer, notes = _at_each_cutoff(risk_ratio, _for_result(at, positive), question)
    for few, _ in notes:
        answer = answer.out_of_range(few, FEW, 'Compare the "exact" limits of the sensitivity and the specificity.')
    return _with_reasons(answer, at, positive)


def _log(counts: Floats, question: Question, positive: bool) -> Answer:
    at = Cutoffs.of(counts)
    answer, notes = _at_each_cutoff(log_ratio, _for_result(at, positive), question)
    for where, note in notes:
        answer = answer.noting(where, replace(note, facts=f"At some cutoff {note.facts[0].lower()}{note.facts[1:]}"))
    return _with_reasons(answer, at, positive)


def _predictive_value(counts: Floats, question: Question, positive: bool, prevalence: float | None) -> Answer:
    if prevalence is None:
        return _in_the_sample(Cutoffs.of(counts), question, positive)
    share = check_number(prevalence, "prevalence", ends=False)
    odds = share / (1 - share)
    ratio = replace(_score(counts, replace(question, null_value=1.0), positive), statistic=nan, p_value=nan)
    if positive:
        return ratio.transformed(lambda x: 1 / (1 + 1 / (odds * x)))
    return ratio.transformed(lambda x: 1 / (1 + odds * x), decreasing=True)


def _in_the_sample(at: Cutoffs, question: Question, positive: bool) -> Answer:
    right, wrong = (at.true_positives, at.false_positives) if positive else (at.true_negatives, at.false_negatives)
    answer, nobody = wilson(right, wrong, question), right + wrong == 0
    return (
        replace(answer, upper=np.where(nobody, nan, answer.upper))
        .noting(np.ones(len(right), dtype=bool), _OWN_PREVALENCE)
        .out_of_range(
            anywhere(one_or_two(right, wrong), 1), FEW, 'For exact limits, give its two counts to "prevalence".'
        )
        .noting(anywhere(nobody, 1), _nobody(positive))
    )


positive_score, negative_score = (partial(_score, positive=positive) for positive in (True, False))
positive_log, negative_log = (partial(_log, positive=positive) for positive in (True, False))
positive_value, negative_value = (partial(_predictive_value, positive=positive) for positive in (True, False))
