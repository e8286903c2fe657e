"""A 2×2 comparison within strata, adjusted for whatever defines them.

The counts have shape `(..., strata, 2, 2)`. Each stratum is `[[a, b], [c, d]]`, exposed first and the event first, with
row totals n₁, n₂, column totals m₁, m₂ and n subjects. Sums run over strata, and empty strata change nothing. The
options are those of `fourfold.stats.two_by_two`, except `add_half`.

A stratum with an empty row has no weight in the common effects and tests. One with an empty column has none in the odds
ratio and tests, but counts in the risk difference. With a single stratum, each estimate is that of one 2×2 table.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._cells import Cells, TableDesign
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.stratified import METHODS

__all__ = [
    "adjusted_attributable_fraction",
    "adjusted_trend",
    "common_odds_ratio",
    "common_risk_difference",
    "common_risk_ratio",
    "conditional_association",
    "homogeneity",
    "risk_difference_homogeneity",
    "risk_ratio_homogeneity",
]

_FAMILY = Family(METHODS, shape=("strata", 2, 2), unpack=Cells.of_strata)
_LEVELS = Family(METHODS, shape=("strata", "levels", 2))


def common_odds_ratio(
    counts: ArrayLike,
    *,
    method: str = "mantel_haenszel",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the odds ratio ψ that the strata share.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    - `mantel_haenszel`: Σ(ad/n) / Σ(bc/n) (Mantel and Haenszel 1959), normal on the log scale with the variance of
      Robins, Breslow and Greenland (1986). Its `std_error` is that of ln ψ.
    - `exact`: the conditional maximum likelihood estimate, with central limits from the distribution of Σa given all
      margins (Thomas 1975). It declines when the strata's smallest margins sum to more than 100,000.

    The p-value of `exact` is twice the smaller tail. It loses precision below about 1e-280, and reaches 0 near 1e-300.
    An estimate of 0 or ∞ has no Mantel–Haenszel limits. If every stratum has an empty margin there is no estimate, and
    `exact` gives limits 0 and ∞, and p = 1.

    >>> result = common_odds_ratio([[[12, 5], [6, 11]], [[4, 9], [3, 14]], [[8, 2], [7, 6]]])
    >>> print(f"{result.estimate:.3f}")
    3.277
    """
    return _FAMILY.run(
        "common_odds_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def common_risk_ratio(
    counts: ArrayLike,
    *,
    method: str = "mantel_haenszel",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
) -> Result:
    """Estimate the risk ratio that the strata share: Σ(an₂/n) / Σ(cn₁/n).

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    The estimator and its variance are those of Greenland and Robins (1985). The limits are normal on the log scale,
    which is that of `std_error`. An estimate of 0 or ∞ has none.

    >>> print(f"{common_risk_ratio([[[20, 80], [10, 90]], [[8, 2], [4, 6]]]).estimate:.1f}")
    2.0
    """
    return _FAMILY.run(
        "common_risk_ratio", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def common_risk_difference(
    counts: ArrayLike,
    *,
    method: str = "mantel_haenszel",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
) -> Result:
    """Estimate the risk difference that the strata share.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    It is the average of the strata's differences, with weights w = n₁n₂/n (Greenland and Robins 1985).

    - `mantel_haenszel`: normal limits, with Sato's (1989) variance, which also gives `std_error`.
    - `score`: inverts z = Σ w(p̂₁ − p̂₂ − δ) / √(Σ w²V n/(n − 1)), where V = p₁q₁/n₁ + p₂q₂/n₂ is taken at each
      stratum's maximum likelihood risks that differ by δ (Miettinen and Nurminen 1985). At δ = 0 this is the
      Cochran–Mantel–Haenszel test. In very sparse strata the accepted values can have a gap, which the interval spans.

    >>> print(f"{common_risk_difference([[[20, 80], [10, 90]], [[8, 2], [7, 3]]]).estimate:.2f}")
    0.10
    """
    return _FAMILY.run(
        "common_risk_difference", counts, method=method, level=level, alternative=alternative, null_value=null_value
    )


def conditional_association(
    counts: ArrayLike, *, method: str = "cmh", level: float = 0.95, alternative: Alternative = "two-sided"
) -> Result:
    """Test that exposure and outcome are associated in no stratum, by the Cochran–Mantel–Haenszel statistic.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    The statistic is (Σ(a − n₁m₁/n))² / Σ(n₁n₂m₁m₂ / (n²(n − 1))), with no continuity term (Cochran 1954; Mantel and
    Haenszel 1959).

    >>> result = conditional_association([[[12, 5], [6, 11]], [[4, 9], [3, 14]], [[8, 2], [7, 6]]])
    >>> print(f"{result.statistic:.3f}")
    6.068
    """
    return _FAMILY.run("conditional_association", counts, method=method, level=level, alternative=alternative)


def adjusted_trend(
    counts: ArrayLike,
    *,
    method: str = "mantel",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    scores: ArrayLike | None = None,
) -> Result:
    """Test for a trend in risk over ordered levels, in counts of shape `(..., strata, levels, 2)` (Mantel 1963).

    z = Σ(T − E T) / √(Σ m₁m₂σ²/(n − 1)), where T is the sum of the scores of a stratum's subjects with the event, and
    σ² the variance of the score among all its subjects. `scores` has one for each row, and by default they run from 0
    at the last row upward. `"greater"` is the alternative that risk rises with the score.

    >>> result = adjusted_trend([[[3, 1], [2, 4], [0, 6]], [[2, 2], [0, 0], [1, 5]]])
    >>> print(f"{result.statistic:.3f}")
    2.470
    """
    return _LEVELS.run("adjusted_trend", counts, method=method, level=level, alternative=alternative, scores=scores)


def homogeneity(counts: ArrayLike, *, method: str = "tarone", level: float = 0.95) -> Result:
    """Test that the strata share one odds ratio. Strata with an empty margin do not count toward `df`.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    - `breslow_day`: Σ (a − A)²/V, with the mean A and variance V that the Mantel–Haenszel estimate gives.
    - `tarone`: the same, less (Σ(a − A))²/ΣV, which makes it a chi-square in large strata (Tarone 1985).

    The first is from Breslow and Day (1980). There is no test if the Mantel–Haenszel estimate is 0 or ∞.

    >>> result = homogeneity([[[12, 5], [6, 11]], [[4, 9], [3, 14]], [[8, 2], [7, 6]]], method="breslow_day")
    >>> print(f"{result.statistic:.3f} on {result.df:.0f} df")
    0.438 on 2 df
    """
    return _FAMILY.run("homogeneity", counts, method=method, level=level)


def risk_ratio_homogeneity(counts: ArrayLike, *, method: str = "wald", level: float = 0.95) -> Result:
    """Test that the strata share one risk ratio, by Σ (ln RRᵢ − ln RR)²/varᵢ about the Mantel–Haenszel estimate.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    A stratum's variance is b/(an₁) + d/(cn₂) (Fagerland, Lydersen and Laake 2017). One without a finite estimate and a
    positive variance is left out of the sum and of `df`, with a note, but not out of the pooled estimate.

    >>> result = risk_ratio_homogeneity([[[8, 98], [5, 115]], [[22, 76], [16, 69]]])
    >>> print(f"{result.statistic:.3f} on {result.df:.0f} df")
    0.447 on 1 df
    """
    return _FAMILY.run("risk_ratio_homogeneity", counts, method=method, level=level)


def risk_difference_homogeneity(counts: ArrayLike, *, method: str = "wald", level: float = 0.95) -> Result:
    """Test that the strata share one risk difference, in the way of `risk_ratio_homogeneity` but without logarithms.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    A stratum's variance is ab/n₁³ + cd/n₂³.

    >>> result = risk_difference_homogeneity([[[8, 98], [5, 115]], [[22, 76], [16, 69]]])
    >>> print(f"{result.p_value:.3f}")
    0.967
    """
    return _FAMILY.run("risk_difference_homogeneity", counts, method=method, level=level)


def adjusted_attributable_fraction(
    counts: ArrayLike,
    *,
    method: str = "walter",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    design: TableDesign = "cohort",
) -> Result:
    """Estimate the share of all events that is due to the exposure, adjusted for the strata.

    `counts` has shape `(..., strata, 2, 2)`. A stratum is `[[a, b], [c, d]]`, with the exposed and the event first.

    - `walter`: Σ m₁AF / Σ m₁, of Levin's AF in each stratum (Walter 1976). It needs large strata.
    - `greenland`: the exposed share of the cases × (1 − 1/R), where R is the Mantel–Haenszel ratio (Greenland 1987,
      with Fourfold's own variance). It holds in small strata too, but takes them to share one ratio.

    The limits are normal for ln(1 − AF), and `std_error` is on that scale. The variance follows `design`:

    - `"cohort"`: each stratum's row totals are fixed, and taken to be in the population's proportions.
    - `"cross_sectional"`: only the grand total is fixed.
    - `"case_control"`: the number of cases is fixed, the controls may be matched to them by frequency, and each
      stratum's odds ratio stands in for its risk ratio.

    `walter` is Shepherd's (2001) eq. 1.10. Its variance is Fourfold's own, by the delta method, and counts the
    randomness of the weights. Without exposure, a stratum would expect cn/n₂ cases, or in a case-control study cm₂/d.

    For `greenland`, let A of the M cases be exposed, B = M − A and V = Var ln R. Then Var AF = (A/MR)² (V + 2(R − 1)C +
    (R − 1)²B/AM). In a case-control study C = 1/A, and otherwise C = ((B/A) Σ(bc/n)/Σ(cn₁/n) + Σ(ad/n)/Σ(an₂/n))/M.

    - A stratum with cases but no unexposed subjects, or in a case-control study no controls, is left out of `walter`,
      with a note. `greenland` applies the common ratio to its cases.
    - With no exposed case, `walter` has no limits or test, since the delta method would take that 0 as certain, and
      `greenland` has no result. Nor has `greenland` any limits where R is 0 or ∞.
    - A case-control stratum with unexposed cases whose controls are all exposed makes `walter` −∞, with no limits. Use
      `greenland`, or merge strata.

    >>> print(f"{adjusted_attributable_fraction([[[30, 70], [10, 90]], [[5, 5], [5, 5]]]).estimate:.2f}")
    0.40
    """
    return _FAMILY.run(
        "adjusted_attributable_fraction",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        design=design,
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
