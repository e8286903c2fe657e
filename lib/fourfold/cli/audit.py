"""What `fourfold audit` prints. Each `audit` argument here is the dict that `fourfold audit --json` prints."""

import json
import math
from typing import Any

from fourfold import paths
from fourfold.cli.printing import Tree, to_the_second
from fourfold.wording import counted, first_few

_MOST_SIMILAR_STEPS = 3
"""The most steps of one stage and one entry that are shown under a parent."""
_MOST_RESULTS_NAMED = 12
_MOST_SETTINGS_CHARACTERS = 400
_DIGEST_CHARACTERS = 12
_INTERNAL_SETTINGS = (
    "layout",
    "per_level",
    "takes_scores",
    "caveats",
    "analyses",
    "tables",
    "parts",
    "file",
    "step_keys",
)
"""The settings of steps after ingestion that only --json shows."""
_INGEST_SETTINGS_IN_FULL = ("where", "variables")
"""The settings of an ingest step that each have a line of their own, which is never cut short."""


def show_audit(audit: dict[str, Any]) -> None:
    """Print a tree of all that an audit's target came from or led to: the run, files, steps, packages and results."""
    root = Tree(audit["target"])
    if audit["note"]:
        root.add(f"Note: {audit['note']}")
    if audit["row"]:
        root.add(", ".join(f"{column} {value}" for column, value in audit["row"].items() if not _is_blank(value)))
    _add_run(root, audit["run"], audit.get("software", {}))
    _add_raw_files(root, audit["steps"])
    _add_recipes(root, audit.get("recipes", {}))
    for name, digest in audit["plugins"].items():
        root.add(f"plug-in {name}, SHA-256 {digest}")
    _StepTrace(audit).add_to(root)
    _add_environment(root, audit)
    results = dict.fromkeys("plots/" if name.startswith("plots/") else name for name in audit["results"])
    root.add(f"in {paths.RESULTS}/: {first_few(list(results), _MOST_RESULTS_NAMED)}")
    root.print()


def _is_blank(value: Any) -> bool:
    """Return whether a cell of a results table is missing, empty or NaN."""
    return value is None or value == "" or (isinstance(value, float) and math.isnan(value))


def _revision_clause(revision: str | None) -> str:
    """Return ", git revision …" to end a line with, or "" if no revision is known."""
    return f", git revision {revision}" if revision else ""


def _add_run(root: Tree, run: dict[str, Any], software: dict[str, Any]) -> None:
    """Add a branch that says when, where and by whom a run was made, with which software, and from which config."""
    by_whom = f" by {run['user']}" if run.get("user") else ""
    branch = root.add(f"run {run['run']}, finished {to_the_second(run['finished'])} UTC on {run['host']}{by_whom}")
    branch.add(f"Fourfold {run['version']}, git revision {run['revision'] or 'unknown'}")
    if software:
        branch.add(f"its code is in the store, SHA-256 {software['code']}")
        branch.add(f"Python {software['python']}, with {counted(len(software['packages']), 'package')} (see --json)")
    if run["snakemake"]:
        branch.add(f"Snakemake {run['snakemake']}")
    if run.get("missing"):
        branch.add(f"it lacks {first_few(list(run['missing']))}")
    config = run["config"]
    branch.add(f"config {config['path']}, SHA-256 {config['sha256']}{_revision_clause(config['revision'])}")


def _add_raw_files(root: Tree, steps: list[dict[str, Any]]) -> None:
    """Add a branch for each raw file, with the rows and the subjects that each step read, left out and used."""
    branches: dict[str, Tree] = {}
    for step in steps:
        for file in step["files"]:
            if file["path"] not in branches:
                branches[file["path"]] = root.add(f"raw file {file['path']}, SHA-256 {file['sha256']}")
            branch = branches[file["path"]]
            for flow in file["rows"]:
                branch.add(_describe_flow(step["name"], flow, "row"))
            # Where a row is one subject, the subjects' flow would only repeat the rows'.
            if step["flow"] != file["rows"]:
                for flow in step["flow"]:
                    branch.add(_describe_flow(step["name"], flow, flow.get("unit", "subject")))


def _add_recipes(root: Tree, recipes: dict[str, Any]) -> None:
    """Add a branch for each job of the user's own rules behind a data file, and one for each of their sources."""
    for name, jobs in recipes.get("jobs", {}).items():
        file_branch = root.add(f"{name} was made by your rules in {recipes['snakefile']}")
        for job in jobs:
            branch = file_branch.add(f"rule {job['rule']}, which wrote {first_few(list(job['outputs']))}")
            if job["command"]:
                branch.add(f"command {job['command'].strip()}")
            for path, digest in job["inputs"].items():
                branch.add(f"input {path}, SHA-256 {digest}" if digest else f"input {path}, which was not kept")
    for path, digest in recipes.get("sources", {}).items():
        root.add(f"workflow file {path}, SHA-256 {digest}")


