"""An analysis's main results in plain sentences.

The sentences compare, and never say that one thing causes another.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter

from markupsafe import Markup

from fourfold.report import numbers, terms
from fourfold.report.analysis import analysis_terms
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import AllTotals, Estimate, Totals, main, trends
from fourfold.report.analysis.margins import against_margin
from fourfold.report.applied import precedence
from fourfold.report.grouping import grouped
from fourfold.wording import counted

MOST_EXPOSURES = 4


@dataclass(frozen=True)
class Finding:
    text: Markup
    step: str = ""


def findings(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> list[Finding]:
    exposures = {exposure.name: exposure for exposure in analysis.exposures}
    chosen, ranked, by_exposure = main(estimates), analysis.ranking, grouped(estimates, attrgetter("exposure"))
    alpha, found = 1 - estimates[0].level if estimates else 0, []
    # Of many, the strongest is always told, and others only if their evidence outlasts the adjustment.
    told = [name for at, name in enumerate(ranked) if not at or ranked[name] <= alpha][:MOST_EXPOSURES]
    unranked = [name for name in chosen if name not in ranked]
    for name in (*told, *unranked[:MOST_EXPOSURES]):
        exposure, results = exposures.get(name, analysis.exposures[0]), chosen[name]
        if len(analysis.groups) > 1:
            sentences = [_over_groups(analysis, exposure, results, all_totals[name, results[0].method.id])]
        else:
            sentences = [_opening(analysis, exposure, results) + _predicate(exposure, results) + "."]
            sentences += [
                against_margin(results, by_exposure[name]),
                _sequel(analysis, exposure, results, by_exposure[name]),
            ]
            sentences += [_joint_effect(exposure, by_exposure[name])] * results[0].method.estimand.is_interaction
        sentences += [_among_many(ranked, name, alpha)] if name in ranked else []
        found.append(Finding(Markup(" ").join(filter(None, sentences)), results[0].step))
    if ranked:
        found.insert(len(told), Finding(_of_the_rest(ranked, len(told), alpha)))
    if (more := len(unranked) - MOST_EXPOSURES) > 0:
        found.append(Finding(Markup("The analysis has {}.").format(counted(more, "more exposure"))))
    return found


def _among_many(ranked: Mapping[str, float], name: str, alpha: float) -> Markup:
    adjusted = numbers.p_equals(ranked[name], alpha)
    if name != next(iter(ranked)):
        return Markup("Allowing for the number of exposures, {}.").format(adjusted)
    text = Markup("This is the strongest evidence among the {} exposures examined. Allowing for their number, {}")
    chance = ", so chance alone could well explain it" * (ranked[name] > alpha)
    return text.format(numbers.count(len(ranked)), adjusted) + f"{chance}."


def _of_the_rest(ranked: Mapping[str, float], told: int, alpha: float) -> Markup:
    rest = list(ranked.items())[told:]
    untested = [name for name, adjusted in rest if math.isnan(adjusted)]
    passing = sum(adjusted <= alpha for _, adjusted in rest)
    text = Markup()
    if tested := len(rest) - len(untested):
        text += Markup("Of the other {}, {} p ≤ {} after Holm’s adjustment. ").format(
            counted(tested, "exposure"),
            f"{passing:,} more had" if passing else "none had",
            numbers.setting(round(alpha, 12)),
        )
    if untested:
        text += Markup("There is no p-value for {}. ").format(terms.first_listed(untested, MOST_EXPOSURES))
    return text + "The table ranks them all. An estimate that is picked from many tends to be too extreme."


def _opening(analysis: Analysis, exposure: Exposure, results: list[Estimate]) -> Markup:
    """Such as: Comparing “yes” with “no” (smoking), the odds ratio for cancer, adjusted for age,"""
    first = results[0]
    method, clauses = first.method, []
    named = Markup("<i>{}</i>").format(first.exposure) if first.exposure else Markup()
    outcome, reference = (
        Markup("<i>{}</i>").format(exposure.outcome) if exposure.outcome else Markup(),
        _level(exposure.rows[-1]),
    )
    if first.is_contrast and len(exposure.rows) == 2:
        clauses.append(Markup("comparing {} with {}").format(_level(exposure.rows[0]), reference))
        clauses[0] += named and " (" + named + ")"
    elif first.is_contrast:
        clauses.append(Markup("comparing each level{} with {}").format(named and " of " + named, reference))
    else:
        # An exposure that goes by the design's own word for it adds nothing to the sentence.
        own = Markup() if first.exposure == analysis.design.variables[0] else named
        clause = _filled(first.scope.opening, exposure=own, outcome=outcome, contrast=first.contrast)
        clauses += [clause + (named and " of " + named if first.over_levels else "")] if clause else []
    of = _filled(method.estimand.text.of, event=_event(exposure, outcome), outcome=outcome, row=exposure.rows[0])
    topic = Markup("the {} {}").format(terms.noun(method), of).strip()
    if method.estimand.is_test:
        topic += f" ({terms.named(method)})"
    if allowance := analysis_terms.allowance(first, analysis):
        topic += f", {allowance},"
    text = Markup(", ").join([*clauses, topic])
    return Markup(text[0].upper()) + text[1:] + " "


def _level(label: str) -> Markup:
    return Markup("the {}" if label in ("exposed", "unexposed", "reference") else "“{}”").format(label)


def _filled(phrase: str, **parts: str) -> Markup:
    """Empty if a part that the phrase names is."""
    lacking = any(f"{{{name}}}" in phrase for name, part in parts.items() if not part)
    return Markup() if lacking else Markup.escape(phrase).format(**parts)


def _event(exposure: Exposure, named: Markup) -> Markup:
    """What to call the event, given the outcome's name as it is set."""
    name, event = exposure.outcome, exposure.event or exposure.columns[0]
    if len(exposure.columns) > 2 and not exposure.pairs:
        return named
    if name.lower() not in analysis_terms.VAGUE:
        return named if event.lower() in analysis_terms.AFFIRMATIVE or event == name else named + f" (“{event}”)"
    if "case" in (name.lower(), event.lower()) and event.lower() in analysis_terms.AFFIRMATIVE:
        return Markup("being a case")
    if event in ("event", "events"):
        return Markup("the event")
    return Markup("{} “{}”").format(named, event).strip()


