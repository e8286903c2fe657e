"""Timing a project's plug-ins on tables drawn from a study's scenarios.

This is done in a process of its own, for a bounded time, so that a plug-in which hangs, crashes or prints does no harm.
Any fault in it is left for the job that meets it to report.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fourfold.core import registry
from fourfold.errors import InputError
from fourfold.plugins import loading

MOST_SECONDS = 15
"""The longest that all the timing of one plan may take."""
_BATCH_SIZES = (1, 8, 64, 512, 4096)
"""The numbers of tables that are tried in turn. A large batch spreads the fixed time of a call."""
_ENOUGH_SECONDS = 0.1
"""No larger batch is tried after one of several tables that takes this long."""
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
"""The environment that gives a plug-in the one thread that it has in a job."""


def seconds_per_table(folder: Path, plugins: Sequence[str], scenarios: Sequence[Mapping[str, Any]]) -> dict[int, float]:
    """Return the time that the user's functions take on one table of each scenario, by the scenario's position.

    `plugins` are paths from `folder`, and each scenario is the settings of a study's step. A scenario is left out if it
    fails, or is not reached in time.
    """
    request = {"folder": str(folder), "plugins": plugins, "scenarios": scenarios, "end": time.time() + MOST_SECONDS}
    try:
        with tempfile.TemporaryDirectory(prefix="fourfold-") as scratch:
            Path(scratch, "request.json").write_text(json.dumps(request))
            _run_timing_process(scratch)
            return dict(json.loads(Path(scratch, "seconds.json").read_bytes()))
    except OSError:
        return {}


def _run_timing_process(scratch: str) -> None:
    """Run this module on the request in the folder `scratch`, and kill it and its children after `MOST_SECONDS`."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, scratch],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,
    ) as process:
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(MOST_SECONDS)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def _answer_request(scratch: Path) -> None:
    """Time each scenario of the request in `scratch`, and keep the times so far in a file there."""
    request = json.loads((scratch / "request.json").read_bytes())
    signal.alarm(MOST_SECONDS)  # This ends the process even if its parent was killed.
    loading.load(Path(request["folder"]), request["plugins"])
    seconds: dict[int, float] = {}
    for position, scenario in enumerate(request["scenarios"]):
        # If the time runs out on the first table, a table takes at least this long.
        _save(scratch, seconds | {position: max(request["end"] - time.time(), 0)})
        with suppress(InputError):
            for estimate in _ever_better_estimates(scenario):
                seconds[position] = estimate
                _save(scratch, seconds)
        _save(scratch, seconds)


def _save(scratch: Path, seconds: Mapping[int, float]) -> None:
    """Replace the file of times in one move, since this process may be killed at any moment."""
    draft = scratch / "draft.json"
    draft.write_text(json.dumps(list(seconds.items())))
    draft.replace(scratch / "seconds.json")


def _ever_better_estimates(scenario: Mapping[str, Any]) -> Iterator[float]:
    """Yield the seconds that the user's functions take on one of a scenario's tables, from ever larger batches.

    `scenario` is a task's settings. The time is that of the plug-in methods, and of drawing the table if the sampling
    model is a plug-in's too. Stop early once a batch of two or more tables takes over `_ENOUGH_SECONDS`.
    """
    model = registry.sampling_model(scenario["model"])
    distribution = model.distribution(scenario["parameters"])
    estimators = [
        estimator for estimator in map(registry.estimator, scenario["methods"]) if estimator.method.from_plugin
    ]
    options = scenario["options"]
    for size in _BATCH_SIZES:
        started = time.perf_counter()
        tables = np.concatenate(list(distribution.sample(np.random.SeedSequence(0), size)))
        drawing_seconds = time.perf_counter() - started if model.plugin_design_name else 0
        distinct_tables = np.unique(tables, axis=0)

        started = time.perf_counter()
        for estimator in estimators:
            estimator.method.apply(model.arrange(options, distinct_tables, estimator), options)
        method_seconds = time.perf_counter() - started
        yield drawing_seconds / size + method_seconds / len(distinct_tables)
        if size > 1 and drawing_seconds + method_seconds > _ENOUGH_SECONDS:
            return


if __name__ == "__main__":
    _answer_request(Path(sys.argv[1]))
