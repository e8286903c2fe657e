"""The looks and the labels of an analysis's results in its plots, and the points of each result's curves."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import polars as pl

from fourfold.core.estimand import VARIANTS
from fourfold.report import terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.applied import Applied, precedence
from fourfold.report.plots.figures import Interval, Look, series


class Curve(NamedTuple):
    """A result, with the points of one of its curves."""

    result: Estimate
    points: pl.DataFrame


def curve_frames(analysis: Analysis, kind: str) -> list[pl.DataFrame]:
    """Return the analysis's tables of points for one kind of curve, such as "p_values"."""
    return [frame for frame in analysis.curves if frame.height and frame["curve"][0] == kind]


def curves_of(analysis: Analysis, kind: str, results: list[Estimate]) -> list[Curve]:
    """Return the curve of this kind for each of the results that has one."""
    points_by_key: dict[tuple[Any, ...], pl.DataFrame] = {}
    for frame in curve_frames(analysis, kind):
        points_by_key |= frame.partition_by("estimand", "method", "exposure", "contrast_number", as_dict=True)
    curves = []
    for result in results:
        key = (result.estimand.name, result.method.name, result.exposure, result.contrast_number)
        if key in points_by_key:
            curves.append(Curve(result, points_by_key[key]))
    return curves


def interval_of(result: Estimate) -> Interval:
    """Return a result's estimate, lower limit and upper limit."""
    return result.estimate, result.lower, result.upper


def main_null_value(results: list[Estimate]) -> float | None:
    """Return the value that the main method among these results tests, which is any margin that the finding judges."""
    return min((result.method for result in results), key=precedence).null_value


def look_of(method: Applied, **changes: Any) -> Look:
    """Return the colour and the marker of a method's variant, which are the same in every plot, with any changes."""
    return series(VARIANTS.index(method.estimand.variant), **changes)


def method_label(method: Applied, results: list[Estimate]) -> str:
    """Return a method's title. Unless all the plot's results are crude, the method's variant comes first.

    An example is "Adjusted: Mantel–Haenszel".
    """
    if all(result.estimand.variant == "crude" for result in results):
        return method.title
    return f"{method.estimand.variant.capitalize()}: {method.title}"


def measure_title(method: Applied) -> str:
    """Return the title of a method's measure of effect, without its variant, such as "Odds ratio"."""
    return method.estimand.measure.replace("_", " ").capitalize()


def effect_title(results: list[Estimate]) -> str:
    """Return the title of the results' estimand, or that of their measure of effect if they have several estimands."""
    titles = {result.estimand.text.title for result in results}
    return titles.pop() if len(titles) == 1 else measure_title(results[0].method)


def shared_and_distinct(names: Sequence[Sequence[str]]) -> tuple[str, list[str]]:
    """Return a subtitle of the parts that all these names share, and for each a label of the parts that differ.

    Each name has the same number of parts, such as a group, an exposure and a contrast. So ("north", "smoking") and
    ("south", "smoking") give the subtitle "smoking", and the labels "north" and "south". If no part differs, the last
    one serves as the label.
    """
    differs = [len(set(parts)) > 1 for parts in zip(*names, strict=True)]
    if not any(differs):
        # A lone name still needs a label.
        differs[-1] = True
    is_shared = [not part_differs for part_differs in differs]
    return terms.dotted(*compress(names[0], is_shared)), [terms.dotted(*compress(name, differs)) for name in names]


def alternative_text(*sentences: str) -> str:
    """Return a plot's description for a reader who cannot see it, from those of its parts that are not empty."""
    return ". ".join(filter(None, sentences))
