from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_rgba

from fourfold.report.plots import colour_scale, draw, figures, scenario_grid
from fourfold.report.plots.nested_loop import nested_loop
from fourfold.report.plots.study_rates import COVERAGE, MISSES, POWER, rates_of
from fourfold.report.plots.surfaces import surfaces
from tests.report.constructed import method, study
from tests.report.test_plots import texts

WORDS = {"n": "Subjects per group", "level": "Confidence level", "sampling": "Sampling", "p1": "Risk in the exposed"}
RISKS = [0.1, 0.2, 0.3, 0.4]


def with_rates(constructed, **measures):
    """The study with only these measures, each an expression in its columns."""
    rows = constructed.results.filter(measure="coverage")
    parts = [rows.with_columns(measure=pl.lit(name), value=value) for name, value in measures.items()]
    return replace(constructed, results=pl.concat(parts))


@figures.style()
def surface(constructed, measure=COVERAGE):
    (plot,) = surfaces("s", rates_of(constructed, measure, "risk_ratio"))
    return plot


def colour_at(panel, across, up):
    """At shares of the panel's width and height."""
    pixels = panel.images[0].get_array()
    return tuple(pixels[int(up * pixels.shape[0]), int(across * pixels.shape[1])] / 255)


def hue(colour):
    red, _, blue, opacity = colour
    return "none" if not opacity else "white" if abs(red - blue) < 0.02 else "orange" if red > blue else "blue"


@pytest.mark.parametrize(
    ("grid", "x", "facets"),
    [
        ({"p1": [0.2, 0.5], "n": [10, 20, 30], "null_value": [1]}, "n", ["p1"]),
        ({"level": [0.9, 0.95, 0.99], "n": [10, 20]}, "n", ["level"]),
        ({"n": [10], "level": [0.9, 0.95]}, "level", []),
        ({"n": [10], "p1": [0.5]}, "n", []),
        ({"n": [10], "sampling": ["rows", "poisson"]}, "sampling", []),
        ({"p1": [i / 50 for i in range(1, 50)]}, "p1", []),
    ],
)
def test_any_grid_is_plotted(grid, x, facets):
    constructed = study(grid, model="cohort")
    found = scenario_grid.arrange(constructed.results, constructed.parameters)
    assert (found.x, found.facets) == (x, facets)
    (plot,) = draw.for_study("c", constructed)
    assert {WORDS[x], "Log method", "Score method"} <= set(texts(plot.svg))
    assert "Monte Carlo standard errors" in plot.caption


@pytest.mark.slow
def test_a_large_grid_shows_its_first_panels_and_says_so():
    _, plot = draw.for_study("c", study({"n": range(5), "a": range(4), "b": range(4)}, exact=True))
    assert sum(text.startswith("a = ") for text in texts(plot.svg)) == 12
    assert "It shows 12 of 16 panels" in plot.caption
    assert "Bands" not in plot.caption


def test_the_caption_warns_of_a_method_that_often_gives_no_answer():
    constructed = study({"n": [50]})
    undefined = constructed.results.head(1).with_columns(measure=pl.lit("undefined"), value=0.37)
    (plot,) = draw.for_study("c", replace(constructed, results=pl.concat([constructed.results, undefined])))
    assert "count as not covering: up to 37% for Log method." in plot.caption


@pytest.mark.parametrize(
    ("columns", "x", "facets"),
    [
        ({"cases": [10, 20, 30] * 2, "controls": [10, 20, 30] * 2, "p": [1] * 3 + [2] * 3}, "cases = controls", ["p"]),
        ({"n1": [10, 20], "n2": [20, 80]}, "n1, n2", []),
        ({"n1": [10, 10, 30, 40], "n2": [20, 80, 50, 60]}, "n1, n2", []),
        ({"label": ["a", "b", "c"], "risks": ["0.1 0.2", "0.1 0.3", "0.1 0.3"]}, "label", []),
        ({"label": ["a", "a", "b", "b"], "risks": ["1 2", "1 2", "1 3", "1 3"], "n": [5, 9] * 2}, "n", ["label"]),
        ({"n": [5, 9] * 3, "contrast": ["1 vs 4"] * 2 + ["2 vs 4"] * 2 + ["3 vs 4"] * 2}, "n", ["contrast"]),
        ({"n": [5, 5], "contrast": ["1 vs 3", "2 vs 3"]}, "contrast", []),
        ({"label": ["a", None], "n": [5, 9]}, "label, n", []),
    ],
)
def test_listed_scenarios_get_sensible_axes_and_keep_every_point(columns, x, facets):
    constructed = study({"row": range(len(next(iter(columns.values()))))})
    results = constructed.results.join(pl.DataFrame(columns).with_row_index("row"), on="row").drop("row")
    parameters = list(columns)
    found = scenario_grid.arrange(results, parameters)
    assert (found.x, found.facets) == (x, facets)
    assert found.results.select(x, *facets, "method", "measure").is_unique().all()
    (plot,) = draw.for_study("c", replace(constructed, results=results, parameters=parameters))
    assert f"against {x.replace('label', 'scenario')}." in plot.alternative_text


