"""The warnings beside an analysis's findings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fourfold.report import terms
from fourfold.report.analysis.answer import Answer
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Estimate, by_comparison, by_method
from fourfold.report.analysis.heterogeneity import Heterogeneity
from fourfold.report.grouping import grouped
from fourfold.wording import by_kind

SPARSE = 5
"""A table with a count below this is called sparse."""

Caution = tuple[str, str]
"""A warning's kind, which the page sets in bold, and its sentences."""


def cautions(
    analysis: Analysis,
    exposures: Sequence[Exposure],
    estimates: list[Estimate],
    answers: Sequence[Answer],
    heterogeneities: Iterable[Heterogeneity],
) -> list[Caution]:
    """Return the warnings about an analysis's file, and then one of each kind about its results and its counts.

    Each warning is its kind and its text. The kinds about results and counts are undefined results, notes, poor
    calibration, strata that disagree, and sparse cells. A kind names only its first few cases, so the `exposures` and
    the `estimates` should have the strongest evidence first.
    """
    about_results = [*_undefined_results(analysis, answers), *_notes(answers), *_poor_calibration(estimates)]
    for heterogeneity in heterogeneities:
        clause = heterogeneity.clause(for_readers=False)
        about_results.append(("Strata disagree", about_exposure(analysis, heterogeneity.test.exposure, clause)))
    for exposure in exposures:
        clause = _sparse_cells(analysis, exposure)
        if clause:
            about_results.append(("Sparse cells", about_exposure(analysis, exposure.name, clause)))
    return [*analysis.warnings, *by_kind(about_results)]


def about_exposure(analysis: Analysis, exposure_name: str, clause: str) -> str:
    """Make a clause into a sentence, which names its exposure if the analysis has several.

    With several, "the counts are small." becomes "For smoking, the counts are small."
    """
    if len(analysis.exposures) > 1:
        return f"For {exposure_name}, {clause}"
    return terms.capitalized(clause)


def _undefined_results(analysis: Analysis, answers: Sequence[Answer]) -> Iterator[Caution]:
    """Yield a warning for each exposure whose main method gave no result in some of the analysis's groups.

    An analysis without `by` groups gets no such warning.
    """
    for answer in answers:
        totals = answer.totals
        if analysis.has_groups and totals.undefined:
            clause = f"{totals.undefined:,} of {totals.results:,} comparisons gave no result; estimates.csv says why."
            yield "Undefined", about_exposure(analysis, answer.name, clause)


def _notes(answers: Sequence[Answer]) -> Iterator[Caution]:
    """Yield each distinct note on the main results, with where it applies unless that is everywhere."""
    results = [result for answer in answers for result in answer.results]
    for note, noted in grouped(results, lambda result: result.note_text).items():
        if note:
            yield "Note", note if len(noted) == len(results) else f"{_first_comparison(noted)}: {note}"


def _poor_calibration(estimates: list[Estimate]) -> Iterator[Caution]:
    """Yield a warning for each leading method that calibration flags in any comparison.

    Each is the kind "Poor calibration" and a text, which gives the warning of only the method's first flagged result.
    """
    has_several_comparisons = len(by_comparison(estimates)) > 1
    flagged = [estimate for estimate in estimates if estimate.leading and estimate.calibrated.fault]
    for method, results in by_method(flagged).items():
        subject = f"{method.estimand.text.title} ({method.title})"
        if has_several_comparisons:
            subject += f", {_first_comparison(results)}"
        yield "Poor calibration", f"{subject}: {results[0].calibration_warning}"


def _first_comparison(results: list[Estimate]) -> str:
    """Return the name of the first result's comparison, and the number of any others.

    An example is "heavy vs never (and 2 more)".
    """
    label = results[0].comparison.label
    return f"{label} (and {len(results) - 1:,} more)" if len(results) > 1 else label


def _sparse_cells(analysis: Analysis, exposure: Exposure) -> str:
    """Return a clause on an exposure's smallest count, or "" if no count is below `SPARSE`.

    The strata are summed first, and a time at risk is no count. For matched pairs, the counts are those of discordant
    pairs, by the case's level and by the control's. With several groups, the clause says how many have a small count.
    """
    is_stratified = len(exposure.strata) > 1
    cells = exposure.counts.sum(axis=1) if is_stratified else exposure.counts[:, 0]
    if exposure.pairs:
        # Only the discordant pairs bear on an odds ratio.
        discordant = cells * (1 - np.eye(len(exposure.rows), dtype=np.int64))
        cells = np.stack([discordant.sum(axis=1), discordant.sum(axis=2)], axis=1)
    least_by_group = analysis.design.row_meaning.counts(cells).min(axis=(1, 2)).astype(np.int64)
    sparse_groups = int((least_by_group < SPARSE).sum())
    if not sparse_groups:
        return ""
    if len(least_by_group) > 1:
        return f"a count is below {SPARSE} in {sparse_groups:,} of the {len(least_by_group):,} groups."
    if exposure.pairs:
        return f"the smallest count of discordant pairs is {least_by_group[0]}."
    if is_stratified:
        return f"the smallest count, over all strata, is {least_by_group[0]}."
    return f"the smallest count is {least_by_group[0]}."
