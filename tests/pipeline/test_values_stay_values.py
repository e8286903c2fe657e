"""A value keeps its type and its meaning on the way to every output. All the data are constructed."""

import io
import re

import pytest
from python_calamine import CalamineWorkbook

from tests.projects import Project

JOINT_EFFECT = """
analyses:
  a:
    design: cohort
    data: data.csv
    count: n
    outcome: {column: ill, event: 1}
    exposures: {smoker: {levels: [no, yes]}, infection: {levels: [UNINFECTED, HIV]}}
    interactions: [[smoker, infection]]
    methods: [risk_ratio.log]
    calibration: never
"""
ILL_OF_200 = {("no", "UNINFECTED"): 10, ("yes", "UNINFECTED"): 20, ("no", "HIV"): 30, ("yes", "HIV"): 80}

NOTE = 'The "ill" count is too small, so do not trust these limits.'
PLUGIN = f"""
import numpy as np

import fourfold


@fourfold.method("two_by_two.risk_difference")
def mine(counts, level):
    risks = counts[..., 0] / counts.sum(-1)
    difference = risks[:, 0] - risks[:, 1]
    note = np.full(len(counts), {NOTE!r})
    return {{"estimate": difference, "lower": difference - 0.1, "upper": difference + 0.1, "note": note}}
"""


def results_of(folder, config, files):
    project = Project.make(folder, config, files)
    project.compute()
    return project.results()


@pytest.mark.parametrize("uninfected", ["negative", "HIV-negative", "HIV vs none"])
def test_the_joint_effect_is_that_of_both_against_neither_whatever_the_labels(tmp_path, uninfected):
    data = "smoker,infection,ill,n\n"
    for (smoker, infection), ill in ILL_OF_200.items():
        data += f"{smoker},{infection},1,{ill}\n{smoker},{infection},0,{200 - ill}\n"
    config = JOINT_EFFECT.replace("UNINFECTED", uninfected)
    page = results_of(tmp_path, config, {"data.csv": data.replace("UNINFECTED", uninfected)})["report.html"].decode()
    # 80/10, with Katz's limits: 8 exp(±1.96 √(1/80 + 1/10 − 2/200)).
    assert "For both against neither, the risk ratio was 8.00 (95% CI 4.27 to 15.0)" in re.sub("<[^>]*>", "", page)


def test_a_note_that_quotes_something_is_whole_in_the_papers_table(tmp_path):
    config = """
plugins: [mine.py]
analyses:
  a: {design: cohort, table: [[3, 20], [1, 30]], methods: [risk_difference.mine], calibration: never}
"""
    table = results_of(tmp_path, config, {"mine.py": PLUGIN})["tables/a.csv"].decode()
    assert NOTE.replace('"', '""') in table


def test_counts_are_numbers_in_the_workbook_and_zero_is_not_left_empty(tmp_path):
    config = "analyses:\n  a: {design: cohort, table: [[29, 17], [0, 12]], methods: [risk_difference.score]}"
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(results_of(tmp_path, config, {})["estimates.xlsx"]))
    headings, cells = workbook.get_sheet_by_index(0).to_python()
    row = dict(zip(headings, cells, strict=True))
    assert [row[name] for name in ("events", "total", "reference_events", "reference_total")] == [29, 46, 0, 12]


def test_the_plots_mark_the_margin_that_the_finding_judges(tmp_path):
    config = """
analyses:
  a:
    design: cohort
    table: [[[20, 80], [22, 78]], [[30, 70], [29, 71]]]
    methods: [risk_difference, common_risk_difference]
    null_value: {common_risk_difference: 0.2}
    calibration: never
"""
    page = results_of(tmp_path, config, {})["report.html"].decode()
    assert "With a margin of 0.2" in page
    assert re.findall(r"The dashed line is the null value, (\S+)\.", page) == ["0.2", "0.2"]


def test_the_plots_call_an_interval_what_the_table_does(tmp_path):
    config = """
analyses:
  a:
    design: cohort
    table: [[30, 70], [20, 80], [10, 90]]
    scores: [2, 1, 0]
    methods: [risk_ratio.log]
    alternative: greater
    calibration: never
"""
    results = results_of(tmp_path, config, {})
    assert "(95% one-sided CI)" in results["tables/a.csv"].decode()
    assert re.findall(r'alt="[^"]*?\((95% [^)]*)\)', results["report.html"].decode()) == ["95% one-sided CI"] * 2
