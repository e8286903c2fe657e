"""Sample sizes as the pipeline finds them, with the settings passed through JSON."""

import json

from fourfold.config.sample_size import SampleSize
from fourfold.pipeline.planning.searches import of_sample_sizes
from fourfold.simulation.size_search import search


def planned(design="cohort", grid=None, *, seed=1, **settings):
    grid = {"p1": 0.6, "p2": 0.3} if grid is None else grid
    return of_sample_sizes(
        SampleSize.model_validate({"design": design, "grid": grid, **settings}), seed=seed, level=0.95
    )


def row(design, grid, method, **settings):
    (task,) = planned(design, grid, methods=method, **settings).tasks
    return search(json.loads(json.dumps(task.settings, sort_keys=True)))
