"""The ROC curve of a screening test: its sensitivity against its false positive rate, over its cutoffs."""

import math
from dataclasses import replace
from typing import NamedTuple

from matplotlib.axes import Axes

from fourfold.report import numbers, terms
from fourfold.report.analysis.estimate import Estimate, by_comparison
from fourfold.report.analysis.summary import Summary
from fourfold.report.plots import Plot, chart, figures
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, MUTED, Key, Look

_MOST_CURVES = 3
_MOST_NAMED_CUTOFFS = 7
_HEIGHT = 200
_HEALTHY = 1
"""The column of a screening table that holds those without the disease."""


class _Cutoff(NamedTuple):
    """A screening test's accuracy at one cutoff."""

    sensitivity: Estimate
    specificity: Estimate

    @property
    def x(self) -> float:
        """The false positive rate, in per cent."""
        return 100 * (1 - self.specificity.estimate)

    @property
    def y(self) -> float:
        """The sensitivity, in per cent."""
        return 100 * self.sensitivity.estimate

    @property
    def label(self) -> str:
        """The cutoff's name, with its sensitivity and its specificity."""
        rates = f"sensitivity {self.sensitivity.estimate:.1%}, specificity {self.specificity.estimate:.1%}"
        return f"{self.sensitivity.contrast.short_label}: {rates}"


def plots(prefix: str, summary: Summary) -> list[Plot]:
    """Return an ROC curve for each screening test in each group, up to `_MOST_CURVES` in all.

    A test needs a defined sensitivity and specificity, or their complements, at some cutoff. The plots' names start
    with `prefix`.
    """
    cutoffs_by_test: dict[tuple[str, str], list[_Cutoff]] = {}
    for comparison, results in by_comparison(result for result in summary.shown if result.leading).items():
        cutoff = _cutoff(results)
        if cutoff:
            cutoffs_by_test.setdefault((comparison.group, comparison.exposure), []).append(cutoff)
    drawn = []
    for number, ((group, exposure), cutoffs) in enumerate(list(cutoffs_by_test.items())[:_MOST_CURVES], 1):
        possible_cutoffs = len(summary.analysis.exposure_by_name[exposure].rows) - 1
        drawn.append(_plot(f"{prefix}-{number}", terms.dotted(group, exposure), cutoffs, possible_cutoffs))
    return drawn


def _cutoff(results: list[Estimate]) -> _Cutoff | None:
    """Return the sensitivity and specificity among one cutoff's results, or None if either is missing or undefined.

    A false negative or a false positive rate may stand for its complement.
    """
    of_diseased = [result for result in results if result.estimand.presentation.plot == "roc"]
    of_healthy = [result for result in results if result.estimand.of_column == _HEALTHY]
    if not of_diseased or not of_healthy or math.isnan(of_diseased[0].estimate + of_healthy[0].estimate):
        return None
    return _Cutoff(_share_called_rightly(of_diseased[0]), _share_called_rightly(of_healthy[0]))


def _share_called_rightly(result: Estimate) -> Estimate:
    """Return a sensitivity or a specificity as it is, and 1 minus a false negative or a false positive rate."""
    if not result.estimand.complement_of:
        return result
    return replace(result, estimate=1 - result.estimate, lower=1 - result.upper, upper=1 - result.lower)


def _plot(name: str, test: str, cutoffs: list[_Cutoff], possible_cutoffs: int) -> Plot:
    """Return the ROC curve of the diagnostic test named `test`, as a plot called `name`.

    Up to `_MOST_NAMED_CUTOFFS` cutoffs are each named and given their intervals, and more are only dots. The curve runs
    on to the corners only if it has all of the test's `possible_cutoffs`.
    """
    cutoffs = sorted(cutoffs, key=lambda cutoff: (-cutoff.specificity.estimate, cutoff.sensitivity.estimate))
    are_named = len(cutoffs) <= _MOST_NAMED_CUTOFFS
    has_every_cutoff = len(cutoffs) == possible_cutoffs
    title = "Screening curve (ROC)"
    key: Key = []
    if are_named:
        key = [(cutoff.label, figures.series(index, linestyle="-")) for index, cutoff in enumerate(cutoffs)]

    figure, axes = chart.new(title, test, key, height=_HEIGHT)
    figures.set_numeric_axis(axes.xaxis, [0, 100], "False positive rate, 100 − specificity (%)", chart.LENGTH)
    figures.set_numeric_axis(axes.yaxis, [0, 100], "Sensitivity (%)", _HEIGHT)
    figures.line(axes, [0, 100], [0, 100], GUIDE)
    across = [cutoff.x for cutoff in cutoffs]
    up = [cutoff.y for cutoff in cutoffs]
    # Only a curve with all its cutoffs runs straight on to the corners.
    if has_every_cutoff:
        across, up = [0, *across, 100], [0, *up, 100]
    if are_named:
        figures.line(axes, across, up, {"color": MUTED, "linewidth": 0.8})
        for cutoff, (_, look) in zip(cutoffs, key, strict=True):
            _draw_cross(axes, cutoff, look)
    else:
        figures.line(axes, across, up, figures.series(0, markersize=4 if len(across) <= 25 else 1.5))

    level = numbers.percent(cutoffs[0].sensitivity.level)
    caption = figures.caption(
        ("Each point is a cutoff for calling the test positive", True),
        (f"Crosses are the {level} intervals of the two rates, each on its own", are_named),
        ("The dashed line is a test no better than chance", True),
        (f"It shows {len(cutoffs)} of {numbers.count(possible_cutoffs)} cutoffs", not has_every_cutoff),
    )
    description = labels.alternative_text(title, test, "; ".join(cutoff.label for cutoff in cutoffs))
    return Plot(name, figures.to_svg(figure), caption, description)


def _draw_cross(axes: Axes, cutoff: _Cutoff, look: Look) -> None:
    """Draw the intervals of a cutoff's false positive rate and of its sensitivity, through its point."""
    sensitivity, specificity = cutoff
    false_positive_rate = (cutoff.x, 100 * (1 - specificity.upper), 100 * (1 - specificity.lower))
    figures.interval(axes, axes.xaxis, cutoff.y, false_positive_rate, look)
    figures.interval(axes, axes.yaxis, cutoff.x, (cutoff.y, 100 * sensitivity.lower, 100 * sensitivity.upper), look)
