"""The survey covers every recommended method, its page is true, and notes come where they should and not elsewhere."""

import json
import re
from functools import cache

import numpy as np
import pytest
from pytest import approx

from fourfold.core import needs, registry
from fourfold.core.arrangement import Batch
from tests.docs.manual import code_in, table
from tests.projects import CHECKOUT
from tests.simulation.running import column, run
from tests.validation import survey

RECOMMENDED = {method.full_id: method for method in registry.methods() if method.default}
_PLAIN = {"p1": 0.5, "p2": 0.5}
_LEVELS = {"case_proportions": (0.1,) * 10, "control_proportions": (0.1,) * 10}
_DOUBLE = {"false_negative": 0.05, "false_positive": 0.02, "delta": 1}
_RISING = {"p1": (0.3, 0.3, 0.3, 0.4)}
_FALLIBLE = {"outcome_false_negative": 0.05, "n1": 10, "n2": 200, "p1": 0.03}

# Where a method does worst: a study, and enough values to tell one of its scenarios.
WORST = {
    "two_by_two:risk_difference.score": ("cohort", {"n1": 5, "n2": 5, "p1": 0.015, "p2": 0.985}),
    "two_by_two:risk_ratio.score": ("cohort", {"n1": 10, "n2": 200, "p1": 0.015, "p2": 0.985}),
    "two_by_two:association.pearson": ("cohort-size", {"n1": 3, "n2": 1000, "p1": 0.05}),
    "two_by_two:population_attributable_fraction.levin": ("cohort", {"n1": 30, "n2": 1000, "p1": 0.985, "p2": 0.985}),
    "stratified:common_risk_difference.mantel_haenszel": ("strata", {"n1": (200,) * 2, "n2": 2, "p1": 0.02}),
    "stratified:common_risk_ratio.mantel_haenszel": ("strata", {"n1": (3,) * 5, "n2": 200, "p1": 0.95}),
    "stratified:conditional_association.cmh": ("strata-size", {"n1": (200,) * 5, "n2": 2, "p1": 0.015}),
    "stratified:adjusted_trend.mantel": ("strata-levels-size", {"sizes": ((1, 1, 300),) * 2, "risks": 0.05}),
    "stratified:homogeneity.tarone": ("homogeneity-size", {"n1": (1,) * 50, "n2": 2, **_PLAIN}),
    "stratified:risk_ratio_homogeneity.wald": ("homogeneity-size", {"n1": (1,) * 50, "n2": 25, **_PLAIN}),
    "stratified:risk_difference_homogeneity.wald": ("homogeneity-size", {"n1": (2,) * 20, "n2": 25, **_PLAIN}),
    "stratified:adjusted_attributable_fraction.walter": ("strata", {"n1": (1,) * 50, "n2": 200, "p1": 0.05}),
    "stratified:adjusted_attributable_fraction.greenland": (
        "unlike-strata",
        {"n1": (2000, 4000, 6000, 8000), **_RISING},
    ),
    "levels:association.pearson": ("levels-size", {"sizes": (10, 10, 10, 10, 10, 1000), "risks": 0.005}),
    "levels:k2.mle": ("k2", {"cases": 20, "controls": 2000, **_LEVELS}),
    "levels:k2_sum.gamma": ("factors-size", {"cases": 20, "controls": 50, "case_proportions": ((0.1,) * 10,) * 2}),
    "rates:rate_difference.score": ("rates", {"time2": 0.2, "rate1": 0.17, "rate2": 1}),
    "rates:rate_trend.score": ("rate-trend-size", {"times": (1, 30, 1), "rates": 0.1}),
    "rates:rate_ratio_homogeneity.wald": (
        "rate-homogeneity-size",
        {"time1": (1,) * 20, "time2": 0.05, "rate1": 30, "rate2": 3},
    ),
    "interaction:relative_excess_risk.mover": (
        "interaction",
        {"sizes": (5000, 5000, 5000, 100), "risks": (0.5, 0.13, 0.13, 0.1)},
    ),
    "interaction:ratio_of_ratios.log": ("interaction", {"sizes": (5, 500, 500, 500), "risks": (0.95, 0.9, 0.9, 0.8)}),
    "matched:marginal_homogeneity.stuart": (
        "sets-size",
        {"pairs": 15, "controls": 10, "prevalences": (0.01, 0.01, 0.98)},
    ),
    "paired:risk_difference.score": ("paired", {"pairs": 10, "both": 0.01, "first_only": 0.985, "second_only": 0.0001}),
    "paired:risk_ratio.score": ("paired", {"pairs": 35, "both": 0, "first_only": 0.985, "second_only": 0.005}),
    "structural_zero:risk_ratio.score": ("structural-zero", {"n": 5, "p1": 0.05, "risk_ratio": 9}),
    "structural_zero:risk_difference.likelihood_ratio": ("structural-zero", {"n": 10, "p1": 0.9, "risk_ratio": 0.1}),
    "misclassification:false_negative_rate.wilson": (
        "screening",
        {"diseased": 35, "false_negative": 0.005, "false_positive": 0.5},
    ),
    "misclassification:risk_difference.matrix": (
        "misclassified-outcome",
        {**_FALLIBLE, "p2": 0.03, "outcome_false_positive": 0},
    ),
    "misclassification:odds_ratio.matrix": (
        "misclassified-outcome",
        {**_FALLIBLE, "p2": 0.6, "outcome_false_positive": 0.1},
    ),
    "accuracy:positive_likelihood_ratio.score": (
        "accuracy",
        {"diseased": 35, "healthy": 35, "false_negative": 0.001, "false_positive": 0.005},
    ),
    "accuracy:area_under_curve.delong": ("accuracy", {"diseased": 5, "false_negative": 0.001, "false_positive": 0.001}),
    "double_sampling:false_positive_rate.mle": ("double-sampling", {"subsample": 20, "prevalence": 0.3, **_DOUBLE}),
    "double_sampling:false_negative_rate.profile": (
        "double-sampling",
        {"subsample": 140, "prevalence": 0.3, **_DOUBLE},
    ),
}

