"""A fallible answer from all N subjects, and a reference answer from a random n of them.

The counts have shape `(..., 3, 2)`. Rows are the reference answer: yes, no, not asked. Columns are the fallible answer:
yes, no. With `delta=1` the reference is the truth (Tenenbein 1970). Otherwise it is Warner's randomized response,
which agrees with the truth with probability δ (Abdullah 1979). There is a test only if `null_value` is given.

The fallible answer is a cheap one that can be wrong, and a fallible yes is a yes given there. δ is the option `delta`,
and π is the true prevalence.
"""

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.double_sampling import METHODS
from fourfold.stats.double_sampling._formulas import allocation, efficiency

__all__ = ["allocation", "efficiency", "false_negative_rate", "false_positive_rate", "prevalence"]

_FAMILY = Family(METHODS, shape=(3, 2))


def prevalence(
    counts: ArrayLike,
    *,
    method: str = "mle",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
    delta: float = 1.0,
) -> Result:
    """Estimate the true prevalence, π = (αγ₁ + (1 − α)γ₂ − (1 − δ)) / (2δ − 1).

    `counts` has shape `(..., 3, 2)`: the reference answer (yes, no, not asked) by the fallible one (yes, no).

    α is the share of fallible yeses. γ₁ and γ₂ are the shares of reference yeses after a fallible yes and a no.

    - `mle`: the closed form, with the delta method's normal interval. If δ < 1 it can leave [0, 1], with a note.
    - `profile`: the maximum among possible values of π and the error rates, with likelihood-ratio limits.

    The delta method takes the variances α(1 − α)/N, γ₁(1 − γ₁)/(nα) and γ₂(1 − γ₂)/(n(1 − α)), and its limits are cut
    off at 0 and 1. The limits of `profile` are where the deviance, with the other two parameters refitted within [0,
    1], reaches the χ² quantile on 1 df.

    If a fallible answer occurs in the sample but never in the subsample, neither method gives a result. A δ of ½ tells
    nothing, so one within 0.001 of it is an error.

    >>> result = prevalence([[46, 82], [16, 256], [251, 1349]], delta=0.8)
    >>> print(f"{result.estimate:.3f}")
    0.201
    """
    return _FAMILY.run("prevalence", counts, method, level, alternative=alternative, null_value=null_value, delta=delta)


def false_negative_rate(
    counts: ArrayLike,
    *,
    method: str = "mle",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
    delta: float = 1.0,
) -> Result:
    """Estimate the chance θ of a fallible no when the truth is yes, by the methods of `prevalence`.

    `counts` has shape `(..., 3, 2)`: the reference answer (yes, no, not asked) by the fallible one (yes, no).

    θ = (1 − α)u₂/π, where u₂ = (γ₂ − (1 − δ))/(2δ − 1) is the share who are truly yes after a fallible no. There is no
    estimate when π̂ ≤ 0, and `profile` then gives the limits 0 and 1.

    >>> result = false_negative_rate([[46, 82], [16, 256], [251, 1349]], delta=0.8)
    >>> print(f"{result.estimate:.3f}")
    0.298
    """
    return _FAMILY.run(
        "false_negative_rate", counts, method, level, alternative=alternative, null_value=null_value, delta=delta
    )


def false_positive_rate(
    counts: ArrayLike,
    *,
    method: str = "mle",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
    delta: float = 1.0,
) -> Result:
    """Estimate the chance φ of a fallible yes when the truth is no, by the methods of `prevalence`.

    `counts` has shape `(..., 3, 2)`: the reference answer (yes, no, not asked) by the fallible one (yes, no).

    φ = α(1 − u₁)/(1 − π), where u₁ = (γ₁ − (1 − δ))/(2δ − 1) is the share who are truly yes after a fallible yes. There
    is no estimate when π̂ ≥ 1, and `profile` then gives the limits 0 and 1.

    >>> result = false_positive_rate([[46, 82], [16, 256], [251, 1349]], delta=0.8)
    >>> print(f"{result.estimate:.3f}")
    0.019
    """
    return _FAMILY.run(
        "false_positive_rate", counts, method, level, alternative=alternative, null_value=null_value, delta=delta
    )


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
