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

# The groups of an answer's fields that `Answer.undefined` can make NaN.
LIMITS = ("lower", "upper")
TEST = ("statistic", "p_value")
INFERENCE = ("std_error", *LIMITS, *TEST)


@dataclass(frozen=True)
class Question:
    """The options that all methods share: the confidence level, the alternative and the value to be tested."""

    level: float
    alternative: Alternative
    null_value: float
    """The value to be tested, or NaN if the estimand has no usual one and the caller stated none."""

    @property
    def tail(self) -> float:
        """The probability of a miss that each limit is allowed."""
        alpha = 1 - self.level
        return alpha / 2 if self.alternative == "two-sided" else alpha

    @property
    def z(self) -> float:
        """The critical value: the normal deviate that leaves the probability `tail` above it."""
        return -NormalDist().inv_cdf(self.tail)

    def p_value(self, less: Floats, greater: Floats) -> Floats:
        """Return the one-sided p-value that the alternative asks for or, two-sided, twice the smaller of the two.

        `less` and `greater` are the p-values against those two alternatives. The result is capped at 1.
        """
        if self.alternative == "less":
            uncapped = less
        elif self.alternative == "greater":
            uncapped = greater
        else:
            uncapped = 2 * np.minimum(less, greater)
        p_value: Floats = np.minimum(uncapped, 1)
        return p_value


class NumberedNote(NamedTuple):
    """A note whose wording depends on a number that differs from table to table."""

    numbers: Floats
    """The number for each table."""
    wording: Callable[[float], str | Note]
    """A function from a table's number to its note."""


def as_note(note: str | Note, kind: NoteKind = NoteKind.REMARK) -> Note:
    """Return a note as it is, or make plain sentences into a note of this kind that has no advice."""
    return Note(kind, note) if isinstance(note, str) else note


@dataclass(frozen=True)
class Answer:
    """A method's numbers and notes for a flat batch of tables.

    A number's shape is `(tables,)`, or `(tables, levels)` where the estimand has a value for each level or cutoff. A
    plain float stands for every table.
    """

    estimate: Floats | float = nan
    std_error: Floats | float = nan
    lower: Floats | float = nan
    upper: Floats | float = nan
    statistic: Floats | float = nan
    df: Floats | float = nan
    p_value: Floats | float = nan
    notes: tuple[tuple[Mask, Note | NumberedNote], ...] = ()
    """The notes in the order in which they are shown, each after the mask of the tables that it is for."""

    def noting(self, where: Mask, note: str | Note | NumberedNote) -> Self:
        """Return a copy of the answer with a note added for the tables that `where` marks.

        A plain string becomes a remark with no advice. If no table is marked, the answer is returned as it is.
        """
        if not np.count_nonzero(where):
            return self
        added = note if isinstance(note, NumberedNote) else as_note(note)
        return replace(self, notes=(*self.notes, (where, added)))

    def out_of_range(self, where: Mask, cause: str, advice: str = "", *, caution: str = "") -> Self:
        """Return the answer with a warning that the method is unreliable for the tables that `where` marks.

        Unreliable means that it can miss or wrongly reject at over twice the stated rate. No number changes. `cause` is
        the clause that opens the warning. `caution` is a further sentence for any reader of the result, and `advice` is
        one for the analyst alone. A table with neither limits nor a test cannot err, and gets no warning. The rules
        behind `where` are set against the studies in config/validation.yaml.
        """
        if not np.count_nonzero(where):
            return self

        def warning(consequence: str) -> Note:
            """Return the note that says that the cause has this consequence."""
            facts = f"{cause}, so {consequence}."
            if caution:
                facts += f" {caution}"
            return Note(NoteKind.UNRELIABLE, facts, advice)

        has_interval = _has_a_value(self.lower)
        has_only_test = _has_a_value(self.p_value) & ~has_interval
        answer = self.noting(where & has_interval, warning("this interval may miss the true value too often"))
        return answer.noting(where & has_only_test, warning("this test may reject too often"))

    def undefined(self, where: Mask, reason: str | Note, fields: Sequence[str] = NUMBERS) -> Self:
        """Return the answer with these fields made NaN, and `reason` as a note, for the tables that `where` marks.

        By default all the numbers are made NaN, and then the reason replaces those tables' earlier notes.
        """
        if not np.count_nonzero(where):
            return self
        blanked = {}
        for name in fields:
            # Transposed, so that the mask also lines up with a field that has an axis of levels.
            blanked[name] = np.where(where, nan, np.transpose(getattr(self, name))).T
        earlier_notes = self.notes
        if fields == NUMBERS:
            earlier_notes = tuple((noted_tables & ~where, note) for noted_tables, note in earlier_notes)
        return replace(self, notes=(*earlier_notes, (where, as_note(reason, NoteKind.UNDEFINED))), **blanked)

    def transformed(self, function: Callable[[Floats], Floats], *, decreasing: bool = False) -> Self:
        """Return the answer with `function` applied to its estimate and limits, but not to its test or standard error.

        The function must be monotone. If it is `decreasing`, the limits change places.
        """
        estimate = function(np.asarray(self.estimate))
        lower = function(np.asarray(self.lower))
        upper = function(np.asarray(self.upper))
        if decreasing:
            lower, upper = upper, lower
        return replace(self, estimate=estimate, lower=lower, upper=upper)

    def confined(self, bounds: tuple[float, float], alternative: Alternative) -> Self:
        """Return the answer with its limits clipped to `bounds`, the least and the greatest value of the estimand.

        For the alternative "less" the lower limit becomes the least value, and for "greater" the upper limit becomes
        the greatest. A NaN limit stays NaN, and the estimate is not clipped.
        """
        least, most = bounds
        # Clipping, unlike assigning, leaves a missing limit NaN.
        highest_lower = least if alternative == "less" else most
        lowest_upper = most if alternative == "greater" else least
        return replace(
            self,
            lower=np.asarray(self.lower).clip(least, highest_lower),
            upper=np.asarray(self.upper).clip(lowest_upper, most),
        )


def _has_a_value(field: Floats | float) -> Mask:
    """Return a flag for each table: whether this field of an answer is not NaN.

    Where the field has a value for each level of the exposure, one that is not NaN is enough.
    """
    levels_first = np.atleast_2d(~np.isnan(field).T)
    return np.asarray(levels_first.any(axis=0))
