"""The estimands and methods for counts that were classified with known error rates."""

from collections.abc import Callable
from functools import partial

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
_RATES_HOLD: Prose = "The stated error rates hold in this study."
_INDEPENDENT_ERRORS: Prose = "Errors in the exposure and the outcome are independent, given their true values."
_NOT_SELECTED: Prose = "Subjects were not selected by their recorded value of a misclassified variable."
_NO_RISKS: Prose = "The investigator fixed the numbers of cases and controls, so they give no risk. Use the odds ratio."
_SAMPLING_ERROR: Prose = "draws of the corrected table's sampling error"
_GIVEN_MARGIN: Prose = "The groups are independent, and probabilities are conditional on the number of recorded events."


def _prevalence(counts: Numbers) -> Numbers:
    """Return the share of positives among true counts `[positives, negatives]`."""
    return quotient(counts[..., 0], counts.sum(axis=-1))


def _share_before_cutoffs(column: Numbers) -> Numbers:
    """Return the share of a column's subjects who are in the rows before each cutoff. The rows are the last axis."""
    return quotient(column.cumsum(axis=-1)[..., :-1], column.sum(axis=-1, keepdims=True))


def _false_negative_rate(table: Numbers) -> Numbers:
    """Return the share of the diseased who are called negative at each cutoff, from counts `(..., results, 2)`."""
    diseased_from_last_row = table[..., ::-1, 0]
    return _share_before_cutoffs(diseased_from_last_row)[..., ::-1]


def _false_positive_rate(table: Numbers) -> Numbers:
    """Return the share of the healthy who are called positive at each cutoff, from counts `(..., results, 2)`."""
    return _share_before_cutoffs(table[..., 1])


def _stated_rates(use: Use) -> list[object]:
    """Return every error rate that a method was given, as a number or a distribution. One that was left out is 0."""
    # A prevalence has its rates among the options themselves, and a table has them under each variable.
    places = (use.options, use.options.get("exposure") or {}, use.options.get("outcome") or {})
    rates: list[object] = []
    for place in places:
        for kind in ("false_negative", "false_positive"):
            stated = place.get(kind, 0)
            if isinstance(stated, list):  # A rate for each group.
                rates.extend(stated)
            else:
                rates.append(stated)
    return rates


def _has_no_errors(use: Use) -> bool:
    """Return whether all of a method's error rates were 0."""
    return not any(_stated_rates(use))


def _has_distribution(use: Use) -> bool:
    """Return whether any of a method's error rates was given as a distribution."""
    return any(isinstance(rate, dict) for rate in _stated_rates(use))


def _has_only_fixed_rates(use: Use) -> bool:
    """Return whether all of a method's error rates were plain numbers."""
    return not _has_distribution(use)


