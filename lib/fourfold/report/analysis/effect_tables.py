"""The page's table of one exposure's measures of effect, with the crude beside the adjusted and the corrected."""

from collections.abc import Iterator

from fourfold.core.estimand import VARIANTS, Variant
from fourfold.report import terms
from fourfold.report.analysis import count_terms
from fourfold.report.analysis.allowance import allowance, stratification
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Estimate, by_comparison, by_method, reference_cell
from fourfold.report.analysis.result_cells import result_cells, result_columns
from fourfold.report.analysis.selection import column_of
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import distinct, grouped
from fourfold.report.page_table import Cell, Column, Line, PageTable, Part


def table(analysis: Analysis, exposure: Exposure, effects: list[Estimate]) -> PageTable:
    """Return the table of an exposure's effects. Its lines are the measures, and within them any groups and levels.

    Each variant, such as crude or adjusted, has the three `result_columns`. Counts are shown only if there are several
    comparisons, and never for matched sets.
    """
    by_variant = grouped(effects, lambda effect: effect.estimand.variant)
    variants = [variant for variant in VARIANTS if variant in by_variant]
    columns = []
    for variant in variants:
        columns += result_columns(_variant_title(analysis, by_variant[variant][0], variants), by_variant[variant])
    caption = _caption(analysis, exposure, variants)

    if len(by_comparison(effects)) == 1:
        parts = []
        for results in _by_measure(effects):
            line = Line(terms.heading(results[0].method), _cells(analysis, results, variants), _method_titles(results))
            parts.append(Part("", [line]))
        return PageTable(caption, "Measure", columns, parts)
    parts = [_part(analysis, exposure, results, variants) for results in _by_measure(effects)]
    corner = "Group" if analysis.has_groups else "Level"
    return PageTable(caption, corner, [*_count_columns(analysis, exposure), *columns], parts)


def _variant_title(analysis: Analysis, effect: Estimate, variants: list[Variant]) -> str:
    """Return the title of the column for an effect's variant: "Adjusted", "Corrected" or "Crude".

    A crude effect is headed "Estimate" if there is nothing to adjust or correct for, and "As recorded" if the table's
    `variants` include a corrected one.
    """
    variant = effect.estimand.variant
    if variant != "crude":
        return variant.capitalize()
    if not allowance(analysis, effect).clause():
        return "Estimate"
    return "As recorded" if "corrected" in variants else "Crude"


def _caption(analysis: Analysis, exposure: Exposure, variants: list[Variant]) -> str:
    """Return a caption such as "smoking: each level vs none, crude and adjusted for age"."""
    level = exposure.rows[0] if len(exposure.rows) == 2 else "each level"
    caption = ": ".join(filter(None, (exposure.name, f"{level} vs {exposure.reference}")))
    strata = stratification(analysis, exposure.name)
    if "adjusted" not in variants or strata is None:
        return caption
    if "crude" in variants:
        return f"{caption}, crude and adjusted for {strata.words}"
    return f"{caption}, adjusted for {strata.words}"


def _by_measure(effects: list[Estimate]) -> Iterator[list[Estimate]]:
    """Yield the results of each measure, such as the odds ratio, with the main measure first.

    Each list has at most one method for each variant: crude, adjusted or corrected. If a variant has a second method,
    the measure gets a second list for it, and so on.
    """
    part_of_method: dict[Applied, tuple[str, int]] = {}
    for methods in grouped(sorted(by_method(effects), key=precedence), column_of).values():
        for turn, method in enumerate(methods):
            part_of_method[method] = (method.estimand.measure, turn)
    by_part = grouped(effects, lambda effect: part_of_method[effect.method])
    for part in distinct(part_of_method.values()):
        yield by_part[part]


def _method_titles(results: list[Estimate]) -> str:
    """Return the titles of these results' methods, with slashes between them."""
    return " / ".join(method.title for method in by_method(results))


def _cells(analysis: Analysis, results: list[Estimate], variants: list[Variant]) -> list[Cell]:
    """Return one comparison's results in the columns of these variants, with blanks for any that it lacks.

    Each variant gets the three cells of `result_cells`.
    """
    by_variant = {result.estimand.variant: result for result in results}
    cells: list[Cell] = []
    for variant in variants:
        cells += result_cells(analysis, by_variant.get(variant))
    return cells


def _part(analysis: Analysis, exposure: Exposure, results: list[Estimate], variants: list[Variant]) -> Part:
    """Return one measure's lines, one for each group and level. Without `by` groups, the reference's line is first."""
    lines = []
    if not analysis.has_groups:
        estimand_by_variant = {result.estimand.variant: result.estimand for result in results}
        cells = _count_cells(analysis, exposure, results[0].group, row=-1)
        for variant in variants:
            estimand = estimand_by_variant.get(variant)
            cells += [reference_cell(estimand) if estimand else Cell(), Cell(), Cell()]
        lines.append(Line(exposure.reference, cells))
    for comparison, of_comparison in by_comparison(results).items():
        contrast = comparison.contrast
        assert contrast.row is not None, "an effect compares one row with the reference"
        label = terms.dotted(comparison.group, contrast.level if len(exposure.rows) > 2 else "")
        counts = _count_cells(analysis, exposure, comparison.group, contrast.row)
        lines.append(Line(label, counts + _cells(analysis, of_comparison, variants)))
    return Part(f"{terms.heading(results[0].method)} ({_method_titles(results)})", lines)


def _count_columns(analysis: Analysis, exposure: Exposure) -> list[Column]:
    """Return the headings of the counts: one column, or with `by` groups two, for the level and the reference.

    Matched sets get none.
    """
    if exposure.sets:
        return []
    detail = count_terms.counts_heading(analysis, exposure)
    if not analysis.has_groups:
        return [Column(f"{analysis.design.row_meaning.unit.capitalize()}s", detail)]
    level = exposure.rows[0] if len(exposure.rows) == 2 else "This level"
    return [Column(level, detail), Column(exposure.reference, detail)]


def _count_cells(analysis: Analysis, exposure: Exposure, group: str, row: int) -> list[Cell]:
    """Return the counts of one row in one group, and in a table of groups the reference's too.

    Matched sets get none, since counts by level would hide the matching.
    """
    if exposure.sets:
        return []
    samples = count_terms.samples(analysis, exposure, analysis.groups.index_of(group))
    shown = [samples[row], samples[-1]] if analysis.has_groups else [samples[row]]
    return [count_terms.counts_cell(analysis, sample) for sample in shown]
