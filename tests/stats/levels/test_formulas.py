"""Table numbers are those of Shepherd (2001)."""

from itertools import product
from math import isnan

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fourfold.errors import InputError
from fourfold.stats import levels

STUDY = {
    "case_proportions": [0.5, 0.2, 0.15, 0.1, 0.05],
    "control_proportions": [0.2] * 5,
    "cases": 5000,
    "controls": 5000,
}


def test_moments_match_tables_4_6_and_4_7():
    moments = levels.k2_moments(**STUDY)
    assert moments[:3] == approx((0.625, 0.62698, 0.62532), abs=6e-6)
    assert moments.variance == approx(0.001727, abs=5e-7)


def test_beggs_mean_is_exact():
    q, p, m, n = [0.5, 0.4, 0.1], [0.1, 0.3, 0.6], 4, 6
    splits = [[k for k in product(range(size + 1), repeat=3) if sum(k) == size] for size in (m, n)]
    mean = sum(
        stats.multinomial.pmf(x, m, q)
        * stats.multinomial.pmf(y, n, p)
        * ((n + 2) / (m * (m - 1)) * sum(a * (a - 1) / (b + 1) for a, b in zip(x, y, strict=True)) - 1)
        for x, y in product(*splits)
    )
    assert levels.k2_moments(case_proportions=q, control_proportions=p, cases=m, controls=n).begg_mean == approx(mean)


@pytest.mark.parametrize(
    ("factors", "cases", "controls", "level", "field", "wanted"),
    [
        (2, 142, 332, 0.95, "k2", "0.0386"),  # Section 5.1
        (2, 142, 332, 0.99, "k2", "0.0667"),
        (2, 48, 332, 0.95, "k2", "0.0916"),
        (5, 100, 100, 0.95, "k2_sum", "0.17375"),  # Section 4.2.7
        ([5, 5], 100, 100, 0.95, "k2_sum", "0.27014"),  # ln(1 + 0.02 × 15.507), printed as 0.48261
        ([5, 5, 5], 100, 100, 0.95, "k2_sum", "0.35102"),  # ln(1 + 0.02 × 21.026), printed as 0.61035
    ],
)
def test_critical_values(factors, cases, controls, level, field, wanted):
    critical_value = getattr(
        levels.k2_critical_value(levels=factors, cases=cases, controls=controls, level=level), field
    )
    assert f"{critical_value:.{len(wanted) - 2}f}" == wanted


def test_power_is_that_of_the_two_limiting_distributions():
    study = STUDY | {"cases": 40, "controls": 60}
    power, moments = levels.k2_power(**study, level=0.99), levels.k2_moments(**study)
    quantile = stats.chi2.ppf(0.99, 4)
    assert (power.critical_value, power.noncentrality) == approx((quantile / 24, 0.625 * 24))
    assert power.noncentral_power == approx(stats.ncx2.sf(quantile, 4, 0.625 * 24))
    assert power.normal_power == approx(stats.norm.sf(quantile / 24, moments.mle_mean, np.sqrt(moments.variance)))


def test_power_at_its_extremes():
    null = levels.k2_power(**STUDY | {"case_proportions": [0.2] * 5})
    assert null.noncentral_power == approx(0.05)
    assert isnan(null.normal_power)
    assert levels.k2_power(**STUDY | {"cases": 10**12, "controls": 10**12})[-2:] == (1, 1)


def test_thirds_may_be_typed_as_decimals():
    study = STUDY | {"case_proportions": [0.5, 0.3, 0.2]}
    typed, exact = (levels.k2_power(**study | {"control_proportions": [third] * 3}) for third in (0.333333, 1 / 3))
    assert typed == approx(exact)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"case_proportions": [0.5, 0.5]}, "has 2 values"),
        ({"case_proportions": [0.5] * 5}, "sum to 1"),
        ({"control_proportions": [0.5, 0.5, 0, 0, 0]}, r"control_proportions\[2\] is 0"),
        ({"case_proportions": [1, 0], "control_proportions": [1, 0]}, "one level"),
        ({"cases": 10.5}, "cases is 10.5"),
        ({"level": 95}, "level=95"),
    ],
)
def test_impossible_studies_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        levels.k2_power(**STUDY | change)
