"""One Poisson count: a rate, a ratio of observed to expected events, and a weighted sum of the strata's rates.

For a ratio of observed to expected events, a row's `time` is the expected number.
"""

from dataclasses import replace
from math import isnan

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._arguments import check_numbers
from fourfold.stats._cells import ENDLESS, Cells
from fourfold.stats._counts import anywhere, total
from fourfold.stats.rates._table import Rows

_NONE_EXPECTED = "No events are expected, so there is no ratio."


def rate(row: Rows, question: Question) -> Answer:
    """Return the incidence rate, with Garwood's exact limits."""
    return _garwood(row, question).undefined(row.time == 0, "There is no time at risk.")


def exact_ratio(row: Rows, question: Question) -> Answer:
    """Return the ratio of observed to expected events, with Garwood's exact limits."""
    return _garwood(row, question).undefined(row.time == 0, _NONE_EXPECTED)


def _garwood(row: Rows, question: Question) -> Answer:
    """Return events/time with Garwood's exact limits and, if a null value is stated, the Poisson test.

    The means at which each Poisson tail has the allowed size are quantiles of gamma distributions.
    """
    events, time = row
    lower_mean = np.where(events > 0, gammaincinv(events, question.tail), 0)
    upper_mean = gammainccinv(events + 1, question.tail)
    answer = Answer(events / time, lower=lower_mean / time, upper=upper_mean / time)
    if isnan(question.null_value):
        return answer
    null_mean = question.null_value * time
    less = gammaincc(events + 1, null_mean)
    greater = np.where(events > 0, gammainc(events, null_mean), 1)
    return replace(answer, p_value=question.p_value(less, greater))


def mid_p_ratio(row: Rows, question: Question) -> Answer:
    """Return the ratio of observed to expected events, with mid-p limits.

    `row.time` is the expected number, and where it is 0 there is no result. The code for 2×2 tables does the work:
    given the margins, a table's first cell is Poisson if the other cells are huge. Its mean is the odds ratio times
    bc/d.
    """
    # Imported late, so that the other methods never wait for the compiler.
    from fourfold.stats._hypergeometric import central_interval

    expected = np.where(row.time > 0, row.time, 1)
    b = np.full_like(expected, ENDLESS)
    c = ENDLESS * np.maximum(expected, 1)
    d = ENDLESS * c / expected
    answer = central_interval(Cells(row.events, b, c, d), question, share=0.5)
    return replace(answer, estimate=row.events / expected).undefined(row.time == 0, _NONE_EXPECTED)


def gamma(strata: Rows, question: Question, standard: ArrayLike) -> Answer:
    """Return the directly standardized rate, with Fay and Feuer's limits.

    They are the limits of a scaled Poisson count that has the weighted sum's mean and variance. The upper limit first
    adds one event in the stratum where it would weigh most.

    `standard` is the standard population's size in each stratum. There is no test, and no result if a stratum that is
    part of the standard has no time at risk.
    """
    shares = _standard_shares(standard, len(strata.events))[:, None]
    weights = np.where(shares > 0, shares / strata.time, 0)
    estimate = total(weights * strata.events)
    variance = total(weights**2 * strata.events)
    lower = np.where(estimate > 0, variance / estimate * gammaincinv(estimate**2 / variance, question.tail), 0)
    largest_weight = weights.max(axis=0)
    raised_estimate = estimate + largest_weight
    raised_variance = variance + largest_weight**2
    upper = raised_variance / raised_estimate * gammainccinv(raised_estimate**2 / raised_variance, question.tail)
    answer = Answer(estimate, std_error=np.sqrt(variance), lower=lower, upper=upper)
    return answer.undefined(
        anywhere(np.isinf(weights)), "A stratum of the standard has no time at risk here, so its rate is unknown."
    )


def _standard_shares(standard: ArrayLike, stratum_count: int) -> Floats:
    """Return the standard population's share in each stratum. Raise unless `standard` has a valid size for each."""
    sizes = check_numbers(standard, "standard")
    if len(sizes) != stratum_count:
        raise InputError(
            f"standard has {len(sizes)} values for {stratum_count} strata. Give one for each, in their order."
        )
    if (sizes < 0).any() or not sizes.any():
        raise InputError(f"standard is {standard!r}. Give each stratum's size or share: 0 or more, and not all 0.")
    sizes /= sizes.max()  # So that their sum cannot overflow.
    return sizes / float(total(sizes))
