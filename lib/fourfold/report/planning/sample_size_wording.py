"""Sample sizes in the words of a protocol: each with the effect that it is for, and the test."""

import math
import re
from decimal import Decimal
from typing import Any

from fourfold.core import registry
from fourfold.core.arithmetic import as_typed
from fourfold.core.text import Text
from fourfold.report import numbers, terms
from fourfold.report.planning.content import Calculation
from fourfold.wording import counted

Row = dict[str, Any]

_MOST_NAMED = 4
_ISOLATED = 1.5
"""A miss at this many times the first size that succeeds is more than the usual sawtooth of discrete power."""
_TYPED_DIGITS = 8
"""A number with more was derived, and is rounded."""
_NUMBER = re.compile(r"[^ ;]+")

WORDING = {
    "label": Text("Scenario", noun="“{value}”"),
    "contrast": Text("Contrast", noun="the contrast “{value}”"),
    "ratio": Text("Allocation ratio"),
    "level": Text("Confidence level", noun="a confidence level of {percent}"),
    "n": Text("Subjects", noun="{value} subjects"),
    "sample": Text("Sample", noun="{value} in the sample"),
    "subsample": Text("Subsample", noun="{value} in the subsample"),
    "prevalence": Text("Prevalence", noun="a prevalence of {percent}"),
    "delta": Text("Accuracy of the reference", noun="a reference answer that is right for {percent}"),
    "both": Text("Event in both", noun="the event in both observations in {percent} of pairs"),
    "first_only": Text("In the first only", noun="the event in only the first in {percent} of pairs"),
    "second_only": Text("In the second only", noun="the event in only the second in {percent} of pairs"),
    "scores": Text("Scores", noun="the scores {value}"),
    **{
        f"{prefix}false_{kind}": Text(f"False {kind} rate{of}", noun=f"a false {kind} rate of {{percent}}{of}")
        for prefix, of in (("", ""), ("exposure_", " for the exposure"), ("outcome_", " for the outcome"))
        for kind in ("negative", "positive")
    },
}
"""For parameters that mean the same under any sampling model. A model's own `wording` comes first."""


def heading(calculation: Calculation, name: str) -> str:
    if name == "level" and "equivalence" in dict(calculation.given):
        return "Confidence level of each one-sided limit"
    text = _wording(calculation, name)
    each = name in registry.sampling_model(calculation.model).sizes and _is_stratified(calculation)
    return (text.title if text else terms.title(name)) + " per stratum" * each


def method(calculation: Calculation, row: Row) -> tuple[str, str]:
    """A row's method, and what it estimates or tests."""
    found = next(
        each for each in calculation.methods if (each.estimand.name, each.name) == (row["estimand"], row["method"])
    )
    return found.title, terms.noun(found)


def value(given: Any, *, percent: bool = False) -> str:
    """A parameter's number, or its list as the results write it."""
    if isinstance(given, str):
        listed = _NUMBER.sub(lambda found: value(float(found[0]), percent=percent), given)
        return f"({re.sub('(?<!;) ', ', ', listed)})" if " " in listed else listed
    number = given if float(f"{given:.{_TYPED_DIGITS}g}") == given else float(f"{given:.4g}")
    return f"{_in_decimals(100 * number)}%" if percent else _in_decimals(number)


def _in_decimals(number: float) -> str:
    """A protocol writes a rare event's rate as 0.00001, not as a power of ten."""
    return f"{Decimal(f'{number:.12g}'):f}".replace("-", "−") if 1e-12 <= abs(number) < 1 else numbers.setting(number)


def finding(calculation: Calculation) -> str:
    given, rows = dict(calculation.given), calculation.table.rows(named=True)
    power, width = given.get("power"), given.get("width")
    target = f"A power of {numbers.percent(power)}" if power else f"A mean interval width of {value(width)}"
    target += " to show equivalence" * ("equivalence" in given)
    first = registry.sampling_model(calculation.model).sizes[0]
    names = _parameters(calculation)
    found = [(row, n) for row in rows if (n := _needed(row, first))]
    spoken = [row for row, _ in found] or rows
    varying = [name for name in names if len({row[name] for row in spoken}) > 1]
    fixed = _scenario(calculation, spoken[0], [name for name in names if name not in varying])
    if not found:
        kept = "and kept " * any(row[first] for row in rows)
        return f"{target} was not reached {kept}at any size{_for(fixed)}. See the table’s {_notes(len(rows))}."

    one_method = len(found) > 1 and len({method(calculation, row) for row in spoken}) == 1

    def need(row: Row, n: int) -> str:
        return _sizes(calculation, row, n) + ("" if one_method else " ({}, {})".format(*method(calculation, row)))

    if len(found) <= _MOST_NAMED:
        by_scenario: dict[str, list[str]] = {}
        for row, n in found:
            by_scenario.setdefault(_scenario(calculation, row, varying), []).append(need(row, n))
        needs = "with " + "; with ".join(", or ".join(own) + _for(each) for each, own in by_scenario.items())
    else:
        ends = [end(found, key=lambda each: each[1]) for end in (min, max)]
        least, most = (need(row, n) + _for(_scenario(calculation, row, varying)) for row, n in ends)
        needs = f"with sizes that range from {least}, to {most}" if ends[0][1] < ends[1][1] else f"with {least}"
    needs += f". Throughout, this assumes {fixed}." if varying and fixed else f"{_for(fixed)}."

    missed, noted = len(rows) - len(found), sum(bool(row["note"]) for row, _ in found)
    lasting = any(n != row[first] for row, n in found)
    rest = " Some far smaller sizes reach it too, but larger ones then miss it." * lasting
    rest += f" No size was found in {counted(missed, 'other case')}." * bool(missed)
    rest += f" See the table’s {_notes(noted)}." * bool(noted and not lasting)
    target += " ({}, {})".format(*method(calculation, spoken[0])) if one_method else ""
    return f"{target} is {'reached and kept' if lasting else 'first reached'} {needs}{_test(calculation)}{rest}"


