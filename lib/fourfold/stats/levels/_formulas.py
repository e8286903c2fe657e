"""The moments, power and critical value of k̂², the estimated spread of risk, in a study that has yet to be run."""

from math import log1p, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, xlog1py

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import check_level, check_shares, check_whole
from fourfold.stats._normal import critical_chi_square, noncentral_power
from fourfold.stats.levels._table import Spread, null_scale

_SMALLEST_PROPORTION = 1e-50
"""The least proportion p of the controls that a level may hold. The variance holds (q/p)⁴, which must not overflow."""


class Moments(NamedTuple):
    """The true k², the expected values of its two estimators, and their large-sample variance."""

    k2: float
    mle_mean: float
    begg_mean: float
    variance: float


class Power(NamedTuple):
    """The true k², the critical value of k̂², and the power of its test by two approximations."""

    k2: float
    critical_value: float
    noncentrality: float
    noncentral_power: float
    normal_power: float


class CriticalValue(NamedTuple):
    """The value at which the test starts to reject, on the scale of k̂² and on that of Σ ln(k̂² + 1)."""

    k2: float
    k2_sum: float


def k2_moments(*, case_proportions: ArrayLike, control_proportions: ArrayLike, cases: int, controls: int) -> Moments:
    """Return the true `k2`, the expected values of its estimators, and their large-sample `variance`.

    k² = Σ q²/p − 1, where a level has the proportion q of the cases and p of the n controls. `mle_mean` is k² plus the
    bias of Shepherd's (2001) eq. 2.27a. `begg_mean` is exact: (n + 2)/(n + 1) Σ q²(1 − (1 − p)ⁿ⁺¹)/p − 1.

    >>> moments = k2_moments(case_proportions=[0.3, 0.7], control_proportions=[0.1, 0.9], cases=100, controls=100)
    >>> print(f"{moments.k2:.3f} {moments.mle_mean:.3f} {moments.begg_mean:.3f}")
    0.444 0.551 0.459
    """
    study = _checked_study(case_proportions, control_proportions, cases, controls)
    q, p, n = study.q, study.p, study.n
    # E(1/(Y + 1)) = (1 − (1 − p)ⁿ⁺¹)/((n + 1)p) for a binomial Y.
    shortfall = np.sum(q * q * np.exp(xlog1py(n + 1, -p)) / p)
    begg_mean = (n + 2) / (n + 1) * (study.k2 - shortfall) + 1 / (n + 1)
    return Moments(
        k2=float(study.k2),
        mle_mean=float(study.k2 + study.bias),
        begg_mean=float(begg_mean),
        variance=float(study.variance),
    )


def k2_power(
    *, case_proportions: ArrayLike, control_proportions: ArrayLike, cases: int, controls: int, level: float = 0.95
) -> Power:
    """Return the chance that k̂² passes the `critical_value` of the `k2_gamma` test of size 1 − `level`.

    `noncentral_power` is from the chi-square with `noncentrality` k² mn/(m + n) for m cases and n controls (Shepherd
    2001, eq. 3.5). `normal_power` is from the normal with the mean and variance of `k2_moments`. It is NaN at k² = 0,
    where k̂² has no normal limit.

    The noncentral chi-square suits a k² near 0, and the normal a larger one.

    >>> power = k2_power(case_proportions=[0.6, 0.4], control_proportions=[0.5, 0.5], cases=400, controls=400)
    >>> print(f"{power.noncentral_power:.3f}")
    0.807
    """
    study = _checked_study(case_proportions, control_proportions, cases, controls)
    level = check_level(level)
    df = len(study.p) - 1
    k2 = float(study.k2)
    critical_value = float(critical_chi_square(df, level) * study.null_scale)
    noncentrality = float(study.k2 / study.null_scale)
    normal_power = nan
    if k2 > 0 and study.variance > 0:
        mean = study.k2 + study.bias
        normal_power = float(ndtr((mean - critical_value) / sqrt(study.variance)))
    return Power(k2, critical_value, noncentrality, noncentral_power(noncentrality, df, level), normal_power)


def k2_critical_value(*, levels: ArrayLike, cases: int, controls: int, level: float = 0.95) -> CriticalValue:
    """Return the critical values of the test that k² = 0, at the size 1 − `level` (Shepherd 2001, eq. 3.11).

    `levels` is a factor's number of levels c, or a list for several factors. For m cases and n controls, the test
    starts to reject at χ² (m + n)/mn, where χ² is the quantile on Σ(c − 1) df. `k2` is the critical value of k̂², or of
    Π(k̂² + 1) − 1 for several factors, and `k2_sum` is that of Σ ln(k̂² + 1).

    >>> print(f"{k2_critical_value(levels=[5, 5], cases=100, controls=100).k2_sum:.5f}")
    0.27014
    """
    level_counts = np.atleast_1d(np.array(levels, dtype=object)).tolist()
    if not level_counts:
        raise InputError("levels is empty. Give the number of levels of each factor.")
    df = sum(check_whole(count, "levels", 2) - 1 for count in level_counts)
    level = check_level(level)
    m, n = _checked_sizes(cases, controls)
    k2 = float(critical_chi_square(df, level) * null_scale(m, n))
    return CriticalValue(k2, log1p(k2))


def _checked_study(case_proportions: ArrayLike, control_proportions: ArrayLike, cases: int, controls: int) -> Spread:
    """Check a planned study's proportions and sizes, and return them without the levels that nobody has.

    Raise unless both lists have one length and sum to 1, two levels or more are occupied, each of those has some
    controls, and there are at least two cases and two controls.
    """
    q = check_shares(case_proportions, "case_proportions")
    p = check_shares(control_proportions, "control_proportions")
    if len(q) != len(p):
        raise InputError(
            f"case_proportions has {len(q)} values and control_proportions has {len(p)}. Give one of each for a level."
        )
    occupied = q + p > 0
    too_rare = np.flatnonzero(occupied & (p < _SMALLEST_PROPORTION))
    if too_rare.size:
        row = too_rare[0]
        raise InputError(f"control_proportions[{row}] is {p[row]:g}, which leaves k² unbounded. Merge it with another.")
    if occupied.sum() < 2:
        raise InputError("control_proportions puts everybody in one level. Give two levels or more.")
    m, n = _checked_sizes(cases, controls)
    return Spread(q[occupied], p[occupied], m, n)


def _checked_sizes(cases: int, controls: int) -> tuple[Floats, Floats]:
    """Return the numbers m of cases and n of controls as arrays. Raise unless each is a whole number of 2 or more."""
    m = check_whole(cases, "cases", 2)
    n = check_whole(controls, "controls", 2)
    return np.array(float(m)), np.array(float(n))
