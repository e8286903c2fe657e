"""Measures of effect that a scenario may state in place of the exposed group's own risk or rate."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from operator import add, mul
from typing import Any, Literal, NamedTuple

from fourfold.core.arithmetic import as_typed


class Effect(NamedTuple):
    """A way to compare one group's risk or rate with the reference group's."""

    kind: Literal["ratios", "differences"]
    """The kind of values that the effect takes: a number, or a list with one for each stratum."""
    apply: Callable[[Fraction, Fraction], Fraction]
    """The function that gives the other group's risk or rate, from the effect and the reference group's."""


def _risk_at_odds_ratio(odds_ratio: Fraction, reference_risk: Fraction) -> Fraction:
    """Return the risk whose odds are `odds_ratio` times those of the reference risk."""
    return odds_ratio * reference_risk / (odds_ratio * reference_risk + 1 - reference_risk)


RATIO = Effect("ratios", mul)
DIFFERENCE = Effect("differences", add)
ODDS_RATIO = Effect("ratios", _risk_at_odds_ratio)


class Effects(NamedTuple):
    """The measures of effect that a sampling model accepts, any one of which may stand for one of its parameters."""

    derived: str
    """The name of the parameter that follows from the effect and the baseline, such as `p1`."""
    baseline: str
    """The name of the reference group's parameter, such as `p2`."""
    measures: Mapping[str, Effect]
    """The measures, by the names under which a scenario states them."""

    def stated(self, scenario: Mapping[str, Any]) -> str | None:
        """Return the name of the measure that a scenario states, or None if it states none."""
        for name in self.measures:
            if name in scenario:
                return name
        return None

    def derive(self, measure: str, effect: Any, baseline: Any) -> Any:
        """Return the derived parameter as an exact fraction, given the values of a measure and of the baseline.

        If either value is a list, the result is a tuple with a fraction for each stratum. A bare number then holds for
        every stratum.
        """
        effect_is_list = isinstance(effect, list | tuple)
        baseline_is_list = isinstance(baseline, list | tuple)
        if not (effect_is_list or baseline_is_list):
            return self.measures[measure].apply(as_typed(effect), as_typed(baseline))
        effects = effect if effect_is_list else [effect] * len(baseline)
        baselines = baseline if baseline_is_list else [baseline] * len(effect)
        return tuple(self.derive(measure, *in_stratum) for in_stratum in zip(effects, baselines, strict=True))


RISK_EFFECTS = Effects("p1", "p2", {"risk_ratio": RATIO, "odds_ratio": ODDS_RATIO, "risk_difference": DIFFERENCE})
"""The measures that may stand for the exposed group's risk p1, given the unexposed group's risk p2."""
