from fractions import Fraction
from math import factorial, prod

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fourfold.core.sampling import TAIL
from fourfold.simulation.distributions import Multinomials


def enumerated(distribution):
    keys, weights = map(np.concatenate, zip(*distribution.support(), strict=True))
    assert len(set(keys)) == len(keys)
    return distribution.tables(keys), weights / weights.sum()


@pytest.mark.parametrize(
    ("totals", "eighths"),
    [
        ((150, 40), [[1, 7], [4, 4]]),
        ((90,), [[1, 2, 5]]),
        ((6, 4), [[0, 3, 5], [2, 6, 0]]),
        ((80, 1), [[8, 0], [0, 8]]),
    ],
)
def test_the_support_has_the_multinomial_probabilities_and_all_but_the_stated_tail(totals, eighths):
    rows = tuple(tuple(count / 8 for count in row) for row in eighths)
    tables, weights = enumerated(Multinomials(np.shape(rows), totals, rows))
    assert (tables.sum(axis=-1) == totals).all()
    exact = [
        prod(map(factorial, totals))
        * prod(Fraction(p**k, 8**k * factorial(k)) for p, k in zip(np.ravel(eighths).tolist(), table, strict=True))
        for table in tables.reshape(len(tables), -1).tolist()
    ]
    assert 1 - sum(exact) <= TAIL
    assert weights == approx([float(p) for p in exact], rel=2e-12, abs=0)


@pytest.mark.parametrize(("n", "p"), [(6000, 0.4), (10**12, 2**-35)])
def test_large_samples_have_the_binomial_mean_and_variance(n, p):
    # The first is cut into chunks; the second's keys overflow 64 bits.
    tables, weights = enumerated(Multinomials((2, 2), (n, n), ((p, 1 - p), (1 - p, p))))
    for events in tables[:, 0, 0], tables[:, 1, 1]:
        assert (weights * events).sum() == approx(n * p, rel=1e-11)
        assert (weights * (events - n * p) ** 2).sum() == approx(n * p * (1 - p), rel=1e-10)


def test_a_larger_tail_leaves_out_more_tables_but_no_more_than_it_states():
    distribution = Multinomials((2, 2), (400, 300), ((0.3, 0.7), (0.6, 0.4)))
    keys = np.concatenate([keys for keys, _ in distribution.support(1e-7)])
    a, c = distribution.tables(keys)[:, :, 0].T
    assert 1e-12 < 1 - (stats.binom.pmf(a, 400, 0.3) * stats.binom.pmf(c, 300, 0.6)).sum() < 1e-7
    assert len(keys) <= distribution.support_size(1e-7) < distribution.support_size()


def test_more_draws_extend_the_same_sequence():
    distribution = Multinomials((2, 2), (50, 70), ((0.3, 0.7), (0.6, 0.4)))
    few, many = (np.concatenate(list(distribution.draw(np.random.SeedSequence(5), size))) for size in (100, 300_000))
    assert len(many) == 300_000
    assert (many[:100] == few).all()
