"""A study's rate over two parameters: a panel for each method and each setting of the others, on one colour scale."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from fourfold.report import numbers
from fourfold.report.plots import Plot, colour_scale, figures
from fourfold.report.plots.colour_scale import Scale
from fourfold.report.plots.figures import LINE_HEIGHT, MUTED, SMALL, WIDTH, Look
from fourfold.report.plots.study_rates import COVERAGE, POWER, Rates
from fourfold.report.study import labels as study_terms

_FEWEST_VALUES, _MOST_VALUES, _LEAST_FILLED, _MOST_PANELS = 4, 1000, 0.25, 40
_GAP, _BELOW, _KEY_HEIGHT, _SMALL_LINE, _CELL_HEIGHT, _NUMBER_WIDTH = 12, 20, 42, 10, 16, 22
_PAGE_HEIGHT, _PIXELS = 740, 100
_IN_CELL: Look = {"size": SMALL, "ha": "center", "va": "center_baseline"}


@dataclass(frozen=True)
class _Panel:
    method: str
    setting: str
    values: NDArray[np.float64]
    """By y and then x, with NaN where there is no result."""
    nominal: float
    summary: str


@dataclass(frozen=True)
class _Side:
    title: str
    values: list[Any]

    @property
    def is_even(self) -> bool:
        steps = np.diff(self.values)
        return bool(np.isfinite(steps).all() and np.allclose(steps, steps[0], rtol=1e-6, atol=0))

    @property
    def is_scaled(self) -> bool:
        """Many even steps get a true scale with round ticks. Others are named one by one."""
        return len(self.values) > 10 and self.is_even

    @property
    def ends(self) -> tuple[float, float]:
        if not self.is_scaled:
            return -0.5, len(self.values) - 0.5
        half = (self.values[1] - self.values[0]) / 2
        return self.values[0] - half, self.values[-1] + half

    def label(self, axis: Axis, length: float) -> None:
        if self.is_scaled:
            # A hair's breadth keeps a tick at the very end.
            figures.numeric(axis, self.ends, "", length * 0.85, margin=1e-9)
        else:
            figures.categorical(axis, self.values, "", length)


def surfaces(name: str, rates: Rates) -> list[Plot]:
    """None unless two numeric parameters have several values each, and fill enough of their grid."""
    if not (pair := _pair(rates)):
        return []
    grid, (x, y) = rates.grid, pair
    across, up = (_Side(rates.heading(each), grid.values(each)) for each in pair)
    facets = [each for each in (grid.x, *grid.facets) if each not in pair]
    settings, count = grid.panels(facets, max(1, _MOST_PANELS // len(rates.methods)), rates.study.level)
    table = []
    for rows in settings:
        setting, panels = rates.describe(rows, facets, as_heading=True), []
        for method in rates.methods:
            own, values = rows.filter(method=method.name), np.full((len(up.values), len(across.values)), np.nan)
            values[np.searchsorted(up.values, own[y]), np.searchsorted(across.values, own[x])] = own["value"]
            panels.append(_Panel(rates.label(method), setting, values, rows["nominal"][0], _summary(rates, own)))
        table.append(panels)

    shown, coverage, power = pl.concat(settings), rates.measure is COVERAGE, rates.measure is POWER
    scales = {
        nominal: colour_scale.diverging(nominal, of_errors=not coverage)
        for nominal in shown["nominal"].unique(maintain_order=True)
    }
    if power:
        scales = dict.fromkeys(scales, colour_scale.sequential(shown["value"].to_numpy()))
    sheet = _Sheet(rates, table, across, up, scales)
    alone = len(table) == len(table[0]) == 1
    wide, narrow = (sheet.svg(WIDTH, 1), b"") if alone else (sheet.svg(2 * WIDTH, 5), sheet.svg(WIDTH, 2))

    orange, blue, worst = ("below", "above", "least") if coverage else ("above", "below", "greatest")
    caption = figures.caption(
        (f"Darker is higher. Compare with {rates.nominal}", power),
        (f"White is close to {rates.nominal}", not power),
        (f"Orange (in grey, the darker shades) is {orange} it and blue is {blue}, in unequal steps", not power),
        (f"Above each panel are the mean and the {worst} of its cells", not power),
        rates.error_note(),
        (study_terms.LEAST_IS_BIASED, coverage and rates.is_sampled),
        ("The greatest of many simulated rates is biased high", rates.is_sampled and not (coverage or power)),
        ("The cells are of one size, although the steps between values are not", not (across.is_even and up.is_even)),
        ("A hatched cell has no result", any(np.isnan(panel.values).any() for row in table for panel in row)),
        *rates.notes(len(settings), count, "settings of the other parameters"),
    )
    text = f"Heat maps. {rates.title}, over {rates.phrase(x)} and {rates.phrase(y)}. {rates.extremes}"
    return [Plot(name, wide, caption, text, narrow)]


def _pair(rates: Rates) -> tuple[str, str] | None:
    """The parameters along x and y. Sample sizes make the panels, where two others can make a surface."""
    results, sizes = rates.grid.results, study_terms.sizes(rates.study)
    counts = {
        name: results[name].n_unique()
        for name in (rates.grid.x, *rates.grid.facets)
        if name != "level" and results[name].dtype.is_numeric() and not results[name].has_nulls()
    }
    usable = [name for name, count in counts.items() if _FEWEST_VALUES <= count <= _MOST_VALUES]
    pairs = [
        (x, y)
        for x, y in combinations(usable, 2)
        if results.select(x, y).n_unique() >= _LEAST_FILLED * counts[x] * counts[y]
    ]

    def merit(pair: tuple[str, str]) -> tuple[int, int]:
        return sum(name.partition(" = ")[0] not in sizes for name in pair), counts[pair[0]] * counts[pair[1]]

    return max(pairs, key=merit, default=None)


def _summary(rates: Rates, rows: pl.DataFrame) -> str:
    if rates.measure is POWER or rows.is_empty():
        return ""
    values = (rows["value"] / 100).to_list()
    word, worst = ("least", min(values)) if rates.measure is COVERAGE else ("greatest", max(values))
    return f"Mean {numbers.rate(math.fsum(values) / len(values))}, {word} {numbers.rate(worst)}"


@dataclass(frozen=True)
class _Sheet:
    """The panels are placed by arithmetic, which is several times as quick as Matplotlib's layout."""

    rates: Rates
    table: list[list[_Panel]]
    """By setting, and then by method."""
    across: _Side
    up: _Side
    scales: dict[float, Scale]
    """By nominal rate."""

    def _blocks(self, most_columns: int) -> tuple[list[tuple[str, list[tuple[str, _Panel]]]], int]:
        """Headed blocks of titled panels, and how many panels go side by side. Methods run across, unless few."""
        settings, methods = len(self.table), len(self.table[0])
        if methods == 1 or (settings > methods and methods < min(3, most_columns) and settings <= most_columns):
            blocks = [(own[0].method, [(each.setting, each) for each in own]) for own in zip(*self.table, strict=True)]
        else:
            blocks = [(own[0].setting, [(each.method, each) for each in own]) for own in self.table]
        count = len(blocks[0][1])
        return blocks, math.ceil(count / math.ceil(count / most_columns))

    def svg(self, width: float, most_columns: int) -> bytes:
        blocks, columns = self._blocks(most_columns)
        ticks = max(figures.text_width(numbers.setting(value), SMALL) for value in self.up.values)
        left = 2 * LINE_HEIGHT + 8 + min(ticks, 130)
        side = min((width - left - 10 + _GAP) / columns - _GAP, 260)
        # The wide figure should fit a printed page.
        room = _PAGE_HEIGHT / (len(blocks) * math.ceil(len(blocks[0][1]) / columns)) - 45 if width > WIDTH else side
        for_title = 0.6 * figures.text_width(self.up.title, SMALL)
        tall = max(min(side, _CELL_HEIGHT * len(self.up.values), 190, room), 80, min(for_title, 130))
        if self.across.values == self.up.values and self.up.is_scaled:
            side = min(side, max(tall, 120))
        y_title = figures.wrap(self.up.title, tall + 4, 2, SMALL)

        # Each item's place is measured down from the heading.
        keys = {0.0: next(iter(self.scales.values()))} if self.rates.measure is POWER else self.scales
        down: float = _KEY_HEIGHT * len(keys)
        texts: list[tuple[float, float, str, Look]] = []
        places: list[tuple[float, float, _Panel, bool, bool]] = []

        def write(lines: list[str], start: float, line_height: float, **look: Any) -> None:
            nonlocal down
            down += line_height * max(len(line.splitlines()) for line in lines)
            texts.extend((start + i * (side + _GAP), down, line, look) for i, line in enumerate(lines) if line)

        span = columns * (side + _GAP) - _GAP
        x_title = figures.wrap(self.across.title, span, 2, SMALL)
        for number, (heading, titled) in enumerate(blocks, 1):
            # Panels have the same scales, so only the outer ones get ticks.
            outer = number == len(blocks) or len(titled) > columns
            down += 4
            write([figures.wrap(heading, width - 10, weight="bold")], 5, LINE_HEIGHT, weight="bold", va="bottom")
            for first in range(0, len(titled), columns):
                row = titled[first : first + columns]
                down += 2
                write([figures.wrap_settings(title, side + 6) for title, _ in row], left, LINE_HEIGHT - 1, va="bottom")
                summaries = [_fitted(panel.summary, side + 8) for _, panel in row]
                write(summaries, left, _SMALL_LINE, size=SMALL, color=MUTED, va="bottom")
                down += 2 + tall
                lowest = [outer and first + i + columns >= len(titled) for i in range(len(row))]
                places += [(left + i * (side + _GAP), down, row[i][1], lowest[i], i == 0) for i in range(len(row))]
                upright: Look = {"size": SMALL, "color": MUTED, "rotation": 90, "rotation_mode": "anchor"}
                texts.append((2 * LINE_HEIGHT, down - tall / 2, y_title, upright | {"ha": "center", "va": "bottom"}))
                down += _BELOW - 3 if any(lowest) else 3
            if outer:
                write([x_title], left + span / 2, _SMALL_LINE, size=SMALL, color=MUTED, ha="center", va="bottom")
        height = down + 4

        figure = figures.new(self.rates.title, height=height, width=width, laid_out=False)
        for x, y, text, look in texts:
            figure.text(x / width, (height - y) / figure.bbox.height, text, **look)
        for index, (nominal, scale) in enumerate(keys.items()):
            axes = _axes(figure, left, height - _KEY_HEIGHT * index - 24, min(width - left - 16, 360), 9)
            scale.draw_key(axes)
            title = self.rates.measure.axis_title + f", nominally {numbers.setting(nominal)}" * bool(nominal)
            axes.set_title(title, size=SMALL, color=MUTED)
        for x, y, panel, *edges in places:
            self._draw(_axes(figure, x, height - y, side, tall), panel, side, tall, *edges)
        return figures.to_svg(figure)

    def _draw(self, axes: Axes, panel: _Panel, side: float, tall: float, lowest: bool, leftmost: bool) -> None:
        colours, (rows, columns) = self.scales[panel.nominal].of(panel.values), panel.values.shape
        if np.isnan(panel.values).any():
            hatched: Look = {"hatch": "////", "facecolor": "white", "edgecolor": "#9aa5b3", "linewidth": 0}
            axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=-1, **hatched))
        # As an image, thousands of cells take a few kilobytes. Each gets several pixels, for viewers that blur them.
        pixels = (255 * colours).round().astype(np.uint8)
        pixels = pixels.repeat(math.ceil(_PIXELS / rows), axis=0).repeat(math.ceil(_PIXELS / columns), axis=1)
        extent = (*self.across.ends, *self.up.ends)
        axes.imshow(pixels, origin="lower", aspect="auto", interpolation="none", extent=extent)
        axes.spines[:].set_visible(True)
        sides = (axes.xaxis, self.across, side, lowest), (axes.yaxis, self.up, tall, leftmost)
        for axis, scale, length, outer in sides:
            if outer:
                scale.label(axis, length)
            else:
                axis.set(ticks=[], visible=False)
        if side / columns >= _NUMBER_WIDTH and tall / rows >= SMALL + 2:
            for row, column in np.argwhere(~np.isnan(panel.values)):
                at, ink = ((column + 0.5) / columns, (row + 0.5) / rows), colour_scale.ink_on(colours[row, column])
                text = f"{panel.values[row, column]:.1f}".replace("100.0", "100")
                axes.text(*at, text, color=ink, transform=axes.transAxes, **_IN_CELL)


def _fitted(summary: str, width: float) -> str:
    return summary if figures.text_width(summary, SMALL) <= width else summary.replace(", ", ",\n")


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.bbox.size
    return figure.add_axes((left / across, bottom / up, width / across, height / up))
