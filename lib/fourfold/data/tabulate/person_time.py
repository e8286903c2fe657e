"""Read times at risk, add them up beside their events, and set a standard population beside the strata."""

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
from fourfold.data.tabulate.axes import Positions, check_size
from fourfold.errors import SettingError


def times(source: Source, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Return the rows with a column converted to times at risk. Raise at a value that is not a number, 0 or more.

    A time other than 0 must also lie between `LEAST_TIME` and `MOST_TIME`. A missing time becomes null. A time that
    equals one of the config's general `missing` codes is kept, with a warning.
    """
    key, number = source.key(column), pl.col("number")
    rows = values.trimmed(source, rows, column)
    rows = numerals.as_numbers(source, rows, column, numerals.mark_of_measurements(source, [rows], column))
    is_valid = ((number == 0) | number.is_between(LEAST_TIME, MOST_TIME)).fill_null(False)
    invalid = rows.filter(pl.col(key).is_not_null() & ~is_valid)
    if invalid.height:
        complaint = f"is not a time at risk. Give a number, 0 or more, or list it under missing.{column}."
        raise source.error(invalid, column, complaint)
    codes_of_other_columns = source.spec.missing if isinstance(source.spec.missing, list) else []
    coded = rows.filter(pl.col(key).is_in([fold(code) for code in codes_of_other_columns]))
    if coded.height:
        doubt = f"is taken as a time. If it means unknown here as in other columns, list it under missing.{column}."
        source.warn("Possible missing time", source.about(coded, column, doubt))
    # Adding 0.0 turns a negative zero into zero.
    return rows.with_columns((number + 0.0).alias(key)).drop("number")


def refuse_events_in_no_time(source: Source, rows: pl.DataFrame, events: pl.Expr, time_column: str) -> None:
    """Raise at a row that has an event, but a time at risk of 0."""
    key = source.key(time_column)
    impossible = rows.filter(events > 0, pl.col(key) == 0)
    if impossible.height:
        complaint = "is no time at risk, but the row has an event. Correct the time, or leave the row out with where."
        raise source.error(impossible.with_columns(pl.lit("0").alias(key)), time_column, complaint)


def events_per_row(source: Source) -> pl.Expr:
    """Return an expression for the events in one row of the file, once its outcome or its count is converted."""
    spec = source.spec
    if spec.outcome:
        # The event is coded as 0, and its absence as 1.
        return 1 - pl.col(source.key(spec.outcome.column))
    return pl.col(source.key(str(spec.events)))


def summed(
    shape: tuple[int, ...], index: Sequence[Positions], events: NDArray[np.int64], time: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the total events and time in each cell, as an array of shape `(*shape, 2)`.

    `index` has an array for each axis of `shape`, with each row's position along that axis.
    """
    check_size(2 * prod(shape))
    cell = np.ravel_multi_index(tuple(index), shape)
    # Times are added from the shortest up, so that the order of the file's rows cannot change a sum's rounding.
    order = np.lexsort((time, cell))
    cells, starts = np.unique(cell[order], return_index=True)
    sums = np.zeros((prod(shape), 2))
    sums[cells] = np.add.reduceat(np.column_stack([events, time])[order], starts)
    return sums.reshape(*shape, 2)


def with_standards(spec: DataSpec, tables: Tables) -> Tables:
    """Return the tables with the config's standard population and standard rates, in the order of their strata.

    Raise `SettingError` if either lacks a stratum, or if the population names one that the data do not have.
    """
    if not (spec.standard or spec.standard_rates):
        return tables
    strata = tables.stratum_labels
    sizes = _by_stratum(spec.standard, strata, "standard")
    rates = _by_stratum(spec.standard_rates, strata, "standard_rates")
    # Rates for other strata do no harm, but a standard population that lost one would be another population.
    absent = [label for label in spec.standard if label not in strata] if isinstance(spec.standard, dict) else []
    if absent:
        message = f"The data have no stratum {quoted(absent)}, so its rate is unknown. They have {quoted(strata)}."
        raise SettingError(f"{message} Correct the name, or merge the strata.", "standard", absent[0])
    return replace(tables, standard=sizes, standard_rates=rates)


def _by_stratum(given: Mapping[str, float] | Sequence[float], strata: Sequence[str], setting: str) -> tuple[float, ...]:
    """Return a setting's value for each of the strata, whether it gives them in order or by their labels.

    An empty setting gives an empty tuple. Raise if labels are given and a stratum is not among them.
    """
    if not given or not isinstance(given, Mapping):
        return tuple(map(float, given))
    lacking = [label for label in strata if label not in given]
    if lacking:
        raise SettingError(f"There is no value for the stratum {quoted(lacking)}. Give one for each stratum.", setting)
    return tuple(given[label] for label in strata)
