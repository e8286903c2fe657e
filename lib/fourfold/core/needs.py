"""What a method can need of the tables that it is given. Analyses and studies are held to the same needs."""

from collections.abc import Callable
from typing import NamedTuple

from fourfold.core.recruitment import Recruitment


class Outline(NamedTuple):
    """All that decides whether a method suits an exposure's tables, short of the counts themselves."""

    design: Recruitment
    options: frozenset[str] = frozenset()
    """The names of the options that are stated for the methods."""
    exposures: int = 1
    stratified: bool = False
    rows: int = 2
    columns: int = 2
    pairs: bool = True
    """Whether each matched set has one control."""
    ordered: bool = True
    """Whether the rows run from high to low."""
    crossed: bool = False
    """Whether the rows are the joint levels of two exposures."""
    fallible_exposure: bool = False
    """Whether the exposure has stated rates of misclassification."""
    known_outcome_errors: bool = False
    """Whether the only stated misclassification is one fixed pair of error rates, for the outcome."""
    routine: bool = False
    """Whether the methods are the design's defaults, which the user did not name."""
    named: bool = False
    """Whether the user listed the methods one by one."""
    simulated: bool = False
    """Whether the tables are a study's, and not an analysis's."""

    @property
    def two_by_two(self) -> bool:
        """Whether the tables have two rows and two columns."""
        return self.rows == self.columns == 2


class Need(NamedTuple):
    """A condition that tables must meet for a method to apply to them."""

    is_met: Callable[[Outline], bool]
    lack: str
    """The words that follow a method's name where the condition is not met."""
    lack_in_study: str = ""
    """The words for a study, where they differ from those for an analysis."""
    of_settings: bool = False
    """Whether an analysis's config settles the condition, without a look at the data."""


STRATA = Need(lambda outline: outline.stratified, "needs strata", of_settings=True)
# One exposure's sum only repeats its own result, but a study may well ask for that sum's distribution.
SEVERAL_EXPOSURES = Need(
    lambda outline: outline.exposures > 1 or outline.simulated, "needs several exposures", of_settings=True
)
CROSSED = Need(
    lambda outline: outline.crossed or outline.simulated, "needs two exposures, under interactions", of_settings=True
)
UNCROSSED = Need(lambda outline: not outline.crossed, "is not given for two exposures together")
REGISTRY = Need(
    lambda outline: "standardized_incidence_ratio" in outline.options,
    "needs a standardized_incidence_ratio",
    of_settings=True,
)
STANDARD = Need(lambda outline: "standard" in outline.options, "needs a standard population", of_settings=True)
# A time is taken for an expected number only where the user asks for their ratio by name.
EXPECTED = Need(
    lambda outline: "standard_rates" in outline.options or outline.named, "needs standard_rates", of_settings=True
)
ERROR_RATES = Need(
    lambda outline: not outline.options.isdisjoint(("exposure", "outcome")),
    "needs error rates, under misclassification",
    "needs error rates that are better than chance, and in a case-control study none for the outcome",
    of_settings=True,
)
TWO_OUTCOMES = Need(lambda outline: outline.columns <= 2, "needs an outcome with two values")
EXPOSURE = Need(lambda outline: outline.rows > 1, "needs an exposure")
TWO_LEVELS = Need(lambda outline: outline.rows <= 2, "needs an exposure with two levels")
TWO_LEVELS_IF_FALLIBLE = TWO_LEVELS._replace(is_met=lambda outline: outline.rows <= 2 or not outline.fallible_exposure)
PAIRS = Need(lambda outline: outline.pairs, "needs one control for each case")
ORDERED_LEVELS = Need(
    lambda outline: outline.rows <= 2 or outline.ordered,
    "needs the exposure's levels, listed from low to high in place of a reference",
)
LARGER_TABLE = Need(lambda outline: not outline.two_by_two, "is given for the 2×2 table already")
LARGER_TABLE_OR_NAMED = Need(lambda outline: not (outline.two_by_two and outline.routine), "adds little for two levels")
# Where nothing was fixed but the total, each level's subjects are a sample of their own.
SAMPLE = Need(
    lambda outline: outline.rows == 1 or (outline.design.fixed == "total" and outline.known_outcome_errors),
    "needs counts of positives and negatives, or the outcome's error rates",
)
