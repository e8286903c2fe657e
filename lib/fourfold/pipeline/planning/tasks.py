"""Cut a study, or a search for sample sizes, into tasks: steps that have no inputs, only settings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, count, groupby, product
from typing import Any, NamedTuple

from fourfold.config.sample_size import SampleSize
from fourfold.config.study import Study
from fourfold.core import registry
from fourfold.core.method import Estimator, Method
from fourfold.core.sampling import Distribution
from fourfold.errors import SettingError
from fourfold.simulation.costs import StudyCosts, cell_size
from fourfold.simulation.grid import OPTIONS, as_text, describe, is_list
from fourfold.simulation.scenarios import MethodSet, Scenario

# Editing these changes every Monte Carlo result.
_FIRST_EDGES = (10_000, 20_000, 50_000, 100_000, 200_000, 500_000)
_FULL_BLOCK = 1_000_000
_SECONDS_A_SEARCH = 1.0


class Task(NamedTuple):
    """One scenario (exact) or one block of it (Monte Carlo) for all of a study's methods, or one search."""

    name: str
    settings: dict[str, Any]
    """JSON that determines the output, and nothing else. Tasks share parts of it: do not edit it."""
    cost: float
    """Expected seconds, where it shares the evaluation of tables with its neighbours."""
    modules: tuple[str, ...] = ()
    """What it imports by name."""


@dataclass(frozen=True)
class Simulation:
    """The tasks of one entry of the config."""

    tasks: list[Task]
    """Neighbours share a sample space, so contiguous runs make the cheapest jobs."""
    skipped: list[str]
    """A sentence for each impossible scenario."""
    parameters: list[str]
    """The results' leading columns. A study leaves out those that only repeat the others."""
    methods: list[Method]
    index: dict[str, Any] = field(default_factory=dict)
    """For a study, JSON that tells `summarize` what the tasks' outputs are."""
    list_cells: dict[str, Any] = field(default_factory=dict)
    """For a search, the value behind each cell of the parameters that the results hold as text, for the report."""


class _Uncut(NamedTuple):
    """A possible scenario, before it is cut into tasks."""

    name: str
    settings: dict[str, Any]
    methods: MethodSet
    distribution: Distribution
    tables: float
    exact: bool


def of_study(spec: Study, *, seed: int, level: float, apart: bool = True) -> Simulation:
    """`seed` and `level` are the project's. Each plug-in's methods have tasks `apart`, so an edit reruns no others."""
    possible = spec.possible
    sets = {each: position for position, each in enumerate(dict.fromkeys(scenario.methods for scenario in possible))}
    estimators = list(dict.fromkeys(estimator for each in sets for estimator in each.estimators))
    estimators.sort(key=lambda estimator: registry.position(estimator.method))
    methods, columns = list(dict.fromkeys(estimator.method for estimator in estimators)), list(possible[0].values)
    if "level" not in columns:
        spec.check_level(spec.level or level, methods, "alternative")
    stated = {"design": spec.design.option, "level": spec.level or level, "seed": seed, **spec.options()}
    uncut = [_uncut(spec, scenario, stated) for scenario in possible]
    blocks = list(_block_sizes(spec.replicates))
    sources, tasks = sorted({method.source for method in methods}) if apart else [""], []
    for source in sources:
        modules = _modules(spec, (method for method in methods if method.source == source))
        own = uncut if sources == [""] else _of_source(uncut, source)
        runs = (list(run) for _, run in groupby(own, key=_shared))
        tasks += [task._replace(modules=modules) for run in runs for task in _tasks(run, blocks, seed)]
    places = {estimator: position for position, estimator in enumerate(estimators)}
    index = {
        "parameters": columns,
        "methods": [_described(each, null_stated="null_value" in {*stated, *columns}) for each in estimators],
        "scenarios": [
            [list(scenario.values.values()), *(("exact", 1) if own.exact else ("monte_carlo", len(blocks)))]
            for scenario, own in zip(possible, uncut, strict=True)
        ],
        "method_sets": [[places[estimator] for estimator in each.estimators] for each in sets],
        "method_set_of": [sets[scenario.methods] for scenario in possible],
    }
    if len(sources) > 1:
        index["parts"] = [[at for each, at in places.items() if each.method.source == own] for own in sources]
    skipped = [
        f"Skipped {spec.describe_scenario(each.values)}: {each.obstacle}."
        for each in spec.all_scenarios
        if each.obstacle
    ]
    # The report tells scenarios apart by the stated effect, and by each group's own size.
    model = spec.sampling_model
    repeating = {model.equal_sizes, *([model.effects.derived] if model.effects and _effect(spec, possible[0]) else [])}
    parameters = [name for name in columns if name not in repeating]
    parameters += ["contrast"] if any(estimator.label for estimator in estimators) else []
    return Simulation(tasks, skipped, parameters, methods, index)


def _modules(spec: Study, methods: Iterable[Method]) -> tuple[str, ...]:
    named = {spec.design.module, *spec.sampling_model.modules, *(name for each in methods for name in each.modules)}
    return tuple(sorted(named))


def _of_source(uncut: Sequence[_Uncut], source: str) -> list[_Uncut]:
    """The scenarios with only one plug-in's methods, or only the built-in ones. All meet the same tables."""

    @cache
    def part(methods: MethodSet) -> MethodSet:
        return replace(methods, estimators=[each for each in methods.estimators if each.method.source == source])

    found = []
    for each in (each for each in uncut if part(each.methods).estimators):
        methods = part(each.methods)
        options = {name: value for name, value in each.settings["options"].items() if name in methods.options}
        name, settings = "/".join(filter(None, [each.name, source])), {"methods": methods.ids, "options": options}
        found.append(each._replace(name=name, settings=each.settings | settings, methods=methods))
    return found


