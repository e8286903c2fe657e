"""A batch of events and their time at risk: the check of what a caller gave, and the forms that methods take."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fourfold.core.tables import LEAST_TIME, MOST_TIME
from fourfold.errors import InputError
from fourfold.stats._answer import Floats, Mask
from fourfold.stats._counts import Shape, checked_counts, numeric_array

_MOST_POOLED_TIME = MOST_TIME * 1e20
"""The longest time in a row. It leaves room for the sum of all the rows of a file, times a standard rate."""

NO_TIME = "A row has no time at risk, so there is nothing to compare."


def checked_events_and_time(counts: ArrayLike, shape: Shape) -> tuple[Floats, int]:
    """Return rows of (events, time) as floats, and 0. Raise unless the events are counts and the times are in range.

    This is the `check` of a `Family`. The 0 stands for the largest count that could swamp another: no method here
    subtracts one count from another, so none can.
    """
    array = numeric_array(counts, shape)
    time = array[..., 1]
    # A time need not be whole, so the events are checked with zeros in its place.
    events_only = array.copy()
    events_only[..., 1] = 0
    table = checked_counts(events_only, shape)

    in_range = (time >= LEAST_TIME) & (time <= _MOST_POOLED_TIME)
    is_empty_row = (time == 0) & (table[..., 0] == 0)
    valid = np.asarray(in_range | is_empty_row, dtype=bool)
    if not valid.all():
        index = (*np.argwhere(~valid)[0].tolist(), 1)
        raise InputError(
            f"counts{list(index)} is {array.item(index)!r}. A time must be a number from {LEAST_TIME:g} to "
            f"{_MOST_POOLED_TIME:g}, or 0 in a row with no events."
        )
    table[..., 1] = time
    return table, 0


class Rows(NamedTuple):
    """Events and their time at risk. Each has the shape `(tables,)`, or `(rows, tables)` if a table has several."""

    events: Floats
    time: Floats

    @classmethod
    def of(cls, counts: Floats) -> Self:
        """Split counts of shape `(tables, 2)` or `(tables, rows, 2)` into events and time."""
        return cls(*np.ascontiguousarray(counts.T))


class Groups(NamedTuple):
    """Two groups: the exposed, with a events in time t₁, and the unexposed, with c events in time t₂.

    Each field has the shape `(tables,)`, or `(strata, tables)`.
    """

    a: Floats
    t1: Floats
    c: Floats
    t2: Floats

    @classmethod
    def of(cls, counts: Floats) -> Self:
        """Split counts of shape `(tables, 2, 2)` or `(tables, strata, 2, 2)` into each group's events and time."""
        return cls(*np.ascontiguousarray(counts.reshape(*counts.shape[:-2], 4).T))

    @property
    def swapped(self) -> Self:
        """The tables with the two groups exchanged."""
        return type(self)(self.c, self.t2, self.a, self.t1)

    @property
    def no_time(self) -> Mask:
        """Whether each table has a group with no time at risk."""
        return np.equal(np.minimum(self.t1, self.t2), 0)

    @property
    def ratio(self) -> Floats:
        """The observed rate ratio, (a/t₁)/(c/t₂)."""
        return self.a * self.t2 / (self.c * self.t1)

    @property
    def difference(self) -> Floats:
        """The observed rate difference, a/t₁ − c/t₂."""
        return self.a / self.t1 - self.c / self.t2
