"""A user's mistake gives one clear message, exit status 2, and no loss."""

import pytest

from fourfold.config.project import load
from fourfold.errors import InputError
from fourfold.pipeline.planning.plan import Plan
from fourfold.store.objects import Store
from tests.projects import Project


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("seed:", "sede:", ["line 1,", 'Did you mean "seed"']),
        ("count: n", "cuont: n", ["line 9,", "analyses.trial", 'Did you mean "count"']),
        ("odds_ratio.logit", "odds_ratio.logti", ["line 10,", 'Did you mean "odds_ratio.logit"']),
        ("column: ill", "column: il", ["line 6,", "trial.csv", 'Did you mean "ill"']),
        ("design: cohort\n    data", "design: case_control\n    data", ["risk_ratio.log", "case-control"]),
        ("design: cohort\n    data", "design: chort\n    data", ["line 4,", 'Did you mean "cohort"']),
        ("data: trial.csv", "data: trail.csv", ["line 5,", 'Did you mean "trial.csv"']),
        ("seed: 7", "level: 95", ["line 1,", '"95"', "less than 1"]),
        ("seed: 7", "seed: 7\nseed: 8", ["line 2,", "twice"]),
        ("seed: 7", "seed: [7", ["not valid YAML"]),
        ("  calves:", "\tcalves:", ["line 11:", "tabs"]),
        ("seed: 7", "seed:\xa07", ["no-break spaces"]),
        ("  calves:", "\xa0\xa0calves:", ["line 11,", "no-break spaces"]),
        ("seed: 7", "seed:", ["line 1,", "no value"]),
        ("  calves:", "  Trial:", ["only in case"]),
        ("    design: structural_zero\n", "", ["analyses.calves", '"design" is missing']),
        ("count: n", "count: n\n    null_value: {risk_ratio: 0}", ["line 10,", "above 0"]),
        ("count: n", "count: n\n    null_value: {risk_rato: 2}", ['Did you mean "risk_ratio"']),
        ("[risk_ratio.wald]", "[]", ["no method"]),
        ("replicates: 2000", "replicates: many", ["studies.small.replicates", '"many"']),
    ],
)
def test_a_wrong_config_is_found_while_planning(tmp_path, old, new, expected):
    Project.make(tmp_path).edit("config/config.yaml", old, new)
    with pytest.raises(InputError) as caught:
        Plan.checked(load(tmp_path / "config/config.yaml"), Store(tmp_path / "store"))
    for words in ["config.yaml", *expected]:
        assert words in str(caught.value)


def test_a_wrong_column_exits_2_before_any_job_and_leaves_everything_alone(project):
    before = project.files("results"), project.files("store")
    project.edit("config/config.yaml", "column: ill", "column: il")
    project.edit("config/config.yaml", "[30, 63, 63]", "[31, 63, 63]")
    assert 'Did you mean "ill"' in project.call("run", expect=2)
    assert (project.files("results"), project.files("store")) == before


@pytest.mark.slow
def test_a_wrong_value_in_the_data_exits_2_and_leaves_the_results_alone(project):
    before = project.files("results")
    project.edit("config/trial.csv", "no,no,17", "N,no,17")
    printed = project.command("run", expect=2)
    assert 'trial.csv, line 5, column "treated"' in printed
    assert "analyses.trial" in printed
    assert project.files("results") == before


def test_a_missing_config_points_to_init(tmp_path):
    assert "fourfold init" in Project(tmp_path).call("run", expect=2)
    assert not (tmp_path / "store").exists()


@pytest.mark.slow
def test_a_dry_run_writes_no_store_and_no_results(tmp_path):
    assert "ingest" in Project.make(tmp_path).command("run", "--", "--dry-run")
    assert {path.name for path in tmp_path.iterdir()} <= {"config", ".snakemake"}
