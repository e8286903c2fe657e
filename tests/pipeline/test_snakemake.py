"""Fourfold as a Snakemake user meets it: its graph, its flags, and rules of the user's beside its own."""

import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from textwrap import indent

import polars as pl
import pytest

from fourfold.pipeline.snakemake import forking
from fourfold.store.objects import Store
from tests.pipeline.faults import held, recorded, wait_until
from tests.projects import CHECKOUT, CONFIG, TRIAL, Project

pytestmark = pytest.mark.slow

OWN_RULES = """
rule copy:
    input: "results/estimates.csv", "results/plots/p-values-trial.svg"
    output: "mine/estimates.csv", "mine/plot.svg"
    shell: "cp {input[0]} {output[0]}; cp {input[1]} {output[1]}"

onsuccess:
    shell("cp results/run.json mine/")
"""
AS_MODULE = """
import fourfold

configfile: "mine.yaml"

module risk:
    snakefile: fourfold.RULES
    config: config["risk"]

use rule * from risk as risk_*
"""
NO_STUDY = CONFIG.partition("  calves")[0] + "    calibration: never\n"


@pytest.fixture
def project(project):
    """The usual project, with a Snakefile that includes Fourfold's rules."""
    shutil.copy(CHECKOUT / "workflow/project.smk", project.root / "Snakefile")
    shutil.copytree(CHECKOUT / "profiles", project.root / "profiles")
    return project


def snakemake(project, *arguments, **options):
    """Run plain `snakemake` on two cores, and return its output."""
    return project.command("--cores", "2", *arguments, program="snakemake", **options)


def edges(dot):
    """Return the pairs of rules that a graph in the DOT language joins."""
    labels = dict(re.findall(r'(\d+)\[label = "(\w+)', dot))
    return {(labels[source], labels[target]) for source, target in re.findall(r"(\d+) -> (\d+)", dot)}


def odds_ratio(path):
    """Return the one odds ratio in a CSV file of estimates."""
    return pl.read_csv(path).filter(estimand="odds_ratio")["estimate"].item()


def test_the_graph_is_the_manuals_picture_before_and_after_a_run(project, tmp_path):
    picture = (CHECKOUT / "docs/images/rulegraph.svg").read_text()
    labels = dict(re.findall(r"<title>(\d+)</title>.*?>(\w+)</text>", picture, re.DOTALL))
    drawn = {(labels[a], labels[b]) for a, b in re.findall(r"<title>(\d+)&#45;&gt;(\d+)</title>", picture)}
    chain = "ingest estimate aggregate report publish all", "ingest calibrate aggregate plot report", "estimate plot"
    expected = {pair for line in (*chain, "simulate aggregate", "calibrate plot") for pair in pairwise(line.split())}
    fresh = Project(tmp_path / "fresh")
    fresh.root.mkdir()
    fresh.call("init", ".")
    assert drawn == expected == edges(snakemake(fresh, "--rulegraph")) == edges(snakemake(project, "--dag"))
    assert sorted(path.name for path in fresh.root.glob("[!.]*")) == ["Snakefile", "config", "profiles"]


def test_a_dry_run_and_the_summary_show_what_an_edit_reaches(project):
    before = project.files("results"), project.files("store")
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    printed = snakemake(project, "-n", "results/report.html")
    assert "input: config/trial.csv" in printed
    rules = ["aggregate", "calibrate", "estimate", "ingest", "plot", "publish", "report"]
    assert sorted(re.findall(r"(?:rule|checkpoint) (\w+):", printed)) == rules
    summary = snakemake(project, "--summary")
    assert re.search(r"results/estimates.csv\t.*\tpublish\t.*\tupdate pending", summary)
    assert re.search(r"/simulate/.*\tno update", summary)
    assert (project.files("results"), project.files("store")) == before


def test_a_users_rule_and_hook_follow_an_edit_and_its_undoing(project):
    project.write("Snakefile", (project.root / "Snakefile").read_text() + OWN_RULES)
    for ill in (15, 14):
        project.write("config/trial.csv", TRIAL.replace("14", str(ill)))
        os.utime(project.root / "config/trial.csv", (1, 1))
        snakemake(project, "copy")
        assert odds_ratio(project.root / "mine/estimates.csv") == pytest.approx(ill * 17 / (9 * 6))
        assert project.files("mine")["plot.svg"] == project.results()["plots/p-values-trial.svg"]
        assert project.files("mine")["run.json"] == project.files("results")["run.json"]
    assert project.computed() == set()
    (project.root / "config/trial.csv").touch()
    assert "Nothing to be done" in snakemake(project, "copy")
    assert "Adding estimates.csv" in snakemake(project, "--report", "workflow.html")
    assert 'Did you mean "plots/p-values-trial.svg"' in snakemake(project, "results/plots/p-values-trail.svg", expect=1)
    project.command("verify")


