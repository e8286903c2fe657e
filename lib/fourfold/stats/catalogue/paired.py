"""The estimands and methods for two yes-or-no observations on each subject or pair."""

from functools import partial
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_NEWCOMBE_1998: Prose = (
    "Newcombe RG (1998). Improved confidence intervals for the difference between binomial proportions based on paired "
    "data. Statistics in Medicine 17, 2635–2650."
)
_TANG_2003: Prose = (
    "Tang NS, Tang ML, Chan ISF (2003). On tests of equivalence via non-unity relative risk for matched-pair design. "
    "Statistics in Medicine 22, 1217–1233."
)
_TANGO_1998: Prose = (
    "Tango T (1998). Equivalence test and confidence interval for the difference in proportions for the paired-sample "
    "design. Statistics in Medicine 17, 891–908."
)
_INDEPENDENT: Prose = (
    "Pairs are independent of one another. Whatever else differs between the two observations, such as the passage of "
    "time, is part of the comparison."
)


def _difference(table: Numbers) -> Numbers:
    return quotient(table[..., 0, 1] - table[..., 1, 0], np.sum(table, axis=(-2, -1)))


# One sample gives both proportions, whatever its design says of a table's rows.
_OF_PAIRS: dict[str, Any] = {"layout": layout.PAIRED, "given_by": lambda _: True}
_DIFFERENCE = effects.RISK_DIFFERENCE(
    "paired",
    "risk_difference",
    Text("Difference in proportions", assumptions=_INDEPENDENT, of="of “{row}”"),
    truth=_difference,
    presentation=Presentation(rank=0),
    **_OF_PAIRS,
)
_RATIO = effects.RISK_RATIO(
    "paired",
    "risk_ratio",
    Text("Ratio of proportions", assumptions=_INDEPENDENT, of="of “{row}”"),
    truth=lambda table: quotient(table[..., 0, :].sum(axis=-1), table[..., 0].sum(axis=-1)),
    presentation=Presentation(rank=1),
    **_OF_PAIRS,
)
_ODDS_RATIO = effects.ODDS_RATIO(
    "paired",
    "odds_ratio",
    Text(
        "Conditional odds ratio",
        assumptions=f"{_INDEPENDENT} The odds ratio is the same within every pair. It is not the ratio of the two "
        "proportions' odds.",
        of="for “{row}”",
    ),
    truth=lambda table: quotient(table[..., 0, 1], table[..., 1, 0]),
    presentation=Presentation(rank=2),
    **_OF_PAIRS,
)
_HOMOGENEITY = Estimand(
    "paired",
    "marginal_homogeneity",
    Text("Test of equal proportions", assumptions=_INDEPENDENT, of="of “{row}”"),
    layout.PAIRED,
    "test",
)

_method = partial(Method, options=("alternative", "null_value"))
_mcnemar = partial(Method, _HOMOGENEITY, options=("alternative",), interval=False, cost=1.0)

METHODS = (
    _method(
        _DIFFERENCE,
        "score",
        "_score:risk_difference",
        Text("Tango's score", _TANGO_1998),
        default=True,
        cost=0.7,
        stands_in=True,
    ),
    Method(
        _DIFFERENCE,
        "newcombe",
        "_closed_form:newcombe",
        Text("Newcombe's hybrid score", _NEWCOMBE_1998),
        ("alternative",),
        test=False,
    ),
    _method(_DIFFERENCE, "wald", "_closed_form:wald", Text("Wald", cite.FAGERLAND_2017), std_error_scale="natural"),
    _method(
        _RATIO,
        "score",
        "_score:risk_ratio",
        Text("Tang's score", _TANG_2003),
        default=True,
        cost=0.7,
        stands_in=True,
    ),
    _method(_RATIO, "log", "_closed_form:log", Text("Log", cite.FAGERLAND_2017), std_error_scale="log"),
    _method(
        _ODDS_RATIO,
        "mid_p",
        "_conditional:mid_p",
        Text("Conditional mid-p", cite.BERRY_1995, cite.FAGERLAND_2017),
        default=True,
        cost=4.0,
        growth=0.5,
    ),
    _method(
        _ODDS_RATIO,
        "exact",
        "_conditional:exact",
        Text("Exact conditional", cite.FAGERLAND_2017),
        cost=10.0,
        growth=0.5,
    ),
    _method(
        _ODDS_RATIO,
        "conditional",
        "_conditional:conditional",
        Text("Conditional likelihood", cite.FAGERLAND_2017),
        cost=10.0,
        std_error_scale="log",
    ),
    _mcnemar(
        "stuart",
        "_conditional:stuart",
        Text("McNemar's, no continuity correction", cite.MCNEMAR_1947),
        options=(),
        default=True,
    ),
    _mcnemar(
        "mcnemar_exact",
        "_conditional:mcnemar_exact",
        Text("McNemar's exact", cite.MCNEMAR_1947, cite.FAGERLAND_2013),
        keeps_size=True,
    ),
    _mcnemar("mcnemar_mid_p", "_conditional:mcnemar_mid_p", Text("McNemar's mid-p", cite.FAGERLAND_2013)),
)
