"""One table for an analysis, as a journal prints it: counts, then crude and adjusted estimates, over all exposures."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fourfold.core.estimand import VARIANTS
from fourfold.report import numbers, terms
from fourfold.report.analysis import analysis_terms, paragraph
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import AllTotals, Estimate, by_comparison, trends
from fourfold.report.analysis.footnote import footnote
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part

_MOST_MEASURES, _MOST_PIVOTED = 3, 6
_AT_NO_EFFECT = {"ratio": "1 (reference)", "difference": "0 (reference)"}
_PLAIN_LEVELS = {"1", "y", "yes", "true", "exposed"}
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")

Rows = list[Estimate]
"""The results of one comparison."""


def table(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> PageTable:
    leading = [_for_readers(each) for each in estimates if each.leading]
    effects = [each for each in leading if each.is_effect]
    # A share of all the events, say, is no contrast of two levels, and may be all that was asked for.
    built, shown = (
        _Effects(analysis, leading, _methods(analysis, effects)).built() if effects else _pivoted(analysis, leading)
    )
    counted = any(line.cells[0].text for part in built.parts for line in part.lines)
    said = f"The data have {paragraph.size(analysis)}. " * (not counted) + footnote(
        analysis, shown, leading, all_totals
    )
    return replace(built, caption=analysis.title or analysis.name, footnote=said).trimmed()


def _for_readers(estimate: Estimate) -> Estimate:
    """Its warnings stay, without the advice to its author on what to run instead, which quotes a name."""
    if estimate.method.method.is_own:
        return replace(estimate, advice="")
    kept = (sentence for sentence in _SENTENCE_END.split(estimate.note) if '"' not in sentence)
    return replace(estimate, note=" ".join(kept), advice="")


def _methods(analysis: Analysis, effects: list[Estimate]) -> list[Applied]:
    """The main measure, crude and adjusted. Then any that were named, or for a single exposure its difference."""
    methods = sorted(dict.fromkeys(each.method for each in effects), key=precedence)
    measures = list(grouped(methods, lambda method: method.estimand.measure).values())
    alone = len(analysis.exposures) == 1

    def wanted(own: list[Applied]) -> bool:
        estimand = own[0].estimand
        if analysis.named:
            return any(method.estimand.name in analysis.named for method in own)
        return alone and estimand.is_main_effect and (estimand.presentation.rank == 0 or estimand.scale == "difference")

    chosen = [measures[0], *filter(wanted, measures[1:])][:_MOST_MEASURES]
    by_variant = (grouped(own, lambda method: method.estimand.variant) for own in chosen)
    return [own[variant][0] for own in by_variant for variant in VARIANTS if variant in own]


def _column(method: Applied) -> tuple[str, str]:
    """Methods that estimate the same thing share one. A corrected measure has the name of the uncorrected."""
    return method.estimand.name, method.estimand.variant


def _unit(analysis: Analysis, method: Applied) -> str:
    """For a heading. A difference of risks is set in the unit of the risks beside it."""
    beside_risks = analysis.design.gives_risks or analysis.design.compares_margins
    return ", percentage points" * (beside_risks and method.estimand.bounds == (-1, 1))


def _value(analysis: Analysis, each: Estimate) -> Cell:
    if not _unit(analysis, each.method):
        return each.cell
    null = 100 * (each.method.null_value or 0)
    text = numbers.in_points(100 * each.estimate, 100 * each.lower, 100 * each.upper, null)
    tested = [f"The p-value tests a difference of {numbers.setting(null)} percentage points."]
    notes = [*filter(None, (each.note, each.warning)), *tested * bool(null and each.p_text)]
    return replace(each.cell, text=text, notes=notes)


@dataclass(frozen=True)
class _Effects:
    analysis: Analysis
    leading: list[Estimate]
    methods: list[Applied]

    @cached_property
    def ranked(self) -> dict[str, float]:
        return self.analysis.ranking if len(self.analysis.groups) == 1 else {}

    @cached_property
    def estimands(self) -> list[tuple[str, str]]:
        return list(map(_column, self.methods))

    @cached_property
    def exposures(self) -> dict[str, Exposure]:
        return {exposure.name: exposure for exposure in self.analysis.exposures}

    def built(self) -> tuple[PageTable, list[Estimate]]:
        # The recommended method can differ between exposures, such as those with two levels and with more.
        contrasts = (each for each in self.leading if each.is_contrast and _column(each.method) in self.estimands)
        by_cell = grouped(contrasts, lambda each: (each.group, each.exposure, each.contrast, _column(each.method)))
        shown = [min(own, key=lambda each: precedence(each.method)) for own in by_cell.values()]
        samples = grouped(by_comparison(shown).values(), lambda rows: (rows[0].group, rows[0].exposure))
        two_levels = all(len(self.exposures[name].rows) == 2 for _, name in samples)
        corner, counts, parts = (self._a_line_each if two_levels else self._a_part_each)(list(samples.values()))
        in_order = sorted(shown, key=lambda each: self.estimands.index(_column(each.method)))
        overall = [Column("p for trend"), Column("Adjusted p", "(Holm)")]
        return PageTable("", corner, [*counts, *self._columns(shown[0].level), *overall], parts), in_order

    def _a_line_each(self, samples: list[list[Rows]]) -> tuple[str, list[Column], list[Part]]:
        """The exposed beside the unexposed, as in an outbreak's table of attack rates."""
        analysis, levels = self.analysis, {self.exposures[rows[0].exposure].rows for (rows,) in samples}
        grouped_only = len(analysis.groups) > 1 and len(analysis.exposures) == 1
        names = next(iter(levels))
        plain = all(own[0].lower() in _PLAIN_LEVELS for own in levels)
        lines = []
        for (rows,) in samples:
            first = rows[0]
            label = " · ".join(filter(None, (first.group, "" if grouped_only else first.exposure)))
            detail = "" if plain or len(levels) == 1 else first.contrast
            cells = [*self._two_levels(first), *self._estimates(rows), *self._overall(first)]
            lines.append(Line(label or first.contrast, cells, detail))
        sides = ("Exposed", "Unexposed") if plain else names if len(levels) == 1 else ("Exposed", "Reference")
        if self._by_outcome:
            exposed = "exposed" if plain or len(levels) > 1 else names[0]
            counts = [Column(side, f"{exposed} / total (%)") for side in ("Cases", "Controls")]
        else:
            counts = [Column(side, analysis_terms.events_of(analysis, analysis.exposures[0])) for side in sides]
        return "Group" if grouped_only else "Exposure", counts, [Part("", lines)]

    def _a_part_each(self, samples: list[list[Rows]]) -> tuple[str, list[Column], list[Part]]:
        """A line for each level, the reference first."""
        parts = []
        for contrasts in samples:
            first = contrasts[0][0]
            reference = self.exposures[first.exposure].rows[-1]
            counts = self._by_level([first.counts[2:], *(rows[0].counts[:2] for rows in contrasts)])
            given = {each.method for each in contrasts[0]}
            at_reference = self._cells(
                {_column(each): (Cell(_AT_NO_EFFECT.get(each.estimand.scale, "")), Cell()) for each in given}
            )
            lines = [Line(reference, [*counts[0], *at_reference, *self._overall(first)])]
            for own, rows in zip(counts[1:], contrasts, strict=True):
                level = rows[0].contrast.removesuffix(f" vs {reference}")
                lines.append(Line(level, [*own, *self._estimates(rows), Cell(), Cell()]))
            parts.append(Part(" · ".join(filter(None, (first.group, first.exposure))), lines))
        if self._by_outcome:
            return "Level", [Column(side, "n (%)") for side in ("Cases", "Controls")], parts
        title = analysis_terms.events_of(self.analysis, self.analysis.exposures[0])
        return "Level", [Column(title[0].upper() + title[1:])], parts

    @property
    def _by_outcome(self) -> bool:
        """Whether the shares that mean something are those of the cases and of the controls."""
        return not (self.analysis.design.gives_risks or self.analysis.design.timed)

    def _two_levels(self, estimate: Estimate) -> list[Cell]:
        a, n1, c, n2 = estimate.counts
        sides = [(a, a + c), (n1 - a, n1 + n2 - a - c)] if self._by_outcome else [(a, n1), (c, n2)]
        return [Cell(analysis_terms.share(self.analysis, *side)) for side in sides]

    def _by_level(self, counts: Sequence[Sequence[float]]) -> list[list[Cell]]:
        if not self._by_outcome:
            return [[Cell(analysis_terms.share(self.analysis, *own))] for own in counts]
        columns = [[events for events, _ in counts], [total - events for events, total in counts]]
        return [[Cell(numbers.of_total(own[at], sum(own))) for own in columns] for at in range(len(counts))]

    def _cells(self, found: Mapping[tuple[str, str], tuple[Cell, Cell]]) -> list[Cell]:
        """From each estimand's value and p-value."""
        pairs = (found.get(_column(each), (Cell(), Cell()))[: 1 + self._has_p(each)] for each in self.methods)
        return [cell for pair in pairs for cell in pair]

    def _has_p(self, method: Applied) -> bool:
        return method.estimand.measure == self.methods[0].estimand.measure

    def _estimates(self, rows: Rows) -> list[Cell]:
        return self._cells({_column(each.method): (_value(self.analysis, each), Cell(each.p_text)) for each in rows})

    def _columns(self, level: float) -> Iterator[Column]:
        variants = {method.estimand.variant for method in self.methods}
        crude = "uncorrected" if "corrected" in variants else "crude" if len(variants) > 1 else ""
        for method in self.methods:
            word = crude if method.estimand.variant == "crude" else method.estimand.variant
            title = f"{word} {terms.noun(method)}".strip() + _unit(self.analysis, method)
            yield Column(title[0].upper() + title[1:], f"({numbers.percent(level)} {terms.interval(method)})")
            yield from [Column("p")] * self._has_p(method)

    @cached_property
    def _trends(self) -> dict[tuple[str, str], Estimate]:
        return trends(self.leading)

    def _overall(self, first: Estimate) -> list[Cell]:
        trend, holm = self._trends.get((first.group, first.exposure)), self.ranked.get(first.exposure, math.nan)
        return [
            Cell(trend.p_text, trend.step, trend.notes) if trend else Cell(),
            Cell("" if math.isnan(holm) else numbers.p_value(holm, 1 - first.level)),
        ]


