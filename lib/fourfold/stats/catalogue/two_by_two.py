"""The estimands and methods for one 2×2 table."""

from functools import partial

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, quotient
from fourfold.core.estimand import Estimand
from fourfold.core.method import Method
from fourfold.core.presentation import Presentation
from fourfold.core.text import Prose, Text, Use
from fourfold.stats.catalogue import citations as cite
from fourfold.stats.catalogue import effects

_INDEPENDENT: Prose = "Subjects are independent, and nothing confounds the comparison."
_CAUSAL: Prose = "The association is causal and unconfounded."
_RARE: Prose = "In a case-control study the disease is rare."
_NO_RISKS: Prose = (
    "A case-control study fixes its numbers of cases and controls, so it gives no risk of disease. "
    'Use "odds_ratio", which is close to the risk ratio when the disease is rare.'
)


def _population_fraction(table: Numbers, design: str = "cohort") -> Numbers:
    """Return the share of all the cases that is attributable to exposure, taking the table as one stratum."""
    return effects.attributable_fraction(table[..., None, :, :], design)


def _exposed_fraction(table: Numbers, design: str = "cohort") -> Numbers:
    """Return the share of the exposed cases that is attributable to exposure, 1 − 1/RR.

    In a case-control study the odds ratio stands for the risk ratio RR.
    """
    ratio = effects.odds_ratio(table) if design == "case_control" else effects.risk_ratio(table)
    return 1 - quotient(1, ratio)


def _number_needed(table: Numbers) -> Numbers:
    """Return the number needed to treat, which is the reciprocal of the risk difference."""
    return quotient(1, effects.risk_difference(table))


def _is_case_control(use: Use) -> bool:
    """Return whether a method was told that its table is from a case-control study."""
    return use.options.get("design") == "case_control"


_RISK_DIFFERENCE = effects.RISK_DIFFERENCE(
    "two_by_two", "risk_difference", Text("Risk difference", assumptions=_INDEPENDENT, refusal=_NO_RISKS)
)
_RISK_RATIO = effects.RISK_RATIO(
    "two_by_two", "risk_ratio", Text("Risk ratio", assumptions=_INDEPENDENT, refusal=_NO_RISKS)
)
_ODDS_RATIO = effects.ODDS_RATIO("two_by_two", "odds_ratio", Text("Odds ratio", assumptions=_INDEPENDENT))
_ASSOCIATION = Estimand(
    "two_by_two",
    "association",
    Text("Test of association", assumptions=_INDEPENDENT, after_noun="with {event}"),
    layout.CONTRAST,
    "test",
)
_POPULATION_FRACTION = effects.ATTRIBUTABLE_FRACTION(
    "two_by_two",
    "population_attributable_fraction",
    Text(
        "Population attributable fraction",
        assumptions=(
            _CAUSAL,
            _RARE,
            "Exposure is as common in the population as in the sample, or among its controls.",
        ),
    ),
    truth=_population_fraction,
    of_all_events=True,
)
_EXPOSED_FRACTION = effects.ATTRIBUTABLE_FRACTION(
    "two_by_two",
    "exposed_attributable_fraction",
    Text("Attributable fraction among the exposed", assumptions=(_CAUSAL, _RARE)),
    truth=_exposed_fraction,
)
_NUMBER_NEEDED = Estimand(
    "two_by_two",
    "number_needed_to_treat",
    Text("Number needed to treat", assumptions="The association is causal.", refusal=_NO_RISKS),
    layout.CONTRAST,
    "reciprocal",
    truth=_number_needed,
    given_by=effects.gives_risks,
    routine=False,
    presentation=Presentation(causal=True),
)

_UNCORRECTED = ("alternative", "null_value")
"""The options of a method that never adds 0.5 to the cells."""
_CORRECTABLE = (*_UNCORRECTED, "add_half")
"""The options of a method that can be asked to add 0.5 to the cells."""
_SKEW_SCORE = Text("Laud's skewness-corrected score", cite.LAUD_2017)

