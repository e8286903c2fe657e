"""A study's curves: how often each method's interval covers the truth, or its test rejects, along one parameter."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fourfold.report import numbers
from fourfold.report.plots import Plot, figures
from fourfold.report.plots.figures import GUIDE, LINE_HEIGHT, MOST_ROWS, WIDTH, Key, Look
from fourfold.report.plots.study_rates import BAND_ERRORS, Rates, rate_range

_MOST_EVENLY_SPACED = 4
"""An x axis with no more values than this spaces them evenly, whatever their sizes."""
_MOST_POINTS = 300
"""The most points of one curve."""
_MOST_MARKERS = 25
"""A curve with more points than this has markers on only a few."""
_MOST_CURVE_PANELS = 12
_CURVE_PANEL_HEIGHT = 105
_LISTS_HEIGHT = 400
"""The height, in points, that the panels of listed scenarios may fill."""


def curves(name: str, rates: Rates) -> Plot:
    """Return the plot of the rates against one parameter, with a panel for each setting of the others.

    Numbers run along the x axis. Scenarios that have only names are listed down the page. A large study shows only some
    of its panels and values, and the caption says so.
    """
    grid = rates.grid
    all_values = grid.values(grid.x)
    is_list = isinstance(all_values[0], str)
    if is_list:
        values = all_values[:MOST_ROWS]
        rows_height = _list_height(values, len(rates.methods))
        most_panels = 2 * max(1, _LISTS_HEIGHT // (rows_height + 40))
        # The axis is stretched where its title would have to break within a word.
        panel_height = max(rows_height, 30, min(figures.text_width(rates.heading(grid.x)), 140))
    else:
        values = all_values[:: math.ceil(len(all_values) / _MOST_POINTS)]
        most_panels = _MOST_CURVE_PANELS
        panel_height = _CURVE_PANEL_HEIGHT
    panels, panel_total = grid.panels(grid.facets, most_panels, rates.study.level)

    drawing = _Drawing(rates, rates.key, values, is_list, panels, panel_height, rate_range(pl.concat(panels)))
    if len(panels) == 1:
        svg, narrow_svg = drawing.svg(WIDTH, columns=1), b""
    elif is_list or len(panels) in (2, 4):
        svg, narrow_svg = drawing.svg(2 * WIDTH, columns=2), drawing.svg(WIDTH, columns=1)
    else:
        svg, narrow_svg = drawing.svg(2 * WIDTH, columns=3), drawing.svg(WIDTH, columns=2)

    x_phrase = rates.phrase(grid.x)
    sentences = [f"The dashed black line is {rates.nominal_phrase}"]
    if (grid.results["mcse"] > 0).any():
        sentences.append(f"{'Bars' if is_list else 'Bands'} span ±{BAND_ERRORS} Monte Carlo standard errors")
    sentences += rates.caption_notes(len(panels), panel_total)
    if len(values) < len(all_values):
        sentences.append(f"It shows {len(values)} of {numbers.count(len(all_values))} values of {x_phrase}")
    alternative_text = f"{rates.title}, against {x_phrase}. {rates.extremes}"
    return Plot(name, svg, figures.paragraph(sentences), alternative_text, narrow_svg)


def _list_height(scenarios: list[str], method_count: int) -> int:
    """Return the height in points of a list of scenarios, each with a marker for each method."""
    row_height = max(12, min(5 * method_count + 4, 30))
    if any(len(scenario) > 24 for scenario in scenarios):
        row_height = max(row_height, 20)  # A long name takes two lines.
    return len(scenarios) * row_height


@dataclass(frozen=True)
class _Drawing:
    """The panels of one plot, which can be drawn at any width. Lengths are in points."""

    rates: Rates
    key: Key
    """The label and the look of each of the rates' methods."""
    values: list[Any]
    """The values that are shown of the grid's column `x`."""
    is_list: bool
    """Whether the values are names, listed down the page with the rates running across."""
    panels: list[pl.DataFrame]
    """The rows of each panel."""
    panel_height: float
    rate_limits: list[float]
    """The ends of the rates' axis, which all the panels share."""

    def svg(self, width: float, columns: int) -> bytes:
        """Return the plot as SVG, with `columns` panels side by side.

        `width` is the whole figure's, in points.
        """
        panel_count = len(self.panels)
        rows = math.ceil(panel_count / columns)
        panel_width = (width - 45) / columns - 8
        titles = []
        for panel in self.panels:
            settings = self.rates.settings(panel, self.rates.grid.facets, as_heading=True)
            titles.append(figures.wrap_settings(settings, panel_width))
        title_height = 10 + LINE_HEIGHT * max(map(figures.line_count, titles))
        if columns == 1:
            rows_with_x_axis = rows
        elif panel_count % columns:
            rows_with_x_axis = 2  # The last row is not full, so some panels above it are the lowest in their column.
        else:
            rows_with_x_axis = 1
        height = rows * (title_height + self.panel_height) + 32 * rows_with_x_axis

        key = self.key
        if self.is_list:
            key = [(label, look | {"linestyle": ""}) for label, look in key]
        figure = figures.new(self.rates.title, key=key, width=width, height=height)
        for index, (panel, title) in enumerate(zip(self.panels, titles, strict=True)):
            axes = figure.add_subplot(rows, columns, index + 1, title=title)
            axes.patch.set_visible(False)
            if self.is_list:
                self._draw_list(axes, panel, panel_width)
            else:
                self._draw_curves(axes, panel, panel_width)
            figures.grid_lines(axes)
            # Panels have the same scales, so only the outer ones are labelled.
            if columns > 1 and index + columns < panel_count:
                axes.xaxis.set(ticks=[], visible=False)
            if index % columns:
                axes.yaxis.set(ticks=[], visible=False)
        return figures.to_svg(figure)

    def _rows_and_looks(self, panel: pl.DataFrame) -> list[tuple[pl.DataFrame, Look]]:
        """Return each method's rows in a panel, with the method's look."""
        methods_and_keys = zip(self.rates.methods, self.key, strict=True)
        return [(panel.filter(method=method.name), look) for method, (_, look) in methods_and_keys]

    def _draw_curves(self, axes: Axes, panel: pl.DataFrame, width: float) -> None:
        """Draw one panel: its axes, the nominal rate, and a curve for each method with a band for its error.

        `width` is in points.
        """
        x = self.rates.grid.x
        figures.set_numeric_axis(axes.yaxis, self.rate_limits, self.rates.measure.axis_title, self.panel_height)
        position_of = _set_up_x_axis(axes, self.values, self.rates.heading(x), width)
        nominal_at = dict(panel.select(x, "nominal").iter_rows())
        values = [value for value in self.values if value in nominal_at]
        positions = [position_of[value] for value in values]
        if len(set(nominal_at.values())) > 1:
            figures.line(axes, positions, [nominal_at[value] for value in values], GUIDE)
        else:
            axes.axhline(panel["nominal"][0], **GUIDE)
        if not values:
            return
        for index, (rows, look) in enumerate(self._rows_and_looks(panel)):
            result_at = {value: (rate, mcse) for value, rate, mcse in rows.select(x, "value", "mcse").iter_rows()}
            # A scenario that only other methods answer is a gap in the line.
            rate, mcse = np.array([result_at.get(value, (math.nan, math.nan)) for value in values], dtype=float).T
            if np.any(mcse > 0):
                figures.band(axes, positions, *_error_limits(rate, mcse), look)
            marked = _marked_points(rate, index, len(self.key))
            figures.line(axes, positions, rate, look, markersize=4, markevery=marked.tolist())

    def _draw_list(self, axes: Axes, panel: pl.DataFrame, width: float) -> None:
        """Draw one panel: its axes, the nominal rate, and in each scenario's row a marker and bar for each method.

        `width` is in points.
        """
        x = self.rates.grid.x
        figures.set_numeric_axis(axes.xaxis, self.rate_limits, self.rates.measure.axis_title, width - 120)
        figures.set_categorical_axis(axes.yaxis, self.values, self.rates.heading(x), self.panel_height)
        axes.invert_yaxis()
        panel = panel.filter(pl.col(x).is_in(self.values))
        for nominal in panel["nominal"].unique().sort():
            axes.axvline(nominal, **GUIDE)
        method_count = len(self.key)
        # In units of one row, the methods are at most 5 points apart and fill at most three quarters of it.
        spacing = min(0.75 / method_count, 5 * len(self.values) / self.panel_height)
        for index, (rows, look) in enumerate(self._rows_and_looks(panel)):
            offset = (index - (method_count - 1) / 2) * spacing
            ys = [self.values.index(scenario) + offset for scenario in rows[x]]
            rate = rows["value"].to_numpy()
            mcse = rows["mcse"].to_numpy()
            if mcse.any():
                axes.hlines(ys, *_error_limits(rate, mcse), color=look["color"])
            figures.line(axes, rate, ys, look, linestyle="", markersize=4)


