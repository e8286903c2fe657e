"""Tables are constructed unless a source is named."""

from itertools import product
from math import inf, log, nan, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.special import expit
from scipy.stats import binom, norm

from fourfold.core import needs
from fourfold.core.result import NUMBERS
from fourfold.errors import InputError
from fourfold.stats import matched, stratified
from fourfold.stats.catalogue.matched import METHODS
from tests.stats.matched.samples import constructed_pairs, constructed_sets

# Each row is the case's level, the controls at each of three levels, and the number of such sets.
_KINDS = np.array(
    [
        [0, 0, 1, 2, 5],
        [0, 1, 0, 1, 3],
        [1, 1, 0, 0, 2],
        [1, 0, 1, 3, 6],
        [2, 1, 1, 1, 2],
        [2, 0, 1, 0, 3],
        [0, 0, 2, 0, 4],
        [2, 0, 0, 2, 7],
    ]
)
SETS, WEIGHTS = np.stack([np.eye(3, dtype=int)[_KINDS[:, 0]], _KINDS[:, 1:4]], axis=-1), _KINDS[:, 4]

every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.id)


def run(method, counts, **options):
    return getattr(matched, method.estimand.name)(counts, method=method.name, **options)


def test_sets_of_varying_size_match_clogit():
    # R's survival 3.5.3: coefficients, standard errors and score tests of clogit on the 32 sets.
    result = matched.odds_ratio(SETS, weights=WEIGHTS)
    assert np.log(result.estimate) == approx([2.12638841534, 0.63757723757], rel=1e-9)
    assert result.std_error == approx([0.70997084665, 0.58105992447], rel=1e-9)
    assert matched.marginal_homogeneity(SETS, weights=WEIGHTS).statistic == approx(11.31120252997, rel=1e-9)
    result = matched.odds_ratio_per_unit(SETS, weights=WEIGHTS, scores=[2.5, 1, 0])
    assert (log(result.estimate), result.std_error) == approx((0.86257000855, 0.28390511727), rel=1e-9)
    assert matched.trend(SETS, weights=WEIGHTS, scores=[2.5, 1, 0]).statistic == approx(sqrt(10.80177723797), rel=1e-9)


@every_method
def test_pairs_agree_as_a_table_and_as_sets(method):
    k = 2 if needs.TWO_LEVELS in method.needs else 3
    pairs = constructed_pairs(k)
    kinds = [np.eye(k, dtype=int)[:, levels] for levels in product(range(k), repeat=2)]
    as_sets = run(method, np.broadcast_to(kinds, (len(pairs), k * k, k, 2)), weights=pairs.reshape(-1, k * k))
    as_table = run(method, pairs)
    assert_array_equal(as_sets.note, as_table.note)
    for field in NUMBERS:
        assert_allclose(getattr(as_sets, field), getattr(as_table, field), rtol=1e-6, atol=1e-9, err_msg=field)


@pytest.mark.parametrize("method", [m for m in METHODS if needs.PAIRS not in m.needs], ids=lambda method: method.id)
def test_padding_changes_no_bit(method):
    sets = constructed_sets(60, 10, 2 if method.needs else 3)
    padded, weights = np.insert(sets, [0, 4], 0, axis=1), np.insert(np.ones(10, dtype=int), [0, 4], 0)
    padded[:, 0] = 3
    if not method.needs:
        padded = np.insert(padded, 0, 0, axis=2)
    plain, result = run(method, sets, weights=1), run(method, padded, weights=weights)
    for field in NUMBERS:
        values = getattr(result, field)
        assert_array_equal(values[:, 1:] if method.estimand.per_level else values, getattr(plain, field))


