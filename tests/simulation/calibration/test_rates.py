"""Coverage and size against sums written out with SciPy's distributions. Tables with no credit are constructed."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, multinomial

from fourfold.simulation.costs import Budget
from fourfold.simulation.error_rates import error_rates, sampled_rate
from fourfold.stats import double_sampling, matched, misclassification, stratified, two_by_two
from tests.simulation.calibration.asking import calibrated, fit_of, points, request
from tests.simulation.running import column, run

TAIL = 1e-5
"""The listing leaves out 1e-6, and the answered tables may be a small part of all."""


def samples(*expected):
    """Every outcome of independent multinomial samples with these expected counts, and its probability."""
    each = []
    for cells in map(np.ravel, expected):
        n = round(cells.sum())
        outcomes = [(*free, n - sum(free)) for free in product(range(n + 1), repeat=len(cells) - 1) if sum(free) <= n]
        each.append(list(zip(outcomes, multinomial.pmf(outcomes, n, cells / n), strict=True)))
    together = list(product(*each))
    counts = np.array([[count for outcome, _ in parts for count in outcome] for parts in together])
    return counts, np.array([np.prod([chance for _, chance in parts]) for parts in together])


def tables(expected, design):
    expected = np.array(expected, dtype=float)
    counts, chances = samples(*{"cohort": expected, "case_control": expected.T, "cross_sectional": [expected]}[design])
    counts = counts.reshape(-1, 2, 2)
    return counts.swapaxes(1, 2) if design == "case_control" else counts, chances


def covered(result, truth, chances):
    lower, upper = np.ravel(result.lower), np.ravel(result.upper)
    return chances[(lower <= truth) & (truth <= upper)].sum() / chances[~np.isnan(lower + upper)].sum()


def rejected(result, chances, alpha=0.05):
    p_value = np.ravel(result.p_value)
    return chances[p_value <= alpha].sum() / chances[~np.isnan(p_value)].sum()


@pytest.mark.parametrize("design", ["cohort", "case_control", "cross_sectional"])
@pytest.mark.parametrize("options", [{}, {"level": 0.9, "alternative": "less", "null_value": 2, "add_half": "if_zero"}])
def test_a_contrast_under_each_design_with_its_options(design, options):
    name, table = "two_by_two.odds_ratio.logit", [[6, 3], [2, 7]]

    def at(expected):
        counts, chances = tables(expected, design)
        return two_by_two.odds_ratio(counts, method="logit", **options), chances

    coverages, sizes = [], []
    for (a, b), (c, d) in points(name, table, design, **options):
        result, chances = at([[a, b], [c, d]])
        coverages.append(covered(result, a * d / (b * c), chances))
    for expected in points(name, table, design, "null", **options):
        sizes.append(rejected(*at(expected), alpha=1 - options.get("level", 0.95)))
    found = calibrated(name, table, design, **options)
    assert (found.engine, found.mcse, found.replicates) == ("exact", 0, None)
    assert (found.coverage, found.size) == approx((coverages[0], sizes[0]), abs=TAIL)
    with np.errstate(all="ignore"):
        asked = request(name, design, **options)
        unsearched = Budget.of(asked.method, "auto")._replace(search_seconds=0)
        errors = error_rates(fit_of(asked, table), asked, unsearched, None).errors
    worst = 1 - errors["interval"].answered.worst, errors["test"].answered.worst
    assert worst == approx((min(coverages), max(sizes)), abs=TAIL)
    assert found.worst_coverage <= worst[0]
    assert found.worst_size >= worst[1]


@pytest.mark.parametrize(
    ("name", "table", "design", "grid"),
    [
        (
            "structural_zero.risk_ratio.score_plugin",
            [8, 12, 20],
            "structural_zero",
            {"n": 40, "p1": 0.5, "risk_ratio": 0.8},
        ),
        *(
            (f"two_by_two.{name}", [[8, 12], [3, 12]], "cohort", {"n1": 20, "n2": 15, "p1": 0.4, "p2": 0.2})
            for name in (
                "risk_ratio.log",
                "risk_difference.wald",
                "number_needed_to_treat.score",
                "population_attributable_fraction.levin",
                "exposed_attributable_fraction.score",
            )
        ),
    ],
)
def test_coverage_is_that_of_an_exact_study(name, table, design, grid):
    study = column(run(design, grid, methods=[name.split(".", 1)[1]], engine="exact"))
    assert calibrated(name, table, design).coverage == approx(study["coverage"], abs=TAIL)


def test_size_and_undefined_are_those_of_an_exact_study_at_the_pooled_risk():
    grid = {"n1": 12, "n2": 8, "p1": 0.1, "p2": 0.1}
    study = column(run("cohort", grid, methods=["association.pearson"], engine="exact"))
    found = calibrated("two_by_two.association.pearson", [[1, 11], [1, 7]], "cohort")
    assert (found.size, found.undefined) == approx((study["rejection_rate"], study["undefined"]), abs=TAIL)
    assert found.undefined == approx(0.9**20, abs=TAIL)


def test_strata_that_share_a_risk_ratio():
    table = np.array([[[2, 2], [1, 3]], [[4, 1], [2, 3]]])
    counts, chances = samples(*table.reshape(4, 2))
    expected = covered(stratified.common_risk_ratio(counts.reshape(-1, 2, 2, 2)), 2, chances)
    assert calibrated("stratified.common_risk_ratio.mantel_haenszel", table, "cohort").coverage == approx(
        expected, abs=TAIL
    )


def test_matched_pairs():
    pairs = [[3, 6], [2, 4]]
    counts, chances = samples(pairs)
    found = calibrated("matched.odds_ratio.conditional", pairs, "matched")
    assert found.coverage == approx(covered(matched.odds_ratio(counts.reshape(-1, 2, 2)), 3, chances), abs=TAIL)
    counts, chances = samples([3, 4, 4, 4])
    assert found.size == approx(rejected(matched.odds_ratio(counts.reshape(-1, 2, 2)), chances), abs=TAIL)


def test_matched_sets_with_two_controls():
    # At an odds ratio of 2, a set's case is its one exposed member in 1 of 2, and one of its two exposed in 4 of 5.
    kinds = [[[1, 0], [0, 2]], [[0, 1], [1, 1]], [[1, 1], [0, 1]], [[0, 2], [1, 0]], [[0, 0], [1, 2]]]
    weights = np.array([2, 2, 4, 1, 3])
    counts, chances = samples(weights)
    result = matched.odds_ratio(np.broadcast_to(kinds, (len(counts), 5, 2, 2)), weights=counts)
    found = calibrated("matched.odds_ratio.conditional", kinds, "matched", weights=weights, effort="always")
    assert found.coverage == approx(covered(result, 2, chances), abs=TAIL)


def test_a_corrected_risk_ratio_is_held_against_the_true_one():
    # Recorded risks of 0.55 and 0.325 are true risks of 0.5 and 0.25.
    table, errors = [[11, 9], [13, 27]], {"false_positive": 0.1}
    counts, chances = tables(table, "cohort")
    expected = covered(misclassification.risk_ratio(counts, outcome=errors), 2, chances)
    found = calibrated("misclassification.risk_ratio.matrix", table, "cohort", outcome=errors)
    assert found.coverage == approx(expected, abs=TAIL)


def test_a_corrected_prevalence():
    options = {"false_negative": 0.1, "false_positive": 0.05, "null_value": 0.2}
    positives = np.arange(61)
    result = misclassification.prevalence(np.stack([positives, 60 - positives], axis=1), **options)
    found = calibrated("misclassification.prevalence.rogan_gladen", [21, 39], "screening", **options)
    assert found.coverage == approx(covered(result, 0.3 / 0.85, binom.pmf(positives, 60, 0.35)), abs=TAIL)
    assert found.size == found.worst_size == approx(rejected(result, binom.pmf(positives, 60, 0.22)), abs=TAIL)


@pytest.mark.parametrize(
    ("name", "cutoff", "errors", "n"),
    [("false_negative_rate", 0, 15, 35), ("false_negative_rate", 1, 5, 35), ("false_positive_rate", 1, 11, 50)],
)
def test_each_cutoff_of_a_screening_test(name, cutoff, errors, n):
    # Wilson's interval holds the proportions that the score test keeps.
    x, p = np.arange(n + 1), errors / n
    expected = binom.pmf(x, n, p)[np.abs(x - n * p) <= 1.959964 * np.sqrt(n * p * (1 - p))].sum()
    found = calibrated(f"misclassification.{name}.wilson", [[20, 3], [10, 8], [5, 39]], "screening", position=cutoff)
    assert found.coverage == approx(expected, abs=TAIL)


@pytest.mark.parametrize(
    ("name", "delta", "truth"),
    [("prevalence", 1, 1 / 2), ("false_negative_rate", 1, 1 / 3), ("false_positive_rate", 0.9, 7 / 24)],
)
def test_double_sampling(name, delta, truth):
    counts, chances = samples([4, 2, 2, 4], [3, 3])
    expected = covered(getattr(double_sampling, name)(counts.reshape(-1, 3, 2), delta=delta), truth, chances)
    found = calibrated(f"double_sampling.{name}.mle", [[4, 2], [2, 4], [3, 3]], "double_sampling", delta=delta)
    assert found.coverage == approx(expected, abs=TAIL)


def test_monte_carlo_agrees_with_the_exact_sum_within_its_stated_error():
    asked = request("two_by_two.risk_difference.wald", "cohort")
    with np.errstate(all="ignore"):
        fit = fit_of(asked, [[3, 17], [1, 19]])
        budget = Budget.of(asked.method, "always")._replace(most_replicates=4000, search_seconds=0)
        exact, sampled = error_rates(fit, asked, budget, None), budget._replace(most_listed=0)
        runs = [error_rates(fit, asked, sampled, np.random.default_rng(seed)) for seed in range(40)]
    assert (exact.engine, runs[0].engine, runs[0].replicates) == ("exact", "monte_carlo", 4000)
    for part, kind in product(exact.errors, ("answered", "overall")):
        truth = getattr(exact.errors[part], kind)
        fitted, mcse, worst, worst_mcse = np.array([getattr(each.errors[part], kind) for each in runs]).T
        assert fitted.mean() == approx(truth.fitted, abs=3 * mcse.mean() / 40**0.5)
        assert fitted.std(ddof=1) == approx(mcse.mean(), rel=0.35)  # Three standard errors of an SD from 40.
        assert not (np.abs(worst - truth.worst) > 4 * worst_mcse).any()


def test_equal_noisy_rates_have_no_worst():
    # Twenty independent points, each with a true rate of 5%. Their greatest is about 1.9 standard errors too high.
    wrong = (np.random.default_rng(1).random((100, 2, 20, 1000)) < 0.05).sum(axis=-1)
    outcomes = np.stack([1000 - wrong, wrong], axis=-1).astype(float)
    # With weights of 1, the squared weights have the same sums.
    worst = [sampled_rate(np.stack([halves, halves], axis=1), (0, 1), (1, 1)).worst for halves in outcomes]
    # Three standard errors are passed by chance once in 700 times.
    assert np.isnan(worst).sum() >= 99