@pytest.mark.slow
def test_rejection_rates_get_power_curves_and_a_heat_map_that_prints_each_rate():
    constructed = study({"p1": [0.1, 0.2, 0.3, 0.4, 0.5], "n": [10, 20, 30, 40]}, exact=True)
    rate = pl.col("p1") + pl.col("n") / 1000
    results = constructed.results.filter(measure="coverage").with_columns(
        measure=pl.lit("rejection_rate_overall"), value=rate
    )
    heat_map, curves = draw.for_study("c", replace(constructed, results=results))
    assert "the nominal size, 5%" in curves.caption
    assert "11.0% at p1 = 0.1, n = 10 up to 54.0% at p1 = 0.5, n = 40" in heat_map.alternative_text
    nodes = ElementTree.fromstring(heat_map.svg).iter("{http://www.w3.org/2000/svg}text")
    # The colour bar, which comes first, has a 20 too.
    places = {node.text: (float(node.get("x")), float(node.get("y"))) for node in nodes}
    assert places["32.0"] == pytest.approx((places["0.3"][0], places["20"][1]), abs=0.5)


def test_a_figure_of_several_panels_has_distinct_ids_and_the_same_bytes_each_time():
    constructed = study({"n": [10, 20, 30], "p1": [0.2, 0.5]})
    (plot,) = draw.for_study("c", constructed)
    ids = [node.get("id") for node in ElementTree.fromstring(plot.svg).iter() if node.get("id")]
    assert len(set(ids)) == len(ids) > 0
    assert sorted(texts(plot.narrow_svg)).count("Coverage (%)") == 2
    assert draw.for_study("c", constructed) == [plot]


def test_a_legend_keeps_a_label_that_starts_with_an_underscore():
    methods = [method("risk_ratio", name, title=f"_{name}") for name in ("log", "score")]
    (plot,) = draw.for_study("c", study({"n": [5]}, methods=methods))
    assert {"_log", "_score"} <= set(texts(plot.svg))


@pytest.mark.slow
def test_a_heat_map_of_thousands_of_cells_stays_small():
    heat_map, _ = draw.for_study("c", study({"a": range(60), "b": range(60)}, exact=True))
    assert len(heat_map.svg) < 60_000


@pytest.mark.parametrize("level", [50, 90, 95, 99.9])
def test_the_scale_diverges_at_the_nominal_rate(level):
    alpha = 100 - level
    errors = alpha * np.array([0, 0.89, 0.91, 1, 1.09, 1.11, 1.9, np.nan])
    expected = ["blue", "blue", "white", "white", "white", "orange", "orange", "none"]
    assert [*map(hue, colour_scale.diverging(level, of_errors=False).colours_of(100 - errors))] == expected
    assert [*map(hue, colour_scale.diverging(alpha / 2, of_errors=True).colours_of(errors / 2))] == expected


def test_in_grey_every_class_differs_and_too_many_errors_are_darker_than_too_few():
    colours = colour_scale.diverging(5, of_errors=True).colours
    grey = colours[:, :3] @ [0.299, 0.587, 0.114]  # ITU-R BT.601
    assert min(b - a for a, b in pairwise(sorted(grey))) > 0.05
    assert [hue(colours[index]) for index in np.argsort(grey)] == ["orange"] * 5 + ["blue"] * 3 + ["white"]


