"""The two texts of an export that are for its receiver: the README, and the lock of the packages."""

import json
import os
import shlex
from pathlib import Path

from fourfold import paths
from fourfold.store import code
from fourfold.store.crate import REQUIREMENTS, Crate, InputFile
from fourfold.store.software import Environment
from fourfold.wording import printable

_INSTRUCTIONS = """\
# Fourfold run {run}

This folder is a Fourfold project with one finished run, and a Provenance Run RO-Crate. Start with
`results/report.html`. No licence is given: ask whoever sent it what you may do with it.

## Install

{installation}
## Verify

    fourfold verify --recompute{strict}

This checks every digest, does the steps again from their records and compares the bytes. It passes over a step whose
raw file is absent, says so, and checks all the later ones from the stored count tables. With `--strict`, it fails
unless every step was repeated. Another kind of processor can change the last digits.

## Rerun

    {command}

This reuses what `store/` holds. To compute everything afresh, move `store/` away first.
"""

_INSTALLATION_OF_KEPT_CODE = """\
The run used Fourfold {release}, with Python {python} on {platform}.

The wheel in `software/` is that very code, and `requirements.txt` has the version of every package that it and any
plug-ins need. The wheel comes from whoever sent this, so install it only if you trust them. In this folder:

    python{python_series} -m venv .venv
    . .venv/bin/activate
    pip install --no-deps -r requirements.txt {wheel}
"""

_INSTALLATION_WITHOUT_CODE = """\
The run used Fourfold {release}, on Python {python}.

That version kept no copy of its code, so this folder has none, and its workflow is that of the Fourfold which made the
export. Install the Fourfold that ran, then the packages that its steps imported:

    pip install -r requirements.txt

With other versions, some steps cannot be repeated, and others can differ in their last digits.
"""


def readme(crate: Crate) -> str:
    """Return the text of the crate's README: the instructions for the person who receives it."""
    run = crate.past.run
    command = ["fourfold", "run"]
    if crate.config != paths.CONFIG:
        command.append(f"./{crate.config}")
    if run.missing:
        entry_ids = dict.fromkeys(step.subject for step in crate.past.steps.values() if step.subject)
        command += [f"--only={entry_id}" for entry_id in entry_ids]
    can_repeat_all = crate.environment is not None and (crate.with_data or not crate.raw_files)
    text = _INSTRUCTIONS.format(
        run=run.run,
        installation=_installation(crate),
        strict=" --strict" if can_repeat_all else "",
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
        text += "\n## Plug-ins\n\nThese are the plug-ins, and the files that they read. "
        text += "Rerunning and `verify --recompute` run the code, so read it first:\n\n"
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


def _installation(crate: Crate) -> str:
    """Return the README's paragraphs on how to install the software that made the run."""
    release = crate.past.run.release
    environment = crate.environment
    if environment is None:
        return _INSTALLATION_WITHOUT_CODE.format(release=release, python=_imported_versions(crate)["python"])
    text = _INSTALLATION_OF_KEPT_CODE.format(
        release=release,
        python=environment["python"],
        python_series=_imported_versions(crate)["python"],
        platform=environment["platform"],
        wheel=shlex.quote(str(crate.wheel)),
    )
    if environment["not_from_an_index"]:
        text += (
            f"\nThese packages were installed from a file, a folder or a repository, so `{REQUIREMENTS}` names them "
            "only in comments.\nAn index may have other packages of the same names. Ask the sender for them, and "
            "install them with `--no-deps` too:\n\n"
        )
        text += "".join(f"    {_pin(environment, name)}\n" for name in environment["not_from_an_index"])
    return text + _data_files_to_put_back(crate)


def _data_files_to_put_back(crate: Crate) -> str:
    """Return the README's paragraph on plug-ins' data files that lie outside the crate's folder, or "" if none do."""
    moved_files = [file for file in crate.sources if file.is_moved and file.name in crate.past.run.plugin_data_files]
    if not moved_files:
        return ""
    text = "\nThe plug-ins look for some files outside this folder. Copy each there, or steps with plug-ins fail:\n\n"
    for file in moved_files:
        text += f"    {_quoted(file.place)} -> {_quoted(os.path.normpath(crate.config.parent / file.name))}\n"
    return text


def requirements(crate: Crate) -> str:
    """Return the text of the crate's `requirements.txt`, which pins every package that the run needed.

    A run that kept no record of its environment has only the packages that its steps imported.
    """
    versions = _imported_versions(crate)
    python_series = versions.pop("python")
    environment = crate.environment
    python = environment["python"] if environment else python_series
    lines = [f"# The packages behind the results of Fourfold {crate.past.run.release}, on Python {python}."]
    if environment is None:
        lines += [f"{name}=={version}" for name, version in versions.items() if version != code.NOT_INSTALLED]
    else:
        for name in environment["packages"]:
            if name in environment["not_from_an_index"]:
                lines.append(f"# {_pin(environment, name)} did not come from an index: see README.md.")
            else:
                lines.append(_pin(environment, name))
    return "".join(f"{line}\n" for line in lines)


def _pin(environment: Environment, package: str) -> str:
    """Return the requirement for just the version of a package that the run had, such as "numpy==2.4.1"."""
    return f"{package}=={environment['packages'][package]}"


def _imported_versions(crate: Crate) -> dict[str, str]:
    """Return the version of Python, such as "3.11", and of each package that any step imported, sorted by name."""
    return dict(crate.past.packages_of(crate.past.steps.values()))


def _quoted(path: str | Path) -> str:
    """Return the path as a quoted YAML string."""
    return json.dumps(str(path), ensure_ascii=False)
