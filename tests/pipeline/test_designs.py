"""Every design and method is reachable from the config, and gets the counts that it should. The data are constructed
unless a source is named."""

import json
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from fourfold.config.project import load
from fourfold.core import registry
from fourfold.errors import InputError
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.running import computing
from fourfold.store.objects import Store
from tests.projects import Project

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/values.json").read_text())

CONFIG = """
analyses:
  cohort:
    design: cohort
    table: [[[7, 27], [1, 33]], [[14, 9], [6, 17]]]
    misclassification: {outcome: {false_negative: {uniform: [0, 0.2]}}, draws: 200}
    methods: all
  case_control:
    design: case_control
    tables:
      dose: {high: [30, 10], low: [20, 20], none: [10, 30]}
      sex: {m: [35, 25], f: [25, 35]}
    standardized_incidence_ratio: 2
    methods: all
  cross_sectional:
    design: cross_sectional
    table: [[30, 70], [20, 80]]
    misclassification: {outcome: {false_negative: 0.2, false_positive: 0.1}, draws: 200}
    methods: all
  wide: {design: cross_sectional, table: [[1, 0, 10], [2, 1, 1], [1, 0, 0]], methods: all}
  scored: {design: cohort, table: [[9, 1], [5, 5], [4, 6]], scores: [1, 0, 0], methods: [trend]}
  matched: {design: matched, table: [[27, 29], [3, 4]], methods: all}
  sets:
    design: matched
    data: sets.csv
    set: set
    outcome: {column: case, event: 1}
    exposures: [exposed]
    methods: all
  structural_zero: {design: structural_zero, table: [5, 9, 11], methods: all}
  paired: {design: paired, table: [[3, 9], [2, 6]], methods: all, calibration: never}
  joint:
    design: case_control
    table: [[[9, 4], [6, 5]], [[5, 7], [3, 9]]]
    interactions: [[a, b]]
    methods: [relative_excess_risk.wald, relative_excess_risk, ratio_of_ratios]
  levels_in_strata:
    design: cohort
    table: [[[9, 1], [5, 5], [4, 6]], [[3, 1], [2, 5], [1, 6]]]
    methods: [adjusted_trend]
  rates:
    design: person_time
    table: [[[9, 40], [5, 50.5], [4, 60]], [[3, 10], [2, 5], [1, 6]]]
    standard: [2, 1]
    standard_rates: [0.1, 0.25]
    methods: all
    calibration: never
  screening:
    design: screening
    data: screening.csv
    outcome: {column: ill, event: yes}
    exposures: {reading: {levels: [low, middle, high]}}
    count: n
    methods: all
  prevalence:
    design: cross_sectional
    data: survey.csv
    outcome: {column: direct, event: yes}
    count: n
    misclassification: {outcome: {false_negative: 0.2, false_positive: 0.1}}
    methods: all
  double_sampling:
    design: double_sampling
    data: survey.csv
    fallible: {column: direct, event: yes}
    reference: {column: randomized, event: yes}
    count: n
    delta: 0.8
    methods: all
planning:
  apparent:
    formula: misclassification.apparent_prevalence
    given: {n: 100, false_negative: 0.2}
    grid: {prevalence: [0.5, 1.5], false_positive: [0.1]}
"""
FILES = {
    # Two controls a case, with one of the three exposed: the case in three sets, and a control in one.
    "sets.csv": "set,case,exposed\n" + "".join(f"{n},1,{int(n < 3)}\n{n},0,{int(n == 3)}\n{n},0,0\n" for n in range(4)),
    "screening.csv": "reading,ill,n\nhigh,yes,6\nhigh,no,1\nmiddle,yes,3\nmiddle,no,4\nlow,yes,1\nlow,no,15\n",
    "survey.csv": "randomized,direct,n\nyes,yes,46\nyes,no,82\nno,yes,16\nno,no,256\n,yes,251\n,no,1349\n",
}


@pytest.fixture(scope="module")
def designs(run_once):
    return run_once("designs", lambda root: Project.make(root, CONFIG, FILES))


def values(project, field="estimate", **where):
    return dict(project.table().filter(**where).select("contrast", field).rows())


