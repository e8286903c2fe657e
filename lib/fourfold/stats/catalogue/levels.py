"""The estimands and methods for an exposure with several levels, and for several such exposures together."""

from dataclasses import replace
from functools import partial
from math import inf, log

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand, Options
from fourfold.core.formula import Argument, Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.recruitment import Recruitment
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite

_INDEPENDENT: Prose = "Subjects are independent and unmatched."
_RARE: Prose = "The disease is rare, so that the controls stand for the population."
_FACTORS_MULTIPLY: Prose = "The risk factors are independent of one another and multiply each other's effects."
_KNOWN_RATIO: Prose = "The standardized incidence ratio is known without error."
_MANY_CONTROLS: Prose = "Every level has many controls."
_TWO_SAMPLES: Prose = "k² is estimated from separate samples of cases and controls."
_ESTIMATOR: Prose = "the estimator and its variance"
_LOG_LIMITS: Prose = "limits, which are normal for ln(k² + 1)"
_INVERTED_LIMITS: Prose = "limits, which invert the test"


def _k2(table: Numbers) -> Numbers:
    """Return k², the squared coefficient of variation of risk over an exposure's levels, from `(..., levels, 2)`.

    k² = Σ (q − p)²/p over the levels, where q is the proportion of the cases at a level and p that of the controls.
    """
    proportions = quotient(table, table.sum(axis=-2, keepdims=True))
    q, p = np.moveaxis(proportions, -1, 0)
    return np.asarray(quotient((q - p) ** 2, p, if_empty=0).sum(axis=-1))


def _log_sum(factors: Numbers) -> Numbers:
    """Return Σ ln(k² + 1) over the factors, from counts of shape `(..., factors, levels, 2)`.

    A factor's k² is the squared coefficient of variation of risk over its levels.
    """
    return np.asarray(np.log1p(_k2(factors).astype(np.float64)).sum(axis=-1))


def _share_explained(factors: Numbers, standardized_incidence_ratio: float) -> Numbers:
    """Return the share of a registry's log incidence ratio that the factors explain, Σ ln(k² + 1)/ln S.

    S is the `standardized_incidence_ratio`, and a factor's k² is the squared coefficient of variation of risk over its
    levels. `factors` has the cases and controls, with shape `(..., factors, levels, 2)`.
    """
    return _log_sum(factors) / log(standardized_incidence_ratio)


def _k2_difference(two_factors: Numbers) -> Numbers:
    """Return the first factor's k² minus the second's, from counts of shape `(..., 2, levels, 2)`.

    A factor's k² is the squared coefficient of variation of risk over its levels.
    """
    return np.asarray(_k2(two_factors[..., 0, :, :]) - _k2(two_factors[..., 1, :, :]))


def _log_incidence_ratio(options: Options) -> float:
    """Return ln S, for the registry's standardized incidence ratio S among a method's options."""
    return log(options["standardized_incidence_ratio"])


def _samples_by_outcome(design: Recruitment) -> bool:
    """Return whether a design recruits cases and controls apart, as k² needs."""
    return design.samples_by_outcome


def _has_two_levels(use: Use) -> bool:
    """Return whether a method was given an exposure with two levels."""
    return use.two_levels


