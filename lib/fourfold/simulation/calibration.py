"""Calibration: a method's true coverage and size at an observed table's sample size and fitted probabilities."""

from collections.abc import Mapping
from hashlib import sha256
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from fourfold.core.rows import RowMeaning
from fourfold.core.sampling import Counts, Request
from fourfold.core.tables import MOST_SUBJECTS
from fourfold.simulation.costs import Budget
from fourfold.simulation.error_rates import STANDARD_ERRORS, ErrorRates, Errors, Part, error_rates, parts_of
from fourfold.simulation.measures import LIBERAL_FACTOR

_NEARBY_FACTOR = 2.0
"""An error rate at a nearby point above this many times the nominal one is a fault.

The factor is wider than `LIBERAL_FACTOR`, because the worst of many points rides the peaks that discreteness gives any
good method."""
_OFTEN_UNDEFINED = 0.1
"""The share of tables with no answer above which that is a fault in itself."""
_SELDOM_UNDEFINED = 0.005
"""The share of tables with no interval above which that is mentioned beside poor coverage."""

_TOO_COSTLY_NOTE = "Not calibrated, because it would be slow. To ask for it, give the analysis `calibration: always`."
_TOO_LARGE_NOTE = f"Not calibrated, because the table has over {MOST_SUBJECTS:,} subjects."
_UNFITTED_NOTES: Mapping[Part, str] = {
    "interval": "Coverage is not given, because these counts fit no value of the estimand.",
    "test": "Size is not given, because no probabilities could be fitted under the null.",
}
_RATE_NAMES: Mapping[Part, str] = {"interval": "coverage", "test": "size"}


class Calibration(NamedTuple):
    """A row of `results/calibration`, without its labels. docs/calibration.md describes the columns."""

    coverage: float = nan
    worst_coverage: float = nan
    size: float = nan
    worst_size: float = nan
    undefined: float = nan
    mcse: float = nan
    engine: str = ""
    replicates: int | None = None
    flagged: bool = False
    note: str = ""
    coverage_overall: float = nan
    size_overall: float = nan
    miss_below: float = nan
    miss_above: float = nan
    interval_fails: bool = False
    """Whether the interval, and not only the test, is among the reasons for the flag. The results files omit this."""


def calibrate(counts: Counts, request: Request, *, seed: int, effort: str) -> list[Calibration]:
    """Return a calibration for each of a method's results on one observed table, in their order.

    `effort` is the analysis's `calibration` setting, "auto" or "always". A result that would be too slow to calibrate,
    or a table of over `MOST_SUBJECTS`, gets only a note that says so. Any draws are seeded by `seed` and the counts, so
    the calibrations depend on no other table.
    """
    layout = request.estimand.layout
    fitter = request.design.fitter(layout)
    assert fitter, f"the {request.design.name} design does not calibrate {request.method.id}"
    if _largest_drawn_count(counts, layout.row_meaning) > MOST_SUBJECTS:
        return [Calibration(note=_TOO_LARGE_NOTE) for _ in fitter(counts, request)]
    budget = Budget.of(request.method, effort)
    # Empty cells are left out of the seed, because other groups' strata pad this table.
    identity = repr((seed, counts[counts > 0].tolist()))
    entropy = list(sha256(identity.encode()).digest())
    calibrations = []
    with np.errstate(all="ignore"):
        for fit in fitter(counts, request):
            rates = error_rates(fit, request, budget, np.random.default_rng(entropy))
            calibrations.append(Calibration(note=_TOO_COSTLY_NOTE) if rates is None else _summarize(rates, request))
    return calibrations


def _largest_drawn_count(counts: Counts, row_meaning: RowMeaning) -> float:
    """Return a bound on the counts of the tables that would be drawn from a fit to these observed ones.

    This is the largest total of a stratum or, with time at risk, twice the largest number of events.
    """
    if row_meaning.denominator == "time":
        # No total limits the events in a time at risk, but a huge Poisson count does not double.
        return float(2 * row_meaning.counts(counts).max())
    return float(np.atleast_2d(counts).sum(axis=(-2, -1)).max())


