"""Compute a study's steps. Each is one scenario, summed exactly, or one block of its Monte Carlo draws."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import groupby
from math import inf, nan
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic_core import to_json

from fourfold.core import registry
from fourfold.core.estimand import Options
from fourfold.core.sampling import Distribution, Floats, Keys, SamplingModel
from fourfold.simulation import sweep
from fourfold.simulation.engine import Engine, Rows, batch_slices
from fourfold.simulation.enumeration import Chunk

_WeightedRows = Iterable[tuple[Rows, Floats]]
"""Chunks of evaluated tables: their rows in the engine, and their weights. Use each chunk before taking the next."""

_MOST_HELD = 1 << 18
"""The most tables of small exact scenarios that wait to be evaluated together."""
_LIKELY_TABLES_PER_DRAW = 4
"""The number of likely tables for each draw above which repeats are too few to pay for finding them."""


class _Task(NamedTuple):
    """One step of a study, with the sampling model and the distribution that its settings name."""

    settings: Mapping[str, Any]
    model: SamplingModel
    distribution: Distribution

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Return the task that a step's settings describe."""
        model = registry.sampling_model(settings["model"])
        return cls(settings, model, model.distribution(settings["parameters"]))

    @property
    def is_exact(self) -> bool:
        """Whether the task sums over its sample space, as opposed to drawing tables."""
        return bool(self.settings["engine"] == "exact")


class _EngineSetup(NamedTuple):
    """What neighbouring tasks must have in common to share an engine."""

    model: SamplingModel
    space: Hashable
    estimator_ids: Sequence[str]
    options: Options
    log_scale: bool
    is_swept: bool
    """Whether the tasks are summed exactly over a plane of two counts."""


def simulate(tasks: Sequence[Mapping[str, Any]]) -> Iterator[bytes]:
    """Yield the output of each step of a study, given the steps' settings: JSON with a row of sums for each method.

    Neighbouring steps share what work they can, which changes no output.
    """
    for setup, group in groupby(map(_Task.from_settings, tasks), key=_engine_setup):
        neighbours = list(group)
        estimators = list(map(registry.estimator, setup.estimator_ids))
        engine = Engine.for_model(setup.model, neighbours[0].distribution, estimators, setup.options, setup.log_scale)
        if setup.is_swept:
            scenarios = ((task.distribution, _true_values(task, engine)) for task in neighbours)
            yield from map(_as_json, sweep.exact_sums(scenarios, engine))
        else:
            for batch in _batch_tasks(neighbours, min(_MOST_HELD, engine.capacity)):
                yield from map(_as_json, _sums_of_batch(batch, engine))


def _engine_setup(task: _Task) -> _EngineSetup:
    """Return what a task needs of its engine."""
    settings, model, distribution = task
    is_swept = task.is_exact and distribution.as_two_independent_counts() is not None
    log_scale = settings.get("log_scale", False)
    return _EngineSetup(model, distribution.space, settings["methods"], settings["options"], log_scale, is_swept)


def _batch_tasks(tasks: Sequence[_Task], most_tables: int) -> Iterator[list[_Task]]:
    """Group tasks, in order, into batches whose tables can be evaluated together.

    Consecutive exact tasks share a batch while they have at most `most_tables` tables in all. A larger task, or a Monte
    Carlo one, is a batch alone.

    Small tasks go together because a call to a method has a fixed cost.
    """
    batch: list[_Task] = []
    held_tables = 0.0
    for task in tasks:
        tables = task.distribution.support_size() if task.is_exact else inf
        if batch and held_tables + tables > most_tables:
            yield batch
            batch = []
            held_tables = 0
        batch.append(task)
        held_tables += tables
    yield batch


def _sums_of_batch(batch: Sequence[_Task], engine: Engine) -> Iterator[Floats]:
    """Yield each task's sums, of shape `(estimators, Sum)`. The batch is one task, or several small exact ones."""
    first = batch[0]
    if not first.is_exact:
        yield _sum_rows(first, _evaluate_draws(first, engine), engine)
    elif len(batch) == 1:
        yield _sum_rows(first, _evaluate_chunks(first.distribution.support(), engine), engine)
    else:
        yield from _sums_of_small_tasks(batch, engine)


def _sums_of_small_tasks(tasks: Sequence[_Task], engine: Engine) -> Iterator[Floats]:
    """Yield the sums of several small exact tasks, whose tables are all evaluated first."""
    supports = [list(task.distribution.support()) for task in tasks]
    key_arrays = []
    for chunks in supports:
        for keys, _ in chunks:
            key_arrays.append(keys)
    find_rows = _evaluate_together(key_arrays, tasks[0].distribution.key_count, engine)
    for task, chunks in zip(tasks, supports, strict=True):
        weighted_rows = ((find_rows(keys), weights) for keys, weights in chunks)
        yield _sum_rows(task, weighted_rows, engine)