def test_it_works_as_a_module_with_settings_from_the_users_config(project):
    settings = NO_STUDY.replace("trial.csv", "config/trial.csv").replace("[no, yes]", "['no', 'yes']")
    project.write("mine.yaml", "other: 1\nrisk:\n" + indent(settings.replace("event: yes", "event: 'yes'"), "  "))
    project.write("Snakefile", AS_MODULE + OWN_RULES)
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    snakemake(project, "copy")
    assert odds_ratio(project.root / "mine/estimates.csv") == pytest.approx(15 * 17 / (9 * 6))
    assert set(project.table()["analysis"]) == {"trial"}
    assert (project.root / "mine/run.json").exists()


def test_a_part_of_a_run_does_not_pass_for_the_whole(project, finished):
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    printed = snakemake(project, "--until", "ingest")
    assert "simulate   up to date\naggregate  not asked for" in printed
    assert project.files("results") == finished.files("results")


def test_forced_rules_compute_again_and_give_the_same_bytes(project, finished):
    snakemake(project, "--forcerun", "simulate")
    assert project.computed() == {step for step in finished.computed() if step.startswith("simulate:small/")}
    project.command("run", "--", "--forceall")
    assert project.computed() == finished.computed()
    assert project.results() == finished.results()
    project.command("verify")


def test_every_config_file_and_value_on_the_command_line_counts(project):
    project.write("config/first.yaml", NO_STUDY)
    project.write("config/second.yaml", "title: Second\nlevel: 0.8\n")
    files = "--configfile", "config/first.yaml", "config/second.yaml"
    printed = snakemake(project, *files, "--config", "level=0.9")
    assert "replaces the results of config/config.yaml" in printed
    assert project.table().select("analysis", "level").unique().rows() == [("trial", 0.9)]
    assert b"<title>Second" in project.results()["report.html"]
    # The recorded config is the merged one, so it gives the same results by itself.
    results, digest = project.results(), project.manifest()["config"]["sha256"]
    project.write("config/merged.yaml", Store(project.root / "store").get(digest).decode())
    assert project.compute("config/merged.yaml") == set()
    assert project.results() == results
    assert 'Did you mean "level"' in snakemake(project, "--config", "levle=0.9", expect=2)


def test_shards_run_during_ingestion_and_an_input_that_changes_meanwhile_is_named(project):
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    project.edit("config/config.yaml", "seed: 7", "seed: 8")
    before = len(recorded(project))
    with held(project, r"ingest\.py .*store/", 1, "run", "--cores", "2") as run:
        wait_until(lambda: "aggregate-2 done" in run.output())
        assert "simulate" in {record.stage for record in recorded(project)}
        assert len(recorded(project)) > before
        project.edit("config/config.yaml", "seed: 8", "seed: 9")
        run.release()
        assert "config/config.yaml changed during the run" in run.end(expect=0)


def test_a_long_job_tells_how_far_it_is(tmp_path):
    study = "studies: {long: {design: cohort, grid: {n1: [20], n2: [20], p1: [0.2], p2: [0.2]}, engine: monte_carlo, "
    project = Project.make(tmp_path, study + "replicates: 2000000000, shards: 1}}")
    with held(project, r"simulate\.py os\.rename .*\.progress", 12, "run") as run:
        assert re.search(r"expected to take about \d+ \w+", run.output())
        assert re.search(r"\d+% done", run.output())
        assert " done: " not in run.output()


def test_the_process_that_jobs_are_forked_from_has_one_thread():
    code = f"import psutil, {', '.join(forking.IMPORTS)}; print(psutil.Process().num_threads())"
    environment = os.environ | dict.fromkeys(forking.THREAD_VARIABLES, "1")
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"1\n"


def test_an_unwritable_home_and_an_inherited_profile_are_told(project):
    project.write("site/config.yaml", "cores: 1")
    project.write("home", "a file, in which not even root can make a folder")
    project.environment |= {"HOME": str(project.root / "home"), "XDG_CACHE_HOME": "", "SNAKEMAKE_PROFILE": "site"}
    project.write("config/config.yaml", NO_STUDY.replace("odds_ratio.logit", "odds_ratio.exact"))
    printed = project.command("run")
    assert "cannot be written, so caches go to" in printed
    assert "Using the Snakemake profile site" in printed
    assert "odds_ratio.exact" in " ".join(project.computed())
