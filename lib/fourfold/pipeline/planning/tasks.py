"""Cutting a study into tasks: steps that have no inputs, only settings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, count, groupby
from typing import Any, NamedTuple

from fourfold.config.study import Study
from fourfold.core import registry
from fourfold.core.method import Estimator, Method
from fourfold.core.sampling import Distribution
from fourfold.pipeline.planning.shared_tables import SharedTables
from fourfold.simulation.costs import StudyCosts, cell_size
from fourfold.simulation.grid import OPTIONS, describe
from fourfold.simulation.scenarios import MethodSet, Scenario

# Editing these two changes every Monte Carlo result.
_FIRST_BLOCK_ENDS = (10_000, 20_000, 50_000, 100_000, 200_000, 500_000)
"""The numbers of replicates at which the first blocks of a scenario end."""
_FULL_BLOCK = 1_000_000
"""The later blocks end at the multiples of this."""
_BUILT_IN = ""
"""The `Method.source` of a method that comes from no plug-in."""


class Task(NamedTuple):
    """One scenario (exact) or one block of its replicates (Monte Carlo) for a study's methods, or one search."""

    name: str
    settings: dict[str, Any]
    """Values for JSON that determine the output, and nothing else. Tasks share parts of them: do not edit them."""
    cost: float
    """The expected time in seconds, if the task shares the evaluation of tables with its neighbours."""
    modules: tuple[str, ...] = ()
    """The modules and plug-ins that the task loads by name."""
    shared_tables: SharedTables | None = None
    """For a study's task, the tables that it shares with its neighbours."""
    tables_met: float = 0
    """The expected number of those tables that the task meets."""


@dataclass(frozen=True)
class Simulation:
    """The tasks of one study or one entry of sample sizes, with what is needed to make a table of their outputs."""

    tasks: list[Task]
    """The tasks in an order in which neighbours share a sample space, so that jobs are cheapest if they keep it."""
    skipped: list[str]
    """A sentence for each impossible scenario."""
    parameters: list[str]
    """The results' leading columns. A study leaves out those that only repeat the others."""
    methods: list[Method]
    index: dict[str, Any] = field(default_factory=dict)
    """For a study, the values for JSON that tell `summarize` which scenario and methods each task's output is of."""
    list_cells: dict[str, Any] = field(default_factory=dict)
    """For sample sizes, the value behind each parameter's cell that the results hold as text, by that text."""


class _PlannedScenario(NamedTuple):
    """A possible scenario whose engine has been chosen, before it is cut into tasks."""

    name: str
    settings: dict[str, Any]
    """The settings that all the scenario's tasks have in common."""
    methods: MethodSet
    distribution: Distribution
    table_count: float
    """The number of tables that an exact sum would visit."""
    is_exact: bool


def of_study(spec: Study, *, seed: int, level: float, separate_plugins: bool = True) -> Simulation:
    """Cut a study into tasks: one for each exact scenario, and one for each block of another scenario's replicates.

    `seed` and `level` are the project's, and the study's own level comes first. Impossible scenarios get no task, and
    are listed as `skipped`. With `separate_plugins`, each plug-in's methods have tasks of their own, so that editing
    one reruns no others.
    """
    scenarios = spec.possible
    method_sets = list(dict.fromkeys(scenario.methods for scenario in scenarios))
    estimators = _distinct_estimators(method_sets)
    methods = list(dict.fromkeys(estimator.method for estimator in estimators))
    level = spec.level or level
    if "level" not in scenarios[0].values:
        spec.check_level(level, methods, "alternative")

    study_options = {"design": spec.design.option, "level": level, "seed": seed, **spec.options()}
    planned = [_plan_scenario(spec, scenario, study_options) for scenario in scenarios]
    block_sizes = list(_block_sizes(spec.replicates))
    sources = sorted({method.source for method in methods}) if separate_plugins else [_BUILT_IN]
    tasks: list[Task] = []
    for source in sources:
        modules = modules_loaded_by(spec, [method for method in methods if method.source == source])
        of_source = planned if sources == [_BUILT_IN] else _restricted_to_source(planned, source)
        for _, neighbours in groupby(of_source, key=_work_sharing_key):
            tasks += _tasks_of_neighbours(list(neighbours), block_sizes, seed, modules)

    states_null_value = "null_value" in study_options or "null_value" in scenarios[0].values
    index = {
        "parameters": list(scenarios[0].values),
        "methods": [_index_of_estimator(estimator, null_stated=states_null_value) for estimator in estimators],
        "scenarios": _index_of_scenarios(scenarios, planned, len(block_sizes)),
        **_index_of_positions(scenarios, method_sets, estimators, sources),
    }
    skipped = [
        f"Skipped {spec.describe_scenario(scenario.values)}: {scenario.obstacle}."
        for scenario in spec.all_scenarios
        if scenario.obstacle
    ]
    return Simulation(tasks, skipped, _leading_columns(spec, estimators), methods, index)


