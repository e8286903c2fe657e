"""Matched case-control studies with an exposure of k levels, the reference last.

Pairs have shape `(..., k, k)`: the case's level by the control's. With `weights=`, the counts are kinds of set instead,
of shape `(..., kinds, k, 2)`: each level's numbers of cases and controls, with one case in a set. `weights` says how
many sets there are of each kind, which may be 0. It has shape `(..., kinds)`, or is 1 for one of each.

`scores` are in the order of the rows, and run from k − 1 down to 0 unless given. The other options are those of
`fourfold.stats.two_by_two`. If controls are drawn from those alive at the case's age, odds ratios are hazard ratios.

Given the levels in a set, a member at level j is the case with probability proportional to exp ξⱼ, where the reference
has ξ = 0. With no discordant set there is no estimate or large-sample test, and the exact tests give p = 1.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats.matched._formulas import local_power
from fourfold.stats.matched._sets import family_for

__all__ = ["local_power", "marginal_homogeneity", "odds_ratio", "odds_ratio_per_unit", "trend"]


def marginal_homogeneity(
    counts: ArrayLike,
    *,
    method: str = "stuart",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    weights: ArrayLike | None = None,
) -> Result:
    """Test that every level has the same odds of being the case's.

    `counts` holds pairs in the shape `(..., k, k)`: the case's level by the control's, for k levels with the reference
    last. With `weights`, it has shape `(..., kinds, k, 2)`: each level's cases and controls in each kind of set.
    `weights` is then the number of sets of each kind.

    - `stuart`: the score test U′V⁻U, where U is each level's cases less their expected number and `df` is the rank
      of V (Stuart 1955; Harris and Tsiatis 1978). For pairs with two levels it is McNemar's, uncorrected.
    - `mcnemar_exact`, `mcnemar_mid_p`: twice the smaller binomial tail of the discordant pairs, with all or half of the
      observed count's probability. They need pairs and two levels.

    V is the covariance of U under the null hypothesis. For larger sets, `stuart` is Mantel and Haenszel's (1959) test
    with two levels, and otherwise the conditional score test (Breslow and Day 1980). With equal discordant counts
    `mcnemar_mid_p` is 1. Fagerland, Lydersen and Laake (2013) treat that tie apart, and get less.

    >>> marginal_homogeneity([[27, 29], [3, 4]]).statistic
    21.125
    """
    family = family_for(counts, weights)
    return family.run("marginal_homogeneity", counts, method, level, alternative=alternative)


def trend(
    counts: ArrayLike,
    *,
    method: str = "harris_tsiatis",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    scores: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Result:
    """Test the cases' total score, given the levels within each set (Harris and Tsiatis 1978, section 3).

    `counts` holds pairs in the shape `(..., k, k)`: the case's level by the control's, for k levels with the reference
    last. With `weights`, it has shape `(..., kinds, k, 2)`: each level's cases and controls in each kind of set.
    `weights` is then the number of sets of each kind.

    - `harris_tsiatis`: a z. For pairs it is Σδ/√Σδ², where δ is the case's score minus the control's.
    - `exact`: twice the smaller tail of that total's own distribution. It declines when the total's range is more
      than 100,000 steps, a step being the largest that divides the differences between scores.

    In general z = v′U/√(v′Vv), for the scores v and the U and V of `marginal_homogeneity`. For larger sets that is
    Mantel's (1963) test. Round scores such as logarithms before using `exact`.

    >>> print(f"{trend([[27, 29], [3, 4]]).statistic:.3f}")
    4.596
    """
    family = family_for(counts, weights)
    return family.run("trend", counts, method, level, alternative=alternative, scores=scores)


def odds_ratio(
    counts: ArrayLike,
    *,
    method: str = "conditional",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    weights: ArrayLike | None = None,
) -> Result:
    """Estimate each level's odds ratio exp ξ against the reference (Breslow and Day 1980).

    `counts` holds pairs in the shape `(..., k, k)`: the case's level by the control's, for k levels with the reference
    last. With `weights`, it has shape `(..., kinds, k, 2)`: each level's cases and controls in each kind of set.
    `weights` is then the number of sets of each kind.

    - `conditional`: maximizes Π exp ξ(case) / Σ exp ξ(member) over the sets, with Wald's limits. The fields gain a last
      axis of k − 1 levels, and `std_error` is that of ξ. A level that separates cases from controls gets 0 or ∞.
    - `exact`: the same estimate for two levels, with exact central limits and no axis of levels.
    - `mid_p`: for pairs with two levels, the median-unbiased estimate and mid-p limits, with no axis of levels.

    The limits of `mid_p` are those of the discordant pairs' binomial (Berry and Armitage 1995), as odds (Fagerland,
    Lydersen and Laake 2017). `exact` takes any number of pairs, but declines past 100,000 discordant sets of a larger
    size.

    Say that one level beats another if it has a case with a control there. A level's odds ratio is finite if chains of
    such wins lead to the reference and back, and is then fitted without the subjects at levels that are not. It is ∞ if
    they lead only to the reference, 0 if only from it, and NaN if neither. With counts near 10¹² beside counts near 1,
    rounding can keep the fit from converging, which gives NaN and a note.

    >>> result = odds_ratio([[27, 29], [3, 4]], method="exact")
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.2f})")
    9.67 (3.00, 49.59)
    """
    family = family_for(counts, weights)
    return family.run("odds_ratio", counts, method, level, alternative=alternative, null_value=null_value)


def odds_ratio_per_unit(
    counts: ArrayLike,
    *,
    method: str = "conditional",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    scores: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Result:
    """Estimate the odds ratio exp β for one more unit of score, from the conditional likelihood with ξ = β × score.

    `counts` holds pairs in the shape `(..., k, k)`: the case's level by the control's, for k levels with the reference
    last. With `weights`, it has shape `(..., kinds, k, 2)`: each level's cases and controls in each kind of set.
    `weights` is then the number of sets of each kind.

    The limits are Wald's, and `std_error` is that of β. The estimate is ∞ if no control has a higher score than its
    case, and 0 if none has a lower one.

    >>> doses = [[1, 2, 1, 12], [1, 3, 2, 9], [1, 2, 4, 9], [1, 3, 2, 6]]
    >>> print(f"{odds_ratio_per_unit(doses).estimate:.3f}")
    1.995
    """
    family = family_for(counts, weights)
    return family.run(
        "odds_ratio_per_unit", counts, method, level, alternative=alternative, null_value=null_value, scores=scores
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
