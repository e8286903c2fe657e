"""What is flagged, and what is left out. Tables with no credit are constructed."""

import subprocess
import sys
from math import isnan

import numpy as np
import pytest

from fourfold.core import registry
from fourfold.simulation.calibration import calibrate, faults
from fourfold.simulation.error_rates import Errors, Rate
from tests.simulation.calibration.asking import calibrated
from tests.simulation.calibration.test_points import CASES, STRATA, prepared

CALVES = [30, 63, 63]  # Agresti 2002


def test_the_calves_flag_the_plug_in_score_and_pass_the_score():
    bad, good = (
        calibrated(f"structural_zero.risk_ratio.{name}", CALVES, "structural_zero")
        for name in ("score_plugin", "score")
    )
    assert bad.flagged
    assert f"95% interval covers the truth in only {bad.coverage:.1%}" in bad.note
    assert (good.flagged, good.note, good.engine) == (False, "", "exact")


@pytest.mark.slow
def test_recommended_methods_are_rarely_flagged_on_ordinary_tables():
    tables = np.exp(np.random.default_rng(1).uniform(np.log(5), np.log(200), (25, 2, 2))).astype(int)
    names = [
        f"two_by_two.{m.id}"
        for m in registry.select(registry.design("cohort"), None, lambda m: m.estimand.family == "two_by_two")
    ]
    found = [calibrated(name, table, "cohort") for table in tables for name in names]
    assert all(result.engine for result in found)
    assert np.mean([result.flagged for result in found]) <= 0.02


@pytest.mark.parametrize(
    ("rate", "undefined", "words"),
    [
        (Rate(0.074, 0, 0.099, 0), 0.09, ""),
        (Rate(0.085, 0.005, 0.12, 0.01), 0, ""),
        (Rate(0.001, 0, 0.002, 0), 0, ""),
        (Rate(0.08, 0, 0.08, 0), 0, "in 8.0% of studies of this size at the fitted"),
        (Rate(0.1, 0.005), 0, "in 10.0% of studies of this size (Monte Carlo standard error 0.5 points) at the"),
        (Rate(0.05, 0, 0.11, 0), 0, "in 11.0% of studies of this size at probabilities close"),
        (Rate(), 1, "gives no test in 100%"),
    ],
)
def test_the_margins(rate, undefined, words):
    said = " ".join(faults("test", Errors(overall=rate, undefined=undefined), 0.95))
    assert words in said
    assert bool(said) == bool(words)


def test_a_method_that_is_often_undefined_is_flagged_until_halves_are_added():
    name, table = "two_by_two.odds_ratio.logit", [[1, 29], [6, 24]]
    assert "gives no interval in 36%" in calibrated(name, table, "cohort").note  # (29/30)³⁰
    assert calibrated(name, table, "cohort", add_half="if_zero").undefined < 0.001


@pytest.mark.slow
def test_a_slow_method_is_left_out_until_asked_for():
    name, table = "two_by_two.association.boschloo", [[60, 40], [30, 70]]
    skipped, asked = (calibrated(name, table, "cohort", effort=effort) for effort in ("auto", "always"))
    assert isnan(skipped.size)
    assert not skipped.flagged
    assert "calibration: always" in skipped.note
    assert 0 < asked.size <= asked.worst_size <= 0.05  # The test is exact.


def test_draws_follow_the_seed_and_not_the_padding():
    name = "stratified.common_odds_ratio.mantel_haenszel"
    first = calibrated(name, STRATA, "cohort")
    assert first.engine == "monte_carlo"
    assert repr(first) == repr(calibrated(name, [[[0, 0], [0, 0]], *STRATA], "cohort"))
    assert repr(first) != repr(calibrated(name, STRATA, "cohort", seed=2))


def test_billions_are_calibrated():
    found = calibrated("two_by_two.risk_ratio.score", np.array([[3, 7], [2, 9]]) * 10**9, "cohort")
    assert (found.coverage, found.size) == pytest.approx((0.95, 0.05), abs=4 * found.mcse)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "design"), CASES)
def test_sparse_and_empty_tables_get_a_rate_or_a_reason(name, design):
    asked, table, _ = prepared(name, design)
    for counts in (np.zeros_like(table), np.random.default_rng(1).poisson(1, np.shape(table))):
        for found in calibrate(counts, asked, seed=1, effort="auto"):
            assert found.note if isnan(found.worst_coverage) else 0 <= found.worst_coverage <= found.coverage <= 1
            assert isnan(found.coverage) or 0 <= found.coverage_overall <= found.coverage + 1e-12


def test_planning_imports_no_heavy_package():
    code = "import sys, fourfold.pipeline.planning.plan; print({'scipy', 'numba', 'polars'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
