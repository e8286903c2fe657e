"""Starting local jobs as forks of a server that has made the slow imports, which would be most of a short job's time.

The server makes them while Snakemake is starting. It never imports Polars, whose threads a fork would lack.
This patches a private part of Snakemake, and steps aside if that part is not as expected.
"""

import inspect
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from multiprocessing import connection, forkserver
from multiprocessing.process import BaseProcess
from threading import Lock
from typing import Any

from fourfold.pipeline.running import progress, stopping
from fourfold.pipeline.running.job import THREAD_VARIABLES

IMPORTS = [
    "fourfold.pipeline.snakemake.warm_up",
    "snakemake.iocontainers",
    "fourfold.pipeline.planning.plan",
    "scipy.special",
    "matplotlib.figure",
]
"""The modules that the server imports once for all jobs."""

_exit_status_lock = Lock()
"""Held while exit statuses may be read, as they are whenever a process starts. A second reader of one would get 255."""
_running_jobs: set[BaseProcess] = set()


def start_fork_server() -> None:
    """Start a server process that makes the slow imports once, and have Snakemake run its scripts in forks of it.

    This also sets environment variables that limit numerical libraries to one thread. If the server cannot start, jobs
    start in the usual way. Nothing is done except on Linux, since the libraries of macOS do not survive a fork.
    """
    if sys.platform != "linux":
        return
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    os.environ["PYTHONSAFEPATH"] = "1"
    forkserver.set_forkserver_preload(IMPORTS)
    # The server is started ignoring Ctrl-C, which is for the main process. That process stops the jobs.
    interrupt_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.ensure_running()
    except OSError:  # The server needs a temporary folder. Jobs can still start in the usual way.
        return
    finally:
        signal.signal(signal.SIGINT, interrupt_handler)
    if _patch_script_runner():
        stopping.job_stoppers.append(_kill_jobs)
    else:
        progress.say("This version of Snakemake starts scripts in a way that is new to Fourfold, so jobs start slowly.")


def _patch_script_runner() -> bool:
    """Replace the method by which Snakemake runs a Python script, and return whether it was there to replace."""
    try:
        from snakemake.script import PythonScript

        parameters = list(inspect.signature(PythonScript.execute_script).parameters)
    except (ImportError, AttributeError):
        return False
    if parameters != ["self", "fname", "edit"]:
        return False
    PythonScript.execute_script = _execute_in_fork
    return True


def _kill_jobs() -> None:
    """Kill the jobs that are running. One that is within compiled code would not notice that the run has ended."""
    for process in list(_running_jobs):
        process.kill()


def _execute_in_fork(_script: Any, path: str, edit: bool = False) -> None:
    """Run the script at `path` in a fork of the server, and raise `CalledProcessError` if it fails.

    This stands in for Snakemake's `PythonScript.execute_script`, and so has that method's arguments.
    """
    context = multiprocessing.get_context("forkserver")
    process = context.Process(target=runpy.run_path, args=[path], kwargs={"run_name": "__main__"})
    with _exit_status_lock:
        process.start()
    _running_jobs.add(process)
    connection.wait([process.sentinel])
    _running_jobs.remove(process)
    with _exit_status_lock:
        process.join()
    if process.exitcode:
        raise subprocess.CalledProcessError(process.exitcode, path)
