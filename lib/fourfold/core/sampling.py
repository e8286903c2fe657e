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
"""One count with a unimodal law: a function that lists its likely values in rising order, with their weights, in one
chunk; and a bound on all its values."""
Axes = tuple[int, ...]
"""The axes, counted from the last, along which one sample's subjects fall. Totals over them are fixed."""

Parameters = Mapping[str, Any]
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
"""What values a parameter takes. The plurals are a number or a list. `rates` has a rate for each of two groups,
`proportions` sum to 1, and `factors` may also be a list of proportions for each factor. A table may also be a list
of lists, one for each stratum."""

_SOUGHT = ("size", "sizes", "size_table", "time", "times")

TAIL = 1e-12
"""A bound on the probability that `support` leaves out, unless it is told another."""


class Distribution(Protocol):
    """The law of the tables in one scenario. Tables come in chunks of bounded size, cut by the scenario alone."""

    @property
    def space(self) -> Hashable:
        """Equal for distributions that give each table the same key."""

    @property
    def key_count(self) -> int:
        """Keys lie below this. From 2⁶³ up they are Python's integers, which are slow."""

    def extent(self, tail: float = TAIL) -> float:
        """Roughly how many tables `support` gives. It is asked of every scenario before any job, so it is quick."""

    def bulk(self) -> float:
        """Roughly how many tables share most of the probability."""

    def mean(self) -> Floats:
        """The expected counts as recorded."""

    def support(self, tail: float = TAIL) -> Iterator[tuple[Keys, Floats]]:
        """All tables but some of total probability below `tail`, with weights proportional to their probabilities."""

    def two_counts(self) -> tuple[Margin, Margin] | None:
        """Where a table is two independent counts, and is best summed as such, their laws. It is quick, like `extent`.

        A key is then the first count times the second's bound, plus the second count.
        """

    def draw(self, seed: np.random.SeedSequence, size: int) -> Iterator[Keys]:
        """Random tables. A larger `size` extends the same sequence."""

    def sample(self, seed: np.random.SeedSequence, size: int) -> Iterator[Counts]:
        """The tables of `draw`, as counts."""

    def tables(self, keys: Keys) -> Counts:
        """The counts that the keys stand for."""


class Form(NamedTuple):
    """The shape of a scenario's tables, which decides the methods that apply to it."""

    layouts: tuple[Layout, ...] = (CONTRAST, LEVELS, FACTORS)
    rows: int = 2
    exposures: int = 1
    pairs: bool = True
    """Whether each matched set has one control."""
    options: tuple[str, ...] = ()
    """Those of the model's options that its `as_tables` needs."""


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
        return self.method.estimand

    @property
    def null_value(self) -> float | None:
        return self.estimand.tested_value(self.options)

    def truth(self, expected: Floats, position: int = 0) -> Floats:
        """The true value at expected counts. `position` picks one where there is a value for each level."""
        values = self.estimand.true_value(expected, self.options)
        return values[..., position] if self.estimand.per_level else values


@dataclass(frozen=True)
class Fit:
    """How one result's counts would vary if the study were repeated: as independent multinomial samples.

    A point is an array of expected counts. The functions take several points at once, along the first axis.
    """

    start: Floats
    """The observed counts, with a pseudo-count in each empty cell that could have been occupied."""
    free: Axes
    under_null: Callable[[Floats], Floats]
    """The nearest points at which the null hypothesis holds, or NaN where there is none."""
    under_assumptions: Callable[[Floats], Floats] = np.asarray
    """The nearest points that meet the estimand's assumptions, such as a common odds ratio."""
    true_counts: Callable[[Floats], Floats] = np.asarray
    """The points in the estimand's layout and free of errors, or NaN where a point is impossible."""
    batch: Callable[[Counts], Batch] = Batch
    """Sampled counts as the method takes them."""
    position: int = 0
    """Which of a table's results this is, where the method gives one for each level."""
    stratified: bool = False
    """Whether the first axis holds strata, whose cells move together to the nearby points."""


Fitter = Callable[[Counts, Request], Iterable[Fit]]
"""From one observed table, a fit for each of the results that the method gives for it."""


def one_exposure(counts: Numbers, _options: Options) -> Sequence[Tables]:
    """The usual `as_tables`, for counts that are already in the shape of an exposure's tables."""
    return [Tables.numbered(counts)]


