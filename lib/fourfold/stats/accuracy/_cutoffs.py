"""The 2×2 table at each of a diagnostic test's cutoffs."""

from typing import NamedTuple, Self

from fourfold.stats._answer import Floats, Mask

NO_DISEASED = "No subject is diseased, so this cannot be estimated."
NO_HEALTHY = "No subject is healthy, so this cannot be estimated."
ONE_OR_TWO_AT_A_CUTOFF = "At some cutoff this rests on a count of only 1 or 2"


class Cutoffs(NamedTuple):
    """The numbers of subjects who are called rightly and wrongly at each cutoff, in the shape `(tables, cutoffs)`."""

    true_positives: Floats
    false_positives: Floats
    false_negatives: Floats
    true_negatives: Floats

    @classmethod
    def of(cls, counts: Floats) -> Self:
        """Split counts of shape `(tables, results, 2)` at each cutoff. Cutoff i calls the results 0 to i positive."""
        running_totals = counts.cumsum(axis=1)
        positives = running_totals[:, :-1]
        negatives = running_totals[:, -1:] - positives
        return cls(
            true_positives=positives[..., 0],
            false_positives=positives[..., 1],
            false_negatives=negatives[..., 0],
            true_negatives=negatives[..., 1],
        )

    @property
    def no_diseased(self) -> Mask:
        """Whether each table has no diseased subject."""
        flags: Mask = self.true_positives[:, 0] + self.false_negatives[:, 0] == 0
        return flags

    @property
    def no_healthy(self) -> Mask:
        """Whether each table has no healthy subject."""
        flags: Mask = self.false_positives[:, 0] + self.true_negatives[:, 0] == 0
        return flags
