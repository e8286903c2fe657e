"""The true coverage of a poorly calibrated interval around the fitted point, beside that of a method that holds."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from fourfold.core import registry
from fourfold.report import numbers, terms
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.analysis.summary import Summary
from fourfold.report.plots import Plot, chart, figures
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, Look

_DOTS = {"linestyle": "", "marker": "o", "markersize": 1.6, "markeredgewidth": 0, "alpha": 0.45}


def around_the_fit(prefix: str, summary: Summary) -> list[Plot]:
    """Return a plot of true coverage for each poorly calibrated result that has it at points near its fitted model.

    Numbers needed to treat get none. The plots' names start with `prefix`.
    """
    curves = labels.curves_of(summary.analysis, "coverage", summary.shown)
    # A number needed to treat passes through ∞, and has the coverage of its risk difference.
    plotted = [curve for curve in curves if curve.result.estimand.scale != "reciprocal"]
    return [_plot(f"{prefix}-fitted-{number}", *curve) for number, curve in enumerate(plotted, 1)]


def _plot(name: str, flagged: Estimate, points: pl.DataFrame) -> Plot:
    """Return the plot for one flagged result. The `points` are its own method's, and then any other method's."""
    points = points.with_columns(pl.col("coverage") * 100)
    points_by_method = points.partition_by("by")
    method_titles = [flagged.method.title]
    method_titles += [registry.method(of_other["by"][0]).text.title for of_other in points_by_method[1:]]
    key = [(method_title, figures.series(index, marker="")) for index, method_title in enumerate(method_titles)]
    title = f"True coverage of the {numbers.percent(flagged.level)} interval near the fitted point"
    nominal = 100 * flagged.level

    figure, axes = chart.new(title, flagged.comparison.label, key)
    log = flagged.estimand.scale == "ratio"
    figures.set_numeric_axis(axes.xaxis, points["truth"], f"True {terms.noun(flagged.method)}", chart.LENGTH, log=log)
    figures.set_numeric_axis(axes.yaxis, [*points["coverage"], nominal], "Coverage (%)", chart.HEIGHT, margin=0.08)
    axes.axhline(nominal, **GUIDE)
    ranges = []
    for of_method, (label, look) in zip(points_by_method, key, strict=True):
        _draw(axes, of_method, look)
        least, most = np.array([of_method["coverage"].min(), of_method["coverage"].max()]) / 100
        ranges.append(f"{label}: {numbers.rate(least)} to {numbers.rate(most)}")

    replicates = points["replicates"]
    caption = figures.caption(
        ("The large point is at the fitted probabilities", True),
        ("The line moves them one standard error each way, and the dots are other probabilities as near", True),
        ("A table with no interval counts as not covered", True),
        (f"From {numbers.count(replicates.to_numpy().max())} simulated tables", replicates.sum()),
    )
    return Plot(name, figures.to_svg(figure), caption, labels.alternative_text(title, "; ".join(ranges)))


def _draw(axes: Axes, points: pl.DataFrame, look: Look) -> None:
    """Plot one method's coverage against the true value, for expected counts at and near the fitted ones.

    `points` has a row for each set of expected counts, with its `truth` and `coverage`. Some lie on the straight path
    through the fit along which the truth changes fastest. Their `on_line` is the signed distance from the fit, and they
    are joined as a curve, with a large marker at the fit. The rest have NaN there, and are drawn as dots. `look` has
    Matplotlib's properties for the method, such as its colour.
    """
    around = points.filter(pl.col("on_line").is_nan())
    along = points.filter(pl.col("on_line").is_not_nan())
    fitted = along.filter(pl.col("on_line").abs() < 1e-9)
    figures.line(axes, around["truth"].to_numpy(), around["coverage"].to_numpy(), look, **_DOTS)
    figures.line(axes, along["truth"].to_numpy(), along["coverage"].to_numpy(), look)
    figures.line(axes, fitted["truth"].to_numpy(), fitted["coverage"].to_numpy(), look, marker="o", markersize=5)
