"""Exact and mid-p methods for a 2×2 table, conditional on both margins: Fisher's tests, and limits for the odds ratio.

All come from the distribution of the first cell A, which is noncentral hypergeometric with the odds ratio ψ.
"""

from dataclasses import replace
from math import exp, log

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import INFERENCE, LIMITS, Answer, Floats, Question
from fourfold.stats._binomials import Table, log_odds_ratio_guess
from fourfold.stats._cells import EMPTY_MARGIN, Cells
from fourfold.stats._hypergeometric import (
    BALANCE_MOMENTS,
    central_interval,
    one_sided_tails,
    point_estimate,
    sums_above,
    tail_test,
    tails,
)
from fourfold.stats._kernel import kernel, routine
from fourfold.stats._roots import solve

_LARGEST_MARGIN = 100_000
"""The size that some row or column total must not exceed, for Baptista and Pike's interval."""
_OUTWARD = 1 - 1e-12
"""The factor that moves a lower limit at a jump out by more than its rounding error. The test accepts the tie there."""

_MARGINS_TOO_LARGE = Note(
    NoteKind.UNDEFINED, f"This method needs a row or column of at most {_LARGEST_MARGIN:,}.", 'Use "mid_p".'
)


def fisher(table: Cells, question: Question) -> Answer:
    """Return Fisher's exact test. Two-sided, p is the probability of the tables no likelier than the observed one."""
    if question.alternative != "two-sided":
        return fisher_central(table, question)
    return Answer(p_value=tails(table, odds_ratio=1.0).no_likelier).noting(table.empty_margin, EMPTY_MARGIN)


def fisher_central(table: Cells, question: Question) -> Answer:
    """Return the central form of Fisher's exact test, whose two-sided p-value is twice the smaller tail."""
    return tail_test(table, question, odds_ratio=1.0, share=1.0)


def mid_p_test(table: Cells, question: Question) -> Answer:
    """Return the mid-p test: Fisher's central test, with only half the observed table's probability in each tail."""
    return tail_test(table, question, odds_ratio=1.0, share=0.5)


def exact_tails(counts: Floats, odds_ratio: float) -> tuple[Floats, Floats]:
    """Return an odds ratio's exact p-values against "less" and "greater", for counts of shape `(tables, 2, 2)`."""
    return one_sided_tails(Cells.of(counts), odds_ratio, share=1.0)


def mid_p_tails(counts: Floats, odds_ratio: float) -> tuple[Floats, Floats]:
    """Return an odds ratio's mid-p values against "less" and "greater", for counts of shape `(tables, 2, 2)`."""
    return one_sided_tails(Cells.of(counts), odds_ratio, share=0.5)


def exact(table: Cells, question: Question) -> Answer:
    """Return the odds ratio at which E(A) = a, with Cornfield's limits, at which P(A ≥ a) and P(A ≤ a) are α/2.

    A is the first cell, random given the margins. The estimate is the conditional maximum likelihood one.
    """
    return replace(central_interval(table, question, share=1.0), estimate=point_estimate(table, BALANCE_MOMENTS))


def mid_p(table: Cells, question: Question) -> Answer:
    """Return the odds ratio at which P(A > a) + P(A = a)/2 is 1/2, with the limits at which it is α/2 and 1 − α/2.

    A is the first cell, random given the margins. The estimate is the median-unbiased one.
    """
    return replace(central_interval(table, question, share=0.5), estimate=point_estimate(table, share=0.5))


def baptista_pike_mid_p(table: Cells, question: Question) -> Answer:
    """Return ad/bc, with the least and the greatest odds ratio that Baptista and Pike's mid-p test accepts.

    The p-value is the probability of the tables no likelier than the observed one, less half of that one's. Below the
    estimate these are A ≥ a and a far tail A ≤ a − j. As ψ rises, p jumps up at each ψⱼ where a − j joins that tail.
    Between jumps it can dip under α but not peak over it, so the least accepted value is at the first accepted jump or
    in the stretch before it. One-sided, the test is the usual mid-p one.

    Two-sided, a table has only its estimate if every row and column total exceeds `_LARGEST_MARGIN`, and there are no
    limits below a level of 0.5.
    """
    if question.alternative != "two-sided":
        return replace(mid_p(table, question), estimate=table.odds_ratio)
    too_large = np.minimum.reduce((*table.rows, *table.columns)) > _LARGEST_MARGIN
    level_too_low = question.level < 0.5
    # A table that is too large is replaced by an empty one, which takes no time.
    feasible = Cells(*np.where(too_large, 0.0, table))
    lower, lower_of_swapped = np.zeros((2, len(too_large)))
    if not level_too_low:
        alpha = 1 - question.level
        _fill_baptista_pike_lower_limits(*feasible, alpha, lower)
        _fill_baptista_pike_lower_limits(*feasible.swapped, alpha, lower_of_swapped)
    null_tails = tails(feasible, question.null_value)
    p_value = np.where(table.empty_margin, 1.0, null_tails.no_likelier - null_tails.equal / 2)
    return (
        Answer(estimate=table.odds_ratio, lower=lower, upper=1 / lower_of_swapped, p_value=p_value)
        .noting(table.empty_margin, EMPTY_MARGIN)
        .undefined(np.full(len(too_large), level_too_low), "Below a level of 0.5 this set can be empty.", LIMITS)
        .undefined(too_large, _MARGINS_TOO_LARGE, INFERENCE)
    )


