"""One table for an analysis, as a journal prints it: counts, then crude and adjusted estimates, over all exposures."""

from dataclasses import replace

from fourfold.report.analysis import paper_effects, paper_measures
from fourfold.report.analysis.footnote import footnote
from fourfold.report.analysis.paragraph import study_size
from fourfold.report.analysis.summary import Summary
from fourfold.report.page_table import PageTable


def table(summary: Summary) -> PageTable:
    """Return an analysis's table for a paper, with its caption and its footnote.

    Empty columns are dropped. If the table shows no counts, its footnote opens with the size of the study.
    """
    analysis = summary.analysis
    body = paper_effects.table(summary) if summary.table.of_effects else paper_measures.table(summary)
    text = footnote(summary)
    # The first column holds the counts, wherever the results have any.
    if not any(line.cells[0].text for line in body.lines):
        text = f"The data have {study_size(analysis)}. {text}"
    return replace(body, caption=analysis.title or analysis.name, footnote=text).trimmed()
