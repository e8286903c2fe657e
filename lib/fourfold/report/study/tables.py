"""A study's results in full: a table for each estimand, with a row for each scenario and method."""

import math
from dataclasses import dataclass

import polars as pl

from fourfold.report import numbers
from fourfold.report.study import labels
from fourfold.report.study.content import Study
from fourfold.report.study.measures import OVERALL_RATES, without_rounding_error

MOST_ROWS = 300


@dataclass(frozen=True)
class MeasureRow:
    """One method in one scenario, as the page sets it."""

    scenario: list[str]
    """The value of each parameter."""
    method: str
    cells: list[str]
    """The value of each measure, with its Monte Carlo standard error."""
    replicates: str
    """The number of simulated tables, or "exact"."""


@dataclass(frozen=True)
class MeasureTable:
    """All the measures of one estimand's methods."""

    title: str
    parameter_headings: list[str]
    measures: list[str]
    """The name of the measure in each of a row's cells."""
    rows: list[MeasureRow]
    """The first rows, as many as the page has room for."""
    total_rows: int


def measure_tables(study: Study) -> list[MeasureTable]:
    """Return a table of all the measures for each of the study's estimands."""
    return [_measure_table(study, results) for results in without_rounding_error(study).partition_by("estimand")]


def _measure_table(study: Study, results: pl.DataFrame) -> MeasureTable:
    """Return the table for the results of one estimand.

    It has the first `MOST_ROWS` pairs of a scenario and a method, in the order of the scenarios' parameters.
    """
    methods = [method for method in study.methods if method.estimand.name == results["estimand"][0]]
    method_labels = {method.name: labels.method_label(study, method) for method in methods}
    results = results.with_columns(pl.col("value", "mcse").fill_null(math.nan))
    measures = _shown_measures(results)
    # Each row of this frame holds lists: its measures' names, their values and their errors.
    by_scenario_and_method = results.group_by(*study.parameters, "method", maintain_order=True).agg(
        "measure", "value", "mcse", pl.col("replicates").max()
    )
    rows = []
    for row in by_scenario_and_method.sort(study.parameters, maintain_order=True).head(MOST_ROWS).iter_rows(named=True):
        texts = map(numbers.with_error, row["value"], row["mcse"])
        text_of_measure = dict(zip(row["measure"], texts, strict=True))
        rows.append(
            MeasureRow(
                scenario=[numbers.setting(row[name]) for name in study.parameters],
                method=method_labels[row["method"]],
                cells=[text_of_measure.get(measure, "") for measure in measures],
                replicates="exact" if row["replicates"] is None else numbers.count(row["replicates"]),
            )
        )
    headings = [labels.heading(study, name) for name in study.parameters]
    return MeasureTable(methods[0].estimand.text.title, headings, measures, rows, by_scenario_and_method.height)


def _shown_measures(results: pl.DataFrame) -> list[str]:
    """Return the measures that get a column, with the rates over all tables first.

    The rates among the answered tables are left out if every table has an answer, since they would repeat those.
    """
    defined = results.filter(pl.col("value").is_not_nan())
    measures = defined["measure"].unique(maintain_order=True).to_list()
    overall_rates = [measure for measure in OVERALL_RATES if measure in measures]
    others = [measure for measure in measures if measure not in OVERALL_RATES]
    some_unanswered = defined.filter(pl.col("measure").is_in(["undefined", "undefined_test"]))["value"].sum() > 0
    if not some_unanswered:
        others = [measure for measure in others if measure not in OVERALL_RATES.values()]
    return overall_rates + others
