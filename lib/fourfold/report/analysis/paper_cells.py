"""An estimate as the paper's table sets it, where a difference of risks is in percentage points."""

from dataclasses import replace

from fourfold.core.rows import Share
from fourfold.report import numbers, terms
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate
from fourfold.report.applied import Applied
from fourfold.report.page_table import Cell


def _is_in_points(analysis: Analysis, method: Applied) -> bool:
    """Return whether a method gives a difference of risks, and the table shows those risks in per cent beside it."""
    shows_percentages = analysis.row_share is Share.RISK or analysis.design.row_meaning.samples == "margins"
    return shows_percentages and method.estimand.bounds == (-1, 1)


def heading(analysis: Analysis, method: Applied, variant_word: str = "") -> str:
    """Return the heading of a method's estimates, such as "Crude risk difference, percentage points"."""
    text = terms.capitalized(f"{variant_word} {terms.noun(method)}".strip())
    return f"{text}, percentage points" if _is_in_points(analysis, method) else text


def interval_heading(method: Applied, level: float) -> str:
    """Return what stands in brackets after a method's estimates, such as "95% CI"."""
    return f"{numbers.percent(level)} {terms.interval(method)}"


def cell(analysis: Analysis, estimate: Estimate) -> Cell:
    """Return the paper's cell for an estimate, with its limits and its footnotes.

    A difference of risks is multiplied by 100, into percentage points, if the table shows the risks in per cent.
    """
    if not _is_in_points(analysis, estimate.method):
        return estimate.cell
    null_value = 100 * (estimate.method.null_value or 0)
    point, limits = numbers.in_points(100 * estimate.estimate, 100 * estimate.lower, 100 * estimate.upper, null_value)
    notes = estimate.warnings
    if null_value and estimate.p_text:
        notes.append(f"The p-value tests a difference of {numbers.setting(null_value)} percentage points.")
    return replace(estimate.cell, value=point, bracket=limits, notes=notes)
