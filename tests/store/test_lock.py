"""The project's lock on shared file systems, for which changes to `flock` stand in.

On GPFS and BeeGFS the kernel's lock holds only within a node, which a lock that is always granted stands for.
"""

import errno
import fcntl
import io
import socket

import pytest

from fourfold.errors import InputError
from fourfold.store import lock
from fourfold.store.objects import Store


def no_locks(*_):
    """Fail as `flock` does on a file system that has no locks."""
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize("flock", [lambda *_: None, no_locks])
def test_a_run_on_another_node_is_refused_until_the_first_ends(tmp_path, monkeypatch, flock):
    store, first = Store(tmp_path / "store"), socket.gethostname()
    monkeypatch.setattr(fcntl, "flock", flock)
    with lock.locked(store):
        monkeypatch.setattr(socket, "gethostname", lambda: "second")
        assert lock.is_locked(store)
        with pytest.raises(InputError, match=f"Another run .* on {first}"), lock.locked(store):
            pass
    assert not lock.is_locked(store)


def test_the_lock_of_a_dead_node_is_taken_over(tmp_path, monkeypatch):
    store = Store(tmp_path / "store")
    store.create()
    (store.root / "lock").write_text("process 1 on dead\nbeat 7\n")
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    with lock.locked(store):
        assert f"on {socket.gethostname()}\n" in (store.root / "lock").read_text()


@pytest.fixture
def store_on_smb(tmp_path, monkeypatch):
    """A store where locks are mandatory, as flock(2) says of SMB: any other descriptor of a locked file gets EACCES."""
    store = Store(tmp_path / "store")
    store.create()
    holders = []
    usual_open = io.open

    def require_access(file):
        if any(holder is not file and not holder.closed for holder in holders):
            raise PermissionError(errno.EACCES, "Permission denied")

    class LockFile(io.FileIO):
        def read(self, *size):
            require_access(self)
            return super().read(*size)

    def flock(file, _operation):
        require_access(file)
        holders.append(file)

    def open_on_share(file, mode="r", *arguments, **options):
        if not isinstance(file, int) and file != store.root / "lock":
            return usual_open(file, mode, *arguments, **options)
        opened = LockFile(file, mode)
        return opened if "b" in mode else io.TextIOWrapper(opened, encoding="utf-8")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(io, "open", open_on_share)
    return store


def test_on_an_smb_share_a_dead_nodes_lock_is_taken_over_and_a_second_run_is_refused(store_on_smb, monkeypatch):
    (store_on_smb.root / "lock").write_text("process 1 on dead\nbeat 7\n")
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.01)
    with lock.locked(store_on_smb):
        with pytest.raises(PermissionError):
            (store_on_smb.root / "lock").read_text()
        assert lock.is_locked(store_on_smb)
        with pytest.raises(InputError, match="Another run"), lock.locked(store_on_smb):
            pass
    assert not lock.is_locked(store_on_smb)
