"""An analysis's methods, as a paragraph for a paper, and their assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import by_method
from fourfold.report.analysis.evidence import HOLM
from fourfold.report.analysis.reading import is_wanted
from fourfold.report.analysis.summary import Summary
from fourfold.report.applied import Applied
from fourfold.report.grouping import distinct, grouped
from fourfold.wording import counted

BENJAMINI_HOCHBERG = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to "
    "multiple testing. Journal of the Royal Statistical Society B 57, 289–300."
)
_STATED_VALUES = {
    "prevalence": "prevalence for the predictive values",
    "delta": "chance that the randomized response asks the question as it stands",
    "standardized_incidence_ratio": "registry’s standardized incidence ratio",
}
_GROUPS_WITH_OWN_ERROR_RATES = {
    "exposure": ("with the event", "without it"),
    "outcome": ("in the exposed", "in the unexposed"),
}


@dataclass(frozen=True)
class Paragraph:
    """A methods paragraph, and the references that its numbers in square brackets stand for."""

    text: str
    references: list[str]


class _Bibliography:
    """The references of one paragraph, numbered in the order in which they are first cited."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def cite(self, *references: str) -> str:
        """Return the references' numbers in square brackets after a space, or "" if there are no references.

        A reference that has not been cited before is added to the bibliography, with the next number.

        An example is " [1, 3]".
        """
        for reference in references:
            self.numbers.setdefault(reference, len(self.numbers) + 1)
        cited = sorted(self.numbers[reference] for reference in references)
        return f" [{', '.join(map(str, cited))}]" if cited else ""


def paragraph(summary: Summary, version: str) -> Paragraph:
    """Return the paragraph on an analysis's methods. `version` is Fourfold's."""
    bibliography = _Bibliography()
    sentences = [
        *_design(summary.analysis),
        *_measures_and_tests(summary, bibliography),
        *_adjustment(summary),
        *_stated_values(summary.analysis),
        *_options(summary),
        *_multiplicity(summary, bibliography),
        *_further_work(summary),
        f"Calculations used Fourfold {version}." if version else "Calculations used Fourfold.",
        *_additions_to_sources(summary.leading_methods, bibliography),
    ]
    return Paragraph(" ".join(sentences), list(bibliography.numbers))


def study_size(analysis: Analysis) -> str:
    """Return the size of the study in its own unit, such as "1,680 subjects", or a range if the exposures differ."""
    row_meaning = analysis.design.row_meaning
    sizes = {exposure.sets or int(row_meaning.counts(exposure.counts).sum()) for exposure in analysis.exposures}
    largest = counted(max(sizes), "pair" if analysis.exposures[0].pairs else row_meaning.unit)
    return f"{min(sizes):,} to {largest}, depending on the exposure" if len(sizes) > 1 else largest


