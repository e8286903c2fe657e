"""Start local jobs as forks of a process that has made the slow imports, which would be most of a short job's time.

That process does so while Snakemake is starting. It never imports Polars, whose threads a fork would lack.
"""

import multiprocessing
import os
import runpy
import shutil
import signal
import subprocess
import sys
from multiprocessing import connection, forkserver, util
from threading import Lock
from typing import Any

from fourfold.pipeline.running import stopping
from fourfold.pipeline.running.job import THREAD_VARIABLES

IMPORTS = ["snakemake.iocontainers", "fourfold.pipeline.planning.plan", "numba", "scipy.special", "matplotlib.figure"]

_reading_status = Lock()
"""Starting a process polls the others. An exit status can be read only once, and a second reader takes it for 255."""


def start() -> None:
    """Only on Linux, since the libraries of macOS do not survive a fork."""
    if sys.platform != "linux":
        return
    os.environ |= dict.fromkeys(THREAD_VARIABLES, "1") | {"PYTHONSAFEPATH": "1"}
    forkserver.set_forkserver_preload(IMPORTS)
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process, which stops the jobs.
    try:
        forkserver.ensure_running()
    except OSError:  # It needs a temporary folder. Jobs can still start in the usual way.
        return
    finally:
        signal.signal(signal.SIGINT, handler)
    stopping.before_leaving.append(lambda: shutil.rmtree(util.get_temp_dir()))

    from snakemake.script import PythonScript

    PythonScript.execute_script = _execute


def _execute(_script: Any, path: str, edit: bool = False) -> None:
    job = multiprocessing.get_context("forkserver").Process(target=runpy.run_path, args=[path, None, "__main__"])
    with _reading_status:
        job.start()
    connection.wait([job.sentinel])
    with _reading_status:
        job.join()
    if job.exitcode:
        raise subprocess.CalledProcessError(job.exitcode, path)
