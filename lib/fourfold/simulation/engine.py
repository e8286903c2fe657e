"""The engine: apply methods to weighted tables, judge their answers, and add them to their sums.

An exact sum and Monte Carlo differ only in the weights: probabilities, or how often each table was drawn.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from math import inf, nan
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fourfold.core.arrangement import Batch
from fourfold.core.estimand import Options
from fourfold.core.method import Estimator, Method
from fourfold.core.result import Result
from fourfold.core.sampling import Counts, Distribution, Floats, Keys, SamplingModel
from fourfold.simulation.equivalence import tested
from fourfold.simulation.measures import Sum
from fourfold.simulation.tally import FIELDS, LOG_FIELDS, Rules, tally
from fourfold.stats._answer import Question

MOST_AT_ONCE = 1 << 15
_MOST_BYTES = 96 << 20

Rows = NDArray[np.int64]
"""Where the engine holds its results for some tables. They are valid until it is next given tables."""


class Engine:
    """Some methods under one set of options, on the tables of one sample space.

    It evaluates a table once, and remembers the results in a cache of bounded size that starts afresh when full. A
    result does not depend on the other tables in its batch, so this changes no number.
    """

    def __init__(
        self,
        estimators: Sequence[Estimator],
        options: Options,
        arrange: Callable[[Counts, Estimator], Batch],
        tables: Callable[[Keys], Counts],
        key_count: float = inf,
        log_scale: bool = False,
    ) -> None:
        """With `log_scale`, a row of sums goes on to those on the log scale, which are 0 for all but ratios."""
        self.estimators, self._options, self._arrange, self.tables = estimators, options, arrange, tables
        self.rules = [_rules(estimator.method, options, log_scale) for estimator in estimators]
        self._sums = len(Sum) if log_scale else Sum.LOG_INFINITE_WIDTH.value
        fields = len(FIELDS) + log_scale * len(LOG_FIELDS)
        # The index takes about as much room as one more method. Memory is not touched until it is filled.
        self.capacity = max(MOST_AT_ONCE, _MOST_BYTES // (8 * fields * (len(estimators) + 1)))
        # A small block is reused by the allocator, where a large one's pages must be mapped afresh.
        rows = int(min(self.capacity, max(MOST_AT_ONCE, key_count)))
        self._results = np.empty((len(estimators), fields, rows))
        self._clear()

    @classmethod
    def for_model(
        cls,
        model: SamplingModel,
        law: Distribution,
        estimators: Sequence[Estimator],
        options: Options,
        log_scale: bool = False,
    ) -> Self:
        return cls(estimators, options, partial(model.arrange, options), law.tables, law.key_count, log_scale)

    def evaluate(self, keys: Keys) -> Rows:
        """The keys are distinct, and no more than the capacity."""
        places = self._keys.searchsorted(keys)
        new = self._keys.take(places, mode="clip") != keys
        if new.any():
            if len(self._keys) - 1 + np.count_nonzero(new) > self.capacity:
                self._clear()
                return self.evaluate(keys)
            self._add(np.sort(keys[new], kind="stable"))
            places = self._keys.searchsorted(keys)
        return self._rows[places]

    def evaluate_uncached(self, counts: Counts) -> Rows:
        """For at most MOST_AT_ONCE tables that are unlikely to be met again."""
        self._clear()
        self._fill(0, counts)
        return np.arange(len(counts))

    def test(self, counts: Counts, value: float) -> Rows:
        """Results that hold for `value` alone, for one method that `inverts` a test and at most `capacity` tables.

        No limit is sought. Each is set to the end of the line on which it lies from the value, which is all that
        judging coverage asks of it.
        """
        self._clear()
        (estimator,), results = self.estimators, self._results[0, :, : len(counts)]
        question = Question(self._options["level"], self._options.get("alternative", "two-sided"), float(value))
        less, greater = estimator.method.one_sided_tests(self._arrange(counts, estimator), question.null_value)
        above = (greater < question.tail) & (question.alternative != "less")
        below = (less < question.tail) & (question.alternative != "greater")
        known = {
            "lower": np.where(above, inf, -inf),
            "upper": np.where(below, -inf, inf),
            "p_value": question.p_value(less, greater),
        }
        for field, name in enumerate(FIELDS):
            results[field] = known.get(name, nan)
        return np.arange(len(counts))

    def limits(self, rows: Rows) -> Floats:
        """All the lower and upper limits of these tables, in rising order."""
        return np.unique(self._results[..., rows][:, [FIELDS.index("lower"), FIELDS.index("upper")]])

    def new_sums(self, *leading: int) -> Floats:
        return np.zeros((*leading, len(self.estimators), self._sums))

    def tally(
        self, sums: Floats, rows: Rows, weights: Floats, truths: Iterable[float], *, exact_truths: bool = True
    ) -> None:
        """Add evaluated tables to each estimator's row of `sums`. Truths that were fitted are not exact."""
        for rules, truth, own, results in zip(self.rules, truths, sums, self._results, strict=True):
            tally(own, results, rows, weights, truth, exact_truths, rules)

    def tile(self, position: int, rows: Rows) -> Floats:
        """One estimator's results for a matrix of evaluated tables, as `tally_tile` takes them."""
        return np.ascontiguousarray(self._results[position].take(rows, axis=1).swapaxes(0, 1)).reshape(len(rows), -1)

    def _clear(self) -> None:
        # No table has the key −1, which spares the look-up a test for an empty index.
        self._keys: Keys = np.array([-1])
        self._rows = np.array([-1])

    def _add(self, keys: Keys) -> None:
        first = len(self._keys) - 1
        for part in parts(len(keys)):
            self._fill(first + part.start, self.tables(keys[part]))
        places = self._keys.searchsorted(keys)
        self._keys = np.insert(self._keys.astype(keys.dtype, copy=False), places, keys)
        self._rows = np.insert(self._rows, places, np.arange(first, first + len(keys)))

    def _fill(self, first: int, counts: Counts) -> None:
        values: list[Any] = []
        previous = None
        for estimator, (*_, log_scale), results in zip(self.estimators, self.rules, self._results, strict=True):
            method, per_level = estimator.method, estimator.method.estimand.per_level
            if not (per_level and method is previous):  # One call gives every level's values.
                result = method.apply(self._arrange(counts, estimator), self._options)
                values = _fields(method, tested(result, self._options))
                values += _log_fields(*values[:4]) if log_scale else []
            previous = method
            for field, own in enumerate(values):
                results[field, first : first + len(counts)] = own[:, estimator.contrast or 0] if per_level else own


def parts(length: int) -> Iterator[slice]:
    """Cut many tables into batches for the engine."""
    return (slice(start, start + MOST_AT_ONCE) for start in range(0, length, MOST_AT_ONCE))


def _rules(method: Method, options: Options, log_scale: bool) -> Rules:
    scale = method.estimand.scale
    return float(options["level"]), method.interval, scale == "reciprocal", log_scale and scale == "ratio"


def _log_fields(estimate: Floats, std_error: Floats, lower: Floats, upper: Floats) -> list[Floats]:
    with np.errstate(all="ignore"):
        return [np.log(estimate), std_error / estimate, np.log(upper) - np.log(lower)]


def _fields(method: Method, result: Result) -> list[Any]:
    return [_natural_std_error(method, result) if name == "std_error" else getattr(result, name) for name in FIELDS]


def _natural_std_error(method: Method, result: Result) -> Any:
    """The delta method carries a standard error to the estimate's scale, where empirical_se can be set beside it."""
    if method.std_error_scale is None:
        return np.zeros_like(result.estimate)
    slope = {"natural": 1.0, "log": result.estimate, "log_complement": 1 - result.estimate}[method.std_error_scale]
    with np.errstate(invalid="ignore"):
        return slope * result.std_error
