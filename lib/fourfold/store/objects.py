"""The store's folder: immutable objects named by their SHA-256, and the records of the steps that made them."""

import json
import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from fourfold.errors import InputError
from fourfold.store import digests, records
from fourfold.store.atomic import write_atomically
from fourfold.store.records import Record

FORMAT = 2
"""The number of the store's format. A store with a higher number is refused.

Format 2 adds the records of projects, and each run's software. All that format 1 holds is valid in it as it stands.
"""
DAMAGED_SUFFIX = ".damaged"
"""The suffix of a run's record that failed its check, and has been set aside."""
_OBJECT_PATTERN = "[!.]*/" + "[0-9a-f]" * 64
"""The glob that matches the objects' files, within `objects/`."""


class DamageError(InputError):
    """An object is missing from the store, or its content does not have the digest that names it."""


class Store:
    """A store's folder, with the step records that have been read from it. Opening a store writes nothing.

    Files that other programs leave in its folders, such as macOS's `.DS_Store` and `._NAME`, are no part of the store.
    """

    def __init__(self, root: Path) -> None:
        """Open the store in the folder `root`, which need not exist yet.

        Raise `InputError` if the folder holds something else, or a store of a newer format.
        """
        self.root = root
        self.objects = root / "objects"
        self.steps = root / "steps"
        """The folder of the journals, which hold the steps' records."""
        self.runs = root / "runs"
        self.projects = root / "projects"
        self.project_folder = root.parent
        """The folder of the project that opened the store."""
        self.path_to_project = os.path.relpath(root.parent.resolve(), root.resolve())
        """The path of that folder from the store's real folder."""
        self.is_linked = root.is_symlink() or os.path.ismount(root)
        """Whether the store lies outside that project, where other projects may use it too."""
        self.linked_projects = root / "linked"
        """The folder in which each project that links to the store has a subfolder, for its lock and its `tmp`."""
        working_folder = root
        if self.is_linked:
            working_folder = self.linked_projects / digests.of_bytes(os.fsencode(self.path_to_project))[:16]
        self.lock = working_folder / "lock"
        self.tmp = working_folder / "tmp"
        self.format = self._read_format()
        self._records_by_key: dict[str, list[Record]] = {}
        self._inline_text_by_digest: dict[str, str] = {}
        self._bytes_read_by_journal: dict[str, int] = {}
        self._intact_digests: set[str] = set()
        self._has_read_journals = False
        self.has_damaged_lines = False
        """Whether any line that has been read from a journal failed its checksum."""

    def _read_format(self) -> int:
        """Return the store's format, or `FORMAT` if it is new. Raise `InputError` unless this release can read it."""
        marker = self.root / "format.json"
        if self.root.is_symlink() and not self.root.exists():
            raise InputError(f"{self.root} is a link to {self.root.readlink()}, which is not there. Make or mount it.")
        if not marker.exists():
            if self.root.exists() and (not self.root.is_dir() or any(self.root.glob("[!.]*"))):
                raise InputError(
                    f"{self.root} is not a Fourfold store: it has no format.json. Move it away, or run elsewhere."
                )
            return FORMAT
        try:
            stored_format = int(json.loads(marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker} is damaged. Restore it from a backup, or move the store away.") from None
        if stored_format > FORMAT:
            raise InputError(
                f"{self.root} has format {stored_format}, newer than this Fourfold's format {FORMAT}. "
                "Upgrade Fourfold. The store was left untouched."
            )
        return stored_format

    def create(self) -> None:
        """Make the store's `format.json` and folders, where they are missing."""
        if not (self.root / "format.json").exists():
            self.set_format(FORMAT)
        for folder in (self.objects, self.steps, self.runs, self.tmp):
            folder.mkdir(parents=True, exist_ok=True)

    def set_format(self, number: int) -> None:
        """Write the number of the store's format, which makes the releases of earlier formats refuse the store."""
        write_atomically(self.root / "format.json", digests.canonical_json({"format": number}) + b"\n")
        self.format = number

    def path(self, digest: str) -> Path:
        """Return the path at which the object with this digest is kept, whether or not it is there."""
        return self.objects / digest[:2] / digest

    def put(self, content: bytes | Path) -> str:
        """Store bytes or a copy of a file, and return the digest. A damaged object of that name is replaced."""
        digest = digests.of_file(content) if isinstance(content, Path) else digests.of_bytes(content)
        if not self.has_file(digest):
            write_atomically(self.path(digest), content, scratch=self.tmp, read_only=True)
        return digest

    def open(self, digest: str) -> bytes | Path:
        """Return the path of an object, having checked its digest, or its bytes if it is inline in a step's record.

        Raise `DamageError` if the object is missing or damaged.
        """
        if digest not in self._inline_text_by_digest and self.has_file(digest):
            return self.path(digest)
        self._read_journals_once()
        if digest in self._inline_text_by_digest:
            return self._inline_text_by_digest[digest].encode()
        raise DamageError(f"The store's object {digest} is missing or damaged. `fourfold run` computes it again.")

    def get(self, digest: str) -> bytes:
        """Return an object's bytes. Raise `DamageError` if the object is missing or damaged."""
        content = self.open(digest)
        return content.read_bytes() if isinstance(content, Path) else content

    def has(self, digest: str) -> bool:
        """Return whether the store holds the object intact, as a file or inline in a step's record."""
        self._read_journals_once()
        return digest in self._inline_text_by_digest or self.has_file(digest)

    def has_file(self, digest: str) -> bool:
        """Return whether the store holds the object intact as a file. A file that passes is not read again."""
        if digest not in self._intact_digests and digests.matches(self.path(digest), digest):
            self._intact_digests.add(digest)
        return digest in self._intact_digests

    def object_files(self) -> list[Path]:
        """Return the paths of all the objects' files, sorted."""
        return sorted(path for path in self.objects.glob(_OBJECT_PATTERN) if path.is_file())

    def journals(self) -> list[Path]:
        """Return the paths of all the journals, sorted."""
        return sorted(path for path in self.steps.glob("[!.]*.jsonl") if path.is_file())

    def run_files(self) -> list[Path]:
        """Return the paths of the records of all finished runs, sorted."""
        return sorted(self.runs.glob("[!.]*.json"))

    def set_aside_run_files(self) -> list[Path]:
        """Return the paths of the runs' records that were found damaged and set aside, sorted."""
        return sorted(self.runs.glob(f"[!.]*{DAMAGED_SUFFIX}"))

    def has_been_cleaned(self) -> bool:
        """Return whether a journal that this store has read is gone, as all are after `gc` and after a merge."""
        return not all((self.steps / name).exists() for name in self._bytes_read_by_journal)

    def refresh(self) -> None:
        """Read the records that have been added to the journals since this store last read them.

        A damaged line is skipped and sets `has_damaged_lines`, so its step counts as not computed.
        """
        self._has_read_journals = True
        for path in self.journals():
            try:
                self._read_new_lines(path)
            except FileNotFoundError:  # The journal has been merged into a new one since it was listed.
                self.refresh()
                return

    def _read_new_lines(self, journal: Path) -> None:
        """Take in the records on the lines of a journal that have not been read yet."""
        offset = self._bytes_read_by_journal.setdefault(journal.name, 0)
        for line in records.whole_lines(journal, offset):
            self._bytes_read_by_journal[journal.name] += len(line)
            record = records.parse(line)
            if record is None:
                self.has_damaged_lines = True
                continue
            known_records = self._records_by_key.setdefault(record.key, [])
            if record not in known_records:
                known_records.append(record)
                for name, text in record.inline.items():
                    self._inline_text_by_digest[record.outputs[name]] = text

    def _read_journals_once(self) -> None:
        """Read the journals, unless they have been read before."""
        if not self._has_read_journals:
            self.refresh()

    def records_of(self, key: str) -> list[Record]:
        """Return a record for each time that the step with this key was computed, earliest first."""
        self._read_journals_once()
        return sorted(self._records_by_key.get(key, ()), key=lambda record: record.finished)

    def all_records(self) -> Iterator[Record]:
        """Return an iterator over the records of all steps."""
        self._read_journals_once()
        return chain.from_iterable(self._records_by_key.values())

    def finished(self, key: str) -> Record | None:
        """Return the latest record of the step with this key whose outputs are all intact, or None.

        Taking the latest means that a step which is forced to run again replaces its old result.
        """
        for record in reversed(self.records_of(key)):
            if all(map(self.has, record.outputs.values())):
                return record
        return None
