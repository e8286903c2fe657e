"""An exposure with several levels, and several such exposures together.

The counts have shape `(..., c, 2)`: a row for each level with the reference last, and columns of cases and controls.
The m cases fall in the levels in proportions q, and the n controls in proportions p. If the disease is rare, r = q/p
is a level's risk relative to the population's, and k² = Σ q r − 1 is the squared coefficient of variation of risk.

A level with no subjects counts as absent, also in a simulated table. For the methods that compute k²,
`add_half="controls"` adds 0.5 to the controls of every level that has subjects, and `"if_zero"` to both cells of those
levels in a table with an empty cell. The totals m and n include the halves. With no cases, no controls or only one
level, in any factor, there is no result even with `add_half`.

The remaining options are those of `fourfold.stats.two_by_two`. Equation numbers are those of Shepherd (2001).
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.levels import METHODS
from fourfold.stats.levels._formulas import k2_critical_value, k2_moments, k2_power
from fourfold.stats.levels._table import AddHalf, Table, padded_factors

__all__ = [
    "association",
    "k2",
    "k2_critical_value",
    "k2_difference",
    "k2_explained",
    "k2_moments",
    "k2_power",
    "k2_registry",
    "k2_sum",
    "trend",
]

_DEFAULTS = {"seed": 0, "permutations": 9999}
_ANY_COLUMNS = Family(METHODS, ("levels", "outcomes"), defaults=_DEFAULTS)
_LEVELS = Family(METHODS, ("levels", 2), Table.of, _DEFAULTS, methods_add_half=True)
_FACTORS = Family(METHODS, ("factors", "levels", 2), Table.of_factors, methods_add_half=True)
_TWO_FACTORS = Family(METHODS, (2, "levels", 2), Table.of_factors, methods_add_half=True)


def association(
    counts: ArrayLike,
    *,
    method: str = "pearson",
    level: float = 0.95,
    seed: int = 0,
    permutations: int = 9999,
    add_half: AddHalf = "never",
) -> Result:
    """Test whether the outcome depends on the level. Empty rows and columns do not count toward `df`.

    `counts` has shape `(..., levels, outcomes)`: a row for each level, and a column for each outcome.

    - `pearson`: Σ (O − E)²/E, for any number of columns.
    - `likelihood_ratio`: 2 Σ O ln(O/E), for any number of columns.
    - `freeman_halton`: Fisher's test, for any number of columns. Given the margins, p is the probability of the tables
      that are no likelier than this one, to 3.45 parts in 10⁷ as in R (Freeman and Halton 1951). The sum is exact up to
      a million subjects, if a network (Mehta and Patel 1983) needs at most 2¹⁹ partial sums a column and 10⁸ steps.
      With even margins and little association, that reaches 2,000 subjects in 3×3, 150 in 4×4 and 100 in 5×4. Past it,
      p is from `permutations` random tables, drawn from `seed`, and `note` says so.
    - `k2_gamma`: k̂² mn/(m + n), as a chi-square (Shepherd 2001). It rejects too often in small samples.
    - `k2_permutation`: that statistic, against `permutations` tables with the same margins, drawn from `seed`.

    The permutation p-value is (1 + b)/(1 + `permutations`), where b draws are at least as extreme as the table. The
    draws depend only on the seed and the margins, and a billion subjects or more are declined. With only one occupied
    row or column, `freeman_halton` and `k2_permutation` give p = 1 and the others NaN.

    >>> result = association([[132, 392], [287, 1168], [1149, 6123]])
    >>> print(f"{result.statistic:.2f} on {result.df:.0f} df")
    40.07 on 2 df
    >>> print(f"{association([[40, 25], [54, 7], [63, 10]], method='freeman_halton').p_value:.6f}")
    0.000271
    """
    takes_any_columns = any(declared.name == method and declared.any_columns for declared in METHODS)
    family = _ANY_COLUMNS if takes_any_columns else _LEVELS
    return family.run("association", counts, method, level, seed=seed, permutations=permutations, add_half=add_half)


def trend(
    counts: ArrayLike,
    *,
    method: str = "cochran_armitage",
    level: float = 0.95,
    scores: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
) -> Result:
    """Test whether the risk changes with a score: z = Σ s(q − p) / √(var(s)(1/m + 1/n)) (Armitage 1955).

    `counts` has shape `(..., levels, 2)`: each level's cases and controls, with the reference last.

    A level has the score s, and the proportions q of the m cases and p of the n controls. `scores` are in row order,
    and by default run from 0 in the last row upward. A positive z is a rising risk.

    The variance has no N/(N − 1), so with two levels z is the signed root of Pearson's χ². An empty level keeps its
    place among the default scores.

    >>> print(f"{trend([[132, 392], [287, 1168], [1149, 6123]]).statistic:.3f}")
    6.302
    """
    return _LEVELS.run("trend", counts, method, level, scores=scores, alternative=alternative)


def k2(
    counts: ArrayLike,
    *,
    method: str = "mle",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate k², the squared coefficient of variation of risk over the levels.

    `counts` has shape `(..., levels, 2)`: each level's cases and controls, with the reference last.

    - `mle`: S − 1 where S = Σ q r, with variance 4(Σ q r² − S²)/m + (Σ p r⁴ − S²)/n (Shepherd 2001).
    - `bias_corrected`: that less its estimated bias (eq. 2.27a), with the same variance.
    - `begg`: (n + 2)/(m(m − 1)) Σ x(x − 1)/(y + 1) − 1, for x cases and y controls in a level (Begg et al. 1998).

    `std_error` is that of k². The limits are normal for ln(k² + 1) and floored at 0. They invert the test of a
    `null_value` above 0, if one is given. To test k² = 0, use `association`.

    The estimated bias is Σ [q(1 − q)/(mp) + q(1 − q)(1 − p)/(mnp²) + q²(1 − p)/(np²)]. The variance of `begg` is the
    delta method's (eq. 2.35). A negative estimate is reported as it is, with a note. A level with cases but no controls
    makes `mle` ∞, with no limits, while `begg` and `k2_permutation` still answer. If q = p in every level, `mle` is 0
    with an interval of no width.

    A level has the proportion q of the m cases and p of the n controls, and r = q/p. The equations are Shepherd's.

    >>> result = k2([[132, 392], [287, 1168], [1149, 6123]])
    >>> print(f"{result.estimate:.4f} ({result.lower:.4f}, {result.upper:.4f})")
    0.0330 (0.0097, 0.0570)
    """
    return _LEVELS.run("k2", counts, method, level, alternative=alternative, null_value=null_value, add_half=add_half)


