"""A data file that a rule of the user's makes."""

import hashlib
import json
import os
import shutil

import pytest

from tests.projects import Project

pytestmark = pytest.mark.slow

SNAKEFILE = """
import fourfold

include: fourfold.RULES

rule all:
    default_target: True
    input: "results/report.html"

rule clean:
    input: lambda wildcards: f"raw/{wildcards.name}.csv"
    output: "data/{name}.csv"
    shell: "grep -v '#' {input} > {output}"
"""
CONFIG = """
analyses:
  a: {design: cohort, data: ../data/d.csv, cells: [a, b, c, d], methods: [risk_ratio.log], calibration: never}
"""
RAW = "# Constructed data.\na,b,c,d\n%d,11,3,18\n"


def assert_has_the_ratio_of(project, a):
    """Assert that the published risk ratio is that of the raw file with this first count."""
    assert project.table()["estimate"].item() == pytest.approx(a / (a + 11) / (3 / 21))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The project after one invocation of Snakemake."""
    project = Project.make(tmp_path_factory.mktemp("made"), CONFIG, {})
    project.write("Snakefile", SNAKEFILE)
    project.write("raw/d.csv", RAW % 43)
    project.command("--cores", "2", program="snakemake")
    return project


@pytest.fixture
def project(made, tmp_path):
    """A copy of that project."""
    return made.copy(tmp_path / "project")


def test_one_invocation_makes_the_data_and_the_results_and_follows_an_edit(made, project):
    assert_has_the_ratio_of(made, 43)
    assert "Nothing to be done" in made.command("--cores", "2", program="snakemake")
    project.write("raw/d.csv", RAW % 44)
    project.command("--cores", "2", program="snakemake")
    assert_has_the_ratio_of(project, 44)


def test_status_and_run_notice_an_edit_even_with_an_old_date(made, project):
    assert json.loads(made.call("status", "--json"))["data_to_make"] == []
    project.write("raw/d.csv", RAW % 45)
    printed = project.call("status")
    assert "by your own rules: data/d.csv" in printed
    assert "Nothing to compute" not in printed
    os.utime(project.root / "raw/d.csv", (1, 1))
    assert "must first make data/d.csv" in project.call("run", "--profile", "slurm", expect=2)
    project.run()
    assert_has_the_ratio_of(project, 45)


def test_snakemake_refuses_data_whose_input_changed_under_an_old_date(project):
    before = project.results()
    project.write("raw/d.csv", RAW % 46)
    os.utime(project.root / "raw/d.csv", (1, 1))
    printed = project.command("--cores", "2", program="snakemake", expect=2)
    assert "snakemake data/d.csv --forcerun data/d.csv" in printed
    assert project.results() == before

    project.command("data/d.csv", "--forcerun", "data/d.csv", "--cores", "2", program="snakemake")
    project.write("raw/d.csv", RAW % 47)
    os.utime(project.root / "raw/d.csv", (1, 1))
    project.run()
    assert_has_the_ratio_of(project, 47)


def test_an_old_date_draws_a_warning_if_no_published_run_read_the_input(project):
    shutil.rmtree(project.root / "results")
    project.write("raw/d.csv", RAW % 48)
    os.utime(project.root / "raw/d.csv", (1, 1))
    assert "An input of the rule clean was written after its output: raw/d.csv" in project.call("run")


def test_a_missing_file_is_made_and_a_rule_that_fails_stops_the_run(project):
    before = project.results()
    (project.root / "data/d.csv").unlink()
    project.call("run")
    assert (project.root / "data/d.csv").exists()
    project.write("raw/d.csv", "# Nothing else, at which grep fails.\n")
    assert "did not make data/d.csv" in project.call("run", expect=2)
    assert project.results() == before


def test_audit_and_export_include_the_rule_and_its_input(project, tmp_path):
    digest = hashlib.sha256((RAW % 43).encode()).hexdigest()
    printed = project.call("audit", "a")
    assert "rule clean, which wrote data/d.csv" in printed
    assert f"input raw/d.csv, SHA-256 {digest}" in printed
    assert "estimates.csv" in json.loads(project.call("audit", "raw/d.csv", "--json"))["results"]

    project.call("gc")
    project.call("export", tmp_path / "without")
    project.call("export", tmp_path / "with", "--with-data")
    for name in ("without", "with"):
        assert (tmp_path / name / "Snakefile").read_text() == SNAKEFILE
        assert f"{digest}  raw/d.csv" in (tmp_path / name / "README.md").read_text()
    assert not (tmp_path / "without/raw").exists()
    assert (tmp_path / "with/raw/d.csv").read_text() == RAW % 43
    Project(tmp_path / "with").call("verify")


def test_a_snakefile_that_has_nothing_to_do_with_fourfold_stops_no_run(finished, tmp_path):
    project = finished.copy(tmp_path / "other")
    project.write("Snakefile", "rule other:\n    shell: 'true'\n")
    assert "The data files are taken as they are" in project.call("run")
