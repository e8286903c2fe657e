"""Merge the sums of a study's steps into its table of results.

The study's `index`, which is made with its plan, says what the steps' outputs are. Its keys are:

- `parameters`: the names of a scenario's values.
- `scenarios`: for each scenario its values, its engine and its number of blocks.
- `methods`: for each estimator its `estimand`, `method` and `contrast`, and what it `gives`.
- `method_sets`: lists of positions in `methods`. `method_set_of` says which list applies to each scenario.
- `parts`, if some methods have steps of their own, as a plug-in's do: the positions in `methods` of each such part.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic_core import from_json

from fourfold.core.sampling import Floats
from fourfold.simulation.measures import Measure, Sum, measures
from fourfold.simulation.parameter_values import as_text, is_list

Index = Mapping[str, Any]


class _Figure(NamedTuple):
    """One measure of one method, in every scenario."""

    method_position: int
    """The method's position in the index's `methods`."""
    measure: Measure


def summarize(index: Index, outputs: Sequence[bytes]) -> pl.DataFrame:
    """Return a study's results, with a row per scenario, method and measure, from its steps' outputs and its index."""
    scenario_values, engines, block_counts = zip(*index["scenarios"], strict=True)
    sums = _add_outputs(index, block_counts, outputs)
    exact = np.array(engines) == "exact"
    scenarios = _scenario_columns(index["parameters"], scenario_values, engines, _replicates(sums, exact))

    figures = []
    for position, method in enumerate(index["methods"]):
        for measure in measures(sums[:, position].T, exact, **method["gives"]):
            figures.append(_Figure(position, measure))
    labels = _label_columns(index["methods"], figures)

    figure_of_row, scenario_of_row = np.nonzero(_applies(index, figures).T)
    numbers = {
        "value": np.array([figure.measure.value for figure in figures])[figure_of_row, scenario_of_row],
        "mcse": np.where(exact, 0, [figure.measure.mcse for figure in figures])[figure_of_row, scenario_of_row],
    }
    return (
        scenarios[scenario_of_row]
        .hstack([*labels[figure_of_row], *pl.DataFrame(numbers)])
        .sort(index["parameters"], maintain_order=True)
        .select(*index["parameters"], *labels.columns, *numbers, "engine", "replicates")
        .rechunk()
    )


def steps_of_row(index: Index, row: Mapping[str, Any]) -> list[int]:
    """Return the positions, among a study's steps, of those whose sums make one row of its results."""
    scenario_values, engines, block_counts = zip(*index["scenarios"], strict=True)
    parameters = index["parameters"]
    columns = _scenario_columns(parameters, scenario_values, engines, [None] * len(engines))
    scenario_of_row = columns.select(parameters).rows().index(tuple(row[name] for name in parameters))
    labels = [name for name in ("contrast", "estimand", "method") if name in row]
    methods_of_row = set()
    for position, method in enumerate(index["methods"]):
        if all(method[name] == row[name] for name in labels):
            methods_of_row.add(position)
    positions = []
    for position, (scenario, method_positions) in enumerate(_steps(index, block_counts)):
        if scenario == scenario_of_row and methods_of_row.intersection(method_positions):
            positions.append(position)
    return positions


def _add_outputs(index: Index, block_counts: Sequence[int], outputs: Sequence[bytes]) -> Floats:
    """Return the sums over all of a study's steps, with shape `(scenarios, methods, Sum)`.

    `block_counts` has each scenario's number of blocks, and `outputs` has each step's JSON. Raise `ValueError` if there
    is not one output for each step.
    """
    steps = _steps(index, block_counts)
    if len(outputs) != len(steps):
        raise ValueError(f"The study has {len(steps)} steps, but {len(outputs)} outputs were given.")
    sums = np.zeros((len(block_counts), len(index["methods"]), len(Sum)))
    for (scenario, method_positions), output in zip(steps, outputs, strict=True):
        rows = from_json(output)
        sums[scenario, method_positions, : len(rows[0])] += rows
    return sums


def _steps(index: Index, block_counts: Sequence[int]) -> list[tuple[int, list[int]]]:
    """Return, for each step in the order of the outputs, the position of its scenario and those of its methods.

    `block_counts` has each scenario's number of blocks, and its pair is repeated for each block. The methods may be in
    several parts, such as one for each plug-in. Each part then goes through the scenarios in turn, and skips those that
    have none of its methods.
    """
    steps = []
    # The steps of one part of the methods, such as a plug-in's, come before those of the next.
    for part in index.get("parts", [range(len(index["methods"]))]):
        sets_within_part = []
        for method_set in index["method_sets"]:
            sets_within_part.append([position for position in method_set if position in part])
        for scenario, (set_number, block_count) in enumerate(zip(index["method_set_of"], block_counts, strict=True)):
            method_positions = sets_within_part[set_number]
            if method_positions:
                steps += [(scenario, method_positions)] * block_count
    return steps


def _replicates(sums: Floats, exact: NDArray[np.bool_]) -> list[int | None]:
    """Return how many tables were drawn in each scenario, or None where the scenario was summed exactly."""
    total_weights = (sums[..., Sum.ANSWERED] + sums[..., Sum.UNDEFINED]).max(axis=1)
    draws = np.where(exact, 0, total_weights).astype(np.int64)
    return [count or None for count in draws.tolist()]


def _scenario_columns(
    names: Sequence[str], scenario_values: Sequence[Sequence[Any]], engines: Sequence[str], replicates: list[int | None]
) -> pl.DataFrame:
    """Return a row for each scenario: its values, engine and replicates. A column that holds any list is text."""
    columns: dict[str, Sequence[Any]] = {}
    for name, values in zip(names, zip(*scenario_values, strict=True), strict=True):
        if any(map(is_list, values)):
            columns[name] = [as_text(value) for value in values]
        else:
            columns[name] = values
    columns["engine"] = engines
    columns["replicates"] = replicates
    return pl.DataFrame(columns, schema_overrides={"replicates": pl.Int64})


def _label_columns(methods: Sequence[Mapping[str, Any]], figures: Sequence[_Figure]) -> pl.DataFrame:
    """Return a row for each figure: its contrast (if any method has one), estimand, method and measure."""
    names = ["estimand", "method"]
    if any(method["contrast"] for method in methods):
        names.insert(0, "contrast")
    columns = {}
    for name in names:
        columns[name] = [methods[figure.method_position][name] for figure in figures]
    columns["measure"] = [figure.measure.name for figure in figures]
    return pl.DataFrame(columns)


def _applies(index: Index, figures: Sequence[_Figure]) -> NDArray[np.bool_]:
    """Return whether each figure's method was applied in each scenario, with shape `(scenarios, figures)`."""
    by_method_set = []
    for method_set in index["method_sets"]:
        by_method_set.append([figure.method_position in method_set for figure in figures])
    applies: NDArray[np.bool_] = np.array(by_method_set)[np.array(index["method_set_of"])]
    return applies
