"""The steps of the entries that need no data and make one table: studies, planning formulas and sample sizes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fourfold.config.base import Settings
from fourfold.config.formula import Calculation
from fourfold.config.project import file_name
from fourfold.config.sample_size import SampleSize
from fourfold.config.study import Printed, ScenarioSettings, Study
from fourfold.core.arithmetic import as_typed
from fourfold.core.text import Use
from fourfold.pipeline.planning.entry import Entry, method_settings_for_report, settings_as_text_pairs
from fourfold.pipeline.planning.searches import of_sample_sizes
from fourfold.pipeline.planning.steps import Step, code_of
from fourfold.pipeline.planning.tasks import Simulation, of_study


@dataclass(frozen=True)
class TableSteps:
    """The steps of one study, planning formula or entry of sample sizes, and what the report says of it."""

    entry: Entry
    spec: Settings
    steps: list[Step]
    """The steps that compute the parts of the entry's table."""
    aggregate: Step
    """The step that gathers those parts into the table."""
    plot_and_page_settings: dict[str, Any]
    """The settings that describe the entry both to its plots, if it has any, and to the report's page."""
    page_only: dict[str, Any]
    """The settings that describe the entry to the report's page alone, so that editing them redraws no plot."""
    modules: Sequence[str]
    """The modules that the report loads by name for the titles and citations of the entry's design and methods."""

    def has_numbers(self) -> bool:
        """Return whether the store holds all the parts of the entry's table."""
        return all(step.record for step in self.steps)

    def page_settings(self) -> dict[str, Any]:
        """Return all the settings that describe the entry to the report's page, with the `origin` of its numbers."""
        aggregate = self.aggregate
        printed_file = aggregate.files.get("printed")
        settings = self.spec.model_dump(mode="json", exclude_defaults=True, exclude={"title", "shards"})
        steps_by_stage = Counter(step.stage for step in self.steps)
        # The page's step may not depend on a raw file's bytes, even through a key.
        can_show_key = not (aggregate.waiting or aggregate.files)
        origin = {
            "entry": self.entry.id,
            "section": self.entry.section,
            "file": printed_file.name if printed_file else "",
            "settings": settings_as_text_pairs({"seed": self.entry.project.config.seed} | settings),
            "stages": [*steps_by_stage.items(), ("compare", len(aggregate.files))],
            "key": aggregate.key if can_show_key else "",
        }
        return self.plot_and_page_settings | self.page_only | {"section": self.entry.section, "origin": origin}


def study(entry: Entry, spec: Study) -> TableSteps:
    """Plan the steps of a study."""
    config = entry.project.config
    simulation = of_study(spec, seed=config.seed, level=config.level)
    steps = _simulation_steps(entry, simulation, body="simulate", name_prefix=entry.name)
    aggregate = _aggregate_step(entry, steps, {"parts": "sums", "index": simulation.index}, spec.printed)
    plot_and_page_settings = _describe_simulation(entry, simulation, spec) | {
        "design": spec.design.name,
        "level": spec.level or config.level,
        "model": spec.sampling_model.id,
        "alternative": spec.alternative,
    }
    page_only = {
        "title": spec.title or "",
        "skipped": simulation.skipped,
        "printed": spec.printed.source if spec.printed else None,
    }
    return TableSteps(
        entry, spec, steps, aggregate, plot_and_page_settings, page_only, _report_modules(spec, simulation)
    )


def calculation(entry: Entry, spec: Calculation) -> TableSteps:
    """Plan the steps that evaluate a planning formula in each of its scenarios.

    One step evaluates all the scenarios, and another makes their table. A formula that takes a `level` gets the
    project's, unless the entry states one.
    """
    formula = spec.named_formula
    varying_names = list(spec.varying[0])
    given = dict(spec.fixed)
    if "level" in formula.optional and "level" not in varying_names:
        given = {"level": entry.project.config.level} | given
    scenarios = []
    for scenario in spec.varying:
        scenarios.append([scenario[name] for name in varying_names])
    settings = {
        "family": formula.family,
        "name": formula.name,
        "given": given,
        "varying": varying_names,
        "scenarios": scenarios,
    }
    cost = 0.05 + len(scenarios) / 1000
    step = entry.step("estimate", entry.id, "formula", *formula.modules, settings=settings, cost=cost)
    aggregate = _aggregate_step(entry, [step], {"parts": "table"}, spec.printed)
    plot_and_page_settings = {"name": entry.name, "parameters": varying_names}
    page_only = {
        "title": spec.title,
        "formula": formula.text.title,
        "reference": formula.text.credit,
        "assumptions": " ".join(formula.text.assumptions),
        "given": list(given.items()),
        "printed": spec.printed.source if spec.printed else None,
    }
    return TableSteps(entry, spec, [step], aggregate, plot_and_page_settings, page_only, modules=())


