"""The classes of colour in which a surface shows a rate, and their key."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fourfold.report import numbers

_ERROR_RATIOS = np.array([0.5, 0.8, 0.9, 1.1, 1.2, 1.5, 2, 4])
"""The classes' edges, as an error rate over the nominal one. Bradley's (1978) criteria are 0.9–1.1 and 0.5–1.5."""
# Blue and orange stay apart for colour-blind readers. For a grey printer, every orange is darker than every blue.
_DIVERGING = ("#96cbf8", "#b8dcfa", "#d7eafb", "#fafaf8", "#e68d3c", "#d36f24", "#b44d18", "#862f0e", "#4a1608")
_LEAST_RANGE = 4
"""The percentage points that a sequential scale spans at least, so that a trifling difference does not look large."""


@dataclass(frozen=True)
class Scale:
    """Classes of rates, with a colour for each."""

    edges: NDArray[np.float64]
    """The classes' edges in per cent, rising, with both ends."""
    colours: NDArray[np.float64]
    """A row of red, green, blue and opacity for each class between two edges."""

    def colours_of(self, rates: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the RGBA colour of each rate in per cent, along a new last axis. A NaN is transparent."""
        classes = np.searchsorted(self.edges[1:-1], rates.round(9), side="right")
        return np.where(np.isnan(rates)[..., None], 0, self.colours[classes])

    def draw_key(self, axes: Axes) -> None:
        """Draw the scale as a bar. The classes are equally wide, so that those near the nominal rate can be seen."""
        class_count = len(self.colours)
        axes.pcolormesh(np.arange(class_count + 1), [0, 1], self.colours[None])
        axes.set_xticks(range(class_count + 1), [numbers.setting(edge) for edge in self.edges.tolist()])
        axes.yaxis.set_visible(False)
        axes.spines[:].set_visible(True)


def diverging(nominal: float, *, of_errors: bool) -> Scale:
    """Return a scale that is white at the `nominal` percentage, orange for too many errors and blue for too few.

    With `of_errors` the rates count errors, such as misses. Without, they are coverages. The classes' edges are fixed
    multiples of the nominal error rate, so a colour means the same in every study.
    """
    nominal_error_rate = nominal if of_errors else 100 - nominal
    inner_edges = _ERROR_RATIOS * nominal_error_rate
    error_edges = np.array([0, *inner_edges[inner_edges < 100 - 1e-9], 100])
    colours = to_rgba_array(_DIVERGING[: len(error_edges) - 1])
    if of_errors:
        return Scale(error_edges.round(9), colours)
    return Scale((100 - error_edges[::-1]).round(9), colours[::-1])


def sequential(rates: NDArray[np.float64]) -> Scale:
    """Return a scale of one hue, from light to dark, that spans these rates in per cent.

    It spans at least `_LEAST_RANGE` percentage points, in up to about ten classes with round edges.
    """
    low = max(0, min(rates.min(), rates.max() - _LEAST_RANGE))
    high = min(100, max(rates.max(), _LEAST_RANGE))
    edges = np.asarray(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(low, high)).round(9)
    return Scale(edges, mpl.colormaps["Purples"](np.linspace(0.08, 1, len(edges) - 1)))


def ink_on(colour: NDArray[np.float64]) -> str:
    """Return "black" or "white", whichever is the more legible on an RGBA colour."""
    # Undo sRGB's gamma roughly, and weight the channels by brightness. Near 0.18, black and white contrast equally.
    luminance = colour[:3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return "black" if luminance > 0.18 else "white"
