"""Find the groups whose counts are the sums of other groups' counts, and judge whether each is a total.

A group is a row of an array of shape `(groups, cells)`: a stratum, a level, or any other value of a file's column.

Real counts can add up too. A trial with arms of 2:1:1 fixes its sizes so that they do, and then needs only its events
to agree by chance. So a sum is certain to be a total only if its label says so, or if chance is ruled out even when
the design is taken to have fixed every size that it could.
"""

from collections.abc import Iterator, Sequence
from math import exp, log, pi
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.core.total_words import TOTAL_HINT, has_total_word, hints_at_total, is_all_label, is_total_label

_UNLIKELY = 1e-2
"""The chance of a coincidence below which a sum is worth a warning, whatever its label."""
_RULED_OUT = 1e-6
"""The chance of a coincidence below which a sum is certain to be a total, whatever its label."""
_FEWEST_SUBJECTS = 10
"""Fewer subjects than this add up by chance too often to confirm a label such as "Total"."""
_MOST_UNLISTED = 0.25
"""How far a total may exceed the sum of its listed parts, as where those of unknown sex have no row."""


class Sum(NamedTuple):
    """A group that may be a total."""

    position: int
    neighbours: slice | None
    """The run of groups next to it that it adds up, or None if it adds up all the others."""
    is_exact: bool
    """Whether its counts are exactly those sums. If not, it is under suspicion for its label."""
    is_certain: bool
    """Whether it cannot reasonably be a real group."""

    def parts(self, group_count: int) -> list[int]:
        """Return the positions of the groups that it adds up."""
        if self.neighbours:
            return list(range(self.neighbours.start, self.neighbours.stop))
        return [position for position in range(group_count) if position != self.position]


def suspected_totals(
    counts: NDArray[np.int64], labels: Sequence[str], *, possible_cells: int, subtotals: bool, last_is_suspect: bool
) -> Iterator[Sum]:
    """Yield the groups that are certainly or probably totals.

    `counts` has shape `(groups, cells)` and no empty row, and each group has one of the `labels`. `possible_cells`
    includes the cells that no group has. With `subtotals`, sums of neighbouring groups are sought too. With
    `last_is_suspect`, a last group that adds up the others is yielded however easily chance could explain it.
    """
    exact_sums = set()
    for position, neighbours in _exact_sums(counts, subtotals):
        exact_sums.add(position)
        total, label = counts[position], labels[position]
        parts = counts[neighbours] if neighbours else np.delete(counts, position, axis=0)
        if len(parts) == 1:
            # Two equal groups are what a balanced study has, so only the label can tell.
            if is_total_label(label) or (has_total_word(label) and total.sum() >= _FEWEST_SUBJECTS):
                yield Sum(position, neighbours, is_exact=True, is_certain=False)
            continue
        # Any of the groups could have been the sum of its neighbours.
        tries = len(counts) if neighbours else 1
        chance = tries * _chance_if_sizes_vary(total, parts)
        chance_by_design = tries * _chance_if_sizes_are_fixed(total, parts, possible_cells)
        is_certain = (
            chance_by_design <= _RULED_OUT
            or (is_all_label(label) and chance_by_design <= _UNLIKELY)
            or confirms_its_label(label, int(total.sum()))
        )
        is_suspect_by_place = last_is_suspect and position == len(counts) - 1
        if is_certain or chance <= _UNLIKELY or hints_at_total(label) or is_suspect_by_place:
            yield Sum(position, neighbours, is_exact=True, is_certain=is_certain)
    for position in _inexact_totals(counts, labels):
        if position not in exact_sums:
            yield Sum(position, None, is_exact=False, is_certain=False)


def confirms_its_label(label: str, subjects: int) -> bool:
    """Return whether a group that is the sum of two or more others is certainly a total, given its label.

    It is if the whole label says so, as "Total" does, and it has at least 10 subjects. Fewer add up by chance too
    often.
    """
    return is_total_label(label) and subjects >= _FEWEST_SUBJECTS


