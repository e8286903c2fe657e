"""A table as the page, the Word file and the paper's CSV files set it."""

from dataclasses import dataclass, field, replace
from functools import cached_property


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    value: str = ""
    bracket: str = ""
    """What follows the value in brackets, such as its limits. A narrow cell may break only between the two."""
    step: str = ""
    """The key of the step that computed the value, for a link."""
    notes: list[str] = field(default_factory=list)
    aside: str = ""
    """Small print, which only the page has room for."""

    @property
    def text(self) -> str:
        """The value, followed by anything in brackets."""
        return f"{self.value} ({self.bracket})" if self.bracket else self.value


@dataclass(frozen=True)
class Column:
    """The heading of one column of a table."""

    title: str
    detail: str = ""
    """Smaller words that say what the cells hold, such as "events / total (%)"."""
    bracket: str = ""
    """What the cells hold in brackets, such as "95% CI". A column has this or a `detail`, and not both."""
    is_p_value: bool = False
    """Whether the column holds the p-values of the estimates in the column before it."""

    @property
    def subtitle(self) -> str:
        """The smaller words beneath the title."""
        return f"({self.bracket})" if self.bracket else self.detail

    @property
    def heading(self) -> str:
        """The title and the subtitle on one line.

        An example is "Odds ratio (95% CI)". A subtitle that is not in brackets follows a comma.
        """
        if self.bracket:
            return f"{self.title} ({self.bracket})"
        return ", ".join(filter(None, (self.title, self.detail)))


P_VALUES = Column("p", is_p_value=True)


@dataclass(frozen=True)
class Line:
    """One row of a table, with its label."""

    label: str
    cells: list[Cell]
    detail: str = ""
    """Smaller words after the label."""


@dataclass(frozen=True)
class Part:
    """Some neighbouring lines of a table, under a heading that may be empty."""

    heading: str
    lines: list[Line]


@dataclass(frozen=True)
class PageTable:
    """A table that is ready to be set: all its cells are text."""

    caption: str
    corner: str
    """The heading of the lines' labels."""
    columns: list[Column]
    parts: list[Part]
    footnote: str = ""

    @property
    def lines(self) -> list[Line]:
        """The lines of all the table's parts."""
        return [line for part in self.parts for line in part.lines]

    @cached_property
    def notes(self) -> list[str]:
        """The distinct notes of the table's cells, in the order in which they are numbered."""
        notes = []
        for line in self.lines:
            for cell in line.cells:
                notes += cell.notes
        return list(dict.fromkeys(notes))

    def trimmed(self) -> "PageTable":
        """Return the table without the columns whose cells are all empty."""
        lines = self.lines
        kept = []
        for position in range(len(self.columns)):
            if any(line.cells[position].text for line in lines):
                kept.append(position)

        def without_empty_cells(line: Line) -> Line:
            return replace(line, cells=[line.cells[position] for position in kept])

        parts = [Part(part.heading, list(map(without_empty_cells, part.lines))) for part in self.parts]
        return replace(self, columns=[self.columns[position] for position in kept], parts=parts)

    def shortened(self, most_lines: int, file: str) -> "PageTable":
        """Return the table's first lines, with a footnote that names the `file` which has them all.

        A table with no more than `most_lines` lines is returned as it is.
        """
        line_count = len(self.lines)
        if line_count <= most_lines:
            return self
        parts = []
        room = most_lines
        for part in self.parts:
            if room > 0:
                parts.append(replace(part, lines=part.lines[:room]))
            room -= len(part.lines)
        footnote = f"These are the first {most_lines:,} of the {line_count:,} lines in {file}. {self.footnote}"
        return replace(self, parts=parts, footnote=footnote.strip())
