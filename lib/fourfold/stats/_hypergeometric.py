"""Tails of a 2×2 table's first cell A given its margins, and the odds ratios ψ at which they have stated sizes.

A is noncentral hypergeometric. Each of its terms is the last one times a ratio of counts, starting from the observed
table with weight 1. So no factorial is needed, and a sum ends after some tens of standard deviations at most, however
large the counts.

Throughout, `share` is the part of the observed table's probability that a tail includes: 1 for an exact method, and
0.5 for a mid-p method.
"""

from dataclasses import replace
from math import inf, log, nan
from typing import NamedTuple

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._binomials import Table, log_odds_ratio_guess
from fourfold.stats._cells import EMPTY_MARGIN, Cells
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._roots import solve

BALANCE_MOMENTS = 0.0
"""A stand-in for `share` that asks for the first moments about a to be balanced, instead of the tails."""
_NEGLIGIBLE = 1e-17
"""The size of a term, relative to its sum, at which the sum is cut off."""
_ROUNDING_PER_STEP = 5e-16
"""The most that one step can add to a term's relative error. Terms that differ by less than their errors are tied."""
_LOGIT_PER_Z = 1.6
"""The slope of the logit of Φ(z) near z = 0, which puts a logit roughly on the scale of z."""
_LOG_MOMENT_RATIO_PER_Z = 2.5
"""The slope near z = 0 of the log of the ratio of a normal's first moments on each side of z, which is √(2π)."""


class Tails(NamedTuple):
    """The probabilities that the first cell A is below, equal to and above the observed a, for each table."""

    below: Floats
    equal: Floats
    above: Floats
    no_likelier: Floats
    """The probability of all the tables that are no more likely than the observed one."""


def tails(table: Cells, odds_ratio: float) -> Tails:
    """Return each table's tail probabilities at an odds ratio. They keep their relative precision down to 1e-300."""
    out = np.empty((4, len(table.a)))
    _fill_tails(*table, odds_ratio, out)
    return Tails(*out)


@routine
def sums_above(a: float, b: float, c: float, d: float, odds_ratio: float) -> tuple[float, float, float]:
    """Return three sums over the tables with A > a, each of which has the weight w = P(A)/P(a).

    A is the first cell of a table with the same margins, at this odds ratio. The sums are Σ w, the first moment Σ (A −
    a) w, and Σ w over the tables with w ≤ 1. A sum that overflows is ∞. For the tables with A < a, exchange the rows
    and invert the odds ratio.
    """
    weight = 1.0
    total = moment = no_likelier = steps = 0.0
    while weight > _NEGLIGIBLE * no_likelier and total < inf:
        off_diagonal = (b - steps) * (c - steps)
        steps += 1
        weight *= odds_ratio * off_diagonal / ((a + steps) * (d + steps))
        total += weight
        moment += steps * weight
        if weight <= 1 + _ROUNDING_PER_STEP * steps:
            no_likelier += weight
    return total, moment, no_likelier


@kernel
def _fill_tails(a: Floats, b: Floats, c: Floats, d: Floats, odds_ratio: float, out: Floats) -> None:
    """Fill `out`, of shape `(4, tables)`, with the four fields of `Tails`."""
    for i in range(len(a)):
        above, _, no_likelier_above = sums_above(a[i], b[i], c[i], d[i], odds_ratio)
        below, _, no_likelier_below = sums_above(c[i], d[i], a[i], b[i], 1 / odds_ratio)
        total = 1 + (below + above)
        out[0, i] = below / total if below < inf else 1.0
        out[1, i] = 1 / total
        out[2, i] = above / total if above < inf else 1.0
        out[3, i] = (1 + (no_likelier_below + no_likelier_above)) / total


def tail_test(table: Cells, question: Question, *, odds_ratio: float, share: float) -> Answer:
    """Test an odds ratio by the tails of A. A table with an empty row or column gets p = 1, and a note.

    A is the first cell, given the margins. Each tail includes the fraction `share` of the observed table's probability:
    1 for an exact test, and 0.5 for mid-p. The answer has only a p-value, of `odds_ratio` and not of the question's
    null value.
    """
    less, greater = one_sided_tails(table, odds_ratio, share)
    empty_margin = table.empty_margin
    p_value = np.where(empty_margin, 1.0, question.p_value(less, greater))
    return Answer(p_value=p_value).noting(empty_margin, EMPTY_MARGIN)