@routine
def _baptista_pike_p_value(table: Table, odds_ratio: float, j: float, jump: float) -> tuple[float, float]:
    """Return the mid-p value at an odds ratio, with A ≤ a − j as its far tail, and the observed table's probability.

    A is the first cell, given the margins. The p-value is P(A > a) + P(A = a)/2 + P(A ≤ a − j). `jump` is ψⱼ, the odds
    ratio at which a − j is exactly as likely as a.
    """
    a, b, c, d = table
    above, _, _ = sums_above(a, b, c, d, odds_ratio)
    below, _, _ = sums_above(c, d, a, b, 1 / odds_ratio)
    far_tail = 0.0
    if j <= min(a, d):
        beyond_first, _, _ = sums_above(c + j, d - j, a - j, b + j, 1 / odds_ratio)
        far_tail = (jump / odds_ratio) ** j * (1 + beyond_first)
    total = 1 + above + below
    return (0.5 + above + far_tail) / total, 1 / total


@routine
def _next_jump(table: Table, j: float, jump: float) -> float:
    """Return ψⱼ₊₁ from `jump` = ψⱼ, the odds ratio at which a − j is as likely as a. It is 0 once the tables run out.

    a − j and a are values of the first cell, given the margins. Baptista and Pike's p-value jumps at each ψⱼ, which is
    the geometric mean of j ratios of neighbouring terms.
    """
    a, b, c, d = table
    return exp((j * log(jump) + log((a - j) * (d - j) / ((b + j + 1) * (c + j + 1)))) / (j + 1))


@routine
def _minus_log_p_in_stretch(odds_ratio: float, stretch: tuple[Table, float, float, float]) -> float:
    """Return −ln p at an odds ratio in the stretch between two jumps. Beyond the stretch, it is held constant.

    p is Baptista and Pike's mid-p value. It jumps at each odds ratio ψⱼ that makes a first cell of a − j as likely as
    the observed a. `stretch` is the table, j, and the stretch's ends ψⱼ and ψⱼ₋₁.
    """
    table, j, start, end = stretch
    p_value, _ = _baptista_pike_p_value(table, min(max(odds_ratio, start), end), j, start)
    return -log(p_value)


@kernel
def _fill_baptista_pike_lower_limits(a: Floats, b: Floats, c: Floats, d: Floats, alpha: float, out: Floats) -> None:
    """Fill `out`, which must begin as zeros, with the least odds ratio whose mid-p value reaches alpha."""
    for i in range(len(a)):
        table = (a[i], b[i], c[i], d[i])
        if a[i] * d[i] == 0:
            continue
        possible_tables = 1 + min(a[i], d[i]) + min(b[i], c[i])

        # Walk down through the jumps, to find the lowest that is accepted.
        j = 1.0
        jump = _next_jump(table, 0.0, 1.0)
        accepted_j, accepted_jump = j, jump
        while jump > 0:
            p_value, observed_probability = _baptista_pike_p_value(table, jump, j, jump)
            if p_value >= alpha:
                accepted_j, accepted_jump = j, jump
            if possible_tables * observed_probability < alpha:  # That bounds p here and at every lower value.
                break
            jump = _next_jump(table, j, jump)
            j += 1
        out[i] = accepted_jump * _OUTWARD

        # If the test accepts the values just below that jump too, the limit lies in the stretch before it.
        stretch = (table, accepted_j + 1, _next_jump(table, accepted_j, accepted_jump), accepted_jump)
        if _minus_log_p_in_stretch(accepted_jump, stretch) < -log(alpha):
            _, std_error = log_odds_ratio_guess(table)
            root = solve(_minus_log_p_in_stretch, stretch, -log(alpha), log(out[i]), std_error / 2)
            out[i] = min(out[i], root)
