"""Finding a sheet's merged cells, which fastexcel does not report."""

import zipfile
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from xml.parsers import expat

import polars as pl
from python_calamine import CalamineWorkbook

from fourfold.data.readers.workbook import Sheet

_CellRange = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of a range's first cell, and those of its last cell, counting from 0."""
_MERGE_MARKS = (b"mergeCell", b"number-rows-spanned")
"""The words that mark a merged cell in the XML of Excel and of OpenDocument."""
_MERGED_SCHEMA = dict.fromkeys(("top", "bottom", "position"), pl.Int64)
_COVERED_SCHEMA = pl.Schema(
    {"line": pl.Int64(), "position": pl.Int64(), "top": pl.Int64(), "shown": pl.String(), "hidden": pl.String()}
)


def covered_cells(path: Path, sheet: Sheet) -> pl.DataFrame:
    """Return a row for each cell of a sheet that is covered by a merged cell which begins above it.

    The columns are the covered cell's `line` and `position`, the merged cell's `top` line and `shown` text, and the
    covered cell's own `hidden` text, which is null if it has none. A row of the sheet with nothing else in it is left
    out, since it only makes the row above taller.
    """
    lines = sheet.cells.select(pl.col("line").cast(pl.Int64))
    last_line = pl.lit(lines["line"]).max()
    merged = _merged_cells(path, sheet.title).with_columns(pl.col("bottom").clip(upper_bound=last_line))
    parts = [pl.DataFrame(schema=_COVERED_SCHEMA)]
    for (position,), merged_in_column in merged.filter(pl.col("position") < sheet.width).group_by("position"):
        column = lines.with_columns(hidden=sheet.text(position).replace("", None))
        top_cells = column.drop_nulls().select(top="line", shown="hidden")
        filled_merges = merged_in_column.join(top_cells, on="top")
        covered_lines = pl.int_ranges(pl.col("top") + 1, pl.col("bottom") + 1)
        covered = filled_merges.with_columns(line=covered_lines).explode("line")
        parts.append(covered.join(column, on="line").select(_COVERED_SCHEMA.names()))
    return pl.concat(parts).sort("line", "position")


def _merged_cells(path: Path, title: str) -> pl.DataFrame:
    """Return the `top` and `bottom` line of each cell that spans rows, and its `position` among the columns in use.

    `title` names the sheet. Lines count from 1, and positions from 0 at the sheet's first column in use. A merged cell
    that starts to the left of that column is left out.
    """
    rows = []
    if _may_have_merged_cells(path):
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheet = book.get_sheet_by_name(title)
            ranges = sheet.merged_cell_ranges
            _, first_column = sheet.start or (0, 0)
        if ranges is None:
            ranges = _opendocument_ranges(path, title)
        for (top, left), (bottom, _) in ranges:
            if bottom > top and left >= first_column:
                rows.append((top + 1, bottom + 1, left - first_column))
    return pl.DataFrame(rows, schema=_MERGED_SCHEMA, orient="row")


def _may_have_merged_cells(path: Path) -> bool:
    """Return whether a workbook may have merged cells, by a quick search that can spare loading it again.

    A workbook that is not zipped, such as an .xls file, cannot be searched and always gives True.
    """
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return True
    with zipfile.ZipFile(path) as archive:
        return any(_has_merge_mark(archive, part) for part in archive.namelist())


def _has_merge_mark(archive: zipfile.ZipFile, part: str) -> bool:
    """Return whether a part of a zipped workbook has a word that marks a merged cell."""
    with archive.open(part) as content:
        text = b""
        for chunk in iter(partial(content.read, 1 << 20), b""):
            # The end of the last chunk is kept, since a mark may lie across two.
            text = text[-32:] + chunk
            if any(mark in text for mark in _MERGE_MARKS):
                return True
    return False


def _opendocument_ranges(path: Path, title: str) -> list[_CellRange]:
    """Return the cells of an OpenDocument sheet that span rows, which the calamine library does not report.

    Each is `((first row, column), (last row, column))`, counting from 0. A zipped workbook of another kind gives none.
    """
    finder = _SpanFinder(title)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            parser = expat.ParserCreate()
            parser.StartElementHandler = finder.start_element
            with archive.open("content.xml") as content:
                parser.ParseFile(content)
    return finder.ranges


@dataclass
class _SpanFinder:
    """A handler of OpenDocument's XML, which collects the cells that span rows in the sheet with this title."""

    title: str
    ranges: list[_CellRange] = field(default_factory=list)
    is_in_sheet: bool = False
    row: int = 0
    row_repeats: int = 0
    """The number of rows that the current row's element stands for."""
    column: int = 0

    def start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Move on to the table, row or cell that this tag opens, and record a cell that spans rows."""
        if tag == "table:table":
            self.is_in_sheet = attributes.get("table:name") == self.title
            self.row = 0
            self.row_repeats = 0
        elif tag == "table:table-row":
            self.row += self.row_repeats
            self.row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column_repeats = int(attributes.get("table:number-columns-repeated", 1))
            height = int(attributes.get("table:number-rows-spanned", 1)) if self.is_in_sheet else 1
            if height > 1:
                for column in range(self.column, self.column + column_repeats):
                    self.ranges.append(((self.row, column), (self.row + height - 1, column)))
            self.column += column_repeats
