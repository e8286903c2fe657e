"""A sampling model: how count tables arise from stated parameters, and how it is fitted to observed counts."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fourfold.core.arithmetic import Numbers
from fourfold.core.arrangement import Batch
from fourfold.core.effects import Effects
from fourfold.core.estimand import Estimand, Options
from fourfold.core.layout import CONTRAST, FACTORS, LEVELS, Layout
from fourfold.core.method import Estimator, Method
from fourfold.core.recruitment import Recruitment
from fourfold.core.tables import Tables
from fourfold.core.text import Text

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
Keys = NDArray[Any]
"""Whole numbers that each stand for one table of a sample space."""
Margin = tuple[Callable[[], Iterable[tuple[Keys, Floats]]], int]
"""One count with a unimodal distribution: a function that lists it, and a number above all its values.

The function gives the likely values in rising order, with their weights, in one chunk."""
Axes = tuple[int, ...]
"""The axes, counted from the last, along which one sample's subjects fall. Totals over them are fixed."""

Parameters = Mapping[str, Any]
"""A scenario's values by name, such as `{"n1": 20, "n2": 20, "p1": 0.5, "p2": 0.2}`."""
Kind = Literal[
    "size",
    "count",
    "time",
    "probability",
    "ratio",
    "sizes",
    "times",
    "probabilities",
    "ratios",
    "rates",
    "proportions",
    "factors",
    "numbers",
    "size_table",
    "probability_table",
]
"""The kind of values that a parameter takes.

The plurals are a number or a list. `rates` has an error rate for each of two groups, `proportions` sum to 1, and
`factors` may also be a list of proportions for each factor. A table may also be a list of lists, one for each stratum.
"""

_SIZE_KINDS = ("size", "sizes", "size_table", "time", "times")
"""The kinds of the parameters that say how large a study is."""

TAIL = 1e-12
"""The default bound on the probability of the tables that `Distribution.support` leaves out."""


class Distribution(Protocol):
    """The distribution of the tables in one scenario.

    Tables come in chunks of bounded size, which are cut in a way that depends on the scenario alone.
    """

    @property
    def space(self) -> Hashable:
        """A value that identifies the sample space. It is equal for distributions that give each table the same key."""

    @property
    def key_count(self) -> int:
        """A number above every table's key. From 2⁶³ up, keys are Python's integers, which are slow."""

    def support_size(self, tail: float = TAIL) -> float:
        """Return roughly how many tables must be listed to leave out a probability of at most `tail`.

        Planning asks this of every scenario, so it must be quick.
        """

    def likely_table_count(self) -> float:
        """Return roughly how many tables share most of the probability."""

    def mean(self) -> Floats:
        """Return the table of expected counts, as recorded with any errors."""

    def support(self, tail: float = TAIL) -> Iterator[tuple[Keys, Floats]]:
        """List the keys and weights of all tables but some of total probability below `tail`, in chunks.

        The weights are in proportion to the tables' probabilities. Each chunk is an array of keys and an array of their
        weights. `tables` turns keys into counts.
        """

    def as_two_independent_counts(self) -> tuple[Margin, Margin] | None:
        """Return the two independent counts that make up a table, if it is best summed as such, and else None.

        Each count is a function that lists its likely values with their weights, and a bound above all its values. A
        table's key is then the first count times the second's bound, plus the second count. Like `support_size`, this
        is quick.
        """

    def draw(self, seed: np.random.SeedSequence, size: int) -> Iterator[Keys]:
        """Yield the keys of `size` random tables, in chunks. A larger `size` extends the same sequence."""

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """Yield `size` random tables in chunks, as counts. They are the tables whose keys `draw` gives."""

    def tables(self, keys: Keys) -> Counts:
        """Return the tables that the keys stand for, along the first axis."""


class Form(NamedTuple):
    """The shape of a scenario's tables, which decides the methods that apply to it."""

    layouts: tuple[Layout, ...] = (CONTRAST, LEVELS, FACTORS)
    """The layouts in which the tables can be arranged."""
    rows: int = 2
    exposures: int = 1
    pairs: bool = True
    """Whether each matched set has one control."""
    options: tuple[str, ...] = ()
    """The names of the model's options that its `as_tables` needs."""


