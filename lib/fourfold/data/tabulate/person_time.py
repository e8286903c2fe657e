"""Time at risk: read it, add it up beside its events, and set a standard population beside its strata."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data import DataSpec
from fourfold.core.tables import LEAST_TIME, MOST_TIME, Tables
from fourfold.data.recode import numerals, values
from fourfold.data.recode.labels import fold, quoted
from fourfold.data.recode.source import Source
from fourfold.data.tabulate.axes import check_size
from fourfold.errors import SettingError


def times(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Convert a column to times, 0 or more."""
    key, number = source.key(column), pl.col("number")
    rows = values.trimmed(source, rows, column)
    rows = numerals.as_numbers(source, rows, column, numerals.mark_of_measurements(source, [rows], column))
    valid = ((number == 0) | number.is_between(LEAST_TIME, MOST_TIME)).fill_null(False)
    if (wrong := rows.filter(pl.col(key).is_not_null() & ~valid)).height:
        complaint = f"is not a time at risk. Give a number, 0 or more, or list it under missing.{column}."
        raise source.error(wrong, column, complaint)
    codes = source.spec.missing if isinstance(source.spec.missing, list) else []
    if (coded := rows.filter(pl.col(key).is_in([fold(code) for code in codes]))).height:
        said = f"is taken as a time. If it means unknown here as in other columns, list it under missing.{column}."
        source.warn("Possible missing time", source.about(coded, column, said))
    return rows.with_columns((number + 0.0).alias(key)).drop("number")


def refuse_events_in_no_time(source: Source, rows: pl.DataFrame, events: pl.Expr, time: str) -> None:
    if (impossible := rows.filter(events > 0, pl.col(source.key(time)) == 0)).height:
        complaint = "is no time at risk, but the row has an event. Correct the time, or leave the row out with where."
        raise source.error(impossible.with_columns(pl.lit("0").alias(source.key(time))), time, complaint)


def events_per_row(source: Source) -> pl.Expr:
    """Once the outcome or the count of events has been converted."""
    spec = source.spec
    return 1 - pl.col(source.key(spec.outcome.column)) if spec.outcome else pl.col(source.key(str(spec.events)))


def added(
    shape: tuple[int, ...], index: Sequence[NDArray[np.intp]], events: NDArray[np.int64], time: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The events and the time at each index, in an array of shape `(*shape, 2)`."""
    check_size(2 * prod(shape))
    cell = np.ravel_multi_index(tuple(index), shape)
    # Times are added from the shortest up, so that the order of the file's rows cannot change a sum's rounding.
    order = np.lexsort((time, cell))
    cells, starts = np.unique(cell[order], return_index=True)
    sums = np.zeros((prod(shape), 2))
    sums[cells] = np.add.reduceat(np.column_stack([events, time])[order], starts)
    return sums.reshape(*shape, 2)


def with_standards(spec: DataSpec, tables: Tables) -> Tables:
    """With the config's standard population and standard rates, in the order of its strata."""
    sizes, rates = (_by_stratum(getattr(spec, key), tables, key) for key in ("standard", "standard_rates"))
    # Rates for other strata do no harm, but a standard population that lost one would be another population.
    if isinstance(spec.standard, dict) and (absent := [name for name in spec.standard if name not in tables.strata]):
        message = (
            f"The data have no stratum {quoted(absent)}, so its rate is unknown. They have {quoted(tables.strata)}."
        )
        raise SettingError(f"{message} Correct the name, or merge the strata.", "standard", absent[0])
    return replace(tables, standard=sizes, standard_rates=rates)


def _by_stratum(given: Mapping[str, float] | Sequence[float], tables: Tables, key: str) -> tuple[float, ...]:
    if not given or not isinstance(given, Mapping):
        return tuple(map(float, given))
    if lacking := [name for name in tables.strata if name not in given]:
        raise SettingError(f"There is no value for the stratum {quoted(lacking)}. Give one for each stratum.", key)
    return tuple(given[name] for name in tables.strata)
