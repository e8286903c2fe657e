"""Measured times size the jobs, and change nothing else."""

import json
import time
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest

from fourfold.config.project import load
from fourfold.pipeline.planning import probe, timeouts
from fourfold.pipeline.running.execution import Execution
from fourfold.plugins import loading
from fourfold.store import records
from tests.pipeline.faults import recorded
from tests.projects import Project

# The time on a table comes from a file, so that it can change while the code and the steps' keys stay the same.
PLUGIN = """\
import time
from pathlib import Path

import fourfold


@fourfold.method("two_by_two.risk_difference", batch=False)
def slow(counts, level):
    on_small_table, on_large_table = map(float, Path("seconds").read_text().split())
    time.sleep(on_large_table if counts.sum() > 100 else on_small_table)
    difference = counts[0, 0] / counts[0].sum() - counts[1, 0] / counts[1].sum()
    return {"estimate": difference, "lower": difference - 0.1, "upper": difference + 0.1}
"""
LARGE_STUDY = """\
plugins: [slow.py]
studies:
  large:
    design: cohort
    grid: {n: [200, 300], p1: {from: 0.1, to: 0.9, by: 0.1}, p2: {from: 0.1, to: 0.9, by: 0.1}}
    methods: [risk_difference.slow]
"""
SMALL_STUDY = """\
plugins: [slow.py]
studies:
  exact: {design: cohort, grid: &grid {n: [6, 8, 12], p1: [0.2, 0.5, 0.7], p2: 0.3}, methods: [risk_difference.slow]}
  drawn: {design: cohort, grid: *grid, methods: [risk_difference.slow], engine: monte_carlo, replicates: 500}
"""
BUILT_IN_STUDY = """\
studies:
  plain: {design: cohort, grid: {n: 10, p1: [0.1, 0.2, 0.3, 0.4], p2: [0.3, 0.5]}, methods: [risk_difference.wald]}
"""


@pytest.fixture(autouse=True)
def forget_plugins():
    yield
    loading.load(Path(), ())


def make(root, config, seconds):
    project = Project.make(root, config, {"slow.py": PLUGIN})
    project.write("seconds", seconds)
    return project


def plan(project, cores=None):
    """Return the project's run with its jobs planned, by default for a cluster."""
    with chdir(project.root):
        execution = Execution(load(Path("config/config.yaml")), cores)
        assert execution.jobs
        return execution


def jobs_of_rule(execution, rule="simulate"):
    return [job for job in execution.jobs if job.rule == rule]


@pytest.fixture
def patient_probe(monkeypatch):
    """However busy the machine is, the probe gets to its end."""
    monkeypatch.setattr(probe, "MOST_SECONDS", 300)


@pytest.mark.slow
@pytest.mark.usefixtures("patient_probe")
def test_a_plugin_that_is_slow_on_the_studys_tables_gets_its_hours_and_many_jobs(tmp_path):
    project = make(tmp_path, LARGE_STUDY, "0.0001 0.05")
    least_seconds = 0.05 * (201**2 + 301**2)
    assert json.loads(project.call("status", "--json"))["expected_seconds"] >= least_seconds
    assert not (tmp_path / "store").exists()

    jobs = jobs_of_rule(plan(project))
    assert len(jobs) >= least_seconds // 300
    # Each job evaluates for itself the tables that it would have shared, which are at least those of one scenario.
    for job in jobs:
        assert job.expected_seconds(forced=False) > 0.8 * 0.05 * max(step.tables_met for step in job.steps)
    # On one machine, many short jobs would only repeat each other's work.
    assert len(jobs_of_rule(plan(project, cores=2))) == 2


@pytest.mark.slow
def test_timing_a_plugin_that_never_returns_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(probe, "MOST_SECONDS", 3)
    started = time.monotonic()
    execution = plan(make(tmp_path, LARGE_STUDY, "0.01 86400"))
    assert time.monotonic() - started < 300
    assert len(jobs_of_rule(execution)) >= 4


