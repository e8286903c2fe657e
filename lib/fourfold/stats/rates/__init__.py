"""Events in person-time. Their number is Poisson, with a mean of the rate times the time.

A row of the counts is the events, then the time at risk. Time is any positive number, and rates are per unit of it.
Two groups are `[[a, t₁], [c, t₂]]`, the exposed first. A row with neither events nor time counts as absent. The options
are those of `fourfold.stats.two_by_two`.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.rates import METHODS
from fourfold.stats.rates._table import Groups, Rows, checked_events_and_time

__all__ = [
    "common_rate_ratio",
    "rate",
    "rate_difference",
    "rate_ratio",
    "rate_ratio_homogeneity",
    "rate_trend",
    "standardized_rate",
    "standardized_ratio",
]

_ONE_ROW = Family(METHODS, shape=(2,), unpack=Rows.of, check=checked_events_and_time)
_ROWS = Family(METHODS, shape=("rows", 2), unpack=Rows.of, check=checked_events_and_time)
_GROUPS = Family(METHODS, shape=(2, 2), unpack=Groups.of, check=checked_events_and_time)
_STRATA = Family(METHODS, shape=("strata", 2, 2), unpack=Groups.of, check=checked_events_and_time)


def rate(
    counts: ArrayLike,
    *,
    method: str = "exact",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
) -> Result:
    """Estimate the incidence rate from `[events, time]`, with Garwood's (1936) exact limits.

    `counts` is the number of events and the time at risk, or a batch of shape `(..., 2)`.

    A `null_value` adds an exact test.

    >>> result = rate([41, 28010])
    >>> print(f"{1000 * result.estimate:.2f} ({1000 * result.lower:.2f} to {1000 * result.upper:.2f})")
    1.46 (1.05 to 1.99)
    """
    return _ONE_ROW.run("rate", counts, method=method, level=level, alternative=alternative, null_value=null_value)


def standardized_ratio(
    counts: ArrayLike,
    *,
    method: str = "exact",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate a standardized mortality or incidence ratio from `[observed, expected]`.

    `counts` is the observed and the expected number of events, or a batch of shape `(..., 2)`.

    The expected number is taken as known.

    - `exact`: Garwood's (1936) limits, from the two Poisson tails.
    - `mid_p`: the same with half of the observed count's probability in each tail (Berry and Armitage 1995).

    >>> result = standardized_ratio([4, 3.3])
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f} to {result.upper:.2f})")
    1.21 (0.33 to 3.10)
    """
    return _ONE_ROW.run(
        "standardized_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def standardized_rate(
    counts: ArrayLike,
    *,
    standard: ArrayLike,
    method: str = "gamma",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
) -> Result:
    """Estimate the directly standardized rate Σ w·events/time, from a row for each stratum.

    `counts` has shape `(..., strata, 2)`: each stratum's events and time at risk.

    `standard` has the standard population's size or share in each stratum. It is rescaled to the weights w. The limits
    are Fay and Feuer's (1997).

    >>> print(f"{standardized_rate([[2, 1000], [30, 500]], standard=[3, 1]).estimate:.4f}")
    0.0165
    """
    return _ROWS.run(
        "standardized_rate", counts, standard=standard, method=method, level=level, alternative=alternative
    )


def rate_ratio(
    counts: ArrayLike,
    *,
    method: str = "mid_p",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the ratio θ of two rates.

    `counts` is `[[a, t₁], [c, t₂]]`, the events and time of the exposed and of the reference, or a batch `(..., 2, 2)`.

    Given a + c, the count a is binomial with odds θt₁/t₂ (Breslow and Day 1987).

    - `mid_p`: the median-unbiased estimate, and limits from that binomial's mid-p tails.
    - `exact`: the sample ratio, and limits from its whole tails.
    - `log`: normal for ln θ with variance 1/a + 1/c, which is the square of `std_error`.
    - `score`: the values that the binomial's score test accepts.

    With no events, the score and conditional methods have no estimate, and limits 0 and ∞. `log` has no limits where
    either count is 0.

    >>> result = rate_ratio([[41, 28010], [15, 19017]], method="exact")
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f} to {result.upper:.2f})")
    1.86 (1.01 to 3.61)
    """
    return _GROUPS.run("rate_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value)


def rate_difference(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> Result:
    """Estimate the difference of two rates, a/t₁ − c/t₂.

    `counts` is `[[a, t₁], [c, t₂]]`, the events and time of the exposed and of the reference, or a batch `(..., 2, 2)`.

    - `score`: the variance is fitted to each value that is tested (Miettinen and Nurminen 1985).
    - `wald`: normal, with variance a/t₁² + c/t₂².

    >>> result = rate_difference([[41, 28010], [15, 19017]])
    >>> print(f"{1000 * result.estimate:.2f} ({1000 * result.lower:.2f} to {1000 * result.upper:.2f})")
    0.67 (0.04 to 1.29)
    """
    return _GROUPS.run(
        "rate_difference", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def rate_trend(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    scores: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
) -> Result:
    """Test for a trend in the rate over levels that run from high to low, by the score test (Breslow and Day 1987).

    `counts` has shape `(..., levels, 2)`: each level's events and time at risk.

    `scores` has one for each row, and by default they fall in equal steps. The z is positive for a rate that rises.

    >>> print(f"{rate_trend([[6, 210.5], [3, 480], [0, 655.25]], scores=[10, 2.5, 0]).statistic:.2f}")
    4.40
    """
    return _ROWS.run("rate_trend", counts, method=method, level=level, scores=scores, alternative=alternative)


def common_rate_ratio(
    counts: ArrayLike,
    *,
    method: str = "mantel_haenszel",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the rate ratio that the strata share, from `(strata, 2, 2)`: Σ(at₂/t) / Σ(ct₁/t), where t = t₁ + t₂.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, t₁], [c, t₂]]`: the events and time of the exposed,
    then of the reference.

    The variance is that of Greenland and Robins (1985), and `std_error` is on the log scale.

    >>> print(f"{common_rate_ratio([[[8, 100], [4, 100]], [[30, 50], [60, 200]]]).estimate:.1f}")
    2.0
    """
    return _STRATA.run(
        "common_rate_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def rate_ratio_homogeneity(counts: ArrayLike, *, method: str = "wald", level: float = 0.95) -> Result:
    """Test that the strata share one rate ratio, by Σ (ln θᵢ − ln θ)²/(1/a + 1/c) about the Mantel–Haenszel estimate.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, t₁], [c, t₂]]`: the events and time of the exposed,
    then of the reference.

    A stratum with no event in a row is left out of the sum and of `df`, with a note.

    >>> result = rate_ratio_homogeneity([[[20, 100], [10, 100]], [[10, 100], [20, 100]]])
    >>> print(f"{result.statistic:.2f} on {result.df:.0f} df")
    6.41 on 1 df
    """
    return _STRATA.run("rate_ratio_homogeneity", counts, method=method, level=level)


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
