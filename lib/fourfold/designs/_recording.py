"""Errors in recording the exposure and the outcome. The two are independent, given a subject's true cell.

A scenario may give each error rate for two groups. The exposure's groups are those with and without the event, and the
outcome's are the exposed and the reference level.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from fourfold.core.sampling import Kind, Parameters
from fourfold.simulation.distributions import Multinomials
from fourfold.simulation.parameter_values import as_tuple

Variable = Literal["exposure", "outcome"]
Cell = tuple[int, int]
"""A row and a column of a table of exposure levels by outcome."""

OUTCOME_RATES: dict[str, Kind] = {"outcome_false_negative": "rates", "outcome_false_positive": "rates"}
EXPOSURE_RATES: dict[str, Kind] = {"exposure_false_negative": "rates", "exposure_false_positive": "rates"}
ERROR_RATES = OUTCOME_RATES | EXPOSURE_RATES
"""The optional parameters by which a scenario states errors of recording, with their kinds."""

_VARIABLES: tuple[Variable, ...] = ("exposure", "outcome")
_CELLS_OF_2X2 = ((0, 0), (0, 1), (1, 0), (1, 1))
_LEAST_DETERMINANT = 1e-11
"""The determinant of the matrix of errors below which they cannot be undone."""


class Sample(NamedTuple):
    """A fixed number of subjects, each of whom falls at random in one cell of a table."""

    size: int
    true_chances: dict[Cell, float]
    """The chance of each true cell for one subject."""


def states_errors(scenario: Parameters) -> bool:
    """Return whether a scenario states any error rate, even one of 0."""
    return not ERROR_RATES.keys().isdisjoint(scenario)


def error_rates(scenario: Parameters, variable: Variable, group: int) -> tuple[float, float]:
    """Return a variable's false negative and false positive rates in group 0 or 1. A rate that is not stated is 0.

    For the exposure, group 0 has the event and group 1 does not. For the outcome, group 0 is exposed and group 1 is the
    reference level.
    """
    false_negative = as_tuple(scenario.get(f"{variable}_false_negative", 0.0), 2)
    false_positive = as_tuple(scenario.get(f"{variable}_false_positive", 0.0), 2)
    return false_negative[group], false_positive[group]


def apparent_chance(true_chance: Any, false_negative: float, false_positive: float) -> Any:
    """Return the chance of being recorded as a yes, given the chance of truly being one."""
    return true_chance * (1 - false_negative) + (1 - true_chance) * false_positive


def is_fallible(scenario: Parameters, variable: Variable) -> bool:
    """Return whether the exposure, or the outcome, is recorded with errors: whether it has an error rate above 0."""
    return any(error_rates(scenario, variable, 0)) or any(error_rates(scenario, variable, 1))


def is_uninformative(scenario: Parameters, variable: Variable) -> bool:
    """Return whether a variable's two error rates sum to 1 or more in either group: no better than chance."""
    return any(sum(error_rates(scenario, variable, group)) >= 1 for group in (0, 1))


def obstacle(scenario: Parameters, levels: int) -> str | None:
    """Return why the scenario's error rates cannot apply to an exposure with this many levels, or else None."""
    if levels > 2 and is_fallible(scenario, "exposure"):
        return f"errors in the exposure need two levels, not {levels}"
    return None


def correction_options(scenario: Parameters) -> dict[str, Any]:
    """Return the scenario's error rates as the options of the methods that correct for them.

    `exposure` and `outcome` each have `false_negative` and `false_positive`, as a list for the two groups. The result
    is empty if no rate is stated, or if the true table could not be recovered from the recorded one.
    """
    if not states_errors(scenario) or not _can_be_undone(scenario):
        return {}
    options: dict[str, Any] = {}
    for variable in _VARIABLES:
        first_negative, first_positive = error_rates(scenario, variable, 0)
        second_negative, second_positive = error_rates(scenario, variable, 1)
        options[variable] = {
            "false_negative": [first_negative, second_negative],
            "false_positive": [first_positive, second_positive],
        }
    return options


def _can_be_undone(scenario: Parameters) -> bool:
    """Return whether a true 2×2 table can be recovered from the table that is recorded with the scenario's errors."""
    if any(is_uninformative(scenario, variable) for variable in _VARIABLES):
        return False
    matrix = []
    for true_cell in _CELLS_OF_2X2:
        chances = recorded_chances(scenario, {true_cell: 1.0})
        matrix.append([chances.get(cell, 0.0) for cell in _CELLS_OF_2X2])
    return bool(np.linalg.det(matrix) >= _LEAST_DETERMINANT)


def recorded_chances(scenario: Parameters, true_chances: dict[Cell, float], levels: int = 2) -> dict[Cell, float]:
    """Return the chance of each recorded cell of a table, from that of each true cell.

    A cell is (row, column), and `levels` is the number of rows. The exposure's error rates go by the true column, and
    the outcome's by whether the true row is the last. With no stated error rates, `true_chances` is returned.
    """
    if not states_errors(scenario):
        return true_chances
    chances: dict[Cell, float] = {}
    for (row, column), true_chance in true_chances.items():
        exposure_readings = _readings(scenario, "exposure", row, group=column)
        outcome_readings = _readings(scenario, "outcome", column, group=1 if row == levels - 1 else 0)
        for recorded_row, row_chance in exposure_readings:
            for recorded_column, column_chance in outcome_readings:
                cell = recorded_row, recorded_column
                chances[cell] = min(chances.get(cell, 0.0) + true_chance * row_chance * column_chance, 1.0)
    return dict(sorted(chances.items()))


def _readings(scenario: Parameters, variable: Variable, true_position: int, group: int) -> list[tuple[int, float]]:
    """Return each row or column in which a subject of a true row or column may be recorded, with its chance.

    These are (position, chance) pairs. `group`, 0 or 1, picks the error rates. A variable with no errors gives only the
    true position, and one with errors must have two levels.
    """
    if not is_fallible(scenario, variable):
        return [(true_position, 1.0)]
    false_negative, false_positive = error_rates(scenario, variable, group)
    error = false_negative if true_position == 0 else false_positive
    return [(true_position, 1 - error), (1 - true_position, error)]


def recorded_distribution(
    scenario: Parameters, tables: Sequence[Sequence[Sample]], *, stacked: bool = False
) -> Multinomials:
    """Return the distribution of the recorded counts, given the samples that make up each table of levels by outcome.

    There is one table, unless they are `stacked` along a first axis. They are then padded with empty levels.
    """
    level_counts = [_level_count(samples) for samples in tables]
    rows = max(level_counts)
    totals, probabilities, places = [], [], []
    for position, (samples, levels) in enumerate(zip(tables, level_counts, strict=True)):
        for size, true_chances in samples:
            chances = recorded_chances(scenario, true_chances, levels)
            totals.append(size)
            probabilities.append(tuple(chances.values()))
            places += [2 * (position * rows + row) + column for row, column in chances]
    shape = (len(tables), rows, 2) if stacked else (rows, 2)
    return Multinomials(shape, tuple(totals), tuple(probabilities), tuple(places))


def _level_count(samples: Sequence[Sample]) -> int:
    """Return the number of rows in the table that these samples fill."""
    last_row, _ = max(max(sample.true_chances) for sample in samples)
    return last_row + 1
