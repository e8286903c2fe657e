"""A method's mean and least coverage over a study's scenarios."""

import math
from typing import NamedTuple

import polars as pl

from fourfold.report.study.content import Study
from fourfold.report.study.labels import SETTINGS


class Rate(NamedTuple):
    value: float
    mcse: float


class Coverage(NamedTuple):
    mean: Rate
    """Each scenario counts equally."""
    least: Rate


def nominal_level(study: Study) -> pl.Expr:
    return pl.col("level").fill_null(study.level) if "level" in study.parameters else pl.lit(study.level)


def once_for_all_null_values(study: Study, results: pl.DataFrame) -> pl.DataFrame:
    """Of the rows of one measure of intervals, which are the same whatever value is tested."""
    if "null_value" not in study.parameters:
        return results
    others = [name for name in study.parameters if name not in ("null_value", "contrast")]
    return results.unique([*others, pl.col("^(contrast|estimand|method)$")], keep="first", maintain_order=True)


def by_level(study: Study, results: pl.DataFrame) -> dict[float, pl.DataFrame]:
    """The rows of coverage at each nominal level, since a mean over levels would say nothing. The study's is first."""
    rows = results.filter(pl.col("measure") == "coverage_overall", pl.col("value").is_not_nan())
    parts = once_for_all_null_values(study, rows).with_columns(level=nominal_level(study)).partition_by("level")
    return {part["level"][0]: part for part in sorted(parts, key=lambda part: abs(part["level"][0] - study.level))}


def summary(study: Study, rows: pl.DataFrame) -> Coverage:
    """Of one method's rows at one level."""
    # Rows from the same tables are not independent. Adding their errors gives an upper bound.
    errors: dict[tuple[object, ...], float] = {}
    drawn = [name for name in study.parameters if name not in SETTINGS]
    for *scenario, error in rows.filter(pl.col("mcse").fill_nan(0) > 0).select(*drawn, "mcse").iter_rows():
        errors[tuple(scenario)] = errors.get(tuple(scenario), 0) + error
    mean = Rate(math.fsum(rows["value"]) / len(rows), math.hypot(*errors.values()) / len(rows))
    return Coverage(mean, Rate(*rows.select("value", "mcse").row(rows["value"].arg_min() or 0)))
