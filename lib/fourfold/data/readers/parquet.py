"""Reading Parquet files."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from fourfold.data.readers.cells import TYPED, as_text, as_typed
from fourfold.data.readers.reader import Reader
from fourfold.errors import InputError

_BATCH_ROWS = 1 << 20


@dataclass(frozen=True)
class ParquetReader(Reader):
    """A reader of a Parquet file whose column names have been read."""

    path: Path
    name: str
    """The file's name in messages."""
    column_names: tuple[str, ...]
    typed: Collection[int] = ()
    """The positions of the columns that are given as typed cells."""

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the file's columns, in order."""
        return self.column_names

    def with_typed(self, positions: Collection[int]) -> Self:
        """Return a reader that keeps the numbers stored in these columns."""
        return replace(self, typed=positions)

    def holds_typed_cells(self, position: int) -> bool:
        """Return whether a column was saved as typed cells, as a frame's column of mixed objects is."""
        with _scanning(self.path, self.name) as scan:
            return scan.collect_schema().dtypes()[position] == TYPED

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Yield batches of the columns at these positions under these names, with `line` counting from 1."""
        with _scanning(self.path, self.name) as scan:
            dtypes = scan.collect_schema().dtypes()
            converted = {}
            for key, position in columns.items():
                convert = as_typed if position in self.typed else as_text
                converted[key] = convert(pl.nth(position), dtypes[position])
            rows = scan.select(**converted)
            row_count = scan.select(pl.len()).collect().item()
            for start in range(0, row_count, _BATCH_ROWS):
                yield rows.slice(start, _BATCH_ROWS).collect().with_row_index("line", start + 1)


def open_parquet(path: Path, name: str) -> ParquetReader:
    """Read a Parquet file's column names, and return its reader. `name` is the file's name in messages."""
    with _scanning(path, name) as scan:
        return ParquetReader(path, name, tuple(scan.collect_schema()))


@contextmanager
def _scanning(path: Path, name: str) -> Iterator[pl.LazyFrame]:
    """Give a lazy scan of a Parquet file, and turn any error while it is read into an `InputError`."""
    try:
        yield pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{name} cannot be read ({reason}). Copy it again, or write it with text or number columns."
        ) from None
