"""What estimands and their needs may ask of a design: how its subjects were recruited."""

from typing import Literal, Protocol

Fixed = Literal["rows", "columns", "total"]
"""The totals of a table of exposure by outcome that the investigator fixed."""


class Recruitment(Protocol):
    """The part of a `Design` that says how subjects were recruited. Its estimands depend on nothing else of it."""

    @property
    def fixed(self) -> Fixed | None:
        """The totals that the investigator fixed, or None if the counts are not a table of exposure by outcome."""

    @property
    def gives_risks(self) -> bool:
        """Whether a row's events over its total estimate a risk, as in a cohort or a cross-sectional study."""

    @property
    def samples_by_outcome(self) -> bool:
        """Whether cases and controls were recruited apart."""

    @property
    def free_axes(self) -> tuple[int, ...]:
        """The axes of the table, counted from the last, along which one sample's subjects fall.

        They are `(-1,)` if the row totals are fixed, `(-2,)` if the column totals are, and otherwise `(-2, -1)`.
        """