class FittingDesign(Recruitment, Protocol):
    """The part of a `Design` that calibration needs: how subjects were recruited, and how their counts are fitted."""

    @property
    def name(self) -> str:
        """The design's name in the config."""

    def fitter(self, layout: Layout) -> "Fitter | None":
        """Return the function that fits observed counts in a layout, or None if such counts are not calibrated."""


class Request(NamedTuple):
    """A method as an analysis applies it, which is what calibration fits a model for."""

    method: Method
    design: FittingDesign
    options: Options
    """The method's keyword arguments, with `level`."""

    @property
    def estimand(self) -> Estimand:
        """The estimand that the method estimates or tests."""
        return self.method.estimand

    @property
    def null_value(self) -> float | None:
        """The estimand's value under the hypothesis that the method tests, or None if there is no such value."""
        return self.estimand.tested_value(self.options)

    def truth(self, expected: Floats, position: int = 0) -> Floats:
        """Return the estimand's true value at expected counts. `position` picks one if each level has a value."""
        values = self.estimand.true_value(expected, self.options)
        return values[..., position] if self.estimand.per_level else values


@dataclass(frozen=True)
class Fit:
    """A model of how one result's counts would vary if the study were repeated: as independent multinomial samples.

    A point is an array of expected counts. The functions take several points at once, along the first axis.
    """

    start: Floats
    """The observed counts, with a pseudo-count in each empty cell that could have been occupied."""
    free: Axes
    """The axes along which one sample's subjects fall. With none, each cell is a Poisson count."""
    under_null: Callable[[Floats], Floats]
    """The function that gives the nearest points at which the null hypothesis holds, or NaN where there is none."""
    under_assumptions: Callable[[Floats], Floats] = np.asarray
    """The function that gives the nearest points that meet the estimand's assumptions, such as a common odds ratio."""
    true_counts: Callable[[Floats], Floats] = np.asarray
    """The function that puts points in the estimand's layout, free of errors. It gives NaN for an impossible point."""
    batch: Callable[[Counts], Batch] = Batch
    """The function that arranges sampled counts as the method takes them."""
    position: int = 0
    """Which of a table's results this fit is for, where the method gives one for each level."""
    stratified: bool = False
    """Whether the first axis holds strata, whose cells move together to the nearby points."""


Fitter = Callable[[Counts, Request], Iterable[Fit]]
"""A function that takes one observed table, and gives a fit for each of the method's results on it."""


def one_exposure(counts: Numbers, _options: Options) -> Sequence[Tables]:
    """Return a batch of counts as a list of one exposure's `Tables`, with numbers for labels.

    The counts are `(batch, strata, rows, columns)`, and may lack the axes of strata and rows. This is the usual
    `as_tables`.
    """
    return [Tables.numbered(counts)]


