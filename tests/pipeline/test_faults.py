"""Whatever stops a run, the same command must then end with the bytes of a run that nothing disturbed."""

import hashlib
import os
import random
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from fourfold.store.objects import Store
from tests.pipeline.faults import assert_nothing_computed_twice, can_unshare, has_ended, held, wait_until
from tests.projects import CHECKOUT, CONFIG, TRIAL, Project

pytestmark = pytest.mark.slow

SNAKEMAKE = ("--snakefile", CHECKOUT / "Snakefile", "--cores", "2")
NOTE = {"notes/mine.txt": b"not made by a run"}


def change(project):
    """Change a count and the seed, put a file of the user's in the results, and return the project."""
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    project.write("config/config.yaml", CONFIG.replace("seed: 7", "seed: 8"))
    project.write("results/notes/mine.txt", NOTE["notes/mine.txt"].decode())
    return project


@pytest.fixture(scope="module")
def undisturbed(run_once, finished):
    """The small project, changed and run a second time."""
    return run_once("undisturbed", lambda root: change(finished.copy(root)))


@pytest.fixture
def unpublished(undisturbed, finished, tmp_path):
    """All of the second run is computed, but results/ holds the first."""
    project = undisturbed.copy(tmp_path / "project")
    shutil.rmtree(project.root / "results")
    shutil.copytree(finished.root / "results", project.root / "results")
    return change(project)


def assert_one_whole_run(project, *runs):
    """Assert that the results are wholly those of one of these runs, with the user's file beside them."""
    results = {name: content for name, content in project.results().items() if not name.endswith(".partial")}
    assert results in [run.results() | NOTE for run in runs]
    outputs = {name: hashlib.sha256(content).hexdigest() for name, content in results.items()}
    assert project.manifest()["outputs"] == {name: digest for name, digest in outputs.items() if name not in NOTE}


def assert_finishes(project, undisturbed):
    """Assert that running again gives the results of an undisturbed run, and leaves no partial file."""
    project.run("--cores", "2")
    assert_one_whole_run(project, undisturbed)
    project.command("verify")
    assert not [*project.root.glob("results/**/*.partial"), *project.root.glob("store/**/*.partial")]


def kill_all(run):
    """Kill all of a run's processes."""
    os.killpg(run.process.pid, signal.SIGKILL)
    run.end(expect=-signal.SIGKILL)


def kill_main(run):
    """Kill a run's main process alone."""
    run.process.kill()
    run.end(expect=-signal.SIGKILL)


def ctrl_c(run):
    """Interrupt a run as a terminal would, and assert that it ends cleanly."""
    os.killpg(run.process.pid, signal.SIGINT)
    assert_interrupted(run)


def sigterm(run):
    """Send SIGTERM to a run's main process alone, and assert that it ends as after Ctrl-C."""
    run.process.terminate()
    assert_interrupted(run)


def assert_interrupted(run):
    """Assert that a run which has been sent a signal ends cleanly, and its held job with it."""
    if run.pid == run.process.pid:  # The run waits for its own threads, one of which may be the one that is held.
        run.release()
    assert run.end(expect=130).splitlines()[-1].startswith("Interrupted.")
    assert "Error" not in run.output()
    wait_until(lambda: has_ended(run.pid))


def test_a_run_stopped_at_random_writes_keeps_its_steps_and_finishes(project, finished, undisturbed):
    change(project)
    points = random.Random(1)
    for pattern, most in [
        (r"\.snakemake", 20),
        (r"estimate\.py .*store/", 5),
        (r"(aggregate|report)\.py .*store/", 20),
    ]:
        for stop in points.sample([kill_all, ctrl_c], 2):
            with held(project, pattern, points.randint(1, most), "run", "--cores", "2") as run:
                stop(run)
            assert_one_whole_run(project, finished)
    assert_finishes(project, undisturbed)
    assert_nothing_computed_twice(project)


def test_sigterm_stops_a_run_and_its_job_as_ctrl_c_does(project, finished):
    with held(change(project), r"ingest\.py .*store/", 1, "run") as run:
        sigterm(run)
    assert_one_whole_run(project, finished)


def test_the_orphans_of_killed_runs_do_no_harm(project, undisturbed):
    points = random.Random(2)
    with held(change(project), r"ingest\.py .*store/", points.randint(1, 5), "run", "--cores", "2") as stuck:
        kill_main(stuck)
        assert not has_ended(stuck.pid)
        with held(project, r"estimate\.py .*store/", points.randint(1, 8), "run", "--cores", "2") as busy:
            kill_main(busy)
            busy.release()
            assert_finishes(project, undisturbed)
            wait_until(lambda: has_ended(stuck.pid) and has_ended(busy.pid))


@pytest.mark.parametrize("stop", [kill_all, ctrl_c])
def test_a_half_published_run_is_never_taken_for_whole(unpublished, finished, undisturbed, stop):
    points = random.Random(stop.__name__)
    with held(unpublished, r"open results/.*partial", points.randint(1, 8), "run") as run:
        stop(run)
    assert_one_whole_run(unpublished, finished)
    for event in ("remove", "rename"):
        with held(unpublished, rf"os\.{event} results/(?!.*partial)", points.randint(2, 5), "run") as run:
            stop(run)
        assert not (unpublished.root / "results/run.json").exists()
    assert_finishes(unpublished, undisturbed)


