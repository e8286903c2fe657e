"""Cells and headings for an analysis's counts, in the terms that its rows call for: risks, rates or cases."""

from fourfold.core.rows import Share
from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Sample
from fourfold.report.page_table import Cell

AFFIRMATIVE = {"1", "y", "yes", "true", "case", "cases", "event", "events", "positive"}
"""Labels of an event that say nothing of what the event is."""
VAGUE = {"", "status", "outcome", "case", "event", "events", "group", "result", "y"}
"""Names of an outcome that say nothing of what the outcome is."""


def _events_over_denominator(analysis: Analysis, exposure: Exposure) -> str:
    """Return words for a row's events and their denominator, such as "ill / total" or "deaths / person-years".

    The events go by the label of the table's first column. A label such as "yes" gives way to the outcome's name, or to
    "events" if that name is vague or the design is paired.
    """
    row_meaning = analysis.design.row_meaning
    events = exposure.columns[0]
    if events.lower() in AFFIRMATIVE or events == exposure.outcome:
        # The two margins of pairs count different observations, so neither one's name serves both.
        outcome_is_no_help = exposure.outcome.lower() in VAGUE or row_meaning.samples == "margins"
        events = "events" if outcome_is_no_help else exposure.outcome
    denominator = exposure.columns[-1] if row_meaning.denominator == "time" else "total"
    return f"{events} / {denominator}"


def counts_heading(analysis: Analysis, exposure: Exposure) -> str:
    """Return the heading of a column of `counts_cell`, such as "ill / total" or "cases / controls"."""
    return _events_over_denominator(analysis, exposure) if analysis.row_share else "cases / controls"


def counts_cell(analysis: Analysis, sample: Sample) -> Cell:
    """Return a row's events beside their total or their time, or else its cases beside its controls."""
    beside = sample.denominator if analysis.row_share else sample.denominator - sample.events
    return Cell(f"{numbers.count(sample.events)} / {numbers.count(beside)}")


def share_heading(analysis: Analysis) -> str:
    """Return the heading of a column of `share_cell`, such as "ill / total (%)"."""
    counts = _events_over_denominator(analysis, analysis.exposures[0])
    if analysis.row_share is not Share.RATE:
        return f"{counts} (%)"
    return f"{counts} (rate per {analysis.rate_multiplier:,})" if analysis.shows_rates else counts


def share_cell(analysis: Analysis, sample: Sample) -> Cell:
    """Return events out of their total or their time, with the percentage or the rate in brackets.

    The brackets are left out if the denominator is 0, or if it is a time and the analysis shows no rates.
    """
    counts = f"{numbers.count(sample.events)}/{numbers.count(sample.denominator)}"
    if not sample.denominator:
        return Cell(counts)
    if analysis.row_share is not Share.RATE:
        return Cell(counts, numbers.percentage(sample.events / sample.denominator))
    return Cell(counts, observed_rate(analysis, sample) if analysis.shows_rates else "")


def observed_rate(analysis: Analysis, sample: Sample) -> str:
    """Return a row's events per `analysis.rate_multiplier` units of time, or "" if it has no time at risk."""
    if not sample.denominator:
        return ""
    return numbers.number(analysis.rate_multiplier * sample.events / sample.denominator)


def samples(analysis: Analysis, exposure: Exposure, group: int | None = None) -> list[Sample]:
    """Return the events and the denominator of each sample in an exposure's table, summed over the strata.

    The table is that of the group at this position, or by default the sum over all the groups.
    """
    row_meaning = analysis.design.row_meaning
    table = exposure.overall_table() if group is None else exposure.counts[group].sum(axis=0)
    rows = row_meaning.sample_rows(table)
    return list(map(Sample, rows[:, 0].tolist(), row_meaning.denominators(rows).tolist()))
