"""Filters on Snakemake's log, which keep the terminal to what the user needs and catch a full disk."""

import logging
from collections.abc import Callable
from typing import Any

from fourfold.pipeline.running import stopping

RUN_FAILED = "Exiting because a job execution failed"
"""The words in which Snakemake logs that it gives up a run."""

# Each of these lists words by which a message of Snakemake's is known.
_REPLACED_BY_OUR_MESSAGES = ("CalledProcessError in file", RUN_FAILED, "At least one job did not")
_WORTH_SHOWING = ("has been submitted", "Trying to restart", "Nothing to be done")
_GREETINGS = ("Assuming unrestricted", "Workflow has started", "Building DAG")


def event_of(record: logging.LogRecord) -> str:
    """Return the kind of event that a record of Snakemake's tells of, such as "job_error", or "" if it has none."""
    return str(getattr(record, "event", ""))


def exit_on_full_disk() -> None:
    """End the process with a plain message if Snakemake finds the disk full, where it would print tracebacks."""
    from snakemake.logging import logger

    logging.raiseExceptions = False
    logger.addFilter(_exit_if_disk_is_full)


def _exit_if_disk_is_full(record: logging.LogRecord) -> bool:
    """End the process if a record is an error about a full disk. Let every other record pass."""
    if record.levelno >= logging.ERROR:
        message = stopping.full_disk_message(str(record.msg))
        if message:
            stopping.exit_now(message, 1)
    return True


def hide_greetings(workflow: Any) -> None:
    """Keep Snakemake's opening messages from the terminal."""
    _filter_terminal(workflow, lambda record: not str(record.msg).startswith(_GREETINGS))


def hide_job_accounts(workflow: Any) -> None:
    """Keep Snakemake's account of each job from the terminal, where Fourfold prints a line of its own."""
    _filter_terminal(workflow, _is_worth_showing)


def _is_worth_showing(record: logging.LogRecord) -> bool:
    """Return whether a record of Snakemake's tells the user something that Fourfold's own lines do not.

    Those are the few notices in `_WORTH_SHOWING`, and all warnings and errors but the reports of failed jobs.
    """
    text = str(record.msg)
    if event_of(record) == "job_error" or any(words in text for words in _REPLACED_BY_OUR_MESSAGES):
        return False
    return record.levelno > logging.INFO or any(words in text for words in _WORTH_SHOWING)


def _filter_terminal(workflow: Any, is_shown: Callable[[logging.LogRecord], bool]) -> None:
    """Show at the terminal only the records that pass a test, unless Snakemake is verbose. The log file has all."""
    for handler in workflow.logger_manager.logger.handlers:
        if handler.name == "DefaultStreamHandler" and not workflow.output_settings.verbose:
            handler.addFilter(is_shown)
