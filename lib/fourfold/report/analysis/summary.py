"""The one summary of an analysis, from which all that is written or drawn about it is rendered.

The finding, the paper's table, its footnote, the plots and the methods paragraph choose no results of their own, so
they cannot disagree about which one leads.
"""

from dataclasses import dataclass

from fourfold.report.analysis import evidence, reading, selection
from fourfold.report.analysis.answer import Answer, answers, with_main_results_leading
from fourfold.report.analysis.cautions import Caution, cautions
from fourfold.report.analysis.content import Analysis, Exposure
from fourfold.report.analysis.estimate import Estimate, by_exposure
from fourfold.report.analysis.heterogeneity import Heterogeneity, heterogeneities
from fourfold.report.analysis.selection import MeasureSelection, TableSelection
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import distinct


@dataclass(frozen=True)
class Summary:
    """What an analysis found, and which of its results each part of the report shows."""

    analysis: Analysis
    ranking: dict[str, float]
    """Each exposure's p-value by Holm's method, the strongest first. It is empty where the exposures are few."""
    exposures: list[Exposure]
    """The exposures in the order in which the report shows them."""
    estimates: list[Estimate]
    """Every method's results for the groups that the page has room for."""
    shown: list[Estimate]
    """The part of `estimates` that fits the page's tables and plots."""
    answers: dict[str, Answer]
    """The leading result for each exposure, by the exposure's name."""
    leading_methods: list[Applied]
    """The methods of the main tables, the main one first."""
    table: TableSelection
    measures: list[MeasureSelection]
    """The results of each measure of effect that is plotted, the main measure first."""
    heterogeneities: list[Heterogeneity]
    cautions: list[Caution]

    @property
    def level(self) -> float:
        """The confidence level, which all of an analysis's results share."""
        return self.estimates[0].level


def summarise(analysis: Analysis) -> Summary:
    """Read an analysis's results, and decide what its answer is."""
    ranking = evidence.ranking(analysis)
    all_totals = reading.all_totals(analysis)
    # The paper's table has room for more groups than the page.
    for_table = with_main_results_leading(reading.read(analysis, exposure_order=list(ranking)))
    estimates = reading.in_first_groups(for_table)
    shown = reading.fitting_the_page(estimates)
    exposures = _in_order_of_results(analysis, estimates)
    answer_by_exposure = answers(analysis, estimates, all_totals)
    strata_disagree = list(heterogeneities(analysis, estimates, answer_by_exposure, all_totals))
    leading_methods = distinct(estimate.method for estimate in estimates if estimate.leading)
    return Summary(
        analysis=analysis,
        ranking=ranking,
        exposures=exposures,
        estimates=estimates,
        shown=shown,
        answers=answer_by_exposure,
        leading_methods=sorted(leading_methods, key=precedence),
        table=selection.for_table(analysis, for_table),
        measures=selection.for_plots(shown),
        heterogeneities=strata_disagree,
        cautions=cautions(analysis, exposures, estimates, list(answer_by_exposure.values()), strata_disagree),
    )


def _in_order_of_results(analysis: Analysis, estimates: list[Estimate]) -> list[Exposure]:
    """Return all the exposures, in the order in which these results first name them. Those with none come last."""
    places = {name: place for place, name in enumerate(by_exposure(estimates))}
    return sorted(analysis.exposures, key=lambda exposure: places.get(exposure.name, len(places)))
