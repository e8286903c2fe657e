"""What the rows of a table mean: what their cells count, what the events are out of, and what that share is called."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal

import numpy as np

from fourfold.core.arithmetic import Numbers

CellKind = Literal["count", "time"]


class Share(Enum):
    """What a row's events over their denominator are called."""

    RISK = auto()
    RATE = auto()
    PROPORTION = auto()


@dataclass(frozen=True, eq=False)
class RowMeaning:
    """How to read the rows of a layout's tables. The methods take cells whose last axis runs along a row."""

    unit: Literal["subject", "event", "pair", "matched set"]
    """What the size of a study is counted in."""
    denominator: Literal["totals", "time"] | None
    """What a row's events are out of, by its key under the config's `cells`.

    None where the rows are not separate groups, so that a file cannot give them as events and denominators.
    """
    share: Share
    """The name for events over their denominator, where the design gives that share a meaning."""
    cell_kinds: tuple[CellKind, CellKind] = ("count", "count")
    """What the two cells of a row hold. Any further cells hold counts."""
    samples: Literal["rows", "margins"] = "rows"
    """Where a table has the shares that are compared: one in each row, or one in each of its two margins."""

    @property
    def number_type(self) -> type[np.number[Any]]:
        """The NumPy type that holds every cell exactly."""
        return np.float64 if "time" in self.cell_kinds else np.int64

    def counts(self, cells: Numbers) -> Numbers:
        """Return the cells that hold counts. Where rows are events and time, the last axis keeps only the events."""
        return cells[..., :1] if "time" in self.cell_kinds else cells

    def denominators(self, cells: Numbers) -> Numbers:
        """Return what each row's events are out of: its time at risk, or the sum of its cells."""
        if self.denominator == "time":
            return cells[..., 1]
        return np.asarray(cells.sum(axis=-1))

    def sample_rows(self, tables: Numbers) -> Numbers:
        """Return a row for each risk, rate or proportion that is compared, from tables of shape `(..., rows, columns)`.

        Usually that is the tables themselves. For pairs, the two rows are the margins: the first observation's yes and
        no, then the second's.
        """
        if self.samples == "margins":
            return np.stack([tables.sum(axis=-1), tables.sum(axis=-2)], axis=-2)
        return tables


SUBJECTS = RowMeaning("subject", denominator="totals", share=Share.RISK)
"""Each row is a group of subjects, counted by their outcome."""

EVENTS_IN_TIME = RowMeaning("event", denominator="time", share=Share.RATE, cell_kinds=("count", "time"))
"""Each row has a group's events and its time at risk."""

PAIRS = RowMeaning("pair", denominator=None, share=Share.PROPORTION, samples="margins")
"""The cells count pairs of observations, by the first observation and the second."""

MATCHED_SETS = RowMeaning("matched set", denominator=None, share=Share.PROPORTION)
"""Each case is matched with controls of its own. A typed table counts pairs, by the case's level and the control's."""
