"""Likelihood-ratio limits from a double sample, with every true cell kept at or above 0.

An estimand's odds are top/bottom, two sums of true cells that its `marks` pick out, as in `_closed_form`.

The log-likelihood is concave in the four true cells, and fixing an estimand's odds is a linear constraint on them,
top = odds × bottom. So the constrained maximum is that of its Lagrangian dual, on the boundary too. With the counts
taken as Poisson, a multiplier λ prices each top cell at 1 + λ and each bottom cell at 1 − λ × odds, and the two columns
are then fitted apart, each by a quadratic. Only λ is searched for. The search is over a `pressure` from 0 to ∞, where
λ × odds = pressure/(1 + pressure).

Within a column, u and v are the shares of subjects who are truly yes and truly no.
"""

from dataclasses import replace
from functools import partial
from math import log, log1p, sqrt

import numpy as np

from fourfold.stats._answer import Answer, Floats, Mask, Question
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._normal import chi_square_test
from fourfold.stats._roots import solve
from fourfold.stats.double_sampling import _closed_form as closed_form
from fourfold.stats.double_sampling._closed_form import NO_DENOMINATOR, sum_of_marked, undefined_unless_identified

Column = tuple[float, float, float, float, float, float, float]
"""One fallible answer's counts yes, no and not asked; the estimates of u and v; and the marks of its two true cells."""
Table = tuple[Column, Column, float]
"""Both columns, and δ."""
Constraint = tuple[Table, float]
"""A table, and the odds that its fit must have."""

_NO_ODDS = 1e-40
"""A stand-in for odds of 0."""
_FULL_PRESSURE = 1e30
"""A stand-in for the infinite pressure that makes the bottom cells free."""


def _profile(marks: Floats, counts: Floats, question: Question, delta: float) -> Answer:
    """Return the constrained estimate of the estimand with these `marks`, and its likelihood-ratio limits and test.

    The estimand is top/(top + bottom), the sums of the true cells that are marked 1 and −1. Constrained means that no
    cell may be negative. `delta` is the chance that a reference answer is true. There is a test only if a null value is
    stated, and no estimate where top + bottom is 0.
    """
    counts, delta = closed_form.with_delta_above_half(counts, delta)
    shares = closed_form.true_shares(counts, delta).clip(0, 1)
    cells = counts.sum(axis=1, keepdims=True) * shares
    top = sum_of_marked(cells, marks)
    bottom = sum_of_marked(cells, -marks)
    estimate = top / (top + bottom)

    # The searches start from rough log odds and their standard error. `worth` is a subject's worth in true answers.
    worth = counts[:, :2].sum(axis=(1, 2)) / counts.sum(axis=(1, 2)) * (2 * delta - 1) ** 2
    std_error = np.sqrt(1 / (worth * top + 0.5) + 1 / (worth * bottom + 0.5))
    log_odds = np.log((top + 0.5) / (bottom + 0.5))

    def search_downward(marks: Floats, log_odds: Floats, null_odds: float) -> Floats:
        """Return two rows: the lower limit for the odds, and √deviance at the null odds if they are below the fit."""
        columns = np.concatenate([counts, shares, np.broadcast_to(marks, shares.shape)], axis=1)
        out = np.empty((2, len(counts)))
        _lower_limits(columns, delta, question.z, null_odds, log_odds - question.z * std_error, std_error, out)
        return out

    null_odds = question.null_value / (1 - question.null_value)
    lower_odds, root_if_null_below = search_downward(marks, log_odds, null_odds)
    # An upper limit is a lower one with the top and bottom exchanged.
    inverse_upper_odds, root_if_null_above = search_downward(-marks, -log_odds, 1 / null_odds)

    # The null odds are NaN where no null value was given.
    test = chi_square_test(root_if_null_below - root_if_null_above, question) if null_odds > 0 else Answer()
    answer = replace(
        test,
        estimate=estimate,
        lower=np.fmin(lower_odds / (1 + lower_odds), estimate),
        upper=np.fmax(1 / (1 + inverse_upper_odds), estimate),
    )
    if delta == 1:
        answer = answer.out_of_range(
            _rests_on_binomial_zero(counts, marks, top) | _rests_on_binomial_zero(counts, -marks, bottom),
            "The estimate rests on a count of 0",
            caution="No other method is safer, so take the limit as rough.",
        )
    answer = answer.undefined(top + bottom == 0, NO_DENOMINATOR, ("estimate",))
    return undefined_unless_identified(answer, counts)


