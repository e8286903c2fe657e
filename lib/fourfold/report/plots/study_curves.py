"""A study's curves: how often each method's interval covers the truth, or its test rejects, along one parameter."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from fourfold.report import numbers
from fourfold.report.plots import Plot, figures
from fourfold.report.plots.figures import GUIDE, LINE_HEIGHT, MOST_ROWS, WIDTH, Key, Look
from fourfold.report.plots.study_rates import Rates, Z, rate_range

_MOST_STEPS, _MOST_POINTS, _MOST_MARKERS, _HEIGHT, _PAGE_HEIGHT = 4, 300, 25, 105, 400


def curves(name: str, rates: Rates) -> Plot:
    """Numbers run along the x axis. Scenarios that have only names are listed down the page."""
    grid = rates.grid
    every = grid.values(grid.x)
    listed = isinstance(every[0], str)
    values = every[:MOST_ROWS] if listed else every[:: math.ceil(len(every) / _MOST_POINTS)]
    height = len(values) * max(12, min(5 * len(rates.methods) + 4, 30), 20 * any(len(str(x)) > 24 for x in values))
    most = 2 * max(1, _PAGE_HEIGHT // (height + 40)) if listed else 12
    panels, count = grid.panels(grid.facets, most, rates.study.level)
    limits, key = rate_range(pl.concat(panels)), rates.key
    looks = {method.name: look for method, (_, look) in zip(rates.methods, key, strict=True)}
    title, along = rates.heading(grid.x), rates.phrase(grid.x)
    tall = _fitting_title(max(height, 30), title) if listed else _HEIGHT

    def draw(axes: Axes, panel: pl.DataFrame, length: float) -> None:
        if listed:
            figures.numeric(axes.xaxis, limits, rates.measure.axis_title, length - 120)
            figures.categorical(axes.yaxis, values, title, tall)
            axes.invert_yaxis()
            _draw_list(axes, panel.filter(pl.col(grid.x).is_in(values)), grid.x, values, looks, tall)
        else:
            figures.numeric(axes.yaxis, limits, rates.measure.axis_title, tall)
            _draw_curves(axes, panel, grid.x, _parameter_axis(axes, values, title, length), looks)
        figures.grid_lines(axes)

    key = [(label, look | {"linestyle": ""}) for label, look in key] if listed else key
    small = not listed and len(panels) not in (1, 2, 4)
    names = [rates.describe(panel, grid.facets, as_heading=True) for panel in panels]
    wide, narrow = _wide_and_narrow((rates.title, "", key), panels, names, draw, tall, small=small)
    caption = figures.caption(
        (f"The dashed black line is {rates.nominal}", True),
        (f"{'Bars' if listed else 'Bands'} span ±{Z} Monte Carlo standard errors", (grid.results["mcse"] > 0).any()),
        *rates.notes(len(panels), count),
        (
            f"It shows {len(values)} of {numbers.count(len(every))} values of {along}",
            len(values) < len(every),
        ),
    )
    return Plot(name, wide, caption, f"{rates.title}, against {along}. {rates.extremes}", narrow)


def _parameter_axis(axes: Axes, values: list[Any], title: str, length: float) -> dict[Any, float]:
    """Set up the x axis, and return each value's place on it. A few are spaced evenly, and more get a true scale."""
    first, last = values[0], values[-1]
    if len(values) <= _MOST_STEPS or not math.isfinite(last):
        figures.categorical(axes.xaxis, values, title, length)
        return {value: index for index, value in enumerate(values)}
    figures.numeric(
        axes.xaxis, values, title, length, log=first > 0 and last >= 20 * first and np.median(values) < last / 4
    )
    return {value: value for value in values}


def _draw_curves(axes: Axes, panel: pl.DataFrame, x: str, places: dict[Any, float], looks: dict[str, Look]) -> None:
    nominal = dict(panel.select(x, "nominal").iter_rows())
    values = [value for value in places if value in nominal]
    xs = [places[value] for value in values]
    if len(set(nominal.values())) > 1:
        figures.line(axes, xs, [nominal[value] for value in values], GUIDE)
    else:
        axes.axhline(panel["nominal"][0], **GUIDE)
    for index, (method, look) in enumerate(looks.items() if values else ()):
        found = {at: rest for at, *rest in panel.filter(method=method).select(x, "value", "mcse").iter_rows()}
        # A scenario that only other methods answer is a gap in the line.
        rate, error = np.array([found.get(value, (math.nan, math.nan)) for value in values], dtype=float).T
        if np.any(error > 0):
            figures.band(axes, xs, np.maximum(rate - Z * error, 0), np.minimum(rate + Z * error, 100), look)
        # A long curve gets a few markers, out of step with the others'. A point with no neighbour needs its own.
        stride, known = 1 if len(xs) <= _MOST_MARKERS else len(xs) // 5, np.pad(~np.isnan(rate), 1)
        marked = (np.arange(len(xs)) % stride == index * stride // len(looks)) | ~(known[:-2] | known[2:])
        figures.line(axes, xs, rate, look, markersize=4, markevery=marked.tolist())


def _draw_list(
    axes: Axes, panel: pl.DataFrame, x: str, names: list[str], looks: dict[str, Look], height: float
) -> None:
    apart = min(0.75 / len(looks), 5 * len(names) / height)
    for nominal in panel["nominal"].unique().sort():
        axes.axvline(nominal, **GUIDE)
    for index, (method, look) in enumerate(looks.items()):
        rows = panel.filter(method=method)
        ys = [names.index(name) + (index - (len(looks) - 1) / 2) * apart for name in rows[x]]
        rate, error = rows["value"].to_numpy(), Z * rows["mcse"].to_numpy()
        if error.any():
            axes.hlines(ys, np.maximum(rate - error, 0), np.minimum(rate + error, 100), color=look["color"])
        figures.line(axes, rate, ys, look, linestyle="", markersize=4)


def _fitting_title(height: float, title: str) -> float:
    """The length of a y axis, stretched where its title would have to break within a word."""
    return max(height, min(figures.text_width(title), 140))


def _wide_and_narrow(
    heading: tuple[str, str, Key],
    panels: list[pl.DataFrame],
    titles: list[str],
    draw: Callable[[Axes, pl.DataFrame, float], None],
    height: float,
    *,
    small: bool = False,
) -> tuple[bytes, bytes]:
    """The panels as SVG for a page and, if there are several, for a phone. `draw` is told the x axis's length."""

    def svg(width: float, columns: int) -> bytes:
        rows, length = math.ceil(len(panels) / columns), (width - 45) / columns - 8
        names = [figures.wrap_settings(title, length) for title in titles]
        above = 10 + LINE_HEIGHT * max(len(name.splitlines()) for name in names)
        below = 32 * (rows if columns == 1 else 1 + (len(panels) % columns > 0))
        figure = figures.new(*heading, width=width, height=rows * (above + height) + below)
        for index, (panel, name) in enumerate(zip(panels, names, strict=True)):
            axes = figure.add_subplot(rows, columns, index + 1, title=name)
            axes.patch.set_visible(False)
            draw(axes, panel, length)
            # Panels have the same scales, so only the outer ones are labelled.
            if columns > 1 and index + columns < len(panels):
                axes.xaxis.set(ticks=[], visible=False)
            if index % columns:
                axes.yaxis.set(ticks=[], visible=False)
        return figures.to_svg(figure)

    if len(panels) == 1:
        return svg(WIDTH, 1), b""
    return svg(2 * WIDTH, 2 + small), svg(WIDTH, 1 + small)
