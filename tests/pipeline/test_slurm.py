"""Runs on real Slurm. With FOURFOLD_REQUIRE_SLURM set, a Slurm that cannot start is a failure and not a skip."""

import os
import re
import shutil
import signal
from collections import Counter
from contextlib import contextmanager

import pytest

from tests.pipeline import slurm
from tests.pipeline import test_keep_going as keep_going
from tests.pipeline.faults import assert_nothing_computed_twice, held, recorded, wait_until
from tests.plugins.test_project import FILES as PLUGINS
from tests.projects import CHECKOUT, CONFIG, Project

pytestmark = pytest.mark.slow

# odds_ratio.exact needs a compiled kernel.
SHARDED = CONFIG.replace("odds_ratio.logit", "odds_ratio.exact").replace("2000", "2000\n    shards: 2")
OFTEN = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")
RUN = ("run", "--profile", "slurm", "--", *OFTEN)
PROFILE = ("--profile", CHECKOUT / "workflow/profiles/slurm")

OWN_RULES = """
rule copy:
    input: "results/estimates.csv"
    output: "copy.csv"
    shell: "cp {input} {output}"

rule long:
    input: "results/estimates.csv"
    output: "long.txt"
    resources: runtime=16, slurm_partition="short"
    shell: "touch {output}"
"""

# A sitecustomize.py. The report's first attempt outgrows its memory, and the second brings its time limit forward.
OUT_OF_MEMORY_THEN_TIME = """\
import os, subprocess, sys, time

if sys.orig_argv[-1].endswith(".report.py"):
    with open("attempts", "a") as attempts:
        attempt = attempts.tell() + attempts.write(".")
    if attempt == 1:
        ballast = b"x" * (1200 << 20)
    if attempt == 2:
        subprocess.run(["scontrol", "update", "job", os.environ["SLURM_JOB_ID"], "EndTime=now+2"], check=True)
    if attempt < 3:
        time.sleep(300)
"""

# A sitecustomize.py. The report's first attempt waits to be ended.
FIRST_ATTEMPT_WAITS = """\
import os, sys, time

if sys.orig_argv[-1].endswith(".report.py") and not os.path.exists("attempted"):
    open("attempted", "w").close()
    time.sleep(600)
"""

# Each of these would hide the run's jobs from a command of Slurm's, or make the command fail.
COMMAND_SETTINGS = {
    "SQUEUE_PARTITION": "urgent",
    "SQUEUE_USERS": "nobody",
    "SACCT_FORMAT": "nonsense",
    "SINFO_PARTITION": "urgent",
    "SCANCEL_PARTITION": "urgent",
}

# A sitecustomize.py. The first job to simulate edits a comment in the plug-in, and brings its own time limit forward.
FIRST_SHARD_TIMES_OUT = """\
import os, subprocess, sys, time

if sys.orig_argv[-1].endswith(".simulate.py") and not os.path.exists("timed out"):
    open("timed out", "w").close()
    with open("config/mine.py", "a") as plugin:
        plugin.write("# A second thought.")
    subprocess.run(["scontrol", "update", "job", os.environ["SLURM_JOB_ID"], "EndTime=now+2"], check=True)
    time.sleep(600)
"""


@pytest.fixture(scope="module")
def shared_cluster():
    """The cluster that all these tests share."""
    if reason := slurm.obstacle():
        (pytest.fail if os.environ.get("FOURFOLD_REQUIRE_SLURM") else pytest.skip)(reason)
    with slurm.cluster() as started:
        yield started


@pytest.fixture
def cluster(shared_cluster):
    """The shared cluster, cleared of jobs after the test."""
    yield shared_cluster
    shared_cluster.clear()


@pytest.fixture
def remote(cluster, project):
    """The computed project, as it is used from the login node."""
    return Project(project.root, launcher=list(cluster.login.launcher))


