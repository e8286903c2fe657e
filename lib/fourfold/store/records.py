"""Step records, kept in journals: one append-only file per job, with one checksummed line per finished step.

A journal has a single writer, so it needs no lock, and a line torn by a crash costs that step alone.
"""

import json
import os
import secrets
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from fourfold.store import digests

_CHECKSUM_LENGTH = 9
"""A journal's line starts with a CRC-32 in eight hexadecimal digits, and a space."""


def step_key(stage: str, settings: Mapping[str, Any], inputs: Mapping[str, str], code: str) -> str:
    """Return the digest of everything that can change a step's outputs. The arguments are as in a `Record`."""
    determinants = {"stage": stage, "settings": settings, "inputs": inputs, "code": code}
    return digests.of_bytes(digests.canonical_json(determinants))


def upgraded_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a record's settings as this release names them. The first release had other names in a study's index."""
    if settings.get("parts") != "sums" or not settings.get("layout"):
        return settings
    old_index = settings["layout"]
    index = old_index | {"method_sets": old_index["lineups"], "method_set_of": old_index["lineup_of"]}
    return settings | {"index": index}


@dataclass(frozen=True)
class Record:
    """The record of one computation of a step. Its fields' names are the keys of the stored JSON."""

    key: str
    stage: str
    body: str
    """The name of the module in `pipeline.stages` that computes the step."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    """The digest of each input, by the name under which the step reads it."""
    code: str
    """The digest of the object that lists the step's modules and packages."""
    outputs: dict[str, str]
    """The digest of each output, by its name."""
    inline: dict[str, str]
    """The text of small outputs by name, kept here so that a large study does not make a file per step."""
    run: str
    """The id of the run that computed the step."""
    revision: str
    """The git revision of Fourfold, or "" if it is not known."""
    host: str
    finished: str
    """The time at which the step finished, in ISO 8601."""
    seconds: float
    processor: str = ""
    """The kind of processor that computed the step. It is empty in the first release's records."""

    def is_consistent(self) -> bool:
        """Return whether the key and the inline outputs have the digests that the record states."""
        if self.key != step_key(self.stage, self.settings, self.inputs, self.code):
            return False
        return all(self.outputs[name] == digests.of_bytes(text.encode()) for name, text in self.inline.items())

    def to_line(self) -> bytes:
        """Return the record as a line of a journal: a checksum, the JSON and a newline."""
        content = digests.canonical_json(vars(self))
        return _checksum(content) + content + b"\n"


def _checksum(content: bytes) -> bytes:
    """Return the start of the journal's line that holds this JSON: its CRC-32 and a space."""
    return b"%08x " % zlib.crc32(content)


def parse(line: bytes) -> Record | None:
    """Return the record on a journal's line, which must end in its newline, or None if the line is damaged."""
    content = line[_CHECKSUM_LENGTH:-1]
    if not content or line[:_CHECKSUM_LENGTH] != _checksum(content):
        return None
    return Record(**json.loads(content))


def whole_lines(path: Path, offset: int = 0) -> Iterator[bytes]:
    """Yield a journal's lines, from an offset in bytes.

    A last line with no newline is left out. It is a write in progress, or an interrupted one.
    """
    with path.open("rb") as file:
        file.seek(offset)
        for line in file:
            if line.endswith(b"\n"):
                yield line


@contextmanager
def new_journal(folder: Path, prefix: str) -> Iterator[BinaryIO]:
    """Open a new journal whose name starts with `prefix`, and flush it to the disk at the end of the block."""
    with (folder / f"{prefix}-{secrets.token_hex(6)}.jsonl").open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
