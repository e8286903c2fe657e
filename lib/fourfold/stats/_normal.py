"""Large-sample intervals, tests and power, from a statistic that is approximately normal or chi-square.

SciPy is imported late, so that a method or formula that needs none of its functions does not wait for it.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from fourfold.stats._answer import INFERENCE, TEST, Answer, Floats, Mask, Question
from fourfold.stats._counts import anywhere, total

SKEWED = "A level is so rare that the statistic is far from normal"
"""The cause that a test of trend gives when it is out of its range."""

ZERO_VARIANCE = "The estimated variance is 0, so the interval has no width and there is no test."
NO_LOGARITHM = "An empty cell leaves no finite logarithm, so this method gives no interval or test."


def z_test(z: Floats, question: Question) -> Answer:
    """Return the test of a standard normal statistic z, which is positive when the estimate exceeds the null value."""
    from scipy.special import ndtr

    if question.alternative == "greater":
        p_value = ndtr(-z)
    elif question.alternative == "less":
        p_value = ndtr(z)
    else:
        p_value = 2 * ndtr(-np.abs(z))
    return Answer(statistic=z, p_value=p_value)


def chi_square_test(signed_root: Floats, question: Question) -> Answer:
    """Return the `z_test` of a chi-square's signed root, reported as the chi-square on one degree of freedom."""
    return replace(z_test(signed_root, question), statistic=signed_root**2, df=1.0)


def normal_interval(estimate: Floats, variance: Floats, question: Question) -> Answer:
    """Return Wald's interval, estimate ± z √variance, and its test.

    Where the variance is 0, the interval has no width and the test is NaN, with a note.
    """
    std_error = np.sqrt(variance)
    margin = question.z * std_error
    test = z_test((estimate - question.null_value) / std_error, question)
    answer = replace(test, estimate=estimate, std_error=std_error, lower=estimate - margin, upper=estimate + margin)
    return answer.undefined(variance == 0, ZERO_VARIANCE, TEST)


def log_normal_interval(estimate: Floats, log_estimate: Floats, variance: Floats, question: Question) -> Answer:
    """Return Wald's interval and test for a ratio, from the variance of its logarithm, with limits for the ratio.

    The caller gives the logarithm, since one taken from the rounded ratio is imprecise near a ratio of 1.

    The standard error is that of the logarithm. Where the logarithm is not finite, there is only the estimate and a
    note.
    """
    log_question = replace(question, null_value=np.log(question.null_value))
    log_answer = log_scale_interval(log_estimate, variance, log_question)
    return replace(log_answer.transformed(np.exp), estimate=estimate)


def log_scale_interval(logarithm: Floats, variance: Floats, question: Question) -> Answer:
    """Return Wald's interval and test for a logarithm. There are none where an empty cell has made it infinite.

    The question's null value must be on the log scale, and the answer stays on it.
    """
    finite = np.isfinite(logarithm)
    answer = normal_interval(logarithm, np.where(finite, variance, np.nan), question)
    return answer.undefined(~finite, NO_LOGARITHM, INFERENCE)


def attributable_interval(logarithm: Floats, variance: Floats, no_exposed_cases: Mask, question: Question) -> Answer:
    """Return limits and a test for an attributable fraction AF, by Wald's method for `logarithm` = −ln(1 − AF).

    `variance` is that of `logarithm`, and the standard error stays on that scale. The estimate and the limits are
    carried back to AF. A table flagged by `no_exposed_cases`, or whose logarithm is not finite, has no limits or test.
    """
    # The logarithm rises with AF, so the alternative keeps its direction.
    log_question = replace(question, null_value=-np.log1p(-question.null_value))
    log_answer = log_scale_interval(logarithm, variance, log_question)
    # The delta-method variance takes a count of 0 as certain, so its limits would mislead.
    log_answer = log_answer.undefined(
        no_exposed_cases, "No exposed subject has the event, so this method gives no limits or test.", INFERENCE
    )
    return log_answer.transformed(lambda value: -np.expm1(-value))


def homogeneity_chi_square(statistic: Floats, df: Floats, sparse: Mask) -> Answer:
    """Return the chi-square test that strata share one effect, with a warning for the tables flagged as `sparse`."""
    from scipy.special import chdtrc

    answer = Answer(statistic=statistic, df=df, p_value=chdtrc(df, statistic))
    return answer.out_of_range(
        sparse, "The strata's counts are too small for a chi-square", "Merge strata that are alike."
    )


def wald_homogeneity(departure: Floats, variance: Floats, occupied: Mask, sparse: Mask) -> Answer:
    """Return Wald's test that strata share one effect θ, whose statistic is Σ (θ̂ᵢ − θ̂)²/varᵢ.

    `departure` is θ̂ᵢ − θ̂, where θ̂ is the Mantel–Haenszel estimate from all the strata, and `occupied` flags the strata
    that are not empty. Like `variance`, they have the shape `(strata, tables)`. `sparse` flags the tables to warn of.

    A stratum without a finite departure and a positive variance is left out, with a note if it is occupied. With fewer
    than two strata left there is no test.
    """
    usable = np.isfinite(departure) & (variance > 0)
    statistic = total(np.where(usable, departure**2 / variance, 0))
    df = usable.sum(axis=0) - 1.0
    return (
        homogeneity_chi_square(statistic, df, sparse)
        .noting(
            anywhere(~usable & occupied),
            "Strata without a finite estimate and a positive variance are left out of this test.",
        )
        .undefined(df < 1, "Fewer than two strata have a finite estimate and a positive variance to compare.")
    )


def critical_chi_square(df: float, level: float) -> float:
    """Return the value that a chi-square on `df` degrees of freedom exceeds with probability 1 − `level`."""
    from scipy.special import chdtri

    return float(chdtri(df, 1 - level))


def noncentral_power(noncentrality: float, df: float, level: float) -> float:
    """Return the chance that a noncentral chi-square exceeds the critical value of a test of size 1 − `level`."""
    from scipy.special import chndtr

    critical = critical_chi_square(df, level)
    # Past this the power is 1 to the last digit, and far past it chndtr fails.
    largest_noncentrality = (sqrt(critical) + 10) ** 2
    return float(1 - chndtr(critical, df, min(noncentrality, largest_noncentrality)))
