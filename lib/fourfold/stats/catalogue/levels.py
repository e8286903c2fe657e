"""The estimands and methods for an exposure with several levels, and for several such exposures together."""

from dataclasses import replace
from functools import partial
from math import inf, log
from operator import attrgetter

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.formula import Argument, Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite

_FREEMAN_1951: Prose = (
    "Freeman GH, Halton JH (1951). Note on an exact treatment of contingency, goodness of fit and other problems of "
    "significance. Biometrika 38, 141–149."
)
_MEHTA_1983: Prose = (
    "Mehta CR, Patel NR (1983). A network algorithm for performing Fisher's exact test in r×c contingency tables. "
    "Journal of the American Statistical Association 78, 427–434."
)
_INDEPENDENT: Prose = "Subjects are independent and unmatched."
_RARE: Prose = f"The disease is rare, so that the controls stand for the population. {_INDEPENDENT}"
_FACTORS: Prose = (
    "The risk factors are independent of one another and multiply each other's effects. The disease is rare, so that "
    "the controls stand for the population."
)
_REGISTRY: Prose = f"{_FACTORS} The standardized incidence ratio is known without error."
_TWO_SAMPLES: Prose = "k² is estimated from separate samples of cases and controls."
_MANY_CONTROLS: Prose = f"{_RARE} Every level has many controls."
_ESTIMATOR: Prose = "the estimator and its variance"
_LIMITS: Prose = "limits, which are normal for ln(k² + 1)"
_INVERTED: Prose = "limits, which invert the test"


def _k2(table: Numbers) -> Numbers:
    """Σ (q − p)²/p, for the cases' proportions q and the controls' p."""
    q, p = np.moveaxis(quotient(table, table.sum(axis=-2, keepdims=True)), -1, 0)
    return np.asarray(quotient((q - p) ** 2, p, if_empty=0).sum(axis=-1))


def _log_sum(factors: Numbers) -> Numbers:
    return np.asarray(np.log1p(_k2(factors).astype(np.float64)).sum(axis=-1))


_BY_OUTCOME = attrgetter("samples_by_outcome")
_test = partial(Estimand, "levels", layout=layout.LEVELS, scale="test")
_of_k2 = partial(
    Estimand,
    "levels",
    scale="difference",
    bounds=(0.0, inf),
    given_by=_BY_OUTCOME,
    presentation=Presentation(on_request=True),
)
_ASSOCIATION = _test(
    "association",
    Text(
        "Association over all levels",
        assumptions=f"{_INDEPENDENT} The chi-square tests need large counts, and the k² tests a case-control study.",
        noun="test of association",
        of="with {event}",
    ),
)
# The same function and hypothesis, for the tests that need a case-control study.
_K2_ASSOCIATION = replace(_ASSOCIATION, given_by=_BY_OUTCOME)
_TREND = _test(
    "trend",
    Text(
        "Trend over the levels", assumptions=f"{_INDEPENDENT} The scores were chosen beforehand.", noun="test of trend"
    ),
    over_scores=True,
)
_K2 = _of_k2(
    "k2",
    Text(
        "k², the squared coefficient of variation of risk",
        assumptions=_RARE,
        noun="squared coefficient of variation of risk",
        refusal=_TWO_SAMPLES,
    ),
    layout.LEVELS,
    truth=_k2,
    presentation=Presentation(on_request=True, plot="variation"),
)
_SUM = _of_k2(
    "k2_sum",
    Text("Σ ln(k² + 1), against 0", assumptions=_FACTORS, noun="sum of ln(k² + 1)", refusal=_TWO_SAMPLES),
    layout.FACTORS,
    truth=_log_sum,
    presentation=Presentation(on_request=True, plot="variation"),
    needs=(needs.SEVERAL_EXPOSURES,),
    routine=False,
)
_AGAINST_REGISTRY = _of_k2(
    "k2_registry",
    Text(
        "Σ ln(k² + 1), against a registry",
        assumptions=_REGISTRY,
        noun="sum of ln(k² + 1) against the registry",
        refusal=_TWO_SAMPLES,
    ),
    layout.FACTORS,
    truth=_log_sum,
    presentation=Presentation(on_request=True, plot="variation"),
    implied_null=lambda options: log(options["standardized_incidence_ratio"]),
    needs=(needs.REGISTRY,),
)
_EXPLAINED = _of_k2(
    "k2_explained",
    Text("Share of the registry's ln S explained", assumptions=_REGISTRY, refusal=_TWO_SAMPLES),
    layout.FACTORS,
    truth=lambda factors, standardized_incidence_ratio: _log_sum(factors) / log(standardized_incidence_ratio),
    needs=(needs.REGISTRY,),
)
_DIFFERENCE = _of_k2(
    "k2_difference",
    Text("Difference in k²", assumptions=_FACTORS, refusal=_TWO_SAMPLES),
    layout.FACTOR_PAIR,
    truth=lambda pair: _k2(pair[..., 0, :, :]) - _k2(pair[..., 1, :, :]),
    null_value=0.0,
    bounds=(-inf, inf),
    routine=False,
)

