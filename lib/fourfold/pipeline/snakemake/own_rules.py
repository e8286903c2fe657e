"""Asking the project's own Snakefile whether the data are up to date, for `fourfold status` and `fourfold run`.

Snakemake is started on that file in a process of its own, and the rule `describe_data` leaves the answer in a file.
"""

import json
import secrets
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from fourfold import paths
from fourfold.errors import InputError
from fourfold.pipeline.running import progress
from fourfold.pipeline.snakemake import cache_folder
from fourfold.store import publish, recipes
from fourfold.store.lock import locked
from fourfold.store.objects import Store
from fourfold.store.recipes import RecipeJob, Recipes
from fourfold.wording import first_few, printable

QUESTION_PATTERN = f"{paths.WORK}/{{question}}.question"
"""The output of the rule `describe_data`, with a wildcard that keeps two askers apart."""


class Answer(TypedDict):
    """What the project's Snakefile says of the data."""

    files: list[str]
    """The paths of the data files that its rules make."""
    is_stale: bool
    """Whether Snakemake would make one of the files again."""
    recipes: Recipes
    """How the files were made. It is empty if they are stale."""


def answer_path(question: str) -> Path:
    """Return the path of the answer to the question that has this random name."""
    return paths.WORK / f"{question}.answer"


def stale_files(config: Path) -> list[str]:
    """Return the paths of the data files that the user's rules make, if any of them must be made again, or else []."""
    snakefile = _find_snakefile()
    answer = _look(snakefile, config) if snakefile else None
    if answer and (answer["is_stale"] or _outputs_with_unnoticed_changes(answer["recipes"])):
        return answer["files"]
    return []


def bring_up_to_date(config: Path, *, cores: int | None) -> Recipes:
    """Make any stale data file by the user's rules, on this many cores, and return how all such files were made.

    With no `cores`, no job may run here, and a stale file is an `InputError`. So is one that cannot be made.
    """
    snakefile = _find_snakefile()
    answer = _look(snakefile, config) if snakefile else None
    if snakefile is None or answer is None:
        return {}
    forced = _outputs_with_unnoticed_changes(answer["recipes"])
    if not answer["is_stale"] and not forced:
        _warn_of_unknown_inputs(answer["recipes"])
        return answer["recipes"]

    files = printable(first_few(answer["files"]))
    options = ["--forcerun", *forced] if forced else []
    if cores is None:
        command = shlex.join(["snakemake", *answer["files"], *_workflow_options(snakefile, config), *options])
        raise InputError(f"The rules of {snakefile} must first make {files}. Run `{command}` with your own options.")
    progress.say(f"Making {files} by the rules of {snakefile}.")
    with locked(Store(paths.STORE)):  # A run that is going on must not have its data replaced.
        answer, output = _ask(snakefile, config, ["--cores", str(cores), *options])
    if answer is None or answer["is_stale"]:
        raise InputError(f"The rules of {snakefile} did not make {files}, so nothing was computed.\n{output}")
    return answer["recipes"]


def refuse_unnoticed_changes(current: Recipes) -> None:
    """Raise `InputError` if plain `snakemake` would publish data that were not made from the inputs as they now are."""
    outputs = _outputs_with_unnoticed_changes(current)
    if outputs:
        command = shlex.join(["snakemake", *outputs, "--forcerun", *outputs])
        raise InputError(
            f"An input behind {printable(first_few(outputs))} has changed under an old date, which Snakemake does not "
            f"notice. First run `{command}` with your own options, or use `fourfold run`."
        )
    _warn_of_unknown_inputs(current)


def _published_recipes() -> Recipes:
    """Return how the data of the run in `results/` were made."""
    published: Recipes = publish.read_manifest(paths.RESULTS).get("recipes", {})
    return published


