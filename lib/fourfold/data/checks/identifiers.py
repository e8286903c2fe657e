"""Look for a column under `by` or `strata` that has a different value for every subject, as an identifier has."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fourfold.core.tables import MOST_LEVELS
from fourfold.data.recode.source import Source
from fourfold.errors import InputError

_MOST_GROUPS_OF_ONE = 10
_MOST_STRATA_OF_ONE = MOST_LEVELS
"""More than the groups: strata of one subject still leave the crude results, where such groups leave little."""


def check_group_sizes(source: Source, group: NDArray[np.intp], subjects: NDArray[np.int64]) -> None:
    """Warn if there are over 10 `by` groups and none has more than one subject, as with an identifier.

    The arrays hold each distinct row's group and its number of subjects.
    """
    columns = source.spec.by
    groups = _number_holding_one_each(source, columns, group, subjects)
    if groups > _MOST_GROUPS_OF_ONE:
        _warn_of_identifier(source, columns, "by", groups, "groups")


def check_stratum_sizes(
    source: Source, columns: Sequence[str], stratum: NDArray[np.intp], subjects: NDArray[np.int64]
) -> None:
    """Raise or warn if these columns make over `MOST_LEVELS` strata, and none has more than one subject.

    Raise if there are exposures, since they cannot be compared within such strata, and otherwise warn. Do neither if
    the config gives a standard population or standard rates. The arrays hold each distinct row's stratum and its number
    of subjects.
    """
    spec = source.spec
    strata = _number_holding_one_each(source, columns, stratum, subjects)
    # A standard names each stratum, and so shows that the strata are meant.
    if strata <= _MOST_STRATA_OF_ONE or spec.standard or spec.standard_rates:
        return
    if spec.exposures:
        raise InputError(
            f"{source.where(columns)}: each of the {strata:,} strata holds one subject, as in an identifier or a "
            "measurement, so nobody can be compared. Name another column, or group its values with a variable."
        )
    _warn_of_identifier(source, columns, "strata", strata, "strata")


def _number_holding_one_each(
    source: Source, columns: Sequence[str], position: NDArray[np.intp], subjects: NDArray[np.int64]
) -> int:
    """Return the number of groups or strata if none holds more than one subject, and otherwise 0.

    `position` has each row's group or stratum, which `columns` define. The result is also 0 if there are no such
    columns, or if the file counts events and not subjects.
    """
    # With a column of events, the number of subjects is unknown.
    if not columns or source.spec.events:
        return 0
    sizes = np.bincount(position, subjects)
    return len(sizes) if sizes.max() <= 1 else 0


def _warn_of_identifier(source: Source, columns: Sequence[str], setting: str, number: int, noun: str) -> None:
    """Warn that each of `number` groups or strata holds one subject, so that their columns may be identifiers.

    There is no warning if every column is a variable with a `merge`, since the user has then listed its levels.
    `setting` is "by" or "strata", and `noun` is "groups" or "strata".
    """
    variables = source.spec.variables
    if all(column in variables and variables[column].merge for column in columns):
        return
    message = (
        f"{source.where(columns)}: each of the {number:,} {noun} holds one subject, so this may be an identifier or a "
        f"measurement. If it is, take it out of {setting}, or group its values with a variable."
    )
    if number <= MOST_LEVELS:
        message += f" If the {noun} are meant, name each in a variable's merge, and give that variable as {setting}."
    source.warn("Possible identifier", message)
