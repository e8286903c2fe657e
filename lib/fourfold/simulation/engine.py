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
from fourfold.simulation.equivalence import with_equivalence_test
from fourfold.simulation.measures import Sum
from fourfold.simulation.tally import FIELDS, LOG_FIELDS, Rules, tally
from fourfold.stats._answer import Question

BATCH_SIZE = 1 << 15
"""The most tables that a method is given in one call."""
_MOST_BYTES = 96 << 20
"""The memory that an engine's cache may take."""

Rows = NDArray[np.int64]
"""The positions at which an engine holds its results for some tables. They are valid until it is next given tables."""


class Engine:
    """An evaluator of some methods, under one set of options, on the tables of one sample space.

    The engine evaluates a table once, and remembers the results in a cache of bounded size that starts afresh when
    full. A result does not depend on the other tables in its batch, so the cache changes no number.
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
        """Set up an engine with an empty cache.

        `tables` turns keys, which are below `key_count`, into counts. `arrange` turns counts into the batch that an
        estimator takes. With `log_scale`, each row of sums also has the `LOG_` members of `Sum`, which stay 0 unless
        the estimand is a ratio.
        """
        self.estimators = estimators
        self.tables = tables
        self.rules = [_rules_for(estimator.method, options, log_scale) for estimator in estimators]
        self._options = options
        self._arrange = arrange
        if log_scale:
            self._sum_count = len(Sum)
            field_count = len(FIELDS) + len(LOG_FIELDS)
        else:
            self._sum_count = Sum.LOG_INFINITE_WIDTH.value
            field_count = len(FIELDS)
        # The index takes about as much room as one more method. Memory is not touched until it is filled.
        bytes_per_table = 8 * field_count * (len(estimators) + 1)
        self.capacity = max(BATCH_SIZE, _MOST_BYTES // bytes_per_table)
        # A small block is reused by the allocator, where a large one's pages must be mapped afresh.
        row_count = int(min(self.capacity, max(BATCH_SIZE, key_count)))
        self._results = np.empty((len(estimators), field_count, row_count))
        self._clear_cache()

    @classmethod
    def for_model(
        cls,
        model: SamplingModel,
        distribution: Distribution,
        estimators: Sequence[Estimator],
        options: Options,
        log_scale: bool = False,
    ) -> Self:
        """Return an engine for the sample space of one of a sampling model's distributions."""
        arrange = partial(model.arrange, options)
        return cls(estimators, options, arrange, distribution.tables, distribution.key_count, log_scale)

    def evaluate(self, keys: Keys) -> Rows:
        """Apply the methods to those of the tables that are not in the cache, and return the rows of all of them.

        A row is the position at which the engine holds a table's results. If the new tables do not fit, the cache is
        emptied first, so rows from an earlier call may no longer be valid. The keys must be distinct, and no more in
        number than `capacity`.
        """
        positions = self._cached_keys.searchsorted(keys)
        is_new = self._cached_keys.take(positions, mode="clip") != keys
        if is_new.any():
            if self._cached_count() + np.count_nonzero(is_new) > self.capacity:
                self._clear_cache()
                return self.evaluate(keys)
            self._add_to_cache(np.sort(keys[is_new], kind="stable"))
            positions = self._cached_keys.searchsorted(keys)
        return self._cached_rows[positions]

    def evaluate_uncached(self, counts: Counts) -> Rows:
        """Apply the methods to at most `BATCH_SIZE` tables that are unlikely to be met again, and return their rows.

        A row is the position at which the engine holds a table's results. This empties the cache.
        """
        self._clear_cache()
        self._apply_methods(counts, first_row=0)
        return np.arange(len(counts))

    def evaluate_by_tests(self, counts: Counts, value: float) -> Rows:
        """Test `value` on at most `capacity` tables, and return the rows of results that hold for that value alone.

        The engine must have one method, which `inverts` a test. This empties the cache. No limits are sought, since
        judging coverage needs only the side of `value` on which they lie. So an interval is stored as (−∞, ∞) if it
        holds the value, (∞, ∞) if it lies above, and (−∞, −∞) if below. The p-value is stored too, and the other fields
        are NaN.
        """
        self._clear_cache()
        (estimator,) = self.estimators
        question = Question(self._options["level"], self._options.get("alternative", "two-sided"), float(value))
        p_less, p_greater = estimator.method.one_sided_tests(self._arrange(counts, estimator), question.null_value)
        interval_is_above = (p_greater < question.tail) & (question.alternative != "less")
        interval_is_below = (p_less < question.tail) & (question.alternative != "greater")
        known_fields = {
            "lower": np.where(interval_is_above, inf, -inf),
            "upper": np.where(interval_is_below, -inf, inf),
            "p_value": question.p_value(p_less, p_greater),
        }
        for field, name in enumerate(FIELDS):
            self._results[0, field, : len(counts)] = known_fields.get(name, nan)
        return np.arange(len(counts))

    def limits(self, rows: Rows) -> Floats:
        """Return the distinct lower and upper limits of some evaluated tables, in rising order."""
        limit_fields = [FIELDS.index("lower"), FIELDS.index("upper")]
        return np.unique(self._results[..., rows][:, limit_fields])

    def new_sums(self, *leading_shape: int) -> Floats:
        """Return zeros of shape `(*leading_shape, estimators, Sum)`, for `tally` to add to."""
        return np.zeros((*leading_shape, len(self.estimators), self._sum_count))

    def tally(
        self, sums: Floats, rows: Rows, weights: Floats, truths: Iterable[float], *, exact_truths: bool = True
    ) -> None:
        """Add evaluated tables, with their weights, to each estimator's row of `sums`.

        `sums` has shape `(estimators, Sum)`, `rows` come from `evaluate`, and `truths` has each estimator's true value.
        Pass `exact_truths=False` for truths that were fitted: a limit that misses one only by rounding then covers it.
        """
        for rules, truth, estimator_sums, results in zip(self.rules, truths, sums, self._results, strict=True):
            tally(estimator_sums, results, rows, weights, truth, exact_truths, rules)

    def tile_results(self, position: int, rows: Rows) -> Floats:
        """Return the results of the estimator at `position` for a matrix of evaluated tables, for `tally_tile`.

        The shape is `(rows of the matrix, fields × its columns)`.
        """
        by_field = self._results[position].take(rows, axis=1)
        return np.ascontiguousarray(by_field.swapaxes(0, 1)).reshape(len(rows), -1)

    def _clear_cache(self) -> None:
        """Forget every table. The cache's index is the keys in rising order, with the row of each."""
        # No table has the key −1, which spares the look-up a test for an empty index.
        self._cached_keys: Keys = np.array([-1])
        self._cached_rows = np.array([-1])

    def _cached_count(self) -> int:
        """Return how many tables are in the cache."""
        return len(self._cached_keys) - 1

    def _add_to_cache(self, keys: Keys) -> None:
        """Evaluate new tables, whose keys are in rising order, and enter them in the cache's index."""
        first_row = self._cached_count()
        for batch in batch_slices(len(keys)):
            self._apply_methods(self.tables(keys[batch]), first_row + batch.start)
        positions = self._cached_keys.searchsorted(keys)
        self._cached_keys = np.insert(self._cached_keys.astype(keys.dtype, copy=False), positions, keys)
        self._cached_rows = np.insert(self._cached_rows, positions, np.arange(first_row, first_row + len(keys)))

    def _apply_methods(self, counts: Counts, first_row: int) -> None:
        """Apply every estimator to a batch of tables, and keep the results in the rows from `first_row` on."""
        rows = slice(first_row, first_row + len(counts))
        fields: list[Any] = []
        previous_method = None
        for estimator, rules, results in zip(self.estimators, self.rules, self._results, strict=True):
            method = estimator.method
            per_level = method.estimand.per_level
            if not (per_level and method is previous_method):  # One call gives every level's values.
                result = method.apply(self._arrange(counts, estimator), self._options)
                _, _, _, log_scale = rules
                fields = _fields_of(with_equivalence_test(result, self._options), method, log_scale)
            previous_method = method
            for field, values in enumerate(fields):
                results[field, rows] = values[:, estimator.contrast or 0] if per_level else values


