"""Matplotlib figures in the report's style: headings, axes, lines and intervals that may reach 0 or ∞, repeatable SVG.

Lengths are in points.
"""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from fourfold.report import numbers

INK = "#1c2430"
"""The colour of text."""
MUTED = "#566070"
"""The colour of axes and of lesser text."""
RULE = "#e2e6eb"
"""The colour of grid lines."""
FONT_SIZE = 9
SMALL = 8
"""The font size of ticks and of lesser text."""
LINE_HEIGHT = 12
WIDTH = 320
"""The usual width of a figure. It is legible on a phone, and two fit side by side on a laptop."""
MOST_ROWS = 30
"""The most rows of a plot that lists things down the page."""

Look = dict[str, Any]
"""Properties of a Matplotlib line or text."""
Key = Sequence[tuple[str, Look]]
"""A legend's labels, each with its look."""
Interval = tuple[float, float, float]
"""An estimate, its lower limit and its upper limit."""
GUIDE: Look = {"color": INK, "linestyle": (0, (4, 3)), "linewidth": 0.8}
"""The look of the dashed line that marks a null value or a nominal rate."""

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is faint on white.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
COLOUR_COUNT = len(_COLOURS)
"""The number of series after which the colours repeat."""
_MARKERS = ("s", "o", "^", "D", "v", "P")
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)), (0, (2.5, 2.5)))
_USUAL_FONT = b"font-size:8px;", b"font-family:'DejaVu Sans', sans-serif;"
"""The styles that most of an SVG's texts have, which are stated once for the whole file."""
_POINTS_PER_INCH = 72


def series(index: int, **changes: Any) -> Look:
    """Return the look of a plot's series, counted from 0. Series differ in marker and dashes as well as in colour.

    The look is a dictionary of Matplotlib's properties for a line, which any `changes` override.
    """
    look = {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }
    return look | changes


@contextmanager
def style() -> Iterator[None]:
    """Apply our settings over Matplotlib's defaults, whatever a matplotlibrc says. Make and save figures inside it."""
    with mpl.rc_context(), warnings.catch_warnings():
        # Text is saved as text, so the viewer's fonts supply the scripts that Matplotlib's lack.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        mpl.rcdefaults()
        mpl.rc("svg", fonttype="none", hashsalt="fourfold")
        # Matplotlib ships this font, so text measures the same on every machine.
        mpl.rc("font", size=FONT_SIZE, **{"sans-serif": ["DejaVu Sans"]})
        mpl.rc("text", parse_math=False, color=INK)
        mpl.rc("lines", linewidth=1.3, markersize=4.5, solid_capstyle="butt")
        mpl.rc("axes", edgecolor=MUTED, labelcolor=MUTED, linewidth=0.6, axisbelow=True)
        mpl.rc("axes", titlesize=FONT_SIZE, titlelocation="left", titley=1, titlepad=4)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("grid", color=RULE, linewidth=0.6)
        for ticks in ("xtick", "ytick"):
            mpl.rc(ticks, color=MUTED, labelcolor=INK, labelsize=SMALL, **{"major.size": 3, "major.width": 0.6})
        mpl.rc("legend", frameon=False, borderpad=0, borderaxespad=0, labelspacing=0.3, handlelength=2.8)
        yield


def new(
    title: str, subtitle: str = "", key: Key = (), *, height: float, width: float = WIDTH, laid_out: bool = True
) -> Figure:
    """Return a figure with a heading and a legend, and below them `height` for its axes and their labels.

    Lengths are in points, and `key` has the legend's labels and looks. The figure has no axes yet. Matplotlib places
    those that are added if the figure is `laid_out`. Otherwise the caller does.
    """
    figure = Figure(dpi=_POINTS_PER_INCH)
    FigureCanvasSVG(figure)
    top_left = ScaledTranslation(0, 1, figure.transFigure)  # type: ignore[arg-type]
    heading_height = 3.0
    for text, colour, weight in ((title, INK, "bold"), (subtitle, MUTED, "normal")):
        if text:
            wrapped = wrap(text, width - 10, weight=weight)
            figure.text(5, -heading_height, wrapped, color=colour, weight=weight, va="top", transform=top_left)
            heading_height += LINE_HEIGHT * line_count(wrapped)
    if key:
        handles = [Line2D([], [], **look) for _, look in key]
        labels = [wrap(label, width - 42) for label, _ in key]
        corner = (5, -heading_height)
        legend = figure.legend(handles, labels, loc="upper left", bbox_to_anchor=corner, bbox_transform=top_left)
        heading_height += legend.get_window_extent().height + 2
    heading_height += 3
    total_height = heading_height + height
    figure.set_size_inches(width / _POINTS_PER_INCH, total_height / _POINTS_PER_INCH)
    if laid_out:
        below_heading = (0, 0, 1, height / total_height)
        figure.set_layout_engine("constrained", rect=below_heading, hspace=0, w_pad=0.07, h_pad=0.06)
    return figure


