"""Find the totals and subtotals in a file of counts, in any of its columns, since they would count subjects twice.

A total is refused only if it is certain to be one, and certain to be analysed together with some of its parts. Any
other suspect draws a warning that names the setting that settles it. The file must be small enough to hold whole, and
only its first 50 unused columns are searched.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fourfold.config.data import DataSpec
from fourfold.core.total_words import TOTAL_HINT, TOTAL_LABEL, hints_at_total, is_total_label
from fourfold.data.checks import sums
from fourfold.data.recode import labels, numerals, values
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import RecodedReader

_WARNING = "Possible total"
_MOST_EXPOSURES = 50
_MOST_COLUMNS = 100
_MOST_CELLS = 10_000_000


@dataclass(frozen=True)
class _Suspect:
    """A value of a file's column whose rows may be totals of other rows."""

    column: str
    value: str
    lines: tuple[int, ...]
    """The lines of its rows. Two columns, such as a region's name and its code, may point to the same lines."""
    evidence: str
    """The words that follow the value in a message, such as "has counts that are the sums of all the others"."""
    is_counted_twice: bool
    """Whether it is certainly a total, and certainly analysed together with some of its parts."""


def check(recoded: RecodedReader) -> None:
    """Raise if a file of counts has a total that would be counted twice, and warn of any that may be one.

    Only a small file is checked, and it must have been read once already.
    """
    if not recoded.is_small:
        return
    file = replace(recoded.file, positions=recoded.file.positions | recoded.file.unused_columns())
    rows = file.whole()
    if rows is None:
        # An unused column that cannot be read is no reason to leave the others unchecked.
        file = recoded.file
        rows = file.whole()
    if rows is None:
        return
    spec = recoded.spec
    numeric_columns = {*spec.count_columns, *spec.time_columns}
    label_columns = [column for column in file.positions if column not in numeric_columns][:_MOST_COLUMNS]
    rows = _prepared(recoded, file, rows, label_columns)
    suspects = _unsettled(spec, list(_suspects(file, spec, rows, label_columns)))
    for suspect in suspects:
        if suspect.is_counted_twice:
            complaint = f"{suspect.evidence}, so its subjects would be counted twice."
            advice = _advice(file, spec, rows, suspect)
            raise file.error(_first_row(rows, suspect), suspect.column, f"{complaint} {advice}")
    reported = set()
    for suspect in suspects:
        if (suspect.column, suspect.value) in reported or _is_warned_of_as_stratum(spec, suspect):
            continue
        reported.add((suspect.column, suspect.value))
        complaint = f"{suspect.evidence}. If it is a total, its subjects are counted twice."
        advice = _advice(file, spec, rows, suspect)
        file.warn(_WARNING, file.about(_first_row(rows, suspect), suspect.column, f"{complaint} {advice}"))


def warn_of_total_strata(source: Source, rows: pl.DataFrame, column: str) -> None:
    """Warn of a stratum with a label such as "Total" beside other strata, in a file of any shape and length.

    The label alone is not certain: a resection may be total or partial. `rows` holds the column's cleaned labels.
    """
    spec, key = source.spec, source.key(column)
    strata = rows[key].drop_nulls().unique()
    if column in spec.variables or len(strata) < 2:
        return
    for value in strata.filter(strata.str.contains(TOTAL_LABEL)).sort():
        if not _is_declared_real(spec, column, value):
            complaint = (
                "is analysed as a stratum. If it is a total, it counts the other strata twice. "
                f"{values.advice_to_leave_out(column, value)} If it is a real stratum, list it under not_missing."
            )
            source.warn(_WARNING, source.about(rows.filter(pl.col(key) == value), column, complaint))


def _is_warned_of_as_stratum(spec: DataSpec, suspect: _Suspect) -> bool:
    """Return whether a value that looks like a total already draws the warning for totals among the strata."""
    is_stratum = suspect.column in spec.strata and suspect.column not in spec.variables
    return is_stratum and is_total_label(suspect.value)


def _prepared(recoded: RecodedReader, file: Source, rows: pl.DataFrame, label_columns: Sequence[str]) -> pl.DataFrame:
    """Return the file's rows with tidy labels and numeric counts, and two more columns.

    `analysed` says whether a row is used, and `by_group` numbers the `by` group that it is in.
    """
    texts = {}
    for column in label_columns:
        key = file.key(column)
        texts[key] = recoded.file_value_labels.applied(column, rows[key])
    rows = rows.with_columns(**texts).with_columns(labels.tidied(pl.col(list(texts)).fill_null("")))
    for column in recoded.spec.count_columns:
        rows = numerals.counts_or_zero(file, rows, column)
    return rows.with_columns(
        analysed=pl.col("line").is_in(_analysed_lines(recoded.source).implode()),
        by_group=_combination_number(file, recoded.spec.file_columns_behind(recoded.spec.by)),
    )


