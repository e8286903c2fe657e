"""The methods that condition on the discordant pairs. They are those of `matched`, with the first observation as case.

Only the notes differ, since here there are no cases or controls.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fourfold.stats._answer import Answer, Question
from fourfold.stats._cells import Cells
from fourfold.stats.matched import _likelihood as likelihood
from fourfold.stats.matched import _two_levels as two_levels
from fourfold.stats.matched._sets import Sets, from_pairs


def stuart(table: Cells, question: Question) -> Answer:
    """Return McNemar's chi-square test, (b − c)²/(b + c), which is Stuart's test for two levels."""
    return _apply_matched_method(likelihood.stuart, table, question)


def mcnemar_exact(table: Cells, question: Question) -> Answer:
    """Return McNemar's exact test, from the binomial tails of the discordant pairs."""
    return _apply_matched_method(two_levels.mcnemar_exact, table, question)


def mcnemar_mid_p(table: Cells, question: Question) -> Answer:
    """Return McNemar's mid-p test, whose binomial tails have half of the observed count's probability."""
    return _apply_matched_method(two_levels.mcnemar_mid_p, table, question)


def exact(table: Cells, question: Question) -> Answer:
    """Return the odds ratio within a pair, b/c, with exact central limits."""
    return _apply_matched_method(two_levels.odds_ratio, table, question)


def mid_p(table: Cells, question: Question) -> Answer:
    """Return the median-unbiased odds ratio within a pair, with mid-p limits."""
    return _apply_matched_method(two_levels.mid_p_odds_ratio, table, question)


def conditional(table: Cells, question: Question) -> Answer:
    """Return the odds ratio within a pair, b/c, with Wald's limits from the conditional likelihood."""
    # With two levels, the odds ratio per unit of score is the odds ratio.
    answer = _apply_matched_method(partial(likelihood.per_unit, scores=None), table, question)
    return answer.noting(
        (table.b == 0) != (table.c == 0),
        "One kind of discordant pair is absent, so the odds ratio is 0 or infinite and has no Wald interval.",
    )


def _apply_matched_method(method: Callable[[Sets, Question], Answer], table: Cells, question: Question) -> Answer:
    """Apply a method for matched sets to the pairs, and replace its notes with one that names no cases or controls."""
    sets = from_pairs(np.stack(table, axis=-1).reshape(-1, 2, 2))
    answer = replace(method(sets, question), notes=())
    return answer.noting(table.b + table.c == 0, "No pair is discordant, and this method uses only those that are.")