def to_svg(figure: Figure) -> bytes:
    """Return a figure as compact SVG, whose bytes are the same on every run.

    Any automatic layout is carried out once, and then removed from the figure.
    """
    # Left to `savefig`, placing the axes would cost a second drawing of the whole figure.
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    buffer = io.BytesIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(buffer, format="svg", dpi=216, metadata=no_metadata)
    return _compact(buffer.getvalue())


def _compact(svg: bytes) -> bytes:
    """Return Matplotlib's SVG without indents or groups' ids, and with shorter tags. The text never changes."""
    svg = re.sub(rb">\n *<", b"><", svg)
    svg = re.sub(rb"<(?:path|use|text) [^>]*>", lambda tag: _shortened_tag(tag[0]), svg)
    # An empty group is dropped, and any other loses its id.
    svg = re.sub(rb'<g id="\w+"/>|(<g) id="\w+"', rb"\1", svg)
    return svg.replace(b"<svg ", b'<svg style="' + b"".join(_USUAL_FONT) + b'" ', 1)


def _shortened_tag(tag: bytes) -> bytes:
    """Return an SVG tag without spare spaces, the usual font, decimals after the second, or a rotation by 0."""
    tag = b" ".join(tag.split()).replace(b": ", b":").replace(b"; ", b";")
    for usual_style in _USUAL_FONT:
        tag = tag.replace(usual_style, b"")
    return re.sub(rb'(\.\d\d)\d+| transform="rotate\(-0 [^"]*"', rb"\1", tag)


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = FONT_SIZE, weight: str = "normal") -> float:
    """Return the width in points of one line of text.

    `size` is the font's size, also in points.
    """
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size, weight=weight), ismath=False)[0]


def line_count(text: str) -> int:
    """Return the number of lines in a wrapped text, which is 0 for an empty one."""
    return len(text.splitlines())


def wrap(label: str, width: float, most_lines: int = 3, size: float = FONT_SIZE, weight: str = "normal") -> str:
    """Return a label broken into at most `most_lines` lines, each no wider than `width` points.

    A label that is too long loses its middle to "…", since labels often differ at the end. Runs of white space become
    one space, and control characters are replaced.
    """
    # XML cannot hold control characters.
    text = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", " ".join(label.split()))
    if not text:
        return text
    full_width = text_width(text, size, weight)
    if full_width <= width:
        return text
    most_characters = max(2, int(len(text) * width / full_width) + 1)
    for characters in range(most_characters, 1, -1):
        lines = textwrap.wrap(text, characters)
        if len(lines) > most_lines:
            lines[most_lines - 1 :] = ["…" + text[1 - characters :]]
        if all(text_width(line, size, weight) <= width for line in lines):
            break
    return "\n".join(lines)


def wrap_settings(settings: Sequence[str], width: float) -> str:
    """Return texts such as `cases = 50` on one line if they fit, and otherwise each on its own, so that none is cut.

    A line is `width` points wide.
    """
    one_line = ", ".join(settings)
    if text_width(one_line) <= width:
        return wrap(one_line, width)
    lines = [f"{setting}," for setting in settings[:-1]] + [settings[-1]]
    return "\n".join(wrap(line, width) for line in lines)


def paragraph(sentences: Iterable[str]) -> str:
    """Return the sentences as one text, with a full stop after each."""
    return " ".join(f"{sentence}." for sentence in sentences)


def caption(*sentences: tuple[str, object]) -> str:
    """Return a caption from pairs of a sentence and a condition: the sentences whose condition is true."""
    return paragraph(sentence for sentence, applies in sentences if applies)


def span(values: Iterable[float | None], *, log: bool, margin: float) -> tuple[float, float]:
    """Return the range of the values that an axis can show, widened at each end by `margin` times its length.

    None and values that are not finite are ignored, and on a `log` scale so are those that are not positive. There the
    margin is taken in logarithms. A single value is widened by 1 each way, or on a log scale by a factor of 10.
    """
    finite = [value for value in values if value is not None and is_finite(value, log=log)]
    scaled = np.clip(np.log10(finite), -100, 100) if log else np.clip(finite, -1e100, 1e100)
    low = min(scaled, default=0)
    high = max(scaled, default=0)
    is_one_point = math.isclose(low, high, rel_tol=1e-11, abs_tol=1e-11 if log else 0)
    padding = 1 if is_one_point else margin * (high - low)
    if log:
        return 10.0 ** (low - padding), 10.0 ** (high + padding)
    return low - padding, high + padding


