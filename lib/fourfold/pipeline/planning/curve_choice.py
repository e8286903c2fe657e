"""Choose the curves that an analysis's plots need, and the method that draws each."""

from collections.abc import Iterator

from fourfold.core.estimand import Variant
from fourfold.core.method import Method
from fourfold.pipeline.planning.method_settings import QUICK_MICROSECONDS, MethodSettings

_MOST_PLOTTED_STRATA = 30
_MOST_COMPARISONS = 2
_MOST_GROWTH = 0.5
"""The greatest `growth` of a method that is evaluated at every point of a curve."""


def ordered_exposures(methods: MethodSettings) -> list[int]:
    """Return the positions of the exposures that get a dose–response plot, having over two levels in a known order.

    The levels of a table that is typed in the config count as ordered if it has scores, or if a test of trend is asked
    for by name. The joint levels of two exposures never do. There are no positions unless some method estimates a main
    measure of effect.
    """
    spec = methods.spec
    if not any(method.estimand.is_main_effect for method in methods.by_method):
        return []
    tests_trend = any(method.estimand.over_scores and method.estimand.is_test for method in spec.selected)
    typed_in_order = bool(spec.scores) or (isinstance(spec.methods, list) and tests_trend)
    positions = []
    for position, exposure in enumerate(methods.exposures):
        if exposure.rows <= 2 or exposure.crossed:
            continue
        ordered_by_config = spec.is_ordered(exposure.name) if spec.exposures else typed_in_order
        if exposure.ordered or ordered_by_config:
            positions.append(position)
    return positions


def curves(methods: MethodSettings) -> Iterator[tuple[str, Method]]:
    """Yield each kind of curve that is worth computing for an analysis, with the method that is to compute it.

    "p_values" is the p-value as a function of the null value, "strata" is the crude estimate in each stratum, and
    "error_rates" is the corrected estimate as the misclassification rates vary. A kind can come more than once. Only
    quick methods that give an interval and make at most `_MOST_COMPARISONS` comparisons are used.
    """
    quick = [method for method in methods.by_method if _can_draw_curves(methods, method)]
    by_variant = _main_effect_by_variant(methods, quick)
    for method in by_variant.values():
        tests_any_value = method.test and "null_value" in method.options
        if tests_any_value and method.smooth and not methods.by_method[method]["caveats"]:
            yield "p_values", method

    crude = by_variant.get("crude")
    few_strata = all(exposure.strata <= _MOST_PLOTTED_STRATA for exposure in methods.exposures)
    if crude and "adjusted" in by_variant and _comparisons(methods, crude) == 1 and few_strata:
        yield "strata", crude

    if "corrected" in by_variant:
        yield "error_rates", by_variant["corrected"]
    elif methods.spec.misclassification:
        for method in quick:
            if "false_negative" in method.options:
                yield "error_rates", method


def _comparisons(methods: MethodSettings, method: Method) -> int:
    """Return how many comparisons a method makes, over all its exposures."""
    return sum(exposure.contrasts for exposure in methods.exposures_of(method))


def _can_draw_curves(methods: MethodSettings, method: Method) -> bool:
    """Return whether a method gives an interval quickly, and makes few enough comparisons to plot."""
    is_quick = method.cost <= QUICK_MICROSECONDS and method.growth <= _MOST_GROWTH
    return method.interval and is_quick and _comparisons(methods, method) <= _MOST_COMPARISONS


def _main_effect_by_variant(methods: MethodSettings, candidates: list[Method]) -> dict[Variant, Method]:
    """Return the preferred candidate for each variant of the main measure of effect: crude, adjusted and corrected.

    The main measure is the one that the report ranks first. If the config states a null value for some measures, it is
    chosen among those. A variant with no candidate is left out.
    """
    effects = [method for method in candidates if method.estimand.is_main_effect]
    with_null_value = [method for method in effects if method.estimand.name in methods.spec.null_value]
    main_rank = min((method.estimand.presentation.rank or 0 for method in with_null_value or effects), default=None)
    by_variant: dict[Variant, Method] = {}
    for method in sorted(effects, key=lambda method: method.preference):
        if method.estimand.presentation.rank == main_rank:
            by_variant.setdefault(method.estimand.variant, method)
    return by_variant
