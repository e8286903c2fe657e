"""What a method is asked and what it answers. Every array here has the tables along its first axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fourfold.core.note import Note, NoteKind
from fourfold.core.result import NUMBERS
from fourfold.stats._arguments import Alternative

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

LIMITS = ("lower", "upper")
TEST = ("statistic", "p_value")
INFERENCE = ("std_error", *LIMITS, *TEST)


@dataclass(frozen=True)
class Question:
    """The options that all methods share."""

    level: float
    alternative: Alternative
    null_value: float

    @property
    def tail(self) -> float:
        """The probability of a miss that each limit is allowed."""
        return (1 - self.level) / 2 if self.alternative == "two-sided" else 1 - self.level

    @property
    def z(self) -> float:
        """The normal deviate that leaves `tail` above it."""
        return -NormalDist().inv_cdf(self.tail)

    def p_value(self, less: Floats, greater: Floats) -> Floats:
        """The one-sided p-value that was asked for, or twice the smaller."""
        choices = {"less": less, "greater": greater, "two-sided": 2 * np.minimum(less, greater)}
        p_value: Floats = np.minimum(choices[self.alternative], 1)
        return p_value


class NumberedNote(NamedTuple):
    """A sentence that tells a number of each table's own."""

    numbers: Floats
    wording: Callable[[float], str | Note]


def as_note(note: str | Note, kind: NoteKind = NoteKind.REMARK) -> Note:
    """Return a note as it is, or make plain sentences into a note of this kind that has no advice."""
    return Note(kind, note) if isinstance(note, str) else note


@dataclass(frozen=True)
class Answer:
    """A method's numbers for a flat batch. A plain float stands for every table."""

    estimate: Floats | float = nan
    std_error: Floats | float = nan
    lower: Floats | float = nan
    upper: Floats | float = nan
    statistic: Floats | float = nan
    df: Floats | float = nan
    p_value: Floats | float = nan
    notes: tuple[tuple[Mask, Note | NumberedNote], ...] = ()

    def noting(self, where: Mask, note: str | Note | NumberedNote) -> Self:
        """Add a note to the tables that `where` marks. Plain sentences are a remark with no advice."""
        if not np.count_nonzero(where):
            return self
        added = note if isinstance(note, NumberedNote) else as_note(note)
        return replace(self, notes=(*self.notes, (where, added)))

    def out_of_range(self, where: Mask, cause: str, advice: str = "", *, caution: str = "") -> Self:
        """Warn that the method can err at over twice its level on tables like these. Those it left unanswered cannot.

        `advice` is for the analyst alone. `caution` is a further sentence that every reader must see.
        The rules behind `where` are set against the studies in config/validation.yaml.
        """
        if not np.count_nonzero(where):
            return self
        # Transposed, so that a field's axis of levels comes first.
        limited, tested = (np.atleast_2d(~np.isnan(field).T).any(axis=0) for field in (self.lower, self.p_value))
        interval_facts = f"{cause}, so this interval may miss the true value too often. {caution}".rstrip()
        test_facts = f"{cause}, so this test may reject too often. {caution}".rstrip()
        on_interval = Note(NoteKind.UNRELIABLE, interval_facts, advice)
        on_test = Note(NoteKind.UNRELIABLE, test_facts, advice)
        return self.noting(where & limited, on_interval).noting(where & tested & ~limited, on_test)

    def undefined(self, where: Mask, reason: str | Note, fields: Sequence[str] = NUMBERS) -> Self:
        """Make some tables' fields NaN and say why. Where nothing is left, this reason replaces their earlier notes."""
        if not np.count_nonzero(where):
            return self
        # Transposed, so that the mask also lines up with fields that have an axis of levels.
        blanked = {name: np.where(where, nan, np.transpose(getattr(self, name))).T for name in fields}
        notes = tuple((noted & ~where, note) for noted, note in self.notes) if fields == NUMBERS else self.notes
        return replace(self, notes=(*notes, (where, as_note(reason, NoteKind.UNDEFINED))), **blanked)

    def transformed(self, function: Callable[[Floats], Floats], *, decreasing: bool = False) -> Self:
        """Carry the estimate and the limits to another scale. The test and the standard error stay as they are."""
        lower, upper = (self.upper, self.lower) if decreasing else (self.lower, self.upper)
        estimate, lower, upper = (function(np.asarray(value)) for value in (self.estimate, lower, upper))
        return replace(self, estimate=estimate, lower=lower, upper=upper)

    def confined(self, bounds: tuple[float, float], alternative: Alternative) -> Self:
        """Keep the limits within the estimand's range, and run a one-sided interval to the end of it."""
        least, most = bounds
        return replace(
            self,
            lower=np.asarray(self.lower).clip(least, least if alternative == "less" else most),
            upper=np.asarray(self.upper).clip(most if alternative == "greater" else least, most),
        )