def _summarize(rates: ErrorRates, request: Request) -> Calibration:
    """Return one result's error rates as a row of the results, flagged and with a note if the method fails.

    The coverage and the size are among the tables that get an answer, but for the two `_overall` fields. `mcse` is the
    largest Monte Carlo error of these four at the fitted point, and `undefined` is the larger of the interval's and the
    test's. The note also names a part that could not be fitted and, if nothing fails, the Monte Carlo errors of the
    worst rates.
    """
    level = request.options["level"]
    interval = rates.errors.get("interval", Errors())
    test = rates.errors.get("test", Errors())
    interval_faults = faults("interval", interval, level)
    all_faults = interval_faults + faults("test", test, level)
    unfitted_notes = [_UNFITTED_NOTES[part] for part in parts_of(request) if part not in rates.errors]
    sentences = all_faults + unfitted_notes
    if not all_faults:
        sentences += _notes_on_sampled_worst(rates)
    mcses = [rate.fitted_mcse for rate in (interval.answered, interval.overall, test.answered, test.overall)]
    return Calibration(
        coverage=1 - interval.answered.fitted,
        worst_coverage=1 - interval.answered.worst,
        size=test.answered.fitted,
        worst_size=test.answered.worst,
        undefined=float(np.fmax(interval.undefined, test.undefined)),
        mcse=float(np.fmax.reduce(mcses)),
        engine=rates.engine,
        replicates=rates.replicates,
        flagged=bool(all_faults),
        note=" ".join(sentences),
        coverage_overall=1 - interval.overall.fitted,
        size_overall=test.overall.fitted,
        miss_below=interval.below,
        miss_above=interval.above,
        interval_fails=bool(interval_faults),
    )


def _notes_on_sampled_worst(rates: ErrorRates) -> list[str]:
    """Return sentences that give the Monte Carlo errors of the worst coverage and size near the fitted point.

    An example is "The worst coverage has a Monte Carlo standard error of 0.004." Where sampling found no point worse
    than the fitted one, a sentence says that instead. An exact sum gets none. The sentences are needed because the
    column `mcse` speaks of the fitted point alone.
    """
    sentences = []
    without_worst = []
    for part, errors in rates.errors.items():
        name, rate = _RATE_NAMES[part], errors.answered
        if isnan(rate.fitted):
            continue
        if rate.worst_mcse > 0:
            sentences.append(f"The worst {name} has a Monte Carlo standard error of {rate.worst_mcse:.2g}.")
        if isnan(rate.worst):
            without_worst.append(name)
    if without_worst:
        names = " or ".join(without_worst)
        sentences.append(f"No worst {names} is given, as no nearby point is worse beyond Monte Carlo error.")
    return sentences


def faults(part: Part, errors: Errors, level: float) -> list[str]:
    """Return a sentence for each way in which the "interval" or the "test" fails at this level.

    One fault is an error rate above 1.5 times 1 − level at the fitted point, or else above twice 1 − level at a point
    nearby. A sampled rate must pass its threshold by three standard errors. The other fault is to give no answer for
    over 10% of tables, or for over 0.5% if the interval also has the first fault.

    Erring on the safe side is not a fault, and nor is a rate that is unknown.
    """
    alpha = 1 - level
    rate = errors.overall
    sentences = []
    if rate.fitted - STANDARD_ERRORS * rate.fitted_mcse > LIBERAL_FACTOR * alpha:
        clause = _describe_error_rate(part, rate.fitted, rate.fitted_mcse, level)
        sentences.append(f"{clause} at the fitted probabilities.")
    elif rate.worst - STANDARD_ERRORS * rate.worst_mcse > _NEARBY_FACTOR * alpha:
        clause = _describe_error_rate(part, rate.worst, rate.worst_mcse, level)
        sentences.append(f"{clause} at probabilities close to the fitted ones.")

    undefined = errors.undefined
    if part == "interval":
        # Missing intervals are among the failures to cover, so they may be the reason for those.
        threshold = _SELDOM_UNDEFINED if sentences else _OFTEN_UNDEFINED
        if undefined > threshold:
            sentences.append(f"The method gives no interval in {undefined:.0%} of studies like this one.")
    elif undefined > _OFTEN_UNDEFINED:
        sentences.append(f"Where the null holds, the method gives no test in {undefined:.0%} of studies like this one.")
    return sentences


def _describe_error_rate(part: Part, error_rate: float, mcse: float, level: float) -> str:
    """Return the opening of a sentence that says how often an interval covers, or a test rejects a true null.

    `error_rate` is the chance of a miss or of a rejection. Its Monte Carlo error `mcse` is mentioned unless it is 0.

    An example is "This 95% interval covers the truth in only 88.0% of studies of this size".
    """
    studies = "of studies of this size"
    if mcse:
        studies += f" (Monte Carlo standard error {100 * mcse:.2g} points)"
    if part == "interval":
        return f"This {100 * level:g}% interval covers the truth in only {1 - error_rate:.1%} {studies}"
    return f"This {100 * (1 - level):g}% test rejects a true null in {error_rate:.1%} {studies}"
