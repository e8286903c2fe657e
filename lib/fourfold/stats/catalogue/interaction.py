"""The estimands and methods for two exposures together."""

from math import inf

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite

_UNCONFOUNDED: Prose = "Subjects are independent, and nothing confounds either exposure."


def _risks_or_odds(table: Numbers, design: str) -> Numbers:
    """Return the risks, or in a case-control study the odds, from counts of shape `(..., 2, 2, 2)`.

    A new first axis holds the four groups: with both exposures, the first only, the second only, and neither.
    """
    denominator = table[..., 1] if design == "case_control" else table.sum(axis=-1)
    groups = quotient(table[..., 0], denominator)
    return np.moveaxis(groups.reshape(*groups.shape[:-2], 4), -1, 0)


def _relative_excess_risk(table: Numbers, design: str = "cohort") -> Numbers:
    """Return RR₁₁ − RR₁₀ − RR₀₁ + 1, where each ratio is against the group with neither exposure.

    RR₁₁ is the risk ratio with both exposures, RR₁₀ with the first only, and RR₀₁ with the second only. A case-control
    study takes odds ratios in their place. `table` has shape `(..., first exposure, second exposure, outcome)`.
    """
    groups = _risks_or_odds(table, design)
    both, first_only, second_only = quotient(groups[:3], groups[3])
    return np.asarray(both - first_only - second_only + 1)


def _ratio_of_ratios(table: Numbers, design: str = "cohort") -> Numbers:
    """Return RR₁₁/(RR₁₀ RR₀₁), where each ratio is against the group with neither exposure.

    RR₁₁ is the risk ratio with both exposures, RR₁₀ with the first only, and RR₀₁ with the second only. A case-control
    study takes odds ratios in their place. `table` has shape `(..., first exposure, second exposure, outcome)`.
    """
    both, first_only, second_only, neither = _risks_or_odds(table, design)
    return quotient(both * neither, first_only * second_only)


_RELATIVE_EXCESS_RISK = Estimand(
    "interaction",
    "relative_excess_risk",
    Text(
        "Relative excess risk due to interaction",
        after_noun="",
        assumptions=(
            _UNCONFOUNDED,
            "Neither exposure is protective.",
            "In a case-control study the disease is rare at every combination of the exposures: otherwise odds ratios "
            "can show an excess where the risks add exactly.",
        ),
    ),
    layout.INTERACTION,
    "difference",
    truth=_relative_excess_risk,
    null_value=0.0,
    bounds=(-inf, inf),
    presentation=Presentation(companion="ratio_of_ratios"),
)
_RATIO_OF_RATIOS = Estimand(
    "interaction",
    "ratio_of_ratios",
    Text(
        "Ratio of ratios (multiplicative interaction)",
        assumptions=(
            _UNCONFOUNDED,
            "It compares risk ratios, or in a case-control study odds ratios, which stand for risk ratios only if the "
            "disease is rare.",
            "Effects that multiply do not add, so a ratio of 1 does not rule out interaction on the additive scale.",
        ),
    ),
    layout.INTERACTION,
    "ratio",
    truth=_ratio_of_ratios,
    link=np.log,
    null_value=1.0,
    bounds=(0.0, inf),
)

_OPTIONS_WITHOUT_TEST = ("alternative", "add_half", "design")
_OPTIONS_WITH_TEST = (*_OPTIONS_WITHOUT_TEST, "null_value")

METHODS = (
    Method(
        _RELATIVE_EXCESS_RISK,
        "mover",
        "_closed_form:mover",
        Text("Zou's MOVER", cite.ZOU_2008),
        _OPTIONS_WITHOUT_TEST,
        default=True,
        test=False,
        symmetric=False,
        cost=0.4,
    ),
    Method(
        _RELATIVE_EXCESS_RISK,
        "wald",
        "_closed_form:wald",
        Text("Wald", cite.HOSMER_1992),
        _OPTIONS_WITH_TEST,
        symmetric=False,
        std_error_scale="natural",
    ),
    Method(
        _RATIO_OF_RATIOS,
        "log",
        "_closed_form:log_ratio",
        Text("Wald, on the log scale", cite.VANDERWEELE_2014),
        _OPTIONS_WITH_TEST,
        default=True,
        std_error_scale="log",
    ),
)
