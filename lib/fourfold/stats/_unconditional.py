"""Exact unconditional tests, and the intervals that invert them.

The p-value is the probability of the tables at least as extreme as the observed one, maximized over the nuisance
parameter by `_nuisance.py`. Statistics within 10⁻¹¹ of each other are tied (relatively, above 1), and a tied table
counts as extreme. The p-value jumps wherever a table overtakes the observed one, so the accepted null values can have
gaps and islands.

A limit is sought from the outside. A span of null values is discarded only when a bound on the p-value over all of it
is below α. The others are halved until the limit is known to 10⁻¹⁰ in the logarithm of a ratio or the artanh of a
difference, and it is rounded outward. That bound rests on two assumptions. The score z is monotone in the null value
and in the second count, which the tests check over whole sample spaces. And within a span where the observed z moves by
less than 0.01 (or 1%), no table overtakes it and falls back.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import atan2, exp, inf, nan, sqrt, tanh
from typing import NamedTuple

import numpy as np

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import LIMITS, Answer, Floats, Question
from fourfold.stats._arguments import Alternative
from fourfold.stats._binomials import Table
from fourfold.stats._kernel import routine
from fourfold.stats._nuisance import Risks, greatest_probability, headroom

Statistic = Callable[[Table, float], float]
"""A function that gives a table's test statistic at a null value."""

_TIED = 1e-11
"""The difference below which two statistics are tied, relative to the larger of 1 and their size."""
_NARROW = 0.01
"""The movement of the observed statistic, relative as in `_TIED`, within which no table is taken to cross it twice."""
_RESOLUTION = 2.0**-34
"""The precision to which a limit is located, on the scale of the search."""
_UNDERFLOW = 1e-300
"""The least p-value other than 0. Below it, tables too improbable for a float can no longer be told apart."""
_LOWEST_LEVEL = 0.01
"""The lowest level that has limits. Below it, p-values just short of 1 take minutes to rule out."""


@dataclass(frozen=True)
class Scale:
    """The null values of a ratio or a difference, laid out along a line for the search for a limit."""

    bounds: tuple[float, float]
    """The ends of the measure's range."""
    null_value: Callable[[float], float]
    """The null value at a point of the line. The point 0 stands for no effect."""
    reach: float
    """The distance from 0 to each end of the line."""
    angle: Callable[[float], float]
    """A null value's arcsin √w, for a w from 0 to 1 in which the risks are linear on each side of no effect."""


def _ratio_angle(ratio: float) -> float:
    """Return arcsin √w, where w is the smaller of the ratio and its reciprocal."""
    return atan2(sqrt(min(ratio, 1)), sqrt(abs(1 - ratio)))


def _difference_angle(difference: float) -> float:
    """Return arcsin √w, where w is the absolute difference."""
    return atan2(sqrt(abs(difference)), sqrt(1 - abs(difference)))


RATIO = Scale(bounds=(0.0, inf), null_value=exp, reach=64.0, angle=_ratio_angle)
DIFFERENCE = Scale(bounds=(-1.0, 1.0), null_value=tanh, reach=16.0, angle=_difference_angle)


@dataclass(frozen=True)
class Model:
    """The way in which the tables `[[x, n₁ − x], [y, n₂ − y]]` arise, and are ordered by an exact test."""

    statistic: Statistic
    """The statistic that orders the tables. It must fall as y rises, and as the null value rises."""
    edge: Callable[[int, float, float, Floats], None]
    """A kernel that calls `trace_edge` with that statistic, and takes the arguments (n2, null, cut, out)."""
    risks: Callable[[float], tuple[Risks, Risks]]
    """A function from a null value to the risks at each end of the nuisance parameter's range."""
    scale: Scale
    nested: bool = False
    """Whether n₂ is x, so that Y counts among the subjects whom X counts."""


class _Region(NamedTuple):
    """A set of extreme tables: those with y < low[x] or y ≥ high[x]."""

    low: Floats
    high: Floats


def risks_in_ratio(ratio: float) -> tuple[Risks, Risks]:
    """Return the risks at the two ends of the line p₁ = ratio × p₂: where both are 0, and where the larger is 1.

    Each end is (p₁, 1 − p₁, p₂, 1 − p₂).
    """
    start = (0.0, 1.0, 0.0, 1.0)
    if ratio <= 1:
        return start, (ratio, 1 - ratio, 1.0, 0.0)
    return start, (1.0, 0.0, 1 / ratio, (ratio - 1) / ratio)


