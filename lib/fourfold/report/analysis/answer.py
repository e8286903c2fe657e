"""An analysis's answer for one exposure: the result that leads and why, its test, its verdict, and what supports it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from fourfold.report.analysis.allowance import Allowance, allowance
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Estimate, by_exposure
from fourfold.report.analysis.reading import AllTotals, Totals
from fourfold.report.analysis.verdict import Verdict, verdict
from fourfold.report.applied import precedence
from fourfold.report.grouping import grouped


class Reason(Enum):
    """Why a method's results lead for an exposure."""

    INTERACTION = auto()
    """The exposure joins two others, and was made for the sake of their interaction."""
    STATED_VALUE = auto()
    """The config gives the estimand a null value of its own, such as a margin of non-inferiority."""
    PRECEDENCE = auto()
    """The estimand is the design's first, allowing for as much as the analysis can."""


@dataclass(frozen=True)
class Answer:
    """What an analysis found about one exposure."""

    name: str
    """The exposure's name in the results, which is "" for results across all the exposures."""
    exposure: Exposure
    """The exposure's tables, or the first exposure's for results across them all."""
    results: list[Estimate]
    """The leading method's results, for each contrast in each of the groups on the page."""
    reason: Reason
    allowance: Allowance
    totals: Totals
    """The tally of the leading method's results over all the groups."""
    verdict: Verdict | None
    """The verdict on a stated null value. An analysis with several groups has none."""
    trend: Estimate | None
    """The test of trend over the exposure's levels, in an analysis with one group."""
    companion: list[Estimate]
    """The results of the estimand that goes with the leading one, as specificity goes with sensitivity."""
    other_variants: list[Estimate]
    """The first result of each other variant of the leading measure, such as the crude one beside the adjusted."""
    joint_effect: Estimate | None
    """For the interaction of two exposures with two levels each, the effect of both against neither."""

    @property
    def first(self) -> Estimate:
        """The first of the leading results, which shows their method and their scope."""
        return self.results[0]


def main_results(estimates: Iterable[Estimate]) -> dict[str, list[Estimate]]:
    """Return the results of each exposure's main method, by the exposure's name.

    The main method is the first by `precedence`, among the methods for interaction if the exposure has any. Where it
    has both a result over all levels and results for single contrasts, only the former is kept. Results that take
    several exposures together are left out, unless there is nothing else.
    """
    chosen = {}
    for name, of_exposure in by_exposure(estimates).items():
        interactions = [estimate for estimate in of_exposure if estimate.estimand.is_interaction]
        first = min(interactions or of_exposure, key=lambda other: (precedence(other.method), not other.over_levels))
        chosen[name] = [other for other in of_exposure if other.method == first.method and other.scope is first.scope]
    of_one_exposure = {name: results for name, results in chosen.items() if not results[0].estimand.layout.joint}
    return of_one_exposure or chosen


def with_main_results_leading(estimates: list[Estimate]) -> list[Estimate]:
    """Return the results with each exposure's main ones marked as leading, so that the main tables always have them.

    A method that is not recommended can still be the main one, if it alone tests a stated margin.
    """
    main_methods = {name: results[0].method for name, results in main_results(estimates).items()}
    marked = []
    for estimate in estimates:
        if not estimate.leading and estimate.method == main_methods.get(estimate.exposure):
            estimate = replace(estimate, leading=True)
        marked.append(estimate)
    return marked


def preferred(estimates: Iterable[Estimate]) -> list[Estimate]:
    """Return one result for each comparison, measure and variant: the one that the table and the plots both show.

    A measure is an estimand whether crude, adjusted or corrected, and those are its variants. Where several methods
    compete, a leading result wins, and then the method that comes first by `precedence`.
    """
    rivals = grouped(estimates, lambda result: (result.comparison, result.estimand.measure, result.estimand.variant))
    return [min(results, key=_preference) for results in rivals.values()]


def _preference(estimate: Estimate) -> tuple[bool, tuple[int, ...]]:
    """Return a sort key that puts the leading results first, and among them the main method's."""
    return not estimate.leading, precedence(estimate.method)


