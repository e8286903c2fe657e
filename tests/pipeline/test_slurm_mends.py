"""The judgement of pending jobs, and the mends' check of the plugin. Neither needs a cluster."""

import shutil
import subprocess
import sys

import pytest

from fourfold.pipeline.snakemake import slurm_queue
from fourfold.pipeline.snakemake.slurm_queue import Prospect, QueueEntry

GOOD, DOUBTFUL, HOPELESS = Prospect.GOOD, Prospect.DOUBTFUL, Prospect.HOPELESS

# The meanings are those of squeue(1) and https://slurm.schedmd.com/job_reason_codes.html.
WAITS = """None Priority Resources BeginTime Dependency Constraints PartitionDown JobHeldUser AssocMaxJobsLimit
QOSMaxJobsPerUserLimit QOSMaxSubmitJobPerUserLimit QOSMaxMemoryPerUser AssocGrpCpuLimit MaxMemoryPerAccount"""
MISFITS = """PartitionTimeLimit PartitionConfig BadConstraints InvalidQOS AccountNotAllowed QOSNotAllowed MaxMemPerLimit
QOSMaxWallDurationPerJobLimit AssocMaxMemPerJob AssocMaxMemPerNode QOSMaxCpuPerNode QOSMinGRES"""


@pytest.fixture(autouse=True)
def partitions(monkeypatch):
    """Three partitions, of which `long` has no time limit."""
    monkeypatch.setattr(slurm_queue, "_limits_by_partition", {"short": 15, "medium": 60, "long": None})


def prospect(reason, partitions, minutes=30):
    """Return the prospect of a job that is pending for this reason."""
    return slurm_queue.prospect_of(QueueEntry("PENDING", reason, partitions, minutes, comment=""))


@pytest.mark.parametrize(
    ("reasons", "in_one_partition", "in_two"),
    [
        (WAITS.split(), GOOD, GOOD),
        (MISFITS.split(), HOPELESS, DOUBTFUL),
        (["PartitionNodeLimit", "InvalidAccount"], DOUBTFUL, DOUBTFUL),
        (["DependencyNeverSatisfied", "JobHoldMaxRequeue", "launch failed requeued held"], HOPELESS, HOPELESS),
    ],
)
def test_a_job_is_hopeless_only_if_no_partition_can_ever_start_it(reasons, in_one_partition, in_two):
    for reason in reasons:
        assert (prospect(reason, "short"), prospect(reason, "short,long")) == (in_one_partition, in_two), reason


def test_a_job_that_is_too_long_for_all_its_partitions_is_hopeless():
    assert prospect("PartitionTimeLimit", "short,medium", minutes=60) is DOUBTFUL
    assert prospect("PartitionTimeLimit", "short,medium", minutes=61) is HOPELESS
    assert prospect("PartitionTimeLimit", "short,unlisted", minutes=61) is DOUBTFUL


MEND_A_CHANGED_PLUGIN = """
import snakemake_executor_plugin_slurm as plugin
from fourfold.pipeline.snakemake import slurm

del plugin.query_job_status_squeue
plugin.Executor.cancel_jobs = lambda self, active_jobs, reason: None
before = plugin.query_job_status, plugin.Executor.run_job, plugin.Executor.cancel_jobs, plugin.Executor.sleep
slurm.mend_plugin(lambda job: True)
after = plugin.query_job_status, plugin.Executor.run_job, plugin.Executor.cancel_jobs, plugin.Executor.sleep
print([old is new for old, new in zip(before, after)])
"""


@pytest.mark.slow
def test_a_mend_whose_parts_have_changed_steps_aside_and_names_its_fault(monkeypatch, tmp_path):
    (tmp_path / "which").symlink_to(shutil.which("which"))
    monkeypatch.setenv("PATH", str(tmp_path))  # so that the plugin asks no Slurm that this machine may have
    done = subprocess.run([sys.executable, "-c", MEND_A_CHANGED_PLUGIN], capture_output=True, text=True)
    assert done.stdout == "[True, True, True, False]\n", done.stderr
    cancelling, querying = (line for line in done.stderr.splitlines() if "Fourfold leaves" in line)
    assert "changed Executor.cancel_jobs" in cancelling
    assert "Ctrl-C misses" in cancelling
    assert "changed query_job_status_squeue" in querying
    assert "after sacct fails" in querying
