"""The estimands and methods for a fallible answer from everyone and a reference answer from a validation subsample.

True values are taken from the four true cells along the last two axes: the truth (yes, no) by the fallible answer.
"""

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
"""The least distance of δ from ½.

Any nearer, a variance is 10⁵ times that of a true answer, and the likelihood is too flat to search.
"""

_RANDOM: Prose = "The subsample is a random part of a random sample."
_TRUTHFUL: Prose = (
    "The reference answer is true, or is a truthful reply to a randomizing device that is independent of the fallible "
    "answer."
)
_LARGE: Prose = "The subsample is large."
_MODEL: Prose = "the sampling model"
_PROFILE_LIMITS: Prose = "constrained estimates and likelihood-ratio limits"


def _share(part: Numbers, rest: Numbers) -> Numbers:
    """Return part/(part + rest)."""
    return quotient(part, part + rest)


def _prevalence(cells: Numbers) -> Numbers:
    """Return the proportion who are truly yes, from a table whose first two rows are the true yeses and noes."""
    return _share(cells[..., 0, :].sum(axis=-1), cells[..., 1, :].sum(axis=-1))


def _false_negative_rate(cells: Numbers) -> Numbers:
    """Return the share of those who are truly yes whose fallible answer is no.

    The table's rows are the true answer and its columns the error-prone one, each with yes first.
    """
    return _share(cells[..., 0, 1], cells[..., 0, 0])


def _false_positive_rate(cells: Numbers) -> Numbers:
    """Return the share of those who are truly no whose fallible answer is yes.

    The table's rows are the true answer and its columns the error-prone one, each with yes first.
    """
    return _share(cells[..., 1, 0], cells[..., 1, 1])


def _logit(proportion: Numbers) -> Numbers:
    """Return the log odds of a proportion."""
    return np.asarray(np.log(proportion / (1 - proportion)))


def _reference_is_truth(use: Use) -> bool:
    """Return whether a method's option `delta` was 0, 1 or left out, so that the reference answer shows the truth.

    `delta` is the chance that a randomized response asks the question as it stands, and not its opposite.
    """
    return use.options.get("delta", 1) in (0, 1)


_estimand = partial(
    Estimand, "double_sampling", layout=layout.DOUBLE_SAMPLE, scale="proportion", link=_logit, bounds=(0.0, 1.0)
)
_PREVALENCE = _estimand(
    "prevalence",
    Text("Prevalence", assumptions=(_RANDOM, _TRUTHFUL), after_noun="of a true “{row}”"),
    truth=_prevalence,
    presentation=Presentation(rank=3, leading_method="profile"),
)
_FALSE_NEGATIVE_RATE = _estimand(
    "false_negative_rate",
    Text("False negative rate", assumptions=(_RANDOM, _TRUTHFUL), after_noun=""),
    truth=_false_negative_rate,
    presentation=Presentation(companion="false_positive_rate", leading_method="profile"),
)
_FALSE_POSITIVE_RATE = _estimand(
    "false_positive_rate",
    Text("False positive rate", assumptions=(_RANDOM, _TRUTHFUL), after_noun=""),
    truth=_false_positive_rate,
    presentation=Presentation(leading_method="profile"),
)

# Abdullah gives a variance for the prevalence only.
_MLE_OF_PREVALENCE = Text(
    "Closed-form MLE",
    cite.ABDULLAH_1979,
    cite.WARNER_1965,
    cases=[(_reference_is_truth, Text("Closed-form MLE", cite.TENENBEIN_1970, lower_in_sentence=True))],
    lower_in_sentence=True,
)
_MLE_OF_RATE = Text(
    "Closed-form MLE",
    cite.ABDULLAH_1979,
    cite.WARNER_1965,
    cited_part="the estimator and the randomized response",
    added_part="delta-method limits",
    cases=[
        (
            _reference_is_truth,
            Text(
                "Closed-form MLE",
                cite.TENENBEIN_1970,
                cited_part=_MODEL,
                added_part="delta-method limits",
                lower_in_sentence=True,
            ),
        )
    ],
    lower_in_sentence=True,
)
_PROFILE = Text(
    "Profile likelihood",
    cite.ABDULLAH_1979,
    cite.WARNER_1965,
    cited_part=_MODEL,
    added_part=_PROFILE_LIMITS,
    cases=[
        (
            _reference_is_truth,
            Text(
                "Profile likelihood",
                cite.TENENBEIN_1970,
                cited_part=_MODEL,
                added_part=_PROFILE_LIMITS,
                lower_in_sentence=True,
            ),
        )
    ],
    lower_in_sentence=True,
)

# Each name below is called like `Method`, and fills in what a group of methods share. A proportion has no natural null
# value, so there is a test only when one is given.
_method = partial(Method, options=("alternative", "null_value", "delta"), default=True, test=False, symmetric=False)
_mle_method = partial(_method, name="mle", std_error_scale="natural")
_profile_method = partial(_method, name="profile", text=_PROFILE, cost=30.0)

METHODS = (
    _mle_method(_PREVALENCE, function="_closed_form:prevalence", text=_MLE_OF_PREVALENCE),
    _profile_method(_PREVALENCE, function="_profile:prevalence"),
    _mle_method(_FALSE_NEGATIVE_RATE, function="_closed_form:false_negative_rate", text=_MLE_OF_RATE),
    _profile_method(_FALSE_NEGATIVE_RATE, function="_profile:false_negative_rate"),
    _mle_method(_FALSE_POSITIVE_RATE, function="_closed_form:false_positive_rate", text=_MLE_OF_RATE),
    _profile_method(_FALSE_POSITIVE_RATE, function="_profile:false_positive_rate"),
)

FORMULAS = (
    Formula(
        "double_sampling",
        "efficiency",
        Text(
            "Precision of a double sample",
            cite.TENENBEIN_1970,
            cite.ABDULLAH_1979,
            assumptions=(_RANDOM, _TRUTHFUL, _LARGE),
        ),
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
            cited_part="the variance and the cost",
            added_part="search over whole numbers",
            assumptions=(_RANDOM, _TRUTHFUL, _LARGE),
        ),
        required=dict.fromkeys(("prevalence", "reference_cost", "fallible_cost"), "number"),
        optional=dict.fromkeys(
            ("budget", "variance", "false_negative", "false_positive", "rho_squared", "delta"), "number"
        ),
    ),
)