@routine
def trace_edge(statistic: Statistic, nested: bool, n2: int, null: float, cut: float, out: Floats) -> None:
    """Fill `out[x]`, for each x from 0 to n₁, with the number of tables whose statistic at `null` is at least `cut`.

    The tables are `[[x, n₁ − x], [y, n₂ − y]]`, where n₁ is `len(out) - 1`, and n₂ is x if `nested`. The statistic
    falls as y rises, so these are the tables with y < out[x]. The loop walks along the edge of that set.
    """
    n1 = len(out) - 1.0
    y = 0.0
    for index in range(len(out)):
        x = float(index)
        y_trials = x if nested else float(n2)
        previous_y = y
        while y <= y_trials and statistic((x, n1 - x, y, y_trials - y), null) >= cut:
            y += 1
        if y == previous_y:  # The edge did not rise, so it may have fallen.
            while y > 0 and statistic((x, n1 - x, y - 1, y_trials - y + 1), null) < cut:
                y -= 1
        out[index] = y


def exact_test(model: Model, tables: Floats, null: float, alternative: Alternative) -> Answer:
    """Return the statistic and the exact unconditional p-value of a null value, for tables of shape `(tables, 4)`.

    The p-value is the probability of a statistic at least as extreme, maximized over the nuisance parameter. Each row
    of `tables` is a, b, c, d, and a row of NaN gives NaN.
    """
    statistic, p_value = _for_distinct_tables(model, tables, alternative, lambda test: test.statistic_and_p(null))
    return Answer(statistic=statistic, p_value=p_value)


def exact_interval(model: Model, tables: Floats, question: Question) -> Answer:
    """Return the `exact_test` of the question's null value, with the least and the greatest value that it accepts.

    There is no estimate. Below a level of `_LOWEST_LEVEL` the limits are NaN, with a note.
    """
    answer = exact_test(model, tables, question.null_value, question.alternative)
    if question.level < _LOWEST_LEVEL:
        reason = Note(
            NoteKind.UNDEFINED, f"This method gives no limits below a level of {_LOWEST_LEVEL}.", 'Use "score".'
        )
        return answer.undefined(np.ones(len(tables), dtype=bool), reason, LIMITS)
    alpha = 1 - question.level
    lower, upper = _for_distinct_tables(model, tables, question.alternative, lambda test: test.limits(alpha))
    return replace(answer, lower=lower, upper=upper)


def too_many_subjects_note(largest: int, instead: str) -> Note:
    """Return the note for a table of more than `largest` subjects, which advises the method `instead`."""
    return Note(NoteKind.UNDEFINED, f"This exact method takes at most {largest:,} subjects.", f'Use "{instead}".')


def _for_distinct_tables(
    model: Model, tables: Floats, alternative: Alternative, compute_pair: Callable[["_Test"], tuple[float, float]]
) -> Floats:
    """Return two numbers from each table's test, in the shape `(2, tables)`, computed once for each distinct table.

    `compute_pair` gives the two numbers, such as the limits, from a table's `_Test`. A row of NaN in `tables` gives
    NaN.
    """
    pair_by_table: dict[Table, tuple[float, float]] = {}
    pairs = np.full((2, len(tables)), nan)
    for i in np.flatnonzero(~np.isnan(tables[:, 0])):
        table: Table = tuple(tables[i].tolist())
        if table not in pair_by_table:
            pair_by_table[table] = compute_pair(_Test(model, table, alternative))
        pairs[:, i] = pair_by_table[table]
    return pairs


