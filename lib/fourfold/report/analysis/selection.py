"""Choose the results that the paper's table and the forest plots show."""

from dataclasses import dataclass

from fourfold.core.estimand import VARIANTS, Estimand
from fourfold.report.analysis.answer import preferred, trends
from fourfold.report.analysis.content import Analysis
from fourfold.report.analysis.estimate import Estimate, by_comparison
from fourfold.report.applied import Applied, precedence
from fourfold.report.grouping import distinct, grouped

_MOST_MEASURES = 3


@dataclass(frozen=True)
class TableSelection:
    """The results in an analysis's table for a paper. Their notes are as a paper's readers get them."""

    of_effects: bool
    """Whether the table compares levels with a reference. If not, it lists whatever else was estimated or tested."""
    methods: list[Applied]
    """A method for each column of results, the main one first."""
    results: list[Estimate]
    trends: dict[tuple[str, str], Estimate]
    """The test of trend for each group and exposure that has one, in a table of effects."""
    beneath: list[Estimate]
    """The estimates that fit no column of a table of effects, such as interactions. The footnote gives them."""


def column_of(method: Applied) -> tuple[str, str]:
    """Return a method's measure and variant, such as `("odds_ratio", "adjusted")`, which identify its table column."""
    return method.estimand.measure, method.estimand.variant


def for_table(analysis: Analysis, estimates: list[Estimate]) -> TableSelection:
    """Return the results that the paper's table shows, from all those of the groups that it has room for.

    If any leading result estimates how a level differs from the reference, the table is one of such effects, with up to
    `_MOST_MEASURES` measures. Otherwise it has whatever else leads. Advice is removed from the notes.
    """
    leading = [estimate.for_readers() for estimate in estimates if estimate.leading]
    effects = [estimate for estimate in leading if estimate.is_effect]
    # A share of all the events, say, is no contrast of two levels, and may be all that was asked for.
    if not effects:
        return _without_effects(leading)
    methods = _effect_columns(analysis, effects)
    columns = set(map(column_of, methods))
    # The recommended method can differ between exposures, such as those with two levels and with more.
    results = [effect for effect in preferred(effects) if column_of(effect.method) in columns]
    beneath = [other for other in leading if not other.is_contrast and _is_asked_for(analysis, other.estimand)]
    return TableSelection(True, methods, results, trends(leading), beneath)


def _by_precedence(estimates: list[Estimate]) -> list[Applied]:
    """Return the methods of these results, the main one first."""
    return sorted(distinct(estimate.method for estimate in estimates), key=precedence)


def _effect_columns(analysis: Analysis, effects: list[Estimate]) -> list[Applied]:
    """Return a method for each column of effects in the paper's table.

    The main measure comes first, then any other that `_earns_a_column`, up to `_MOST_MEASURES` in all. Each has its
    first method for each variant that it has: crude, adjusted and then corrected.
    """
    main_measure, *other_measures = grouped(_by_precedence(effects), lambda method: method.estimand.measure).values()
    further_measures = [methods for methods in other_measures if _earns_a_column(analysis, methods)]
    columns = []
    for methods in [main_measure, *further_measures][:_MOST_MEASURES]:
        by_variant = grouped(methods, lambda method: method.estimand.variant)
        columns += [by_variant[variant][0] for variant in VARIANTS if variant in by_variant]
    return columns


def _earns_a_column(analysis: Analysis, methods: list[Applied]) -> bool:
    """Return whether a measure other than the main one, which these methods estimate, goes in the table.

    If the config names any estimands, it must be one of them. Otherwise the analysis must have one exposure, and the
    measure must be a usual comparison of two risks or rates that either has the first rank or is a difference.
    """
    if analysis.named:
        return any(method.estimand.name in analysis.named for method in methods)
    estimand = methods[0].estimand
    if len(analysis.exposures) > 1 or not estimand.is_main_effect:
        return False
    return estimand.presentation.rank == 0 or estimand.scale == "difference"


def _is_asked_for(analysis: Analysis, estimand: Estimand) -> bool:
    """Return whether the config asks for an estimate: by name, or by giving interactions, strata or a standard."""
    if estimand.is_test:
        return False
    return estimand.is_interaction or estimand.variant == "adjusted" or estimand.name in analysis.named


def _without_effects(leading: list[Estimate]) -> TableSelection:
    """Return the selection for a table that compares no levels: each estimand's results by its first method.

    Tests are included only if nothing was estimated.
    """
    candidates = [estimate for estimate in leading if not estimate.estimand.is_test] or leading
    by_estimand = grouped(_by_precedence(candidates), lambda method: method.estimand.name)
    methods = [of_estimand[0] for of_estimand in by_estimand.values()]
    results = [estimate for estimate in candidates if estimate.method in methods]
    return TableSelection(False, methods, results, trends={}, beneath=[])


@dataclass(frozen=True)
class MeasureSelection:
    """The results on the page for one measure of effect, such as the odds ratio, which get one forest plot."""

    measure: str
    preferred: list[Estimate]
    """For each comparison, its crude, adjusted and corrected estimate, by the methods that the paper's table has."""
    others: list[Estimate]
    """The estimates by all the other methods."""


def for_plots(estimates: list[Estimate]) -> list[MeasureSelection]:
    """Return the results for each forest plot: one selection for each measure, with the main measure first.

    Only the usual comparisons of two risks or rates count. Each selection sets the results that the paper's table would
    show apart from those of the other methods.
    """
    effects = [estimate for estimate in estimates if estimate.estimand.is_main_effect]
    by_measure = grouped(effects, lambda effect: effect.estimand.measure)
    selections = []
    for measure in distinct(method.estimand.measure for method in _by_precedence(effects)):
        chosen = _preferred_by_variant(by_measure[measure])
        chosen_ids = set(map(id, chosen))
        others = [effect for effect in by_measure[measure] if id(effect) not in chosen_ids]
        selections.append(MeasureSelection(measure, chosen, others))
    return selections


def _preferred_by_variant(estimates: list[Estimate]) -> list[Estimate]:
    """Return the preferred results, by comparison, and within that crude, adjusted and then corrected."""
    ordered = []
    for results in by_comparison(preferred(estimates)).values():
        ordered += sorted(results, key=lambda result: VARIANTS.index(result.estimand.variant))
    return ordered
