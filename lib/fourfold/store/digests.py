"""SHA-256 digests, which name bytes, files and JSON values in the store."""

import hashlib
import json
from pathlib import Path

_CANONICAL_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, check_circular=False)


def of_bytes(data: bytes) -> str:
    """Return the SHA-256 digest of the bytes, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def of_file(path: Path) -> str:
    """Return the SHA-256 digest of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def matches(path: Path, digest: str) -> bool:
    """Return whether the file exists and its content has this digest."""
    try:
        return of_file(path) == digest
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return False


def canonical_json(value: object) -> bytes:
    """Return the value as ASCII JSON with sorted keys and no spaces, so that equal values have equal digests.

    Sorting loses the order of a dict. An order that matters must be kept in a list.

    NaN or an infinity raises `ValueError`.
    """
    return _CANONICAL_ENCODER.encode(value).encode()