def batch_slices(table_count: int) -> Iterator[slice]:
    """Yield the slices that cut this many tables into batches of at most `BATCH_SIZE`."""
    return (slice(start, start + BATCH_SIZE) for start in range(0, table_count, BATCH_SIZE))


def _rules_for(method: Method, options: Options, log_scale: bool) -> Rules:
    """Return a method's `(level, gives_interval, is_reciprocal, log_scale)`. The last is true only for a ratio."""
    scale = method.estimand.scale
    return float(options["level"]), method.interval, scale == "reciprocal", log_scale and scale == "ratio"


def _fields_of(result: Result, method: Method, log_scale: bool) -> list[Any]:
    """Return the arrays of a result's estimate, standard error, lower limit, upper limit and p-value, in that order.

    The standard error is converted to the estimate's scale, and is 0 if the method has none. With `log_scale`, three
    more arrays follow: the estimate's log, that standard error over the estimate, and ln(upper) − ln(lower).
    """
    std_error = _natural_std_error(result, method)
    fields = [result.estimate, std_error, result.lower, result.upper, result.p_value]
    if log_scale:
        with np.errstate(all="ignore"):
            log_width = np.log(result.upper) - np.log(result.lower)
            fields += [np.log(result.estimate), std_error / result.estimate, log_width]
    return fields


def _natural_std_error(result: Result, method: Method) -> Any:
    """Return a result's standard error on the scale of its estimate, or 0 if the method uses none.

    The delta method carries it to that scale, where `empirical_se` can be set beside it.
    """
    if method.std_error_scale is None:
        return np.zeros_like(result.estimate)
    slopes = {"natural": 1.0, "log": result.estimate, "log_complement": 1 - result.estimate}
    with np.errstate(invalid="ignore"):
        return slopes[method.std_error_scale] * result.std_error