def k2_sum(counts: ArrayLike, *, method: str = "gamma", level: float = 0.95, add_half: AddHalf = "never") -> Result:
    """Estimate Σ ln(k² + 1) over independent factors, and test that none of them bears on the risk (eq. 3.11).

    The counts have shape `(..., factors, c, 2)`, padded with empty levels, or are one list of tables of any lengths.
    The statistic is (Π(k̂² + 1) − 1) over the df-weighted mean of (m + n)/mn. The limits are those of `k2_registry`.

    A single factor is `[table]`. Shepherd's (2001) eq. 3.11 takes all factors to have the same m cases and n controls,
    and the weighted mean lets them differ. The limits do not invert the test of 0. A level with cases but no controls
    makes the sum ∞, with no limits or test.

    >>> result = k2_sum([[[30, 10], [70, 90]], [[20, 10], [30, 30], [50, 60]]])
    >>> print(f"{result.estimate:.3f}, {result.statistic:.1f} on {result.df:.0f} df")
    0.478, 30.6 on 3 df
    """
    counts = padded_factors(counts)
    return _FACTORS.run("k2_sum", counts, method, level, add_half=add_half)


def k2_registry(
    counts: ArrayLike,
    *,
    standardized_incidence_ratio: float,
    method: str = "normal",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    add_half: AddHalf = "never",
) -> Result:
    """Test Σ ln(k² + 1) against a registry's ln S, which it equals if there are no other factors (eq. 3.14a).

    `counts` has shape `(..., factors, levels, 2)`: the cases and controls at each level of each factor.

    S is the `standardized_incidence_ratio`, and the equation is Shepherd's (2001). The counts are those of `k2_sum`.
    With V = Σ var(k̂²)/(k̂² + 1)², z = (Σ ln(k̂² + 1) + V/2 − ln S)/√V. A negative z points to further risk factors.
    `std_error` is √V. The limits invert the test and are floored at 0. S must exceed 1.

    >>> print(f"{k2_registry([[[30, 10], [70, 90]]], standardized_incidence_ratio=3).statistic:.2f}")
    -3.15
    """
    counts = padded_factors(counts)
    return _FACTORS.run(
        "k2_registry",
        counts,
        method,
        level,
        standardized_incidence_ratio=standardized_incidence_ratio,
        alternative=alternative,
        add_half=add_half,
    )


def k2_explained(
    counts: ArrayLike,
    *,
    standardized_incidence_ratio: float,
    method: str = "normal",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the share of a registry's ln S that the factors explain: Σ ln(k² + 1)/ln S, from Shepherd's (2001) sum.

    `counts` has shape `(..., factors, levels, 2)`: the cases and controls at each level of each factor.

    S is the `standardized_incidence_ratio`. The estimate, `std_error` and limits are those of `k2_registry` over ln S,
    and are not capped at 1.

    >>> print(f"{k2_explained([[[30, 10], [70, 90]]], standardized_incidence_ratio=3).estimate:.3f}")
    0.335
    """
    counts = padded_factors(counts)
    return _FACTORS.run(
        "k2_explained",
        counts,
        method,
        level,
        standardized_incidence_ratio=standardized_incidence_ratio,
        alternative=alternative,
        add_half=add_half,
    )


def k2_difference(
    counts: ArrayLike,
    *,
    method: str = "unpooled",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
) -> Result:
    """Estimate the first factor's k² minus the second's, each corrected for bias (eq. 3.18).

    `counts` has shape `(..., 2, levels, 2)`: the cases and controls at each level of the two factors.

    The counts are those of `k2_sum`, with two factors, whose estimates have the variances V₁ and V₂. The equations are
    Shepherd's (2001). `std_error` is that of the difference.

    - `unpooled`: normal, with variance V₁ + V₂.
    - `pooled`: normal, with variance 4V₁V₂/(V₁ + V₂) (eq. 3.17). It rejects too often unless V₁ is near V₂.

    >>> print(f"{k2_difference([[[30, 10], [70, 90]], [[20, 10], [30, 30], [50, 60]]]).estimate:.3f}")
    0.296
    """
    counts = padded_factors(counts)
    return _TWO_FACTORS.run(
        "k2_difference", counts, method, level, alternative=alternative, null_value=null_value, add_half=add_half
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
