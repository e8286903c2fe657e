"""All of a study's scenarios along one axis, for a grid of many parameters (Rücker and Schwarzer 2014)."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fourfold.report import numbers
from fourfold.report.plots import Plot, figures
from fourfold.report.plots.figures import GUIDE, MUTED, RULE, SMALL, WIDTH, Look
from fourfold.report.plots.study_rates import Rates, rate_range
from fourfold.report.study import labels as study_terms

_MOST_SCENARIOS, _MOST_LISTED, _MOST_DIVIDERS = 1000, 8, 24
_HEIGHT, _STAIR_HEIGHT = 190, 13
_APART = ("level", "contrast")
_CREDIT = "Rücker and Schwarzer 2014, BMC Medical Research Methodology 14, 129"


def nested_loop(name: str, rates: Rates, fewest: int) -> list[Plot]:
    """None unless at least `fewest` parameters vary, and the scenarios are few enough to be told apart."""
    grid, sizes = rates.grid, study_terms.sizes(rates.study)
    values = {factor: grid.values(factor) for factor in (grid.x, *grid.facets)}
    # The outer loops get the most emphasis, and a loop with few values is the easiest to follow there.
    factors = sorted(values, key=lambda factor: (factor not in _APART, factor not in sizes, len(values[factor])))
    scenarios = grid.results.select(factors).unique()
    if sum(factor not in _APART for factor in factors) < fewest or len(scenarios) > _MOST_SCENARIOS:
        return []
    ranks = {row: [values[f].index(value) for f, value in zip(factors, row, strict=True)] for row in scenarios.rows()}
    places = {row: place for place, row in enumerate(sorted(ranks, key=ranks.__getitem__))}
    stairs = np.array([ranks[row] for row in places]).T

    def along(rows: pl.DataFrame, column: str) -> ArrayLike:
        found = np.full(len(places), np.nan)
        found[[places[row] for row in rows.select(factors).rows()]] = rows[column]
        return found

    def svg(width: float) -> bytes:
        # Dashes cannot be followed over short steps, so markers tell the methods apart in grey.
        key = [(label, look | {"linestyle": "-", "linewidth": 1, "markersize": 3.5}) for label, look in rates.key]
        titles = [figures.wrap(f"{rates.heading(f)}: {_listed(values[f])}", width - 60, 2, SMALL) for f in factors]
        heights = [_STAIR_HEIGHT + 10 + 10 * len(title.splitlines()) for title in titles]
        figure = figures.new(rates.title, "", key, width=width, height=_HEIGHT + sum(heights) + 30)
        axes, below = figure.subplots(2, height_ratios=[_HEIGHT, sum(heights)])
        figures.numeric(axes.yaxis, rate_range(grid.results, 0), rates.measure.axis_title, _HEIGHT)
        for each in (axes, below):
            each.set(xlim=(0, len(places)), xticks=[])
            each.patch.set_visible(False)
        figures.grid_lines(axes)
        if len(starts := np.flatnonzero(np.diff(stairs[0])) + 1) <= _MOST_DIVIDERS:
            axes.vlines(starts, *axes.get_ylim(), color=RULE, linewidth=1, zorder=0)
        _steps(axes, along(grid.results, "nominal"), GUIDE | {"zorder": 3})
        stride = max(1, round(len(places) * 28 / width))
        for index, (method, (_, look)) in enumerate(zip(rates.methods, key, strict=True)):
            rate = along(grid.results.filter(method=method.name), "value")
            _steps(axes, rate, look | {"marker": ""})
            marked = slice(index * stride // len(key), None, stride)
            figures.line(axes, np.arange(len(places))[marked] + 0.5, np.asarray(rate)[marked], look, linestyle="")

        below.set(ylim=(sum(heights), 0), yticks=[], frame_on=False)
        below.set_xlabel(f"{numbers.count(len(places))} scenarios, in nested order")
        for stair, title, floor in zip(stairs, titles, np.cumsum(heights), strict=True):
            below.text(0, floor - _STAIR_HEIGHT - 3, title, size=SMALL, va="bottom", in_layout=False)
            _steps(below, floor - _STAIR_HEIGHT * stair / max(1, stair.max()), {"color": MUTED, "linewidth": 0.8})
        return figures.to_svg(figure)

    caption = figures.caption(
        (f"A nested-loop plot ({_CREDIT}). Each step is a scenario", True),
        ("The grey steps below give its parameters, each rising through the values listed", True),
        (f"The dashed black line is {rates.nominal}", True),
        rates.error_note(),
        *rates.notes(),
    )
    return [Plot(name, svg(2 * WIDTH), caption, f"Nested-loop plot. {rates.title}. {rates.extremes}", svg(WIDTH))]


def _listed(values: list[Any]) -> str:
    texts = ["none" if value in (None, "") else numbers.setting(value) for value in values]
    shown = texts if len(texts) <= _MOST_LISTED else [*texts[:3], "…", texts[-1]]
    return ("; " if any("," in text or " " in text for text in shown) else ", ").join(shown)


def _steps(axes: Axes, values: ArrayLike, look: Look) -> None:
    """The first value runs from 0 to 1, and so on. A NaN is a gap."""
    ys = np.repeat(values, 2)
    figures.line(axes, (np.arange(len(ys)) + 1) // 2, ys, look, solid_joinstyle="miter")