# Scenarios that call on a method's other rules.
ALSO_BAD = [
    (
        "stratified:adjusted_attributable_fraction.walter",
        "lopsided-case-control-strata",
        {"controls": (7, 100, 100, 100), "case_proportions": 0.03},
    ),
    (
        "two_by_two:exposed_attributable_fraction.score",
        "case-control",
        {"cases": 10, "controls": 200, "case_proportions": 0.015, "control_proportions": 0.5},
    ),
    (
        "stratified:adjusted_attributable_fraction.walter",
        "case-control-strata",
        {"cases": (20,) * 50, "controls": 20, "case_proportions": 0.7},
    ),
    (
        "stratified:adjusted_attributable_fraction.walter",
        "unlike-strata",
        {"n1": (700, 40, 40, 40), "p1": (0.1, 0.2, 0.4, 0.8)},
    ),
    ("stratified:adjusted_attributable_fraction.greenland", "unlike-strata", {"n1": (700, 40, 40, 40), **_RISING}),
    ("levels:k2.mle", "k2", {"cases": 200, "controls": 200, "case_proportions": 0.55}),
    ("levels:k2.mle", "k2", {"cases": 200, "controls": 2000, **_LEVELS}),
    (
        "double_sampling:false_negative_rate.mle",
        "double-sampling",
        {"subsample": 300, "prevalence": 0.05, **_DOUBLE, "delta": 0.8},
    ),
]

# Constructed, of a size that is common in practice.
ORDINARY = {
    "contrast": [[30, 70], [15, 85]],
    "strata": [[[20, 40], [12, 48]], [[30, 30], [18, 42]], [[25, 15], [17, 23]]],
    "levels": [[40, 15], [35, 30], [45, 75]],
    "factors": [[[80, 30], [70, 60], [90, 150]], [[0, 0], [90, 50], [150, 190]]],
    "interaction": [[[45, 55], [20, 80]], [[25, 75], [20, 180]]],
    "matched": [[5, 12, 9], [4, 6, 8], [3, 5, 7]],
    "paired": [[59, 16], [6, 80]],
    "structural_zero": [30, 63, 63],
    "prevalence": [14, 86],
    "screening": [[40, 5], [35, 30], [8, 75]],
    "rate": [14, 860.5],
    "expected": [14, 8.6],
    "rate_contrast": [[30, 700], [15, 850]],
    "rate_levels": [[40, 150], [35, 300], [45, 750]],
    "rate_by_stratum": [[40, 150], [35, 300], [45, 750]],
    "rate_strata": [[[20, 400], [12, 480]], [[30, 300], [18, 420]], [[25, 150], [17, 230]]],
    "double_sample": [[60, 20], [15, 205], [250, 750]],
}
ORDINARY["strata_by_levels"] = [ORDINARY["levels"], [[12, 20], [15, 40], [10, 60]]]
ORDINARY["screening_curve"] = ORDINARY["screening"]
ORDINARY["factor_pair"] = ORDINARY["factors"]


