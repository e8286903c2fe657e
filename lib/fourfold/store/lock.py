"""The project's lock, which allows one run at a time, and the lock that keeps all projects out of a shared store.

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
import sys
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
_CLEANING_LOCK = "cleaning.lock"
"""The file in the store that is locked while one project removes or merges files that others may be using."""


class LockedError(InputError):
    """Another process holds a lock."""

    def __init__(self, holder: str) -> None:
        """Make the error for a project's lock. `holder` names the process, as far as it is known."""
        super().__init__(f"Another run is already using this project ({holder}). Wait for it to end, or stop it.")
        self.holder = holder


class StoreInUseError(InputError):
    """Another project is using the store."""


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
    `_MOST_MISSED_BEATS` heartbeats for a sign of life. It also waits while another project cleans the store.
    """
    store.create()
    with _holding(store.lock):
        _wait_while_cleaned(store)
        yield


@contextmanager
def sole_use(store: Store) -> Iterator[None]:
    """Keep other projects out of the store for the length of the block. The caller's project must be `locked`.

    Raise `StoreInUseError` if another project is running in it.
    """
    # A project that takes its own lock after it was looked at here then finds the cleaning lock, and waits.
    with ExitStack() as held:
        try:
            held.enter_context(_holding(store.root / _CLEANING_LOCK))
            for path in (store.root / "lock", *store.linked_projects.glob("*/lock")):
                if path != store.lock:
                    _require_free(path)
        except LockedError as error:
            message = f"Another project is running in this store ({error.holder}). Try again when it has ended."
            raise StoreInUseError(message) from None
        yield


def _wait_while_cleaned(store: Store) -> None:
    """Return once no other project has `sole_use` of the store, and tell the user if that means waiting."""
    for attempt in count():
        with suppress(LockedError):
            _require_free(store.root / _CLEANING_LOCK)
            return
        if attempt == 0:
            print("Waiting for another project to finish cleaning the store.", file=sys.stderr)
        time.sleep(_BEAT_SECONDS)


def _require_free(path: Path) -> None:
    """Raise `LockedError` if a live process holds this lock file. One that a dead process left is cleared."""
    if _may_be_held(path):
        with _holding(path):
            pass


@contextmanager
def _holding(path: Path) -> Iterator[None]:
    """Hold a lock file for the length of the block, with a heartbeat. Raise `LockedError` if another process does."""
    holder = f"process {os.getpid()} on {socket.gethostname()}"
    with _take_lock_file(path) as file:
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
    return _may_be_held(store.lock)


def _may_be_held(path: Path) -> bool:
    """Return whether a live process may be holding this lock file, without waiting or writing."""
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
    """Return the lock file, open and with the kernel's lock if there is one. Raise `LockedError` if a run holds it.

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


def _refusal(file: BinaryIO) -> LockedError:
    """Return the error which says that another run holds the lock. It names that run if the lock file can be read."""
    try:
        holder = _read_lock_text(file).partition("\n")[0] or "just started"
    except PermissionError:
        holder = "the file system does not say which"
    return LockedError(holder)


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