def assert_reference(project, case, family, **where):
    """The project's rows agree with the reference lines of a case, for the methods that it ran."""
    compared = 0
    for line in REFERENCE:
        if (line["case"], line["module"]) == (case, family):
            rows = project.table().filter(estimand=line["estimand"], method=line["method"], **where)
            if not isinstance(next(iter(line["expected"].values())), list):
                rows = rows.filter((pl.len() == 1) | (pl.col("contrast") == "all levels"))
            for field, expected in line["expected"].items() if rows.height else ():
                found = rows[field].reverse().to_list()
                assert found == approx(expected if isinstance(expected, list) else [expected], rel=line["rel_tol"])
                compared += 1
    assert compared >= 4


@pytest.mark.slow
def test_all_reaches_the_whole_catalogue_and_the_report_shows_it(designs):
    settings = (
        json.loads(line[9:])["settings"]
        for journal in designs.files("store/steps").values()
        for line in journal.splitlines()
    )
    ran = {(each["family"], each["estimand"], each["method"]) for each in settings if "estimand" in each}
    assert ran == {(method.estimand.family, method.estimand.name, method.name) for method in registry.methods()}
    page = designs.results()["report.html"].decode()
    assert all(f"<code>{method.id}</code>" in page for method in registry.methods())


@pytest.mark.slow
def test_each_result_has_one_row(designs, example):
    for project in designs, example:
        assert (
            project.table().select("analysis", "group", "exposure", "contrast", "estimand", "method").is_unique().all()
        )


@pytest.mark.parametrize(
    ("case", "family", "where"),
    [
        ("bcg", "stratified", {"analysis": "bcg_combined"}),
        ("obstetric history", "levels", {"analysis": "preterm", "exposure": "obstetric history"}),
        ("maternal age", "levels", {"analysis": "preterm", "exposure": "maternal age"}),
        ("oestrogen", "matched", {"analysis": "endometrium", "exposure": "oestrogen"}),
        ("dose", "matched", {"analysis": "endometrium", "exposure": "dose"}),
        ("constructed, randomized", "double_sampling", {"analysis": "survey"}),
    ],
)
def test_the_example_gives_the_reference_values(example, case, family, where):
    assert_reference(example, case, family, **where)


def test_the_example_compares_the_preterm_factors_with_the_registry(example):
    # Shepherd 2001, sections 5.2 and 5.3, from the unrounded proportions
    assert values(example, "statistic", estimand="k2_registry") == {"all exposures": approx(-5.955, abs=5e-4)}
    assert values(example, "statistic", estimand="k2_difference") == {
        "obstetric history vs marital status": approx(5.305, abs=5e-4),
        "obstetric history vs maternal age": approx(3.949, abs=5e-4),
        "marital status vs maternal age": approx(-1.957, abs=5e-4),
    }


def test_adjusted_odds_ratios_are_mantel_and_haenszels_for_each_level(example):
    rows = pl.read_csv(example.root / "config/data/oesophageal-cancer.csv")

    def expected(level):
        def cell(exposure, status):
            return pl.col("n").filter(alcohol=exposure, status=status).sum()

        a, b, c, d = (cell(row, status) for row in (level, "0-39g/day") for status in ("case", "control"))
        strata = rows.group_by("age").agg(ad=a * d / (a + b + c + d), bc=b * c / (a + b + c + d))
        return approx(strata["ad"].sum() / strata["bc"].sum())

    found = values(example, analysis="oesophagus", exposure="alcohol", estimand="common_odds_ratio")
    assert found == {f"{level} vs 0-39g/day": expected(level) for level in ("40-79", "80-119", "120+")}


@pytest.mark.slow
def test_a_double_sample_from_a_file(designs):
    assert_reference(designs, "constructed, randomized", "double_sampling", analysis="double_sampling")


@pytest.mark.slow
def test_sets_with_several_controls(designs):
    # The case is the exposed one with probability ψ/(ψ + 2), observed 3 times in 4.
    found = values(designs, analysis="sets", estimand="odds_ratio", method="conditional")
    assert found == {"1 vs 0": approx(6)}