def _find_snakefile() -> Path | None:
    """Return the Snakefile that last made the data, or else the project's, or None if that is as Fourfold wrote it."""
    recorded = _published_recipes().get("snakefile")
    for path in map(Path, [recorded, *paths.PROJECT_SNAKEFILES] if recorded else paths.PROJECT_SNAKEFILES):
        if path.is_file():
            stock_contents = paths.SNAKEFILE.read_bytes(), paths.PROJECT_SNAKEFILE_TEMPLATE.read_bytes()
            return None if path.read_bytes() in stock_contents else path
    return None


def _look(snakefile: Path, config: Path) -> Answer | None:
    """Return the Snakefile's answer in a dry run.

    A Snakefile that gives none may have nothing to do with Fourfold, so that is only told, and None is returned. It is
    an `InputError` if rules are known to make the data.
    """
    answer, output = _ask(snakefile, config, ["--dry-run", "--cores", "1"])
    if answer is None:
        message = f"Snakemake cannot tell whether the rules of {snakefile} make any of the data"
        if _published_recipes():
            raise InputError(f"{message}, as they did for the last run.\n{output}")
        progress.say(f"{message}. The data files are taken as they are.")
    return answer


def _workflow_options(snakefile: Path, config: Path) -> list[str]:
    """Return the options that point Snakemake to a Snakefile and a config."""
    options = ["--snakefile", str(snakefile)]
    if config != paths.CONFIG:
        options += ["--configfile", str(config)]
    return options


def _ask(snakefile: Path, config: Path, options: Sequence[str]) -> tuple[Answer | None, str]:
    """Run Snakemake on the rule `describe_data`, and return its answer, if it gave one, and all that it printed."""
    cache_folder.ensure_writable()
    question = secrets.token_hex(8)
    target = Path(QUESTION_PATTERN.format(question=question))
    command = [sys.executable, "-m", "snakemake", str(target), *_workflow_options(snakefile, config), *options]
    command += ["--profile", "none", "--no-hooks", "--nolock", "--rerun-incomplete"]
    try:
        ended = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", check=False
        )
        answer = json.loads(answer_path(question).read_bytes()) if answer_path(question).exists() else None
    finally:
        target.unlink(missing_ok=True)
        answer_path(question).unlink(missing_ok=True)
    return answer, ended.stdout.strip()


def _outputs_with_unnoticed_changes(current: Recipes) -> list[str]:
    """Return the files whose job has an input that was written after them, and has changed since the published run.

    Snakemake goes by dates, and so misses new bytes that come with an old date.
    """
    published_digests = recipes.input_digests(_published_recipes())
    outputs: list[str] = []
    for job in recipes.all_jobs(current):
        for path in _inputs_written_after_outputs(job):
            if path in published_digests and published_digests[path] != job["inputs"][path]:
                outputs += job["outputs"]
    return list(dict.fromkeys(outputs))


def _warn_of_unknown_inputs(current: Recipes) -> None:
    """Warn of inputs that were written after their job's outputs, and that no published run has read.

    Copying a project has the same effect as an edit under an old date, so nothing is certain of these.
    """
    published_digests = recipes.input_digests(_published_recipes())
    for job in recipes.all_jobs(current):
        unknown_inputs = [path for path in _inputs_written_after_outputs(job) if path not in published_digests]
        if unknown_inputs:
            progress.say(
                f"An input of the rule {job['rule']} was written after its output: "
                f"{printable(first_few(unknown_inputs))}. If it was changed, and not merely copied, "
                f"run `{shlex.join(['snakemake', '--forcerun', job['rule']])}` with your own options."
            )


def _inputs_written_after_outputs(job: RecipeJob) -> list[str]:
    """Return the paths of the job's inputs that were written after its outputs, by the times that no tool can set."""
    output_times = [Path(path).stat().st_ctime_ns for path, digest in job["outputs"].items() if digest]
    if not output_times:
        return []
    made_at = min(output_times)
    return [path for path, digest in job["inputs"].items() if digest and Path(path).stat().st_ctime_ns > made_at]
