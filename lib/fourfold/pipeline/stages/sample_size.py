"""Search for the sample size of one scenario and method, which makes one row of the results."""

import json

from fourfold.pipeline.stages import Outputs, Work
from fourfold.simulation.size_search import search


def compute(work: Work) -> Outputs:
    """Return the row of results, as JSON."""
    row = search(work.settings)
    return {"row": json.dumps(row, separators=(",", ":"), allow_nan=False).encode("ascii")}
