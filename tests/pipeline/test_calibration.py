"""`results/calibration`, from the config to the table."""

import polars as pl
import pytest

from fourfold.core import registry
from fourfold.pipeline.planning.steps import code_of
from fourfold.pipeline.stages.aggregate_calibration import SCHEMA
from tests.projects import Project
from tests.simulation.calibration.asking import calibrated

LABELS = ["analysis", "group", "exposure", "contrast", "estimand", "method", "level"]

# The calves are from Agresti (2002). The rest is constructed.
CONFIG = """\
seed: 7
analyses:
  calves:
    design: structural_zero
    table: [30, 63, 63]
    methods: [risk_ratio.score, risk_ratio.score_plugin, risk_ratio.unconditional]
  trial:
    design: cohort
    data: trial.csv
    outcome: {column: ill, event: yes}
    exposures:
      dose: {levels: [none, low, high]}
    count: n
    by: [site]
    strata: [age]
    level: 0.9
    alternative: greater
    null_value: {risk_ratio: 1.5}
    methods: [risk_ratio.log, common_risk_ratio, trend]
  factors:
    design: case_control
    tables:
      first: {high: [30, 10], low: [25, 30], none: [45, 60]}
      second: {some: [20, 10], none: [80, 90]}
    methods: [k2, k2_sum, k2_difference]
  sets:
    design: matched
    data: sets.csv
    set: set
    outcome: {column: case, event: 1}
    exposures:
      dose: {levels: [0, 1, 2], scores: [0, 1, 4]}
  screen:
    design: screening
    table: [[60, 10], [30, 40], [10, 150]]
"""
TRIAL = "site,age,dose,ill,n\n" + "".join(
    f"{site},{age},{dose},yes,{ill + more}\n{site},{age},{dose},no,20\n"
    for site, more in (("Århus", 0), ("=B", 3))
    for age in ("young", "old")
    for dose, ill in (("none", 2), ("low", 5), ("high", 9))
)
SETS = "set,case,dose\n" + "".join(f"{i},1,{i % 3}\n{i},0,{i // 3 % 3}\n{i},0,{i // 9 % 2}\n" for i in range(40))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    made = Project.make(tmp_path_factory.mktemp("calibration"), CONFIG, {"trial.csv": TRIAL, "sets.csv": SETS})
    made.compute()
    return made


def test_each_estimate_has_a_row_in_the_same_order(project):
    table = project.table("calibration")
    assert table.schema == SCHEMA
    assert table.select(LABELS).equals(project.table().select(LABELS))
    assert table.filter(engine="")["method"].to_list() == ["unconditional"]


def test_the_calves(project):
    rows = project.table("calibration").filter(analysis="calves")
    assert dict(rows.select("method", "flagged").rows()) == {
        "score": False,
        "score_plugin": True,
        "unconditional": False,
    }
    assert "calibration: always" in rows.filter(method="unconditional")["note"].item()


def test_a_row_is_that_of_its_own_table_and_options(project):
    row = project.table("calibration").filter(group="Århus", contrast="low vs none", method="log")
    options = {"level": 0.9, "alternative": "greater", "null_value": 1.5}
    alone = calibrated("two_by_two.risk_ratio.log", [[10, 40], [4, 40]], "cohort", seed=7, **options)
    published = alone._asdict()
    del published["interval_fails"]
    assert row.select(list(published)).row(0, named=True) == published


def test_with_nothing_to_calibrate_the_table_is_empty(tmp_path):
    config = "analyses:\n  calves: {design: structural_zero, table: [30, 63, 63], calibration: never}\n"
    project = Project.make(tmp_path, config, {})
    project.compute()
    assert project.table("calibration").equals(pl.DataFrame(schema=SCHEMA))


@pytest.mark.parametrize("family", registry.FAMILIES)
def test_calibration_reaches_no_method_that_the_estimate_does_not(family):
    for method in (method for method in registry.methods() if method.estimand.family == family):
        for design in (design for design in registry.designs() if design.gives(method.estimand)):
            reached = code_of("calibrate", *method.modules, design.module).modules
            extra = reached.keys() - code_of("estimate", *method.modules).modules.keys()
            shared = {f"fourfold.stats.{name}" for name in ("_error_rates", "_kernel", "_poissons")}
            assert {name for name in extra if name.startswith("fourfold.stats")} <= shared
