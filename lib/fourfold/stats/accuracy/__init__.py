"""The accuracy of a diagnostic or screening test.

The counts have shape `(..., c, 2)`: the test's results from most to least positive, by diseased and healthy. But for
the area, the fields gain a last axis of c − 1 cutoffs, where cutoff i calls rows 0 to i positive. The limits hold for
each cutoff alone. The options are those of `fourfold.stats.two_by_two`.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import Alternative
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.accuracy import METHODS

__all__ = [
    "area_under_curve",
    "negative_likelihood_ratio",
    "negative_predictive_value",
    "positive_likelihood_ratio",
    "positive_predictive_value",
    "sensitivity",
    "specificity",
]


def _check_has_cutoff(counts: Floats) -> Floats:
    """Return counts of shape `(tables, results, 2)` as they are. Raise if there are fewer than two results."""
    if counts.shape[1] < 2:
        raise InputError("counts has fewer than two rows, so there is no cutoff. Give a row for each test result.")
    return counts


_FAMILY = Family(METHODS, shape=("c", 2), unpack=_check_has_cutoff)


def sensitivity(
    counts: ArrayLike,
    *,
    method: str = "wilson",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
) -> Result:
    """Estimate the share of the diseased who are called positive. There is a test only of a stated `null_value`.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    - `wilson`: Wilson's (1927) score limits.
    - `exact`: Clopper and Pearson's (1934) limits.

    >>> result = sensitivity([[18, 7], [4, 41]])
    >>> print(f"{result.estimate[0]:.3f} ({result.lower[0]:.3f}, {result.upper[0]:.3f})")
    0.818 (0.615, 0.927)
    """
    return _FAMILY.run(
        "sensitivity", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def specificity(
    counts: ArrayLike,
    *,
    method: str = "wilson",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
) -> Result:
    """Estimate the share of the healthy who are called negative, by the methods of `sensitivity`.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    >>> result = specificity([[18, 7], [4, 41]])
    >>> print(f"{result.estimate[0]:.3f} ({result.lower[0]:.3f}, {result.upper[0]:.3f})")
    0.854 (0.728, 0.928)
    """
    return _FAMILY.run(
        "specificity", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def positive_predictive_value(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    prevalence: float | None = None,
) -> Result:
    """Estimate the share of those called positive who are diseased.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    At a `prevalence` π its odds are the positive likelihood ratio times π/(1 − π), and its limits follow from Koopman's
    (1984) for that ratio. Without one it is the sample's own share, with Wilson's (1927) limits. That means nothing if
    the numbers of diseased and healthy were fixed, as its note says.

    >>> result = positive_predictive_value([[18, 7], [4, 41]], prevalence=0.05)
    >>> print(f"{result.estimate[0]:.3f} ({result.lower[0]:.3f}, {result.upper[0]:.3f})")
    0.228 (0.131, 0.378)
    """
    return _FAMILY.run(
        "positive_predictive_value", counts, method=method, level=level, alternative=alternative, prevalence=prevalence
    )


def negative_predictive_value(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    prevalence: float | None = None,
) -> Result:
    """Estimate the share of those called negative who are healthy.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    `prevalence` is as for `positive_predictive_value`. At a prevalence π, the odds against that share are the negative
    likelihood ratio times π/(1 − π).

    >>> result = negative_predictive_value([[18, 7], [4, 41]])
    >>> print(f"{result.estimate[0]:.3f} ({result.lower[0]:.3f}, {result.upper[0]:.3f})")
    0.911 (0.793, 0.965)
    """
    return _FAMILY.run(
        "negative_predictive_value", counts, method=method, level=level, alternative=alternative, prevalence=prevalence
    )


def positive_likelihood_ratio(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate sensitivity/(1 − specificity): the risk ratio of a positive result, diseased to healthy.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    - `score`: Koopman's (1984) limits.
    - `log`: normal on the log scale (Simel, Samsa and Matchar 1991). Its `std_error` is that of the logarithm.

    >>> result = positive_likelihood_ratio([[18, 7], [4, 41]])
    >>> print(f"{result.estimate[0]:.2f} ({result.lower[0]:.2f}, {result.upper[0]:.2f})")
    5.61 (2.87, 11.53)
    """
    return _FAMILY.run(
        "positive_likelihood_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def negative_likelihood_ratio(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate (1 − sensitivity)/specificity, by the methods of `positive_likelihood_ratio`.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    >>> result = negative_likelihood_ratio([[18, 7], [4, 41]])
    >>> print(f"{result.estimate[0]:.3f} ({result.lower[0]:.3f}, {result.upper[0]:.3f})")
    0.213 (0.085, 0.457)
    """
    return _FAMILY.run(
        "negative_likelihood_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def area_under_curve(
    counts: ArrayLike,
    *,
    method: str = "delong",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.5,
) -> Result:
    """Estimate the area under the ROC curve.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    It is the chance that a diseased subject's result is more positive than a healthy one's. A tie counts as a half. The
    limits are normal, with the variance of DeLong, DeLong and Clarke-Pearson (1988), and are kept within [0, 1].

    >>> ratings = [[33, 2], [11, 11], [2, 6], [2, 6], [3, 33]]  # Hanley and McNeil 1982
    >>> result = area_under_curve(ratings)
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    0.893 (0.833, 0.953)
    """
    return _FAMILY.run(
        "area_under_curve", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