@pytest.mark.slow
def test_every_method_and_size_has_a_surface_with_its_own_mean_and_least(drawn):
    constructed = study({"n": [10, 20, 30, 40, 50], "p1": RISKS, "p2": RISKS}, exact=True, model="cohort")
    dip = (pl.col("method") == "log") & (pl.col("n") == 20) & (pl.col("p1") == 0.4) & (pl.col("p2") == 0.1)
    plot = surface(with_rates(constructed, coverage_overall=pl.when(dip).then(0.79).otherwise(0.95)))
    found = texts(plot.svg)
    # (15 × 95 + 79) / 16 = 94.
    assert (found.count("Mean 94.0%, least 79.0%"), found.count("Mean 95.0%, least 95.0%")) == (1, 9)
    assert {"Risk in the exposed", "Log method", "Score method"} <= set(found)
    corners = [hue(colour_at(panel, 0.9, 0.1)) for panel in drawn[0].axes if panel.images]
    assert corners == ["white", "orange"] + ["white"] * 8
    assert "biased" not in plot.caption
    assert "79.0% at subjects per group = 20, risk in the exposed = 0.4" in plot.alternative_text


def test_each_level_has_its_own_nominal_rate(drawn):
    constructed = study({"level": [0.9, 0.95], "a": range(4), "b": range(4)}, methods=[method("risk_ratio", "log")])
    plot = surface(with_rates(constructed, coverage_overall=0.9))
    assert [hue(colour_at(panel, 0.5, 0.5)) for panel in drawn[0].axes if panel.images] == ["orange", "white"]
    assert "least of many simulated rates is biased low" in plot.caption


def test_a_tail_is_held_against_half_of_alpha_unless_the_interval_is_one_sided(drawn):
    constructed = with_rates(study({"a": range(4), "b": range(4)}), miss_below=0.025)
    assert "one tail, 2.5%" in surface(constructed, MISSES[0]).caption
    assert hue(colour_at(drawn[0].axes[-1], 0.5, 0.5)) == "white"
    assert rates_of(replace(constructed, alternative="greater"), MISSES[0], "risk_ratio") is None


def test_a_grid_by_effect_is_drawn_over_what_was_stated_with_its_impossible_corner_hatched(drawn):
    constructed = study({"risk_ratio": [1, 2, 3, 5], "p2": RISKS}, model="cohort")
    results = constructed.results.with_columns(p1=pl.col("risk_ratio") * pl.col("p2")).filter(pl.col("p1") <= 1)
    plot = surface(replace(constructed, results=results))
    assert "over risk ratio and risk in the unexposed." in plot.alternative_text
    assert [hue(colour_at(drawn[0].axes[-1], 0.9, up)) == "none" for up in (0.1, 0.9)] == [False, True]
    assert "A hatched cell has no result" in plot.caption


@pytest.mark.slow
def test_the_released_files_keep_their_names_beside_the_new_ones():
    constructed = study({"a": range(4), "b": range(4)}, methods=[method("risk_ratio", "log")])
    constructed = with_rates(
        constructed, coverage_overall=0.95, miss_below=0.01, miss_above=0.04, rejection_rate_overall=0.5
    )
    plots = draw.for_study("c", constructed)
    kinds = "map-coverage", "map-miss-below", "map-miss-above", "coverage", "map-power", "power"
    assert [plot.name for plot in plots] == [f"{kind}-c-risk_ratio" for kind in kinds]
    assert draw.for_study("c", constructed) == plots


