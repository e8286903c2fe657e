"""Which rows of an array of counts are the sums of others, and how likely that is to be chance."""

import re
from collections.abc import Iterator, Sequence
from math import log, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CERTAIN, LIKELY = 1e-4, 1e-2
"""Chances that the counts agree by coincidence."""

_TOTAL = re.compile(
    r"(?i)\b((sub|grand)?.?tot(al|ale|ales|als|aal|alt|aux)?|sum|summe|summa|suma|soma|somme|overall|(ins)?gesamt|"
    r"razem|ogółem|celkem|toplam|yhteensä|összesen|итого|всего|σύνολο|合計|合计|总计|總計|합계|المجموع)\b"
)
_PERHAPS_TOTAL = re.compile(r"(?i)\b(all|alle|both|combined|pooled|zusammen|ensemble|tous|todos|tutti|전체)\b")
"""A real level may be called so too."""


class Sum(NamedTuple):
    position: int
    parts: slice | None
    """The neighbours that it sums, or None for all the others."""
    chance: float


def names_a_total(label: str) -> bool:
    return bool(_TOTAL.search(label) or _PERHAPS_TOTAL.search(label))


def likely_sums(counts: NDArray[np.int64], labels: Sequence[str], *, subtotals: bool) -> Iterator[Sum]:
    """No row of `counts` is empty. A label such as "Total" adds to the evidence."""
    for position, parts in _sums(counts, subtotals):
        others = counts[parts] if parts else np.delete(counts, position, axis=0)
        chance = min(_coincidence(counts[position], others) * (len(counts) if parts else 1), 1)
        if _TOTAL.search(labels[position]) and counts[position].sum() >= 10:
            chance *= CERTAIN if len(others) > 1 else LIKELY
        elif _PERHAPS_TOTAL.search(labels[position]) and len(others) > 1:
            chance *= LIKELY
        if chance <= LIKELY:
            yield Sum(position, parts, chance)


def _sums(counts: NDArray[np.int64], subtotals: bool) -> Iterator[tuple[int, slice | None]]:
    """The rows that are the sum of all the others, or of a run of two or more next to them."""
    yield from ((at, None) for at in np.flatnonzero((2 * counts == counts.sum(axis=0)).all(axis=1)).tolist())
    if not subtotals:
        return
    # One number stands for a row's counts, and adds as they do.
    weights = np.random.default_rng(0).integers(2**63, size=counts.shape[1], dtype=np.uint64)
    own = (counts.astype(np.uint64) * weights).sum(axis=1)
    before = np.append(np.uint64(0), own.cumsum())
    place = {total: at for at, total in enumerate(before.tolist())}
    for at, (start, end) in enumerate(zip((before[:-1] - own).tolist(), (before[1:] + own).tolist(), strict=True)):
        runs = slice(place.get(start, at), at), slice(at + 1, place.get(end, 0))
        yield from ((at, run) for run in runs if 2 <= run.stop - run.start < len(counts) - 1)


def _coincidence(total: NDArray[np.int64], parts: NDArray[np.int64]) -> float:
    """Roughly the chance that real counts would agree so, were they Poisson with the same means."""
    shares = parts / parts.sum(axis=1, keepdims=True)
    if len(parts) == 1 or np.allclose(shares, shares[0]):
        return 1  # Equal or proportional tables are what a balanced or a constructed study has.
    return float(np.exp(-0.5 * sum(log(4 * pi * count) for count in total.tolist() if count)))
