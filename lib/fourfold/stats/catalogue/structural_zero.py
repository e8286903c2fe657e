"""The estimands and methods for a second event that can only follow a first."""

from functools import partial
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.formula import Formula
from fourfold.core.method import Method
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_ASSUMPTIONS: Prose = "Subjects are independent and equally susceptible, and the two periods at risk are comparable."


def _risks(counts: Numbers) -> tuple[Numbers, Numbers]:
    """Of a first event, and of a second after a first."""
    affected = counts[..., 0] + counts[..., 1]
    return quotient(affected, counts.sum(axis=-1)), quotient(counts[..., 0], affected)


# One sample gives both risks, whatever its design says of a table's rows.
_ONE_SAMPLE: dict[str, Any] = {"layout": layout.STRUCTURAL_ZERO, "given_by": lambda _: True}
_RATIO = effects.RISK_RATIO(
    "structural_zero",
    "risk_ratio",
    Text(
        "Risk ratio, second event to first",
        assumptions=_ASSUMPTIONS,
        noun="ratio of the risk of a second event to that of a first",
        of="",
    ),
    truth=lambda counts: quotient(*reversed(_risks(counts))),
    **_ONE_SAMPLE,
)
_DIFFERENCE = effects.RISK_DIFFERENCE(
    "structural_zero",
    "risk_difference",
    Text(
        "Risk difference, first event minus second",
        assumptions=_ASSUMPTIONS,
        noun="risk of a first event minus that of a second",
        of="",
    ),
    truth=lambda counts: np.subtract(*_risks(counts)),
    routine=False,
    **_ONE_SAMPLE,
)

_OPTIONS = ("alternative", "null_value", "add_half")
_ratio = partial(Method, _RATIO, options=_OPTIONS, symmetric=False)
_difference = partial(Method, _DIFFERENCE, options=_OPTIONS, symmetric=False)

METHODS = (
    _ratio("wald", "_closed_form:wald", Text("Wald", cite.LUI_1998), std_error_scale="natural"),
    _ratio("log", "_closed_form:log", Text("Log", cite.LUI_1998), std_error_scale="log"),
    _ratio("fieller", "_closed_form:fieller", Text("Fieller", cite.LUI_1998)),
    _ratio(
        "score",
        "_constrained:score",
        Text(
            "Score",
            cite.TIAN_2004,
            cite.TANG_2002,
            taken="the test and its constrained fit",
            own="limits, which invert the test",
        ),
        default=True,
        cost=1.0,
        stands_in=True,
    ),
    _ratio("score_plugin", "_closed_form:score_plugin", Text("Score with a plug-in nuisance", cite.TIAN_2004)),
    _ratio(
        "likelihood_ratio",
        "_constrained:likelihood_ratio",
        Text("Likelihood ratio", cite.WILKS_1938, taken="the general test", own="application of it to this ratio"),
        cost=1.5,
    ),
    _ratio(
        "unconditional",
        "_constrained:unconditional",
        Text(
            "Exact unconditional score",
            cite.TANG_2002,
            taken="the exact unconditional procedure",
            own="ordering of the tables by the score statistic",
        ),
        options=("alternative", "null_value"),
        cost=100_000.0,
        growth=1.0,
        central=False,
        smooth=False,
    ),
    _difference("wald", "_closed_form:wald_difference", Text("Wald", cite.LUI_2000), std_error_scale="natural"),
    _difference(
        "likelihood_ratio",
        "_constrained:likelihood_ratio_difference",
        Text("Likelihood ratio", cite.LUI_2000),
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
            assumptions="The test is two-sided, the sample is large, and the true ratio is near the one tested. With "
            "200 subjects the result can be off by more than 0.1; a study of the rejection rate gives the true power.",
        ),
        required={"n": "whole", "p1": "number", "risk_ratio": "number"},
        optional={"null_value": "number", "level": "number"},
    ),
)