# Each name below is called like `Method`, and fills in what a group of methods share.
_risk_difference_method = partial(Method, _RISK_DIFFERENCE, options=_CORRECTABLE)
_risk_ratio_method = partial(Method, _RISK_RATIO, options=_CORRECTABLE)
_odds_ratio_method = partial(Method, _ODDS_RATIO, options=_CORRECTABLE)
_conditional_method = partial(_odds_ratio_method, options=_UNCORRECTED, cost=4.0, growth=0.5)
_agresti_min = partial(
    Method,
    name="unconditional",
    text=Text("Agresti–Min exact unconditional", cite.AGRESTI_2001),
    options=_UNCORRECTED,
    growth=1.0,
    central=False,
    smooth=False,
)
_test = partial(Method, _ASSOCIATION, options=("alternative", "add_half"), interval=False, cost=0.1)
_exact_test = partial(_test, options=("alternative",), cost=0.3, growth=0.5, keeps_size=True)
_unconditional_test = partial(_exact_test, growth=1.0, fixes_rows=True)
_fraction_method = partial(Method, options=(*_CORRECTABLE, "design"), default=True, symmetric=False)

METHODS = (
    _risk_difference_method(
        "wald", "_closed_form:wald_difference", Text("Wald", cite.LACHIN_2000), std_error_scale="natural"
    ),
    _risk_difference_method(
        "agresti_caffo",
        "_closed_form:agresti_caffo",
        Text("Agresti–Caffo", cite.AGRESTI_2000),
        options=_UNCORRECTED,
        std_error_scale="natural",
    ),
    _risk_difference_method(
        "newcombe",
        "_closed_form:newcombe",
        Text("Newcombe's hybrid score", cite.NEWCOMBE_1998),
        options=("alternative", "add_half"),
        test=False,
    ),
    _risk_difference_method(
        "score",
        "_score:risk_difference",
        Text("Miettinen–Nurminen score", cite.MIETTINEN_1985),
        default=True,
        cost=0.7,
        approximates_slow_methods=True,
    ),
    _agresti_min(_RISK_DIFFERENCE, function="_unconditional:risk_difference", cost=60_000.0),
    _risk_difference_method("skew_score", "_skew_score:risk_difference", _SKEW_SCORE, cost=1.5),
    _risk_ratio_method("log", "_closed_form:log_ratio", Text("Katz's log", cite.KATZ_1978), std_error_scale="log"),
    _risk_ratio_method(
        "score",
        "_score:risk_ratio",
        Text("Koopman's score", cite.KOOPMAN_1984),
        default=True,
        cost=0.1,
        approximates_slow_methods=True,
    ),
    _agresti_min(_RISK_RATIO, function="_unconditional:risk_ratio", cost=20_000.0),
    _risk_ratio_method("skew_score", "_skew_score:risk_ratio", _SKEW_SCORE, cost=1.0),
    _risk_ratio_method(
        "mover",
        "_closed_form:mover",
        Text("MOVER, from Wilson limits", cite.DONNER_2012, cite.WILSON_1927),
        options=("alternative", "add_half"),
        test=False,
    ),
    _odds_ratio_method("logit", "_closed_form:logit", Text("Woolf's logit", cite.WOOLF_1955), std_error_scale="log"),
    _odds_ratio_method(
        "gart",
        "_closed_form:gart",
        Text("Gart's adjusted logit", cite.GART_1966),
        options=_UNCORRECTED,
        std_error_scale="log",
    ),
    _odds_ratio_method(
        "score",
        "_score:odds_ratio",
        Text("Cornfield's score, no continuity correction", cite.CORNFIELD_1956),
        cost=0.8,
        approximates_slow_methods=True,
    ),
    _conditional_method(
        "exact",
        "_conditional:exact",
        Text("Exact conditional", cite.CORNFIELD_1956, lower_in_sentence=True),
        inverts="exact_tails",
    ),
    _conditional_method(
        "mid_p",
        "_conditional:mid_p",
        Text("Conditional mid-p", cite.FAGERLAND_2015, cite.ROTHMAN_2008, lower_in_sentence=True),
        default=True,
        inverts="mid_p_tails",
    ),
    _conditional_method(
        "baptista_pike_mid_p",
        "_conditional:baptista_pike_mid_p",
        Text("Baptista–Pike mid-p", cite.BAPTISTA_1977, cite.FAGERLAND_2015),
        cost=30.0,
        central=False,
        smooth=False,
    ),
    _odds_ratio_method(
        "skew_score",
        "_skew_score:odds_ratio",
        Text("Laud's skewness- and bias-corrected score", cite.LAUD_2017, cite.LAUD_2018),
        cost=1.0,
    ),
    _test("pearson", "_association:pearson", Text("Pearson's chi-square", cite.PEARSON_1900), default=True),
    _test("yates", "_association:yates", Text("Yates's corrected chi-square", cite.YATES_1934)),
    _test(
        "likelihood_ratio",
        "_association:likelihood_ratio",
        Text("Likelihood ratio", cite.WILKS_1935, lower_in_sentence=True),
        cost=0.3,
    ),
    _test(
        "mantel_haenszel",
        "_association:mantel_haenszel",
        Text("Mantel–Haenszel, no continuity correction", cite.MANTEL_1959),
    ),
    _test("cochran", "_association:cochran", Text("Cochran", cite.COCHRAN_1954)),
    _test(
        "log_risk_ratio",
        "_association:log_risk_ratio",
        Text("Log risk ratio, pooled variance", cite.LACHIN_2000, lower_in_sentence=True),
    ),
    _test(
        "log_odds_ratio",
        "_association:log_odds_ratio",
        Text("Log odds ratio, pooled variance", cite.LACHIN_2000, lower_in_sentence=True),
    ),
    _exact_test(
        "fisher", "_conditional:fisher", Text("Fisher's exact", cite.FISHER_1935, cite.IRWIN_1935), default=True
    ),
    _exact_test("fisher_central", "_conditional:fisher_central", Text("Fisher's exact, central", cite.FISHER_1935)),
    _exact_test(
        "mid_p",
        "_conditional:mid_p_test",
        Text("Conditional mid-p", cite.LANCASTER_1961, lower_in_sentence=True),
        default=True,
        keeps_size=False,
    ),
    _unconditional_test(
        "barnard",
        "_unconditional:barnard",
        Text("Barnard's exact unconditional", cite.BARNARD_1947, cite.SUISSA_1985),
        cost=300.0,
    ),
    _unconditional_test(
        "boschloo", "_unconditional:boschloo", Text("Boschloo's exact unconditional", cite.BOSCHLOO_1970), cost=800.0
    ),
    _fraction_method(
        _POPULATION_FRACTION,
        "levin",
        "_closed_form:levin",
        Text(
            "Levin",
            cite.LEVIN_1953,
            cited_part="the estimator",
            added_part="delta-method limits",
            cases=[(_is_case_control, Text("Levin", cite.LEVIN_1953, cite.WALTER_1975))],
        ),
        std_error_scale="log_complement",
    ),
    _fraction_method(
        _EXPOSED_FRACTION,
        "score",
        "_score:exposed_fraction",
        Text(
            "Score, from the risk ratio",
            cite.MIETTINEN_1974,
            cite.KOOPMAN_1984,
            cases=[
                (
                    _is_case_control,
                    Text(
                        "Score, from the odds ratio", cite.MIETTINEN_1974, cite.CORNFIELD_1956, lower_in_sentence=True
                    ),
                )
            ],
            lower_in_sentence=True,
        ),
        cost=0.8,
    ),
    Method(
        _NUMBER_NEEDED,
        "score",
        "_score:number_needed",
        Text("Score, from the risk difference", cite.ALTMAN_1998, cite.MIETTINEN_1985, lower_in_sentence=True),
        ("alternative", "add_half"),
        default=True,
        cost=0.7,
    ),
)
