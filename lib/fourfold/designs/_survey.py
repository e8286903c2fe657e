"""A survey of one sample, with a test that may err. Cross-sectional and screening studies share it."""

from fractions import Fraction
from math import nan

import numpy as np

from fourfold.core import layout
from fourfold.core.arithmetic import as_typed
from fourfold.core.sampling import Counts, Fit, Floats, Form, Kind, Parameters, Request, SamplingModel
from fourfold.designs import _recording as recording
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.fitting import with_pseudo_counts
from fourfold.stats._error_rates import check_rate

_ERROR_RATES: dict[str, Kind] = {"false_negative": "probability", "false_positive": "probability"}


def _error_rates(scenario: Parameters) -> dict[str, float]:
    """Return the test's false negative and false positive rates by name. A rate that is not stated is 0."""
    return {name: scenario.get(name, 0.0) for name in _ERROR_RATES}


def _obstacle(scenario: Parameters) -> str | None:
    """Return a message if the false negative and false positive rates add up to 1 or more, and else None."""
    if sum(_error_rates(scenario).values()) >= 1:
        return "the test would be no better than chance"
    return None


def _distribution(scenario: Parameters) -> Multinomials:
    """Return the binomial distribution of those who test positive and negative."""
    positive = recording.apparent_chance(scenario["prevalence"], **_error_rates(scenario))
    return Multinomials((2,), (scenario["n"],), ((positive, 1 - positive),))


def _expected(scenario: Parameters) -> list[Fraction]:
    """Return the expected numbers who truly have the condition, and who do not."""
    positives = scenario["n"] * as_typed(scenario["prevalence"])
    return [positives, scenario["n"] - positives]


def fit_binomial(counts: Counts, request: Request) -> Fit:
    """Return the fit of one binomial to the observed numbers of positives and negatives.

    With a stated false negative rate θ and false positive rate φ, a true proportion π shows as φ + (1 − θ − φ)π.

    The observed true proportion is held within 0 and 1, and an empty cell gets ½. A rate that is given as a
    distribution is taken at its mean.
    """
    theta = check_rate(request.options.get("false_negative", 0), "false_negative").mean
    phi = check_rate(request.options.get("false_positive", 0), "false_positive").mean
    youden_index = 1 - theta - phi
    n = counts.sum()

    def true_counts(recorded: Floats) -> Floats:
        """Return the true counts behind recorded ones, or NaN unless the true proportion is between 0 and 1."""
        proportion = (recorded[..., 0] / n - phi) / youden_index
        proportion = np.where((proportion > 0) & (proportion < 1), proportion, nan)
        return np.stack([n * proportion, n * (1 - proportion)], axis=-1)

    def recorded_counts(true_proportion: float) -> Floats:
        """Return the expected numbers of recorded positives and negatives at a true proportion."""
        apparent = phi + youden_index * true_proportion
        return np.asarray(n * np.array([apparent, 1 - apparent]))

    true_positives = np.clip((counts[0] - phi * n) / youden_index, 0, n)
    true_start = with_pseudo_counts(np.array([true_positives, n - true_positives]), (-1,))
    null_point = recorded_counts(request.null_value or nan)
    return Fit(
        start=recorded_counts(true_start[0] / n),
        free=(-1,),
        under_null=lambda points: np.broadcast_to(null_point, points.shape),
        true_counts=true_counts,
    )


def survey_model(sampling: str) -> SamplingModel:
    """Return the model of a survey, which a design uses for its `sampling` where a scenario gives a prevalence."""
    return SamplingModel(
        id="prevalence",
        sampling=sampling,
        parameters={"n": "size", "prevalence": "probability"},
        expected=_expected,
        distribution=_distribution,
        obstacle=_obstacle,
        form=lambda _: Form((layout.PREVALENCE,), rows=1),
        optional=_ERROR_RATES,
        options=_error_rates,
        fits={layout.PREVALENCE: lambda counts, request: [fit_binomial(counts, request)]},
        chosen_by=frozenset({"prevalence"}),
    )
