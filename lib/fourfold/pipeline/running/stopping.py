"""Ending a run early, with one message. The store is safe against SIGKILL, so there is no need to unwind."""

import errno
import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from fourfold.errors import InputError

before_leaving: list[Callable[[], object]] = []
"""What to do first, in order, when the run is cut short."""

_NO_ROOM = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)))


def leave(message: str, status: int) -> NoReturn:
    """Exit at once. Snakemake would wrap an exception in a traceback, and wait for its threads for minutes."""
    logging.disable()
    with suppress(OSError):
        os.write(2, f"{message}\n".encode(errors="replace"))
    try:
        for action in before_leaving:
            with suppress(OSError):
                action()
    finally:
        os._exit(status)


def no_room(error: str) -> str | None:
    """What to say if this error is a full disk. It goes by the text, since Polars and Snakemake keep no errno."""
    if reason := next((reason for reason in _NO_ROOM if reason in error), None):
        return (
            f"Error: There is no room to write ({reason}). Finished steps are kept.\n"
            "Free some space, with `fourfold gc --keep 1` for one, and run the same command again."
        )
    return None


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        leave(f"Error: {error}", 2)
    except OSError as error:
        leave(no_room(str(error)) or f"Error: {error}", 1)


def leave_on_interrupt() -> None:
    def interrupted(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait for the first
        leave("\nInterrupted. Finished steps are kept: run the same command again to go on.", 128 + signal.SIGINT)

    # Under plain `snakemake` this is called within asyncio, which has a handler of its own.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupted)


def wake_on_interrupt() -> None:
    """Importing Polars makes Ctrl-C resume a waiting call, so it would go unheard until some job ended.

    Snakemake imports Polars when it starts a script, so that is done first.
    """
    import polars  # noqa: F401

    signal.siginterrupt(signal.SIGINT, True)
