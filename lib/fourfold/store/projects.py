"""The projects that use a store, and which of its runs belong to each.

Several projects share a store when their `store` is a link to one folder. Each has a record in the store that lists its
runs, so that no other project's `gc` removes them. A copy of that record lies in the project's own folder, so a project
that is moved or copied brings its history along.
"""

import json
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from fourfold import paths
from fourfold.store import digests, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import Store
from fourfold.store.runs import Run


@dataclass(frozen=True)
class ProjectRecord:
    """One project's claim on a store. Its fields' names are the keys of the stored JSON."""

    id: str
    folder: str
    """The absolute path of the folder in which the project last used the store."""
    folder_from_store: str
    """The path of that folder from the store's, which stays the same if the two move together."""
    inode: int
    """The folder's inode number, which a renamed folder keeps and a copy does not."""
    runs: list[str]
    """The ids of the runs that the project has begun or inherited, oldest first. Some may never have finished."""


@dataclass(frozen=True)
class Projects:
    """The projects of a store, as the project that opened it sees them."""

    store: Store
    this: ProjectRecord
    """The project that opened the store. Its record need not have been saved yet."""
    others: list[ProjectRecord]
    damaged_records: list[Path]
    """The records of other projects that cannot be read."""

    @classmethod
    def of(cls, store: Store, published_run: str | None) -> "Projects":
        """Read the store's projects, and write nothing. `published_run` is the id of the run in `results/`, if any.

        That run is always this project's. If the store is no link, so is every run that no project claims, such as an
        earlier release's.
        """
        records_by_path = {path: _load(path) for path in sorted(store.projects.glob("[!.]*.json"))}
        records = [record for record in records_by_path.values() if record is not None]
        this = _identify(store, records, published_run)
        damaged = [path for path, record in records_by_path.items() if record is None and path.stem != this.id]
        projects = cls(store, this, [record for record in records if record.id != this.id], damaged)
        adopted_ids = [] if store.is_linked else sorted(projects.unclaimed_run_ids)
        if published_run:
            adopted_ids.append(published_run)
        return projects.with_runs([*this.runs, *adopted_ids])

    def with_runs(self, run_ids: Sequence[str]) -> "Projects":
        """Return the same projects, but with these as this project's runs."""
        return replace(self, this=replace(self.this, runs=list(dict.fromkeys(run_ids))))

    def save(self) -> None:
        """Write this project's record to the store and to the project's folder. The caller must hold its lock."""
        content = digests.canonical_json(vars(self.this)) + b"\n"
        # The folder's copy comes first. A record in the store that no folder knows of would keep its runs for ever.
        with suppress(PermissionError):  # The project is then known by the run in its results.
            write_atomically(self.store.project_folder / paths.PROJECT_RECORD, content)
        write_atomically(self.store.projects / f"{self.this.id}.json", content, scratch=self.store.tmp)

    @cached_property
    def others_run_ids(self) -> set[str]:
        """The ids of the runs that any other project claims."""
        return {run_id for project in self.others for run_id in project.runs}

    @cached_property
    def unclaimed_run_ids(self) -> set[str]:
        """The ids of the store's runs, damaged or not, that no project claims. Earlier releases recorded no project."""
        stored_ids = {path.stem for path in (*self.store.run_files(), *self.store.set_aside_run_files())}
        return stored_ids - self.others_run_ids - set(self.this.runs)

    def run_files(self) -> list[Path]:
        """Return the paths of the records of the runs that this project sees: its own, and the unclaimed ones."""
        visible_ids = {*self.this.runs, *self.unclaimed_run_ids}
        return [path for path in self.store.run_files() if path.stem in visible_ids]

    def finished_runs(self) -> list[Run]:
        """Return the runs that this project sees, oldest first, without any whose record is damaged."""
        return runs.load_in_order(self.run_files())


def _identify(store: Store, records: Sequence[ProjectRecord], published_run: str | None) -> ProjectRecord:
    """Return the record of the project that opened the store, given all the records in the store.

    A renamed project keeps its id. A copy gets a new id, and the runs that the original had when it was copied. A move
    to another disk counts as a copy, since nothing shows that the original is gone.
    """
    folder = store.project_folder.resolve()
    here = ProjectRecord(secrets.token_hex(8), str(folder), store.path_to_project, folder.stat().st_ino, [])
    remembered = _load(folder / paths.PROJECT_RECORD) or _recognize(store, here, records, published_run)
    if remembered is None:
        return here
    stored = next((record for record in records if record.id == remembered.id), remembered)
    is_renamed = stored.inode == here.inode and _has_left_its_folder(stored)
    if _has_same_place(stored, here) or is_renamed:
        return replace(here, id=stored.id, runs=stored.runs)
    return replace(here, runs=remembered.runs)


def _has_same_place(first: ProjectRecord, second: ProjectRecord) -> bool:
    """Return whether two records name one folder. The store may have moved between them, with that folder or alone."""
    return first.folder == second.folder or first.folder_from_store == second.folder_from_store


def _recognize(
    store: Store, here: ProjectRecord, records: Sequence[ProjectRecord], published_run: str | None
) -> ProjectRecord | None:
    """Return the record that the folder `here` should have held, as after `cp project/*`, which skips hidden files.

    That is a record of this very folder, or else one that has the run in `results/`. Return None if there is neither.
    """
    for record in records:
        # A new project may have taken the path of one that has moved, but it would not bring the store along.
        is_same_project = record.inode == here.inode or published_run in record.runs or not store.is_linked
        if _has_same_place(record, here) and is_same_project:
            return record
    for record in records:
        if published_run in record.runs:
            return replace(record, runs=record.runs[: record.runs.index(published_run) + 1])
    return None


def _has_left_its_folder(project: ProjectRecord) -> bool:
    """Return whether a project is certainly no longer in its recorded folder, which is gone or holds another project.

    Nothing is certain of a folder whose parent cannot be seen, since it may be on a disk that this machine lacks.
    """
    folder = Path(project.folder)
    try:
        if not folder.exists():
            return folder.parent.is_dir()
    except OSError:
        return False
    occupant = _load(folder / paths.PROJECT_RECORD)
    return occupant is not None and occupant.id != project.id


def _load(path: Path) -> ProjectRecord | None:
    """Read a project's record, or return None if it is absent, unreadable or damaged."""
    try:
        record = ProjectRecord(**json.loads(path.read_bytes()))
        texts = [record.id, record.folder, record.folder_from_store, *record.runs]
    except (OSError, ValueError, TypeError):
        return None
    # The id names a file in the store.
    return record if all(isinstance(text, str) for text in texts) and record.id.isalnum() else None