def _set_up_x_axis(axes: Axes, values: list[Any], title: str, length: float) -> dict[Any, float]:
    """Set up the x axis for these rising values, and return each value's place on it.

    A few values, or any that end in ∞, are spaced evenly. More get a numeric scale, which is logarithmic if they crowd
    at its low end.

    `length` is roughly how long the axis will be drawn, in points.
    """
    least, greatest = values[0], values[-1]
    if len(values) <= _MOST_EVENLY_SPACED or not math.isfinite(greatest):
        figures.set_categorical_axis(axes.xaxis, values, title, length)
        return {value: index for index, value in enumerate(values)}
    crowds_at_low_end = least > 0 and greatest >= 20 * least and np.median(values) < greatest / 4
    figures.set_numeric_axis(axes.xaxis, values, title, length, log=crowds_at_low_end)
    return {value: value for value in values}


def _error_limits(
    rate: NDArray[np.float64], mcse: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the lower and upper ends of each rate ± 1.96 Monte Carlo standard errors, within 0 to 100 per cent.

    The rates and their errors, `mcse`, must be in per cent already.
    """
    return np.maximum(rate - BAND_ERRORS * mcse, 0), np.minimum(rate + BAND_ERRORS * mcse, 100)


def _marked_points(rate: NDArray[np.float64], curve_index: int, curve_count: int) -> NDArray[np.bool_]:
    """Return which points of a curve get a marker. A long curve gets a few, out of step with the other curves'.

    `curve_index` is the curve's position among the panel's `curve_count`. A point with no defined neighbour is always
    marked.
    """
    stride = 1 if len(rate) <= _MOST_MARKERS else len(rate) // 5
    in_step = np.arange(len(rate)) % stride == curve_index * stride // curve_count
    # No line reaches a point that has no neighbour, so only a marker can show it.
    return np.asarray(in_step | ~figures.has_neighbour(~np.isnan(rate)))
