"""Garbage collection, and merging journals. The caller must hold its project's lock."""

import errno
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fourfold.errors import InputError
from fourfold.store import history, records, runs
from fourfold.store.history import PastRun
from fourfold.store.lock import StoreInUseError, sole_use
from fourfold.store.objects import DAMAGED_SUFFIX, Store
from fourfold.store.projects import Projects
from fourfold.store.records import Record
from fourfold.store.runs import Run

_MOST_JOURNALS = 100
"""A run that leaves more journals than this merges them into one."""


@dataclass(frozen=True)
class Garbage:
    """The files that `fourfold gc` would remove, and what it would keep."""

    forgotten_runs: int
    """The number of runs that this project forgets. One that another project claims stays in the store."""
    runs: list[Path]
    """The records of the forgotten runs that no other project claims."""
    objects: list[Path]
    temporary_files: list[Path]
    has_records: bool
    """Whether the journals hold the record of any step that is not kept."""
    kept_runs: int
    """The number of this project's runs that are kept."""
    kept_keys: set[str]
    """The keys of the steps whose records are kept."""
    projects: Projects
    """The store's projects, with only the kept runs as this project's."""

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to remove."""
        return not (self.forgotten_runs or self.objects or self.temporary_files or self.has_records)


def find_garbage(store: Store, results: Path, keep: int | None) -> Garbage:
    """Return the files of the store that no kept run needs.

    This project's latest `keep` runs are kept, or all its runs if `keep` is None. So are the run in the folder
    `results`, the latest run that lacks no entry, and every step computed since that run, which the next full run may
    need. Other projects lose nothing, and nor do runs that no project claims.
    """
    projects = history.projects_of(store)
    stored_runs = runs.load_in_order(store.run_files())
    _require_known_needs(projects, stored_runs)
    own_ids = set(projects.this.runs)
    kept_runs = _runs_to_keep([run for run in stored_runs if run.run in own_ids], keep, store, results)
    unfinished_records = _records_since_full_runs(projects, stored_runs)

    forgotten_files = []
    # A damaged run's record may yet be mended from a backup, so only --keep removes it.
    if keep is not None:
        kept_ids = {run.run for run in kept_runs}
        run_files = [*store.run_files(), *store.set_aside_run_files()]
        forgotten_files = [path for path in run_files if path.stem in own_ids and path.stem not in kept_ids]
        # The project's claim on an unfinished run is what keeps that run's steps from another project's `gc`.
        claimed_ids = kept_ids | {record.run for record in unfinished_records}
        projects = projects.with_runs([run_id for run_id in projects.this.runs if run_id in claimed_ids])
    removed_files = [path for path in forgotten_files if path.stem not in projects.others_run_ids]
    removed_ids = {path.stem for path in removed_files}

    remaining_runs = [run for run in stored_runs if run.run not in removed_ids]
    kept_keys, needed_objects = _needs_of(store, remaining_runs, unfinished_records)
    return Garbage(
        forgotten_runs=len(forgotten_files),
        runs=removed_files,
        objects=[path for path in store.object_files() if path.name not in needed_objects],
        temporary_files=list(store.tmp.iterdir()),
        has_records=any(record.key not in kept_keys for record in store.all_records()),
        kept_runs=len(kept_runs),
        kept_keys=kept_keys,
        projects=projects,
    )


def _require_known_needs(projects: Projects, intact_runs: Sequence[Run]) -> None:
    """Raise `InputError` if damage hides what another project needs. A backup may yet mend that damage."""
    if projects.damaged_records:
        raise InputError(
            f"{projects.damaged_records[0]} cannot be read, so a project's runs are not known, and nothing was "
            "removed. `fourfold run` in that project writes it again. If the damage remains, delete that file."
        )
    store = projects.store
    intact_ids = {run.run for run in intact_runs}
    for path in (*store.run_files(), *store.set_aside_run_files()):
        is_others_alone = path.stem in projects.others_run_ids and path.stem not in projects.this.runs
        if is_others_alone and path.stem not in intact_ids:
            raise InputError(
                f"{path} is another project's run and cannot be read, so nothing was removed. Restore it from a "
                "backup, or delete it."
            )


def _runs_to_keep(own_runs: list[Run], keep: int | None, store: Store, results: Path) -> list[Run]:
    """Return the latest `keep` of a project's runs, with the latest full one and the one in `results`, or else all."""
    if keep is None:
        return own_runs
    full_runs = [run for run in own_runs if not run.missing]
    wanted_runs = [*own_runs[-keep:], *full_runs[-1:], history.current_run(store, results)]
    return [run for run in own_runs if run in wanted_runs]