@pytest.mark.slow
def test_long_labels_of_surfaces_stay_text_and_clear_of_each_other(drawn):
    methods = [method("risk_ratio", name, title=f"<b>$x^2$ 0.123456 {name} " * 6) for name in ("log", "score")]
    grid = {"label": ['<g id="a">', "long " * 50], "a_" * 30: range(4), "b_" * 30: range(5)}
    plot = surface(study(grid, methods=methods))
    assert '<g id="a">' in texts(plot.svg)
    assert any(text.startswith("<b>$x^2$ 0.123456") for text in texts(plot.svg))
    with figures.style():
        for figure in drawn:
            labels = [label for panel in figure.axes for label in (*panel.get_xticklabels(), *panel.get_yticklabels())]
            boxes = [
                box
                for part in (*figure.texts, *labels, *(panel.patch for panel in figure.axes))
                if (box := part.get_window_extent()).width
            ]
            assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
            assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_nested_loop_has_each_rate_above_the_steps_of_its_parameters(drawn):
    constructed = study({"a": [0, 1, 2], "b": [0, 1], "c": [0, 1, 2, 3]})
    constructed = with_rates(constructed, coverage_overall=(pl.col("b") * 12 + pl.col("a") * 4 + pl.col("c")) / 100)
    gapped = constructed.results.filter((pl.col("method") == "score") | (pl.col("value") != 0.05))
    with figures.style():
        (plot,) = nested_loop("l", rates_of(replace(constructed, results=gapped), COVERAGE, "risk_ratio"), 3)
    above, below = drawn[0].axes
    log = next(line for line in above.lines if to_rgba(line.get_color()) == to_rgba(figures.series(0)["color"]))
    assert log.get_ydata()[::2] == pytest.approx([np.nan if i == 5 else i for i in range(24)], nan_ok=True)
    assert [text.get_text() for text in below.texts] == ["b: 0, 1", "a: 0, 1, 2", "c: 0, 1, 2, 3"]
    # That axis runs down the page.
    ranks = [np.unique(-line.get_ydata()[::2], return_inverse=True)[1] for line in below.lines]
    assert (12 * ranks[0] + 4 * ranks[1] + ranks[2]).tolist() == list(range(24))
    assert "Rücker and Schwarzer 2014" in plot.caption


def test_a_method_keeps_its_look_whatever_the_estimand_and_the_measure():
    methods = [method("risk_ratio", "log"), *(method("odds_ratio", name) for name in ("logit", "score"))]
    constructed = study({"n": [5]}, methods=[method("risk_ratio", "score"), *methods])
    rows = constructed.results.filter(measure="coverage_overall")
    odds = rows.with_columns(pl.col("method").replace("log", "logit"), estimand=pl.lit("odds_ratio"))
    power = rows.filter(method="log").with_columns(measure=pl.lit("rejection_rate_overall"))
    constructed = replace(constructed, results=pl.concat([rows, odds, power]))
    ratio, odds, power = (
        dict(rates_of(constructed, *which).key)
        for which in ((COVERAGE, "risk_ratio"), (COVERAGE, "odds_ratio"), (POWER, "risk_ratio"))
    )
    assert (ratio["Score method"], ratio["Log method"]) == (odds["Score method"], power["Log method"])
    assert len({look["color"] for look in (ratio | odds).values()}) == 3


def test_panels_that_do_not_all_fit_are_taken_from_across_a_long_range():
    constructed = study({"a": range(40), "b": range(30), "n": [1, 2]})
    grid = scenario_grid.arrange(constructed.results, constructed.parameters)
    panels, count = grid.panels(grid.facets, 6, 0.95)
    assert ([(panel["b"][0], panel["n"][0]) for panel in panels], count) == (
        [(b, n) for b in (5, 15, 25) for n in (1, 2)],
        60,
    )


@pytest.mark.parametrize(
    ("columns", "order"),
    [
        ({"n1": [1000, 200, 50], "n2": [2000, 400, 100]}, ["50, 100", "200, 400", "1,000, 2,000"]),
        ({"risk_difference": [0.1, -0.1, -0.2], "n": [5, 6, 7]}, ["−0.2, 7", "−0.1, 6", "0.1, 5"]),
        ({"n1": [1000, 1000, 30, 40], "n2": [20, 80, 50, 60]}, ["30, 50", "40, 60", "1,000, 20", "1,000, 80"]),
    ],
)
def test_listed_scenarios_are_in_the_order_of_their_numbers(columns, order):
    grid = scenario_grid.arrange(pl.DataFrame(columns), list(columns))
    assert grid.values(grid.x) == order
    panels, _ = grid.panels([grid.x], 9, 0.95)
    assert [panel[grid.x][0] for panel in panels] == order


@figures.style()
def test_a_long_title_of_a_panel_breaks_between_its_settings_and_never_within_one():
    settings = ["Rare", "n1, n2 = 20, 80", "p = 0.5"]
    assert figures.wrap_settings(settings, 300) == "Rare, n1, n2 = 20, 80, p = 0.5"
    assert figures.wrap_settings(settings, 90).splitlines() == ["Rare,", "n1, n2 = 20, 80,", "p = 0.5"]
