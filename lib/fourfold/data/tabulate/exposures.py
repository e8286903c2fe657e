"""Count a file with a row per person or per count into tables for each exposure.

There may be thousands of exposures. So the other columns are read once, as profiles: the distinct combinations of
outcome, count, time, matched set, group and stratum. Exposures that have the same values and settings are read once
between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import Dataset, RowCounts, Tables
from fourfold.data.checks import identifiers
from fourfold.data.recode import values
from fourfold.data.recode.labels import unknown_codes
from fourfold.data.recode.source import Source, display_name
from fourfold.data.tabulate import flow, matched_sets, person_time
from fourfold.data.tabulate.axes import Positions, check_size, zeros
from fourfold.data.tabulate.flow import LeftOut, Size
from fourfold.data.tabulate.profiles import Counts, Profiles, read_outcome

_Mask = NDArray[np.bool_]


class _ExposureRows(NamedTuple):
    """The distinct combinations of a profile and one exposure's text. Each array has a value for each combination."""

    profile: Positions
    text: Positions
    """The position of the exposure's text among the texts of all the exposures."""
    line: Counts
    """The first line of the file that has the combination."""
    rows: Counts
    """The number of the file's rows that have the combination."""

    def taking(self, chosen: _Mask | slice) -> "_ExposureRows":
        """Return only the chosen combinations."""
        return _ExposureRows(self.profile[chosen], self.text[chosen], self.line[chosen], self.rows[chosen])


class _Sample(NamedTuple):
    """The rows that are analysed for one exposure. Each array has a value for each distinct row."""

    labelled: Tables
    """The exposure's tables, with labels but no counts yet."""
    profile: Positions
    level: Positions
    rows: Counts
    row_counts: RowCounts


class _LevelReader:
    """A reader of exposures' texts, which remembers its answers for exposures with the same texts and settings."""

    def __init__(self, source: Source, texts: list[str | None]) -> None:
        """Start with nothing remembered. `texts` are the distinct texts of all the exposures."""
        self._source = source
        self._texts = texts
        self._known_labels: dict[object, tuple[list[str | None], set[str]]] = {}
        self._known_levels: dict[object, tuple[Positions, tuple[str, ...], list[str]]] = {}

    def labels(self, name: str, rows: _ExposureRows) -> tuple[Positions, list[str | None]]:
        """Return the sorted positions of the texts that an exposure has, and each one's label, or None if missing.

        As a side effect, the texts that were read as missing are recorded in the source's `read_as_missing`.
        """
        source, column = self._source, self._source.spec.column_of(name)
        present = np.unique(rows.text)
        question = (self._settings(name), present.tobytes())
        if question not in self._known_labels:
            frame = self._frame(column, rows, present, [self._texts[position] for position in present])
            labels = values.exposure_labels(source, frame, name)[source.key(column)].to_list()
            self._known_labels[question] = labels, source.read_as_missing.get(column, set())
        labels, read_as_missing = self._known_labels[question]
        source.read_as_missing.setdefault(column, set()).update(read_as_missing)
        return present, labels

    def levels(
        self, name: str, rows: _ExposureRows, label_of_text: dict[int, str | None]
    ) -> tuple[Positions, tuple[str, ...]]:
        """Return each row's position among an exposure's levels, and those levels from high to low.

        Give only the rows that are analysed, so that a stray label in another row does not make a level.
        `label_of_text` maps a text's position to its label. A level that may mean "unknown" draws a warning.
        """
        source, column = self._source, self._source.spec.column_of(name)
        present, among_present = np.unique(rows.text, return_inverse=True)
        labels = [label_of_text[position] for position in present.tolist()]
        question = (self._settings(name), tuple(labels))
        if question not in self._known_levels:
            coded, levels = values.levels(source, self._frame(column, rows, present, labels), name)
            self._known_levels[question] = coded[source.key(column)].to_numpy(), levels, unknown_codes(levels)
        level_of_text, levels, possible_missing_codes = self._known_levels[question]
        values.warn_of_codes(source, name, levels, possible_missing_codes)
        return level_of_text[among_present], levels

    def _settings(self, name: str) -> object:
        """Return everything but its texts that decides how an exposure is read, as a key for a dictionary."""
        source, spec = self._source, self._source.spec
        exposure, column = spec.exposures[name], spec.column_of(name)
        codes = tuple(spec.missing_codes(column)), tuple(spec.not_missing_codes(column))
        factor = source.reader.factor(source.positions[column])
        return tuple(exposure.levels), exposure.reference, codes, factor, column in spec.variables

    def _frame(self, column: str, rows: _ExposureRows, present: Positions, texts: list[str | None]) -> pl.DataFrame:
        """Return a frame with one of these `texts` for each `present` position, and the first line that has it."""
        first_line = np.full(len(present), np.iinfo(np.int64).max)
        np.minimum.at(first_line, present.searchsorted(rows.text), rows.line)
        return pl.DataFrame([pl.Series("line", first_line), pl.Series(self._source.key(column), texts, pl.String)])


