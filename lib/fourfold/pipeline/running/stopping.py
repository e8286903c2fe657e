"""Ending a run early, with one message. It ends by an exception, so that Snakemake cancels its jobs and tidies up."""

import errno
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple, NoReturn

from fourfold import paths
from fourfold.errors import InputError


class Stop(NamedTuple):
    """The reason why a run is ending early."""

    message: str
    status: int
    """The exit status of `fourfold run`."""


INTERRUPTED = Stop("\nInterrupted. Finished steps are kept: run the same command again to go on.", 128 + signal.SIGINT)

stops: list[Stop] = []
"""The reasons that have been given for ending this process's run. The first is the one that counts."""
job_stoppers: list[Callable[[], object]] = []
"""The functions that end the run's jobs on this machine, which Snakemake would wait for."""

_FULL_DISK_REASONS = tuple(os.strerror(number) for number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))
_PROBE_BYTES = 2**16
"""A disk that cannot take a file of this size counts as full."""


def exit_with(message: str, status: int) -> NoReturn:
    """Print a message and raise `SystemExit`. Snakemake would wrap any other exception in a traceback."""
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    raise SystemExit(status)


def full_disk_message(error_text: str) -> str | None:
    """Return the message for the user if an error's text tells of a full disk, or None if it does not.

    Only the text can tell, since Polars keeps no errno.
    """
    for reason in _FULL_DISK_REASONS:
        if reason in error_text:
            return (
                f"Error: There is no room to write ({reason}). Finished steps are kept.\n"
                "Free some space, with `fourfold gc --keep 1` for one, and run the same command again."
            )
    return None


def probe_disk() -> str | None:
    """Try a small write in the project, and return the message for the user if the disk is full, or else None."""
    try:
        with tempfile.TemporaryFile(dir=paths.WORK if paths.WORK.is_dir() else ".") as file:
            file.write(bytes(_PROBE_BYTES))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        return full_disk_message(str(error))
    return None


def os_error_message(error: OSError) -> str:
    """Return the message for the user about an error of the operating system, with advice if the disk is full."""
    return full_disk_message(str(error)) or f"Error: {error}"


@contextmanager
def exiting_on_error() -> Iterator[None]:
    """Exit with a plain message if the block raises `InputError` (status 2) or `OSError` (status 1)."""
    try:
        yield
    except InputError as error:
        exit_with(f"Error: {error}", 2)
    except OSError as error:
        exit_with(os_error_message(error), 1)


def stop_on_signals() -> None:
    """Make SIGTERM and Ctrl-C stop the jobs and raise `KeyboardInterrupt`. Ctrl-C stays ignored if it is so now."""
    handler = partial(_handle_signal, os.getpid())
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, handler)


def _handle_signal(main_pid: int, number: int, _frame: object) -> NoReturn:
    """Stop the run's local jobs and raise `KeyboardInterrupt`, at which Snakemake cancels those on a cluster."""
    if os.getpid() != main_pid:  # This is a worker that a plug-in has forked, and the signal is for it alone.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    stops.append(INTERRUPTED)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A second Ctrl-C does not wait for the first.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A batch system may send it to the process and to its group.
    for stop_jobs in job_stoppers:
        with suppress(OSError):
            stop_jobs()
    raise KeyboardInterrupt


def request_stop(stop: Stop) -> None:
    """Have the main thread end the run for this reason, unless it is ending already. It needs `stop_on_signals`."""
    if not stops:
        stops.append(stop)
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def wake_on_interrupt() -> None:
    """Make Ctrl-C break off a system call that is waiting, so that it is heard before some job ends.

    Importing Polars makes such calls resume instead. Snakemake imports Polars when it starts a script, so the import is
    done here first, and its effect undone.
    """
    import polars  # noqa: F401

    signal.siginterrupt(signal.SIGINT, True)
