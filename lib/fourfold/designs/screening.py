"""A screening test, usually given to fixed numbers of the diseased and the healthy. It may have several cutoffs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import Numbers, as_share, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design, two_way_table
from fourfold.core.sampling import Counts, Fit, Form, Parameters, Request, SamplingModel
from fourfold.core.text import Text
from fourfold.designs._survey import fit_binomial, survey
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import fit_counts, occupied_rows, with_pseudo_counts
from fourfold.simulation.grid import listed, unequal

_RATES = ("false_negative", "false_positive")
_LAYOUTS = (layout.SCREENING, layout.SCREENING_CURVE)


def _results(scenario: Parameters, number: Callable[[float], Any] = float) -> tuple[tuple[Any, ...], ...]:
    """The chance of each result, from the most positive, for the diseased and for the healthy."""
    missed, flagged = (map(number, listed(scenario[name])) for name in _RATES)
    return (
        tuple(before - after for before, after in pairwise([1, *missed, 0])),
        tuple(after - before for before, after in pairwise([0, *flagged, 1])),
    )


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    results = zip(*_results(scenario, as_typed), strict=True)
    return [[scenario["diseased"] * if_ill, scenario["healthy"] * if_well] for if_ill, if_well in results]


def _obstacle(scenario: Parameters) -> str | None:
    if min(map(min, _results(scenario))) < 0:
        return "from the strictest cutoff on, false_negative cannot rise and false_positive cannot fall"
    return unequal({name: listed(scenario[name]) for name in _RATES}, "cutoffs")


def _distribution(scenario: Parameters) -> Multinomials:
    results = _results(scenario)
    rows = len(results[0])
    places = (*range(0, 2 * rows, 2), *range(1, 2 * rows, 2))
    return Multinomials((rows, 2), (scenario["diseased"], scenario["healthy"]), results, places)


def _one_sample_expected(scenario: Parameters) -> list[list[Fraction]]:
    diseased = scenario["n"] * as_share(scenario["prevalence"])
    return _expected({**scenario, "diseased": diseased, "healthy": scenario["n"] - diseased})


def _one_sample(scenario: Parameters) -> Multinomials:
    chances = np.transpose(_results(scenario)) * [scenario["prevalence"], 1 - scenario["prevalence"]]
    return Multinomials(chances.shape, (scenario["n"],), (tuple(chances.ravel().tolist()),))


def _fit_cutoffs(counts: Counts, request: Request) -> Iterator[Fit]:
    """Each cutoff's 2×2 table, or just the part of it that the estimand depends on, which keeps the sums short."""
    estimand = request.estimand
    for cutoff in range(1, len(counts)):
        table = np.add.reduceat(counts, [0, cutoff])
        if estimand.of_column is not None:
            yield _fit_column(table, estimand.of_column, request)
        elif estimand.of_row is not None and "prevalence" not in request.options:
            yield _fit_row(table, estimand.of_row)
        else:
            yield from fit_counts(table, request, (-2,))


def _fit_column(table: Counts, column: int, request: Request) -> Fit:
    """The one binomial of the diseased or of the healthy, with those whom the estimand counts first."""
    counts_positives = bool(column) == bool(request.estimand.complement_of)
    order = 1 if counts_positives else -1

    def as_table(binomial: Numbers) -> Numbers:
        # The other column has no part in the estimand, so a copy stands in for it.
        return binomial[..., ::order, None].repeat(2, axis=-1)

    fit = fit_binomial(table[::order, column], request)
    return replace(fit, true_counts=as_table, batch=lambda drawn: Batch(as_table(drawn)))


def _fit_row(table: Counts, row: int) -> Fit:
    """The row's two cells and everyone else, as one sample.

    A predictive value at the sample's prevalence has a meaning only in such a sample. With the diseased and the healthy
    held fixed it would vary less, and its interval would seem to cover more often than it does.
    """

    def as_table(cells: Numbers) -> Numbers:
        return cells[..., [[0, 1], [2, 2]] if row == 0 else [[2, 2], [0, 1]]]

    start = with_pseudo_counts(np.append(table[row], table[1 - row].sum()), (-1,))
    return Fit(start, (-1,), np.asarray, true_counts=as_table, batch=lambda drawn: Batch(as_table(drawn)))


def _fit_curve(counts: Counts, request: Request) -> Iterator[Fit]:
    return fit_counts(counts, request, (-2,), occupied_rows(counts))


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    if shape[1:] != (2,):
        message = "Type a row for each result, the most positive first, of two counts: diseased and healthy."
        raise SettingError(message, "table")
    return two_way_table(table, shape)


def _row_labels(count: int) -> tuple[str, ...]:
    return ("positive", "negative") if count == 2 else tuple(f"result {number}" for number in range(count, 0, -1))


_CUTOFFS = SamplingModel(
    "screening",
    "binomial",
    {"diseased": "size", "healthy": "size", "false_negative": "probabilities", "false_positive": "probabilities"},
    _expected,
    _distribution,
    _obstacle,
    form=lambda scenario: Form(_LAYOUTS, len(listed(scenario["false_negative"])) + 1),
    fits={layout.SCREENING: _fit_cutoffs, layout.SCREENING_CURVE: _fit_curve},
)
"""The error rates are those at each cutoff in turn, from the strictest."""

_ONE_SAMPLE = replace(
    _CUTOFFS,
    id="screening_sample",
    sampling="multinomial",
    parameters={"n": "size", "prevalence": "probability", **dict.fromkeys(_RATES, "probabilities")},
    expected=_one_sample_expected,
    distribution=_one_sample,
    fits={},
)
"""The same test in one sample, where the number of diseased is left to chance."""

DESIGN = Design(
    "screening",
    Text("screening"),
    (*_LAYOUTS, layout.PREVALENCE),
    (_CUTOFFS, survey("binomial"), _ONE_SAMPLE),
    read_typed=_read_typed,
    variables=("test", ""),
    row_labels=_row_labels,
    column_labels=("diseased", "healthy"),
)
