"""Lay out and draw the panels of a surface plot.

Lengths are in points. The panels are placed by arithmetic, which is several times as quick as Matplotlib's layout.
"""

import math
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from fourfold.report import numbers
from fourfold.report.plots import colour_scale, figures
from fourfold.report.plots.colour_scale import Scale
from fourfold.report.plots.figures import LINE_HEIGHT, MUTED, SMALL, WIDTH, Look
from fourfold.report.plots.study_rates import POWER, Rates

_GAP = 12
"""The room between two panels that are side by side."""
_TICKS_HEIGHT = 17
"""The room below a panel that has ticks on its x axis."""
_KEY_HEIGHT = 42
"""The room for one colour scale's key."""
_SMALL_LINE_HEIGHT = 10
_CELL_HEIGHT = 16
"""The height that a cell gets if there is room."""
_NUMBER_WIDTH = 22
"""The least width of a cell that has its rate printed in it."""
_PAGE_HEIGHT = 740
"""The height of a printed page, which the wide figure should fit."""
_LEAST_PIXELS = 100
"""The fewest pixels along each side of a panel's image."""
_MOST_NAMED_VALUES = 10
"""A side with more even steps than this gets a true scale."""

_SMALL_PRINT: Look = {"size": SMALL, "color": MUTED, "va": "bottom"}
_X_TITLE: Look = _SMALL_PRINT | {"ha": "center"}
_Y_TITLE: Look = _X_TITLE | {"rotation": 90, "rotation_mode": "anchor"}
_IN_CELL: Look = {"size": SMALL, "ha": "center", "va": "center_baseline"}
_HATCHED: Look = {"hatch": "////", "facecolor": "white", "edgecolor": "#9aa5b3", "linewidth": 0}


@dataclass(frozen=True)
class Panel:
    """One heat map: one method's rates at one setting of the other parameters."""

    method: str
    """The method's label."""
    settings: list[str]
    """Each of the other parameters in words, such as `cases = 50`."""
    cells: NDArray[np.float64]
    """The rates in per cent, by y and then x, with NaN where there is no result."""
    nominal: float
    """The nominal rate in per cent."""
    summary: list[str]
    """The phrases that are printed above the panel, such as its mean rate."""


@dataclass(frozen=True)
class Side:
    """The parameter that runs along the x or the y axis of every panel."""

    title: str
    values: list[Any]
    """The parameter's distinct numbers, rising."""

    @property
    def has_even_steps(self) -> bool:
        """Return whether the values are equally far apart."""
        steps = np.diff(self.values)
        return bool(np.isfinite(steps).all() and np.allclose(steps, steps[0], rtol=1e-6, atol=0))

    @property
    def has_true_scale(self) -> bool:
        """Return whether the axis is numeric, with round ticks. Otherwise the values are named one by one."""
        return len(self.values) > _MOST_NAMED_VALUES and self.has_even_steps

    @property
    def ends(self) -> tuple[float, float]:
        """Return the places on the axis of the first cell's outer edge and the last cell's."""
        if not self.has_true_scale:
            return -0.5, len(self.values) - 0.5
        half_step = (self.values[1] - self.values[0]) / 2
        return self.values[0] - half_step, self.values[-1] + half_step

    def set_ticks(self, axis: Axis, length: float) -> None:
        """Give an axis that is about `length` points long the ticks for this parameter."""
        if self.has_true_scale:
            # A hair's breadth keeps a tick at the very end.
            figures.set_numeric_axis(axis, self.ends, "", length * 0.85, margin=1e-9)
        else:
            figures.set_categorical_axis(axis, self.values, "", length)


class _Block(NamedTuple):
    """The panels under one heading: those of one method, or those at one setting."""

    heading: str
    panels: list[Panel]
    titles: list[list[str]]
    """For each panel, the parts of its title."""


class _PlacedText(NamedTuple):
    """A text and its place."""

    x: float
    depth: float
    """The distance down from the figure's heading."""
    text: str
    look: Look


class _PlacedPanel(NamedTuple):
    """A panel and its place."""

    left: float
    depth: float
    """The distance of its bottom edge down from the figure's heading."""
    panel: Panel
    has_x_ticks: bool
    has_y_ticks: bool


