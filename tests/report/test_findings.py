"""The sentences and warnings that open the report. The numbers are constructed."""

import html
import re
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from fourfold.core import registry
from fourfold.report.analysis import paper, paragraph
from fourfold.report.analysis.findings import findings
from fourfold.report.analysis.summary import summarise
from tests.report.constructed import METHODS, against, analysis, exposure, method, plots, row

RATIO = METHODS[1]
STRATIFIED = exposure(strata=("young", "old"), counts=np.full((1, 2, 2, 2), 9))


def said(constructed):
    found = findings(summarise(constructed))
    return html.unescape(re.sub("<[^>]*>", "", " ".join(finding.text for finding in found)))


def warned(constructed):
    return dict(summarise(constructed).cautions)


def test_a_finding_names_the_exposure_the_reference_and_the_outcome():
    assert said(analysis(exposures=(exposure(outcome="cancer", columns=("yes", "no")),))) == (
        "Comparing “yes” with “no” (smoker), the risk ratio for cancer was 1.50 (95% CI 1.20 to 1.90). "
        "The observed risks were 91.9% (1,360 of 1,480) and 47.5% (95 of 200)."
    )


@pytest.mark.parametrize(
    ("event_is", "margin", "limits", "verdict"),
    [
        ("harmful", 1.3, (1, 0.8, 1.25), "margin of 1.3, and lower values taken as better, non-inferiority is shown"),
        ("harmful", 1.3, (2, 1.4, 2.9), "not shown (two-sided p = 0.010). The interval lies wholly on the worse side"),
        ("beneficial", 0.7, (1, 0.8, 1.25), "higher values taken as better, non-inferiority is shown"),
        ("harmful", 0.7, (1, 0.8, 1.25), "A value other than 0.7 is shown"),
    ],
)
def test_a_two_sided_margin_must_lie_on_the_worse_side(event_is, margin, limits, verdict):
    methods = (method("risk_ratio", "score", options={"null_value": margin}),)
    assert verdict in said(analysis([row(limits=limits, p_value=0.01)], methods=methods, event_is=event_is))


def test_a_verdict_on_the_crude_estimate_says_what_the_adjusted_one_shows():
    methods = (
        method("risk_ratio", "score", options={"null_value": 1.2}),
        method("common_risk_ratio", "mh", family="stratified"),
    )
    rows = [row(limits=(0.4, 0.2, 0.6), p_value=1e-5), row("common_risk_ratio.mh", (1, 0.6, 1.6))]
    text = said(analysis(rows, methods=methods, exposures=(STRATIFIED,)))
    assert "This rests on the crude estimate: the adjusted interval includes that value." in text


def test_a_verdict_names_the_very_estimate_whose_interval_includes_the_margin():
    methods = (
        method("risk_ratio", "score", options={"null_value": 1.2}),
        method("common_risk_ratio", "mh", family="stratified"),
        method("risk_ratio", "matrix", family="misclassification"),
    )
    rows = [row(limits=(0.4, 0.2, 0.6), p_value=1e-5), row("common_risk_ratio.mh", (0.5, 0.3, 0.8))]
    rows.append(row("risk_ratio.matrix", (1, 0.6, 1.6)))
    text = said(analysis(rows, methods=methods, exposures=(STRATIFIED,), stated={"misclassification": {}}))
    assert "This rests on the crude estimate: the corrected interval includes that value." in text


def test_a_crude_p_value_does_not_rank_an_adjusted_result():
    methods = RATIO, method("common_risk_ratio", "mh", family="stratified")
    exposures = tuple(exposure(name=name, strata=STRATIFIED.strata, counts=STRATIFIED.counts) for name in "abcde")
    rows = [row(exposure=name, p_value=1e-9) for name in "abcde"]
    rows += [row("common_risk_ratio.mh", exposure=name, p_value=nan if name == "a" else 0.5) for name in "abcde"]
    text = said(analysis(rows, methods=methods, exposures=exposures))
    assert "There is no p-value for a." in text
    assert "p < 0.001" not in text


