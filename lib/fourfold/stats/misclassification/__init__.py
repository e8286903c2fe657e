"""Counts that were classified with known error rates, and what such errors do to a planned study.

θ is the `false_negative` rate, 1 − sensitivity, and φ the `false_positive` rate, 1 − specificity.

For a 2×2 table, `exposure` and `outcome` are each None or `{"false_negative": rate, "false_positive": rate}`. A missing
rate is 0. A rate is a number or a distribution: `{"beta": [a, b]}`, `{"uniform": [lowest, highest]}`,
`{"triangular": [lowest, mode, highest]}` or `{"trapezoidal": [lowest, lower mode, upper mode, highest]}`. Where it
differs by group it is a list of two: for the exposure `[with the event, without]`, for the outcome
`[exposed, unexposed]`. The groups are the true ones, not the recorded ones. A variable cannot be corrected if the
subjects were recruited by its recorded value.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from fourfold.core.result import Result
from fourfold.stats._arguments import Alternative
from fourfold.stats._cells import TableDesign
from fourfold.stats._dispatch import Family
from fourfold.stats.catalogue.misclassification import METHODS
from fourfold.stats.misclassification._chi_square_power import chi_square_power
from fourfold.stats.misclassification._fisher_power import fisher_power, fisher_tails
from fourfold.stats.misclassification._formulas import apparent_difference, apparent_prevalence, sample_size_factor

__all__ = [
    "apparent_difference",
    "apparent_prevalence",
    "chi_square_power",
    "false_negative_rate",
    "false_positive_rate",
    "fisher_power",
    "fisher_tails",
    "odds_ratio",
    "prevalence",
    "risk_difference",
    "risk_ratio",
    "sample_size_factor",
]

_SEED = 0
_DRAWS = 10_000

_ONE_SAMPLE = Family(METHODS, shape=(2,))
_TWO_BY_TWO = Family(METHODS, shape=(2, 2), defaults={"seed": _SEED, "draws": _DRAWS})
_SCREENING = Family(METHODS, shape=("results", 2))


def prevalence(
    counts: ArrayLike,
    *,
    method: str = "rogan_gladen",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
    false_negative: float | Mapping[str, Any] = 0.0,
    false_positive: float | Mapping[str, Any] = 0.0,
) -> Result:
    """Estimate the true prevalence behind `[positives, negatives]`: π = (P − φ)/(1 − θ − φ), for a share P positive.

    `counts` is the recorded positives and negatives, or a batch of shape `(..., 2)`.

    `rogan_gladen` carries Clopper and Pearson's exact limits for P to π, and keeps all within [0, 1] (Rogan and Gladen
    1978). A `null_value` gets the exact binomial test. `wilson` does the same with Wilson's (1927) limits and the score
    test. A distribution of a rate stands for its mean.

    The limits of `rogan_gladen` are from Reiczigel, Földi and Ózsvári (2010). An estimate outside [0, 1] is cut off
    with a note, and a second note says when the whole interval lay outside.

    >>> result = prevalence([140, 860], false_negative=0.1, false_positive=0.05)
    >>> print(f"{result.estimate:.3f} ({result.lower:.3f}, {result.upper:.3f})")
    0.106 (0.081, 0.133)
    """
    return _ONE_SAMPLE.run(
        "prevalence",
        counts,
        method,
        level,
        alternative=alternative,
        null_value=null_value,
        false_negative=false_negative,
        false_positive=false_positive,
    )


def odds_ratio(
    counts: ArrayLike,
    *,
    method: str = "matrix",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    exposure: Mapping[str, Any] | None = None,
    outcome: Mapping[str, Any] | None = None,
    design: TableDesign = "cohort",
    seed: int = _SEED,
    draws: int = _DRAWS,
) -> Result:
    """Estimate the odds ratio of the true table behind a recorded `[[a, b], [c, d]]`.

    `counts` is the table as recorded, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    - `matrix`: solves recorded = M × true, where M holds the chances of each misclassification (Greenland
      1996). The limits are normal on the log scale, and `std_error` is the delta method's there, with the rates taken
      as known. A distribution stands for its mean.
    - `probabilistic`: corrects the table for each of `draws` sets of rates and adds that table's normal sampling
      error. It gives the median and percentiles, and no test (after Fox, Lash and Greenland 2005).

    With `design="case_control"`, errors in the outcome are refused: correcting them takes the sampling fractions.

    The delta method takes the recorded table as multinomial. Each draw's sampling error is added once with each sign,
    and is the corrected table's, since a correction magnifies it. All tables of a call share the draws from `seed`.

    - A negative corrected cell gives `matrix` no result.
    - A draw with a negative cell, θ + φ ≥ 1 or det M ≤ 0 is left out, and `note` gives the share of such draws.
    - An empty corrected cell can make a ratio 0 or ∞. Then `matrix` gives no limits and `probabilistic` no result. A
      nearly empty one makes the limits very wide.
    - With all rates 0, `matrix` is Woolf's interval, or Katz's for the risk ratio and Wald's for the difference.

    >>> errors = {"false_negative": 0.22, "false_positive": 0.01}
    >>> print(f"{odds_ratio([[215, 668], [1449, 4296]], exposure=errors).estimate:.3f}")
    0.949
    """
    return _TWO_BY_TWO.run(
        "odds_ratio",
        counts,
        method,
        level,
        alternative=alternative,
        null_value=null_value,
        exposure=exposure,
        outcome=outcome,
        design=design,
        seed=seed,
        draws=draws,
    )


def risk_ratio(
    counts: ArrayLike,
    *,
    method: str = "matrix",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 1.0,
    exposure: Mapping[str, Any] | None = None,
    outcome: Mapping[str, Any] | None = None,
    seed: int = _SEED,
    draws: int = _DRAWS,
) -> Result:
    """Estimate the true table's risk ratio, by the methods of `odds_ratio`. `std_error` is that of its logarithm.

    `counts` is the table as recorded, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    >>> result = risk_ratio([[28, 72], [19, 81]], outcome={"false_positive": 0.1})
    >>> print(f"{result.estimate:.3f}")
    2.000
    """
    return _TWO_BY_TWO.run(
        "risk_ratio",
        counts,
        method,
        level,
        alternative=alternative,
        null_value=null_value,
        exposure=exposure,
        outcome=outcome,
        seed=seed,
        draws=draws,
    )


def risk_difference(
    counts: ArrayLike,
    *,
    method: str = "matrix",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float = 0.0,
    exposure: Mapping[str, Any] | None = None,
    outcome: Mapping[str, Any] | None = None,
    seed: int = _SEED,
    draws: int = _DRAWS,
) -> Result:
    """Estimate the risk difference of the true table, by the methods of `odds_ratio` on its own scale.

    `counts` is the table as recorded, with the exposed row and the event's column first, or a batch `(..., 2, 2)`.

    >>> result = risk_difference([[28, 72], [19, 81]], outcome={"false_positive": 0.1})
    >>> print(f"{result.estimate:.3f}")
    0.100
    """
    return _TWO_BY_TWO.run(
        "risk_difference",
        counts,
        method,
        level,
        alternative=alternative,
        null_value=null_value,
        exposure=exposure,
        outcome=outcome,
        seed=seed,
        draws=draws,
    )


def false_negative_rate(
    counts: ArrayLike,
    *,
    method: str = "wilson",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
) -> Result:
    """Estimate the share of the diseased whom a test misses, at each cutoff, with Wilson's (1927) score limits.

    The counts have shape `(..., c, 2)`: the test's results from most to least positive, by diseased and healthy. The
    fields gain a last axis of c − 1 cutoffs, where cutoff i calls rows 0 to i positive.

    >>> result = false_negative_rate([[60, 10], [30, 40], [10, 150]])
    >>> result.estimate.tolist()
    [0.4, 0.1]
    """
    return _SCREENING.run("false_negative_rate", counts, method, level, alternative=alternative, null_value=null_value)


def false_positive_rate(
    counts: ArrayLike,
    *,
    method: str = "wilson",
    level: float = 0.95,
    alternative: Alternative = "two-sided",
    null_value: float | None = None,
) -> Result:
    """Estimate the share of the healthy whom a test calls positive, at each cutoff.

    `counts` has shape `(..., results, 2)`: the test's results from most to least positive, by diseased and healthy.

    The fields gain a last axis of cutoffs, where cutoff i calls rows 0 to i positive.

    >>> result = false_positive_rate([[60, 10], [30, 40], [10, 150]])
    >>> result.estimate.tolist()
    [0.05, 0.25]
    """
    return _SCREENING.run("false_positive_rate", counts, method, level, alternative=alternative, null_value=null_value)


def __dir__() -> list[str]:
    """List only the public functions."""
    return __all__