@pytest.fixture
def without_slurm(tmp_path):
    """A project that cannot reach any Slurm that this machine may have."""
    (tmp_path / "bin").mkdir()
    for program in ("bash", "which"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    project = Project.make(tmp_path / "project")
    project.environment |= {"PATH": str(tmp_path / "bin"), "XDG_CONFIG_HOME": str(tmp_path / "settings")}
    return project


def jobs(cluster, project):
    """Return the jobs that the project has submitted, in order."""
    fields = {"id": "%i", "state": "%T", "memory": "%m", "time": "%l", "cpus": "%C", "partition": "%P", "comment": "%k"}
    lines = cluster.login.run(
        "squeue", "--noheader", "--states=all", "--sort=i", "-o", "|".join([*fields.values(), "%Z"])
    )
    rows = (line.split("|") for line in lines.splitlines())
    return [dict(zip(fields, row, strict=True)) for *row, folder in rows if folder == str(project.root)]


def kernels(cache):
    """Return the date of each compiled kernel in a Numba cache."""
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}


def add_own_rules(project):
    """Give the project a Snakefile that has rules of the user's beside Fourfold's."""
    project.write("Snakefile", (CHECKOUT / "workflow/project.smk").read_text() + OWN_RULES)
    shutil.copytree(CHECKOUT / "profiles", project.root / "profiles", dirs_exist_ok=True)


@contextmanager
def running(project, *arguments):
    """Start a run, and give the block a function that returns its output so far. Then wait for the run to succeed."""
    printed = project.root.with_name("printed")
    with printed.open("w") as file, project.start(*arguments, stdout=file, stderr=file) as run:

        def output():
            assert run.poll() in (None, 0), printed.read_text()
            return printed.read_text()

        try:
            yield output
            wait_until(lambda: run.poll() is not None)
        finally:
            run.kill()
    assert "Traceback" not in output()


