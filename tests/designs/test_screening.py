"""A test's accuracy, from the config to the report. All the counts are constructed."""

import html
import re
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fourfold.config.analysis import Analysis
from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.sampling import Request
from fourfold.simulation.calibration import calibrate
from tests.projects import Project
from tests.simulation.running import column, run

RATES = {"false_negative": 0.2, "false_positive": 0.3}
FIXED = {"diseased": 10, "healthy": 20, **RATES}
# With those rates, at a prevalence of 0.1.
TRUTHS = {
    "sensitivity.wilson": 0.8,
    "specificity.exact": 0.7,
    "positive_likelihood_ratio.score": 8 / 3,
    "negative_likelihood_ratio.score": 2 / 7,
    "positive_predictive_value.score": 8 / 35,
    "negative_predictive_value.score": 63 / 65,
    "area_under_curve.delong": 0.75,
}


def fixed_groups():
    tp, fp = np.indices((11, 21)).reshape(2, -1)
    tables = np.array([[tp, fp], [10 - tp, 20 - fp]]).transpose(2, 0, 1)
    return tables, stats.binom.pmf(tp, 10, 0.8) * stats.binom.pmf(fp, 20, 0.3)


def one_sample():
    cells = np.array([[*some, 30 - sum(some)] for some in product(range(31), repeat=3) if sum(some) <= 30])
    return cells.reshape(-1, 2, 2), stats.multinomial.pmf(cells, 30, np.array([8, 6, 2, 14]) / 30)


def coverage(name, truth, tables, chances, **options):
    result = registry.method(f"accuracy:{name}").apply(Batch(tables), options)
    return chances @ ((result.lower <= truth) & (truth <= result.upper)).ravel()


def calibrated(name, table, **options):
    request = Request(registry.method(f"accuracy:{name}"), registry.design("screening"), {"level": 0.95, **options})
    return calibrate(np.array(table), request, seed=1, effort="auto")


@pytest.mark.parametrize(("name", "truth"), TRUTHS.items())
def test_a_study_and_a_calibration_are_the_sum_over_every_table(name, truth):
    options = {"prevalence": 0.1} if "predictive" in name else {}
    wanted = coverage(name, truth, *fixed_groups(), **options)
    study = column(run("screening", FIXED, methods=[name], engine="exact", **options))
    assert study["coverage_overall"] == approx(wanted, abs=1e-10)
    # The second cutoff of three results has those rates.
    table = [[8, 6], [2, 14]] if "area" in name else [[5, 1], [3, 5], [2, 14]]
    assert calibrated(name, table, **options)[-1].coverage_overall == approx(wanted, abs=1e-5)


@pytest.mark.parametrize(("side", "truth"), [("positive", 8 / 14), ("negative", 14 / 16)])
def test_without_a_prevalence_a_predictive_value_is_calibrated_as_from_one_sample(side, truth):
    name = f"{side}_predictive_value.score"
    wanted = coverage(name, truth, *one_sample())
    assert calibrated(name, [[8, 6], [2, 14]])[0].coverage_overall == approx(wanted, abs=1e-5)
    grid = {"n": 30, "prevalence": 1 / 3, **RATES}
    study = column(run("screening", grid, sampling="multinomial", methods=[name], engine="exact"))
    assert study["coverage_overall"] == approx(wanted, abs=1e-10)
    fixed = column(run("screening", FIXED, methods=[name], engine="exact"))
    assert fixed["coverage_overall"] == approx(coverage(name, truth, *fixed_groups()), abs=1e-10)


def test_the_size_of_a_test_of_sensitivity_is_at_the_null_sensitivity():
    x = np.arange(41)
    wanted = stats.binom.pmf(x, 40, 0.7)[np.abs(x - 28) > stats.norm.isf(0.025) * np.sqrt(40 * 0.21)].sum()
    assert calibrated("sensitivity.wilson", [[35, 6], [5, 14]], null_value=0.7)[0].size == approx(wanted, abs=1e-5)


@pytest.mark.parametrize("methods", [None, "all"])
def test_a_study_of_a_null_error_rate_keeps_to_the_error_rates(methods):
    found = run("screening", FIXED, methods=methods, null_value=0.1)
    assert set(found["estimand"]) == {"false_negative_rate", "false_positive_rate"}


@pytest.mark.parametrize("settings", [{"design": "cohort"}, {"methods": ["sensitivity"]}, {"prevalence": 5}])
def test_a_prevalence_that_cannot_be_used_is_refused(settings):
    with pytest.raises(ValueError, match=r"prevalence|no chosen method"):
        Analysis.model_validate({"design": "screening", "table": [[8, 6], [2, 14]], "prevalence": 0.1, **settings})


CONFIG = """\
analyses:
  stated: &test {design: screening, table: [[60, 10], [30, 40], [10, 150]], prevalence: 0.02, calibration: never}
  own: {<<: *test, prevalence: null, methods: all}
  errors: {<<: *test, prevalence: null, methods: [false_negative_rate, false_positive_rate]}
sample_sizes:
  wide:
    design: screening
    grid: {false_negative: 0.2, false_positive: 0.3}
    prevalence: 0.1
    methods: [positive_predictive_value]
    width: 0.4
"""


@pytest.mark.slow
def test_a_report_leads_with_sensitivity_and_keeps_the_error_rates(tmp_path):
    project = Project.make(tmp_path, CONFIG, {})
    project.compute()
    page = re.sub(r"(?s)<svg.*?</svg>", "", (tmp_path / "results/report.html").read_text(encoding="utf-8"))
    sections = dict(re.findall(r'<section id="[a-z_]+-(\w+)"(.*?)</section>', html.unescape(page), re.DOTALL))
    for name in ("stated", "own"):
        leading = sections[name].partition("<details")[0]
        assert re.search(r"The sensitivity ranged from <b>0.600</b>.*The specificity ranged from <b>0.750", leading)
        assert leading.index("Sensitivity") < leading.index("predictive value") < leading.index("Area under")
        assert "False negative" not in leading
    assert "prevalence for the predictive values was taken as 0.02" in sections["stated"]
    assert ["sample's prevalence" in sections[name] for name in ("stated", "own")] == [False, True]
    assert "at the stated prevalence" in sections["wide"]

    rows = project.table().filter(analysis="stated")
    assert sorted(rows.filter(estimand="false_negative_rate")["estimate"]) == approx([0.1, 0.4])
    assert sorted(rows.filter(estimand="false_positive_rate")["estimate"]) == approx([0.05, 0.25])
    plots = project.files("results/plots")
    assert sorted(plots) == [f"screening-{name}-1.svg" for name in ("errors", "own", "stated")]
    for svg in plots.values():
        assert re.findall(r">[^<]*sensitivity (\S+), specificity ([^<]+)</text", svg.decode()) == [
            ("60.0%", "95.0%"),
            ("90.0%", "75.0%"),
        ]
