"""A batch of c×2 tables of cases and controls, and the spread of risk over their levels, k² = Σ q²/p − 1.

The batch is laid out so that a sum over a few levels is a few additions of long arrays.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np

from fourfold.errors import InputError
from fourfold.stats._answer import Answer, Floats, Mask
from fourfold.stats._arguments import check_choice
from fourfold.stats._counts import total

AddHalf = Literal["never", "if_zero", "controls"]

NO_COMPARISON = "There is nothing to compare: subjects are needed in two levels and in two columns."


@dataclass(frozen=True)
class Table:
    """Each level's cases x and controls y, with shape `(levels, tables)` or `(levels, factors, tables)`.

    A level with no subjects is treated as absent.
    """

    x: Floats
    y: Floats

    @classmethod
    def of(cls, counts: Floats) -> Self:
        """Split counts of shape `(tables, levels, 2)` into cases and controls."""
        return cls(*np.ascontiguousarray(counts.T))

    @classmethod
    def of_factors(cls, counts: Floats) -> Self:
        """Split counts of shape `(tables, factors, levels, 2)` into cases and controls. Raise if there is no factor."""
        if counts.shape[1] == 0:
            raise InputError("counts has no factors. Give a table for each risk factor.")
        return cls.of(counts)

    @cached_property
    def m(self) -> Floats:
        """The number of cases."""
        return total(self.x)

    @cached_property
    def n(self) -> Floats:
        """The number of controls."""
        return total(self.y)

    @cached_property
    def occupied(self) -> Mask:
        """Whether each level has any subjects."""
        return (self.x > 0) | (self.y > 0)

    @cached_property
    def df(self) -> Floats:
        """The degrees of freedom: one less than the number of occupied levels."""
        return total(self.occupied) - 1

    @property
    def degenerate(self) -> Mask:
        """Whether each table lacks cases, controls or a second level."""
        degenerate: Mask = (self.m == 0) | (self.n == 0) | (self.df < 1)
        return degenerate

    def with_halves(self, add_half: AddHalf) -> Self:
        """Return the tables with 0.5 added to the cells that `add_half` names, but never to an absent level.

        "controls" adds it to every level's controls. "if_zero" adds it to every level's cases and controls, in a table
        where some level lacks one or the other. "never" adds nothing, and any other value raises.
        """
        check_choice(add_half, "add_half", get_args(AddHalf))
        if add_half == "never":
            return self
        if add_half == "controls":
            return replace(self, y=self.y + 0.5 * self.occupied)
        halves = 0.5 * (self.occupied & self._has_empty_cell)
        return replace(self, x=self.x + halves, y=self.y + halves)

    def noting_halves(self, answer: Answer, add_half: AddHalf) -> Answer:
        """Add a note to the answer for each table that `with_halves` changes."""
        if add_half == "controls":
            return answer.noting(np.ones(self.x.shape[-1], dtype=bool), "0.5 was added to every control count.")
        if add_half == "if_zero":
            return answer.noting(
                in_any_factor(self._has_empty_cell), "0.5 was added to every cell of a table with a 0."
            )
        return answer

    @property
    def _has_empty_cell(self) -> Mask:
        """Whether each table has a level with cases but no controls, or with controls but no cases."""
        return total((self.x == 0) != (self.y == 0)) > 0


def in_any_factor(flags: Mask) -> Mask:
    """Return whether each table has a flag set in some factor, from flags `(factors, tables)` or just `(tables,)`."""
    return total(np.atleast_2d(flags)) > 0


def padded_factors(counts: Any) -> Any:
    """Pad a list of c×2 tables with empty levels to one length. Anything else is left to the check of the counts."""
    if not isinstance(counts, list | tuple):
        return counts
    try:
        tables: list[Any] = [np.ma.array(table, dtype=object) for table in counts]
    except ValueError:
        return counts
    if not tables or any(table.shape[1:] != (2,) for table in tables):
        return counts
    most_levels = max(len(table) for table in tables)
    padded = []
    for table in tables:
        empty_levels = [[0, 0]] * (most_levels - len(table))
        padded.append(table.tolist() + empty_levels)
    return padded


@dataclass(frozen=True)
class Spread:
    """The proportions q of m cases and p of n controls in each level, and the spread of risk k² that they give.

    The level is the first axis of q and p. Equation numbers are those of Shepherd (2001).
    """

    q: Floats
    p: Floats
    m: Floats
    n: Floats

    @classmethod
    def of(cls, table: Table) -> Self:
        """Estimate the proportions from the counts."""
        return cls(table.x / table.m, table.y / table.n, table.m, table.n)

    @cached_property
    def _p_as_divisor(self) -> Floats:
        """The controls' proportions p, but with 1 in an absent level, whose terms are then 0."""
        return np.where(self.p + self.q == 0, 1.0, self.p)

    @cached_property
    def k2(self) -> Floats:
        """The spread of risk, k² = Σ q²/p − 1, in the form that keeps its digits near 0 (Shepherd 2001, eq. 3.1)."""
        return total((self.q - self.p) ** 2 / self._p_as_divisor)

    @property
    def null_scale(self) -> Floats:
        """The factor 1/m + 1/n, for m cases and n controls.

        With no association, k̂² tends to a chi-square times this factor (Shepherd 2001, Theorem 3.1).
        """
        return null_scale(self.m, self.n)

    @cached_property
    def variance(self) -> Floats:
        """The large-sample variance of k̂² (Shepherd 2001, eq. 2.33).

        It is 4(Σ q r² − S²)/m + (Σ p r⁴ − S²)/n, where r = q/p and S = k² + 1. A level has the proportion q of the m
        cases and p of the n controls.
        """
        r = self.q / self._p_as_divisor
        return 4 * variance_over_levels(self.q, r) / self.m + variance_over_levels(self.p, r * r) / self.n

    @property
    def bias(self) -> Floats:
        """The approximate bias of k̂²: E(q̂²) E(1/p̂) − q²/p, summed over the levels (Shepherd 2001, eq. 2.27a).

        A level has the proportion q of the cases and p of the controls.
        """
        q, p = self.q, self._p_as_divisor
        variance_of_q = q * (1 - q) / self.m
        return total((variance_of_q + (variance_of_q + q * q) * (1 - p) / (self.n * p)) / p)


def null_scale(m: Floats, n: Floats) -> Floats:
    """Return 1/m + 1/n, which scales the variance of a difference between m cases and n controls who are alike."""
    return (m + n) / (m * n)


def variance_over_levels(proportions: Floats, values: Floats) -> Floats:
    """Return the variance among subjects who fall in the levels in these proportions and take their level's value."""
    mean = total(proportions * values)
    return total(proportions * (values - mean) ** 2)
