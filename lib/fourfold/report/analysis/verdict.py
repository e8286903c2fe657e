"""What a test of a stated null value shows: non-inferiority, or just that the value is excluded."""

import math
from dataclasses import dataclass

from fourfold.core.estimand import VARIANTS, Variant
from fourfold.report.analysis.estimate import Estimate


@dataclass(frozen=True)
class BetterEstimate:
    """An adjusted or corrected estimate that was not tested against a margin which a cruder one passed."""

    variant: Variant
    includes_margin: bool


@dataclass(frozen=True)
class Verdict:
    """The outcome of testing an exposure's leading results against a stated null value, called the margin."""

    margin: float
    alternative: str | None
    """The side of a one-sided test, "less" or "greater", or None for a two-sided one."""
    higher_is_better: bool
    """Whether higher values are taken as better, by the side of a one-sided test or else by what the event is."""
    of_non_inferiority: bool
    """Whether the margin lies on the worse side of no effect, so that excluding it shows non-inferiority."""
    comparisons: int
    shown: int
    """The number of comparisons in which the claim is shown."""
    wholly_worse: int
    """The number of comparisons whose interval lies wholly on the worse side of the margin."""
    test: Estimate
    """The first of the results that has a p-value."""
    better_estimate: BetterEstimate | None


def verdict(results: list[Estimate], of_exposure: list[Estimate]) -> Verdict | None:
    """Return the verdict on an exposure's leading `results` against a stated null value, which is called the margin.

    The result is None if they test no value other than no effect, or if none has a p-value. A comparison shows the
    claim if its p-value is at most 1 − level. In a two-sided test of non-inferiority, its estimate must also be on the
    better side of the margin.

    `of_exposure` has all of the exposure's results, which may include an adjusted or corrected estimate of the same
    measure.
    """
    first = results[0]
    margin, no_effect = first.method.null_value, first.estimand.null_value
    tested = [result for result in results if not math.isnan(result.p_value)]
    if margin is None or not first.method.has_margin or not tested:
        return None
    alternative = first.method.options.get("alternative")
    higher_is_better = alternative == "greater" if alternative else first.event_is != "harmful"
    of_non_inferiority = False
    if no_effect is not None and first.estimand.layout.compares_samples:
        of_non_inferiority = higher_is_better == (margin < no_effect)

    rejecting = [result for result in tested if result.p_value <= first.alpha]
    shown = rejecting
    if of_non_inferiority and not alternative:
        # A two-sided test also rejects where the whole interval is worse than the margin.
        shown = [result for result in rejecting if (result.estimate > margin) == higher_is_better]
    return Verdict(
        margin=margin,
        alternative=alternative,
        higher_is_better=higher_is_better,
        of_non_inferiority=of_non_inferiority,
        comparisons=len(results),
        shown=len(shown),
        wholly_worse=len(rejecting) - len(shown),
        test=tested[0],
        better_estimate=_better_estimate(first, of_exposure, margin) if shown else None,
    )


def _better_estimate(tested: Estimate, of_exposure: list[Estimate], margin: float) -> BetterEstimate | None:
    """Return the variant of a leading estimate of the same measure that allows for more than `tested`, or None.

    An adjusted estimate allows for more than a crude one, and a corrected one for more than either. The result also
    says whether the interval of any such estimate includes the margin.
    """
    later_variants = VARIANTS[VARIANTS.index(tested.estimand.variant) + 1 :]
    better = [
        other
        for other in of_exposure
        if other.leading
        and other.estimand.measure == tested.estimand.measure
        and other.estimand.variant in later_variants
    ]
    if not better:
        return None
    for other in better:
        if other.lower <= margin <= other.upper:
            return BetterEstimate(other.estimand.variant, includes_margin=True)
    return BetterEstimate(better[0].estimand.variant, includes_margin=False)
