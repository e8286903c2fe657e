"""What a reader of an analysis's table must know: its methods, their true coverage, and who was left out."""

import math
from collections.abc import Iterator

from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.report import numbers, terms
from fourfold.report.analysis.allowance import allowance
from fourfold.report.analysis.cautions import about_exposure
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Comparison, Estimate, by_method
from fourfold.report.analysis.selection import column_of
from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import distinct, grouped
from fourfold.wording import counted

_MOST_NAMED = 8


def footnote(summary: Summary) -> str:
    """Return the footnote of an analysis's table for a paper.

    It names the methods with their true coverage, and gives the estimates that fit no column. It then speaks of strata
    that disagree, of multiple comparisons and of missing values.
    """
    analysis, results = summary.analysis, summary.table.results
    sentences = [*_methods(summary), *_trends(summary), *_results_beneath(summary)]
    for heterogeneity in summary.heterogeneities[:_MOST_NAMED]:
        sentences.append(about_exposure(analysis, heterogeneity.test.exposure, heterogeneity.clause(for_readers=True)))
    sentences += [*_multiplicity(summary), _missing_values(analysis)]
    if any(method.method.interval and method.text.interval == "confidence" for method in by_method(results)):
        sentences.append("CI, confidence interval.")
    return " ".join(filter(None, sentences))


def _methods(summary: Summary) -> Iterator[str]:
    """Yield a sentence on each method in the paper's table, with its calibrated coverage where that is known.

    Further sentences give any stated prevalence, and say if some p-values are one-sided.
    """
    results = summary.table.results
    if summary.table.of_effects:
        columns = list(map(column_of, summary.table.methods))
        results = sorted(results, key=lambda result: columns.index(column_of(result.method)))
    for method, of_method in by_method(results).items():
        measure = terms.heading(method) + _allowance_clause(summary.analysis, of_method)
        yield f"{measure}: {terms.named(method)}{_coverage(of_method)}."
    prevalences = [result.method.options["prevalence"] for result in results if result.method.options.get("prevalence")]
    if prevalences:
        yield f"The stated prevalence is {numbers.percent(prevalences[0])}."
    if any(result.method.one_sided for result in results):
        yield "The p-values of one-sided intervals are one-sided."


def _coverage(results: list[Estimate]) -> str:
    """Return the range of these results' calibrated coverage, such as " (true coverage 91.2% to 93.0%)".

    Equal ends are given once. "about" precedes the range if any coverage was simulated, and ", where it was found"
    follows it if some result has none. The text is "" if none has any.
    """
    known = [result.calibrated.coverage for result in results if not math.isnan(result.calibrated.coverage)]
    if not known:
        return ""
    span = " to ".join(distinct([numbers.rate(min(known)), numbers.rate(max(known))]))
    if any(result.calibrated.mcse > 0 for result in results):
        span = f"about {span}"
    if len(known) < len(results):
        span += ", where it was found"
    return f" (true coverage {span})"


def _allowance_clause(analysis: Analysis, results: list[Estimate]) -> str:
    """Return whether one method's results are adjusted or corrected, as in ", adjusted for age" or ", crude".

    The result is "" if there are no strata or error rates to allow for.
    """
    allowances = distinct(allowance(analysis, result) for result in results)
    fullest = max(allowances, key=lambda candidate: candidate.strata is not None)
    if fullest.allows_for_none and not fullest.has_error_rates:
        return ", crude"
    strata_words = ""
    if len(allowances) > 1:
        # An exposure that is among the strata is adjusted for the rest.
        strata_words = f"{terms.listed(analysis.adjusted_for)} (other than the exposure itself)"
    clause = fullest.clause(strata_words)
    return f", {clause}" if clause else ""


def _trends(summary: Summary) -> Iterator[str]:
    """Yield a sentence that names each test of trend in the table."""
    for method, results in by_method(summary.table.trends.values()).items():
        yield f"Trend{_allowance_clause(summary.analysis, results)}: {terms.named(method)}."


