"""Reading a line list from a workbook: its header, its merged cells, and where its data end."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from fourfold.config.base import tidy
from fourfold.config.reading import Reading
from fourfold.data.readers import headers
from fourfold.data.readers.cells import with_numbers
from fourfold.data.readers.headers import HEADER_WITHIN, Wanted, filled
from fourfold.data.readers.merged_cells import covered, merged_cells
from fourfold.data.readers.notes import ROWS_SEEN, Row, notes_among, remark
from fourfold.data.readers.reader import Reader
from fourfold.data.readers.workbook import Sheet, choose_sheet, intact
from fourfold.errors import InputError, SettingError
from fourfold.wording import counted


@dataclass(frozen=True)
class Listing(Reader):
    """A sheet with a row of column names, and the data below it."""

    name: str
    sheet: Sheet
    names: tuple[str, ...]
    header_line: int
    merged: pl.DataFrame
    """The cells of the data that are `covered` by a merged one."""
    used: Sequence[int]
    """The positions of the config's columns."""
    notes: Sequence[Row] = ()
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""
    counts: Collection[int] = ()

    @property
    def unit(self) -> str:
        return self.sheet.unit

    @property
    def header(self) -> tuple[str, ...]:
        return self.names

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, typed=positions)

    def with_counts(self, positions: Collection[int]) -> Self:
        return replace(self, counts=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these positions as text under these names, and each row's number as `line`."""
        within = (self.header_line < pl.col("line")) & (self.notes[0].start > pl.col("line") if self.notes else True)
        if (faults := self.sheet.faults.filter(within, pl.col("position").is_in(list(columns.values())))).height:
            line, position, shown = faults.sort("line", "position").row(0)
            raise InputError(
                f'{self._place(line, position)}: "{shown}" is the error of a formula. Mend the formula, or empty the '
                "cell if the value is missing."
            )
        self._refuse_unclear_merges(self.merged.filter(within))
        yield self.sheet.cells.select("line", **{key: self.column(at) for key, at in columns.items()}).filter(within)

    def remarks(self) -> Sequence[str]:
        said = []
        for position in self.used:
            if (own := self.merged.filter(position == pl.col("position"), pl.col("own").is_null())).height:
                said.append(
                    f"{self._place(own['top'][0], position)}: a merged cell's value was read for each row that it "
                    f"spans, which filled {counted(own.height, 'cell')} of this column."
                )
        return [*said, remark(self.name, self.unit, self.notes)] if self.notes else said

    def column(self, position: int) -> pl.Series:
        """A whole column, with a merged cell's value in each of its rows."""
        cells = self.sheet.cells
        column = cells.to_series(position + 1)
        # Counts without a dot read the same from their text, which spares loading the sheet again.
        is_whole_count = position in self.counts and not column.str.contains(".", literal=True).any()
        if position in self.typed and not is_whole_count:
            column = with_numbers(column, self.sheet.stored_numbers(position))
        if (own := self.merged.filter(position == pl.col("position")).unique("line")).is_empty():
            return column
        rows, tops = (cells["line"].cast(pl.Int64).search_sorted(own[key]) for key in ("line", "top"))
        return column.gather(pl.int_range(cells.height, eager=True).scatter(rows, tops))

    def _refuse_unclear_merges(self, merged: pl.DataFrame) -> None:
        merged = merged.filter(pl.col("position").is_in([*self.used, *self.counts]))
        empty = merged.filter(pl.col("own").is_null())
        unclear = {
            'the merged cell "{value}" hides another value, "{own}". Unmerge it, and keep the right one.': (
                merged.filter(pl.col("own") != pl.col("value"))
            ),
            'the count "{value}" is merged over several rows, and could be for each of them or for all together. '
            "Unmerge it, and give each row its own count.": empty.filter(pl.col("position").is_in(list(self.counts))),
            "every column that the analysis uses is merged with the row above, so this could be the same subject or "
            "another. Unmerge the cells, and keep one row for each subject.": (
                empty.filter(pl.col("position").n_unique().over("line") == len({*self.used, *self.counts}))
            ),
        }
        for complaint, cells in unclear.items():
            if cells.height:
                cell = cells.row(0, named=True)
                raise InputError(f"{self._place(cell['line'], cell['position'])}: {complaint.format(**cell)}")

    def _place(self, line: int, position: int) -> str:
        return f'{self.name}, {self.unit} {line}, column "{self.names[position]}"'


def open_workbook(path: Path, name: str, wanted: Wanted, reading: Reading) -> Listing:
    """Use the sheet and header row of the `read` settings, or else those with the most `wanted` names."""

    def fit(sheet: Sheet) -> int:
        if reading.columns:
            return len(_columns_in_use(sheet, reading.header_line or 0)) == len(reading.columns)
        rows = sheet.top(1 if reading.header_line else HEADER_WITHIN, reading.header_line or 1)
        return max((wanted(cells) for _, cells in rows), default=0)

    sheet = choose_sheet(path, name, reading, fit)
    with intact(name):
        merged = covered(merged_cells(path, sheet.title), sheet.cells)
    if reading.columns:
        line, names = _given_names(sheet, name, reading)
    else:
        line, names = _header(sheet, name, wanted, reading, merged)
    listing = Listing(name, sheet, tuple(names), line, merged.filter(pl.col("top") > line), wanted.positions(names))
    last = sheet.cells.select("line", *map(listing.column, range(len(names)))).tail(ROWS_SEEN)
    rows = [Row(number, number, [tidy(cell or "") for cell in cells]) for number, *cells in last.iter_rows()]
    return replace(
        listing, notes=notes_among([row for row in rows if row.start > line and any(row.fields)], filled(names))
    )


def _header(sheet: Sheet, name: str, wanted: Wanted, reading: Reading, merged: pl.DataFrame) -> tuple[int, list[str]]:
    rows = sheet.top(1 if reading.header_line else HEADER_WITHIN, reading.header_line or 1)
    if not rows or reading.header_line not in (None, rows[0][0]):
        place = f"{name}, {sheet.unit} {reading.header_line or 1}"
        message = f"{place} is empty. Give the row of the column names as read.header_line."
        raise SettingError(message, "read", "header_line")
    table = rows[headers.first_of_table([cells for _, cells in rows]) :]
    line, header = max(rows, key=lambda row: wanted(row[1]))
    if not wanted(header):
        line, header = table[0]
    # In a header of two rows, some names are merged over both.
    top, spanned = line, {number: list(cells) for number, cells in rows}
    for number, position, _, value, _ in merged.filter(pl.col("line").is_in(list(spanned))).rows():
        spanned[number][position] = tidy(value)
    if wanted(spanned[best := max(spanned, key=lambda number: wanted(spanned[number]))]) > wanted(header):
        line, header, top = best, spanned[best], merged.filter(best == pl.col("line"))["top"].sort()[0]
    if not reading.header_line and line >= table[0][0]:
        lines = [number for number, _ in table]
        place = f"{name}, {sheet.unit} {lines[0]}"
        headers.refuse_no_header([spanned[number] for number in lines], lines.index(line), wanted, place)
    for number, cells in rows:
        if number < top and wanted(header) and filled(cells) > max(1, filled(header) // 2):
            raise InputError(
                f"{name}, {sheet.unit} {number}: this looks like data, but the column names are in row {line}. "
                f"Move them to the top, or set read.header_line to {line} to skip what is above them."
            )
    return line, header


def _given_names(sheet: Sheet, name: str, reading: Reading) -> tuple[int, list[str]]:
    """The last row above the data, and `read.columns` over the columns that are not empty."""
    above, given, width = reading.header_line or 0, reading.columns, sheet.cells.width - 1
    if not (rows := sheet.top(HEADER_WITHIN, above + 1)):
        raise InputError(f"{name}, {sheet.unit} {above + 1}: there are no data from here on. Check the read settings.")
    first, cells = rows[0]
    place, in_use = f"{name}, {sheet.unit} {first}", _columns_in_use(sheet, above)
    if len(given) not in (width, len(in_use)):
        raise headers.miscounted(given, cells, len(in_use), place)
    if not above:
        table = headers.first_of_table([cells for _, cells in rows])
        if table and filled(cells) == 1 and not headers.is_number("".join(cells)):
            raise headers.miscounted(given, cells, 1, place)
        headers.refuse_header([cells for _, cells in rows], given, place, first)
    names = dict(zip(range(width) if len(given) == width else in_use, given, strict=True))
    return above, [names.get(at, "") for at in range(width)]


def _columns_in_use(sheet: Sheet, above: int) -> list[int]:
    below = sheet.cells.filter(above < pl.col("line")).drop("line")
    return [at for at, column in enumerate(below) if (column.str.strip_chars() != "").any()]
