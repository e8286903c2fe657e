"""Evaluate a planning formula at each of its scenarios."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from fourfold.core import registry
from fourfold.core.formula import argument_column
from fourfold.errors import InputError
from fourfold.pipeline.stages import Outputs, Work


def compute(work: Work) -> Outputs:
    """Return the formula's table of results, as Parquet."""
    file = io.BytesIO()
    evaluate(work.settings).rechunk().write_parquet(file)
    return {"table": file.getvalue()}


def evaluate(settings: Mapping[str, Any]) -> pl.DataFrame:
    """Return a planning formula's table, whose columns are the arguments that vary, the results, and a note.

    Each scenario has a row, or several if a result is an array. An impossible scenario has a note in place of results.
    If all are impossible, raise the first one's `InputError`.
    """
    results = _results(settings)
    result_names = {name for result in results for name in result}
    argument_columns = [argument_column(name, result_names) for name in settings["varying"]]
    rows = []
    for scenario, result in zip(settings["scenarios"], results, strict=True):
        arguments = dict(zip(argument_columns, map(_as_cell, scenario), strict=True))
        # A result that is an array makes a row for each of its values.
        columns = [column.tolist() for column in np.broadcast_arrays(*map(np.atleast_1d, result.values()))]
        for values in zip(*columns, strict=True):
            rows.append(arguments | dict(zip(result, values, strict=True)))
    table = pl.DataFrame(rows, infer_schema_length=None)
    note = pl.col("note").fill_null("") if "note" in table.columns else pl.lit("")
    return table.select(pl.exclude("note"), note=note)


def _results(settings: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the formula's values in each scenario, or a note on why it is impossible. Raise if they all are.

    The list has a dict for each scenario: the values by name, or only `note`. The error raised is the first scenario's
    `InputError`.
    """
    formula = registry.formulas()["{family}.{name}".format_map(settings)]
    results, refusals = [], []
    for scenario in settings["scenarios"]:
        varying = dict(zip(settings["varying"], scenario, strict=True))
        try:
            results.append(formula.apply(**settings["given"], **varying))
        except InputError as error:
            refusals.append(error)
            results.append({"note": str(error)})
    if len(refusals) == len(results):
        raise refusals[0]
    return results


def _as_cell(argument: Any) -> Any:
    """Return an argument as one cell of a table: `[[1, 2], [3, 4]]` as "1 2; 3 4", and anything but a list as it is."""
    if not isinstance(argument, list):
        return argument
    if argument and isinstance(argument[0], list):
        return "; ".join(map(_as_cell, argument))
    return " ".join(f"{number:.15g}" for number in argument)