def _predicate(exposure: Exposure, results: list[Estimate]) -> Markup:
    """One result, or the two ends of several."""
    first = results[0]
    test = first.method.estimand.is_test
    if len(results) == 1:
        return _verb(first) + (_at(exposure, first) if first.scope.at else "")
    figure = attrgetter("p_value" if test else "estimate")
    defined = sorted((each for each in results if not math.isnan(figure(each))), key=figure)
    if not defined:
        return _verb(first)
    low, high = (_value(each) + _at(exposure, each) for each in (defined[0], defined[-1]))
    if len(defined) == 1:
        text = _verb(defined[0]) + _at(exposure, defined[0])
    else:
        text = Markup("{} from {} to {}").format("gave results" if test else "ranged", low, high)
    missing = len(results) - len(defined)
    return text + (f", and was undefined at {counted(missing, 'other level')}" if missing else "")


def _at(exposure: Exposure, estimate: Estimate) -> Markup:
    contrast = estimate.contrast.removesuffix(f" vs {exposure.rows[-1]}") if estimate.is_contrast else estimate.contrast
    return " " + Markup.escape(estimate.scope.at or "at “{contrast}”").format(contrast=contrast)


def _verb(estimate: Estimate) -> Markup:
    if estimate.method.estimand.is_test:
        return Markup("could not be computed") if math.isnan(estimate.p_value) else "gave " + _value(estimate)
    if math.isnan(estimate.estimate) and math.isnan(estimate.lower):
        return Markup("could not be estimated")
    return "was " + _value(estimate)


def _value(estimate: Estimate) -> Markup:
    method = estimate.method
    if method.estimand.is_test:
        sign = "" if estimate.p_text[0] in "<>" else "= "
        side = "one-sided " if method.one_sided else ""
        return Markup("<b>{}<i>p</i> {}{}</b>").format(side, sign, estimate.p_text)
    point, limits = estimate.interval_text
    kind = f"{numbers.percent(estimate.level)} {terms.interval(method)}"
    point = "infinite" if point == "∞" else point
    text = Markup("<b>{}</b> <span>({})</span>").format(point, f"{kind} {limits}" if limits else "no interval")
    return text + Markup(" <small>[{}]</small>").format(estimate.coverage_text) * bool(
        estimate.coverage_text and limits
    )


