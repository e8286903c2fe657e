"""A note of how the last run's work was cut into jobs.

Cuts depend on cores and on measured times, and jobs' names on the cuts. Snakemake takes new names for a reason to
publish again, so a run that has nothing to compute is cut as the last one was.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Self, TypeVar

from fourfold import paths
from fourfold.store.atomic import write_atomically

Piece = TypeVar("Piece")

_FILE = paths.WORK / "packing.json"


@dataclass
class Packing:
    """The number of pieces of work in each job, by a name for the list of pieces that was cut."""

    sizes: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def of_last_run(cls) -> Self:
        """Return the packing that was saved last, or an empty one if there is none or it is damaged."""
        try:
            saved = json.loads(_FILE.read_bytes())
            return cls({name: [max(int(size), 1) for size in sizes] for name, sizes in saved.items()})
        except (OSError, ValueError, TypeError, AttributeError):
            return cls()

    def save(self) -> None:
        """Keep this packing for later runs."""
        write_atomically(_FILE, json.dumps(self.sizes).encode())

    def settle(self, name: str, proposed: Sequence[list[Piece]]) -> list[list[Piece]]:
        """Return the pieces cut as they were before under this name, if they are as many. Otherwise adopt this cut."""
        pieces = [piece for group in proposed for piece in group]
        if name not in self.sizes or sum(self.sizes[name]) != len(pieces):
            self.sizes[name] = [len(group) for group in proposed]
        remaining = iter(pieces)
        return [list(islice(remaining, size)) for size in self.sizes[name]]
