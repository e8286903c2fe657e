"""What a result allows for, and what it does not although the analysis has it: strata, and misclassification."""

from dataclasses import dataclass

from fourfold.report import terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate


@dataclass(frozen=True)
class Stratification:
    """The factors by which an exposure's tables are stratified. Typed tables have strata but name no factors."""

    factors: tuple[str, ...] = ()

    @property
    def words(self) -> str:
        """The factors as words to follow "adjusted for"."""
        return terms.listed(self.factors) or "the strata"


def stratification(analysis: Analysis, exposure_name: str) -> Stratification | None:
    """Return what an exposure's tables are stratified by, or None if they are not.

    An exposure that is itself among the factors is stratified by the others only, and gets None if there are no others.
    """
    if not analysis.is_stratified:
        return None
    if analysis.adjusted_for:
        exposure_columns = analysis.among_strata.get(exposure_name, ())
        factors = tuple(factor for factor in analysis.adjusted_for if factor not in exposure_columns)
        return Stratification(factors) if factors else None
    # The strata of typed tables became the first of the two exposures that a joint one crosses.
    exposure = analysis.exposure_by_name.get(exposure_name)
    return None if exposure and exposure.crossed else Stratification()


@dataclass(frozen=True)
class Allowance:
    """Whether one result allows for the analysis's strata, and for its stated error rates."""

    strata: Stratification | None
    """The strata that the result is, or could have been, adjusted for."""
    has_error_rates: bool
    """Whether the analysis states error rates that the result could have been corrected for."""
    adjusted: bool = False
    corrected: bool = False

    @property
    def allows_for_none(self) -> bool:
        """Whether the analysis has strata or error rates, and the result allows for neither."""
        return not (self.adjusted or self.corrected) and (self.strata is not None or self.has_error_rates)

    def clause(self, strata_words: str = "") -> str:
        """Return a clause such as "adjusted for age but not corrected for misclassification", or "" if none is needed.

        Any `strata_words` are written in place of the factors' names.
        """
        adjustment = f"adjusted for {strata_words or self.strata.words}" if self.strata else ""
        correction = "corrected for misclassification"
        if self.corrected:
            return f"{correction} but not {adjustment}" if adjustment else correction
        if self.adjusted:
            return f"{adjustment} but not {correction}" if self.has_error_rates else adjustment
        lacking = []
        if adjustment:
            lacking.append(f"not {adjustment}")
        if self.has_error_rates:
            lacking.append(f"not {correction}")
        return " and ".join(lacking)


def allowance(analysis: Analysis, estimate: Estimate) -> Allowance:
    """Return whether a result is adjusted for strata or corrected for misclassification, and whether it could be.

    A result counts as corrected if its estimand is, or if its method was given a false negative or false positive rate.
    It then does not count as adjusted.
    """
    estimand, options = estimate.estimand, estimate.method.options
    strata = stratification(analysis, estimate.exposure)
    if estimand.variant == "corrected" or options.get("false_negative") or options.get("false_positive"):
        return Allowance(strata, analysis.states_error_rates, corrected=True)
    if estimand.variant == "adjusted":
        # A stratified method was applied to the strata even if the data turned out to have only one.
        if strata is None and estimand.layout.stratified and estimate.exposure not in analysis.among_strata:
            strata = Stratification()
        return Allowance(strata, analysis.states_error_rates, adjusted=strata is not None)
    return Allowance(strata, analysis.states_error_rates)
