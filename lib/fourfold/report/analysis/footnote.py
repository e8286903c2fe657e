"""What a reader of an analysis's table must know: its methods, their true coverage, and who was left out."""

import math
from collections.abc import Iterator
from itertools import islice

from fourfold.core.estimand import Estimand
from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.report import numbers, terms
from fourfold.report.analysis import analysis_terms
from fourfold.report.analysis.cautions import of_strata
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import AllTotals, Estimate, trends
from fourfold.report.grouping import grouped
from fourfold.wording import counted

_MOST_NAMED = 8


def footnote(analysis: Analysis, shown: list[Estimate], leading: list[Estimate], all_totals: AllTotals) -> str:
    """`shown` are the table's own estimates, among the analysis's `leading` ones."""
    sentences = [
        *_methods(analysis, shown),
        *_trends(analysis, leading),
        *_beside(analysis, shown, leading),
        *(text for _, text in islice(of_strata(analysis, leading, all_totals), _MOST_NAMED)),
        *_selection(analysis, shown),
        _missing(analysis),
        *(
            ["CI, confidence interval."]
            * any("CI" in terms.interval(each.method) for each in shown if each.method.method.interval)
        ),
    ]
    return " ".join(filter(None, sentences))


def _methods(analysis: Analysis, shown: list[Estimate]) -> Iterator[str]:
    for method, own in grouped(shown, lambda each: each.method).items():
        sentence = f"{terms.heading(method)}{_allowance(analysis, own)}: {terms.named(method)}"
        if known := [each.calibrated.coverage for each in own if not math.isnan(each.calibrated.coverage)]:
            span = " to ".join(dict.fromkeys(map(numbers.rate, (min(known), max(known)))))
            roughly = "about " * any(each.calibrated.mcse > 0 for each in own)
            sentence += f" (true coverage {roughly}{span}{'' if len(known) == len(own) else ', where it was found'})"
        yield f"{sentence}."
    if prevalence := next(filter(None, (each.method.options.get("prevalence") for each in shown)), None):
        yield f"The stated prevalence is {numbers.percent(prevalence)}."
    if any(each.method.one_sided for each in shown):
        yield "The p-values of one-sided intervals are one-sided."


def _allowance(analysis: Analysis, alike: list[Estimate]) -> str:
    """What one method's results allow for, as a clause. An exposure among the strata is adjusted for the rest."""
    said = {analysis_terms.allowance(each, analysis): each.exposure for each in alike}
    text, exposure = max(said.items(), key=lambda each: len(each[0]))
    if text.startswith("not adjusted") and "misclassification" not in analysis.stated:
        return ", crude"
    if len(said) > 1:
        by = f"{terms.listed(analysis.adjusted_for)} (other than the exposure itself)"
        text = text.replace(f"adjusted for {analysis_terms.strata(analysis, exposure)}", f"adjusted for {by}")
    return text and f", {text}"


def _trends(analysis: Analysis, leading: list[Estimate]) -> Iterator[str]:
    if any(each.is_effect for each in leading):
        for method, own in grouped(trends(leading).values(), lambda each: each.method).items():
            yield f"Trend{_allowance(analysis, own)}: {terms.named(method)}."


def _beside(analysis: Analysis, shown: list[Estimate], leading: list[Estimate]) -> Iterator[str]:
    """Estimates that were asked for but fit no column of contrasts, such as interactions and standardized rates."""
    if not any(each.is_effect for each in shown):
        return

    def wanted(estimand: Estimand) -> bool:
        asked = estimand.is_interaction or estimand.variant == "adjusted" or estimand.name in analysis.named
        return asked and not estimand.is_test

    found = (each for each in leading if wanted(each.method.estimand) and not each.is_contrast)
    comparisons = list(grouped(found, lambda each: (each.comparison, _allowance(analysis, [each]))).items())
    notes: dict[str, None] = {}
    for (comparison, allowed), own in comparisons[:_MOST_NAMED]:
        values = "; ".join(f"{terms.noun(each.method)} {each.value_text}, {terms.named(each.method)}" for each in own)
        yield f"For {comparison or 'all'}{allowed}: {values}."
        for each in own:
            notes |= {f"{terms.heading(each.method)}: {note}": None for note in each.notes}
    yield from notes
    if more := len(comparisons[_MOST_NAMED:]):
        yield f"There are {more:,} more such results in estimates.csv."


def _selection(analysis: Analysis, shown: list[Estimate]) -> Iterator[str]:
    groups = len({each.group for each in shown})
    if groups < len(analysis.groups):
        yield f"These are the {groups:,} of {len(analysis.groups):,} groups with the least p-values."
    if len(analysis.groups) > 1 and any(each.p_text for each in shown):
        yield "The p-values are not adjusted for the number of groups."
    elif ranked := analysis.ranking:
        yield (
            f"The {len(ranked):,} exposures are ranked by their evidence. Holm’s method allows for their number, and "
            "Bonferroni’s for an exposure’s levels; the intervals allow for neither."
            if any(len(exposure.rows) > 2 for exposure in analysis.exposures)
            else f"The {len(ranked):,} exposures are ranked by p. Holm’s method allows for their number; the intervals "
            "do not."
        )


def _missing(analysis: Analysis) -> str:
    if all(exposure.rows_read is None for exposure in analysis.exposures):
        return ""
    unit = analysis.exposures[0].unit
    by_loss = grouped((each for each in analysis.exposures if _lost(each)), _lost)
    if not by_loss:
        return "No values were missing."
    sets = " or incomplete sets" * analysis.design.in_sets
    said = []
    for lost, own in sorted(by_loss.items(), reverse=True)[:_MOST_NAMED]:
        names = terms.first_listed([each.name for each in own], _MOST_NAMED)
        said.append(
            (counted(lost, unit) if unit == "subject" else f"{counted(lost, 'row')} of events and time")
            + f"{' each' * (len(own) > 1)} for {names}" * (len(own) < len(analysis.exposures))
        )
    more = "; and fewer for other exposures" * (len(by_loss) > _MOST_NAMED)
    return f"Left out for missing values{sets}: {'; '.join(said)}{more}."


def _lost(exposure: Exposure) -> int:
    """The eligible subjects that are left out, or else the rows, whose events may be what is unknown."""
    lost = exposure.subjects_left_out if exposure.unit == "subject" else exposure.left_out
    return sum(number for reason, number in lost.items() if reason != NOT_ELIGIBLE)
