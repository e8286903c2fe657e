"""What an analysis's plots need beyond its estimates. The analysis has one group, and `curve` says which is wanted."""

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
from fourfold.pipeline.stages.estimate import Call, calls
from fourfold.pipeline.stages.results_files import to_parquet
from fourfold.stats._error_rates import check_rate

Settings = Mapping[str, Any]
_POINTS = 50
_RATES = ("false_negative", "false_positive")


def compute(work: Work) -> Outputs:
    return {"curves": to_parquet(curve(codec.from_bytes(work.read("tables")), work.settings))}


def curve(dataset: Dataset, settings: Settings) -> pl.DataFrame:
    """The column `curve` tells the report what the frame holds."""
    frames = _CURVES[settings["curve"]](dataset, settings)
    names = [name for name in ("curve", "estimand", "method") if name in settings]
    return pl.concat(frames).with_columns(pl.lit(settings[name]).alias(name) for name in names)


def _levels(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """Each ordered exposure's levels, from the reference up."""
    for position in settings["exposures"]:
        tables = dataset.exposures[position]
        yield pl.DataFrame({"exposure": tables.exposure, "level": tables.rows[::-1]})


def _frame(call: Call, name: str, values: Sequence[Any], **fields: Any) -> pl.DataFrame:
    """A row for each of `values` and, within it, each contrast."""
    contrasts = [contrast.label for contrast in call.batch.contrasts.values()]
    columns = {name: [value for value in values for _ in contrasts], "contrast": contrasts * len(values)}
    return pl.DataFrame({"exposure": call.exposure} | columns | {key: np.ravel(x) for key, x in fields.items()})


def _limits(results: Sequence[Result]) -> dict[str, Any]:
    return {name: [getattr(result, name) for result in results] for name in ("estimate", "lower", "upper")}


def _p_values(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """The p-value for each of a range of null values."""
    for call in calls(dataset, settings):
        values = _null_values(call).tolist()
        p_values = [call.result(null_value=value).p_value for value in values]
        yield _frame(call, "null_value", values, p_value=p_values)


def _null_values(call: Call) -> NDArray[np.float64]:
    """They span a wider interval than the reported one, and hold no effect, the estimate and the reported limits."""
    wide = call.result(level=max(0.998, call.options["level"]), alternative="two-sided")
    span, reported = (np.ravel(list(_limits([result]).values())) for result in (wide, call.result()))
    if (estimand := call.method.estimand).scale != "ratio":
        least, most = np.add(estimand.bounds or (-1, 1), (1e-6, -1e-6)).clip(-1e30, 1e30)
        known = np.clip(span[np.isfinite(span)], least, most)
        values = np.append(np.linspace(known.min(), known.max(), _POINTS) if known.size else [], 0)
    else:
        least, most = 1e-30, 1e30
        known = span[(span > least) & (span < most)]
        low, high = (known.min(), known.max()) if known.size else (1, 1)
        # Toward a limit of 0 or ∞ the curve goes on for ever, so show enough of it to see it level off.
        low, high = low / (1000 if (span == 0).any() else 1), high * (1000 if np.isinf(span).any() else 1)
        values = np.append(np.geomspace(low, high, _POINTS), 1)
    values = np.union1d(values, reported)
    return np.extract((values >= least) & (values <= most), values)


def _strata(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """The one comparison within each stratum."""
    for call in calls(dataset, settings):
        tables = dataset.exposures[call.position]
        result = call._replace(batch=STRATA.arrange(tables)).result()
        frame = _frame(call, "stratum", tables.stratum_labels, **_limits([result]))
        yield frame.with_columns(note=pl.Series(result.note.ravel().tolist(), dtype=pl.String))


def _error_rates(dataset: Dataset, settings: Settings) -> Iterator[pl.DataFrame]:
    """The corrected estimate with every rate at a `multiple` of its stated mean, from none to twice."""
    for call in calls(dataset, settings):
        results = {}
        for multiple in (step / 20 for step in range(41)):
            try:
                results[multiple] = call.result(**_scaled(call.options, multiple))
            except InputError:
                if multiple <= 1:
                    raise
                break  # From here on the classification is no better than chance.
        yield _frame(call, "multiple", list(results), **_limits(list(results.values())))


def _scaled(options: Settings, multiple: float) -> dict[str, Any]:
    """Those of the options that hold error rates."""

    def scaled(rate: Any) -> Any:
        return [scaled(each) for each in rate] if isinstance(rate, list) else multiple * check_rate(rate, "rate").mean

    variables = {name: _scaled(options[name], multiple) for name in ("exposure", "outcome") if name in options}
    return variables | {name: scaled(options[name]) for name in _RATES if name in options}


_CURVES: dict[str, Callable[[Dataset, Settings], Iterator[pl.DataFrame]]] = {
    "levels": _levels,
    "p_values": _p_values,
    "strata": _strata,
    "error_rates": _error_rates,
}
