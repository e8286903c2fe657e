"""Measures of effect and tests for a 2×2 table `[[a, b], [c, d]]`, or for a batch of shape `(..., 2, 2)`.

The rows are the exposed, then the reference, with totals n₁, n₂ and risks p₁, p₂. The columns are event, then no
event, with totals m₁, m₂. N is the grand total. The functions share these options:

- `level`: the interval's confidence level.
- `alternative`: `"two-sided"`, `"less"` or `"greater"`, for the test and the interval alike.
- `null_value`: the value that `statistic` and `p_value` test. The interval holds the values that are not rejected.
- `add_half`: `"if_zero"` adds 0.5 to all the cells of a table that has an empty one, and says so in `note`.

An option that the chosen method cannot honour is an error. The exact, unconditional and mid-p methods, `agresti_caffo`
and `gart` take no `add_half`. `fourfold methods` lists the methods. Below, q = 1 − p.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._cells import Cells, TableDesign
from fourfold.stats._dispatch import AddHalf, Family
from fourfold.stats.catalogue.two_by_two import METHODS

__all__ = [
    "association",
    "exposed_attributable_fraction",
    "number_needed_to_treat",
    "odds_ratio",
    "population_attributable_fraction",
    "risk_difference",
    "risk_ratio",
]

_FAMILY = Family(METHODS, shape=(2, 2), unpack=Cells.of)


def risk_difference(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the risk difference p₁ − p₂.

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    - `score`: inverts z = (p̂₁ − p̂₂ − δ) / √(V N/(N − 1)), where V = p₁q₁/n₁ + p₂q₂/n₂ is taken at the maximum
      likelihood risks that differ by δ (Miettinen and Nurminen 1985).
    - `skew_score`: corrects that statistic s for its skewness 6g, so that the two limits miss about equally often (Laud
      2017). The limits are the outermost roots of s − (z² − 1)g = ±z, and the test solves the same equation for z. An
      estimate at the end of the range is also that limit. Above a level of 99.2%, a count of 1 can leave no root.
    - `wald`: the estimate ± z √V at the observed risks.
    - `agresti_caffo`: Wald's limits and test after adding 1 to each cell (Agresti and Caffo 2000).
    - `newcombe`: combines the two risks' Wilson limits (Newcombe 1998). It has no test, and takes no `null_value`.
    - `unconditional`: inverts the score statistic's exact p-value, maximized over p₂ (Agresti and Min 2001). It takes
      up to 2,000 subjects.

    `wald` and `agresti_caffo` give `std_error`, on the scale of the difference.

    Wald's limits are cut off at ±1, and a variance of 0 gives an interval of no width and no test. With no events at
    all, the score methods give limits and p = 1. A table with an empty row has no result.

    `unconditional` orders the tables by |z|, so its two tails need not be equal, or for a one-sided `alternative` by
    the signed z at the null value. A tied table counts as extreme. The accepted values can have gaps, which the
    interval spans. Below a level of 0.01 it gives no limits.

    >>> result = risk_difference([[7, 27], [1, 33]])
    >>> print(f"{result.estimate:.4f} ({result.lower:.4f}, {result.upper:.4f})")
    0.1765 (0.0270, 0.3453)
    """
    return _FAMILY.run(
        "risk_difference",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
    )


def risk_ratio(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the risk ratio p₁/p₂.

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    - `score`: inverts z = (p̂₁ − φp̂₂) / √(p₁q₁/n₁ + φ²p₂q₂/n₂), at the maximum likelihood risks whose ratio is φ
      (Koopman 1984).
    - `skew_score`: the same with N/(N − 1) in the variance, corrected for skewness as in `risk_difference` (Laud 2017).
    - `mover`: combines the two risks' Wilson limits (Donner and Zou 2012). It has no test.
    - `log`: normal on the log scale, with variance b/(a n₁) + d/(c n₂) (Katz et al. 1978). Its `std_error` is that of
      the ratio's logarithm.
    - `unconditional`: inverts the score statistic's exact p-value, maximized over p₂ (Agresti and Min 2001). It takes
      up to 2,000 subjects.

    At φ = 1, `score` is Pearson's test. `unconditional` treats tails, ties and gaps as in `risk_difference`. Where the
    estimate is 0 or ∞, `log` has no limits and the score methods have one that is finite. With no events at all there
    is no estimate, and the score methods give limits 0 and ∞, and p = 1. A table with an empty row has no result.

    >>> result = risk_ratio([[7, 27], [1, 33]])
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.2f})")
    7.00 (1.22, 42.58)
    """
    return _FAMILY.run(
        "risk_ratio",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
    )


def odds_ratio(
    counts: ArrayLike,
    *,
    method: str = "mid_p",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the odds ratio ψ = (p₁/q₁) / (p₂/q₂).

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    Given the margins, the first cell A has P(A = x) ∝ C(n₁, x) C(n₂, m₁ − x) ψˣ.

    - `mid_p`: the limits make P(A > a) + P(A = a)/2, and its complement, equal to α/2. The estimate makes it 1/2, and
      is median-unbiased (Rothman, Greenland and Lash 2008).
    - `exact`: the limits make P(A ≥ a) and P(A ≤ a) equal to α/2. The estimate, the conditional maximum likelihood
      one, makes E(A) = a (Cornfield 1956).
    - `baptista_pike_mid_p`: ad/bc, with the limits that invert the probability of the tables no likelier than the
      observed one, less half of that one's (Baptista and Pike 1977; Fagerland, Lydersen and Laake 2015).
    - `score`: ad/bc, with the limits that invert Pearson's statistic at the table fitted to ψ.
    - `skew_score`: the same with N/(N − 1) in the variance, corrected for bias, and for skewness as in
      `risk_difference` (Laud 2017, 2018).
    - `logit`: ad/bc, normal on the log scale with variance 1/a + 1/b + 1/c + 1/d (Woolf 1955).
    - `gart`: `logit` after adding 0.5 to each cell (Gart 1966).

    `logit` and `gart` give `std_error`, that of ln ψ.

    `score` has no continuity term or N/(N − 1). `baptista_pike_mid_p` does not split α equally between the tails. Its
    p-value jumps, so the interval runs from the least to the greatest accepted value, and can hold some rejected ones.
    Two-sided, it needs a row or column total of at most 100,000, and gives no limits below a level of 0.5. One-sided,
    its test and limit are those of `mid_p`.

    Where the estimate is 0 or ∞, the score, exact and mid-p methods give one finite limit, and `logit` none. With an
    empty row or column they have no estimate, and limits 0 and ∞.

    >>> result = odds_ratio([[75, 139], [67, 193]], method="exact")
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    1.553 (1.027, 2.353)
    """
    return _FAMILY.run(
        "odds_ratio",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
    )


