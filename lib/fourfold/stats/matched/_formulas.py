"""The power of the score tests in a planned study of matched pairs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import (
    LARGEST_MAGNITUDE,
    SUM_TOLERANCE,
    check_level,
    check_numbers,
    check_shares,
    check_whole,
)
from fourfold.stats._normal import noncentral_power
from fourfold.stats.matched._derivatives import Derivatives
from fourfold.stats.matched._sets import score_gaps


class LocalPower(NamedTuple):
    """The noncentrality and power of Stuart's test, and of the two-sided test of trend."""

    noncentrality: float
    df: int
    power: float
    trend_noncentrality: float
    trend_power: float


def local_power(
    *,
    pairs: int,
    odds_ratios: ArrayLike,
    prevalences: ArrayLike | None = None,
    discordance: ArrayLike | None = None,
    scores: ArrayLike | None = None,
    level: float = 0.95,
) -> LocalPower:
    """Return the power of `stuart` and `harris_tsiatis` at size 1 − `level` (Harris and Tsiatis 1978, Corollary 3).

    `odds_ratios` are exp ξ for the k − 1 levels against the reference. Stuart's statistic is then a noncentral
    chi-square with noncentrality n Σ cᵢⱼ(ξᵢ − ξⱼ)²/4 over i < j, where cᵢⱼ is the chance that a pair has one member at
    level i and one at j. Give one of:

    - `discordance`: the symmetric k×k matrix c, with 0 on its diagonal.
    - `prevalences`: the k levels' shares among controls, if the matching factors are unrelated to exposure.

    If the matching factors are related to exposure, fewer pairs are discordant and the power is lower. The formula is
    for odds ratios near 1. With odds ratios of 3 and 2, prevalences of 0.2, 0.3 and 0.5, and 60 pairs, it gives 0.63,
    while Stuart's test rejected in 0.57 of 50,000 simulated studies.

    >>> result = local_power(pairs=200, odds_ratios=[2], discordance=[[0, 0.3], [0.3, 0]])
    >>> print(f"{result.noncentrality:.2f} {result.power:.2f}")
    7.21 0.77
    """
    pairs = check_whole(pairs, "pairs")
    level = check_level(level)
    ratios = np.append(check_numbers(odds_ratios, "odds_ratios"), 1.0)
    if len(ratios) < 2 or ratios.min() < 1 / LARGEST_MAGNITUDE or ratios.max() > LARGEST_MAGNITUDE:
        raise InputError(
            f"odds_ratios={odds_ratios!r} must have a number from {1 / LARGEST_MAGNITUDE:g} "
            f"to {LARGEST_MAGNITUDE:g} for each level but the reference."
        )

    # The expected score and information, to first order in ξ, as a batch of one table.
    link = pairs * _discordance_matrix(ratios, prevalences, discordance)[..., None] / 4
    flow = link * np.subtract.outer(np.log(ratios), np.log(ratios))[..., None]
    expected = Derivatives(flow, link)

    statistic, rank = expected.score_statistic()
    noncentrality, df = statistic.item(), rank.item()
    slope_score, slope_information = expected.for_slope(score_gaps(scores, len(ratios)))
    if slope_information.item() == 0:
        raise InputError("No pair could differ in score, so there is no test. Give a chance to two different levels.")
    trend_noncentrality = slope_score.item() ** 2 / slope_information.item()
    return LocalPower(
        noncentrality=noncentrality,
        df=int(df),
        power=noncentral_power(noncentrality, df, level),
        trend_noncentrality=trend_noncentrality,
        trend_power=noncentral_power(trend_noncentrality, 1, level),
    )


def _discordance_matrix(odds_ratios: Floats, prevalences: ArrayLike | None, discordance: ArrayLike | None) -> Floats:
    """Return the chances c that a pair has one member at level i and one at j, from whichever argument was given.

    `odds_ratios` includes the reference's 1. The diagonal of c plays no part.

    `prevalences` are the levels' proportions among controls, and the two members' levels are then taken as independent.
    `discordance` is the matrix c itself. Raise unless just one of them is given, and it is valid.
    """
    k = len(odds_ratios)
    if prevalences is not None and discordance is None:
        control_shares = check_shares(prevalences, "prevalences")
        if len(control_shares) != k:
            raise InputError(f"prevalences={prevalences!r} must be {k} shares that sum to 1, the reference last.")
        case_shares = control_shares * odds_ratios / (control_shares * odds_ratios).sum()
        case_by_control: Floats = np.outer(case_shares, control_shares)
        return case_by_control + case_by_control.T
    if discordance is not None and prevalences is None:
        c = check_numbers(discordance, "discordance", dimensions=2)
        is_symmetric = c.shape == (k, k) and (c == c.T).all()
        if not is_symmetric or c.min() < 0 or c.trace() > 0 or c.sum() / 2 > 1 + SUM_TOLERANCE:
            raise InputError(
                f"discordance={discordance!r} must be a symmetric {k}×{k} matrix with 0 on its diagonal, and chances "
                "above the diagonal that sum to at most 1."
            )
        return c
    raise InputError("Give either prevalences or discordance, and not both.")
