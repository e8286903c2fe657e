"""The estimands and methods for two exposures together."""

from math import inf

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text

_HOSMER_1992: Prose = (
    "Hosmer DW, Lemeshow S (1992). Confidence interval estimation of interaction. Epidemiology 3, 452–456."
)
_VANDERWEELE_2014: Prose = "VanderWeele TJ, Knol MJ (2014). A tutorial on interaction. Epidemiologic Methods 3, 33–72."
_ZOU_2008: Prose = (
    "Zou GY (2008). On the estimation of additive interaction by use of the four-by-two table and beyond. American "
    "Journal of Epidemiology 168, 212–224."
)
_UNCONFOUNDED: Prose = "Subjects are independent, and nothing confounds either exposure."


def _risks_or_odds(table: Numbers, design: str) -> Numbers:
    """With both exposures, the first only, the second only and neither, along a new first axis."""
    groups = quotient(table[..., 0], table[..., 1] if design == "case_control" else table.sum(axis=-1))
    return np.moveaxis(groups.reshape(*groups.shape[:-2], 4), -1, 0)


def _relative_excess_risk(table: Numbers, design: str = "cohort") -> Numbers:
    groups = _risks_or_odds(table, design)
    both, first, second = quotient(groups[:3], groups[3])
    return np.asarray(both - first - second + 1)


def _ratio_of_ratios(table: Numbers, design: str = "cohort") -> Numbers:
    both, first, second, neither = _risks_or_odds(table, design)
    return quotient(both * neither, first * second)


_EXCESS = Estimand(
    "interaction",
    "relative_excess_risk",
    Text(
        "Relative excess risk due to interaction",
        of="",
        assumptions=f"{_UNCONFOUNDED} Neither exposure is protective. In a case-control study the disease is rare at "
        "every combination of the exposures: otherwise odds ratios can show an excess where the risks add exactly.",
    ),
    layout.INTERACTION,
    "difference",
    truth=_relative_excess_risk,
    null_value=0.0,
    bounds=(-inf, inf),
    presentation=Presentation(companion="ratio_of_ratios"),
)
_RATIO = Estimand(
    "interaction",
    "ratio_of_ratios",
    Text(
        "Ratio of ratios (multiplicative interaction)",
        assumptions=f"{_UNCONFOUNDED} It compares risk ratios, or in a case-control study odds ratios, which stand for "
        "risk ratios only if the disease is rare. Effects that multiply do not add, so a ratio of 1 does not rule out "
        "interaction on the additive scale.",
    ),
    layout.INTERACTION,
    "ratio",
    truth=_ratio_of_ratios,
    link=np.log,
    null_value=1.0,
    bounds=(0.0, inf),
)

_UNTESTED = ("alternative", "add_half", "design")
_TESTED = (*_UNTESTED, "null_value")

METHODS = (
    Method(
        _EXCESS,
        "mover",
        "_closed_form:mover",
        Text("Zou's MOVER", _ZOU_2008),
        _UNTESTED,
        default=True,
        test=False,
        symmetric=False,
        cost=0.4,
    ),
    Method(
        _EXCESS,
        "wald",
        "_closed_form:wald",
        Text("Wald", _HOSMER_1992),
        _TESTED,
        symmetric=False,
        std_error_scale="natural",
    ),
    Method(
        _RATIO,
        "log",
        "_closed_form:log_ratio",
        Text("Wald, on the log scale", _VANDERWEELE_2014),
        _TESTED,
        default=True,
        std_error_scale="log",
    ),
)
