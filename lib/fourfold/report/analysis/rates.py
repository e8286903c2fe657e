"""Rates per a round number of units of time, as an epidemiologist reports them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

import polars as pl

from fourfold.core.estimand import Estimand
from fourfold.core.text import Text
from fourfold.report.analysis.content import Analysis
from fourfold.report.applied import Applied

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
_IN_THE_ESTIMANDS_UNIT = ("estimate", "lower", "upper", "null_value", "truth")
"""The columns that hold values of the estimand."""


def rescaled(analysis: Analysis) -> Analysis:
    """Return a copy of the analysis with its rates per a round number of units of time, such as 1,000 person-years.

    Every estimate, limit, null value and true value that is per unit of time is multiplied by `rate_multiplier`, and
    its estimand's title gains the unit. An analysis with no such estimand is returned as it is.
    """
    methods = (*analysis.methods, *analysis.methods_within)
    estimands = [method.estimand.name for method in methods if method.estimand.presentation.per_time]
    if not estimands:
        return analysis
    multiplier = analysis.rate_multiplier
    return replace(
        analysis,
        methods=tuple(_rescaled_method(analysis, method) for method in analysis.methods),
        methods_within=tuple(_rescaled_method(analysis, method) for method in analysis.methods_within),
        estimates=_multiplied(analysis.estimates.lazy(), estimands, multiplier),
        strata=None if analysis.strata is None else _multiplied(analysis.strata, estimands, multiplier),
        advice=None if analysis.advice is None else _multiplied(analysis.advice, estimands, multiplier),
        curves=[_multiplied(points, estimands, multiplier) for points in analysis.curves],
    )


def _multiplied(frame: Frame, estimands: Sequence[str], multiplier: int) -> Frame:
    """Return a table of results in which the values of the estimands with these names are multiplied."""
    columns = frame.collect_schema().names()
    factor = pl.when(pl.col("estimand").is_in(estimands)).then(multiplier).otherwise(1)
    return frame.with_columns(pl.col(name) * factor for name in _IN_THE_ESTIMANDS_UNIT if name in columns)


def _rescaled_method(analysis: Analysis, method: Applied) -> Applied:
    """Return a method with its null value and its estimand's title in the report's unit, if it is per unit of time."""
    if not method.estimand.presentation.per_time:
        return method
    options = dict(method.options)
    if "null_value" in options:
        options["null_value"] *= analysis.rate_multiplier
    estimand = _with_unit_in_title(method.estimand, analysis.per_time)
    return replace(method, method=replace(method.method, estimand=estimand), options=options)


@cache
def _with_unit_in_title(estimand: Estimand, per_time: str) -> Estimand:
    """Return the estimand with words such as "per 1,000 person-years" after its title. Its methods share the copy."""
    text = estimand.text
    noun = f"{text.noun or text.title.lower()} {per_time}"
    return replace(
        estimand,
        text=Text(f"{text.title} {per_time}", assumptions=text.assumptions, noun=noun, after_noun=text.after_noun),
    )
