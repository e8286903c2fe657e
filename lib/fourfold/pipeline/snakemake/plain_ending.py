"""The end of a run under plain `snakemake`, which comes after Snakemake's own end and the user's handlers."""

from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

from fourfold.pipeline.planning.jobs import Job
from fourfold.pipeline.running import job_files, progress
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake.failures import Failure
from fourfold.pipeline.snakemake.monitor import Monitor
from fourfold.pipeline.snakemake.terminal import Terminal


def end_plain_run(workflow: Any, monitor: Monitor, terminal: Terminal, folder: Path) -> None:
    """Free the project in `folder`, and say why any job failed. With `--keep-going`, publish the other entries."""
    with chdir(folder):  # Snakemake has left the folder of `--directory` by now.
        try:
            failed_jobs = monitor.conclude()
        finally:
            monitor.execution.end()
        if not failed_jobs:
            terminal.say_how_it_ended(has_run_jobs=monitor.has_started)
            return
        if workflow.execution_settings.keep_going:
            has_ended_by_itself = _has_run_all_it_could(monitor.execution, failed_jobs)
            if has_ended_by_itself and _publish_the_rest(monitor.execution, monitor.failed_entries(failed_jobs)):
                return
            progress.say("To finish and publish the entries that did not fail, use `fourfold run -- --keep-going`.")
        progress.say(progress.failure_summary())


def _has_run_all_it_could(execution: Execution, failed_jobs: Mapping[Path, Failure]) -> bool:
    """Return whether every job has ended that needs no failed one, and each failure is the error of an entry.

    Otherwise the user may have pressed Ctrl-C or asked for a part of the run, and nothing is to be published.
    """
    if any(failure.reason != job_files.ENTRIES_FAILED for failure in failed_jobs.values()):
        return False
    held_up: set[Job] = set()
    for job in execution.jobs:
        if job.manifest.with_suffix(".log") in failed_jobs or not held_up.isdisjoint(job.needs):
            held_up.add(job)
    return all(job in held_up or job.manifest.exists() for job in execution.jobs)


def _publish_the_rest(execution: Execution, errors: dict[str, str]) -> bool:
    """Finish the run in this process without the entries that have these errors, and return whether that succeeded.

    Snakemake cannot do it, since it starts no job that needs a failed one.
    """
    try:
        rest = execution.again(errors)
        if rest is None:
            return False
        is_on_cluster = rest.cores is None
        if not (is_on_cluster and rest.unfinished_entries()):  # A login node is no place to compute.
            rest.finish_here()
            return True
    except Exception as error:  # It may be a plug-in's, of any kind. The exit status is already that of a failure.
        progress.say(f"Error: {error}")
    return False