def test_the_fit_solves_the_likelihood_equations():
    pairs = np.random.default_rng(8).choice([1, 2, 30, 10**6], (200, 5, 5))
    scores = np.array([1000, 30, 1, 0.5, 0])
    by_level = np.log(np.append(matched.odds_ratio(pairs).estimate, np.ones((200, 1)), axis=1))
    by_unit = np.log(matched.odds_ratio_per_unit(pairs, scores=scores).estimate)[:, None] * scores
    for xi, contrast in [(by_level, np.eye(5)), (by_unit, scores)]:
        expected = (pairs + pairs.swapaxes(1, 2)) * expit(xi[:, :, None] - xi[:, None, :])
        assert_allclose(expected.sum(axis=2) @ contrast, pairs.sum(axis=2) @ contrast, rtol=1e-9)


def test_two_levels_give_the_ratio_of_discordant_pairs():
    for wins, losses in [(29, 3), (3, 29), (10**12, 1), (1, 10**12), (10**12, 10**12 - 7)]:
        for function in (matched.odds_ratio, matched.odds_ratio_per_unit):
            result = function([[4, wins], [losses, 9]])
            assert_allclose(result.estimate, wins / losses, rtol=1e-12)
            assert_allclose(result.std_error, sqrt(1 / wins + 1 / losses), rtol=1e-12)


def test_separating_and_unlinked_levels_leave_the_others_finite():
    pairs = np.zeros((6, 6), dtype=int)
    pairs[0, 5] = pairs[0, 1] = pairs[0, 4] = pairs[1, 2] = pairs[3, 3] = 4
    pairs[1, 5], pairs[5, 1] = 6, 2
    result = matched.odds_ratio(pairs)
    assert_allclose(result.estimate, [inf, 3, 0, nan, nan])
    assert_allclose(result.std_error, [nan, sqrt(1 / 6 + 1 / 2), nan, nan, nan])
    assert all(words in result.note for words in ("separates", "not determined", "No chain"))


def test_controls_at_a_level_with_no_cases_drop_out_of_their_sets():
    more = np.insert(SETS, 0, [0, 2], axis=1)
    result, plain = matched.odds_ratio(more, weights=WEIGHTS), matched.odds_ratio(SETS, weights=WEIGHTS)
    assert_array_equal(result.estimate, [0, *plain.estimate])


def test_separation_per_unit_follows_the_scores():
    pairs = [[0, 3, 2], [0, 0, 4], [0, 0, 0]]
    results = [matched.odds_ratio_per_unit(pairs, scores=scores) for scores in ([2, 1, 0], [0, 1, 1], [1, 2, 0])]
    assert [results[0].estimate, results[1].estimate] == [inf, 0]
    assert ["separate" in result.note for result in results] == [True, True, False]


@pytest.mark.parametrize("tenths", [[20, 10, 0], [3, 1, 2], [125, -3, -3]])
def test_exact_trend_matches_every_choice_of_cases(tenths):
    for sets in constructed_sets(15, 5, 3):
        totals = np.array([sum(choice) for choice in product(*(np.repeat(tenths, x.sum(axis=1)) for x in sets))])
        observed = sets[:, :, 0].sum(axis=0) @ tenths
        for alternative, tail in {"less": totals <= observed, "greater": totals >= observed}.items():
            result = matched.trend(
                sets, method="exact", weights=1, scores=np.divide(tenths, 10), alternative=alternative
            )
            assert result.p_value == approx(tail.mean(), rel=1e-12)


def test_exact_trend_keeps_a_far_tail_and_declines_past_its_size():
    wanted = approx(2 * binom.cdf(800, 3000, 0.5), rel=1e-9, abs=0)
    assert matched.trend([[0, 2200], [800, 0]], method="exact", scores=[7.3, 1]).p_value == wanted
    for counts, scores in [([[0, 10**9], [1, 0]], None), (np.ones((3, 3)), np.log([7, 2, 1]))]:
        result = matched.trend(counts, method="exact", scores=scores)
        assert np.isnan(result.p_value)
        assert "harris_tsiatis" in result.note


