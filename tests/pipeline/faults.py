"""Stopping a real run at a chosen moment, however busy the machine is."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from fourfold.store import records
from tests.projects import Project

PATIENCE = 600


def wait_until(condition):
    """Wait until a function returns true, and fail if it takes too long."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def can_unshare(*options):
    """Return whether this system lets `unshare` make these namespaces."""
    with suppress(FileNotFoundError):
        return subprocess.run(["unshare", *options, "true"], capture_output=True).returncode == 0
    return False


def has_ended(pid):
    """Return whether a process has ended, even if its parent has yet to collect it."""
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def recorded(project):
    """Each record in the journals, repeats included."""
    journals = (project.root / "store/steps").glob("*.jsonl")
    return [records.parse(line) for path in journals for line in records.whole_lines(path)]


def assert_nothing_computed_twice(project):
    """Assert that no step has two records."""
    keys = [record.key for record in recorded(project)]
    assert len(keys) == len(set(keys))


@dataclass
class Held:
    """A run, one of whose processes waits just before a write."""

    process: subprocess.Popen
    folder: Path
    pid: int
    slurm_job: str

    def release(self):
        """Let the waiting process go on."""
        (self.folder / "held").unlink(missing_ok=True)

    def output(self):
        """Return what the run has printed so far."""
        return (self.folder / "output").read_text()

    def end(self, expect):
        """Wait for the run to end with this exit status and no traceback, and return its output."""
        assert self.process.wait(PATIENCE) == expect, self.output()
        assert "Traceback" not in self.output()
        return self.output()


@contextmanager
def held(project, pattern, count, *arguments, **options):
    """Start a command, and hold it at the `count`th write whose "PROGRAM AUDIT_EVENT PATH" matches `pattern`."""
    with tempfile.TemporaryDirectory() as name, Path(name, "output").open("w") as output:
        environment = os.environ | project.environment
        path = [str(Path(__file__).with_name("tripwire")), *filter(None, [environment.get("PYTHONPATH")])]
        wire = {"TRIPWIRE_FOLDER": name, "TRIPWIRE_PATTERN": pattern, "TRIPWIRE_COUNT": str(count)}
        wired = Project(project.root, environment | wire | {"PYTHONPATH": os.pathsep.join(path)}, project.launcher)
        options |= {"stdout": output, "stderr": output, "start_new_session": True}
        # As at a terminal, even if the tests were started in the background.
        process = wired.start(*arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options)
        try:
            marker = Path(name, "held")
            wait_until(lambda: marker.is_symlink() or process.poll() is not None)
            assert marker.is_symlink(), Path(name, "output").read_text()
            pid, slurm_job, _ = str(marker.readlink()).split(" ", 2)
            yield Held(process, Path(name), int(pid), slurm_job)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