@dataclass(frozen=True, eq=False)
class SamplingModel:
    """One way in which a design's tables arise."""

    id: str
    """It is part of the Monte Carlo seed, so it must never change."""
    sampling: str
    """The value of the config's `sampling` that asks for it."""
    parameters: Mapping[str, Kind]
    """In the order of the results' columns."""
    expected: Callable[[Parameters], Any]
    """A scenario's expected counts without errors of recording, as nested lists of exact fractions. Every true value
    follows from them."""
    distribution: Callable[[Parameters], Distribution]
    obstacle: Callable[[Parameters], str | None] = lambda _: None
    """Why a scenario is impossible although each of its values is in range."""
    form: Callable[[Parameters], Form] = lambda _: Form()
    optional: Mapping[str, Kind] = field(default_factory=dict)
    """Parameters that a study may leave out."""
    options: Callable[[Parameters], Options] = lambda _: {}
    """What the methods are told of the scenario."""
    as_tables: Callable[[Numbers, Options], Sequence[Tables]] = one_exposure
    """A batch of its counts, drawn or expected, as the tables that ingestion would make of them."""
    fits: Mapping[Layout, Fitter] = field(default_factory=dict)
    """How calibration fits it to observed counts in each layout."""
    chosen_by: frozenset[str] = frozenset()
    """Where an earlier model has the same `sampling`, scenarios with any of these parameters get this one."""
    estimands: Collection[str] | None = None
    """The only estimands that it gives a meaning, where the design has more."""
    sized: bool = True
    """Whether a sample size can be sought under it."""
    nested_sizes: bool = False
    """Whether its second size counts some of the subjects of the first, as a subsample's does."""
    effects: Effects | None = None
    """The measures of effect that a scenario may state in place of one of the parameters."""
    equal_sizes: str = ""
    """The name under which a scenario may state one size for both groups."""
    wording: Mapping[str, Text] = field(default_factory=dict)
    """How a report on sample sizes speaks of a parameter. The title is its heading, and the noun is its place in a
    sentence, with {value} or {percent}: "{value} units of person-time in the exposed"."""

    of_design: str = ""
    """For one that a user declared, the design's name. Its tables can only be drawn, and it has no formula."""
    modules: tuple[str, ...] = ()
    """What it needs by name besides its design, which a step's key must cover."""

    @property
    def sizes(self) -> list[str]:
        """The parameters that say how large the study is."""
        return [name for name, kind in self.parameters.items() if kind in _SOUGHT]

    @property
    def in_time(self) -> bool:
        """Whether its sizes are amounts of time at risk, in the user's unit."""
        return any(kind in ("time", "times") for kind in self.parameters.values())

    def obstacle_to(self, estimand: Estimand, form: Form) -> str | None:
        """Why it says nothing of an estimand, to follow the name of a method."""
        if estimand.layout not in form.layouts:
            return f"needs {estimand.layout.phrases.sampling}"
        if self.estimands is not None and estimand.name not in self.estimands:
            return "needs a sampling that leaves the number of events free"
        return None

    def arrange(self, options: Options, counts: Counts, estimator: Estimator) -> Batch:
        """Its counts as a method takes them, by the same steps as an analysis's."""
        estimand = estimator.method.estimand
        batch = estimand.arrange(self.as_tables(counts, options))
        return Batch(batch.counts[:, estimator.contrast or 0]) if estimand.layout.table_per_contrast else batch

    def true_values(
        self, scenario: Parameters, estimands: Iterable[Estimand], options: Options
    ) -> dict[Estimand, Floats]:
        """Each estimand's true value for each of its contrasts. A bare test is left out.

        A scenario that states an effect has exactly that effect, although the derived parameter is rounded.
        """
        if (effects := self.effects) and (name := effects.stated(scenario)):
            scenario = {**scenario, effects.derived: effects.exact(name, scenario[name], scenario[effects.baseline])}
        wanted = [estimand for estimand in dict.fromkeys(estimands) if estimand.truth]
        tables = self.as_tables(np.array([self.expected(scenario)], dtype=object), options) if wanted else ()
        return {estimand: estimand.true_value(estimand.arrange(tables).counts, options).ravel() for estimand in wanted}
