"""Count a file with a row per person or per count into a table for each exposure.

There may be thousands of exposures. So the other columns are read once, as profiles, and exposures that have the same
values and settings are read once between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import Dataset, RowCounts, Tables
from fourfold.data.checks import doubts
from fourfold.data.recode import values
from fourfold.data.recode.labels import unknown_codes
from fourfold.data.recode.source import Source, shown
from fourfold.data.tabulate import flow, person_time
from fourfold.data.tabulate.axes import axis, check_size, collapse, distinct, zeros
from fourfold.data.tabulate.flow import LeftOut

Positions = NDArray[np.intp]
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class _Profiles:
    """The distinct combinations of the outcome and the shared columns, converted. -1 stands for a missing value."""

    source: Source
    rows: pl.DataFrame
    outcome: str
    """Its column, or that of the counts of events."""
    outcomes: tuple[str, str]

    @cached_property
    def event(self) -> Positions:
        return self.rows[self.source.key(self.outcome)].fill_null(-1).to_numpy()

    @cached_property
    def weight(self) -> Counts:
        """The subjects in each of a profile's rows."""
        count = self.source.spec.count_column
        return self.rows[self.source.key(count)].fill_null(0).to_numpy() if count else np.ones(len(self.rows), np.int64)

    @cached_property
    def at_risk(self) -> tuple[Counts, NDArray[np.float64]]:
        """In a person-time design, the events and the time in each of a profile's rows."""
        own = person_time.events_per_row(self.source).alias("events"), self.source.key(str(self.source.spec.time))
        events, time = self.rows.select(own).fill_null(0)
        return events.to_numpy(), time.to_numpy()

    @cached_property
    def lacking(self) -> dict[str, NDArray[np.bool_]]:
        """For each shared column that has missing values, where they are."""
        columns = {column: self.rows[self.source.key(column)] for column in flow.shared_columns(self.source.spec)}
        return {column: own.is_null().to_numpy() for column, own in columns.items() if own.has_nulls()}

    @cached_property
    def sets(self) -> Positions:
        spec = self.source.spec
        return distinct(self.rows.select(self.source.keys([str(spec.set), *spec.by])))[1]

    @cached_property
    def _axes(self) -> dict[tuple[str, ...], tuple[pl.Series, Positions]]:
        return {}

    def axis(self, columns: list[str]) -> tuple[pl.Series, Positions]:
        """The labels of these columns' combinations, and each profile's position among them."""
        if (key := tuple(columns)) not in self._axes:
            keys = self.source.keys(columns)
            known = self.rows.select(pl.all_horizontal(pl.col("line").is_not_null(), pl.col(keys).is_not_null()))
            labels, among_known = axis(self.rows.filter(known.to_series()), keys)
            position = np.full(len(self.rows), -1)
            position[known.to_series().to_numpy()] = among_known
            self._axes[key] = labels, position
        return self._axes[key]


class _Rows(NamedTuple):
    """One exposure's distinct rows."""

    profile: Positions
    value: Positions
    """Among the texts of all the exposures."""
    line: Counts
    rows: Counts

    def taking(self, kept: NDArray[np.bool_]) -> "_Rows":
        return _Rows(*(part[kept] for part in self))


class _Sample(NamedTuple):
    """One exposure's usable rows."""

    blank: Tables
    """With labels but no counts."""
    profile: Positions
    level: Positions
    rows: Counts
    row_counts: RowCounts


