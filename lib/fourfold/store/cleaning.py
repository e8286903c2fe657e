"""Garbage collection, and merging journals. The caller must hold the store's lock."""

import errno
import shutil
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from fourfold.store import history, records, runs
from fourfold.store.history import PastRun
from fourfold.store.objects import Store

_MOST_JOURNALS = 100
"""A run that leaves more journals than this merges them into one."""
_DAMAGED_SUFFIX = ".damaged"


@dataclass(frozen=True)
class Garbage:
    """The files that `fourfold gc` would remove, and what it would keep."""

    runs: list[Path]
    """The records of the runs to forget."""
    objects: list[Path]
    temporary_files: list[Path]
    has_records: bool
    """Whether the journals hold the record of any step that is not kept."""
    kept_runs: int
    """The number of runs that are kept."""
    kept_keys: set[str]
    """The keys of the steps whose records are kept."""

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to remove."""
        return not (self.runs or self.objects or self.temporary_files or self.has_records)


def find_garbage(store: Store, results: Path, keep: int | None) -> Garbage:
    """Return the files of the store that no kept run needs.

    The latest `keep` runs are kept, or all runs if `keep` is None. So are the run in the folder `results`, the
    latest run that lacks no entry, and every step computed since that run, which the next full run may need.
    """
    finished_runs = history.all_runs(store)
    current_run = history.current_run(store, results)
    full_runs = [run for run in finished_runs if not run.missing]
    kept_runs = finished_runs
    if keep is not None:
        wanted_runs = [*finished_runs[-keep:], *full_runs[-1:], current_run]
        kept_runs = [run for run in finished_runs if run in wanted_runs]

    kept_keys: set[str] = set()
    needed_objects: set[str] = set()
    # Runs with the same steps, config and plug-in files need the same objects, so only one of them is read.
    distinct_runs = {(run.steps, run.config["sha256"], *run.sources.values()): run for run in kept_runs}
    for run in distinct_runs.values():
        past = PastRun(store, run)
        kept_keys.update(step.key for step in past.steps.values())
        needed_objects |= past.needed_objects()
    for record in store.all_records():
        is_of_unfinished_run = not full_runs or record.finished > full_runs[-1].finished
        if is_of_unfinished_run:
            kept_keys.add(record.key)
    for record in store.all_records():
        if record.key in kept_keys:
            needed_objects.update([record.code, *record.outputs.values()])

    forgotten_runs = []
    # A damaged run's record may yet be mended from a backup, so only --keep removes it.
    if keep is not None:
        kept_ids = {run.run for run in kept_runs}
        run_files = [*store.run_files(), *store.runs.glob(f"[!.]*{_DAMAGED_SUFFIX}")]
        forgotten_runs = [path for path in run_files if path.stem not in kept_ids]
    unneeded_objects = [path for path in store.object_files() if path.name not in needed_objects]
    return Garbage(
        runs=forgotten_runs,
        objects=unneeded_objects,
        temporary_files=list(store.tmp.iterdir()),
        has_records=any(record.key not in kept_keys for record in store.all_records()),
        kept_runs=len(kept_runs),
        kept_keys=kept_keys,
    )


def remove(store: Store, garbage: Garbage) -> None:
    """Delete the garbage from the store, and drop the records of steps that are not kept.

    If the disk is too full to merge the journals, only those with no kept record go. The other records do no harm.
    """
    # Runs go before objects, so that an interruption breaks no run. Writing comes last, in case the disk is full.
    delete_paths([*garbage.runs, *garbage.objects, *garbage.temporary_files])
    for folder in store.objects.iterdir():
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    try:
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
    """Merge the journals into one if they are many or have damaged lines. The damaged lines are dropped."""
    if store.has_damaged_lines or len(store.journals()) > _MOST_JOURNALS:
        _merge_journals(store)


def set_aside_damaged_runs(store: Store) -> list[Path]:
    """Give each damaged record of a run the suffix `.damaged`, and return the new paths.

    They are not deleted because, unlike a step's record, a run's cannot be computed again.
    """
    new_paths = []
    for path in store.run_files():
        if runs.load(path) is None:
            new_paths.append(path.replace(path.with_suffix(_DAMAGED_SUFFIX)))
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
