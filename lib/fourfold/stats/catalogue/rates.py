"""The estimands and methods for events in person-time.

A row lies along the last axis: its number of events, then its time at risk. A table has the exposed row first.
"""

from collections.abc import Sequence
from functools import partial
from math import inf

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, as_typed, quotient, shared_value
from fourfold.core.estimand import Estimand, SharedEffect
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite

_POISSON: Prose = "Events are independent, also within a subject, and each row has one rate over its time at risk."
_UNCONFOUNDED: Prose = "Nothing confounds the comparison."


def _rate(row: Numbers) -> Numbers:
    """Return events per unit of time, from an array whose last axis is (events, time at risk)."""
    return quotient(row[..., 0], row[..., 1])


def _rate_ratio(table: Numbers) -> Numbers:
    """Return the rate of the exposed over that of the unexposed."""
    return quotient(_rate(table[..., 0, :]), _rate(table[..., 1, :]))


def _rate_difference(table: Numbers) -> Numbers:
    """Return the rate of the exposed minus that of the unexposed."""
    return np.asarray(_rate(table[..., 0, :]) - _rate(table[..., 1, :]))


def _common_rate_ratio(strata: Numbers) -> Numbers:
    """Return the rate ratio that all the strata share, or NaN if they share none."""
    return shared_value(_rate_ratio(strata), exact=strata.dtype == object)


def _pooled_rate_ratio(strata: Numbers) -> Numbers:
    """Return the Mantel–Haenszel rate ratio, from counts of shape `(..., strata, 2, 2)`.

    The rows are the exposed and the unexposed, and the columns are events and time at risk.
    """
    events, time = np.moveaxis(strata, -1, 0)
    other_rows_share_of_time = quotient(time[..., ::-1], time.sum(axis=-1, keepdims=True), if_empty=0)
    weighted_events = (events * other_rows_share_of_time).sum(axis=-2)
    return quotient(weighted_events[..., 0], weighted_events[..., 1])


def _standardized_rate(strata: Numbers, standard: Sequence[float]) -> Numbers:
    """Return the mean of the rates in `(..., strata, 2)`, weighted by the strata's sizes in a `standard` population."""
    weights = np.array([as_typed(size) if strata.dtype == object else size for size in standard])
    # A stratum that the standard lacks needs no rate.
    in_standard = weights > 0
    weighted_rates = _rate(strata[..., in_standard, :]) * weights[in_standard]
    return quotient(weighted_rates.sum(axis=-1), weights.sum())


def _has_one_stratum(use: Use) -> bool:
    """Return whether a method was given a single stratum, where it is the same as a crude method."""
    return use.one_stratum


_SHARED_RATIO = SharedEffect("rate ratio", _rate_ratio, _pooled_rate_ratio)

# Each name below is called like `Estimand`, and fills in what a group of estimands share.
_estimand = partial(Estimand, "rates")
_rate_estimand = partial(_estimand, scale="rate", link=np.log, bounds=(0.0, inf))
_ratio_estimand = partial(_estimand, scale="ratio", link=np.log, null_value=1.0, bounds=(0.0, inf), is_main_effect=True)

