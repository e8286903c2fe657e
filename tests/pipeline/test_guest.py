"""Fourfold as a guest: it leaves a user's handlers, files and rules alone, and needs no patch for a right result."""

import json
import os
import shutil
import time

import pytest

from tests.projects import CHECKOUT, CONFIG, TRIAL, Project

pytestmark = pytest.mark.slow

SNAKEFILE = (CHECKOUT / "workflow/project.smk").read_text()
ANALYSIS = "{design: cohort, data: %s, cells: [a, b, c, d], methods: [risk_ratio.log], calibration: never}"
CELLS = "a,b,c,d\n43,11,3,18\n"  # Constructed data.

HANDLERS = """
shell.prefix("echo used >> prefix.txt; ")

onerror:
    shell("touch onerror.txt")
"""
READERS = """
rule estimates:
    input: "results/estimates.csv"
    output: "estimates.txt"
    shell: "echo estimates >> ran.txt; touch {output}"

rule further_down:
    input: "estimates.txt", run=ancient("results/run.json")
    output: "further_down.txt"
    shell: "echo further_down >> ran.txt; touch {output}"

rule picture:
    input: "results/plots/p-values-trial.svg"
    output: "picture.txt"
    shell: "echo picture >> ran.txt; touch {output}"

rule page:
    input: "results/report.html"
    output: "page.txt"
    shell: "echo page >> ran.txt; touch {output}"
"""
POOL = """
import math, multiprocessing
import numpy as np
import fourfold

def square(number):
    return number * number

@fourfold.method("two_by_two.risk_difference")
def pooled(counts, level):
    with multiprocessing.Pool(2) as pool:
        squares = pool.map(square, [0.5])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        roots = pool.map(math.sqrt, [0.25])
    return {"lower": np.full(len(counts), squares[0]), "upper": np.full(len(counts), roots[0])}
"""


def snakemake(project, *arguments, **options):
    """Run plain `snakemake` on two cores, and return its output."""
    return project.command("--cores", "2", *arguments, program="snakemake", **options)


def test_any_name_and_any_date_of_a_file_work(tmp_path):
    names = ["cases {v2}.csv", "{wave}/it's $HOME <1>.csv", "later.csv"]
    analyses = "".join(f"  a{number}: {ANALYSIS % json.dumps(name)}\n" for number, name in enumerate(names))
    project = Project.make(tmp_path, f"analyses:\n{analyses}", dict.fromkeys(names, CELLS))

    def date_ahead():
        for path in project.root.rglob("*"):
            os.utime(path, (time.time() + 5 * 3600,) * 2)

    date_ahead()
    project.run()
    assert project.table()["estimate"].to_list() == pytest.approx([43 / 54 / (3 / 21)] * 3)
    # Now the results and Snakemake's own files are from the future too, as in an archive from a later time zone.
    project.write("config/later.csv", CELLS.replace("43", "44"))
    date_ahead()
    project.run()
    assert project.table()["estimate"][2] == pytest.approx(44 / 55 / (3 / 21))


def test_a_plug_in_can_use_multiprocessing(tmp_path):
    config = "plugins: [pool.py]\nanalyses: {a: {design: cohort, table: [[43, 11], [3, 18]], calibration: never, "
    project = Project.make(tmp_path, config + "methods: [risk_difference.pooled]}}", {"pool.py": POOL})
    project.run()
    assert project.table().select("lower", "upper").rows() == [(0.25, 0.5)]


@pytest.mark.parametrize("has_profile", [True, False])
def test_the_users_error_handler_and_shell_prefix_work_with_no_rule_of_theirs(project, has_profile):
    project.write("Snakefile", SNAKEFILE + HANDLERS)
    if has_profile:
        shutil.copytree(CHECKOUT / "profiles", project.root / "profiles")
    project.write("config/trial.csv", TRIAL.replace("no,yes,6", "no,yes,six"))
    printed = snakemake(project, expect=1)
    assert printed.count("Error: config/config.yaml, line") == 1, printed
    assert "The run did not finish. results/ is as it was" in printed
    assert ("Error in rule ingest" in printed) != has_profile
    assert (project.root / "onerror.txt").exists()
    assert (project.root / "prefix.txt").read_text() == "used\n" * 2  # Once for the job, and once for the handler.


def test_a_results_file_with_the_same_bytes_reruns_no_rule_that_reads_it(project):
    project.write("Snakefile", SNAKEFILE + READERS)
    targets = "estimates", "further_down", "picture", "page"
    snakemake(project, *targets)
    assert sorted((project.root / "ran.txt").read_text().split()) == sorted(targets)
    project.write("ran.txt", "")
    project.write("config/config.yaml", f"title: Another\n{CONFIG}")
    snakemake(project, *targets)
    assert (project.root / "ran.txt").read_text().split() == ["page"]
    project.write("ran.txt", "")
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    snakemake(project, "further_down")
    assert (project.root / "ran.txt").read_text().split() == ["estimates", "further_down"]


def test_a_project_has_the_same_bytes_with_no_patches(finished, tmp_path):
    project = Project.make(tmp_path)
    # A patched run would fail at this, since jobs would be forked.
    project.write("site/sitecustomize.py", "import multiprocessing.forkserver as server\ndel server.ensure_running\n")
    path = os.pathsep.join([str(tmp_path / "site"), str(CHECKOUT / "lib")])
    project.environment |= {"FOURFOLD_NO_PATCHES": "1", "PYTHONPATH": path}
    project.run()
    assert project.results() == finished.results()
