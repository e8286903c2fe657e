"""Runs that lack some entries, because they were not asked for or because they failed."""

import json
import zipfile
from pathlib import Path

import pytest

from fourfold.config.project import load
from fourfold.pipeline.running.execution import Execution
from tests.projects import CONFIG, TRIAL, Project, as_a_process

STALE = {"analyses.trial", "studies.small"}


def edit_every_entry(project):
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    project.edit("config/config.yaml", "[30, 63, 63]", "[31, 63, 63]")
    project.edit("config/config.yaml", "replicates: 2000", "replicates: 3000")


@pytest.fixture(scope="module")
def once_partial(finished, tmp_path_factory):
    project = finished.copy(tmp_path_factory.mktemp("partial") / "project")
    edit_every_entry(project)
    project.compute(only=["calves"])
    return project


@pytest.fixture
def partial(once_partial, tmp_path):
    """The small project after a full run, an edit to every entry, and a run of `calves` alone."""
    return once_partial.copy(tmp_path / "partial")


def test_no_file_keeps_a_stale_result(partial):
    assert set(partial.manifest()["missing"]) == STALE
    assert set(partial.results()) == set(partial.manifest()["outputs"])
    assert not [name for name in partial.results() if "trial" in name or "small" in name]
    for table in ("estimates", "calibration"):
        assert set(partial.table(table)["analysis"]) == {"calves"}
    for name, part in (("tables.docx", "word/document.xml"), ("estimates.xlsx", "xl/sharedStrings.xml")):
        text = zipfile.ZipFile(partial.root / "results" / name).read(part)
        assert b"calves" in text
        assert b"treated" not in text
    page = partial.results()["report.html"].decode()
    assert "This report is incomplete." in page
    assert "<b>studies.small.</b> It is not up to date, and --only did not ask for it." in page
    assert "treated" not in page


def test_the_next_full_run_has_the_bytes_of_one_that_was_never_partial(partial, tmp_path):
    assert not [step for step in partial.compute() if step.startswith(("ingest:calves", "estimate:calves"))]
    fresh = Project.make(tmp_path / "fresh")
    edit_every_entry(fresh)
    fresh.compute()
    assert partial.results() == fresh.results()
    assert "missing" not in partial.manifest()


def test_entries_that_are_up_to_date_stay(project):
    before = project.results()
    assert "lack" not in project.call("run", "--only", "analyses.calves")
    assert project.results() == before
    project.edit("config/config.yaml", "replicates: 2000", "replicates: 3000")
    assert project.compute(only=["calves"]) == {"report:report"}
    assert list(project.manifest()["missing"]) == ["studies.small"]
    assert project.results()["estimates.csv"] == before["estimates.csv"]


def test_another_entrys_absent_file_is_no_obstacle_and_its_edited_result_is_kept_aside(project):
    (project.root / "config/trial.csv").unlink()
    project.write("results/tables/trial.csv", "mine")
    project.write("results/notes.txt", "mine too")
    project.compute(only=["small"])
    assert "trial.csv: No such file" in project.manifest()["missing"]["analyses.trial"]
    assert "tables/trial.csv" not in project.results()
    assert list(project.files("store/edited").values()) == [b"mine"]
    assert project.results()["notes.txt"] == b"mine too"


@pytest.mark.parametrize(("name", "meant"), [("calfs", "calves"), ("study.small", "studies.small")])
def test_a_wrong_name_gets_a_suggestion(project, name, meant):
    before = project.files("results")
    assert f'Did you mean "{meant}"?' in project.call("run", "--only", "trial", "--only", name, expect=2)
    assert project.files("results") == before


def test_every_command_says_what_the_run_lacks(partial, finished):
    run = partial.manifest()["run"]
    status = json.loads(partial.call("status", "--json"))
    assert set(status["missing"]) == STALE
    assert {step["subject"] for step in status["steps"]} == {"", *STALE}
    assert "The last run went without studies.small." in partial.call("status")
    assert "in results/, lacks analyses.trial, studies.small" in partial.call("log")
    assert "it lacks analyses.trial, studies.small" in partial.call("audit", "calves")
    assert f"Run {run} lacks studies.small. It is not" in partial.call("audit", "small", expect=2)
    assert "which lacks analyses.trial" in partial.call("audit", "results/studies/small.csv", expect=2)
    difference = partial.call("diff")
    assert f"Not compared, since run {run} lacks them: analyses.trial, studies.small" in difference
    assert "steps removed" not in difference
    verified = partial.call("verify", "--recompute")
    assert "The results lack studies.small." in verified
    assert "Every digest matches." in verified

    results = partial.results()
    assert "lack" not in partial.call("restore", "previous")
    assert partial.results() == finished.results()
    assert "The results lack studies.small." in partial.call("restore", run)
    assert partial.results() == results


def test_an_export_can_be_rerun_by_its_own_instructions(partial, tmp_path):
    assert "The results lack analyses.trial." in partial.call("export", tmp_path / "crate")
    crate = Project(tmp_path / "crate")
    assert "    fourfold run --only=analyses.calves\n" in (crate.root / "README.md").read_text()
    assert "Every digest matches." in crate.call("verify")
    assert crate.compute(only=["analyses.calves"]) <= {"report:report"}
    assert crate.results()["estimates.csv"] == partial.results()["estimates.csv"]


def test_gc_after_a_partial_run_keeps_what_the_next_full_run_needs(project):
    project.edit("config/config.yaml", "p1: [0.2, 0.4]", "p1: [0.2, 0.4, 0.6]")
    project.compute(only=["small"])
    project.edit("config/config.yaml", "0.4, 0.6]", "0.4, 0.6, 0.7]")
    project.compute(only=["calves"])
    project.call("gc", "--keep", "1")
    simulated = [step for step in project.compute() if step.startswith("simulate:")]
    assert len(simulated) == 1
    assert "0.7" in simulated[0]


def test_a_run_goes_on_without_the_entries_that_failed(project, capsys):
    edit_every_entry(project)
    with as_a_process(project.root):
        first = Execution(load(Path("config/config.yaml")))
        assert first.unfinished_entries() == ["analyses.trial", "analyses.calves", "studies.small"]
        second = first.again({"studies.small": "<b> is no number."})
        second.finish_here()
        assert first.unfinished_entries() == ["studies.small"]
        assert second.again({"analyses.trial": "", "analyses.calves": ""}) is None
    assert project.manifest()["run"] == first.id
    assert project.manifest()["missing"] == {"studies.small": "It failed: <b> is no number."}
    assert b"It failed: &lt;b&gt; is no number." in project.results()["report.html"]
    assert "The results lack studies.small. It failed: <b> is no number." in capsys.readouterr().err
    assert project.compute(only=["trial"]) == {"report:report"}


@pytest.mark.slow
def test_one_entry_through_snakemake_waits_for_no_study_of_days(project):
    project.write("config/config.yaml", CONFIG.replace("replicates: 2000", "replicates: 2000000000"))
    project.edit("config/config.yaml", "[30, 63, 63]", "[31, 63, 63]")
    printed = project.command("run", "--only", "calves")
    assert "The results lack studies.small. It is not up to date" in printed
    assert set(project.table()["analysis"]) == {"trial", "calves"}
    assert not (project.root / "results/studies").exists()
    assert "--config cannot go with --only" in project.command("run", "--only=calves", "--", "-C", "seed=2", expect=2)