@dataclass(frozen=True, eq=False)
class SamplingModel:
    """One way in which a design's tables arise."""

    id: str
    """The model's name in a step's settings. It is part of the Monte Carlo seed, so it must never change."""
    sampling: str
    """The value of the config's `sampling` that asks for this model."""
    parameters: Mapping[str, Kind]
    """The parameters that every scenario has, with their kinds, in the order of the results' columns."""
    expected: Callable[[Parameters], Any]
    """The function that gives a scenario's expected counts without errors of recording.

    The counts are nested lists of exact fractions. Every true value follows from them."""
    distribution: Callable[[Parameters], Distribution]
    """The function that gives the distribution of a scenario's tables, as recorded."""
    obstacle: Callable[[Parameters], str | None] = lambda _: None
    """The function that says why a scenario is impossible although each of its values is in range, or else None."""
    form: Callable[[Parameters], Form] = lambda _: Form()
    """The function that gives the shape of a scenario's tables."""
    optional: Mapping[str, Kind] = field(default_factory=dict)
    """The further parameters that a study may leave out, with their kinds."""
    options: Callable[[Parameters], Options] = lambda _: {}
    """The function that gives the options by which the methods are told of a scenario, such as its error rates."""
    as_tables: Callable[[Numbers, Options], Sequence[Tables]] = one_exposure
    """The function that turns a batch of counts, drawn or expected, into the tables that ingestion would make."""
    fits: Mapping[Layout, Fitter] = field(default_factory=dict)
    """For each layout, the function by which calibration fits this model to observed counts."""
    chosen_by: frozenset[str] = frozenset()
    """The parameters any one of which selects this model, where an earlier model has the same `sampling`."""
    estimands: Collection[str] | None = None
    """The names of the only estimands that have a meaning under this model, where the design has more."""
    allows_size_search: bool = True
    """Whether a sample size can be sought under this model."""
    nested_sizes: bool = False
    """Whether the second size counts some of the subjects of the first, as a subsample's does."""
    effects: Effects | None = None
    """The measures of effect that a scenario may state in place of one of the parameters."""
    equal_sizes: str = ""
    """The name under which a scenario may state one size for both groups."""
    wording: Mapping[str, Text] = field(default_factory=dict)
    """How a report on sample sizes speaks of each parameter.

    The title is the parameter's heading, and the noun is its place in a sentence, with {value} or {percent}:
    "{value} units of person-time in the exposed"."""

    plugin_design_name: str = ""
    """The name of the design, if a user declared this model. Such a model can only be drawn, and has no formula."""
    modules: tuple[str, ...] = ()
    """The modules that the model needs by name besides its design's, which a step's key must cover."""

    @property
    def sizes(self) -> list[str]:
        """The names of the parameters that say how large the study is."""
        return [name for name, kind in self.parameters.items() if kind in _SIZE_KINDS]

    @property
    def sizes_are_times(self) -> bool:
        """Whether the study's sizes are amounts of time at risk, in the user's unit."""
        return any(kind in ("time", "times") for kind in self.parameters.values())

    def obstacle_to(self, estimand: Estimand, form: Form) -> str | None:
        """Return why this model's tables of that form say nothing of an estimand, or None if they do say something.

        The reason is worded to follow the name of a method.
        """
        if estimand.layout not in form.layouts:
            return f"needs {estimand.layout.phrases.sampling}"
        if self.estimands is not None and estimand.name not in self.estimands:
            return "needs a sampling that leaves the number of events free"
        return None

    def arrange(self, options: Options, counts: Counts, estimator: Estimator) -> Batch:
        """Return a batch of this model's counts as an estimator takes them, by the same steps as in an analysis.

        `counts` has a table for each position on its first axis, and `options` are the scenario's. Where the layout has
        a table for each contrast, only the estimator's contrast is kept, and that axis is dropped.
        """
        estimand = estimator.method.estimand
        batch = estimand.arrange(self.as_tables(counts, options))
        if estimand.layout.table_per_contrast:
            return Batch(batch.counts[:, estimator.contrast or 0])
        return batch

    def true_values(
        self, scenario: Parameters, estimands: Iterable[Estimand], options: Options
    ) -> dict[Estimand, Floats]:
        """Return each estimand's true values in a scenario, one for each of its contrasts. A bare test is left out."""
        with_truth = [estimand for estimand in dict.fromkeys(estimands) if estimand.truth]
        if not with_truth:
            return {}
        expected = self.expected(self._with_exact_effect(scenario))
        tables = self.as_tables(np.array([expected], dtype=object), options)
        truths = {}
        for estimand in with_truth:
            truths[estimand] = estimand.true_value(estimand.arrange(tables).counts, options).ravel()
        return truths

    def _with_exact_effect(self, scenario: Parameters) -> Parameters:
        """Return the scenario with the parameter that follows from a stated effect recomputed as an exact fraction.

        With a risk ratio of 3 and p2 = 0.1, p1 becomes exactly 3/10, so the true risk ratio is exactly 3. A scenario
        that states no effect is returned as it is.
        """
        effects = self.effects
        if effects is None:
            return scenario
        measure = effects.stated(scenario)
        if measure is None:
            return scenario
        return {**scenario, effects.derived: effects.derive(measure, scenario[measure], scenario[effects.baseline])}