def _evaluate_together(key_arrays: Sequence[Keys], key_count: int, engine: Engine) -> Callable[[Keys], Rows]:
    """Evaluate all the tables with these keys, and return a function that finds the engine's rows for any of them."""
    if key_count > _MOST_HELD:
        engine.evaluate(_union(key_arrays))
        return engine.evaluate
    # In a small sample space, an array with a place for every key is quicker than sorting and searching.
    is_wanted = np.zeros(key_count, dtype=np.bool_)
    for keys in key_arrays:
        is_wanted[keys] = True
    rows_by_key = np.empty(key_count, dtype=np.int64)
    rows_by_key[is_wanted] = engine.evaluate(np.flatnonzero(is_wanted))
    return rows_by_key.take


def _union(key_arrays: Sequence[Keys]) -> Keys:
    """Return the distinct keys of several arrays, in rising order."""
    # Listed keys come in long rising runs, which the stable sort only has to merge.
    keys: Keys = np.sort(np.concatenate(key_arrays), kind="stable")
    is_first_of_its_value = np.append(True, keys[1:] != keys[:-1])
    return keys.compress(is_first_of_its_value)


def _evaluate_chunks(chunks: Iterable[Chunk], engine: Engine) -> _WeightedRows:
    """Evaluate chunks of keys a batch at a time, and yield each batch's rows and weights."""
    for keys, weights in chunks:
        for batch in batch_slices(len(keys)):
            yield engine.evaluate(keys[batch]), weights[batch]


def _evaluate_draws(task: _Task, engine: Engine) -> _WeightedRows:
    """Draw and evaluate a Monte Carlo task's tables, and yield their rows with how often each was drawn.

    The tables come in chunks. Where repeats would be rare they are not sought, and every table has a weight of 1.
    """
    distribution, draws = task.distribution, task.settings["size"]
    seed = _seed_of(task.settings)
    often_repeats = distribution.likely_table_count() <= _LIKELY_TABLES_PER_DRAW * draws
    if often_repeats and distribution.key_count < 2**63:
        yield from _evaluate_chunks(map(_count_distinct, distribution.draw(seed, draws)), engine)
        return
    for tables in distribution.sample(seed, draws):
        if often_repeats:
            tables, weights = _count_distinct(tables)
        else:
            weights = np.ones(len(tables))
        for batch in batch_slices(len(tables)):
            yield engine.evaluate_uncached(tables[batch]), weights[batch]


def _seed_of(settings: Mapping[str, Any]) -> np.random.SeedSequence:
    """Return the seed of a block of draws, from the project's seed, the model, the parameters and the block's number.

    The methods and their options are left out, so that all of them meet the same tables.
    """
    identity = json.dumps([settings[key] for key in ("seed", "model", "parameters", "block")], sort_keys=True)
    return np.random.SeedSequence(int.from_bytes(sha256(identity.encode()).digest()))


def _count_distinct(tables: Keys) -> tuple[Keys, Floats]:
    """Return the distinct tables, and how often each was drawn. The tables may be given as keys or as counts."""
    distinct, frequencies = np.unique(tables, return_counts=True, axis=0 if tables.ndim > 1 else None)
    return distinct, frequencies.astype(np.float64)


def _sum_rows(task: _Task, weighted_rows: _WeightedRows, engine: Engine) -> Floats:
    """Return a task's sums, of shape `(estimators, Sum)`, over its evaluated tables."""
    sums = engine.new_sums()
    truths = _true_values(task, engine)
    for rows, weights in weighted_rows:
        engine.tally(sums, rows, weights, truths)
    return sums


def _true_values(task: _Task, engine: Engine) -> list[float]:
    """Return the true value in a task's scenario for each of the engine's estimators. A bare test has NaN."""
    estimands = [estimator.method.estimand for estimator in engine.estimators]
    scenario = {**task.settings["parameters"], **task.settings.get("effect", {})}
    by_estimand = task.model.true_values(scenario, estimands, task.settings["options"])
    truths = []
    for estimand, estimator in zip(estimands, engine.estimators, strict=True):
        truths.append(by_estimand[estimand][estimator.contrast or 0] if estimand in by_estimand else nan)
    return truths


def _as_json(sums: Floats) -> bytes:
    """Return sums as a step's output: JSON lists, in which ∞ and NaN are written as constants."""
    return to_json(sums.tolist(), inf_nan_mode="constants")