@pytest.mark.slow
def test_screening_cutoffs(designs):
    assert values(designs, analysis="screening", estimand="false_negative_rate") == approx(
        {"high": 0.4, "middle or above": 0.1}
    )
    assert values(designs, analysis="screening", estimand="false_positive_rate") == approx(
        {"high": 0.05, "middle or above": 0.25}
    )


@pytest.mark.slow
def test_corrected_prevalence(designs):
    assert values(designs, analysis="prevalence") == {"": approx((313 / 2000 - 0.1) / 0.7)}
    by_level = values(designs, analysis="cross_sectional", estimand="prevalence")
    assert by_level == approx({"exposed": 0.2 / 0.7, "unexposed": 0.1 / 0.7})


@pytest.mark.slow
def test_scores_reach_the_trend_test(designs):
    # With these scores it is Pearson's test of [[9, 1], [9, 11]].
    assert values(designs, "statistic", analysis="scored") == {
        "all levels": approx((30 * 90**2 / (10 * 20 * 18 * 12)) ** 0.5)
    }


@pytest.mark.slow
def test_a_wider_table_gets_only_the_tests_that_suit_it(designs):
    assert designs.table().filter(analysis="wide")["method"].to_list() == [
        "pearson",
        "likelihood_ratio",
        "freeman_halton",
    ]


