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
from fourfold.store.recipes import Recipes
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
    """Return the files that are as the published run had them, though an input of their job is not.

    Snakemake goes by dates, and so misses new bytes that come with an old date.
    """
    published_jobs = recipes.all_jobs(_published_recipes())
    outputs: list[str] = []
    for job in recipes.all_jobs(current):
        for published in published_jobs:
            if published["outputs"] == job["outputs"] and published["inputs"] != job["inputs"]:
                outputs += job["outputs"]
    return list(dict.fromkeys(outputs))
