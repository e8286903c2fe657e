"""Two exposures together: their layout, studies, sample sizes and calibration. All the counts are constructed."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from fourfold.core import layout, registry
from fourfold.core.tables import Tables
from fourfold.stats import interaction
from tests.simulation.calibration.asking import calibrated, points
from tests.simulation.running import column, planned, run
from tests.simulation.sample_size.asking import row

RISKS = [0.9, 0.3, 0.4, 0.1]
TABLE = np.array([[[45, 55], [20, 80]], [[25, 75], [20, 180]]])
FREE = {"cohort": (-1,), "case_control": (-3, -2), "cross_sectional": (-3, -2, -1)}


@pytest.mark.parametrize(("groups", "firsts", "seconds"), [(1, "ab", "xy"), (2, "abc", "wxyz"), (0, "abc", "xy")])
def test_each_contrast_has_the_counts_that_its_label_names(groups, firsts, seconds):
    counts = np.arange(groups * len(firsts) * len(seconds) * 2).reshape(groups, len(firsts), len(seconds), 2)
    rows = tuple(f"{first} {second}" for first, second in product(firsts, seconds))
    joint = Tables(
        "", "", rows, ("ill", "well"), counts.reshape(groups, 1, len(rows), 2), first_exposure_level_count=len(firsts)
    )
    batch = layout.INTERACTION.arrange(joint)
    assert (layout.INTERACTION.arrange(Tables.numbered(counts)).counts == batch.counts).all()
    assert batch.counts.shape == (groups, (len(firsts) - 1) * (len(seconds) - 1), 2, 2, 2)
    for found, contrast in zip(batch.counts.swapaxes(0, 1), batch.contrasts.values(), strict=True):
        first, second, _, first_reference, second_reference = contrast.label.split()
        assert (first_reference, second_reference) == (firsts[-1], seconds[-1])
        assert (found == counts[:, [firsts.index(first), -1]][:, :, [seconds.index(second), -1]]).all()


def multinomial(n, chances):
    cells = np.array([cell for cell in product(range(n + 1), repeat=len(chances) - 1) if sum(cell) <= n])
    cells = np.c_[cells, n - cells.sum(axis=1)]
    return list(zip(cells, stats.multinomial.pmf(cells, n, chances), strict=True))


def every_table(samples, *, by_outcome=False):
    joint = list(product(*(multinomial(n, chances) for n, chances in samples)))
    tables = np.array([[cells for cells, _ in each] for each in joint])
    chances = np.prod([[chance for _, chance in each] for each in joint], axis=1)
    return (tables.swapaxes(1, 2) if by_outcome else tables).reshape(-1, 2, 2, 2), chances


@pytest.mark.parametrize(
    ("design", "scenario", "samples", "excess", "ratio"),
    [
        (
            "cohort",
            {"sizes": [4, 5, 6, 7], "risks": RISKS},
            [(n, [p, 1 - p]) for n, p in zip([4, 5, 6, 7], RISKS, strict=True)],
            9 - 3 - 4 + 1,
            9 / 12,
        ),
        (
            "case_control",
            {
                "cases": 6,
                "controls": 5,
                "case_proportions": [0.4, 0.3, 0.2, 0.1],
                "control_proportions": [0.1, 0.2, 0.2, 0.5],
            },
            [(6, [0.4, 0.3, 0.2, 0.1]), (5, [0.1, 0.2, 0.2, 0.5])],
            20 - 7.5 - 5 + 1,
            20 / 37.5,
        ),
        (
            "cross_sectional",
            {"n": 5, "proportions": [0.1, 0.2, 0.2, 0.5], "risks": RISKS},
            [(5, [0.09, 0.01, 0.06, 0.14, 0.08, 0.12, 0.05, 0.45])],
            3,
            0.75,
        ),
    ],
    ids=FREE,
)
@pytest.mark.slow
def test_an_exact_study_is_the_sum_over_every_table(design, scenario, samples, excess, ratio):
    frame = run(design, {}, sampling="interaction", scenarios=[scenario], engine="exact")
    tables, chances = every_table(samples, by_outcome=design == "case_control")
    for estimand, truth in {"relative_excess_risk": excess, "ratio_of_ratios": ratio}.items():
        result = getattr(interaction, estimand)(tables, design=design)
        covered = chances @ ((result.lower <= truth) & (truth <= result.upper))
        assert column(frame, estimand=estimand)["coverage_overall"] == approx(covered, abs=1e-10)


def test_true_values_are_those_of_the_decimals_as_typed():
    estimands = [method.estimand for method in registry.methods() if method.estimand.family == "interaction"]
    scenario = {"sizes": 9, "risks": [0.6, 0.3, 0.2, 0.1]}
    truths = registry.sampling_model("cohort_interaction").true_values(scenario, estimands, {"design": "cohort"})
    assert [truth.item() for truth in truths.values()] == [2, 1]


@pytest.mark.parametrize(
    ("grid", "said"),
    [
        ({"sizes": 9, "risks": RISKS}, r"risks needs four values.*write one list as"),
        ({"sizes": 9, "risks": [RISKS[:3]]}, "risks needs four values"),
        ({"sizes": [[9, 9]], "risks": [RISKS]}, "sizes needs four values"),
    ],
)
def test_a_scenario_needs_four_groups(grid, said):
    with pytest.raises(ValueError, match=said):
        planned("cohort", grid, sampling="interaction")


def test_the_formulas_size_follows_from_the_variance_of_the_log_ratio():
    risks = np.array([0.6, 0.2, 0.2, 0.2])
    found = row("cohort", {"risks": [risks.tolist()]}, "ratio_of_ratios", sampling="interaction", power=0.8, max_n=1)
    wanted = stats.norm.ppf([0.975, 0.8]).sum() ** 2 * ((1 - risks) / risks).sum() / np.log(3) ** 2
    assert found["n_formula"] == np.ceil(wanted)


@pytest.mark.parametrize("design", FREE)
@pytest.mark.parametrize("part", ["assumptions", "null"])
def test_calibration_fixes_the_totals_that_the_design_does_and_no_others(design, part):
    near = points("interaction.relative_excess_risk.wald", TABLE, design, part)
    for axes in {*FREE.values(), (-2,)}:
        fixed = np.allclose(near.sum(axis=axes), TABLE.sum(axis=axes))
        assert fixed == (set(FREE[design]) <= set(axes))


@pytest.mark.parametrize("design", FREE)
@pytest.mark.parametrize("table", [TABLE, [[[80, 20], [4, 96]], [[3, 97], [2, 198]]]], ids=["moderate", "strong"])
def test_the_null_point_is_the_likeliest_at_which_the_effects_add(design, table):
    events, others = np.reshape(table, (4, 2)).T
    odds = design == "case_control"

    def additive(logs):
        first, second, neither = np.exp(logs)
        values = np.array([first + second - neither, first, second, neither])
        return values / (1 + values) if odds else values

    def deviance(logs):
        risks = additive(logs)
        return -(events @ np.log(risks) + others @ np.log1p(-risks)) if (abs(risks - 0.5) < 0.5).all() else np.inf

    best = optimize.minimize(deviance, np.log([0.2, 0.2, 0.1]), method="Nelder-Mead", tol=1e-9)
    null = points("interaction.relative_excess_risk.wald", table, design, "null")[0].reshape(4, 2)
    assert null[:, 0] / null.sum(axis=1) == approx(additive(best.x), rel=1e-3)


def test_calibrated_coverage_is_the_sum_over_every_table():
    table = np.array([[[5, 1], [3, 4]], [[3, 3], [2, 6]]])
    tables, chances = every_table([(group.sum(), group / group.sum()) for group in table.reshape(4, 2)])
    result, truth = interaction.relative_excess_risk(tables), (5 / 6 - 3 / 7 - 1 / 2) * 4 + 1
    found = calibrated("interaction.relative_excess_risk.mover", table, "cohort")
    assert found.coverage_overall == approx(chances @ ((result.lower <= truth) & (truth <= result.upper)), abs=1e-5)


@pytest.mark.parametrize("design", FREE)
def test_a_large_study_is_calibrated_at_its_nominal_rates_and_an_empty_group_is_not_fitted(design):
    found = calibrated("interaction.ratio_of_ratios.log", 10 * TABLE, design)
    assert (found.coverage, found.size) == approx((0.95, 0.05), abs=4 * found.mcse)
    empty = calibrated("interaction.ratio_of_ratios.log", [[[0, 0], [20, 80]], [[25, 75], [20, 180]]], design)
    assert np.isnan([empty.coverage, empty.size]).all()
    assert "fit no value" in empty.note
