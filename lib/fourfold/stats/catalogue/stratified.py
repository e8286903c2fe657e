"""The estimands and methods for 2×2 tables within strata."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, common, quotient
from fourfold.core.estimand import Estimand, SharedEffect
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Subjects are independent, and nothing confounds the comparison within a stratum."
_COMMON: Prose = f"{_INDEPENDENT} The effect is the same in every stratum; if it is not, this is a weighted average."
_NO_RISKS: Prose = (
    "A case-control study fixes its numbers of cases and controls, so it gives no risk of disease in any stratum. "
    'Use "common_odds_ratio", which is close to the risk ratio when the disease is rare.'
)
_NO_RISKS_TO_TEST: Prose = (
    "A case-control study fixes its numbers of cases and controls, so it gives no risk of disease in any stratum. "
    'Use "homogeneity", which compares the odds ratios.'
)
_LARGE: Prose = "Each stratum is large. With many small strata the p-value is unreliable."

_Terms = Callable[..., tuple[Numbers, Numbers]]


def _mantel_haenszel(terms: _Terms, strata: Numbers) -> Numbers:
    """The ratio of two sums over the strata. `terms` gives both summands from a stratum's cells, times its size."""
    (a, b), (c, d) = np.moveaxis(strata, (-2, -1), (0, 1))
    return quotient(*(quotient(term, a + b + c + d, if_empty=0).sum(axis=-1) for term in terms(a, b, c, d)))


def _common(name: str, in_table: Callable[[Numbers], Numbers], terms: _Terms) -> dict[str, Any]:
    """The fields of an effect that all strata share. It has a true value only if they do."""
    return {
        "truth": lambda strata: common(in_table(strata), exact=strata.dtype == object),
        "shared_effect": SharedEffect(name.replace("_", " "), in_table, partial(_mantel_haenszel, terms)),
        "layout": layout.STRATA,
        "variant": "adjusted",
        "variant_of": name,
    }


_DIFFERENCE = effects.RISK_DIFFERENCE(
    "stratified",
    "common_risk_difference",
    Text("Common risk difference", assumptions=_COMMON, refusal=_NO_RISKS),
    **_common("risk_difference", effects.risk_difference, lambda a, b, c, d: (a * d - b * c, (a + b) * (c + d))),
)
_RATIO = effects.RISK_RATIO(
    "stratified",
    "common_risk_ratio",
    Text("Common risk ratio", assumptions=_COMMON, refusal=_NO_RISKS),
    **_common("risk_ratio", effects.risk_ratio, lambda a, b, c, d: (a * (c + d), c * (a + b))),
)
_ODDS_RATIO = effects.ODDS_RATIO(
    "stratified",
    "common_odds_ratio",
    Text("Common odds ratio", assumptions=_COMMON),
    **_common("odds_ratio", effects.odds_ratio, lambda a, b, c, d: (a * d, b * c)),
)
_test = partial(Estimand, "stratified", layout=layout.STRATA, scale="test", variant="adjusted")
_ASSOCIATION = _test(
    "conditional_association",
    Text("Test of association within strata", assumptions=f"{_INDEPENDENT} Effects in opposite directions cancel."),
)
_TREND = _test(
    "adjusted_trend",
    Text(
        "Trend over the levels within strata",
        assumptions=f"{_INDEPENDENT} The scores were chosen beforehand. Trends in opposite directions cancel.",
        noun="test of trend within strata",
    ),
    layout=layout.STRATA_BY_LEVELS,
    over_scores=True,
)


def _one_stratum(use: Use) -> bool:
    return use.one_stratum


def _homogeneity_of(effect: Estimand, name: str, text: Text) -> Estimand:
    return _test(name, text, link=effect.link, shared_effect=effect.shared_effect, given_by=effect.given_by)


_HOMOGENEITY = _homogeneity_of(
    _ODDS_RATIO, "homogeneity", Text("Test that the strata share one odds ratio", assumptions=_LARGE)
)
_RATIO_HOMOGENEITY = _homogeneity_of(
    _RATIO,
    "risk_ratio_homogeneity",
    Text("Test that the strata share one risk ratio", assumptions=_LARGE, refusal=_NO_RISKS_TO_TEST),
)
_DIFFERENCE_HOMOGENEITY = _homogeneity_of(
    _DIFFERENCE,
    "risk_difference_homogeneity",
    Text("Test that the strata share one risk difference", assumptions=_LARGE, refusal=_NO_RISKS_TO_TEST),
)
_FRACTION = effects.ATTRIBUTABLE_FRACTION(
    "stratified",
    "adjusted_attributable_fraction",
    Text(
        "Adjusted population attributable fraction",
        assumptions="The association is causal and unconfounded within strata. The cases are spread over strata and "
        "exposure as in the population. In a case-control study the disease is rare. Walter's estimate needs large "
        "strata, and Greenland's one ratio that they share.",
    ),
    layout=layout.STRATA,
    truth=effects.attributable_fraction,
    of_all_events=True,
    variant="adjusted",
    variant_of="population_attributable_fraction",
    presentation=Presentation(causal=True, leading_method="greenland"),
)
_FRACTION_OF_ONE_RATIO = replace(_FRACTION, rests_on=lambda design: _RATIO if design.gives_risks else _ODDS_RATIO)

