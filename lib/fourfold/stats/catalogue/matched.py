"""The estimands and methods for matched pairs, and for sets of a case and several controls.

True values are taken from pairs along the last two axes: the case's level by the control's, with the reference last.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, quotient, shared_value
from fourfold.core.estimand import Estimand
from fourfold.core.formula import Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Sets are independent, and nothing confounds the comparison within a set."
_HAZARDS: Prose = "If controls were drawn from those alive at the case's age, this is a hazard ratio."


def _odds_ratios(pairs: Numbers) -> Numbers:
    """Return each level's odds ratio against the reference: the ratio of their two kinds of discordant pair.

    `pairs` counts the case's level by the control's, with the reference last. The result has shape `(..., levels − 1)`.
    """
    return quotient(pairs[..., :-1, -1], pairs[..., -1, :-1])


def _odds_ratio_of_two_levels(pairs: Numbers) -> Numbers:
    """Return the one odds ratio of an exposure with two levels, without an axis of levels."""
    return _odds_ratios(pairs)[..., 0]


def _odds_ratio_per_unit(pairs: Numbers, scores: Sequence[float] = ()) -> Numbers:
    """Return the odds ratio for one more unit of score, or NaN unless the log odds ratios are linear in the scores.

    `pairs` counts the case's level by the control's. Without `scores`, the levels' scores fall by 1 to the reference's
    0.
    """
    ratios = _odds_ratios(pairs).astype(np.float64)
    default_scores = range(ratios.shape[-1], -1, -1)
    *level_scores, reference_score = scores or default_scores
    gaps = np.subtract(level_scores, reference_score, dtype=np.float64)
    per_unit_by_level = np.where(gaps == 0, nan, ratios ** (1 / gaps))
    per_unit = shared_value(per_unit_by_level, exact=pairs.dtype == object)
    # A level with the reference's score fits any slope if its odds ratio is 1, and else none.
    fits_no_slope = ((gaps == 0) & (ratios != 1)).any(axis=-1)
    return np.where(fits_no_slope, nan, per_unit)


def _has_two_levels(use: Use) -> bool:
    """Return whether a method was given an exposure with two levels."""
    return use.two_levels


def _has_larger_sets(use: Use) -> bool:
    """Return whether a method was given a set with several controls."""
    return not use.pairs


def _has_pairs_with_two_levels(use: Use) -> bool:
    """Return whether a method was given matched pairs and an exposure with two levels, as McNemar's test is."""
    return use.two_levels and use.pairs


_ODDS_RATIO = effects.ODDS_RATIO(
    "matched",
    "odds_ratio",
    Text("Matched odds ratio", assumptions=(_INDEPENDENT, "The odds ratio is the same in every set.", _HAZARDS)),
    layout=layout.MATCHED,
    truth=_odds_ratios,
    per_level=True,
    presentation=Presentation(rank=1, leading_method="mid_p"),
)
_ODDS_RATIO_OF_TWO_LEVELS = replace(_ODDS_RATIO, truth=_odds_ratio_of_two_levels, per_level=False)
"""The odds ratio, for the methods that take only two levels and so give no axis of levels."""
_ODDS_RATIO_PER_UNIT = effects.ODDS_RATIO(
    "matched",
    "odds_ratio_per_unit",
    Text(
        "Matched odds ratio per unit of score",
        assumptions=(_INDEPENDENT, "The log odds are linear in the score, with one slope in every set.", _HAZARDS),
    ),
    layout=layout.MATCHED,
    truth=_odds_ratio_per_unit,
    over_scores=True,
    is_main_effect=False,
    presentation=Presentation(rank=4),
)
_hypothesis = partial(Estimand, "matched", layout=layout.MATCHED, scale="test")
_HOMOGENEITY = _hypothesis(
    "marginal_homogeneity", Text("Test that cases and controls are exposed alike", assumptions=_INDEPENDENT)
)
_TREND = _hypothesis(
    "trend",
    Text(
        "Test of trend within sets",
        assumptions=(_INDEPENDENT, "The scores were chosen before the data were seen."),
        noun="test of trend",
    ),
    over_scores=True,
)

_ODDS_RATIO_OPTIONS = ("alternative", "null_value", "weights")

