"""`fourfold methods`, which lists the methods, and `fourfold table`, which applies them to one 2×2 table."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fourfold.cli.printing import print_columns
from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design
from fourfold.core.layout import CONTRAST
from fourfold.core.method import Method
from fourfold.errors import InputError, suggest
from fourfold.stats import Result

_LEAST_P_VALUE_SHOWN = 1e-300


def show_methods(design_name: str | None) -> None:
    """Print the methods under their estimands: those of one design, or else all of them and the planning formulas."""
    methods = registry.methods() if design_name is None else registry.select(registry.design(design_name), "all")
    for _, group in groupby(methods, key=lambda method: (method.estimand.family, method.estimand.name)):
        _print_estimand(list(group))
    if design_name is None:
        print("Planning formulas")
        print_columns([["  ", name, formula.text.title] for name, formula in registry.formulas().items()])
        print()
    print("* recommended")


def _print_estimand(methods: Sequence[Method]) -> None:
    """Print the methods of one estimand, under its title, its family and the designs that give it."""
    estimand = methods[0].estimand
    designs = ", ".join(design.name for design in registry.designs() if design.gives(estimand))
    print(f"{estimand.text.title} (fourfold.stats.{estimand.family}; {designs})")
    print_columns([[" *" if method.default else "  ", method.id, method.text.title] for method in methods])
    print()


def show_table(counts: list[list[int]], *, design_name: str, level: float, method_names: list[str] | None) -> None:
    """Print a 2×2 table, and then each method's estimate, interval, p-value and notes.

    `method_names` may be `["all"]`. Without any, the design's recommended methods are applied.
    """
    design = _two_by_two_design(design_name)
    if method_names == ["all"]:
        methods = registry.select(design, "all", _is_two_by_two)
    else:
        methods = registry.select(design, method_names or None, _is_two_by_two)
    # Every method is applied first, so that nothing is printed if the counts or the level are refused.
    rows = [["method", "estimate", f"{100 * level:g}% interval", "p"]]
    notes = []
    for method in methods:
        result = method.apply(Batch(np.array(counts, dtype=object)), {"level": level, "design": design.option})
        rows.append(_result_row(method, result))
        if result.note:
            notes.append(f"{method.id}: {result.note}")

    _print_counts(counts, design)
    print(f"\nDesign: {design_name}\n")
    print_columns(rows, right_aligned=(1, 3))
    if notes:
        print("", *notes, sep="\n")


def _two_by_two_design(name: str) -> Design:
    """Return the design of this name, and raise unless its counts can be a 2×2 table of exposure by outcome."""
    designs = {design.name: design for design in registry.designs() if CONTRAST in design.layouts}
    if name not in designs:
        raise InputError(f'--design: "{name}" is not a design of a 2×2 table. {suggest(name, designs)}')
    return designs[name]


def _is_two_by_two(method: Method) -> bool:
    """Return whether a method needs nothing but one 2×2 table."""
    return method.estimand.layout is CONTRAST and method.estimand.variant == "crude"


def _print_counts(counts: list[list[int]], design: Design) -> None:
    """Print a 2×2 table with its labels and its totals."""
    (a, b), (c, d) = counts
    rows = [["", *design.column_labels, "total"]]
    for label, with_event, without_event in (("exposed", a, b), ("unexposed", c, d), ("total", a + c, b + d)):
        rows.append([label, f"{with_event:,}", f"{without_event:,}", f"{with_event + without_event:,}"])
    print_columns(rows, right_aligned=(1, 2, 3))


def _result_row(method: Method, result: Result) -> list[str]:
    """Return a method's name, estimate, interval and p-value as text, with blanks for what it does not give."""
    estimate = _format_number(result.estimate) if method.interval else ""
    interval = _format_interval(result) if method.interval else ""
    p_value = _format_p_value(result.p_value) if method.test else ""
    return [method.id, estimate, interval, p_value]


def _format_number(value: float) -> str:
    """Return a number to four significant digits, or "undefined" for NaN."""
    return "undefined" if math.isnan(value) else f"{value:.4g}"


def _format_interval(result: Result) -> str:
    """Return a result's interval as text, such as "1.2 to 3.4", or "undefined" if both limits are NaN.

    A lower limit above the upper one means that the interval passes through infinity, as in "12 to inf to -30".
    """
    if math.isnan(result.lower) and math.isnan(result.upper):
        return "undefined"
    lower = _format_number(result.lower)
    upper = _format_number(result.upper)
    if result.lower > result.upper:
        return f"{lower} to inf to {upper}"
    return f"{lower} to {upper}"


def _format_p_value(value: float) -> str:
    """Return a p-value to four significant digits, "undefined" for NaN, or "< 1e-300" where it may have underflowed."""
    if value < _LEAST_P_VALUE_SHOWN:
        return f"< {_LEAST_P_VALUE_SHOWN}"
    return _format_number(value)