def _records_since_full_runs(projects: Projects, stored_runs: Sequence[Run]) -> list[Record]:
    """Return the records of the steps that any project has computed since its latest run that lacks no entry.

    A step that no project claims counts if it is later than every such run in the store.
    """
    end_by_full_run = {run.run: run.finished for run in stored_runs if not run.missing}
    # A run's steps count if they finished after this time, which is "" if all count. A copy and its original both
    # claim a run, and then the earlier of their times holds.
    since_by_run: dict[str, str] = {}
    for project in (projects.this, *projects.others):
        since = max((end_by_full_run.get(run_id, "") for run_id in project.runs), default="")
        for run_id in project.runs:
            since_by_run[run_id] = min(since, since_by_run.get(run_id, since))
    latest_end = max(end_by_full_run.values(), default="")
    all_records = projects.store.all_records()
    return [record for record in all_records if record.finished > since_by_run.get(record.run, latest_end)]


def _needs_of(store: Store, kept_runs: Sequence[Run], kept_records: Sequence[Record]) -> tuple[set[str], set[str]]:
    """Return the keys of the steps of these runs and records, and the digests of all the objects that they need."""
    keys = {record.key for record in kept_records}
    objects: set[str] = set()
    for run in kept_runs:
        objects |= run.direct_objects()
    # Many runs have the same list of steps, which is read only once.
    for run in {run.steps: run for run in kept_runs}.values():
        if not store.has(run.steps):
            raise InputError(
                f"The list of the steps of run {run.run} is missing or damaged, so nothing was removed. Run "
                "`fourfold run` and then `fourfold gc --keep 1`, in the project that made that run."
            )
        past = PastRun(store, run)
        keys.update(step.key for step in past.steps.values())
        objects |= past.needed_objects()
    for record in store.all_records():
        if record.key in keys:
            objects.update([record.code, *record.outputs.values()])
    return keys, objects


def remove(store: Store, garbage: Garbage) -> None:
    """Delete the garbage from the store, and drop the records of steps that are not kept. This needs `sole_use`.

    If the disk is too full to merge the journals, only those with no kept record go. The other records do no harm.
    """
    # Runs go before objects, so that an interruption breaks no run. Writing comes last, in case the disk is full.
    delete_paths([*garbage.runs, *garbage.objects, *garbage.temporary_files])
    for folder in store.objects.iterdir():
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    try:
        garbage.projects.save()
        _merge_journals(store, garbage.kept_keys)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        delete_paths([path for path in store.journals() if not _has_kept_record(path, garbage.kept_keys)])


def _has_kept_record(journal: Path, kept_keys: Collection[str]) -> bool:
    """Return whether a journal holds an intact record of any of the steps with these keys."""
    for line in records.whole_lines(journal):
        record = records.parse(line)
        if record is not None and record.key in kept_keys:
            return True
    return False


def tidy_journals(store: Store) -> None:
    """Merge the journals into one if they are many or have damaged lines. The damaged lines are dropped.

    Nothing is done while another project is running, since it may be writing to one of them.
    """
    if store.has_damaged_lines or len(store.journals()) > _MOST_JOURNALS:
        with suppress(StoreInUseError), sole_use(store):
            _merge_journals(store)


def set_aside_damaged_runs(store: Store) -> list[Path]:
    """Give each damaged record of this project's runs the suffix `.damaged`, and return the new paths.

    They are not deleted because, unlike a step's record, a run's cannot be computed again.
    """
    new_paths = []
    for path in history.projects_of(store).run_files():
        if runs.load(path) is None:
            new_paths.append(path.replace(path.with_suffix(DAMAGED_SUFFIX)))
    return new_paths


def _merge_journals(store: Store, kept_keys: Collection[str] | None = None) -> None:
    """Replace all the journals by one. It has the records of the steps with `kept_keys`, or by default all records.

    If the new journal cannot be written, it is deleted, the old ones stay, and the `OSError` is raised.
    """
    old_journals = store.journals()
    store.refresh()
    prefix = runs.new_id()
    try:
        with records.new_journal(store.steps, prefix) as journal:
            for record in store.all_records():
                if kept_keys is None or record.key in kept_keys:
                    journal.write(record.to_line())
    except OSError:
        delete_paths(list(store.steps.glob(f"{prefix}-*.jsonl")))
        raise
    for path in old_journals:
        path.unlink()


def delete_paths(paths: Iterable[Path]) -> None:
    """Delete these files and folders. A path that is already gone is no error."""
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
