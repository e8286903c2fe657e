"""The rate ratio θ given the total of events, of which the exposed group's are binomial with odds θt₁/t₂."""

from dataclasses import replace

import numpy as np

from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._cells import ENDLESS, NO_EVENTS, Cells
from fourfold.stats._hypergeometric import central_interval, one_sided_tails, point_estimate
from fourfold.stats.rates._table import NO_TIME, Groups


def exact(groups: Groups, question: Question) -> Answer:
    """Return the observed rate ratio, with the exact limits and test from the binomial's whole tails."""
    answer = central_interval(_as_2x2_table(groups), question, share=1.0)
    return _with_notes_for_rates(replace(answer, estimate=groups.ratio), groups)


def mid_p(groups: Groups, question: Question) -> Answer:
    """Return the median-unbiased rate ratio, with the limits and test from the binomial's mid-p tails."""
    table = _as_2x2_table(groups)
    answer = central_interval(table, question, share=0.5)
    return _with_notes_for_rates(replace(answer, estimate=point_estimate(table, share=0.5)), groups)


def exact_tails(counts: Floats, ratio: float) -> tuple[Floats, Floats]:
    """Return a rate ratio's exact p-values against "less" and "greater", for counts of shape `(tables, 2, 2)`."""
    return one_sided_tails(_as_2x2_table(Groups.of(counts)), ratio, share=1.0)


def mid_p_tails(counts: Floats, ratio: float) -> tuple[Floats, Floats]:
    """Return a rate ratio's mid-p values against "less" and "greater", for counts of shape `(tables, 2, 2)`."""
    return one_sided_tails(_as_2x2_table(Groups.of(counts)), ratio, share=0.5)


def _as_2x2_table(groups: Groups) -> Cells:
    """Return a stand-in 2×2 table whose conditional odds ratio is the rate ratio.

    Its first row is the two groups' events. Its second is huge counts in the ratio of their times, or equal ones if a
    group has no time. Given the margins, the first cell is then binomial, so the code for 2×2 tables can serve.
    """
    a, t1, c, t2 = groups
    shorter_time = np.minimum(t1, t2)
    no_time = groups.no_time
    endless1 = ENDLESS * np.where(no_time, 1, t1 / shorter_time)
    endless2 = ENDLESS * np.where(no_time, 1, t2 / shorter_time)
    return Cells(a, c, endless1, endless2)


def _with_notes_for_rates(answer: Answer, groups: Groups) -> Answer:
    """Replace the notes about the stand-in 2×2 table with notes about the groups' events and time.

    A table in which a group has no time at risk is also made NaN.
    """
    answer = replace(answer, notes=())
    return answer.noting(groups.a + groups.c == 0, NO_EVENTS).undefined(groups.no_time, NO_TIME)
