"""An entry of the config, such as one analysis or one study, as the owner of its steps."""

import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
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
    """One entry of the config, such as `analyses.smoking`. With no name, the project as a whole."""

    project: Project
    store: Store
    section: str = ""
    name: str = ""
    raw_files: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Each one's digest and size, by its path. Shared by all entries, so that a file is read once."""

    @property
    def id(self) -> str:
        return f"{self.section}.{self.name}" if self.section else ""

    @property
    def results_file(self) -> str:
        return f"{self.section}/{file_name(self.name)}"

    def checking(self) -> AbstractContextManager[None]:
        return self.project.at(self.section, self.name)

    def step(self, stage: str, name: str, body: str, *loaded: str, **details: Any) -> Step:
        return Step(stage, name, self.id, body, code=code_of(body, *loaded), store=self.store, **details)

    def raw_file(self, name: str, *place: str) -> RawFile:
        path = self.project.data_path(name)
        try:
            if str(path) not in self.raw_files:
                self.raw_files[str(path)] = digests.of_file(path), path.stat().st_size
        except OSError as error:
            beside = [other.name for other in sorted(path.parent.glob("[!.]*")) if other != path]
            hint = suggest(path.name, beside) if beside and isinstance(error, FileNotFoundError) else ""
            base = self.project.document.PATHS_ARE_RELATIVE_TO
            message = f"{path}: {error.strerror}. Data paths are relative to {base}. {hint}"
            raise SettingError(message.strip(), *place) from None
        return RawFile(name, path, *self.raw_files[str(path)])


def as_pairs(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Settings for the report, as text in their own order, which a step's key would otherwise not cover."""
    return [(name, json.dumps(value, ensure_ascii=False)) for name, value in settings.items()]


def applied(options: Mapping[Method, Mapping[str, Any]], uses: Mapping[Method, Sequence[Use]]) -> list[dict[str, Any]]:
    """Methods with their options, and the special cases that their uses make of them, as settings of the report.

    Two families can share a name, as for Pearson's test of a 2×2 table and of a larger one. The first speaks for both.
    """
    first = {method.id: method for method in reversed(list(options))}
    return [
        {"id": each.full_id, "options": as_pairs(own), "case": each.text.case_for(uses[each])}
        for each, own in options.items()
        if first[each.id] is each
    ]
