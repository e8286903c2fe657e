"""Printing columns, trees and JSON as plain text, the same in a terminal, a pipe and a log."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fourfold.wording import printable


def print_columns(rows: Sequence[Sequence[str]], *, right_aligned: Sequence[int] = ()) -> None:
    """Print rows of text in aligned columns. `right_aligned` has the positions of the columns that are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for position, (cell, width) in enumerate(zip(row, widths, strict=True)):
            cells.append(cell.rjust(width) if position in right_aligned else cell.ljust(width))
        print(printable("  ".join(cells).rstrip()))


@dataclass
class Tree:
    """A line of text, with other trees indented beneath it."""

    text: str
    branches: list["Tree"] = field(default_factory=list)

    def add(self, text: str) -> "Tree":
        """Add a branch with this text after the others, and return the new branch."""
        branch = Tree(text)
        self.branches.append(branch)
        return branch

    def lines(self) -> Iterator[str]:
        """Yield the tree's lines, with box-drawing characters that join each branch to its parent."""
        yield printable(self.text)
        for branch in self.branches:
            is_last = branch is self.branches[-1]
            first_line, *later_lines = branch.lines()
            yield ("└── " if is_last else "├── ") + first_line
            for line in later_lines:
                yield ("    " if is_last else "│   ") + line

    def print(self) -> None:
        """Print the tree."""
        print(*self.lines(), sep="\n")


def print_json(value: Any) -> None:
    """Print a value as indented JSON, with NaN and the infinities as the strings "nan", "inf" and "-inf"."""
    print(json.dumps(_spell_out_non_finite(value), indent=2))


def _spell_out_non_finite(value: Any) -> Any:
    """Return a value with "nan", "inf" and "-inf" in place of those floats, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _spell_out_non_finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_out_non_finite(part) for part in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value


def to_the_second(timestamp: str) -> str:
    """Return a stored ISO timestamp without its fraction of a second and its zone, which is always UTC."""
    return timestamp[: len("2020-01-31T12:00:00")]
