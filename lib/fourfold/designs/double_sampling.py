"""Double sampling: a fallible answer from a whole sample, and a reference answer from a validation subsample.

The reference answer is true with probability δ, as in a randomized response.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import nan
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import as_share, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design
from fourfold.core.sampling import Counts, Fit, Floats, Form, Parameters, Request, SamplingModel
from fourfold.core.text import Text
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import null_fitter, with_pseudo_counts, with_totals_of
from fourfold.stats.catalogue.double_sampling import NEAREST_TO_HALF

_FREE, _BINOMIAL = (-2, -1), (-1,)


def _obstacle(scenario: Parameters) -> str | None:
    if scenario["subsample"] > scenario["sample"]:
        return "the subsample would be larger than the sample"
    if abs(scenario.get("delta", 1) - 0.5) < NEAREST_TO_HALF:
        return "a randomized answer with delta at 0.5 says nothing about the truth"
    return None


def _distribution(scenario: Parameters) -> Multinomials:
    prevalence, theta, phi = scenario["prevalence"], scenario["false_negative"], scenario["false_positive"]
    delta = scenario.get("delta", 1.0)
    # For each fallible answer, the chances of it with a true yes and with a true no.
    answers = [(prevalence * (1 - theta), (1 - prevalence) * phi), (prevalence * theta, (1 - prevalence) * (1 - phi))]
    asked = tuple(agree * yes + (1 - agree) * no for agree in (delta, 1 - delta) for yes, no in answers)
    others = tuple(min(yes + no, 1.0) for yes, no in answers)
    return Multinomials((3, 2), (scenario["subsample"], scenario["sample"] - scenario["subsample"]), (asked, others))


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    prevalence = as_share(scenario["prevalence"])
    theta, phi = as_typed(scenario["false_negative"]), as_typed(scenario["false_positive"])
    yes, no = [prevalence * (1 - theta), prevalence * theta], [(1 - prevalence) * phi, (1 - prevalence) * (1 - phi)]
    asked, others = scenario["subsample"], scenario["sample"] - scenario["subsample"]
    return [[asked * p for p in yes], [asked * p for p in no], [others * (p + q) for p, q in zip(yes, no, strict=True)]]


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    """Two samples of fixed sizes from one population: those who give both answers, and the rest.

    A point has shape `(2, 2, 2)`: the sample, the reference answer and the fallible answer. The second sample is all in
    its first row. The likelihood is that of three binomials: the fallible answers, then the reference's after each.
    """
    delta, observed = request.options.get("delta", 1.0), np.concatenate([counts, [[0, 0]]]).reshape(2, 2, 2)

    def corrected(expected: Floats) -> Floats:
        return _through(delta / (2 * delta - 1), _binomials(expected))

    def true_counts(binomials: Floats) -> Floats:
        """As if everybody were in the subsample, so that there is no third row."""
        cells = with_totals_of(binomials[..., 1:, :], binomials[..., 0, :, None], _BINOMIAL).swapaxes(-2, -1)
        return np.where((cells > 0).all(axis=_FREE, keepdims=True), cells, nan)

    def point(binomials: Floats) -> Floats:
        fallible, answers = binomials[..., 0, :], _through(delta, binomials)[..., 1:, :]
        both = with_totals_of(answers, fallible[..., None], _BINOMIAL).swapaxes(-2, -1)
        return with_totals_of(np.stack([both, np.stack([fallible, 0 * fallible], axis=-2)], axis=-3), observed, _FREE)

    # A fallible answer that the subsample lacks is taken to be right half the time.
    seen = np.maximum(corrected(observed.astype(float)), 0)
    start = with_pseudo_counts(np.where(seen.any(axis=-1, keepdims=True), seen, 0.5), _BINOMIAL)
    nearest_null = null_fitter(_BINOMIAL, lambda binomials: request.truth(true_counts(binomials)), request)
    yield Fit(
        point(start),
        _FREE,
        under_null=lambda expected: point(nearest_null(corrected(expected))),
        under_assumptions=lambda expected: point(corrected(expected)),
        true_counts=lambda expected: true_counts(corrected(expected)),
        batch=lambda drawn: Batch(drawn.reshape(-1, 4, 2)[:, :3]),
    )


def _through(agreement: float, binomials: Floats) -> Floats:
    """Reference answers as a device with this δ would give them. One with δ/(2δ − 1) undoes it."""
    kept = np.array([[1], [agreement], [agreement]])
    return np.asarray(kept * binomials + (1 - kept) * binomials[..., ::-1])


def _binomials(expected: Floats) -> Floats:
    fallible = expected.sum(axis=(-3, -2))[..., None, :]
    return np.concatenate([fallible, expected[..., 0, :, :].swapaxes(-2, -1)], axis=-2)


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    if shape != (3, 2):
        message = "Type three rows (reference answer yes, no, not asked) of two counts (fallible answer yes, no)."
        raise SettingError(message, "table")
    return table


_TWO_SAMPLES = SamplingModel(
    "double_sampling",
    "multinomial",
    {
        "sample": "size",
        "subsample": "size",
        "prevalence": "probability",
        "false_negative": "probability",
        "false_positive": "probability",
    },
    _expected,
    _distribution,
    _obstacle,
    form=lambda _: Form((layout.DOUBLE_SAMPLE,), rows=3),
    optional={"delta": "probability"},
    options=lambda scenario: {"delta": scenario.get("delta", 1.0)},
    fits={layout.DOUBLE_SAMPLE: _fit},
    nested_sizes=True,
)

DESIGN = Design(
    "double_sampling",
    Text("double-sampling"),
    (layout.DOUBLE_SAMPLE,),
    (_TWO_SAMPLES,),
    roles=("fallible", "reference"),
    shape=(3, 2),
    read_typed=_read_typed,
    cell_order="the 3×2 table, row by row",
    variables=("reference answer", "fallible answer"),
    row_labels=lambda _: ("yes", "no", "not asked"),
    column_labels=("yes", "no"),
)
