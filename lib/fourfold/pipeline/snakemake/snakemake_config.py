"""Find Fourfold's settings among Snakemake's: `--configfile`, `--config`, `configfile:` and a module's `config:`.

Files are read again by our own loader, since Snakemake's turns labels such as `no` into booleans and keeps no lines.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from fourfold import paths
from fourfold.config import project
from fourfold.config.document import Document, of_values
from fourfold.config.project import SECTIONS, Project


def read(
    workflow: Any, config: Mapping[str, Any], named: Project | None
) -> tuple[Path, Document, Mapping[Path, bytes]]:
    """The path that data paths are relative to, the merged settings, and their files.

    `config` is what Snakemake made of them, and `named` is the project that `fourfold run` was given.
    """
    given = dict(workflow.config_settings.config)
    if named:
        return (
            named.path,
            named.document.updated(of_values("--config", given)) if given else named.document,
            named.files,
        )
    commanded = [_relative(path) for path in workflow.overwrite_configfiles]
    declared = [path for path in map(_relative, workflow.configfiles) if path not in commanded]
    loaded, from_files = {path: load_configfile(path) for path in (*declared, *commanded)}, dict[str, Any]()
    for values in loaded.values():
        update_config(from_files, values)
    overrides = _beyond(config, from_files)
    update_config(overrides, given)
    # A Snakefile's own config file that has no entries is for its own rules.
    files = [path for path in declared if _has_entries(loaded[path])] + commanded
    whole = any(_has_entries(loaded[path]) for path in files)
    if not whole and not (workflow.modifier.skip_configfile and _has_entries(overrides)):
        files.insert(0, paths.CONFIG)
    return files[0] if files else Path("config.yaml"), *project.read(files, overrides)


def _relative(path: str | Path) -> Path:
    """Within the working directory, a path is recorded as `fourfold run` would record it."""
    absolute = Path(os.path.abspath(path))  # noqa: PTH100 (links must stay as they are)
    return absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute


def _has_entries(values: Mapping[str, Any]) -> bool:
    return any(section in values for section in SECTIONS)


def _beyond(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """The values that differ from `base`, group by group."""
    found = {}
    for key, value in values.items():
        if key not in base or repr(value) != repr(base[key]):
            groups = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
            found[key] = _beyond(value, base[key]) if groups else value
    return found
