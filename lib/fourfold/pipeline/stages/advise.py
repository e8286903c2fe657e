"""For an analysis's poorly calibrated results: another method that holds, and the coverage around the fitted point."""

import json
from collections.abc import Iterator, Mapping
from math import isnan
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.sampling import Counts, Request
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.estimate import calls
from fourfold.pipeline.stages.results_files import ROW_LABELS, to_parquet

Row = Mapping[str, Any]

_MOST_ADVISED, _MOST_CURVES = 12, 2
_LABELS = dict.fromkeys(ROW_LABELS[1:], pl.String)
_VALUES = ("estimate", "lower", "upper", "p_value")
_RATES = ("coverage_overall", "size_overall", "mcse")
_ADVICE = pl.Schema(_LABELS | {"instead": pl.String} | dict.fromkeys((*_VALUES, *_RATES), pl.Float64))
_CURVES = pl.Schema(
    _LABELS
    | {"curve": pl.String, "by": pl.String, "replicates": pl.Int64}
    | dict.fromkeys(("truth", "coverage", "on_line"), pl.Float64)
)
_where = itemgetter("group", "exposure", "contrast")


class _Result(NamedTuple):
    """A method on the table behind one row of results."""

    request: Request
    counts: Counts
    position: int
    """Among the values that the method gives for that table."""


def compute(work: Work) -> Outputs:
    methods = work.settings["methods"]
    known = [json.loads(work.read(f"rows/{number}")) for number in range(len(methods))]
    flagged = [(own, row) for own, rows in zip(methods, known, strict=True) for row in rows if row["flagged"]]
    flagged = sorted(flagged, key=lambda each: not each[0]["leading"])[:_MOST_ADVISED]
    dataset, advice, curves = codec.from_bytes(work.read("tables")), [], list[pl.DataFrame]()
    calibrated = {(row["estimand"], row["method"], *_where(row)): row for rows in known for row in rows}
    for settings, row in flagged:
        holding = next(_holding(dataset, settings, row, calibrated), None)
        advice.append({name: row[name] for name in _LABELS} | (holding[1] if holding else {"instead": ""}))
        if settings["leading"] and _covers_badly(row) and len(dataset.groups) == 1 and len(curves) < _MOST_CURVES:
            results = [_result(dataset, settings, row), *(holding[:1] if holding else ())]
            curves.append(pl.concat([_curve(each, row, settings["seed"]) for each in results]))
    return {
        "advice": to_parquet(pl.DataFrame(advice, _ADVICE)),
        "curves": to_parquet(pl.concat([_CURVES.to_frame(), *curves])),
    }


def _covers_badly(row: Row) -> bool:
    return "interval" in row["note"] and not isnan(row["coverage_overall"])


def _result(dataset: Dataset, settings: Row, row: Row) -> _Result:
    call = next(call for call in calls(dataset, settings) if call.position == row["place"][1])
    group, position = row["place"][0], list(call.batch.contrasts).index(row["place"][2])
    arrays = {name: array[group] for name, array in call.batch.arrays.items() if array is not None}
    request = Request(call.method, registry.design(settings["design"]), {**call.options, **arrays})
    counts = call.batch.counts[group]
    if call.method.estimand.layout.table_per_contrast:
        return _Result(request, counts[position], 0)
    return _Result(request, counts, position)


def _holding(
    dataset: Dataset, settings: Row, row: Row, calibrated: Mapping[tuple[str, ...], Row]
) -> Iterator[tuple[_Result, dict[str, Any]]]:
    """The other methods that calibration does not flag, with their results. Those that are calibrated come first."""
    from fourfold.simulation.calibration import calibrate

    def found(other: Row) -> Row | None:
        return calibrated.get((row["estimand"], other["method"], *_where(row)))

    suited = (other for other in settings["others"] if row["place"][1] in other["exposures"])
    for other in sorted(suited, key=lambda other: found(other) is None):
        result = request, counts, position = _result(dataset, {**settings, **other}, row)
        effort = {key: settings[key] for key in ("seed", "effort")}
        rates = found(other) or calibrate(counts, request, **effort)[position]._asdict()
        # A test that can never reject is no remedy.
        if rates["flagged"] or not rates["coverage_overall" if request.method.interval else "size_overall"] > 0:
            continue
        own = request.method.apply(Batch(counts), request.options)
        values = {name: float(np.ravel(getattr(own, name))[position]) for name in _VALUES}
        if not isnan(values["lower" if request.method.interval else "p_value"]):
            yield result, {"instead": request.method.full_id} | values | {name: rates[name] for name in _RATES}


def _curve(result: _Result, row: Row, seed: int) -> pl.DataFrame:
    from fourfold.simulation.coverage_curve import coverage_curve

    request, counts, position = result
    fitter = request.design.fitter(request.estimand.layout)
    assert fitter
    with np.errstate(all="ignore"):
        fit = list(fitter(counts, request))[position]
    if (curve := coverage_curve(fit, request, seed)) is None:
        return _CURVES.to_frame()
    labels = {name: row[name] for name in _LABELS} | {"curve": "coverage", "by": request.method.full_id}
    return pl.DataFrame(labels | curve._asdict()).select(_CURVES.names()).cast(_CURVES)
