"""An analysis's counts and estimates, in tables such as a journal prints."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from numpy.typing import NDArray

from fourfold.core.estimand import VARIANTS
from fourfold.report import numbers, terms
from fourfold.report.analysis import analysis_terms
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import MOST_CONTRASTS, Calibrated, Estimate, by_comparison
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part

MOST_EXPOSURES = 24
MOST_TABLES = 40
_MOST_CELLS = 4000
_AT_NO_EFFECT = {"ratio": "1 (reference)", "difference": "0 (reference)"}


@dataclass(frozen=True)
class Table:
    caption: str
    rows: list[list[str]]
    """Each row's counts, then its total or its rate."""
    totals: list[str]


@dataclass(frozen=True)
class Counts:
    exposure: Exposure
    rows: Sequence[str]
    columns: Sequence[str]
    """The labels of the rows and columns that are shown. The totals are over all."""
    last_column: str
    overall: Table
    """The only table, or the sum of them all."""
    parts: list[Table]
    """The leading tables by group and stratum, where there are several."""
    tables: int


def counts(analysis: Analysis, estimates: list[Estimate]) -> list[Counts]:
    """For the groups of these estimates, and with their exposures first."""
    positions = {group: analysis.groups.index_of(group) or 0 for group in grouped(estimates, lambda each: each.group)}
    exposures = _in_order(analysis, estimates)[:MOST_EXPOSURES]
    return [_of_exposure(analysis, exposure, positions, _MOST_CELLS // len(exposures)) for exposure in exposures]


def _in_order(analysis: Analysis, estimates: list[Estimate]) -> list[Exposure]:
    order = {name: at for at, name in enumerate(grouped(estimates, lambda estimate: estimate.exposure))}
    return sorted(analysis.exposures, key=lambda exposure: order.get(exposure.name, len(order)))


def _of_exposure(analysis: Analysis, exposure: Exposure, groups: dict[str, int], room: int) -> Counts:
    # The reference and the first contrasts are the last rows.
    rows = slice(-1 - MOST_CONTRASTS, None)
    columns = rows if exposure.pairs else slice(1 + MOST_CONTRASTS)

    # Without a result that is about rates, the time may stand for an expected number.
    timed = analysis.design.timed
    last = "Total" if not timed else f"Rate {analysis.per_time}" if analysis.shows_rates else ""

    def line(cells: NDArray[Any]) -> list[str]:
        own = analysis_terms.observed_rate(analysis, *cells) if timed else numbers.count(cells.sum())
        return [*map(numbers.count, cells[columns]), *[own] * bool(last)]

    def table(caption: str, cells: NDArray[Any]) -> Table:
        return Table(caption, list(map(line, cells[rows])), line(cells.sum(axis=0)))

    n_groups, n_strata = exposure.counts.shape[:2]
    pooled = " and ".join(name for name, n in (("groups", n_groups), ("strata", n_strata)) if n > 1)
    overall = table(pooled and f"All {pooled} together", exposure.counts.sum(axis=(0, 1)))
    parts = (
        table(" · ".join(filter(None, (group, stratum))), exposure.counts[g, s])
        for group, g in groups.items()
        for s, stratum in enumerate(exposure.strata)
    )
    most = min(MOST_TABLES, room // (len(overall.rows) * len(overall.totals))) if pooled else 0
    labels = exposure.rows[rows], exposure.columns[columns], last
    return Counts(exposure, *labels, overall, list(islice(parts, most)), n_groups * n_strata)


def recommended(analysis: Analysis, estimates: list[Estimate]) -> list[PageTable]:
    """Each exposure's measures of effect, then the tests and whatever else leads."""
    leading = [estimate for estimate in estimates if estimate.leading]
    kinds = grouped(leading, lambda estimate: estimate.is_contrast and not estimate.method.estimand.is_test)
    by_exposure = grouped(kinds.get(True, []), lambda estimate: estimate.exposure)
    tables = [
        _effects(analysis, each, by_exposure[each.name])
        for each in _in_order(analysis, estimates)
        if each.name in by_exposure
    ]
    for scope, own in grouped(kinds.get(False, []), lambda estimate: estimate.scope).items():
        several = len(by_comparison(own)) > 1 and len({estimate.method for estimate in own}) > 1
        tables.append((_side_by_side if several else _listed)(analysis, scope.caption, own))
    return [table.trimmed() for table in tables]


def every_method(analysis: Analysis, estimates: list[Estimate]) -> PageTable:
    parts = []
    for own in by_comparison(estimates).values():
        lines = []
        for estimate in own:
            method = estimate.method
            cells = [replace(cell, aside="") for cell in _cells(analysis, estimate)]
            detail = method.title + (" (recommended)" if method.default else "")
            lines.append(Line(method.estimand.text.title, [*cells, *_rates(estimate.calibrated)], detail))
        parts.append(Part(own[0].comparison, lines))
    rates = Column("True coverage"), Column("Misses", "of the true value"), Column("True size")
    return PageTable(
        "", "Measure and method", [*_columns(_result_title(estimates), estimates), *rates], parts
    ).trimmed()


def _rates(own: Calibrated) -> list[Cell]:
    error = numbers.plus_or_minus(own.mcse)
    texts = (
        numbers.rate(own.coverage),
        f"{own.miss_below:.2%} below, {own.miss_above:.2%} above",
        numbers.rate(own.size),
    )
    known = (not math.isnan(rate) for rate in (own.coverage, own.miss_below, own.size))
    return [Cell(text + error if given else "") for text, given in zip(texts, known, strict=True)]


def _effects(analysis: Analysis, exposure: Exposure, estimates: list[Estimate]) -> PageTable:
    """Crude beside adjusted and corrected. The rows are the measures, and within them any groups and levels."""
    by_variant = grouped(estimates, lambda estimate: estimate.method.estimand.variant)
    variants = [variant for variant in VARIANTS if variant in by_variant]
    columns = []
    for variant in variants:
        plain = variant == "crude" and not analysis_terms.allowance(by_variant[variant][0], analysis)
        title = "As recorded" if variant == "crude" and "corrected" in variants else variant.capitalize()
        columns += _columns("Estimate" if plain else title, by_variant[variant])
    single = len(by_comparison(estimates)) == 1
    counts = {} if single else _counts(analysis, exposure, estimates)
    parts = []
    for own in _by_measure(estimates):
        lines = []
        methods = " / ".join(method.title for method in dict.fromkeys(estimate.method for estimate in own))
        for (group, _, contrast), row in by_comparison(own).items():
            chosen = {estimate.method.estimand.variant: estimate for estimate in row}
            cells = [cell for variant in variants for cell in _cells(analysis, chosen.get(variant))]
            level = contrast.removesuffix(f" vs {exposure.rows[-1]}")
            label = " · ".join(filter(None, (group, level if len(exposure.rows) > 2 else "")))
            shown = [Cell(values[group, level]) for values in counts.values()]
            lines.append(Line(terms.heading(own[0].method), cells, methods) if single else Line(label, shown + cells))
        if not single and len(analysis.groups) == 1:
            given = {
                estimate.method.estimand.variant: _AT_NO_EFFECT.get(estimate.method.estimand.scale, "")
                for estimate in own
            }
            cells = [Cell(text) for variant in variants for text in (given.get(variant, ""), "", "")]
            shown = [Cell(values["", exposure.rows[-1]]) for values in counts.values()]
            lines.insert(0, Line(exposure.rows[-1], shown + cells))
        parts.append(Part("" if single else f"{terms.heading(own[0].method)} ({methods})", lines))
    level = exposure.rows[0] if len(exposure.rows) == 2 else "each level"
    caption = ": ".join(filter(None, (exposure.name, f"{level} vs {exposure.rows[-1]}")))
    if "adjusted" in variants and (by := analysis_terms.strata(analysis, exposure.name)):
        caption += f", {'crude and ' * ('crude' in variants)}adjusted for {by}"
    corner = "Measure" if single else "Group" if len(analysis.groups) > 1 else "Level"
    return PageTable(caption, corner, [*counts, *columns], parts)


def _by_measure(estimates: list[Estimate]) -> Iterator[list[Estimate]]:
    """The main measure first. Where one has several methods of a variant, the later ones make further parts."""
    methods = sorted(dict.fromkeys(estimate.method for estimate in estimates), key=precedence)
    turns: dict[Applied, tuple[str, int]] = {}
    for alike in grouped(methods, lambda method: (method.estimand.measure, method.estimand.variant)).values():
        turns |= {method: (method.estimand.measure, turn) for turn, method in enumerate(alike)}
    parts = grouped(estimates, lambda estimate: turns[estimate.method])
    return (parts[turn] for turn in dict.fromkeys(turns.values()))


def _counts(
    analysis: Analysis, exposure: Exposure, estimates: list[Estimate]
) -> dict[Column, dict[tuple[str, str], str]]:
    """Columns of counts, by group and level: the level's own, and in a table of groups the reference's too."""
    if exposure.sets:
        return {}
    detail, timed = analysis_terms.counted_as(analysis, exposure), analysis.design.timed
    own, reference = {}, {}
    for group in dict.fromkeys(estimate.group for estimate in estimates):
        rows = exposure.counts[analysis.groups.index_of(group)].sum(axis=0).tolist()
        texts = [analysis_terms.out_of(analysis, row[0], row[1] if timed else sum(row)) for row in rows]
        for level, text in zip(exposure.rows, texts, strict=True):
            own[group, level], reference[group, level] = text, texts[-1]
    if len(analysis.groups) == 1:
        return {Column("Events" if timed else "Subjects", detail): own}
    level = exposure.rows[0] if len(exposure.rows) == 2 else "This level"
    return {Column(level, detail): own, Column(exposure.rows[-1], detail): reference}


def _listed(analysis: Analysis, caption: str, estimates: list[Estimate]) -> PageTable:
    """One comparison by several methods, or several by one."""
    first = estimates[0]
    columns = _columns(_result_title(estimates), estimates)
    if len(by_comparison(estimates)) > 1:
        lines = [Line(estimate.comparison, _cells(analysis, estimate)) for estimate in estimates]
        return PageTable(
            f"{first.method.estimand.text.title} ({_by(analysis, first)})",
            "Comparison",
            columns,
            [Part("", lines)],
        )
    lines = [Line(each.method.estimand.text.title, _cells(analysis, each), _by(analysis, each)) for each in estimates]
    if len(analysis.exposures) > 1 and first.exposure:
        caption = f"{caption} of {first.exposure}" if first.over_levels else f"{caption} for {first.comparison}"
    return PageTable(caption, "Measure or test", columns, [Part("", lines)])


def _side_by_side(analysis: Analysis, caption: str, estimates: list[Estimate]) -> PageTable:
    """A column for each method. With groups, a test's column holds its adjusted p-values."""
    methods = grouped(estimates, lambda estimate: estimate.method)
    adjusted = len(analysis.groups) > 1
    columns = []
    for method, own in methods.items():
        content = ("adjusted p" if adjusted else "p") if method.estimand.is_test else _interval_title(own)
        columns.append(Column(method.estimand.text.title, f"{_by(analysis, own[0])}: {content}"))
    lines = []
    for own in by_comparison(estimates).values():
        cells = {}
        for estimate in own:
            value, *p_values = _cells(analysis, estimate)
            test = Cell(p_values[adjusted].text, estimate.step, estimate.notes)
            cells[estimate.method] = test if estimate.method.estimand.is_test else value
        lines.append(Line(own[0].comparison, [cells.get(method, Cell()) for method in methods]))
    return PageTable(caption, "Comparison", columns, [Part("", lines)])


def _by(analysis: Analysis, estimate: Estimate) -> str:
    """A method's title, marked if it ignores the analysis's strata or error rates."""
    ignores = analysis_terms.allowance(estimate, analysis).startswith("not ")
    return estimate.method.title + ", crude" * ignores


def _result_title(estimates: list[Estimate]) -> str:
    return "Statistic" if all(estimate.method.estimand.is_test for estimate in estimates) else "Estimate"


def _interval_title(estimates: list[Estimate]) -> str:
    kinds = dict.fromkeys(terms.interval(each.method) for each in estimates if not each.method.estimand.is_test)
    return f"{numbers.percent(estimates[0].level)} {' or '.join(kinds)}" if kinds else ""


def _columns(title: str, estimates: list[Estimate]) -> list[Column]:
    interval = _interval_title(estimates)
    return [Column(title, interval and f"({interval})"), Column("p"), Column("Adjusted p", "across groups")]


def _cells(analysis: Analysis, estimate: Estimate | None) -> list[Cell]:
    """A result under `_columns`. Its link and its notes go with its first figure."""
    if estimate is None:
        return [Cell()] * 3
    adjusted = estimate.p_text and len(analysis.groups) > 1
    last = Cell(numbers.p_value(estimate.p_adjusted, 1 - estimate.level) if adjusted else "")
    if estimate.method.estimand.is_test:
        return [
            Cell(estimate.value_text.removeprefix("statistic ")),
            Cell(estimate.p_text, estimate.step, estimate.notes),
            last,
        ]
    return [estimate.cell, Cell(estimate.p_text), last]
