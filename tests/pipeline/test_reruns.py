"""What is computed again after each kind of change."""

import os
from hashlib import sha256

import pytest
from pytest import approx

from tests.projects import CONFIG, TRIAL, Project

LAST = {"aggregate:estimates", "report:report"}
TRIAL_ESTIMATES = {"estimate:trial/risk_ratio.log", "estimate:trial/odds_ratio.logit"}
TRIAL_ESTIMATES |= {"report:advice/analyses.trial", "report:plots/analyses.trial"}


def without_calibration(steps):
    """Return the ids of these steps, but for those of calibrations and curves."""
    return {step for step in steps if "calibration" not in step and "/curves/" not in step}


def test_the_first_run_computes_every_stage(finished):
    steps = finished.manifest()["steps"]
    assert all(step["computed"] for step in steps)
    assert {step["stage"] for step in steps} == {"ingest", "estimate", "simulate", "aggregate", "report"}


def test_a_copied_and_touched_project_computes_nothing(project, finished, rerun):
    for name in ("config/trial.csv", "config/config.yaml"):
        os.utime(project.root / name, (4e9, 4e9))
    assert rerun(project) == set()
    assert project.results() == finished.results()


def test_reordered_rows_stop_after_ingestion(project, finished, rerun):
    header, *rows = TRIAL.splitlines(keepends=True)
    project.write("config/trial.csv", "".join([header, *reversed(rows)]))
    assert rerun(project) == {"ingest:trial"}
    # The report names the file's new digest, and nothing else moves.
    old, new = (
        sha256((version.root / "config/trial.csv").read_bytes()).hexdigest().encode() for version in (finished, project)
    )
    page = finished.results()["report.html"]
    assert old in page
    assert project.results() == finished.results() | {"report.html": page.replace(old, new)}
    assert "Nothing to compute" in project.call("status")
    assert new.decode() in project.call("audit", project.manifest()["outputs"]["report.html"])


def test_new_bytes_with_an_old_timestamp_are_noticed_and_reverting_them_computes_nothing(project, finished, rerun):
    project.edit("config/trial.csv", "14", "15")
    os.utime(project.root / "config/trial.csv", (1e9, 1e9))
    assert without_calibration(rerun(project)) == {"ingest:trial", *TRIAL_ESTIMATES, *LAST}
    assert project.table().filter(method="logit")["estimate"].item() == approx(15 * 17 / (9 * 6))

    project.write("config/trial.csv", TRIAL)
    assert rerun(project) == set()
    assert project.results() == finished.results()


def test_an_edit_to_one_analysis_recomputes_only_that_analysis(project, rerun):
    project.edit("config/config.yaml", "    count: n\n", "    count: n\n    level: 0.9  # was the project's\n")
    assert without_calibration(rerun(project)) == TRIAL_ESTIMATES | LAST


@pytest.mark.slow
def test_edits_to_code_recompute_only_what_reaches_it(project):
    project.with_own_code()
    family = project.root / "lib/fourfold/stats/structural_zero/__init__.py"
    family.write_text(family.read_text().replace('"""', '"""Reworded. ', 1) + "\n# A comment.\n")
    assert project.run() == set()

    family.write_text(family.read_text() + "EDITED = True\n")
    assert without_calibration(project.run()) == {
        "estimate:calves/risk_ratio.wald",
        "report:advice/analyses.calves",
        *LAST,
    }

    # A citation is only on the page, and a title is in the plots too.
    project.edit("lib/fourfold/stats/catalogue/citations.py", "Katz D, Baptista J", "Katz D, Baptista JJ")
    project.edit("lib/fourfold/stats/catalogue/two_by_two.py", 'Text("Wald"', 'Text("Abraham Wald\'s"')
    assert {step.partition(":")[0] for step in project.run()} == {"report"}
    assert b"Baptista JJ" in project.results()["report.html"]
    assert b"Abraham Wald" in project.results()["plots/coverage-small-risk_difference.svg"]

    stylesheet = next((project.root / "reports").rglob("*.css"))
    stylesheet.write_text(stylesheet.read_text() + ".edited { color: red }\n")
    assert project.run() == {"report:report"}
    assert b".edited" in project.results()["report.html"]


def test_hand_edited_results_are_restored_and_the_users_own_files_stay(project, finished):
    project.edit("results/estimates.csv", "calves", "lambs")
    (project.root / "results/report.html").unlink()
    project.write("results/mine/notes.txt", "keep")
    edited, printed = project.results()["estimates.csv"], project.call("run")
    assert "Restored results/estimates.csv" in printed
    assert list(project.files("store/edited").values()) == [edited]
    assert project.computed() == set()
    assert project.results() == finished.results() | {"mine/notes.txt": b"keep"}


def test_a_removed_study_leaves_the_results(project, rerun):
    project.write("config/config.yaml", CONFIG.partition("studies:")[0])
    assert rerun(project) == {"report:report"}
    assert not (project.root / "results/studies").exists()


def test_another_scenario_reuses_the_others_and_leaves_their_numbers(project, finished, rerun):
    project.edit("config/config.yaml", "p1: [0.2, 0.4]", "p1: [0.1, 0.2, 0.4]")
    assert len([step for step in rerun(project) if step.startswith("simulate:small")]) == 1
    table = project.table("studies/small")
    assert table.filter(table["p1"] > 0.1).equals(finished.table("studies/small"))


@pytest.mark.slow
def test_plain_snakemake_in_another_folder_with_other_cores_and_shards_gives_the_same_bytes(finished, tmp_path):
    other = Project.make(tmp_path / "another folder", CONFIG + "    shards: 2\n").with_own_code()
    printed = other.command("--cores", "1", program="snakemake")
    assert str(other.root / "results/report.html") in printed
    assert other.results() == finished.results()