class _Test:
    """The exact unconditional test of one observed table, at any null value."""

    def __init__(self, model: Model, table: Table, alternative: Alternative) -> None:
        """Take the size of the sample space from the observed table's row totals."""
        self.model = model
        self.table = table
        self.alternative = alternative
        a, b, c, d = table
        self.n1 = int(a + b)
        self.n2 = self.n1 if model.nested else int(c + d)  # The most trials that Y can have.
        self._traced_edges: dict[tuple[float, float], Floats] = {}

    def statistic_and_p(self, null: float) -> tuple[float, float]:
        """Return the observed statistic and the p-value at a null value. A p-value of 1e-300 or less becomes 0."""
        z = self.model.statistic(self.table, null)
        region = self._region(self._extremeness_cut(z), null, null)
        p_value = self._greatest_probability(region, null, threshold=0.0)
        return z, p_value if p_value > _UNDERFLOW else 0.0

    def limits(self, alpha: float) -> tuple[float, float]:
        """Return the least and the greatest null value whose p-value reaches alpha.

        A one-sided test has the end of the measure's range as its other limit.
        """
        least, most = self.model.scale.bounds
        reach = self.model.scale.reach
        lower = least if self.alternative == "less" else self._outermost_accepted(-reach, least, most, alpha)
        upper = most if self.alternative == "greater" else self._outermost_accepted(reach, most, least, alpha)
        return lower, upper

    def _outermost_accepted(self, end: float, near_bound: float, far_bound: float, alpha: float) -> float:
        """Return the accepted null value that is nearest to one `end` of the scale's line.

        Each span that may hold one is halved, and its outer half is searched first. The result is `near_bound` if the
        end itself is accepted, and `far_bound` if no value is.
        """
        if self._may_accept(end, end, alpha):
            return near_bound
        spans = [(0.0, -end), (end, 0.0)]  # A stack, with the outermost span on top.
        while spans:
            outer, inner = spans.pop()
            if self._may_accept(outer, inner, alpha):
                if abs(outer - inner) <= _RESOLUTION:
                    return self.model.scale.null_value(outer)
                middle = (outer + inner) / 2
                spans += [(middle, inner), (outer, middle)]
        return far_bound

    def _may_accept(self, outer: float, inner: float, alpha: float) -> bool:
        """Return False if the p-value is sure to be below alpha over a whole span of null values, and otherwise True.

        `outer` and `inner` are the span's ends, as points on the line of the model's `Scale`. Only an upper bound on
        the p-value is computed, so True does not prove that a value is accepted.
        """
        scale = self.model.scale
        outer_null, inner_null = scale.null_value(outer), scale.null_value(inner)
        least, most = sorted((outer_null, inner_null))
        z_at_least = self.model.statistic(self.table, least)
        z_at_most = self.model.statistic(self.table, most)
        if self.alternative == "two-sided" and z_at_least >= 0 >= z_at_most:
            return True  # The span holds the estimate.

        cut_at_least = self._extremeness_cut(z_at_least)
        cut_at_most = self._extremeness_cut(z_at_most)
        if z_at_least - z_at_most > _NARROW * max(abs(z_at_most), 1):
            # Every statistic falls across the span, so this holds each table that is extreme anywhere in it.
            region = self._region(min(cut_at_least, cut_at_most), least, most)
        else:
            # In so narrow a span, a table that is extreme anywhere is taken to be extreme at one of its ends.
            first = self._region(cut_at_least, least, least)
            last = self._region(cut_at_most, most, most)
            region = _Region(np.maximum(first.low, last.low), np.minimum(first.high, last.high))

        # The risks are linear along the span too, so the nuisance parameter's bound serves again.
        threshold = alpha / headroom(self.n1 + self.n2, scale.angle(most) - scale.angle(least))
        if threshold == 0:
            return True
        return any(
            self._greatest_probability(region, null, threshold) >= threshold for null in (inner_null, outer_null)
        )

    def _extremeness_cut(self, z: float) -> float:
        """Return how far toward the alternative a statistic must lie to be as extreme as the observed z, or tied.

        The cut is z for "greater", −z for "less" and |z| for a two-sided test, less a small tolerance for ties.
        """
        if self.alternative == "greater":
            extremeness = z
        elif self.alternative == "less":
            extremeness = -z
        else:
            extremeness = abs(z)
        return extremeness - _TIED * max(abs(z), 1)

    def _region(self, cut: float, null_for_upper_tail: float, null_for_lower_tail: float) -> _Region:
        """Return the tables with z ≥ `cut` at the first null value, or z < −`cut` at the second.

        A one-sided test has only the tail that lies toward its alternative.
        """
        zeros = np.zeros(self.n1 + 1)
        low = zeros if self.alternative == "less" else self._edge(null_for_upper_tail, cut)
        high = zeros + self.n2 + 1 if self.alternative == "greater" else self._edge(null_for_lower_tail, -cut)
        return _Region(low, high)

    def _edge(self, null: float, cut: float) -> Floats:
        """Return, for each x, the number of tables whose statistic at a null value is at least `cut`.

        x is the first cell, from 0 to n₁. The array is kept for later calls, so it must not be changed.
        """
        if (null, cut) not in self._traced_edges:
            edge = np.empty(self.n1 + 1)
            self.model.edge(self.n2, null, cut, edge)
            self._traced_edges[null, cut] = edge
        return self._traced_edges[null, cut]

    def _greatest_probability(self, region: _Region, null: float, threshold: float) -> float:
        """Return the region's probability at a null value, maximized over the nuisance parameter.

        A positive `threshold` asks only which side of it the maximum lies on.
        """
        start, end = self.model.risks(null)
        high = np.maximum(region.low, region.high)  # Where the tails overlap, no table is counted twice.
        return greatest_probability(self.n2, self.model.nested, region.low, high, start, end, threshold)
