"""Fisher's test of a whole r×c table: the probability, given the margins, of the tables no likelier than this one.

A table's length is Σ ln x! over its cells. Given the margins, the longer a table is, the less likely it is.
"""

from collections import defaultdict
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from fourfold.core.note import Note, NoteKind
from fourfold.stats._answer import Answer, Floats, Question
from fourfold.stats._arguments import check_seed
from fourfold.stats._cells import Cells
from fourfold.stats._counts import total
from fourfold.stats.levels import _network as network
from fourfold.stats.levels._permutations import (
    CELLS_AT_ONCE,
    NO_OTHER_TABLE,
    ONLY_A_BOUND,
    TOO_MANY_SUBJECTS,
    TOO_MANY_TO_PERMUTE,
    check_permutations,
)
from fourfold.stats.two_by_two._conditional import fisher

_MOST_SUBJECTS_FOR_EXACT = 10**6
"""The largest table for an exact sum, which lists the log factorials. At this size they keep 8 decimals."""
_TIE = 3.4525e-7
"""Log probabilities this close are a tie, as in R's `fisher.test`."""
_ROUNDING = 2e-15
"""The relative rounding error of a table's length. The error passes `_TIE` at about ten million subjects."""


class _Margins(NamedTuple):
    """A table's row and column totals, without zeros and in rising order.

    The table is transposed if need be, so that the rows are the fewer. That keeps the exact sum's network small.
    """

    rows: tuple[int, ...]
    columns: tuple[int, ...]

    @classmethod
    def of(cls, row_totals: list[int], column_totals: list[int]) -> "_Margins":
        """Put a table's totals in an order that is the same however its rows and columns were arranged or turned.

        Totals of 0 are dropped, and the rest rise. The table is transposed if need be, so that the rows are the fewer.
        """
        rows = tuple(sorted(count for count in row_totals if count > 0))
        columns = tuple(sorted(count for count in column_totals if count > 0))
        if (len(columns), prod(columns), columns) < (len(rows), prod(rows), rows):
            return cls(columns, rows)
        return cls(rows, columns)


def freeman_halton(counts: Floats, question: Question, seed: int, permutations: int) -> Answer:
    """Return Fisher's p-value for r×c tables: the probability, given the margins, of the tables that are no likelier.

    `counts` has shape `(tables, rows, columns)`. Empty rows and columns count as absent, and with only one row or
    column left p is 1. Where an exact sum would take too long, p is estimated from `permutations` random tables drawn
    from `seed`, with a note. A table larger than 2×2 with a billion subjects or more has no result.
    """
    seed = check_seed(seed)
    permutations = check_permutations(permutations)
    row_totals = counts.sum(axis=2).astype(np.int64)
    column_totals = counts.sum(axis=1).astype(np.int64)
    subjects = counts.sum(axis=(1, 2))
    occupied_rows = (row_totals > 0).sum(axis=1)
    occupied_columns = (column_totals > 0).sum(axis=1)

    # Each table is of one of four kinds.
    no_other_table = (occupied_rows < 2) | (occupied_columns < 2)
    two_by_two = (occupied_rows == 2) & (occupied_columns == 2)
    declined = ~no_other_table & ~two_by_two & (subjects >= TOO_MANY_SUBJECTS)
    larger = ~no_other_table & ~two_by_two & ~declined

    p_value = np.ones(len(counts))
    if two_by_two.any():
        four_cells = two_by_two[:, None, None] & (row_totals > 0)[:, :, None] & (column_totals > 0)[:, None]
        p_value[two_by_two] = fisher(Cells.of(counts[four_cells].reshape(-1, 2, 2)), question).p_value

    # A table that is at least as long as the threshold is no likelier than the observed one, or ties with it.
    lengths = total(total(gammaln(counts.T + 1)))
    thresholds = lengths - np.maximum(_TIE, _ROUNDING * lengths)
    try_exact = larger & (subjects <= _MOST_SUBJECTS_FOR_EXACT)
    # The network looks one past the total.
    log_factorials = gammaln(np.arange(1, subjects.max(where=try_exact, initial=0) + 3))
    tables_to_sample: dict[_Margins, list[int]] = defaultdict(list)
    for index in np.flatnonzero(larger).tolist():
        margins = _Margins.of(row_totals[index].tolist(), column_totals[index].tolist())
        exact_p_value = None
        if try_exact[index]:
            falling_rows = np.array(margins.rows[::-1])
            exact_p_value = network.tail(falling_rows, np.array(margins.columns), thresholds[index], log_factorials)
        if exact_p_value is None:
            tables_to_sample[margins].append(index)
        else:
            p_value[index] = exact_p_value

    sampled = np.zeros(len(counts), dtype=bool)
    for margins, indices in tables_to_sample.items():
        drawn_lengths = np.sort(_draw_lengths(margins, seed, permutations))
        shorter = np.searchsorted(drawn_lengths, thresholds[indices])
        p_value[indices] = (1 + permutations - shorter) / (1 + permutations)
        sampled[indices] = True

    return (
        Answer(p_value=p_value)
        .noting(no_other_table, NO_OTHER_TABLE)
        .noting(
            sampled, f"The table is too large for an exact sum, so p is estimated from {permutations:,} permutations."
        )
        .noting(sampled & (p_value == 1 / (1 + permutations)), ONLY_A_BOUND)
        .undefined(declined, Note(NoteKind.UNDEFINED, TOO_MANY_TO_PERMUTE, "Use pearson."))
    )


def _draw_lengths(margins: _Margins, seed: int, permutations: int) -> Floats:
    """Return Σ ln x! over the cells x, for each of `permutations` random tables with these margins.

    That sum is a table's length: the longer it is, the less likely the table. The random stream depends on the seed and
    the margins alone, and so not on the batch.
    """
    rows, columns = margins
    generator = np.random.default_rng([seed, *rows, *columns])
    lengths = np.zeros(permutations)
    block_size = max(CELLS_AT_ONCE // len(rows), 1)
    for start in range(0, permutations, block_size):
        block = lengths[start : start + block_size]
        # Each row's subjects who are not yet in a column, for every table of the block.
        unplaced = np.repeat(np.array(rows)[:, None], len(block), axis=1)
        for column_total in columns[:-1]:
            left_in_column = np.full(len(block), column_total)
            in_rows_below = unplaced.sum(axis=0)
            for in_row in unplaced:
                in_rows_below -= in_row
                cell = generator.hypergeometric(in_row, in_rows_below, left_in_column)
                in_row -= cell
                left_in_column -= cell
                block += gammaln(cell + 1)
        # The last column takes all who remain.
        block += total(gammaln(unplaced + 1))
    return lengths
