"""The `ro-crate-metadata.json` that describes an exported run.

The metadata follows the Provenance Run Crate profile. One action in it stands for all the steps of one stage for one
config entry, so the file does not grow with a study.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rocrate.model import ContextEntity, DataEntity
from rocrate.rocrate import ROCrate

from fourfold import release
from fourfold.store import digests, publish
from fourfold.store.crate import README, REQUIREMENTS, RESULTS, SNAKEFILE, STORE, WORKFLOW, Crate, InputFile
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.runs import RunStep
from fourfold.wording import counted

_PROFILES = (
    ("https://w3id.org/ro/wfrun/process", "Process Run Crate", "0.5"),
    ("https://w3id.org/ro/wfrun/workflow", "Workflow Run Crate", "0.5"),
    ("https://w3id.org/ro/wfrun/provenance", "Provenance Run Crate", "0.5"),
    ("https://w3id.org/workflowhub/workflow-ro-crate", "Workflow RO-Crate", "1.0"),
)
"""The address, name and version of each profile that the crate conforms to."""
_COMPLETED = "http://schema.org/CompletedActionStatus"
_SNAKEMAKE_LANGUAGE = "https://w3id.org/workflowhub/workflow-ro-crate#snakemake"
_MOST_LISTED_OUTPUTS = 50
"""An action with more outputs than this has its intermediate outputs described as one collection."""

Link = dict[str, str]
"""A reference to an entity of the metadata, as `{"@id": identifier}`."""
_OutputLinks = dict[tuple[str, str], Link]
"""The link to each output of some steps, by the step's id and the output's name."""


class _Graph:
    """The metadata that is being built, as a graph of entities."""

    def __init__(self, root: Path) -> None:
        """Start the metadata of the crate whose files are in the folder `root`."""
        self.root = root
        self.ro_crate = ROCrate(version="1.1")
        self.ro_crate.metadata.extra_terms["sha256"] = "https://w3id.org/ro/terms/workflow-run#sha256"

    def add_entity(self, identifier: str, entity_type: str, /, **properties: Any) -> Link:
        """Add an entity that is neither a file nor a folder of the crate, and return a link to it."""
        return self._add(ContextEntity, identifier, {"@type": entity_type, **properties})

    def add_file(self, path: Path, digest: str = "", /, **properties: Any) -> Link:
        """Add the file at a path within the crate, and return a link to it. The digest is computed if not given."""
        full_path = self.root / path
        defaults = {
            "@type": "File",
            "name": path.name,
            "contentSize": str(full_path.stat().st_size),
            "sha256": digest or digests.of_file(full_path),
        }
        return self._add(DataEntity, quote(path.as_posix()), defaults | properties)

    def add_folder(self, path: Path, description: str) -> Link:
        """Add the folder at a path within the crate, and return a link to it."""
        return self._add(DataEntity, f"{path}/", {"@type": "Dataset", "name": path.name, "description": description})

    def _add(self, entity_class: Any, identifier: str, properties: dict[str, Any]) -> Link:
        """Add an entity without its empty properties, unless the graph has it already, and return a link to it."""
        if self.ro_crate.get(identifier) is None:
            stated_properties = {name: value for name, value in properties.items() if value}
            self.ro_crate.add(entity_class(self.ro_crate, identifier, stated_properties))
        return {"@id": identifier}


def write_metadata(crate: Crate, folder: Path) -> None:
    """Write `ro-crate-metadata.json` into the folder, which must already hold all the crate's other files."""
    graph = _Graph(folder)
    run = crate.past.run
    config = graph.add_file(crate.config, run.config["sha256"], description="The run's settings.")
    raw_files = {file.name: _add_raw_file(graph, file, is_included=crate.with_data) for file in crate.raw_files}
    sources = [_add_source(graph, file) for file in crate.sources]
    rule_inputs = [_add_raw_file(graph, file, is_included=crate.with_data) for file in crate.rule_inputs]
    sources += [_add_source(graph, file) for file in crate.rule_sources if file.place != SNAKEFILE]
    results = [graph.add_file(RESULTS / name, digest) for name, digest in run.outputs.items()]
    results.append(graph.add_file(RESULTS / publish.MANIFEST, description="Every step of the run."))
    actions_by_stage = _add_actions(graph, crate.past, config, raw_files)
    workflow = _add_workflow(graph, crate.past, actions_by_stage)
    whole_run = graph.add_entity(
        f"#run-{run.run}",
        "CreateAction",
        name=f"Run {run.run}",
        instrument=workflow,
        object=_distinct([config, *raw_files.values(), *rule_inputs, *sources]),
        result=results,
        startTime=run.started,
        endTime=run.finished,
        actionStatus=_COMPLETED,
    )
    graph.add_file(README, about={"@id": "./"}, encodingFormat="text/markdown")
    graph.add_file(REQUIREMENTS, description="The versions of the packages that the run needed.")
    if crate.environment is not None:
        graph.add_file(crate.wheel, description="The Fourfold that made the run.", encodingFormat="application/zip")
    graph.add_folder(STORE, "The run's objects, and the record of each step with its settings, inputs and code.")
    graph.add_folder(WORKFLOW, "The rules and scripts that the Snakefile includes.")
    profiles = [
        graph.add_entity(f"{address}/{number}", "CreativeWork", name=name, version=number)
        for address, name, number in _PROFILES
    ]
    root_properties = {
        "name": f"Fourfold run {run.run}",
        "description": "The settings, results and provenance of one run of Fourfold. README.md says how to check it.",
        "license": "No licence is given.",
        "conformsTo": profiles,
        "mainEntity": workflow,
        "mentions": whole_run,
    }
    for name, value in root_properties.items():
        graph.ro_crate.root_dataset[name] = value
    graph.ro_crate.metadata.write(folder)


