"""For an analysis's poorly calibrated results, find another method that holds, and the coverage around the fit."""

import json
from collections.abc import Mapping
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.sampling import Counts, Request
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import calls
from fourfold.pipeline.stages.results_files import to_parquet

Settings = Mapping[str, Any]
Row = Mapping[str, Any]
"""A row of calibration, as the stage `calibrate` writes it."""

_MOST_ADVISED = 12
_MOST_CURVES = 2
_LABELS = {
    "group": pl.String,
    "exposure": pl.String,
    "contrast_number": pl.Int64,
    "estimand": pl.String,
    "method": pl.String,
}
_VALUES = ("estimate", "lower", "upper", "p_value")
_RATES = ("coverage_overall", "size_overall", "mcse")
_ADVICE = pl.Schema(_LABELS | {"instead": pl.String} | dict.fromkeys((*_VALUES, *_RATES), pl.Float64))
_CURVES = pl.Schema(
    _LABELS
    | {"curve": pl.String, "by": pl.String, "replicates": pl.Int64}
    | dict.fromkeys(("truth", "coverage", "on_line"), pl.Float64)
)


class _Problem(NamedTuple):
    """A method, and the table behind one row of results."""

    request: Request
    counts: Counts
    position: int
    """The place of that row's value among those that the method gives for the table."""


class _Remedy(NamedTuple):
    """A method that holds on a table on which another is poorly calibrated."""

    problem: _Problem
    columns: dict[str, Any]
    """The method's id, its result and its error rates, by their columns in the advice."""


def compute(work: Work) -> Outputs:
    """Return the `advice` on results that calibration flagged, and `curves` of their coverage, both as Parquet.

    The advice has a row for each of the first `_MOST_ADVISED` such results, those of leading methods first. It names a
    method to use `instead`, or "" if none holds, with that method's result and error rates. At most `_MOST_CURVES`
    leading results whose intervals fail get curves, and only in an analysis with one group.
    """
    dataset = codec.from_bytes(work.read("tables"))
    calibrated: dict[tuple[Any, ...], Row] = {}
    flagged = []
    for number, settings in enumerate(work.settings["methods"]):
        for row in json.loads(work.read(f"rows/{number}")):
            calibrated[row["estimand"], row["method"], *row["place"]] = row
            if row["flagged"]:
                flagged.append((settings, row))
    flagged.sort(key=lambda settings_and_row: not settings_and_row[0]["leading"])

    advice = []
    curves: list[pl.DataFrame] = []
    for settings, row in flagged[:_MOST_ADVISED]:
        remedy = _first_remedy(dataset, settings, row, calibrated)
        advice.append(_labels(row) | (remedy.columns if remedy else {"instead": ""}))
        covers_badly = row["interval_fails"] and not isnan(row["coverage_overall"])
        if settings["leading"] and covers_badly and len(dataset.groups) == 1 and len(curves) < _MOST_CURVES:
            problems = [_problem(dataset, settings, row)]
            if remedy:
                problems.append(remedy.problem)
            curves.append(pl.concat([_coverage_curve(problem, row, settings["seed"]) for problem in problems]))
    return {
        "advice": to_parquet(pl.DataFrame(advice, _ADVICE)),
        "curves": to_parquet(pl.concat([_CURVES.to_frame(), *curves])),
    }


def _labels(row: Row) -> dict[str, Any]:
    """Return the columns by which the report finds the estimate that a row of calibration belongs to."""
    _, _, contrast_number = row["place"]
    labels = {name: row[name] for name in ("group", "exposure", "estimand", "method")}
    return labels | {"contrast_number": contrast_number}


def _problem(dataset: Dataset, settings: Settings, row: Row) -> _Problem:
    """Return the method that `settings` names, with the table of counts behind one row of calibration."""
    group_number, exposure_number, contrast_number = row["place"]
    call = next(call for call in calls(dataset, settings) if call.position == exposure_number)
    request = call.request(registry.design(settings["design"]), group_number)
    counts = call.batch.counts[group_number]
    position = list(call.batch.contrasts).index(contrast_number)
    if call.method.estimand.layout.table_per_contrast:
        return _Problem(request, counts[position], 0)
    return _Problem(request, counts, position)


def _first_remedy(
    dataset: Dataset, settings: Settings, row: Row, calibrated: Mapping[tuple[Any, ...], Row]
) -> _Remedy | None:
    """Return the first method of `settings["others"]` that holds on a flagged row's table, or None if none does.

    A method holds if calibration does not flag it, its coverage (or a test's size) is above 0, and its result is
    defined. `calibrated` has the analysis's rows of calibration by estimand, method and `place`. Methods that are among
    them are tried first, and the others are calibrated here.
    """
    from fourfold.simulation.calibration import calibrate

    def known_rates(other: Settings) -> Row | None:
        return calibrated.get((row["estimand"], other["method"], *row["place"]))

    _, exposure_number, _ = row["place"]
    candidates = [other for other in settings["others"] if exposure_number in other["exposures"]]
    for other in sorted(candidates, key=lambda other: known_rates(other) is None):
        problem = _problem(dataset, {**settings, **other}, row)
        method = problem.request.method
        rates = known_rates(other)
        if rates is None:
            calibrations = calibrate(problem.counts, problem.request, seed=settings["seed"], effort=settings["effort"])
            rates = calibrations[problem.position]._asdict()
        # A test that can never reject is no remedy.
        if rates["flagged"] or not rates["coverage_overall" if method.interval else "size_overall"] > 0:
            continue
        result = method.apply(Batch(problem.counts), problem.request.options)
        values = {name: float(np.ravel(getattr(result, name))[problem.position]) for name in _VALUES}
        if not isnan(values["lower" if method.interval else "p_value"]):
            return _Remedy(problem, {"instead": method.full_id} | values | {name: rates[name] for name in _RATES})
    return None


def _coverage_curve(problem: _Problem, row: Row, seed: int) -> pl.DataFrame:
    """Return a method's coverage at points around the fit to a table, labelled as the flagged row is.

    The frame has a row for each point, and is empty if no curve can be drawn.
    """
    from fourfold.simulation.coverage_curve import coverage_curve

    request = problem.request
    fitter = request.design.fitter(request.estimand.layout)
    assert fitter
    with np.errstate(all="ignore"):
        fit = list(fitter(problem.counts, request))[problem.position]
    curve = coverage_curve(fit, request, seed)
    if curve is None:
        return _CURVES.to_frame()
    labels = _labels(row) | {"curve": "coverage", "by": request.method.full_id}
    return pl.DataFrame(labels | curve._asdict()).select(_CURVES.names()).cast(_CURVES)
