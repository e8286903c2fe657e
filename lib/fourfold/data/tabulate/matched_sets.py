"""Tabulate a matched study. A set is a stratum, and sets with the same counts are stored once, with a weight."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.design import Design
from fourfold.core.tables import Stratum, Tables
from fourfold.data.recode.source import Source
from fourfold.data.tabulate.axes import Positions, distinct, zeros


def is_matched(design: Design) -> bool:
    """Return whether a design's subjects come in matched sets."""
    return "set" in design.roles


def with_pairs(labelled: Tables, pairs: NDArray[np.int64]) -> Tables:
    """Return tables with these labels that hold matched pairs.

    `pairs` has shape `(groups, levels, levels)`, and counts the pairs by the case's level and the control's.

    Each combination of levels that occurs becomes a stratum of one case and one control, weighted by its number of
    pairs.
    """
    if pairs.any():
        group, case_level, control_level = np.nonzero(pairs)
    else:
        # Tables without a pair still need one stratum, which gets no weight.
        group = case_level = control_level = np.zeros(1, dtype=np.intp)
    sets = zeros(len(group), pairs.shape[1], 2)
    sets[np.arange(len(group)), case_level, 0] = 1
    sets[np.arange(len(group)), control_level, 1] = 1
    return with_sets(labelled, sets, group, pairs[group, case_level, control_level], group_count=len(pairs))


def with_sets(
    labelled: Tables, sets: NDArray[np.int64], group: Positions, copies: NDArray[np.int64] | int, group_count: int
) -> Tables:
    """Return tables with these labels that hold matched sets, with a weighted stratum for each kind of set.

    Sets are of one kind if they have the same counts. `sets` has shape `(sets, levels, 2)`, with the cases in the first
    column and the controls in the second. `group` has each set's `by` group, and `copies` how many sets it stands for.
    All groups get the same strata, sorted by their counts. A kind that a group lacks is an empty table there.
    """
    first_of_kind, kind = distinct(pl.from_numpy(sets.reshape(len(sets), -1), orient="row"))
    kind_count = len(first_of_kind)
    counts = zeros(group_count, kind_count, *sets.shape[1:])
    weights = zeros(group_count, kind_count)
    counts[group, kind] = sets
    np.add.at(weights, (group, kind), copies)
    return replace(labelled, counts=counts, strata=(Stratum(),) * kind_count, weights=weights)


def refuse_faulty_sets(source: Source, set_column: str, rows: pl.DataFrame) -> None:
    """Raise at a matched set with no case or several. In `rows`, the outcome and the shared columns are converted.

    A set with no case is allowed if its case may have been lost to a missing value, or if the config has `where`.
    """
    spec = source.spec
    set_key, outcome_key, by_keys = source.key(set_column), source.key(spec.outcome_column), source.keys(spec.by)
    cases_in_set = pl.col("subjects").filter(pl.col(outcome_key) == 0).sum().over(set_key, *by_keys)
    is_in_a_set = pl.all_horizontal(pl.col(set_key, *by_keys).is_not_null())
    # A row whose outcome, count or group is missing may be its set's case. So may one that is not eligible.
    may_have_lost_case = pl.any_horizontal(pl.col(outcome_key, "subjects", *by_keys).is_null()).any().over(set_key)
    if not spec.where:
        caseless = rows.filter(is_in_a_set & (cases_in_set == 0) & ~may_have_lost_case)
        if caseless.height:
            within = " in its by group" if by_keys else ""
            complaint = f"is a set with no case{within}. Add its case, or delete the set."
            raise source.error(caseless, set_column, complaint)
    crowded = rows.filter(is_in_a_set & (cases_in_set > 1))
    if crowded.height:
        complaint = "is a set with several cases. Give each case its own set, or use design case_control with strata."
        raise source.error(crowded, set_column, complaint)
