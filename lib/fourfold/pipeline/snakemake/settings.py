"""Finding Fourfold's settings among Snakemake's: `--configfile`, `--config`, `configfile:` and a module's `config:`.

Files are read again by our own loader, since Snakemake's turns labels such as `no` into booleans and keeps no lines.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.settings.types import ConfigSettings
from snakemake.utils import update_config

from fourfold import paths
from fourfold.config import project
from fourfold.config.document import Document, of_values
from fourfold.config.project import SECTIONS, Project


class UncheckedConfig(NamedTuple):
    """A project's settings, merged from all their sources but not yet validated."""

    path: Path
    """The config file to which the paths of data files are relative."""
    document: Document
    files: Mapping[Path, bytes]
    """The content of each config file that was read."""


def of_launched_project(workflow: Any, launched: Project) -> UncheckedConfig:
    """Return the settings of the project that `fourfold run` was given, with any `--config` laid over them."""
    document = launched.document
    command_line_values = dict(workflow.config_settings.config)
    if command_line_values:
        document = document.updated(of_values("--config", command_line_values))
    return UncheckedConfig(launched.path, document, launched.files)


def of_workflow(workflow: Any, snakemake_config: Mapping[str, Any], *, is_module: bool) -> UncheckedConfig:
    """Return the settings of a workflow that plain `snakemake` runs. `snakemake_config` is the Snakefile's `config`.

    The Snakefile's config files that have Fourfold's entries are read, then those of `--configfile`. Values set by the
    Snakefile's code or by `--config` are laid over them. If no file has entries, and nor does a module's `config:`, the
    default config file is read first.
    """
    command_line_files = [relative_if_inside(path) for path in workflow.config_settings.configfiles]
    all_files = [relative_if_inside(path) for path in workflow.configfiles]
    snakefile_files = [path for path in all_files if path not in command_line_files]
    values_by_file = {}
    for path in (*snakefile_files, *command_line_files):
        values_by_file[path] = ConfigSettings(configfiles=[path]).overwrite_config

    # What Snakemake's config has beyond its files came from the Snakefile's code or from the command line.
    values_from_files: dict[str, Any] = {}
    for values in values_by_file.values():
        update_config(values_from_files, values)
    overrides = _differing_values(snakemake_config, values_from_files)
    module_config_has_entries = is_module and _has_entries(overrides)
    update_config(overrides, dict(workflow.config_settings.config))

    # A config file of the Snakefile's that has no entries is for the user's own rules.
    files = [path for path in snakefile_files if _has_entries(values_by_file[path])] + command_line_files
    files_have_entries = any(_has_entries(values_by_file[path]) for path in files)
    if not files_have_entries and not module_config_has_entries:
        files.insert(0, paths.CONFIG)
    document, contents = project.read(files, overrides)
    return UncheckedConfig(files[0] if files else Path("config.yaml"), document, contents)


def relative_if_inside(path: str | Path) -> Path:
    """Return the path as `fourfold run` would record it: relative if it lies within the working directory."""
    absolute = Path(os.path.abspath(path))  # noqa: PTH100 (links must stay as they are)
    return absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute


def _has_entries(values: Mapping[str, Any]) -> bool:
    """Return whether a config's values have any of Fourfold's sections, such as `analyses`."""
    return any(section in values for section in SECTIONS)


def _differing_values(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the values that `base` lacks or has otherwise. Nested mappings are compared key by key."""
    differing = {}
    for key, value in values.items():
        if key in base and repr(value) == repr(base[key]):
            continue
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            differing[key] = _differing_values(value, base[key])
        else:
            differing[key] = value
    return differing