def put_first_on_path(project, name, script):
    """Give the project's commands this shell script in place of the program of that name."""
    folder = project.root.with_name("bin")
    Project(folder).write(name, f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    project.environment["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_two_nodes_give_a_users_rule_the_bytes_of_a_local_run_though_jobs_are_cancelled(cluster, finished, tmp_path):
    local, remote = (finished.copy(tmp_path / name) for name in ("local", "my study"))
    for project in (local, remote):
        project.write("config/config.yaml", SHARDED.replace("seed: 7", "seed: 8"))
        project.edit("config/trial.csv", "yes,yes,14", "yes,yes,15")
        project.environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    local.run()
    compiled = kernels(tmp_path / "cache")
    assert compiled

    remote.installed_in(tmp_path / "my programs").launcher[:0] = cluster.login.launcher
    add_own_rules(remote)
    arguments = ["copy.csv", *PROFILE, *OFTEN, "--default-resources", "slurm_partition=other"]
    with held(remote, r"estimate\.py os\.rename .*/objects/", 3, *arguments, program="snakemake") as run:
        (remote.root / "config/config.yaml").unlink()  # no job may need it
        comment = next(job["comment"] for job in jobs(cluster, remote) if job["id"] == run.slurm_job)

        def attempts():
            return [job for job in jobs(cluster, remote) if job["comment"] == comment]

        wait_until(lambda: {record.host for record in recorded(remote)} >= set(slurm.NODES))
        cluster.login.run("scontrol", "update", "partition=other", "state=down")  # so that the retry stays pending
        cluster.login.run("scancel", run.slurm_job)
        wait_until(lambda: len(attempts()) == 2)
        assert attempts()[1]["state"] == "PENDING"
        cluster.login.run("scancel", attempts()[1]["id"])
        cluster.login.run("scontrol", "update", "partition=other", "state=up")
        assert len(re.findall(r"estimate-1 failed: Slurm ended job \d+ as CANCELLED", run.end(expect=0))) == 2

    assert remote.results() == local.results()
    assert (remote.root / "copy.csv").read_bytes() == local.results()["estimates.csv"]
    assert_nothing_computed_twice(remote)
    assert kernels(tmp_path / "cache") == compiled
    Project(remote.root).call("verify")

    assert [job["state"] for job in attempts()] == ["CANCELLED", "CANCELLED", "COMPLETED"]
    assert len({(job["memory"], job["time"]) for job in attempts()}) == 1
    submitted = jobs(cluster, remote)
    rules = Counter(job["comment"].split("_")[1] for job in submitted)
    assert rules == Counter(ingest=1, estimate=3, calibrate=1, simulate=2, aggregate=2, plot=2, report=1, copy=1)
    assert {(job["partition"], job["cpus"]) for job in submitted} == {("other", "1")}


def test_a_job_that_timed_out_is_split_and_an_edited_comment_stops_no_job(cluster, tmp_path):
    sizes = "{design: cohort, grid: {p1: [0.8, 0.9], p2: 0.2}, methods: [risk_difference.mine], power: 0.8}"
    config = f"plugins: [mine.py]\nsample_sizes: {{size: {sizes}}}"
    local, remote = (Project.make(tmp_path / name, config, PLUGINS) for name in ("local", "remote"))
    local.compute()
    Project(tmp_path).write("faults/sitecustomize.py", FIRST_SHARD_TIMES_OUT)
    remote.environment["PYTHONPATH"] = f"{tmp_path / 'faults'}{os.pathsep}{CHECKOUT / 'lib'}"
    remote.launcher += cluster.login.launcher

    assert "Going on with smaller jobs." in remote.command(*RUN, "--retries", "0")
    shards = [job["state"] for job in jobs(cluster, remote) if "simulate" in job["comment"]]
    assert shards == ["TIMEOUT", "COMPLETED", "COMPLETED"]
    assert remote.results() == local.results()
    assert (remote.root / "config/mine.py").read_text().endswith("# A second thought.")


def test_a_retry_has_more_of_what_ran_out_and_a_submit_limit_costs_no_retry(cluster, remote, tmp_path):
    Project(tmp_path).write("faults/sitecustomize.py", OUT_OF_MEMORY_THEN_TIME)
    remote.environment["PYTHONPATH"] = f"{tmp_path / 'faults'}{os.pathsep}{CHECKOUT / 'lib'}"
    remote.environment |= COMMAND_SETTINGS
    in_the_way = cluster.login.run("sbatch", "--parsable", "--hold", "--account=few", "--wrap=true")
    arguments = [*RUN, "--forcerun", "report", "--default-resources", "slurm_partition=short", "slurm_account=few"]
    with running(remote, *arguments) as output:
        wait_until(lambda: "Set --jobs" in output())
        cluster.login.run("scancel", in_the_way)
    for words in ("(AssocMaxSubmitJobLimit)", "as OUT_OF_MEMORY", "as TIMEOUT", "allows 15 minutes"):
        assert output().count(words) == 1, output()

    first, second, third = jobs(cluster, remote)
    memory = int(first["memory"].removesuffix("M"))
    assert second["memory"] == third["memory"] == f"{2 * memory}M"
    assert (first["time"], third["time"]) == ("11:00", "15:00")


def test_a_job_outlasts_a_silent_controller_a_partition_that_is_too_short_and_preemption(cluster, remote, tmp_path):
    remote.environment |= COMMAND_SETTINGS
    checks, submitting, silenced = (tmp_path / name for name in ("checks", "submitting", "silenced"))
    checks.touch()
    wait_for_silence = f'touch "{submitting}"; until [ -e "{silenced}" ]; do sleep 0.1; done'
    put_first_on_path(remote, "sbatch", f'{wait_for_silence}; exec {shutil.which("sbatch")} "$@"')
    put_first_on_path(remote, "squeue", f'printf . >> "{checks}"; exec {shutil.which("squeue")} "$@"')
    Project(tmp_path).write("faults/sitecustomize.py", FIRST_ATTEMPT_WAITS)
    remote.environment["PYTHONPATH"] = f"{tmp_path / 'faults'}{os.pathsep}{CHECKOUT / 'lib'}"
    # One job fills the cluster. Slurm gives the misleading reason only to a job that is not the first to wait.
    on_both_nodes = ("sbatch", "--parsable", "--nodes=2", "--mem=99", "--output=/dev/null")
    in_the_way = [cluster.login.run(*on_both_nodes, "--wrap=sleep 600") for _ in range(2)]
    arguments = [*RUN, "--forcerun", "report", "--retries", "1", "--set-resources", "report:runtime=16"]
    with running(remote, *arguments, "--default-resources", "slurm_partition='usual,short'") as output:
        wait_until(lambda: submitting.exists() or "failed" in output())
        with cluster.silent():  # sbatch gives up, and the controller takes the job afterwards.
            silenced.touch()
            wait_until(lambda: "Slurm does not answer" in output())

        wait_until(lambda: "pending in usual,short (PartitionTimeLimit)" in output())
        checks_so_far = checks.stat().st_size
        wait_until(lambda: checks.stat().st_size >= checks_so_far + 3 or "failed" in output())
        assert [job["state"] for job in jobs(cluster, remote)] == ["PENDING"]

        cluster.login.run("scancel", *in_the_way)
        wait_until(lambda: (remote.root / "attempted").exists() or "failed" in output())
        cluster.login.run(*on_both_nodes, "--partition=urgent", "--wrap=true")
    # The one retry went on the preemption. It did not wait for Slurm to forget the job, which takes an hour here.
    assert re.search(r"report-1 failed: Slurm ended job \d+ as PREEMPTED", output())
    assert "We leave it to SLURM" not in output()
    first, second = jobs(cluster, remote)
    assert (first["state"], second["state"]) == ("PREEMPTED", "COMPLETED")
    assert first["memory"] == second["memory"]


def test_a_users_method_and_sampling_give_the_bytes_of_a_local_run(cluster, tmp_path):
    config = """
plugins: [mine.py, twins.py]
studies:
  twins: {design: cohort, sampling: twins, grid: {n: [20, 40], p1: 0.3, p2: 0.2}, methods: [risk_difference.mine],
          shards: 2}
"""
    local, remote = (Project.make(tmp_path / name, config, PLUGINS) for name in ("local", "remote"))
    local.compute()
    remote.launcher += cluster.login.launcher
    remote.command(*RUN)
    assert remote.results() == local.results()
    assert Counter(job["comment"].split("_")[1] for job in jobs(cluster, remote))["simulate"] == 2


def test_a_job_that_no_node_can_hold_ends_the_run(remote):
    printed = remote.command(*RUN, "--forcerun", "report", "--set-resources", "report:mem_mb=9000", expect=1)
    assert "report-1 failed: Slurm refused the job. Memory specification can not be satisfied" in printed
    assert "The run did not finish" in printed


def test_a_node_with_another_copy_of_fourfold_stores_nothing(cluster, remote, tmp_path):
    other = Project(tmp_path / "other").with_own_code()
    other.edit("lib/fourfold/stats/two_by_two/_closed_form.py", "1 / a + 1 / b + 1 / c + 1 / d", "1 / a + 1 / b")
    site = tmp_path / "site"  # empty on the login node
    (site / "lib").mkdir(parents=True)
    remote.environment["PYTHONPATH"] = f"{site / 'lib'}{os.pathsep}{CHECKOUT / 'lib'}"
    before = set(map(repr, recorded(remote))), remote.files("results")
    for node in cluster.nodes:
        node.run("mount", "--bind", other.root, site)
    try:
        printed = remote.command(*RUN, "--config", "level=0.9", expect=2)
    finally:
        for node in cluster.nodes:
            node.run("umount", "--lazy", site)
    assert "Error: On node" in printed
    assert f"{site}/lib/fourfold/stats/two_by_two/_closed_form.py is not the module" in printed
    wait_until(cluster.is_idle)
    assert (set(map(repr, recorded(remote))), remote.files("results")) == before


@pytest.mark.parametrize(
    ("program", "arguments", "stop", "status"),
    [("fourfold", ["run", *PROFILE, "--"], signal.SIGTERM, 130), ("snakemake", PROFILE, signal.SIGINT, 1)],
    ids=["fourfold", "snakemake"],
)
def test_a_signal_cancels_the_jobs(cluster, remote, program, arguments, stop, status):
    add_own_rules(remote)
    remote.edit("config/trial.csv", "yes,yes,14", "yes,yes,15")
    arguments = [*arguments, "--slurm-init-seconds-before-status-checks", "900"]  # It must not wait for a check.
    with held(remote, r"ingest\.py os\.rename", 1, *arguments, program=program) as run:
        os.killpg(run.process.pid, stop)
        run.end(expect=status)
        wait_until(cluster.is_idle)
    assert [job["state"] for job in jobs(cluster, remote)] == ["CANCELLED"]


def test_jobs_are_followed_where_slurm_keeps_no_accounts(cluster, remote):
    put_first_on_path(remote, "sacct", "echo 'Slurm accounting storage is disabled' >&2; exit 1")
    remote.environment |= COMMAND_SETTINGS
    assert "1 step computed" in remote.command(*RUN, "--forcerun", "report")
    assert [job["state"] for job in jobs(cluster, remote)] == ["COMPLETED"]

    # Told to use sacct, as under another profile. A user's rule is never given less time than it asks.
    add_own_rules(remote)
    arguments = ["long.txt", *PROFILE, *OFTEN, "--slurm-status-command", "sacct", "--retries", "0"]
    printed = remote.command(*arguments, program="snakemake", expect=1)
    assert re.search(r"Slurm can never start job \d+ \(PartitionTimeLimit\)", printed)
    assert cluster.is_idle()


def test_the_bundled_profile_is_used_unless_the_user_has_one_of_that_name(without_slurm, tmp_path):
    dry_run = ("run", "--profile", "slurm", "--", "-n")
    assert str(CHECKOUT / "workflow/profiles/slurm") in without_slurm.command(*dry_run)
    Project(tmp_path).write("settings/snakemake/slurm/config.yaml", "set-resources: {ingest: {mem_mb: 1234}}")
    assert "mem_mb=1234" in without_slurm.command(*dry_run)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--profile slrum", 'no profile "slrum"'),
        ("-- --executor slurm --jobs 2", "sbatch is not on the PATH"),
        ("-- --configfile config/config.yaml", "`fourfold run CONFIG`"),
        ("-- --directory elsewhere", "Go to elsewhere"),
    ],
)
def test_arguments_that_cannot_work_are_refused(without_slurm, arguments, words):
    assert words in without_slurm.command("run", *arguments.split(), expect=2)


def test_a_failing_entry_cancels_no_healthy_job_with_keep_going(cluster, remote):
    remote.write("config/bad.py", keep_going.PLUGIN)
    config = CONFIG.replace("replicates: 2000", "replicates: 3000\n    shards: 1")
    remote.write("config/config.yaml", f"plugins: [bad.py]\n{config}  bad: {keep_going.STUDY % 'raising'}\n")
    printed = remote.command(*RUN, "--keep-going", "--retries", "0", expect=1)
    assert "failed in studies.bad" in printed
    assert list(remote.manifest()["missing"]) == ["studies.bad"]
    assert any(step.startswith("simulate:small/") for step in remote.computed())
    states = Counter(job["state"] for job in jobs(cluster, remote))
    assert (set(states), states["FAILED"]) == ({"COMPLETED", "FAILED"}, 1)