def sample_size(entry: Entry, spec: SampleSize) -> TableSteps:
    """Plan the steps that search for an entry's sample sizes."""
    config = entry.project.config
    simulation = of_sample_sizes(spec, seed=config.seed, level=config.level)
    steps = _simulation_steps(entry, simulation, body="sample_size", name_prefix=entry.id)
    aggregate = _aggregate_step(entry, steps, {"parts": "row"})
    plot_and_page_settings = _describe_simulation(entry, simulation, spec.study)
    page_only = {
        "title": spec.title or "",
        "formula": "Sample size",
        "skipped": simulation.skipped,
        "given": _given_for_all_searches(spec, config.level),
        "model": spec.sampling_model.id,
        "list_cells": simulation.list_cells,
    }
    return TableSteps(
        entry, spec, steps, aggregate, plot_and_page_settings, page_only, _report_modules(spec, simulation)
    )


def _given_for_all_searches(spec: SampleSize, project_level: float) -> list[tuple[str, Any]]:
    """Return the names and values of the settings that hold for all of an entry's sample sizes, for the report.

    A setting that is None is left out. For equivalence, `level_of_each_test`, which is 1 − level, replaces the level.
    """
    given: dict[str, Any] = {
        "design": spec.design.text.title,
        "sampling": spec.sampling,
        "power": spec.power,
        "width": spec.width,
        "equivalence": spec.equivalence,
    }
    if len(spec.ratio) == 1 and len(spec.sizes) > 1:
        given["ratio"] = spec.ratio[0]
    if "level" not in spec.varied:
        level = spec.level or project_level
        if spec.equivalence:
            given["level_of_each_test"] = float(1 - as_typed(level))
        else:
            given["level"] = level
    given["null_value"] = spec.null_value
    if not spec.equivalence:
        given["alternative"] = spec.alternative
    return [(name, value) for name, value in given.items() if value is not None]


def _report_modules(spec: ScenarioSettings, simulation: Simulation) -> list[str]:
    """Return the modules that hold the titles and citations of a simulation's design, sampling model and methods."""
    modules = [spec.design.module, *spec.sampling_model.modules]
    for method in simulation.methods:
        modules += method.text_modules
    return modules


def _describe_simulation(entry: Entry, simulation: Simulation, spec: Study) -> dict[str, Any]:
    """Return the report's settings that studies and sample sizes have in common: name, parameters and methods."""
    uses = []
    # A study may have 100,000 scenarios, and only a method with special cases asks about them.
    if any(method.text.cases for method in simulation.methods):
        study_options = {"design": spec.design.option, **spec.options()}
        for scenario in spec.possible:
            form = scenario.methods.form
            uses.append(Use({**study_options, **scenario.supplied}, two_levels=form.rows == 2, pairs=form.pairs))
    methods = method_settings_for_report(
        options={method: {} for method in simulation.methods},
        uses=dict.fromkeys(simulation.methods, uses),
    )
    return {"name": entry.name, "parameters": simulation.parameters, "methods": methods}


def _simulation_steps(entry: Entry, simulation: Simulation, *, body: str, name_prefix: str) -> list[Step]:
    """Return a step for each of a simulation's tasks, to be computed by the module `body` of `stages`."""
    # There may be 100,000 tasks, but they have only a few sets of modules between them.
    module_sets = {task.modules for task in simulation.tasks}
    code_by_modules = {modules: code_of(body, *modules) for modules in module_sets}
    entry_id = entry.id
    steps = []
    for task in simulation.tasks:
        name = f"{name_prefix}/{task.name}"
        code = code_by_modules[task.modules]
        step = Step("simulate", name, entry_id, body, task.settings, code, entry.store, cost=task.cost)
        step.shared_tables = task.shared_tables
        step.tables_met = task.tables_met
        steps.append(step)
    return steps


def _aggregate_step(entry: Entry, steps: list[Step], settings: dict[str, Any], printed: Printed | None = None) -> Step:
    """Return the step that gathers the outputs of `steps` into an entry's results table.

    `settings["parts"]` names the output that is read from each step. `printed` names a file of published figures. If it
    is given, the step also compares the new table with those.
    """
    settings = settings | {"file": entry.results_file}
    files = {}
    if printed:
        files["printed"] = entry.raw_file(printed.file, "printed", "file")
        comparison = f"comparisons/{file_name(entry.name)}"
        settings["printed"] = {"name": printed.file, "replicates": printed.replicates, "file": comparison}
    return entry.step(
        "aggregate",
        f"{entry.section}/{entry.name}",
        "aggregate_table",
        settings=settings,
        needs={str(position): (step, settings["parts"]) for position, step in enumerate(steps)},
        files=files,
        cost=0.05 + len(steps) / 2000,
        memory=len(steps) / 50,
    )
