"""The plot of a corrected estimate over a range of error rates."""

import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl
from matplotlib.axes import Axes

from fourfold.report import numbers
from fourfold.report.analysis.summary import Summary
from fourfold.report.plots import Plot, chart, figures
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, Look, is_finite
from fourfold.report.plots.result_labels import Curve


def plots(name: str, summary: Summary) -> list[Plot]:
    """Return a list of one plot of the corrected estimates, as the error rates run from 0 to twice those stated.

    The error rates are those of misclassification. The list is empty if no estimate changes over that range.
    """
    # Rates of 0 have no multiples to show.
    curves = [
        curve
        for curve in labels.curves_of(summary.analysis, "error_rates", summary.shown)
        if curve.points["estimate"].drop_nans().n_unique() > 1
    ]
    if not curves:
        return []
    results = [curve.result for curve in curves]
    method = results[0].method
    measure, null_value, log = labels.measure_title(method), method.null_value, method.estimand.scale == "ratio"
    title = f"{measure}, corrected over a range of error rates"
    names = [(result.exposure, result.contrast.short_label, method.title) for result in results]
    subtitle, distinct_labels = labels.shared_and_distinct(names)
    if len(curves) == 1:
        looks = [labels.look_of(method, linestyle="-")]
    else:
        looks = [figures.series(index) for index in range(len(curves))]
    key_labels = [f"{label}, {row.value_text} as stated" for row, label in zip(results, distinct_labels, strict=True)]

    figure, axes = chart.new(title, subtitle, list(zip(key_labels, looks, strict=True)))
    figures.set_numeric_axis(
        axes.xaxis, [0, 2], "Error rates, as a multiple of those stated", chart.LENGTH, margin=0.02
    )
    heights = _values_near_estimates(pl.concat(curve.points for curve in curves), null_value, log=log)
    figures.set_numeric_axis(axes.yaxis, heights, measure, chart.HEIGHT, log=log)
    if null_value is not None:
        axes.axhline(null_value, **GUIDE)
    descriptions: list[str] = []
    for curve, label, look in zip(curves, distinct_labels, looks, strict=True):
        _draw(axes, curve, look, log=log)
        descriptions += _at_whole_multiples(curve, label)

    level = numbers.percent(summary.level)
    caption = figures.caption(
        ("All the stated rates are scaled together: 0 is no correction, and the marker at 1 is the reported one", True),
        (f"The band is the {level} interval, which takes the rates as known, and a distribution as its mean", True),
        (f"The dashed line is the null value, {numbers.setting(null_value)}", null_value is not None),
        ("The curve stops where no correction is possible", any(map(_stops_early, curves))),
    )
    description = labels.alternative_text(title, subtitle, "; ".join(descriptions))
    return [Plot(name, figures.to_svg(figure), caption, description)]


def _draw(axes: Axes, curve: Curve, look: Look, *, log: bool) -> None:
    """Draw one estimate's curve with its band of limits, and a marker at the stated rates."""
    result, points = curve
    figures.band(axes, points["multiple"], points["lower"], points["upper"], look)
    heights = [estimate if is_finite(estimate, log=log) else math.nan for estimate in points["estimate"]]
    figures.line(axes, points["multiple"].to_numpy(), heights, look, marker="")
    if is_finite(result.estimate, log=log):
        figures.line(axes, [1], [result.estimate], look)


def _at_whole_multiples(curve: Curve, label: str) -> Iterator[str]:
    """Yield a curve's estimate and limits in words, with no errors, with those stated, and with twice those."""
    for point in curve.points.filter(pl.col("multiple").is_in([0.0, 1.0, 2.0])).iter_rows(named=True):
        result = replace(curve.result, estimate=point["estimate"], lower=point["lower"], upper=point["upper"])
        yield f"{label}, at {point['multiple']:g} times the stated rates: {result.value_text}"


def _stops_early(curve: Curve) -> bool:
    """Return whether a curve reaches error rates for which no correction is possible."""
    return bool(curve.points["multiple"][-1] < 2 or curve.points["estimate"].is_nan().any())


def _values_near_estimates(points: pl.DataFrame, null_value: float | None, *, log: bool) -> list[float | None]:
    """Return the values that set the vertical range.

    These are the null value, all the estimates, the uncorrected limits, and any other limit that lies beyond their
    range by less than its length. Limits explode as a corrected cell nears 0, so those further out are left out.
    """
    uncorrected = points.filter(multiple=0)
    essential = [null_value, *points["estimate"], *uncorrected["lower"], *uncorrected["upper"]]
    low, high = figures.span(essential, log=log, margin=1)
    return essential + [limit for limit in (*points["lower"], *points["upper"]) if low < limit < high]