def scenario_of(name, values):
    (found,) = (each for each in survey.studies()[name].possible if values.items() <= each.values.items())
    return found


@cache
def page():
    """Each method's row. A family is named in its first row only."""
    rows, family = {}, None
    for row in table("docs/validation.md#where-each-method-can-be-trusted"):
        family = row["Family"].strip("`") or family
        rows |= {f"{family}:{name}": row for name in code_in(row["Method"])}
    return rows


def test_the_config_and_the_page_have_every_recommended_method():
    scenarios = (scenario for study in survey.studies().values() for scenario in study.possible)
    surveyed = {estimator.method.full_id for scenario in scenarios for estimator in scenario.methods.estimators}
    assert surveyed == set(page()) == set(RECOMMENDED)
    assert {study.design.name for study in survey.studies().values()} == set(registry.DESIGNS)


def test_the_page_counts_the_scenarios():
    count = sum(len(study.possible) for study in survey.studies().values())
    assert f"about {round(count, -2):,} constructed scenarios" in (CHECKOUT / "docs/validation.md").read_text()


@pytest.mark.parametrize("method", WORST)
def test_the_page_gives_the_studys_worst_rate(method):
    name, values = WORST[method]
    study = survey.studies()[name]
    results = run(
        study.design.name,
        {},
        scenarios=[json.loads(json.dumps(scenario_of(name, values).values))],
        methods=[RECOMMENDED[method].id],
        engine="exact" if study.engine == "exact" else "monte_carlo",
        seed=survey.config().seed,
        **study.model_dump(include={"sampling", "replicates"}),
    )
    rate = column(results)
    found = (
        rate["rejection_rate_overall"] if name.endswith("size") else 1 - rate["undefined"] - rate["coverage_overall"]
    )
    percent, where = re.fullmatch(r"(\d+)% \(`(.+)`\)", page()[method]["Worst rate (study)"]).groups()
    assert (int(percent) / 100, where) == (approx(found, abs=0.005), name)


@pytest.mark.parametrize(("method", "name", "values"), [(method, *where) for method, where in WORST.items()] + ALSO_BAD)
def test_errors_without_a_note_stay_within_twice_the_level(method, name, values):
    ((_, rates),) = survey.rates(name, scenario_of(name, values), 2000, lambda each: each.full_id == method)
    assert rates.silent <= 2 * survey.ALPHA
    assert rates.silent < rates.wrong


@pytest.mark.parametrize("method", RECOMMENDED.values(), ids=RECOMMENDED)
def test_an_ordinary_table_has_no_note(method):
    counts = [[20, 25], [10, 45]] if needs.TWO_LEVELS in method.needs else ORDINARY[method.estimand.layout.name]
    options = {"standardized_incidence_ratio": 3, "exposure": {"false_negative": 0.1}, "standard": [1, 2, 3]}
    options["prevalence"] = 0.1
    assert method.apply(Batch(np.array(counts)), options).note == ""


@pytest.mark.parametrize("method", ["levels:trend.cochran_armitage", "matched:trend.harris_tsiatis"])
def test_a_trend_has_a_note_where_its_statistic_is_skewed(method):
    # One exposed subject, who is the case with probability p under the null hypothesis. That has a skewness of
    # (1 − 2p)/√(p(1 − p)), which is 1.15 for p = 1/4 and 0.71 for p = 1/3.
    def note(others):
        if RECOMMENDED[method].estimand.family == "levels":
            return RECOMMENDED[method].apply(Batch(np.array([[1, 0], [999, 1000 * others]])), {}).note
        return RECOMMENDED[method].apply(Batch(np.array([[[1, 0], [0, others]]])), {"weights": 1}).note

    assert survey.OUT_OF_RANGE in note(3)
    assert note(2) == ""