def _sequel(analysis: Analysis, exposure: Exposure, results: list[Estimate], own: list[Estimate]) -> Markup:
    """What a reader asks next: the other error rate, the crude estimate, or the risks themselves."""
    first = results[0]
    method = first.method
    if method.estimand.presentation.causal:
        meaning = first.notes[-1:] if method.estimand.scale == "reciprocal" else []
        return Markup(" ").join([*meaning, "This measure has its usual meaning only if the association is causal."])
    if companion := method.estimand.presentation.companion:
        by_method = grouped((each for each in own if each.method.estimand.name == companion), attrgetter("method.name"))
        others = by_method.get(method.name) or next(iter(by_method.values()), [])
        return (
            Markup("The {} {}.").format(terms.noun(others[0].method), _predicate(exposure, others))
            if others
            else Markup()
        )
    if len(results) > 1:
        trend = next(iter(trends(own).values()), None)
        if not (trend and trend.p_text and first.is_contrast):
            return Markup()
        allowed = analysis_terms.allowance(trend, analysis)
        test = numbers.p_equals(trend.p_value, 1 - trend.level)
        side = "one-sided " * trend.method.one_sided
        return Markup("For a trend over the levels{}, {}{}.").format(allowed and f", {allowed}", side, test)
    if analysis.design.compares_margins:
        return _margins(exposure)
    if summary := analysis.design.summary:
        return Markup.escape(summary(*exposure.counts.sum(axis=(0, 1)).ravel().tolist()))
    rivals = (each for each in own if each.leading and each.method.estimand.measure == method.estimand.measure)
    variants = grouped(rivals, lambda each: each.method.estimand.variant)
    if sentences := [
        Markup("{}{}, it {}.").format(said[0].upper(), said[1:], _verb(rival))
        for variant, (rival, *_) in variants.items()
        if variant != method.estimand.variant and (said := analysis_terms.allowance(rival, analysis))
    ]:
        return Markup(" ").join(sentences)
    return _observed(analysis, exposure) if first.is_contrast and method.estimand.variant == "crude" else Markup()


def _joint_effect(exposure: Exposure, own: list[Estimate]) -> Markup:
    """That of both exposures together, if each has two levels."""
    effects = [each for each in own if each.is_effect and each.leading]
    if len(exposure.rows) != 4 or not effects:
        return Markup()
    both_against_neither = f"{exposure.rows[0]} vs {exposure.rows[-1]}"
    joint = min(effects, key=lambda each: (precedence(each.method), each.contrast != both_against_neither))
    adjusted = f"{joint.method.estimand.variant} " * (joint.method.estimand.variant != "crude")
    return Markup("For both against neither, the {}{} {}.").format(adjusted, terms.noun(joint.method), _verb(joint))


def _observed(analysis: Analysis, exposure: Exposure) -> Markup:
    """The two risks or rates that a contrast compares."""
    rows = exposure.counts.sum(axis=(0, 1)).tolist()
    if analysis.design.timed and all(time for _, time in rows):
        first, second = (
            f"{analysis_terms.observed_rate(analysis, *row)} ({counted(int(row[0]), 'event')})" for row in rows
        )
        return Markup("The observed rates {} were {} and {}.").format(analysis.per_time, first, second)
    if analysis.design.gives_risks and all(map(sum, rows)):
        risks = (f"{numbers.rate(row[0] / sum(row))} ({row[0]:,} of {sum(row):,})" for row in rows)
        return Markup("The observed risks were {} and {}.").format(*risks)
    return Markup()


def _margins(exposure: Exposure) -> Markup:
    (a, b), (c, d) = exposure.counts.sum(axis=(0, 1)).tolist()
    if not (n := a + b + c + d):
        return Markup()
    first, second = (
        Markup("{} ({:,} of {:,}) for <i>{}</i>").format(numbers.rate(events / n), events, n, name)
        for events, name in ((a + b, exposure.name), (a + c, exposure.outcome))
    )
    text = Markup("The proportions were {} and {}. The two observations differed in {}.")
    return text.format(first, second, counted(b + c, "pair"))


def _over_groups(analysis: Analysis, exposure: Exposure, results: list[Estimate], totals: Totals) -> Markup:
    groups = counted(len(analysis.groups), "group")
    text = _opening(analysis, exposure, results)
    if results[0].method.estimand.scale in ("test", "reciprocal"):
        text += f"was {'applied' if results[0].method.estimand.is_test else 'estimated'} in each of {groups}."
    elif totals.lowest is None or totals.highest is None or math.isnan(totals.lowest):
        text += f"could not be estimated in any of {groups}."
    elif totals.lowest == totals.highest:
        text += Markup("was <b>{}</b> wherever it was defined, over {}.").format(numbers.number(totals.lowest), groups)
    else:
        ends = numbers.number(totals.lowest), numbers.number(totals.highest)
        text += Markup("ranged from <b>{}</b> to <b>{}</b> over {}.").format(*ends, groups)
    if not totals.tested:
        return text
    each = " for each level" if totals.results > len(analysis.groups) else ""
    null = results[0].method.null_value
    against = f" against {numbers.setting(null)}" if "null_value" in results[0].method.options else ""
    text += Markup(" After Benjamini–Hochberg adjustment{}, <b>{} of {}</b> p-values{} {} at most {}.").format(
        each,
        numbers.count(totals.significant),
        numbers.count(totals.tested),
        against,
        "was" if totals.significant == 1 else "were",
        numbers.setting(round(1 - results[0].level, 12)),
    )
    two_sided = results[0].method.has_margin and not results[0].method.one_sided
    return text + " They are two-sided, so such a group may lie on either side of that value." * two_sided
