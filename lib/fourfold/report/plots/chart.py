"""The frame that an analysis's line charts share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fourfold.report.plots import figures
from fourfold.report.plots.figures import Key

LENGTH = 260
HEIGHT = 150
"""The lengths of a chart's horizontal and vertical axes, in points."""


def new(title: str, subtitle: str, key: Key, height: float = HEIGHT) -> tuple[Figure, Axes]:
    """Return a figure with its titles and its key, and its one pair of axes with horizontal grid lines.

    `height` is the room for the axes and their labels, in points.
    """
    figure = figures.new(title, subtitle, key, height=height + 40)
    axes = figure.add_subplot()
    axes.grid(axis="y")
    return figure, axes
