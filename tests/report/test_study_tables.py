from dataclasses import replace

import polars as pl
import pytest

from fourfold.report.study import coverage, labels
from fourfold.report.study.finding import study_finding
from fourfold.report.study.labels import Factor
from fourfold.report.study.overview import overview_table
from fourfold.report.study.tables import measure_tables
from tests.report.constructed import METHODS, method, study
from tests.report.test_page import page, words
from tests.report.test_study_plots import with_rates


def cells(constructed):
    table = overview_table(constructed)
    titles = [column.title for column in table.columns]
    return {
        (line.label, line.detail): {title: words(cell.text) for title, cell in zip(titles, line.cells, strict=True)}
        for line in table.parts[0].lines
    }


def test_a_study_lists_its_measures_and_skipped_scenarios():
    constructed = study({"n": [50]}, skipped=("n = 0 is impossible.",), model="cohort")
    text = words(page(replace(constructed, results=constructed.results.with_columns(value=0.94873))))
    assert "group Method Coverage Mean width Replicates 50 Log method 0.9487 (0.0022) 0.9487 (0.0022) 10,000" in text
    assert "n = 0 is impossible." in text


def test_a_study_with_every_scenario_skipped_has_no_plot():
    constructed = study({"n": [50]})
    assert "<img" not in page(replace(constructed, results=constructed.results.clear()))


@pytest.mark.parametrize("exact", [True, False])
def test_each_method_has_its_mean_and_least_coverage_with_a_warning_if_simulated(exact):
    rate = pl.col("n") / 100 - pl.when(method="log").then(0.1).otherwise(0)
    constructed = with_rates(study({"n": [90, 94, 95, 97]}, exact), coverage_overall=rate)
    # The mean of four independent rates has half their standard error of 0.22 points.
    of_mean, of_one = ("", "") if exact else (" ± 0.1", " ± 0.2")
    finding = words(study_finding(constructed))
    assert f"was 84.0%{of_mean} (80.0%{of_one}) for Log method and 94.0%{of_mean} (90.0%{of_one}) for Score" in finding
    assert cells(constructed)["Log method", ""] == {
        "Mean coverage": f"84.0%{of_mean}",
        "Coverage": f"80.0%{of_one} to 87.0%{of_one}",
    }
    assert ("biased low" in finding) == ("biased low" in str(overview_table(constructed).notes)) == (not exact)


def test_coverage_is_never_averaged_over_levels():
    constructed = study({"n": [0, 2], "level": [0.8, 0.95]}, exact=True)
    constructed = with_rates(constructed, coverage_overall=pl.col("level") - pl.col("n") / 100)
    means = [cells(constructed)["Log method", f"{level}% level"]["Mean coverage"] for level in (80, 95)]
    assert means == ["79.0%", "94.0%"]
    finding = study_finding(constructed)
    assert finding.startswith("In 2 scenarios, the mean (and least) coverage of 95% intervals was 94.0% (93.0%)")
    assert finding.endswith("The study has 1 other level.")


@pytest.mark.parametrize("repeated", [{"null_value": [1, 2, 3]}, {"contrast": ["1 vs 3", "2 vs 3"]}])
def test_rates_from_the_same_tables_do_not_shrink_the_error_of_the_mean(repeated):
    constructed = study({"n": range(4), **repeated})
    rows = coverage.by_level(constructed, constructed.results.filter(method="log"))[0.95]
    assert coverage.summary(constructed, rows).mean.mcse == pytest.approx(0.0022 / 2)


def test_a_finding_says_that_intervals_are_one_sided():
    assert "one-sided 95% intervals" in study_finding(study({"n": [5, 9]}, alternative="less"))


@pytest.mark.parametrize(
    ("mean", "bias", "shown"), [(0.3, -8.61e-15, "0"), (0.3, 2e-9, "2.00 × 10⁻⁹"), (1e-12, 2e-15, "2.00 × 10⁻¹⁵")]
)
def test_a_bias_reads_0_only_if_it_is_rounding(mean, bias, shown):
    constructed = with_rates(study({"n": [5]}, exact=True), mean=mean, bias=bias)
    assert cells(constructed)["Log method", ""]["Bias"] == shown
    assert measure_tables(constructed)[0].rows[0].cells[1] == shown.replace("2.00", "2.000")


def test_parameters_have_their_models_words_and_a_users_keep_their_names():
    names = ["n1", "p1", "delta", "cluster_size", "ICC", "level"]
    ours, theirs = (study({"n": [5]}, model=model) for model in ("cohort", "clustered"))
    assert [labels.heading(ours, name) for name in names[:2]] == ["Number exposed", "Risk in the exposed"]
    expected = ["n1", "p1", "Delta", "Cluster size", "ICC", "Confidence level"]
    assert [labels.heading(theirs, name) for name in names] == expected
    equal_sizes = Factor([["n1", "n2"]])
    assert equal_sizes.heading(ours) == "Number exposed = number unexposed"
    assert equal_sizes.heading(theirs) == "n1 = n2"
    assert Factor([["n1", "n2"], ["p1"]]).phrase(ours) == "number exposed = number unexposed, risk in the exposed"


def test_one_method_under_several_options_has_a_label_for_each():
    wald = method("risk_ratio", "wald", title="Wald")
    variant = replace(wald.method.variant({"add_half": "if_zero"}), text=wald.text)
    methods = [wald, replace(wald, method=variant), METHODS[1]]
    constructed = study({"n": [5]}, methods=methods)
    texts = [labels.method_label(constructed, applied) for applied in methods]
    assert texts == ["Wald", "Wald (add_half=if_zero)", "Score method"]


def test_one_size_for_both_groups_is_named_once():
    constructed = study({"n": [5, 9], "p1": [0.1]}, model="cohort")
    results = constructed.results.with_columns(n1="n", n2="n")
    constructed = replace(constructed, results=results, parameters=["n1", "n2", "p1"])
    assert labels.parameter_phrases(constructed) == ["subjects per group", "risk in the exposed"]
