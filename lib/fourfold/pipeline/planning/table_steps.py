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
from fourfold.pipeline.planning import tasks
from fourfold.pipeline.planning.entry import Entry, applied, as_pairs
from fourfold.pipeline.planning.steps import Step, code_of


@dataclass(frozen=True)
class TableSteps:
    entry: Entry
    spec: Settings
    steps: list[Step]
    aggregate: Step
    described: dict[str, Any]
    """What both its plots, if it has any, and the page say of it."""
    page_only: dict[str, Any]
    modules: Sequence[str]
    """What the report imports by name to speak of it."""

    def shown(self) -> dict[str, Any]:
        """What the page says of it. That step may not depend on a raw file's bytes, even through a key."""
        aggregate = self.aggregate
        settings = self.spec.model_dump(mode="json", exclude_defaults=True, exclude={"title", "shards"})
        origin = {
            "entry": self.entry.id,
            "section": self.entry.section,
            "file": next((file.name for file in aggregate.files.values()), ""),
            "settings": as_pairs({"seed": self.entry.project.config.seed} | settings),
            "stages": [*Counter(step.stage for step in self.steps).items(), ("compare", len(aggregate.files))],
            "key": "" if aggregate.waiting or aggregate.files else aggregate.key,
        }
        return self.described | self.page_only | {"section": self.entry.section, "origin": origin}


def study(entry: Entry, spec: Study) -> TableSteps:
    config = entry.project.config
    simulation = tasks.of_study(spec, seed=config.seed, level=config.level)
    steps = _simulations(entry, entry.name, "simulate", simulation)
    aggregate = _aggregate(entry, steps, {"parts": "sums", "index": simulation.index}, spec.printed)
    described = _described(entry, simulation, spec) | {"design": spec.design.name, "level": spec.level or config.level}
    described |= {"model": spec.sampling_model.id, "alternative": spec.alternative}
    page_only = {
        "title": spec.title or "",
        "skipped": simulation.skipped,
        "printed": spec.printed and spec.printed.source,
    }
    modules = _spoken_of(spec, simulation)
    return TableSteps(entry, spec, steps, aggregate, described, page_only, modules)


def calculation(entry: Entry, spec: Calculation) -> TableSteps:
    formula, varying = spec.chosen, list(spec.varying[0])
    inherited = {"level": entry.project.config.level} if "level" in formula.optional.keys() - varying else {}
    settings: dict[str, Any] = {
        "family": formula.family,
        "name": formula.name,
        "given": inherited | spec.fixed,
        "varying": varying,
        "scenarios": [[scenario[name] for name in varying] for scenario in spec.varying],
    }
    cost = 0.05 + len(spec.varying) / 1000
    step = entry.step("estimate", entry.id, "formula", *formula.modules, settings=settings, cost=cost)
    page_only = {
        "title": spec.title,
        "formula": formula.text.title,
        "reference": formula.text.credit,
        "assumptions": " ".join(formula.text.assumptions),
        "given": list(settings["given"].items()),
        "printed": spec.printed and spec.printed.source,
    }
    aggregate = _aggregate(entry, [step], {"parts": "table"}, spec.printed)
    return TableSteps(entry, spec, [step], aggregate, {"name": entry.name, "parameters": varying}, page_only, ())


def sample_size(entry: Entry, spec: SampleSize) -> TableSteps:
    config = entry.project.config
    simulation = tasks.of_sample_sizes(spec, seed=config.seed, level=config.level)
    steps = _simulations(entry, entry.id, "sample_size", simulation)
    level = None if "level" in spec.varied else spec.level or config.level
    given = {
        "design": spec.design.text.title,
        **{name: getattr(spec, name) for name in ("sampling", "power", "width", "equivalence")},
        "ratio": spec.ratio[0] if len(spec.ratio) == 1 < len(spec.sizes) else None,
        **({"level_of_each_test": level and float(1 - as_typed(level))} if spec.equivalence else {"level": level}),
        "null_value": spec.null_value,
        "alternative": None if spec.equivalence else spec.alternative,
    }
    page_only = {
        "title": spec.title or "",
        "formula": "Sample size",
        "skipped": simulation.skipped,
        "given": [(name, value) for name, value in given.items() if value is not None],
        "model": spec.sampling_model.id,
        "list_cells": simulation.list_cells,
    }
    aggregate = _aggregate(entry, steps, {"parts": "row"})
    modules = _spoken_of(spec, simulation)
    return TableSteps(entry, spec, steps, aggregate, _described(entry, simulation, spec.study), page_only, modules)


def _spoken_of(spec: ScenarioSettings, simulation: tasks.Simulation) -> list[str]:
    methods = (name for method in simulation.methods for name in method.text_modules)
    return [spec.design.module, *spec.sampling_model.modules, *methods]


def _described(entry: Entry, simulation: tasks.Simulation, spec: Study) -> dict[str, Any]:
    # A study may have 100,000 scenarios, and only a method with special cases asks about them.
    scenarios = spec.possible if any(method.text.cases for method in simulation.methods) else ()
    stated = {"design": spec.design.option, **spec.options()}
    uses = [
        Use({**stated, **each.supplied}, each.methods.form.rows == 2, pairs=each.methods.form.pairs)
        for each in scenarios
    ]
    methods = applied({method: {} for method in simulation.methods}, dict.fromkeys(simulation.methods, uses))
    return {"name": entry.name, "parameters": simulation.parameters, "methods": methods}


def _simulations(entry: Entry, prefix: str, body: str, simulation: tasks.Simulation) -> list[Step]:
    codes = {modules: code_of(body, *modules) for modules in {task.modules for task in simulation.tasks}}
    owner, store = entry.id, entry.store
    return [
        Step(
            "simulate", f"{prefix}/{task.name}", owner, body, task.settings, codes[task.modules], store, cost=task.cost
        )
        for task in simulation.tasks
    ]


def _aggregate(entry: Entry, steps: list[Step], settings: dict[str, Any], printed: Printed | None = None) -> Step:
    """The step that makes the table from the steps' outputs, which `settings` names as `parts`."""
    settings, files = settings | {"file": entry.results_file}, {}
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
