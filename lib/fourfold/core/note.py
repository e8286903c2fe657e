"""Notes on a result. A note stays a value until it is written to a results file or a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class NoteKind(StrEnum):
    """What a note is about."""

    REMARK = "remark"
    """How the result was computed, or how it is to be read."""
    UNDEFINED = "undefined"
    """Why some of the result's numbers are missing."""
    UNRELIABLE = "unreliable"
    """Why the interval may miss, or the test reject, too often."""
    CAVEAT = "caveat"
    """How the result falls short of the question that the analysis's settings ask."""
    SIGNED_LIMITS = "signed_limits"
    """How to read limits that pass through infinity. The report needs no such note, since it spells them out."""


@dataclass(frozen=True)
class Note:
    """One thing to say about a result."""

    kind: NoteKind
    facts: str
    """What any reader of the result must know, in whole sentences. A paper's table prints them."""
    advice: str = ""
    """What the analyst could run or do instead, in whole sentences. A paper's table leaves them out."""

    @property
    def text(self) -> str:
        """The note's facts, followed by its advice."""
        return " ".join(filter(None, (self.facts, self.advice)))


def as_text(notes: Iterable[Note]) -> str:
    """Return several notes as the one string that a result's `note` holds."""
    return " ".join(note.text for note in notes)


class BatchNotes(NamedTuple):
    """The notes of every table in a batch. Few tables differ in their notes, so each combination is held once."""

    combinations: Sequence[tuple[Note, ...]]
    positions: NDArray[np.intp]
    """For each table of the flattened batch, the position of its notes in `combinations`."""

    def texts(self) -> NDArray[np.object_]:
        """Return each table's notes as one string. Tables with the same notes share the string."""
        return np.array([as_text(notes) for notes in self.combinations], dtype=object)[self.positions]