def _pivoted(analysis: Analysis, leading: list[Estimate]) -> tuple[PageTable, list[Estimate]]:
    """For results that compare no levels with a reference: a column for each measure, or a line if there is room."""
    estimates = [each for each in leading if not each.method.estimand.is_test] or leading
    methods = sorted(dict.fromkeys(each.method for each in estimates), key=precedence)
    methods = [first for first, *_ in grouped(methods, lambda method: method.estimand.name).values()]
    shown = [each for each in estimates if each.method in methods]
    comparisons = list(by_comparison(shown).values())
    interval = (
        "" if methods[0].estimand.is_test else f"({numbers.percent(shown[0].level)} {terms.interval(methods[0])})"
    )
    counted = analysis_terms.events_of(analysis, analysis.exposures[0])
    counts = Column(counted[0].upper() + counted[1:])
    headings = {method: terms.heading(method) + _unit(analysis, method) for method in methods}
    if len(methods) == 1 or len(comparisons) == 1 or len(methods) > _MOST_PIVOTED:
        parts = []
        for rows in comparisons if len(methods) > 1 else [shown]:
            lines = [Line(label, [Cell(own), Cell(), Cell()]) for label, own in _margins(analysis, rows[0])]
            lines *= len(methods) > 1 or len(shown) == 1
            for each in sorted(rows, key=lambda each: methods.index(each.method)):
                label = each.comparison if len(methods) == 1 < len(shown) else headings[each.method]
                lines.append(Line(label, [_own_count(analysis, each), _value(analysis, each), Cell(each.p_text)]))
            parts.append(Part(rows[0].comparison if len(comparisons) > 1 < len(methods) else "", lines))
        title = "Statistic" if not interval else headings[methods[0]] if len(methods) == 1 < len(shown) else "Estimate"
        return PageTable("", "", [counts, Column(title, interval), Column("p")], parts), shown
    lines, paired = [], analysis.design.compares_margins
    for rows in comparisons:
        found = {
            each.method: _value(analysis, each) if interval else Cell(each.p_text, each.step, each.notes)
            for each in rows
        }
        first = min(rows, key=lambda each: methods.index(each.method))
        counts_of = [Cell(own) for _, own in _margins(analysis, first)] or [_own_count(analysis, first)]
        cells = [*counts_of, *(found.get(method, Cell()) for method in methods)]
        lines.append(Line(first.comparison or "All", [*cells, Cell(first.p_text * bool(interval) * paired)]))
    columns = [Column(name, counted) for name, _ in _margins(analysis, shown[0])] or [counts]
    columns += [*(Column(headings[method], interval or "p") for method in methods), Column("p")]
    return PageTable("", "", columns, [Part("", lines)]), shown


def _own_count(analysis: Analysis, estimate: Estimate) -> Cell:
    return Cell(analysis_terms.share(analysis, *estimate.counts[:2]) if estimate.method.estimand.layout.by_row else "")


def _margins(analysis: Analysis, first: Estimate) -> list[tuple[str, str]]:
    """The two proportions of paired observations."""
    if not (analysis.design.compares_margins and any(first.counts)):
        return []
    exposure = analysis.exposures[0]
    sides = (exposure.name, first.counts[:2]), (exposure.outcome, first.counts[2:])
    return [(name, analysis_terms.share(analysis, *own)) for name, own in sides]
