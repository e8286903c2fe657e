"""Arrange an exposure's labelled tables into the counts that a method takes, and name each result's contrast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from fourfold.core.arithmetic import Numbers
from fourfold.core.contrast import ALL_EXPOSURES, ALL_LEVELS, WHOLE_TABLE, Contrast, ContrastKind
from fourfold.core.tables import Tables

_FIRST_ROW_KEY = -(2**10)
"""The sort key of the first row's own result. It puts all the rows' own results before every comparison."""


@dataclass(frozen=True)
class Batch:
    """Counts as a method takes them, so that its result has a value for each group and, within that, each contrast."""

    counts: Numbers
    contrasts: Mapping[int, Contrast] = field(default_factory=lambda: {0: WHOLE_TABLE})
    """The contrasts in the order of the method's values. Their keys sort them into the order of the results table."""
    arrays: Mapping[str, Numbers | None] = field(default_factory=dict)
    """Options with a value for each group, such as the weights of matched sets."""
    exposures: Sequence[Sequence[str]] = ()
    """In a joint layout, the names of the exposures that each contrast is about."""


def against_reference(tables: Tables) -> dict[int, Contrast]:
    """Return the contrast of each level with the reference, which is the last row, under its sort key.

    The entries are in the order of the rows. Their keys are −1, −2, …, which sort the levels from low to high.
    """
    *levels, reference = tables.rows
    return {
        -1 - row: Contrast(ContrastKind.AGAINST_REFERENCE, level, reference, row) for row, level in enumerate(levels)
    }


def _all_levels_at_once(tables: Tables) -> dict[int, Contrast]:
    """Return the one contrast of a result for the whole table, under its sort key.

    The contrast is "all levels", except that in a 2×2 table it is the first level against the reference.
    """
    if max(len(tables.rows), len(tables.columns)) > 2:
        return {0: ALL_LEVELS}
    return against_reference(tables)


def _one_for_each_row(tables: Tables) -> dict[int, Contrast]:
    """Return a contrast for each row, under its sort key, for results such as a rate that are about one row alone.

    The keys sort the rows from low to high. If there is only one row, its contrast names no level.
    """
    if len(tables.rows) == 1:
        return {_FIRST_ROW_KEY: Contrast(ContrastKind.ONE_LEVEL, row=0)}
    return {
        _FIRST_ROW_KEY - row: Contrast(ContrastKind.ONE_LEVEL, level, row=row) for row, level in enumerate(tables.rows)
    }


def _beside_reference(counts: Numbers) -> Numbers:
    """Pair each row with the last, going from shape `(..., rows, columns)` to `(..., contrasts, 2, columns)`."""
    row_count = counts.shape[-2]
    if row_count == 2:
        return counts[..., None, :, :]
    return counts[..., [[row, -1] for row in range(row_count - 1)], :]


def whole_table(tables: Tables) -> Batch:
    """Give each group's table, summed over the strata, for one unnamed result: `(groups, rows, columns)`."""
    return Batch(tables.crude())


def only_row(tables: Tables) -> Batch:
    """Give the cells of each group's only row, summed over the strata: `(groups, columns)`."""
    return Batch(tables.crude()[:, 0])


def contrasts(tables: Tables) -> Batch:
    """Give a table of each level beside the reference, summed over the strata: `(groups, contrasts, 2, 2)`."""
    return Batch(_beside_reference(tables.crude()), against_reference(tables))


def contrasts_in_strata(tables: Tables) -> Batch:
    """Give a table of each level beside the reference in each stratum: `(groups, contrasts, strata, 2, 2)`."""
    return Batch(_beside_reference(tables.counts).swapaxes(1, 2), against_reference(tables))


def levels(tables: Tables) -> Batch:
    """Give the table of all the levels, summed over the strata: `(groups, levels, columns)`."""
    return Batch(tables.crude(), _all_levels_at_once(tables))


def levels_in_strata(tables: Tables) -> Batch:
    """Give the table of all the levels in each stratum: `(groups, strata, levels, 2)`."""
    return Batch(tables.counts, _all_levels_at_once(tables))


def matched_sets(tables: Tables) -> Batch:
    """Give a matched design's counts, for one result over all the levels.

    If every set is a pair, the counts are `(groups, case's level, control's level)`. Otherwise they are
    `(groups, kinds of set, levels, 2)`, and the batch's option `weights` says how many sets are of each kind.
    """
    pairs = tables.pairs()
    if pairs is not None:
        return Batch(pairs, _all_levels_at_once(tables))
    return Batch(tables.counts, _all_levels_at_once(tables), {"weights": tables.weights})


