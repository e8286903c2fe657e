"""The plot of the main measure of effect over an exposure's ordered levels."""

import math

from matplotlib.axes import Axes

from fourfold.report import numbers
from fourfold.report.analysis.estimate import Estimate, by_comparison, by_method
from fourfold.report.analysis.result_cells import interval_heading
from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import distinct
from fourfold.report.plots import Plot, chart, figures
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import GUIDE, INK, Look, is_finite

_MOST_EXPOSURES = 3
_REFERENCE_LOOK = {"color": INK, "marker": "o", "markerfacecolor": "white", "markersize": 5}


def plots(prefix: str, summary: Summary) -> list[Plot]:
    """Return a plot of the main effect by level, for each of the first `_MOST_EXPOSURES` exposures with ordered levels.

    An exposure whose effects are all undefined gets none. The plots' names start with `prefix`.
    """
    main_effects = summary.measures[0].preferred if summary.measures else []
    drawn = []
    for ordered_levels in labels.curve_frames(summary.analysis, "levels"):
        for number, levels in enumerate(ordered_levels.partition_by("exposure")[:_MOST_EXPOSURES], 1):
            results = [effect for effect in main_effects if effect.exposure == levels["exposure"][0]]
            if not all(math.isnan(result.estimate) for result in results):
                drawn.append(_plot(f"{prefix}-{number}", levels["level"].to_list(), results))
    return drawn


def _plot(name: str, levels: list[str], results: list[Estimate]) -> Plot:
    """Return the plot of one exposure's effects. Its `levels` run from the reference up.

    `name` is the plot's own, and `results` may be by several methods, each of which gets a line.
    """
    reference, first = levels[0], results[0]
    log = first.estimand.scale == "ratio"
    no_effect = 1 if log else 0
    measure, exposure = labels.effect_title(results), first.exposure or "exposure"
    title = f"{measure} by level of {exposure} ({interval_heading(results)})"
    methods = by_method(results)
    key = [(labels.method_label(method, results), labels.look_of(method)) for method in methods]
    intervals = list(map(labels.interval_of, results))

    figure, axes = chart.new(title, "", key)
    figures.set_categorical_axis(axes.xaxis, levels, exposure, chart.LENGTH)
    heights = [no_effect, *(value for interval in intervals for value in interval)]
    figures.set_numeric_axis(axes.yaxis, heights, measure, chart.HEIGHT, log=log, margin=0.12)
    axes.axhline(no_effect, **GUIDE)
    descriptions = []
    for index, (of_method, (label, look)) in enumerate(zip(methods.values(), key, strict=True)):
        # The methods stand a little apart, so that their intervals do not hide each other.
        shift = (index - (len(methods) - 1) / 2) * min(0.03 * len(levels), 0.3)
        effects = [result for result in of_method if result.is_contrast]
        positions = [levels.index(effect.contrast.level) + shift for effect in effects]
        _draw_effects(axes, positions, effects, look, log=log)
        values = "; ".join(f"{effect.contrast.level}: {effect.value_text}" for effect in effects)
        descriptions.append(f"{label}. {values}")
    figures.line(axes, [0], [no_effect], _REFERENCE_LOOK)

    off_the_axis = [result for result in results if not is_finite(result.estimate, log=log)]
    unmarked = distinct(f"{result.contrast.label}, {numbers.number(result.estimate)}" for result in off_the_axis)
    comparisons = len(by_comparison(results))
    caption = figures.caption(
        (f"Each level is set against the reference, {reference}, which is the open circle at {no_effect}", True),
        ("Levels are spaced evenly", True),
        (f"Estimates with no marker: {'; '.join(unmarked)}", unmarked),
        (f"It shows {comparisons} of {len(levels) - 1} comparisons", comparisons < len(levels) - 1),
        *figures.interval_notes(intervals, log=log),
    )
    description = labels.alternative_text(f"{title}, against {reference}", *descriptions)
    return Plot(name, figures.to_svg(figure), caption, description)


def _draw_effects(axes: Axes, positions: list[float], effects: list[Estimate], look: Look, *, log: bool) -> None:
    """Draw one method's intervals at these horizontal positions, on a line that starts at the reference."""
    heights = [effect.estimate if is_finite(effect.estimate, log=log) else math.nan for effect in effects]
    figures.line(axes, [0, *positions], [1 if log else 0, *heights], look, marker="", linewidth=0.7)
    for position, effect in zip(positions, effects, strict=True):
        figures.interval(axes, axes.yaxis, position, labels.interval_of(effect), look)
