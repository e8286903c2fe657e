"""`fourfold methods`, which lists the methods, and `fourfold table`, which applies them to one 2×2 table."""

import math
from itertools import groupby

import numpy as np

from fourfold.cli.printing import print_columns
from fourfold.core import registry
from fourfold.core.arrangement import Batch
from fourfold.core.layout import CONTRAST
from fourfold.core.method import Method
from fourfold.errors import InputError, suggest
from fourfold.stats import Result


def show_methods(design: str | None) -> None:
    methods = registry.methods() if design is None else registry.select(registry.design(design), "all")
    for _, same in groupby(methods, key=lambda method: (method.estimand.family, method.estimand.name)):
        group = list(same)
        estimand = group[0].estimand
        designs = ", ".join(each.name for each in registry.designs() if each.gives(estimand))
        print(f"{estimand.text.title} (fourfold.stats.{estimand.family}; {designs})")
        print_columns([[" *" if method.default else "  ", method.id, method.text.title] for method in group])
        print()
    if not design:
        print("Planning formulas")
        print_columns([["  ", name, formula.text.title] for name, formula in registry.formulas().items()])
        print()
    print("* recommended")


def show_table(counts: list[list[int]], *, design: str, level: float, wanted: list[str] | None) -> None:
    known = {each.name: each for each in registry.designs() if CONTRAST in each.layouts}
    if design not in known:
        raise InputError(f'--design: "{design}" is not a design of a 2×2 table. {suggest(design, known)}')
    chosen = registry.select(known[design], "all" if wanted == ["all"] else wanted or None, _is_two_by_two)
    rows, notes = [["method", "estimate", f"{100 * level:g}% interval", "p"]], []
    for method in chosen:
        result = method.apply(Batch(np.array(counts, dtype=object)), {"level": level, "design": known[design].option})
        numbers = [_number(result.estimate), _interval(result)] if method.interval else ["", ""]
        rows.append([method.id, *numbers, _p_value(result.p_value) if method.test else ""])
        if result.note:
            notes.append(f"{method.id}: {result.note}")

    (a, b), (c, d) = counts
    columns = known[design].column_labels
    body = [("exposed", a, b), ("unexposed", c, d), ("total", a + c, b + d)]
    print_columns(
        [["", *columns, "total"], *([name, f"{x:,}", f"{y:,}", f"{x + y:,}"] for name, x, y in body)], right=(1, 2, 3)
    )
    print(f"\nDesign: {design}\n")
    print_columns(rows, right=(1, 3))
    if notes:
        print("", *notes, sep="\n")


def _is_two_by_two(method: Method) -> bool:
    return method.estimand.layout is CONTRAST and method.estimand.variant == "crude"


def _number(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.4g}"


def _interval(result: Result) -> str:
    if math.isnan(result.lower) and math.isnan(result.upper):
        return "undefined"
    return f"{_number(result.lower)} to {'inf to ' * bool(result.lower > result.upper)}{_number(result.upper)}"


def _p_value(value: float) -> str:
    return "< 1e-300" if value < 1e-300 else _number(value)