@dataclass
class _Layout:
    """The places of a figure's texts and panels, which are added from the top down."""

    left: float
    """The left edge of the first column of panels."""
    columns: int
    panel_width: float
    panel_height: float
    depth: float
    """The height that has been used so far, below the figure's heading."""
    texts: list[_PlacedText] = field(default_factory=list)
    panels: list[_PlacedPanel] = field(default_factory=list)

    def add_texts(self, texts: list[str], first_x: float, line_height: float, look: Look) -> None:
        """Add a row of texts, of which the first is at `first_x` and each next one is a panel further right.

        The layout's `depth` first grows by the height of the tallest text.
        """
        self.depth += line_height * max(map(figures.line_count, texts))
        for column, text in enumerate(texts):
            if text:
                self.texts.append(_PlacedText(first_x + column * (self.panel_width + _GAP), self.depth, text, look))

    def add_row(self, block: _Block, first: int, y_title: str, *, block_has_x_axis: bool) -> None:
        """Add the row of a block's panels that starts at the position `first`, below their titles and summaries."""
        panels = block.panels[first : first + self.columns]
        titles = [
            figures.wrap_settings(parts, self.panel_width + 6) for parts in block.titles[first : first + self.columns]
        ]
        summaries = [_summary_text(panel.summary, self.panel_width + 8) for panel in panels]
        self.depth += 2
        self.add_texts(titles, self.left, LINE_HEIGHT - 1, {"va": "bottom"})
        self.add_texts(summaries, self.left, _SMALL_LINE_HEIGHT, _SMALL_PRINT)
        self.depth += 2 + self.panel_height

        # Panels have the same scales, so only the outer ones get ticks.
        row = []
        for column, panel in enumerate(panels):
            is_lowest = first + column + self.columns >= len(block.panels)
            left = self.left + column * (self.panel_width + _GAP)
            row.append(_PlacedPanel(left, self.depth, panel, block_has_x_axis and is_lowest, has_y_ticks=column == 0))
        self.panels += row
        self.texts.append(_PlacedText(2 * LINE_HEIGHT, self.depth - self.panel_height / 2, y_title, _Y_TITLE))
        self.depth += _TICKS_HEIGHT if any(placed.has_x_ticks for placed in row) else 3