def association(
    counts: ArrayLike,
    *,
    method: str = "pearson",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    add_half: AddHalf = "never",
) -> Result:
    """Test that p₁ = p₂. `"greater"` is the alternative p₁ > p₂. There is no interval, so `level` has no effect.

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    - `pearson`: χ² = N(ad − bc)² / (n₁n₂m₁m₂). `cochran` is its signed root, and `mantel_haenszel` that root with
      N − 1 for N.
    - `yates`: the same with |ad − bc| reduced by N/2, but not past 0.
    - `likelihood_ratio`: G² = 2 Σ O ln(O/E).
    - `log_risk_ratio`, `log_odds_ratio`: the logarithm over its standard error at the pooled risk.
    - `fisher`: given the margins, the probability of the tables that are no more likely than the observed one.
    - `fisher_central`: twice the smaller tail. `mid_p`: the same, with half the observed table's probability.
    - `barnard`: given only the row totals, the probability of a pooled z as extreme, maximized over the common risk.
    - `boschloo`: the same for Fisher's one-sided p-value; two-sided, twice the smaller. Both stop at 20,000 subjects.

    A chi-square's one-sided p-value comes from its signed root. See Lachin (2000), Biostatistical Methods, chapter 2.

    Tied tables count as extreme. With an empty row or column, the exact tests give p = 1 and the others NaN.

    >>> print(f"{association([[7, 27], [1, 33]], method='fisher').p_value:.4f}")
    0.0544
    """
    return _FAMILY.run("association", counts, method=method, level=level, alternative=alternative, add_half=add_half)


def population_attributable_fraction(
    counts: ArrayLike,
    *,
    method: str = "levin",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
    design: TableDesign = "cohort",
) -> Result:
    """Estimate the share of all events that is due to the exposure.

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    It is AF = 1 − p₂/p, where p is the overall risk (Levin 1953). The limits are normal for ln(1 − AF), and `std_error`
    is on that scale. The variance follows `design`:

    - `"cohort"`: the row totals are fixed, and taken to be in the population's proportions.
    - `"cross_sectional"`: only N is fixed, so the prevalence of exposure is estimated too.
    - `"case_control"`: the column totals are fixed, and the odds ratio stands in for the risk ratio, which makes
      AF = 1 − (c/m₁) / (d/m₂).

    In a cohort the variance is W = (ab/n₁ + a²d/(c n₂))/m₁², and in a cross-sectional study W + (p₁ − p₂)²n₁n₂/(N m₁²).
    These two are Fourfold's own. In a case-control study it is a/(c m₁) + b/(d m₂) (Walter 1975). With no exposed case
    there are no limits, since the variance would take that 0 as certain.

    >>> print(f"{population_attributable_fraction([[30, 70], [10, 90]]).estimate:.2f}")
    0.50
    """
    return _FAMILY.run(
        "population_attributable_fraction",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
        design=design,
    )


def exposed_attributable_fraction(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
    design: TableDesign = "cohort",
) -> Result:
    """Estimate the share of the events among the exposed that is due to the exposure: 1 − 1/RR (Miettinen 1974).

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    The limits and test are those of the risk ratio's `score` method, or the odds ratio's when `design` is
    `"case_control"`. `"cohort"` and `"cross_sectional"` give the same numbers. There is no `std_error`.

    >>> result = exposed_attributable_fraction([[7, 27], [1, 33]])
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    0.857 (0.181, 0.977)
    """
    return _FAMILY.run(
        "exposed_attributable_fraction",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
        design=design,
    )


def number_needed_to_treat(
    counts: ArrayLike,
    *,
    method: str = "score",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    add_half: AddHalf = "never",
) -> Result:
    """Estimate 1/(p₁ − p₂): the number exposed for one more event or, if negative, for one fewer (Altman 1998).

    `counts` is `[[a, b], [c, d]]`, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    The limits are the reciprocals of the risk difference's `score` limits. Where those enclose 0, `lower` exceeds
    `upper`, and the interval runs from `lower` up to ∞ and from −∞ up to `upper`. The test is that of no difference,
    and `"greater"` is the alternative p₁ > p₂. There is no `std_error`.

    >>> result = number_needed_to_treat([[7, 27], [1, 33]])
    >>> print(f"{result.estimate:.1f} ({result.lower:.1f}, {result.upper:.1f})")
    5.7 (2.9, 37.0)
    """
    return _FAMILY.run(
        "number_needed_to_treat", counts, method=method, level=level, alternative=alternative, add_half=add_half
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
