"""Opening a file with the reader for its format. A format's package is imported only if it is needed."""

from collections.abc import Iterable
from pathlib import Path

from fourfold.config.reading import Reading
from fourfold.data.readers.delimited import open_delimited
from fourfold.data.readers.formats import format_of
from fourfold.data.readers.frame import as_frame
from fourfold.data.readers.headers import WantedColumns
from fourfold.data.readers.parquet import open_parquet
from fourfold.data.readers.reader import Reader


def open_reader(path: Path, name: str, reading: Reading, columns: Iterable[str]) -> Reader:
    """Detect a file's format, find its header, and return its reader.

    `name` is the file as the config gives it, and `reading` has the config's `read` settings. `columns` are the names
    that the config uses. Where a file leaves a choice of header, sheet or data frame, the one with most of them wins.
    """
    file_format = format_of(path, name, reading)
    wanted = WantedColumns(columns)
    if file_format == "text":
        return open_delimited(path, name, wanted, reading)
    if file_format == "Parquet":
        return as_frame(open_parquet(path, name))
    if file_format == "workbook":
        from fourfold.data.readers.listing import open_workbook

        return open_workbook(path, name, wanted, reading)
    if file_format == "R":
        from fourfold.data.readers.r_frames import open_r

        return open_r(path, name, wanted, reading)
    from fourfold.data.readers.labelled import open_labelled

    return open_labelled(path, name, file_format, reading.encoding)
