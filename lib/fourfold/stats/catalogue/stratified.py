"""The estimands and methods for 2×2 tables within strata."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient, shared_value
from fourfold.core.estimand import Estimand, SharedEffect
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.recruitment import Recruitment
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Subjects are independent, and nothing confounds the comparison within a stratum."
_SAME_EFFECT: Prose = "The effect is the same in every stratum; if it is not, this is a weighted average."
_NO_RISKS: Prose = (
    "A case-control study fixes its numbers of cases and controls, so it gives no risk of disease in any stratum. "
    'Use "common_odds_ratio", which is close to the risk ratio when the disease is rare.'
)
_NO_RISKS_TO_TEST: Prose = (
    "A case-control study fixes its numbers of cases and controls, so it gives no risk of disease in any stratum. "
    'Use "homogeneity", which compares the odds ratios.'
)
_LARGE_STRATA: Prose = "Each stratum is large."
_SMALL_STRATA: Prose = "With many small strata the p-value is unreliable."


def _cells(strata: Numbers) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Return the cells a, b, c and d of counts of shape `(..., strata, 2, 2)`."""
    (a, b), (c, d) = np.moveaxis(strata, (-2, -1), (0, 1))
    return a, b, c, d


def _mantel_haenszel(top: Numbers, bottom: Numbers, n: Numbers) -> Numbers:
    """Return Σ(top/n) / Σ(bottom/n) over the strata along the last axis, whose sizes are n. An empty one adds 0."""
    return quotient(quotient(top, n, if_empty=0).sum(axis=-1), quotient(bottom, n, if_empty=0).sum(axis=-1))


def _pooled_risk_difference(strata: Numbers) -> Numbers:
    """Return the Mantel–Haenszel risk difference."""
    a, b, c, d = _cells(strata)
    return _mantel_haenszel(a * d - b * c, (a + b) * (c + d), n=a + b + c + d)


def _pooled_risk_ratio(strata: Numbers) -> Numbers:
    """Return the Mantel–Haenszel risk ratio."""
    a, b, c, d = _cells(strata)
    return _mantel_haenszel(a * (c + d), c * (a + b), n=a + b + c + d)


def _pooled_odds_ratio(strata: Numbers) -> Numbers:
    """Return the Mantel–Haenszel odds ratio."""
    a, b, c, d = _cells(strata)
    return _mantel_haenszel(a * d, b * c, n=a + b + c + d)


def _common_effect(
    measure: Callable[..., Estimand], name: str, text: Text, *, crude_name: str, effect: SharedEffect
) -> Estimand:
    """Return the estimand of an effect that all strata share. `measure` is one of those in `effects`.

    `crude_name` names the same effect's estimand without adjustment. `effect` finds its value in one table, and pooled
    over strata. The true value is NaN where the strata's effects differ.
    """

    def truth(strata: Numbers) -> Numbers:
        """Return the strata's effect if they do share it, and otherwise NaN."""
        return shared_value(effect.in_table(strata), exact=strata.dtype == object)

    return measure(
        "stratified",
        name,
        text,
        layout=layout.STRATA,
        truth=truth,
        shared_effect=effect,
        variant="adjusted",
        variant_of=crude_name,
    )


