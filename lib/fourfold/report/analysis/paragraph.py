"""An analysis's methods, as a paragraph for a paper, and their assumptions."""

import math
import re
from dataclasses import dataclass
from typing import Any

from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.analysis.evidence import HOLM
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.wording import counted

BENJAMINI_HOCHBERG = (
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to "
    "multiple testing. Journal of the Royal Statistical Society B 57, 289–300."
)
_KNOWN = {
    "prevalence": "prevalence for the predictive values",
    "delta": "chance that the randomized response asks the question as it stands",
    "standardized_incidence_ratio": "registry’s standardized incidence ratio",
}


@dataclass(frozen=True)
class Paragraph:
    text: str
    references: list[str]


def paragraph(analysis: Analysis, estimates: list[Estimate], version: str) -> Paragraph:
    references: dict[str, int] = {}

    def cite(*cited: str) -> str:
        marks = sorted(references.setdefault(each, len(references) + 1) for each in cited)
        return f" [{', '.join(map(str, marks))}]" if marks else ""

    def described(methods: list[Applied]) -> str:
        items = []
        for alike in grouped(methods, lambda method: (method.estimand.variant, method.estimand.name)).values():
            # A source that has only a part of a method is cited later, for that part.
            by = "; ".join(terms.named(each) + ("" if each.text.own else cite(*each.text.references)) for each in alike)
            items.append(f"{_topic(alike[0])} ({by})")
        return terms.listed(items)

    def credited(alike: list[Applied]) -> str:
        text, topics = alike[0].text, terms.listed([_topic(method) for method in alike])
        does = f"takes {text.taken} from{cite(*text.references)} and adds" if text.references else "uses"
        return f"For {topics} ({terms.named(alike[0])}), Fourfold {does} its own {text.own}."

    methods = sorted(dict.fromkeys(each.method for each in estimates if each.leading), key=precedence)
    sentences = [_design(analysis), *([f"Subjects were eligible if {analysis.where}."] if analysis.where else [])]
    if measures := [method for method in methods if not method.estimand.is_test]:
        intervals = " or ".join(sorted({method.text.interval for method in measures}))
        sentences.append(
            f"We estimated {described(measures)}, with {numbers.percent(estimates[0].level)} {intervals} intervals."
        )
    if tests := [method for method in methods if method.estimand.is_test]:
        sentences.append(f"We applied {described(tests)}.")
    sentences += _choices(analysis, methods)
    if len(analysis.groups) > 1 and any(estimate.p_text for estimate in estimates):
        sentences.append(
            "P-values were adjusted across groups, separately for each comparison and method, "
            f"by the Benjamini–Hochberg procedure{cite(BENJAMINI_HOCHBERG)}."
        )
    if analysis.ranking:
        sentences.append(f"P-values were also adjusted for the number of exposures by Holm’s method{cite(HOLM)}.")
    if others := len({estimate.method for estimate in estimates}) - len(methods):
        sentences.append(f"We also computed {counted(others, 'other method')}.")
    if any(not (math.isnan(each.calibrated.coverage) and math.isnan(each.calibrated.size)) for each in estimates):
        sentences.append(
            "Coverage and size, where given, were evaluated at the observed sample size and the fitted probabilities."
        )
    sentences.append(f"Calculations used {f'Fourfold {version}'.strip()}.")
    added_to = (method for method in methods if method.text.own)
    sentences += map(credited, grouped(added_to, lambda method: (method.title, method.text.credit)).values())
    return Paragraph(" ".join(sentences), list(references))


def assumptions(analysis: Analysis) -> list[tuple[str, list[str]]]:
    """Each sentence once, with the titles of the estimands that rest on it."""
    resting: dict[str, dict[str, None]] = {}
    for method in filter(analysis.wants, analysis.methods):
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", " ".join(method.estimand.text.assumptions))):
            resting.setdefault(sentence, {})[method.estimand.text.title] = None
    shared = grouped(resting, lambda sentence: tuple(resting[sentence]))
    return [(" ".join(sentences), list(titles)) for titles, sentences in shared.items()]


def _topic(method: Applied) -> str:
    estimand = method.estimand
    plain = (
        estimand.variant == "crude" or estimand.is_test or (estimand.variant == "adjusted" and bool(estimand.text.noun))
    )
    return f"the {terms.noun(method)}" if plain else f"the {method.estimand.variant} {terms.noun(method)}"


def size(analysis: Analysis) -> str:
    first, timed = analysis.exposures[0], analysis.design.timed
    sizes = {each.sets or int(each.counts[..., : 1 if timed else None].sum()) for each in analysis.exposures}
    pairs = first.pairs or analysis.design.compares_margins
    unit = "event" if timed else "pair" if pairs else "matched set" if first.sets else "subject"
    most = counted(max(sizes), unit)
    return f"{min(sizes):,} to {most}, depending on the exposure" if len(sizes) > 1 else most


def _design(analysis: Analysis) -> str:
    groups = f", separately in each of {len(analysis.groups):,} groups" if len(analysis.groups) > 1 else ""
    return f"We analysed the data as a {analysis.design.text.title} study ({size(analysis)}){groups}."


def _choices(analysis: Analysis, methods: list[Applied]) -> list[str]:
    sentences = []
    if any(
        each.estimand.layout.stratified or (each.estimand.variant == "adjusted" and analysis.is_stratified)
        for each in methods
    ):
        by = terms.listed(analysis.adjusted_for)
        sentences.append(f"Adjusted results were stratified{f' by {by}' if by else ''}; the others are crude.")
        if analysis.among_strata:
            sentences.append("An exposure among these was adjusted for the rest.")
    if any(exposure.left_out.keys() - {NOT_ELIGIBLE} for exposure in analysis.exposures):
        sentences.append("Rows that could not be used for an exposure were left out of its analysis.")
    for name, value in analysis.stated.items():
        if name == "misclassification":
            sentences.append(f"The error rates were stated as follows: {_error_rates(value)}.")
        else:
            sentences.append(f"The {_KNOWN[name]} was taken as {numbers.setting(value)}.")
    options = [method.options for method in methods]
    if half := next((own["add_half"] for own in options if own.get("add_half", "never") != "never"), ""):
        where = "each cell of a table with an empty cell" if half == "if_zero" else "each count of controls"
        sentences.append(f"For the methods that allow it, 0.5 was added to {where}.")
    nulls = {terms.noun(method): method.null_value for method in methods if "null_value" in method.options}
    sentences += [f"The {noun} was tested against {numbers.setting(null)}." for noun, null in nulls.items()]
    if not any(method.one_sided for method in methods):
        return [*sentences, "Intervals, and tests that have a direction, are two-sided."]
    exception = "" if all(method.one_sided for method in methods) else ", except where a method has no such form"
    return [*sentences, f"Results are one-sided, with the alternative “{analysis.alternative}”{exception}."]


def _error_rates(stated: dict[str, Any]) -> str:
    groups = {"exposure": ("with the event", "without it"), "outcome": ("in the exposed", "in the unexposed")}
    said = []
    for variable, labels in groups.items():
        for kind in ("false_negative", "false_positive") if variable in stated else ():
            rate = stated[variable][kind]
            each = zip(rate, labels, strict=True) if isinstance(rate, list) else [(rate, "")]
            values = " and ".join(f"{numbers.setting(value)} {label}".strip() for value, label in each)
            said.append(f"the {variable}’s {terms.phrase(kind)}, {values}")
    return "; ".join(said)
