"""The curves of an analysis: p-value functions, dose–response, correction over error rates, and screening."""

import math
from dataclasses import replace
from itertools import chain

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate, by_comparison
from fourfold.report.plots import Plot, figures
from fourfold.report.plots import main_estimates as main
from fourfold.report.plots.figures import GUIDE, INK, MUTED, Key, interval, is_finite, line, numeric

_LENGTH, _HEIGHT = 260, 150
_MOST_EXPOSURES, _MOST_CURVES, _MOST_NAMED = 3, 3, 7
_VALUES = ("estimate", "lower", "upper")
_Cutoff = tuple[Estimate, Estimate]
"""The sensitivity and the specificity of a screening test at one cutoff."""


def _chart(title: str, subtitle: str, key: Key, height: float = _HEIGHT) -> tuple[Figure, Axes]:
    figure = figures.new(title, subtitle, key, height=height + 40)
    axes = figure.add_subplot()
    axes.grid(axis="y")
    return figure, axes


def p_values(name: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """P-value functions: how well each value of the main measure of effect fits the data."""
    found = main.with_curves(analysis, "p_values", estimates)
    curves = [(row, frame) for row, frame in found if len(frame) > 1 and frame["p_value"].is_finite().any()]
    if not curves:
        return []
    shown = [row for row, _ in curves]
    first, measure = shown[0], main.effect_title(shown)
    null, size = first.method.null_value, 1 - first.level
    values = [value for _, frame in curves for value in frame["null_value"]]
    sides = "Two-sided" if analysis.alternative == "two-sided" else f"One-sided ({analysis.alternative})"
    shared, labels = main.told_apart(
        [(row.exposure, row.contrast, main.method_label(row.method, shown)) for row in shown]
    )
    one_of_a_kind = len({row.method.estimand.variant for row in shown}) == len(shown)
    looks = [main.look_of(row.method) if one_of_a_kind else figures.series(i) for i, row in enumerate(shown)]
    key = [
        (f"{label}, {row.value_text}", look | {"marker": ""})
        for row, label, look in zip(shown, labels, looks, strict=True)
    ]
    title = f"{measure}: p-value function"
    figure, axes = _chart(title, shared, key)
    numeric(axes.xaxis, [*values, null], measure, _LENGTH, log=first.method.estimand.scale == "ratio")
    numeric(axes.yaxis, [0, 1], f"{sides} p-value", _HEIGHT, margin=0.02)
    if null is not None:
        axes.axvline(null, **GUIDE)
    axes.axhline(size, color=MUTED, linestyle=(0, (1, 2)), linewidth=0.9)
    for (_, frame), (_, look) in zip(curves, key, strict=True):
        line(axes, figures.clipped(axes.xaxis, frame["null_value"]), frame["p_value"].to_numpy(), look)

    caption = figures.caption(
        ("The p-value for each possible value, were that the null value", True),
        (
            f"The {numbers.percent(first.level)} interval holds the values whose p-value is above the dotted line, "
            f"{numbers.setting(size)}",
            True,
        ),
        (f"The dashed line is the null value, {numbers.setting(null)}", null is not None),
    )
    text = ". ".join(filter(None, (title, shared, "; ".join(label for label, _ in key))))
    return [Plot(name, figures.to_svg(figure), caption, text)]


def dose_response(prefix: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """The main measure of effect over an exposure's ordered levels."""
    leading = main.leading(next(iter(main.by_effect(estimates).values()), []))
    drawn = []
    for frame in main.curve_frames(analysis, "levels"):
        for number, part in enumerate(frame.partition_by("exposure")[:_MOST_EXPOSURES], 1):
            rows = [row for row in leading if row.exposure == part["exposure"][0]]
            if not all(math.isnan(row.estimate) for row in rows):
                drawn.append(_dose_response(f"{prefix}-{number}", part["level"].to_list(), rows))
    return drawn


def _dose_response(name: str, levels: list[str], rows: list[Estimate]) -> Plot:
    reference, first = levels[0], rows[0]
    log, measure = first.method.estimand.scale == "ratio", main.effect_title(rows)
    no_effect = 1 if log else 0
    exposure, intervals = first.exposure or "exposure", [(row.estimate, row.lower, row.upper) for row in rows]
    title = f"{measure} by level of {exposure} ({numbers.percent(first.level)} CI)"
    methods = list(dict.fromkeys(row.method for row in rows))
    key = [(main.method_label(method, rows), main.look_of(method)) for method in methods]
    figure, axes = _chart(title, "", key)
    figures.categorical(axes.xaxis, levels, exposure, _LENGTH)
    numeric(axes.yaxis, chain([no_effect], *intervals), measure, _HEIGHT, log=log, margin=0.12)
    axes.axhline(no_effect, **GUIDE)
    texts = []
    for index, (method, (label, look)) in enumerate(zip(methods, key, strict=True)):
        shift = (index - (len(methods) - 1) / 2) * min(0.03 * len(levels), 0.3)
        found = {row.contrast: row for row in rows if row.method == method}
        own = {
            at: found[contrast] for at, level in enumerate(levels) if (contrast := f"{level} vs {reference}") in found
        }
        heights = [row.estimate if is_finite(row.estimate, log=log) else math.nan for row in own.values()]
        line(axes, [0, *(at + shift for at in own)], [no_effect, *heights], look, marker="", linewidth=0.7)
        for at, row in own.items():
            interval(axes, axes.yaxis, at + shift, (row.estimate, row.lower, row.upper), look)
        texts.append(f"{label}. " + "; ".join(f"{levels[at]}: {row.value_text}" for at, row in own.items()))
    line(axes, [0], [no_effect], {"color": INK, "marker": "o", "markerfacecolor": "white", "markersize": 5})

    unmarked = dict.fromkeys(
        f"{row.contrast}, {numbers.number(row.estimate)}" for row in rows if not is_finite(row.estimate, log=log)
    )
    compared = len({row.contrast for row in rows})
    caption = figures.caption(
        (f"Each level is set against the reference, {reference}, which is the open circle at {no_effect}", True),
        ("Levels are spaced evenly", True),
        (f"Estimates with no marker: {'; '.join(unmarked)}", unmarked),
        (f"It shows {compared} of {len(levels) - 1} comparisons", compared < len(levels) - 1),
        *figures.interval_notes(intervals, log=log),
    )
    text = ". ".join([f"{title}, against {reference}", *texts])
    return Plot(name, figures.to_svg(figure), caption, text)


def error_rates(name: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """The corrected estimate over a range of error rates."""
    found = main.with_curves(analysis, "error_rates", estimates)
    # Rates of 0 have no multiples to show.
    curves = [(row, frame) for row, frame in found if frame["estimate"].drop_nans().n_unique() > 1]
    if not curves:
        return []
    method, level = curves[0][0].method, numbers.percent(curves[0][0].level)
    measure, null = method.estimand.measure.replace("_", " ").capitalize(), method.null_value
    title, log = f"{measure}, corrected over a range of error rates", method.estimand.scale == "ratio"
    shared, labels = main.told_apart([(row.exposure, row.contrast, method.title) for row, _ in curves])
    looks = [figures.series(i) for i in range(len(curves))] if curves[1:] else [main.look_of(method, linestyle="-")]
    stated = [f"{label}, {row.value_text} as stated" for (row, _), label in zip(curves, labels, strict=True)]
    figure, axes = _chart(title, shared, list(zip(stated, looks, strict=True)))
    numeric(axes.xaxis, [0, 2], "Error rates, as a multiple of those stated", _LENGTH, margin=0.02)
    numeric(axes.yaxis, _near_estimates(pl.concat(frame for _, frame in curves), null, log), measure, _HEIGHT, log=log)
    if null is not None:
        axes.axhline(null, **GUIDE)
    texts = []
    for (row, frame), label, look in zip(curves, labels, looks, strict=True):
        figures.band(axes, frame["multiple"], frame["lower"], frame["upper"], look)
        heights = [x if is_finite(x, log=log) else math.nan for x in frame["estimate"]]
        line(axes, frame["multiple"].to_numpy(), heights, look, marker="")
        if is_finite(row.estimate, log=log):
            line(axes, [1], [row.estimate], look)
        for point in frame.filter(pl.col("multiple").is_in([0.0, 1.0, 2.0])).iter_rows(named=True):
            value = replace(row, **{name: point[name] for name in _VALUES}).value_text
            texts.append(f"{label}, at {point['multiple']:g} times the stated rates: {value}")

    caption = figures.caption(
        ("All the stated rates are scaled together: 0 is no correction, and the marker at 1 is the reported one", True),
        (f"The band is the {level} interval, which takes the rates as known, and a distribution as its mean", True),
        (f"The dashed line is the null value, {numbers.setting(null)}", null is not None),
        ("The curve stops where no correction is possible", any(_stops(frame) for _, frame in curves)),
    )
    text = ". ".join(filter(None, (title, shared, "; ".join(texts))))
    return [Plot(name, figures.to_svg(figure), caption, text)]


def _stops(frame: pl.DataFrame) -> bool:
    return bool(frame["multiple"][-1] < 2 or frame["estimate"].is_nan().any())


def _near_estimates(curves: pl.DataFrame, null: float | None, log: bool) -> list[float | None]:
    """The values that set the axis's range. Limits explode as a corrected cell nears 0, so far ones are left out."""
    core = [null, *curves["estimate"], *(x for name in _VALUES for x in curves.filter(multiple=0)[name])]
    low, high = figures.span(core, log=log, margin=1)
    return core + [x for name in _VALUES[1:] for x in curves[name] if low < x < high]


def screening(prefix: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """A screening test's sensitivity against its false positive rate, over its cutoffs."""
    curves: dict[str, list[_Cutoff]] = {}
    for own in by_comparison([row for row in estimates if row.leading]).values():
        of_diseased = next((_as_right(row) for row in own if row.method.estimand.presentation.plot == "roc"), None)
        of_healthy = next((_as_right(row) for row in own if row.method.estimand.of_column == 1), None)
        if of_diseased and of_healthy and not math.isnan(of_diseased.estimate + of_healthy.estimate):
            curves.setdefault(main.joined(own[0].group, own[0].exposure), []).append((of_diseased, of_healthy))
    possible = {exposure.name: len(exposure.rows) - 1 for exposure in analysis.exposures}
    return [
        _screening(f"{prefix}-{number}", test, cutoffs, possible[cutoffs[0][0].exposure])
        for number, (test, cutoffs) in enumerate(list(curves.items())[:_MOST_CURVES], 1)
    ]


def _as_right(row: Estimate) -> Estimate:
    """With the share that the test gets right, if the row has the share that it gets wrong."""
    if not row.method.estimand.complement_of:
        return row
    return replace(row, estimate=1 - row.estimate, lower=1 - row.upper, upper=1 - row.lower)


def _screening(name: str, test: str, cutoffs: list[_Cutoff], possible: int) -> Plot:
    cutoffs = sorted(cutoffs, key=lambda pair: (-pair[1].estimate, pair[0].estimate))
    xs, ys = [100 * (1 - sp.estimate) for _, sp in cutoffs], [100 * se.estimate for se, _ in cutoffs]
    named, whole = len(cutoffs) <= _MOST_NAMED, len(cutoffs) == possible
    labels = [f"{se.contrast}: sensitivity {se.estimate:.1%}, specificity {sp.estimate:.1%}" for se, sp in cutoffs]
    title = "Screening curve (ROC)"
    key = [(label, figures.series(index, linestyle="-")) for index, label in enumerate(labels) if named]
    figure, axes = _chart(title, test, key, height=200)
    numeric(axes.xaxis, [0, 100], "False positive rate, 100 − specificity (%)", _LENGTH)
    numeric(axes.yaxis, [0, 100], "Sensitivity (%)", 200)
    line(axes, [0, 100], [0, 100], GUIDE)
    # Only a curve with all its cutoffs runs straight on to the corners.
    across, up = ([0, *xs, 100], [0, *ys, 100]) if whole else (xs, ys)
    dotted = figures.series(0, markersize=4 if len(across) <= 25 else 1.5)
    line(axes, across, up, {"color": MUTED, "linewidth": 0.8} if named else dotted)
    for (se, sp), x, y, (_, look) in zip(cutoffs, xs, ys, key, strict=False):
        interval(axes, axes.xaxis, y, (x, 100 * (1 - sp.upper), 100 * (1 - sp.lower)), look)
        interval(axes, axes.yaxis, x, (y, 100 * se.lower, 100 * se.upper), look)

    caption = figures.caption(
        ("Each point is a cutoff for calling the test positive", True),
        (f"Crosses are the {numbers.percent(cutoffs[0][0].level)} intervals of the two rates, each on its own", named),
        ("The dashed line is a test no better than chance", True),
        (f"It shows {len(cutoffs)} of {numbers.count(possible)} cutoffs", not whole),
    )
    text = ". ".join(filter(None, (title, test, "; ".join(labels))))
    return Plot(name, figures.to_svg(figure), caption, text)
