"""What a run prints at the terminal. Snakemake's own account of the run is in its log file."""

import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from fourfold import paths
from fourfold.pipeline.running import job_files, time_left
from fourfold.wording import counted, duration

if TYPE_CHECKING:
    from fourfold.pipeline.planning.jobs import Job

_RULES = ("ingest", "estimate", "calibrate", "simulate", "aggregate", "plot", "report")
_RULE_WIDTH = 10
"""The width of the column of rules' names, by which the lines of progress are indented too."""
_FIRST_PAUSE_SECONDS = 5.0
"""The pause between a long run's first two lines of progress. It grows by half with each line."""
_LONGEST_PAUSE_SECONDS = 300
_LONG_RUN_SECONDS = 60
"""A run that is expected to take longer than this says so, and reports its progress from the start."""

_reporter_stops: list[threading.Event] = []
"""The event that ends the thread which reports progress, while there is one."""


def say(text: str) -> None:
    """Print a message to standard error at once."""
    print(text, file=sys.stderr, flush=True)


def announce_start(jobs: Sequence["Job"], expected_seconds: Mapping["Job", float]) -> None:
    """Print how many jobs each rule will run, and start to report progress in the background.

    `jobs` are all the planned jobs. `expected_seconds` has only those that will run.
    """
    for rule in _RULES:
        jobs_of_rule = [job for job in jobs if job.rule == rule]
        if not jobs_of_rule:
            continue
        count_to_run = sum(job in expected_seconds for job in jobs_of_rule)
        if count_to_run:
            state = f"{counted(count_to_run, 'job')} to run"
        elif all(job.is_done for job in jobs_of_rule):
            state = "up to date"
        else:
            state = "not asked for"
        say(f"{rule:<{_RULE_WIDTH}} {state}")
    total_seconds = sum(expected_seconds.values())
    if total_seconds > _LONG_RUN_SECONDS:
        say(f"This is expected to take about {duration(total_seconds)} of one core's time.")
    stop_reporting()
    stop = threading.Event()
    _reporter_stops.append(stop)
    threading.Thread(target=_report_progress, args=[expected_seconds, stop], daemon=True).start()


def stop_reporting() -> None:
    """End the reports of progress that `announce_start` began, if there are any."""
    while _reporter_stops:
        _reporter_stops.pop().set()


def _report_progress(expected_seconds: Mapping["Job", float], stop: threading.Event) -> None:
    """Print, at growing intervals until `stop` is set, the percentage of the expected work that is done.

    The time that is left is added whenever there is a sound estimate of it.
    """
    total_seconds = sum(expected_seconds.values()) or 1
    pause = _FIRST_PAUSE_SECONDS if total_seconds > _LONG_RUN_SECONDS else _LONG_RUN_SECONDS / 2
    looks = [time_left.Look(time.monotonic(), 0)]
    while not stop.wait(pause):
        seconds_done = sum(
            seconds * job_files.read_progress(job.manifest).get("share", 0) for job, seconds in expected_seconds.items()
        )
        share = seconds_done / total_seconds
        has_advanced = looks[-1].share < share < 1 - 1e-9
        looks.append(time_left.Look(time.monotonic(), share))
        if has_advanced:
            line = f"{int(100 * share)}% done"
            seconds_left = time_left.seconds_left(looks)
            if seconds_left is not None:
                line += f", about {duration(seconds_left)} left"
            _say_indented(line)
        if share:
            pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)


def announce_job_end(job: "Job") -> None:
    """Print how many steps a job computed and how long it took, if it reported success."""
    progress = job_files.read_progress(job.manifest)
    if "seconds" in progress:
        _say_indented(f"{job.label} done: {counted(progress['steps'], 'step')} in {progress['seconds']:.1f} s")


def _say_indented(text: str) -> None:
    """Print a line of progress, to the right of the column of rules' names."""
    say(f"{'':<{_RULE_WIDTH}} {text}")


def announce_success(messages: Sequence[str], summary: str) -> None:
    """Print a finished run's warnings and notices to standard error, and then its summary to standard output."""
    for message in messages:
        say(message)
    print(summary, flush=True)


def failure_summary() -> str:
    """Return the sentences that say that the run did not finish, and what is kept."""
    if (paths.RESULTS / "run.json").exists():
        state = f"{paths.RESULTS}/ is as it was"
    else:
        state = f"{paths.RESULTS}/ holds no whole run"
    return f"The run did not finish. {state}, and finished steps are kept for the next run."