def _rests_on_binomial_zero(counts: Floats, marks: Floats, top: Floats) -> Mask:
    """Return whether the top is 0 with a limit like that of one binomial, which then misses up to 15% of the time.

    `top` is the estimand's numerator: the sum of the fitted cells that `marks` marks 1. Where a column has m of its M
    subjects in the subsample, the limit's logarithm has a variance near 1/m − 1/M. A large variance smooths the dip in
    coverage away, so a table is flagged only if it is below 0.05 in a column of the top.
    """
    limit_variance = 1 / counts[:, :2].sum(axis=1) - 1 / counts.sum(axis=1)
    columns_of_top = (marks == 1).any(axis=0)
    like_one_binomial: Mask = (top == 0) & (limit_variance[:, columns_of_top] < 0.05).any(axis=1)
    return like_one_binomial


@kernel
def _lower_limits(
    columns: Floats, delta: float, z: float, null_odds: float, start: Floats, std_error: Floats, out: Floats
) -> None:
    """Fill the two rows of `out` with each table's lower limit for the odds, and its √deviance at the null odds.

    `columns` has shape `(tables, 7, 2)`, with the parts of a `Column` along its middle axis. `start` and `std_error`
    guide the search, on the scale of the log odds.

    The limit is where √deviance equals `z`, or 0 if it never does. The second row is 0 where the null odds are NaN, or
    are not below the estimate.
    """
    for i in range(len(columns)):
        table = _column(columns, i, 0), _column(columns, i, 1), delta
        if _root_deviance(_NO_ODDS, table) > z:
            out[0, i] = solve(_root_deviance, table, z, start[i], std_error[i])
        else:
            out[0, i] = 0.0
        out[1, i] = _root_deviance(null_odds, table) if null_odds > 0 else 0.0


@routine
def _column(columns: Floats, table: int, column: int) -> Column:
    """Return the seven numbers of a `Column` as a tuple, for one column of one table.

    `columns` has shape `(tables, 7, 2)`. `table` and `column` are positions along its first and last axes.
    """
    parts = columns[table, :, column]
    return parts[0], parts[1], parts[2], parts[3], parts[4], parts[5], parts[6]


@routine
def _root_deviance(odds: float, table: Table) -> float:
    """Return √deviance of the best fit whose odds are at most `odds`.

    The odds are the estimand's: its top over its bottom. The result is 0 if the estimated odds are no greater already.
    """
    constraint = table, odds
    top, bottom, _ = _fit(0.0, constraint)
    excess = _excess_of_top(0.0, constraint)
    if not excess > 1e-9:
        return 0.0
    pressure = _FULL_PRESSURE
    if _excess_of_top(pressure, constraint) < 0:
        log_guess = log(odds * (top - odds * bottom) / (top + odds * odds * (bottom + 1)))
        pressure = solve(_excess_of_top, constraint, 0.0, log_guess, 1 / excess)
    _, _, loss = _fit(pressure, constraint)
    return sqrt(2 * max(loss, 0.0))


@routine
def _excess_of_top(pressure: float, constraint: Constraint) -> float:
    """Return how far the top exceeds odds × bottom in the fit at this pressure, in Poisson standard errors.

    The top and the bottom are the two sums of true cells whose ratio is the estimand's odds. The `pressure` stands for
    the Lagrange multiplier that lowers that ratio, and the right one makes this excess 0.
    """
    top, bottom, _ = _fit(pressure, constraint)
    _, odds = constraint
    return (top - odds * bottom) / sqrt(top + odds * odds * bottom + 1e-300)


