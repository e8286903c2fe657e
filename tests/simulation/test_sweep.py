import json
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from pytest import approx

from fourfold.core import registry
from fourfold.simulation import distributions, sweep
from fourfold.stats import two_by_two
from tests.simulation.running import column, outputs, planned, run
from tests.simulation.test_study_table import by_definition, cohort_tables

pytestmark = pytest.mark.slow

# These reach several tiles each way, and have true ratios of 0, ∞ and 0/0.
GRID = {"n1": 600, "n2": 140, "p1": [0, 0.02, 0.8, 0.85, 1], "p2": [0, 0.45, 0.9]}
METHODS = ["risk_difference.wald", "risk_ratio.log", "number_needed_to_treat", "association.pearson"]


def tasks_of(design="cohort", grid=GRID, methods=METHODS):
    return planned(design, grid, methods=methods, engine="exact").tasks


def distribution(task):
    return registry.sampling_model(task.settings["model"]).distribution(task.settings["parameters"])


def make_wild(monkeypatch, name):
    """Give an estimand results that have no order, and are often 0, negative, infinite or NaN."""
    function = getattr(two_by_two, name)
    values = np.array([nan, inf, -inf, 0, *np.random.default_rng(1).normal(1, 2, 19)])

    def wild(counts, **options):
        mixed = (counts[:, 0, 0] * 7919 + counts[:, 1, 0]) ** 2 % 1_000_003
        estimate, lower, upper, other = (values[mixed // 23**power % 23] for power in range(4))
        fields = {"estimate": estimate, "lower": lower, "upper": upper, "p_value": np.abs(other) / 20}
        return replace(function(counts, **options), **fields, std_error=mixed / 1e6)

    monkeypatch.setattr(two_by_two, name, wild)


def assert_same_sums_as_a_list_of_tables(tasks, monkeypatch):
    assert all(distribution(task).as_two_independent_counts() for task in tasks)
    swept = outputs(tasks)
    monkeypatch.setattr(distributions, "_LONGEST_MARGIN", 0)
    assert not any(distribution(task).as_two_independent_counts() for task in tasks)
    for own, listed in zip(swept, outputs(tasks), strict=True):
        assert np.array(json.loads(own)) == approx(np.array(json.loads(listed)), rel=1e-10, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("design", "grid", "methods"),
    [
        ("cohort", GRID, METHODS),
        ("cohort", {"n": 9000, "p1": 0.5, "p2": 0.45}, "risk_ratio.log"),
        ("cohort", {"n1": 10**7, "n2": 2, "p1": 0.3, "p2": 0.5}, "risk_difference.wald"),
        (
            "case_control",
            {"cases": 200, "controls": 300, "case_proportions": 0.3, "control_proportions": [0.01, 0.2]},
            "odds_ratio.logit",
        ),
        ("screening", {"diseased": 90, "healthy": 400, "false_negative": 0.1, "false_positive": 0.3}, "sensitivity"),
        ("person_time", {"time1": 1000, "time2": 500, "rate1": [0, 0.5], "rate2": [0.004, 1]}, "rate_ratio"),
    ],
)
def test_two_counts_give_the_sums_of_their_listed_tables(design, grid, methods, monkeypatch):
    assert_same_sums_as_a_list_of_tables(tasks_of(design, grid, methods), monkeypatch)


def test_nothing_is_assumed_of_a_methods_results(monkeypatch):
    for name in "risk_ratio", "number_needed_to_treat":
        make_wild(monkeypatch, name)
    assert_same_sums_as_a_list_of_tables(tasks_of(methods=METHODS[1:3]), monkeypatch)


def test_the_measures_match_their_definitions_over_every_table():
    grid = GRID | {"p1": 0.85, "p2": 0.02}
    tables, probabilities = cohort_tables(**grid)
    result, method = two_by_two.risk_difference(tables, method="wald"), registry.method("two_by_two:" + METHODS[0])
    found = column(run("cohort", grid, methods=METHODS[0], engine="exact"))
    assert found == approx(by_definition(result, probabilities, 0.83, method, 0.95), rel=1e-9, abs=1e-11)


def test_the_tables_of_the_supports_are_evaluated_once_and_no_others(monkeypatch):
    seen, risk_ratio = Counter(), two_by_two.risk_ratio

    def counting(counts, **options):
        seen.update((counts[:, 0, 0] * 141 + counts[:, 1, 0]).tolist())
        return risk_ratio(counts, **options)

    monkeypatch.setattr(two_by_two, "risk_ratio", counting)
    outputs(tasks := tasks_of(methods="risk_ratio.log"))
    assert seen == {key: 1 for task in tasks for keys, _ in distribution(task).support() for key in keys.tolist()}


def test_a_scenario_gives_the_same_bytes_in_any_company(monkeypatch):
    tasks = tasks_of()
    alone = [outputs([task])[0] for task in tasks]
    assert outputs(tasks) == alone
    order = np.random.default_rng(1).permutation(len(tasks))
    for shard in order[:4], order[4:]:
        assert outputs([tasks[i] for i in shard]) == [alone[i] for i in shard]
    monkeypatch.setattr(sweep, "_MOST_HELD", 10**6)
    assert outputs(tasks) == alone


def test_the_number_of_threads_changes_no_bytes():
    program = (
        "import json, sys; from fourfold.simulation.study import simulate; "
        "sys.stdout.buffer.writelines(simulate(json.load(sys.stdin)))"
    )
    tasks = tasks_of(methods="risk_ratio.log")
    settings, expected = json.dumps([task.settings for task in tasks]).encode(), b"".join(outputs(tasks))
    for threads in "1", "4":
        env = os.environ | dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], threads)
        assert subprocess.check_output([sys.executable, "-c", program], input=settings, env=env) == expected


def test_two_counts_shorten_a_jobs_expected_time_and_have_no_say_in_the_engine(monkeypatch):
    risks = [0.3, 0.35, 0.4, 0.45, 0.5]
    grid = {"n": [200, 2000, 20_000], "p1": risks, "p2": risks}
    swept = planned("cohort", grid, methods="risk_difference.wald").tasks
    monkeypatch.setattr(distributions, "_LONGEST_MARGIN", 0)
    listed = planned("cohort", grid, methods="risk_difference.wald").tasks
    assert {task.settings["engine"] for task in swept} == {"exact", "monte_carlo"}
    assert [task.settings for task in swept] == [task.settings for task in listed]
    assert sum(task.cost for task in swept) < sum(task.cost for task in listed)
