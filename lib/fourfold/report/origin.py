"""Where the results of an entry of the config come from."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """The inputs and the steps behind one entry's results, for the page's section on provenance."""

    entry: str
    """The entry's place in the config, such as `analyses.smoking`."""
    file: str = ""
    """The raw file that the entry reads, if any, as the config names it."""
    settings: Sequence[tuple[str, str]] = ()
    """The name of each setting that the config gives, with its value in JSON."""
    stages: Sequence[tuple[str, int]] = ()
    """The number of steps of each kind that the entry takes."""
    key: str = ""
    """The key of the step that makes the entry's table, unless that depends on the bytes of a raw file."""
    section: str = ""
    """The section of the config that has the entry, such as `analyses`."""


NOWHERE = Origin("")
"""The origin of an entry that is only plotted, and so needs none."""
