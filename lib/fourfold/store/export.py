"""`fourfold export`: writing one run as an RO-Crate that is also a project folder, whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from fourfold.errors import InputError
from fourfold.store import crate_readme, digests, publish, records, runs, software, wheel
from fourfold.store.atomic import write_atomically
from fourfold.store.crate import README, REQUIREMENTS, RESULTS, SNAKEFILE, STORE, WORKFLOW, Crate, InputFile
from fourfold.store.crate_metadata import write_metadata
from fourfold.store.history import PastRun
from fourfold.store.objects import Store

_FIRST_FORMAT = 1


def export(past: PastRun, path: Path, *, with_data: bool) -> None:
    """Write the run to a new folder, or to a zip file if `path` ends in .zip. Include the raw files if `with_data`.

    Nothing appears at `path` unless all succeeds. Raise `InputError` if `path` exists, if its folder does not, or if a
    raw file that is to be included has changed or gone.
    """
    _require_absent(path)
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or export elsewhere.")
    with tempfile.TemporaryDirectory(prefix=".export-", suffix=".partial", dir=path.parent) as scratch:
        # The scratch folder is private. What is made inside it gets its mode from the umask.
        draft = Path(scratch, "crate")
        _write_crate(Crate(past, with_data), draft)
        if path.suffix.lower() == ".zip":
            draft = Path(shutil.make_archive(str(draft), "zip", draft))
        _require_absent(path)
        draft.rename(path)


def _require_absent(path: Path) -> None:
    """Raise `InputError` if anything stands at the path, even a broken link."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists. Remove it, or export to another path.")


def _write_crate(crate: Crate, folder: Path) -> None:
    """Write all the crate's files into the folder."""
    past = crate.past
    if crate.with_data:
        # The rules' inputs come first, so that they are no newer than the files that were made from them.
        for file in crate.rule_inputs:
            _copy_raw_file(past, file, folder, [Path(file.name), file.place])
        for file in crate.raw_files:
            _copy_raw_file(past, file, folder, past.possible_paths(file.name))
    store = _copy_run_to_new_store(past, folder / STORE)
    publish.publish(store, past.run, folder / RESULTS)
    write_atomically(folder / crate.config, store.open(past.run.config["sha256"]))
    for file in crate.sources:
        write_atomically(folder / file.place, store.open(file.digest))
    _write_software(crate, folder)
    for file in crate.rule_sources:
        write_atomically(folder / file.place, store.open(file.digest))
    write_atomically(folder / REQUIREMENTS, crate_readme.requirements(crate).encode())
    write_atomically(folder / README, crate_readme.readme(crate).encode())
    write_metadata(crate, folder)


def _write_software(crate: Crate, folder: Path) -> None:
    """Write the workflow that made the run, and its Fourfold as a wheel.

    A run that kept no code gets the installed Fourfold's workflow, and no wheel.
    """
    run = crate.past.run
    if crate.environment is None:
        code_files = software.installed_files()
    else:
        code_files = software.read_code(crate.past.store, run.software)
        write_atomically(folder / crate.wheel, wheel.build(code_files, run.release, crate.environment))
    for name, content in code_files.items():
        # A store may come from somebody else, so no name in it may lead out of the folder.
        if Path(name).is_relative_to(software.ASSETS) and ".." not in Path(name).parts:
            place = Path(name).relative_to(software.ASSETS)
            if place == SNAKEFILE or place.is_relative_to(WORKFLOW):
                write_atomically(folder / place, content)


def _copy_raw_file(past: PastRun, file: InputFile, folder: Path, candidates: Iterable[Path]) -> None:
    """Copy a raw file into the crate's folder, and raise `InputError` if none of the paths has the run's version."""
    for source in candidates:
        if source.is_file():
            write_atomically(folder / file.place, source)
            # The copy is checked, since the source could change while it is read.
            if digests.matches(folder / file.place, file.digest):
                return
    raise InputError(
        f"The raw file {file.name} has changed or gone since run {past.run.run} read it (SHA-256 {file.digest}). "
        "Put that version back, or export without --with-data."
    )


def _copy_run_to_new_store(past: PastRun, root: Path) -> Store:
    """Make a store in the folder `root` that holds this run and nothing else, and return it."""
    store = Store(root)
    store.create()
    if not past.run.software:
        store.set_format(_FIRST_FORMAT)  # The release that made the run must be able to open it.
    records_by_key = {step.key: past.record(step) for step in past.steps.values()}
    inline_digests: set[str] = set()
    with records.new_journal(store.steps, past.run.run) as journal:
        for record in records_by_key.values():
            journal.write(record.to_line())
            inline_digests.update(record.outputs[name] for name in record.inline)
    for digest in past.needed_objects() - inline_digests:
        store.put(past.store.open(digest))
    runs.save(store, past.run)
    return store
