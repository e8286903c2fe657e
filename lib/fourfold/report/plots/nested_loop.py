"""All of a study's scenarios along one axis, for a grid of many parameters (Rücker and Schwarzer 2014)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from fourfold.report import numbers
from fourfold.report.plots import Plot, figures
from fourfold.report.plots.figures import GUIDE, MUTED, RULE, SMALL, WIDTH, Key, Look
from fourfold.report.plots.scenario_grid import KEPT_APART
from fourfold.report.plots.study_rates import Rates, rate_range
from fourfold.report.study import labels

_MOST_SCENARIOS = 1000
_MOST_LISTED = 8
"""The most values of a parameter that its title lists in full."""
_MOST_DIVIDERS = 24
"""The most vertical lines between the values of the outermost loop."""
_RATES_HEIGHT = 190
"""The height in points of the upper panel, which shows the rates."""
_STAIR_HEIGHT = 13
"""The height in points of the grey steps that show one parameter."""
_MARKER_SPACING = 28
"""The rough distance in points between one method's markers."""
_CREDIT = "Rücker and Schwarzer 2014, BMC Medical Research Methodology 14, 129"


def nested_loop(name: str, rates: Rates, fewest: int) -> list[Plot]:
    """Return a list of one nested-loop plot of the rates.

    Such a plot sets all the scenarios along the x axis, in the order of nested loops over their parameters. The list is
    empty if fewer than `fewest` parameters vary, not counting the level and the contrast, or if there are more than
    `_MOST_SCENARIOS` scenarios.
    """
    grid = rates.grid
    sizes = labels.size_parameters(rates.study)
    values = {factor: grid.values(factor) for factor in grid.factors}
    # The outer loops get the most emphasis, and a loop with few values is the easiest to follow there.
    factors = sorted(values, key=lambda factor: (factor not in KEPT_APART, factor not in sizes, len(values[factor])))
    scenarios = grid.results.select(factors).unique()
    if sum(factor not in KEPT_APART for factor in factors) < fewest or len(scenarios) > _MOST_SCENARIOS:
        return []

    ranks_of = {}
    for scenario in scenarios.rows():
        ranks_of[scenario] = [values[factor].index(value) for factor, value in zip(factors, scenario, strict=True)]
    nested_order = sorted(ranks_of, key=ranks_of.__getitem__)
    loops = _Loops(
        rates,
        values={factor: values[factor] for factor in factors},
        position_of={scenario: position for position, scenario in enumerate(nested_order)},
        ranks=np.array([ranks_of[scenario] for scenario in nested_order]).T,
    )
    sentences = [
        f"A nested-loop plot ({_CREDIT}). Each step is a scenario",
        "The grey steps below give its parameters, each rising through the values listed",
        f"The dashed black line is {rates.nominal_phrase}",
        *rates.error_notes(),
        *rates.caption_notes(),
    ]
    alternative_text = f"Nested-loop plot. {rates.title}. {rates.extremes}"
    return [Plot(name, loops.svg(2 * WIDTH), figures.paragraph(sentences), alternative_text, loops.svg(WIDTH))]


