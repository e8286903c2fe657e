"""A contrast: which of an exposure's levels, or which exposures, one result is about."""

from dataclasses import dataclass
from enum import StrEnum


class ContrastKind(StrEnum):
    """The ways in which a result can relate to the levels of its table."""

    WHOLE_TABLE = "whole_table"
    """The table has only this one result, so there is nothing to name."""
    AGAINST_REFERENCE = "against_reference"
    """One level is compared with the reference level."""
    ALL_LEVELS = "all_levels"
    """All the levels are compared at once."""
    ONE_LEVEL = "one_level"
    """The result is one level's own, such as its rate or its prevalence."""
    CUTOFF = "cutoff"
    """A screening test's results at one level or above are called positive."""
    ALL_EXPOSURES = "all_exposures"
    """The result takes all of an analysis's exposures together."""
    TWO_EXPOSURES = "two_exposures"
    """One exposure is compared with another."""


@dataclass(frozen=True)
class Contrast:
    """What one result compares. Code asks for these fields, and `label` is only for showing."""

    kind: ContrastKind = ContrastKind.WHOLE_TABLE
    level: str = ""
    """The level that the result is about, or the first of two exposures. The only row of a table goes unnamed."""
    reference: str = ""
    """The level, or the exposure, with which `level` is compared."""
    row: int | None = None
    """The position of `level` among the table's rows, which run from high to low."""
    threshold: str = ""
    """For a cutoff in a measurement, the least value that is called positive."""

    @property
    def label(self) -> str:
        """The contrast's name in the `contrast` column of the results files."""
        match self.kind:
            case ContrastKind.AGAINST_REFERENCE | ContrastKind.TWO_EXPOSURES:
                return f"{self.level} vs {self.reference}"
            case ContrastKind.ALL_LEVELS:
                return "all levels"
            case ContrastKind.ALL_EXPOSURES:
                return "all exposures"
            case ContrastKind.CUTOFF if self.row:
                # No level lies above the first row.
                return f"{self.level} or above"
        return self.level

    @property
    def short_label(self) -> str:
        """The contrast's name in the report, where a cutoff such as "5 to <10 or above" reads "≥5"."""
        if self.kind is ContrastKind.CUTOFF and self.row and self.threshold:
            return f"≥{self.threshold}"
        return self.label


WHOLE_TABLE = Contrast()
ALL_LEVELS = Contrast(ContrastKind.ALL_LEVELS)
ALL_EXPOSURES = Contrast(ContrastKind.ALL_EXPOSURES)
