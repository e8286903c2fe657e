"""Detecting a file's format from its first bytes."""

from pathlib import Path

from fourfold.config.reading import Reading
from fourfold.data.readers import signatures
from fourfold.data.readers.compression import compression_of, unpacked
from fourfold.data.readers.decoding import is_binary
from fourfold.errors import SettingError, suggest

_START = 4096
"""The bytes from which a file's kind is told."""
_READ_KEYS = {
    "text": ["header_line", "columns", "encoding", "separator", "decimal"],
    "workbook": ["sheet", "header_line", "columns", "decimal"],
    "Parquet": ["decimal"],
    "R": ["object", "encoding", "decimal"],
}


def format_of(path: Path, name: str, reading: Reading) -> str:
    """The name of the file's format, by default "text". Raises for a `read` setting that the format does not take."""
    kind = _kind(path, name, reading.encoding)
    keys = _READ_KEYS.get(kind, ["encoding", "decimal"])
    for key in reading.model_dump(exclude_defaults=True):
        if key not in keys:
            raise SettingError(
                f"{name} is {described(kind)}, which takes only {', '.join(keys)}. Remove {key}.", "read", key
            )
    return kind


def described(kind: str) -> str:
    return f"{'an' if kind in ('R', 'SPSS') else 'a'} {kind} file"


def _kind(path: Path, name: str, encoding: str | None) -> str:
    start = _first_bytes(path, name)
    if compression := compression_of(start):
        start = unpacked(path, name, _START)
    kind, other = signatures.readable_kind(start), signatures.unreadable_kind(start)
    if kind == "workbook" and not compression:
        other = signatures.other_than_workbook(path, start)
    if other:
        raise SettingError(signatures.refusal(name, other), "data")
    if compression and kind != "R" and (kind or compression != "gzip" or compression_of(start)):
        inside = "a workbook or an archive, " if kind == "workbook" else f"{described(kind)}, " if kind else ""
        raise SettingError(f'"{name}" is {inside}compressed with {compression}. {signatures.UNPACK}', "data")
    if not kind and is_binary(start, encoding):
        raise SettingError(
            f'"{name}" is not text, and is not a kind of file that Fourfold reads. '
            "Save the data as CSV, a workbook or Parquet.",
            "data",
        )
    return kind or "text"


def _first_bytes(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_START)
    except FileNotFoundError:
        beside = sorted(str(Path(name).parent / other.name) for other in path.parent.glob("*") if other.is_file())
        hint = suggest(name, beside) if beside else ""
        message = f'There is no file "{name}". Paths are relative to the config file. {hint}'
        raise SettingError(message.strip(), "data") from None
    except OSError as error:
        raise SettingError(f'"{name}" cannot be read: {error.strerror}. Name a readable file.', "data") from None
