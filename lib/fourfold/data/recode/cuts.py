"""The points at which a measurement is cut, and the labels of its intervals."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data_parts import Event
from fourfold.data.recode import values
from fourfold.data.recode.source import Source
from fourfold.errors import InputError

_QUANTILE_FIGURES = 6
"""The significant figures of a quantile in a label."""
_ALL_FIGURES = 17

ReadMeasurements = Callable[[Sequence[str]], Iterator[pl.DataFrame]]
"""A function that yields batches of the given columns, with the measurement to cut as `number`."""


class Intervals(NamedTuple):
    """The intervals into which a measurement is cut, from low to high."""

    points: Sequence[float]
    """The cut points. A value on a point belongs to the interval above it."""
    labels: Sequence[str]
    starts: Sequence[str]
    """Each interval's lower bound, written as in its default label. The lowest interval has ""."""


def intervals(source: Source, name: str, read_measurements: ReadMeasurements) -> Intervals:
    """Return the intervals of the named variable, which is a cut. The file is read only if the cut is at quantiles.

    Quantiles are those of the subjects without the event, or of everybody if there is no outcome or it is made from
    this variable. Raise if there are no such subjects, or if ties leave an interval without any.
    """
    variable = source.spec.variables[name]
    assert variable.cut
    if variable.cut.quantiles:
        points = _quantiles_of_controls(source, name, variable.cut.probabilities, read_measurements)
        written_points = _write_points(points, _QUANTILE_FIGURES)
    else:
        points = variable.cut.at
        written_points = _write_points(points, _ALL_FIGURES)
    return Intervals(points, variable.levels or _interval_labels(written_points), starts=["", *written_points])


def _quantiles_of_controls(
    source: Source, name: str, probabilities: Sequence[Fraction], read_measurements: ReadMeasurements
) -> list[float]:
    """Return the controls' quantiles at which the named variable is cut. Raise if a level would have no control."""
    where = source.where([str(source.spec.variables[name].column)])
    # The variable for an exposure that is cut has the exposure's name after a null byte.
    _, is_exposure, exposure_name = name.partition("\0")
    setting = f"exposures.{exposure_name}" if is_exposure else f"variables.{name}"
    measurements, subjects = _measurements_of_controls(source, name, read_measurements)
    if not len(measurements):
        raise InputError(f"{where}: no control has a value to take quantiles of. Give {setting}.cut.at.")
    cumulative_subjects = np.cumsum(subjects, out=subjects)
    points = [_quantile(measurements, cumulative_subjects, probability) for probability in probabilities]
    _refuse_ties(points, measurements, where, setting)
    return points


