"""Following a run by the events in Snakemake's log, to print its progress and explain its failures.

The events come late, in a thread of Snakemake's, and only with the logger plug-in. So no result may depend on them.
"""

import logging
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from fourfold import paths
from fourfold.pipeline.planning.jobs import Job
from fourfold.pipeline.running import job_files, progress, stopping
from fourfold.pipeline.running.execution import Execution
from fourfold.pipeline.snakemake import slurm
from fourfold.pipeline.snakemake.failures import KILLED, Failure, Failures
from fourfold.wording import printable


class Monitor:
    """The follower of one invocation of Snakemake, in its main process. A job is known here by the path of its log."""

    def __init__(
        self, execution: Execution, *, forced: Collection[Job], rule_names: Mapping[str, str], may_stop: bool
    ) -> None:
        """Prepare to follow a run.

        `rule_names` has Fourfold's name for each of its rules, by the name that the workflow gives it. `may_stop` says
        that the process is `fourfold run`, and so may be ended as soon as no retry could help.
        """
        self.execution = execution
        self.failures = Failures(is_on_cluster=execution.cores is None)
        self.has_started = False
        self._forced = forced
        self._rule_names = rule_names
        self._may_stop = may_stop
        self._jobs_by_log = {job.manifest.with_suffix(".log"): job for job in execution.jobs}
        self._logs_by_snakemake_id: dict[int, Path] = {}
        self._attempts: Counter[Path] = Counter()
        self._announced: dict[Path, Failure] = {}
        """The failure of each job whose latest attempt is known to have failed."""

    def on_record(self, record: logging.LogRecord) -> None:
        """Print what a record of Snakemake's log tells of the run's start, or of a job's start or end."""
        details = vars(record)
        event = details.get("event")
        if event == LogEvent.RUN_INFO and "stats" in details:
            self._announce_start({self._rule_names.get(name, "") for name in details["stats"]})
        elif event == LogEvent.JOB_INFO and details["log"] and Path(details["log"][0]).is_relative_to(paths.WORK):
            self._on_job_start(details["jobid"], Path(details["log"][0]))
        elif event == LogEvent.JOB_FINISHED:
            log = self._logs_by_snakemake_id.get(details["job_id"])
            if log in self._jobs_by_log:
                progress.announce_job_end(self._jobs_by_log[log])
        elif event == LogEvent.JOB_ERROR and details["jobid"] in self._logs_by_snakemake_id:
            self._on_job_failure(self._logs_by_snakemake_id[details["jobid"]], details.get("rule_msg") or "")

    def _announce_start(self, rules: Collection[str]) -> None:
        """Print, once, how many jobs are to run. Snakemake has been asked only for jobs of these rules."""
        if self.has_started:
            return
        self.has_started = True
        expected_seconds: dict[Job, float] = {}
        for job in self.execution.jobs:
            is_forced = job in self._forced
            is_due = is_forced or not job.is_done or any(needed in expected_seconds for needed in job.needs)
            if is_due and job.rule in rules:
                expected_seconds[job] = job.expected_seconds(forced=is_forced)
        progress.announce_start(self.execution.jobs, expected_seconds)

    def _on_job_start(self, snakemake_id: int, log: Path) -> None:
        """Note the start of an attempt at a job, and say so if it is a retry."""
        # A run that waited for a rule to make its data was planned after Snakemake had counted the jobs.
        self._announce_start(list(self._rule_names.values()))
        self._logs_by_snakemake_id[snakemake_id] = log
        self._attempts[log] += 1
        if self._announced.pop(log, None):
            progress.say(f"Trying {self._label(log)} again.")

    def _on_job_failure(self, log: Path, executor_message: str) -> None:
        """Say why a job failed, or end `fourfold run` with that message if going on could not help."""
        if log in self._announced:  # Older versions of Snakemake log a failure twice.
            return
        failure = self.failures.of_attempt(log, self._attempts[log])
        self._announced[log] = failure
        message = self._describe(log, failure)
        if failure.reason == KILLED and executor_message:
            message += f"\n{executor_message.strip()}"
        if self._may_stop and failure.is_full_disk:
            stopping.request_stop(stopping.Stop(message, 1))
        elif self._may_stop and failure.mistake_place is not None:
            stopping.request_stop(stopping.Stop(f"{message}\n{progress.failure_summary()}", 2))
        else:
            progress.say(message)

    def _label(self, log: Path) -> str:
        """Return a job's name at the terminal, such as `simulate-3` or `publish`."""
        return self._jobs_by_log[log].label if log in self._jobs_by_log else log.stem

    def _describe(self, log: Path, failure: Failure) -> str:
        """Return the message for the user about a job's failure. A mistake is given with its line in the config."""
        if failure.is_full_disk:
            return failure.reason
        if failure.mistake_place:
            return f"Error: {self.execution.project.document.error(failure.mistake_place, failure.reason)}"
        if failure.mistake_place is not None:
            return f"Error: {failure.reason}"
        lines = [
            f"{self._label(log)} failed in {printable(entry)}: {error}" for entry, error in failure.entries.items()
        ]
        if failure.reason != job_files.ENTRIES_FAILED:
            lines.append(f"{self._label(log)} failed: {failure.reason}")
        if failure.has_log:
            lines.append(f"Its log is {log}")
        return "\n".join(lines)

    def conclude(self) -> dict[Path, Failure]:
        """Return the failure of each job that failed for good, and print any that no event told of.

        Call this once Snakemake has ended. A job that timed out is noted, so that the next plan splits it.
        """
        failed = dict(self._announced)
        for log, job in self._jobs_by_log.items():
            has_run = log.exists() or slurm.endings_of(job.manifest)
            if log not in failed and has_run and not job.is_done and not job.manifest.exists():
                failure = self.failures.read_latest(log)
                if failure.reason != KILLED:  # Otherwise Ctrl-C may have been all that was wrong.
                    failed[log] = failure
                    progress.say(self._describe(log, failure))
        for log, failure in failed.items():
            if failure.is_timeout and log in self._jobs_by_log:
                self.execution.note_timeout(self._jobs_by_log[log])
        return failed

    def failed_entries(self, failed: Mapping[Path, Failure]) -> dict[str, str]:
        """Return, by its id, the error of each config entry that is to blame for one of these failed jobs.

        A job that died is blamed on the entry that it was computing, or else on all of its unfinished entries. No entry
        is to blame for a full disk, for a node with other code, or for a step that all the entries share.
        """
        errors: dict[str, str] = {}
        for log, failure in failed.items():
            job = self._jobs_by_log.get(log)
            if job is None or failure.is_full_disk or failure.mistake_place == []:
                continue
            errors.update(failure.entries)
            if failure.reason == job_files.ENTRIES_FAILED:
                continue
            latest_entry = job_files.read_progress(log).get("entry")
            if latest_entry is None:
                unfinished = self.execution.unfinished_entries()
                errors.update({entry: failure.reason for entry in job.entries if entry in unfinished})
            elif latest_entry:
                errors[latest_entry] = failure.reason
        return errors
