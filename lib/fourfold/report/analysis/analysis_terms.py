"""Words for an analysis's counts, and for what its results allow for."""

from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.terms import listed

AFFIRMATIVE = {"1", "y", "yes", "true", "case", "cases", "event", "events", "positive"}
"""Labels of an event that say nothing of what it is."""


VAGUE = {"", "status", "outcome", "case", "event", "events", "group", "result", "y"}
"""Names of an outcome that do not either."""


def strata(analysis: Analysis, exposure: str) -> str:
    """What an exposure's results are stratified by, or "" if they are not."""
    if not analysis.is_stratified:
        return ""
    if analysis.adjusted_for:
        return listed([each for each in analysis.adjusted_for if each not in analysis.among_strata.get(exposure, ())])
    return "" if any(each.crossed and each.name == exposure for each in analysis.exposures) else "the strata"


def counted_as(analysis: Analysis, exposure: Exposure) -> str:
    """The heading of a column of `out_of`."""
    if analysis.design.gives_risks or analysis.design.timed:
        return events_of(analysis, exposure).rpartition(" (")[0] or events_of(analysis, exposure)
    return "cases / controls"


def out_of(analysis: Analysis, events: float, total: float) -> str:
    """Events beside their total or their time, or cases beside their controls."""
    beside = total if analysis.design.gives_risks or analysis.design.timed else total - events
    return f"{numbers.count(events)} / {numbers.count(beside)}"


def events_of(analysis: Analysis, exposure: Exposure) -> str:
    """The heading of a column of `share`."""
    event = exposure.columns[0]
    if event.lower() in AFFIRMATIVE or event == exposure.outcome:
        event = "events" if exposure.outcome.lower() in VAGUE or analysis.design.compares_margins else exposure.outcome
    if analysis.design.timed:
        return f"{event} / {exposure.columns[-1]}" + f" (rate per {analysis.per:,})" * analysis.shows_rates
    return f"{event} / total (%)"


def share(analysis: Analysis, events: float, total: float) -> str:
    """Events out of their total or their time, with the risk or the rate."""
    text = f"{numbers.count(events)}/{numbers.count(total)}"
    if not total or (analysis.design.timed and not analysis.shows_rates):
        return text
    own = observed_rate(analysis, events, total) if analysis.design.timed else numbers.percentage(events / total)
    return f"{text} ({own})"


def observed_rate(analysis: Analysis, events: float, time: float) -> str:
    return numbers.number(analysis.per * events / time) if time else ""


def allowance(estimate: Estimate, analysis: Analysis) -> str:
    """What a result allows for, and what it does not although the analysis states it."""
    method, by, rates = estimate.method, strata(analysis, estimate.exposure), "misclassification" in analysis.stated
    if method.estimand.variant == "corrected" or any(
        method.options.get(rate) for rate in ("false_negative", "false_positive")
    ):
        return "corrected for misclassification" + (f" but not adjusted for {by}" if by else "")
    in_one_stratum = method.estimand.layout.stratified and estimate.exposure not in analysis.among_strata
    if method.estimand.variant == "adjusted" and (by or in_one_stratum):
        return f"adjusted for {by or 'the strata'}" + (" but not corrected for misclassification" if rates else "")
    lacking = [f"not adjusted for {by}"] * bool(by) + ["not corrected for misclassification"] * rates
    return " and ".join(lacking)
