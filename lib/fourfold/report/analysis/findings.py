"""An analysis's answers in plain sentences.

The sentences compare, and never say that one thing causes another.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from markupsafe import Markup

from fourfold.report import numbers, terms
from fourfold.report.analysis import clauses, support
from fourfold.report.analysis.answer import Answer
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.summary import Summary
from fourfold.report.analysis.verdict import Verdict
from fourfold.wording import counted

MOST_EXPOSURES = 4
"""The number of ranked exposures, and of unranked ones, that get a finding of their own."""


@dataclass(frozen=True)
class Finding:
    """One paragraph of the report's findings."""

    text: Markup
    step: str = ""
    """The key of the step that computed the paragraph's main result, for a link."""


def findings(summary: Summary) -> list[Finding]:
    """Return the paragraphs that state an analysis's findings: one for each of the first few exposures.

    Of ranked exposures, the strongest gets one, and so do those that stay significant after Holm's adjustment, up to
    `MOST_EXPOSURES` in all. As many unranked exposures get one too. A further paragraph counts the rest of each kind.
    """
    ranking, alpha = summary.ranking, 1 - summary.level
    # Of many exposures, the strongest is always reported, and others only if their evidence outlasts the adjustment.
    strongest = [name for place, name in enumerate(ranking) if place == 0 or ranking[name] <= alpha][:MOST_EXPOSURES]
    paragraphs = [_finding(summary, summary.answers[name]) for name in strongest]
    if ranking:
        paragraphs.append(Finding(_rest_of_ranking(ranking, len(strongest), alpha)))

    unranked = [answer for name, answer in summary.answers.items() if name not in ranking]
    paragraphs += [_finding(summary, answer) for answer in unranked[:MOST_EXPOSURES]]
    if len(unranked) > MOST_EXPOSURES:
        others = counted(len(unranked) - MOST_EXPOSURES, "more exposure")
        paragraphs.append(Finding(Markup("The analysis has {}.").format(others)))
    return paragraphs


def _finding(summary: Summary, answer: Answer) -> Finding:
    """Return the paragraph that gives one exposure's answer.

    It gives the main result, any verdict on a margin and the supporting results. With `by` groups, it gives the range
    of the estimates and the number of tests that reject instead. A ranked exposure also gets its Holm-adjusted p-value.
    """
    analysis = summary.analysis
    subject = clauses.subject(analysis, answer)
    if analysis.has_groups:
        sentences = [subject + " " + _range_over_groups(analysis, answer), _tests_over_groups(analysis, answer)]
    else:
        sentences = [subject + " " + clauses.predicate(answer.results) + "."]
        if answer.verdict:
            sentences += _verdict_sentences(answer.verdict)
        sentences += [support.supporting_sentence(analysis, answer), support.joint_effect(answer)]
    if answer.name in summary.ranking:
        sentences.append(_place_in_ranking(summary.ranking, answer.name, answer.first.alpha))
    return Finding(Markup(" ").join(filter(None, sentences)), answer.first.step)


def _verdict_sentences(verdict: Verdict) -> list[Markup]:
    """Return two sentences: what the test of a stated null value shows, and a qualification, which may be empty.

    For non-inferiority, the second says that an interval lies wholly on the worse side or, if nothing is shown, that
    this does not show inferiority. In other cases it warns of any adjusted or corrected estimate that was not tested.
    """
    if verdict.shown == verdict.comparisons:
        outcome = "is shown"
    elif verdict.shown:
        outcome = f"is shown in {verdict.shown} of the {verdict.comparisons} comparisons"
    else:
        outcome = "is not shown"
    evidence = ""
    if verdict.comparisons == 1:
        sides = "one-sided" if verdict.alternative else "two-sided"
        evidence = f" ({sides} {numbers.p_equals(verdict.test.p_value, verdict.test.alpha)})"
    margin = numbers.setting(verdict.margin)

    if not verdict.of_non_inferiority:
        claim = {"greater": "above", "less": "below", None: "other than"}[verdict.alternative]
        claimed = Markup("A value {} {} <b>{}</b>{}.").format(claim, margin, outcome, evidence)
        return [claimed, _on_better_estimate(verdict)]
    better_side = "higher" if verdict.higher_is_better else "lower"
    template = Markup("With a margin of {}, and {} values taken as better, <b>non-inferiority {}</b>{}.")
    claimed = template.format(margin, better_side, outcome, evidence)
    if verdict.wholly_worse:
        article = "The" if verdict.comparisons == 1 else "An"
        return [claimed, Markup("{} interval lies wholly on the worse side of the margin.").format(article)]
    if not verdict.shown:
        return [claimed, Markup("That alone does not show inferiority.")]
    return [claimed, _on_better_estimate(verdict)]