def tabulate(source: Source, distinct_rows: pl.DataFrame, not_eligible: LeftOut) -> tuple[Dataset, list[RowCounts]]:
    """Return each exposure's tables, and for each the numbers of rows and subjects that were read and left out.

    `distinct_rows` comes from `Source.rows_by_exposure`, with the outcome and the shared columns. `not_eligible` is
    what `where` left out. A row with a missing exposure is left out for that exposure alone.
    """
    spec = source.spec
    keys = source.keys(list(dict.fromkeys([spec.outcome_column, *flow.shared_columns(spec)])))
    # Every exposure has every row of the file, so the first exposure alone shows all the profiles.
    raw = distinct_rows.filter(exposure=0).group_by(keys).agg(pl.min("line"), pl.sum("rows")).with_row_index("profile")
    converted, outcome_labels = read_outcome(source, flow.read_shared(source, raw))
    if spec.set:
        matched_sets.refuse_faulty_sets(source, spec.set, converted)
    profiles = Profiles(source, converted, outcome_labels)
    distinct_rows = distinct_rows.join(raw.select(*keys, "profile"), keys, nulls_equal=True).sort("exposure")
    texts = distinct_rows["value"].unique()
    level_reader = _LevelReader(source, texts.to_list())
    samples = []
    for name, rows in zip(spec.exposures, _split_by_exposure(distinct_rows, texts, len(spec.exposures)), strict=True):
        samples.append(_sample(profiles, level_reader, name, rows, not_eligible))
    groups, group_of_profile = _analysed_groups(profiles, samples)
    exposures, cells = [], 0
    for sample in samples:
        tables = _counted(profiles, sample, group_of_profile[sample.profile], len(groups))
        cells += tables.counts.size
        check_size(cells)
        exposures.append(tables)
    return Dataset(groups, tuple(exposures)), [sample.row_counts for sample in samples]


def _split_by_exposure(distinct_rows: pl.DataFrame, texts: pl.Series, exposure_count: int) -> Iterator[_ExposureRows]:
    """Yield each exposure's part of the distinct rows, which are sorted by exposure."""
    all_rows = _ExposureRows(
        profile=distinct_rows["profile"].cast(pl.Int64).to_numpy(),
        text=distinct_rows["value"].replace_strict(texts, np.arange(len(texts)), return_dtype=pl.Int64).to_numpy(),
        line=distinct_rows["line"].cast(pl.Int64).to_numpy(),
        rows=distinct_rows["rows"].cast(pl.Int64).to_numpy(),
    )
    boundaries = distinct_rows["exposure"].to_numpy().searchsorted(np.arange(exposure_count + 1))
    for start, stop in pairwise(boundaries):
        yield all_rows.taking(slice(start, stop))


def _sample(
    profiles: Profiles, level_reader: _LevelReader, name: str, rows: _ExposureRows, left_out: LeftOut
) -> _Sample:
    """Return the rows that are analysed for one exposure, with their levels. Raise if there are none."""
    source, spec = profiles.source, profiles.source.spec
    column = spec.column_of(name)
    present, labels = level_reader.labels(name, rows)
    lacks_label = np.array([label is None for label in labels])[present.searchsorted(rows.text)]
    is_usable, left_out = _usable(profiles, column, rows, lacks_label, left_out)
    if not is_usable.any():
        raise left_out.nothing_left_error(source)
    row_counts = left_out.row_counts(name, _size(profiles, rows, is_usable))
    rows = rows.taking(is_usable)
    level, levels = level_reader.levels(name, rows, dict(zip(present.tolist(), labels, strict=True)))
    exposure, factor = spec.exposures[name], source.reader.factor(source.positions[column])
    labelled = Tables(
        name,
        spec.outcome_column,
        levels,
        profiles.outcome_labels,
        counts=zeros(0),
        scores=tuple(exposure.scores[::-1]),
        ordered=factor is not None and factor.ordered and not exposure.reference,
    )
    return _Sample(labelled, rows.profile, level, rows.rows, row_counts)


def _usable(
    profiles: Profiles, column: str, rows: _ExposureRows, lacks_label: _Mask, left_out: LeftOut
) -> tuple[_Mask, LeftOut]:
    """Return which rows can be analysed for the exposure in this column, and `left_out` with the other rows added.

    `lacks_label` marks the rows whose exposure is missing. A row that lacks several values is counted under the first:
    the outcome, the exposure, then the shared columns. A matched set that is left without a case or without a control
    is dropped whole.
    """
    source = profiles.source
    missing_by_column = {source.spec.outcome_column: profiles.outcome[rows.profile] < 0, column: lacks_label}
    for shared_column, is_missing in profiles.missing_by_column.items():
        if not _is_exposure_itself(shared_column, column):
            missing_by_column[shared_column] = is_missing[rows.profile]
    is_usable = np.ones(len(rows.rows), dtype=np.bool_)
    for lacking_column, is_missing in missing_by_column.items():
        is_lost = is_usable & is_missing
        if is_lost.any():
            left_out = left_out.adding_missing(source, lacking_column, _size(profiles, rows, is_lost))
            is_usable &= ~is_missing
    if source.spec.set:
        is_lost = is_usable & _in_incomplete_set(profiles, rows, is_usable)
        left_out = left_out.adding("incomplete set", _size(profiles, rows, is_lost))
        is_usable &= ~is_lost
    return is_usable, left_out