@pytest.mark.slow
def test_a_planning_formula_over_a_grid_keeps_an_impossible_row_with_its_reason(designs):
    possible, impossible = designs.table("planning/apparent").to_dicts()
    assert (possible["prevalence"], possible["mean"], possible["note"]) == (0.5, approx(0.5 * 0.8 + 0.5 * 0.1), "")
    assert impossible["mean"] is None
    assert "prevalence" in impossible["note"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("analyses: {a: {design: cohort, table: [[1, 2], [3, 4]], methods: [common_odds_ratio]}}", "needs strata"),
        ("analyses: {a: {design: cohort, table: [[1, 2], [3, 4]], methods: [odds_ratio.matrix]}}", "error rates"),
        ("analyses: {a: {design: cohort, table: [[1, 2], [3, 4]], delta: 0.8}}", "no chosen method uses"),
        ("analyses: {a: {design: double_sampling, table: [[1, 2], [3, 4]]}}", "three rows"),
        ("analyses: {a: {design: double_sampling, table: [[1, 2], [3, 4], [5, 6]], delta: 0.5}}", "say nothing"),
        (
            "analyses: {a: {design: cohort, table: [[1,2], [3,4]], misclassification: {outcome: {false_negative: 2}}}}",
            "false_negative",
        ),
        ("planning: {a: {formula: structural_zero.powr}}", '"structural_zero.power"'),
        ("planning: {a: {formula: structural_zero.power, given: {n: 10, p1: 0.5}}}", "also needs risk_ratio"),
        ("planning: {a: {formula: structural_zero.power, given: {n: 1.5}}}", "whole number"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(tmp_path, settings, words):
    Project.make(tmp_path, settings)
    with pytest.raises(InputError, match=words):
        Plan.checked(load(tmp_path / "config/config.yaml"), Store(tmp_path / "store"))


def test_a_named_method_that_the_table_rules_out_is_refused(tmp_path):
    settings = "analyses: {a: {design: matched, table: [[1, 2, 3], [3, 4, 5], [1, 1, 1]], methods: [odds_ratio.exact]}}"
    assert "two levels" in Project.make(tmp_path, settings).call("run", expect=2)
    assert not (tmp_path / "store").exists()


def analyse(folder, settings):
    """One analysis's estimates, without Snakemake."""
    project = Project.make(folder, f"analyses: {{a: {{{settings}, calibration: never}}}}", FILES)
    store = Store(folder / "store")
    store.create()
    plan = Plan.checked(load(project.root / "config/config.yaml"), store)
    for stage in ("ingests", "estimates"):
        steps = getattr(Plan(plan.whole.project, store), stage)
        work = computing.describe(steps)
        list(computing.compute(work, {"run": "test", "revision": ""}, source=store, target=store))
        store.refresh()
    return pl.concat(pl.read_parquet(store.get(step.outputs["estimates"])) for step in steps if step.body == "estimate")


TWO, THREE = "table: [[3, 7], [2, 8]]", "table: [[3, 7], [5, 5], [2, 8]]"
STRATA = "table: [[[6, 4], [4, 6], [2, 8]], [[9, 1], [14, 6], [5, 5]]]"
READINGS = "data: screening.csv, count: n, outcome: {column: ill, event: yes}"
RATE = "{false_negative: 0.1}"


def test_a_population_attributable_fraction_is_a_share_of_all_the_events(tmp_path):
    methods = "[population_attributable_fraction, adjusted_attributable_fraction]"
    rows = analyse(tmp_path, f"design: cohort, {STRATA}, methods: {methods}")
    # Of the 40 events, those that the reference's risk would not have given: overall, and stratum by stratum.
    # Then the exposed share of the events, times 1 − 1/R for the Mantel–Haenszel ratio R.
    ratio = (10 * 10 / 30 + 23 * 10 / 40) / (2 * 20 / 30 + 5 * 30 / 40)
    wanted = [1 - 70 * 7 / 20 / 40, 1 - (30 * 0.2 + 40 * 0.5) / 40, 33 / 40 * (1 - 1 / ratio)]
    assert rows["estimate"].to_list() == approx(wanted)
    assert set(rows["contrast"]) == {"all levels"}


@pytest.mark.parametrize(
    ("settings", "estimand", "words"),
    [
        (STRATA, "trend", "not adjusted"),
        (THREE, "trend", "ordered from high to low"),
        (f"{STRATA}, null_value: {{risk_ratio: 2}}", "common_risk_ratio", "does not apply"),
    ],
)
def test_a_result_says_what_its_labels_do_not(tmp_path, settings, estimand, words):
    assert words in analyse(tmp_path, f"design: cohort, {settings}").filter(estimand=estimand)["note"][0]


@pytest.mark.parametrize(
    ("design", "settings", "place"),
    [
        ("screening", f"{READINGS}, exposures: {{reading: {{reference: low}}}}", "exposures.reading"),
        ("screening", f"{TWO}, misclassification: {{outcome: {RATE}}}", "misclassification.outcome"),
        ("case_control", f"{TWO}, misclassification: {{outcome: {RATE}}}", "misclassification.outcome"),
        ("case_control", f"{THREE}, misclassification: {{exposure: {RATE}}}", "misclassification.exposure"),
        ("cohort", f"{TWO}, misclassification: {{outcome: {RATE}, draws: 500}}", "misclassification.draws"),
        ("cross_sectional", f"table: [3, 7], misclassification: {{exposure: {RATE}}}", "misclassification.exposure"),
        (
            "cross_sectional",
            "table: [3, 7], misclassification: {outcome: {false_negative: [0.1, 0.2]}}",
            "misclassification.outcome",
        ),
        ("cross_sectional", f"{READINGS}, strata: reading", "strata"),
        ("cohort", f"{STRATA}, methods: [risk_ratio]", "table"),
        ("case_control", f"{TWO}, add_half: controls", "add_half"),
        ("case_control", f"{TWO}, null_value: {{k2: 0.5}}", "null_value.k2"),
    ],
)
def test_a_setting_that_the_data_leave_without_effect_is_refused(tmp_path, design, settings, place):
    with pytest.raises(InputError, match=f"analyses.a.{place}: "):
        analyse(tmp_path, f"design: {design}, {settings}")


def test_scores_are_refused_in_a_design_with_no_trend(tmp_path):
    with pytest.raises(InputError, match="Remove scores"):
        analyse(tmp_path, f"design: screening, {THREE}, scores: [5, 1, 0]")


def test_a_files_outcome_can_be_given_a_name_for_the_report(example):
    page = example.results()["report.html"].decode()
    assert "odds ratio for <i>oesophageal cancer</i>" in page
    assert "odds ratio for <i>endometrial cancer</i>" in page


def test_a_study_with_several_contrasts_reaches_the_report(tmp_path):
    study = "{design: cohort, grid: {sizes: [[9, 9, 9]], risks: [[0.6, 0.4, 0.2]]}, methods: [risk_ratio.log]}"
    project = Project.make(tmp_path, f"studies: {{levels: {study}}}", {})
    project.compute()
    assert b"2 vs 3" in project.results()["plots/coverage-levels-risk_ratio.svg"]
