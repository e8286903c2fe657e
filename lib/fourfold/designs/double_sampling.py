"""Double sampling: a fallible answer from a whole sample, and a reference answer from a validation subsample.

The reference answer is true with probability δ, as in a randomized response. The fallible answer has a false negative
rate θ and a false positive rate φ.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import nan
from typing import Any

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import as_nonempty_share, as_typed
from fourfold.core.arrangement import Batch
from fourfold.core.design import Design
from fourfold.core.sampling import Counts, Fit, Floats, Form, Parameters, Request, SamplingModel
from fourfold.core.text import Text
from fourfold.errors import SettingError
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import null_fitter, with_pseudo_counts, with_totals_of
from fourfold.stats.catalogue.double_sampling import NEAREST_TO_HALF

_SAMPLE_AXES = (-2, -1)
"""The axes of a point along which one sample's subjects fall."""
_BINOMIAL_AXES = (-1,)
"""The axes of an array of binomials along which one binomial's subjects fall."""


def _obstacle(scenario: Parameters) -> str | None:
    """Return why the subsample is impossible or its answers say nothing, or else None."""
    if scenario["subsample"] > scenario["sample"]:
        return "the subsample would be larger than the sample"
    if abs(scenario.get("delta", 1) - 0.5) < NEAREST_TO_HALF:
        return "a randomized answer with delta at 0.5 says nothing about the truth"
    return None


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the distribution of a double sample's 3×2 table.

    The rows are a reference answer of yes, one of no, and not asked. The columns are a fallible answer of yes and no.
    The first two rows are one multinomial sample, and the last row is another.
    """
    prevalence, theta, phi = scenario["prevalence"], scenario["false_negative"], scenario["false_positive"]
    delta = scenario.get("delta", 1.0)
    # For each fallible answer, the chances of it with a true yes and with a true no.
    by_fallible_answer = [
        (prevalence * (1 - theta), (1 - prevalence) * phi),
        (prevalence * theta, (1 - prevalence) * (1 - phi)),
    ]
    subsample_chances = []
    for chance_if_true_yes in (delta, 1 - delta):  # That of a reference answer of yes, and then of no.
        for true_yes, true_no in by_fallible_answer:
            subsample_chances.append(chance_if_true_yes * true_yes + (1 - chance_if_true_yes) * true_no)
    other_chances = [min(true_yes + true_no, 1.0) for true_yes, true_no in by_fallible_answer]
    totals = scenario["subsample"], scenario["sample"] - scenario["subsample"]
    return Multinomials((3, 2), totals, (tuple(subsample_chances), tuple(other_chances)))


def _expected(scenario: Parameters) -> list[list[Fraction]]:
    """Return the expected 3×2 table, were the reference answer always true.

    The rows are truly yes, truly no, and not asked. The columns are a fallible answer of yes and no.
    """
    prevalence = as_nonempty_share(scenario["prevalence"])
    theta, phi = as_typed(scenario["false_negative"]), as_typed(scenario["false_positive"])
    true_positive, false_negative = prevalence * (1 - theta), prevalence * theta
    false_positive, true_negative = (1 - prevalence) * phi, (1 - prevalence) * (1 - phi)
    asked = scenario["subsample"]
    not_asked = scenario["sample"] - asked
    return [
        [asked * true_positive, asked * false_negative],
        [asked * false_positive, asked * true_negative],
        [not_asked * (true_positive + false_positive), not_asked * (false_negative + true_negative)],
    ]


def _fit(counts: Counts, request: Request) -> Iterator[Fit]:
    """Yield the fit of two samples of fixed sizes from one population: those who give both answers, and the rest.

    A point has shape `(2, 2, 2)`: the sample, the reference answer and the fallible answer. The second sample is all in
    its first row. The likelihood is that of the three binomials that `_as_binomials` gives.
    """
    delta = request.options.get("delta", 1.0)
    observed = np.concatenate([counts, [[0, 0]]]).reshape(2, 2, 2)

    def true_binomials(points: Floats) -> Floats:
        """Return the points' three binomials, with true answers in place of the randomized ones."""
        return _randomize_answers(_as_binomials(points), delta / (2 * delta - 1))

    def point_of(binomials: Floats) -> Floats:
        """Return the points, at the observed sample sizes, that have these binomials of true answers."""
        fallible_answers = binomials[..., 0, :]
        subsample = _cross_answers(_randomize_answers(binomials, delta)[..., 1:, :], fallible_answers)
        not_asked = np.stack([fallible_answers, 0 * fallible_answers], axis=-2)
        return with_totals_of(np.stack([subsample, not_asked], axis=-3), observed, _SAMPLE_AXES)

    observed_binomials = np.maximum(true_binomials(observed.astype(float)), 0)
    # A fallible answer that the subsample lacks is taken to be right half the time.
    observed_binomials = np.where(observed_binomials.any(axis=-1, keepdims=True), observed_binomials, 0.5)
    fit_to_null = null_fitter(_BINOMIAL_AXES, lambda binomials: request.truth(_true_table(binomials)), request)
    yield Fit(
        point_of(with_pseudo_counts(observed_binomials, _BINOMIAL_AXES)),
        _SAMPLE_AXES,
        under_null=lambda points: point_of(fit_to_null(true_binomials(points))),
        under_assumptions=lambda points: point_of(true_binomials(points)),
        true_counts=lambda points: _true_table(true_binomials(points)),
        batch=lambda drawn: Batch(drawn.reshape(-1, 4, 2)[:, :3]),
    )