def factors(*exposures: Tables) -> Batch:
    """Give all the exposures' tables, padded with empty levels to one size: `(groups, exposures, levels, 2)`.

    The tables are summed over the strata. The empty levels come first, so that each reference stays last.
    """
    most_levels = max(len(tables.rows) for tables in exposures)
    padded = [np.pad(tables.crude(), [(0, 0), (most_levels - len(tables.rows), 0), (0, 0)]) for tables in exposures]
    names = [tables.exposure for tables in exposures]
    return Batch(np.stack(padded, axis=1), {-1: ALL_EXPOSURES}, exposures=[names])


def factor_pairs(*exposures: Tables) -> Batch:
    """Give the padded tables of every pair of exposures: `(groups, pairs, 2, levels, 2)`.

    Each table is summed over the strata, and padded with empty first rows to the size of the largest.
    """
    pairs = [[first, second] for first, second in combinations(range(len(exposures)), 2)]
    names = [[exposures[first].exposure, exposures[second].exposure] for first, second in pairs]
    compared = [Contrast(ContrastKind.TWO_EXPOSURES, first, second) for first, second in names]
    return Batch(factors(*exposures).counts[:, pairs], dict(enumerate(compared)), exposures=names)


def crossed_exposures(tables: Tables) -> Batch:
    """Give a 2×2×2 table for each combination of a level of one exposure with a level of another.

    The shape is `(groups, contrasts, first exposure, second exposure, outcome)`. Each exposure's axis has the level and
    then its reference. The rows of `tables` are normally the joint levels, and any strata are summed. If they are not,
    as in a sampling model's tables, the strata are taken as the first exposure's levels.
    """
    if not tables.first_exposure_level_count:
        counts = tables.counts.reshape(len(tables.counts), 1, len(tables.strata) * len(tables.rows), 2)
        tables = replace(Tables.numbered(counts), first_exposure_level_count=len(tables.strata))
    row_of_levels = np.arange(len(tables.rows)).reshape(tables.first_exposure_level_count, -1)
    contrast_by_key = against_reference(tables)
    blocks, joint_contrasts = [], {}
    for first, second in np.ndindex(row_of_levels[:-1, :-1].shape):
        blocks.append(row_of_levels[np.ix_((first, -1), (second, -1))])
        key = -1 - int(row_of_levels[first, second])
        joint_contrasts[key] = contrast_by_key[key]
    return Batch(tables.crude()[:, blocks], joint_contrasts)


def rows(tables: Tables) -> Batch:
    """Give each row, summed over the strata, as a table of its own: `(groups, rows, 2)`."""
    return Batch(tables.crude(), _one_for_each_row(tables))


def rows_in_strata(tables: Tables) -> Batch:
    """Give each row, with its strata, as a table of its own: `(groups, rows, strata, 2)`."""
    return Batch(tables.counts.swapaxes(1, 2), _one_for_each_row(tables))


def observed_and_expected(tables: Tables) -> Batch:
    """Give each row's observed and expected events, summed over the strata: `(groups, rows, 2)`.

    The expected events are each stratum's time at risk times its standard rate. Without standard rates, the time is
    itself taken as the expected number.
    """
    if tables.standard_rates:
        multipliers = np.array([[[1, rate]] for rate in tables.standard_rates])
        tables = replace(tables, counts=tables.counts * multipliers)
    return rows(tables)


def cutoffs(tables: Tables) -> Batch:
    """Give a screening test's table, summed over the strata, for a result at each cutoff: `(groups, levels, 2)`.

    Every row but the last makes a cutoff, at which that row and those above it are called positive.
    """
    cutoff_by_key = {}
    for row, level in enumerate(tables.rows[:-1]):
        threshold = tables.row_starts[row] if tables.row_starts else ""
        cutoff_by_key[-row] = Contrast(ContrastKind.CUTOFF, level, row=row, threshold=threshold)
    return Batch(tables.crude(), cutoff_by_key)


def over_all_cutoffs(tables: Tables) -> Batch:
    """Give a screening test's table, summed over the strata, for one result such as the area under the ROC curve.

    The shape is `(groups, levels, 2)`. The result sorts after those at the single cutoffs.
    """
    return Batch(tables.crude(), {1: WHOLE_TABLE})