_RATE_RATIO = _ratio_estimand(
    "rate_ratio",
    Text("Rate ratio", assumptions=(_POISSON, _UNCONFOUNDED)),
    layout.RATE_CONTRAST,
    truth=_rate_ratio,
    presentation=Presentation(rank=0),
)
_RATE_DIFFERENCE = _estimand(
    "rate_difference",
    Text("Rate difference", assumptions=(_POISSON, _UNCONFOUNDED)),
    layout.RATE_CONTRAST,
    "difference",
    truth=_rate_difference,
    null_value=0.0,
    bounds=(-inf, inf),
    is_main_effect=True,
    presentation=Presentation(rank=1, per_time=True),
)
_COMMON_RATIO = _ratio_estimand(
    "common_rate_ratio",
    Text(
        "Common rate ratio",
        assumptions=(
            _POISSON,
            "Nothing confounds the comparison within a stratum.",
            "The ratio is the same in every stratum; if it is not, this is a weighted average.",
        ),
    ),
    layout.RATE_STRATA,
    truth=_common_rate_ratio,
    shared_effect=_SHARED_RATIO,
    variant="adjusted",
    variant_of="rate_ratio",
    presentation=Presentation(rank=0),
)
_HOMOGENEITY = _estimand(
    "rate_ratio_homogeneity",
    Text("Test that the strata share one rate ratio", assumptions=(_POISSON, "Each stratum has many events.")),
    layout.RATE_STRATA,
    "test",
    shared_effect=_SHARED_RATIO,
    variant="adjusted",
)
_TREND = _estimand(
    "rate_trend",
    Text(
        "Trend in the rate",
        assumptions=(_POISSON, _UNCONFOUNDED, "The scores were chosen beforehand."),
        noun="test of trend in the rate",
        after_noun="of {event}",
    ),
    layout.RATE_LEVELS,
    "test",
    over_scores=True,
)
_RATE = _rate_estimand(
    "rate",
    Text("Rate", assumptions=_POISSON),
    layout.RATE,
    truth=_rate,
    presentation=Presentation(rank=5, per_time=True),
)
_STANDARDIZED_RATE = _rate_estimand(
    "standardized_rate",
    Text(
        "Directly standardized rate",
        assumptions=(_POISSON, "The standard population is known without error."),
        noun="directly standardized rate",
    ),
    layout.RATE_BY_STRATUM,
    truth=_standardized_rate,
    needs=(needs.STANDARD,),
    variant="adjusted",
    variant_of="rate",
    presentation=Presentation(rank=4, per_time=True),
)
_STANDARDIZED_RATIO = _ratio_estimand(
    "standardized_ratio",
    Text(
        "Standardized ratio (SMR or SIR)",
        assumptions=(
            _POISSON,
            "The expected number is known without error.",
            "Two groups' standardized ratios are comparable only if each is the same in every stratum.",
        ),
        noun="standardized ratio of observed to expected events",
        after_noun="",
    ),
    layout.EXPECTED,
    truth=_rate,
    variant="adjusted",
    presentation=Presentation(rank=3),
)

_GARWOOD = Text("Garwood's exact", cite.GARWOOD_1936)

# Each name below is called like `Method`, and fills in what a group of methods share.
_method = partial(Method, options=("alternative", "null_value"))
_one_row_method = partial(_method, symmetric=False)
_conditional_method = partial(_method, _RATE_RATIO, cost=4.0, growth=0.5)

METHODS = (
    _conditional_method(
        "mid_p",
        "_conditional:mid_p",
        Text("Conditional mid-p", cite.ROTHMAN_2008, lower_in_sentence=True),
        default=True,
        inverts="mid_p_tails",
    ),
    _conditional_method(
        "exact",
        "_conditional:exact",
        Text("Exact conditional", cite.BRESLOW_1987, lower_in_sentence=True),
        inverts="exact_tails",
    ),
    _method(
        _RATE_RATIO,
        "log",
        "_large_sample:log_ratio",
        Text("Log Wald", cite.ROTHMAN_2008, lower_in_sentence=True),
        std_error_scale="log",
    ),
    _method(
        _RATE_RATIO,
        "score",
        "_large_sample:score_ratio",
        Text("Score", cite.MIETTINEN_1985, lower_in_sentence=True),
        approximates_slow_methods=True,
    ),
    _method(
        _RATE_DIFFERENCE,
        "score",
        "_large_sample:score_difference",
        Text("Miettinen–Nurminen score", cite.MIETTINEN_1985),
        default=True,
        cost=0.7,
    ),
    _method(
        _RATE_DIFFERENCE,
        "wald",
        "_large_sample:wald_difference",
        Text("Wald", cite.ROTHMAN_2008),
        std_error_scale="natural",
    ),
    Method(
        _TREND,
        "score",
        "_large_sample:trend",
        Text("Score", cite.BRESLOW_1987, lower_in_sentence=True),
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
            cases=[(_has_one_stratum, Text("Log Wald, in one stratum", cite.ROTHMAN_2008, lower_in_sentence=True))],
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
    _one_row_method(_RATE, "exact", "_one_rate:rate", _GARWOOD, default=True, test=False, keeps_size=True, cost=1.5),
    _one_row_method(
        _STANDARDIZED_RATE,
        "gamma",
        "_one_rate:gamma",
        Text("Gamma", cite.FAY_1997, lower_in_sentence=True),
        options=("alternative", "standard"),
        default=True,
        test=False,
        cost=2.0,
        std_error_scale="natural",
    ),
    _one_row_method(
        _STANDARDIZED_RATIO, "exact", "_one_rate:exact_ratio", _GARWOOD, default=True, keeps_size=True, cost=1.5
    ),
    _one_row_method(
        _STANDARDIZED_RATIO,
        "mid_p",
        "_one_rate:mid_p_ratio",
        Text("Mid-p", cite.BERRY_1995, lower_in_sentence=True),
        cost=4.0,
        growth=0.5,
    ),
)