def trends(estimates: Iterable[Estimate]) -> dict[tuple[str, str], Estimate]:
    """Return the leading test of trend for each group and exposure that has one, under the key `(group, exposure)`.

    An adjusted trend is taken before a crude one, and a bare test before an estimated slope.
    """
    candidates = [
        result for result in estimates if result.leading and result.estimand.over_scores and result.over_levels
    ]
    candidates.sort(key=lambda result: (result.estimand.variant != "crude", result.estimand.is_test))
    # The best candidate comes last, and so replaces the others in the dictionary.
    return {(result.group, result.exposure): result for result in candidates}


def answers(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> dict[str, Answer]:
    """Return the answer for each exposure, by its name, from the results of the groups on the page."""
    of_each_exposure = by_exposure(estimates)
    return {
        name: _answer(analysis, results, of_each_exposure[name], all_totals)
        for name, results in main_results(estimates).items()
    }


def _answer(analysis: Analysis, results: list[Estimate], of_exposure: list[Estimate], all_totals: AllTotals) -> Answer:
    """Return the answer that an exposure's main `results` give, with the support of all its other results.

    `of_exposure` has all of the exposure's results. An analysis with `by` groups gets no verdict and no trend, and only
    an answer about interaction gets a joint effect.
    """
    first = results[0]
    exposure = analysis.exposure_by_name.get(first.exposure, analysis.exposures[0])
    reason = _reason(first)
    return Answer(
        name=first.exposure,
        exposure=exposure,
        results=results,
        reason=reason,
        allowance=allowance(analysis, first),
        totals=all_totals[first.exposure, first.method.id],
        verdict=None if analysis.has_groups else verdict(results, of_exposure),
        trend=None if analysis.has_groups else trends(of_exposure).get((first.group, first.exposure)),
        companion=_companion(first, of_exposure),
        other_variants=_other_variants(first, of_exposure),
        joint_effect=_joint_effect(exposure, of_exposure) if reason is Reason.INTERACTION else None,
    )


def _reason(first: Estimate) -> Reason:
    """Return why a main result leads: it is about interaction, or else it tests a margin, or else by precedence."""
    if first.estimand.is_interaction:
        return Reason.INTERACTION
    return Reason.STATED_VALUE if first.method.has_margin else Reason.PRECEDENCE


def _companion(first: Estimate, of_exposure: list[Estimate]) -> list[Estimate]:
    """Return the results of the leading estimand's companion, by the method of the same name if there is one.

    The companion is the estimand that a finding gives next, as specificity follows sensitivity. Failing that method,
    its first is taken. The list is empty if there is no companion. `first` is the exposure's first main result.
    """
    candidates = [other for other in of_exposure if other.estimand.name == first.estimand.presentation.companion]
    by_method_name = grouped(candidates, lambda other: other.method.name)
    if first.method.name in by_method_name:
        return by_method_name[first.method.name]
    return next(iter(by_method_name.values()), [])


def _other_variants(first: Estimate, of_exposure: list[Estimate]) -> list[Estimate]:
    """Return one leading result for each other variant of `first`'s measure, such as the crude beside the adjusted.

    Each is the `preferred` result of the first comparison that has that variant.
    """
    same_measure = [
        other for other in of_exposure if other.leading and other.estimand.measure == first.estimand.measure
    ]
    by_variant = grouped(preferred(same_measure), lambda other: other.estimand.variant)
    return [results[0] for variant, results in by_variant.items() if variant != first.estimand.variant]


def _joint_effect(exposure: Exposure, of_exposure: list[Estimate]) -> Estimate | None:
    """Return the leading effect of having both exposures against neither, or None unless each has two levels.

    `exposure` is the joint exposure, and `of_exposure` has all its results. If none is such an effect, None is
    returned.
    """
    if len(exposure.rows) != 4:
        return None
    # Rows run from high to low, so the first has both exposures.
    effects = [other for other in of_exposure if other.leading and other.is_effect and other.contrast.row == 0]
    return min(effects, key=lambda other: precedence(other.method), default=None)