def _combination_number(file: Source, columns: Sequence[str]) -> pl.Expr:
    """Return an expression that numbers the combinations of these columns' values from 0."""
    return pl.struct(file.keys(columns)).rank("dense") - 1 if columns else pl.lit(0)


def _analysed_lines(source: Source) -> pl.Series:
    """Return the lines of the rows that are eligible, and that count for at least one exposure."""
    spec = source.spec
    events = [event for _, event in spec.event_columns()]
    named_values = {event.column: [*event.event, *event.non_event] for event in events}
    named_values |= {spec.column_of(name): exposure.levels for name, exposure in spec.exposures.items()}
    exposures = list(dict.fromkeys(map(spec.column_of, spec.exposures)))[:_MOST_EXPOSURES]
    # A second event or a reference answer may be missing.
    needed = [*(event.column for event in events[:1]), *spec.by, *spec.strata, *spec.time_columns]
    columns = list(dict.fromkeys([*needed, *exposures]))
    rows = pl.concat(source.batches(columns)).cast({pl.Enum: pl.String})
    for column in columns:
        rows = values.trimmed(source, rows, column, named_values.get(column, ()))
    rows = rows.drop_nulls(source.keys(needed))
    if exposures:
        rows = rows.filter(pl.any_horizontal(pl.col(source.keys(exposures)).is_not_null()))
    return rows["line"]


def _suspects(file: Source, spec: DataSpec, rows: pl.DataFrame, label_columns: Sequence[str]) -> Iterator[_Suspect]:
    """Yield the values whose rows may be totals of other rows, trying each label column and some combinations.

    `rows` comes from `_prepared`. The analysed rows are searched, and then all rows, so a suspect may come twice.
    """
    event_columns = [event.column for _, event in spec.event_columns()]
    table_axes = spec.file_columns_behind([*event_columns, *map(spec.column_of, spec.exposures)])[:2]
    by, strata = spec.file_columns_behind(spec.by), spec.file_columns_behind(spec.strata)
    # A total may take in the rows that are left out, or it may not.
    selections = [rows] if rows["analysed"].all() else [rows.filter("analysed"), rows]
    for selection in selections:
        # A column with one value marks no rows apart, even if that value is "Total".
        varying = {column for column in file.positions if selection[file.key(column)].n_unique() > 1}
        for grouping in _groupings(label_columns, strata, by):
            if varying.isdisjoint(grouping):
                continue
            # A level of the exposure or the outcome is a total only if it is one in every stratum and `by` group.
            across = [*table_axes, *strata, *by] if set(table_axes) & set(grouping) else table_axes
            cell_columns = [column for column in dict.fromkeys(across) if column not in grouping]
            marking_columns = [column for column in grouping if column in varying]
            yield from _suspects_in_grouping(file, spec, selection, marking_columns, cell_columns)


def _groupings(label_columns: Sequence[str], strata: Sequence[str], by: Sequence[str]) -> list[list[str]]:
    """Return the sets of columns whose values may mark a total.

    They are each of the `label_columns` alone, the strata together, the strata with `by`, and each other label column
    with `by`.
    """
    groupings = [[column] for column in label_columns]
    for columns in (strata, [*strata, *by]):
        if len(columns) > 1:
            groupings.append(list(dict.fromkeys(columns)))
    if by:
        groupings += [[column, *by] for column in label_columns if column not in by]
    return groupings


