"""Compute what an analysis's plots need beyond its estimates. The setting `curve` says which kind is wanted.

Only an analysis with one group has such steps.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.layout import STRATA
from fourfold.core.result import Result
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.errors import InputError
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import Call, calls
from fourfold.pipeline.stages.results_files import to_parquet
from fourfold.stats._error_rates import check_rate

Settings = Mapping[str, Any]
_POINTS = 50
_EXTREME = 1e30
"""The largest size of a null value on a p-value function."""


def compute(work: Work) -> Outputs:
    """Return the points of the step's curves, as Parquet."""
    dataset = codec.from_bytes(work.read("tables"))
    return {"curves": to_parquet(curve(dataset, work.settings))}


def curve(dataset: Dataset, settings: Settings) -> pl.DataFrame:
    """Return the points of one kind of curve. The column `curve` tells the report which kind the frame holds.

    `settings["curve"]` names the kind: "levels" (an exposure's levels in order), "p_values" (by null value), "strata"
    (the estimate in each), or "error_rates" (the corrected estimate as misclassification varies).
    """
    points = pl.concat(_CURVES[settings["curve"]](dataset, settings))
    labels = {name: pl.lit(settings[name]) for name in ("curve", "estimand", "method") if name in settings}
    return points.with_columns(**labels)


def _levels(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """Yield each ordered exposure's levels, from the reference up."""
    for position in settings["exposures"]:
        tables = dataset.exposures[position]
        yield pl.DataFrame({"exposure": tables.exposure, "level": tables.rows[::-1]})


def _points(call: Call, axis: str, axis_values: Sequence[Any], **results: Any) -> pl.DataFrame:
    """Return a curve's points, with a row for each of the `axis_values` and, within that, each of the call's contrasts.

    `axis` names the column of those values. Each of the `results` becomes a column, and must flatten to the rows'
    order.
    """
    contrast_numbers = list(call.batch.contrasts)
    columns = {
        "exposure": call.exposure,
        axis: [value for value in axis_values for _ in contrast_numbers],
        "contrast": [contrast.label for contrast in call.batch.contrasts.values()] * len(axis_values),
        "contrast_number": contrast_numbers * len(axis_values),
    }
    return pl.DataFrame(columns | {name: np.ravel(values) for name, values in results.items()})


def _intervals(results: Sequence[Result]) -> dict[str, Any]:
    """Return the results' estimates, lower limits and upper limits, as three lists by name."""
    return {
        "estimate": [result.estimate for result in results],
        "lower": [result.lower for result in results],
        "upper": [result.upper for result in results],
    }


def _p_values(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """Yield each exposure's p-value function: the p-value for each of a range of null values."""
    for call in calls(dataset, settings):
        null_values = _null_values(call).tolist()
        p_values = [call.result(null_value=null_value).p_value for null_value in null_values]
        yield _points(call, "null_value", null_values, p_value=p_values)


def _null_values(call: Call) -> NDArray[np.float64]:
    """Return the sorted null values at which to draw a p-value function.

    `_POINTS` of them span the two-sided 99.8% interval, or the reported level's if that is higher, on the log scale for
    a ratio. To these are added no effect (1 or 0), the estimate and the reported limits. Values at or beyond the
    estimand's bounds are dropped.
    """
    estimand = call.method.estimand
    wide = call.result(level=max(0.998, call.options["level"]), alternative="two-sided")
    span = np.ravel([wide.estimate, wide.lower, wide.upper])
    if estimand.scale == "ratio":
        least, most = 1 / _EXTREME, _EXTREME
        null_values = np.append(_spaced_ratios(span), 1)
    else:
        least, most = np.add(estimand.bounds or (-1, 1), (1e-6, -1e-6)).clip(-_EXTREME, _EXTREME)
        finite = np.clip(span[np.isfinite(span)], least, most)
        spaced = np.linspace(finite.min(), finite.max(), _POINTS) if finite.size else np.empty(0)
        null_values = np.append(spaced, 0)
    reported = call.result()
    null_values = np.union1d(null_values, np.ravel([reported.estimate, reported.lower, reported.upper]))
    return np.extract((null_values >= least) & (null_values <= most), null_values)


def _spaced_ratios(span: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return `_POINTS` ratios that are evenly spaced on the log scale, over the estimates and limits in `span`.

    The range is that of the positive, finite values, or just 1 if there are none. It goes 1,000 times lower if `span`
    holds a 0, and 1,000 times higher if it holds ∞.
    """
    finite = span[(span > 1 / _EXTREME) & (span < _EXTREME)]
    low, high = (finite.min(), finite.max()) if finite.size else (1, 1)
    # Toward a limit of 0 or ∞ the curve goes on for ever, so show enough of it to see it level off.
    if (span == 0).any():
        low = low / 1000
    if np.isinf(span).any():
        high = high * 1000
    return np.geomspace(low, high, _POINTS, dtype=np.float64)


def _strata(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """Yield the estimate and the limits within each stratum, for an exposure with two levels."""
    for call in calls(dataset, settings):
        tables = dataset.exposures[call.position]
        result = call._replace(batch=STRATA.arrange(tables)).result()
        points = _points(call, "stratum", tables.stratum_labels, **_intervals([result]))
        yield points.with_columns(note=pl.Series(result.note.ravel().tolist(), dtype=pl.String))


def _error_rates(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """Yield a frame for each exposure, of the corrected estimate and limits as the misclassification rates are scaled.

    Every rate is set to the same `multiple` of its stated mean, from 0 to 2 in steps of 0.05. Above 1, the curve ends
    at the first multiple that the method refuses. A refusal at 1 or below is raised.
    """
    for call in calls(dataset, settings):
        results = {}
        for multiple in (step / 20 for step in range(41)):
            try:
                results[multiple] = call.result(**_scaled_error_rates(call.options, multiple))
            except InputError:
                if multiple <= 1:
                    raise
                break  # From here on the classification is no better than chance.
        yield _points(call, "multiple", list(results), **_intervals(list(results.values())))


def _scaled_error_rates(options: Settings, multiple: float) -> dict[str, Any]:
    """Return those of a method's options that hold error rates, with each rate at a multiple of its mean."""
    scaled = {}
    for variable in ("exposure", "outcome"):
        if variable in options:
            scaled[variable] = _scaled_error_rates(options[variable], multiple)
    for kind in ("false_negative", "false_positive"):
        if kind in options:
            scaled[kind] = _scaled_rate(options[kind], multiple)
    return scaled


def _scaled_rate(rate: Any, multiple: float) -> Any:
    """Return a multiple of an error rate's mean, or a list of such where each group has its own rate."""
    if isinstance(rate, list):
        return [_scaled_rate(group_rate, multiple) for group_rate in rate]
    return multiple * check_rate(rate, "rate").mean


_CURVES: dict[str, Callable[[Dataset, Settings], Iterator[pl.DataFrame]]] = {
    "levels": _levels,
    "p_values": _p_values,
    "strata": _strata,
    "error_rates": _error_rates,
}
