"""What a test of a stated null value shows: non-inferiority, or just that the value is excluded."""

import math

from markupsafe import Markup

from fourfold.core.estimand import VARIANTS
from fourfold.report import numbers
from fourfold.report.analysis.estimates import Estimate


def against_margin(results: list[Estimate], own: list[Estimate]) -> Markup:
    """`results` are the main ones among an exposure's `own`. The better side is a one-sided test's, or the event's."""
    method, alpha = results[0].method, 1 - results[0].level
    tested = [each for each in results if not math.isnan(each.p_value)]
    if not (method.has_margin and tested and method.null_value is not None):
        return Markup()
    margin, no_effect, side = method.null_value, method.estimand.null_value, method.options.get("alternative")
    compares = no_effect is not None and (method.estimand.layout.compares_samples)
    higher = side == "greater" if side else results[0].event_is != "harmful"
    for_non_inferiority = compares and higher == (margin < (no_effect or 0))
    rejecting = shown = [each for each in tested if each.p_value <= alpha]
    if for_non_inferiority and not side:
        shown = [each for each in rejecting if (each.estimate > margin) == higher]
    verdict = "is shown" if len(shown) == len(results) else "is not shown"
    if 0 < len(shown) < len(results):
        verdict = f"is shown in {len(shown)} of the {len(results)} comparisons"
    p_value = numbers.p_equals(tested[0].p_value, alpha)
    evidence = f" ({'one' if side else 'two'}-sided {p_value})" * (len(results) == 1)
    value = numbers.setting(margin)
    if not for_non_inferiority:
        claim = {"greater": "above", "less": "below", None: "other than"}[side]
        text = Markup("A value {} {} <b>{}</b>{}.").format(claim, value, verdict, evidence)
        return text + _untested(shown, own, margin)
    text = Markup("With a margin of {}, and {} values taken as better, <b>non-inferiority {}</b>{}.")
    text = text.format(value, "higher" if higher else "lower", verdict, evidence)
    if len(rejecting) > len(shown):
        return text + f" {'The' if len(results) == 1 else 'An'} interval lies wholly on the worse side of the margin."
    return text + (_untested(shown, own, margin) if shown else " That alone does not show inferiority.")


def _untested(shown: list[Estimate], own: list[Estimate], margin: float) -> str:
    """A warning where the value was given for the crude estimate, and the analysis has a better one."""
    if not shown:
        return ""
    estimand = shown[0].method.estimand
    alike = (each for each in own if each.leading and each.method.estimand.measure == estimand.measure)
    later = VARIANTS[VARIANTS.index(estimand.variant) + 1 :]
    if not (better := [each for each in alike if each.method.estimand.variant in later]):
        return ""
    variant = better[0].method.estimand.variant
    text = f" This rests on the {estimand.variant} estimate"
    includes = any(each.lower <= margin <= each.upper for each in better)
    return text + (f": the {variant} interval includes that value." if includes else f", not the {variant} one.")
