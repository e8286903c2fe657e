"""Read what all of a file's exposures share: the outcome, counts, times, matched sets, groups and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import Stratum
from fourfold.data.recode import values
from fourfold.data.recode.source import Source
from fourfold.data.tabulate import flow, person_time
from fourfold.data.tabulate.axes import Positions, distinct, group_axis, stratum_axis

Counts = NDArray[np.int64]


def read_outcome(source: Source, rows: pl.DataFrame) -> tuple[pl.DataFrame, tuple[str, str]]:
    """Return the rows with their outcome converted, and the labels of a table's two columns.

    The event is coded 0 and its absence 1. With a time at risk, the second label is the name of the time's column, and
    an event in no time is an error. The counts and times must have been converted already.
    """
    spec = source.spec
    if spec.outcome:
        rows, (event_label, other_label) = values.events(source, rows, spec.outcome, "outcome")
    else:
        event_label, other_label = spec.design.column_labels[0], ""
    if not spec.time:
        return rows, (event_label, other_label)
    person_time.refuse_events_in_no_time(source, rows, person_time.events_per_row(source), spec.time)
    return rows, (event_label, spec.time)


@dataclass(frozen=True)
class Profiles:
    """The distinct combinations of the outcome and the shared columns, each of which is called a profile.

    Every array has a value for each profile. Among positions, -1 stands for a missing value.
    """

    source: Source
    rows: pl.DataFrame
    """A row for each profile, with its columns converted."""
    outcome_labels: tuple[str, str]
    """The labels of a table's two columns."""
    _known_strata: dict[tuple[str, ...], tuple[tuple[Stratum, ...], Positions]] = field(default_factory=dict)

    @cached_property
    def outcome(self) -> Positions:
        """The outcome: 0 for the event and 1 for its absence, or the number of events where a column counts them."""
        return self.rows[self.source.key(self.source.spec.outcome_column)].fill_null(-1).to_numpy()

    @cached_property
    def subjects_per_row(self) -> Counts:
        """The number of subjects in each of the file's rows that has the profile."""
        count_column = self.source.spec.count_column
        if not count_column:
            return np.ones(len(self.rows), np.int64)
        return self.rows[self.source.key(count_column)].fill_null(0).to_numpy()

    @cached_property
    def events_and_time_per_row(self) -> tuple[Counts, NDArray[np.float64]]:
        """In a person-time design, the events and the time in each of the file's rows that has the profile.

        Each of the two arrays has an element for each profile. A missing value is given as 0.
        """
        time_key = self.source.key(str(self.source.spec.time))
        at_risk = self.rows.select(events=person_time.events_per_row(self.source), time=time_key).fill_null(0)
        return at_risk["events"].to_numpy(), at_risk["time"].to_numpy()

    @cached_property
    def missing_by_column(self) -> dict[str, NDArray[np.bool_]]:
        """For each shared column that has missing values, whether the profile lacks its value."""
        missing = {}
        for column in flow.shared_columns(self.source.spec):
            converted = self.rows[self.source.key(column)]
            if converted.has_nulls():
                missing[column] = converted.is_null().to_numpy()
        return missing

    @cached_property
    def matched_set(self) -> Positions:
        """The number of the profile's matched set. One label in two `by` groups names two sets."""
        spec = self.source.spec
        _, position = distinct(self.rows.select(self.source.keys([str(spec.set), *spec.by])))
        return position

    def groups(self) -> tuple[pl.Series, Positions]:
        """Return the labels of the `by` groups, and each profile's position among the groups.

        A profile with a missing value in a `by` column is in no group, and gets -1.
        """
        keys = self.source.keys(self.source.spec.by)
        is_complete = self._has_values(keys)
        groups, position = group_axis(self.rows.filter(is_complete), keys)
        return groups, _with_gaps(position, is_complete)

    def strata(self, factors: tuple[str, ...]) -> tuple[tuple[Stratum, ...], Positions]:
        """Return the strata that these columns make, and each profile's position among the strata."""
        if factors not in self._known_strata:
            keys = self.source.keys(factors)
            is_complete = self._has_values(keys)
            strata, position = stratum_axis(self.rows.filter(is_complete), keys)
            self._known_strata[factors] = strata, _with_gaps(position, is_complete)
        return self._known_strata[factors]

    def _has_values(self, keys: Sequence[str]) -> pl.Series:
        """Return whether each profile has a value in all of these columns."""
        # The line is never missing, and gives the answer its length where there are no columns.
        return self.rows.select(pl.all_horizontal(pl.col("line", *keys).is_not_null())).to_series()


def _with_gaps(position: Positions, is_complete: pl.Series) -> Positions:
    """Return a position for every profile, given those of the complete profiles. The other profiles get -1."""
    all_positions = np.full(len(is_complete), -1)
    all_positions[is_complete.to_numpy()] = position
    return all_positions
