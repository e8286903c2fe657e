"""Draw all the plots of an analysis or of a study."""

from collections.abc import Iterator
from itertools import islice

from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimates import Estimate
from fourfold.report.plots import Plot, coverage, curves, figures, forest, study_curves
from fourfold.report.plots.nested_loop import nested_loop
from fourfold.report.plots.study_rates import COVERAGE, MISSES, POWER, Measure, Rates, rates_of
from fourfold.report.plots.surfaces import surfaces
from fourfold.report.study.content import Study

_MOST_ESTIMANDS = 3
_OF_ANALYSES = {
    "forest": forest.effects,
    "p-values": curves.p_values,
    "coverage": coverage.around_the_fit,
    "dose-response": curves.dose_response,
    "variation": forest.variation,
    "error-rates": curves.error_rates,
    "screening": curves.screening,
}


@figures.style()
def for_analysis(name: str, analysis: Analysis, estimates: list[Estimate]) -> list[Plot]:
    """`name` is safe in a file's name, and `estimates` are those that the page shows."""
    return [plot for kind, plots in _OF_ANALYSES.items() for plot in plots(f"{kind}-{name}", analysis, estimates)]


@figures.style()
def for_study(name: str, study: Study) -> list[Plot]:
    """Coverage and then power, for the first few estimands. The plots that show the most scenarios come first."""

    def file(rates: Rates) -> str:
        return f"{rates.measure.name}-{name}-{rates.methods[0].estimand.name}"

    drawn = []
    for measure in (COVERAGE, POWER):
        for index, rates in enumerate(islice(_by_estimand(study, measure), _MOST_ESTIMANDS)):
            maps = surfaces(f"map-{file(rates)}", rates) if measure is COVERAGE or index == 0 else []
            drawn += maps
            if maps and measure is COVERAGE:
                tails = (rates_of(study, tail, rates.methods[0].estimand.name) for tail in MISSES)
                drawn += [plot for tail in tails if tail for plot in surfaces(f"map-{file(tail)}", tail)]
            if index == 0 or measure is COVERAGE:
                # Surfaces side by side already show three parameters well.
                drawn += nested_loop(f"loop-{file(rates)}", rates, fewest=4 if maps else 3)
            drawn.append(study_curves.curves(file(rates), rates))
    return drawn


def _by_estimand(study: Study, measure: Measure) -> Iterator[Rates]:
    """Tests come before the rest."""
    methods = sorted(study.methods, key=lambda method: not method.estimand.is_test)
    return filter(None, (rates_of(study, measure, name) for name in dict.fromkeys(m.estimand.name for m in methods)))
