"""The power of Pearson's test of independence when the rows or the columns are misclassified."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fourfold.errors import InputError
from fourfold.stats._answer import Floats
from fourfold.stats._arguments import check_level, check_numbers, check_shares, check_whole
from fourfold.stats._normal import noncentral_power

_NO_ASSOCIATION = 1e-25
"""A noncentrality for one subject that is below this is rounding error."""


class ChiSquarePower(NamedTuple):
    """The power of Pearson's test, with and without misclassification. `chi_square_power` explains each field."""

    power: float
    without_errors: float
    noncentrality: float
    efficiency: float
    df: int


def chi_square_power(
    *,
    probabilities: ArrayLike,
    n: int,
    row_errors: ArrayLike | None = None,
    column_errors: ArrayLike | None = None,
    level: float = 0.95,
) -> ChiSquarePower:
    """Return the large-sample power of Pearson's test, for n subjects whose true cells have these `probabilities`.

    The probabilities are joint ones. Entry [i][j] of an error matrix is the chance that true category i is recorded as
    j. The `noncentrality` is n Σ (Pᵢⱼ − Pᵢ.P.ⱼ)² / (Pᵢ.P.ⱼ) over the recorded cells. The `efficiency` is its ratio to
    that without errors, so n/efficiency subjects regain the power (Assakul and Proctor 1967).

    >>> errors = [[0.9, 0.1], [0.1, 0.9]]
    >>> result = chi_square_power(probabilities=[[0.3, 0.2], [0.2, 0.3]], n=200, column_errors=errors)
    >>> print(f"{result.power:.3f} {result.without_errors:.3f} {result.efficiency:.2f}")
    0.619 0.807 0.64
    """
    true = check_shares(probabilities, "probabilities", dimensions=2)
    if min(true.shape) < 2:
        raise InputError(f"probabilities has shape {true.shape}. Give two or more rows and two or more columns.")
    rows, columns = true.shape
    row_matrix = _check_error_matrix(row_errors, "row_errors", rows)
    column_matrix = _check_error_matrix(column_errors, "column_errors", columns)
    recorded = row_matrix.T @ true @ column_matrix

    true_phi_squared = _phi_squared(true, "probabilities")
    recorded_phi_squared = _phi_squared(recorded, "row_errors, column_errors")
    if true_phi_squared < _NO_ASSOCIATION:
        raise InputError("probabilities has independent rows and columns. Give the association to be detected.")
    n = check_whole(n, "n")
    level = check_level(level)
    df = (rows - 1) * (columns - 1)
    return ChiSquarePower(
        power=noncentral_power(n * recorded_phi_squared, df, level),
        without_errors=noncentral_power(n * true_phi_squared, df, level),
        noncentrality=n * recorded_phi_squared,
        efficiency=recorded_phi_squared / true_phi_squared,
        df=df,
    )


def _phi_squared(probabilities: Floats, name: str) -> float:
    """Return Pearson's φ², the noncentrality for one subject. Raise, citing `name`, if a row or column is empty."""
    expected = np.outer(probabilities.sum(axis=1), probabilities.sum(axis=0))
    if not expected.all():
        raise InputError(f"{name}: a row or column of the table would be empty. Give every category some chance.")
    return float(((probabilities - expected) ** 2 / expected).sum())


def _check_error_matrix(errors: ArrayLike | None, name: str, categories: int) -> Floats:
    """Return the argument `name` as a square matrix whose rows each sum to 1. None stands for no errors."""
    matrix = np.identity(categories) if errors is None else check_numbers(errors, name, dimensions=2)
    if matrix.shape != (categories, categories):
        raise InputError(
            f"{name} has shape {matrix.shape}. Give a row and a column for each of {categories} categories."
        )
    return np.array([check_shares(chances, f"{name}[{row}]") for row, chances in enumerate(matrix.tolist())])
