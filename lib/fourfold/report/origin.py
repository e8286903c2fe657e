"""Where the results of an entry of the config come from."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """Where an entry's results come from."""

    entry: str
    """Its place in the config, such as `analyses.smoking`."""
    file: str = ""
    """The raw file that it reads, if any, as the config names it."""
    settings: Sequence[tuple[str, str]] = ()
    """Those that the config gives, with their values in JSON."""
    stages: Sequence[tuple[str, int]] = ()
    """How many steps of each kind it takes."""
    key: str = ""
    """The key of the step that makes its table, unless that depends on the bytes of a raw file."""
    section: str = ""
    """The section of the config that has the entry, such as `analyses`."""


NOWHERE = Origin("")
"""For what is only plotted."""
