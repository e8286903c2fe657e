"""Make labelled tables from counts that are typed in the config."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fourfold.config.data import DataSpec
from fourfold.core.tables import UNSTRATIFIED, Stratum, Tables
from fourfold.data.tabulate import crossing, matched_sets


def typed_tables(spec: DataSpec) -> tuple[Tables, ...]:
    """Return the tables of each exposure that the config's `table` or `tables` gives.

    With `interactions`, the tables of the two exposures' combined levels come last.
    """
    if spec.tables:
        return tuple(_one_of_several(spec, exposure) for exposure in spec.tables)
    counts = np.array(spec.typed_counts, spec.design.row_meaning.number_type).reshape(1, *spec.shape)
    tables = replace(with_config_labels(spec, counts, _typed_strata(spec)), scores=tuple(spec.scores))
    if not spec.interactions:
        return (tables,)
    # The list of tables has a table of the second exposure for each level of the first.
    [(first_name, second_name)] = spec.interactions
    joint = crossing.joint_exposure((first_name, second_name), tables.stratum_labels, tables, tables.counts[:, None])
    return replace(tables, exposure=tables.exposure or second_name, stratum_factors=(first_name,)), joint


def with_config_labels(spec: DataSpec, counts: NDArray[Any], strata: tuple[Stratum, ...]) -> Tables:
    """Return counts of shape `(groups, strata, rows, columns)` as tables, labelled by the config or else the design.

    In a matched design the counts are of pairs, by the case's level and the control's, and `strata` is not used.
    """
    labels, design = spec.labels, spec.design
    _, row_count, column_count = spec.shape
    default_rows, default_columns = design.default_labels(row_count, column_count)
    rows = tuple(labels.rows) or default_rows
    columns = tuple(labels.columns) or default_columns
    if matched_sets.is_matched(design):
        return matched_sets.with_pairs(Tables(labels.exposure, labels.outcome, rows, columns, counts), counts[:, 0])
    default_exposure, default_outcome = design.variables if len(rows) > 1 else ("", "")
    return Tables(labels.exposure or default_exposure, labels.outcome or default_outcome, rows, columns, counts, strata)


def _one_of_several(spec: DataSpec, exposure: str) -> Tables:
    """Return the table of one of the exposures under the config's `tables`."""
    counts_by_level = spec.tables[exposure]
    counts = np.array([[list(counts_by_level.values())]], spec.design.row_meaning.number_type)
    columns = tuple(spec.labels.columns) or spec.design.column_labels
    return Tables(exposure, spec.labels.outcome, tuple(counts_by_level), columns, counts)


def _typed_strata(spec: DataSpec) -> tuple[Stratum, ...]:
    """Return a stratum for each table in the config's list, labelled by `labels.strata` if that is given.

    Otherwise they get the design's labels for levels if there are `interactions`, or else numbers from 1. A single
    table without either is not stratified.
    """
    stratum_count = spec.shape[0]
    if spec.labels.strata:
        labels = tuple(spec.labels.strata)
    elif spec.interactions:
        labels = spec.design.row_labels(stratum_count)
    elif stratum_count > 1:
        labels = tuple(str(number) for number in range(1, stratum_count + 1))
    else:
        return UNSTRATIFIED
    return tuple(Stratum((label,)) for label in labels)
