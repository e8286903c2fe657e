"""Arrange a study's scenarios for a plot: which parameter runs along the x axis, and which make the panels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from fourfold.report import numbers
from fourfold.report.study.labels import Factor

KEPT_APART = ("level", "contrast")
"""The columns whose values ask different questions of the same scenario. They are never joined with others."""
_SCENARIO = "scenario"
"""The name and the value of the x axis's column, where no parameter can serve."""
_MOST_PANELS_PER_SCENARIO = 0.6
"""With more panels than this for each scenario, most curves would be single points."""


class Panels(NamedTuple):
    """The panels of a plot."""

    shown: list[pl.DataFrame]
    """The rows of each panel that there is room for."""
    total: int


@dataclass(frozen=True)
class Grid:
    """A study's results, with the part that each parameter plays in a plot."""

    results: pl.DataFrame
    """The results, with one more column for each set of parameters that are plotted as one."""
    x: str
    """The column that runs along the x axis."""
    facets: list[str]
    """The columns each combination of whose values is a panel."""
    fixed: list[str]
    """The parameters that have one value throughout."""
    joined: Mapping[str, Factor] = field(default_factory=dict)
    """The parameters behind each column that was made for the plot."""
    values_in_text: Mapping[str, Mapping[str, tuple[Any, ...]]] = field(default_factory=dict)
    """For each column of text such as `20, 80` that was made for the plot, the parameters' values in each text."""

    @property
    def factors(self) -> list[str]:
        """Return the columns that tell the plotted points apart: `x`, and then the facets."""
        return [self.x, *self.facets]

    def factor(self, column: str) -> Factor:
        """Return the parameter, or the several, that a column stands for."""
        return self.joined.get(column, Factor([[column]]))

    def values(self, column: str) -> list[Any]:
        """Return a column's distinct values, in the order in which a plot shows them."""
        return sorted(self.results[column].unique().to_list(), key=lambda value: self._sort_key(column, value))

    def _sort_key(self, column: str, value: Any) -> list[Any]:
        """Return the key that orders a column's values. Joined text goes by its values, with a missing one last."""
        if column not in self.values_in_text:
            return _natural_order(value)
        return [(part is None, _natural_order(part)) for part in self.values_in_text[column][value]]

    def panels(self, facets: list[str], most: int, level: float) -> Panels:
        """Return the rows of at most `most` panels, and the number of panels that there would be without that limit.

        A panel is one combination of values of the columns `facets`. If the confidence level is a facet, the panels
        nearest `level` come first. Otherwise, where there are too many, a numeric parameter with many values is thinned
        before the first `most` are taken.
        """
        if not facets:
            return Panels([self.results], 1)
        combinations = self.results.select(facets).unique().rows()
        combinations.sort(key=lambda combination: list(map(self._sort_key, facets, combination)))
        total = len(combinations)
        if "level" in facets:
            position = facets.index("level")
            combinations.sort(key=lambda combination: abs((combination[position] or level) - level))
        elif total > most:
            combinations = _thinned(combinations, most)
        shown = []
        for combination in combinations[:most]:
            conditions = [pl.col(facet).eq_missing(value) for facet, value in zip(facets, combination, strict=True)]
            shown.append(self.results.filter(*conditions))
        return Panels(shown, total)