def is_finite(value: float, *, log: bool) -> bool:
    """Return whether a value has a place on an axis: it must be finite and, on a `log` scale, positive."""
    return math.isfinite(value) and (value > 0 or not log)


def set_numeric_axis(
    axis: Axis, values: Iterable[float | None], title: str, length: float, *, log: bool = False, margin: float = 0.04
) -> None:
    """Make an axis span `values`, with a title and the most round ticks that do not crowd it.

    `length` is roughly how long the axis will be drawn, in points (1/72 inch). `margin` is the room added at each end,
    as a fraction of the values' range. None and values that are not finite are ignored. With `log`, the scale is
    logarithmic and the title says so.
    """
    low, high = span(values, log=log, margin=margin)
    if log:
        axis.axes.set(**{f"{_x_or_y(axis)}scale": "log"})
    _set_limits(axis, low, high)
    for locator in _tick_locators(low, high, log=log):
        with np.errstate(over="ignore"):
            ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
        if _ticks_fit(axis, ticks, (low, high), length):
            break
    axis.set(major_locator=FixedLocator(ticks), minor_locator=NullLocator(), major_formatter=FuncFormatter(_tick_label))
    axis.set_label_text(wrap(f"{title} (log scale)" if log else title, length + 10))


def _tick_locators(low: float, high: float, *, log: bool) -> Sequence[LogLocator | MaxNLocator]:
    """Return ways to choose round ticks between two ends, from the most ticks to the fewest."""
    if log and high > 5 * low:
        within_decades = [LogLocator(subs=multiples, numticks=999) for multiples in ((1, 2, 5), (1, 3), (1,))]
        across_decades = [LogLocator(10.0**decades, numticks=999) for decades in (2, 3, 5, 10, 20, 50, 100)]
        return within_decades + across_decades
    return [MaxNLocator(most_gaps, steps=[1, 2, 5, 10]) for most_gaps in (8, 5, 3, 2, 1)]


def _ticks_fit(axis: Axis, ticks: list[float], ends: tuple[float, float], length: float) -> bool:
    """Return whether the ticks' labels stay clear of each other on an axis `length` points long between `ends`."""
    to_scale = axis.get_transform().transform
    gaps = np.diff(to_scale(ticks)) * length / np.diff(to_scale(ends))
    if _x_or_y(axis) == "x":
        label_sizes = np.array([text_width(_tick_label(tick), SMALL) + 6 for tick in ticks])
    else:
        label_sizes = np.full(len(ticks), 15)
    return bool(np.all(gaps >= (label_sizes[1:] + label_sizes[:-1]) / 2))


def _tick_label(value: float, _position: int | None = None) -> str:
    """Return the label of a numeric tick, with a power of ten if it is very large or very small."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return numbers.setting(value + 0.0)  # Adding 0 turns −0 into 0.
    return numbers.number(value, 1)


def _x_or_y(axis: Axis) -> str:
    """Return "x" for a horizontal axis, and "y" for a vertical one."""
    return "x" if axis is axis.axes.xaxis else "y"


def _set_limits(axis: Axis, low: float, high: float) -> None:
    """Set the two ends of a horizontal or a vertical axis."""
    axis.axes.set(**{f"{_x_or_y(axis)}lim": (low, high)})


def set_categorical_axis(axis: Axis, values: Sequence[Any], title: str, length: float) -> None:
    """Make an axis of about `length` points show `values` as labels at 0, 1, 2, …, and give it a title.

    Where the labels would crowd, only every second, third, … value gets one.
    """
    labels = [numbers.setting(value) for value in values]
    spacing = length / len(values)
    if _x_or_y(axis) == "x":
        widest_word = max(text_width(word, SMALL) for word in " ".join(labels).split() or [""])
        # A long word may be broken, but a number should not be.
        most_room = 36 if isinstance(values[0], str) else 99
        stride = math.ceil(min(widest_word + 4, most_room) / spacing)
        labels = [wrap(label, stride * spacing - 3, size=SMALL) for label in labels[::stride]]
    else:
        stride = math.ceil((LINE_HEIGHT - 2) / spacing)
        most_lines = min(3, max(1, int(spacing / 10)))
        labels = [wrap(label, 130, most_lines, SMALL) for label in labels[::stride]]
    _set_limits(axis, -0.5, len(values) - 0.5)
    axis.set(major_locator=FixedLocator(range(0, len(values), stride)), major_formatter=FixedFormatter(labels))
    axis.set_label_text(wrap(title, length + 20))


def clipped(axis: Axis, values: ArrayLike) -> NDArray[np.float64]:
    """Return the values, with those beyond an end of the axis moved to that end."""
    return np.asarray(np.clip(values, *axis.get_view_interval()), dtype=float)


def line(axes: Axes, xs: ArrayLike, ys: ArrayLike, look: Look, **changes: Any) -> None:
    """Draw a line with a `look` and any `changes` to it. A NaN is a gap, and markers at an edge are drawn whole."""
    axes.add_artist(Line2D(xs, ys, clip_on=False, in_layout=False, **look | changes))


def grid_lines(axes: Axes) -> None:
    """Draw a grid that stays if the ticks are removed. As one line, it is much smaller and quicker than `Axes.grid`."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    gap = (math.nan, math.nan)
    points = []
    for x in axes.get_xticks():
        points += [(x, bottom), (x, top), gap]
    for y in axes.get_yticks():
        points += [(left, y), (right, y), gap]
    xs, ys = np.reshape(points, (-1, 2)).T
    line(axes, xs, ys, {"color": RULE, "linewidth": 0.6, "zorder": 0})


