import hashlib
import os

import pytest

from fourfold.errors import InputError
from fourfold.store import records
from fourfold.store.objects import DamageError, Store

# FIPS 180-2, appendix B.1
ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


@pytest.fixture
def store(tmp_path):
    """An empty store."""
    store = Store(tmp_path / "store")
    store.create()
    return store


def record(key, text):
    """Return a constructed record whose one output is this text, inline."""
    outputs = {"sums": hashlib.sha256(text.encode()).hexdigest()}
    return records.Record(
        key, "simulate", "simulate", {}, {}, "", outputs, {"sums": text}, "run", "", "host", "2020", 0.0
    )


def test_an_object_is_named_by_its_sha256(store, tmp_path):
    (tmp_path / "file").write_bytes(b"abc")
    assert store.put(b"abc") == store.put(tmp_path / "file") == ABC
    assert Store(store.root).get(ABC) == b"abc"
    assert not list(store.tmp.iterdir())


def test_a_damaged_object_is_never_handed_out_and_can_be_put_back(store):
    path = store.path(store.put(b"abc"))
    path.unlink()
    path.write_bytes(b"abd")
    later = Store(store.root)
    with pytest.raises(DamageError):
        later.get(ABC)
    later.put(b"abc")
    assert later.get(ABC) == b"abc"


def test_the_store_is_no_more_readable_than_the_umask_allows(tmp_path):
    before = os.umask(0o077)
    try:
        store = Store(tmp_path / "store")
        store.create()
        store.put(b"abc")
    finally:
        os.umask(before)
    assert not any(path.stat().st_mode & 0o077 for path in [store.root, *store.root.rglob("*")])


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines(store):
    first, second = record("a", "1").to_line(), record("b", "2").to_line()
    for cut in range(len(second) + 1):
        (store.steps / "job.jsonl").write_bytes(first + second[:cut])
        later = Store(store.root)
        assert later.get(later.finished("a").outputs["sums"]) == b"1"
        assert (later.finished("b") is not None) == (cut == len(second))


def test_a_record_with_any_byte_changed_is_passed_over():
    line = record("a", "1").to_line()
    for position in range(len(line) - 1):
        damaged = bytearray(line)
        damaged[position] ^= 1
        assert records.parse(bytes(damaged)) is None


def test_somebody_elses_folder_is_refused(tmp_path):
    (tmp_path / "groceries.txt").touch()
    with pytest.raises(InputError, match="not a Fourfold store"):
        Store(tmp_path)
