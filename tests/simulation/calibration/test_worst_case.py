"""The worst case near the fitted probabilities, against a fine grid of SciPy's binomials. Tables are constructed."""

from dataclasses import replace
from math import isnan

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

from fourfold.simulation.costs import Budget
from fourfold.simulation.error_rates import error_rates
from fourfold.stats import two_by_two
from tests.simulation.calibration.asking import calibrated, fit_of, request

EFFECTS = {
    "risk_difference": np.subtract,
    "risk_ratio": np.divide,
    "odds_ratio": lambda p1, p2: p1 * (1 - p2) / (p2 * (1 - p1)),
}


def risks_at(events, n, steps):
    """So many standard errors away, where the root of each expected count has a standard error of ½."""
    p = events / n
    up, down = 1 + steps * np.sqrt((1 - p) / events) / 2, 1 - steps * np.sqrt(p / (n - events)) / 2
    return p * up**2 / (p * up**2 + (1 - p) * down**2)


def coverages(name, table, steps):
    """At the points of a square grid that lie within one standard error."""
    estimand, method = name.split(".")
    (a, n1), (c, n2) = ((row[0], sum(row)) for row in table)
    likely = (binom.interval(1 - 1e-12, n, events / n) for events, n in ((a, n1), (c, n2)))
    x, y = np.meshgrid(*(np.arange(least, most + 1) for least, most in likely), indexing="ij")
    counts = np.stack([x, n1 - x, y, n2 - y], axis=-1).reshape(*x.shape, 2, 2)
    result, found = getattr(two_by_two, estimand)(counts, method=method), []
    p1, p2 = risks_at(a, n1, steps), risks_at(c, n2, steps)
    first, second = binom.pmf(x[:, 0], n1, p1[:, None]), binom.pmf(y[0], n2, p2[:, None])
    for i, j in np.argwhere(np.hypot(steps[:, None], steps) <= 1):
        truth = EFFECTS[estimand](p1[i], p2[j])
        found.append(first[i] @ ((result.lower <= truth) & (truth <= result.upper)) @ second[j])
    return np.array(found)


@pytest.mark.parametrize("name", ["risk_difference.wald", "risk_ratio.score", "odds_ratio.mid_p"])
@pytest.mark.parametrize(
    "table", [[[7, 27], [1, 33]], [[10, 10], [6, 14]], [[4, 996], [11, 2989]], [[40, 60], [9, 41]]]
)
def test_the_search_finds_the_dips_of_a_fine_grid(name, table):
    worst = calibrated(f"two_by_two.{name}", table, "cohort").worst_coverage
    assert worst == approx(coverages(name, table, np.linspace(-1, 1, 81)).min(), abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("table", [[[360, 120], [95, 105]], [[505, 87886], [499, 87892]], [[29, 7470], [45, 7232]]])
@pytest.mark.parametrize("name", ["risk_ratio.score", "odds_ratio.mid_p"])
def test_large_tables_and_rare_events_are_summed_exactly(name, table):
    found = calibrated(f"two_by_two.{name}", table, "cohort")
    assert (found.engine, found.mcse) == ("exact", 0)
    around = coverages(name, table, np.linspace(-1, 1, 11))
    assert found.coverage == approx(around[len(around) // 2], abs=1e-5)
    assert found.worst_coverage == approx(around.min(), abs=0.002)


@pytest.mark.parametrize("method", ["exact", "mid_p"])
@pytest.mark.parametrize(
    "options", [{}, {"level": 0.3}, {"alternative": "less", "null_value": 2}, {"alternative": "greater", "level": 0.9}]
)
def test_testing_the_true_value_gives_what_the_limits_give(method, options):
    asked = request(f"two_by_two.odds_ratio.{method}", "cohort", **options)
    budget = Budget.of(asked.method, "auto")._replace(search_seconds=0)
    with np.errstate(all="ignore"):
        fit = fit_of(asked, [[3, 17], [1, 9]])
        by_limits = error_rates(fit, asked._replace(method=replace(asked.method, inverts="")), budget, None)
        by_tests = error_rates(fit, asked, budget._replace(limits_seconds=0), None)
    for part, errors in by_limits.errors.items():
        assert np.hstack(by_tests.errors[part]) == approx(np.hstack(errors), abs=1e-12)


def test_a_sampled_worst_case_is_given_only_where_it_stands_out_from_the_noise():
    # At these sizes the score interval covers 95% everywhere nearby.
    for seed in range(10):
        found = calibrated("two_by_two.odds_ratio.score", [[4000, 9000], [3000, 8000]], "cross_sectional", seed=seed)
        assert found.engine == "monte_carlo"
        assert isnan(found.worst_coverage)
        assert "No worst coverage or size is given" in found.note
    # Wald's interval for a difference fails as the one event in a group becomes rarer.
    asked = request("two_by_two.risk_difference.wald", "cohort")
    with np.errstate(all="ignore"):
        sampled = Budget.of(asked.method, "always")._replace(most_listed=0)
        rate = error_rates(fit_of(asked, [[3, 17], [1, 19]]), asked, sampled, np.random.default_rng(1))
    answered = rate.errors["interval"].answered
    # The grid's points on the axes are the sampled ones.
    on_axes = coverages("risk_difference.wald", [[3, 17], [1, 19]], np.array([-1.0, 0, 1]))
    assert 1 - answered.worst == approx(on_axes.min(), abs=3 * answered.worst_mcse)
