"""A screening test, usually given to fixed numbers of the diseased and the healthy. It may have several cutoffs.

A table has a row for each result, the most positive first, and the diseased and the healthy as its columns.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_nonempty_share, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design, two_way_table
from fourfold.core.sampling import Counts, Fit, Form, Parameters, Request, SamplingModel
from fourfold.core.text import Text
from fourfold.designs._survey import fit_binomial, survey_model
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import fit_counts, occupied_rows, with_pseudo_counts
from fourfold.simulation.parameter_values import as_tuple, length_mismatch

_LAYOUTS = (layout.SCREENING, layout.SCREENING_CURVE)
_FIXED_COLUMNS = (-2,)
"""The axes along which a sample's subjects fall, where the numbers of the diseased and the healthy are fixed."""
_HEALTHY_COLUMN = 1


def _result_chances(
    scenario: Parameters, as_number: Callable[[float], Any] = float
) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return the chance of each result, from the most positive, for the diseased and for the healthy.

    The scenario's error rates run from the strictest cutoff. Each is converted by `as_number`, and the chances are the
    differences between neighbours. So one cutoff gives (1 − false_negative, false_negative) and (false_positive, 1 −
    false_positive).
    """
    false_negatives = map(as_number, as_tuple(scenario["false_negative"]))
    false_positives = map(as_number, as_tuple(scenario["false_positive"]))
    if_diseased = tuple(stricter - laxer for stricter, laxer in pairwise([1, *false_negatives, 0]))
    if_healthy = tuple(laxer - stricter for stricter, laxer in pairwise([0, *false_positives, 1]))
    return if_diseased, if_healthy


def _obstacle(scenario: Parameters) -> str | None:
    """Return why the two error rates cannot be those of one series of cutoffs, or else None."""
    if_diseased, if_healthy = _result_chances(scenario)
    if min(if_diseased) < 0 or min(if_healthy) < 0:
        return "from the strictest cutoff on, false_negative cannot rise and false_positive cannot fall"
    rates = {name: as_tuple(scenario[name]) for name in ("false_negative", "false_positive")}
    return length_mismatch(rates, "cutoffs")


def _form(scenario: Parameters) -> Form:
    """Return the form of a table with one more result than the scenario has cutoffs."""
    return Form(_LAYOUTS, rows=len(as_tuple(scenario["false_negative"])) + 1)


def _two_samples_expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected numbers of the diseased and of the healthy with each result."""
    rows = []
    for if_diseased, if_healthy in zip(*_result_chances(scenario, as_typed), strict=True):
        rows.append([scenario["diseased"] * if_diseased, scenario["healthy"] * if_healthy])
    return rows


def _two_samples_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of the results of fixed numbers of the diseased and the healthy."""
    if_diseased, if_healthy = _result_chances(scenario)
    rows = len(if_diseased)
    first_column, second_column = range(0, 2 * rows, 2), range(1, 2 * rows, 2)
    totals = scenario["diseased"], scenario["healthy"]
    return Multinomials((rows, 2), totals, (if_diseased, if_healthy), places=(*first_column, *second_column))


def _one_sample_expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected numbers of the diseased and of the healthy with each result, in one sample of n."""
    diseased = scenario["n"] * as_nonempty_share(scenario["prevalence"])
    return _two_samples_expected({**scenario, "diseased": diseased, "healthy": scenario["n"] - diseased})


def _one_sample_distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of one sample of n over every result, with and without the disease."""
    chances = np.transpose(_result_chances(scenario)) * [scenario["prevalence"], 1 - scenario["prevalence"]]
    return Multinomials(chances.shape, (scenario["n"],), (tuple(chances.ravel().tolist()),))


def _fit_cutoffs(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield a fit for each cutoff's 2×2 table.

    Where the estimand depends on only one column or row, only that part is fitted, which keeps the sums short.
    """
    estimand = request.estimand
    for cutoff in range(1, len(counts)):
        table = np.add.reduceat(counts, [0, cutoff])  # The results above the cutoff, and the rest.
        if estimand.of_column is not None:
            yield _fit_column(table, estimand.of_column, request)
        elif estimand.of_row is not None and "prevalence" not in request.options:
            yield _fit_row(table, estimand.of_row)
        else:
            yield from fit_counts(table, request, _FIXED_COLUMNS)