def _for(scenario: str) -> str:
    return scenario and f", for {scenario}"


def _notes(count: int) -> str:
    return "note" if count == 1 else "notes"


def _wording(calculation: Calculation, name: str) -> Text | None:
    return registry.sampling_model(calculation.model).wording.get(name) or WORDING.get(name)


def _parameters(calculation: Calculation) -> list[str]:
    """Those that a sentence names, with a stated effect first. The sizes themselves show the allocation ratio."""
    effects = registry.sampling_model(calculation.model).effects
    leading = {"label", *(effects.measures if effects else ())}
    return sorted((name for name in calculation.parameters if name != "ratio"), key=lambda name: name not in leading)


def _scenario(calculation: Calculation, row: Row, names: list[str]) -> str:
    """As in "an odds ratio of 2, exposure in 20% of controls and exposure in 33.33% of cases"."""
    phrases = []
    for name in (name for name in names if row[name] != ""):
        text, words = _wording(calculation, name), terms.phrase(name)
        noun = text.noun if text else f"{'an' if words[0] in 'aeiou' else 'a'} {words} of {{value}}"
        if name in ("label", "contrast"):
            phrases.append(noun.format(value=row[name]))
        else:
            phrases.append(noun.format(value=value(row[name]), percent=value(row[name], percent=True)))
    return terms.listed(phrases)


def _sizes(calculation: Calculation, row: Row, n: int) -> str:
    ratio = dict(calculation.given).get("ratio") or row.get("ratio", 1)
    groups = zip(registry.sampling_model(calculation.model).sizes, (n, math.ceil(as_typed(ratio) * n)), strict=False)
    phrases = []
    for name, size in groups:
        text = _wording(calculation, name)
        phrases.append((text.noun if text else f"{{value}} {terms.phrase(name)}").format(value=numbers.count(size)))
    return " and ".join(phrases) + " in each stratum" * _is_stratified(calculation)


def _is_stratified(calculation: Calculation) -> bool:
    return any(each.estimand.layout.stratified for each in calculation.methods)


def _test(calculation: Calculation) -> str:
    """A sentence on the test or the interval that the target is for."""
    given = dict(calculation.given)
    if "equivalence" in given:
        within = "between {} and {}".format(*map(value, given["equivalence"]))
        if not (alpha := given.get("level_of_each_test")):
            return f" Equivalence is shown if both one-sided confidence limits lie {within}."
        interval = f"the {numbers.percent(1 - 2 * alpha)} confidence interval"
        tests = f"two one-sided tests, each at the {numbers.percent(alpha)} level"
        return f" Equivalence is shown if {interval} lies {within}: {tests}."
    level, own = given.get("level"), {name for each in calculation.methods for name in each.method.fixed}
    unless = ", unless a method’s name says otherwise" * bool(own & {"alternative", "null_value"})
    if "width" in given:
        return f" The confidence level is {numbers.percent(level)}." if level else ""

    def limited(option: str) -> str:
        return "" if all(option in each.method.options for each in calculation.methods) else " where the method allows"

    test = "two-sided" if given["alternative"] == "two-sided" else f"one-sided{limited('alternative')}"
    if level:
        test += f", at the {numbers.percent(float(1 - as_typed(level)))} level"
    if "null_value" in given:
        test += f", with a null value of {value(given['null_value'])}{limited('null_value')}"
    return f" Each test is {test}{unless}."


def _needed(row: Row, size: str) -> int | None:
    """The first size that reaches the target, unless far larger ones miss it: at n = 1, Wald's width is 0."""
    first: int | None = row[size]
    if first is None or row["engine"] != "exact":
        return first
    stable: int | None = row["n_stable"]
    return stable if (stable or row["checked_to"]) > _ISOLATED * first else first
