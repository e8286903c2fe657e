"""Find the totals and subtotals in a file of counts by their arithmetic, in any of its columns.

Counting them would count subjects twice. One is refused where it is certain, and warned of where it is likely. The
file must be small enough to hold whole, and only its first 50 unused columns are searched. Strata that are equal or
proportional are not taken for a sum, unless one is named as a total.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from fourfold.config.data import DataSpec
from fourfold.data.checks import sums
from fourfold.data.recode import labels, numerals, values
from fourfold.data.recode.source import Source
from fourfold.data.recode.variables import Derived

_MOST_COLUMNS = 50
_MOST_CELLS = 10_000_000


def check(derived: Derived) -> None:
    spec, file = derived.spec, derived.file
    if not derived.is_small:
        return
    file = replace(file, positions=file.positions | file.unused_columns())
    if (rows := file.whole()) is None and (rows := (file := derived.file).whole()) is None:
        return
    numbers = {*spec.count_columns, *spec.time_columns}
    columns = [column for column in file.positions if column not in numbers][: 2 * _MOST_COLUMNS]
    texts = {file.key(column): derived.value_labels_of.applied(column, rows[file.key(column)]) for column in columns}
    rows = rows.with_columns(**texts).with_columns(labels.tidied(pl.col(list(texts)).fill_null("")))
    for column in spec.count_columns:
        rows = numerals.rough_counts(file, rows, column)
    rows = rows.with_columns(analysed=pl.col("line").is_in(_analysed(derived.source).implode()))
    axes = spec.made_from([*(event.column for _, event in spec.event_columns()), *map(spec.column_of, spec.exposures)])[
        :2
    ]
    by, strata = spec.made_from(spec.by), spec.made_from(spec.strata)
    groupings = [[column] for column in columns] + [own for own in (strata, [*strata, *by]) if len(own) > 1]
    groupings += [[column, *by] for column in columns if by and column not in by]
    # A total may take in the rows that are left out, or it may not.
    for own in (rows.filter("analysed"), rows)[: 1 if rows["analysed"].all() else 2]:
        for grouping in (list(dict.fromkeys(each)) for each in groupings):
            across = [*axes, *strata, *by] if set(axes) & set(grouping) else axes
            cells = _by_cell(file, own, [column for column in dict.fromkeys(across) if column not in grouping])
            # A group is analysed apart, so one that is a sum does no harm to the others.
            harmless = set(grouping) <= set(by) or bool(spec.cells and not strata)
            for total, column, of, certain in _found(file, spec, cells, grouping, subtotals=not harmless):
                _report(file, rows, total, column, of, refuse=certain and not harmless)
                if not harmless:
                    return


def _analysed(source: Source) -> pl.Series:
    """The lines that are eligible and count for some exposure."""
    spec = source.spec
    events = dict(spec.event_columns())
    named = {event.column: [*event.event, *event.non_event] for event in events.values()}
    exposures = list(dict.fromkeys(map(spec.column_of, spec.exposures)))[:_MOST_COLUMNS]
    named |= {spec.column_of(name): exposure.levels for name, exposure in spec.exposures.items()}
    # A second event or a reference answer may be missing.
    needed = [*(event.column for event in list(events.values())[:1]), *spec.by, *spec.strata, *spec.time_columns]
    columns = list(dict.fromkeys([*needed, *exposures]))
    rows = pl.concat(source.batches(columns)).cast({pl.Enum: pl.String})
    for column in columns:
        rows = values.trimmed(source, rows, column, named.get(column, ()))
    exposed = pl.any_horizontal(pl.col(source.keys(exposures)).is_not_null()) if exposures else True
    return rows.drop_nulls(source.keys(needed)).filter(exposed)["line"]


def _by_cell(file: Source, rows: pl.DataFrame, across: Sequence[str]) -> pl.DataFrame:
    """With a `count` and the number of its `cell` in the table."""
    if file.spec.cells:
        keys = file.keys(file.spec.count_columns)
        return pl.concat(rows.with_columns(count=key, cell=number) for number, key in enumerate(keys))
    cell = pl.struct(file.keys(across)).rank("dense") - 1 if across else pl.lit(0)
    return rows.with_columns(count=file.key(str(file.spec.count_column)), cell=cell)


def _found(
    file: Source, spec: DataSpec, rows: pl.DataFrame, columns: list[str], *, subtotals: bool
) -> Iterator[tuple[pl.DataFrame, str, str, bool]]:
    """Each analysed sum's first row, the column that names it, what it sums, and whether that is certain."""
    keys = file.keys(columns)
    rows = rows.with_columns(pl.min("line").over(keys), pl.col("analysed").any().over(keys)).filter(pl.col("count") > 0)
    groups = rows.select(*keys, "line", "analysed").unique().sort("line", *keys)
    if groups.height < 2 or groups.height * (width := rows["cell"].to_numpy().max() + 1) > _MOST_CELLS:
        return
    rows = rows.join(groups.select(keys).with_row_index("group"), keys)
    counts = np.zeros((groups.height, width), dtype=np.int64)
    np.add.at(counts, (rows["group"].to_numpy(), rows["cell"].to_numpy()), rows["count"].to_numpy())
    names = groups.select(pl.concat_str(keys, separator=", ")).to_series().to_list()
    for position, parts, chance in sums.likely_sums(counts, names, subtotals=subtotals):
        total = groups[position]
        texts = dict(zip(columns, total.row(0), strict=False))
        column = max(columns, key=lambda column: sums.names_a_total(texts[column]))
        is_listed = labels.find(texts[column], _listed(spec, column)) is not None
        if total["analysed"][0] and (not is_listed or sums.names_a_total(texts[column])):
            side = parts and f"the {parts.stop - parts.start} {'before' if parts.start < position else 'after'} it"
            yield total, column, side or "all the others", chance <= sums.CERTAIN and not is_listed


def _listed(spec: DataSpec, column: str) -> list[str]:
    """The values of a file's column that the config names as a level or as an event, and so are meant."""
    events = (event for _, event in spec.event_columns() if event.column == column)
    exposures = (exposure for name, exposure in spec.exposures.items() if spec.column_of(name) == column)
    merges = (variable.merge for variable in spec.variables.values() if variable.column == column)
    return [
        *(value for event in events for value in (*event.event, *event.non_event)),
        *(level for exposure in exposures for level in exposure.levels),
        *(value for merge in merges for own in merge.values() for value in own),
    ]


def _report(file: Source, rows: pl.DataFrame, total: pl.DataFrame, column: str, of: str, *, refuse: bool) -> None:
    key = file.key(column)
    missing = sorted(set(rows[key].unique()).intersection(labels.MISSING) - {total[key][0]})
    said, cure = f"has counts that are the sums of {of}", values.without(column, total[key][0], keeping=missing)
    if refuse:
        declare = "If it is no sum, name it in a variable's merge."
        raise file.error(total, column, f"{said}, so its subjects would be counted twice. {cure} {declare}")
    said = f"{said}. If it is a total, its subjects are counted twice. {cure}"
    file.warn("Possible total", file.about(total, column, said))
