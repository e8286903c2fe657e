"""The estimands and methods for matched pairs, and for sets of a case and several controls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, common, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.formula import Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Sets are independent, and nothing confounds the comparison within a set."
_HAZARDS: Prose = "If controls were drawn from those alive at the case's age, this is a hazard ratio."


def _odds_ratios(pairs: Numbers) -> Numbers:
    """Each level's against the reference: the ratio of their two kinds of discordant pair."""
    return quotient(pairs[..., :-1, -1], pairs[..., -1, :-1])


def _per_unit(pairs: Numbers, scores: Sequence[float] = ()) -> Numbers:
    """It exists only where the log odds ratios are linear in the scores."""
    ratios = _odds_ratios(pairs).astype(np.float64)
    *own, origin = scores or range(ratios.shape[-1], -1, -1)
    steps = np.subtract(own, origin, dtype=np.float64)
    slope = common(np.where(steps == 0, nan, ratios ** (1 / steps)), exact=pairs.dtype == object)
    # A level with the reference's score fits any slope if its odds ratio is 1, and else none.
    return np.where(((steps == 0) & (ratios != 1)).any(axis=-1), nan, slope)


_ODDS_RATIO = effects.ODDS_RATIO(
    "matched",
    "odds_ratio",
    Text("Matched odds ratio", assumptions=f"{_INDEPENDENT} The odds ratio is the same in every set. {_HAZARDS}"),
    layout=layout.MATCHED,
    truth=_odds_ratios,
    per_level=True,
    presentation=Presentation(rank=1, leading_method="mid_p"),
)
_OF_TWO_LEVELS = replace(_ODDS_RATIO, truth=lambda pairs: _odds_ratios(pairs)[..., 0], per_level=False)
_PER_UNIT = effects.ODDS_RATIO(
    "matched",
    "odds_ratio_per_unit",
    Text(
        "Matched odds ratio per unit of score",
        assumptions=f"{_INDEPENDENT} The log odds are linear in the score, with one slope in every set. {_HAZARDS}",
    ),
    layout=layout.MATCHED,
    truth=_per_unit,
    over_scores=True,
    is_main_effect=False,
    presentation=Presentation(rank=4),
)
_test = partial(Estimand, "matched", layout=layout.MATCHED, scale="test")
_HOMOGENEITY = _test(
    "marginal_homogeneity", Text("Test that cases and controls are exposed alike", assumptions=_INDEPENDENT)
)
_TREND = _test(
    "trend",
    Text(
        "Test of trend within sets",
        assumptions=f"{_INDEPENDENT} The scores were chosen before the data were seen.",
        noun="test of trend",
    ),
    over_scores=True,
)

_TESTING = ("alternative", "null_value", "weights")
_conditional = partial(
    Method,
    name="conditional",
    text=Text("Conditional likelihood", cite.BRESLOW_1980),
    default=True,
    cost=10.0,
    std_error_scale="log",
)
_mcnemar = partial(
    Method,
    _HOMOGENEITY,
    options=("alternative", "weights"),
    interval=False,
    cost=1.0,
    needs=(needs.TWO_LEVELS, needs.PAIRS),
)
_trend = partial(Method, _TREND, options=("alternative", "scores", "weights"), interval=False)

METHODS = (
    # With more than two levels, reversing the rows changes the reference.
    _conditional(_ODDS_RATIO, function="_likelihood:by_level", options=_TESTING, symmetric=False),
    Method(
        _OF_TWO_LEVELS,
        "exact",
        "_two_levels:odds_ratio",
        Text("Exact conditional", cite.BRESLOW_1980),
        _TESTING,
        cost=10.0,
        growth=0.5,
        needs=(needs.TWO_LEVELS,),
    ),
    Method(
        _OF_TWO_LEVELS,
        "mid_p",
        "_two_levels:mid_p_odds_ratio",
        Text("Conditional mid-p", cite.BERRY_1995, cite.FAGERLAND_2017),
        _TESTING,
        default=True,
        cost=4.0,
        growth=0.5,
        needs=(needs.TWO_LEVELS, needs.PAIRS),
    ),
    _conditional(_PER_UNIT, function="_likelihood:per_unit", options=(*_TESTING, "scores")),
    Method(
        _HOMOGENEITY,
        "stuart",
        "_likelihood:stuart",
        Text(
            "Stuart's score test",
            cite.STUART_1955,
            cite.HARRIS_1978,
            cases=[
                (
                    lambda use: use.two_levels and use.pairs,
                    Text("McNemar's, no continuity correction", cite.MCNEMAR_1947),
                ),
                (lambda use: use.two_levels, Text("Mantel–Haenszel, no continuity correction", cite.MANTEL_1959)),
                (lambda use: not use.pairs, Text("Conditional score test", cite.BRESLOW_1980)),
            ],
        ),
        ("weights",),
        default=True,
        interval=False,
        cost=2.0,
    ),
    _mcnemar(
        "mcnemar_exact",
        "_two_levels:mcnemar_exact",
        Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013),
        keeps_size=True,
    ),
    _mcnemar("mcnemar_mid_p", "_two_levels:mcnemar_mid_p", Text("McNemar's mid-p", cite.FAGERLAND_2013)),
    _trend(
        "harris_tsiatis",
        "_likelihood:trend",
        Text(
            "Harris–Tsiatis",
            cite.HARRIS_1978,
            cases=[
                (lambda use: not use.pairs, Text("Mantel's extension", cite.MANTEL_1963)),
                (lambda use: use.two_levels, Text("McNemar's, signed root", cite.MCNEMAR_1947)),
            ],
        ),
        default=True,
        cost=2.0,
    ),
    _trend(
        "exact",
        "_exact_trend:trend",
        Text(
            "Exact conditional",
            cite.HARRIS_1978,
            taken="the statistic",
            own="exact p-value",
            cases=[
                (
                    lambda use: not use.pairs,
                    Text("Exact conditional", cite.MANTEL_1963, taken="the statistic", own="exact p-value"),
                ),
                (lambda use: use.two_levels, Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013)),
            ],
        ),
        cost=50.0,
        keeps_size=True,
        growth=0.5,
    ),
)

FORMULAS = (
    Formula(
        "matched",
        "local_power",
        Text(
            "Power of the tests on matched pairs",
            cite.HARRIS_1978,
            taken="the power of Stuart's test",
            own="power of the trend test",
            assumptions="There are many pairs and the odds ratios are near 1; far from 1 the power is overstated. "
            "With prevalences, the matching factors are taken to be unrelated to exposure.",
        ),
        required={"pairs": "whole", "odds_ratios": "numbers"},
        optional={"prevalences": "numbers", "discordance": "matrix", "scores": "numbers", "level": "number"},
    ),
)
