"""The two halves of a finding's sentence: what was estimated, and what its value was."""

import math

from markupsafe import Markup

from fourfold.report import numbers, terms
from fourfold.report.analysis.answer import Answer
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.count_terms import AFFIRMATIVE, VAGUE
from fourfold.report.analysis.estimate import Estimate
from fourfold.wording import counted


def subject(analysis: Analysis, answer: Answer) -> Markup:
    """Return the start of a finding: "Comparing “yes” with “no” (smoking), the odds ratio, adjusted for age,"."""
    method, exposure = answer.first.method, answer.exposure
    outcome = _in_italics(exposure.outcome)
    event = _event(exposure)
    topic = Markup("the {}").format(terms.noun(method))
    of_what = _filled(method.estimand.text.after_noun, event=event, outcome=outcome, row=exposure.rows[0])
    if of_what:
        topic += " " + of_what
    if method.estimand.is_test:
        topic += f" ({terms.named(method)})"
    if answer.allowance.clause():
        topic += f", {answer.allowance.clause()},"
    # Both parts start with a word of ours, and never with a tag.
    text = Markup(", ").join(filter(None, (_what_is_compared(analysis, answer), topic)))
    return Markup(terms.capitalized(text))


def _what_is_compared(analysis: Analysis, answer: Answer) -> Markup:
    """Return the clause that opens a finding, such as "comparing each level of dose with “none”". It may be empty."""
    first, exposure = answer.first, answer.exposure
    name = _in_italics(answer.name)
    of_name = " of " + name if name else Markup()
    if first.is_contrast and len(exposure.rows) == 2:
        clause = Markup("comparing {} with {}").format(_level(first.contrast.level), _level(first.contrast.reference))
        return clause + " (" + name + ")" if name else clause
    if first.is_contrast:
        return Markup("comparing each level{} with {}").format(of_name, _level(first.contrast.reference))
    # An exposure that goes by the design's own word for it adds nothing to the sentence.
    telling_name = Markup() if answer.name == analysis.design.variables[0] else name
    outcome = _in_italics(exposure.outcome)
    clause = _filled(first.scope.opening, exposure=telling_name, outcome=outcome, contrast=first.contrast.short_label)
    return clause + of_name if clause and first.over_levels else clause


def _in_italics(name: str) -> Markup:
    """Return a variable's name in italics, or nothing if it has no name."""
    return Markup("<i>{}</i>").format(name) if name else Markup()


def _level(label: str) -> Markup:
    """Return a level for a sentence: "the exposed" for such a general word, and any other label in quotes."""
    if label in ("exposed", "unexposed", "reference"):
        return Markup("the {}").format(label)
    return Markup("“{}”").format(label)


def _filled(phrase: str, **parts: str) -> Markup:
    """Return a phrase as escaped HTML with `parts` in its {fields}, or nothing if a part that it needs is empty."""
    try:
        return Markup.escape(phrase).format(**{name: part for name, part in parts.items() if part})
    except KeyError:
        return Markup()


def _event(exposure: Exposure) -> Markup:
    """Return what a sentence calls the event: the outcome's name in italics, the event's label in quotes, or both.

    The name stands alone if the outcome has more than two values, or if the label only repeats it or is a word such as
    "yes". If the name is vague too, such as "status", the words may be "being a case" or "the event".
    """
    outcome = _in_italics(exposure.outcome)
    label = exposure.event or exposure.columns[0]
    if len(exposure.columns) > 2 and not exposure.pairs:
        return outcome
    if exposure.outcome.lower() not in VAGUE:
        if label.lower() in AFFIRMATIVE or label == exposure.outcome:
            return outcome
        return outcome + f" (“{label}”)"
    if "case" in (exposure.outcome.lower(), label.lower()) and label.lower() in AFFIRMATIVE:
        return Markup("being a case")
    if label in ("event", "events"):
        return Markup("the event")
    return Markup(" ").join(filter(None, (outcome, f"“{label}”")))


def predicate(results: list[Estimate]) -> Markup:
    """Return the end of a finding's sentence: the value of one result, or the lowest and the highest of several.

    Tests are ordered by their p-values. Undefined results are left out of the range, and counted after it.
    """
    first = results[0]
    if len(results) == 1:
        return (
            verb_and_value(first) + " " + _which_contrast(first) if first.scope.after_value else verb_and_value(first)
        )
    defined = sorted((result for result in results if not math.isnan(_main_figure(result))), key=_main_figure)
    if not defined:
        return verb_and_value(first)
    lowest, highest = defined[0], defined[-1]
    if len(defined) == 1:
        text = verb_and_value(lowest) + " " + _which_contrast(lowest)
    else:
        verb = "gave results" if first.estimand.is_test else "ranged"
        ends = _value(lowest), _which_contrast(lowest), _value(highest), _which_contrast(highest)
        text = Markup("{} from {} {} to {} {}").format(verb, *ends)
    if len(defined) < len(results):
        text += f", and was undefined at {counted(len(results) - len(defined), 'other level')}"
    return text


def _main_figure(result: Estimate) -> float:
    """Return the number by which a result is compared with others: a test's p-value, or else the estimate."""
    return result.p_value if result.estimand.is_test else result.estimate


def _which_contrast(result: Estimate) -> Markup:
    """Return the words after a value that say which contrast it is for, such as "at “heavy”"."""
    # A finding names the reference once, at its start.
    name = result.contrast.level if result.is_contrast else result.contrast.short_label
    return Markup.escape(result.scope.after_value or "at “{contrast}”").format(contrast=name)


def verb_and_value(result: Estimate) -> Markup:
    """Return "was" and an estimate, "gave" and a test's p-value, or words to say that there is none."""
    if result.estimand.is_test:
        return Markup("could not be computed") if math.isnan(result.p_value) else "gave " + _value(result)
    if math.isnan(result.estimate) and math.isnan(result.lower):
        return Markup("could not be estimated")
    return "was " + _value(result)


def _value(result: Estimate) -> Markup:
    """Return a test's p-value in bold, or an estimate in bold with its interval and that interval's coverage."""
    method = result.method
    if method.estimand.is_test:
        sides = "one-sided " if method.one_sided else ""
        return Markup("<b>{}<i>p</i> {}</b>").format(sides, numbers.p_relation(result.p_value, result.alpha))
    point, limits = result.interval_text
    if result.estimate == math.inf or (result.estimate == -math.inf and method.estimand.scale == "reciprocal"):
        point = "infinite"
    if not limits:
        return Markup("<b>{}</b> <span>(no interval)</span>").format(point)
    kind = f"{numbers.percent(result.level)} {terms.interval(method)}"
    text = Markup("<b>{}</b> <span>({} {})</span>").format(point, kind, limits)
    if result.coverage_text:
        text += Markup(" <small>[{}]</small>").format(result.coverage_text)
    return text
