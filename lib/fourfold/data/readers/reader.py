"""What every format's reader gives: a header, batches of rows as text, and whatever the file says of its columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import polars as pl

from fourfold.data.readers import cells


class Factor(NamedTuple):
    """The levels that a file declares for a column of labels, in their order."""

    levels: tuple[str, ...]
    ordered: bool
    """Whether they run from low to high."""


class Reader:
    """An open file. Each format overrides what its files have."""

    @property
    def header(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def unit(self) -> str:
        """The word before a row's number in a message, such as "line" or "observation"."""
        return "row"

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield the columns at these positions under these names, and each row's `line`. A blank may be null.

        A column is text, unless `with_typed` has asked for its typed cells and it holds stored numbers.
        """
        raise NotImplementedError

    @property
    def separator(self) -> str | None:
        """That of a text file, which hints at its decimal mark."""
        return None

    @property
    def weight(self) -> int | None:
        """The position of the column by which the file says that its rows are weighted."""
        return None

    def value_labels(self, position: int) -> Mapping[str, str]:
        """The label of each of a column's codes. `batches` gives the codes."""
        return {}

    def factor(self, position: int) -> Factor | None:
        return None

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns. A format that stores none returns itself."""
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

    def with_counts(self, positions: Collection[int]) -> Self:
        """A reader that never repeats a value of these columns, as it would a merged cell's."""
        return self

    def remarks(self) -> Sequence[str]:
        """Once `batches` has reached the end, a sentence for each part of the file that it passed over."""
        return ()
