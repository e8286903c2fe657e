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

from fourfold.data.recode import values
from fourfold.data.recode.source import Source
from fourfold.errors import InputError

_FIGURES = 6
_ALL_FIGURES = 17

Measured = Callable[[Sequence[str]], Iterator[pl.DataFrame]]
"""Gives batches of some columns beside each row's `number`."""


class Intervals(NamedTuple):
    points: Sequence[float]
    labels: Sequence[str]
    starts: Sequence[str]
    """Each interval's lower bound, written as in its default label. The lowest interval has ""."""


def intervals(source: Source, name: str, measured: Measured) -> Intervals:
    """Those of a variable that is a cut."""
    variable = source.spec.variables[name]
    assert variable.cut
    points, figures = variable.cut.at, _ALL_FIGURES
    if variable.cut.quantiles:
        _, is_exposure, exposure = name.partition("\0")
        where, setting = (
            source.where([str(variable.column)]),
            f"exposures.{exposure}" if is_exposure else f"variables.{name}",
        )
        numbers, weights = _controls(source, name, measured)
        if not len(numbers):
            raise InputError(f"{where}: no control has a value to take quantiles of. Give {setting}.cut.at.")
        cumulative, figures = np.cumsum(weights, out=weights), _FIGURES
        points = [_quantile(numbers, cumulative, probability) for probability in variable.cut.probabilities]
        _refuse_ties(points, numbers, where, setting)
    written_points = _shown(points, figures)
    return Intervals(points, variable.levels or _intervals(written_points), starts=["", *written_points])


def _controls(source: Source, name: str, measured: Measured) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The measurements of those without the event, from low to high, and how many subjects each stands for.

    Where there is no outcome, or it is made from this variable, everybody stands for a control.
    """
    spec = source.spec
    outcome = spec.outcome if spec.outcome and not spec.rests_on(spec.outcome.column, name) else None
    columns = [column for column in (outcome and outcome.column, spec.count) if column]
    raw = {f"raw_{key}": key for key in source.keys(columns)}
    kinds = source.distinct_rows(columns).with_columns(**raw) if columns else pl.DataFrame({"rows": [1]})
    if outcome:
        kinds = values.events(source, kinds, outcome, "outcome")[0].filter(pl.col(source.key(outcome.column)) == 1)
    if spec.count:
        kinds = values.counts(source, kinds, spec.count)
    kinds = kinds.with_columns(weight=source.key(spec.count) if spec.count else pl.lit(1, pl.Int64))
    kinds = kinds.filter(pl.col("weight") > 0).select(*raw, "weight")
    parts = []
    for batch in measured(columns):
        rows = batch.select("number", **raw).drop_nulls("number")
        rows = rows.join(kinds, list(raw), nulls_equal=True) if raw else rows.join(kinds, how="cross")
        parts.append(rows.group_by("number").agg(pl.sum("weight")))
    controls = pl.concat(parts)
    numbers = controls["number"].to_numpy()
    order = np.argsort(numbers)
    return numbers[order], controls["weight"].to_numpy()[order]


def _quantile(measured: NDArray[np.float64], cumulative: NDArray[np.int64], probability: Fraction) -> float:
    """The value of rank ⌈np⌉, averaged with the next if np is whole: type 2 of Hyndman and Fan (1996)."""
    rank = probability * int(cumulative[-1])
    low, high = measured[np.searchsorted(cumulative, [ceil(rank), floor(rank) + 1])]
    # In decimals, the mean of 0.1 and 0.2 is the 0.15 that a case's row may hold.
    return float((Decimal(str(low)) + Decimal(str(high))) / 2)


def _refuse_ties(points: Sequence[float], measured: NDArray[np.float64], where: str, setting: str) -> None:
    """Merging levels in silence would pass thirds off as quartiles."""
    between = np.diff(np.searchsorted(measured, points), prepend=0)
    if not between.all():
        usable = [point for point, controls in zip(points, between, strict=True) if controls]
        example = f", such as {{at: [{', '.join(_shown(usable, _ALL_FIGURES))}]}}" if usable else ""
        raise InputError(
            f"{where}: the controls' quantiles are {', '.join(_shown(points, _FIGURES))}, and tied values leave a "
            f"level with no controls. In {setting}.cut, ask for fewer quantiles or state the points{example}."
        )


def _shown(points: Sequence[float], figures: int) -> list[str]:
    """The points to this many significant figures, or as many more as keep whole parts and tell them apart."""
    shown = [
        np.format_float_positional(point + 0.0, max(figures, len(f"{abs(point):.0f}")), fractional=False, trim="-")
        for point in points
    ]
    return shown if len(set(shown)) == len(set(points)) else _shown(points, figures + 1)


def _intervals(points: Sequence[str]) -> list[str]:
    return [f"<{points[0]}", *(f"{low} to <{high}" for low, high in pairwise(points)), f"≥{points[-1]}"]
