"""What a run records of the user's own Snakemake rules that made its data files.

Paths are relative to the project's folder where they can be. Of the rules' inputs, only the digests are kept.
"""

from typing import TypedDict


class RecipeJob(TypedDict):
    """One job of a user's rule."""

    rule: str
    command: str
    """The rule's shell command as it is written, or "" if it has none."""
    inputs: dict[str, str]
    """The digest of each input by its path, or "" for one that is gone, such as a temporary file."""
    outputs: dict[str, str]
    """The digest of each output, as for `inputs`."""


class Recipes(TypedDict, total=False):
    """How the user's rules made a run's data files. It is empty if they made none."""

    snakefile: str
    """The path of the workflow's main Snakefile."""
    sources: dict[str, str]
    """The digest of the stored copy of each Snakefile, script and config file behind the jobs, by its path."""
    jobs: dict[str, list[RecipeJob]]
    """The job that made a data file and then all the jobs before that, by the file's path as the config gives it."""


def all_jobs(recipes: Recipes) -> list[RecipeJob]:
    """Return the jobs behind all the data files. A job that is behind several is repeated."""
    return [job for jobs in recipes.get("jobs", {}).values() for job in jobs]


def input_digests(recipes: Recipes) -> dict[str, str]:
    """Return the digest of each file that the jobs read and that was still there after them, by its path."""
    return {path: digest for job in all_jobs(recipes) for path, digest in job["inputs"].items() if digest}
