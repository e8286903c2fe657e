"""On GPFS and BeeGFS the kernel's lock holds only within a node, which a lock that is always granted stands for."""

import errno
import fcntl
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