_TESTING = ("alternative", "null_value")
_pooled = partial(Method, name="mantel_haenszel", options=_TESTING, default=True, cost=0.5, std_error_scale="log")
_homogeneity = partial(Method, _HOMOGENEITY, interval=False, cost=2.0)
_wald = partial(Method, name="wald", text=Text("Wald", cite.FAGERLAND_2017), default=True, interval=False, cost=1.0)
_fraction = partial(
    Method, options=(*_TESTING, "design"), default=True, symmetric=False, cost=1.0, std_error_scale="log_complement"
)
_LEVIN = Text("Levin, in one stratum", cite.LEVIN_1953, taken="the estimator", own="delta-method limits")

METHODS = (
    _pooled(
        _DIFFERENCE,
        function="_closed_form:risk_difference",
        text=Text(
            "Mantel–Haenszel",
            cite.GREENLAND_1985,
            cite.SATO_1989,
            cases=[(_one_stratum, Text("Wald, in one stratum", cite.LACHIN_2000))],
        ),
        std_error_scale="natural",
    ),
    Method(
        _DIFFERENCE,
        "score",
        "_score:risk_difference",
        Text(
            "Miettinen–Nurminen score, with Mantel–Haenszel weights",
            cite.MIETTINEN_1985,
            cite.GREENLAND_1985,
            cases=[(_one_stratum, Text("Miettinen–Nurminen score, in one stratum", cite.MIETTINEN_1985))],
        ),
        _TESTING,
        cost=2.0,
        smooth=False,
    ),
    _pooled(
        _RATIO,
        function="_closed_form:risk_ratio",
        text=Text(
            "Mantel–Haenszel",
            cite.GREENLAND_1985,
            cases=[(_one_stratum, Text("Katz's log, in one stratum", cite.KATZ_1978))],
        ),
    ),
    _pooled(
        _ODDS_RATIO,
        function="_closed_form:odds_ratio",
        text=Text(
            "Mantel–Haenszel",
            cite.MANTEL_1959,
            cite.ROBINS_1986,
            cases=[(_one_stratum, Text("Woolf's logit, in one stratum", cite.WOOLF_1955))],
        ),
    ),
    Method(
        _ODDS_RATIO,
        "exact",
        "_exact:odds_ratio",
        Text(
            "Exact conditional",
            cite.THOMAS_1975,
            cases=[(_one_stratum, Text("Exact conditional, in one stratum", cite.CORNFIELD_1956))],
        ),
        _TESTING,
        cost=100.0,
        growth=0.5,
    ),
    Method(
        _ASSOCIATION,
        "cmh",
        "_closed_form:cmh",
        Text("Cochran–Mantel–Haenszel, no continuity correction", cite.COCHRAN_1954, cite.MANTEL_1959),
        ("alternative",),
        default=True,
        interval=False,
        cost=0.5,
    ),
    Method(
        _TREND,
        "mantel",
        "_trend:mantel",
        Text("Mantel's extension", cite.MANTEL_1963),
        ("alternative", "scores"),
        default=True,
        interval=False,
        symmetric=False,
        cost=0.5,
    ),
    _homogeneity("breslow_day", "_homogeneity:breslow_day", Text("Breslow–Day", cite.BRESLOW_1980)),
    _homogeneity(
        "tarone",
        "_homogeneity:tarone",
        Text("Breslow–Day with Tarone's correction", cite.BRESLOW_1980, cite.TARONE_1985),
        default=True,
    ),
    _wald(_RATIO_HOMOGENEITY, function="_homogeneity:risk_ratio"),
    _wald(_DIFFERENCE_HOMOGENEITY, function="_homogeneity:risk_difference"),
    _fraction(
        _FRACTION,
        "walter",
        "_attributable:walter",
        Text(
            "Walter's case-weighted",
            cite.WALTER_1976,
            taken="the estimator",
            own="delta-method limits",
            cases=[(_one_stratum, _LEVIN)],
        ),
    ),
    _fraction(
        _FRACTION_OF_ONE_RATIO,
        "greenland",
        "_attributable:greenland",
        Text(
            "Greenland's Mantel–Haenszel",
            cite.GREENLAND_1987,
            taken="the estimator",
            own="variance",
            cases=[(_one_stratum, _LEVIN)],
        ),
        cost=4.0,
    ),
)
