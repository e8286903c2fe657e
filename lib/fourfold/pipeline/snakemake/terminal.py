"""Choosing which records of Snakemake's log reach the terminal, by their kind and never by their words."""

import logging
from collections.abc import Callable

from snakemake_interface_logger_plugins.common import LogEvent

from fourfold.pipeline.running import progress, stopping
from snakemake_logger_plugin_fourfold import LogHandler


class Terminal:
    """The listener of the logger plug-in, for one invocation of Snakemake. It hears nothing if that is not in use."""

    def __init__(self, *, is_quiet: bool) -> None:
        """Become the logger plug-in's listener."""
        self.is_quiet = is_quiet
        """Whether Fourfold gives the account of the run, in place of Snakemake. The log file always has Snakemake's."""
        self.on_record: Callable[[logging.LogRecord], None] | None = None
        """The function that follows the run's jobs, once there is a run."""
        self.held_errors: list[str] = []
        """Snakemake's errors since a job last failed. They are worth printing only if no job's failure ends the run."""
        self._has_heard = False
        LogHandler.listener = self._hear

    def _hear(self, record: logging.LogRecord) -> bool:
        """Pass a record on to `on_record`, and return whether the plug-in should print it."""
        self._has_heard = True
        if stopping.stops:  # What follows is only the noise of jobs that are being stopped.
            return False
        if self.on_record is not None:
            self.on_record(record)
        if not self.is_quiet:
            return True
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_ERROR:
            self.held_errors.clear()
            return False
        # An executor plug-in tells of submissions, and of the cluster's troubles.
        if "snakemake_executor_plugin_" in record.pathname:
            return True
        if record.levelno >= logging.ERROR and event != LogEvent.GROUP_ERROR:
            self.held_errors.append(record.getMessage())
            return False
        return record.levelno >= logging.WARNING

    def say_how_it_ended(self, *, has_run_jobs: bool) -> None:
        """Print what Snakemake was kept from saying of an invocation in which no job failed for good."""
        if self.held_errors:
            progress.say(stopping.probe_disk() or "\n".join([*self.held_errors, progress.failure_summary()]))
        elif self.is_quiet and self._has_heard and self.on_record is not None and not has_run_jobs:
            progress.say("Nothing to be done.")