def _suspects_in_grouping(
    file: Source, spec: DataSpec, rows: pl.DataFrame, grouping: list[str], cell_columns: list[str]
) -> Iterator[_Suspect]:
    """Yield the combinations of the `grouping` columns' values that may be totals of other combinations.

    Each combination is a group, whose counts are tabulated by the `cell_columns`.
    """
    keys = file.keys(grouping)
    groups = _groups(rows, keys)
    cells, possible_cells = _cells(file, rows, cell_columns)
    groups = groups.join(cells, keys, how="semi", nulls_equal=True, maintain_order="left")
    counts = _counts_by_group(cells, groups.select(keys))
    if counts is None:
        return
    # Each `by` group is analysed apart, and two tables are never added up, so a total among those does no harm.
    is_harmless = set(grouping) <= set(spec.file_columns_behind(spec.by)) or bool(spec.cells and not spec.strata)
    group_labels = groups.select(_most_like_a_total(keys)).to_series().to_list()
    for total in sums.suspected_totals(
        counts,
        group_labels,
        possible_cells=possible_cells,
        subtotals=not is_harmless,
        last_is_suspect=spec.cross_table is not None,
    ):
        group = groups.row(total.position, named=True)
        value = group_labels[total.position]
        column = next(column for column in grouping if group[file.key(column)] == value)
        parts = groups[total.parts(groups.height)]
        if not total.is_exact:
            # A label alone says nothing against other groups that have the same label.
            parts = parts.filter(pl.col(file.key(column)) != value)
        shares_label = total.is_exact and (parts[file.key(column)] == value).all()
        if shares_label:
            # The label is that of its parts too, as in a `by` group called "Total", so another column marks the sum.
            column = next(other for other in grouping if (parts[file.key(other)] != group[file.key(other)]).any())
            value = group[file.key(column)]
        # Nobody is counted twice if `where` keeps the total alone, or its parts alone.
        if not (group["any_analysed"] and parts["any_analysed"].any()):
            continue
        if is_harmless and not total.is_exact:
            continue
        shares_by_group = parts["by_groups"].explode().is_in(group["by_groups"]).any()
        if not (shares_by_group or total.is_exact):
            continue
        # If both are kept only in part, they may be kept for different subjects.
        surely_overlaps = shares_by_group and (group["all_analysed"] or parts["all_analysed"].any())
        yield _Suspect(
            column=column,
            value=value,
            lines=tuple(group["lines"]),
            evidence=_evidence(total),
            is_counted_twice=total.is_certain and bool(surely_overlaps) and not (is_harmless or shares_label),
        )


