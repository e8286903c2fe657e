"""One method's coverage and size, for each of its results in one analysis."""

import json
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from fourfold.core import registry
from fourfold.core.sampling import Request
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.estimate import calls
from fourfold.simulation.calibration import Calibration, calibrate


def compute(work: Work) -> Outputs:
    found = list(rows(codec.from_bytes(work.read("tables")), work.settings))
    return {"rows": json.dumps(found, separators=(",", ":")).encode("ascii")}


def rows(dataset: Dataset, settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """A row for each group, exposure and contrast. `place` gives their order."""
    design = registry.design(settings["design"])
    labels = {key: settings[key] for key in ("estimand", "method", "level")}
    for method, batch, options, exposure, position in calls(dataset, settings):
        for index, (group, counts) in enumerate(zip(dataset.groups, batch.counts, strict=True)):
            arrays = {name: array[index] for name, array in batch.arrays.items() if array is not None}
            request = Request(method, design, {**options, **arrays})
            tables = counts if method.estimand.layout.table_per_contrast else [counts]
            found = (calibrate(table, request, seed=settings["seed"], effort=settings["effort"]) for table in tables)
            withheld = settings.get("withheld")
            results = [Calibration(note=withheld)] * len(batch.contrasts) if withheld else chain.from_iterable(found)
            for (place, contrast), result in zip(batch.contrasts.items(), results, strict=True):
                where = {"place": [index, position, place], "group": group, "exposure": exposure}
                yield where | {"contrast": contrast.label} | labels | result._asdict()
