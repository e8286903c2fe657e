"""An entry of the config, such as one analysis or one study, as the owner of its steps."""

import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fourfold.config.project import Project, file_name
from fourfold.core.method import Method
from fourfold.core.text import Use
from fourfold.errors import SettingError, suggest
from fourfold.pipeline.planning.steps import RawFile, Step, code_of
from fourfold.store import digests
from fourfold.store.objects import Store


@dataclass(frozen=True)
class Entry:
    """One entry of the config, such as `analyses.smoking`. With no section and name, it is the project as a whole."""

    project: Project
    store: Store
    section: str = ""
    name: str = ""
    raw_files: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The digest and size of each raw file seen so far, by its path. All entries share it, so a file is read once."""

    @property
    def id(self) -> str:
        """The entry's section and name, such as `analyses.smoking`, or "" for the project as a whole."""
        return f"{self.section}.{self.name}" if self.section else ""

    @property
    def results_file(self) -> str:
        """The path of the entry's table relative to `results/`, without a suffix, such as `studies/coverage`."""
        return f"{self.section}/{file_name(self.name)}"

    def locating_errors(self) -> AbstractContextManager[None]:
        """Return a context that adds the config's file and line to any `SettingError` about this entry."""
        return self.project.locating_errors(self.section, self.name)

    def step(self, stage: str, name: str, body: str, *loaded: str, **details: Any) -> Step:
        """Return a new step of this entry, which the module `body` of `stages` computes.

        `loaded` names the modules and plug-ins that the step loads by name. `details` are other fields of `Step`.
        """
        return Step(stage, name, self.id, body, code=code_of(body, *loaded), store=self.store, **details)

    def raw_file(self, name: str, *place: str) -> RawFile:
        """Return the file that the config gives as `name`, with its digest and size.

        If the file cannot be read, raise `SettingError` about the setting that the keys in `place` lead to.
        """
        path = self.project.data_path(name)
        if str(path) not in self.raw_files:
            try:
                self.raw_files[str(path)] = digests.of_file(path), path.stat().st_size
            except OSError as error:
                raise SettingError(self._describe_unreadable(path, error), *place) from None
        digest, size = self.raw_files[str(path)]
        return RawFile(name, path, digest, size)

    def _describe_unreadable(self, path: Path, error: OSError) -> str:
        """Return the message for a raw file that cannot be read. For a missing file, it suggests one beside it."""
        base = self.project.document.PATHS_ARE_RELATIVE_TO
        message = f"{path}: {error.strerror}. Data paths are relative to {base}."
        neighbours = [other.name for other in sorted(path.parent.glob("[!.]*")) if other != path]
        if neighbours and isinstance(error, FileNotFoundError):
            message += f" {suggest(path.name, neighbours)}"
        return message.strip()


def settings_as_text_pairs(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return settings for the report to show, as pairs of a name and JSON text.

    A list keeps the settings' order, which a step's key would not cover in a dict.
    """
    return [(name, json.dumps(value, ensure_ascii=False)) for name, value in settings.items()]


def method_settings_for_report(
    options: Mapping[Method, Mapping[str, Any]], uses: Mapping[Method, Sequence[Use]]
) -> list[dict[str, Any]]:
    """Return a dict for each method in `options`, which tells the report its `id`, its `options` and its `case`.

    `uses` has the options and the form of the tables with which each method was applied. These can give the method
    another title and source, as Stuart's test of two levels is McNemar's, and `case` says which.

    Two families can share a method's name, as for Pearson's test of a 2×2 table and of a larger one. Only the first is
    listed then, and stands for both.
    """
    settings_by_id: dict[str, dict[str, Any]] = {}
    for method, method_options in options.items():
        if method.id not in settings_by_id:
            settings_by_id[method.id] = {
                "id": method.full_id,
                "options": settings_as_text_pairs(method_options),
                "case": method.text.case_for(uses[method]),
            }
    return list(settings_by_id.values())
