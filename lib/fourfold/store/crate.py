"""The layout of an exported run's RO-Crate: the path that each file has within it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from pathlib import Path

from fourfold import paths
from fourfold.store import recipes, software, wheel
from fourfold.store.history import PastRun

STORE = Path("store")
RESULTS = Path("results")
WORKFLOW = Path("workflow")
SNAKEFILE = Path("Snakefile")
SOFTWARE = Path("software")
README = Path("README.md")
REQUIREMENTS = Path("requirements.txt")

_RESERVED_NAMES = {
    *(path.name.lower() for path in (STORE, RESULTS, WORKFLOW, SNAKEFILE, README, REQUIREMENTS)),
    "ro-crate-metadata.json",
    ".snakemake",
    ".venv",
    paths.PROJECT_RECORD.name,
}
"""The names at the top of a crate that no file of the user's may take. In lower case, as some systems ignore case."""


@dataclass(frozen=True)
class InputFile:
    """A data file or a module of the user's that the run read."""

    name: str
    """The file's path as the config gives it."""
    digest: str
    place: Path
    """The file's path within the crate."""
    is_moved: bool
    """Whether the config must be edited to find the file at `place`."""


@dataclass(frozen=True)
class Crate:
    """The contents of a run's crate. No path from the config can lead outside the crate."""

    past: PastRun
    with_data: bool
    """Whether the raw files are included."""

    @cached_property
    def config(self) -> Path:
        """The path of the config within the crate."""
        recorded_path = Path(self.past.run.config["path"])
        return recorded_path if _is_available(recorded_path) else Path("config", recorded_path.name)

    @cached_property
    def environment(self) -> software.Environment | None:
        """The Python and the packages that the run had, or None if it kept no software."""
        run = self.past.run
        return software.read_environment(self.past.store, run.software) if run.software else None

    @property
    def wheel(self) -> Path:
        """The path within the crate of the run's Fourfold, which is there only if the run has an `environment`."""
        return SOFTWARE / wheel.file_name(self.past.run.version)

    @cached_property
    def raw_files(self) -> list[InputFile]:
        """The data files that the run read, with the places that they have, or would have, in the crate."""
        return self._place_files(self.past.files)

    @cached_property
    def sources(self) -> list[InputFile]:
        """The user's modules that the run imported and the files that they declare, which are always included."""
        return self._place_files(self.past.run.sources)

    @cached_property
    def rule_sources(self) -> list[InputFile]:
        """The Snakefiles and scripts of the user's rules that made data files, which are always included."""
        return self._place_workflow_files(self.past.run.recipes.get("sources", {}))

    @cached_property
    def rule_inputs(self) -> list[InputFile]:
        """The inputs of the user's rules that made data files. They are included with the raw files."""
        return self._place_workflow_files(recipes.input_digests(self.past.run.recipes))

    def _place_workflow_files(self, digests_by_path: Mapping[str, str]) -> list[InputFile]:
        """Return an `InputFile` for each file of the user's workflow. The paths are from the project's folder.

        A file keeps its path if it can, and the user's Snakefile replaces Fourfold's. Any other goes under `inputs/`.
        """
        digests_by_place = {file.place: file.digest for file in (*self.raw_files, *self.sources)}
        digests_by_place[self.config] = self.past.run.config["sha256"]
        files = []
        for name, digest in digests_by_path.items():
            place = Path(name)
            is_beside_rules = place.parts[0] == WORKFLOW.name and ".." not in place.parts
            is_free = not (paths.ROOT / place).exists() if is_beside_rules else _is_available(place)
            if (is_free or place == SNAKEFILE) and digests_by_place.get(place, digest) == digest:
                files.append(InputFile(name, digest, place, is_moved=False))
            else:
                files.append(InputFile(name, digest, Path("inputs", digest, place.name), is_moved=True))
        return files

    def _place_files(self, digests_by_name: Mapping[str, str]) -> list[InputFile]:
        """Return an `InputFile` for each file, with its path in the crate. The names are the config's paths.

        A file goes where the config looks for it. It goes under `inputs/` instead, and is marked as moved, if that path
        is not portable, lies outside the crate, or is taken by another file.
        """
        digests_by_place = {self.config: self.past.run.config["sha256"]}
        files = []
        for name, digest in digests_by_name.items():
            place = Path(os.path.normpath(self.config.parent / name))
            is_taken = digests_by_place.get(place, digest) != digest
            if _is_portable(name) and _is_available(place) and not is_taken:
                digests_by_place[place] = digest
                files.append(InputFile(name, digest, place, is_moved=False))
            else:
                files.append(InputFile(name, digest, self.past.fallback_export_path(name), is_moved=True))
        return files


def _is_portable(name: str) -> bool:
    """Return whether a path from the config neither starts with `~` nor has `..` after a folder's name.

    So `../a/b.csv` is portable, and `a/../b.csv` is not.
    """
    # In `a/../b.csv`, `a` may have been a link, and is not in the crate.
    parts_after_climbing = dropwhile(lambda part: part == "..", Path(name).parts)
    return ".." not in parts_after_climbing and not name.startswith("~")


def _is_available(path: Path) -> bool:
    """Return whether a path lies inside the crate, and clear of the crate's own files."""
    return not path.is_absolute() and ".." not in path.parts and path.parts[0].lower() not in _RESERVED_NAMES
