"""What a run says at the terminal. Snakemake's own account of it is in its log file."""

import json
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fourfold import paths
from fourfold.wording import counted, duration

if TYPE_CHECKING:
    from fourfold.pipeline.planning.graph import Job

_FIRST_SECONDS, _MOST_SECONDS = 5.0, 300
"""Between two lines of progress. The pause grows by half each time."""
_WORTH_FORETELLING = 60


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def news(log: Path) -> dict[str, Any]:
    """What the job with this log has told so far."""
    try:
        return dict(json.loads(log.with_suffix(".progress").read_bytes()))
    except (OSError, ValueError):
        return {}


def started(jobs: list["Job"], seconds: Mapping["Job", float]) -> None:
    """`seconds` has the expected time of each job that will run."""
    for rule in ("ingest", "estimate", "calibrate", "simulate", "aggregate", "plot", "report"):
        own = [job for job in jobs if job.rule == rule]
        if to_run := sum(job in seconds for job in own):
            say(f"{rule:<10} {counted(to_run, 'job')} to run")
        elif own:
            say(f"{rule:<10} {'up to date' if all(job.is_done for job in own) else 'not asked for'}")
    if sum(seconds.values()) > _WORTH_FORETELLING:
        say(f"This is expected to take about {duration(sum(seconds.values()))} of one core's time.")
    threading.Thread(target=_keep_telling, args=[seconds], daemon=True).start()


def _keep_telling(seconds: Mapping["Job", float]) -> None:
    """The pace is taken from the first sign of progress, since starting and compiling say nothing about the rest."""
    total, since, first = sum(seconds.values()) or 1, 0.0, 0.0
    pause = _FIRST_SECONDS if total > _WORTH_FORETELLING else _WORTH_FORETELLING / 2
    while True:
        time.sleep(pause)
        share = sum(own * news(job.manifest).get("share", 0) for job, own in seconds.items()) / total
        if not first:
            since, first = time.monotonic(), share
        elif first < share < 1 - 1e-9:
            left = (time.monotonic() - since) * (1 - share) / (share - first)
            say(f"{'':<10} {int(100 * share)}% done, about {duration(left)} left")
            pause = min(1.5 * pause, _MOST_SECONDS)


def job_ended(job: "Job") -> None:
    if "seconds" in (told := news(job.manifest)):
        say(f"{'':<10} {job.label} done: {counted(told['steps'], 'step')} in {told['seconds']:.1f} s")


def finished(sentences: list[str], summary: str) -> None:
    for sentence in sentences:
        say(sentence)
    print(summary, flush=True)


def failed() -> None:
    whole = (paths.RESULTS / "run.json").exists()
    state = f"{paths.RESULTS}/ is as it was" if whole else f"{paths.RESULTS}/ holds no whole run"
    say(f"The run did not finish. {state}, and finished steps are kept for the next run.")
