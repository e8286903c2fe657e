"""Planned steps, and which of them the store already holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fourfold.pipeline.planning.shared_tables import SharedTables
from fourfold.plugins import loading
from fourfold.store import code
from fourfold.store.code import Code
from fourfold.store.objects import Store
from fourfold.store.records import Record, step_key
from fourfold.store.runs import RunStep

_BODIES_WITH_PROSE = ("report", "plots")
"""The modules of `stages` whose outputs show titles, assumptions and citations, so that editing those reruns them."""


def code_of(body: str, *loaded: str) -> Code:
    """Return the `Code`, which a key covers, of a step that the module `body` of `stages` computes.

    It takes in that module and all that it imports. `loaded` names the modules and plug-ins that the step loads by
    name, which no import statement would reveal. Titles, assumptions and citations count only for the report and the
    plots, and templates only for the report.
    """
    roots = {f"fourfold.pipeline.stages.{body}"}
    plugins = []
    for name in loaded:
        if code.is_plugin_module(name):
            plugin = loading.current().codes[name]
            plugins.append(plugin)
            roots.update(plugin.fourfold)
        else:
            roots.add(name)
    prose = body in _BODIES_WITH_PROSE
    fourfold_code = code.imported_from(frozenset(roots), templates=body == "report", prose=prose)
    return code.with_plugins(fourfold_code, plugins, prose=prose) if plugins else fourfold_code


@dataclass(frozen=True)
class RawFile:
    """A file of the user's that a step reads, as it was when the run was planned."""

    name: str
    """The file's path as the config gives it."""
    path: Path
    """The file's path from the working directory."""
    digest: str
    size: int
    """The file's size in bytes."""


@dataclass(eq=False, slots=True)
class Step:
    """One computation, with all that its output depends on. It remembers its key and its record once they are known."""

    stage: str
    """The stage under which the step is recorded: ingest, estimate, simulate, aggregate or report."""
    name: str
    entry: str
    """The id of the config entry that the step belongs to, or "" for the project as a whole."""
    body: str
    """The name of the module in `stages` that computes the step."""
    settings: Mapping[str, Any]
    code: Code
    store: Store
    needs: Mapping[str, tuple["Step", str]] = field(default_factory=dict)
    """For each input, by the name under which it is read: the step that makes it, and that step's name for it."""
    also_needs: Sequence["Step"] = ()
    """Further steps that this one depends on. Steps with the same key make the same input, so `needs` has just one."""
    files: Mapping[str, RawFile] = field(default_factory=dict)
    """The raw files that the step reads, by the names under which it reads them."""
    cost: float = 0.02
    """The expected time, in seconds."""
    memory: float = 0
    """The expected memory in MB, beyond what any job needs."""
    part: str = ""
    """The part of the entry, such as one method, whose steps all go to one job. It is "" if the step goes alone."""
    shared_tables: SharedTables | None = None
    """For a study's step, the tables that it shares with its neighbours. `cost` supposes that they are in its job."""
    tables_met: float = 0
    """The expected number of the `shared_tables` that the step meets."""
    _key: str = field(default="", init=False)
    _record: Record | None = field(default=None, init=False)

    @property
    def id(self) -> str:
        """The name of the step that is unique within a run, as `stage:name`."""
        return f"{self.stage}:{self.name}"

    @property
    def unit(self) -> str:
        """The name by which the step is given to a job, which is known before ingestion settles what steps there are.

        All the steps of one `part` of an entry have the same unit.
        """
        return f"{self.entry}/{self.part}" if self.part else self.id

    def forget(self) -> None:
        """Drop the remembered record, so that it is looked up again. Call this when the step has been computed anew."""
        self._record = None

    @property
    def waiting(self) -> bool:
        """Whether one of the step's inputs is yet to be made. Until then the step has no key."""
        if self._key or not self.needs:
            return False
        return any(step.record is None for step, _ in self.needs.values())

    @property
    def inputs(self) -> dict[str, str]:
        """The digest of each input and raw file, by the name under which the step reads it."""
        input_digests = {}
        for role, (step, output) in self.needs.items():
            input_digests[role] = step.outputs[output]
        for role, file in self.files.items():
            input_digests[role] = file.digest
        return input_digests

    @property
    def key(self) -> str:
        """The digest of all that can change the step's outputs. Raises `LookupError` while the step is `waiting`."""
        if not self._key:
            self._key = step_key(self.stage, self.settings, self.inputs, self.code.digest)
        return self._key

    @property
    def record(self) -> Record | None:
        """The store's record of the step, or None if the step is yet to be computed."""
        if self._record is None and not self.waiting:
            self._record = self.store.finished(self.key)
        return self._record

    @property
    def outputs(self) -> dict[str, str]:
        """The digest of each of the step's outputs, by name. Raises `LookupError` if it is yet to be computed."""
        if self.record is None:
            raise LookupError(f"{self.id} has not been computed")
        return self.record.outputs

    def to_run_step(self) -> RunStep:
        """Return the step, which must have been computed, as a run's record lists it."""
        needed_ids = [step.id for step, _ in self.needs.values()]
        needed_ids += [step.id for step in self.also_needs]
        file_digests = {file.name: file.digest for file in self.files.values()}
        distinct_ids = list(dict.fromkeys(needed_ids))
        return RunStep(self.stage, self.name, self.entry, self.key, self.outputs, distinct_ids, file_digests)
