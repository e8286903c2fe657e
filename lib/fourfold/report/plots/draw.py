"""Draw all the plots of an analysis or of a study."""

from collections.abc import Iterator
from itertools import islice

from fourfold.report.analysis.summary import Summary
from fourfold.report.grouping import distinct
from fourfold.report.plots import (
    Plot,
    coverage,
    dose_response,
    error_rates,
    figures,
    forest,
    p_value_function,
    roc,
    study_curves,
    variation,
)
from fourfold.report.plots.nested_loop import nested_loop
from fourfold.report.plots.study_rates import COVERAGE, MISSES, POWER, Measure, Rates, rates_of
from fourfold.report.plots.surfaces import surfaces
from fourfold.report.study.content import Study

_MOST_ESTIMANDS = 3
_ANALYSIS_PLOTS = {
    "forest": forest.effects,
    "p-values": p_value_function.plots,
    "coverage": coverage.around_the_fit,
    "dose-response": dose_response.plots,
    "variation": variation.by_factor,
    "error-rates": error_rates.plots,
    "screening": roc.plots,
}
"""The function that draws each kind of plot, by the start of its files' names, in the order of the page."""


@figures.style()
def for_analysis(name: str, summary: Summary) -> list[Plot]:
    """Return all the plots of an analysis. Its `name` must be safe in a file's name."""
    plots = []
    for kind, plots_of_kind in _ANALYSIS_PLOTS.items():
        plots += plots_of_kind(f"{kind}-{name}", summary)
    return plots


@figures.style()
def for_study(name: str, study: Study) -> list[Plot]:
    """Return a study's plots of coverage and then of power, for its first few estimands.

    Each of the two has at most `_MOST_ESTIMANDS` estimands. An estimand gets heat maps and a nested-loop plot where its
    scenarios suit them, and then curves. For power, all but the first get only curves. `name` must be safe in a file's
    name.
    """
    plots = []
    for rates in islice(_rates_by_estimand(study, COVERAGE), _MOST_ESTIMANDS):
        maps = surfaces(f"map-{_file_name(name, rates)}", rates)
        plots += maps
        if maps:
            plots += _maps_of_misses(name, study, rates)
        plots += _nested_loops(name, rates, has_maps=bool(maps))
        plots.append(study_curves.curves(_file_name(name, rates), rates))
    for index, rates in enumerate(islice(_rates_by_estimand(study, POWER), _MOST_ESTIMANDS)):
        if index == 0:
            maps = surfaces(f"map-{_file_name(name, rates)}", rates)
            plots += [*maps, *_nested_loops(name, rates, has_maps=bool(maps))]
        plots.append(study_curves.curves(_file_name(name, rates), rates))
    return plots


def _file_name(study_name: str, rates: Rates) -> str:
    """Return the name of a plot of these rates, from their measure, the study and their estimand."""
    return f"{rates.measure.name}-{study_name}-{rates.methods[0].estimand.name}"


def _maps_of_misses(study_name: str, study: Study, coverage_rates: Rates) -> list[Plot]:
    """Return heat maps of how often the intervals behind `coverage_rates` lie wholly below the truth, and above it."""
    maps = []
    for side in MISSES:
        misses = rates_of(study, side, coverage_rates.methods[0].estimand.name)
        if misses:
            maps += surfaces(f"map-{_file_name(study_name, misses)}", misses)
    return maps


def _nested_loops(study_name: str, rates: Rates, *, has_maps: bool) -> list[Plot]:
    """Return a list of one nested-loop plot of these rates, or an empty list if other plots show them well enough.

    It needs three varying parameters, or four if the rates already have heat maps.
    """
    # Maps side by side already show three parameters well.
    return nested_loop(f"loop-{_file_name(study_name, rates)}", rates, fewest=4 if has_maps else 3)


def _rates_by_estimand(study: Study, measure: Measure) -> Iterator[Rates]:
    """Yield one measure's rates for each estimand that has them, the tests first."""
    methods = sorted(study.methods, key=lambda method: not method.estimand.is_test)
    for estimand_name in distinct(method.estimand.name for method in methods):
        rates = rates_of(study, measure, estimand_name)
        if rates:
            yield rates
