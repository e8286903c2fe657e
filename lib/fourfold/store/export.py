"""`fourfold export`: writing one run as an RO-Crate that is also a project folder, whole or not at all."""

import json
import os
import shlex
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from fourfold import paths
from fourfold.errors import InputError
from fourfold.store import code, digests, publish, records, runs
from fourfold.store.atomic import write_atomically
from fourfold.store.crate import README, REQUIREMENTS, RESULTS, STORE, WORKFLOW, Crate, InputFile
from fourfold.store.crate_metadata import write_metadata
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.runs import Run
from fourfold.wording import printable

_INSTRUCTIONS = """\
# Fourfold run {run}

This folder is a Fourfold project with one finished run, and a Provenance Run RO-Crate. Start with
`results/report.html`. No licence is given: ask whoever sent it what you may do with it.

## Install

The run used {fourfold}, on Python {python}. Install that, then the run's package versions:

    pip install -r requirements.txt

Other versions, or another kind of processor, can change the last digits.

## Verify

    fourfold verify --recompute

This checks every digest, does the steps again from their records and compares the bytes. It passes over a step whose
raw file is absent, says so, and checks all the later ones from the stored count tables.

## Rerun

    {command}

This reuses what `store/` holds. To compute everything afresh, move `store/` away first.
"""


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
    for source in (paths.SNAKEFILE, *(paths.ROOT / WORKFLOW).rglob(code.NO_EDITOR_FILES)):
        if source.is_file() and source.suffix != ".pyc":
            write_atomically(folder / source.relative_to(paths.ROOT), source)
    for file in crate.rule_sources:
        write_atomically(folder / file.place, store.open(file.digest))
    write_atomically(folder / REQUIREMENTS, _requirements(crate).encode())
    write_atomically(folder / README, _readme(crate).encode())
    write_metadata(crate, folder)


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


def _readme(crate: Crate) -> str:
    """Return the text of the crate's README: the instructions for the person who receives it."""
    run = crate.past.run
    command = ["fourfold", "run"]
    if crate.config != paths.CONFIG:
        command.append(f"./{crate.config}")
    if run.missing:
        entry_ids = dict.fromkeys(step.subject for step in crate.past.steps.values() if step.subject)
        command += [f"--only={entry_id}" for entry_id in entry_ids]
    text = _INSTRUCTIONS.format(
        run=run.run,
        fourfold=_fourfold_release(run),
        python=_package_versions(crate)["python"],
        command=shlex.join(command),
    )
    if run.missing:
        text += "\n## Missing results\n\nThe run is incomplete, and the command above repeats only what it has.\n\n"
        text += "".join(f"    {printable(line)}\n" for line in run.describe_missing())
    if crate.raw_files:
        state = "are included" if crate.with_data else "are not included. To rerun, ask for them and put them here"
        text += f"\n## Raw files\n\nThe raw files {state} (SHA-256, then path):\n\n"
        text += _digest_listing(crate.raw_files)
    if crate.rule_sources:
        text += "\n## Rules that made the data\n\n"
        text += "`fourfold run` and `fourfold status` run this code, so read it first:\n\n"
        text += _digest_listing(crate.rule_sources)
        text += f"\nTheir inputs are {'included' if crate.with_data else 'not included'}:\n\n"
        text += _digest_listing(crate.rule_inputs)
    if crate.sources:
        text += "\n## Plug-ins\n\nRerunning and `verify --recompute` run this code, so read it first:\n\n"
        text += _digest_listing(crate.sources)
    return text + _paths_to_replace(crate)


def _digest_listing(files: list[InputFile]) -> str:
    """Return an indented line of the README for each file, with its digest and its path in the crate."""
    return "".join(f"    {file.digest}  {file.place}\n" for file in files)


def _paths_to_replace(crate: Crate) -> str:
    """Return the README's paragraph on the config's paths that must be edited to rerun in the crate, or "" if none.

    It has a line `"old" -> "new"` for each data file or plug-in that the export had to move.
    """
    named_plugins = [file for file in crate.sources if file.name in crate.past.run.plugins["named"]]
    moved_files = [file for file in (*crate.raw_files, *named_plugins) if file.is_moved]
    if not moved_files:
        return ""
    text = f"\nBefore you rerun, replace these paths in {_quoted(crate.config)}. The report may show the new ones.\n\n"
    for file in moved_files:
        new_path = os.path.relpath(file.place, crate.config.parent)
        text += f"    {_quoted(file.name)} -> {_quoted(new_path)}\n"
    return text


def _requirements(crate: Crate) -> str:
    """Return the text of the crate's `requirements.txt`, which pins the packages that the run's steps imported."""
    versions = _package_versions(crate)
    python_version = versions.pop("python")
    text = f"# The packages behind the results of {_fourfold_release(crate.past.run)}, on Python {python_version}.\n"
    for name, version in versions.items():
        if version != code.NOT_INSTALLED:
            text += f"{name}=={version}\n"
    return text


def _package_versions(crate: Crate) -> dict[str, str]:
    """Return the version of Python and of each package that any of the run's steps used, sorted by name."""
    return dict(crate.past.packages_of(crate.past.steps.values()))


def _fourfold_release(run: Run) -> str:
    """Return the words that name the Fourfold which made a run: its version, and its git revision if known."""
    if run.revision:
        return f"Fourfold {run.version} (git revision {run.revision})"
    return f"Fourfold {run.version}"


def _quoted(path: str | Path) -> str:
    """Return the path as a quoted YAML string."""
    return json.dumps(str(path), ensure_ascii=False)
