"""Detecting a file's format from its first bytes."""

from pathlib import Path

from fourfold.config.reading import Reading
from fourfold.data.readers import signatures
from fourfold.data.readers.compression import compression_of, unpacked
from fourfold.data.readers.decoding import is_binary
from fourfold.errors import SettingError, suggest

_START_BYTES = 4096
"""The number of bytes from which a file's format is detected."""
_READ_KEYS = {
    "text": ["header_line", "columns", "encoding", "separator", "decimal"],
    "workbook": ["sheet", "header_line", "columns", "decimal"],
    "Parquet": ["decimal"],
    "R": ["object", "encoding", "decimal"],
}
"""The keys under `read` that each format takes."""
_LABELLED_READ_KEYS = ["encoding", "decimal"]
"""The keys under `read` that the other formats take: those of Stata, SPSS and SAS."""


def format_of(path: Path, name: str, reading: Reading) -> str:
    """Return a file's format: "text", "workbook", "Parquet", "R", "Stata", "SPSS", "SAS" or "SAS transport".

    The content decides, and not the extension. Raise if the file is absent or of a kind that cannot be read, or if
    `reading` has a setting that its format does not take. `name` is the file's name in messages.
    """
    file_format = _detect_format(path, name, reading.encoding)
    allowed_keys = _READ_KEYS.get(file_format, _LABELLED_READ_KEYS)
    for key in reading.model_dump(exclude_defaults=True):
        if key not in allowed_keys:
            message = (
                f"{name} is {describe_format(file_format)}, which takes only {', '.join(allowed_keys)}. Remove {key}."
            )
            raise SettingError(message, "read", key)
    return file_format


def describe_format(file_format: str) -> str:
    """Return the words for a file of this format, such as "an SPSS file"."""
    article = "an" if file_format in ("R", "SPSS") else "a"
    return f"{article} {file_format} file"


def _detect_format(path: Path, name: str, encoding: str | None) -> str:
    """Return the name of a file's format. Raise, and say what the file is, if no reader can read it.

    A file with no known signature is "text", unless it looks binary. Only R files and gzipped text may be compressed.
    """
    start = _first_bytes(path, name)
    compression = compression_of(start)
    if compression:
        start = unpacked(path, name, _START_BYTES)
    file_format = signatures.readable_format(start)
    if file_format == "workbook" and not compression:
        unreadable_kind = signatures.other_than_workbook(path, start)
    else:
        unreadable_kind = signatures.unreadable_kind(start)
    if unreadable_kind:
        raise SettingError(signatures.refusal(name, unreadable_kind), "data")
    if compression:
        is_gzipped_text = compression == "gzip" and not file_format and not compression_of(start)
        if file_format != "R" and not is_gzipped_text:
            raise _must_be_unpacked(name, file_format, compression)
    if file_format:
        return file_format
    if is_binary(start, encoding):
        raise SettingError(
            f'"{name}" is not text, and is not a kind of file that Fourfold reads. '
            "Save the data as CSV, a workbook or Parquet.",
            "data",
        )
    return "text"


def _must_be_unpacked(name: str, inner_format: str | None, compression: str) -> SettingError:
    """Return the error for a compressed file that cannot be read until it is unpacked."""
    if inner_format == "workbook":
        contents = "a workbook or an archive, "
    elif inner_format:
        contents = f"{describe_format(inner_format)}, "
    else:
        contents = ""
    return SettingError(f'"{name}" is {contents}compressed with {compression}. {signatures.UNPACK_ADVICE}', "data")


def _first_bytes(path: Path, name: str) -> bytes:
    """Return the first `_START_BYTES` of a file, which messages call `name`.

    Raise `SettingError` if it cannot be read. If it does not exist, the error suggests a file from the same folder.
    """
    try:
        with path.open("rb") as file:
            return file.read(_START_BYTES)
    except FileNotFoundError:
        folder = Path(name).parent
        neighbours = sorted(str(folder / other.name) for other in path.parent.glob("*") if other.is_file())
        hint = suggest(name, neighbours) if neighbours else ""
        message = f'There is no file "{name}". Paths are relative to the config file. {hint}'
        raise SettingError(message.strip(), "data") from None
    except OSError as error:
        raise SettingError(f'"{name}" cannot be read: {error.strerror}. Name a readable file.', "data") from None
