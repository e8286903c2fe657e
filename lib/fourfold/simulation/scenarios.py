"""A study's scenarios, each with the methods that apply to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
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
from fourfold.simulation.grid import OPTIONS, Values, completed


@dataclass(frozen=True, eq=False)
class MethodSet:
    """The methods that apply to all the scenarios with one form of table and the same names of options."""

    estimators: list[Estimator]
    obstacles: Mapping[Method, str]
    """Why each of the others does not."""
    form: Form

    @cached_property
    def ids(self) -> list[str]:
        return [estimator.id for estimator in self.estimators]

    @cached_property
    def costs(self) -> StudyCosts:
        return StudyCosts.of(estimator.method for estimator in self.estimators)

    @cached_property
    def options(self) -> frozenset[str]:
        """Those that matter. Any other would keep scenarios from sharing work."""
        return frozenset(
            {"level", *self.form.options}.union(*(estimator.method.options for estimator in self.estimators))
        )


_NO_METHODS = MethodSet([], {}, Form())


class Scenario(NamedTuple):
    values: Values
    obstacle: str | None
    """Why it is skipped."""
    methods: MethodSet = _NO_METHODS
    supplied: Options = MappingProxyType({})
    """The options that the sampling model gives the methods."""


def scenarios(
    design: Design,
    model: SamplingModel,
    grid: Iterable[Values],
    methods: Sequence[Method],
    stated: Iterable[str],
    *,
    routine: bool,
) -> Iterator[Scenario]:
    """`stated` names the options that the study gives for all scenarios. `routine` methods are the defaults."""

    @cache
    def applicable(form: Form, options: frozenset[str]) -> MethodSet:
        stratified = any(layout.stratified for layout in form.layouts)
        outline = Outline(design, options, form.exposures, stratified, form.rows, pairs=form.pairs, simulated=True)
        outline = outline._replace(routine=routine, named=not routine)
        found = {method: model.obstacle_to(method.estimand, form) or method.obstacle(outline) for method in methods}
        # Where two families share a name, the later takes the whole table, and so answers to it.
        chosen = {method.id: method for method in methods if not found[method]}
        estimators = [
            each for method in methods if chosen.get(method.id) is method for each in _by_contrast(method, form)
        ]
        return MethodSet(estimators, {method: obstacle for method, obstacle in found.items() if obstacle}, form)

    names = frozenset(stated)
    for point in grid:
        if isinstance(values := completed(model, point), str):
            yield Scenario(point, values)
            continue
        if obstacle := model.obstacle(values):
            yield Scenario(values, obstacle)
            continue
        form, supplied = model.form(values), model.options(values)
        if "scores" in values and len(values["scores"]) != form.rows and form.layouts[0].compares:
            yield Scenario(values, f"there are {form.rows} levels but {len(values['scores'])} scores")
            continue
        found = applicable(form, names.union(supplied, OPTIONS.keys() & values.keys()))
        yield Scenario(values, None if found.estimators else "it suits none of the methods", found, supplied)


def _by_contrast(method: Method, form: Form) -> list[Estimator]:
    """A contrast that is alone needs no label."""
    empty = np.zeros((1, form.rows, 2), dtype=np.int64)
    exposures = [Tables.numbered(empty, number) for number in range(1, form.exposures + 1)]
    labels = [contrast.label for contrast in method.estimand.arrange(exposures).contrasts.values()]
    if numbered := method.estimand.layout.numbered:
        labels = [numbered.format(number) for number in range(1, len(labels) + 1)]
    return [Estimator(method, *contrast) for contrast in enumerate(labels)] if len(labels) > 1 else [Estimator(method)]