def _add_raw_file(graph: _Graph, file: InputFile, *, is_included: bool) -> Link:
    """Add a raw file, as a file of the crate if it is included and as a mere mention if not, and return its link."""
    if is_included:
        return graph.add_file(file.place, file.digest, alternateName=file.name, description="A raw file.")
    return graph.add_entity(
        f"#raw/{quote(file.place.as_posix())}",
        "CreativeWork",
        name=file.place.as_posix(),
        alternateName=file.name,
        sha256=file.digest,
        description="A raw file, left out of this crate.",
    )


def _add_source(graph: _Graph, file: InputFile) -> Link:
    """Add one of the user's modules or their data files, and return its link."""
    properties = {
        "@type": ["File", "SoftwareSourceCode"],
        "alternateName": file.name,
        "description": "The project's own code, which a rerun runs, or a file that the code reads.",
    }
    return graph.add_file(file.place, file.digest, **properties)


def _add_workflow(graph: _Graph, past: PastRun, actions_by_stage: Mapping[str, list[Link]]) -> Link:
    """Add the Snakefile, with a rule and a tool for each stage that has actions, and return the Snakefile's link."""
    tools = []
    rules = []
    for position, (stage, actions) in enumerate(actions_by_stage.items()):
        tool = _add_tool(graph, past, stage)
        rule = graph.add_entity(f"#rule/{stage}", "HowToStep", name=stage, position=str(position), workExample=tool)
        graph.add_entity(f"#control/{stage}", "ControlAction", name=f"Rule {stage}", instrument=rule, object=actions)
        tools.append(tool)
        rules.append(rule)
    if past.run.software:
        description = "The workflow that made the run."
        version = past.run.version
    else:
        description = "The workflow of the Fourfold that made this export."
        version = release.installed().version
    if str(SNAKEFILE) in past.run.recipes.get("sources", {}):
        description = "The project's own workflow, which made data files and includes Fourfold's rules."
    properties = {
        "@type": ["File", "SoftwareSourceCode", "ComputationalWorkflow", "HowTo"],
        "name": "Fourfold",
        "description": f"{description} The tools have the versions that ran.",
        "version": version,
        "programmingLanguage": graph.add_entity(_SNAKEMAKE_LANGUAGE, "ComputerLanguage", name="Snakemake"),
        "hasPart": tools,
        "step": rules,
    }
    return graph.add_file(SNAKEFILE, **properties)


def _add_tool(graph: _Graph, past: PastRun, stage: str) -> Link:
    """Add the software that computed one stage's steps, with the packages that it used, and return its link."""
    steps = [step for step in past.steps.values() if step.stage == stage]
    packages = [
        graph.add_entity(f"#package/{name}", "SoftwareApplication", name=name, softwareVersion=package_version)
        for name, package_version in past.packages_of(steps)
    ]
    return graph.add_entity(
        f"#tool/{stage}",
        "SoftwareApplication",
        name=f"Fourfold: {stage}",
        softwareVersion=past.run.version,
        identifier=past.run.revision,
        softwareRequirements=packages,
    )