def _as_binomials(points: Floats) -> Floats:
    """Return each point as three rows of yes and no.

    The first row has everybody's fallible answers. The others have the reference answers after a fallible yes, and
    after a fallible no.

    A point has shape `(2, 2, 2)`: the subsample or the rest, the reference answer, and the fallible answer. The result
    has shape `(..., 3, 2)`.
    """
    fallible_answers = points.sum(axis=(-3, -2))[..., None, :]
    reference_answers = points[..., 0, :, :].swapaxes(-2, -1)
    return np.concatenate([fallible_answers, reference_answers], axis=-2)


def _randomize_answers(binomials: Floats, delta: float) -> Floats:
    """Return the three binomials after each reference answer is kept with chance δ, and else reversed.

    `binomials` has shape `(..., 3, 2)`, as from `_as_binomials`. Its first row, of fallible answers, is unchanged. δ is
    `delta`, and applying this again with δ/(2δ − 1) undoes it.
    """
    kept = np.array([[1], [delta], [delta]])
    return np.asarray(kept * binomials + (1 - kept) * binomials[..., ::-1])


def _cross_answers(reference_answers: Floats, fallible_answers: Floats) -> Floats:
    """Return the 2×2 table of the reference answer by the fallible one, as if everybody were in the subsample.

    `reference_answers` are the last two of the three binomials, and `fallible_answers` is the first.
    """
    return with_totals_of(reference_answers, fallible_answers[..., None], _BINOMIAL_AXES).swapaxes(-2, -1)


def _true_table(binomials: Floats) -> Floats:
    """Return the 2×2 table of the true answer by the fallible one, or NaN where any of its cells is 0 or less."""
    table = _cross_answers(binomials[..., 1:, :], binomials[..., 0, :])
    return np.where((table > 0).all(axis=(-2, -1), keepdims=True), table, nan)


def _read_typed(table: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """Return a typed table as it is, or raise if it is not three rows of two counts."""
    if shape != (3, 2):
        message = "Type three rows (reference answer yes, no, not asked) of two counts (fallible answer yes, no)."
        raise SettingError(message, "table")
    return table


_TWO_SAMPLES = SamplingModel(
    id="double_sampling",
    sampling="multinomial",
    parameters={
        "sample": "size",
        "subsample": "size",
        "prevalence": "probability",
        "false_negative": "probability",
        "false_positive": "probability",
    },
    expected=_expected,
    distribution=_distribution,
    obstacle=_obstacle,
    form=lambda _: Form((layout.DOUBLE_SAMPLE,), rows=3),
    optional={"delta": "probability"},
    options=lambda scenario: {"delta": scenario.get("delta", 1.0)},
    fits={layout.DOUBLE_SAMPLE: _fit},
    nested_sizes=True,
)
"""The model in which a fixed number of a sample's subjects also give the reference answer."""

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