@dataclass(frozen=True)
class HeatMaps:
    """The panels of one surface plot, which can be drawn at any width."""

    rates: Rates
    panels_by_setting: list[list[Panel]]
    """For each setting of the other parameters, a panel for each method."""
    x_side: Side
    y_side: Side
    scales: dict[float, Scale]
    """The colour scale for each nominal rate."""

    @property
    def has_empty_cells(self) -> bool:
        """Return whether any cell of any panel has no result."""
        return any(np.isnan(panel.cells).any() for panel in chain.from_iterable(self.panels_by_setting))

    def svg(self, width: float, most_columns: int) -> bytes:
        """Return the plot as SVG: the keys to its colours, and then at most `most_columns` panels side by side.

        `width` is the whole figure's, in points.
        """
        keys = self._keys()
        layout = self._layout(width, most_columns, keys_height=_KEY_HEIGHT * len(keys))
        height = layout.depth + 4
        figure = figures.new(self.rates.title, height=height, width=width, laid_out=False)
        for x, depth, text, look in layout.texts:
            figure.text(x / width, (height - depth) / figure.bbox.height, text, **look)
        key_width = min(width - layout.left - 16, 360)
        for index, (title, scale) in enumerate(keys):
            axes = _add_axes(figure, layout.left, height - _KEY_HEIGHT * index - 24, key_width, 9)
            scale.draw_key(axes)
            axes.set_title(title, size=SMALL, color=MUTED)
        for placed in layout.panels:
            axes = _add_axes(figure, placed.left, height - placed.depth, layout.panel_width, layout.panel_height)
            self._draw_panel(axes, placed, layout)
        return figures.to_svg(figure)

    def _keys(self) -> list[tuple[str, Scale]]:
        """Return each colour scale that needs a key, with its title. Power has one scale for all nominal rates."""
        title = self.rates.measure.axis_title
        if self.rates.measure is POWER:
            return [(title, next(iter(self.scales.values())))]
        return [(f"{title}, nominally {numbers.setting(nominal)}", scale) for nominal, scale in self.scales.items()]

    def _blocks(self, most_columns: int) -> list[_Block]:
        """Return the panels in blocks under headings: usually a block for each setting, with a panel for each method.

        Each method gets a block instead, with a panel for each setting, if there is only one method, or if there are
        two methods and from three to `most_columns` settings.
        """
        setting_count = len(self.panels_by_setting)
        method_count = len(self.panels_by_setting[0])
        settings_fill_a_row_better = method_count < 3 and method_count < setting_count <= most_columns
        blocks = []
        if method_count == 1 or settings_fill_a_row_better:
            for panels in map(list, zip(*self.panels_by_setting, strict=True)):
                blocks.append(_Block(panels[0].method, panels, [panel.settings for panel in panels]))
        else:
            for panels in self.panels_by_setting:
                blocks.append(_Block(", ".join(panels[0].settings), panels, [[panel.method] for panel in panels]))
        return blocks

    def _layout(self, width: float, most_columns: int, keys_height: float) -> _Layout:
        """Return the places of all the texts and panels, below the room for the keys.

        `width` is the whole figure's, in points.
        """
        blocks = self._blocks(most_columns)
        panels_per_block = len(blocks[0].panels)
        # A block takes as few rows as it can, and they are filled evenly.
        rows_per_block = math.ceil(panels_per_block / most_columns)
        columns = math.ceil(panels_per_block / rows_per_block)
        widest_tick = max(figures.text_width(numbers.setting(value), SMALL) for value in self.y_side.values)
        left = 2 * LINE_HEIGHT + 8 + min(widest_tick, 130)
        panel_width, panel_height = self._panel_size(width, left, columns, rows=len(blocks) * rows_per_block)
        all_panels_width = columns * (panel_width + _GAP) - _GAP
        x_title = figures.wrap(self.x_side.title, all_panels_width, most_lines=2, size=SMALL)
        y_title = figures.wrap(self.y_side.title, panel_height + 4, most_lines=2, size=SMALL)

        layout = _Layout(left, columns, panel_width, panel_height, depth=keys_height)
        for block in blocks:
            # Blocks of one row share the x axis of the last.
            has_x_axis = block is blocks[-1] or rows_per_block > 1
            layout.depth += 4
            heading = figures.wrap(block.heading, width - 10, weight="bold")
            layout.add_texts([heading], 5, LINE_HEIGHT, {"weight": "bold", "va": "bottom"})
            for first in range(0, panels_per_block, columns):
                layout.add_row(block, first, y_title, block_has_x_axis=has_x_axis)
            if has_x_axis:
                layout.add_texts([x_title], left + all_panels_width / 2, _SMALL_LINE_HEIGHT, _X_TITLE)
        return layout

    def _panel_size(self, width: float, left: float, columns: int, rows: int) -> tuple[float, float]:
        """Return a panel's width and height in points, in a figure of `width` whose first panel begins at `left`."""
        panel_width = min((width - left - 10 + _GAP) / columns - _GAP, 260)
        wanted_height = min(panel_width, _CELL_HEIGHT * len(self.y_side.values), 190)
        if width > WIDTH:
            wanted_height = min(wanted_height, _PAGE_HEIGHT / rows - 45)
        height_for_title = min(0.6 * figures.text_width(self.y_side.title, SMALL), 130)
        panel_height = max(wanted_height, 80, height_for_title)
        # Two sides with the same scale make a square, or nearly.
        if self.x_side.values == self.y_side.values and self.y_side.has_true_scale:
            panel_width = min(panel_width, max(panel_height, 120))
        return panel_width, panel_height

    def _draw_panel(self, axes: Axes, placed: _PlacedPanel, layout: _Layout) -> None:
        """Draw one heat map, with its ticks if it is an outer one, and its rates as numbers if they fit the cells."""
        cells = placed.panel.cells
        row_count, column_count = cells.shape
        colours = self.scales[placed.panel.nominal].colours_of(cells)
        if np.isnan(cells).any():
            axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=-1, **_HATCHED))
        # As an image, thousands of cells take a few kilobytes. Each gets several pixels, for viewers that blur them.
        pixels = (255 * colours).round().astype(np.uint8)
        pixels = pixels.repeat(math.ceil(_LEAST_PIXELS / row_count), axis=0)
        pixels = pixels.repeat(math.ceil(_LEAST_PIXELS / column_count), axis=1)
        extent = (*self.x_side.ends, *self.y_side.ends)
        axes.imshow(pixels, origin="lower", aspect="auto", interpolation="none", extent=extent)
        axes.spines[:].set_visible(True)
        if placed.has_x_ticks:
            self.x_side.set_ticks(axes.xaxis, layout.panel_width)
        else:
            axes.xaxis.set(ticks=[], visible=False)
        if placed.has_y_ticks:
            self.y_side.set_ticks(axes.yaxis, layout.panel_height)
        else:
            axes.yaxis.set(ticks=[], visible=False)
        if layout.panel_width / column_count >= _NUMBER_WIDTH and layout.panel_height / row_count >= SMALL + 2:
            _print_rates(axes, cells, colours)


def _print_rates(axes: Axes, cells: NDArray[np.float64], colours: NDArray[np.float64]) -> None:
    """Print each cell's rate in its middle, in an ink that shows on the cell's colour."""
    row_count, column_count = cells.shape
    for row, column in np.argwhere(~np.isnan(cells)):
        rate = float(cells[row, column])
        text = "100" if round(rate, 1) == 100 else f"{rate:.1f}"
        x = (column + 0.5) / column_count
        y = (row + 0.5) / row_count
        axes.text(x, y, text, color=colour_scale.ink_on(colours[row, column]), transform=axes.transAxes, **_IN_CELL)


def _summary_text(phrases: list[str], width: float) -> str:
    """Return a panel's summary on one line if that fits in `width` points, and else with a line for each phrase."""
    one_line = ", ".join(phrases)
    return one_line if figures.text_width(one_line, SMALL) <= width else ",\n".join(phrases)


def _add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes to a figure, at a place that is measured in points from its bottom left corner."""
    figure_width, figure_height = figure.bbox.size
    return figure.add_axes((left / figure_width, bottom / figure_height, width / figure_width, height / figure_height))