def band(axes: Axes, xs: ArrayLike, lows: ArrayLike, highs: ArrayLike, look: Look) -> None:
    """Shade between `lows` and `highs` in a look's colour. A NaN is a gap, and a point with no neighbour gets a bar."""
    x = np.asarray(xs)
    low = clipped(axes.yaxis, lows)
    high = clipped(axes.yaxis, highs)
    shade: Look = {"color": look["color"], "alpha": 0.17, "in_layout": False}
    axes.fill_between(x, low, high, linewidth=0, **shade)
    is_known = ~np.isnan(low + high)
    is_alone = is_known & ~has_neighbour(is_known)
    if is_alone.any():
        axes.vlines(x[is_alone], low[is_alone], high[is_alone], linewidth=4, **shade)


def has_neighbour(is_known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return for each point of a curve whether the point before it or the point after it is known."""
    padded = np.pad(is_known, 1)
    return padded[:-2] | padded[2:]


def interval(axes: Axes, axis: Axis, position: float, values: Interval, look: Look) -> None:
    """Draw an estimate and its limits along `axis`, at `position` on the other axis.

    A limit at or beyond an end of the axis gets an arrow, and an estimate there gets no marker. If just one limit is
    undefined, a short dotted line points toward it. The axis's range must be set beforehand.
    """
    is_horizontal = axis is axes.xaxis
    low_end, high_end = axis.get_view_interval()

    def draw(along: list[float], **changes: Any) -> None:
        """Draw a line through these places along the axis."""
        across = [position] * len(along)
        xs, ys = (along, across) if is_horizontal else (across, along)
        line(axes, xs, ys, look | {"linestyle": "-", "markersize": 5}, **changes)

    estimate, lower, upper = clipped(axis, values)
    draw([lower, estimate, upper], markevery=[1] if low_end < estimate < high_end else [])
    if math.isnan(estimate):
        draw([lower, upper], marker="")
    if math.isnan(lower) != math.isnan(upper):
        # The dots run for a tenth of the axis, toward the limit that is undefined.
        scale = axis.get_transform()
        share_of_axis = -0.1 if math.isnan(lower) else 0.1
        dots_end = scale.transform([estimate]) + np.diff(scale.transform([low_end, high_end])) * share_of_axis
        draw([estimate, *clipped(axis, scale.inverted().transform(dots_end))], marker="", linestyle=(0, (1, 1.5)))
    for limit in (lower, upper):
        if limit == low_end:
            draw([limit], marker="<" if is_horizontal else "v", markerfacecolor=look["color"])
        elif limit == high_end:
            draw([limit], marker=">" if is_horizontal else "^", markerfacecolor=look["color"])


def interval_notes(intervals: Sequence[Interval], *, log: bool) -> list[tuple[str, object]]:
    """Return the sentences that explain these intervals' arrows and dots in a caption, each with whether it applies."""
    limits = []
    for _, lower, upper in intervals:
        limits += [lower, upper]
    has_arrow = any(not math.isnan(limit) and not is_finite(limit, log=log) for limit in limits)
    has_dots = any(math.isnan(lower) != math.isnan(upper) for _, lower, upper in intervals)
    return [
        ("An arrow is a limit of 0 or ∞" if log else "An arrow is a limit of ±∞", has_arrow),
        ("Dots mark an undefined limit", has_dots),
    ]