@dataclass(frozen=True)
class _Loops:
    """A study's scenarios in nested order, which can be drawn at any width."""

    rates: Rates
    values: dict[str, list[Any]]
    """Each factor's values in rising order, from the outermost loop to the innermost."""
    position_of: dict[tuple[Any, ...], int]
    """The place along the x axis of each scenario, which is given by its value of each factor."""
    ranks: NDArray[np.int64]
    """By factor and then by place along the x axis, the position of the scenario's value among the factor's."""

    def svg(self, width: float) -> bytes:
        """Return the plot as SVG: the methods' rates above, and a row of steps for each factor below.

        `width` is the whole figure's, in points.
        """
        # Dashes cannot be followed over short steps, so markers tell the methods apart in grey.
        key = [(label, look | {"linestyle": "-", "linewidth": 1, "markersize": 3.5}) for label, look in self.rates.key]
        titles = []
        for factor, values in self.values.items():
            title = f"{self.rates.heading(factor)}: {_list_of_values(values)}"
            titles.append(figures.wrap(title, width - 60, most_lines=2, size=SMALL))
        row_heights = [_STAIR_HEIGHT + 10 + 10 * figures.line_count(title) for title in titles]

        figure = figures.new(self.rates.title, key=key, width=width, height=_RATES_HEIGHT + sum(row_heights) + 30)
        rate_axes, factor_axes = figure.subplots(2, height_ratios=[_RATES_HEIGHT, sum(row_heights)])
        for axes in (rate_axes, factor_axes):
            axes.set(xlim=(0, len(self.position_of)), xticks=[])
            axes.patch.set_visible(False)
        self._draw_rates(rate_axes, key, width)
        self._draw_factors(factor_axes, titles, row_heights)
        return figures.to_svg(figure)

    def _draw_rates(self, axes: Axes, key: Key, width: float) -> None:
        """Draw the nominal rate and each method's rates as steps, with dividers where the outermost loop moves on.

        `width` is in points.
        """
        results = self.rates.grid.results
        figures.set_numeric_axis(axes.yaxis, rate_range(results, 0), self.rates.measure.axis_title, _RATES_HEIGHT)
        figures.grid_lines(axes)
        dividers = np.flatnonzero(np.diff(self.ranks[0])) + 1
        if len(dividers) <= _MOST_DIVIDERS:
            axes.vlines(dividers, *axes.get_ylim(), color=RULE, linewidth=1, zorder=0)
        _draw_steps(axes, self._in_nested_order(results, "nominal"), GUIDE | {"zorder": 3})

        step_middles = np.arange(len(self.position_of)) + 0.5
        stride = max(1, round(len(step_middles) * _MARKER_SPACING / width))
        for index, (method, (_, look)) in enumerate(zip(self.rates.methods, key, strict=True)):
            rate = self._in_nested_order(results.filter(method=method.name), "value")
            _draw_steps(axes, rate, look | {"marker": ""})
            marked = slice(index * stride // len(key), None, stride)
            figures.line(axes, step_middles[marked], rate[marked], look, linestyle="")

    def _draw_factors(self, axes: Axes, titles: list[str], row_heights: list[int]) -> None:
        """Draw each factor's title and its grey steps. The y axis is in points, and runs down the page."""
        axes.set(ylim=(sum(row_heights), 0), yticks=[], frame_on=False)
        axes.set_xlabel(f"{numbers.count(len(self.position_of))} scenarios, in nested order")
        for ranks, title, floor in zip(self.ranks, titles, np.cumsum(row_heights), strict=True):
            axes.text(0, floor - _STAIR_HEIGHT - 3, title, size=SMALL, va="bottom", in_layout=False)
            _draw_steps(axes, floor - _STAIR_HEIGHT * ranks / max(1, ranks.max()), {"color": MUTED, "linewidth": 0.8})

    def _in_nested_order(self, rows: pl.DataFrame, column: str) -> NDArray[np.float64]:
        """Return a column's value at each place along the x axis, with NaN for a scenario that the rows lack."""
        positions = [self.position_of[scenario] for scenario in rows.select(list(self.values)).rows()]
        ordered = np.full(len(self.position_of), np.nan)
        ordered[positions] = rows[column]
        return ordered


def _list_of_values(values: list[Any]) -> str:
    """Return a factor's values as one text, with only the first three and the last of a long list.

    An example is "10, 20, 30, …, 200".
    """
    if len(values) > _MOST_LISTED:
        values = [*values[:3], "…", values[-1]]
    separator = "; " if any(map(_could_be_read_as_several, values)) else ", "
    return separator.join("none" if value in (None, "") else numbers.setting(value) for value in values)


def _could_be_read_as_several(value: Any) -> bool:
    """Return whether a value is written with a comma or a space, so that commas cannot set it off in a list."""
    if isinstance(value, str):
        return "," in value or " " in value
    return value is not None and 1000 <= abs(value) < 1e12


def _draw_steps(axes: Axes, values: ArrayLike, look: Look) -> None:
    """Draw values as steps: the first from x = 0 to 1, the second from 1 to 2, and so on. A NaN is a gap."""
    ys = np.repeat(values, 2)
    xs = (np.arange(len(ys)) + 1) // 2
    figures.line(axes, xs, ys, look, solid_joinstyle="miter")
