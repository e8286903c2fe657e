"""Fisher's test of an r×c table, against exact arithmetic and R 4.2.2. All the counts are constructed."""

from collections import Counter
from fractions import Fraction
from itertools import product
from math import factorial, prod

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fourfold.stats import InputError, levels, two_by_two
from fourfold.stats.levels import _network as network

MODERATE = [[8, 3, 5, 4], [2, 9, 4, 5], [5, 4, 9, 2]]


def fisher(counts, **options):
    return levels.association(counts, method="freeman_halton", **options)


def in_fractions(table):
    """Count every table with these margins, a row at a time, by its product of factorials."""
    rows, columns = np.sum(table, axis=1).tolist(), np.sum(table, axis=0).tolist()
    counted = Counter({(tuple(columns), 1): 1})
    for row in rows:
        counted, before = Counter(), counted
        for (left, divisor), tables in before.items():
            for cells in product(*(range(min(column, row) + 1) for column in left)):
                if sum(cells) == row:
                    rest = tuple(sorted(column - cell for column, cell in zip(left, cells, strict=True)))
                    counted[rest, divisor * prod(map(factorial, cells))] += tables
    observed = prod(map(factorial, np.ravel(table).tolist()))
    tail = sum(Fraction(tables, divisor) for (_, divisor), tables in counted.items() if divisor >= observed)
    return float(tail * prod(map(factorial, rows + columns)) / factorial(sum(rows)))


@pytest.mark.parametrize(
    ("shape", "subjects"), [((3, 2), 40), ((2, 4), 20), ((8, 2), 30), ((3, 3), 24), ((5, 3), 18), ((4, 4), 14)]
)
def test_p_is_the_sum_over_every_table_in_fractions(shape, subjects):
    stream = np.random.default_rng(1)
    shares = [stream.dirichlet(np.full(prod(shape), evenness)) for evenness in (0.2, 1, 50) for _ in range(6)]
    tables = stream.multinomial(subjects, shares).reshape(-1, *shape)
    assert fisher(tables).p_value == approx([in_fractions(table) for table in tables], rel=1e-11, abs=0)


@pytest.mark.parametrize("table", [np.full((3, 3), 3), 4 * np.eye(4, dtype=int), 2 * np.eye(3, dtype=int) + 2])
def test_tables_of_equal_probability_all_count(table):
    assert fisher(table).p_value == approx(in_fractions(table), rel=1e-11, abs=0)


@pytest.mark.slow
def test_a_long_sparse_table_on_which_r_errs():
    # fisher.test gives 0.1936.
    table = np.transpose(
        [
            [6, 5, 0, 2, 0, 3, 0, 3, 1, 2, 1, 2, 3, 2, 3, 0, 2, 4, 4, 4, 1, 2],
            [0, 2, 2, 2, 3, 1, 4, 1, 3, 2, 2, 1, 2, 2, 0, 1, 3, 2, 4, 2, 1, 2],
        ]
    )
    assert fisher(table).p_value == approx(in_fractions(table), rel=1e-11)


@pytest.mark.parametrize(
    ("table", "p_value"),
    [
        ([[3, 30000], [1, 30000], [9, 20000]], 0.0012898623753481362),
        # Another table is likelier by 1.4 parts in 10⁷, which is a tie; and then by 4.9, which is not.
        ([[362, 532], [204, 294], [304, 479]], 0.69141974102666459),
        ([[274, 412], [293, 448], [183, 267]], 0.93042101394510957),
    ],
)
def test_large_tables_and_near_ties_agree_with_r(table, p_value):
    result = fisher(table)
    assert (result.p_value, result.note) == (approx(p_value, rel=1e-8), "")


@pytest.mark.slow
def test_a_tiny_p_keeps_its_digits_although_the_far_tails_are_skipped():
    rows, table = np.array([900, 1100, 1000]), np.array([[250, 650], [560, 540], [590, 410]])
    first, second = np.mgrid[:901, :1101]
    cells = np.stack([first, second, 1400 - first - second], axis=-1).reshape(-1, 3)
    cells = cells[(cells[:, 2] >= 0) & (cells[:, 2] <= 1000)]
    logs = stats.multivariate_hypergeom.logpmf(np.vstack([table[:, 0], cells]), rows, 1400)
    assert fisher(table).p_value == approx(np.exp(logs[1:][logs[1:] <= logs[0] + 1e-7]).sum(), rel=1e-8, abs=0)


def test_a_fourfold_table_has_fishers_p_at_any_size():
    table = [[3 * 10**9, 0, 3], [0, 0, 0], [2 * 10**9, 0, 9]]
    assert fisher(table).p_value == two_by_two.association([[3 * 10**9, 3], [2 * 10**9, 9]], method="fisher").p_value


@pytest.mark.parametrize("table", [[[0, 0], [0, 0], [0, 0]], [[3, 0], [4, 0], [5, 0]], [[1, 2, 3]]])
def test_a_table_alone_with_its_margins_has_a_p_of_1(table):
    result = fisher(table)
    assert (result.p_value, "no other table" in result.note) == (1, True)


@pytest.mark.parametrize(("limit", "value"), [("_PATH_CAPACITIES", (8,)), ("_MOST_STEPS", 50)])
def test_past_a_limit_p_is_sampled_from_the_seed_with_a_note(monkeypatch, limit, value):
    exact = fisher(MODERATE).p_value
    monkeypatch.setattr(network, limit, value)
    result = fisher(MODERATE, permutations=50_000)
    assert result.p_value == approx(exact, abs=4 * np.sqrt(exact / 50_000))
    assert "from 50,000 permutations" in result.note
    assert fisher(np.flip(MODERATE).T, permutations=50_000).p_value == result.p_value
    assert fisher(MODERATE, permutations=50_000, seed=1).p_value != result.p_value


def test_the_room_for_paths_changes_no_bit(monkeypatch):
    usual = fisher(MODERATE).p_value
    monkeypatch.setattr(network, "_PATH_CAPACITIES", (8, 64, 2**15))
    assert fisher(MODERATE).p_value == usual


def test_millions_of_subjects_are_sampled_with_their_ties_and_a_billion_are_declined():
    # Three events fall in three equal groups. All in one has the probability 1/9, and two in one 2/3.
    tables = [[[events, 10**8 - events] for events in by_group] for by_group in ([3, 0, 0], [0, 1, 2], [1, 1, 1])]
    assert fisher(tables).p_value == approx([1 / 9, 7 / 9, 1], abs=0.015)
    assert "only a bound" in fisher([[10**6, 0], [0, 10**6], [5, 5]]).note
    declined = fisher([[10**9, 5], [7, 5], [5, 5]])
    assert np.isnan(declined.p_value)
    assert "pearson" in declined.note


@pytest.mark.parametrize("option", [{"seed": -1}, {"permutations": 0}, {"add_half": "if_zero"}])
def test_a_bad_option_is_refused_even_where_nothing_is_drawn(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fisher(MODERATE, **option)