@pytest.mark.slow
@pytest.mark.usefixtures("patient_probe")
def test_timing_changes_the_packing_and_no_key_or_result(tmp_path, monkeypatch):
    quick = make(tmp_path / "quick", SMALL_STUDY, "0 0")
    slow = make(tmp_path / "slow", SMALL_STUDY, "0.02 0.02")
    quick_run, slow_run = plan(quick, cores=2), plan(slow, cores=2)
    assert len(jobs_of_rule(slow_run)) > 1
    assert [(step.key, step.settings) for step in slow_run.plan.simulations] == [
        (step.key, step.settings) for step in quick_run.plan.simulations
    ]

    # The jobs are planned for a plug-in that takes a minute on a table, and then run at its real speed.
    quick.compute()
    with monkeypatch.context() as patch:
        patch.setattr(probe, "seconds_per_table", lambda *_: {0: 60, 3: 60})
        describe_jobs = Execution.describe_jobs
        patch.setattr(Execution, "describe_jobs", lambda run: (slow.write("seconds", "0 0"), describe_jobs(run)))
        slow.compute()
    assert len(slow.files("store/steps")) > len(quick.files("store/steps"))
    assert slow.results() == quick.results()

    # A finished run is not timed, and stays finished.
    slow.write("seconds", "0.02 0.02")
    monkeypatch.delattr(probe, "seconds_per_table")
    assert all(job.is_done for job in plan(slow).jobs)
    assert "Nothing to compute" in slow.call("status")
    # Snakemake would publish again if the jobs had other names than those that ran.
    with chdir(slow.root):
        for cores in (1, 8, None):
            manifests = {job.manifest for job in plan(slow, cores).jobs}
            assert manifests == set(Path(".snakemake/fourfold").glob("*/*.json"))


@pytest.mark.slow
@pytest.mark.usefixtures("patient_probe")
def test_a_slow_sampling_model_is_timed_too(tmp_path):
    model = (
        "import time, numpy as np, fourfold\n"
        "@fourfold.sampling('cohort', expected=lambda n, p: [[n * p, n * (1 - p)]] * 2)\n"
        "def slow(rng, size, n, p):\n"
        "    time.sleep(0.002 * size)\n"
        "    events = rng.binomial(n, p, (size, 2))\n"
        "    return np.stack([events, n - events], axis=-1)\n"
    )
    study = (
        "{design: cohort, sampling: slow, grid: {n: 20, p: 0.3}, methods: [risk_difference.wald], replicates: 1000000}"
    )
    project = Project.make(tmp_path, f"plugins: [slow.py]\nstudies: {{drawn: {study}}}", {"slow.py": model})
    assert json.loads(project.call("status", "--json"))["expected_seconds"] >= 2000


def test_a_slow_plugins_calibration_and_search_are_expected_to_be_long(tmp_path):
    config = (
        "plugins: [slow.py]\n"
        "analyses: {trial: {design: cohort, table: [[7, 27], [1, 33]], methods: &slow [risk_difference.slow]}}\n"
        "sample_sizes: {size: {design: cohort, grid: {p1: 0.7, p2: 0.2}, methods: *slow, width: 0.3}}\n"
    )
    execution = plan(make(tmp_path, config, "0.02 0.02"))
    for rule in ("calibrate", "simulate"):
        (job,) = jobs_of_rule(execution, rule)
        assert job.expected_seconds(forced=False) > 30


@pytest.fixture
def half_done(tmp_path):
    """A project whose study has eight scenarios, of which the first four are in the store."""
    project = Project.make(tmp_path, BUILT_IN_STUDY.replace(", 0.3, 0.4]", "]"), {})
    project.compute()
    project.write("config/config.yaml", BUILT_IN_STUDY)
    return project


@pytest.mark.parametrize(("recorded_seconds", "jobs_to_run"), [(10, 1), (300, 4)])
def test_the_finished_steps_set_the_pace_of_the_rest_once_they_say_enough(half_done, recorded_seconds, jobs_to_run):
    slower = [replace(record, seconds=recorded_seconds) for record in recorded(half_done)]
    for journal in (half_done.root / "store/steps").iterdir():
        journal.unlink()
    with records.new_journal(half_done.root / "store/steps", "slower") as journal:
        journal.writelines(record.to_line() for record in slower)
    with chdir(half_done.root):
        assert sum(not job.is_done for job in jobs_of_rule(plan(half_done))) == jobs_to_run


def test_the_unfinished_steps_of_a_job_that_timed_out_are_split_until_they_cannot_be(half_done):
    with chdir(half_done.root):
        first = plan(half_done)
        (job,) = jobs_of_rule(first)
        assert not first.has_jobs_to_split
        assert first.note_timeout(job)
        assert first.has_jobs_to_split
        second = first.again({})
        smaller_jobs = jobs_of_rule(second)
        assert [sum(step.record is None for step in job.steps) for job in smaller_jobs] == [1, 1, 1, 1]
        assert not second.note_timeout(smaller_jobs[0])
        assert not second.note_timeout(second.report_job)
        assert not second.has_jobs_to_split
        half_done.compute()
        assert not timeouts.read_limits()
