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

The limit is below 2⁵³, so that every count and margin is exact as a float."""

LEAST_TIME = 1e-30
MOST_TIME = 1e30
"""The limits on a row's time at risk, unless it is 0. Products of a few such numbers stay within a float's range."""

NOT_ELIGIBLE = "not eligible"
"""The reason for leaving out a row that does not meet an analysis's `where`."""
JOINED = " × "
"""The text between the names of two exposures, in the name of their joint exposure."""
ONE_ROW = ("all",)
"""The row labels of a table that has no exposure."""


def quoted_if_ambiguous(value: str) -> str:
    """Return a value in CSV's quotes if it has a comma or a quote, so that it can be joined to others by commas."""
    if "," in value or '"' in value:
        return '"' + value.replace('"', '""') + '"'
    return value


@dataclass(frozen=True, slots=True)
class Stratum:
    """One combination of the values of the factors that an analysis adjusts for."""

    values: tuple[str, ...] = ()
    """The value of each of `Tables.stratum_factors`. There are none without strata, or for a kind of matched set."""

    @property
    def label(self) -> str:
        """The stratum's name in the results, the report and the config, such as `female, 40-49`."""
        if len(self.values) == 1:
            return self.values[0]
        return ", ".join(map(quoted_if_ambiguous, self.values))


UNSTRATIFIED = (Stratum(),)
"""The strata of a table that is not stratified: one, which holds everybody."""


@dataclass(frozen=True)
class Tables:
    """The counts for one exposure of an analysis: a table for each `by` group and stratum."""

    exposure: str
    """The exposure's name, or "" where the input gives none."""
    outcome: str
    """The outcome's name, or "" where the input gives none."""
    rows: tuple[str, ...]
    """The exposure's levels from high to low, so the reference is last. A structural-zero table has one row."""
    columns: tuple[str, ...]
    """The outcome's labels, with the event first."""
    counts: NDArray[Any]
    """The cells, of shape `(groups, strata, rows, columns)`. They are integers, unless the last column is a time."""
    strata: tuple[Stratum, ...] = UNSTRATIFIED
    """The strata, in the order of `counts`. In a matched design a stratum is a kind of set, and has no values."""
    weights: NDArray[np.int64] | None = None
    """In a matched design, how many sets have each stratum's counts, which may be 0. Shape `(groups, strata)`."""
    scores: tuple[float, ...] = ()
    """The config's trend scores in the order of `rows`, if it gives any."""
    ordered: bool = False
    """Whether the file or a variable declares that the rows run from high to low."""
    first_exposure_level_count: int = 0
    """For a joint exposure, the first exposure's number of levels, and otherwise 0.

    The rows run through the second exposure's levels within each level of the first.
    """
    standard: tuple[float, ...] = ()
    """A standard population's size in each stratum, if the config gives one."""
    standard_rates: tuple[float, ...] = ()
    """A standard population's rate in each stratum, if the config gives one."""
    row_starts: tuple[str, ...] = ()
    """Where the rows are labelled as the intervals of a cut, each row's lower bound as its label writes it.

    That is "5" for "5 to <10", and "" for "<5". Intervals that the config has named have no `row_starts`.
    """
    row_levels: tuple[tuple[str, str], ...] = ()
    """For a joint exposure, each row's level of the first exposure and of the second. Older stored tables lack them."""
    stratum_factors: tuple[str, ...] = ()
    """The names of the columns or variables whose values make the strata.

    Typed tables and older stored tables name none. Each of their strata has its whole label as its one value.
    """

    @property
    def stratum_labels(self) -> tuple[str, ...]:
        """The label of each stratum, which is "" for one that has no values."""
        return tuple(stratum.label for stratum in self.strata)

    @property
    def options(self) -> dict[str, tuple[float, ...]]:
        """The options `scores` and `standard` for the methods, each only if these tables have it."""
        options = {"scores": self.scores, "standard": self.standard}
        return {name: values for name, values in options.items() if values}

    @classmethod
    def numbered(cls, counts: NDArray[Any], exposure: int = 1, weights: NDArray[Any] | None = None) -> Self:
        """Return a batch of a sampling model's tables, with their strata, rows and columns labelled "1", "2", ….

        `counts` is `(batch, strata, rows, columns)`, and may lack the axis of strata, or those of strata and rows. The
        number `exposure` becomes the exposure's name, and `weights` are those of matched sets.
        """
        while counts.ndim < 4:
            counts = counts[:, None]
        _, stratum_count, row_count, column_count = counts.shape
        strata = tuple(Stratum((label,)) for label in _numbers_up_to(stratum_count))
        return cls(str(exposure), "", _numbers_up_to(row_count), _numbers_up_to(column_count), counts, strata, weights)

    def exposed_or_not(self) -> Self:
        """Return these tables with every level but the reference merged into one, under the lowest one's label."""
        counts = np.add.reduceat(self.counts, [0, len(self.rows) - 1], axis=2)
        return replace(self, rows=self.rows[-2:], counts=counts, row_starts=self.row_starts[-2:], row_levels=())

    def crude(self) -> NDArray[Any]:
        """Return the counts summed over all strata or matched sets, of shape `(groups, rows, columns)`."""
        if self.weights is None and self.counts.shape[1] == 1:
            return self.counts[:, 0]
        weighted = self.counts if self.weights is None else self.counts * self.weights[..., None, None]
        return np.asarray(weighted.sum(axis=1))

    def pairs(self) -> NDArray[np.int64] | None:
        """Return the matched pairs by the case's level and the control's, or None unless all the sets are pairs.

        The shape is `(groups, rows, rows)`.
        """
        if self.weights is None:
            return None
        # A kind of set is the same in every group that has it. A sampling model's groups are views of the first.
        groups_are_views = self.counts.strides[0] == 0
        kinds = self.counts[0] if groups_are_views else self.counts.max(axis=0)
        cases, controls = kinds[..., 0], kinds[..., -1]
        if (controls.sum(axis=-1) > 1).any():
            return None
        kind, case_level, control_level = np.nonzero(cases[:, :, None] * controls[:, None, :])
        pairs = np.zeros((len(self.weights), len(self.rows), len(self.rows)), dtype=self.weights.dtype)
        pairs[:, case_level, control_level] = self.weights[:, kind]
        return pairs


def _numbers_up_to(count: int) -> tuple[str, ...]:
    """Return the labels "1", "2", … for an axis of this length."""
    return tuple(str(number) for number in range(1, count + 1))


@dataclass(frozen=True)
class Dataset:
    """All the tables of one analysis, in an order that does not depend on the order of the file's rows."""

    groups: "pl.Series"
    """A distinct label for each `by` group, or the one label ""."""
    exposures: tuple[Tables, ...]


@dataclass(frozen=True)
class RowCounts:
    """The numbers of a file's rows and subjects that were read, and that were left out, for one exposure.

    Where rows hold events and their time, and no number of subjects, the fields for subjects count the events.
    """

    exposure: str
    read: int
    """The number of rows that were read."""
    left_out: dict[str, int]
    """The number of rows that were left out for each reason, such as `missing "dose"`."""
    subjects_read: int = field(default=0, compare=False)
    subjects_left_out: dict[str, int] = field(default_factory=dict, compare=False)
    written: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """By reason, how a missing value was written, where that was not as a blank or as one of the config's codes."""
