"""Read a cross-table: counts as they would be printed, with labels along the top and down the side.

The table's totals are checked and dropped. Its other cells become a row per count, to be read like any such file.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data import DataSpec
from fourfold.config.data_parts import CrossTable, Event
from fourfold.core.tables import Dataset, RowCounts, Tables
from fourfold.core.total_words import is_printed_margin
from fourfold.data.checks import sums
from fourfold.data.readers.cells import from_list
from fourfold.data.readers.reader import Reader
from fourfold.data.recode import values
from fourfold.data.recode.source import Source, Warn
from fourfold.data.tabulate import matched_sets
from fourfold.data.tabulate.axes import zeros
from fourfold.data.tabulate.flow import Kept
from fourfold.data.tabulate.printed_table import PrintedTable, read_printed_table
from fourfold.errors import InputError

# The columns that this module adds. The null byte keeps them apart from the user's names.
_COUNT = "\0count"
_CELL = "\0cell"
_MEMBER = "\0member"

_BLANK = re.compile("[-–—]?")
_IF_REAL = "If it is a real level, list it in the exposure's levels."


@dataclass(frozen=True)
class _ListReader(Reader):
    """A reader of rows that are already in memory."""

    names: tuple[str, ...]
    row_word: str
    rows: Sequence[Sequence[int | str]]
    """Each row's line number, and then its value for each of the `names`."""

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self.names

    @property
    def unit(self) -> str:
        """The word before a row's number in a message."""
        return self.row_word

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield all the rows as one batch, with the columns at these positions under these names."""
        lines, *all_columns = zip(*self.rows, strict=True)
        chosen = {key: from_list(all_columns[position]) for key, position in columns.items()}
        yield pl.DataFrame({"line": lines, **chosen})

    def source(self, spec: DataSpec, warn: Warn) -> Source:
        """Return these rows as an open file, to be read with these settings."""
        return Source(spec, self, {column: position for position, column in enumerate(self.header)}, warn)


class _Side(NamedTuple):
    """A cross-table's rows, or its columns, so that one function can check either."""

    noun: Literal["row", "column"]
    labels: Sequence[str]
    counts: NDArray[np.int64]
    """The table's counts, with a row for each of the `labels`."""
    margin: int | None
    """The position of the totals among the `labels`, if there are any."""
    printed: PrintedTable

    def place(self, position: int, across: int = 0) -> str:
        """Return the words that locate a cell, by its `position` among the labels and its position `across` them."""
        if self.noun == "row":
            return self.printed.place(position, across)
        return self.printed.place(across, position)


def open_cross_table(spec: DataSpec, table: CrossTable, path: Path, warn: Warn) -> Source:
    """Read a printed cross-table, and return it as an open file with a row of labels and a count for each cell.

    For matched pairs each cell gives two rows, one for the cases and one for the controls. The table's totals are
    checked and dropped. Raise at a wrong total, a subtotal, a lacking label, or a cell that is no count.
    """
    real_labels = _labels_in_config(spec)
    printed = read_printed_table(spec, table, path)
    total_row = _margin(printed.rows, real_labels)
    total_column = _margin(printed.columns, real_labels)
    counts = _counts(spec, table, printed, warn, has_totals=total_row is not None or total_column is not None)
    if total_row is not None and total_column is not None and not printed.cells[total_row][total_column]:
        counts[total_row, total_column] = counts[total_row].sum()  # The grand total may be left out.
    is_matched = matched_sets.is_matched(spec.design)
    columns = _Side("column", printed.columns, counts.T, total_column, printed)
    rows = _Side("row", printed.rows, counts, total_row, printed)
    for side in (columns, rows):
        _check_labels(side, real_labels)
        _check_margin(side)
        # `sum_rows` warns of the other tables' sums, when it is known which rows `where` keeps.
        # But it passes over empty rows, and so would miss the sum of one filled row and some empty ones.
        has_one_filled_part = np.count_nonzero(side.counts[:-1].any(axis=1)) == 1
        _check_last_is_no_total(side, real_labels, warn if is_matched or has_one_filled_part else None)
    cells = []
    for (row, column), count in np.ndenumerate(counts):
        if row != total_row and column != total_column:
            cells.append((printed.lines[row], printed.rows[row], printed.columns[column], int(count)))
    spec = spec.model_copy(update={"count": _COUNT})
    if not is_matched:
        return _ListReader((table.rows, table.columns, _COUNT), printed.unit, cells).source(spec, warn)
    members = []
    for cell_number, (line, row_label, column_label, pairs) in enumerate(cells):
        members.append((line, row_label, pairs, cell_number, table.rows))
        members.append((line, column_label, pairs, cell_number, table.columns))
    [exposure_column] = {column for _, column, _ in spec.file_columns()} - {_COUNT}
    return _ListReader((exposure_column, _COUNT, _CELL, _MEMBER), printed.unit, members).source(spec, warn)


