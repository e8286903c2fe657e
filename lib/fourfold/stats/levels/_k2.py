"""Estimates and tests of k², the squared coefficient of variation of risk over an exposure's levels.

The methods for one exposure come first. Those across independent risk factors follow, where k² and its variance have
the factor on their first axis. Equation numbers are those of Shepherd (2001).

A level has x of the m cases and y of the n controls, in the proportions q = x/m and p = y/n.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from math import inf, log, nan
from typing import Any

import numpy as np
from scipy.special import chdtrc

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import INFERENCE, Answer, Floats, Question
from fourfold.stats._arguments import check_number, check_seed
from fourfold.stats._counts import total
from fourfold.stats._normal import normal_interval
from fourfold.stats.levels._k2_cautions import noting_small_counts, noting_too_many_levels, noting_unreliable_limits
from fourfold.stats.levels._permutations import (
    CELLS_AT_ONCE,
    NO_OTHER_TABLE,
    ONLY_A_BOUND,
    TOO_MANY_SUBJECTS,
    TOO_MANY_TO_PERMUTE,
    check_permutations,
)
from fourfold.stats.levels._table import NO_COMPARISON, AddHalf, Spread, Table, in_any_factor, variance_over_levels

_INFINITE_K2 = Note(
    NoteKind.UNDEFINED,
    "A level has cases but no controls, which makes the estimate of k² infinite.",
    'Merge levels, or give add_half="controls".',
)
_POOLING_UNDERSTATES = Note(
    NoteKind.UNRELIABLE,
    "The pooled variance is too small when the two variances differ: a test at the 5% level can reject 26% of "
    "true nulls.",
    "Prefer unpooled.",
)

_TIE = 1e-10
"""Statistics this close, relatively, are a tie."""


def _taking_add_half(method: Callable[..., Answer]) -> Callable[..., Answer]:
    """Decorate a method so that it takes the option `add_half`, and is given the tables with their halves added.

    The answer gets a note where halves were added. It is made NaN for a table that, without the halves, lacks cases,
    controls or a second level in some factor.
    """

    @wraps(method)
    def method_with_halves(table: Table, question: Question, add_half: AddHalf, **options: Any) -> Answer:
        """Apply the method to the tables with halves. Halves never stand in for a missing group."""
        answer = method(table.with_halves(add_half), question, **options)
        answer = answer.undefined(in_any_factor(table.degenerate), NO_COMPARISON)
        return table.noting_halves(answer, add_half)

    return method_with_halves


@_taking_add_half
def gamma_test(table: Table, _question: Question) -> Answer:
    """Test k² = 0 by k̂² mn/(m + n), as a chi-square on c − 1 degrees of freedom.

    The table has m cases, n controls and c occupied levels. There is no result if a level has cases but no controls.
    """
    spread = Spread.of(table)
    statistic = spread.k2 / spread.null_scale
    answer = Answer(statistic=statistic, df=table.df, p_value=chdtrc(table.df, statistic))
    # One case alone in its level would give p = 0, which is no evidence at all.
    return answer.undefined(np.isinf(statistic), _INFINITE_K2)


@_taking_add_half
def mle(table: Table, question: Question) -> Answer:
    """Return the maximum likelihood estimate of k², Σ q²/p − 1, with its interval.

    A level has the proportion q of the cases and p of the controls. One with cases but no controls makes the estimate
    ∞, with no limits.
    """
    spread = Spread.of(table)
    answer = _k2_interval(spread.k2, spread.variance, question)
    answer = answer.undefined(np.isinf(spread.k2), _INFINITE_K2, INFERENCE)
    return noting_unreliable_limits(answer, table, spread)


@_taking_add_half
def bias_corrected(table: Table, question: Question) -> Answer:
    """Return the MLE of k² less its estimated bias, with its interval. To first order its variance is the MLE's.

    A level with cases but no controls leaves no result.
    """
    spread = Spread.of(table)
    answer = _k2_interval(spread.k2 - spread.bias, spread.variance, question)
    return answer.undefined(np.isinf(spread.k2), _INFINITE_K2)


@_taking_add_half
def begg(table: Table, question: Question) -> Answer:
    """Return Begg's estimate of k², (n + 2)/(m(m − 1)) Σ x(x − 1)/(y + 1) − 1, with its interval and test.

    A level has x of the m cases and y of the n controls. The estimate is Shepherd's (2001) eq. 2.21, and the variance
    is the delta method's (eq. 2.35). With fewer than two cases there is no result.
    """
    x, y, m, n = table.x, table.y, table.m, table.n
    multiplier = (n + 2) / (m * (m - 1))
    terms = x * (x - 1) / (y + 1)
    variance_from_cases = m * variance_over_levels(x / m, (2 * x - 1) / (y + 1))
    variance_from_controls = n * variance_over_levels(y / n, terms / (y + 1))
    variance = multiplier**2 * (variance_from_cases + variance_from_controls)
    answer = _k2_interval(multiplier * total(terms) - 1, variance, question)
    return answer.undefined(m < 2, "Begg's estimate needs two cases.")


def _k2_interval(k2: Floats, variance: Floats, question: Question) -> Answer:
    """Return the interval and test for an estimate of k² with this variance, taking ln(k̂² + 1) to be normal.

    The standard error and limits are on the scale of k². A negative estimate gets a note, and one of −1 or less has no
    limits or test.
    """
    on_log_scale = replace(question, null_value=np.log1p(question.null_value))
    answer = normal_interval(np.log1p(k2), variance / (1 + k2) ** 2, on_log_scale)
    answer = replace(
        answer, estimate=k2, std_error=np.sqrt(variance), lower=np.expm1(answer.lower), upper=np.expm1(answer.upper)
    )
    answer = answer.noting(k2 < 0, "The correction for bias takes the estimate below 0, where k² cannot be.")
    return answer.undefined(k2 <= -1, "The table is too sparse for an interval.", INFERENCE)


def permutation_test(table: Table, _question: Question, seed: int, permutations: int, add_half: AddHalf) -> Answer:
    """Test k² = 0 against random tables with the same margins.

    The p-value is (1 + the number of random tables whose k̂² is at least as large) / (1 + permutations).

    The draws come from `seed`, and `add_half` applies to them as to the observed table. A table that lacks cases,
    controls or a second level has p = 1, and one with a billion subjects or more has no result.
    """
    seed = check_seed(seed)
    permutations = check_permutations(permutations)
    spread = Spread.of(table.with_halves(add_half))
    degenerate = table.degenerate
    declined = (table.m + table.n >= TOO_MANY_SUBJECTS) & ~degenerate

    # Tables with the same number of cases and the same level totals share their draws.
    tables_by_margins: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
    for index in np.flatnonzero(~degenerate & ~declined).tolist():
        subjects = np.sort(table.x[:, index] + table.y[:, index])
        level_totals = tuple(map(int, subjects[subjects > 0]))
        tables_by_margins[int(table.m[index]), level_totals].append(index)
    p_value = np.ones(len(degenerate))
    for (cases, level_totals), indices in tables_by_margins.items():
        drawn_k2 = np.sort(_draw_k2(cases, level_totals, seed, permutations, add_half))
        smaller = np.searchsorted(drawn_k2, spread.k2[indices] * (1 - _TIE))
        p_value[indices] = (1 + permutations - smaller) / (1 + permutations)

    answer = (
        Answer(statistic=spread.k2 / spread.null_scale, df=table.df, p_value=p_value)
        .undefined(degenerate, NO_OTHER_TABLE, ("statistic", "df"))
        .noting(p_value == 1 / (1 + permutations), ONLY_A_BOUND)
        .undefined(declined, Note(NoteKind.UNDEFINED, TOO_MANY_TO_PERMUTE, "Use k2_gamma or pearson."))
    )
    return table.noting_halves(answer, add_half)


def _draw_k2(cases: int, level_totals: tuple[int, ...], seed: int, permutations: int, add_half: AddHalf) -> Floats:
    """Return k̂² of `permutations` random tables with these margins.

    Each table spreads the `cases` over levels that have `level_totals` subjects, and then gets the halves that
    `add_half` asks for. The random stream depends on the seed and the margins alone, and so not on the batch.
    """
    generator = np.random.default_rng([seed, cases, *level_totals])
    subjects = np.array(level_totals)
    block_size = max(CELLS_AT_ONCE // len(subjects), 1)
    blocks = []
    for start in range(0, permutations, block_size):
        drawn_cases = generator.multivariate_hypergeometric(subjects, cases, size=min(block_size, permutations - start))
        x = drawn_cases.T.astype(np.float64, order="C")
        tables = Table(x, subjects[:, None] - x)
        blocks.append(Spread.of(tables.with_halves(add_half)).k2)
    return np.concatenate(blocks)


@_taking_add_half
def log_sum(table: Table, question: Question) -> Answer:
    """Return Σ ln(k̂² + 1) over the risk factors with its limits, and the test that every factor's k² is 0.

    The test takes Π(k̂² + 1) − 1 as a scaled chi-square (Shepherd 2001, eq. 3.11). An infinite estimate has no limits
    or test.
    """
    spread = Spread.of(table)
    answer = _log_sum_interval(spread, question, null_value=nan)
    df = total(table.df)
    mean_null_scale = total(table.df * spread.null_scale) / df
    statistic = np.expm1(answer.estimate) / mean_null_scale
    answer = replace(answer, statistic=statistic, df=df, p_value=chdtrc(df, statistic))
    answer = _without_inference_if_infinite(answer)
    answer = noting_unreliable_limits(answer, table, spread)
    return noting_too_many_levels(answer, table, spread)


@_taking_add_half
def registry(table: Table, question: Question, standardized_incidence_ratio: float) -> Answer:
    """Return the factors' Σ ln(k̂² + 1), tested against ln S, the logarithm of a registry's incidence ratio."""
    log_ratio = _checked_log_ratio(standardized_incidence_ratio)
    spread = Spread.of(table)
    answer = _without_inference_if_infinite(_log_sum_interval(spread, question, null_value=log_ratio))
    return noting_unreliable_limits(answer, table, spread)


@_taking_add_half
def explained(table: Table, question: Question, standardized_incidence_ratio: float) -> Answer:
    """Return the share of a registry's log incidence ratio that the factors explain, Σ ln(k̂² + 1) / ln S.

    S is the `standardized_incidence_ratio`, which must exceed 1. There are limits but no test. A result above 1 is
    kept, with a note.
    """
    log_ratio = _checked_log_ratio(standardized_incidence_ratio)
    spread = Spread.of(table)
    answer = _without_inference_if_infinite(_log_sum_interval(spread, question, null_value=nan))
    answer = noting_unreliable_limits(answer, table, spread)
    share = replace(answer.transformed(lambda value: value / log_ratio), std_error=answer.std_error / log_ratio)
    return share.noting(
        np.isfinite(share.estimate) & (np.asarray(share.estimate) > 1),
        "The share exceeds 1: by chance, because the factors are not independent, or because S is too small.",
    )


@_taking_add_half
def unpooled(table: Table, question: Question) -> Answer:
    """Return the first factor's bias-corrected k² minus the second's, with normal limits from their variances' sum."""
    spread = Spread.of(table)
    v1, v2 = spread.variance
    return _difference_interval(table, spread, v1 + v2, question)


