"""The estimands and methods for the accuracy of a diagnostic or screening test.

A table lies along the last two axes: the test's results from most to least positive, by diseased and healthy. Each
cutoff calls the rows above it positive, and a true value at the cutoffs has them along its last axis.
"""

from functools import partial
from math import inf
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_typed, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite

_DIAGNOSIS: Prose = "The diagnosis is free of error, and who was diagnosed did not depend on the test's result."
_STATED_PREVALENCE: Prose = "A stated prevalence is known exactly, and the test is as accurate in that population."
_ONE_SAMPLE: Prose = (
    "Without one, the subjects are one random sample of those who will be tested, and calibration takes them to be so."
)

# A table's two columns.
_DISEASED = 0
_HEALTHY = 1


def _called(table: Numbers, *, positive: bool) -> Numbers:
    """Return how many diseased and healthy subjects test positive, or else negative, as `(..., cutoffs, 2)`.

    `table` has a row for each result, the most positive first. The rows above a cutoff test positive.
    """
    if positive:
        return table.cumsum(axis=-2)[..., :-1, :]
    from_last_row = table[..., ::-1, :].cumsum(axis=-2)
    return from_last_row[..., -2::-1, :]


def _share_called(table: Numbers, column: int, *, positive: bool) -> Numbers:
    """Return the proportion of a column's subjects who test positive, or else negative, as `(..., cutoffs)`.

    Column 0 is the diseased, and column 1 the healthy.
    """
    return quotient(_called(table, positive=positive)[..., column], table[..., column].sum(axis=-1, keepdims=True))


def _sensitivity(table: Numbers) -> Numbers:
    """Return the proportion of the diseased who test positive at each cutoff, from counts `(..., results, 2)`."""
    return _share_called(table, _DISEASED, positive=True)


def _specificity(table: Numbers) -> Numbers:
    """Return the proportion of the healthy who test negative at each cutoff, from counts `(..., results, 2)`."""
    return _share_called(table, _HEALTHY, positive=False)


def _positive_likelihood_ratio(table: Numbers) -> Numbers:
    """Return sensitivity / (1 − specificity) at each cutoff, from counts `(..., results, 2)`."""
    return quotient(_sensitivity(table), _share_called(table, _HEALTHY, positive=True))


def _negative_likelihood_ratio(table: Numbers) -> Numbers:
    """Return (1 − sensitivity) / specificity at each cutoff, from counts `(..., results, 2)`."""
    return quotient(_share_called(table, _DISEASED, positive=False), _specificity(table))


def _called_at_prevalence(table: Numbers, prevalence: float | None, *, positive: bool) -> tuple[Numbers, Numbers]:
    """Return the diseased and the healthy who test positive, or else negative, each with shape `(..., cutoffs)`.

    Without a `prevalence` they are the table's counts. With one, they are proportions of a population that has it.
    """
    if prevalence is None:
        diseased, healthy = np.moveaxis(_called(table, positive=positive), -1, 0)
        return diseased, healthy
    share_diseased: Any = as_typed(prevalence) if table.dtype == object else prevalence
    diseased = _share_called(table, _DISEASED, positive=positive) * share_diseased
    healthy = _share_called(table, _HEALTHY, positive=positive) * (1 - share_diseased)
    return diseased, healthy


def _positive_predictive_value(table: Numbers, prevalence: float | None = None) -> Numbers:
    """Return the chance of disease after a positive test at each cutoff, at a stated prevalence or the table's."""
    diseased, healthy = _called_at_prevalence(table, prevalence, positive=True)
    return quotient(diseased, diseased + healthy)


def _negative_predictive_value(table: Numbers, prevalence: float | None = None) -> Numbers:
    """Return the chance of no disease after a negative test at each cutoff, at a stated prevalence or the table's."""
    diseased, healthy = _called_at_prevalence(table, prevalence, positive=False)
    return quotient(healthy, diseased + healthy)


def _area_under_curve(table: Numbers) -> Numbers:
    """Return the chance that a diseased subject's result is more positive than a healthy one's, with a tie as half."""
    diseased, healthy = np.moveaxis(table, -1, 0)
    # Every pair is counted twice, so that a tie counts once and the arithmetic stays exact.
    pairs_in_order = (healthy * (2 * diseased.cumsum(axis=-1) - diseased)).sum(axis=-1)
    all_pairs = 2 * diseased.sum(axis=-1) * healthy.sum(axis=-1)
    return quotient(pairs_in_order, all_pairs)


# Each name below is called like `Estimand`, and fills in what a group of estimands share.
_estimand = partial(Estimand, "accuracy", routine_in_studies=False)
_estimand_at_cutoffs = partial(_estimand, layout=layout.SCREENING, per_level=True)
_proportion_at_cutoffs = partial(_estimand_at_cutoffs, scale="proportion", bounds=(0.0, 1.0))
_ratio_at_cutoffs = partial(_estimand_at_cutoffs, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf))

