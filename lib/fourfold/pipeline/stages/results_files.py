"""Read and write stored tables. A results table is Parquet, which keeps labels exactly, and CSV, for spreadsheets."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from fourfold.pipeline.stages import Outputs, Work

ROW_LABELS = ("analysis", "group", "exposure", "contrast", "estimand", "method")
"""The columns that tell one row of estimates or calibration from another."""
ROW_ORDER = ("group_number", "exposure_number", "contrast_number", "method_number")
"""The columns of `scan_estimates` that put an analysis's rows in the order of the results table."""
NUMBERS = dict.fromkeys(("estimate", "std_error", "lower", "upper", "level", "statistic", "df", "p_value"), pl.Float64)
COUNTS = {"events": pl.Int64, "total": pl.Float64, "reference_events": pl.Int64, "reference_total": pl.Float64}
"""The columns of counts behind a result. A total is of subjects, or of time."""
_ROWS_AT_ONCE = 200_000


def scan(source: bytes | Path) -> pl.LazyFrame:
    """Return a stored table, to be read lazily."""
    # The path is taken as it stands, since a project's folder may have `*`, `[` or `=` in its name.
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def scan_estimates(work: Work, roles: Sequence[str], step_keys: Sequence[str]) -> pl.LazyFrame:
    """Return the outputs of an analysis's estimate steps, which are the inputs with these `roles`, as one table.

    Two columns are added: `step` has the matching item of `step_keys`, and `method_number` has the role's position.
    """
    by_method = []
    for number, (role, key) in enumerate(zip(roles, step_keys, strict=True)):
        by_method.append(scan(work.path(role)).with_columns(step=pl.lit(key), method_number=pl.lit(number)))
    return pl.concat(by_method)


def gathered(work: Work, schema: pl.Schema, order: Sequence[str]) -> Iterator[pl.DataFrame]:
    """Yield the rows of the step's inputs in pieces, one analysis after another, with the columns of `schema`.

    An analysis's rows are sorted by the columns in `order`, which must start with the group's number. A piece holds
    whole groups, and about `_ROWS_AT_ONCE` rows at most. With no inputs, one empty table is yielded.
    """
    if not work.inputs:
        yield schema.to_frame()
    for analysis in work.settings["analyses"]:
        keys = analysis["steps"]
        rows = scan_estimates(work, keys, keys).with_columns(analysis=pl.lit(analysis["name"]))
        # The first release's steps lack the counts.
        columns = [name for name in schema if name not in COUNTS or name in rows.collect_schema()]
        row_count, group_count = rows.select(pl.len(), pl.col("group_number").max().fill_null(0) + 1).collect().row(0)
        groups_at_once = max(group_count * _ROWS_AT_ONCE // max(row_count, 1), 1)
        for first in range(0, group_count, groups_at_once):
            piece = rows.filter(pl.col("group_number").is_between(first, first + groups_at_once, closed="left"))
            yield piece.sort(order).select(columns).collect()


def to_parquet(frame: pl.DataFrame, metadata: dict[str, str] | None = None) -> bytes:
    """Return a table as quickly compressed Parquet, with any metadata, for later steps to read."""
    file = io.BytesIO()
    frame.rechunk().write_parquet(file, compression="lz4", metadata=metadata)
    return file.getvalue()


def write(name: str, pieces: Iterable[pl.DataFrame], scratch: Path) -> Outputs:
    """Write a results table to files in `scratch`, and return their paths under the keys `name.csv` and `name.parquet`.

    The table comes in one or more pieces, so that millions of rows need little memory. In the CSV, text that a
    spreadsheet would take for a formula gets an apostrophe before it.
    """
    import pyarrow.parquet as pq

    folder = Path(tempfile.mkdtemp(dir=scratch))
    parquet_path, csv_path = folder / "table.parquet", folder / "table.csv"
    with ExitStack() as files:
        csv = files.enter_context(csv_path.open("wb"))
        parquet = None
        for piece in pieces:
            table = piece.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
            _formulas_escaped(piece).write_csv(csv, include_header=parquet is None)
            if parquet is None:
                # Trying a dictionary on each column of measurements would take most of the time.
                labels = piece.select(pl.col(pl.String)).columns
                writer = pq.ParquetWriter(parquet_path, table.schema, compression="zstd", use_dictionary=labels)
                parquet = files.enter_context(writer)
            parquet.write_table(table)
    return {f"{name}.csv": csv_path, f"{name}.parquet": parquet_path}


def as_csv(rows: Sequence[Sequence[str]]) -> bytes:
    """Return a CSV file of these rows of text, the first of which has the headings.

    Text that a spreadsheet would take for a formula gets an apostrophe before it.
    """
    return (
        _formulas_escaped(pl.DataFrame(rows, orient="row"))
        .write_csv(include_header=False, quote_style="necessary")
        .encode()
    )


def _formulas_escaped(frame: pl.DataFrame) -> pl.DataFrame:
    """Return the frame with an apostrophe before text that a spreadsheet would take for a formula.

    That is text which starts with a tab or a carriage return, or with =, +, - or @ after any white space.
    """
    text = pl.col(pl.String)
    return frame.with_columns(
        pl.when(text.str.contains(r"^\s*[=+\-@]|^[\t\r]")).then("'" + text).otherwise(text).name.keep()
    )
