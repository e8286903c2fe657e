"""The plot of p-value functions, which show how well each value of the main measure of effect fits the data."""

from fourfold.report import numbers
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.analysis.summary import Summary
from fourfold.report.plots import Plot, chart, figures
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, MUTED, Look


def plots(name: str, summary: Summary) -> list[Plot]:
    """Return a list of one plot with all of an analysis's p-value functions, or an empty list if it has none.

    A p-value function gives the p-value at each possible null value of the effect.
    """
    analysis = summary.analysis
    curves = [
        curve
        for curve in labels.curves_of(analysis, "p_values", summary.shown)
        if curve.points.height > 1 and curve.points["p_value"].is_finite().any()
    ]
    if not curves:
        return []
    results = [curve.result for curve in curves]
    first, measure = results[0], labels.effect_title(results)
    names = [(row.exposure, row.contrast.short_label, labels.method_label(row.method, results)) for row in results]
    subtitle, distinct_labels = labels.shared_and_distinct(names)
    key_labels = [f"{label}, {result.value_text}" for result, label in zip(results, distinct_labels, strict=True)]
    looks = [look | {"marker": ""} for look in _looks(results)]
    title = f"{measure}: p-value function"

    figure, axes = chart.new(title, subtitle, list(zip(key_labels, looks, strict=True)))
    null_value = labels.main_null_value(results)
    tested_values = [value for curve in curves for value in curve.points["null_value"]]
    sides = "Two-sided" if analysis.alternative == "two-sided" else f"One-sided ({analysis.alternative})"
    figures.set_numeric_axis(
        axes.xaxis, [*tested_values, null_value], measure, chart.LENGTH, log=first.estimand.scale == "ratio"
    )
    figures.set_numeric_axis(axes.yaxis, [0, 1], f"{sides} p-value", chart.HEIGHT, margin=0.02)
    if null_value is not None:
        axes.axvline(null_value, **GUIDE)
    axes.axhline(first.alpha, color=MUTED, linestyle=(0, (1, 2)), linewidth=0.9)
    for (_, points), look in zip(curves, looks, strict=True):
        figures.line(axes, figures.clipped(axes.xaxis, points["null_value"]), points["p_value"].to_numpy(), look)

    level, alpha = numbers.percent(first.level), numbers.setting(first.alpha)
    caption = figures.caption(
        ("The p-value for each possible value, were that the null value", True),
        (f"The {level} interval holds the values whose p-value is above the dotted line, {alpha}", True),
        (f"The dashed line is the null value, {numbers.setting(null_value)}", null_value is not None),
    )
    return [
        Plot(name, figures.to_svg(figure), caption, labels.alternative_text(title, subtitle, "; ".join(key_labels)))
    ]


def _looks(results: list[Estimate]) -> list[Look]:
    """Return a look for each result: its variant's usual one, unless two results have the same variant."""
    if len({result.estimand.variant for result in results}) == len(results):
        return [labels.look_of(result.method) for result in results]
    return [figures.series(index) for index in range(len(results))]