def test_exact_odds_ratio_of_sets_is_that_of_the_sets_as_strata():
    sets = constructed_sets(100, 3, 2)
    result = matched.odds_ratio(sets, method="exact", weights=[2, 0, 3], null_value=1.7)
    wanted = stratified.common_odds_ratio(sets.repeat([2, 0, 3], axis=1), method="exact", null_value=1.7)
    for field in NUMBERS:
        assert_allclose(getattr(result, field), getattr(wanted, field), rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matched.odds_ratio(np.ones((3, 3)), method="exact"), "two levels"),
        (lambda: matched.marginal_homogeneity([[[1, 0], [0, 2]]], method="mcnemar_exact", weights=1), "needs pairs"),
        (lambda: matched.trend([[[1, 0], [1, 2]]], weights=1), "has 2 cases"),
        (lambda: matched.trend([[3]]), "at least two levels"),
        (lambda: matched.trend(SETS, weights=[1, 2]), "weights has shape"),
        *((lambda bad=bad: matched.trend(SETS, weights=bad), "whole numbers") for bad in (-1, 0.5, nan, True, "1")),
        *(
            (lambda bad=bad: matched.trend(np.ones((2, 2)), scores=bad), "^scores")
            for bad in ([1], [1, 1], [1, nan], ["1", "0"], 3, [10**400, 0])
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_local_power_for_two_levels_is_that_of_a_shifted_normal():
    result = matched.local_power(pairs=200, odds_ratios=[2], discordance=[[0, 0.3], [0.3, 0]], level=0.99)
    shift = log(2) * sqrt(200 * 0.3 / 4)
    wanted = norm.sf(norm.isf(0.005) - shift) + norm.sf(norm.isf(0.005) + shift)
    assert result == approx((shift**2, 1, wanted, shift**2, wanted))


def test_local_power_is_the_rejection_rate_near_the_null():
    controls, ratios, draws = np.array([0.2, 0.3, 0.5]), [1.03, 1.035], 40_000
    cells = np.outer(controls * [*ratios, 1], controls).ravel()
    pairs = np.random.default_rng(9).multinomial(50_000, cells / cells.sum(), draws).reshape(-1, 3, 3)
    result = matched.local_power(pairs=50_000, odds_ratios=ratios, prevalences=controls)
    rates = [(test(pairs).p_value < 0.05).mean() for test in (matched.marginal_homogeneity, matched.trend)]
    assert rates == approx([result.power, result.trend_power], abs=3 * 0.5 / sqrt(draws))


@pytest.mark.parametrize(
    "change",
    [
        {"pairs": 0},
        {"level": 1},
        {"odds_ratios": [0]},
        {"prevalences": [0.5, 0.6]},
        {"prevalences": [1, 0]},
        {"prevalences": None},
        {"prevalences": None, "discordance": [[0, 0.1], [0.2, 0]]},
    ],
)
def test_local_power_refuses_impossible_arguments(change):
    with pytest.raises(InputError):
        matched.local_power(**{"pairs": 50, "odds_ratios": [2], "prevalences": [0.3, 0.7], **change})


@pytest.mark.parametrize(("wins", "losses"), [(1, 1), (29, 3), (2, 40), (700, 650), (3 * 10**9, 4)])
def test_the_mid_p_odds_ratio_solves_its_defining_equations(wins, losses):
    result = matched.odds_ratio([[5, wins], [losses, 8]], method="mid_p")
    for odds, tail in [(result.lower, 0.025), (result.estimate, 0.5), (result.upper, 0.975)]:
        unexposed = binom(wins + losses, 1 / (1 + odds))
        assert unexposed.cdf(losses - 1) + unexposed.pmf(losses) / 2 == approx(tail, rel=1e-8)
    assert result.p_value == approx(
        matched.marginal_homogeneity([[5, wins], [losses, 8]], method="mcnemar_mid_p").p_value
    )


def test_the_mid_p_odds_ratio_sends_larger_sets_to_the_exact_one():
    with pytest.raises(InputError, match='Use "exact"'):
        matched.odds_ratio([[[1, 0], [0, 2]]], weights=3, method="mid_p")