_RISK_DIFFERENCE = _common_effect(
    effects.RISK_DIFFERENCE,
    "common_risk_difference",
    Text("Common risk difference", assumptions=(_INDEPENDENT, _SAME_EFFECT), refusal=_NO_RISKS),
    crude_name="risk_difference",
    effect=SharedEffect("risk difference", effects.risk_difference, _pooled_risk_difference),
)
_RISK_RATIO = _common_effect(
    effects.RISK_RATIO,
    "common_risk_ratio",
    Text("Common risk ratio", assumptions=(_INDEPENDENT, _SAME_EFFECT), refusal=_NO_RISKS),
    crude_name="risk_ratio",
    effect=SharedEffect("risk ratio", effects.risk_ratio, _pooled_risk_ratio),
)
_ODDS_RATIO = _common_effect(
    effects.ODDS_RATIO,
    "common_odds_ratio",
    Text("Common odds ratio", assumptions=(_INDEPENDENT, _SAME_EFFECT)),
    crude_name="odds_ratio",
    effect=SharedEffect("odds ratio", effects.odds_ratio, _pooled_odds_ratio),
)
_hypothesis = partial(Estimand, "stratified", layout=layout.STRATA, scale="test", variant="adjusted")
_ASSOCIATION = _hypothesis(
    "conditional_association",
    Text("Test of association within strata", assumptions=(_INDEPENDENT, "Effects in opposite directions cancel.")),
)
_TREND = _hypothesis(
    "adjusted_trend",
    Text(
        "Trend over the levels within strata",
        assumptions=(_INDEPENDENT, "The scores were chosen beforehand.", "Trends in opposite directions cancel."),
        noun="test of trend within strata",
    ),
    layout=layout.STRATA_BY_LEVELS,
    over_scores=True,
)


def _has_one_stratum(use: Use) -> bool:
    """Return whether a method was given a single stratum, where it is the same as a crude method."""
    return use.one_stratum


def _homogeneity_of(effect: Estimand, name: str, text: Text) -> Estimand:
    """Return the hypothesis that the strata do share a common `effect`."""
    return _hypothesis(name, text, link=effect.link, shared_effect=effect.shared_effect, given_by=effect.given_by)


def _ratio_given_by(design: Recruitment) -> Estimand:
    """Return the common risk ratio if the design gives risks, and otherwise the common odds ratio."""
    return _RISK_RATIO if design.gives_risks else _ODDS_RATIO


_ODDS_RATIO_HOMOGENEITY = _homogeneity_of(
    _ODDS_RATIO,
    "homogeneity",
    Text("Test that the strata share one odds ratio", assumptions=(_LARGE_STRATA, _SMALL_STRATA)),
)
_RISK_RATIO_HOMOGENEITY = _homogeneity_of(
    _RISK_RATIO,
    "risk_ratio_homogeneity",
    Text(
        "Test that the strata share one risk ratio",
        assumptions=(_LARGE_STRATA, _SMALL_STRATA),
        refusal=_NO_RISKS_TO_TEST,
    ),
)
_RISK_DIFFERENCE_HOMOGENEITY = _homogeneity_of(
    _RISK_DIFFERENCE,
    "risk_difference_homogeneity",
    Text(
        "Test that the strata share one risk difference",
        assumptions=(_LARGE_STRATA, _SMALL_STRATA),
        refusal=_NO_RISKS_TO_TEST,
    ),
)
_FRACTION = effects.ATTRIBUTABLE_FRACTION(
    "stratified",
    "adjusted_attributable_fraction",
    Text(
        "Adjusted population attributable fraction",
        assumptions=(
            "The association is causal and unconfounded within strata.",
            "The cases are spread over strata and exposure as in the population.",
            "In a case-control study the disease is rare.",
            "Walter's estimate needs large strata, and Greenland's one ratio that they share.",
        ),
    ),
    layout=layout.STRATA,
    truth=effects.attributable_fraction,
    of_all_events=True,
    variant="adjusted",
    variant_of="population_attributable_fraction",
    presentation=Presentation(causal=True, leading_method="greenland"),
)
_FRACTION_OF_ONE_RATIO = replace(_FRACTION, rests_on=_ratio_given_by)
"""The attributable fraction, for a method that takes the strata to share one ratio."""

_TEST_OPTIONS = ("alternative", "null_value")
_LEVIN = Text("Levin, in one stratum", cite.LEVIN_1953, cited_part="the estimator", added_part="delta-method limits")