def tabulate_pairs(source: Source, kept: Kept) -> tuple[Dataset, RowCounts]:
    """Tabulate the matched pairs that `open_cross_table` gave as two rows for each cell.

    Return the tables, and the numbers of rows and subjects that were read and left out. A pair is left out if either
    member's exposure is missing.
    """
    spec = source.spec
    [name] = spec.exposures
    column = spec.column_of(name)
    rows, levels = values.levels(source, values.exposure_labels(source, kept.rows, name), name)
    level_key, cell_key, member_key = source.keys([column, _CELL, _MEMBER])
    cases = rows.filter(pl.col(member_key) == "case").sort(cell_key)
    controls = rows.filter(pl.col(member_key) == "control").sort(cell_key)
    cells = cases.with_columns(
        case=level_key, control=controls[level_key], pairs="subjects", subjects=2 * pl.col("subjects")
    )
    kept = replace(kept, rows=cells).without(source, column, pl.any_horizontal(pl.col("case", "control").is_null()))
    case_level, control_level, pair_count = kept.rows.select("case", "control", "pairs").to_numpy().T
    pairs = zeros(1, len(levels), len(levels))
    np.add.at(pairs, (0, case_level, control_level), pair_count)
    scores = tuple(spec.exposures[name].scores[::-1])
    labelled = Tables(name, "", levels, spec.design.column_labels, counts=zeros(0), scores=scores)
    return Dataset(pl.Series([""]), (matched_sets.with_pairs(labelled, pairs),)), kept.row_counts(name)


def _labels_in_config(spec: DataSpec) -> set[str]:
    """Return the events, levels and missing codes that the config names, case-folded. These never mark a total."""
    labels = []
    for _, event in spec.event_columns():
        labels += [*event.event, *event.non_event]
    for variable in spec.variables.values():
        for merged_values in variable.merge.values():
            labels += merged_values
    for exposure in spec.exposures.values():
        labels += [*exposure.levels, exposure.reference or ""]
    for codes in spec.missing.values() if isinstance(spec.missing, dict) else [spec.missing]:
        labels += codes
    return {label.casefold() for label in labels if label}


def _marks_totals(label: str, real_labels: set[str]) -> bool:
    """Return whether a label is one such as "Total", to which the config gives no other meaning."""
    return is_printed_margin(label) and label.casefold() not in real_labels


def _margin(labels: Sequence[str], real_labels: set[str]) -> int | None:
    """Return the position of the last label that marks totals, or else of an empty last label, or else None.

    `real_labels` are those that the config names, case-folded, which never mark totals.
    """
    totals = [position for position, label in enumerate(labels) if _marks_totals(label, real_labels)]
    if totals:
        return totals[-1]
    return None if labels[-1] else len(labels) - 1


def _counts(
    spec: DataSpec, table: CrossTable, printed: PrintedTable, warn: Warn, *, has_totals: bool
) -> NDArray[np.int64]:
    """Return the table's cells, totals included, as an array of shape `(rows, columns)`. Raise at one that is no count.

    A blank or a dash is 0 if the table `has_totals` that will confirm it, or if the design rules the cell out.
    """
    columns = []
    for column_label, cells in zip(printed.columns, zip(*printed.cells, strict=True), strict=True):
        texts = []
        for row_label, cell in zip(printed.rows, cells, strict=True):
            labels = {table.rows: row_label, table.columns: column_label}
            is_zero = _BLANK.fullmatch(cell) and (has_totals or _is_structural_zero(spec, labels))
            texts.append("0" if is_zero else cell)
        reader = _ListReader((column_label,), printed.unit, list(zip(printed.lines, texts, strict=True)))
        columns.append(_column_of_counts(spec, reader, warn))
    return np.column_stack(columns)


