import subprocess
import sys
from math import inf, nan
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

from fourfold.report.analysis.summary import summarise
from fourfold.report.plots import draw, figures
from tests.report.constructed import against, analysis, method, row, study


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def forests(rows):
    groups = pl.Series([row["group"] for row in rows]).unique(maintain_order=True)
    return plots_of(analysis(rows, groups=groups))


def plots_of(constructed):
    return draw.for_analysis("a", summarise(constructed))


def x_axis(values, **options):
    axis = Figure().add_subplot().xaxis
    figures.set_numeric_axis(axis, values, "Ratio", 148, **options)
    return axis


def positions(axis, values):
    """From 0 at the left end to 1 at the right."""
    return axis.axes.transLimits.transform([(x, 0) for x in axis.get_transform().transform(values)])[:, 0].tolist()


def test_a_log_axis_spaces_ratios_evenly_and_keeps_its_ends_for_zero_and_infinity():
    axis = x_axis([0, 0.25, 4, inf, nan], log=True, margin=0.125)
    assert positions(axis, figures.clipped(axis, [0, 0.25, 1, 4, inf])) == pytest.approx([0, 0.1, 0.5, 0.9, 1])


@pytest.mark.parametrize("log", [True, False])
def test_each_tick_stands_where_its_label_says(log):
    generator, axis = np.random.default_rng(2), Figure().add_subplot().xaxis
    for width in 10 ** generator.uniform(-4, 0.5, 100):
        ends = generator.uniform(-1, 1, 2) * width
        figures.set_numeric_axis(axis, [1, *10**ends] if log else [0, *ends], "", 148, log=log)
        labels = [label.get_text() for label in axis.get_ticklabels()]
        assert labels
        for value, label in zip(axis.get_ticklocs(), labels, strict=True):
            if "×" not in label:
                assert float(label.replace("−", "-").replace(",", "")) == pytest.approx(value)


@pytest.mark.parametrize("limits", [(1, 1, 1), (1, 1 - 1e-15, 1 + 1e-15), (1e5, 1e-300, 1e300), (3e7, 1, 1e12)])
@pytest.mark.parametrize("name", ["risk_ratio.score", "risk_difference.score"])
def test_an_extreme_interval_gets_an_axis_with_distinct_ticks(drawn, name, limits):
    forests([row(name, limits)])
    labels = [label.get_text() for label in drawn[0].axes[0].get_xticklabels()]
    assert len(set(labels)) == len(labels) > 0


def test_an_unbounded_limit_is_an_arrow_at_the_end_of_the_axis(drawn):
    forests([row(limits=(0, 0, 0.8), group="a"), row(limits=(inf, 2, inf), group="b")])
    (panel,) = drawn[0].axes
    arrows = {line.get_marker(): line.get_xdata()[0] for line in panel.lines if line.get_marker() in ("<", ">")}
    assert (arrows["<"], arrows[">"]) == panel.get_xlim()


def test_long_labels_stay_inside_the_figure_and_clear_of_each_other(drawn):
    forests([row(group=f"{'Wide Words ' * 20}{i}") for i in range(30)])
    draw.for_study("c", study({"label": [f"{'a long name ' * 9}{i}" for i in range(5)], "level": [0.9, 0.95]}))
    with figures.style():
        for figure in drawn:
            parts = [*figure.texts, *figure.legends]
            for panel in figure.axes:
                shown = [axis for axis in (panel.xaxis, panel.yaxis) if axis.get_visible()]
                parts += [*panel.texts, *(text for axis in shown for text in (axis.label, *axis.get_ticklabels()))]
            boxes = [box for part in parts if (box := part.get_window_extent()).width]
            assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
            assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_ratios_and_differences_get_their_own_axes():
    rows = [row(), row("risk_difference.score", (0.1, -0.1, 0.3))]
    ratio, difference = forests([each | {"group": group} for group in "ab" for each in rows])
    assert "Risk ratio (log scale)" in texts(ratio.svg)
    assert "Risk difference" in texts(difference.svg)


def test_unbounded_and_undefined_limits_are_named():
    limits = [(0, 0, 0.8), (inf, 2, inf), (3, nan, 40), (nan, nan, nan)]
    (plot,) = forests([row(limits=x, group=str(i)) for i, x in enumerate(limits)])
    assert {"0 (0 to 0.800)", "∞ (2.00 to ∞)", "3.00 (undefined to 40.0)", "undefined"} <= set(texts(plot.svg))
    assert "An arrow is a limit of 0 or ∞. Dots mark an undefined limit." in plot.caption


def test_nothing_defined_gives_no_plot():
    assert forests([row(limits=(nan, nan, nan))]) == []


def test_labels_stay_text():
    labels = [r"$\frac{$ to $10", "<script>&", "東京都", "हिन्दी", "مرحبا"]
    (plot,) = forests([row(group=label) for label in [*labels, "a\x00b", "long " * 99 + "end"]])
    found = texts(plot.svg)
    assert {*labels, "a\ufffdb"} <= set(found)
    assert any(text.startswith("…") and text.endswith("end") for text in found)


def test_crude_and_adjusted_estimates_share_a_forest_plot():
    methods = method("risk_ratio", "score"), method("common_risk_ratio", "pooled", family="stratified")
    rows = [
        row(name, limits, contrast=contrast)
        for contrast in (against("low", "none", 1), against("high", "none"))
        for name, limits in (("risk_ratio.score", (2, 1.5, 3)), ("common_risk_ratio.pooled", (1.2, 0.9, 1.6)))
    ]
    (plot,) = plots_of(analysis(rows, methods=methods))
    assert "low vs none: crude 2.00 (1.50 to 3.00); low vs none: adjusted 1.20 (0.900 to 1.60)" in plot.alternative_text


def test_a_factors_share_is_its_log_of_k2_plus_one_over_the_log_of_the_registrys_ratio():
    rows = [row("k2.mle", (1, 0, 3), exposure="diet"), row("k2.mle", (3, 1, 7), exposure="age")]
    stated = {"standardized_incidence_ratio": 16}
    (plot,) = plots_of(analysis(rows, methods=(method("k2", "mle", family="levels"),), stated=stated))
    # ln 4/ln 16 and ln 2/ln 16, the larger first.
    assert "age: 50% of ln S: 1.39 (0.693 to 2.08); diet: 25% of ln S: 0.693 (0 to 1.39)" in plot.alternative_text


def test_the_users_matplotlib_settings_change_nothing():
    plain = forests([row()])
    with mpl.rc_context({"font.family": "serif", "axes.grid": True, "savefig.bbox": "tight", "text.usetex": True}):
        assert forests([row()]) == plain


@pytest.mark.slow
def test_plot_is_imported_without_matplotlib():
    code = "import sys; from fourfold.report.plots import Plot; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
