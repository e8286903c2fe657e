"""Copying a run's results from the store to the results folder, without losing any file of the user's that is there.

The folder's manifest, `run.json`, is removed before any other file changes and is written last. So a folder that has a
manifest holds that whole run. Files are named here by their paths relative to the results folder.
"""

import json
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from fourfold.errors import InputError
from fourfold.store import digests, runs
from fourfold.store.atomic import partial_files, write_atomically, write_partial
from fourfold.store.objects import Store
from fourfold.store.projects import Projects

MANIFEST = "run.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the results folder's `run.json` without its steps, or {} if it is absent, damaged or another program's."""
    try:
        return _parse_manifest((folder / MANIFEST).read_bytes())
    except OSError:
        return {}


@lru_cache(maxsize=1)  # A large study's manifest takes a second to parse.
def _parse_manifest(content: bytes) -> dict[str, Any]:
    """Return the values in a `run.json` with `steps` set to None, or {} if Fourfold cannot have written it."""
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        manifest: dict[str, Any] = {**json.loads(content), "steps": None}
        names_its_run = isinstance(manifest["run"], str) and isinstance(manifest["config"]["path"], str)
        outputs_are_valid = all(
            isinstance(digest, str) and _stays_inside(name) for name, digest in manifest["outputs"].items()
        )
        if manifest["format"] >= 1 and names_its_run and outputs_are_valid:
            return manifest
    return {}


def _stays_inside(name: str) -> bool:
    """Return whether a path from a manifest stays inside the results folder."""
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts


def published_run(folder: Path) -> str | None:
    """Return the id of the run that the results folder holds according to its manifest, or None."""
    return read_manifest(folder).get("run")


def published_digests(folder: Path) -> dict[str, str]:
    """Return the digest, by name, of each file that the results folder should hold according to its manifest."""
    return dict(read_manifest(folder).get("outputs", {}))


def altered_files(folder: Path) -> list[str]:
    """Return the names of the published files that have been edited or removed by hand."""
    return [name for name, digest in published_digests(folder).items() if not digests.matches(folder / name, digest)]


def check(store: Store, folder: Path, names: Collection[str]) -> None:
    """Raise `InputError` if files with these names cannot be written to the folder, or would replace the user's own.

    A published file that the user has edited is no obstacle, since `save_edited_files` keeps a copy of it.

    An early version of Fourfold replaced the whole folder at once. If it was killed midway, that is repaired first.
    """
    _recover_swapped_folder(folder)
    _require_writable(folder, names)
    published = published_digests(folder)
    unedited = _unedited_files(store, folder, published)
    replaceable = set(published)
    if unedited:
        # Beside files that a run wrote, an unreadable run.json is that run's, damaged.
        replaceable.add(MANIFEST)
    for name in _edited_or_foreign_paths(folder, names, unedited):
        if name not in replaceable or not (folder / name).is_file():
            raise InputError(
                f"{folder / name} was not written by Fourfold, and a run would replace it. "
                "Move it away, or run in another folder."
            )


def _recover_swapped_folder(folder: Path) -> None:
    """Give the results folder its name back, if the first release was killed while swapping it for a new folder."""
    real_folder = folder.resolve()
    swapped_folder = real_folder.with_name(f".{real_folder.name}.old")
    if swapped_folder.is_dir() and not folder.exists():
        swapped_folder.rename(real_folder)


def _require_writable(folder: Path, names: Collection[str]) -> None:
    """Raise `InputError` unless the manifest and files with these names can be made in the results folder."""
    parents = {(folder / name).parent.resolve() for name in (MANIFEST, *names)}
    for parent in parents:
        nearest = next(path for path in (parent, *parent.parents) if os.path.lexists(path))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise InputError(f"The results cannot be written, since {nearest} is not a folder that you may write to.")


