"""The risk of a second event against that of a first, when only those who had the first can have the second.

The counts are `[n₁₁, n₁₂, n₂₂]`: both events, the first only, neither. A batch has shape `(..., 3)`. Of n subjects,
a share p₁ has the first event and p₁₁ has both, so the second event's risk is p₁₁/p₁. The options are those of
`fourfold.stats.two_by_two`.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._dispatch import AddHalf, Family
from fourfold.stats.catalogue.structural_zero import METHODS
from fourfold.stats.structural_zero._closed_form import Cells
from fourfold.stats.structural_zero._formulas import power

__all__ = ["power", "risk_difference", "risk_ratio"]

_FAMILY = Family(METHODS, shape=(3,), unpack=Cells.of)


def risk_ratio(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the second event's risk over the first's: φ = p₁₁/p₁².

    `counts` has shape `(..., 3)`: the subjects with both events, with the first only, and with neither.

    - `score`: inverts Pearson's chi-square at the maximum likelihood fit to φ (Tian 2004). The limits are our own.
    - `likelihood_ratio`: inverts the deviance at that fit.
    - `unconditional`: inverts the score statistic's exact p-value, maximized over p₁. It takes up to 500 subjects.
    - `wald`: normal, with variance p₁₁(1 − p₁₁) / (n p₁⁴). Its `std_error` is that of φ (Lui 1998).
    - `log`: normal on the log scale, with variance (1 − p₁₁) / (n p₁₁). Its `std_error` is that of ln φ.
    - `fieller`: inverts the z of p̂₁₁ − φ(np̂₁² − p̂₁)/(n − 1). The limits are NaN unless the result is an interval.
    - `score_plugin`: the score with p₁₁ held at n₁₁/n (Tian 2004). It covers far too rarely; use it only to compare.

    `wald`, `log` and `fieller` are all Lui's. The constrained fit and the unconditional procedure are Tang and Tang's
    (2002), and the likelihood-ratio test is Wilks's (1938). `unconditional` takes no `add_half`. Its p-value for the
    example is 0.0036, against the score test's 0.000009, because when p₁ is tiny a single subject with both events
    makes the statistic large.

    - With no first events there is no estimate. `score`, `likelihood_ratio` and `unconditional` give limits 0 and ∞.
    - With n₁₁ = 0 the ratio is 0. Those three give an upper limit, `wald` an interval of no width, and the others none.
    - Wald's lower limit is cut off at 0. With few first events, Fieller's set can be unbounded.
    - `score_plugin` gives no limits or test if any cell is empty. It tests only values with p̂₁₁ < φ < 1/p̂₁₁, since
      its model has a negative probability elsewhere.

    >>> result = risk_ratio([30, 63, 63])
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    0.541 (0.385, 0.729)
    """
    return _FAMILY.run(
        "risk_ratio", counts, method, level, alternative=alternative, null_value=null_value, add_half=add_half
    )


def risk_difference(
    counts: ArrayLike,
    *,
    method: str = "likelihood_ratio",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the first event's risk minus the second's: δ = p₁ − r, where r = p₁₁/p₁ (Lui 2000).

    `counts` has shape `(..., 3)`: the subjects with both events, with the first only, and with neither.

    - `likelihood_ratio`: inverts the deviance at the maximum likelihood fit to δ.
    - `wald`: normal, with variance p₁(1 − p₁)/n + r(1 − r)/(n p₁). Its `std_error` is that of δ.

    With no first events there is no estimate.

    >>> print(f"{risk_difference([30, 63, 63]).estimate:.3f}")
    0.274
    """
    return _FAMILY.run(
        "risk_difference", counts, method, level, alternative=alternative, null_value=null_value, add_half=add_half
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
