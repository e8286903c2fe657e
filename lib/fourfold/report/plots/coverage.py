"""The true coverage of a poorly calibrated interval around the fitted point, beside that of a method that holds."""

import numpy as np
import polars as pl

from fourfold.core import registry
from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.plots import Plot, figures
from fourfold.report.plots import main_estimates as main
from fourfold.report.plots.figures import GUIDE, line, numeric

_LENGTH, _HEIGHT = 260, 150


def around_the_fit(prefix: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    found = main.with_curves(analysis, "coverage", estimates)
    # A number needed to treat passes through ∞, and has the coverage of its risk difference.
    curves = [(row, frame) for row, frame in found if row.method.estimand.scale != "reciprocal"]
    return [_plot(f"{prefix}-fitted-{number}", *each) for number, each in enumerate(curves, 1)]


def _plot(name: str, flagged: Estimate, frame: pl.DataFrame) -> Plot:
    frame = frame.with_columns(pl.col("coverage") * 100)
    curves, level, noun = frame.partition_by("by"), 100 * flagged.level, terms.noun(flagged.method)
    titles = [flagged.method.title, *(registry.method(curve["by"][0]).text.title for curve in curves[1:])]
    key = [(title, figures.series(at, marker="")) for at, title in enumerate(titles)]
    title = f"True coverage of the {numbers.percent(flagged.level)} interval near the fitted point"
    figure = figures.new(title, flagged.comparison, key, height=_HEIGHT + 40)
    axes = figure.add_subplot()
    axes.grid(axis="y")
    numeric(axes.xaxis, frame["truth"], f"True {noun}", _LENGTH, log=flagged.method.estimand.scale == "ratio")
    numeric(axes.yaxis, [*frame["coverage"], level], "Coverage (%)", _HEIGHT, margin=0.08)
    axes.axhline(level, **GUIDE)
    texts = []
    for curve, (label, look) in zip(curves, key, strict=True):
        along, around = curve.filter(pl.col("on_line").is_not_nan()), curve.filter(pl.col("on_line").is_nan())
        dots = {"linestyle": "", "marker": "o", "markersize": 1.6, "markeredgewidth": 0, "alpha": 0.45}
        line(axes, around["truth"].to_numpy(), around["coverage"].to_numpy(), look, **dots)
        line(axes, along["truth"].to_numpy(), along["coverage"].to_numpy(), look)
        fitted = along.filter(pl.col("on_line").abs() < 1e-9)
        line(axes, fitted["truth"].to_numpy(), fitted["coverage"].to_numpy(), look, marker="o", markersize=5)
        ends = np.array([curve["coverage"].min(), curve["coverage"].max()]) / 100
        texts.append("{}: {} to {}".format(label, *map(numbers.rate, ends)))
    caption = figures.caption(
        ("The large point is at the fitted probabilities", True),
        ("The line moves them one standard error each way, and the dots are other probabilities as near", True),
        ("A table with no interval counts as not covered", True),
        (f"From {numbers.count(frame['replicates'].to_numpy().max())} simulated tables", frame["replicates"].sum()),
    )
    return Plot(name, figures.to_svg(figure), caption, ". ".join([title, "; ".join(texts)]))
