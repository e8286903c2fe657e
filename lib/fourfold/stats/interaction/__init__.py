"""Two exposures together, on the additive and the multiplicative scale.

The counts have shape `(..., 2, 2, 2)`: the first exposure, the second and the outcome, each with the reference or the
non-event last. So a table is `[[both, first only], [second only, neither]]`, and each group is `[events, non-events]`.

R₁₁, R₁₀ and R₀₁ compare the first three groups with the last. They are risk ratios, or with `design="case_control"`
odds ratios, which stand for risk ratios only if the disease is rare in all four groups. A group with a events and b
non-events adds 1/a − 1/(a + b) to the variance of a log risk ratio, and 1/a + 1/b to that of a log odds ratio.

The remaining options are those of `fourfold.stats.two_by_two`.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._cells import TableDesign
from fourfold.stats._dispatch import AddHalf, Family
from fourfold.stats.catalogue.interaction import METHODS

__all__ = ["ratio_of_ratios", "relative_excess_risk"]

_FAMILY = Family(METHODS, shape=(2, 2, 2))


def relative_excess_risk(
    counts: ArrayLike,
    *,
    method: str = "mover",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    add_half: AddHalf = "never",
    design: TableDesign = "cohort",
) -> Result:
    """Estimate the relative excess risk due to interaction, R₁₁ − R₁₀ − R₀₁ + 1, which is 0 if excess risks add.

    `counts` has shape `(..., 2, 2, 2)`: the first exposure, the second and the outcome, each as present, then absent.

    - `mover`: from the three ratios' log Wald limits, correlated through their shared reference (Zou 2008). No test.
      Where the reference gives most of the variance, a limit can lie far too near the estimate, and `note` says so.
    - `wald`: normal, with the delta method's variance (Hosmer and Lemeshow 1992). The estimate is skewed, so these
      limits miss mostly on one side.

    It is meant for exposures that raise the risk. Recode a protective one, so that the reference has the lower risk.
    A ratio of 0 or ∞ leaves no limits. The intervals of `mover` need not nest as the level rises.

    Oral cancer, by alcohol and smoking (Rothman and Keller 1972):

    >>> result = relative_excess_risk([[[225, 166], [6, 12]], [[8, 18], [3, 20]]], design="case_control")
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.2f})")
    3.74 (-11.43, 21.87)
    """
    return _FAMILY.run(
        "relative_excess_risk",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
        design=design,
    )


def ratio_of_ratios(
    counts: ArrayLike,
    *,
    method: str = "log",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    add_half: AddHalf = "never",
    design: TableDesign = "cohort",
) -> Result:
    """Estimate R₁₁/(R₁₀ R₀₁): one exposure's ratio among those who have the other, over that among those who do not.

    `counts` has shape `(..., 2, 2, 2)`: the first exposure, the second and the outcome, each as present, then absent.

    It is 1 if the exposures' ratios multiply (VanderWeele and Knol 2014). The limits and test are normal for its
    logarithm, whose variance is the sum of the four groups'. `std_error` is on that scale. An infinite logarithm leaves
    no limits.

    >>> result = ratio_of_ratios([[[225, 166], [6, 12]], [[8, 18], [3, 20]]], design="case_control")
    >>> print(f"{result.estimate:.2f} ({result.lower:.2f}, {result.upper:.2f})")
    0.91 (0.15, 5.42)
    """
    return _FAMILY.run(
        "ratio_of_ratios",
        counts,
        method=method,
        level=level,
        alternative=alternative,
        null_value=null_value,
        add_half=add_half,
        design=design,
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
