"""A case-control study: fixed numbers of cases and of controls, classified by exposure. The disease is rare."""

from fractions import Fraction
from typing import Any, NamedTuple

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers
from fourfold.core.design import Design
from fourfold.core.effects import ODDS_RATIO, Effects
from fourfold.core.estimand import Options
from fourfold.core.sampling import Form, Parameters, SamplingModel
from fourfold.core.tables import Tables
from fourfold.core.text import Text
from fourfold.designs import _interaction as interaction
from fourfold.designs import _recording as recording
from fourfold.designs._levels_in_strata import levels_in_strata_model
from fourfold.designs._unmatched import FITS, LAYOUTS, STRATIFIED
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import (
    as_exact_proportions,
    as_proportions,
    is_list,
    length_mismatch,
    zip_obstacle,
    zip_parameters,
)

_EFFECTS = Effects("case_proportions", "control_proportions", {"odds_ratio": ODDS_RATIO})
"""The only effect that a scenario may state. Sampling by outcome leaves the risks, and so their ratio, unknown."""
_WORDING = {
    "case_proportions": Text("Exposure among cases", noun="exposure in {percent} of cases"),
    "control_proportions": Text("Exposure among controls", noun="exposure in {percent} of controls"),
}


class _TableParameters(NamedTuple):
    """The parameters of one table of exposure levels by cases and controls: one factor's, or one stratum's."""

    cases: int
    controls: int
    case_proportions: Any
    """The share of the cases at each level. A bare number is the share exposed."""
    control_proportions: Any
    """The share of the controls at each level. A bare number is the share exposed."""

    def samples(self) -> list[recording.Sample]:
        """Return the sample of cases, which fills the first column, and the sample of controls."""
        case_chances = {(row, 0): share for row, share in enumerate(as_proportions(self.case_proportions))}
        control_chances = {(row, 1): share for row, share in enumerate(as_proportions(self.control_proportions))}
        return [recording.Sample(self.cases, case_chances), recording.Sample(self.controls, control_chances)]

    def expected_counts(self) -> list[list[Fraction]]:
        """Return the exact expected numbers of cases and controls at each level."""
        case_shares = as_exact_proportions(self.case_proportions)
        control_shares = as_exact_proportions(self.control_proportions)
        rows = []
        for case_share, control_share in zip(case_shares, control_shares, strict=True):
            rows.append([self.cases * case_share, self.controls * control_share])
        return rows


_PARAMETER_NAMES = _TableParameters._fields


def _values_by_factor(scenario: Parameters) -> dict[str, tuple[Any, ...]]:
    """Return each parameter's value for each factor. A parameter that is given once holds for all the factors.

    The parameters are the numbers of cases and controls, and their proportions. The lengths of those that vary are not
    checked, and may differ.
    """
    varying = {}
    for name in ("cases", "controls"):
        if is_list(scenario[name]):
            varying[name] = tuple(scenario[name])
    for name in ("case_proportions", "control_proportions"):
        if is_list(scenario[name]) and is_list(scenario[name][0]):
            varying[name] = tuple(scenario[name])
    factor_count = max(map(len, varying.values()), default=1)
    return {name: varying.get(name, (scenario[name],) * factor_count) for name in _PARAMETER_NAMES}


def _factors(scenario: Parameters) -> list[_TableParameters]:
    """Return the parameters of each factor's table."""
    return [_TableParameters(*values) for values in zip(*_values_by_factor(scenario).values(), strict=True)]


def _factors_obstacle(scenario: Parameters) -> str | None:
    """Return why the scenario's lists do not fit together or do not suit its error rates, or else None."""
    mismatch = length_mismatch(_values_by_factor(scenario), "factors")
    if mismatch:
        return mismatch
    for factor in _factors(scenario):
        case_shares = as_proportions(factor.case_proportions)
        control_shares = as_proportions(factor.control_proportions)
        mismatch = length_mismatch({"case_proportions": case_shares, "control_proportions": control_shares}, "levels")
        reason = mismatch or recording.obstacle(scenario, len(case_shares))
        if reason:
            return reason
    return None