def _in_incomplete_set(profiles: Profiles, rows: _ExposureRows, is_usable: _Mask) -> _Mask:
    """Return whether each row is in a matched set that has no usable case, or no usable control."""
    profile = rows.profile[is_usable]
    subjects = rows.rows[is_usable] * profiles.subjects_per_row[profile]
    cases_and_controls = np.zeros((profiles.matched_set.max() + 1, 2), dtype=np.int64)
    np.add.at(cases_and_controls, (profiles.matched_set[profile], profiles.outcome[profile]), subjects)
    is_incomplete: _Mask = cases_and_controls.min(axis=1) == 0
    return is_incomplete[profiles.matched_set[rows.profile]]


def _size(profiles: Profiles, rows: _ExposureRows, chosen: _Mask) -> Size:
    """Return how many of the file's rows and subjects the chosen distinct rows stand for."""
    file_rows = rows.rows[chosen]
    subjects = file_rows * profiles.subjects_per_row[rows.profile[chosen]]
    return Size(int(file_rows.sum()), int(subjects.sum()))


def _is_exposure_itself(stratum_column: str, exposure_column: str) -> bool:
    """Return whether a column of strata is the one that the exposure is read from, and so is not adjusted for."""
    return display_name(exposure_column) == stratum_column


def _analysed_groups(profiles: Profiles, samples: Sequence[_Sample]) -> tuple[pl.Series, Positions]:
    """Return the labels of the `by` groups in which any row is analysed, and each profile's position among them.

    The position has no meaning for a profile that is in none of those groups.
    """
    all_groups, group_of_profile = profiles.groups()
    is_analysed = np.zeros(len(all_groups), dtype=np.bool_)
    for sample in samples:
        is_analysed[group_of_profile[sample.profile]] = True
    position_among_analysed = is_analysed.cumsum() - 1
    return all_groups.filter(is_analysed), position_among_analysed[group_of_profile]


def _counted(profiles: Profiles, sample: _Sample, group: Positions, group_count: int) -> Tables:
    """Return one exposure's tables with their counts. `group` has the `by` group of each of the sample's rows.

    Groups or strata of one subject each may draw a warning or an error.
    """
    subjects = sample.rows * profiles.subjects_per_row[sample.profile]
    identifiers.check_group_sizes(profiles.source, group, subjects)
    if profiles.source.spec.set:
        return _counted_in_sets(profiles, sample, subjects, group, group_count)
    return _counted_in_strata(profiles, sample, subjects, group, group_count)


def _counted_in_sets(
    profiles: Profiles, sample: _Sample, subjects: Counts, group: Positions, group_count: int
) -> Tables:
    """Return a matched study's tables, given the `subjects` and the `group` of each of the sample's rows."""
    labelled = sample.labelled
    set_of_row = profiles.matched_set[sample.profile]
    _, first_row_of_set, set_position = np.unique(set_of_row, return_index=True, return_inverse=True)
    sets = zeros(len(first_row_of_set), len(labelled.rows), len(labelled.columns))
    np.add.at(sets, (set_position, sample.level, profiles.outcome[sample.profile]), subjects)
    return matched_sets.with_sets(labelled, sets, group[first_row_of_set], copies=1, group_count=group_count)


def _counted_in_strata(
    profiles: Profiles, sample: _Sample, subjects: Counts, group: Positions, group_count: int
) -> Tables:
    """Return an unmatched study's tables, given the `subjects` and the `group` of each of the sample's rows.

    Only strata that have an analysed row are kept, and the exposure's own column is not used for strata.
    """
    source, spec, labelled = profiles.source, profiles.source.spec, sample.labelled
    exposure_column = spec.column_of(labelled.exposure)
    factors = tuple(column for column in spec.strata if not _is_exposure_itself(column, exposure_column))
    strata, stratum_of_profile = profiles.strata(factors)
    analysed_strata, stratum = np.unique(stratum_of_profile[sample.profile], return_inverse=True)
    identifiers.check_stratum_sizes(source, factors, stratum, subjects)
    if len(analysed_strata) < len(strata):
        strata = tuple(strata[position] for position in analysed_strata.tolist())
    shape = group_count, len(strata), len(labelled.rows)
    counts: NDArray[Any]
    if spec.time:
        events_per_row, time_per_row = profiles.events_and_time_per_row
        events = sample.rows * events_per_row[sample.profile]
        time = sample.rows * time_per_row[sample.profile]
        counts = person_time.summed(shape, (group, stratum, sample.level), events, time)
    else:
        counts = zeros(*shape, len(labelled.columns))
        np.add.at(counts, (group, stratum, sample.level, profiles.outcome[sample.profile]), subjects)
    return replace(labelled, counts=counts, strata=strata, stratum_factors=factors)