@routine
def _fit(pressure: float, constraint: Constraint) -> tuple[float, float, float]:
    """Fit the true cells at this pressure, and return the top, the bottom and the dual's loss of log-likelihood.

    The top and the bottom are the two sums of fitted cells whose ratio is the estimand's odds. The `pressure`, from 0
    to ∞, stands for the Lagrange multiplier that lowers that ratio. The loss is measured from the fit at no pressure.
    It is half the deviance at the pressure that meets the constraint.
    """
    table, odds = constraint
    first_column, second_column, delta = table
    top = bottom = loss = 0.0
    for yes, no, not_asked, best_u, best_v, mark_u, mark_v in (first_column, second_column):
        total = yes + no + not_asked
        if total == 0:
            continue
        price_u, rise_u = _price(mark_u, pressure, odds)
        price_v, rise_v = _price(mark_v, pressure, odds)
        u, v = _best_shares(yes, no, not_asked, delta, price_u, price_v, rise_v - rise_u)
        mean_price = price_u * u + price_v * v
        fitted_total = total / mean_price
        top += fitted_total * ((u if mark_u > 0 else 0.0) + (v if mark_v > 0 else 0.0))
        bottom += fitted_total * ((u if mark_u < 0 else 0.0) + (v if mark_v < 0 else 0.0))

        # A reference yes has the chance γ = base + slope × u.
        base = 1 - delta
        slope = 2 * delta - 1
        # The change in u equals that in −v, and the smaller share gives it more precisely.
        change_in_gamma = slope * (u - best_u if best_u < 0.5 else best_v - v)
        loss += _weighted_log_ratio(total, mean_price, 1.0, rise_u * u + rise_v * v)
        loss -= _weighted_log_ratio(yes, base + slope * u, base + slope * best_u, change_in_gamma)
        loss -= _weighted_log_ratio(no, base + slope * v, base + slope * best_v, -change_in_gamma)
    return top, bottom, loss


@routine
def _price(mark: float, pressure: float, odds: float) -> tuple[float, float]:
    """Return the price of a true cell with this mark, and the price's excess over 1, each to full precision.

    A price is the factor on a cell's expected count in the Lagrangian. With λ × odds = pressure/(1 + pressure), it is 1
    + λ for the mark 1, 1 − λ × odds for the mark −1, and 1 for the mark 0.
    """
    rise = mark * pressure / (1 + pressure)
    if mark < 0:
        return 1 / (1 + pressure), rise
    return 1 + rise / odds, rise / odds


@routine
def _best_shares(
    yes: float, no: float, not_asked: float, delta: float, price_u: float, price_v: float, saving: float
) -> tuple[float, float]:
    """Return the fitted proportions u and v = 1 − u who are truly yes and truly no, for one fallible answer.

    They maximize yes ln γ + no ln(1 − γ) − total ln(u price_u + v price_v), within [0, 1]. Here γ = δu + (1 − δ)v is
    the chance of a reference yes, and the total includes those not asked. `saving` is price_v − price_u. The slope has
    the sign of ar² + br + c, where r = u/v.
    """
    not_delta = 1 - delta
    from_yes = yes * (delta * price_v - not_delta * price_u)
    from_no = no * (not_delta * price_v - delta * price_u)
    a = from_yes * not_delta + from_no * delta + not_asked * saving * delta * not_delta
    b = from_yes + from_no + not_asked * saving * (delta * delta + not_delta * not_delta)
    c = from_yes * delta + from_no * not_delta + not_asked * saving * delta * not_delta
    if a > 0:
        return 1.0, 0.0
    if c < 0 or (c == 0 and b <= 0):
        return 0.0, 1.0
    root = sqrt(b * b - 4 * a * c)
    # Of the two ways to write the root r as u/v, take the one without cancellation.
    if b > 0:
        u, v = b + root, -2 * a
    else:
        u, v = 2 * c, root - b
    return u / (u + v), v / (u + v)


@routine
def _weighted_log_ratio(count: float, new: float, old: float, change: float) -> float:
    """Return count × ln(new/old), which stays precise where the `change` new − old is small."""
    if count == 0:
        return 0.0
    if abs(change) < old / 2:
        return count * log1p(change / old)
    return count * log(new / old)


prevalence = partial(_profile, closed_form.PREVALENCE_MARKS)
false_negative_rate = partial(_profile, closed_form.FALSE_NEGATIVE_MARKS)
false_positive_rate = partial(_profile, closed_form.FALSE_POSITIVE_MARKS)
