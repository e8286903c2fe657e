"""The paired design, from the config to the report. All the counts are constructed."""

import html
import re
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fourfold.config.data import DataSpec
from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.sampling import Request
from fourfold.data.tabulate.ingest import ingest
from fourfold.errors import InputError
from fourfold.simulation.calibration import calibrate
from fourfold.stats import paired
from tests.projects import Project
from tests.simulation.running import column, run

DESIGN = registry.design("paired")
METHODS = registry.select(DESIGN, "all")
EVENTS = {"first": {"column": "after", "event": "yes"}, "second": {"column": "before", "event": "yes"}}
COUNTS = "after,before,n\nyes,yes,3\nyes,no,9\nno,yes,2\nno,no,6\n"
CROSSED = {"cross_table": {"rows": "before", "columns": "after"}, **EVENTS}
CELLS = "a,b,c,d\n3,9,2,6\n"


def every_table(n, chances):
    cells = np.array([[*some, n - sum(some)] for some in product(range(n + 1), repeat=3) if sum(some) <= n])
    return cells.reshape(-1, 2, 2), stats.multinomial.pmf(cells, n, chances)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.id)
def test_an_exact_study_is_the_sum_over_every_table(method):
    tables, chances = every_table(14, [0.2, 0.35, 0.1, 0.35])
    grid = {"pairs": 14, "both": 0.2, "first_only": 0.35, "second_only": 0.1}
    found = column(run("paired", grid, methods=[method.id], engine="exact"))
    result = method.apply(Batch(tables), {})
    if method.test:
        assert found["rejection_rate_overall"] == approx(chances @ (result.p_value <= 0.05), abs=1e-10)
    if method.interval:
        truth = {"risk_difference": 0.25, "risk_ratio": 11 / 6, "odds_ratio": 3.5}[method.estimand.name]
        covered = (result.lower <= truth) & (truth <= result.upper)
        assert found["coverage_overall"] == approx(chances @ covered, abs=1e-10)


def test_probabilities_may_sum_to_one_but_no_more():
    grid = {"pairs": 5, "both": 0.7, "first_only": 0.2, "second_only": 0.1}
    assert column(run("paired", grid, methods=["risk_difference"], engine="exact"))["mean"] == approx(0.1)
    with pytest.raises(ValueError, match=r"sum to 1\.1,"):
        run("paired", grid | {"both": 0.8})


@pytest.mark.parametrize("name", ["risk_difference.score", "marginal_homogeneity.stuart"])
def test_calibration_finds_the_size_where_the_discordant_pairs_are_shared_equally(name):
    method = registry.method(f"paired:{name}")
    [found] = calibrate(np.array([[7, 5], [1, 7]]), Request(method, DESIGN, {"level": 0.95}), seed=1, effort="auto")
    tables, chances = every_table(20, [0.35, 0.15, 0.15, 0.35])
    assert found.size_overall == approx(chances @ (paired.risk_difference(tables).p_value <= 0.05), abs=1e-5)


def read(tmp_path, text, **settings):
    (path := tmp_path / "pairs.csv").write_text(text)
    dataset, (rows,) = ingest(DataSpec.model_validate({"design": "paired", "data": path.name, **settings}), path)
    return dataset.exposures[0].counts[0, 0].tolist(), rows.left_out


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (COUNTS, {"count": "n", **EVENTS}),
        ("before,after\n" + "no,no\n" * 6 + "yes,no\n" * 2 + "no,yes\n" * 9 + "yes,yes\n" * 3, EVENTS),
        (",no,yes\nno,6,9\nyes,2,3\n", CROSSED),
        (CELLS, {"cells": list("abcd")}),
    ],
)
def test_every_shape_of_file_gives_the_same_table(tmp_path, text, settings):
    assert read(tmp_path, text, **settings)[0] == [[3, 9], [2, 6]]


def test_a_pair_with_either_observation_missing_is_left_out_and_counted(tmp_path):
    table, left_out = read(tmp_path, COUNTS + "no,,4\n,yes,5\n", count="n", **EVENTS)
    assert (table, left_out) == ([[3, 9], [2, 6]], {'missing "after"': 1, 'missing "before"': 1})


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        (",no,yes\nno,6,9\nyes,,3\n", CROSSED, "Write 0"),
        ("after,before\nyes,yes\nno,\nyes,\n", EVENTS, "If a blank means no event"),
        (CELLS, {"cells": {"events": ["a", "c"], "totals": ["b", "d"]}}, "no groups with events and totals"),
    ],
)
def test_what_other_designs_may_assume_is_refused(tmp_path, text, settings, said):
    with pytest.raises((InputError, ValueError), match=said):
        read(tmp_path, text, **settings)


CONFIG = """\
analyses:
  change:
    design: paired
    data: pairs.csv
    first: {column: after, event: yes}
    second: {column: before, event: yes}
    count: n
    methods: all
  alike: {design: paired, table: [[8, 0], [0, 12]], methods: all, calibration: never}
sample_sizes:
  needed:
    design: paired
    grid: {both: 0.2, first_only: 0.5, second_only: 0.05}
    methods: [marginal_homogeneity]
    power: 0.8
"""


@pytest.mark.slow
def test_a_project_reads_as_a_comparison_of_two_proportions(tmp_path):
    project = Project.make(tmp_path, CONFIG, {"pairs.csv": COUNTS})
    project.compute()
    page = re.sub(r"(?s)<(style|svg).*?</\1>", "", (tmp_path / "results/report.html").read_text(encoding="utf-8"))
    text = html.unescape(re.sub("<[^>]+>", "", page))
    assert "Comparing after with before, the difference in proportions of “yes” was 0.350 (95% CI" in text
    assert "were 60.0% (12 of 20) for after and 25.0% (5 of 20) for before." in text
    assert "as a paired study (20 pairs)" in text
    assert not re.findall(r"(?i)\b(?:cases?|controls?|exposed)\b", text)

    def power(n):
        tables, chances = every_table(n, [0.2, 0.5, 0.05, 0.25])
        return chances @ (paired.marginal_homogeneity(tables).p_value <= 0.05)

    needed = int(re.search(r"first reached with (\d+) pairs", text)[1])
    assert power(needed - 1) < 0.8 <= power(needed)