def modules_loaded_by(spec: Study, methods: Iterable[Method]) -> tuple[str, ...]:
    """Return the modules and plug-ins that a task loads by name to apply these methods in this study, sorted."""
    modules = {spec.design.module, *spec.sampling_model.modules}
    for method in methods:
        modules.update(method.modules)
    return tuple(sorted(modules))


def _distinct_estimators(method_sets: Iterable[MethodSet]) -> list[Estimator]:
    """Return the estimators that are in any of the sets, in the registry's order of their methods."""
    estimators = chain.from_iterable(method_set.estimators for method_set in method_sets)
    return sorted(dict.fromkeys(estimators), key=lambda estimator: registry.position(estimator.method))


def _plan_scenario(spec: Study, scenario: Scenario, study_options: dict[str, Any]) -> _PlannedScenario:
    """Return a scenario with its engine, exact or Monte Carlo, and the settings that its results depend on.

    The engine "auto" is settled by the expected costs. `study_options` are the options that the study offers the
    methods in every scenario, and the scenario's own values override them.
    """
    values = scenario.values
    methods = scenario.methods
    model = spec.sampling_model
    # These seed the draws, so they are the same however the scenario was stated.
    parameters = {name: value for name, value in values.items() if name in model.parameters or name in model.optional}
    varied_options = {name: values[name] for name in OPTIONS if name in values}
    offered_options = {**study_options, **scenario.supplied, **varied_options}
    options = {name: value for name, value in offered_options.items() if name in methods.options}

    distribution = model.distribution(parameters)
    table_count = distribution.support_size()
    if spec.engine == "auto":
        is_exact = methods.costs.favour_exact(table_count, spec.replicates)
    else:
        is_exact = spec.engine == "exact"

    settings: dict[str, Any] = {"model": model.id, "parameters": parameters, "methods": methods.ids, "options": options}
    effect = _stated_effect(spec, scenario)
    if effect:
        settings["effect"] = effect
    if any(estimator.method.estimand.scale == "ratio" for estimator in methods.estimators):
        settings["log_scale"] = True
    return _PlannedScenario(describe(values), settings, methods, distribution, table_count, is_exact)


def _stated_effect(spec: Study, scenario: Scenario) -> dict[str, Any]:
    """Return the effect that a scenario states in place of a parameter, such as `{"risk_ratio": 2}`, or else {}."""
    effects = spec.sampling_model.effects
    name = effects.stated(scenario.values) if effects else None
    return {name: scenario.values[name]} if name else {}


def _restricted_to_source(scenarios: Sequence[_PlannedScenario], source: str) -> list[_PlannedScenario]:
    """Return copies of the scenarios with only the methods of one `source`: a plug-in, or "" for the built-in ones.

    A scenario that is left with no method is dropped, and a plug-in's name is added to the others' names. The
    scenarios' parameters stay as they are, so the methods of every source meet the same tables.
    """

    @cache  # Scenarios that shared a set of methods must still share one, to be seen as neighbours.
    def restricted(methods: MethodSet) -> MethodSet:
        """Return the set with only the estimators whose methods come from the source."""
        estimators = [estimator for estimator in methods.estimators if estimator.method.source == source]
        return replace(methods, estimators=estimators)

    restricted_scenarios = []
    for scenario in scenarios:
        methods = restricted(scenario.methods)
        if not methods.estimators:
            continue
        options = {name: value for name, value in scenario.settings["options"].items() if name in methods.options}
        settings = scenario.settings | {"methods": methods.ids, "options": options}
        name = "/".join(part for part in (scenario.name, source) if part)
        restricted_scenarios.append(scenario._replace(name=name, settings=settings, methods=methods))
    return restricted_scenarios


def _work_sharing_key(scenario: _PlannedScenario) -> tuple[Any, ...]:
    """Return what scenarios must have in common to share the evaluation of tables: sample space, methods, options."""
    return scenario.distribution.space, scenario.methods, scenario.settings["options"]


def _tasks_of_neighbours(
    neighbours: Sequence[_PlannedScenario], block_sizes: Sequence[int], seed: int, modules: tuple[str, ...]
) -> Iterator[Task]:
    """Yield one task for each exact scenario, and one for each block of replicates of each Monte Carlo scenario.

    The `neighbours` must have the same sample space, methods and options. The tasks' costs then allow for a table being
    evaluated only once between them. `modules` are those that each task loads by name.
    """
    first = neighbours[0]
    methods = [estimator.method for estimator in first.methods.estimators]
    costs = first.methods.costs
    if any(method.growth for method in methods):
        costs = StudyCosts.of(methods, cell_size(first.distribution.mean()))
    shared = _tables_shared_by(neighbours, block_sizes, methods, costs)
    for scenario in neighbours:
        if scenario.is_exact:
            seconds = costs.exact_seconds(scenario.distribution, scenario.table_count, shared.new_share)
            settings = scenario.settings | {"engine": "exact"}
            yield Task(scenario.name, settings, seconds, modules, shared, scenario.table_count)
        else:
            for block, size in enumerate(block_sizes):
                settings = scenario.settings | {"engine": "monte_carlo", "seed": seed, "block": block, "size": size}
                seconds = costs.monte_carlo_seconds(scenario.table_count, size, shared.new_share)
                tables_met = costs.distinct_draws(scenario.table_count, size)
                yield Task(f"{scenario.name}/block {block}", settings, seconds, modules, shared, tables_met)


