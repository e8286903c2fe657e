"""The files in `.snakemake/fourfold/` by which the main process of a run and its jobs tell each other what they need.

The main process writes a description of the run and one of each job. A job writes its progress, and then its manifest,
which is its output for Snakemake. All the files of one job have the same path but for their suffix.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from fourfold import paths
from fourfold.store import digests
from fourfold.store.atomic import write_atomically
from fourfold.store.recipes import Recipes
from fourfold.store.runs import Software

if TYPE_CHECKING:
    from fourfold.pipeline.planning.steps import Step

_RUN_DESCRIPTION = paths.WORK / "run.json"
ENTRIES_FAILED = "The entries above failed."
"""The last line in the log of a job that went on after some of its entries had failed."""


class RunDescription(TypedDict):
    """All that the main process knew of a run when it began. Jobs rely on this, and never read the config file."""

    run: str
    """The run's id."""
    started: str
    clock: float
    """The start of the run, by `time.time`."""
    version: str
    revision: str
    """The git revision of Fourfold."""
    user: str
    software: Software
    config: dict[str, str]
    """The config's `path`, `sha256` and git `revision`, as in `runs.Run`."""
    document: list[Any]
    """The config's `Document`: its name, its values, and the items of its `lines` and `documents_by_place`."""
    raw_files: dict[str, tuple[str, int]]
    """The digest and size of each raw file, by its path."""
    plugins: dict[str, Any]
    """The `named` plug-ins and their `sources`, as in `runs.Run`."""
    plugin_syntax: dict[str, str]
    """The digest of each of the user's modules without its comments, by name. A job's must be the same."""
    plugin_warnings: list[str]
    missing: dict[str, str]
    """The reason why the run goes without an entry, by the entry's id."""
    recipes: Recipes
    inputs: dict[str, str]
    """The digest of each config file and raw file, by its path, to notice if one changes during the run."""
    published: dict[str, str]
    """The digests that `results/` had been published with before this run, by name."""
    altered: list[str]
    """The names of the published files that had been edited or removed by hand."""
    code: NotRequired[dict[str, Any]]
    """The snapshot of the planner's code, which is taken only if there are jobs to give it to."""
    keep_going: NotRequired[bool]
    """Whether a job is to go on with its other entries after one has failed."""


class JobProgress(TypedDict, total=False):
    """How far a job is, or how it ended."""

    steps: int
    """The number of steps that the job has started."""
    share: float
    """The share of the job's expected time that is behind it, from 0 to 1."""
    entry: str
    """The id of the config entry of the latest step."""
    seconds: float
    """The time that the job took, once it has succeeded."""
    mistake: str
    """The message of the mistake in the user's input that stopped the job."""
    place: list[str | int]
    """The keys in the config that lead to that mistake, or [] if it belongs to no setting."""
    failed: dict[str, str]
    """The error of each entry that failed while the job kept going, by the entry's id."""


def run_token(run_id: str) -> Path:
    """Return the path of a file that exists for as long as the run is going. Jobs exit when it disappears."""
    return paths.WORK / f"{run_id}.running"


def write_run_description(description: RunDescription) -> None:
    """Write the description of the run, for its jobs to read."""
    write_atomically(_RUN_DESCRIPTION, json.dumps(description).encode())


def read_run_description() -> RunDescription:
    """Return the description of the present run, or of the last run that had jobs."""
    description: RunDescription = json.loads(_RUN_DESCRIPTION.read_bytes())
    return description


def write_job_description(job_file: Path, description: dict[str, Any]) -> None:
    """Write the description of the job whose manifest or log is `job_file`."""
    write_atomically(job_file.with_suffix(".job"), json.dumps(description).encode())


def read_job_description(job_file: Path) -> dict[str, Any]:
    """Return the description of the job whose manifest or log is `job_file`.

    It has the keys of `Job.requirements`, the job's `label`, and whether the job is `forced`. A job that simulates also
    has its `shard` of steps and the text of its `manifest`. Any other has the `units` and `entries` to plan steps from.
    """
    return dict(json.loads(job_file.with_suffix(".job").read_bytes()))


def write_progress(job_file: Path, progress: JobProgress) -> None:
    """Write the progress of the job whose manifest or log is `job_file`."""
    write_atomically(job_file.with_suffix(".progress"), json.dumps(progress).encode())


def read_progress(job_file: Path) -> JobProgress:
    """Return the progress of the job whose manifest or log is `job_file`, or {} if it has reported none."""
    try:
        progress: JobProgress = json.loads(job_file.with_suffix(".progress").read_bytes())
    except (OSError, ValueError):
        return {}
    return progress


def encode_manifest(steps: Sequence["Step"]) -> bytes:
    """Return the content of the manifest of a job with these steps: each step's key, by its id.

    The report's job is the exception. Its manifest lists all the run's steps in full, as `runs.encode_steps` does.
    """
    return digests.canonical_json({step.id: step.key for step in steps})


def keys_in_manifest(path: Path) -> set[str]:
    """Return the keys of the steps in a manifest that `encode_manifest` made."""
    return set(json.loads(path.read_bytes()).values())