def _thinned(combinations: list[tuple[Any, ...]], most: int) -> list[tuple[Any, ...]]:
    """Return the combinations for only a few values, spread over its range, of the parameter with the most values.

    At least three values are kept, so more than `most` combinations may remain. All are returned unless that parameter
    is numeric and has more than `most` values.
    """
    distinct_values = [set(column) for column in zip(*combinations, strict=True)]
    longest = max(range(len(distinct_values)), key=lambda position: len(distinct_values[position]))
    is_numeric = all(isinstance(value, int | float) for value in distinct_values[longest])
    if len(distinct_values[longest]) <= most or not is_numeric:
        return combinations
    values = sorted(distinct_values[longest])
    kept_count = max(3, most * len(values) // len(combinations))
    # The values are cut into that many equal runs, and the middle of each is kept.
    kept = {values[(2 * run + 1) * len(values) // (2 * kept_count)] for run in range(kept_count)}
    return [combination for combination in combinations if combination[longest] in kept]


def _natural_order(value: Any) -> list[Any]:
    """Return a sort key that puts a missing value first, and orders numbers within text by size: "a2" before "a10"."""
    if not isinstance(value, str):
        return [value is not None, value]
    # The split gives text and numbers in turn, beginning with text.
    parts: list[Any] = re.split(r"([0-9]+(?:\.[0-9]+)?)", value)
    parts[1::2] = map(float, parts[1::2])
    return [True, parts, value]


class _Merit(NamedTuple):
    """How well a column would serve as the x axis. The greatest is the best, and the first field counts most."""

    gives_curves: bool
    sets_scenario: bool
    """Whether it is neither the level nor the contrast."""
    is_numeric: bool
    minus_panel_count: int


def arrange(results: pl.DataFrame, parameters: Sequence[str]) -> Grid:
    """Return a study's results as a grid, which says what runs along a plot's x axis and what makes its panels.

    `parameters` are the columns that tell the scenarios apart. Those that always change together count as one. The x
    axis takes the one that gives the longest curves, with a numeric one preferred, and is the level or the contrast
    only if nothing else varies. Scenarios that form no curves are listed one by one.
    """
    scenarios = results.select(list(parameters)).unique()
    varying = [name for name in parameters if scenarios[name].n_unique() > 1]
    fixed = [name for name in parameters if name not in varying]
    if not varying:
        return _one_scenario(results, fixed)

    factors = _factors(scenarios.select(_without_lists(scenarios, varying)).unique())
    values_in_text = {}
    for column, factor in factors.items():
        if len(factor.groups) > 1:
            results, values_in_text[column] = _with_text_column(results, factor)
        else:
            results = results.with_columns(pl.col(factor.first_parameter).alias(column))
    columns = list(factors)
    scenarios = results.select(columns).unique()
    merits = {column: _merit(scenarios, column) for column in columns}
    x = max(columns, key=merits.__getitem__)
    kept_apart = [column for column in columns if column in KEPT_APART]
    if merits[x].gives_curves and (merits[x].sets_scenario or kept_apart == columns):
        return Grid(results, x, [column for column in columns if column != x], fixed, factors, values_in_text)
    listed = [factor for column, factor in factors.items() if column not in KEPT_APART]
    return _listed(results, listed, kept_apart, fixed)


def _one_scenario(results: pl.DataFrame, parameters: list[str]) -> Grid:
    """Return the grid for a single scenario. Its x axis is the label, or else the first parameter with a value."""
    candidates = [name for name in parameters if not results[name].has_nulls()]
    if not candidates:
        return _listed(results, [], [], parameters)
    x = "label" if "label" in candidates else candidates[0]
    return Grid(results, x, [], [name for name in parameters if name != x])


def _merit(scenarios: pl.DataFrame, x: str) -> _Merit:
    """Return how well the column `x` would serve as the x axis, with the scenarios' other columns as the panels."""
    panel_count = _combination_count(scenarios, [column for column in scenarios.columns if column != x])
    return _Merit(
        gives_curves=panel_count <= _MOST_PANELS_PER_SCENARIO * len(scenarios) and not scenarios[x].has_nulls(),
        sets_scenario=x not in KEPT_APART,
        is_numeric=scenarios[x].dtype.is_numeric(),
        minus_panel_count=-panel_count,
    )


def _combination_count(scenarios: pl.DataFrame, columns: Sequence[str]) -> int:
    """Return the number of distinct combinations of the columns' values, which is 1 for no columns."""
    return scenarios.select(columns).n_unique() if columns else 1


def _without_lists(scenarios: pl.DataFrame, varying: list[str]) -> list[str]:
    """Return the varying parameters, less each list-valued one that is not needed to tell the scenarios apart.

    Nothing is dropped unless the scenarios have a varying `label`.
    """
    if "label" not in varying:
        return varying
    # The results hold a list of numbers as text.
    lists = [name for name in varying if name not in ("label", "contrast") and scenarios[name].dtype == pl.String]
    for name in lists:
        others = [other for other in varying if other != name]
        if _combination_count(scenarios, others) == len(scenarios):
            varying = others
    return varying


def _factors(scenarios: pl.DataFrame) -> dict[str, Factor]:
    """Return a factor for each set of the scenarios' parameters that move together, by the name of its column.

    Equal parameters give one such as `cases = controls`, and others one such as `n1, n2`. A set that has the
    scenarios' label goes by the label alone.
    """
    factors = []
    for names in _sets_that_move_together(scenarios):
        first_values = scenarios[names[0]].to_list()
        if "label" in names and not scenarios["label"].has_nulls():
            factors.append(Factor([["label"]]))
        elif all(scenarios[name].to_list() == first_values for name in names):
            factors.append(Factor([names]))
        else:
            factors.append(Factor([[name] for name in names]))
    return {factor.name: factor for factor in factors}


def _sets_that_move_together(scenarios: pl.DataFrame) -> list[list[str]]:
    """Return the scenarios' columns in sets, within each of which one column's value settles the others'."""
    sets: list[list[str]] = []
    for name in scenarios.columns:
        partners = next((names for names in sets if _move_together(scenarios, name, names[0])), None)
        if partners is None or name in KEPT_APART or partners[0] in KEPT_APART:
            sets.append([name])
        else:
            partners.append(name)
    return sets


def _move_together(scenarios: pl.DataFrame, first: str, second: str) -> bool:
    """Return whether each value of one column always comes with the same value of the other, and the reverse."""
    pair_count = _combination_count(scenarios, [first, second])
    return scenarios[first].n_unique() == scenarios[second].n_unique() == pair_count


def _with_text_column(results: pl.DataFrame, factor: Factor) -> tuple[pl.DataFrame, dict[str, tuple[Any, ...]]]:
    """Return the results with a factor's values as a column of text such as `20, 80`, and the values in each text.

    A missing value is written as a dash.
    """
    parameters = [group[0] for group in factor.groups]
    parts = []
    for name in parameters:
        text_of = {value: "–" if value is None else numbers.setting(value) for value in results[name].unique()}
        parts.append(pl.col(name).replace_strict(text_of, return_dtype=pl.String))
    text = pl.concat_str(parts, separator=", ").alias(factor.name)
    scenarios = results.select(parameters).unique(maintain_order=True)
    values_in_text = dict(zip(scenarios.select(text).to_series(), scenarios.rows(), strict=True))
    return results.with_columns(text), values_in_text


def _listed(results: pl.DataFrame, factors: list[Factor], facets: list[str], fixed: list[str]) -> Grid:
    """Return a grid whose x axis lists the scenarios one by one, each named by its values of `factors`."""
    if not factors:
        return Grid(results.with_columns(pl.lit(_SCENARIO).alias(_SCENARIO)), _SCENARIO, facets, fixed)
    groups: list[Sequence[str]] = []
    for factor in factors:
        groups += factor.groups
    scenario = Factor(groups)
    results, values_in_text = _with_text_column(results, scenario)
    x = scenario.name
    return Grid(results, x, facets, fixed, joined={x: scenario}, values_in_text={x: values_in_text})