def test_a_kill_while_snakemake_publishes_needs_no_unlocking(unpublished, undisturbed):
    for moment in (r"snakemake os\.remove .*results/", r"publish\.py os\.rename results/"):
        with held(unpublished, moment, 3, *SNAKEMAKE, program="snakemake") as run:
            kill_all(run)
        assert not (unpublished.root / "results/run.json").exists()
    unpublished.command(*SNAKEMAKE, program="snakemake")
    assert_one_whole_run(unpublished, undisturbed)


def test_a_second_run_is_refused_and_the_first_outlives_a_killed_job(project, undisturbed):
    with held(change(project), r"aggregate\.py os\.rename .*/objects/", 3, "run", "--", "--retries", "1") as run:
        refusal = f"Another run is already using this project (process {run.process.pid} on "
        assert refusal in project.command("run", expect=2)
        assert refusal in project.command(*SNAKEMAKE, program="snakemake", expect=2)
        assert refusal in project.command("gc", expect=2)
        os.kill(run.pid, signal.SIGKILL)
        assert "aggregate-1 failed: It was killed" in run.end(expect=0)
    assert_one_whole_run(project, undisturbed)
    assert_nothing_computed_twice(project)


@pytest.fixture
def small_disk(tmp_path):
    """A folder on a 4 MB tmpfs. It is mounted in a private namespace, and reached through that namespace's root."""
    options = ["--mount"] if os.geteuid() == 0 else ["--mount", "--map-root-user"]
    (tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path / "disk"]
    if not can_unshare(*options):
        pytest.skip("no private mount namespace here; the test with a file size limit stands in")
    command = ["unshare", *options, "sh", "-c", '"$@" && echo && exec cat', "sh", *mount]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
        assert keeper.stdout.readline() == b"\n"
        user = [] if os.geteuid() == 0 else ["--user", "--preserve-credentials"]
        launcher = ["nsenter", f"--target={keeper.pid}", "--mount", *user, "env", f"--chdir={tmp_path}/disk/project"]
        yield Path(f"/proc/{keeper.pid}/root{tmp_path}/disk"), launcher


def fill(disk):
    """Use up all the free space on a small disk."""
    with (disk / "ballast").open("ab", buffering=0) as file:
        file.write(bytes(8 << 20))
    assert shutil.disk_usage(disk).free == 0


def test_a_full_disk_is_named_and_loses_nothing(small_disk, finished, undisturbed):
    disk, launcher = small_disk
    project = change(finished.copy(disk / "project"))
    project.launcher = launcher
    for moment in (r"^fourfold open .*\.snakemake/scripts", r"estimate\.py os\.mkdir"):
        with held(project, moment, 1, "run", "--cores", "1") as run:
            fill(disk)
            run.release()
            assert "no room to write (No space left on device)" in run.end(expect=1)
        assert_one_whole_run(project, finished)
        (disk / "ballast").unlink()
    with held(project, r"open results/.*partial", 1, "run") as run:
        fill(disk)
        run.release()
        assert "no room to write (No space left on device)" in run.end(expect=1)
    assert not (project.root / "results/run.json").exists()
    fill(disk)
    assert "no room to write" in project.command("run", expect=1)
    (disk / "ballast").unlink()
    assert_finishes(project, undisturbed)
    assert project.computed() == set()

    fill(disk)
    project.command("gc", "--keep", "1")
    project.command("verify")


def test_gc_on_a_full_disk_says_that_there_is_nothing_to_remove(small_disk, finished):
    disk, launcher = small_disk
    project = finished.copy(disk / "project")
    project.launcher = launcher
    journals = project.files("store/steps")
    fill(disk)
    assert "There was nothing to remove." in project.command("gc", "--keep", "1")
    assert project.files("store/steps") == journals


def test_gc_with_no_room_to_merge_the_journals_deletes_those_that_no_run_needs(project):
    change(project).compute()
    journals = project.files("store/steps")
    printed = project.command(
        "gc", "--keep", "1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    )
    assert "Removed 1 run" in printed
    assert project.files("store/steps").items() < journals.items()
    project.call("verify")
    assert project.compute() == set()


def test_a_limit_on_file_size_is_named_and_loses_nothing(unpublished, finished, undisturbed):
    report = Store(unpublished.root / "store").path(undisturbed.manifest()["outputs"]["report.html"])
    limit = report.stat().st_size - 1
    report.unlink()
    output = unpublished.command(
        "run", expect=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert "no room to write (File too large)" in output
    assert_one_whole_run(unpublished, finished)
    assert_finishes(unpublished, undisturbed)


def test_with_spaces_in_every_folder_the_bytes_are_the_same_and_the_umask_is_kept(finished, tmp_path):
    project = Project.make(tmp_path / "my study").installed_in(tmp_path / "my programs")

    def too_open():
        # Snakemake sets the mode of its files of metadata, but not that of their folder.
        paths = [path for path in project.root.rglob("*") if not path.is_relative_to(project.root / "config")]
        paths = [path for path in paths if path.parent.name not in ("metadata", "incomplete")]
        return [path for path in paths if path.stat().st_mode & 0o077]

    with held(project, r"os\.rename results/", 1, "run", umask=0o077) as run:
        assert list(project.root.glob(".snakemake/fourfold/*/*.log"))
        assert not too_open()
        run.release()
        run.end(expect=0)
    assert not too_open()
    assert project.results() == finished.results()