def _column_of_counts(spec: DataSpec, reader: _ListReader, warn: Warn) -> NDArray[np.int64]:
    """Return a reader's only column as counts. Raise at a cell that holds anything else, or nothing."""
    [label] = reader.header
    source = reader.source(spec.model_copy(update={"missing": [], "not_missing": [], "variables": {}}), warn)
    [rows] = reader.batches({source.key(label): 0})
    counts = values.counts(source, rows.with_columns(rows=1), label, may_be_missing=False)[source.key(label)]
    if counts.has_nulls():
        raise source.error(rows.filter(counts.is_null()), label, "is not a count. Write 0 if there is nobody.")
    return counts.to_numpy()


def _is_structural_zero(spec: DataSpec, labels: Mapping[str, str]) -> bool:
    """Return whether the design rules out a cell, whose `labels` are given by the name of each of the two variables."""
    if not (spec.first and spec.second):
        return False
    return (_shows_event(labels, spec.first), _shows_event(labels, spec.second)) not in spec.design.event_cells


def _shows_event(labels: Mapping[str, str], event: Event) -> bool:
    """Return whether a cell, whose `labels` are given by the name of each variable, counts subjects with this event."""
    return labels.get(event.column, "").casefold() in map(str.casefold, event.event)


def _check_labels(side: _Side, real_labels: set[str]) -> None:
    """Raise at a row or column that has no label or is a subtotal, or if fewer than two hold counts."""
    for position, label in enumerate(side.labels):
        if position != side.margin and (not label or _marks_totals(label, real_labels)):
            complaint = f"this {side.noun} has no label, or is a subtotal. Label it, or delete it."
            message = f"{side.place(position)}: {complaint}"
            raise InputError(f"{message} {_IF_REAL}" if label else message)
    level_count = len(side.labels) if side.margin is None else len(side.labels) - 1
    if level_count < 2:
        raise InputError(f"{side.place(0)}: the table has only one {side.noun} of counts. Give it at least two.")


def _check_margin(side: _Side) -> None:
    """Raise if the table states a total that is not the sum of its cells."""
    if side.margin is None:
        return
    stated = side.counts[side.margin]
    summed = np.delete(side.counts, side.margin, axis=0).sum(axis=0)
    wrong = np.flatnonzero(stated != summed).tolist()
    if not wrong:
        return
    other_noun = "column" if side.noun == "row" else "row"
    message = (
        f"{side.place(side.margin, wrong[0])}: the total is {stated[wrong[0]]}, but the cells of its {other_noun} add "
        f"up to {summed[wrong[0]]}. Correct the cells or the total."
    )
    # A slip spoils one total. Where several are wrong, the label may be a real level, as in none, some, all.
    if side.labels[side.margin] and len(wrong) > 1:
        message += f" {_IF_REAL}"
    raise InputError(message)


def _check_last_is_no_total(side: _Side, real_labels: set[str], warn: Warn | None) -> None:
    """Raise or warn if the last of three or more rows or columns adds up the others, and none is marked as a total.

    Raise if its label is another word for "total", such as "Gesamt", and it has at least 10 subjects. Otherwise the sum
    may be chance, and `warn` is called unless it is None. A label among `real_labels` always passes.
    """
    last = len(side.labels) - 1
    label, counts = side.labels[last], side.counts[last]
    if side.margin is not None or len(side.labels) <= 2 or label.casefold() in real_labels:
        return
    if not (counts.any() and (counts == side.counts[:last].sum(axis=0)).all()):
        return
    message = (
        f'{side.place(last)}: the {side.noun} "{label}" is the sum of the others. '
        'Label it "Total" if it is one, or else list it in the exposure\'s levels.'
    )
    if sums.confirms_its_label(label, int(counts.sum())):
        raise InputError(message)
    if warn:
        warn("Possible total", message)