class _Labels:
    """Reads the exposures' texts. What one has shown is not worked out again for another that is alike."""

    def __init__(self, source: Source, texts: list[str | None]) -> None:
        self._source, self._texts = source, texts
        self._labels: dict[object, tuple[list[str | None], set[str]]] = {}
        self._levels: dict[object, tuple[Positions, tuple[str, ...], list[str]]] = {}

    def labels(self, name: str, rows: _Rows) -> tuple[Positions, list[str | None]]:
        """The texts that the exposure has, and each one's label, or None if it is missing."""
        source, column, held = self._source, self._source.spec.column_of(name), np.unique(rows.value)
        if (key := (self._settings(name), held.tobytes())) not in self._labels:
            frame = self._frame(column, rows, held, [self._texts[at] for at in held])
            labels = values.exposure_labels(source, frame, name)[source.key(column)].to_list()
            self._labels[key] = labels, source.read_as_missing.get(column, set())
        labels, missing = self._labels[key]
        source.read_as_missing.setdefault(column, set()).update(missing)
        return held, labels

    def levels(self, name: str, rows: _Rows, label_of: dict[int, str | None]) -> tuple[Positions, tuple[str, ...]]:
        """Each row's level, and the levels. They come from the usable rows, so that a stray label does not make one."""
        source, column = self._source, self._source.spec.column_of(name)
        held, position = np.unique(rows.value, return_inverse=True)
        labels = [label_of[at] for at in held.tolist()]
        if (key := (self._settings(name), tuple(labels))) not in self._levels:
            coded, levels = values.levels(source, self._frame(column, rows, held, labels), name)
            self._levels[key] = coded[source.key(column)].to_numpy(), levels, unknown_codes(levels)
        level, levels, doubtful = self._levels[key]
        values.warn_of_codes(source, name, levels, doubtful)
        return level[position], levels

    def _settings(self, name: str) -> object:
        """All but its texts that decides how an exposure is read."""
        source, spec = self._source, self._source.spec
        exposure, column = spec.exposures[name], spec.column_of(name)
        codes = tuple(spec.missing_codes(column)), tuple(spec.kept_codes(column))
        factor = source.reader.factor(source.positions[column])
        return tuple(exposure.levels), exposure.reference, codes, factor, column in spec.variables

    def _frame(self, column: str, rows: _Rows, held: Positions, texts: list[str | None]) -> pl.DataFrame:
        first = np.full(len(held), np.iinfo(np.int64).max)
        np.minimum.at(first, held.searchsorted(rows.value), rows.line)
        return pl.DataFrame([pl.Series("line", first), pl.Series(self._source.key(column), texts, pl.String)])


def tabulate(source: Source, counted: pl.DataFrame, excluded: LeftOut) -> tuple[Dataset, list[RowCounts]]:
    """`counted` is from `rows_by_exposure`, with the outcome and the shared columns."""
    column = source.spec.outcome_column
    keys = source.keys(list(dict.fromkeys([column, *flow.shared_columns(source.spec)])))
    raw = counted.filter(exposure=0).group_by(keys).agg(pl.min("line"), pl.sum("rows")).with_row_index("profile")
    rows, outcomes = read_outcome(source, flow.read_shared(source, raw))
    if source.spec.set:
        _refuse_faulty_sets(source, source.spec.set, rows.with_columns(column=source.key(column)))
    profiles = _Profiles(source, rows, column, outcomes)
    counted = counted.join(raw.select(*keys, "profile"), keys, nulls_equal=True).sort("exposure")
    texts = counted["value"].unique()
    value = counted["value"].replace_strict(texts, np.arange(len(texts)), return_dtype=pl.Int64)
    whole = _Rows(*(part.cast(pl.Int64).to_numpy() for part in (counted["profile"], value, *counted["line", "rows"])))
    ends = counted["exposure"].to_numpy().searchsorted(np.arange(len(source.spec.exposures) + 1))
    labels = _Labels(source, texts.to_list())
    samples = [
        _sample(profiles, labels, name, _Rows(*(part[start:end] for part in whole)), excluded)
        for name, (start, end) in zip(source.spec.exposures, pairwise(ends), strict=True)
    ]
    every_group, group = profiles.axis(source.spec.by)
    used = np.zeros(len(every_group), dtype=np.bool_)
    for sample in samples:
        used[group[sample.profile]] = True
    groups = every_group.filter(used)
    exposures = tuple(_filled(profiles, samples, (used.cumsum() - 1)[group], len(groups)))
    return Dataset(groups, exposures), [sample.row_counts for sample in samples]


def read_outcome(source: Source, rows: pl.DataFrame) -> tuple[pl.DataFrame, tuple[str, str]]:
    """Convert the outcome, and give the labels of a table's columns. The shared columns have been converted."""
    spec, labels = source.spec, ("", "")
    if spec.outcome:
        rows, labels = values.events(source, rows, spec.outcome, "outcome")
    if not spec.time:
        return rows, labels
    person_time.refuse_events_in_no_time(source, rows, person_time.events_per_row(source), spec.time)
    return rows, (labels[0] or spec.design.column_labels[0], spec.time)