def _add_actions(graph: _Graph, past: PastRun, config: Link, raw_files: Mapping[str, Link]) -> dict[str, list[Link]]:
    """Add an action for each stage of each config entry, and return their links by stage, in the order of the run.

    An action is RO-Crate's record of a computation, with its inputs and outputs, which are added too. `config` links to
    the config file, and `raw_files` to each raw file by its path as the config gives it.
    """
    steps_by_action: dict[tuple[str, str], list[RunStep]] = defaultdict(list)
    for step in past.steps.values():
        steps_by_action[step.stage, step.subject].append(step)
    outputs: _OutputLinks = {}
    for steps in steps_by_action.values():
        outputs |= _add_outputs(graph, past, steps)
    actions_by_stage: dict[str, list[Link]] = defaultdict(list)
    for (stage, _), steps in steps_by_action.items():
        inputs = [config]
        for step in steps:
            inputs += [raw_files[name] for name in step.files]
        inputs += _outputs_read_by(past, steps, outputs)
        actions_by_stage[stage].append(_add_action(graph, past, steps, inputs, outputs))
    return actions_by_stage


def _outputs_read_by(past: PastRun, steps: Sequence[RunStep], outputs: _OutputLinks) -> list[Link]:
    """Return the links to those outputs of earlier steps that these steps read."""
    input_digests: set[str] = set()
    for step in steps:
        input_digests.update(past.record(step).inputs.values())
    links = []
    for step in steps:
        for needed_id in step.needs:
            for name, digest in past.steps[needed_id].outputs.items():
                if digest in input_digests:
                    links.append(outputs[needed_id, name])
    return links


def _add_action(
    graph: _Graph, past: PastRun, steps: Sequence[RunStep], inputs: list[Link], outputs: _OutputLinks
) -> Link:
    """Add the action that stands for these steps, which share their stage and config entry, and return its link."""
    first_step = steps[0]
    records = [past.record(step) for step in steps]
    started = min(datetime.fromisoformat(record.finished) - timedelta(seconds=record.seconds) for record in records)
    reused = sum(step.id not in past.computed_step_ids for step in steps)
    results = []
    for step in steps:
        results += [outputs[step.id, name] for name in step.outputs]
    return graph.add_entity(
        f"#action/{quote(_action_name(first_step))}",
        "CreateAction",
        name=f"{first_step.stage} {first_step.subject}".strip(),
        description=f"{counted(len(steps), 'step')}, {reused:,} reused. Times are those of the first computation.",
        instrument={"@id": f"#tool/{first_step.stage}"},
        object=_distinct(inputs),
        result=_distinct(results),
        startTime=started.isoformat(),
        endTime=max(record.finished for record in records),
        actionStatus=_COMPLETED,
    )


def _add_outputs(graph: _Graph, past: PastRun, steps: Sequence[RunStep]) -> _OutputLinks:
    """Add the outputs of the steps of one stage and entry, and return their links by step id and output name.

    A results file is always added as a file. Any other output is added as its file in the store, if it has one and the
    steps have at most `_MOST_LISTED_OUTPUTS` outputs in all. The rest all link to one collection.
    """
    exported_store = Store(graph.root / STORE)
    are_few = sum(len(step.outputs) for step in steps) <= _MOST_LISTED_OUTPUTS
    links = {}
    for step in steps:
        results_files = past.results_files_of(step)
        for name, digest in step.outputs.items():
            if name in results_files:
                link = graph.add_file(RESULTS / name, results_files[name])
            elif are_few and exported_store.path(digest).exists():
                path = exported_store.path(digest).relative_to(graph.root)
                link = graph.add_file(path, digest, name=f"{step.id} ({name})")
            else:
                link = graph.add_entity(
                    f"#outputs/{quote(_action_name(step))}",
                    "Collection",
                    name=f"Outputs of {_action_name(step)}",
                    description="They are in store/, and results/run.json gives the SHA-256 of each.",
                )
            links[step.id, name] = link
    return links


def _action_name(step: RunStep) -> str:
    """Return the name of the action that a step is part of, such as `estimate/analyses.smoking`."""
    return f"{step.stage}/{step.subject}" if step.subject else step.stage


def _distinct(links: Iterable[Link]) -> list[Link]:
    """Return the links without repeats, in the order of their first appearance."""
    links_by_id = {link["@id"]: link for link in links}
    return list(links_by_id.values())
