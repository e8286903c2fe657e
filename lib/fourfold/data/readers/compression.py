"""Opening a file that may be compressed as a whole."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fourfold.errors import InputError

_SIGNATURES = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "xz": rb"\xfd7zXZ\x00"}
_OPENERS: dict[str | None, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, None: open}


def compression_of(start: bytes) -> str | None:
    """Return "gzip", "bzip2" or "xz" for a compressed file that begins with these bytes, and otherwise None."""
    for compression, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return compression
    return None


def unpacked(path: Path, name: str, most_bytes: int) -> bytes:
    """Return up to `most_bytes` from the start of a file's content, decompressed if need be.

    Raise `InputError` if it cannot be decompressed. `name` is the file's name in messages.
    """
    with path.open("rb") as file:
        opener = _OPENERS[compression_of(file.read(16))]
    try:
        with opener(path, "rb") as file:
            return bytes(file.read(most_bytes))
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise damaged(name, str(error)) from None


def damaged(name: str, reason: str) -> InputError:
    """Return the error that says that the named file is damaged or cut short."""
    return InputError(f"{name} is damaged or cut short ({reason}). Save or copy it again.")
