"""The estimands and methods for counts that were classified with known error rates."""

from functools import partial
from typing import Any

from fourfold.core import layout, needs
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.formula import Argument, Formula
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_DIAGNOSIS: Prose = "The diagnosis is free of error, and who was diagnosed did not depend on the test's result."
_RATES_HOLD: Prose = (
    "The stated error rates hold in this study. Errors in the exposure and the outcome are independent, given their "
    "true values. Subjects were not selected by their recorded value of a misclassified variable."
)
_NO_RISKS: Prose = "The investigator fixed the numbers of cases and controls, so they give no risk. Use the odds ratio."
_SAMPLING_ERROR: Prose = "draws of the corrected table's sampling error"
_GIVEN_MARGIN: Prose = "The groups are independent, and probabilities are conditional on the number of recorded events."


def _leading_share(results: Numbers) -> Numbers:
    """The share of a column's subjects in the rows before each cutoff."""
    return quotient(results.cumsum(axis=-1)[..., :-1], results.sum(axis=-1, keepdims=True))


def _stated_rates(use: Use) -> list[object]:
    """Each number or distribution, for a prevalence or for either variable and group of a table."""
    stated = (use.options, use.options.get("exposure") or {}, use.options.get("outcome") or {})
    rates = (each.get(kind, 0) for each in stated for kind in ("false_negative", "false_positive"))
    return [rate for each in rates for rate in (each if isinstance(each, list) else [each])]


def _no_errors(use: Use) -> bool:
    return not any(_stated_rates(use))


def _has_distribution(use: Use) -> bool:
    return any(isinstance(rate, dict) for rate in _stated_rates(use))


