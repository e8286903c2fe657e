"""One proportion at a time: a corrected prevalence, and the error rates along a screening curve."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._counts import anywhere, one_or_two
from fourfold.stats._error_rates import check_informative, check_rate
from fourfold.stats._proportion import clopper_pearson, wilson
from fourfold.stats.misclassification._correction import noting_rates_held_at_means

_ROUNDING = 1e-14
"""How far outside [0, 1] a corrected proportion may lie by rounding alone."""

_NO_PREVALENCE_FITS = Note(
    NoteKind.REMARK,
    "No prevalence fits these counts at this level, so the interval has no width.",
    "Check the error rates.",
)


def rogan_gladen(counts: Floats, question: Question, false_negative: object, false_positive: object) -> Answer:
    """Return the corrected prevalence, with Clopper and Pearson's limits and the exact binomial test."""
    return _corrected_prevalence(clopper_pearson, counts, question, false_negative, false_positive)


def wilson_prevalence(counts: Floats, question: Question, false_negative: object, false_positive: object) -> Answer:
    """Return the corrected prevalence, with Wilson's limits and the score test."""
    answer = _corrected_prevalence(wilson, counts, question, false_negative, false_positive)
    positives, negatives = counts.T
    return answer.out_of_range(
        one_or_two(positives, negatives),
        "The estimate rests on a count of only 1 or 2",
        'For exact limits, use "prevalence.rogan_gladen".',
    )


def _corrected_prevalence(
    binomial_method: Callable[[Floats, Floats, Question], Answer],
    counts: Floats,
    question: Question,
    false_negative: object,
    false_positive: object,
) -> Answer:
    """Apply `binomial_method` to the apparent prevalence P = φ + (1 − θ − φ)π, and carry its answer over to π.

    π is the true prevalence, θ the false negative rate and φ the false positive rate. A rate that is a distribution is
    held at its mean. `counts` is `(tables, 2)`: positives and negatives. The estimate is clipped to [0, 1] with a note,
    but the limits are not clipped here. Raise if θ + φ ≥ 1.
    """
    stated_theta = check_rate(false_negative, "false_negative")
    stated_phi = check_rate(false_positive, "false_positive")
    theta, phi = stated_theta.mean, stated_phi.mean
    check_informative(theta, phi)
    youden = 1 - theta - phi

    positives, negatives = counts.T
    n = positives + negatives
    about_apparent = replace(question, null_value=phi + youden * question.null_value)
    answer = binomial_method(positives, negatives, about_apparent)
    answer = answer.transformed(lambda apparent: (apparent - phi) / youden)
    estimate = np.asarray(answer.estimate)
    answer = replace(answer, estimate=estimate.clip(0, 1), std_error=np.sqrt(positives * negatives / n) / (n * youden))

    below_zero = estimate < -_ROUNDING
    above_one = estimate > 1 + _ROUNDING
    interval_is_outside = np.less(answer.upper, 0) | np.greater(answer.lower, 1)
    return (
        noting_rates_held_at_means(answer, (stated_theta, stated_phi), len(counts))
        .noting(below_zero, "There are fewer positives than errors alone would give, so the estimate is 0.")
        .noting(above_one, "There are fewer negatives than errors alone would give, so the estimate is 1.")
        .noting(interval_is_outside, _NO_PREVALENCE_FITS)
        .undefined(n == 0, "There are no subjects.")
    )


def false_negative_rate(counts: Floats, question: Question) -> Answer:
    """Return the share of the diseased who are called negative at each cutoff, with Wilson's limits."""
    positive, negative = _split_at_cutoffs(counts[:, :, 0])
    return _error_rate(negative, positive, question, "No subject is diseased, so there is no false negative rate.")


def false_positive_rate(counts: Floats, question: Question) -> Answer:
    """Return the share of the healthy who are called positive at each cutoff, with Wilson's limits."""
    positive, negative = _split_at_cutoffs(counts[:, :, 1])
    return _error_rate(positive, negative, question, "No subject is healthy, so there is no false positive rate.")


def _split_at_cutoffs(column: Floats) -> tuple[Floats, Floats]:
    """Return how many are called positive and how many negative at each cutoff, from counts `(tables, results)`.

    The results run from most to least positive, and cutoff i calls the results 0 to i positive. Both arrays are
    `(tables, results − 1)`. Raise if there are fewer than two results.
    """
    if column.shape[1] < 2:
        raise InputError("counts has fewer than two rows, so there is no cutoff. Give a row for each test result.")
    cumulative = column.cumsum(axis=1)
    positive = cumulative[:, :-1]
    return positive, cumulative[:, -1:] - positive


def _error_rate(wrong: Floats, right: Floats, question: Question, reason_if_empty: str) -> Answer:
    """Return Wilson's interval for the share who are classified wrongly, from counts of shape `(tables, cutoffs)`.

    A count of 1 or 2 at any cutoff brings a warning. A table with no subjects is NaN, with `reason_if_empty`.
    """
    answer = wilson(wrong, right, question).out_of_range(
        anywhere(one_or_two(wrong, right), 1),
        "A rate rests on a count of only 1 or 2",
        'For exact limits, give its two counts to "prevalence".',
    )
    return answer.undefined(wrong[:, 0] + right[:, 0] == 0, reason_if_empty)
