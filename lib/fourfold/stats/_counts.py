"""A batch of count tables: check what a caller gave, and sum over it in a way that no other table can affect."""

from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fourfold.core.tables import MOST_SUBJECTS
from fourfold.errors import InputError
from fourfold.stats._answer import Floats, Mask
from fourfold.stats._arguments import WIDEST_RATIO

Shape = tuple[int | str, ...]
"""One table's shape. A name stands for any length, the same wherever the name recurs."""

RESTS_ON_ONE_OR_TWO = "The estimate rests on a count of only 1 or 2"
"""The cause that a score method gives for its warning about the tables that `one_or_two` flags."""


def checked_counts(counts: ArrayLike, shape: Shape) -> Floats:
    """Return the counts as floats. Raise unless they are whole numbers in range, of shape `(..., *shape)`."""
    array, _ = checked_with_largest(counts, shape)
    return array


def checked_with_largest(counts: ArrayLike, shape: Shape) -> tuple[Floats, int]:
    """Return a copy of the counts as floats, and the largest count, which is 0 for an empty batch.

    Raise unless they are whole numbers from 0 to `MOST_SUBJECTS`, of shape `(..., *shape)`.
    """
    array = numeric_array(counts, shape)
    largest = 0
    if array.size > 0:
        if not (_all_whole(array) and array.min() >= 0):
            raise _first_bad_count_error(array)
        largest = int(array.max())
        if largest > MOST_SUBJECTS:
            raise _first_bad_count_error(array)
    return array.astype(np.float64, order="C"), largest


def numeric_array(counts: ArrayLike, shape: Shape) -> NDArray[Any]:
    """Return the counts as an array, without converting them to floats. Lists become an array of objects.

    Raise unless the shape is `(..., *shape)` and every cell is a real number other than True or False. The numbers need
    not be whole or in range.
    """
    array = _as_array(counts)
    if not _ends_with_shape(array.shape, shape):
        raise InputError(
            f"counts has shape {array.shape}, but must have shape (..., {', '.join(map(str, shape))}). "
            "Give one table with rows of equal length and no totals, or a batch of them along the leading axes."
        )
    if array.dtype.kind not in "iuf":
        _check_cell_types(array)
    return array


def too_unequal(tables: Floats) -> Mask:
    """Flag each table whose largest count is over `WIDEST_RATIO` times its smallest, which rounding would swamp.

    The tables are along the first axis. Empty cells are ignored, since they may be padding.
    """
    cells = tables.reshape(len(tables), -1)
    largest = cells.max(axis=1)
    smallest = cells.min(axis=1, where=cells > 0, initial=np.inf)
    return np.asarray(largest > WIDEST_RATIO * smallest)


def _as_array(counts: Any) -> NDArray[Any]:
    """Convert a list, an array or a data frame to an array.

    Anything that NumPy would quietly make a number of (True, a masked cell) is kept as an object, to be refused later.

    Raise for a data frame with a boolean column, and for nested arrays whose shapes NumPy cannot combine.
    """
    if type(counts) is np.ndarray:
        return counts
    if hasattr(counts, "columns"):  # A pandas or Polars frame.
        for dtype in getattr(counts, "dtypes", ()):
            if str(dtype).lower().startswith("bool"):
                raise InputError("counts has a column of true and false. Count the subjects in each cell first.")
        return np.asarray(counts)
    if np.ma.is_masked(counts):
        counts = counts.tolist()
    try:
        return np.array(counts, dtype=object)
    except ValueError:
        raise InputError("counts has tables of different shapes. Give every table the same shape.") from None


def _ends_with_shape(array_shape: tuple[int, ...], table_shape: Shape) -> bool:
    """Return whether an array's last axes have the shape of one table.

    A name in `table_shape` matches any length, but the same one each time: ("k", "k") matches any square.
    """
    if len(array_shape) < len(table_shape):
        return False
    length_by_name: dict[str, int] = {}
    for length, wanted in zip(array_shape[-len(table_shape) :], table_shape, strict=True):
        if isinstance(wanted, str):
            wanted = length_by_name.setdefault(wanted, length)
        if length != wanted:
            return False
    return True


def _check_cell_types(array: NDArray[Any]) -> None:
    """Raise at the first cell that is True, False or not a real number."""
    cell_types = set(map(type, array.flat))
    wrong_types = {cell_type for cell_type in cell_types if cell_type is bool or not issubclass(cell_type, Real)}
    if wrong_types:
        index = next(index for index, cell in np.ndenumerate(array) if type(cell) in wrong_types)
        raise _bad_count_error(array, index)


def _all_whole(array: NDArray[Any]) -> bool:
    """Return whether every number in the array is whole."""
    return array.dtype.kind in "iu" or bool((array % 1 == 0).all())


def _is_count(number: Any) -> bool:
    """Return whether the number is whole, and from 0 to `MOST_SUBJECTS`."""
    return bool(number % 1 == 0 and 0 <= int(number) <= MOST_SUBJECTS)


def _first_bad_count_error(array: NDArray[Any]) -> InputError:
    """Return the error for the first number in the array that is not a count. There must be one."""
    index = next(index for index, number in np.ndenumerate(array) if not _is_count(number))
    return _bad_count_error(array, index)


def _bad_count_error(array: NDArray[Any], index: tuple[int, ...]) -> InputError:
    """Return the error that says that the cell at this index is not a count."""
    return InputError(
        f"counts{list(index)} is {array.item(index)!r}. A count must be a whole number from 0 to {MOST_SUBJECTS:,}."
    )


def total(terms: NDArray[Any]) -> Floats:
    """Return the sum over the first axis, adding the terms strictly in order.

    NumPy's own sum would round differently for a table that is padded, or is in a batch.
    """
    if len(terms) ** 2 > terms.size:  # The array is long and narrow, so a Python loop would be slow.
        last_running_sum: Floats = 0.0 + np.cumsum(terms, axis=0)[-1]
        return last_running_sum
    return reduce(np.add, terms, np.zeros(terms.shape[1:]))


def anywhere(flags: Mask, axis: int | tuple[int, ...] = 0) -> Mask:
    """Flag each table that has any flag set along `axis`, which runs over its strata, levels or cutoffs."""
    return np.asarray(flags.any(axis=axis))


def one_or_two(*counts: Floats) -> Mask:
    """Flag each table in which any of these counts is 1 or 2.

    With such a count a score limit lies too far from 0, as Wilson's does.
    """
    flags_by_count = ((count > 0) & (count <= 2) for count in counts)
    return reduce(np.logical_or, flags_by_count)