def _sample(profiles: _Profiles, labels: _Labels, name: str, rows: _Rows, left_out: LeftOut) -> _Sample:
    """A row with several missing values is counted under the first such column."""
    source, spec = profiles.source, profiles.source.spec
    column, (held, own_labels) = spec.column_of(name), labels.labels(name, rows)
    unlabelled = np.array([label is None for label in own_labels])[held.searchsorted(rows.value)]
    lacking = {profiles.outcome: profiles.event[rows.profile] < 0, column: unlabelled}
    lacking |= {other: own[rows.profile] for other, own in profiles.lacking.items() if not _is_own(column, other)}
    subjects, kept = rows.rows * profiles.weight[rows.profile], np.ones(len(rows.rows), dtype=np.bool_)
    for other, missing in lacking.items():
        if (lost := kept & missing).any():
            left_out = left_out.missing(source, other, int(rows.rows[lost].sum()), int(subjects[lost].sum()))
            kept &= ~missing
    if spec.set:
        members = np.zeros((profiles.sets.max() + 1, 2), dtype=np.int64)
        np.add.at(members, (profiles.sets[rows.profile[kept]], profiles.event[rows.profile[kept]]), subjects[kept])
        lost = kept & (members.min(axis=1) == 0)[profiles.sets[rows.profile]]
        left_out = left_out.adding("incomplete set", int(rows.rows[lost].sum()), int(subjects[lost].sum()))
        kept &= ~lost
    if not kept.any():
        raise left_out.refuse_all(source)
    rows, subjects = rows.taking(kept), subjects[kept]
    level, levels = labels.levels(name, rows, dict(zip(held.tolist(), own_labels, strict=True)))
    exposure, factor = spec.exposures[name], source.reader.factor(source.positions[column])
    ordered = bool(factor and factor.ordered and not exposure.reference)
    scores = tuple(exposure.scores[::-1])
    blank = Tables(name, profiles.outcome, levels, profiles.outcomes, zeros(0), scores=scores, ordered=ordered)
    return _Sample(
        blank, rows.profile, level, rows.rows, left_out.beside(name, int(rows.rows.sum()), int(subjects.sum()))
    )


def _is_own(column: str, stratum: str) -> bool:
    """Whether a column of strata is the exposure's own, which is not adjusted for."""
    return shown(column) == stratum


def _filled(profiles: _Profiles, samples: list[_Sample], group_of: Positions, groups: int) -> Iterator[Tables]:
    source, spec, cells = profiles.source, profiles.source.spec, 0
    for blank, profile, level, rows, _ in samples:
        subjects = rows * profiles.weight[profile]
        group, event, shape = group_of[profile], profiles.event[profile], (len(blank.rows), len(blank.columns))
        doubts.check_group_sizes(source, group, subjects)
        counts: NDArray[Any]
        if spec.set:
            _, first, member_of = np.unique(profiles.sets[profile], return_index=True, return_inverse=True)
            sets = zeros(len(first), *shape)
            np.add.at(sets, (member_of, level, event), subjects)
            counts, weights = collapse(sets, group[first], 1, groups)
            tables = replace(blank, counts=counts, strata=("",) * weights.shape[1], weights=weights)
        else:
            columns = [other for other in spec.strata if not _is_own(spec.column_of(blank.exposure), other)]
            every_stratum, stratum_of = profiles.axis(columns)
            used, stratum = np.unique(stratum_of[profile], return_inverse=True)
            doubts.check_stratum_sizes(source, columns, stratum, subjects)
            if spec.time:
                events, time = profiles.at_risk
                index, amounts = (group, stratum, level), (rows * events[profile], rows * time[profile])
                counts = person_time.added((groups, len(used), shape[0]), index, *amounts)
            else:
                counts = zeros(groups, len(used), *shape)
                np.add.at(counts, (group, stratum, level, event), subjects)
            strata = every_stratum if len(used) == len(every_stratum) else every_stratum.gather(used)
            tables = replace(blank, counts=counts, strata=tuple(strata.to_list()))
        check_size(cells := cells + counts.size)
        yield tables


def _refuse_faulty_sets(source: Source, column: str, rows: pl.DataFrame) -> None:
    """Raise at a matched set with no case or several."""
    key, by = source.key(column), source.keys(source.spec.by)
    cases = pl.col("subjects").filter(pl.col("column") == 0).sum().over(key, *by)
    # A row whose outcome, count or group is missing may be its set's case. So may one that is not eligible.
    unsure = pl.any_horizontal(pl.col("column", "subjects", *by).is_null()).any().over(key) | bool(source.spec.where)
    placed = pl.all_horizontal(pl.col(key, *by).is_not_null())
    if (caseless := rows.filter(placed & (cases == 0) & ~unsure)).height:
        within = " in its by group" if by else ""
        raise source.error(caseless, column, f"is a set with no case{within}. Add its case, or delete the set.")
    if (crowded := rows.filter(placed & (cases > 1))).height:
        complaint = "is a set with several cases. Give each case its own set, or use design case_control with strata."
        raise source.error(crowded, column, complaint)
