"""Planned steps, and which of them the store already holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fourfold.plugins import loading
from fourfold.store import code
from fourfold.store.code import Code
from fourfold.store.objects import Store
from fourfold.store.records import Record, step_key
from fourfold.store.runs import RunStep

_WITH_PROSE = ("report", "plots")


def code_of(body: str, *loaded: str) -> Code:
    """The code of a module of `stages`, with the modules and the plug-ins that it loads by name."""
    own = [loading.current().codes[name] for name in loaded if name.startswith(code.PLUGIN_PREFIX)]
    named = (
        *(name for name in loaded if not name.startswith(code.PLUGIN_PREFIX)),
        *(name for each in own for name in each.fourfold),
    )
    prose = body in _WITH_PROSE
    ours = code.imported_from(
        frozenset([f"fourfold.pipeline.stages.{body}", *named]), templates=body == "report", prose=prose
    )
    return code.with_plugins(ours, own, prose=prose) if own else ours


@dataclass(frozen=True)
class RawFile:
    name: str
    """As the config gives it."""
    path: Path
    digest: str
    size: int


@dataclass(eq=False, slots=True)
class Step:
    """One computation, with all that its output depends on. It remembers its key and its record once they are known."""

    stage: str
    name: str
    entry: str
    """The id of the config's entry that it belongs to, or "" for the project as a whole."""
    body: str
    """The module of `stages` that computes it."""
    settings: Mapping[str, Any]
    code: Code
    store: Store
    needs: Mapping[str, tuple["Step", str]] = field(default_factory=dict)
    """For each input, the step that makes it and that step's name for it."""
    also_needs: Sequence["Step"] = ()
    """Steps that it depends on, where two of them have one key and so make the same input."""
    files: Mapping[str, RawFile] = field(default_factory=dict)
    cost: float = 0.02
    """Expected seconds."""
    memory: float = 0
    """Expected MB, beyond what any job needs."""
    part: str = ""
    """The part of its entry that a job is given, where that is not the step alone: one method's steps go together."""
    _key: str = field(default="", init=False)
    _record: Record | None = field(default=None, init=False)

    @property
    def id(self) -> str:
        return f"{self.stage}:{self.name}"

    @property
    def unit(self) -> str:
        """How a job names it before ingestion has settled which steps there are."""
        return f"{self.entry}/{self.part}" if self.part else self.id

    def forget(self) -> None:
        """Look the record up again when it is next needed, since the step has been computed anew."""
        self._record = None

    @property
    def waiting(self) -> bool:
        """Whether an input is yet to be made. Until then the step has no key."""
        return bool(self.needs) and not self._key and any(step.record is None for step, _ in self.needs.values())

    @property
    def inputs(self) -> dict[str, str]:
        if not (self.needs or self.files):
            return {}
        made = {role: step.outputs[name] for role, (step, name) in self.needs.items()}
        return made | {role: file.digest for role, file in self.files.items()}

    @property
    def key(self) -> str:
        self._key = self._key or step_key(self.stage, self.settings, self.inputs, self.code.digest)
        return self._key

    @property
    def record(self) -> Record | None:
        if self._record is None and not self.waiting:
            self._record = self.store.finished(self.key)
        return self._record

    @property
    def outputs(self) -> dict[str, str]:
        if self.record is None:
            raise LookupError(f"{self.id} has not been computed")
        return self.record.outputs

    def in_run(self) -> RunStep:
        needs = list(dict.fromkeys(step.id for step in [*(step for step, _ in self.needs.values()), *self.also_needs]))
        files = {file.name: file.digest for file in self.files.values()}
        return RunStep(self.stage, self.name, self.entry, self.key, self.outputs, needs, files)
