"""The record of a finished run: its config, git revisions, steps and published results."""

import json
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypedDict

from fourfold.release import Release
from fourfold.store import digests
from fourfold.store.atomic import write_atomically
from fourfold.store.objects import Store
from fourfold.store.recipes import Recipes

RECORD_FORMAT = 1
"""The number of the layout of a run's record and of `results/run.json`. It is not the store's format."""
_PUBLISHING_STAGES = ("aggregate", "report")
_OPTIONAL_FIELDS = ("snakemake", "plugins", "missing", "recipes", "user", "software")
"""The fields of a `Run` that the first release did not record."""


class StoredPart(TypedDict):
    """One part of the software that made a run."""

    sha256: str
    """The digest of the object that holds the part."""
    fingerprint: str
    """A digest that is quick to take, and is the same for as long as the installed part is."""


Software = dict[str, StoredPart]
"""Fourfold's files under `code`, and Python's and the packages' versions under `environment`."""


def published_outputs(stage: str, outputs: dict[str, str]) -> dict[str, str]:
    """Return the digests, by name, of those outputs of a step that are copied to `results/`.

    Only the stages "aggregate" and "report" have any. They are the outputs whose names have a dot, as a file's does.
    """
    if stage not in _PUBLISHING_STAGES:
        return {}
    return {name: digest for name, digest in outputs.items() if "." in name}


@dataclass(frozen=True)
class RunStep:
    """A step as one run lists it. The step's settings and code are in the `Record` with the same key."""

    stage: str
    name: str
    subject: str
    """The config entry that the step belongs to, such as `analyses.smoking`, or "" for the project as a whole."""
    key: str
    outputs: dict[str, str]
    """The digest of each output, by its name."""
    needs: list[str]
    """The ids of the steps that made this step's inputs."""
    files: dict[str, str]
    """The digest of each raw file that the step read, by its path as the config gives it."""

    @property
    def id(self) -> str:
        """The name of the step that is unique within a run, as `stage:name`."""
        return f"{self.stage}:{self.name}"

    @property
    def entry_name(self) -> str:
        """The name of the step's config entry without its section, such as `smoking`, or "" if it has no entry."""
        return self.subject.partition(".")[2]


@dataclass(frozen=True)
class Run:
    """A finished run, as saved in `runs/<id>.json`. Its fields' names are the keys of that JSON."""

    format: int
    run: str
    """The run's id."""
    started: str
    finished: str
    host: str
    version: str
    """The version of Fourfold."""
    revision: str
    """The git revision of Fourfold, or "" if it is not known."""
    config: dict[str, str]
    """The config's `path` from the working directory, the `sha256` of its stored copy, and its git `revision`."""
    outputs: dict[str, str]
    """The digest of each results file, by its path relative to `results/`."""
    steps: str
    """The digest of the list of steps. The list is an object of its own, so that identical runs share it."""
    computed: list[int]
    """The positions, in the list of steps, of those that this run computed and did not reuse."""
    snakemake: str = ""
    """The version of Snakemake. The first release did not record it."""
    plugins: dict[str, Any] = field(default_factory=dict)
    """The plug-ins that are `named` in the config, and the `sources` of all the user's modules that they import."""
    missing: dict[str, str] = field(default_factory=dict)
    """The reason why the run has no results for an entry of its config, by the entry's id. A full run has none."""
    recipes: Recipes = field(default_factory=Recipes)
    """How the user's own Snakemake rules made any of the data files."""
    user: str = ""
    """The login name of whoever made the run. Fourfold 0.1.0 did not record it."""
    software: Software = field(default_factory=dict)
    """The software that made the run. Fourfold 0.1.0 did not keep it."""

    @property
    def release(self) -> Release:
        """The version and the git revision of the Fourfold that made the run."""
        return Release(self.version, self.revision)

    @property
    def sources(self) -> dict[str, str]:
        """The digest of each of the user's modules and their data files, as stored, by its path from the config."""
        return dict(self.plugins.get("sources", {}))

    @property
    def plugin_data_files(self) -> list[str]:
        """The paths, from the config, of those of the `sources` that are no Python modules."""
        return [name for name in self.sources if Path(name).suffix != ".py"]

    def direct_objects(self) -> set[str]:
        """Return the digest of every object that the run's record names. Its steps name further objects."""
        named = {self.steps, self.config["sha256"], *self.outputs.values(), *self.sources.values()}
        named.update(self.recipes.get("sources", {}).values())
        named.update(part["sha256"] for part in self.software.values())
        return named

    def describe_missing(self) -> list[str]:
        """Return a line for each entry that the run lacks, which names it and gives the reason."""
        return [f"The results lack {entry_id}. {reason}" for entry_id, reason in self.missing.items()]

    def saved_fields(self) -> dict[str, Any]:
        """Return the fields that are saved. An empty optional field stays out, so that older checksums still hold."""
        return {name: value for name, value in vars(self).items() if value or name not in _OPTIONAL_FIELDS}


def now() -> str:
    """Return the present time in UTC, in the ISO 8601 form that the records use, which sorts as text."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def new_id() -> str:
    """Return an id for a new run: the date and time in UTC, and six random hexadecimal digits."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


def encode_steps(steps: Sequence[RunStep]) -> bytes:
    """Return a run's list of steps as the JSON that is stored."""
    return digests.canonical_json([vars(step) for step in steps])


def decode_steps(content: bytes) -> list[RunStep]:
    """Return the list of steps in JSON that `encode_steps` wrote."""
    return [RunStep(**fields) for fields in json.loads(content)]


def steps_of(store: Store, run: Run) -> list[RunStep]:
    """Read a run's list of steps from the store."""
    return decode_steps(store.get(run.steps))


def save(store: Store, run: Run) -> None:
    """Write the run's record to the store, with a checksum."""
    fields = run.saved_fields()
    checksum = digests.of_bytes(digests.canonical_json(fields))
    content = digests.canonical_json(fields | {"sha256": checksum}) + b"\n"
    write_atomically(store.runs / f"{run.run}.json", content, scratch=store.tmp)


def load(path: Path) -> Run | None:
    """Read a run's record, or return None if it is damaged, or has been removed since it was listed."""
    try:
        fields = dict(json.loads(path.read_bytes()))
        checksum = fields.pop("sha256")
        if checksum != digests.of_bytes(digests.canonical_json(fields)):
            return None
        return Run(**fields)
    except (ValueError, KeyError, TypeError, FileNotFoundError):
        return None


def load_in_order(paths: Iterable[Path]) -> list[Run]:
    """Read runs' records, and return them oldest first. A damaged one is skipped here, and reported by `verify`."""
    intact_runs = [run for run in map(load, paths) if run is not None]
    return sorted(intact_runs, key=lambda run: run.finished)


def results_manifest(store: Store, run: Run) -> bytes:
    """Return the content of `results/run.json`: the run's record with its steps written out, one on each line."""
    computed_positions = set(run.computed)
    step_lines = ",\n    ".join(
        json.dumps({**vars(step), "computed": position in computed_positions})
        for position, step in enumerate(steps_of(store, run))
    )
    other_fields = {name: value for name, value in run.saved_fields().items() if name not in ("steps", "computed")}
    unclosed_json = json.dumps(other_fields, indent=2, sort_keys=True).removesuffix("\n}")
    return f'{unclosed_json},\n  "steps": [\n    {step_lines}\n  ]\n}}\n'.encode()
