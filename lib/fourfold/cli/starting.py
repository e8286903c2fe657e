"""`fourfold init`: write the example project, or a draft for the user's own file. No file is ever replaced."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from fourfold import paths
from fourfold.errors import InputError, ReadSettingError

_GITIGNORE = f"""\
# What Fourfold computes, and its record of past runs. The store may be a link.
/{paths.STORE}
/{paths.RESULTS}
/{paths.PROJECT_RECORD}
/.snakemake/
__pycache__/
"""


def write_example(folder: Path) -> None:
    """Write the example project's config, data and Snakefile in `folder`, and say how to run it."""
    if not (paths.EXAMPLE / paths.CONFIG.name).is_file():
        raise InputError("This Fourfold comes from an export, and has no example. Use --data, or install a release.")
    config_folder = folder / paths.CONFIG.parent
    files = {}
    for path in sorted(paths.EXAMPLE.rglob("[!.]*")):
        if path.is_file():
            files[config_folder / path.relative_to(paths.EXAMPLE)] = path.read_bytes()
    _write_project(folder, files, description="the example's")
    print(f"Wrote the example project. Its settings are in {folder / paths.CONFIG}.")
    print(f"Run it with {_how_to_run(folder)}.")


def write_draft(folder: Path, data: Path, read_options: Sequence[str]) -> None:
    """Write a project in `folder` whose config is drafted from a data file. `read_options` are `--read`'s values."""
    from fourfold.data.draft.config import draft_config

    if not data.is_file():
        raise InputError(f"--data: {data} is not a file. Give the path of your data, from the current folder.")
    config = folder / paths.CONFIG
    read_settings = _parse_read_options(read_options)
    try:
        text, draft = draft_config(data, _data_path_in_config(data, config), read_settings)
    except ReadSettingError as error:
        raise InputError(f"{error}\nHere, give a setting such as read.sheet as --read sheet=NAME.") from None
    files = {config: text.encode(), config.with_name("schema.json"): (paths.EXAMPLE / "schema.json").read_bytes()}
    _write_project(folder, files, description="what this draft would write")
    print(f"Wrote a draft, {config}. It reads {data} where it is.")
    print(f"Fill in its design and {draft.question}, and check each GUESS. Then run it with {_how_to_run(folder)}.")


def _parse_read_options(options: Sequence[str]) -> dict[str, str | list[str]]:
    """Return the config's `read` settings from `KEY=VALUE` options, and raise if a config could not have them.

    The value of `columns` is split at its commas into a list. All other values stay text.
    """
    from pydantic import ValidationError

    from fourfold.config.reading import Reading

    settings: dict[str, str | list[str]] = {}
    for option in options:
        key, _, value = option.partition("=")
        if not value:
            raise InputError(f'--read: "{key}" has no value. Give a key and a value, as in --read sheet=Cases.')
        settings[key] = value.split(",") if key == "columns" else value
    try:
        Reading.model_validate(settings)
    except ValidationError as error:
        problem = error.errors()[0]
        location = f"--read {problem['loc'][0]}" if problem["loc"] else "--read"
        is_from_our_validator = problem["type"] == "value_error"
        message = str(problem["ctx"]["error"]) if is_from_our_validator else problem["msg"]
        raise InputError(f"{location}: {message.rstrip('.')}.") from None
    return settings


def _data_path_in_config(data: Path, config: Path) -> str:
    """Return the path by which a config should name a data file, or raise `InputError` if it is not UTF-8.

    A file within the project is named relative to the config, so that the two can move together. Any other file is
    named by its absolute path.
    """
    # Only folders are resolved: a link to the file keeps its name.
    absolute = data.parent.resolve() / data.name
    project_folder = config.parents[1].resolve()
    if absolute.is_relative_to(project_folder):
        name = os.path.relpath(absolute, config.parent.resolve())
    else:
        name = str(absolute)
    # Python holds the bytes of a path that are not UTF-8 as lone surrogates.
    if any("\ud800" <= character <= "\udfff" for character in name):
        raise InputError("--data: the file's path is not UTF-8, so a config cannot name it. Rename the file or folder.")
    if name.startswith("~"):
        return f"./{name}"  # The config would otherwise take it for a home folder.
    return name


def _write_project(folder: Path, files: Mapping[Path, bytes], description: str) -> None:
    """Write the files, and a Snakefile and a .gitignore where `folder` has none.

    Raise if any of the `files` exists with other content. `description` is for that error, where it follows "exists and
    is not".
    """
    # Check every file first, so that nothing is written if one of the user's would be lost.
    for target, content in files.items():
        if os.path.lexists(target) and (not target.is_file() or target.read_bytes() != content):
            raise InputError(f"{target} exists and is not {description}. Nothing was written: choose another folder.")
    existing_snakefiles = [folder / name for name in paths.PROJECT_SNAKEFILES if os.path.lexists(folder / name)]
    if existing_snakefiles:
        print(f"{existing_snakefiles[0]} is left as it is.")
    else:
        files = {**files, folder / "Snakefile": paths.PROJECT_SNAKEFILE_TEMPLATE.read_bytes()}
        if not os.path.lexists((folder / paths.WORKFLOW_PROFILE).parent):
            files[folder / paths.WORKFLOW_PROFILE] = (paths.ROOT / paths.WORKFLOW_PROFILE).read_bytes()
    gitignore = folder / ".gitignore"
    if not os.path.lexists(gitignore):
        files = {**files, gitignore: _GITIGNORE.encode()}
    elif not (gitignore.is_file() and paths.PROJECT_RECORD.name.encode() in gitignore.read_bytes()):
        ignored = f"{paths.STORE}, {paths.RESULTS}, {paths.PROJECT_RECORD} and .snakemake"
        print(f"{gitignore} is left as it is. It should have {ignored}.")
    for target, content in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)


def _how_to_run(folder: Path) -> str:
    """Return the command that runs the project, followed by its folder if that is not the working directory."""
    if folder.resolve() == Path.cwd():
        return "`fourfold run`"
    return f"`fourfold run` in {folder}"