def _on_better_estimate(verdict: Verdict) -> Markup:
    """Return a warning if the verdict ignores an adjusted or corrected estimate that the analysis has, or else "".

    The warning says so if that estimate's interval includes the margin.
    """
    better = verdict.better_estimate
    if better is None:
        return Markup()
    if better.includes_margin:
        template = Markup("This rests on the {} estimate: the {} interval includes that value.")
    else:
        template = Markup("This rests on the {} estimate, not the {} one.")
    return template.format(verdict.test.estimand.variant, better.variant)


def _range_over_groups(analysis: Analysis, answer: Answer) -> Markup:
    """Return the end of a finding's first sentence in an analysis with groups: the range of the estimates.

    Tests and numbers needed to treat have no range, so for them the words give only the number of groups.
    """
    groups = counted(len(analysis.groups), "group")
    lowest, highest = answer.totals.lowest, answer.totals.highest
    estimand = answer.first.estimand
    if estimand.is_test:
        return Markup("was applied in each of {}.").format(groups)
    if estimand.scale == "reciprocal":
        # Such values pass through infinity, so they have no range.
        return Markup("was estimated in each of {}.").format(groups)
    if lowest is None or highest is None or math.isnan(lowest):
        return Markup("could not be estimated in any of {}.").format(groups)
    if lowest == highest:
        return Markup("was <b>{}</b> wherever it was defined, over {}.").format(numbers.number(lowest), groups)
    template = Markup("ranged from <b>{}</b> to <b>{}</b> over {}.")
    return template.format(numbers.number(lowest), numbers.number(highest), groups)


def _tests_over_groups(analysis: Analysis, answer: Answer) -> Markup:
    """Return a sentence on how many groups' tests reject after Benjamini–Hochberg adjustment, or "" without tests."""
    totals, method = answer.totals, answer.first.method
    if not totals.tested:
        return Markup()
    template = Markup("After Benjamini–Hochberg adjustment{}, <b>{} of {}</b> p-values{} {} at most {}.")
    text = template.format(
        " for each level" if totals.results > len(analysis.groups) else "",
        numbers.count(totals.significant),
        numbers.count(totals.tested),
        f" against {numbers.setting(method.null_value)}" if "null_value" in method.options else "",
        "was" if totals.significant == 1 else "were",
        numbers.setting(round(answer.first.alpha, 12)),
    )
    if method.has_margin and not method.one_sided:
        text += " They are two-sided, so such a group may lie on either side of that value."
    return text


def _place_in_ranking(ranking: Mapping[str, float], name: str, alpha: float) -> Markup:
    """Return the sentence that gives an exposure's p-value after adjustment for the number of exposures.

    `ranking` has the Holm-adjusted p-values by name, strongest first. For the first exposure, the text also says that
    it is the strongest, and if its p-value exceeds `alpha`, that chance could explain it.
    """
    adjusted = numbers.p_equals(ranking[name], alpha)
    if name != next(iter(ranking)):
        return Markup("Allowing for the number of exposures, {}.").format(adjusted)
    opening = Markup("This is the strongest evidence among the {} exposures examined.").format(
        numbers.count(len(ranking))
    )
    if ranking[name] > alpha:
        return opening + Markup(" Allowing for their number, {}, so chance alone could well explain it.").format(
            adjusted
        )
    return opening + Markup(" Allowing for their number, {}.").format(adjusted)


def _rest_of_ranking(ranking: Mapping[str, float], reported: int, alpha: float) -> Markup:
    """Return the paragraph on the ranked exposures after the first `reported`, which had findings of their own.

    It counts those whose Holm-adjusted p-value is at most `alpha`, names the first few that have none, and warns that
    an estimate picked from many tends to be too extreme.
    """
    rest = list(ranking.items())[reported:]
    untested = [name for name, p_value in rest if math.isnan(p_value)]
    significant = sum(p_value <= alpha for _, p_value in rest)
    sentences = []
    if len(rest) > len(untested):
        tested = counted(len(rest) - len(untested), "exposure")
        how_many = f"{significant:,} more" if significant else "none"
        threshold = numbers.setting(round(alpha, 12))
        sentences.append(f"Of the other {tested}, {how_many} had p ≤ {threshold} after Holm’s adjustment.")
    if untested:
        sentences.append(f"There is no p-value for {terms.first_listed(untested, MOST_EXPOSURES)}.")
    sentences.append("The table ranks them all. An estimate that is picked from many tends to be too extreme.")
    return Markup(" ").join(sentences)
