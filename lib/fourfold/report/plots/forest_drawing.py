"""Draw intervals one below another, each beside its label and its numbers."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.transforms import offset_copy

from fourfold.report.plots import figures
from fourfold.report.plots.figures import GUIDE, INK, LINE_HEIGHT, MUTED, WIDTH, Interval, Key, Look

_LABEL_WIDTH = 150
_AXIS_LENGTH = 150


@dataclass(frozen=True)
class Row:
    """One interval of a forest plot."""

    label: str
    numbers: str
    """The estimate and its limits as text, which is set beneath the label."""
    interval: Interval
    look: Look
    section: str = ""
    """A heading that neighbouring rows share."""


class Heading(NamedTuple):
    """What stands above a forest plot."""

    title: str
    subtitle: str
    key: Key


@dataclass
class _Margin:
    """The text to the left of the axes, laid out downward. Positions are counted in lines of text."""

    lines: list[tuple[str, Look, float]] = field(default_factory=list)
    """Each line's text, font and baseline."""
    row_middles: list[float] = field(default_factory=list)
    section_spans: list[tuple[float, float]] = field(default_factory=list)
    """The top and the bottom of each section's heading."""
    height: float = 0.0

    def add_section(self, heading: str) -> None:
        """Add a heading in bold, which may run across the axes."""
        top = self.height
        self._write(heading, WIDTH - 16, INK, "bold")
        self.height += 0.2
        self.section_spans.append((top, self.height + 0.1))

    def add_row(self, row: Row) -> None:
        """Add a row's label, with its numbers beneath."""
        top = self.height
        self._write(row.label, _LABEL_WIDTH, INK)
        self._write(row.numbers, _LABEL_WIDTH, MUTED)
        self.height += 0.5
        self.row_middles.append((top + self.height) / 2)

    def _write(self, text: str, width: float, colour: str, weight: str = "normal") -> None:
        """Add a text, wrapped to a width in points."""
        lines = figures.wrap(text, width, weight=weight).splitlines()
        for index, line in enumerate(lines):
            self.lines.append((line, {"color": colour, "weight": weight}, self.height + index + 1))
        self.height += len(lines)


def draw(
    rows: list[Row], heading: Heading, axis_title: str, guide: float | None, *, log: bool = False, bars: bool = False
) -> bytes:
    """Return a forest plot as SVG, with a dashed line at any `guide`. With `bars`, each estimate is also a bar."""
    margin = _Margin()
    section = ""
    for row in rows:
        if row.section and row.section != section:
            margin.add_section(row.section)
        section = row.section
        margin.add_row(row)

    lines_for_axis = 4 if len(axis_title) > 20 else 3
    figure = figures.new(*heading, height=LINE_HEIGHT * (margin.height + lines_for_axis))
    axes = figure.add_subplot(ylim=(margin.height, 0), yticks=[])
    values = [guide, 0 if bars else None]
    for row in rows:
        values += row.interval
    figures.set_numeric_axis(axes.xaxis, values, axis_title, _AXIS_LENGTH, log=log, margin=0.12)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    if guide is not None:
        axes.axvline(guide, **GUIDE)
    for top, bottom in margin.section_spans:
        # A heading may run across the axes, so it interrupts their lines.
        axes.axhspan(top, bottom, color="white", linewidth=0, zorder=2.5)
    left_of_axes = offset_copy(axes.get_yaxis_transform(), figure, x=-_LABEL_WIDTH - 6, units="points")
    for index, (text, font, baseline) in enumerate(margin.lines):
        # All start at the same place, so the first is enough to make room for them.
        axes.text(0, baseline, text, transform=left_of_axes, in_layout=index == 0, **font)
    for row, middle in zip(rows, margin.row_middles, strict=True):
        estimate = row.interval[0]
        if bars and not math.isnan(estimate):
            axes.barh(middle, figures.clipped(axes.xaxis, estimate), height=1, color=row.look["color"], alpha=0.25)
        figures.interval(axes, axes.xaxis, middle, row.interval, row.look)
    return figures.to_svg(figure)


def in_words(rows: list[Row]) -> str:
    """Return each row's labels and numbers, for a reader who cannot see the plot."""
    descriptions = []
    for row in rows:
        name = ", ".join(filter(None, (row.section, row.label)))
        descriptions.append(f"{name}: {row.numbers}")
    return "; ".join(descriptions)