def _unedited_files(store: Store, folder: Path, published: Mapping[str, str]) -> list[str]:
    """Return the names of the results folder's files that are exactly as a run of this project wrote them.

    `published` has the digests from the folder's manifest, whose run the store may no longer hold.
    """
    written_digests = {name: {digest} for name, digest in published.items()}
    for run in Projects.of(store, published_run(folder)).finished_runs():
        for name, digest in run.outputs.items():
            written_digests.setdefault(name, set()).add(digest)
    unedited = []
    for name, known_digests in written_digests.items():
        path = folder / name
        if path.is_file() and digests.of_file(path) in known_digests:
            unedited.append(name)
    return unedited


def _edited_or_foreign_paths(folder: Path, names: Collection[str], unedited: Collection[str]) -> list[str]:
    """Return those of `names` and `run.json` under which the results folder holds something that no run wrote.

    `unedited` names the files that are as a run wrote them.
    """
    candidates = {*names, MANIFEST}.difference(unedited)
    if read_manifest(folder):
        candidates.discard(MANIFEST)
    return sorted(name for name in candidates if os.path.lexists(folder / name))


def save_edited_files(store: Store, folder: Path, names: Collection[str], published: Mapping[str, str]) -> list[str]:
    """Copy to the store's `edited/` each file that is about to be replaced and is not as a run wrote it.

    `names` are the files about to be written, and `published` has the digests that the folder was last published with.
    Return a sentence for the user about each new copy.
    """
    messages = []
    unedited = _unedited_files(store, folder, published)
    for name in _edited_or_foreign_paths(folder, names, unedited):
        path = folder / name
        if not path.is_file():
            continue
        copy = store.root / "edited" / digests.of_file(path)[:12] / name
        if not copy.exists():
            write_atomically(copy, path)
            messages.append(f"Your version of {path} is kept as {copy}")
    return messages


def publish(store: Store, run: runs.Run, folder: Path, published: Mapping[str, str] | None = None) -> list[str]:
    """Make `folder` hold the run's results, and return a sentence for each file of the user's that was kept aside.

    `published` has the digests that the folder was last published with. Give it if `run.json` is already removed.

    The user's version of a file that is replaced is first copied to the store's `edited/`. Files of earlier runs that
    this run lacks are deleted, unless they have been edited.
    """
    folder.resolve().mkdir(parents=True, exist_ok=True)
    if published is None:
        published = published_digests(folder)
    # An edited file of an entry that the run lacks would pass for a fresh one, so it is saved and removed too.
    withdrawn = [name for name in published if run.missing and name not in run.outputs and (folder / name).is_file()]
    messages = save_edited_files(store, folder, [*run.outputs, *withdrawn], published)
    changed = [name for name, digest in run.outputs.items() if not digests.matches(folder / name, digest)]
    obsolete = [name for name in _unedited_files(store, folder, published) if name not in run.outputs] + withdrawn

    for parent in {(folder / name).parent for name in (MANIFEST, *run.outputs, *published)}:
        for leftover in partial_files(parent):
            leftover.unlink()
    _replace_files(store, run, folder, changed, obsolete)

    subfolders = {(folder / name).parent for name in (*obsolete, *published)} - {folder}
    for subfolder in subfolders:
        with suppress(OSError):  # The subfolder still holds something.
            subfolder.rmdir()
    return messages


def _replace_files(store: Store, run: runs.Run, folder: Path, changed: Sequence[str], obsolete: Sequence[str]) -> None:
    """Write the run's `changed` files and its manifest to the results folder, and remove the `obsolete` files."""
    partials: dict[str, Path] = {}
    try:
        # All the writing comes first, so that a full disk leaves the folder as it was.
        for name in changed:
            partials[name] = write_partial((folder / name).parent, store.open(run.outputs[name]))
        partials[MANIFEST] = write_partial(folder, runs.results_manifest(store, run))
        if changed or obsolete:
            for name in (MANIFEST, *changed, *obsolete):
                (folder / name).unlink(missing_ok=True)
        for name, partial in partials.items():
            partial.replace(folder / name)
    finally:
        for partial in partials.values():
            partial.unlink(missing_ok=True)
