"""Following a run by Snakemake's log, to print its progress, explain failures and size the retries of jobs."""

import logging
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fourfold import paths
from fourfold.errors import InputError
from fourfold.pipeline.planning.jobs import Job
from fourfold.pipeline.running import job_files, progress, stopping
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import log_filters


class Monitor:
    """The listener to Snakemake's log in the main process of a run."""

    def __init__(self, workflow: Any, execution: Execution, *, forced: Collection[Job], is_alone: bool) -> None:
        """Prepare to follow a run. `is_alone` says that it has no job of the user's, so Fourfold may end it at will."""
        self._workflow = workflow
        self._execution = execution
        self._forced = forced
        self._is_alone = is_alone
        self._has_started = False
        self._jobs_by_snakemake_id: dict[int, Job] = {}
        self.shortages: Counter[tuple[Path, str]] = Counter()
        """How often a job has failed for want of a resource, by the job's manifest and "mem_mb" or "runtime"."""

    def on_log_record(self, record: logging.LogRecord) -> bool:
        """Act on a record of Snakemake's log that tells of the run's start or failure, or of a job's end.

        This prints progress, and may end the process after a failure. It serves as a logging filter, and always returns
        True so that the record passes.
        """
        event = log_filters.event_of(record)
        details = vars(record)
        with stopping.exiting_on_error():
            if event == "run_info" and not self._has_started:
                self._on_start()
            elif event == "job_finished" and details["job_id"] in self._jobs_by_snakemake_id:
                self._on_job_success(self._jobs_by_snakemake_id[details["job_id"]])
            elif event == "job_error" and details.get("log") and details["log"][0].startswith(str(paths.WORK)):
                # Snakemake puts a remark after the path of the log.
                log = Path(details["log"][0].partition(" ")[0])
                self._on_job_failure(log, executor_message=details.get("rule_msg") or "")
            elif self._is_alone and log_filters.RUN_FAILED in str(record.msg):
                progress.announce_failure()
        return True

    def _on_start(self) -> None:
        """Find which of the jobs Snakemake is about to run, announce them, and prepare for Ctrl-C.

        Raise `InputError` if one of the user's rules is about to write a raw file. On a cluster, arrange for an early
        exit to cancel the submitted jobs.
        """
        workflow = self._workflow
        jobs = self._execution.jobs
        snakemake_ids_by_output = {}
        for snakemake_job in workflow.dag.needrun_jobs():
            for output in snakemake_job.output:
                snakemake_ids_by_output[Path(str(output))] = workflow.dag.jobid(snakemake_job)
        _refuse_to_remake_raw_files(jobs, snakemake_ids_by_output)

        self._has_started = True
        expected_seconds = {}
        for job in jobs:
            if job.manifest in snakemake_ids_by_output:
                self._jobs_by_snakemake_id[snakemake_ids_by_output[job.manifest]] = job
                expected_seconds[job] = job.expected_seconds(forced=job in self._forced)
        progress.announce_start(jobs, expected_seconds)
        if self._is_alone:
            stopping.wake_on_interrupt()
        if workflow.non_local_exec:
            executor = workflow.scheduler._executor
            stopping.cleanup_actions.insert(0, lambda: executor.cancel_jobs(list(executor.active_jobs)))

    def _on_job_success(self, job: Job) -> None:
        """Announce a job's end. After the report's job, save any edited results, which `publish` is about to delete."""
        progress.announce_job_end(job)
        if job.rule == "report":
            self._execution.save_edited_results()

    def _on_job_failure(self, log: Path, executor_message: str) -> None:
        """Print why the job with this log failed, and count any resource that it ran out of in `shortages`.

        If the workflow has no job of the user's, the process ends here when no retry could help: after a mistake in the
        input, or on a full disk.
        """
        job_progress = job_files.read_progress(log)
        if job_progress.get("mistake"):
            self._report_mistake(job_progress["mistake"], job_progress["place"])
            return

        log_lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
        last_log_line = log_lines[-1] if log_lines else ""
        full_disk_message = stopping.full_disk_message(last_log_line)
        if full_disk_message and self._is_alone:
            stopping.exit_now(full_disk_message, 1)

        manifest = log.with_suffix(".json")
        resource = _exhausted_resource(last_log_line, executor_message)
        if resource:
            self.shortages[manifest, resource] += 1
        labels_by_manifest = {job.manifest: job.label for job in self._execution.jobs}
        label = labels_by_manifest.get(manifest, log.stem)
        message = f"{label} failed: {_reason_for_failure(last_log_line, executor_message).strip()}"
        if log_lines:
            message += f"\nIts log is {log}"
        progress.say(message)

    def _report_mistake(self, mistake: str, place: list[str | int]) -> None:
        """Print a mistake that a job found in the input, with the line of the config that the keys in `place` lead to.

        If the workflow has no job of the user's, also end the process with status 2.
        """
        error = self._execution.project.document.error(place, mistake) if place else mistake
        if self._is_alone:
            stopping.exit_now(f"Error: {error}", 2)
        progress.say(f"Error: {error}")


def _refuse_to_remake_raw_files(jobs: Collection[Job], pending_outputs: Collection[Path]) -> None:
    """Raise `InputError` if a rule of the user's is about to write a raw file, which planning has already read."""
    for job in jobs:
        for file in job.raw_files:
            if Path(file) in pending_outputs:
                raise InputError(
                    f"A rule is about to make {file}, which is read in planning. Run `snakemake {file}` first."
                )


def _slurm_verdict(executor_message: str) -> str:
    """Return the line in which the module `slurm` says how a job ended, or "" if the message is not one of those."""
    return executor_message.partition("\n")[0] if executor_message.startswith("Slurm ") else ""


def _exhausted_resource(last_log_line: str, executor_message: str) -> str | None:
    """Return "runtime" or "mem_mb" if a failed job seems to have run out of that resource, or else None.

    A job that died with no word in its log or from Slurm is taken to have run out of memory.
    """
    verdict = _slurm_verdict(executor_message)
    if " as TIMEOUT." in verdict:
        return "runtime"
    # A process that is killed for its memory leaves no word of its own, and only Slurm gives the cause.
    died_silently = not last_log_line and not verdict
    if " as OUT_OF_MEMORY." in verdict or "MemoryError" in last_log_line or died_silently:
        return "mem_mb"
    return None


def _reason_for_failure(last_log_line: str, executor_message: str) -> str:
    """Return the text that best says why a job failed.

    That is Slurm's line on how the job ended, unless it says only FAILED and the log has a last line. Next come that
    last line, the executor's message, and a guess that the job was killed.
    """
    verdict = _slurm_verdict(executor_message)
    if last_log_line and " as FAILED." in verdict:  # Slurm knows only that the job failed. The log says why.
        return last_log_line
    unexplained = "It was killed, perhaps for want of memory, or could not start."
    return verdict or last_log_line or executor_message or unexplained