@_taking_add_half
def pooled(table: Table, question: Question) -> Answer:
    """Return the first factor's bias-corrected k² minus the second's, with normal limits from a pooled variance.

    That variance is 4/(1/V₁ + 1/V₂), where V₁ and V₂ are the two estimates' own (Shepherd 2001, eq. 3.17). Every result
    carries a warning, since it is too small when they differ.
    """
    spread = Spread.of(table)
    v1, v2 = spread.variance
    answer = _difference_interval(table, spread, 4 / (1 / v1 + 1 / v2), question)
    return answer.noting(~np.isnan(answer.estimate), _POOLING_UNDERSTATES)


def _checked_log_ratio(incidence_ratio: float) -> float:
    """Return ln S. Raise if the ratio S is 1 or less, which leaves no variation in risk to explain."""
    return log(check_number(incidence_ratio, "standardized_incidence_ratio", 1, inf, ends=False))


def _log_sum_interval(spread: Spread, question: Question, null_value: float) -> Answer:
    """Return Σ ln(k̂² + 1) over the factors, with a z test of `null_value` and the limits that invert it.

    z = (estimate + V/2 − null value)/√V, where V is the estimate's variance (Shepherd 2001, eq. 3.14a). So the limits
    are centred V/2 above the estimate. A NaN null value has no test.
    """
    estimate = total(np.log1p(spread.k2))
    variance = total(spread.variance / (1 + spread.k2) ** 2)
    # Half the variance offsets the logarithm's curvature.
    answer = normal_interval(estimate + variance / 2, variance, replace(question, null_value=null_value))
    return replace(answer, estimate=estimate)


def _without_inference_if_infinite(answer: Answer) -> Answer:
    """Withdraw the standard error, limits and test of each table whose estimate is infinite."""
    return answer.undefined(np.isinf(answer.estimate), _INFINITE_K2, INFERENCE)


def _difference_interval(table: Table, spread: Spread, variance: Floats, question: Question) -> Answer:
    """Return the first factor's bias-corrected k² minus the second's, with normal limits and a test from this variance.

    This is Shepherd's (2001) eq. 3.18. Small counts bring a warning, and an infinite k̂² leaves no result.
    """
    first, second = spread.k2 - spread.bias
    answer = normal_interval(first - second, variance, question)
    # The estimates are corrected for bias, so only small counts trouble them.
    answer = noting_small_counts(answer, table)
    return answer.undefined(in_any_factor(np.isinf(spread.k2)), _INFINITE_K2)
