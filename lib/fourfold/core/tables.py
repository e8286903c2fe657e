"""Labelled count tables: what ingestion makes of any input, and what a sampling model's draws become."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import polars as pl

# Larger input is refused. These lie well above real use, and below what would exhaust memory.
MOST_LEVELS = 200
MOST_STRATA = 100_000
MOST_GROUPS = 5_000_000
MOST_CELLS = 50_000_000
MOST_SUBJECTS = 10**15
"""The limit on a count that a method takes, and so on the sum of those that are read, which strata and levels may pool.

It is below 2⁵³, so that every count and margin is exact as a float."""

LEAST_TIME, MOST_TIME = 1e-30, 1e30
"""Of a row's time at risk, unless it is 0. Products of a few such numbers stay within a float's range."""

NOT_ELIGIBLE = "not eligible"
"""The reason for leaving out a row that does not meet an analysis's `where`."""
JOINED = " × "
"""Stands between the names of two exposures that make one."""
ONE_ROW = ("all",)
"""The rows of a table that has no exposure."""


@dataclass(frozen=True)
class Tables:
    """The counts for one exposure of an analysis."""

    exposure: str
    """Its name, or "" where the input gives none."""
    outcome: str
    rows: tuple[str, ...]
    """Levels from high to low, so the reference is last. A structural-zero table has one row."""
    columns: tuple[str, ...]
    """The event first."""
    counts: NDArray[Any]
    """Shape `(groups, strata, rows, columns)`. They are integers, unless the last column is a time."""
    strata: tuple[str, ...] = ("",)
    """A label for each stratum. In a matched design a stratum is a kind of set, and its label is ""."""
    weights: NDArray[np.int64] | None = None
    """Matched designs only, shape `(groups, strata)`: how many sets have the stratum's counts. May be 0."""
    scores: tuple[float, ...] = ()
    """The config's trend scores in the order of `rows`, if it gives any."""
    ordered: bool = False
    """Whether the file or a variable declares that the rows run from high to low."""
    crosses: int = 0
    """If it joins two exposures, the first's number of levels. The rows run through the second's within each."""
    standard: tuple[float, ...] = ()
    standard_rates: tuple[float, ...] = ()
    """A standard population's size, and its rate, in each stratum, if the config gives them."""
    row_starts: tuple[str, ...] = ()
    """Where the rows are intervals of a measurement, each row's least value as its label writes it, or ""."""

    @property
    def options(self) -> dict[str, tuple[float, ...]]:
        """The methods' options that follow its rows or its strata."""
        return {name: values for name in ("scores", "standard") if (values := getattr(self, name))}

    @classmethod
    def numbered(cls, counts: NDArray[Any], exposure: int = 1, weights: NDArray[Any] | None = None) -> Self:
        """A batch of a sampling model's tables, with numbers for labels. They may lack the axes of strata and rows."""
        counts = counts[(slice(None), *[None] * (4 - counts.ndim))]
        strata, rows, columns = (tuple(map(str, range(1, length + 1))) for length in counts.shape[1:])
        return cls(str(exposure), "", rows, columns, counts, strata, weights)

    def exposed_or_not(self) -> Self:
        """With every level but the reference merged into one."""
        return replace(self, rows=self.rows[-2:], counts=np.add.reduceat(self.counts, [0, len(self.rows) - 1], axis=2))

    def crude(self) -> NDArray[Any]:
        """The counts over all strata or sets, shape `(groups, rows, columns)`."""
        if self.weights is None and self.counts.shape[1] == 1:
            return self.counts[:, 0]
        weighted = self.counts if self.weights is None else self.counts * self.weights[..., None, None]
        return np.asarray(weighted.sum(axis=1))

    def pairs(self) -> NDArray[np.int64] | None:
        """The case's level by the control's, shape `(groups, rows, rows)`, or None unless all sets are pairs."""
        if self.weights is None:
            return None
        # A kind of set is the same in every group that has it. A sampling model's groups are views of the first.
        kinds = self.counts.max(axis=0) if self.counts.strides[0] else self.counts[0]
        if (kinds[..., -1].sum(axis=-1) > 1).any():
            return None
        kind, case, control = np.nonzero(kinds[:, :, None, 0] * kinds[:, None, :, -1])
        pairs = np.zeros((len(self.weights), len(self.rows), len(self.rows)), dtype=self.weights.dtype)
        pairs[:, case, control] = self.weights[:, kind]
        return pairs


@dataclass(frozen=True)
class Dataset:
    """All the tables of one analysis, in an order that does not depend on the order of the file's rows."""

    groups: "pl.Series"
    """A distinct label for each `by` group, or the one label ""."""
    exposures: tuple[Tables, ...]


@dataclass(frozen=True)
class RowCounts:
    """What became of a file's rows for one exposure."""

    exposure: str
    read: int
    left_out: dict[str, int]
    """Rows by reason, such as `missing "dose"`."""
    subjects_read: int = field(default=0, compare=False)
    """Where rows hold events and their time, and no number of subjects, these and the next count the events."""
    subjects_left_out: dict[str, int] = field(default_factory=dict, compare=False)
    written: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """By reason, how a missing value was written, where that was not as a blank or as one of the config's codes."""
