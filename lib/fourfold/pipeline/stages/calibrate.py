"""Find one method's coverage and size, for each of its results in one analysis."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from fourfold.core import registry
from fourfold.core.tables import Dataset
from fourfold.data import codec
from fourfold.pipeline.stages import Outputs, Work
from fourfold.pipeline.stages.calls import Call, calls
from fourfold.simulation.calibration import Calibration, calibrate


def compute(work: Work) -> Outputs:
    """Return the calibration of the step's method, as a list of rows in JSON."""
    dataset = codec.from_bytes(work.read("tables"))
    calibration_rows = list(rows(dataset, work.settings))
    return {"rows": json.dumps(calibration_rows, separators=(",", ":")).encode("ascii")}


def rows(dataset: Dataset, settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a row of calibration for each exposure, group and contrast.

    A row's `place` has the sort keys of its group, exposure and contrast, as the estimates do.
    """
    method_labels = {key: settings[key] for key in ("estimand", "method", "level")}
    for call in calls(dataset, settings):
        for group_number, group in enumerate(dataset.groups):
            calibrations = _calibrate_group(call, group_number, settings)
            for (contrast_number, contrast), calibration in zip(
                call.batch.contrasts.items(), calibrations, strict=True
            ):
                labels = {
                    "place": [group_number, call.position, contrast_number],
                    "group": group,
                    "exposure": call.exposure,
                    "contrast": contrast.label,
                }
                yield labels | method_labels | calibration._asdict()


def _calibrate_group(call: Call, group_number: int, settings: Mapping[str, Any]) -> list[Calibration]:
    """Return the calibration of each contrast in one `by` group.

    If the settings give a reason why calibration is `withheld`, nothing is computed, and each has just that note.
    """
    if settings.get("withheld"):
        return [Calibration(note=settings["withheld"])] * len(call.batch.contrasts)
    request = call.request(registry.design(settings["design"]), group_number)
    counts = call.batch.counts[group_number]
    tables = counts if call.method.estimand.layout.table_per_contrast else [counts]
    calibrations = []
    for table in tables:
        calibrations += calibrate(table, request, seed=settings["seed"], effort=settings["effort"])
    return calibrations
