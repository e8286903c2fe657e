"""Simulate a shard of a study: some of its scenarios and blocks, each reduced to sums that can be merged."""

from collections.abc import Iterator, Sequence

from fourfold.pipeline.stages import Outputs, Work
from fourfold.simulation.study import simulate


def compute_all(works: Sequence[Work]) -> Iterator[Outputs]:
    """Yield the sums of each step in turn. The steps are taken together, since they can share evaluated tables."""
    for sums in simulate([work.settings for work in works]):
        yield {"sums": sums}
