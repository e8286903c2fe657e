"""Reading Parquet files."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from fourfold.data.readers.cells import as_text, as_typed
from fourfold.data.readers.reader import Reader
from fourfold.errors import InputError

_BATCH = 1 << 20


@dataclass(frozen=True)
class Parquet(Reader):
    path: Path
    name: str
    names: tuple[str, ...]
    typed: Collection[int] = ()

    @property
    def header(self) -> tuple[str, ...]:
        return self.names

    def with_typed(self, positions: Collection[int]) -> Self:
        return replace(self, typed=positions)

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these positions as text under these names, and each row's number as `line`."""
        with _scanned(self.path, self.name) as scan:
            types = scan.collect_schema().dtypes()
            converted = {}
            for key, position in columns.items():
                convert = as_typed if position in self.typed else as_text
                converted[key] = convert(pl.nth(position), types[position])
            rows = scan.select(**converted)
            for start in range(0, scan.select(pl.len()).collect().item(), _BATCH):
                yield rows.slice(start, _BATCH).collect().with_row_index("line", start + 1)


def open_parquet(path: Path, name: str) -> Parquet:
    with _scanned(path, name) as scan:
        return Parquet(path, name, tuple(scan.collect_schema()))


@contextmanager
def _scanned(path: Path, name: str) -> Iterator[pl.LazyFrame]:
    try:
        yield pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{name} cannot be read ({reason}). Copy it again, or write it with text or number columns."
        ) from None