def _fit_column(table: Counts, column: int, request: Request) -> Fit:
    """Return the fit of one column of a 2×2 screening table as a binomial: 0 for the diseased, or 1 for the healthy.

    The binomial's first cell is the estimand's numerator, such as the healthy who test negative for specificity.
    """
    # Sensitivity counts the diseased who test positive, and specificity the healthy who test negative. The error rates
    # are their complements.
    is_error_rate = bool(request.estimand.complement_of)
    counts_positives = is_error_rate if column == _HEALTHY_COLUMN else not is_error_rate
    order = 1 if counts_positives else -1

    def as_table(binomial: Numbers) -> Numbers:
        """Return binomials as 2×2 tables. The other column has no part in the estimand, so a copy stands in for it."""
        return binomial[..., ::order, None].repeat(2, axis=-1)

    fit = fit_binomial(table[::order, column], request)
    return replace(fit, true_counts=as_table, batch=lambda drawn: Batch(as_table(drawn)))


def _fit_row(table: Counts, row: int) -> Fit:
    """Return the fit of one sample over three cells: the two in this row of a 2×2 table, and everyone else.

    A predictive value at the sample's prevalence has a meaning only in such a sample. With the diseased and the healthy
    held fixed it would vary less, and its interval would seem to cover more often than it does.
    """
    positions_in_table = [[0, 1], [2, 2]] if row == 0 else [[2, 2], [0, 1]]

    def as_table(cells: Numbers) -> Numbers:
        """Return the three cells as 2×2 tables. The other row has no part in the estimand, so copies fill it."""
        return cells[..., positions_in_table]

    everyone_else = table[1 - row].sum()
    start = with_pseudo_counts(np.append(table[row], everyone_else), (-1,))
    return Fit(start, (-1,), under_null=np.asarray, true_counts=as_table, batch=lambda drawn: Batch(as_table(drawn)))


def _fit_curve(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield the fit of the whole table of results, with the numbers of the diseased and the healthy fixed."""
    return fit_counts(counts, request, _FIXED_COLUMNS, occupied_rows(counts))


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table as it is, or raise if it is not two or more rows of two counts."""
    if shape[1:] != (2,):
        message = "Type a row for each result, the most positive first, of two counts: diseased and healthy."
        raise SettingError(message, "table")
    return two_way_table(table, shape)


def _row_labels(count: int) -> tuple[str, ...]:
    """Return default labels for this many results of a test, the most positive first.

    Two results are "positive" and "negative". Any other number are counted down, as in "result 3" to "result 1".
    """
    if count == 2:
        return "positive", "negative"
    return tuple(f"result {number}" for number in range(count, 0, -1))


_TWO_SAMPLES = SamplingModel(
    id="screening",
    sampling="binomial",
    parameters={
        "diseased": "size",
        "healthy": "size",
        "false_negative": "probabilities",
        "false_positive": "probabilities",
    },
    expected=_two_samples_expected,
    distribution=_two_samples_distribution,
    obstacle=_obstacle,
    form=_form,
    fits={layout.SCREENING: _fit_cutoffs, layout.SCREENING_CURVE: _fit_curve},
    wording={
        "diseased": Text("Number diseased", noun="{value} diseased"),
        "healthy": Text("Number healthy", noun="{value} healthy"),
    },
)
"""The model with fixed numbers of the diseased and the healthy, and error rates at each cutoff from the strictest."""

_ONE_SAMPLE = SamplingModel(
    id="screening_sample",
    sampling="multinomial",
    parameters={
        "n": "size",
        "prevalence": "probability",
        "false_negative": "probabilities",
        "false_positive": "probabilities",
    },
    expected=_one_sample_expected,
    distribution=_one_sample_distribution,
    obstacle=_obstacle,
    form=_form,
)
"""The model with one sample, in which the number of the diseased is left to chance."""

DESIGN = Design(
    "screening",
    Text("screening"),
    (*_LAYOUTS, layout.PREVALENCE),
    (_TWO_SAMPLES, survey_model("binomial"), _ONE_SAMPLE),
    read_typed=_read_typed,
    variables=("test", ""),
    row_labels=_row_labels,
    column_labels=("diseased", "healthy"),
)
