"""The calls of a method that a step's settings ask for, one for each exposure of an analysis."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design
from fourfold.core.method import Method
from fourfold.core.result import NotedResult
from fourfold.core.sampling import Request
from fourfold.core.tables import Dataset


class Call(NamedTuple):
    """A method with one exposure's tables, or with those of all the exposures that it takes jointly."""

    method: Method
    batch: Batch
    options: Mapping[str, Any]
    exposure: str
    """The exposure's name, or "" for a method that takes several."""
    position: int
    """The exposure's place in the results table."""

    def result(self, **changed_options: Any) -> NotedResult:
        """Apply the method to the tables, with any of its options changed."""
        return self.method.apply(self.batch, {**self.options, **changed_options})

    def request(self, design: Design, group: int) -> Request:
        """Return the request to calibrate the method on the tables of the group at this position."""
        arrays = {name: array[group] for name, array in self.batch.arrays.items() if array is not None}
        return Request(self.method, design, {**self.options, **arrays})


def calls(dataset: Dataset, settings: Mapping[str, Any]) -> Iterator[Call]:
    """Yield a `Call` of the method that `settings` names for each exposure whose position `settings` lists.

    A method that takes the exposures jointly gets a single call for them all, placed after the last exposure.
    """
    method = registry.method("{family}:{estimand}.{method}".format_map(settings))
    estimand = method.estimand
    options = {**settings["options"], "level": settings["level"]}
    exposures = {position: dataset.exposures[position] for position in settings["exposures"]}
    if estimand.layout.joint:
        yield Call(method, estimand.arrange(list(exposures.values())), options, "", len(dataset.exposures))
        return
    for position, tables in exposures.items():
        accepted = method.accepted(options | tables.options)
        yield Call(method, estimand.arrange([tables]), accepted, tables.exposure, position)