_SENSITIVITY = _proportion_at_cutoffs(
    "sensitivity",
    Text("Sensitivity", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_sensitivity,
    of_column=_DISEASED,
    presentation=Presentation(rank=0, companion="specificity", plot="roc"),
)
_SPECIFICITY = _proportion_at_cutoffs(
    "specificity",
    Text("Specificity", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_specificity,
    of_column=_HEALTHY,
    presentation=Presentation(rank=1),
)
_POSITIVE_PREDICTIVE_VALUE = _proportion_at_cutoffs(
    "positive_predictive_value",
    Text(
        "Positive predictive value",
        assumptions=(_DIAGNOSIS, _STATED_PREVALENCE, _ONE_SAMPLE),
        after_noun="for {outcome}",
    ),
    truth=_positive_predictive_value,
    of_row=0,
    presentation=Presentation(companion="negative_predictive_value"),
)
_NEGATIVE_PREDICTIVE_VALUE = _proportion_at_cutoffs(
    "negative_predictive_value",
    Text(
        "Negative predictive value",
        assumptions=(_DIAGNOSIS, _STATED_PREVALENCE, _ONE_SAMPLE),
        after_noun="for {outcome}",
    ),
    truth=_negative_predictive_value,
    of_row=1,
)
_POSITIVE_LIKELIHOOD_RATIO = _ratio_at_cutoffs(
    "positive_likelihood_ratio",
    Text("Positive likelihood ratio", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_positive_likelihood_ratio,
    presentation=Presentation(companion="negative_likelihood_ratio"),
)
_NEGATIVE_LIKELIHOOD_RATIO = _ratio_at_cutoffs(
    "negative_likelihood_ratio",
    Text("Negative likelihood ratio", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_negative_likelihood_ratio,
)
_AREA_UNDER_CURVE = _estimand(
    "area_under_curve",
    Text(
        "Area under the ROC curve",
        assumptions=(_DIAGNOSIS, "Subjects with the same result are tied, so coarser levels tend to lower the area."),
        after_noun="for {outcome}",
    ),
    layout.SCREENING_CURVE,
    "proportion",
    truth=_area_under_curve,
    null_value=0.5,
    bounds=(0.0, 1.0),
)

_method = partial(Method, options=("alternative", "null_value"), symmetric=False)


def _proportion_methods(estimand: Estimand) -> tuple[Method, Method]:
    """Return Wilson's method and the exact one, for the sensitivity or the specificity.

    A proportion has no natural null value, so there is a test only when one is given.
    """
    wilson = _method(
        estimand,
        "wilson",
        f"_proportions:wilson_{estimand.name}",
        Text("Wilson", cite.WILSON_1927),
        default=True,
        test=False,
    )
    exact = _method(
        estimand,
        "exact",
        f"_proportions:exact_{estimand.name}",
        Text("Clopper–Pearson", cite.CLOPPER_1934),
        test=False,
        cost=5.0,
    )
    return wilson, exact


def _states_prevalence(use: Use) -> bool:
    """Return whether a method was given a prevalence to use in place of the sample's."""
    return "prevalence" in use.options


def _predictive_value_method(estimand: Estimand, function: str) -> Method:
    """Return the score method for a predictive value, which is computed by `function`."""
    text = Text(
        "Wilson, at the sample's prevalence",
        cite.WILSON_1927,
        cases=[(_states_prevalence, Text("Koopman's score, at the stated prevalence", cite.KOOPMAN_1984))],
    )
    return _method(
        estimand, "score", function, text, options=("alternative", "prevalence"), default=True, test=False, cost=0.4
    )


def _likelihood_ratio_methods(estimand: Estimand, score_function: str, log_function: str) -> tuple[Method, Method]:
    """Return the score method and the log method for a likelihood ratio, which are computed by these functions."""
    score = _method(
        estimand, "score", score_function, Text("Koopman's score", cite.KOOPMAN_1984), default=True, cost=0.4
    )
    log = _method(
        estimand, "log", log_function, Text("Log", cite.SIMEL_1991, lower_in_sentence=True), std_error_scale="log"
    )
    return score, log


METHODS = (
    *_proportion_methods(_SENSITIVITY),
    *_proportion_methods(_SPECIFICITY),
    _predictive_value_method(_POSITIVE_PREDICTIVE_VALUE, "_ratios:positive_value"),
    _predictive_value_method(_NEGATIVE_PREDICTIVE_VALUE, "_ratios:negative_value"),
    *_likelihood_ratio_methods(_POSITIVE_LIKELIHOOD_RATIO, "_ratios:positive_score", "_ratios:positive_log"),
    *_likelihood_ratio_methods(_NEGATIVE_LIKELIHOOD_RATIO, "_ratios:negative_score", "_ratios:negative_log"),
    _method(
        _AREA_UNDER_CURVE,
        "delong",
        "_area:delong",
        Text("DeLong", cite.DELONG_1988),
        default=True,
        cost=0.4,
        std_error_scale="natural",
    ),
)