# `_hypothesis` and `_k2_estimand` are called like `Estimand`, and fill in what a group of estimands share.
_hypothesis = partial(Estimand, "levels", layout=layout.LEVELS, scale="test")
_k2_estimand = partial(
    Estimand,
    "levels",
    scale="difference",
    bounds=(0.0, inf),
    given_by=_samples_by_outcome,
    presentation=Presentation(on_request=True),
)
_ASSOCIATION = _hypothesis(
    "association",
    Text(
        "Association over all levels",
        assumptions=(_INDEPENDENT, "The chi-square tests need large counts, and the k² tests a case-control study."),
        noun="test of association",
        after_noun="with {event}",
    ),
)
_K2_ASSOCIATION = replace(_ASSOCIATION, given_by=_samples_by_outcome)
"""The hypothesis of no association, for the tests that need a case-control study."""
_TREND = _hypothesis(
    "trend",
    Text(
        "Trend over the levels", assumptions=(_INDEPENDENT, "The scores were chosen beforehand."), noun="test of trend"
    ),
    over_scores=True,
)
_K2 = _k2_estimand(
    "k2",
    Text(
        "k², the squared coefficient of variation of risk",
        assumptions=(_RARE, _INDEPENDENT),
        noun="squared coefficient of variation of risk",
        refusal=_TWO_SAMPLES,
    ),
    layout.LEVELS,
    truth=_k2,
    presentation=Presentation(on_request=True, plot="variation"),
)
_K2_SUM = _k2_estimand(
    "k2_sum",
    Text(
        "Σ ln(k² + 1), against 0",
        assumptions=(_FACTORS_MULTIPLY, _RARE),
        noun="sum of ln(k² + 1)",
        refusal=_TWO_SAMPLES,
    ),
    layout.FACTORS,
    truth=_log_sum,
    presentation=Presentation(on_request=True, plot="variation"),
    needs=(needs.SEVERAL_EXPOSURES,),
    routine=False,
)
_AGAINST_REGISTRY = _k2_estimand(
    "k2_registry",
    Text(
        "Σ ln(k² + 1), against a registry",
        assumptions=(_FACTORS_MULTIPLY, _RARE, _KNOWN_RATIO),
        noun="sum of ln(k² + 1) against the registry",
        refusal=_TWO_SAMPLES,
    ),
    layout.FACTORS,
    truth=_log_sum,
    presentation=Presentation(on_request=True, plot="variation"),
    implied_null=_log_incidence_ratio,
    needs=(needs.REGISTRY,),
)
_SHARE_EXPLAINED = _k2_estimand(
    "k2_explained",
    Text(
        "Share of the registry's ln S explained",
        assumptions=(_FACTORS_MULTIPLY, _RARE, _KNOWN_RATIO),
        refusal=_TWO_SAMPLES,
    ),
    layout.FACTORS,
    truth=_share_explained,
    needs=(needs.REGISTRY,),
)
_K2_DIFFERENCE = _k2_estimand(
    "k2_difference",
    Text("Difference in k²", assumptions=(_FACTORS_MULTIPLY, _RARE), refusal=_TWO_SAMPLES),
    layout.FACTOR_PAIR,
    truth=_k2_difference,
    null_value=0.0,
    bounds=(-inf, inf),
    routine=False,
)

_ADD_HALF_CHOICES = ("if_zero", "controls")

# Each name below is called like `Method`, and fills in what a group of methods share.
_whole_table_test = partial(Method, _ASSOCIATION, interval=False, needs=(needs.LARGER_TABLE,), any_columns=True)
_k2_test = partial(Method, _K2_ASSOCIATION, interval=False, add_half_choices=_ADD_HALF_CHOICES)
_interval_method = partial(
    Method, symmetric=False, std_error_scale="natural", add_half_choices=_ADD_HALF_CHOICES, cost=1.0
)
# The methods for k² itself test only a null_value that is given: their normal limit fails at k² = 0.
_k2_method = partial(_interval_method, _K2, options=("alternative", "null_value", "add_half"), test=False, cost=0.2)
_registry_method = partial(
    _interval_method, options=("standardized_incidence_ratio", "alternative", "add_half"), default=True
)
_difference_method = partial(
    _interval_method, _K2_DIFFERENCE, options=("alternative", "null_value", "add_half"), symmetric=True
)