def test_a_table_without_labels_reads_well():
    table = exposure(name="", outcome="", rows=("exposed", "unexposed"), columns=("event", "no event"))
    text = said(analysis([row(exposure="", contrast=against("exposed", "unexposed"))], exposures=(table,)))
    assert text.startswith("Comparing the exposed with the unexposed, the risk ratio for the event was 1.50")


@pytest.mark.parametrize(
    ("limits", "options", "expected"),
    [
        ((inf, 2, inf), (), "was infinite (95% CI 2.00 to ∞)."),
        ((nan, nan, nan), (), "could not be estimated."),
        ((nan, 0, inf), (), "was undefined (95% CI 0 to ∞)."),
        ((0, nan, nan), (), "was 0 (no interval)."),
        ((1.5, 1.2, inf), (("alternative", "greater"),), "was 1.50 (95% one-sided CI 1.20 to ∞)."),
    ],
)
def test_awkward_results_are_worded_as_they_are(limits, options, expected):
    methods = (method("risk_ratio", "score", options=options),)
    assert expected in said(analysis([row(limits=limits)], methods=methods))


def test_the_corrected_result_leads_and_each_says_what_it_allows_for():
    adjusted = method("common_risk_ratio", "mh", family="stratified")
    methods = RATIO, adjusted, method("risk_ratio", "matrix", family="misclassification")
    rows = [row(), row("common_risk_ratio.mh", (3, 2, 4)), row("risk_ratio.matrix", (6, 5, 7))]
    fields = {"exposures": (STRATIFIED,), "adjusted_for": ["age"]}
    text = said(analysis(rows, methods=methods, stated={"misclassification": {}}, **fields))
    assert "corrected for misclassification but not adjusted for age, was 6.00" in text
    assert "Adjusted for age but not corrected for misclassification, it was 3.00" in text
    assert "“ill”, adjusted for age, was 3.00" in said(analysis(rows[:2], methods=methods[:2], **fields))
    assert "“ill”, not adjusted for age, was 1.50" in said(analysis(rows[:1], methods=methods[:1], **fields))


def test_levels_are_summed_up_by_their_extremes():
    table = exposure(rows=("c", "b", "a", "none"), counts=np.full((1, 1, 4, 2), 9))
    limits = {"a": (3, 2, 4), "b": (nan, nan, nan), "c": (0.5, 0.2, 0.9)}
    rows = [
        row(limits=each, contrast=against(level, "none", table.rows.index(level))) for level, each in limits.items()
    ]
    assert said(analysis(rows, exposures=(table,))).endswith(
        "ranged from 0.500 (95% CI 0.200 to 0.900) at “c” to 3.00 (95% CI 2.00 to 4.00) at “a”, "
        "and was undefined at 1 other level."
    )


def test_a_test_alone_gives_its_p_value():
    rows = [row("association.pearson", (nan, nan, nan), p_value=0.031)]
    assert said(analysis(rows)).count("(Pearson method) gave p = 0.031.") == 1


def test_a_plain_analysis_has_no_warning():
    assert warned(analysis()) == {}


def test_sparse_cells_and_faults_of_the_file_are_warned_of():
    table = exposure(counts=np.array([[[[4, 50], [5, 50]]]]))
    assert warned(analysis(exposures=(table,), warnings=[("Rows left out", "91 of 200 subjects.")])) == {
        "Sparse cells": "The smallest count is 4.",
        "Rows left out": "91 of 200 subjects.",
    }


@pytest.mark.parametrize(("pairs", "sparse"), [([[0, 9], [9, 1]], False), ([[50, 9], [2, 50]], True)])
def test_only_discordant_pairs_can_be_sparse(pairs, sparse):
    table = exposure(counts=np.array([[pairs]]), pairs=True)
    assert ("Sparse cells" in warned(analysis(exposures=(table,)))) == sparse


