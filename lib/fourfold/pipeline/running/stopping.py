"""Ending a run early, with one message. The store is safe against SIGKILL, so there is no need to unwind."""

import errno
import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from fourfold.errors import InputError

cleanup_actions: list[Callable[[], object]] = []
"""The functions that `exit_now` calls, in order, before the process ends."""

_FULL_DISK_REASONS = tuple(os.strerror(number) for number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


def exit_now(message: str, status: int) -> NoReturn:
    """Print a message, call the `cleanup_actions`, and end the process at once with this exit status.

    Snakemake would wrap an exception in a traceback, and wait for its threads for minutes.
    """
    logging.disable()
    with suppress(OSError):
        os.write(2, f"{message}\n".encode(errors="replace"))
    try:
        for action in cleanup_actions:
            with suppress(OSError):
                action()
    finally:
        os._exit(status)


def full_disk_message(error_text: str) -> str | None:
    """Return the message for the user if an error's text tells of a full disk, or None if it does not.

    Only the text can tell, since Polars and Snakemake keep no errno.
    """
    for reason in _FULL_DISK_REASONS:
        if reason in error_text:
            return (
                f"Error: There is no room to write ({reason}). Finished steps are kept.\n"
                "Free some space, with `fourfold gc --keep 1` for one, and run the same command again."
            )
    return None


def os_error_message(error: OSError) -> str:
    """Return the message for the user about an error of the operating system, with advice if the disk is full."""
    return full_disk_message(str(error)) or f"Error: {error}"


@contextmanager
def exiting_on_error() -> Iterator[None]:
    """End the process with a plain message if the block raises `InputError` (status 2) or `OSError` (status 1)."""
    try:
        yield
    except InputError as error:
        exit_now(f"Error: {error}", 2)
    except OSError as error:
        exit_now(os_error_message(error), 1)


def exit_on_interrupt() -> None:
    """Make Ctrl-C end the process with a plain message, unless the process was started to ignore it."""
    # Under plain `snakemake` this is called within asyncio, so the handler to replace need not be Python's default.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _handle_interrupt)


def _handle_interrupt(*_: object) -> None:
    """End the process after Ctrl-C, and say how to go on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A second Ctrl-C does not wait for the first.
    exit_now("\nInterrupted. Finished steps are kept: run the same command again to go on.", 128 + signal.SIGINT)


def wake_on_interrupt() -> None:
    """Make Ctrl-C break off a system call that is waiting, so that it is heard before some job ends.

    Importing Polars makes such calls resume instead. Snakemake imports Polars when it starts a script, so the import is
    done here first, and its effect undone.
    """
    import polars  # noqa: F401

    signal.siginterrupt(signal.SIGINT, True)