def _design(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on the study's design, its size, its groups and who was eligible."""
    in_groups = f", separately in each of {len(analysis.groups):,} groups" if analysis.has_groups else ""
    yield f"We analysed the data as a {analysis.design.text.title} study ({study_size(analysis)}){in_groups}."
    if analysis.where:
        yield f"Subjects were eligible if {analysis.where}."


def _measures_and_tests(summary: Summary, bibliography: _Bibliography) -> Iterator[str]:
    """Yield a sentence that lists the leading estimates, and one that lists the leading tests.

    Either is left out if it would list nothing. The methods' references are added to `bibliography`.
    """
    measures = [method for method in summary.leading_methods if not method.estimand.is_test]
    tests = [method for method in summary.leading_methods if method.estimand.is_test]
    if measures:
        kinds = " or ".join(sorted({method.text.interval for method in measures}))
        listed = _listed_with_methods(measures, bibliography)
        yield f"We estimated {listed}, with {numbers.percent(summary.level)} {kinds} intervals."
    if tests:
        yield f"We applied {_listed_with_methods(tests, bibliography)}."


def _listed_with_methods(methods: list[Applied], bibliography: _Bibliography) -> str:
    """Return a list of the methods' estimands, each with its methods and their references in brackets.

    Each item has the form "estimand (one method [1]; another method [2, 3])".
    """
    estimands = []
    for of_estimand in grouped(methods, lambda method: (method.estimand.variant, method.estimand.name)).values():
        names = []
        for method in of_estimand:
            # A source that has only a part of a method is cited later, for that part.
            citation = "" if method.text.added_part else bibliography.cite(*method.text.references)
            names.append(terms.named(method) + citation)
        estimands.append(f"{_estimand_phrase(of_estimand[0])} ({'; '.join(names)})")
    return terms.listed(estimands)


def _estimand_phrase(method: Applied) -> str:
    """Return what a method estimates or tests, such as "the adjusted odds ratio"."""
    estimand = method.estimand
    # An adjusted estimand's own noun, such as "directly standardized rate", says that it is adjusted.
    noun_says_variant = estimand.variant == "adjusted" and bool(estimand.text.noun)
    if estimand.variant == "crude" or estimand.is_test or noun_says_variant:
        return f"the {terms.noun(method)}"
    return f"the {estimand.variant} {terms.noun(method)}"


def _adjustment(summary: Summary) -> Iterator[str]:
    """Yield the sentences on stratification, and on rows that were left out."""
    analysis = summary.analysis
    estimands = [method.estimand for method in summary.leading_methods]
    has_adjusted = analysis.is_stratified and any(estimand.variant == "adjusted" for estimand in estimands)
    if has_adjusted or any(estimand.layout.stratified for estimand in estimands):
        by_factors = f" by {terms.listed(analysis.adjusted_for)}" if analysis.adjusted_for else ""
        yield f"Adjusted results were stratified{by_factors}; the others are crude."
        if analysis.among_strata:
            yield "An exposure among these was adjusted for the rest."
    if any(exposure.left_out.keys() - {NOT_ELIGIBLE} for exposure in analysis.exposures):
        yield "Rows that could not be used for an exposure were left out of its analysis."


def _stated_values(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence for each value that the config takes as known."""
    for name, value in analysis.stated.items():
        if name == "misclassification":
            yield f"The error rates were stated as follows: {'; '.join(_error_rates(value))}."
        else:
            yield f"The {_STATED_VALUES[name]} was taken as {numbers.setting(value)}."


def _error_rates(misclassification: Mapping[str, Any]) -> Iterator[str]:
    """Yield a phrase for each stated false negative and false positive rate, of the exposure and of the outcome.

    A rate that is a list has a value for each of two groups: with and without the event for the exposure's rates, and
    the exposed and the unexposed for the outcome's.
    """
    for variable, groups in _GROUPS_WITH_OWN_ERROR_RATES.items():
        if variable not in misclassification:
            continue
        for kind in ("false_negative", "false_positive"):
            rate = misclassification[variable][kind]
            if isinstance(rate, list):
                by_group = [f"{numbers.setting(value)} {group}" for value, group in zip(rate, groups, strict=True)]
                values = " and ".join(by_group)
            else:
                values = numbers.setting(rate)
            yield f"the {variable}’s {terms.phrase(kind)}, {values}"


def _options(summary: Summary) -> Iterator[str]:
    """Yield the sentences on the leading methods' options: adding 0.5, null values, and one or two sides.

    If the methods add 0.5 in different ways, only the first way is described.
    """
    methods = summary.leading_methods
    add_half = [method.options["add_half"] for method in methods if method.options.get("add_half", "never") != "never"]
    if add_half:
        cells = "each cell of a table with an empty cell" if add_half[0] == "if_zero" else "each count of controls"
        yield f"For the methods that allow it, 0.5 was added to {cells}."
    null_values = {terms.noun(method): method.null_value for method in methods if "null_value" in method.options}
    for noun, null_value in null_values.items():
        yield f"The {noun} was tested against {numbers.setting(null_value)}."
    one_sided = f"Results are one-sided, with the alternative “{summary.analysis.alternative}”"
    if not any(method.one_sided for method in methods):
        yield "Intervals, and tests that have a direction, are two-sided."
    elif all(method.one_sided for method in methods):
        yield f"{one_sided}."
    else:
        yield f"{one_sided}, except where a method has no such form."


def _multiplicity(summary: Summary, bibliography: _Bibliography) -> Iterator[str]:
    """Yield the sentences on adjusting p-values for the number of groups, and for the number of exposures."""
    if summary.analysis.has_groups and any(estimate.p_text for estimate in summary.estimates):
        yield (
            "P-values were also adjusted across groups, separately for each comparison and method, "
            f"by the Benjamini–Hochberg procedure{bibliography.cite(BENJAMINI_HOCHBERG)}."
        )
    if summary.ranking:
        yield f"P-values were also adjusted for the number of exposures by Holm’s method{bibliography.cite(HOLM)}."


def _further_work(summary: Summary) -> Iterator[str]:
    """Yield a sentence that counts the methods outside the main tables, and one on calibration, each if it applies."""
    other_methods = len(by_method(summary.estimates)) - len(summary.leading_methods)
    if other_methods:
        yield f"We also computed {counted(other_methods, 'other method')}."
    if any(estimate.calibrated.are_known for estimate in summary.estimates):
        yield "Coverage and size, where given, were evaluated at the observed sample size and the fitted probabilities."


def _additions_to_sources(methods: list[Applied], bibliography: _Bibliography) -> Iterator[str]:
    """Yield a sentence for each method of which some part is Fourfold's own, and in none of its references."""
    with_additions = [method for method in methods if method.text.added_part]
    for same_credit in grouped(with_additions, lambda method: (method.title, method.text.credit)).values():
        method, text = same_credit[0], same_credit[0].text
        estimands = terms.listed(list(map(_estimand_phrase, same_credit)))
        action = (
            f"takes {text.cited_part} from{bibliography.cite(*text.references)} and adds" if text.references else "uses"
        )
        yield f"For {estimands} ({terms.named(method)}), Fourfold {action} its own {text.added_part}."


def assumptions(analysis: Analysis) -> list[tuple[str, list[str]]]:
    """Return the assumptions of an analysis's estimands, each as its text and the titles of those that rest on it.

    Each assumption is given once, and those on which the same estimands rest are joined into one text. An estimand that
    is shown only on request is left out unless the config names it.
    """
    titles_by_assumption: dict[str, list[str]] = {}
    for method in analysis.methods:
        if is_wanted(analysis, method):
            for assumption in method.estimand.text.assumptions:
                titles_by_assumption.setdefault(assumption, []).append(method.estimand.text.title)
    by_titles = grouped(titles_by_assumption, lambda assumption: tuple(distinct(titles_by_assumption[assumption])))
    return [(" ".join(sentences), list(titles)) for titles, sentences in by_titles.items()]