def _describe_flow(step_name: str, flow: dict[str, Any], unit: str) -> str:
    """Return a line that says how many rows, subjects or events a step read, left out and used for one exposure.

    `flow` has the `exposure`, the numbers `read` and `used`, and the numbers `left_out` by reason. `unit` is the noun
    for what is counted.
    """
    heading = ", ".join(name for name in (step_name, flow["exposure"]) if name)
    left_out = f"{flow['read'] - flow['used']:,} left out"
    if flow["left_out"]:
        reasons = "; ".join(f"{reason}: {number:,}" for reason, number in flow["left_out"].items())
        left_out += f" ({reasons})"
    return f"{heading}: {counted(flow['read'], unit)} read, {left_out}, {flow['used']:,} used"


def _add_environment(root: Tree, audit: dict[str, Any]) -> None:
    """Add the versions of the packages that the steps used, and the processors on which they were first computed."""
    packages: set[str] = set()
    for code in audit["code"].values():
        packages.update(f"{name} {version}" for name, version in code["packages"].items())
    root.add(f"packages: {', '.join(sorted(packages))}")
    processors = {step["first_computed"]["processor"] for step in audit["steps"]} - {""}
    if processors:
        root.add(f"processor: {'; '.join(sorted(processors))}")


class _StepTrace:
    """An audit's steps, arranged so that each is shown under the step from which the trace reached it."""

    def __init__(self, audit: dict[str, Any]) -> None:
        self._steps = {step["id"]: step for step in audit["steps"]}
        self._shown: set[str] = set()
        # A step leads to those that need it in a forward trace, and otherwise to those that it needs.
        self._leads_to: dict[str, list[str]] = {step_id: [] for step_id in self._steps}
        for step_id, step in self._steps.items():
            for needed_id in step["needs"]:
                if needed_id not in self._steps:
                    continue
                if audit["direction"] == "forward":
                    self._leads_to[needed_id].append(step_id)
                else:
                    self._leads_to[step_id].append(needed_id)

    def add_to(self, root: Tree) -> None:
        """Add all the steps to a tree, starting from those that no other step leads to."""
        reached = {step_id for step_ids in self._leads_to.values() for step_id in step_ids}
        self._add_steps(root, [step_id for step_id in self._steps if step_id not in reached])

    def _add_steps(self, parent: Tree, step_ids: list[str]) -> None:
        """Add steps under a parent. Of those that share a stage and an entry, show the first few and count the rest."""
        groups: dict[tuple[str, str], list[str]] = {}
        for step_id in step_ids:
            step = self._steps[step_id]
            groups.setdefault((step["stage"], step["subject"]), []).append(step_id)
        for (stage, entry), group in groups.items():
            for step_id in group[:_MOST_SIMILAR_STEPS]:
                self._add_step(parent, step_id)
            if len(group) > _MOST_SIMILAR_STEPS:
                rest = counted(len(group) - _MOST_SIMILAR_STEPS, f"more {stage} step")
                parent.add(f"and {rest} of {entry} (see --json)")

    def _add_step(self, parent: Tree, step_id: str) -> None:
        """Add one step with its settings, its code and the steps that it leads to, or only its id if it is a repeat."""
        if step_id in self._shown:
            parent.add(f"{step_id} (as above)")
            return
        self._shown.add(step_id)
        step = self._steps[step_id]
        first_computed = step["first_computed"]
        if step["computed"]:
            origin = "computed in this run"
        else:
            origin = f"reused, first computed by run {first_computed['run']}"
        branch = parent.add(f"{step_id}, key {step['key'][:_DIGEST_CHARACTERS]}, {origin}")
        _add_settings(branch, step)
        branch.add(f"code {step['code'][:_DIGEST_CHARACTERS]}{_revision_clause(first_computed['revision'])}")
        self._add_steps(branch, self._leads_to[step_id])


def _add_settings(branch: Tree, step: dict[str, Any]) -> None:
    """Add lines for a step's settings and its seed, leaving out settings that are empty or internal.

    Settings beyond `_MOST_SETTINGS_CHARACTERS` are cut short, but an ingestion's `where` and `variables` never are.
    """
    settings = {key: value for key, value in step["settings"].items() if value not in ("", {})}
    if step["stage"] == "ingest":
        for key in _INGEST_SETTINGS_IN_FULL:
            if key in settings:
                branch.add(f"{key} {json.dumps(settings.pop(key), ensure_ascii=False)}")
    else:
        settings = {key: value for key, value in settings.items() if key not in _INTERNAL_SETTINGS}
    if settings:
        text = json.dumps(settings, ensure_ascii=False)
        if len(text) > _MOST_SETTINGS_CHARACTERS:
            text = f"{text[:_MOST_SETTINGS_CHARACTERS]}… (see --json)"
        branch.add(f"settings {text}")
    if step["seed"] is not None:
        block = f", block {settings['block']}" if "block" in settings else ""
        branch.add(f"seed {step['seed']}{block}")
