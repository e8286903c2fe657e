"""The estimands and methods for a fallible answer from everyone and a reference answer from a validation subsample."""

from functools import partial

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.formula import Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite

NEAREST_TO_HALF = 1e-3
"""With δ nearer to ½, a variance is 10⁵ times that of a true answer, and the likelihood is too flat to search."""

_ASSUMPTIONS: Prose = (
    "The subsample is a random part of a random sample. The reference answer is true, or is a truthful reply to a "
    "randomizing device that is independent of the fallible answer."
)
_LARGE: Prose = f"{_ASSUMPTIONS} The subsample is large."
_MODEL: Prose = "the sampling model"
_PROFILE: Prose = "constrained estimates and likelihood-ratio limits"


def _share(part: Numbers, rest: Numbers) -> Numbers:
    return quotient(part, part + rest)


def _logit(proportion: Numbers) -> Numbers:
    return np.asarray(np.log(proportion / (1 - proportion)))


def _true_reference(use: Use) -> bool:
    """A device that always or never asks the question as it stands hides nothing."""
    return use.options.get("delta", 1) in (0, 1)


_estimand = partial(
    Estimand, "double_sampling", layout=layout.DOUBLE_SAMPLE, scale="proportion", link=_logit, bounds=(0.0, 1.0)
)
_ESTIMANDS = (
    _estimand(
        "prevalence",
        Text("Prevalence", assumptions=_ASSUMPTIONS, of="of a true “{row}”"),
        truth=lambda table: _share(table[..., 0, :].sum(axis=-1), table[..., 1, :].sum(axis=-1)),
        presentation=Presentation(rank=3, leading_method="profile"),
    ),
    _estimand(
        "false_negative_rate",
        Text("False negative rate", assumptions=_ASSUMPTIONS, of=""),
        truth=lambda table: _share(table[..., 0, 1], table[..., 0, 0]),
        presentation=Presentation(companion="false_positive_rate", leading_method="profile"),
    ),
    _estimand(
        "false_positive_rate",
        Text("False positive rate", assumptions=_ASSUMPTIONS, of=""),
        truth=lambda table: _share(table[..., 1, 0], table[..., 1, 1]),
        presentation=Presentation(leading_method="profile"),
    ),
)

# A proportion has no natural null value, so there is a test only when one is given.
_method = partial(Method, options=("alternative", "null_value", "delta"), test=False, symmetric=False)
_mle = partial(_method, name="mle", default=True, std_error_scale="natural")
# Abdullah gives a variance for the prevalence only.
_MLE_OF_PREVALENCE = Text(
    "Closed-form MLE",
    cite.ABDULLAH_1979,
    cite.WARNER_1965,
    cases=[(_true_reference, Text("Closed-form MLE", cite.TENENBEIN_1970))],
)
_MLE_OF_RATE = Text(
    "Closed-form MLE",
    cite.ABDULLAH_1979,
    cite.WARNER_1965,
    taken="the estimator and the randomized response",
    own="delta-method limits",
    cases=[(_true_reference, Text("Closed-form MLE", cite.TENENBEIN_1970, taken=_MODEL, own="delta-method limits"))],
)
_profile = partial(
    _method,
    name="profile",
    text=Text(
        "Profile likelihood",
        cite.ABDULLAH_1979,
        cite.WARNER_1965,
        taken=_MODEL,
        own=_PROFILE,
        cases=[(_true_reference, Text("Profile likelihood", cite.TENENBEIN_1970, taken=_MODEL, own=_PROFILE))],
    ),
    default=True,
    cost=30.0,
)

METHODS = tuple(
    method
    for estimand, text in zip(_ESTIMANDS, (_MLE_OF_PREVALENCE, _MLE_OF_RATE, _MLE_OF_RATE), strict=True)
    for method in (
        _mle(estimand, function=f"_closed_form:{estimand.name}", text=text),
        _profile(estimand, function=f"_profile:{estimand.name}"),
    )
)

FORMULAS = (
    Formula(
        "double_sampling",
        "efficiency",
        Text("Precision of a double sample", cite.TENENBEIN_1970, cite.ABDULLAH_1979, assumptions=_LARGE),
        required={"prevalence": "number", "subsample": "whole", "sample": "whole"},
        optional=dict.fromkeys(("false_negative", "false_positive", "rho_squared", "delta"), "number"),
    ),
    Formula(
        "double_sampling",
        "allocation",
        Text(
            "Best sample and subsample for a budget or a variance",
            cite.TENENBEIN_1970,
            cite.ABDULLAH_1979,
            taken="the variance and the cost",
            own="search over whole numbers",
            assumptions=_LARGE,
        ),
        required=dict.fromkeys(("prevalence", "reference_cost", "fallible_cost"), "number"),
        optional=dict.fromkeys(
            ("budget", "variance", "false_negative", "false_positive", "rho_squared", "delta"), "number"
        ),
    ),
)
