"""The analyses' tables as files for a paper: rows of text for a spreadsheet, and a Word document."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from fourfold.report.page_table import Column, Line, PageTable

if TYPE_CHECKING:
    from docx.document import Document
    from docx.table import Table, _Cell, _Row

MOST_LINES = 200
"""The most lines of one table in the Word document."""
_MOST_LINES_IN_ALL = 2000
"""The lines that all the document's tables share, although no table is cut below `_FEWEST_LINES`."""
_FEWEST_LINES = 10
_CREATED = datetime(2000, 1, 1)
"""The date of the document and of each file in its archive. The real one would change its bytes with every run."""
_NOT_XML = re.compile("[^\t\n -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_LANDSCAPE_COLUMNS = 6
"""A table with this many columns turns the document's pages to landscape."""
_CHARACTER_WIDTH = 5.0
"""The rough width of a character, in points."""
_CELL_PADDING = 12
"""The room in a cell besides its text, in points."""
_FEWEST_CHARACTERS = 8
"""The characters that the narrowest column has room for."""
_LONGEST_LABEL = 36
"""The most characters of a line's label that are kept on one line."""
_MOST_STRETCH = 1.3
"""The most by which a narrow table is widened toward the page's margins."""


def rows(table: PageTable) -> list[list[str]]:
    """Return a table as rows of text: the headings, the lines, and then each note in a row of its own.

    If the table's parts have headings, those become the first column.
    """
    has_part_headings = any(part.heading for part in table.parts)
    header = [table.corner or "Result", *_column_headings(table.columns)]
    if has_part_headings:
        header.insert(0, "Exposure" if table.corner else "Comparison")
    all_rows = [header]
    for part in table.parts:
        for line in part.lines:
            row = [_line_label(line), *(cell.text + _note_marks(table, cell.notes) for cell in line.cells)]
            if has_part_headings:
                row.insert(0, part.heading)
            all_rows.append(row)
    blanks = [""] * (len(header) - 1)
    for note in _notes_below(table):
        all_rows.append([note, *blanks])
    return all_rows


def _column_headings(columns: Sequence[Column]) -> list[str]:
    """Return each column's title and detail as one text.

    Where there are several columns of p-values, each names the column before it, as in "p, crude odds ratio", so that
    no two have one heading.
    """
    has_several_p_values = sum(column.is_p_value for column in columns) > 1
    headings = []
    for position, column in enumerate(columns):
        if column.is_p_value and has_several_p_values:
            tested = columns[position - 1].title
            headings.append(f"{column.title}, {tested[:1].lower()}{tested[1:]}")
        else:
            headings.append(column.heading)
    return headings


def _line_label(line: Line) -> str:
    """Return a line's label, with its detail in brackets."""
    return f"{line.label} ({line.detail})" if line.detail else line.label


def _note_marks(table: PageTable, notes: Sequence[str]) -> str:
    """Return the marks, such as " [1] [3]", that refer a cell to its `notes` below the table."""
    return "".join(f" [{table.notes.index(note) + 1}]" for note in notes)


def _notes_below(table: PageTable) -> list[str]:
    """Return the table's footnote, if it has one, and then its cells' notes with their numbers."""
    numbered = [f"[{number}] {note}" for number, note in enumerate(table.notes, 1)]
    return [table.footnote, *numbered] if table.footnote else numbered


def word_document(title: str, tables: Sequence[tuple[PageTable, str]]) -> bytes:
    """Return the bytes of a Word document of the tables, numbered and captioned. There must be at least one.

    Each table comes with the name of the file that has it whole, since the document shortens a long one. A table keeps
    at most `MOST_LINES` lines, and fewer if there are many tables. One wide table turns all the pages to landscape. The
    same input always gives the same bytes.
    """
    from docx.shared import Pt

    landscape = any(len(table.columns) >= _LANDSCAPE_COLUMNS for table, _ in tables)
    document = _new_document(title, landscape=landscape)
    page = document.sections[0]
    text_width = page.page_width.pt - 2 * page.left_margin.pt  # type: ignore[union-attr]
    most_lines = min(MOST_LINES, max(_MOST_LINES_IN_ALL // len(tables), _FEWEST_LINES))
    for number, (table, file) in enumerate(tables, 1):
        _add_caption(document, number, table.caption)
        shortened = table.shortened(most_lines, file)
        _add_table(document, shortened, text_width)
        for note in _notes_below(shortened):
            document.add_paragraph().add_run(_fit_for_xml(note)).font.size = Pt(8.5)
    archive = io.BytesIO()
    document.save(archive)
    return _with_fixed_dates(archive)


def _new_document(title: str, *, landscape: bool) -> "Document":
    """Return an empty A4 document in a journal's type, which names no author and no real date."""
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.shared import Mm, Pt

    document = docx.Document()
    properties = document.core_properties
    properties.title = _fit_for_xml(title)[:250]
    properties.author = properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = _CREATED

    style = document.styles["Normal"]
    style.font.name = "Times New Roman"
    style.font.size = Pt(9.5)
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
    style.paragraph_format.line_spacing = 1

    page = document.sections[0]
    page.page_width = Mm(297 if landscape else 210)
    page.page_height = Mm(210 if landscape else 297)
    page.orientation = WD_ORIENT.LANDSCAPE if landscape else WD_ORIENT.PORTRAIT
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    return document


def _add_caption(document: "Document", number: int, caption: str) -> None:
    """Add a table's number and caption, kept on the same page as what follows."""
    from docx.shared import Pt

    paragraph = document.add_paragraph()
    paragraph.add_run(f"Table {number}. ").bold = True
    paragraph.add_run(_fit_for_xml(caption))
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.space_before = Pt(18)


def _add_table(document: "Document", table: PageTable, most_width: float) -> None:
    """Add a table no wider than `most_width` points, ruled around its headings and at its foot."""
    from docx.shared import Pt

    word_table = document.add_table(0, 1 + len(table.columns))
    word_table.autofit = False
    for column, width in zip(word_table.columns, _column_widths(table, most_width), strict=True):
        column.width = Pt(width)
    _add_header(word_table, table)
    for part in table.parts:
        if part.heading:
            cells = _add_row(word_table).cells
            _write(cells[0].merge(cells[-1]), part.heading, bold=True, left=True)
        for line in part.lines:
            _add_line(word_table, table, line, indented=bool(part.heading))
    for cell in word_table.rows[-1].cells:
        _add_borders(cell, "bottom")


def _column_widths(table: PageTable, most_width: float) -> list[float]:
    """Return the width in points of the labels' column and then of each other, in proportion to its longest text.

    Together they fill `most_width` points, unless that would widen them by more than the factor `_MOST_STRETCH`.
    """
    lines: list[Line] = []
    for part in table.parts:
        lines += part.lines
    longest_label = max(len(_line_label(line)) for line in lines)
    lengths = [min(longest_label + 2, _LONGEST_LABEL)]
    for position in range(len(table.columns)):
        cells = [line.cells[position] for line in lines]
        # A note's mark takes about the room of two characters.
        lengths.append(max(len(cell.text) + 2 * len(cell.notes) for cell in cells))
    needed_widths = [_CHARACTER_WIDTH * max(length, _FEWEST_CHARACTERS) + _CELL_PADDING for length in lengths]
    stretch = min(most_width / sum(needed_widths), _MOST_STRETCH)
    return [width * stretch for width in needed_widths]


def _add_header(word_table: "Table", table: PageTable) -> None:
    """Add the row of headings, which Word repeats on each page."""
    row = _add_row(word_table)
    _set_row_property(row, "tblHeader")
    columns = [Column(table.corner), *table.columns]
    for position, (cell, column) in enumerate(zip(row.cells, columns, strict=True)):
        _write(cell, column.title, bold=True, left=position == 0)
        second_line = f"\n{column.subtitle}" if column.subtitle else ""
        cell.paragraphs[0].add_run(_fit_for_xml(second_line))
        _add_borders(cell, "top", "bottom")


def _add_line(word_table: "Table", table: PageTable, line: Line, *, indented: bool) -> None:
    """Add one line of `table` as a row that no page break can split."""
    from docx.shared import Pt

    row = _add_row(word_table)
    _set_row_property(row, "cantSplit")
    label_cell, *word_cells = row.cells
    _write(label_cell, _line_label(line), left=True)
    label_cell.paragraphs[0].paragraph_format.left_indent = Pt(8 if indented else 0)
    for word_cell, cell in zip(word_cells, line.cells, strict=True):
        _write(word_cell, cell.text)
        if cell.notes:
            word_cell.paragraphs[0].add_run(_note_marks(table, cell.notes)).font.superscript = True


def _add_row(word_table: "Table") -> "_Row":
    """Add an empty row at the foot of a table, and return it."""
    row: _Row = word_table.add_row()  # type: ignore[no-untyped-call]
    return row


def _write(cell: "_Cell", text: str, *, bold: bool = False, left: bool = False) -> None:
    """Write text in a Word cell, centred unless it is to be on the `left`. Allow no page break after its row."""
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    paragraph = cell.paragraphs[0]
    paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if left else WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True  # A table that fits a page stays on one.
    run = paragraph.add_run(_fit_for_xml(text))
    run.bold = True if bold else None  # None leaves it to the style.


def _set_row_property(row: "_Row", name: str) -> None:
    """Switch on a row's property that python-docx does not offer, by its name in Word's XML."""
    from docx.oxml import OxmlElement

    row._tr.get_or_add_trPr().append(OxmlElement(f"w:{name}"))


def _add_borders(cell: "_Cell", *sides: str) -> None:
    """Draw a thin line along each of a cell's `sides`, such as "top"."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)


def _fit_for_xml(text: str) -> str:
    """Return the text with a replacement mark for each character that XML cannot hold, such as a control character."""
    return _NOT_XML.sub("\ufffd", text)


def _with_fixed_dates(archive: io.BytesIO) -> bytes:
    """Return a copy of a ZIP archive in which every file has the date `_CREATED`."""
    copy = io.BytesIO()
    with zipfile.ZipFile(archive) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name, _CREATED.timetuple()[:6]), source.read(name), zipfile.ZIP_DEFLATED)
    return copy.getvalue()