_proportion = partial(Estimand, "misclassification", scale="proportion", bounds=(0.0, 1.0))
_PREVALENCE = _proportion(
    "prevalence",
    Text(
        "Prevalence, allowing for any stated error rates",
        assumptions=(
            "The subjects are a random sample, and the error rates are known exactly.",
            "A rate not stated is 0.",
        ),
        noun="prevalence",
        after_noun="of {event}",
    ),
    layout.PREVALENCE,
    truth=_prevalence,
    presentation=Presentation(rank=3),
)
_error_rate = partial(_proportion, layout=layout.SCREENING, per_level=True)
_FALSE_NEGATIVE_RATE = _error_rate(
    "false_negative_rate",
    Text("False negative rate", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_false_negative_rate,
    of_column=0,
    complement_of="sensitivity",
    presentation=Presentation(companion="false_positive_rate", plot="roc"),
)
_FALSE_POSITIVE_RATE = _error_rate(
    "false_positive_rate",
    Text("False positive rate", assumptions=_DIAGNOSIS, after_noun="for {outcome}"),
    truth=_false_positive_rate,
    of_column=1,
    complement_of="specificity",
)


def _corrected_effect(measure: Callable[..., Estimand], name: str, text: Text) -> Estimand:
    """Return the estimand of a measure in the true table behind a misclassified one. `measure` is from `effects`."""
    return measure(
        "misclassification", name, text, variant="corrected", needs=(needs.ERROR_RATES, needs.TWO_LEVELS_IF_FALLIBLE)
    )


_RISK_DIFFERENCE = _corrected_effect(
    effects.RISK_DIFFERENCE,
    "risk_difference",
    Text(
        "Risk difference, corrected for misclassification",
        assumptions=(_RATES_HOLD, _INDEPENDENT_ERRORS, _NOT_SELECTED),
        refusal=_NO_RISKS,
    ),
)
_RISK_RATIO = _corrected_effect(
    effects.RISK_RATIO,
    "risk_ratio",
    Text(
        "Risk ratio, corrected for misclassification",
        assumptions=(_RATES_HOLD, _INDEPENDENT_ERRORS, _NOT_SELECTED),
        refusal=_NO_RISKS,
    ),
)
_ODDS_RATIO = _corrected_effect(
    effects.ODDS_RATIO,
    "odds_ratio",
    Text("Odds ratio, corrected for misclassification", assumptions=(_RATES_HOLD, _INDEPENDENT_ERRORS, _NOT_SELECTED)),
)

_MATRIX_AT_MEANS = Text(
    "Matrix correction, at the mean error rates",
    cite.GREENLAND_1996,
    cited_part="the correction",
    added_part="delta-method limits",
    lower_in_sentence=True,
)
_SIMULATION_WITHOUT_ERRORS = Text(
    "Simulation, at error rates of 0",
    added_part="draws of sampling error",
    interval="simulation",
    lower_in_sentence=True,
)
_SIMULATION_AT_FIXED_RATES = Text(
    "Simulation, at fixed error rates",
    cite.GREENLAND_1996,
    cited_part="the correction",
    added_part=_SAMPLING_ERROR,
    interval="simulation",
    lower_in_sentence=True,
)


def _correction_methods(
    estimand: Estimand, uncorrected: Text, extra_options: tuple[str, ...] = ()
) -> tuple[Method, Method]:
    """Return the matrix method and the probabilistic method for a corrected effect.

    `uncorrected` describes the method to which the matrix correction reduces at error rates of 0. Both methods take the
    `extra_options` besides their usual ones.
    """
    options = ("alternative", "exposure", "outcome", *extra_options)
    matrix = Method(
        estimand,
        "matrix",
        f"_correction:matrix_{estimand.name}",
        Text(
            "Matrix correction",
            cite.GREENLAND_1996,
            cited_part="the correction",
            added_part="delta-method limits",
            cases=[(_has_no_errors, uncorrected), (_has_distribution, _MATRIX_AT_MEANS)],
            lower_in_sentence=True,
        ),
        (*options, "null_value"),
        default=True,
        symmetric=False,
        std_error_scale="log" if estimand.scale == "ratio" else "natural",
    )
    probabilistic = Method(
        estimand,
        "probabilistic",
        f"_correction:probabilistic_{estimand.name}",
        Text(
            "Probabilistic bias analysis",
            cite.FOX_2005,
            cited_part="the drawing of error rates",
            added_part=_SAMPLING_ERROR,
            interval="simulation",
            cases=[(_has_no_errors, _SIMULATION_WITHOUT_ERRORS), (_has_only_fixed_rates, _SIMULATION_AT_FIXED_RATES)],
            lower_in_sentence=True,
        ),
        (*options, "seed", "draws"),
        test=False,
        symmetric=False,
        cost=2000.0,
    )
    return matrix, probabilistic


# A proportion has no natural null value, so there is a test only when one is given.
_proportion_method = partial(Method, options=("alternative", "null_value"), default=True, test=False, symmetric=False)
_prevalence_method = partial(
    _proportion_method,
    _PREVALENCE,
    options=("alternative", "null_value", "false_negative", "false_positive"),
    std_error_scale="natural",
)

METHODS = (
    _prevalence_method(
        "rogan_gladen",
        "_proportions:rogan_gladen",
        Text(
            "Rogan–Gladen, with exact limits",
            cite.ROGAN_1978,
            cite.REICZIGEL_2010,
            cases=[
                (
                    _has_no_errors,
                    Text("Observed proportion, with Clopper–Pearson limits", cite.CLOPPER_1934, lower_in_sentence=True),
                ),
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
    _prevalence_method(
        "wilson",
        "_proportions:wilson_prevalence",
        Text(
            "Rogan–Gladen, with Wilson limits",
            cite.ROGAN_1978,
            cite.WILSON_1927,
            cases=[
                (
                    _has_no_errors,
                    Text("Observed proportion, with Wilson limits", cite.WILSON_1927, lower_in_sentence=True),
                ),
                (
                    _has_distribution,
                    Text("Rogan–Gladen at the mean error rates, with Wilson limits", cite.ROGAN_1978, cite.WILSON_1927),
                ),
            ],
        ),
        default=False,
    ),
    *_correction_methods(_RISK_DIFFERENCE, Text("Wald, at error rates of 0", cite.LACHIN_2000)),
    *_correction_methods(_RISK_RATIO, Text("Katz's log, at error rates of 0", cite.KATZ_1978)),
    *_correction_methods(
        _ODDS_RATIO, Text("Woolf's logit, at error rates of 0", cite.WOOLF_1955), extra_options=("design",)
    ),
    _proportion_method(
        _FALSE_NEGATIVE_RATE, "wilson", "_proportions:false_negative_rate", Text("Wilson", cite.WILSON_1927)
    ),
    _proportion_method(
        _FALSE_POSITIVE_RATE, "wilson", "_proportions:false_positive_rate", Text("Wilson", cite.WILSON_1927)
    ),
)

_RATE_ARGUMENTS: dict[str, Argument] = {"false_negative": "number", "false_positive": "number"}
_GROUP_RATE_ARGUMENTS: dict[str, Argument] = {
    "false_negative_1": "number",
    "false_positive_1": "number",
    "false_negative_2": "number",
    "false_positive_2": "number",
}
_GROUP_ARGUMENTS: dict[str, Argument] = {"n1": "whole", "n2": "whole", "p1": "number", "p2": "number"}
_formula = partial(Formula, "misclassification")

FORMULAS = (
    _formula(
        "apparent_prevalence",
        Text("Bias and variance of an uncorrected proportion", cite.BROSS_1954, cite.ABDULLAH_1979),
        {"prevalence": "number", "n": "whole"},
        _RATE_ARGUMENTS,
    ),
    _formula(
        "apparent_difference",
        Text("Bias and variance of an uncorrected difference", cite.ABDULLAH_1979),
        _GROUP_ARGUMENTS,
        _GROUP_RATE_ARGUMENTS,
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
        _RATE_ARGUMENTS,
    ),
    _formula(
        "fisher_tails",
        Text(
            "Distribution of Fisher's statistic under misclassification", cite.ABDULLAH_1979, assumptions=_GIVEN_MARGIN
        ),
        {**_GROUP_ARGUMENTS, "events": "whole"},
        _GROUP_RATE_ARGUMENTS,
    ),
    _formula(
        "fisher_power",
        Text(
            "True level and power of Fisher's test under misclassification",
            cite.ABDULLAH_1979,
            cited_part="the level and the one-sided power",
            added_part="two-sided power",
            assumptions=_GIVEN_MARGIN,
        ),
        {**_GROUP_ARGUMENTS, "events": "whole"},
        {**_GROUP_RATE_ARGUMENTS, "level": "number", "alternative": "text", "randomized": "flag"},
    ),
    _formula(
        "chi_square_power",
        Text(
            "Power of the chi-square test under misclassification",
            cite.ASSAKUL_1967,
            assumptions=(
                "The sample is large and the association weak.",
                "Errors in each variable do not depend on the other variable.",
            ),
        ),
        {"probabilities": "matrix", "n": "whole"},
        {"row_errors": "matrix", "column_errors": "matrix", "level": "number"},
    ),
)