def _groups(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Return a row for each combination of these columns' values, in the order of the file.

    Each has its `lines`, whether `any_analysed` and `all_analysed`, and the `by_groups` in which it is analysed.
    """
    return rows.group_by(keys, maintain_order=True).agg(
        lines=pl.col("line"),
        any_analysed=pl.col("analysed").any(),
        all_analysed=pl.col("analysed").all(),
        by_groups=pl.col("by_group").filter("analysed").unique(),
    )


def _cells(file: Source, rows: pl.DataFrame, cell_columns: Sequence[str]) -> tuple[pl.DataFrame, int]:
    """Return a row for each `count` above 0, with the index of its `cell` in a table, and how many cells there can be.

    With a row per table, the cells are the columns of counts. Otherwise they are the combinations of `cell_columns`.
    """
    if file.spec.cells:
        keys = file.keys(file.spec.count_columns)
        cells = pl.concat(rows.with_columns(count=key, cell=number) for number, key in enumerate(keys))
        possible_cells = len(keys)
    else:
        count = file.key(str(file.spec.count_column))
        cells = rows.with_columns(count=count, cell=_combination_number(file, cell_columns))
        possible_cells = prod(rows[key].n_unique() for key in file.keys(cell_columns))
    return cells.filter(pl.col("count") > 0), possible_cells


def _counts_by_group(cells: pl.DataFrame, groups: pl.DataFrame) -> NDArray[np.int64] | None:
    """Return the counts in an array of shape `(groups, cells)`, or None if there is one group or too many cells.

    `groups` has a row of labels for each group. `cells` has the same columns, with a `cell` index and its `count`.
    Counts of the same group and cell are added up.
    """
    if groups.height < 2:
        return None
    width = cells["cell"].to_numpy().max() + 1
    if groups.height * width > _MOST_CELLS:
        return None
    cells = cells.join(groups.with_row_index("group"), groups.columns)
    counts = np.zeros((groups.height, width), dtype=np.int64)
    np.add.at(counts, (cells["group"].to_numpy(), cells["cell"].to_numpy()), cells["count"].to_numpy())
    return counts


def _most_like_a_total(keys: Sequence[str]) -> pl.Expr:
    """Return an expression for the value in these columns that most suggests a total, or else for the first."""
    total_labels = [pl.when(pl.col(key).str.contains(TOTAL_LABEL)).then(key) for key in keys]
    hints = [pl.when(pl.col(key).str.contains(TOTAL_HINT)).then(key) for key in keys]
    return pl.coalesce(*total_labels, *hints, keys[0])


def _evidence(total: sums.Sum) -> str:
    """Return the words that say why a value is taken for a total.

    An example is "has counts that are the sums of all the others".
    """
    if not total.is_exact:
        return "is named like a total, and is analysed beside other values"
    if total.neighbours is None:
        return "has counts that are the sums of all the others"
    side = "before" if total.neighbours.start < total.position else "after"
    return f"has counts that are the sums of the {total.neighbours.stop - total.neighbours.start} {side} it"


def _unsettled(spec: DataSpec, suspects: Sequence[_Suspect]) -> list[_Suspect]:
    """Return one suspect for each set of lines, leaving out those that the config declares to be real.

    A value under `not_missing` is always left out. A value that is listed as an event, as a level or in a merge is left
    out too, unless its label hints at a total, since a user who is told of an unlisted level may list "Total". It then
    draws a warning, and never an error.
    """
    by_lines: dict[tuple[int, ...], list[_Suspect]] = {}
    for suspect in suspects:
        by_lines.setdefault(suspect.lines, []).append(suspect)
    unsettled = []
    for same_rows in by_lines.values():
        if any(_is_declared_real(spec, suspect.column, suspect.value) for suspect in same_rows):
            continue
        if any(_is_listed(spec, suspect.column, suspect.value) for suspect in same_rows):
            hinting = [suspect for suspect in same_rows if hints_at_total(suspect.value)]
            unsettled += [replace(suspect, is_counted_twice=False) for suspect in hinting[:1]]
        else:
            unsettled.append(max(same_rows, key=lambda other: (other.is_counted_twice, hints_at_total(other.value))))
    return unsettled


def _is_declared_real(spec: DataSpec, column: str, value: str) -> bool:
    """Return whether the config lists a value under `not_missing`, which says that it is no total.

    A text such as NA always gives False, since listing that says only that it is not missing.
    """
    return value not in labels.MISSING and labels.find(value, spec.not_missing_codes(column)) is not None


def _is_listed(spec: DataSpec, column: str, value: str) -> bool:
    """Return whether the config names a value of a file's column as an event, as a level, or in a merge."""
    listed = []
    for _, event in spec.event_columns():
        if event.column == column:
            listed += [*event.event, *event.non_event]
    for name in _exposures_of(spec, column):
        listed += spec.exposures[name].levels
    for variable in spec.variables.values():
        if variable.column == column:
            for merged_values in variable.merge.values():
                listed += merged_values
    return labels.find(value, listed) is not None


def _exposures_of(spec: DataSpec, column: str) -> list[str]:
    """Return the names of the exposures whose levels are this column's values."""
    return [name for name in spec.exposures if spec.column_of(name) == column and column not in spec.variables]


def _first_row(rows: pl.DataFrame, suspect: _Suspect) -> pl.DataFrame:
    """Return the first row that has the value which is suspected of being a total, for a message to quote."""
    return rows.filter(pl.col("line") == suspect.lines[0])


def _advice(file: Source, spec: DataSpec, rows: pl.DataFrame, suspect: _Suspect) -> str:
    """Return two sentences: how to leave the suspect out if it is a total, and how to declare it if it is real.

    The suspect is a value whose rows look like a total of other rows.
    """
    missing_values = set(rows[file.key(suspect.column)].unique()).intersection(labels.MISSING) - {suspect.value}
    leave_out = values.advice_to_leave_out(suspect.column, suspect.value, keeping=sorted(missing_values))
    return f"{leave_out} If it is no total, {_how_to_declare(spec, suspect)}."


def _how_to_declare(spec: DataSpec, suspect: _Suspect) -> str:
    """Return advice on how to declare in the config that a label which looks like a total is a real value.

    An example is "list it under not_missing".
    """
    has_plain_label = not hints_at_total(suspect.value)
    exposures = _exposures_of(spec, suspect.column)
    if exposures and has_plain_label:
        return f"list it with the other levels in exposures.{exposures[0]}.levels"
    if suspect.value in labels.MISSING:
        return "name it in a variable's merge"
    is_read = any(column == suspect.column for _, column, _ in spec.file_columns())
    if isinstance(spec.not_missing, dict) and not is_read:
        # Given by column, `not_missing` may name only a column that the analysis reads.
        return "name it in a variable's merge, and list it under not_missing"
    return "list it under not_missing"