_proportion = partial(Estimand, "misclassification", scale="proportion", bounds=(0.0, 1.0))
_PREVALENCE = _proportion(
    "prevalence",
    Text(
        "Prevalence, allowing for any stated error rates",
        assumptions="The subjects are a random sample, and the error rates are known exactly. A rate not stated is 0.",
        noun="prevalence",
        of="of {event}",
    ),
    layout.PREVALENCE,
    truth=lambda counts: quotient(counts[..., 0], counts.sum(axis=-1)),
    presentation=Presentation(rank=3),
)
_error_rate = partial(_proportion, layout=layout.SCREENING, per_level=True)
_FALSE_NEGATIVE = _error_rate(
    "false_negative_rate",
    Text("False negative rate", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=lambda table: _leading_share(table[..., ::-1, 0])[..., ::-1],
    of_column=0,
    complement_of="sensitivity",
    presentation=Presentation(companion="false_positive_rate", plot="roc"),
)
_FALSE_POSITIVE = _error_rate(
    "false_positive_rate",
    Text("False positive rate", assumptions=_DIAGNOSIS, of="for {outcome}"),
    truth=lambda table: _leading_share(table[..., 1]),
    of_column=1,
    complement_of="specificity",
)


_CORRECTED: dict[str, Any] = {
    "family": "misclassification",
    "variant": "corrected",
    "needs": (needs.ERROR_RATES, needs.TWO_LEVELS_IF_FALLIBLE),
}
_DIFFERENCE = effects.RISK_DIFFERENCE(
    name="risk_difference",
    text=Text("Risk difference, corrected for misclassification", assumptions=_RATES_HOLD, refusal=_NO_RISKS),
    **_CORRECTED,
)
_RATIO = effects.RISK_RATIO(
    name="risk_ratio",
    text=Text("Risk ratio, corrected for misclassification", assumptions=_RATES_HOLD, refusal=_NO_RISKS),
    **_CORRECTED,
)
_ODDS_RATIO = effects.ODDS_RATIO(
    name="odds_ratio", text=Text("Odds ratio, corrected for misclassification", assumptions=_RATES_HOLD), **_CORRECTED
)


def _corrections(estimand: Estimand, uncorrected: Text, *own_options: str) -> tuple[Method, Method]:
    """`uncorrected` is the method to which the matrix correction reduces at error rates of 0."""
    at_means = Text(
        "Matrix correction, at the mean error rates",
        cite.GREENLAND_1996,
        taken="the correction",
        own="delta-method limits",
    )
    options = ("alternative", "exposure", "outcome", *own_options)
    return (
        Method(
            estimand,
            "matrix",
            f"_correction:matrix_{estimand.name}",
            Text(
                "Matrix correction",
                cite.GREENLAND_1996,
                taken="the correction",
                own="delta-method limits",
                cases=[(_no_errors, uncorrected), (_has_distribution, at_means)],
            ),
            (*options, "null_value"),
            default=True,
            symmetric=False,
            std_error_scale="log" if estimand.scale == "ratio" else "natural",
        ),
        Method(
            estimand,
            "probabilistic",
            f"_correction:probabilistic_{estimand.name}",
            Text(
                "Probabilistic bias analysis",
                cite.FOX_2005,
                taken="the drawing of error rates",
                own=_SAMPLING_ERROR,
                interval="simulation",
                cases=[
                    (
                        _no_errors,
                        Text("Simulation, at error rates of 0", own="draws of sampling error", interval="simulation"),
                    ),
                    (
                        lambda use: not _has_distribution(use),
                        Text(
                            "Simulation, at fixed error rates",
                            cite.GREENLAND_1996,
                            taken="the correction",
                            own=_SAMPLING_ERROR,
                            interval="simulation",
                        ),
                    ),
                ],
            ),
            (*options, "seed", "draws"),
            test=False,
            symmetric=False,
            cost=2000.0,
        ),
    )


# A proportion has no natural null value, so there is a test only when one is given.
_of_proportion = partial(Method, options=("alternative", "null_value"), default=True, test=False, symmetric=False)
_prevalence = partial(
    _of_proportion,
    _PREVALENCE,
    options=("alternative", "null_value", "false_negative", "false_positive"),
    std_error_scale="natural",
)

METHODS = (
    _prevalence(
        "rogan_gladen",
        "_proportions:rogan_gladen",
        Text(
            "Rogan–Gladen, with exact limits",
            cite.ROGAN_1978,
            cite.REICZIGEL_2010,
            cases=[
                (_no_errors, Text("Observed proportion, with Clopper–Pearson limits", cite.CLOPPER_1934)),
                (
                    _has_distribution,
                    Text(
                        "Rogan–Gladen at the mean error rates, with exact limits", cite.ROGAN_1978, cite.REICZIGEL_2010
                    ),
                ),
            ],
        ),
        cost=5.0,
    ),
    _prevalence(
        "wilson",
        "_proportions:wilson_prevalence",
        Text(
            "Rogan–Gladen, with Wilson limits",
            cite.ROGAN_1978,
            cite.WILSON_1927,
            cases=[
                (_no_errors, Text("Observed proportion, with Wilson limits", cite.WILSON_1927)),
                (
                    _has_distribution,
                    Text("Rogan–Gladen at the mean error rates, with Wilson limits", cite.ROGAN_1978, cite.WILSON_1927),
                ),
            ],
        ),
        default=False,
    ),
    *_corrections(_DIFFERENCE, Text("Wald, at error rates of 0", cite.LACHIN_2000)),
    *_corrections(_RATIO, Text("Katz's log, at error rates of 0", cite.KATZ_1978)),
    *_corrections(_ODDS_RATIO, Text("Woolf's logit, at error rates of 0", cite.WOOLF_1955), "design"),
    _of_proportion(_FALSE_NEGATIVE, "wilson", "_proportions:false_negative_rate", Text("Wilson", cite.WILSON_1927)),
    _of_proportion(_FALSE_POSITIVE, "wilson", "_proportions:false_positive_rate", Text("Wilson", cite.WILSON_1927)),
)

_RATES: dict[str, Argument] = {"false_negative": "number", "false_positive": "number"}
_GROUP_RATES: dict[str, Argument] = {f"{rate}_{group}": "number" for group in (1, 2) for rate in _RATES}
_GROUPS: dict[str, Argument] = {"n1": "whole", "n2": "whole", "p1": "number", "p2": "number"}
_formula = partial(Formula, "misclassification")

FORMULAS = (
    _formula(
        "apparent_prevalence",
        Text("Bias and variance of an uncorrected proportion", cite.BROSS_1954, cite.ABDULLAH_1979),
        {"prevalence": "number", "n": "whole"},
        _RATES,
    ),
    _formula(
        "apparent_difference",
        Text("Bias and variance of an uncorrected difference", cite.ABDULLAH_1979),
        _GROUPS,
        _GROUP_RATES,
    ),
    _formula(
        "sample_size_factor",
        Text(
            "Sample size that makes up for misclassification",
            cite.WALSH_1963,
            assumptions="The samples are large, and both groups have the same error rates and nearly the same "
            "prevalence.",
        ),
        {"prevalence": "number"},
        _RATES,
    ),
    _formula(
        "fisher_tails",
        Text(
            "Distribution of Fisher's statistic under misclassification", cite.ABDULLAH_1979, assumptions=_GIVEN_MARGIN
        ),
        {**_GROUPS, "events": "whole"},
        _GROUP_RATES,
    ),
    _formula(
        "fisher_power",
        Text(
            "True level and power of Fisher's test under misclassification",
            cite.ABDULLAH_1979,
            taken="the level and the one-sided power",
            own="two-sided power",
            assumptions=_GIVEN_MARGIN,
        ),
        {**_GROUPS, "events": "whole"},
        {**_GROUP_RATES, "level": "number", "alternative": "text", "randomized": "flag"},
    ),
    _formula(
        "chi_square_power",
        Text(
            "Power of the chi-square test under misclassification",
            cite.ASSAKUL_1967,
            assumptions="The sample is large and the association weak. Errors in each variable do not depend on the "
            "other variable.",
        ),
        {"probabilities": "matrix", "n": "whole"},
        {"row_errors": "matrix", "column_errors": "matrix", "level": "number"},
    ),
)
