"""Studies as the pipeline runs them, with everything passed through JSON."""

import json

from fourfold.config.study import Study
from fourfold.pipeline.planning.tasks import of_study
from fourfold.simulation.study import simulate
from fourfold.simulation.study_table import summarize

COHORT = {"n1": 12, "n2": 9, "p1": 0.4, "p2": 0.25}
CALVES = {"n": 30, "p1": 0.5, "risk_ratio": 0.8}


def planned(design="structural_zero", grid=CALVES, *, seed=1, **settings):
    return of_study(Study.model_validate({"design": design, "grid": grid, **settings}), seed=seed, level=0.95)


def outputs(tasks):
    return list(simulate([json.loads(json.dumps(task.settings)) for task in tasks]))


def run(*args, **settings):
    study = planned(*args, **settings)
    return summarize(json.loads(json.dumps(study.index)), outputs(study.tasks))


def column(frame, name="value", **where):
    """By measure, for one scenario and method."""
    rows = frame.filter(**where) if where else frame
    assert rows["measure"].is_unique().all()
    return dict(zip(rows["measure"], rows[name], strict=True))
