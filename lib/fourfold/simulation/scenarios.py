"""A study's scenarios, each with the methods that apply to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from fourfold.core.design import Design
from fourfold.core.estimand import Options
from fourfold.core.method import Estimator, Method
from fourfold.core.needs import Outline
from fourfold.core.sampling import Form, SamplingModel
from fourfold.core.tables import Tables
from fourfold.simulation.costs import StudyCosts
from fourfold.simulation.grid import OPTIONS, Values, with_shorthands_resolved


@dataclass(frozen=True, eq=False)
class MethodSet:
    """The methods that apply to all the scenarios with one form of table and the same names of options."""

    estimators: list[Estimator]
    obstacles: Mapping[Method, str]
    """For each of the study's methods that does not apply, the reason."""
    form: Form

    @cached_property
    def ids(self) -> list[str]:
        """The estimators' names in a step's settings."""
        return [estimator.id for estimator in self.estimators]

    @cached_property
    def costs(self) -> StudyCosts:
        """The costs of applying all the estimators to tables of the usual size."""
        return StudyCosts.of(estimator.method for estimator in self.estimators)

    @cached_property
    def options(self) -> frozenset[str]:
        """The names of the options that affect these results: `level`, the methods' own, and those that the form needs.

        A step is given no others, since they would keep it from sharing work with other steps.
        """
        names = {"level", *self.form.options}
        for estimator in self.estimators:
            names.update(estimator.method.options)
        return frozenset(names)


_NO_METHODS = MethodSet([], {}, Form())


class Scenario(NamedTuple):
    """One point of a study, and what is to be done there."""

    values: Values
    obstacle: str | None
    """Why the scenario is skipped, or None if it is not."""
    methods: MethodSet = _NO_METHODS
    supplied: Options = MappingProxyType({})
    """The options that the sampling model gives the methods."""


def scenarios(
    design: Design,
    model: SamplingModel,
    grid: Iterable[Values],
    methods: Sequence[Method],
    study_options: Iterable[str],
    *,
    routine: bool,
) -> Iterator[Scenario]:
    """Yield a scenario for each point of an expanded grid, with the methods that apply to it or why it is skipped.

    `study_options` names the options that the study gives for all scenarios. `routine` says that the methods are the
    defaults, and were not named.
    """
    # Scenarios with the same form and names of options share one `MethodSet`.
    method_set_for = cache(partial(_applicable_methods, design, model, methods, routine=routine))
    shared_options = frozenset(study_options)
    for stated in grid:
        values = with_shorthands_resolved(model, stated)
        if isinstance(values, str):
            yield Scenario(stated, obstacle=values)
            continue
        obstacle = model.obstacle(values)
        if obstacle:
            yield Scenario(values, obstacle)
            continue
        form = model.form(values)
        if "scores" in values and len(values["scores"]) != form.rows and form.layouts[0].compares:
            yield Scenario(values, f"there are {form.rows} levels but {len(values['scores'])} scores")
            continue
        supplied = model.options(values)
        method_set = method_set_for(form, shared_options.union(supplied, OPTIONS.keys() & values.keys()))
        obstacle = None if method_set.estimators else "it suits none of the methods"
        yield Scenario(values, obstacle, method_set, supplied)


def _applicable_methods(
    design: Design,
    model: SamplingModel,
    methods: Sequence[Method],
    form: Form,
    option_names: frozenset[str],
    *,
    routine: bool,
) -> MethodSet:
    """Return the methods that apply to a model's tables of one form, where the named options are given.

    The result also has the reason why each other method does not apply. `routine` says that the methods are the
    defaults, and were not named. Of two applicable methods with one id, the later is kept.
    """
    stratified = any(layout.stratified for layout in form.layouts)
    outline = Outline(
        design,
        option_names,
        form.exposures,
        stratified,
        form.rows,
        pairs=form.pairs,
        simulated=True,
        routine=routine,
        named=not routine,
    )
    obstacles = {}
    applicable_by_id = {}
    for method in methods:
        obstacle = model.obstacle_to(method.estimand, form) or method.obstacle(outline)
        if obstacle:
            obstacles[method] = obstacle
        else:
            # Where two families share a name, the later takes the whole table, and so answers to it.
            applicable_by_id[method.id] = method
    estimators = []
    for method in methods:
        if applicable_by_id.get(method.id) is method:
            estimators += _estimators_of(method, form)
    return MethodSet(estimators, obstacles, form)


def _estimators_of(method: Method, form: Form) -> list[Estimator]:
    """Return an estimator for each contrast that a method has on tables of this form. A lone contrast gets no label.

    The label is the contrast's own, unless the layout has a template that numbers its contrasts from 1.
    """
    empty = np.zeros((1, form.rows, 2), dtype=np.int64)
    exposures = [Tables.numbered(empty, number) for number in range(1, form.exposures + 1)]
    labels = [contrast.label for contrast in method.estimand.arrange(exposures).contrasts.values()]
    if len(labels) <= 1:
        return [Estimator(method)]
    template = method.estimand.layout.numbered
    if template:
        labels = [template.format(number) for number in range(1, len(labels) + 1)]
    return [Estimator(method, position, label) for position, label in enumerate(labels)]
