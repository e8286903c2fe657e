"""Select and sum up the rows of a study's results, each of which is one measure of one method in one scenario."""

import polars as pl

from fourfold.report import numbers
from fourfold.report.applied import Applied
from fourfold.report.study.content import Study

OVERALL_RATES = {"coverage_overall": "coverage", "rejection_rate_overall": "rejection_rate"}
"""The rates over all tables, each with the same rate among only the tables that get an answer."""
_SHOWN_IN_PER_CENT = (*OVERALL_RATES, "undefined")
_SIGNED_MEASURES = ("mean", "bias", "log_bias")
_ROUNDING = 1e-10
"""A bias below this share of the estimates' size is rounding, or comes from the tables that an exact sum leaves out."""
_NEGLIGIBLE_SHARE = 0.005
"""A share of unanswered tables below this is not mentioned."""


def without_rounding_error(study: Study) -> pl.DataFrame:
    """Return the study's results, with 0 for a mean or a bias that is 0 but for rounding.

    That means smaller than `_ROUNDING` times the estimates' mean or standard deviation, whichever is larger in size.
    """
    measure = pl.col("measure")
    value = pl.col("value")
    estimates_size = pl.when(measure.is_in(["mean", "empirical_se"]) & value.is_finite()).then(value.abs())
    noise = _ROUNDING * estimates_size.max().over(*study.parameters, "estimand", "method")
    is_noise = measure.is_in(_SIGNED_MEASURES) & (value.abs() < noise)
    return study.results.with_columns(value=pl.when(is_noise).then(0.0).otherwise(value))


def of_method(rows: pl.DataFrame, method: Applied) -> pl.DataFrame:
    """Return the rows that belong to one method."""
    return rows.filter(estimand=method.estimand.name, method=method.name)


def scenario_count(study: Study, rows: pl.DataFrame) -> int:
    """Return the number of scenarios among the rows. A scenario with several contrasts counts once."""
    parameters = [name for name in study.parameters if name != "contrast"]
    # The constant column makes the count 1 where there is no parameter.
    return rows.select(pl.lit(0), *parameters).n_unique()


def has_monte_carlo_error(rows: pl.DataFrame) -> bool:
    """Return whether any of the rows has a Monte Carlo standard error above 0."""
    return (rows["mcse"].fill_nan(0) > 0).any()


def unanswered_share(rows: pl.DataFrame, *, interval: bool) -> float:
    """Return the greatest proportion of tables for which a method gives no answer, over these rows of results.

    The answer is an interval if `interval` is true, and otherwise a p-value. Methods that never give that kind of
    answer are ignored. A proportion below `_NEGLIGIBLE_SHARE` is returned as 0.
    """
    measure = pl.col("measure")
    if interval:
        method_gives_answer = (measure == "coverage").any().over("estimand", "method")
        counts_failures = measure == "undefined"
    else:
        method_gives_answer = (measure == "rejection_rate").any().over("estimand", "method")
        # A method with an interval and a test counts missing p-values in `undefined_test`. A bare test counts them
        # in `undefined`.
        method_gives_both = (measure == "undefined_test").any().over("estimand", "method")
        counts_failures = (measure == "undefined_test") | ((measure == "undefined") & ~method_gives_both)
    share = max(rows.filter(counts_failures & method_gives_answer)["value"], default=0)
    return share if share >= _NEGLIGIBLE_SHARE else 0


def rate_text(rate: float, mcse: float) -> str:
    """Return a rate in per cent, with its Monte Carlo standard error if it has one: "94.8% ± 0.2"."""
    return numbers.rate(rate) + numbers.plus_or_minus(mcse)


def range_text(rows: pl.DataFrame, measure: str) -> str:
    """Return the least and the greatest value of one measure among the rows, or "" if they do not have it.

    An example is "91.2% to 95.0%".
    """
    rows = rows.filter(measure=measure)
    if rows.is_empty():
        return ""

    def value_text(position: int | None) -> str:
        """Return one row's value with no-break spaces, so that a narrow cell breaks only between the two ends."""
        value, mcse = rows.select("value", "mcse").row(position or 0)
        text = rate_text(value, mcse) if measure in _SHOWN_IN_PER_CENT else numbers.number(value)
        return text.replace(" ", "\u00a0")

    return numbers.from_to(value_text(rows["value"].arg_min()), value_text(rows["value"].arg_max()))