@pytest.mark.parametrize(("p", "disagree"), [(0.04, True), (0.06, False), (nan, False)])
def test_strata_that_disagree_are_warned_of(p, disagree):
    methods = RATIO, method("homogeneity", "tarone", family="stratified")
    constructed = analysis([row(), row("homogeneity.tarone", p_value=p)], methods=methods, exposures=(STRATIFIED,))
    assert ("Strata disagree" in warned(constructed)) == disagree


@pytest.mark.parametrize(("name", "shown"), [("risk_ratio.score", True), ("risk_ratio.log", False)])
def test_poor_calibration_is_warned_of_where_the_method_leads(name, shown):
    rates = {"coverage": 0.7, "coverage_overall": 0.7, "miss_below": 0.3, "miss_above": 0.0, "size_overall": nan}
    calibration = [row(name, **rates, mcse=0.0, flagged=True, note="It covers 70%.", place=[0, 0, 0])]
    found = warned(analysis([row("risk_ratio.log"), row()], calibration=calibration))
    assert found == ({"Poor calibration": "Risk ratio (Score method): It covers 70%."} if shown else {})


def test_every_reference_in_the_catalogue_is_a_single_citation():
    for entry in registry.methods():
        for citation in entry.text.references:
            assert re.fullmatch(r"[^.]+\.? \(\d{4}\)\. .{10,}", citation), citation
            assert len(re.findall(r"\(\d{4}\)\.", citation)) == 1, citation


def test_the_methods_paragraph_numbers_each_reference_once():
    constructed = analysis([row(), row("risk_difference.score"), row("risk_ratio.log")])
    written = paragraph.paragraph(summarise(constructed), "1.2")
    assert written.references == ["Cited"]
    assert written.text.startswith(
        "We analysed the data as a cohort study (1,680 subjects). We estimated the risk ratio (score method [1]) and "
        "the risk difference (score method [1]), with 95% confidence intervals."
    )
    assert written.text.endswith("We also computed 1 other method. Calculations used Fourfold 1.2.")


def test_the_method_that_tests_a_margin_leads_in_the_finding_the_table_the_plot_and_the_paragraph():
    methods = RATIO, method("risk_ratio", "log", default=False, options={"null_value": 1.25})
    table = exposure(rows=("high", "low", "none"), counts=np.full((1, 1, 3, 2), 9))
    rows = []
    for contrast in (against("low", "none", 1), against("high", "none")):
        rows += [row(contrast=contrast), row("risk_ratio.log", (7, 6, 8), contrast=contrast, p_value=0.01)]
    constructed = analysis(rows, methods=methods, exposures=(table,))
    summary = summarise(constructed)
    (forest,) = plots(constructed)
    cells = [cell.text for line in paper.table(summary).lines for cell in line.cells]
    for written in (said(constructed), " ".join(cells), forest.alternative_text):
        assert "7.00" in written
        assert "1.50" not in written
    assert "risk ratio (log method [1]" in paragraph.paragraph(summary, "").text


def test_the_first_plot_is_of_the_measure_that_the_finding_gives():
    methods = RATIO, method("odds_ratio", "logit"), method("common_odds_ratio", "mh", family="stratified")
    rows = [row(), row("odds_ratio.logit", (2, 1, 4)), row("common_odds_ratio.mh", (3, 2, 5))]
    constructed = analysis(rows, methods=methods, exposures=(STRATIFIED,), adjusted_for=["age"])
    assert "the odds ratio for status “ill”, adjusted for age, was 3.00" in said(constructed)
    assert plots(constructed)[0].name == "forest-smoking-odds_ratio"


@pytest.mark.parametrize(("reference", "titles"), [("0", ["Exposed", "Unexposed"]), ("2", ["1", "2"])])
def test_the_papers_table_calls_a_level_exposed_only_beside_one_that_means_unexposed(reference, titles):
    counts = {"events": 9, "total": 20.0, "reference_events": 4, "reference_total": 20.0}
    constructed = analysis([row(contrast=against("1", reference))], exposures=(exposure(rows=("1", reference)),))
    with_counts = replace(constructed, estimates=constructed.estimates.with_columns(**counts))
    assert [column.title for column in paper.table(summarise(with_counts)).columns[:2]] == titles
