"""A study's finding: its methods' coverage, or else their rejection rates or mean estimates, in a few sentences."""

import polars as pl

from fourfold.report import numbers, terms
from fourfold.report.applied import Applied
from fourfold.report.study import coverage, labels, measures
from fourfold.report.study.content import Study
from fourfold.report.study.coverage import Coverage
from fourfold.report.study.measures import rate_text
from fourfold.wording import counted

_MOST_NAMED = 4
"""A finding names no more methods than this."""


def study_finding(study: Study) -> str:
    """Return a few sentences on the study's coverage or, without intervals, its rejection rates or mean estimates.

    Undefined values are left out. Coverage is described only at the first confidence level, and other levels are
    counted. A last sentence gives the greatest share of tables with no interval or p-value, if there are any.
    """
    results = measures.without_rounding_error(study).filter(pl.col("value").is_not_nan())
    if results.is_empty():
        return "No scenario gave a result."
    coverage_by_level = coverage.by_level(study, results)
    if coverage_by_level:
        sentences = _coverage_sentences(study, coverage_by_level)
        share = measures.unanswered_share(study.results, interval=True)
        if share:
            sentences.append(f"Up to {numbers.rate(share)} of tables get no interval, and count as not covering.")
    elif "rejection_rate_overall" in results["measure"]:
        subject = f"the {terms.phrase('rejection_rate_overall')}"
        if "level" not in study.parameters:
            subject += f" of {numbers.percent(round(1 - study.level, 12))} tests"
        sentences = [_range_sentence(study, results, "rejection_rate_overall", subject)]
        share = measures.unanswered_share(study.results, interval=False)
        if share:
            sentences.append(f"Up to {numbers.rate(share)} of tables get no p-value, and count as not rejecting.")
    else:
        sentences = [_range_sentence(study, results, "mean", "the mean estimate")]
    return " ".join(sentences)


def _range_sentence(study: Study, results: pl.DataFrame, measure: str, subject: str) -> str:
    """Return the sentence that gives a measure's range over all the scenarios. `subject` is the measure in words.

    An example is "In 12 scenarios, coverage was 91.2% to 95.0% (Wald)."
    """
    scenarios = counted(measures.scenario_count(study, study.results), "scenario")
    return f"In {scenarios}, {subject} was {_ranges(study, results, measure)}."


def _coverage_sentences(study: Study, coverage_by_level: dict[float, pl.DataFrame]) -> list[str]:
    """Return the sentences on the methods' coverage at the first level, and one that counts any other levels."""
    level, *other_levels = coverage_by_level
    rows = coverage_by_level[level]
    rows_by_method = {method: measures.of_method(rows, method) for method in study.methods}
    methods = [method for method in study.methods if not rows_by_method[method].is_empty()]

    results_at_level = study.results.filter(coverage.nominal_level(study) == level)
    opening = f"In {counted(measures.scenario_count(study, results_at_level), 'scenario')}"
    if "contrast" in study.parameters:
        opening += " and over all contrasts"
    intervals = f"{numbers.percent(level)} intervals"
    if all(labels.is_one_sided(study, method) for method in methods):
        intervals = f"one-sided {intervals}"

    if all(len(rows_by_method[method]) == 1 for method in methods):
        sentences = [f"{opening}, the coverage of {intervals} was {_ranges(study, rows, 'coverage_overall')}."]
    else:
        summaries = {method: coverage.summary(study, rows_by_method[method]) for method in methods}
        if _can_name(methods):
            sentences = [f"{opening}, the mean (and least) coverage of {intervals} was {_by_method(study, summaries)}."]
        else:
            sentences = [
                f"{opening}, the mean coverage of {intervals} was {_range_of_means(summaries)}.",
                _least_coverage_sentence(study, summaries),
            ]
        if measures.has_monte_carlo_error(rows):
            sentences.append(f"{labels.LEAST_IS_BIASED}.")
    if other_levels:
        sentences.append(f"The study has {counted(len(other_levels), 'other level')}.")
    return sentences


def _by_method(study: Study, summaries: dict[Applied, Coverage]) -> str:
    """Return each method's mean and least coverage, as in "94.0% (90.0%) for Wald and 95.1% (94.2%) for Score"."""
    phrases = []
    for method, (mean, least) in summaries.items():
        phrases.append(f"{rate_text(*mean)} ({rate_text(*least)}) for {labels.method_label(study, method)}")
    return terms.listed(phrases)


def _range_of_means(summaries: dict[Applied, Coverage]) -> str:
    """Return the range of the methods' mean coverages, as in "93.0% to 96.1% across 7 methods"."""
    means = sorted(summary.mean for summary in summaries.values())
    return f"{numbers.from_to(rate_text(*means[0]), rate_text(*means[-1]))} across {counted(len(means), 'method')}"


def _least_coverage_sentence(study: Study, summaries: dict[Applied, Coverage]) -> str:
    """Return the sentence that gives the least coverage of all, and names its method.

    An example is "The least coverage was 91.2%, for the risk ratio (Wald)."
    """
    method = min(summaries, key=lambda method: summaries[method].least)
    least = rate_text(*summaries[method].least)
    return f"The least coverage was {least}, for the {terms.noun(method)} ({labels.method_label(study, method)})."


def _ranges(study: Study, rows: pl.DataFrame, measure: str) -> str:
    """Return a measure's range for each method or, if they cannot all be named, its range across the methods.

    Examples are "91.2% to 95.0% (Wald) and 94.6% to 95.8% (score)" and "91.2% to 97.0% across 6 methods".
    """
    range_by_method = {}
    for method in study.methods:
        text = measures.range_text(measures.of_method(rows, method), measure)
        if text:
            range_by_method[method] = text
    if _can_name(list(range_by_method)):
        phrases = [f"{text} ({labels.method_label(study, method)})" for method, text in range_by_method.items()]
        return terms.listed(phrases)
    whole_range = measures.range_text(rows, measure) or numbers.UNDEFINED
    return f"{whole_range} across {counted(len(range_by_method), 'method')}"


def _can_name(methods: list[Applied]) -> bool:
    """Return whether a sentence can name each method: there must be at most `_MOST_NAMED`, all of one estimand."""
    return len({method.estimand.name for method in methods}) == 1 and len(methods) <= _MOST_NAMED
