"""One method over all the tables of one analysis."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.method import Method
from fourfold.core.result import NUMBERS
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.results_files import COUNTS, to_parquet
from fourfold.stats import Result


class Call(NamedTuple):
    """A method with one exposure's tables, or with those of all the exposures that it takes jointly."""

    method: Method
    batch: Batch
    options: Mapping[str, Any]
    exposure: str
    position: int
    """The exposure's place in the results table."""

    def result(self, **changes: Any) -> Result:
        return self.method.apply(self.batch, {**self.options, **changes})


def calls(dataset: Dataset, settings: Mapping[str, Any]) -> Iterator[Call]:
    """Those that a step's settings ask for."""
    method = registry.method("{family}:{estimand}.{method}".format_map(settings))
    estimand, options = method.estimand, {**settings["options"], "level": settings["level"]}
    exposures = {position: dataset.exposures[position] for position in settings["exposures"]}
    if estimand.layout.joint:
        yield Call(method, estimand.arrange(list(exposures.values())), options, "", len(dataset.exposures))
        return
    for position, tables in exposures.items():
        own = method.accepted(options | tables.options)
        yield Call(method, estimand.arrange([tables]), own, tables.exposure, position)


def compute(work: Work) -> Outputs:
    return {"estimates": to_parquet(estimates(codec.from_bytes(work.read("tables")), work.settings))}


def estimates(dataset: Dataset, settings: Mapping[str, Any]) -> pl.DataFrame:
    """A row for each group, exposure and contrast. The `*_number` columns give their order."""
    groups, made = len(dataset.groups), list(calls(dataset, settings))
    results = [call.result() for call in made]
    contrasts = [(number, *each) for number, call in enumerate(made) for each in call.batch.contrasts.items()]
    # One frame serves all the exposures, since there may be thousands. Each contrast is a column of these arrays.
    numbers = {name: np.hstack([getattr(each, name).reshape(groups, -1) for each in results]) for name in NUMBERS}
    notes = np.hstack([_notes(result, groups) for result in results])
    labels = pl.DataFrame(
        [(made[call].position, order, made[call].exposure, label.label) for call, order, label in contrasts],
        {"exposure_number": pl.Int32, "contrast_number": pl.Int64, "exposure": pl.String, "contrast": pl.String},
        orient="row",
    )
    # By exposure, then by group and contrast.
    group, contrast = np.divmod(np.arange(notes.size), len(contrasts))
    order = np.argsort(labels["exposure_number"].to_numpy()[contrast], kind="stable") if len(made) > 1 else slice(None)
    columns = {name: values.ravel()[order] for name, values in numbers.items()}
    rows = pl.DataFrame(columns).with_columns(
        pl.Series("note", notes.ravel()[order].tolist(), pl.String),
        *labels[contrast[order]],
        p_adjusted=benjamini_hochberg(numbers["p_value"]).ravel()[order],
        group_number=group[order],
        group=dataset.groups.gather(group[order]),
    )
    counts = {name: values.ravel()[order] for name, values in zip(COUNTS, _counts(dataset, made), strict=True)}
    rows = rows.hstack(pl.DataFrame(counts, nan_to_null=True).cast(pl.Schema(COUNTS)))
    caveats = map(pl.lit, settings["caveats"])
    return rows.with_columns(
        estimand=pl.lit(settings["estimand"]),
        method=pl.lit(settings["method"]),
        level=pl.lit(settings["level"]),
        note=pl.concat_str("note", *caveats, separator=" ").str.strip_chars(),
    )


def _counts(dataset: Dataset, made: list[Call]) -> NDArray[np.float64]:
    """Shape `(COUNTS, groups, contrasts)`, over all strata. NaN where a result is not of one row, or of two."""
    parts = []
    for call in made:
        layout = call.method.estimand.layout
        parts.append(np.full((len(COUNTS), len(dataset.groups), len(call.batch.contrasts)), np.nan))
        if layout.joint:
            continue
        crude = dataset.exposures[call.position].crude()
        for column, contrast in enumerate(call.batch.contrasts.values()):
            for own, values in zip(parts[-1], layout.counts_of(crude, contrast), strict=False):
                own[:, column] = values
    return np.concatenate(parts, axis=-1)


def _notes(result: Result, groups: int) -> NDArray[np.object_]:
    """A table's note goes with each of its values."""
    notes = result.note.reshape(groups, -1)
    return np.asarray(notes.repeat(result.estimate.size // notes.size, axis=1))


def benjamini_hochberg(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Down each column, the least of m p₍ⱼ₎ / j over j ≥ i, for the i-th smallest of its m p-values that are not NaN.

    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289–300.
    """
    order = np.argsort(p_values, axis=0)  # NaN comes last
    tests = np.count_nonzero(~np.isnan(p_values), axis=0)
    scaled = np.take_along_axis(p_values, order, axis=0) * (tests / np.arange(1, len(p_values) + 1)[:, None])
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.fmin.accumulate(scaled[::-1])[::-1], axis=0)
    return adjusted