def _exact_sums(counts: NDArray[np.int64], subtotals: bool) -> Iterator[tuple[int, slice | None]]:
    """Yield the position of each group that is a sum, with the neighbours that it adds up, or None for all others.

    `counts` has shape `(groups, cells)`. Runs of neighbours are sought only with `subtotals`.
    """
    is_sum_of_others = (2 * counts == counts.sum(axis=0)).all(axis=1)
    for position in np.flatnonzero(is_sum_of_others).tolist():
        yield position, None
    if subtotals:
        yield from _sums_of_neighbours(counts)


def _sums_of_neighbours(counts: NDArray[np.int64]) -> Iterator[tuple[int, slice]]:
    """Yield each group that is the sum of a run of two or more next to it, short of all the others, with that run."""
    # A fingerprint is one number that stands for a group's counts, and adds as they do, modulo 2⁶⁴.
    weights = np.random.default_rng(0).integers(2**63, size=counts.shape[1], dtype=np.uint64)
    fingerprints = (counts.astype(np.uint64) * weights).sum(axis=1)
    running_totals = np.append(np.uint64(0), fingerprints.cumsum())
    position_of = {running_total: position for position, running_total in enumerate(running_totals.tolist())}
    # A run that adds up to a group starts, or stops, where the running total has these values.
    at_starts = (running_totals[:-1] - fingerprints).tolist()
    at_stops = (running_totals[1:] + fingerprints).tolist()
    for position, (at_start, at_stop) in enumerate(zip(at_starts, at_stops, strict=True)):
        run_before = slice(position_of.get(at_start, position), position)
        run_after = slice(position + 1, position_of.get(at_stop, 0))
        for run in (run_before, run_after):
            if 2 <= run.stop - run.start < len(counts) - 1:
                yield position, run


def _inexact_totals(counts: NDArray[np.int64], labels: Sequence[str]) -> Iterator[int]:
    """Yield the positions of the groups that are totals by their labels, whether or not their counts add up exactly.

    A label such as "Total" is enough. One that only hints, such as "All", needs two or more other groups, at least
    their sum in every cell, and at most 25% more in all. `counts` has shape `(groups, cells)`.
    """
    column_sums = counts.sum(axis=0)
    for position in pl.Series(labels).str.contains(TOTAL_HINT).arg_true():
        total, others = counts[position], column_sums - counts[position]
        holds_the_others = (total >= others).all() and total.sum() <= (1 + _MOST_UNLISTED) * others.sum()
        if is_total_label(labels[position]) or (len(counts) > 2 and holds_the_others):
            yield position


def _chance_if_sizes_vary(total: NDArray[np.int64], parts: NDArray[np.int64]) -> float:
    """Return roughly the chance that a real group's counts would equal the sum of others', were all Poisson.

    `total` has shape `(cells,)`, and `parts` has shape `(groups, cells)`. The difference between a count n and the sum
    of its parts has variance 2n, and so is 0 with chance 1/√(4πn). The result is the product over the cells that are
    not 0, or 1 if the parts are proportional, as in a balanced study.
    """
    if _are_proportional(parts):
        return 1
    return exp(-0.5 * sum(log(4 * pi * count) for count in total.tolist() if count))


def _chance_if_sizes_are_fixed(total: NDArray[np.int64], parts: NDArray[np.int64], possible_cells: int) -> float:
    """Return a rough upper bound on the chance that a real group's counts equal the sum of others', with sizes fixed.

    `total` has shape `(cells,)`, `parts` has shape `(groups, cells)`, and `possible_cells` includes the empty cells.
    The result is 1 if the parts are proportional, as in a balanced study.

    A design that fixes the groups' sizes settles one cell in two at most, so only the smaller half of the cells is
    evidence. Each such count n is binomial, and differs from the sum of its parts with a variance of at least n. So
    they are equal with chance 1/√(2πn) at most, and the result is the product of those chances.
    """
    if _are_proportional(parts):
        return 1
    filled = sorted(count for count in total.tolist() if count)
    empty_cells = possible_cells - len(filled)
    free_cells = max(possible_cells // 2 - empty_cells, 0)
    return exp(-0.5 * sum(log(2 * pi * count) for count in filled[:free_cells]))


def _are_proportional(parts: NDArray[np.int64]) -> bool:
    """Return whether the groups' tables are equal or proportional, as in a balanced or a constructed study."""
    shares = parts / parts.sum(axis=1, keepdims=True)
    return bool(np.allclose(shares, shares[0]))