def one_sided_tails(table: Cells, odds_ratio: float, share: float) -> tuple[Floats, Floats]:
    """Return the p-values of an odds ratio against the alternatives "less" and "greater", in that order.

    They are P(A < a) and P(A > a), each plus `share` × P(A = a), where A is the first cell given the margins. `share`
    is 1 for an exact test, and 0.5 for mid-p.
    """
    below, equal, above, _ = tails(table, odds_ratio)
    return below + share * equal, above + share * equal


def central_interval(table: Cells, question: Question, share: float) -> Answer:
    """Return the odds ratio's conditional limits and the test of the null value, with no estimate.

    At each limit, one tail of the first cell, given the margins, has the probability `question.tail`. A tail includes
    the fraction `share` of the observed table's probability: 1 for exact limits, and 0.5 for mid-p. The lower limit is
    0 where a or d is 0, and the upper is ∞ where b or c is.
    """
    lower, lower_of_swapped = np.empty((2, len(table.a)))
    _fill_odds_ratios_at_tail(*table, share, question.tail, question.z, lower)
    _fill_odds_ratios_at_tail(*table.swapped, share, question.tail, question.z, lower_of_swapped)
    test = tail_test(table, question, odds_ratio=question.null_value, share=share)
    return replace(test, lower=lower, upper=1 / lower_of_swapped)


def point_estimate(table: Cells, share: float) -> Floats:
    """Return the odds ratio at which A is balanced about the observed a, or NaN for a table with an empty margin.

    A is the first cell, given the margins. A `share` of 0.5 gives the median-unbiased estimate, and `BALANCE_MOMENTS`
    the conditional maximum likelihood one.
    """
    estimate = np.empty(len(table.a))
    _fill_odds_ratios_at_tail(*table, share, 0.5, 0.0, estimate)
    return np.where(table.empty_margin, nan, estimate)


@routine
def _log_odds_below(odds_ratio: float, data: tuple[Table, float]) -> float:
    """Return ln(lower tail / upper tail), or with `BALANCE_MOMENTS` the log of the ratio of their first moments.

    The tails are those of the first cell, given the margins, on each side of the observed a. `data` is the table and
    `share`. The upper tail has that fraction of the observed table's probability, and the lower tail the rest.
    """
    table, share = data
    a, b, c, d = table
    above, moment_above, _ = sums_above(a, b, c, d, odds_ratio)
    below, moment_below, _ = sums_above(c, d, a, b, 1 / odds_ratio)
    if share == BALANCE_MOMENTS:
        return log(moment_below / moment_above)
    return log((below + (1 - share)) / (above + share))


@kernel
def _fill_odds_ratios_at_tail(
    a: Floats, b: Floats, c: Floats, d: Floats, share: float, tail: float, z: float, out: Floats
) -> None:
    """Fill `out` with the odds ratios at which the upper tail's probability is `tail`, whose normal deviate is `z`.

    The upper tail is P(A > a) + `share` × P(A = a), for the first cell A given the margins. A `tail` of 0.5 gives an
    estimate, which with `BALANCE_MOMENTS` solves E(A) = a. The result is 0 where a or d is 0. Otherwise an estimate is
    ∞ where b or c is 0.
    """
    target = log((1 - tail) / tail)
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        if a[i] * d[i] == 0:  # A can be no smaller than a.
            out[i] = 0.0
        elif b[i] * c[i] == 0 and tail == 0.5 and share < 1:  # A can be no larger, so an estimate is infinite.
            out[i] = inf
        else:
            log_estimate, std_error = log_odds_ratio_guess(table)
            # Counting the whole of the observed table in the tail takes a half from a.
            start = log_estimate - z * std_error - max(share - 0.5, 0.0) * std_error * std_error
            slope = _LOG_MOMENT_RATIO_PER_Z if share == BALANCE_MOMENTS else _LOGIT_PER_Z + 0.4 * z
            out[i] = solve(_log_odds_below, (table, share), target, start, std_error / slope)
