"""The project's lock, which allows one run at a time.

The kernel's lock ends with its holder, but on GPFS and BeeGFS it holds only within one node. So the holder also keeps
rewriting the lock file, as a heartbeat, and a process on another node takes over only once the heartbeat has stopped.

On an SMB share a lock is mandatory: by flock(2), reading or writing through any other descriptor fails. So the file is
only ever used through the descriptor that asked for the lock.
"""

import errno
import fcntl
import os
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum, auto
from itertools import count
from pathlib import Path
from typing import BinaryIO

from fourfold.errors import InputError
from fourfold.store.objects import Store

_BEAT_SECONDS = 1.0
"""The time between two heartbeats."""
_MOST_MISSED_BEATS = 15
"""A holder on another node counts as dead once it has missed this many heartbeats."""


class _KernelLock(Enum):
    """The outcome of asking the kernel for a lock on the lock file."""

    GRANTED = auto()
    REFUSED = auto()
    UNSUPPORTED = auto()
    """The file system has no locks."""


@contextmanager
def locked(store: Store) -> Iterator[None]:
    """Hold the project's lock for the length of the block. Raise `InputError` if another run holds it.

    This creates the store if need be. If the last holder may be alive on another node, it first waits up to
    `_MOST_MISSED_BEATS` heartbeats for a sign of life.
    """
    store.create()
    holder = f"process {os.getpid()} on {socket.gethostname()}"
    with _take_lock_file(store.root / "lock") as file:
        released = threading.Event()
        file.truncate(0)
        _write_beat(file, holder, 0)
        heartbeat = threading.Thread(target=_beat_until_released, args=(file, holder, released), daemon=True)
        heartbeat.start()
        try:
            yield
        finally:
            released.set()
            heartbeat.join()
            with suppress(OSError):
                file.truncate(0)


def is_locked(store: Store) -> bool:
    """Return whether a run may be holding the project's lock, without waiting or writing."""
    path = store.root / "lock"
    with suppress(OSError), path.open("rb") as file:
        kernel_lock = _ask_kernel(file, fcntl.LOCK_SH)
        if kernel_lock is _KernelLock.REFUSED:
            return True
        return _holder_may_be_alive(_read_lock_text(file), kernel_lock)
    return False


def _ask_kernel(file: BinaryIO, operation: int) -> _KernelLock:
    """Ask the kernel to lock the file, without waiting. `operation` is `fcntl.LOCK_EX` or `fcntl.LOCK_SH`."""
    try:
        fcntl.flock(file, operation | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # An SMB share may refuse with EACCES.
        return _KernelLock.REFUSED
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
            raise
        return _KernelLock.UNSUPPORTED
    return _KernelLock.GRANTED


def _holder_may_be_alive(lock_text: str, kernel_lock: _KernelLock) -> bool:
    """Return whether the lock file's text names a process that may still be running.

    The process is known to be dead only if it ran on this host and the kernel has now granted the lock.
    """
    holder = re.match(r"process \d+ on (?P<host>.*)\nbeat ", lock_text)
    if holder is None:
        return False
    is_proved_dead = kernel_lock is _KernelLock.GRANTED and holder["host"] == socket.gethostname()
    return not is_proved_dead


def _take_lock_file(path: Path) -> BinaryIO:
    """Return the lock file, open and with the kernel's lock if there is one. Raise `InputError` if a run holds it.

    If the file names a holder who may be alive, this looks again after each heartbeat's time. It takes the file once
    that holder has emptied it, or has missed `_MOST_MISSED_BEATS` heartbeats.
    """
    # A change is watched for, since two nodes' clocks need not agree. Opening the file anew gets past NFS's cache.
    first_text = None
    missed_beats = 0
    while True:
        with ExitStack() as closing:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            file = closing.enter_context(os.fdopen(descriptor, "r+b", buffering=0))
            kernel_lock = _ask_kernel(file, fcntl.LOCK_EX)
            if kernel_lock is _KernelLock.REFUSED:
                raise _refusal(file)
            text = _read_lock_text(file)
            if first_text is None:
                first_text = text
            if text not in (first_text, ""):  # A holder empties the file as it leaves.
                raise _refusal(file)
            if not _holder_may_be_alive(text, kernel_lock) or missed_beats == _MOST_MISSED_BEATS:
                closing.pop_all()
                return file
        time.sleep(_BEAT_SECONDS)
        missed_beats += 1


def _read_lock_text(file: BinaryIO) -> str:
    """Return the whole text of the open lock file."""
    file.seek(0)
    return file.read().decode(errors="replace")


def _refusal(file: BinaryIO) -> InputError:
    """Return the error which says that another run holds the lock. It names that run if the lock file can be read."""
    try:
        holder = _read_lock_text(file).partition("\n")[0] or "just started"
    except PermissionError:
        holder = "the file system does not say which"
    return InputError(f"Another run is already using this project ({holder}). Wait for it to end, or stop it.")


def _write_beat(file: BinaryIO, holder: str, beat_number: int) -> None:
    """Write the holder's name and the number of this heartbeat to the lock file."""
    with suppress(OSError):  # `fourfold gc` must get the lock on a full disk.
        os.pwrite(file.fileno(), f"{holder}\nbeat {beat_number}\n".encode(), 0)
        os.fsync(file.fileno())


def _beat_until_released(file: BinaryIO, holder: str, released: threading.Event) -> None:
    """Write a heartbeat to the lock file at regular times, until `released` is set."""
    for beat_number in count(1):
        if released.wait(_BEAT_SECONDS):
            return
        _write_beat(file, holder, beat_number)
