"""The warnings beside an analysis's findings."""

from collections.abc import Iterator

import numpy as np

from fourfold.report import numbers
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimates import AllTotals, Estimate, main
from fourfold.report.grouping import grouped
from fourfold.wording import by_kind

SPARSE = 5

Caution = tuple[str, str]
"""A kind, and a sentence."""


def cautions(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> list[Caution]:
    """Where many exposures are ranked, the warnings on the strongest come first."""
    order = {name: at for at, name in enumerate(grouped(estimates, lambda estimate: estimate.exposure))}
    exposures = sorted(analysis.exposures, key=lambda exposure: order.get(exposure.name, len(order)))
    found = [
        *_of_results(analysis, estimates, all_totals),
        *of_strata(analysis, estimates, all_totals),
        *(caution for exposure in exposures for caution in _of_data(analysis, exposure)),
    ]
    return [*analysis.warnings, *by_kind(found)]


def _about(analysis: Analysis, name: str, text: str) -> str:
    return f"For {name}, {text}" if len(analysis.exposures) > 1 else text[0].upper() + text[1:]


def _of_results(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> Iterator[Caution]:
    several = len({estimate.comparison for estimate in estimates}) > 1
    chosen = main(estimates)
    for name, results in chosen.items():
        totals = all_totals[name, results[0].method.id]
        if len(analysis.groups) > 1 and totals.undefined:
            text = f"{totals.undefined:,} of {totals.results:,} comparisons gave no result; estimates.csv says why."
            yield "Undefined", _about(analysis, name, text)
    results = [each for own in chosen.values() for each in own]
    for note, alike in grouped(results, lambda estimate: estimate.note).items():
        if note:
            yield "Note", f"{_where(alike)}: {note}" if len(alike) < len(results) else note
    flagged = (estimate for estimate in estimates if estimate.leading and estimate.warning)
    for method, alike in grouped(flagged, lambda estimate: estimate.method).items():
        where = f", {_where(alike)}" if several else ""
        yield "Poor calibration", f"{method.estimand.text.title} ({method.title}){where}: {alike[0].warning}"


def _where(alike: list[Estimate]) -> str:
    return alike[0].comparison + (f" (and {len(alike) - 1:,} more)" if len(alike) > 1 else "")


def of_strata(analysis: Analysis, estimates: list[Estimate], all_totals: AllTotals) -> Iterator[Caution]:
    """Strata can share one measure and differ in another, so the test of the finding's own measure comes first."""
    tests = (estimate for estimate in estimates if estimate.method.estimand.tests_homogeneity and estimate.leading)
    chosen = main(estimates)
    for name, own in grouped(tests, lambda estimate: estimate.exposure).items():
        estimand = chosen[name][0].method.estimand
        reported = (estimand.rests_on(analysis.design) if estimand.rests_on else estimand).shared_effect
        by_effect = grouped(own, lambda estimate: estimate.method.estimand.shared_effect)
        for effect in [reported] if reported in by_effect else by_effect:
            first = min(by_effect[effect], key=lambda estimate: np.nan_to_num(estimate.p_adjusted, nan=1))
            if not effect or not (totals := all_totals[name, first.method.id]).significant:
                continue
            evidence = f"in {totals.significant:,} of {totals.results:,} comparisons"
            evidence = evidence if totals.results > 1 else f"({numbers.p_equals(first.p_value, 1 - first.level)})"
            text = f"the {effect.noun} appears to differ between strata {evidence}, so a common one is only an average."
            if reported and reported is not effect:
                text += f" That is no test of the {reported.noun}."
            yield "Strata disagree", _about(analysis, name, f"{text} {first.note}".strip())


def _of_data(analysis: Analysis, exposure: Exposure) -> Iterator[Caution]:
    cells = exposure.counts.sum(axis=1) if len(exposure.strata) > 1 else exposure.counts[:, 0]
    if exposure.pairs:
        # Only the discordant pairs bear on an odds ratio.
        discordant = cells * (1 - np.eye(len(exposure.rows), dtype=np.int64))
        cells = np.stack([discordant.sum(axis=1), discordant.sum(axis=2)], axis=1)
    least = (cells[..., :1] if analysis.design.timed else cells).min(axis=(1, 2)).astype(np.int64)
    if sparse := int((least < SPARSE).sum()):
        if len(least) > 1:
            text = f"a count is below {SPARSE} in {sparse:,} of the {len(least):,} groups."
        elif exposure.pairs:
            text = f"the smallest count of discordant pairs is {least[0]}."
        else:
            text = f"the smallest count{', over all strata,' * (len(exposure.strata) > 1)} is {least[0]}."
        yield "Sparse cells", _about(analysis, exposure.name, text)
