"""The estimands and methods for the accuracy of a diagnostic or screening test."""

from functools import partial
from math import inf
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_typed, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite

_DELONG_1988: Prose = (
    "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated receiver "
    "operating characteristic curves: a nonparametric approach. Biometrics 44, 837–845."
)
_SIMEL_1991: Prose = (
    "Simel DL, Samsa GP, Matchar DB (1991). Likelihood ratios with confidence: sample size estimation for diagnostic "
    "test studies. Journal of Clinical Epidemiology 44, 763–770."
)
_DIAGNOSIS: Prose = "The diagnosis is free of error, and who was diagnosed did not depend on the test's result."
_POPULATION: Prose = (
    f"{_DIAGNOSIS} A stated prevalence is known exactly, and the test is as accurate in that population. Without one, "
    "the subjects are one random sample of those who will be tested, and calibration takes them to be so."
)
_DISEASED, _HEALTHY = 0, 1


def _called(table: Numbers, positive: bool) -> Numbers:
    """Those who are called positive, or negative: `(..., cutoffs, 2)`."""
    return table.cumsum(axis=-2)[..., :-1, :] if positive else table[..., ::-1, :].cumsum(axis=-2)[..., -2::-1, :]


def _share(column: int, positive: bool, table: Numbers) -> Numbers:
    return quotient(_called(table, positive)[..., column], table[..., column].sum(axis=-1, keepdims=True))


def _likelihood_ratio(positive: bool, table: Numbers) -> Numbers:
    return quotient(_share(_DISEASED, positive, table), _share(_HEALTHY, positive, table))


def _predictive_value(positive: bool, table: Numbers, prevalence: float | None = None) -> Numbers:
    """Without a prevalence, at that of the expected counts."""
    if prevalence is None:
        ill, well = np.moveaxis(_called(table, positive), -1, 0)
    else:
        share: Any = as_typed(prevalence) if table.dtype == object else prevalence
        ill, well = _share(_DISEASED, positive, table) * share, _share(_HEALTHY, positive, table) * (1 - share)
    return quotient(ill if positive else well, ill + well)


def _area(table: Numbers) -> Numbers:
    diseased, healthy = np.moveaxis(table, -1, 0)
    in_order = (healthy * (2 * diseased.cumsum(axis=-1) - diseased)).sum(axis=-1)
    return quotient(in_order, 2 * diseased.sum(axis=-1) * healthy.sum(axis=-1))


_estimand = partial(Estimand, "accuracy", routine_in_studies=False)
_at_cutoffs = partial(_estimand, layout=layout.SCREENING, per_level=True)
_proportion = partial(_at_cutoffs, scale="proportion", bounds=(0.0, 1.0))
_ratio = partial(_at_cutoffs, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf))

_SENSITIVITY = _proportion(
    "sensitivity",
    Text("Sensitivity", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=partial(_share, _DISEASED, True),
    of_column=_DISEASED,
    presentation=Presentation(rank=0, companion="specificity", plot="roc"),
)
_SPECIFICITY = _proportion(
    "specificity",
    Text("Specificity", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=partial(_share, _HEALTHY, False),
    of_column=_HEALTHY,
    presentation=Presentation(rank=1),
)
_POSITIVE_VALUE = _proportion(
    "positive_predictive_value",
    Text("Positive predictive value", assumptions=_POPULATION, of="for {outcome}"),
    truth=partial(_predictive_value, True),
    of_row=0,
    presentation=Presentation(companion="negative_predictive_value"),
)
_NEGATIVE_VALUE = _proportion(
    "negative_predictive_value",
    Text("Negative predictive value", assumptions=_POPULATION, of="for {outcome}"),
    truth=partial(_predictive_value, False),
    of_row=1,
)
_POSITIVE_RATIO = _ratio(
    "positive_likelihood_ratio",
    Text("Positive likelihood ratio", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=partial(_likelihood_ratio, True),
    presentation=Presentation(companion="negative_likelihood_ratio"),
)
_NEGATIVE_RATIO = _ratio(
    "negative_likelihood_ratio",
    Text("Negative likelihood ratio", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=partial(_likelihood_ratio, False),
)
_AREA = _estimand(
    "area_under_curve",
    Text(
        "Area under the ROC curve",
        assumptions=f"{_DIAGNOSIS} Subjects with the same result are tied, so coarser levels tend to lower the area.",
        of="for {outcome}",
    ),
    layout.SCREENING_CURVE,
    "proportion",
    truth=_area,
    null_value=0.5,
    bounds=(0.0, 1.0),
)

_method = partial(Method, options=("alternative", "null_value"), symmetric=False)


def _of_proportion(estimand: Estimand) -> tuple[Method, Method]:
    """A proportion has no natural null value, so there is a test only when one is given."""
    method = partial(_method, estimand, test=False)
    return (
        method("wilson", f"_proportions:wilson_{estimand.name}", Text("Wilson", cite.WILSON_1927), default=True),
        method("exact", f"_proportions:exact_{estimand.name}", Text("Clopper–Pearson", cite.CLOPPER_1934), cost=5.0),
    )


def _of_value(estimand: Estimand, side: str) -> Method:
    stated = Text("Koopman's score, at the stated prevalence", cite.KOOPMAN_1984)
    text = Text(
        "Wilson, at the sample's prevalence",
        cite.WILSON_1927,
        cases=[(lambda use: "prevalence" in use.options, stated)],
    )
    options = ("alternative", "prevalence")
    return _method(
        estimand, "score", f"_ratios:{side}_value", text, options=options, default=True, test=False, cost=0.4
    )


def _of_ratio(estimand: Estimand, side: str) -> tuple[Method, Method]:
    method = partial(_method, estimand)
    return (
        method("score", f"_ratios:{side}_score", Text("Koopman's score", cite.KOOPMAN_1984), default=True, cost=0.4),
        method("log", f"_ratios:{side}_log", Text("Log", _SIMEL_1991), std_error_scale="log"),
    )


METHODS = (
    *_of_proportion(_SENSITIVITY),
    *_of_proportion(_SPECIFICITY),
    _of_value(_POSITIVE_VALUE, "positive"),
    _of_value(_NEGATIVE_VALUE, "negative"),
    *_of_ratio(_POSITIVE_RATIO, "positive"),
    *_of_ratio(_NEGATIVE_RATIO, "negative"),
    _method(
        _AREA, "delong", "_area:delong", Text("DeLong", _DELONG_1988), default=True, cost=0.4, std_error_scale="natural"
    ),
)
