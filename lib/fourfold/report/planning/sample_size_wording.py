"""The parameters, sizes and methods of a search for sample sizes, in the words of a protocol."""

import math
from typing import Any, NamedTuple

from fourfold.core import registry
from fourfold.core.arithmetic import as_typed
from fourfold.report import numbers, terms
from fourfold.report.parameter_wording import parameter_wording
from fourfold.report.planning.content import Calculation

Row = dict[str, Any]
"""A row of a search's results: one scenario, allocation ratio and method."""

_TYPED_DIGITS = 8
"""A number with more digits than this was derived, not typed, and is rounded."""
_DIGITS_IN_LISTS = 15
"""The digits to which the results give a number within a list."""


class MethodWords(NamedTuple):
    """The words for the method of one row."""

    title: str
    estimand: str
    """What the method estimates or tests, such as "risk difference"."""


def heading(calculation: Calculation, column: str) -> str:
    """Return the heading of a column of the search's results."""
    if column == "level" and "equivalence" in dict(calculation.given):
        return "Confidence level of each one-sided limit"
    model = registry.sampling_model(calculation.model)
    wording = parameter_wording(model, column)
    title = wording.title if wording else terms.title(column)
    if column in model.sizes and _is_stratified(calculation):
        return f"{title} per stratum"
    return title


def method_of(calculation: Calculation, row: Row) -> MethodWords:
    """Return the words for the method for which a row's size was sought."""
    methods = {(method.estimand.name, method.name): method for method in calculation.methods}
    method = methods[row["estimand"], row["method"]]
    return MethodWords(method.title, terms.noun(method))


def scenario_phrase(calculation: Calculation, row: Row, parameters: list[str]) -> str:
    """Return a row's values of `parameters` in words: "an odds ratio of 2 and exposure in 20% of controls".

    A parameter whose cell is blank is left out.
    """
    phrases = []
    for parameter in parameters:
        cell = row[parameter]
        if cell == "":
            continue
        template = _parameter_template(calculation, parameter)
        if parameter in ("label", "contrast"):
            phrases.append(template.format(value=cell))
        elif isinstance(cell, str):
            value = calculation.list_cells[cell]
            phrases.append(template.format(value=_list_text(value), percent=_list_text(value, percent=True)))
        else:
            phrases.append(template.format(value=number_text(cell), percent=number_text(cell, percent=True)))
    return terms.listed(phrases)


def _parameter_template(calculation: Calculation, parameter: str) -> str:
    """Return a parameter's place in a sentence, with {value} or {percent} to be filled in.

    An example is "an odds ratio of {value}".
    """
    wording = parameter_wording(registry.sampling_model(calculation.model), parameter)
    if wording:
        return wording.noun
    words = terms.phrase(parameter)
    article = "an" if words[0] in "aeiou" else "a"
    return f"{article} {words} of {{value}}"


def sizes_phrase(calculation: Calculation, row: Row, n: int) -> str:
    """Return the size of each group in words, such as "50 cases and 100 controls". The first group has `n`.

    The second, if the model has one, has `n` times the allocation ratio, rounded up.
    """
    model = registry.sampling_model(calculation.model)
    ratio = dict(calculation.given).get("ratio") or row.get("ratio", 1)
    second_size = math.ceil(as_typed(ratio) * n)
    phrases = []
    # A model with one size has no second group.
    for parameter, size in zip(model.sizes, (n, second_size), strict=False):
        wording = parameter_wording(model, parameter)
        template = wording.noun if wording else f"{{value}} {terms.phrase(parameter)}"
        phrases.append(template.format(value=numbers.count(size)))
    sizes = " and ".join(phrases)
    return f"{sizes} in each stratum" if _is_stratified(calculation) else sizes


def _is_stratified(calculation: Calculation) -> bool:
    """Return whether the sizes are those of each stratum, and not of the whole study."""
    return any(method.estimand.layout.stratified for method in calculation.methods)


def number_text(number: float, *, percent: bool = False) -> str:
    """Return a parameter's number, or its percentage: in full if it was typed, and to four digits if derived.

    A number counts as typed if it has at most `_TYPED_DIGITS` significant digits.

    So 0.125 is "0.125", or "12.5%" with `percent`, and a third is "0.3333".
    """
    was_typed = float(numbers.significant(number, _TYPED_DIGITS)) == number
    if not was_typed:
        number = float(numbers.significant(number, 4))
    return f"{_in_decimals(100 * number)}%" if percent else _in_decimals(number)


def _in_decimals(number: float) -> str:
    """Return a number without a power of ten, since a protocol writes a rare event's rate as 0.00001.

    One below 10⁻¹², or from 10¹² up, still gets an exponent.
    """
    if 1e-12 <= abs(number) < 1:
        return numbers.with_minus_sign(f"{numbers.significant(number, 12):f}")
    return numbers.setting(number)


def _list_text(value: Any, *, percent: bool = False) -> str:
    """Return a list as "(0.2, 0.8)", a list of lists as "(0.2, 0.8; 0.1, 0.9)", and a lone number with no brackets."""
    rows = _as_list(value)
    if not isinstance(rows[0], list | tuple):
        rows = [rows]
    row_texts = []
    number_count = 0
    for row in map(_as_list, rows):
        in_results = [float(numbers.significant(number, _DIGITS_IN_LISTS)) for number in row]
        row_texts.append(", ".join(number_text(number, percent=percent) for number in in_results))
        number_count += len(row)
    text = "; ".join(row_texts)
    return f"({text})" if number_count > 1 else text


def _as_list(value: Any) -> list[Any]:
    """Return a list or a tuple as a list, and a lone number as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]
