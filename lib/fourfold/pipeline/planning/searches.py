"""Cutting an entry of sample sizes into tasks, each of which searches for one sample size."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from fourfold.config.sample_size import SampleSize
from fourfold.core import registry
from fourfold.core.method import Estimator
from fourfold.errors import SettingError
from fourfold.pipeline.planning.tasks import Simulation, Task, modules_loaded_by, of_study
from fourfold.plugins.methods import undeclared_seconds
from fourfold.simulation.grid import describe
from fourfold.simulation.parameter_values import as_text, is_list
from fourfold.simulation.scenarios import Scenario

_SECONDS_PER_SEARCH = 1.0
_TABLES_PER_SEARCH = 10_000
"""Roughly how many tables a search evaluates. It sizes the jobs of a slow plug-in."""
_SHARED_SETTINGS = {"power", "width", "equivalence", "max_n", "engine", "replicates"}
"""The settings of an entry that each of its searches is given as they are."""


class _Search(NamedTuple):
    """One sample size to find, which is one row of the results."""

    scenario: Scenario
    study_task: Task
    """The scenario's task in a study whose sizes are 1. The search puts in each size that it tries."""
    ratio: float
    """The second group's size over the first's."""
    estimator: Estimator


def of_sample_sizes(spec: SampleSize, *, seed: int, level: float) -> Simulation:
    """Cut an entry of sample sizes into a `Simulation`, with a task for each scenario, ratio of sizes and estimator.

    An impossible scenario gets no task, and is listed as `skipped`. A method also gets none if it lacks the test or the
    interval that the target needs. The tasks are in the order of the results' rows. `seed` and `level` are the
    project's, and the entry's own level comes first.

    Raise `SettingError` if the confidence level is 0.5 or less, and equivalence or a one-sided interval is asked for.
    """
    study = of_study(spec.study, seed=seed, level=level, separate_plugins=False)
    searches = _list_searches(spec, study)
    if spec.equivalence:
        _require_levels_above_half(study)

    scenarios = spec.study.possible
    scenario_columns = [name for name in scenarios[0].values if name not in spec.sizes]
    # A column has one type, so if any of its values is a list, all are shown as text.
    text_columns = set()
    for name in scenario_columns:
        if any(is_list(scenario.values[name]) for scenario in scenarios):
            text_columns.add(name)
    shows_ratio = len(spec.ratio) > 1
    shows_contrast = any(search.estimator.label for search in searches)

    shared_settings = spec.model_dump(include=_SHARED_SETTINGS)
    tasks = []
    for search in searches:
        values = {name: search.scenario.values[name] for name in scenario_columns}
        if shows_ratio:
            values["ratio"] = search.ratio
        # Pairs keep their order in JSON that is written with sorted keys.
        leading_cells = [[name, as_text(value) if name in text_columns else value] for name, value in values.items()]
        if shows_contrast:
            leading_cells.append(["contrast", search.estimator.label])
        tasks.append(_search_task(spec, search, describe(values), shared_settings | {"shown": leading_cells}))

    columns = list(scenario_columns)
    if shows_ratio:
        columns.append("ratio")
    if shows_contrast:
        columns.append("contrast")
    methods = list(dict.fromkeys(search.estimator.method for search in searches))
    return Simulation(tasks, study.skipped, columns, methods, list_cells=_values_by_text(scenarios, text_columns))


def _values_by_text(scenarios: Sequence[Scenario], text_columns: Collection[str]) -> dict[str, Any]:
    """Return a dict from the text that the results show for a parameter's value to the value itself.

    It covers every scenario's values of the parameters in `text_columns`, so that the report need not parse the text.
    """
    values_by_text = {}
    for scenario in scenarios:
        for name in sorted(text_columns):
            value = scenario.values[name]
            values_by_text[as_text(value)] = value
    return values_by_text


def _list_searches(spec: SampleSize, study: Simulation) -> list[_Search]:
    """Return a search for each possible scenario, ratio of group sizes and estimator, nested in that order.

    A method is left out if it cannot serve the entry's target, such as a power or an interval's width. `study` must
    have one task for each possible scenario.
    """
    searches = []
    for scenario, study_task in zip(spec.study.possible, study.tasks, strict=True):
        for ratio in sorted(spec.ratio):
            for estimator in scenario.methods.estimators:
                if spec.serves(estimator.method):
                    searches.append(_Search(scenario, study_task, ratio, estimator))
    return searches


def _require_levels_above_half(study: Simulation) -> None:
    """Raise `SettingError` if any scenario has a level too low for the two one-sided tests of equivalence."""
    lowest_level = min(task.settings["options"]["level"] for task in study.tasks)
    if lowest_level <= 0.5:
        raise SettingError(f"Two one-sided tests need a level above 0.5, not {lowest_level:g}.", "equivalence")


def _search_task(spec: SampleSize, search: _Search, scenario_name: str, other_settings: dict[str, Any]) -> Task:
    """Return the task of one search. Its settings are `other_settings` with the sizes, ratio and study added."""
    estimator = search.estimator
    settings = other_settings | {
        "sizes": spec.sizes,
        "ratio": search.ratio,
        "study": search.study_task.settings | {"methods": [estimator.id], "log_scale": False},
    }
    name = f"{scenario_name}/{estimator.method.id} {estimator.label}".rstrip()
    # The large-sample formula may ask a quicker method of the same estimand.
    modules = modules_loaded_by(spec.study, registry.methods_beside(estimator.method))
    seconds = _SECONDS_PER_SEARCH + _TABLES_PER_SEARCH * undeclared_seconds(estimator.method)
    return Task(name, settings, seconds, modules)
