"""How steps are packed into jobs, and what each job waits for."""

from contextlib import chdir
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

from fourfold.config.project import load
from fourfold.pipeline.planning import jobs
from fourfold.pipeline.running.execution import Execution
from tests.projects import CONFIG, TRIAL, Project


def jobs_by_label(project, cores=2):
    """Plan a project's jobs. Their names are taken now, so that a later edit cannot change them."""
    with chdir(project.root):
        planned = Execution(load(Path("config/config.yaml")), cores).jobs
        return {job.label: job for job in planned if job.name}


def test_every_step_is_in_one_job_in_order_and_jobs_are_even():
    random = np.random.default_rng(1)
    for _ in range(50):
        costs, count = list(random.exponential(1, random.integers(1, 300))), int(random.integers(1, 9))
        parts = jobs._split_by_cost(costs, float, count)
        assert list(chain(*parts)) == costs
        assert len(parts) <= count
        assert max(map(sum, parts)) <= sum(costs) / count + max(costs)


@pytest.mark.parametrize(("seconds", "cores", "count"), [(3000, None, 10), (10, None, 1), (10, 2, 2), (0.1, 2, 1)])
def test_cluster_jobs_last_minutes_and_local_jobs_fill_the_cores(seconds, cores, count):
    assert jobs._job_count(seconds, cores) == count


def test_a_studys_shards_wait_for_nothing(tmp_path):
    planned = jobs_by_label(Project.make(tmp_path, CONFIG + "    shards: 2\n"))
    assert {label: [needed.label for needed in job.needs] for label, job in planned.items()} == {
        "ingest-1": [],
        "estimate-1": ["ingest-1"],
        "calibrate-1": ["ingest-1"],
        "plot-1": ["estimate-1", "calibrate-1"],
        "simulate-1": [],
        "simulate-2": [],
        "aggregate-1": ["estimate-1", "calibrate-1"],
        "aggregate-2": ["simulate-1", "simulate-2"],
        "plot-2": ["aggregate-2"],
        "report-1": ["plot-1", "aggregate-1", "aggregate-2", "plot-2"],
    }


def test_an_edit_renames_the_outputs_downstream_and_no_others(tmp_path):
    project = Project.make(tmp_path)
    before = jobs_by_label(project)
    project.write("config/trial.csv", TRIAL.replace("14", "15"))
    kept = {label for label, job in jobs_by_label(project).items() if job.manifest == before[label].manifest}
    assert kept == {"simulate-1", "aggregate-2", "plot-2"}