def _tables_shared_by(
    neighbours: Sequence[_PlannedScenario], block_sizes: Sequence[int], methods: Sequence[Method], costs: StudyCosts
) -> SharedTables:
    """Return how many tables these scenarios are expected to meet, and how many of those are distinct.

    The `neighbours` have the same sample space, methods and options, so a table that several of their tasks meet is
    evaluated once. Together they therefore evaluate no more tables than the sample space has.
    """
    tables_met_by_scenario = []
    for scenario in neighbours:
        if scenario.is_exact:
            tables_met_by_scenario.append(scenario.table_count)
        else:
            tables_met_by_scenario.append(sum(costs.distinct_draws(scenario.table_count, size) for size in block_sizes))
    tables_met = sum(tables_met_by_scenario)
    tables_within_reach = sum(scenario.table_count for scenario in neighbours)
    distinct = min(neighbours[0].distribution.key_count, tables_within_reach, tables_met)
    return SharedTables(methods, tables_met, distinct, costs.per_evaluation)


def _block_sizes(replicates: int) -> Iterator[int]:
    """Yield the sizes of the blocks in which a scenario's replicates are drawn.

    The blocks' ends are fixed, so more replicates change only the last block and add new ones.

    For example, 60,000 replicates give 10,000, 10,000, 30,000 and 10,000.
    """
    start = 0
    for end in chain(_FIRST_BLOCK_ENDS, count(_FULL_BLOCK, _FULL_BLOCK)):
        yield min(end, replicates) - start
        if end >= replicates:
            return
        start = end


def _index_of_estimator(estimator: Estimator, *, null_stated: bool) -> dict[str, Any]:
    """Return an estimator's item in `Simulation.index`: its labels in the results, and what it `gives` to measure.

    `gives` has the flags `interval`, `test`, `std_error` and `log_scale`. `null_stated` says whether the study states a
    null value, without which some methods give no test.
    """
    method = estimator.method
    gives = {
        "interval": method.interval,
        "test": method.gives_test(null_stated=null_stated),
        "std_error": method.std_error_scale is not None,
        "log_scale": method.estimand.scale == "ratio",
    }
    return {"estimand": method.estimand.name, "method": method.name, "contrast": estimator.label, "gives": gives}


def _index_of_scenarios(
    scenarios: Sequence[Scenario], planned: Sequence[_PlannedScenario], block_count: int
) -> list[list[Any]]:
    """Return `[parameter values, engine, number of blocks]` for each scenario, for `Simulation.index`.

    An exact scenario counts as one block.
    """
    rows = []
    for scenario, planned_scenario in zip(scenarios, planned, strict=True):
        values = list(scenario.values.values())
        if planned_scenario.is_exact:
            rows.append([values, "exact", 1])
        else:
            rows.append([values, "monte_carlo", block_count])
    return rows


def _index_of_positions(
    scenarios: Sequence[Scenario],
    method_sets: Sequence[MethodSet],
    estimators: Sequence[Estimator],
    sources: Sequence[str],
) -> dict[str, Any]:
    """Return the part of `Simulation.index` that says which estimators are applied in each scenario.

    Its `method_sets` has, for each set, the positions of its members in `estimators`. Its `method_set_of` has the
    position of each scenario's set. If there are several `sources` (plug-ins, or "" for the built-in methods), `parts`
    has the positions of each one's estimators.
    """
    estimator_positions = {estimator: position for position, estimator in enumerate(estimators)}
    set_positions = {method_set: position for position, method_set in enumerate(method_sets)}
    estimators_of_sets = []
    for method_set in method_sets:
        estimators_of_sets.append([estimator_positions[estimator] for estimator in method_set.estimators])
    index: dict[str, Any] = {
        "method_sets": estimators_of_sets,
        "method_set_of": [set_positions[scenario.methods] for scenario in scenarios],
    }
    if len(sources) > 1:
        positions_by_source: dict[str, list[int]] = {source: [] for source in sources}
        for position, estimator in enumerate(estimators):
            positions_by_source[estimator.method.source].append(position)
        index["parts"] = list(positions_by_source.values())
    return index


def _leading_columns(spec: Study, estimators: Sequence[Estimator]) -> list[str]:
    """Return the columns of a study's results by which the report tells its scenarios and contrasts apart.

    They are the scenarios' parameters, and "contrast" if any estimator has one. Two parameters only repeat others, and
    are left out: one that is derived from a stated effect, and the common size that sets every group's own.
    """
    model = spec.sampling_model
    first_scenario = spec.possible[0]
    redundant = {model.equal_sizes}
    if model.effects and _stated_effect(spec, first_scenario):
        redundant.add(model.effects.derived)
    columns = [name for name in first_scenario.values if name not in redundant]
    if any(estimator.label for estimator in estimators):
        columns.append("contrast")
    return columns
