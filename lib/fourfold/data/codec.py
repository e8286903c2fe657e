"""Store a dataset as bytes: Parquet with a row for each `by` group, and the other labels as JSON in its metadata.

Column `counts_i` holds exposure i's cells by stratum, row and column, and `weights_i` its weights, if it has any. The
JSON has an object for each exposure. An optional key is left out when it is empty, as it is in older stores.
"""

import json
from io import BytesIO
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.tables import Dataset, Stratum, Tables

_METADATA_KEY = "fourfold.tables"
_ROW_GROUP_SIZE = 1 << 17  # Fixed, or the bytes would depend on the number of cores.


def to_bytes(dataset: Dataset) -> bytes:
    """Return the bytes that store a dataset. Equal datasets give equal bytes."""
    columns = [dataset.groups.rename("group")]
    for index, tables in enumerate(dataset.exposures):
        columns.append(_as_column(f"counts_{index}", tables.counts))
        if tables.weights is not None:
            columns.append(_as_column(f"weights_{index}", tables.weights))
    metadata = {_METADATA_KEY: json.dumps([_labels_of(tables) for tables in dataset.exposures])}
    buffer = BytesIO()
    frame = pl.DataFrame(columns).rechunk()
    frame.write_parquet(buffer, statistics=False, row_group_size=_ROW_GROUP_SIZE, metadata=metadata)
    return buffer.getvalue()


def from_bytes(encoded: bytes) -> Dataset:
    """Return the dataset that this release, or any earlier one, stored as these bytes."""
    frame = pl.read_parquet(BytesIO(encoded))
    metadata = pl.read_parquet_metadata(BytesIO(encoded))
    exposures = []
    for index, labels in enumerate(json.loads(metadata[_METADATA_KEY])):
        table_shape = len(labels["rows"]), len(labels["columns"])
        counts = frame[f"counts_{index}"].to_numpy().reshape(frame.height, -1, *table_shape)
        weights = None
        if f"weights_{index}" in frame:
            weights = frame[f"weights_{index}"].to_numpy().reshape(frame.height, -1)
        exposures.append(_tables_from(labels, counts, weights))
    return Dataset(frame["group"], tuple(exposures))


def _as_column(name: str, array: NDArray[Any]) -> pl.Series:
    """Return an array whose first axis is the groups as a column, with one flat list of numbers for each group."""
    return pl.Series(name, np.ascontiguousarray(array).reshape(len(array), -1))


def _labels_of(tables: Tables) -> dict[str, Any]:
    """Return the labels of one exposure's tables for JSON: its name, outcome, strata, rows, columns and scores.

    Further keys, such as `standard` and `row_starts`, are there only if they are not empty. `crosses` holds
    `first_exposure_level_count`, and `stratum_values` is there only for strata of several factors.
    """
    labels = {
        "exposure": tables.exposure,
        "outcome": tables.outcome,
        "strata": tables.stratum_labels,
        "rows": tables.rows,
        "columns": tables.columns,
        "scores": tables.scores,
    }
    optional = {
        "standard": tables.standard,
        "standard_rates": tables.standard_rates,
        "crosses": tables.first_exposure_level_count,
        "row_starts": tables.row_starts,
        "row_levels": tables.row_levels,
        "stratum_factors": tables.stratum_factors,
    }
    # The value of a single factor is the stratum's label, and need not be stored again.
    if len(tables.stratum_factors) > 1:
        optional["stratum_values"] = tuple(stratum.values for stratum in tables.strata)
    return labels | {key: value for key, value in optional.items() if value}


def _tables_from(labels: dict[str, Any], counts: NDArray[Any], weights: NDArray[np.int64] | None) -> Tables:
    """Return one exposure's tables, from its arrays and the JSON object that describes them."""
    return Tables(
        labels["exposure"],
        labels["outcome"],
        tuple(labels["rows"]),
        tuple(labels["columns"]),
        counts,
        _strata_from(labels),
        weights,
        scores=tuple(labels["scores"]),
        first_exposure_level_count=labels.get("crosses", 0),
        standard=tuple(labels.get("standard", ())),
        standard_rates=tuple(labels.get("standard_rates", ())),
        row_starts=tuple(labels.get("row_starts", ())),
        row_levels=tuple((first, second) for first, second in labels.get("row_levels", ())),
        stratum_factors=tuple(labels.get("stratum_factors", ())),
    )


def _strata_from(labels: dict[str, Any]) -> tuple[Stratum, ...]:
    """Return the strata from the JSON object that describes one exposure's counts.

    If the object lacks `stratum_values`, each label becomes a stratum of one value, even where an older release joined
    several factors into it. An empty label with no factor means that the data are not stratified.
    """
    if "stratum_values" in labels:
        return tuple(Stratum(tuple(values)) for values in labels["stratum_values"])
    has_factor = "stratum_factors" in labels
    return tuple(Stratum((label,)) if label or has_factor else Stratum() for label in labels["strata"])
