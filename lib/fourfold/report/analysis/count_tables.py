"""An analysis's counts as they were read, in a table for each exposure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from numpy.typing import NDArray

from fourfold.core.rows import Share
from fourfold.report import numbers, terms
from fourfold.report.analysis import count_terms
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Sample
from fourfold.report.analysis.reading import MOST_CONTRASTS
from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import distinct

MOST_EXPOSURES = 24
MOST_TABLES = 40
"""The number of an exposure's tables by group and stratum that the page shows."""
_MOST_CELLS = 4000
_SHOWN_ROWS = slice(-1 - MOST_CONTRASTS, None)
"""The reference and the first contrasts, which are a table's last rows."""


@dataclass(frozen=True)
class CountTable:
    """One table of counts, as text."""

    caption: str
    rows: list[list[str]]
    """Each row's counts, then its total or its rate."""
    totals: list[str]


@dataclass(frozen=True)
class Counts:
    """One exposure's tables of counts, as far as the page has room for them."""

    exposure: Exposure
    rows: Sequence[str]
    """The labels of the rows that are shown. The totals are over all the rows."""
    columns: Sequence[str]
    """The labels of the columns that are shown. The totals are over all the columns."""
    last_column: str
    """The heading of each row's total or rate, or "" if there is no such column."""
    overall: CountTable
    """The only table, or the sum of them all."""
    parts: list[CountTable]
    """The first tables by group and stratum, where there are several."""
    tables: int
    """The number of tables by group and stratum, shown or not."""


def counts(summary: Summary) -> list[Counts]:
    """Return the tables of counts, as text, of the first `MOST_EXPOSURES` exposures.

    Each has a table summed over all groups and strata. As far as there is room, it also has a table for each stratum of
    the groups whose results are on the page.
    """
    analysis = summary.analysis
    groups = distinct(estimate.group for estimate in summary.shown)
    positions = {group: analysis.groups.index_of(group) or 0 for group in groups}
    exposures = summary.exposures[:MOST_EXPOSURES]
    return [_of_exposure(analysis, exposure, positions, _MOST_CELLS // len(exposures)) for exposure in exposures]


def _of_exposure(analysis: Analysis, exposure: Exposure, groups: Mapping[str, int], most_cells: int) -> Counts:
    """Return one exposure's overall table, and as many of these groups' tables by stratum as `most_cells` allows.

    `groups` maps each group's label to its position in the counts. There are at most `MOST_TABLES` such tables, and
    none if the overall table is the only one.
    """
    group_count, stratum_count = exposure.counts.shape[:2]
    pooled = [name for name, count in (("groups", group_count), ("strata", stratum_count)) if count > 1]
    caption = f"All {' and '.join(pooled)} together" if pooled else ""
    overall = _table(analysis, exposure, caption, exposure.overall_table())
    room = min(MOST_TABLES, most_cells // (len(overall.rows) * len(overall.totals))) if pooled else 0
    return Counts(
        exposure=exposure,
        rows=exposure.rows[_SHOWN_ROWS],
        columns=exposure.columns[_shown_columns(exposure)],
        last_column=_last_column(analysis),
        overall=overall,
        parts=list(islice(_tables_by_stratum(analysis, exposure, groups), room)),
        tables=group_count * stratum_count,
    )


def _tables_by_stratum(analysis: Analysis, exposure: Exposure, groups: Mapping[str, int]) -> Iterator[CountTable]:
    """Yield the table of each stratum of each of these groups, which are given with their positions."""
    for group, group_position in groups.items():
        for stratum, cells in zip(exposure.strata, exposure.counts[group_position], strict=True):
            yield _table(analysis, exposure, terms.dotted(group, stratum), cells)


def _shown_columns(exposure: Exposure) -> slice:
    """Return the columns that there is room for. A table of pairs has the same levels across as down."""
    return _SHOWN_ROWS if exposure.pairs else slice(1 + MOST_CONTRASTS)


def _last_column(analysis: Analysis) -> str:
    """Return the heading of a count table's last column: "Total" or, for person-time, "Rate" with its unit of time.

    It is "" where a row's time may stand for an expected number, so that no rate is shown.
    """
    if analysis.row_share is not Share.RATE:
        return "Total"
    return f"Rate {analysis.per_time}" if analysis.shows_rates else ""


def _table(analysis: Analysis, exposure: Exposure, caption: str, cells: NDArray[Any]) -> CountTable:
    """Return one table of cells, of shape `(rows, columns)`, as text with its totals.

    A very large table shows only its last rows and some of its columns, but its totals are over them all.
    """
    rows = [_row(analysis, exposure, row) for row in cells[_SHOWN_ROWS]]
    return CountTable(caption, rows, _row(analysis, exposure, cells.sum(axis=0)))


def _row(analysis: Analysis, exposure: Exposure, cells: NDArray[Any]) -> list[str]:
    """Return one row's shown cells as text, followed by their total or, for events and time, by their rate.

    Nothing follows events and time in an analysis that shows no rates.
    """
    texts = [numbers.count(cell) for cell in cells[_shown_columns(exposure)]]
    if analysis.row_share is not Share.RATE:
        texts.append(numbers.count(cells.sum()))
    elif analysis.shows_rates:
        texts.append(count_terms.observed_rate(analysis, Sample(*cells)))
    return texts
