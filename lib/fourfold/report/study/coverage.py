"""A method's mean and least coverage over a study's scenarios."""

import math
from typing import NamedTuple

import polars as pl

from fourfold.report.study.content import Study
from fourfold.report.study.labels import SETTINGS


class Rate(NamedTuple):
    """A share of tables, with its Monte Carlo standard error."""

    value: float
    mcse: float


class Coverage(NamedTuple):
    """One method's coverage over a study's scenarios."""

    mean: Rate
    """The mean, in which each scenario counts equally."""
    least: Rate


def nominal_level(study: Study) -> pl.Expr:
    """Return an expression for each row's nominal level: its scenario's, or else the study's."""
    if "level" in study.parameters:
        return pl.col("level").fill_null(study.level)
    return pl.lit(study.level)


def once_for_all_null_values(study: Study, rows: pl.DataFrame) -> pl.DataFrame:
    """Return only the first of the rows that differ in nothing but the null value.

    The rows must be of one measure of intervals, which is the same whatever value is tested.
    """
    if "null_value" not in study.parameters:
        return rows
    keys = [name for name in study.parameters if name not in ("null_value", "contrast")]
    keys += [name for name in ("contrast", "estimand", "method") if name in rows.columns]
    return rows.unique(keys, keep="first", maintain_order=True)


def by_level(study: Study, results: pl.DataFrame) -> dict[float, pl.DataFrame]:
    """Return the rows of coverage at each nominal level, with the nearest to the study's own level first.

    Levels are kept apart because a mean over them would say nothing.
    """
    rows = results.filter(pl.col("measure") == "coverage_overall", pl.col("value").is_not_nan())
    rows = once_for_all_null_values(study, rows).with_columns(level=nominal_level(study))
    parts = sorted(rows.partition_by("level"), key=lambda part: abs(part["level"][0] - study.level))
    return {part["level"][0]: part for part in parts}


def summary(study: Study, rows: pl.DataFrame) -> Coverage:
    """Return the mean and the least of one method's rows of coverage at one level.

    Each comes with its Monte Carlo standard error. That of the mean is an upper bound where several rows come from the
    same simulated tables.
    """
    # Rows from the same tables are not independent. Adding their errors gives an upper bound.
    sampling_parameters = [name for name in study.parameters if name not in SETTINGS]
    simulated = rows.filter(pl.col("mcse").fill_nan(0) > 0)
    error_by_scenario: dict[tuple[object, ...], float] = {}
    for *values, mcse in simulated.select(*sampling_parameters, "mcse").iter_rows():
        scenario = tuple(values)
        error_by_scenario[scenario] = error_by_scenario.get(scenario, 0) + mcse
    mean = Rate(math.fsum(rows["value"]) / len(rows), math.hypot(*error_by_scenario.values()) / len(rows))
    least = Rate(*rows.select("value", "mcse").row(rows["value"].arg_min() or 0))
    return Coverage(mean, least)