_HALVES = ("if_zero", "controls")
_whole_table = partial(Method, _ASSOCIATION, interval=False, needs=(needs.LARGER_TABLE,), any_columns=True)
_k2_test = partial(Method, _K2_ASSOCIATION, interval=False, halves=_HALVES)
_estimator = partial(Method, symmetric=False, std_error_scale="natural", halves=_HALVES, cost=1.0)
# These test only a null_value that is given: their normal limit fails at k² = 0.
_wald = partial(_estimator, _K2, options=("alternative", "null_value", "add_half"), test=False, cost=0.2)
_registry = partial(_estimator, options=("standardized_incidence_ratio", "alternative", "add_half"), default=True)
_difference = partial(_estimator, _DIFFERENCE, options=("alternative", "null_value", "add_half"), symmetric=True)

METHODS = (
    _whole_table("pearson", "_association:pearson", Text("Pearson", cite.PEARSON_1900), default=True),
    _whole_table("likelihood_ratio", "_association:likelihood_ratio", Text("Likelihood ratio", cite.WILKS_1935)),
    _whole_table(
        "freeman_halton",
        "_freeman_halton:freeman_halton",
        Text("Fisher–Freeman–Halton", _FREEMAN_1951, _MEHTA_1983),
        ("seed", "permutations"),
        cost=500.0,
        growth=1.0,
        keeps_size=True,
    ),
    _k2_test("k2_gamma", "_k2:gamma_test", Text("k², gamma limit", cite.SHEPHERD_2001), ("add_half",)),
    _k2_test(
        "k2_permutation",
        "_k2:permutation_test",
        Text("k², permutation", cite.SHEPHERD_2001, taken="the statistic", own="permutation test"),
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
            cases=[(lambda use: use.two_levels, Text("Pearson's chi-square, signed root", cite.PEARSON_1900))],
        ),
        ("scores", "alternative"),
        default=True,
        interval=False,
    ),
    _wald(
        "mle", "_k2:mle", Text("Maximum likelihood", cite.SHEPHERD_2001, taken=_ESTIMATOR, own=_LIMITS), default=True
    ),
    _wald(
        "bias_corrected",
        "_k2:bias_corrected",
        Text("Bias-corrected", cite.SHEPHERD_2001, taken="the bias and the variance", own=_LIMITS),
    ),
    _wald("begg", "_k2:begg", Text("Begg", cite.BEGG_1998, cite.SHEPHERD_2001, taken=_ESTIMATOR, own=_LIMITS)),
    _estimator(
        _SUM,
        "gamma",
        "_k2:log_sum",
        Text(
            "Gamma limit",
            cite.SHEPHERD_2001,
            taken="the estimator and the test",
            own="limits, and a weighting for factors whose totals differ",
        ),
        ("add_half",),
        default=True,
    ),
    _registry(
        _AGAINST_REGISTRY,
        "normal",
        "_k2:registry",
        Text("Normal limit", cite.SHEPHERD_2001, taken="the test", own=_INVERTED),
    ),
    _registry(
        _EXPLAINED,
        "normal",
        "_k2:explained",
        Text("Normal limit", cite.SHEPHERD_2001, taken="the sum and its variance", own="ratio to ln S, with limits"),
        test=False,
    ),
    _difference(
        "unpooled",
        "_k2:unpooled",
        Text("Unpooled", cite.SHEPHERD_2001, taken="the bias-corrected difference", own="unpooled test and limits"),
        default=True,
    ),
    _difference("pooled", "_k2:pooled", Text("Pooled", cite.SHEPHERD_2001, taken="the test", own=_INVERTED)),
)

_SIZES: dict[str, Argument] = {"cases": "whole", "controls": "whole"}
_STUDY: dict[str, Argument] = {"case_proportions": "numbers", "control_proportions": "numbers", **_SIZES}

FORMULAS = (
    Formula(
        "levels",
        "k2_moments",
        Text(
            "Expected values and variance of the estimators of k²",
            cite.SHEPHERD_2001,
            taken="the MLE's mean and variance",
            own="exact mean of Begg's estimate",
            assumptions=_MANY_CONTROLS,
        ),
        _STUDY,
    ),
    Formula(
        "levels",
        "k2_power",
        Text("Power of the k² test", cite.SHEPHERD_2001, assumptions=_MANY_CONTROLS),
        _STUDY,
        {"level": "number"},
    ),
    Formula(
        "levels",
        "k2_critical_value",
        Text("Critical value of the k² test", cite.SHEPHERD_2001, assumptions=_MANY_CONTROLS),
        {"levels": "numbers", **_SIZES},
        {"level": "number"},
    ),
)
