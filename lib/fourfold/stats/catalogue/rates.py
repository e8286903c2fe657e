"""The estimands and methods for events in person-time."""

from collections.abc import Sequence
from functools import partial
from math import inf

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, as_typed, common, quotient
from fourfold.core.estimand import Estimand, SharedEffect
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite

BRESLOW_1987: Prose = (
    "Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, Volume II: The Design and Analysis of Cohort "
    "Studies. IARC, Lyon."
)
FAY_1997: Prose = (
    "Fay MP, Feuer EJ (1997). Confidence intervals for directly standardized rates: a method based on the gamma "
    "distribution. Statistics in Medicine 16, 791–801."
)
GARWOOD_1936: Prose = "Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28, 437–442."

_POISSON: Prose = "Events are independent, also within a subject, and each row has one rate over its time at risk."
_COMPARED: Prose = f"{_POISSON} Nothing confounds the comparison."
_WITHIN: Prose = f"{_POISSON} Nothing confounds the comparison within a stratum."


def _rate(row: Numbers) -> Numbers:
    return quotient(row[..., 0], row[..., 1])


def _ratio(table: Numbers) -> Numbers:
    return quotient(_rate(table[..., 0, :]), _rate(table[..., 1, :]))


def _difference(table: Numbers) -> Numbers:
    return np.asarray(_rate(table[..., 0, :]) - _rate(table[..., 1, :]))


def _pooled_ratio(strata: Numbers) -> Numbers:
    events, time = np.moveaxis(strata, -1, 0)
    sums = (events * quotient(time[..., ::-1], time.sum(axis=-1, keepdims=True), if_empty=0)).sum(axis=-2)
    return quotient(sums[..., 0], sums[..., 1])


def _standardized(strata: Numbers, standard: Sequence[float]) -> Numbers:
    weights = np.array([as_typed(size) if strata.dtype == object else size for size in standard])
    return quotient((_rate(strata[..., weights > 0, :]) * weights[weights > 0]).sum(axis=-1), weights.sum())


_estimand = partial(Estimand, "rates")
_of_rate = partial(_estimand, scale="rate", link=np.log, bounds=(0.0, inf))
_of_ratio = partial(_estimand, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf), is_main_effect=True)
_ONE_RATIO = SharedEffect("rate ratio", _ratio, _pooled_ratio)

_RATIO = _of_ratio(
    "rate_ratio",
    Text("Rate ratio", assumptions=_COMPARED),
    layout.RATE_CONTRAST,
    truth=_ratio,
    presentation=Presentation(rank=0),
)
_DIFFERENCE = _estimand(
    "rate_difference",
    Text("Rate difference", assumptions=_COMPARED),
    layout.RATE_CONTRAST,
    "difference",
    _difference,
    null_value=0.0,
    bounds=(-inf, inf),
    is_main_effect=True,
    presentation=Presentation(rank=1, per_time=True),
)
_COMMON_RATIO = _of_ratio(
    "common_rate_ratio",
    Text(
        "Common rate ratio",
        assumptions=f"{_WITHIN} The ratio is the same in every stratum; if it is not, this is a weighted average.",
    ),
    layout.RATE_STRATA,
    truth=lambda strata: common(_ratio(strata), exact=strata.dtype == object),
    shared_effect=_ONE_RATIO,
    variant="adjusted",
    variant_of="rate_ratio",
    presentation=Presentation(rank=0),
)
_HOMOGENEITY = _estimand(
    "rate_ratio_homogeneity",
    Text("Test that the strata share one rate ratio", assumptions=f"{_POISSON} Each stratum has many events."),
    layout.RATE_STRATA,
    "test",
    shared_effect=_ONE_RATIO,
    variant="adjusted",
)
_TREND = _estimand(
    "rate_trend",
    Text(
        "Trend in the rate",
        assumptions=f"{_COMPARED} The scores were chosen beforehand.",
        noun="test of trend in the rate",
        of="of {event}",
    ),
    layout.RATE_LEVELS,
    "test",
    over_scores=True,
)
_RATE = _of_rate(
    "rate",
    Text("Rate", assumptions=_POISSON),
    layout.RATE,
    truth=_rate,
    presentation=Presentation(rank=5, per_time=True),
)
_STANDARDIZED_RATE = _of_rate(
    "standardized_rate",
    Text(
        "Directly standardized rate",
        assumptions=f"{_POISSON} The standard population is known without error.",
        noun="directly standardized rate",
    ),
    layout.RATE_BY_STRATUM,
    truth=_standardized,
    needs=(needs.STANDARD,),
    variant="adjusted",
    variant_of="rate",
    presentation=Presentation(rank=4, per_time=True),
)
_STANDARDIZED_RATIO = _of_ratio(
    "standardized_ratio",
    Text(
        "Standardized ratio (SMR or SIR)",
        assumptions=f"{_POISSON} The expected number is known without error. Two groups' standardized ratios are "
        "comparable only if each is the same in every stratum.",
        noun="standardized ratio of observed to expected events",
        of="",
    ),
    layout.EXPECTED,
    truth=_rate,
    variant="adjusted",
    presentation=Presentation(rank=3),
)