# Each name below is called like `Method`, and fills in what a group of methods share.
_mantel_haenszel_method = partial(
    Method, name="mantel_haenszel", options=_TEST_OPTIONS, default=True, cost=0.5, std_error_scale="log"
)
_breslow_day_test = partial(Method, _ODDS_RATIO_HOMOGENEITY, interval=False, cost=2.0)
_wald_test = partial(
    Method, name="wald", text=Text("Wald", cite.FAGERLAND_2017), default=True, interval=False, cost=1.0
)
_fraction_method = partial(
    Method,
    options=(*_TEST_OPTIONS, "design"),
    default=True,
    symmetric=False,
    cost=1.0,
    std_error_scale="log_complement",
)

METHODS = (
    _mantel_haenszel_method(
        _RISK_DIFFERENCE,
        function="_closed_form:risk_difference",
        text=Text(
            "Mantel–Haenszel",
            cite.GREENLAND_1985,
            cite.SATO_1989,
            cases=[(_has_one_stratum, Text("Wald, in one stratum", cite.LACHIN_2000))],
        ),
        std_error_scale="natural",
    ),
    Method(
        _RISK_DIFFERENCE,
        "score",
        "_score:risk_difference",
        Text(
            "Miettinen–Nurminen score, with Mantel–Haenszel weights",
            cite.MIETTINEN_1985,
            cite.GREENLAND_1985,
            cases=[(_has_one_stratum, Text("Miettinen–Nurminen score, in one stratum", cite.MIETTINEN_1985))],
        ),
        _TEST_OPTIONS,
        cost=2.0,
        smooth=False,
    ),
    _mantel_haenszel_method(
        _RISK_RATIO,
        function="_closed_form:risk_ratio",
        text=Text(
            "Mantel–Haenszel",
            cite.GREENLAND_1985,
            cases=[(_has_one_stratum, Text("Katz's log, in one stratum", cite.KATZ_1978))],
        ),
    ),
    _mantel_haenszel_method(
        _ODDS_RATIO,
        function="_closed_form:odds_ratio",
        text=Text(
            "Mantel–Haenszel",
            cite.MANTEL_1959,
            cite.ROBINS_1986,
            cases=[(_has_one_stratum, Text("Woolf's logit, in one stratum", cite.WOOLF_1955))],
        ),
    ),
    Method(
        _ODDS_RATIO,
        "exact",
        "_exact:odds_ratio",
        Text(
            "Exact conditional",
            cite.THOMAS_1975,
            cases=[
                (
                    _has_one_stratum,
                    Text("Exact conditional, in one stratum", cite.CORNFIELD_1956, lower_in_sentence=True),
                )
            ],
            lower_in_sentence=True,
        ),
        _TEST_OPTIONS,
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
    _breslow_day_test("breslow_day", "_homogeneity:breslow_day", Text("Breslow–Day", cite.BRESLOW_1980)),
    _breslow_day_test(
        "tarone",
        "_homogeneity:tarone",
        Text("Breslow–Day with Tarone's correction", cite.BRESLOW_1980, cite.TARONE_1985),
        default=True,
    ),
    _wald_test(_RISK_RATIO_HOMOGENEITY, function="_homogeneity:risk_ratio"),
    _wald_test(_RISK_DIFFERENCE_HOMOGENEITY, function="_homogeneity:risk_difference"),
    _fraction_method(
        _FRACTION,
        "walter",
        "_attributable:walter",
        Text(
            "Walter's case-weighted",
            cite.WALTER_1976,
            cited_part="the estimator",
            added_part="delta-method limits",
            cases=[(_has_one_stratum, _LEVIN)],
        ),
    ),
    _fraction_method(
        _FRACTION_OF_ONE_RATIO,
        "greenland",
        "_attributable:greenland",
        Text(
            "Greenland's Mantel–Haenszel",
            cite.GREENLAND_1987,
            cited_part="the estimator",
            added_part="variance",
            cases=[(_has_one_stratum, _LEVIN)],
        ),
        cost=4.0,
    ),
)
