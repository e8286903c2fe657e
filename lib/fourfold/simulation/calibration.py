"""Calibration: a method's true coverage and size at an observed table's sample size and fitted probabilities."""

from collections.abc import Mapping
from hashlib import sha256
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from fourfold.core.sampling import Counts, Request
from fourfold.core.tables import MOST_SUBJECTS
from fourfold.simulation.costs import Budget
from fourfold.simulation.error_rates import STANDARD_ERRORS, ErrorRates, Errors, Part, error_rates, parts_of
from fourfold.simulation.measures import LIBERAL_FACTOR

_NEARBY_MARGIN = 2.0
"""Times the nominal error rate. It is wider than `LIBERAL_FACTOR`, as the worst of many points rides the peaks that
discreteness gives any good method."""
_OFTEN_UNDEFINED, _SELDOM_UNDEFINED = 0.1, 0.005
_TOO_COSTLY = "Not calibrated, because it would be slow. To ask for it, give the analysis `calibration: always`."
_TOO_LARGE = f"Not calibrated, because the table has over {MOST_SUBJECTS:,} subjects."
_UNFITTED: Mapping[Part, str] = {
    "interval": "Coverage is not given, because these counts fit no value of the estimand.",
    "test": "Size is not given, because no probabilities could be fitted under the null.",
}
_RATE: Mapping[Part, str] = {"interval": "coverage", "test": "size"}


class Calibration(NamedTuple):
    """A row of `results/calibration`, without its labels."""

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
    """One for each of the table's results, in their order. It depends on no other table."""
    fitter, budget = request.design.fitter(request.estimand.layout), Budget.of(request.method, effort)
    assert fitter, f"the {request.design.name} design does not calibrate {request.method.id}"
    largest = 2 * counts[..., 0] if request.estimand.layout.timed else np.atleast_2d(counts).sum(axis=(-2, -1))
    if largest.max() > MOST_SUBJECTS:  # a drawn count could pass the limit
        return [Calibration(note=_TOO_LARGE) for _ in fitter(counts, request)]
    # Empty cells are left out, because other groups' strata pad this one.
    entropy = list(sha256(repr((seed, counts[counts > 0].tolist())).encode()).digest())
    with np.errstate(all="ignore"):
        found = (error_rates(fit, request, budget, np.random.default_rng(entropy)) for fit in fitter(counts, request))
        return [_summary(each, request) for each in found]


def _summary(rates: ErrorRates | None, request: Request) -> Calibration:
    if rates is None:
        return Calibration(note=_TOO_COSTLY)
    interval, test = (rates.errors.get(part, Errors()) for part in _RATE)
    found = [fault for part, own in rates.errors.items() for fault in faults(part, own, request.options["level"])]
    gaps = [_UNFITTED[part] for part in parts_of(request) if part not in rates.errors]
    errors = [rate.fitted_mcse for own in (interval, test) for rate in (own.answered, own.overall)]
    return Calibration(
        coverage=1 - interval.answered.fitted,
        worst_coverage=1 - interval.answered.worst,
        size=test.answered.fitted,
        worst_size=test.answered.worst,
        undefined=float(np.fmax(interval.undefined, test.undefined)),
        mcse=float(np.fmax.reduce(errors)),
        engine=rates.engine,
        replicates=rates.replicates,
        flagged=bool(found),
        note=" ".join(found + gaps if found else gaps + _of_sampled_worst(rates)),
        coverage_overall=1 - interval.overall.fitted,
        size_overall=test.overall.fitted,
        miss_below=interval.below,
        miss_above=interval.above,
        interval_fails=bool(faults("interval", interval, request.options["level"])),
    )


def _of_sampled_worst(rates: ErrorRates) -> list[str]:
    """`mcse` speaks of the fitted point alone. A fault's sentence gives the error of its own figure."""
    sampled = {_RATE[part]: own.answered for part, own in rates.errors.items() if not isnan(own.answered.fitted)}
    said = [
        f"The worst {name} has a Monte Carlo standard error of {rate.worst_mcse:.2g}."
        for name, rate in sampled.items()
        if rate.worst_mcse > 0
    ]
    if unknown := [name for name, rate in sampled.items() if isnan(rate.worst)]:
        said.append(f"No worst {' or '.join(unknown)} is given, as no nearby point is worse beyond Monte Carlo error.")
    return said


def faults(part: Part, errors: Errors, level: float) -> list[str]:
    """A sentence for each way in which the "interval" or the "test" fails. Erring on the safe side is not one."""
    alpha, rate, found = 1 - level, errors.overall, []
    if rate.fitted - STANDARD_ERRORS * rate.fitted_mcse > LIBERAL_FACTOR * alpha:
        found.append(f"{_claim(part, rate.fitted, rate.fitted_mcse, level)} at the fitted probabilities.")
    elif rate.worst - STANDARD_ERRORS * rate.worst_mcse > _NEARBY_MARGIN * alpha:
        found.append(f"{_claim(part, rate.worst, rate.worst_mcse, level)} at probabilities close to the fitted ones.")
    # Missing intervals are among the failures to cover, so they may be the reason for those.
    if errors.undefined > (_SELDOM_UNDEFINED if found and part == "interval" else _OFTEN_UNDEFINED):
        opening = "The" if part == "interval" else "Where the null holds, the"
        found.append(f"{opening} method gives no {part} in {errors.undefined:.0%} of studies like this one.")
    return found


def _claim(part: Part, error_rate: float, mcse: float, level: float) -> str:
    studies = "of studies of this size" + (f" (Monte Carlo standard error {100 * mcse:.2g} points)" if mcse else "")
    if part == "interval":
        return f"This {100 * level:g}% interval covers the truth in only {1 - error_rate:.1%} {studies}"
    return f"This {100 * (1 - level):g}% test rejects a true null in {error_rate:.1%} {studies}"
