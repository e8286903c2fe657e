"""Why a job failed, from what the job left in its files and what Slurm said. Snakemake's log is not needed for this."""

import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

from fourfold.pipeline.running import job_files, stopping
from fourfold.pipeline.snakemake import slurm

KILLED = "It was killed, perhaps for want of memory, or could not start."


@dataclass(frozen=True)
class Failure:
    """The end of one failed attempt at a job."""

    reason: str
    """The text that best says why the job failed."""
    shortages: tuple[str, ...] = ()
    """The resources that the job may have run out of, among "mem_mb" and "runtime"."""
    is_timeout: bool = False
    is_full_disk: bool = False
    has_log: bool = False
    """Whether the job wrote anything in its log."""
    mistake_place: list[str | int] | None = None
    """For a mistake in the input, the keys in the config that lead to it, or [] if it belongs to no setting."""
    entries: dict[str, str] = field(default_factory=dict)
    """The error of each config entry that is known to have failed, by the entry's id."""


class Failures:
    """The failed attempts at a run's jobs. A job is known here by the path of its log.

    A retry replaces the job's log. So an attempt's files are read once, by whichever thread asks first, and the main
    thread asks before it starts the retry.
    """

    def __init__(self, *, is_on_cluster: bool) -> None:
        """Start with no failures."""
        self._is_on_cluster = is_on_cluster
        self._by_attempt: dict[tuple[Path, int], Failure] = {}
        self._lock = threading.Lock()

    def of_attempt(self, log: Path, attempt: int) -> Failure:
        """Return how an attempt at a job failed. Attempts count from 1, and this one must have ended."""
        with self._lock:
            if (log, attempt) not in self._by_attempt:
                self._by_attempt[log, attempt] = self.read_latest(log)
            return self._by_attempt[log, attempt]

    def shortage_count(self, log: Path, attempt: int, resource: str) -> int:
        """Return how many of the attempts before this one ran out of the resource."""
        return sum(resource in self.of_attempt(log, earlier).shortages for earlier in range(1, attempt))

    def read_latest(self, log: Path) -> Failure:
        """Return how the latest attempt at a job failed, from the job's files as they are now."""
        progress = job_files.read_progress(log)
        if "mistake" in progress:
            return Failure(progress["mistake"], mistake_place=progress["place"])

        log_lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
        last_line = log_lines[-1].strip() if log_lines else ""
        full_disk_message = stopping.full_disk_message(last_line) if last_line else stopping.probe_disk()
        if full_disk_message:
            return Failure(full_disk_message, is_full_disk=True)

        endings = slurm.endings_of(log.with_suffix(".json"))
        failure = self._explain(last_line, endings[-1] if endings else None)
        return replace(failure, entries=progress.get("failed", {}), has_log=bool(last_line))

    def _explain(self, last_line: str, ending: slurm.Ending | None) -> Failure:
        """Return the reason and the shortages that follow from the last line of a job's log and from Slurm's word."""
        if ending and ending.cause is slurm.Cause.TIMEOUT:
            return Failure(ending.description, ("runtime",), is_timeout=True)
        if ending and ending.cause is slurm.Cause.OUT_OF_MEMORY:
            return Failure(ending.description, ("mem_mb",))
        # Of a job that merely failed, Slurm knows less than the job's log does.
        if ending and not (ending.cause is slurm.Cause.FAILED and last_line):
            return Failure(ending.description)
        if last_line:
            return Failure(last_line, ("mem_mb",) if "MemoryError" in last_line else ())
        # A job that is killed leaves no word of its own. Only a cluster limits its time.
        return Failure(KILLED, ("mem_mb", "runtime") if self._is_on_cluster else ("mem_mb",))
