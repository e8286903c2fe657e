"""The manual's profile for SGE, through Snakemake's `cluster-generic` executor and a stand-in for `qsub`."""

import os
import re

import pytest

from tests.docs.manual import blocks
from tests.pipeline.faults import assert_nothing_computed_twice
from tests.projects import Project

pytestmark = pytest.mark.slow

# This notes its arguments, starts the script that is the last of them from another folder, and prints the job's id.
QSUB = """\
#!/bin/sh
echo "$*" >> submitted
for script; do :; done
cd /
sh "$script" < /dev/null > /dev/null 2>&1 &
echo $!
"""


def test_jobs_that_qsub_runs_give_the_bytes_of_a_local_run(finished, tmp_path):
    local, remote = (finished.copy(tmp_path / name) for name in ("local", "remote"))
    for project in (local, remote):
        project.edit("config/config.yaml", "seed: 7", "seed: 8")
    local.compute()

    (profile,) = blocks("file", page="docs/cluster.md")
    remote.write(profile.path, profile.text)
    Project(tmp_path).write("bin/qsub", QSUB)
    (tmp_path / "bin/qsub").chmod(0o755)
    remote.environment["PATH"] = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    remote.run("--profile", "profiles/sge", "--", "--seconds-between-status-checks", "1")

    assert remote.results() == local.results() != finished.results()
    assert_nothing_computed_twice(remote)
    request = r"-pe smp \d -l h_rt=(?P<seconds>\d+),mem_free=\d+M \S+/snakejob\.(?P<rule>\w+)\."
    jobs = [re.search(request, line) for line in (remote.root / "submitted").read_text().splitlines()]
    assert {"simulate", "aggregate", "report"} <= {job["rule"] for job in jobs}
    assert all(int(job["seconds"]) >= 600 for job in jobs)