_TESTING = ("alternative", "null_value")
_method = partial(Method, options=_TESTING)
_one_row = partial(_method, symmetric=False)
_conditional = partial(_method, _RATIO, cost=4.0, growth=0.5)
_GARWOOD = Text("Garwood's exact", GARWOOD_1936)

METHODS = (
    _conditional(
        "mid_p",
        "_conditional:mid_p",
        Text("Conditional mid-p", cite.ROTHMAN_2008),
        default=True,
        inverts="mid_p_tails",
    ),
    _conditional("exact", "_conditional:exact", Text("Exact conditional", BRESLOW_1987), inverts="exact_tails"),
    _method(_RATIO, "log", "_large_sample:log_ratio", Text("Log Wald", cite.ROTHMAN_2008), std_error_scale="log"),
    _method(_RATIO, "score", "_large_sample:score_ratio", Text("Score", cite.MIETTINEN_1985), stands_in=True),
    _method(
        _DIFFERENCE,
        "score",
        "_large_sample:score_difference",
        Text("Miettinen–Nurminen score", cite.MIETTINEN_1985),
        default=True,
        cost=0.7,
    ),
    _method(
        _DIFFERENCE, "wald", "_large_sample:wald_difference", Text("Wald", cite.ROTHMAN_2008), std_error_scale="natural"
    ),
    Method(
        _TREND,
        "score",
        "_large_sample:trend",
        Text("Score", BRESLOW_1987),
        ("alternative", "scores"),
        default=True,
        interval=False,
        symmetric=False,
    ),
    _method(
        _COMMON_RATIO,
        "mantel_haenszel",
        "_strata:mantel_haenszel",
        Text(
            "Mantel–Haenszel",
            cite.GREENLAND_1985,
            cases=[(lambda use: use.one_stratum, Text("Log Wald, in one stratum", cite.ROTHMAN_2008))],
        ),
        default=True,
        cost=0.5,
        std_error_scale="log",
    ),
    Method(
        _HOMOGENEITY,
        "wald",
        "_strata:homogeneity",
        Text("Wald", cite.ROTHMAN_2008),
        default=True,
        interval=False,
        cost=1.0,
    ),
    _one_row(_RATE, "exact", "_one_rate:rate", _GARWOOD, default=True, test=False, keeps_size=True, cost=1.5),
    _one_row(
        _STANDARDIZED_RATE,
        "gamma",
        "_one_rate:gamma",
        Text("Gamma", FAY_1997),
        options=("alternative", "standard"),
        default=True,
        test=False,
        cost=2.0,
        std_error_scale="natural",
    ),
    _one_row(_STANDARDIZED_RATIO, "exact", "_one_rate:exact_ratio", _GARWOOD, default=True, keeps_size=True, cost=1.5),
    _one_row(
        _STANDARDIZED_RATIO, "mid_p", "_one_rate:mid_p_ratio", Text("Mid-p", cite.BERRY_1995), cost=4.0, growth=0.5
    ),
)
