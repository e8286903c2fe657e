"""The estimands and methods for two yes-or-no observations on each subject or pair.

A table `[[a, b], [c, d]]` lies along the last two axes: the first observation (yes, no) by the second.
"""

from functools import partial

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Pairs are independent of one another."
_ALL_DIFFERENCES_COUNT: Prose = (
    "Whatever else differs between the two observations, such as the passage of time, is part of the comparison."
)


def _risk_difference(table: Numbers) -> Numbers:
    """Return the first observation's proportion of yeses minus the second's, (b − c)/n."""
    return quotient(table[..., 0, 1] - table[..., 1, 0], np.sum(table, axis=(-2, -1)))


def _risk_ratio(table: Numbers) -> Numbers:
    """Return the first observation's proportion of yeses over the second's, (a + b)/(a + c)."""
    return quotient(table[..., 0, :].sum(axis=-1), table[..., 0].sum(axis=-1))


def _odds_ratio(table: Numbers) -> Numbers:
    """Return the odds ratio within a pair, which is the ratio b/c of the two kinds of discordant pair."""
    return quotient(table[..., 0, 1], table[..., 1, 0])


_RISK_DIFFERENCE = effects.RISK_DIFFERENCE(
    "paired",
    "risk_difference",
    Text("Difference in proportions", assumptions=(_INDEPENDENT, _ALL_DIFFERENCES_COUNT), after_noun="of “{row}”"),
    layout=layout.PAIRED,
    truth=_risk_difference,
    presentation=Presentation(rank=0),
    given_by=effects.in_any_design,
)
_RISK_RATIO = effects.RISK_RATIO(
    "paired",
    "risk_ratio",
    Text("Ratio of proportions", assumptions=(_INDEPENDENT, _ALL_DIFFERENCES_COUNT), after_noun="of “{row}”"),
    layout=layout.PAIRED,
    truth=_risk_ratio,
    presentation=Presentation(rank=1),
    given_by=effects.in_any_design,
)
_ODDS_RATIO = effects.ODDS_RATIO(
    "paired",
    "odds_ratio",
    Text(
        "Conditional odds ratio",
        assumptions=(
            _INDEPENDENT,
            _ALL_DIFFERENCES_COUNT,
            "The odds ratio is the same within every pair.",
            "It is not the ratio of the two proportions' odds.",
        ),
        after_noun="for “{row}”",
    ),
    layout=layout.PAIRED,
    truth=_odds_ratio,
    presentation=Presentation(rank=2),
    given_by=effects.in_any_design,
)
_HOMOGENEITY = Estimand(
    "paired",
    "marginal_homogeneity",
    Text("Test of equal proportions", assumptions=(_INDEPENDENT, _ALL_DIFFERENCES_COUNT), after_noun="of “{row}”"),
    layout.PAIRED,
    "test",
)

# Each name below is called like `Method`, and fills in what a group of methods share.
_method = partial(Method, options=("alternative", "null_value"))
_mcnemar_test = partial(Method, _HOMOGENEITY, options=("alternative",), interval=False, cost=1.0)

METHODS = (
    _method(
        _RISK_DIFFERENCE,
        "score",
        "_score:risk_difference",
        Text("Tango's score", cite.TANGO_1998),
        default=True,
        cost=0.7,
        approximates_slow_methods=True,
    ),
    Method(
        _RISK_DIFFERENCE,
        "newcombe",
        "_closed_form:newcombe",
        Text("Newcombe's hybrid score", cite.NEWCOMBE_1998_PAIRED),
        ("alternative",),
        test=False,
    ),
    _method(
        _RISK_DIFFERENCE, "wald", "_closed_form:wald", Text("Wald", cite.FAGERLAND_2017), std_error_scale="natural"
    ),
    _method(
        _RISK_RATIO,
        "score",
        "_score:risk_ratio",
        Text("Tang's score", cite.TANG_2003),
        default=True,
        cost=0.7,
        approximates_slow_methods=True,
    ),
    _method(
        _RISK_RATIO,
        "log",
        "_closed_form:log",
        Text("Log", cite.FAGERLAND_2017, lower_in_sentence=True),
        std_error_scale="log",
    ),
    _method(
        _ODDS_RATIO,
        "mid_p",
        "_conditional:mid_p",
        Text("Conditional mid-p", cite.BERRY_1995, cite.FAGERLAND_2017, lower_in_sentence=True),
        default=True,
        cost=4.0,
        growth=0.5,
    ),
    _method(
        _ODDS_RATIO,
        "exact",
        "_conditional:exact",
        Text("Exact conditional", cite.FAGERLAND_2017, lower_in_sentence=True),
        cost=10.0,
        growth=0.5,
    ),
    _method(
        _ODDS_RATIO,
        "conditional",
        "_conditional:conditional",
        Text("Conditional likelihood", cite.FAGERLAND_2017, lower_in_sentence=True),
        cost=10.0,
        std_error_scale="log",
    ),
    _mcnemar_test(
        "stuart",
        "_conditional:stuart",
        Text("McNemar's, no continuity correction", cite.MCNEMAR_1947),
        options=(),
        default=True,
    ),
    _mcnemar_test(
        "mcnemar_exact",
        "_conditional:mcnemar_exact",
        Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013),
        keeps_size=True,
    ),
    _mcnemar_test("mcnemar_mid_p", "_conditional:mcnemar_mid_p", Text("McNemar's mid-p", cite.FAGERLAND_2013)),
)
