"""The estimands and methods for a second event that can only follow a first."""

from functools import partial

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.formula import Formula
from fourfold.core.method import Method
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Subjects are independent and equally susceptible, and the two periods at risk are comparable."


def _risks(counts: Numbers) -> tuple[Numbers, Numbers]:
    """Return the risk of a first event, and that of a second after a first, from `[both, first only, neither]`."""
    had_first = counts[..., 0] + counts[..., 1]
    return quotient(had_first, counts.sum(axis=-1)), quotient(counts[..., 0], had_first)


def _risk_ratio(counts: Numbers) -> Numbers:
    """Return the second event's risk over the first's."""
    first_risk, second_risk = _risks(counts)
    return quotient(second_risk, first_risk)


def _risk_difference(counts: Numbers) -> Numbers:
    """Return the first event's risk minus the second's."""
    first_risk, second_risk = _risks(counts)
    return np.asarray(first_risk - second_risk)


_RISK_RATIO = effects.RISK_RATIO(
    "structural_zero",
    "risk_ratio",
    Text(
        "Risk ratio, second event to first",
        assumptions=_INDEPENDENT,
        noun="ratio of the risk of a second event to that of a first",
        after_noun="",
    ),
    layout=layout.STRUCTURAL_ZERO,
    truth=_risk_ratio,
    given_by=effects.in_any_design,
)
_RISK_DIFFERENCE = effects.RISK_DIFFERENCE(
    "structural_zero",
    "risk_difference",
    Text(
        "Risk difference, first event minus second",
        assumptions=_INDEPENDENT,
        noun="risk of a first event minus that of a second",
        after_noun="",
    ),
    layout=layout.STRUCTURAL_ZERO,
    truth=_risk_difference,
    routine=False,
    given_by=effects.in_any_design,
)

_OPTIONS = ("alternative", "null_value", "add_half")

# Each name below is called like `Method`, and fills in what a group of methods share.
_risk_ratio_method = partial(Method, _RISK_RATIO, options=_OPTIONS, symmetric=False)
_risk_difference_method = partial(Method, _RISK_DIFFERENCE, options=_OPTIONS, symmetric=False)

METHODS = (
    _risk_ratio_method("wald", "_closed_form:wald", Text("Wald", cite.LUI_1998), std_error_scale="natural"),
    _risk_ratio_method(
        "log", "_closed_form:log", Text("Log", cite.LUI_1998, lower_in_sentence=True), std_error_scale="log"
    ),
    _risk_ratio_method("fieller", "_closed_form:fieller", Text("Fieller", cite.LUI_1998)),
    _risk_ratio_method(
        "score",
        "_constrained:score",
        Text(
            "Score",
            cite.TIAN_2004,
            cite.TANG_2002,
            cited_part="the test and its constrained fit",
            added_part="limits, which invert the test",
            lower_in_sentence=True,
        ),
        default=True,
        cost=1.0,
        approximates_slow_methods=True,
    ),
    _risk_ratio_method(
        "score_plugin",
        "_closed_form:score_plugin",
        Text("Score with a plug-in nuisance", cite.TIAN_2004, lower_in_sentence=True),
    ),
    _risk_ratio_method(
        "likelihood_ratio",
        "_constrained:likelihood_ratio",
        Text(
            "Likelihood ratio",
            cite.WILKS_1938,
            cited_part="the general test",
            added_part="application of it to this ratio",
            lower_in_sentence=True,
        ),
        cost=1.5,
    ),
    _risk_ratio_method(
        "unconditional",
        "_constrained:unconditional",
        Text(
            "Exact unconditional score",
            cite.TANG_2002,
            cited_part="the exact unconditional procedure",
            added_part="ordering of the tables by the score statistic",
            lower_in_sentence=True,
        ),
        options=("alternative", "null_value"),
        cost=100_000.0,
        growth=1.0,
        central=False,
        smooth=False,
    ),
    _risk_difference_method(
        "wald", "_closed_form:wald_difference", Text("Wald", cite.LUI_2000), std_error_scale="natural"
    ),
    _risk_difference_method(
        "likelihood_ratio",
        "_constrained:likelihood_ratio_difference",
        Text("Likelihood ratio", cite.LUI_2000, lower_in_sentence=True),
        default=True,
        cost=1.5,
    ),
)

FORMULAS = (
    Formula(
        "structural_zero",
        "power",
        Text(
            "Power of the Wald and log tests of the risk ratio",
            cite.TIAN_2004,
            assumptions=(
                "The test is two-sided, the sample is large, and the true ratio is near the one tested.",
                "With 200 subjects the result can be off by more than 0.1; a study of the rejection rate gives the "
                "true power.",
            ),
        ),
        required={"n": "whole", "p1": "number", "risk_ratio": "number"},
        optional={"null_value": "number", "level": "number"},
    ),
)
