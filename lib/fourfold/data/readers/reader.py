"""The interface of every format's reader: a header, batches of rows, and whatever the file says of its columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import polars as pl

from fourfold.data.readers import cells


class Factor(NamedTuple):
    """The levels that a file declares for a column of labels, in their order."""

    levels: tuple[str, ...]
    ordered: bool
    """Whether the levels run from low to high."""


class Reader:
    """An open data file. Each format's reader overrides the methods for what its files can hold.

    A column is identified by its position in `header`, from 0.
    """

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the file's columns, in order."""
        raise NotImplementedError

    @property
    def unit(self) -> str:
        """The word before a row's number in a message, such as "line" or "observation"."""
        return "row"

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield the file's rows in batches, with each row's number as `line`.

        `columns` maps a name in the batch to a position in the header. A column is text, unless `with_typed` has asked
        for its typed cells and it can hold stored numbers. A blank may be null or "".
        """
        raise NotImplementedError

    @property
    def separator(self) -> str | None:
        """The separator of a text file's fields, which hints at its decimal mark. Other formats have none."""
        return None

    @property
    def weight(self) -> int | None:
        """The position of the column by which the file says that its rows are weighted, if it names one."""
        return None

    def value_labels(self, position: int) -> Mapping[str, str]:
        """Return the label that the file gives to each of a column's codes. `batches` yields the codes."""
        return {}

    def factor(self, position: int) -> Factor | None:
        """Return the levels that the file declares for a column, or None if it declares none."""
        return None

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns. A format that stores none returns itself."""
        return self

    def with_measured(self, positions: Collection[int]) -> Self:
        """Return a reader that knows these columns to hold measurements or times, so that it rounds none of them."""
        return self

    def with_counts(self, positions: Collection[int]) -> Self:
        """Return a reader that knows these columns to hold counts or times, so that it never repeats a merged one."""
        return self

    def stored_fractions(self, position: int) -> set[str]:
        """Return the text of each number in a column that the file stores as a number, and that is not whole."""
        typed_reader = self.with_typed({position})
        if typed_reader is self:
            return set()
        fractions: set[str] = set()
        for batch in typed_reader.batches({"cells": position}):
            fractions.update(cells.stored_fractions(batch["cells"]).unique())
        return fractions

    def cells_behind_labels(self, position: int) -> pl.DataFrame | None:
        """Return each row's `line` and typed `cell` in a column where different values could have the same text.

        A typed cell has a `text` and any stored `number`. Only a format that rounds a number's text, or that mixes
        numbers and text, can have such a column. For any other, return None.
        """
        return None

    def remarks(self) -> Sequence[str]:
        """Return a sentence for each part of the file that was skipped or filled in, once `batches` has ended."""
        return ()