def _measurements_of_controls(
    source: Source, name: str, read_measurements: ReadMeasurements
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the measurements of those without the event, from low to high, and how many subjects each stands for.

    Both arrays have an element for each distinct measurement in each batch, so a value may repeat. Where there is no
    outcome, or it is made from the named variable, everybody stands for a control.
    """
    spec = source.spec
    outcome = None
    columns = []
    if spec.outcome and not spec.rests_on(spec.outcome.column, name):
        outcome = spec.outcome
        columns.append(outcome.column)
    if spec.count:
        columns.append(spec.count)
    raw_columns = {f"raw_{key}": key for key in source.keys(columns)}
    controls_per_row = _controls_per_row(source, outcome, columns, raw_columns)
    measurement_parts = []
    subject_parts = []
    for batch in read_measurements(columns):
        rows = batch.select("number", **raw_columns).drop_nulls("number")
        if raw_columns:
            rows = rows.join(controls_per_row, list(raw_columns), nulls_equal=True)
        else:
            rows = rows.join(controls_per_row, how="cross")
        distinct = rows.group_by("number").agg(pl.sum("controls"))
        # Copies let Polars use the same memory for every batch.
        measurement_parts.append(distinct["number"].to_numpy(writable=True))
        subject_parts.append(distinct["controls"].to_numpy(writable=True))
    order = np.argsort(np.concatenate(measurement_parts))
    measurements = np.concatenate(measurement_parts)[order]
    measurement_parts.clear()
    return measurements, np.concatenate(subject_parts)[order]


def _controls_per_row(
    source: Source, outcome: Event | None, columns: Sequence[str], raw_columns: dict[str, str]
) -> pl.DataFrame:
    """Return how many `controls` a row stands for, by its cells of outcome and count. Zeros are left out.

    `columns` are those of the outcome and the count, if any. `raw_columns` maps the names under which their cells are
    returned, unconverted, to their keys.
    """
    if not columns:
        return pl.DataFrame({"controls": [1]})
    rows = source.distinct_rows(columns).with_columns(**raw_columns)
    if outcome:
        rows, _ = values.events(source, rows, outcome, "outcome")
        rows = rows.filter(pl.col(source.key(outcome.column)) == values.NO_EVENT)
    if source.spec.count:
        rows = values.counts(source, rows, source.spec.count).with_columns(controls=source.key(source.spec.count))
    else:
        rows = rows.with_columns(controls=pl.lit(1, pl.Int64))
    return rows.filter(pl.col("controls") > 0).select(*raw_columns, "controls")


def _quantile(measurements: NDArray[np.float64], cumulative_subjects: NDArray[np.int64], p: Fraction) -> float:
    """Return the quantile at probability `p` of n subjects' measurements, by type 2 of Hyndman and Fan (1996).

    That is the value of rank ⌈n·p⌉, averaged with the next if n·p is whole. `measurements` are sorted, and
    `cumulative_subjects` has the number of subjects up to and including each.
    """
    rank = p * int(cumulative_subjects[-1])
    low, high = measurements[np.searchsorted(cumulative_subjects, [ceil(rank), floor(rank) + 1])]
    # In decimals, the mean of 0.1 and 0.2 is the 0.15 that a case's row may hold.
    return float((Decimal(str(low)) + Decimal(str(high))) / 2)


def _refuse_ties(points: Sequence[float], measurements: NDArray[np.float64], where: str, setting: str) -> None:
    """Raise if tied measurements leave a level with no controls. Merging levels would pass thirds off as quartiles.

    `points` are the cut points, and `measurements` are the controls', sorted. `where` starts the message, which points
    to the config's `setting`.
    """
    measurements_per_level = np.diff(np.searchsorted(measurements, points), prepend=0)
    if measurements_per_level.all():
        return
    usable_points = [point for point, count in zip(points, measurements_per_level, strict=True) if count]
    example = ""
    if usable_points:
        example = f", such as {{at: [{', '.join(_write_points(usable_points, _ALL_FIGURES))}]}}"
    quantiles = ", ".join(_write_points(points, _QUANTILE_FIGURES))
    raise InputError(
        f"{where}: the controls' quantiles are {quantiles}, and tied values leave a level with no controls. "
        f"In {setting}.cut, ask for fewer quantiles or state the points{example}."
    )


def _write_points(points: Sequence[float], figures: int) -> list[str]:
    """Return each cut point as text, rounded to this many significant figures.

    More figures are used where that is needed to keep a point's whole part, or to tell two points apart.
    """
    written = []
    for point in points:
        whole_digits = len(f"{abs(point):.0f}")
        # Adding 0.0 turns −0.0 into 0.0.
        written.append(np.format_float_positional(point + 0.0, max(figures, whole_digits), fractional=False, trim="-"))
    if len(set(written)) < len(set(points)):
        return _write_points(points, figures + 1)
    return written


def _interval_labels(points: Sequence[str]) -> list[str]:
    """Return a label for each interval that these points make, such as "<18.5", "18.5 to <25" and "≥25"."""
    between = [f"{low} to <{high}" for low, high in pairwise(points)]
    return [f"<{points[0]}", *between, f"≥{points[-1]}"]
