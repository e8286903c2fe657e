"""Sensitivity and specificity: a binomial proportion at each cutoff."""

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._counts import anywhere, one_or_two
from fourfold.stats._proportion import clopper_pearson, wilson
from fourfold.stats.accuracy._cutoffs import NO_DISEASED, NO_HEALTHY, ONE_OR_TWO_AT_A_CUTOFF, Cutoffs


def wilson_sensitivity(counts: Floats, question: Question) -> Answer:
    """Return the sensitivity at each cutoff, with Wilson's score limits."""
    cutoffs = Cutoffs.of(counts)
    answer = _wilson_with_warning(cutoffs.true_positives, cutoffs.false_negatives, question)
    return answer.undefined(cutoffs.no_diseased, NO_DISEASED)


def wilson_specificity(counts: Floats, question: Question) -> Answer:
    """Return the specificity at each cutoff, with Wilson's score limits."""
    cutoffs = Cutoffs.of(counts)
    answer = _wilson_with_warning(cutoffs.true_negatives, cutoffs.false_positives, question)
    return answer.undefined(cutoffs.no_healthy, NO_HEALTHY)


def exact_sensitivity(counts: Floats, question: Question) -> Answer:
    """Return the sensitivity at each cutoff, with Clopper and Pearson's exact limits."""
    cutoffs = Cutoffs.of(counts)
    answer = clopper_pearson(cutoffs.true_positives, cutoffs.false_negatives, question)
    return answer.undefined(cutoffs.no_diseased, NO_DISEASED)


def exact_specificity(counts: Floats, question: Question) -> Answer:
    """Return the specificity at each cutoff, with Clopper and Pearson's exact limits."""
    cutoffs = Cutoffs.of(counts)
    answer = clopper_pearson(cutoffs.true_negatives, cutoffs.false_positives, question)
    return answer.undefined(cutoffs.no_healthy, NO_HEALTHY)


def _wilson_with_warning(right_calls: Floats, wrong_calls: Floats, question: Question) -> Answer:
    """Return Wilson's interval for the share of right calls at each cutoff, with a warning if a count is 1 or 2."""
    unreliable = anywhere(one_or_two(right_calls, wrong_calls), axis=1)
    answer = wilson(right_calls, wrong_calls, question)
    return answer.out_of_range(unreliable, ONE_OR_TWO_AT_A_CUTOFF, 'For exact limits, use the method "exact".')