def _results_beneath(summary: Summary) -> Iterator[str]:
    """Yield sentences on the estimates that fit no column of the table, such as interactions, and then their notes.

    Only the first `_MOST_NAMED` comparisons get a sentence. A last sentence counts any others.
    """

    def subject(result: Estimate) -> tuple[Comparison, str]:
        """Return what a result is about, and what it allows for. Two comparisons may have the same label."""
        return result.comparison, _allowance_clause(summary.analysis, [result])

    by_subject = list(grouped(summary.table.beneath, subject).items())
    notes = []
    for (comparison, allowed_for), results in by_subject[:_MOST_NAMED]:
        values = []
        for result in results:
            values.append(f"{terms.noun(result.method)} {result.value_text}, {terms.named(result.method)}")
            notes += [f"{terms.heading(result.method)}: {note}" for note in result.footnotes]
        yield f"For {comparison.label or 'all'}{allowed_for}: {'; '.join(values)}."
    yield from distinct(notes)
    if len(by_subject) > _MOST_NAMED:
        yield f"There are {len(by_subject) - _MOST_NAMED:,} more such results in estimates.csv."


def _multiplicity(summary: Summary) -> Iterator[str]:
    """Yield sentences on how the table's groups were picked, and on allowing for many groups or many exposures."""
    analysis, results = summary.analysis, summary.table.results
    groups_shown = len({result.group for result in results})
    if groups_shown < len(analysis.groups):
        yield f"These are the {groups_shown:,} of {len(analysis.groups):,} groups with the least p-values."
    if analysis.has_groups and any(result.p_text for result in results):
        yield "The p-values are not adjusted for the number of groups."
    elif summary.ranking and any(len(exposure.rows) > 2 for exposure in analysis.exposures):
        yield (
            f"The {len(summary.ranking):,} exposures are ranked by their evidence. Holm’s method allows for their "
            "number, and Bonferroni’s for an exposure’s levels; the intervals allow for neither."
        )
    elif summary.ranking:
        yield (
            f"The {len(summary.ranking):,} exposures are ranked by p. Holm’s method allows for their number; the "
            "intervals do not."
        )


def _missing_values(analysis: Analysis) -> str:
    """Return a sentence on how many subjects were left out for missing values, by exposure, or that none were.

    Only the `_MOST_NAMED` largest numbers are given. In a design with matched sets, the sentence also names incomplete
    sets as a cause. The result is "" if the counts were typed in the config.
    """
    if all(exposure.rows_read is None for exposure in analysis.exposures):
        return ""
    by_loss = grouped(filter(_left_out, analysis.exposures), _left_out)
    if not by_loss:
        return "No values were missing."
    losses = []
    for number_lost in sorted(by_loss, reverse=True)[:_MOST_NAMED]:
        losses.append(_loss(analysis, number_lost, by_loss[number_lost]))
    if len(by_loss) > _MOST_NAMED:
        losses.append("and fewer for other exposures")
    causes = "missing values or incomplete sets" if "set" in analysis.design.roles else "missing values"
    return f"Left out for {causes}: {'; '.join(losses)}."


def _loss(analysis: Analysis, number_lost: int, exposures: list[Exposure]) -> str:
    """Return a phrase for the number left out of each of these exposures, such as "3 subjects each for ham and rolls".

    It names no exposure if they are all of the analysis's. Where the file counts only events, the unit is rows.
    """
    if exposures[0].unit == "subject":
        text = counted(number_lost, "subject")
    else:
        text = f"{counted(number_lost, 'row')} of events and time"
    if len(exposures) == len(analysis.exposures):
        return text
    names = terms.first_listed([exposure.name for exposure in exposures], _MOST_NAMED)
    return f"{text} each for {names}" if len(exposures) > 1 else f"{text} for {names}"


def _left_out(exposure: Exposure) -> int:
    """Return the number of eligible subjects that were left out, or of rows where the file counts only events."""
    by_reason = exposure.subjects_left_out if exposure.unit == "subject" else exposure.left_out
    return sum(number for reason, number in by_reason.items() if reason != NOT_ELIGIBLE)
