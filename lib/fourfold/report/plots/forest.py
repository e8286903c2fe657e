"""The forest plot of each of an analysis's measures of effect."""

import math
from dataclasses import replace
from typing import NamedTuple

from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate, by_comparison, by_method
from fourfold.report.analysis.result_cells import interval_heading
from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import distinct
from fourfold.report.plots import Plot, figures, forest_drawing
from fourfold.report.plots import result_labels as labels
from fourfold.report.plots.figures import MOST_ROWS, MUTED, Key, Look
from fourfold.report.plots.forest_drawing import Heading, Row
from fourfold.report.plots.result_labels import Curve

_STRATUM_LOOK = {"color": MUTED, "marker": "D"}


class _Arranged(NamedTuple):
    """A forest plot's rows, with what they all have in common and the key to their looks."""

    subtitle: str
    key: Key
    rows: list[Row]


def effects(prefix: str, summary: Summary) -> list[Plot]:
    """Return a plot for each measure of effect, with its crude, adjusted and corrected estimates together.

    With one comparison, each method gets a row. With several, only the methods of the paper's table do. A measure with
    nothing defined gets no plot. Nor does one with a single interval, if there is an earlier forest plot or a p-value
    function. The plots' names start with `prefix`.
    """
    plots: list[Plot] = []
    for measure in summary.measures:
        has_several_comparisons = len(by_comparison(measure.preferred)) > 1
        results = measure.preferred if has_several_comparisons else [*measure.preferred, *measure.others]
        # A lone interval is worth a plot only where there would be no other.
        if len(results) == 1 and (plots or labels.curve_frames(summary.analysis, "p_values")):
            continue
        if any(map(_has_a_number, results)):
            plots.append(_plot(f"{prefix}-{measure.measure}", summary.analysis, results, has_several_comparisons))
    return plots


def _has_a_number(result: Estimate) -> bool:
    """Return whether a result has an estimate or a limit to draw."""
    return not all(map(math.isnan, labels.interval_of(result)))


def _plot(name: str, analysis: Analysis, all_results: list[Estimate], has_several_comparisons: bool) -> Plot:
    """Return the forest plot of the first `MOST_ROWS` of these results, which are all of one measure."""
    results, first = all_results[:MOST_ROWS], all_results[0]
    strata = labels.curves_of(analysis, "strata", results)
    subtitle, key, rows = _by_comparison(results) if has_several_comparisons else _by_method(results, strata)
    measure = labels.effect_title(results)
    title = f"{measure} ({interval_heading(results)})"
    null_value, log = labels.main_null_value(results), first.estimand.scale == "ratio"
    svg = forest_drawing.draw(rows, Heading(title, subtitle, key), measure, null_value, log=log)

    on_the_marks = figures.caption(
        (f"The dashed line is the null value, {numbers.setting(null_value)}", null_value is not None),
        ("Filled markers are for recommended methods", len({row.look.get("markerfacecolor") for row in rows}) > 1),
        *figures.interval_notes([row.interval for row in rows], log=log),
        ("† See its note in the table of estimates", any(result.note_text for result in results)),
    )
    groups_shown = len({result.group for result in results})
    on_the_selection = figures.caption(
        (f"The first {len(results)} of {numbers.count(len(all_results))} rows", len(results) < len(all_results)),
        (
            f"It shows {groups_shown} of {numbers.count(len(analysis.groups))} groups",
            groups_shown < len(analysis.groups),
        ),
    )
    caption = " ".join(filter(None, (on_the_marks, _notes_on_strata(strata), on_the_selection)))
    description = labels.alternative_text("Forest plot", title, subtitle, forest_drawing.in_words(rows))
    return Plot(name, svg, caption, description, is_forest=True)


def _notes_on_strata(strata: list[Curve]) -> str:
    """Return the distinct notes on the estimates within strata, for a caption, or "" if there are none."""
    notes = distinct(note for curve in strata for note in curve.points["note"] if note)
    return f"In some strata: {' '.join(notes)}" if notes else ""


def _row(result: Estimate, label: str, look: Look, section: str = "") -> Row:
    """Return a result's row, with a dagger if it has a note."""
    text = f"{result.value_text} †" if result.note_text else result.value_text
    return Row(label, text, labels.interval_of(result), look, section)


def _by_comparison(results: list[Estimate]) -> _Arranged:
    """Return the subtitle, legend and rows of a forest plot of several comparisons.

    Each comparison gets a row. If the results have several variants, such as crude and adjusted, it gets a section with
    a row for each instead. Otherwise, several exposures with different contrasts get a section each.
    """
    methods = list(by_method(results))
    names = [(result.group, result.exposure, result.contrast.short_label) for result in results]
    shared, distinct_labels = labels.shared_and_distinct(names)
    method_labels = [labels.method_label(method, results) for method in methods]
    looks = [labels.look_of(method, linestyle="-") for method in methods]

    if len({method.estimand.variant for method in methods}) > 1:
        rows = []
        for result, label in zip(results, distinct_labels, strict=True):
            row = _row(result, "", labels.look_of(result.method), section=label)
            rows.append(replace(row, numbers=f"{result.estimand.variant} {row.numbers}"))
        return _Arranged(shared, list(zip(method_labels, looks, strict=True)), rows)

    has_several_exposures = len({result.exposure for result in results}) > 1
    if has_several_exposures and len({result.contrast.label for result in results}) > 1:
        rows = [
            _row(result, result.contrast.short_label, looks[0], terms.dotted(result.group, result.exposure))
            for result in results
        ]
        return _Arranged(terms.dotted(*method_labels), [], rows)
    rows = [_row(result, label, looks[0]) for result, label in zip(results, distinct_labels, strict=True)]
    return _Arranged(terms.dotted(shared, *method_labels), [], rows)


def _by_method(results: list[Estimate], strata: list[Curve]) -> _Arranged:
    """Return the subtitle, legend and rows of a forest plot of one comparison, with a row for each method.

    Any estimates within its `strata` come first. A method that is not recommended gets a hollow marker.
    """
    rows = []
    for overall, points in strata:
        for stratum in points.iter_rows(named=True):
            # A stratum's note is in the caption, so it needs no dagger.
            within = replace(
                overall, estimate=stratum["estimate"], lower=stratum["lower"], upper=stratum["upper"], notes=()
            )
            rows.append(_row(within, stratum["stratum"], _STRATUM_LOOK, f"Each stratum: {overall.method.title}"))
    section = "All strata" if rows else ""
    for result in results:
        look = labels.look_of(result.method, markerfacecolor=None if result.method.default else "white")
        rows.append(_row(result, labels.method_label(result.method, results), look, section))
    first = results[0]
    return _Arranged(terms.dotted(first.group, first.exposure, first.contrast.short_label), [], rows)
