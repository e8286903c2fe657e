"""Tabulate a file with a row per person or per count that has no exposure, but one or two columns of events.

Each function gives every row its `row` and `column` in the design's table. An event is coded 0 and its absence 1, so
that the event comes first.

Each public function takes the rows that are `kept` so far. It returns the tables, and the numbers of rows and subjects
that were read and left out.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data_parts import Event
from fourfold.core.tables import ONE_ROW, Dataset, RowCounts, Tables
from fourfold.data.checks import identifiers
from fourfold.data.recode import values
from fourfold.data.recode.source import Source
from fourfold.data.tabulate import person_time
from fourfold.data.tabulate.axes import group_axis, stratum_axis, zeros
from fourfold.data.tabulate.flow import Kept, shared_columns
from fourfold.data.tabulate.profiles import read_outcome


def one_group(source: Source, kept: Kept) -> tuple[Dataset, RowCounts]:
    """Return one-row tables of an outcome, for a prevalence or a rate, and the numbers of rows read and left out."""
    outcome = source.spec.outcome_column
    rows, outcome_labels = read_outcome(source, kept.rows)
    rows = rows.with_columns(row=0, column=source.key(outcome))
    labelled = Tables("", outcome, ONE_ROW, outcome_labels, counts=zeros(0))
    return _counted(source, replace(kept, rows=rows), [outcome], labelled)


def two_events(source: Source, kept: Kept, first: Event, second: Event) -> tuple[Dataset, RowCounts]:
    """Tabulate two events that may each happen without the other, with the first down the side.

    Return the 2×2 tables, and the numbers of rows read and left out. A row that lacks either event is left out.
    """
    rows, first_labels = values.events(source, kept.rows, first, "first")
    rows, second_labels = values.events(source, rows, second, "second")
    rows = rows.with_columns(row=source.key(first.column), column=source.key(second.column))
    labelled = Tables(first.column, second.column, first_labels, second_labels, counts=zeros(0))
    return _counted(source, replace(kept, rows=rows), [first.column, second.column], labelled)


def structural_zero(source: Source, kept: Kept, first: Event, second: Event) -> tuple[Dataset, RowCounts]:
    """Tabulate a second event that can only follow the first, into one row: both, first only, and neither.

    Return the tables, and the numbers of rows read and left out. The second event may be blank where the first did not
    happen. Raise at a subject who has the second without the first.
    """
    rows, (first_label, _) = values.events(source, kept.rows, first, "first")
    rows, (second_label, _) = values.events(source, rows, second, "second")
    first_key, second_key = source.key(first.column), source.key(second.column)
    lacks_first = pl.col(first_key) == 1
    impossible = rows.filter(lacks_first, pl.col(second_key) == 0, pl.col("subjects") > 0)
    if impossible.height:
        complaint = (
            f'is a second event, but "{first.column}" is not "{first_label}". In a structural-zero design the second '
            "cannot happen without the first. Correct the row, or choose another design."
        )
        raise source.error(impossible.with_columns(pl.lit(second_label).alias(second_key)), second.column, complaint)
    # Without the first event the cell is known, so a blank for the second is no missing value.
    cell = pl.when(lacks_first).then(2).otherwise(second_key)
    rows = rows.with_columns(cell.alias(second_key), row=0, column=cell)
    outcome = f"{first.column}, then {second.column}"
    labelled = Tables("", outcome, ONE_ROW, source.spec.design.column_labels, counts=zeros(0))
    return _counted(source, replace(kept, rows=rows), [first.column, second.column], labelled)


def double_sample(source: Source, kept: Kept, fallible: Event, reference: Event) -> tuple[Dataset, RowCounts]:
    """Return a double sample's 3×2 tables, and the numbers of the file's rows that were read and left out.

    The columns are the `fallible` answer, which is the cheap one that everybody gives. The rows are the true
    `reference` answer: the event, no event, and not asked, which is what a missing reference means.
    """
    rows, fallible_labels = values.events(source, kept.rows, fallible, "fallible")
    rows, reference_labels = values.events(source, rows, reference, "reference")
    rows = rows.with_columns(row=pl.col(source.key(reference.column)).fill_null(2), column=source.key(fallible.column))
    not_asked = source.spec.design.row_labels(3)[-1]
    row_labels = (*reference_labels, not_asked)
    labelled = Tables(reference.column, fallible.column, row_labels, fallible_labels, counts=zeros(0))
    return _counted(source, replace(kept, rows=rows), [fallible.column], labelled)


def _counted(source: Source, kept: Kept, needed: Sequence[str], labelled: Tables) -> tuple[Dataset, RowCounts]:
    """Count the rows by their `row` and `column`, into tables that so far have only labels.

    Return the filled tables, and the numbers of rows read and left out. In a person-time design the tables hold events
    and time. A row is left out if it lacks one of the `needed` columns, or its count, time, group or stratum. Groups
    and strata of one subject each are checked for, and may warn.
    """
    spec = source.spec
    kept = kept.complete(source, [*needed, *shared_columns(spec)])
    rows = kept.rows
    row, subjects = rows["row"].to_numpy(), rows["subjects"].to_numpy()
    groups, group = group_axis(rows, source.keys(spec.by))
    strata, stratum = stratum_axis(rows, source.keys(spec.strata))
    identifiers.check_group_sizes(source, group, subjects)
    identifiers.check_stratum_sizes(source, spec.strata, stratum, subjects)
    shape = len(groups), len(strata), len(labelled.rows)
    counts: NDArray[Any]
    if spec.time:
        at_risk = rows.select(
            events=person_time.events_per_row(source) * pl.col("rows"),
            time=pl.col(source.key(spec.time)) * pl.col("rows"),
        )
        events, time = at_risk["events"].to_numpy(), at_risk["time"].to_numpy()
        counts = person_time.summed(shape, (group, stratum, row), events, time)
    else:
        counts = zeros(*shape, len(labelled.columns))
        np.add.at(counts, (group, stratum, row, rows["column"].to_numpy()), subjects)
    tables = replace(labelled, counts=counts, strata=strata, stratum_factors=tuple(spec.strata))
    return Dataset(groups, (tables,)), kept.row_counts(tables.exposure)
