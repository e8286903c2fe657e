"""A study's rate over two parameters: a panel for each method and each setting of the others, on one colour scale."""

import math
from itertools import combinations

import numpy as np
import polars as pl

from fourfold.report import numbers
from fourfold.report.plots import Plot, colour_scale, figures
from fourfold.report.plots.colour_scale import Scale
from fourfold.report.plots.figures import WIDTH
from fourfold.report.plots.heat_maps import HeatMaps, Panel, Side
from fourfold.report.plots.study_rates import COVERAGE, POWER, Rates
from fourfold.report.study import labels

_FEWEST_VALUES = 4
"""A parameter with fewer values than this makes no side of a surface."""
_MOST_VALUES = 1000
_LEAST_FILLED = 0.25
"""The least share of a surface's cells that must be scenarios."""
_MOST_PANELS = 40


def surfaces(name: str, rates: Rates) -> list[Plot]:
    """Return a list of one plot, with heat maps of the rates over two parameters.

    The list is empty unless two numeric parameters have several values each, and fill enough of their grid.
    """
    pair = _best_pair(rates)
    if pair is None:
        return []
    x, y = pair
    grid = rates.grid
    x_side = Side(rates.heading(x), grid.values(x))
    y_side = Side(rates.heading(y), grid.values(y))
    facets = [factor for factor in grid.factors if factor not in pair]
    most_settings = max(1, _MOST_PANELS // len(rates.methods))
    rows_by_setting, setting_total = grid.panels(facets, most_settings, rates.study.level)

    panels_by_setting = []
    for rows in rows_by_setting:
        settings = rates.settings(rows, facets, as_heading=True)
        panels = []
        for method in rates.methods:
            method_rows = rows.filter(method=method.name)
            cells = np.full((len(y_side.values), len(x_side.values)), np.nan)
            cell_rows = np.searchsorted(y_side.values, method_rows[y])
            cell_columns = np.searchsorted(x_side.values, method_rows[x])
            cells[cell_rows, cell_columns] = method_rows["value"]
            panels.append(Panel(rates.label(method), settings, cells, rows["nominal"][0], _summary(rates, method_rows)))
        panels_by_setting.append(panels)

    heat_maps = HeatMaps(rates, panels_by_setting, x_side, y_side, _scales(rates, pl.concat(rows_by_setting)))
    if len(panels_by_setting) == len(rates.methods) == 1:
        svg, narrow_svg = heat_maps.svg(WIDTH, most_columns=1), b""
    else:
        svg, narrow_svg = heat_maps.svg(2 * WIDTH, most_columns=5), heat_maps.svg(WIDTH, most_columns=2)
    sentences = _reading_notes(rates, heat_maps)
    sentences += rates.caption_notes(len(panels_by_setting), setting_total, "settings of the other parameters")
    alternative_text = f"Heat maps. {rates.title}, over {rates.phrase(x)} and {rates.phrase(y)}. {rates.extremes}"
    return [Plot(name, svg, figures.paragraph(sentences), alternative_text, narrow_svg)]


def _best_pair(rates: Rates) -> tuple[str, str] | None:
    """Return the two columns to run along a heat map's x and y axes, or None if no two are suitable.

    Each must be numeric, not the confidence level, and have from `_FEWEST_VALUES` to `_MOST_VALUES` values. Their
    scenarios must fill at least `_LEAST_FILLED` of their grid. The pair with the fewest sample sizes wins, and then the
    one with the most cells.
    """
    results = rates.grid.results
    value_counts = {}
    for column in rates.grid.factors:
        is_numeric = results[column].dtype.is_numeric() and not results[column].has_nulls()
        value_count = results[column].n_unique()
        if column != "level" and is_numeric and _FEWEST_VALUES <= value_count <= _MOST_VALUES:
            value_counts[column] = value_count
    pairs = []
    for x, y in combinations(value_counts, 2):
        if results.select(x, y).n_unique() >= _LEAST_FILLED * value_counts[x] * value_counts[y]:
            pairs.append((x, y))
    sizes = labels.size_parameters(rates.study)

    def merit(pair: tuple[str, str]) -> tuple[int, int]:
        """Return how many of the two columns are not sample sizes, and how many cells they make."""
        x, y = pair
        not_sizes = sum(rates.grid.factor(column).first_parameter not in sizes for column in pair)
        return not_sizes, value_counts[x] * value_counts[y]

    return max(pairs, key=merit, default=None)


def _summary(rates: Rates, rows: pl.DataFrame) -> list[str]:
    """Return the mean and the worst of a panel's rates, such as "Mean 94.0%" and "least 79.0%". Power has neither."""
    if rates.measure is POWER or rows.is_empty():
        return []
    shares = (rows["value"] / 100).to_list()
    mean = f"Mean {numbers.rate(math.fsum(shares) / len(shares))}"
    if rates.measure is COVERAGE:
        return [mean, f"least {numbers.rate(min(shares))}"]
    return [mean, f"greatest {numbers.rate(max(shares))}"]


def _scales(rates: Rates, shown_rows: pl.DataFrame) -> dict[float, Scale]:
    """Return the colour scale for each nominal rate. Power has the same scale for all."""
    nominal_rates = shown_rows["nominal"].unique(maintain_order=True)
    if rates.measure is POWER:
        return dict.fromkeys(nominal_rates, colour_scale.sequential(shown_rows["value"].to_numpy()))
    of_errors = rates.measure is not COVERAGE
    return {nominal: colour_scale.diverging(nominal, of_errors=of_errors) for nominal in nominal_rates}


def _reading_notes(rates: Rates, heat_maps: HeatMaps) -> list[str]:
    """Return the caption's sentences on how to read the colours and the cells, without their full stops.

    An example is "A hatched cell has no result".
    """
    if rates.measure is POWER:
        sentences = [f"Darker is higher. Compare with {rates.nominal_phrase}", *rates.error_notes()]
    else:
        if rates.measure is COVERAGE:
            orange, blue, worst = "below", "above", "least"
            warning = labels.LEAST_IS_BIASED
        else:
            orange, blue, worst = "above", "below", "greatest"
            warning = "The greatest of many simulated rates is biased high"
        sentences = [
            f"White is close to {rates.nominal_phrase}",
            f"Orange (in grey, the darker shades) is {orange} it and blue is {blue}, in unequal steps",
            f"Above each panel are the mean and the {worst} of its cells",
            *rates.error_notes(),
        ]
        if rates.is_simulated:
            sentences.append(warning)
    if not (heat_maps.x_side.has_even_steps and heat_maps.y_side.has_even_steps):
        sentences.append("The cells are of one size, although the steps between values are not")
    if heat_maps.has_empty_cells:
        sentences.append("A hatched cell has no result")
    return sentences
