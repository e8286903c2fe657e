"""With --keep-going, an entry that fails stops only itself."""

import os
import signal

import pytest

from tests.pipeline.faults import held
from tests.projects import CHECKOUT, TRIAL, Project

pytestmark = pytest.mark.slow

PLUGIN = """
import os
import numpy as np
import fourfold

# Each fails only on the study's own tables, and so passes the checks of a plug-in that come before the run.
def limits(counts, fail):
    if (counts.sum(axis=2) == 37).all(axis=1).any():
        fail()
    return {"lower": -np.ones(len(counts)), "upper": np.ones(len(counts))}

def give_up():
    raise RuntimeError("did not converge")

@fourfold.method("two_by_two.risk_difference")
def raising(counts, level):
    return limits(counts, give_up)

@fourfold.method("two_by_two.risk_difference")
def crashing(counts, level):
    return limits(counts, lambda: os._exit(3))
"""
ANALYSIS = "{design: cohort, data: %s, outcome: {column: ill, event: yes}, exposures: [treated], count: n, %s}"
METHODS = "methods: [risk_ratio.log], calibration: never"
STUDY = "{design: cohort, grid: {n1: 37, n2: 37, p1: 0.5, p2: 0.3}, methods: [risk_difference.%s]}"
HEALTHY = f"""
plugins: [bad.py]
analyses:
  sound: {ANALYSIS % ("trial.csv", METHODS)}
studies:
  good: {STUDY % "wald"}
"""
# Each failing entry shares a job with a healthy one that comes after it.
MIXED = HEALTHY.replace("analyses:\n", f"analyses:\n  mistyped: {ANALYSIS % ('typo.csv', METHODS)}\n").replace(
    "studies:\n", f"studies:\n  raising: {STUDY % 'raising'}\n  crashing: {STUDY % 'crashing'}\n"
)
FILES = {"bad.py": PLUGIN, "trial.csv": TRIAL, "typo.csv": TRIAL.replace("14", "fourteen")}


def test_the_rest_is_published_and_each_failure_is_named(tmp_path):
    project = Project.make(tmp_path / "mixed", MIXED, FILES)
    printed = project.command("run", "--cores", "1", "--", "--keep-going", expect=1)
    missing = project.manifest()["missing"]
    errors = {"analyses.mistyped": "fourteen", "studies.raising": "did not converge", "studies.crashing": "was killed"}
    assert set(missing) == set(errors)
    for entry, words in errors.items():
        assert words in missing[entry]
        assert entry in printed
        assert words in printed
        assert words in project.results()["report.html"].decode()

    healthy = Project.make(tmp_path / "healthy", HEALTHY, FILES)
    healthy.compute()
    assert set(project.results()) == set(healthy.results())
    for name in ("estimates.csv", "studies/good.csv", "tables/sound.csv"):
        assert project.results()[name] == healthy.results()[name]
    project.call("verify")


def test_plain_snakemake_publishes_the_rest_too_but_runs_no_rule_on_a_part(tmp_path):
    project = Project.make(tmp_path, HEALTHY + f"  raising: {STUDY % 'raising'}\n", FILES)
    rule = 'rule mine:\n    input: "results/estimates.csv"\n    output: touch("mine.txt")\n'
    project.write("Snakefile", (CHECKOUT / "workflow/project.smk").read_text() + rule)
    printed = project.command("--cores", "2", "--keep-going", "mine", program="snakemake", expect=1)
    assert "failed in studies.raising" in printed
    assert list(project.manifest()["missing"]) == ["studies.raising"]
    assert "studies/good.csv" in project.results()
    assert not (tmp_path / "mine.txt").exists()


def test_ctrl_c_is_not_taken_for_the_failure_of_an_entry(project, finished):
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    arguments = "--snakefile", CHECKOUT / "Snakefile", "--cores", "2", "--keep-going"
    with held(project, r"ingest\.py .*store/", 1, *arguments, program="snakemake") as run:
        os.killpg(run.process.pid, signal.SIGINT)
        run.end(expect=1)
    assert project.files("results") == finished.files("results")


def test_without_it_nothing_is_published_and_the_run_says_what_was_kept(tmp_path):
    project = Project.make(tmp_path, HEALTHY + f"  raising: {STUDY % 'raising'}\n", FILES)
    printed = project.command("run", expect=2)
    assert "did not converge" in printed
    assert "results/ holds no whole run, and finished steps are kept" in printed
    assert not project.files("results")