# Each name below is called like `Method`, and fills in what a group of methods share.
_conditional_method = partial(
    Method,
    name="conditional",
    text=Text("Conditional likelihood", cite.BRESLOW_1980, lower_in_sentence=True),
    default=True,
    cost=10.0,
    std_error_scale="log",
)
_mcnemar_test = partial(
    Method,
    _HOMOGENEITY,
    options=("alternative", "weights"),
    interval=False,
    cost=1.0,
    needs=(needs.TWO_LEVELS, needs.PAIRS),
)
_trend_test = partial(Method, _TREND, options=("alternative", "scores", "weights"), interval=False)

METHODS = (
    # With more than two levels, reversing the rows changes the reference.
    _conditional_method(_ODDS_RATIO, function="_likelihood:by_level", options=_ODDS_RATIO_OPTIONS, symmetric=False),
    Method(
        _ODDS_RATIO_OF_TWO_LEVELS,
        "exact",
        "_two_levels:odds_ratio",
        Text("Exact conditional", cite.BRESLOW_1980, lower_in_sentence=True),
        _ODDS_RATIO_OPTIONS,
        cost=10.0,
        growth=0.5,
        needs=(needs.TWO_LEVELS,),
    ),
    Method(
        _ODDS_RATIO_OF_TWO_LEVELS,
        "mid_p",
        "_two_levels:mid_p_odds_ratio",
        Text("Conditional mid-p", cite.BERRY_1995, cite.FAGERLAND_2017, lower_in_sentence=True),
        _ODDS_RATIO_OPTIONS,
        default=True,
        cost=4.0,
        growth=0.5,
        needs=(needs.TWO_LEVELS, needs.PAIRS),
    ),
    _conditional_method(
        _ODDS_RATIO_PER_UNIT, function="_likelihood:per_unit", options=(*_ODDS_RATIO_OPTIONS, "scores")
    ),
    Method(
        _HOMOGENEITY,
        "stuart",
        "_likelihood:stuart",
        Text(
            "Stuart's score test",
            cite.STUART_1955,
            cite.HARRIS_1978,
            cases=[
                (_has_pairs_with_two_levels, Text("McNemar's, no continuity correction", cite.MCNEMAR_1947)),
                (_has_two_levels, Text("Mantel–Haenszel, no continuity correction", cite.MANTEL_1959)),
                (_has_larger_sets, Text("Conditional score test", cite.BRESLOW_1980, lower_in_sentence=True)),
            ],
        ),
        ("weights",),
        default=True,
        interval=False,
        cost=2.0,
    ),
    _mcnemar_test(
        "mcnemar_exact",
        "_two_levels:mcnemar_exact",
        Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013),
        keeps_size=True,
    ),
    _mcnemar_test("mcnemar_mid_p", "_two_levels:mcnemar_mid_p", Text("McNemar's mid-p", cite.FAGERLAND_2013)),
    _trend_test(
        "harris_tsiatis",
        "_likelihood:trend",
        Text(
            "Harris–Tsiatis",
            cite.HARRIS_1978,
            cases=[
                (_has_larger_sets, Text("Mantel's extension", cite.MANTEL_1963)),
                (_has_two_levels, Text("McNemar's, signed root", cite.MCNEMAR_1947)),
            ],
        ),
        default=True,
        cost=2.0,
    ),
    _trend_test(
        "exact",
        "_exact_trend:trend",
        Text(
            "Exact conditional",
            cite.HARRIS_1978,
            cited_part="the statistic",
            added_part="exact p-value",
            cases=[
                (
                    _has_larger_sets,
                    Text(
                        "Exact conditional",
                        cite.MANTEL_1963,
                        cited_part="the statistic",
                        added_part="exact p-value",
                        lower_in_sentence=True,
                    ),
                ),
                (_has_two_levels, Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013)),
            ],
            lower_in_sentence=True,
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
            cited_part="the power of Stuart's test",
            added_part="power of the trend test",
            assumptions=(
                "There are many pairs and the odds ratios are near 1; far from 1 the power is overstated.",
                "With prevalences, the matching factors are taken to be unrelated to exposure.",
            ),
        ),
        required={"pairs": "whole", "odds_ratios": "numbers"},
        optional={"prevalences": "numbers", "discordance": "matrix", "scores": "numbers", "level": "number"},
    ),
)
