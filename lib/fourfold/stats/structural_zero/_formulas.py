"""The power of a planned study in which only those with a first event can have a second."""

from math import inf, log, sqrt
from statistics import NormalDist
from typing import NamedTuple

from fourfold.errors import InputError
from fourfold.stats._arguments import check_level, check_number, check_whole


class Power(NamedTuple):
    """The probability that each two-sided test rejects."""

    wald: float
    log: float


def power(*, n: int, p1: float, risk_ratio: float, null_value: float = 1.0, level: float = 0.95) -> Power:
    """Return the large-sample power of the two-sided `wald` and `log` tests, for n subjects with a first risk of p₁.

    The power is Φ((ξ − z√v₀)/√v) + Φ((−ξ − z√v₀)/√v), where ξ is √n times the distance of `risk_ratio` from
    `null_value` on the test's scale, and v and v₀ are n times the test's variance at those two ratios (Tian 2004,
    sections 5.2, 5.3).

    The formula scales the statistic by v₀, while the tests estimate its variance. Summed over all tables, the true
    powers in the example are 0.604 for `wald` and 0.512 for `log`, which is the other way round.

    >>> result = power(n=200, p1=0.5, risk_ratio=0.75)
    >>> print(f"{result.wald:.2f} {result.log:.2f}")
    0.54 0.63
    """
    n = check_whole(n, "n")
    p1 = check_number(p1, "p1", ends=False)
    level = check_level(level)
    _check_ratio(risk_ratio, "risk_ratio", p1)
    _check_ratio(null_value, "null_value", p1)
    z = -NormalDist().inv_cdf((1 - level) / 2)

    # Each variance has a factor 1/p₁², which is moved to the shift so that a small p₁ cannot overflow it.
    shift_per_unit = sqrt(n) * p1
    q11 = 1 - risk_ratio * p1**2
    null_q11 = 1 - null_value * p1**2
    wald_power = _two_sided_power(
        z,
        shift=shift_per_unit * (risk_ratio - null_value),
        null_variance=null_value * null_q11,
        variance=risk_ratio * q11,
    )
    log_power = _two_sided_power(
        z,
        shift=shift_per_unit * (log(risk_ratio) - log(null_value)),
        null_variance=null_q11 / null_value,
        variance=q11 / risk_ratio,
    )
    return Power(wald=wald_power, log=log_power)


def _check_ratio(ratio: float, name: str, p1: float) -> None:
    """Raise unless the argument `name` is a positive risk ratio that keeps the second risk, ratio × p₁, within 1."""
    check_number(ratio, name, 0, inf, ends=False)
    if ratio * p1 > 1:
        raise InputError(f"{name}={ratio!r} makes the second event's risk exceed 1. Give at most {1 / p1:g}.")


def _two_sided_power(z: float, shift: float, null_variance: float, variance: float) -> float:
    """Return the chance that a normal with mean `shift` and this `variance` lies beyond ±z √`null_variance`."""
    critical_value = z * sqrt(null_variance)
    upper_tail = NormalDist().cdf((shift - critical_value) / sqrt(variance))
    lower_tail = NormalDist().cdf((-shift - critical_value) / sqrt(variance))
    return upper_tail + lower_tail
