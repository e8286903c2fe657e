"""Rates per a round number of units of time, as an epidemiologist reports them."""

from dataclasses import replace
from functools import cache
from typing import TypeVar

import polars as pl

from fourfold.core.estimand import Estimand
from fourfold.core.text import Text
from fourfold.report.analysis.content import Analysis
from fourfold.report.applied import Applied

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
_SCALED = ("estimate", "lower", "upper", "null_value", "truth")


def rescaled(analysis: Analysis) -> Analysis:
    """With every result that is per unit of time multiplied by `analysis.per`, and a title that says so."""
    if not analysis.design.timed:
        return analysis
    methods = (*analysis.methods, *analysis.methods_within)
    names = [method.estimand.name for method in methods if method.estimand.presentation.per_time]

    def scaled(frame: Frame) -> Frame:
        columns = frame.collect_schema().names()
        factor = pl.when(pl.col("estimand").is_in(names)).then(analysis.per).otherwise(1)
        return frame.with_columns(pl.col(name) * factor for name in _SCALED if name in columns)

    def applied(method: Applied) -> Applied:
        if not method.estimand.presentation.per_time:
            return method
        options = {name: own * analysis.per if name in _SCALED else own for name, own in method.options.items()}
        estimand = _titled(method.estimand, analysis.per_time)
        return replace(method, method=replace(method.method, estimand=estimand), options=options)

    return replace(
        analysis,
        methods=tuple(map(applied, analysis.methods)),
        methods_within=tuple(map(applied, analysis.methods_within)),
        estimates=scaled(analysis.estimates.lazy()),
        strata=None if analysis.strata is None else scaled(analysis.strata),
        advice=None if analysis.advice is None else scaled(analysis.advice),
        curves=[scaled(frame) for frame in analysis.curves],
    )


@cache
def _titled(estimand: Estimand, per: str) -> Estimand:
    text = estimand.text
    noun = f"{text.noun or text.title.lower()} {per}"
    return replace(estimand, text=Text(f"{text.title} {per}", assumptions=text.assumptions, noun=noun, of=text.of))
