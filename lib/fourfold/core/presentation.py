"""How the report presents an estimand. No number depends on anything here."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Presentation:
    """An estimand's place in the report. The words for the estimand are in its `Text`."""

    rank: int | None = None
    """Of the ranked estimands in an analysis, the one with the least rank leads the report."""
    leading_method: str = ""
    """The name of the method that comes first, where several are recommended and the catalogue's first should not."""
    on_request: bool = False
    """Whether the estimand stays out of the main tables unless the config names it."""
    causal: bool = False
    """Whether a finding must say that the estimand has its usual meaning only if the association is causal."""
    companion: str = ""
    """The name of an estimand that a finding on this one goes on to give, as specificity follows sensitivity."""
    per_time: bool = False
    """Whether the estimand is per unit of time, so that the report scales it to a round number of units."""
    plot: Literal["variation", "roc"] | None = None
    """A plot of the estimand's own: each factor's share of the variation in risk, or the ROC curve."""
