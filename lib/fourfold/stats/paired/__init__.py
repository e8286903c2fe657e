"""Two yes-or-no observations on each subject, or one on each member of a pair.

The counts are `[[a, b], [c, d]]`: both, the first only; the second only, neither. A batch has shape `(..., 2, 2)`. Of n
pairs, the first observation is yes in a share p₁ = (a + b)/n, and the second in p₂ = (a + c)/n. The second is the
reference, so to measure a change put the later observation first. The options are those of `fourfold.stats.two_by_two`.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._cells import Cells
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.paired import METHODS

__all__ = ["marginal_homogeneity", "odds_ratio", "risk_difference", "risk_ratio"]

_FAMILY = Family(METHODS, shape=(2, 2), unpack=Cells.of)


def risk_difference(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> Result:
    """Estimate the difference of the two proportions: δ = p₁ − p₂ = (b − c)/n.

    `counts` is `[[a, b], [c, d]]`, or a batch `(..., 2, 2)`: the pairs with a yes in both observations (a), the first
    only (b), the second only (c) and neither (d).

    - `score`: inverts z = (b − c − nδ)/√(n(p₁₂ + p₂₁ − δ²)), with the discordant cells' probabilities fitted to δ
      (Tango 1998). At δ = 0 it is McNemar's test.
    - `newcombe`: joins the two proportions' Wilson limits, allowing for their correlation (Newcombe 1998, method 10).
      It has no test.
    - `wald`: normal, with variance (b + c − (b − c)²/n)/n². Its `std_error` is that of δ.

    In Newcombe's correlation, a positive ad − bc is reduced by n/2, but not past 0. With no discordant pair, `wald`
    gives an interval of no width.

    >>> result = risk_difference([[1, 7], [1, 12]])
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    0.286 (0.026, 0.517)
    """
    return _FAMILY.run(
        "risk_difference", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def risk_ratio(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the ratio of the two proportions: φ = p₁/p₂ = (a + b)/(a + c).

    `counts` is `[[a, b], [c, d]]`, or a batch `(..., 2, 2)`: the pairs with a yes in both observations (a), the first
    only (b), the second only (c) and neither (d).

    - `score`: inverts z = (a + b − φ(a + c))/√(nφ(p₁₂ + p₂₁)), with the discordant cells' probabilities fitted to φ
      (Tang, Tang and Chan 2003). At φ = 1 it is McNemar's test.
    - `log`: normal on the log scale, with variance (b + c)/((a + b)(a + c)). Its `std_error` is that of ln φ.

    With no discordant pair, `log` gives an interval of no width.

    >>> result = risk_ratio([[1, 7], [1, 12]])
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.2f})")
    4.00 (1.10, 15.32)
    """
    return _FAMILY.run("risk_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value)


def odds_ratio(
    counts: ArrayLike,
    *,
    method: str = "mid_p",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the odds ratio within a pair, ψ = p₁₂/p₂₁, given the number of discordant pairs (Fagerland et al. 2017).

    `counts` is `[[a, b], [c, d]]`, or a batch `(..., 2, 2)`: the pairs with a yes in both observations (a), the first
    only (b), the second only (c) and neither (d).

    - `mid_p`: the median-unbiased estimate, with mid-p limits.
    - `exact`: b/c, with exact central limits.
    - `conditional`: b/c, normal on the log scale with variance 1/b + 1/c. Its `std_error` is that of ln ψ.

    >>> result = odds_ratio([[1, 7], [1, 12]], method="exact")
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.0f})")
    7.00 (0.90, 315)
    """
    return _FAMILY.run("odds_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value)


def marginal_homogeneity(
    counts: ArrayLike, *, method: str = "stuart", level: float = 0.95, alternative: Alternative = "two-sided"
) -> Result:
    """Test that the two proportions are equal, by one of McNemar's (1947) tests.

    `counts` is `[[a, b], [c, d]]`, or a batch `(..., 2, 2)`: the pairs with a yes in both observations (a), the first
    only (b), the second only (c) and neither (d).

    The methods have the names that they have in `matched`.

    - `stuart`: the chi-square (b − c)²/(b + c), with no continuity correction.
    - `mcnemar_exact`, `mcnemar_mid_p`: twice the smaller binomial tail of the discordant pairs, with all or half of the
      observed count's probability.

    >>> marginal_homogeneity([[1, 7], [1, 12]]).statistic
    4.5
    """
    return _FAMILY.run("marginal_homogeneity", counts, method=method, level=level, alternative=alternative)


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