def _effect(spec: Study, scenario: Scenario) -> dict[str, Any]:
    """The measure of effect that the scenario states in place of a parameter, if any."""
    effects = spec.sampling_model.effects
    return {name: scenario.values[name]} if effects and (name := effects.stated(scenario.values)) else {}


def _uncut(spec: Study, scenario: Scenario, stated: dict[str, Any]) -> _Uncut:
    values, _, methods, supplied = scenario
    model = spec.sampling_model
    # These seed the draws, so they are the same however the scenario was stated.
    parameters = {name: value for name, value in values.items() if name in model.parameters or name in model.optional}
    offered = {**stated, **supplied, **{name: values[name] for name in OPTIONS if name in values}}
    options = {name: value for name, value in offered.items() if name in methods.options}
    distribution = model.distribution(parameters)
    tables = distribution.extent()
    exact = spec.engine == "exact" or (spec.engine == "auto" and methods.costs.favour_exact(tables, spec.replicates))
    settings: dict[str, Any] = {"model": model.id, "parameters": parameters, "methods": methods.ids, "options": options}
    if effect := _effect(spec, scenario):
        settings["effect"] = effect
    if any(estimator.method.estimand.scale == "ratio" for estimator in methods.estimators):
        settings["log_scale"] = True
    return _Uncut(describe(values), settings, methods, distribution, tables, exact)


def _shared(each: _Uncut) -> tuple[Any, ...]:
    return each.distribution.space, each.methods, each.settings["options"]


def _tasks(run: Sequence[_Uncut], blocks: Sequence[int], seed: int) -> Iterator[Task]:
    """Neighbours evaluate a table once between them, so together they evaluate no more than their sample space."""
    costs, methods = run[0].methods.costs, [estimator.method for estimator in run[0].methods.estimators]
    if any(method.growth for method in methods):
        costs = StudyCosts.of(methods, cell_size(run[0].distribution.mean()))
    wanted = sum(each.tables if each.exact else sum(costs.met(each.tables, size) for size in blocks) for each in run)
    new = min(run[0].distribution.key_count, sum(each.tables for each in run), wanted) / wanted
    for each in run:
        if each.exact:
            seconds = costs.summed(each.distribution, each.tables, new)
            yield Task(each.name, each.settings | {"engine": "exact"}, seconds)
            continue
        for block, size in enumerate(blocks):
            drawing = {"engine": "monte_carlo", "seed": seed, "block": block, "size": size}
            yield Task(f"{each.name}/block {block}", each.settings | drawing, costs.monte_carlo(each.tables, size, new))


def _block_sizes(replicates: int) -> Iterator[int]:
    """The edges are fixed, so more replicates change only the last block and add new ones."""
    start = 0
    for edge in chain(_FIRST_EDGES, count(_FULL_BLOCK, _FULL_BLOCK)):
        yield min(edge, replicates) - start
        if edge >= replicates:
            return
        start = edge


def _described(estimator: Estimator, *, null_stated: bool) -> dict[str, Any]:
    method = estimator.method
    test = method.gives_test(null_stated=null_stated)
    gives = {"interval": method.interval, "test": test, "std_error": method.std_error_scale is not None}
    gives["log_scale"] = method.estimand.scale == "ratio"
    return {"estimand": method.estimand.name, "method": method.name, "contrast": estimator.label, "gives": gives}


def of_sample_sizes(spec: SampleSize, *, seed: int, level: float) -> Simulation:
    """A search for each scenario, ratio and method, in the order of the results' rows."""
    study, possible = of_study(spec.study, seed=seed, level=level, apart=False), spec.study.possible
    searches = [
        (scenario, task, ratio, estimator)
        for (scenario, task), ratio in product(zip(possible, study.tasks, strict=True), sorted(spec.ratio))
        for estimator in scenario.methods.estimators
        if spec.serves(estimator.method)
    ]
    columns = [name for name in possible[0].values if name not in spec.sizes]
    listed = {name for name in columns if any(is_list(scenario.values[name]) for scenario in possible)}
    ratios = ["ratio"] if len(spec.ratio) > 1 else []
    if spec.equivalence and (least := min(task.settings["options"]["level"] for task in study.tasks)) <= 0.5:
        raise SettingError(f"Two one-sided tests need a level above 0.5, not {least:g}.", "equivalence")
    contrast = ["contrast"] if any(estimator.label for *_, estimator in searches) else []
    shared = spec.model_dump(include={"power", "width", "equivalence", "max_n", "engine", "replicates"})
    tasks = []
    for scenario, task, ratio, estimator in searches:
        values = {name: scenario.values[name] for name in columns} | dict.fromkeys(ratios, ratio)
        # Pairs keep their order in JSON that is written with sorted keys.
        shown = [[name, as_text(value) if name in listed else value] for name, value in values.items()]
        shown += [[name, estimator.label] for name in contrast]
        own = {"sizes": spec.sizes, "ratio": ratio, "shown": shown}
        own["study"] = task.settings | {"methods": [estimator.id], "log_scale": False}
        name = f"{describe(values)}/{estimator.method.id} {estimator.label}".rstrip()
        # The large-sample formula may ask a quicker method of the same estimand.
        modules = _modules(spec.study, registry.methods_beside(estimator.method))
        tasks.append(Task(name, shared | own, _SECONDS_A_SEARCH, modules))
    methods = list(dict.fromkeys(estimator.method for *_, estimator in searches))
    list_values = [scenario.values[name] for scenario, name in product(possible, sorted(listed))]
    list_cells = {as_text(value): value for value in list_values}
    return Simulation(tasks, study.skipped, [*columns, *ratios, *contrast], methods, list_cells=list_cells)