def _factors_form(scenario: Parameters) -> Form:
    """Return the form of several factors' tables, or of one factor's table with its number of levels."""
    factors = _factors(scenario)
    if len(factors) > 1:
        return Form((layout.FACTORS, layout.FACTOR_PAIR), exposures=len(factors))
    return Form(rows=len(as_proportions(factors[0].control_proportions)))


def _factors_expected(scenario: Parameters) -> list[Any]:
    """Return one factor's expected table, or a list of several factors' tables, padded with empty levels."""
    tables = [factor.expected_counts() for factor in _factors(scenario)]
    if len(tables) == 1:
        return tables[0]
    most_levels = max(map(len, tables))
    empty_row = [Fraction(0), Fraction(0)]
    return [table + [empty_row] * (most_levels - len(table)) for table in tables]


def _factors_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of one factor's recorded table, or of several factors' tables along a first axis."""
    tables = [factor.samples() for factor in _factors(scenario)]
    return recording.recorded_distribution(scenario, tables, stacked=len(tables) > 1)


def _correction_options(scenario: Parameters) -> Options:
    """Return the error rates for the correcting methods, unless the outcome is recorded with errors."""
    if recording.is_fallible(scenario, "outcome"):  # To correct the outcome would take the sampling fractions.
        return {}
    return recording.correction_options(scenario)


def _factors_as_tables(counts: Numbers, _options: Options) -> list[Tables]:
    """Return each factor's tables, from a batch of shape `(tables, levels, 2)` or `(tables, factors, levels, 2)`."""
    by_factor = counts.swapaxes(0, 1) if counts.ndim == 4 else [counts]
    return [Tables.numbered(factor_counts, number) for number, factor_counts in enumerate(by_factor, 1)]


_FACTORS = SamplingModel(
    id="case_control",
    sampling="binomial",
    parameters={"cases": "sizes", "controls": "sizes", "case_proportions": "factors", "control_proportions": "factors"},
    expected=_factors_expected,
    distribution=_factors_distribution,
    obstacle=_factors_obstacle,
    form=_factors_form,
    optional=recording.ERROR_RATES,
    options=_correction_options,
    as_tables=_factors_as_tables,
    fits=FITS,
    effects=_EFFECTS,
    equal_sizes="n",
    wording=_WORDING,
)
"""The model with cases and controls spread over the levels of one factor, or of several independent ones."""


def _strata(scenario: Parameters) -> list[_TableParameters]:
    """Return the parameters of each stratum's 2×2 table."""
    return [_TableParameters(*values) for values in zip_parameters(scenario, _PARAMETER_NAMES)]


def _strata_expected(scenario: Parameters) -> list[list[list[Fraction]]]:
    """Return each stratum's table of expected counts."""
    return [stratum.expected_counts() for stratum in _strata(scenario)]


def _strata_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of all the strata's recorded tables."""
    tables = [stratum.samples() for stratum in _strata(scenario)]
    return recording.recorded_distribution(scenario, tables, stacked=True)


_WITHIN_STRATA = SamplingModel(
    id="case_control_strata",
    sampling="stratified",
    parameters={
        "cases": "sizes",
        "controls": "sizes",
        "case_proportions": "probabilities",
        "control_proportions": "probabilities",
    },
    expected=_strata_expected,
    distribution=_strata_distribution,
    obstacle=lambda scenario: zip_obstacle(scenario, _PARAMETER_NAMES, "strata"),
    form=lambda _: STRATIFIED,
    optional=recording.ERROR_RATES,
    effects=_EFFECTS,
    equal_sizes="n",
    wording=_WORDING,
)
"""The model with cases and controls within each of several strata. The proportions are those exposed."""

_LEVELS_IN_STRATA = levels_in_strata_model(
    "case_control_strata_levels",
    _FACTORS.parameters,
    one_table=_FACTORS,
    samples_of=lambda stratum: _factors(stratum)[0].samples(),
)
"""The model with cases and controls spread over several levels, within each of several strata."""

DESIGN = Design(
    "case_control",
    Text("case–control"),
    (*LAYOUTS, layout.FACTORS, layout.FACTOR_PAIR),
    (_FACTORS, _WITHIN_STRATA, _LEVELS_IN_STRATA, interaction.CASE_CONTROL),
    fixed="columns",
    column_labels=("case", "control"),
)
