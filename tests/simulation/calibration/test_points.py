"""The fitted, null and nearby points, against their definitions. Tables with no credit are constructed."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from fourfold.core import needs, registry
from tests.simulation.calibration.asking import fit_of, points, request

STRATA = [[[12, 5], [6, 11]], [[4, 9], [3, 14]], [[8, 2], [7, 6]]]
FACTORS = [[[30, 10], [25, 30], [45, 60]], [[0, 0], [20, 10], [80, 90]]]
TABLES = {
    "contrast": [[30, 20], [15, 45]],
    "strata": STRATA,
    "levels": FACTORS[0],
    "factors": FACTORS,
    "factor_pair": FACTORS,
    "matched": [[5, 12, 9], [4, 6, 8], [3, 5, 7]],
    "paired": [[59, 16], [6, 80]],
    "structural_zero": [30, 63, 63],
    "prevalence": [14, 86],
    "screening": FACTORS[0],
    "interaction": [[[45, 55], [20, 80]], [[25, 75], [20, 180]]],
    "rate": [14, 86.5],
    "expected": [14, 8.5],
    "rate_contrast": [[30, 20.5], [15, 45]],
    "rate_strata": STRATA,
    "rate_by_stratum": FACTORS[0],
    "screening_curve": FACTORS[0],
    "double_sample": [[46, 82], [16, 256], [251, 1349]],
}
NEEDED = {
    "standardized_incidence_ratio": 2,
    "exposure": {"false_negative": [0.05, 0.1], "false_positive": 0.02},
    "false_negative": 0.1,
    "delta": 0.8,
    "standard": [5, 3, 2],
}
CASES = [
    pytest.param(f"{method.estimand.family}.{method.id}", design, id=f"{method.estimand.family}.{method.id}-{design}")
    for method in registry.methods()
    if method.default and method.interval
    for design in registry.DESIGNS
    if registry.design(design).gives(method.estimand)
]


def prepared(name, design, **options):
    method = request(name, design).method
    options |= {option: value for option, value in NEEDED.items() if option in method.options}
    table = [[5, 12], [4, 6]] if needs.TWO_LEVELS in method.needs else TABLES[method.estimand.layout.name]
    return request(name, design, **options), table, options


@pytest.mark.parametrize(("name", "design"), CASES)
def test_the_truth_is_what_the_method_estimates_from_endless_data(name, design):
    asked, table, options = prepared(name, design)
    expected, fit = points(name, table, design, **options), fit_of(asked, table)
    # Conditional methods sum over tables, so their data are large but not endless.
    scale, tolerance = (1e4, 1e-4) if name.endswith("mid_p") else (1e8, 1e-6)
    batch = fit.batch(np.rint(scale * expected).astype(int))
    if asked.estimand.layout.row_meaning.denominator == "time":
        batch.counts[..., 1] *= scale
    result = asked.method.apply(batch, asked.options)
    assert len(expected) > 2
    assert asked.truth(fit.true_counts(expected), fit.position) == approx(
        result.estimate.reshape(len(expected), -1)[:, 0], rel=tolerance, abs=1e-7
    )


@pytest.mark.parametrize(
    ("name", "design"), [case for case in CASES if "null_value" in request(*case.values).method.options]
)
def test_the_null_holds_at_every_null_point(name, design):
    value = 1.5 if request(name, design).null_value == 1 else 0.1
    asked, table, options = prepared(name, design, null_value=value)
    fit, expected = fit_of(asked, table), points(name, table, design, "null", **options)
    assert asked.truth(fit.true_counts(expected), fit.position) == approx([value] * len(expected), abs=1e-6)
    for point in expected if fit.free else ():
        assert point.sum(fit.free) == approx(fit.start.sum(fit.free))
    assert len(expected) > 2


@pytest.mark.parametrize("table", [[[360, 120], [95, 105]], [[1, 30], [12, 2]], [[3, 9000], [40, 7000]]])
@pytest.mark.parametrize(("estimand", "value"), [("risk_ratio", 1.2), ("risk_difference", -0.001), ("odds_ratio", 0.5)])
def test_the_null_point_has_the_greatest_likelihood(table, estimand, value):
    def cells(p2):
        p1 = {"risk_ratio": value * p2, "risk_difference": value + p2, "odds_ratio": value * p2 / (1 - p2 + value * p2)}
        return np.array([[p1[estimand], 1 - p1[estimand]], [p2, 1 - p2]])

    best = minimize_scalar(
        lambda p2: -(table * np.log(cells(p2))).sum(), bounds=(0.001, 0.83), options={"xatol": 1e-10}
    )
    found = points(f"two_by_two.{estimand}.score", table, "cohort", "null", null_value=value)[0]
    expected = cells(best.x) * np.sum(table, axis=1, keepdims=True)
    assert np.sqrt(found) == approx(np.sqrt(expected), abs=0.005)  # A hundredth of a standard error.


def test_nearby_is_one_standard_error_in_each_risk():
    risks = points("two_by_two.risk_ratio.score", [[3000, 7000], [1000, 9000]], "cohort")[..., 0] / 10_000
    steps = (risks - [0.3, 0.1]) / np.sqrt([0.21 / 10_000, 0.09 / 10_000])
    assert sorted(np.round(steps, 1).tolist()) == [[-1, 0], [0, -1], [0, 0], [0, 1], [1, 0]]


def test_an_empty_cell_gets_half_a_subject_and_an_empty_level_none():
    fitted = points("levels.k2.mle", [[0, 0], [0, 4], [10, 6]], "case_control")[0]
    assert fitted == approx(np.array([[0, 0], [10 * 0.5 / 10.5, 4], [10 * 10 / 10.5, 6]]))


def test_homogeneity_is_tested_at_the_mantel_haenszel_odds_ratio():
    (a, b), (c, d) = points("stratified.homogeneity.tarone", STRATA, "cohort", "null")[0].transpose(1, 2, 0)
    common = (12 * 11 / 34 + 4 * 14 / 30 + 8 * 6 / 23) / (5 * 6 / 34 + 9 * 3 / 30 + 2 * 7 / 23)
    assert a * d / (b * c) == approx([common] * 3)