METHODS = (
    _whole_table_test("pearson", "_association:pearson", Text("Pearson", cite.PEARSON_1900), default=True),
    _whole_table_test(
        "likelihood_ratio",
        "_association:likelihood_ratio",
        Text("Likelihood ratio", cite.WILKS_1935, lower_in_sentence=True),
    ),
    _whole_table_test(
        "freeman_halton",
        "_freeman_halton:freeman_halton",
        Text("Fisher–Freeman–Halton", cite.FREEMAN_1951, cite.MEHTA_1983),
        ("seed", "permutations"),
        cost=500.0,
        growth=1.0,
        keeps_size=True,
    ),
    _k2_test("k2_gamma", "_k2:gamma_test", Text("k², gamma limit", cite.SHEPHERD_2001), ("add_half",)),
    _k2_test(
        "k2_permutation",
        "_k2:permutation_test",
        Text("k², permutation", cite.SHEPHERD_2001, cited_part="the statistic", added_part="permutation test"),
        ("seed", "permutations", "add_half"),
        cost=5000.0,
        keeps_size=True,
    ),
    Method(
        _TREND,
        "cochran_armitage",
        "_association:cochran_armitage",
        Text(
            "Cochran–Armitage",
            cite.COCHRAN_1954,
            cite.ARMITAGE_1955,
            cases=[(_has_two_levels, Text("Pearson's chi-square, signed root", cite.PEARSON_1900))],
        ),
        ("scores", "alternative"),
        default=True,
        interval=False,
    ),
    _k2_method(
        "mle",
        "_k2:mle",
        Text(
            "Maximum likelihood",
            cite.SHEPHERD_2001,
            cited_part=_ESTIMATOR,
            added_part=_LOG_LIMITS,
            lower_in_sentence=True,
        ),
        default=True,
    ),
    _k2_method(
        "bias_corrected",
        "_k2:bias_corrected",
        Text(
            "Bias-corrected",
            cite.SHEPHERD_2001,
            cited_part="the bias and the variance",
            added_part=_LOG_LIMITS,
            lower_in_sentence=True,
        ),
    ),
    _k2_method(
        "begg",
        "_k2:begg",
        Text("Begg", cite.BEGG_1998, cite.SHEPHERD_2001, cited_part=_ESTIMATOR, added_part=_LOG_LIMITS),
    ),
    _interval_method(
        _K2_SUM,
        "gamma",
        "_k2:log_sum",
        Text(
            "Gamma limit",
            cite.SHEPHERD_2001,
            cited_part="the estimator and the test",
            added_part="limits, and a weighting for factors whose totals differ",
            lower_in_sentence=True,
        ),
        ("add_half",),
        default=True,
    ),
    _registry_method(
        _AGAINST_REGISTRY,
        "normal",
        "_k2:registry",
        Text(
            "Normal limit",
            cite.SHEPHERD_2001,
            cited_part="the test",
            added_part=_INVERTED_LIMITS,
            lower_in_sentence=True,
        ),
    ),
    _registry_method(
        _SHARE_EXPLAINED,
        "normal",
        "_k2:explained",
        Text(
            "Normal limit",
            cite.SHEPHERD_2001,
            cited_part="the sum and its variance",
            added_part="ratio to ln S, with limits",
            lower_in_sentence=True,
        ),
        test=False,
    ),
    _difference_method(
        "unpooled",
        "_k2:unpooled",
        Text(
            "Unpooled",
            cite.SHEPHERD_2001,
            cited_part="the bias-corrected difference",
            added_part="unpooled test and limits",
            lower_in_sentence=True,
        ),
        default=True,
    ),
    _difference_method(
        "pooled",
        "_k2:pooled",
        Text("Pooled", cite.SHEPHERD_2001, cited_part="the test", added_part=_INVERTED_LIMITS, lower_in_sentence=True),
    ),
)

_SIZE_ARGUMENTS: dict[str, Argument] = {"cases": "whole", "controls": "whole"}
_STUDY_ARGUMENTS: dict[str, Argument] = {
    "case_proportions": "numbers",
    "control_proportions": "numbers",
    **_SIZE_ARGUMENTS,
}

FORMULAS = (
    Formula(
        "levels",
        "k2_moments",
        Text(
            "Expected values and variance of the estimators of k²",
            cite.SHEPHERD_2001,
            cited_part="the MLE's mean and variance",
            added_part="exact mean of Begg's estimate",
            assumptions=(_RARE, _INDEPENDENT, _MANY_CONTROLS),
        ),
        _STUDY_ARGUMENTS,
    ),
    Formula(
        "levels",
        "k2_power",
        Text("Power of the k² test", cite.SHEPHERD_2001, assumptions=(_RARE, _INDEPENDENT, _MANY_CONTROLS)),
        _STUDY_ARGUMENTS,
        {"level": "number"},
    ),
    Formula(
        "levels",
        "k2_critical_value",
        Text("Critical value of the k² test", cite.SHEPHERD_2001, assumptions=(_RARE, _INDEPENDENT, _MANY_CONTROLS)),
        {"levels": "numbers", **_SIZE_ARGUMENTS},
        {"level": "number"},
    ),
)
