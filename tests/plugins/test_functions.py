"""Users' functions as a notebook gives them: every shape of table, their options, and each fault."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scipy.stats import fisher_exact

import fourfold
from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.method import public_function
from fourfold.core.result import NUMBERS
from fourfold.plugins import declared
from fourfold.stats import InputError, two_by_two

GRID = {"n": 6, "p1": 0.5, "p2": 0.25}
RATIO = "two_by_two.risk_ratio"
ESTIMANDS = {
    f"{each.estimand.family}.{each.estimand.name}": each for each in reversed(registry.methods()) if each.default
}


def study(*methods, **settings):
    return pl.DataFrame(fourfold.study(design="cohort", methods=list(methods), **{"grid": GRID} | settings))


def log(counts, level):
    return two_by_two.risk_ratio(counts, method="log", level=level)


@pytest.mark.parametrize("name", ESTIMANDS)
@pytest.mark.slow
def test_any_estimand_can_be_given_a_method(name):
    ours = ESTIMANDS[name]
    options = ours.accepted({"standard": [1, 2, 3], "standardized_incidence_ratio": 2})

    def copy(counts, level):
        return public_function(*name.split("."))(counts, method=ours.name, level=level, **options)

    theirs = declared.of_function(fourfold.method(name)(copy))
    shape = [3 if isinstance(length, str) else length for length in ours.estimand.layout.shape]
    least_cell = 1 if "time" in ours.estimand.layout.row_meaning.cell_kinds else 0
    batch = Batch(np.random.default_rng(1).integers(0, 12, (2, 3, *shape)) + least_cell)
    expected, found = (each.apply(batch, options | {"level": 0.9}) for each in (ours, theirs))
    assert (theirs.interval, theirs.test) == (ours.interval, ours.test)
    for field in NUMBERS:
        assert getattr(found, field) == approx(getattr(expected, field), nan_ok=True)


def test_a_function_of_one_table_gives_the_results_of_the_same_test_in_batches():
    @fourfold.method("two_by_two.association", batch=False)
    def scipys(counts):
        return {"p_value": fisher_exact(counts).pvalue}

    rates = study("association.fisher", scipys, engine="exact").filter(measure="rejection_rate")
    assert rates["method"].to_list() == ["fisher", "scipys"]
    assert rates["value"][1] == approx(rates["value"][0])


def test_one_method_under_several_options_gives_what_separate_studies_do():
    halved = {"method": "risk_ratio.log", "add_half": "if_zero"}
    together = study("risk_ratio.log", halved, halved | {"alternative": "greater"})
    apart = {
        "log": {},
        "log (add_half=if_zero)": {"add_half": "if_zero"},
        "log (add_half=if_zero, alternative=greater)": {"add_half": "if_zero", "alternative": "greater"},
    }
    assert together["method"].unique(maintain_order=True).to_list() == list(apart)
    for name, options in apart.items():
        assert_frame_equal(
            together.filter(method=name).drop("method"), study("risk_ratio.log", **options).drop("method")
        )


@pytest.mark.parametrize("option", [{"null_value": 2}, {"alternative": "less"}])
def test_a_study_refuses_an_option_that_the_function_would_ignore(option):
    @fourfold.method(RATIO)
    def mine(counts, level):
        return log(counts, level)

    with pytest.raises(InputError, match="would ignore this"):
        study(mine, "risk_ratio.score", **option)


@pytest.mark.slow
def test_a_methods_own_options_give_the_sample_size_that_the_entrys_do():
    options = {"alternative": "less", "null_value": 2}
    asked = {"design": "cohort", "grid": {"p1": 0.3, "p2": 0.3}, "power": 0.8}
    own = fourfold.sample_size(methods=[{"method": "risk_ratio.log", **options}], **asked)
    shared = fourfold.sample_size(methods=["risk_ratio.log"], **options, **asked)
    assert_frame_equal(*(pl.DataFrame(each).select("n1", "n_formula", "power") for each in (own, shared)))
    assert "unless a method’s name says otherwise" in own._repr_html_()


@pytest.mark.slow
def test_an_analysis_with_a_methods_own_options_displays_itself():
    methods = [{"method": "risk_ratio.log", "add_half": "if_zero"}]
    assert (
        "add_half=if_zero"
        in fourfold.analyse(design="cohort", table=[[12, 18], [5, 25]], methods=methods)._repr_html_()
    )


def test_a_functions_own_argument_is_an_option():
    @fourfold.method("two_by_two.risk_difference")
    def fixed(counts, level, half=0.1):
        return {"estimate": 0.0, "lower": -half, "upper": half}

    widths = study(fixed, {"method": fixed, "half": 0.25}).filter(measure="mean_width")
    assert widths.select("method", "value").rows() == [("fixed", approx(0.2)), ("fixed (half=0.25)", approx(0.5))]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"method": "risk_ratio.log", "add_haf": "if_zero"}, 'Did you mean "add_half"'),
        ({"method": "risk_ratio.log", "level": 0.9}, "cannot take level"),
        ({"method": "risk_ratio", "add_half": "if_zero"}, "Name one"),
        ({"method": "risk_ratio.log", "add_half": [1]}, "one number or one word"),
        ({"add_half": "if_zero"}, "Name the method"),
        (log, "has not been declared"),
    ],
)
def test_a_wrong_entry_is_refused(entry, said):
    with pytest.raises(InputError, match=said):
        study(entry)


def test_a_function_that_is_defined_again_replaces_itself():
    for width in (0.1, 0.3):

        @fourfold.method("two_by_two.risk_difference")
        def again(counts, level, half=width):
            return {"lower": -half, "upper": half}

    assert study(again).filter(measure="mean_width")["value"].to_list() == [approx(0.6)]


def raising(counts, level):
    if (counts[:, 0, 0] >= 3).any() and counts.max() < 8:
        raise ArithmeticError("three")
    return log(counts, level)


def pooled(counts, level):
    return log(counts + (counts == 0).any(), level)


def swapped(counts, level):
    result, sparse = log(counts, level), counts[:, 1, 0] == 2
    return {"lower": np.where(sparse, result.upper, result.lower), "upper": np.where(sparse, 0, result.upper)}


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (
            raising,
            r"raising raised ArithmeticError: three\. The smallest table that shows it is \[\[3, 3\], \[0, 6\]\]",
        ),
        (pooled, r"pooled gave \w+ = .* in a batch, but .* alone\. The smallest .* is \[\[1, 5\], \[1, 5\]\]"),
        (swapped, r"swapped returned a lower limit above the upper one\. The smallest .* is \[\[1, 5\], \[2, 4\]\]"),
    ],
)
def test_a_fault_on_some_tables_names_the_line_and_the_smallest(function, said):
    with pytest.raises(InputError, match=rf"test_functions\.py, line \d+: risk_ratio\.{said}"):
        study(fourfold.method(RATIO)(function), engine="exact")


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (lambda counts: (1, 2), "returned tuple"),
        (lambda counts: {"low": 1}, 'Did you mean "lower"'),
        (
            lambda counts: {"lower": counts[:, 0], "upper": 9},
            r"lower with shape \(1, 2\), where it must have shape \(1,\)",
        ),
        (lambda counts: {"lower": None, "upper": 9}, "must be real numbers"),
        (lambda counts: {"lower": 0.5}, "both lower and upper"),
        (lambda counts: {"lower": 0.5, "upper": 2}, "must take their level"),
        (lambda counts: {"p_value": counts[:, 0, 0]}, "outside 0 to 1"),
        (lambda counts: {"p_value": np.random.default_rng().random(len(counts))}, "unseeded random"),
        (lambda counts: {"p_value": 0.5 if counts[:, 0, 0] else 1}, "declare batch=False"),
    ],
)
def test_a_fault_on_every_table_is_found_at_the_declaration(body, said):
    def mine(counts):
        return body(counts)

    with pytest.raises(InputError, match=rf"test_functions\.py, line \d+: .*{said}"):
        fourfold.method(RATIO)(mine)


def expected(n, p1, p2):
    return [[n * p1, n * (1 - p1)], [n * p2, n * (1 - p2)]]


def binomials(rng, size, n, p1, p2):
    events = rng.binomial(n, [p1, p2], (size, 2))
    return np.stack([events, n - events], axis=-1)


def test_a_copy_of_the_binomial_model_agrees_with_its_exact_sums():
    own = fourfold.sampling("cohort", expected=expected)(binomials)
    drawn, exact = study("risk_ratio.score", sampling=own), study("risk_ratio.score", engine="exact")
    assert drawn["measure"].equals(exact["measure"])
    assert ((drawn["value"] - exact["value"]).abs() <= 4.5 * drawn["mcse"] + 1e-3).all()


@pytest.mark.slow
def test_a_sample_size_under_a_users_model_is_near_the_exact_one():
    own = fourfold.sampling("cohort", expected=expected)(binomials)
    asked = {"design": "cohort", "grid": {"p1": 0.4, "p2": 0.2}, "methods": ["association.pearson"], "power": 0.8}
    drawn, exact = fourfold.sample_size(**asked, sampling=own), fourfold.sample_size(**asked)
    assert (drawn["n"][0], drawn["engine"][0], drawn["n_formula"][0]) == (
        approx(exact["n1"][0], abs=2),
        "monte_carlo",
        None,
    )


def test_true_values_are_exact_where_the_expected_counts_allow():
    @fourfold.method(RATIO)
    def three(counts, level):
        return {"lower": 3.0, "upper": 3.0}

    own = fourfold.sampling("cohort", expected=expected)(binomials)
    found = study(three, sampling=own, grid={"n": 7, "p1": 0.3, "p2": 0.1}, replicates=5)
    assert found.filter(measure="coverage")["value"].to_list() == [1]


@pytest.mark.parametrize(
    ("design", "table", "method"),
    [
        ("cohort", [[[4, 6], [2, 8]]] * 3, "common_risk_ratio"),
        ("case_control", [[4, 1], [3, 3], [2, 8]], "trend"),
        ("person_time", [[4, 6.5], [2, 8]], "rate_ratio"),
        ("matched", [[4, 6], [2, 8]], "odds_ratio.mid_p"),
        ("paired", [[4, 6], [2, 8]], "risk_difference"),
        ("structural_zero", [4, 6, 8], "risk_ratio"),
        ("screening", [[4, 1], [3, 3], [2, 8]], "sensitivity"),
        ("cross_sectional", [4, 6], "prevalence"),
        ("double_sampling", [[4, 1], [3, 9], [12, 18]], "prevalence.mle"),
    ],
)
@pytest.mark.slow
def test_any_design_can_be_given_a_sampling(design, table, method):
    @fourfold.sampling(design, expected=lambda: table)
    def constant(rng, size, unused):
        return [table] * size

    found = pl.DataFrame(
        fourfold.study(design=design, sampling=constant, grid={"unused": 1}, methods=[method], replicates=3)
    )
    assert set(found.filter(pl.col("measure").is_in(["undefined", "miss_below", "miss_above"]))["value"]) == {0}


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (lambda rng, size: np.ones((size, 4)), r"returned shape \(16, 4\)"),
        (lambda rng, size: np.full((size, 2, 2), 0.5), "must be a whole number"),
        (lambda rng, size: np.random.default_rng().integers(0, 99, (size, 2, 2)), "from the same seed"),
        (lambda rng, size: rng.binomial(-1, 0.5), "raised ValueError"),
    ],
)
def test_a_fault_in_a_sampling_names_the_line_and_the_scenario(body, said):
    @fourfold.sampling("cohort", expected=expected)
    def faulty(rng, size, n, p1, p2):
        return body(rng, size)

    with pytest.raises(InputError, match=rf"test_functions\.py, line \d+: faulty .*{said}.* n=6, p1=0\.5, p2=0\.25"):
        study("risk_ratio.log", sampling=faulty)


def test_a_users_sampling_cannot_be_summed():
    with pytest.raises(InputError, match="can only be drawn"):
        study("risk_ratio.log", sampling=fourfold.sampling("cohort", expected=expected)(binomials), engine="exact")


def test_a_fault_in_the_expected_counts_of_a_sample_size_names_the_line():
    def no_table(n, p1, p2):
        raise ValueError("no such table")

    own = fourfold.sampling("cohort", expected=no_table)(binomials)
    with pytest.raises(InputError, match=r"test_functions\.py, line \d+: no_table raised ValueError: no such table"):
        fourfold.sample_size(design="cohort", sampling=own, grid={"p1": 0.4, "p2": 0.2}, power=0.8)
