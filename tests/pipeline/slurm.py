"""A real Slurm with two nodes and accounting, in private namespaces whose network has only loopback.

Each node has one core, and its own host name and mounts. The partitions are `usual`, `other`, `short`, which allows
15 minutes, and `urgent`, whose jobs end any that are in their way. The accounts are `epi` and `few`, which may have
one job submitted at a time.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.pipeline.faults import can_unshare, wait_until

PROGRAMS = ("slurmctld", "slurmd", "slurmdbd", "sbatch", "mariadbd", "munged", "mungekey", "ip", "nsenter")
NAMESPACES = ("--net", "--mount", "--uts")
NODES = ("node1", "node2")
FILES = {
    "hosts": f"127.0.0.1 localhost login {' '.join(NODES)}\n",
    "etc/slurm.conf": """\
ClusterName=fourfold
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=login
AccountingStoragePass={folder}/munge.socket
AccountingStorageEnforce=associations,limits
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
MinJobAge=3600
NodeName=node1 Port=17001 CPUs=1 RealMemory=8000
NodeName=node2 Port=17002 CPUs=1 RealMemory=8000
PartitionName=usual Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=UP
PartitionName=short Nodes=ALL MaxTime=15 State=UP
PartitionName=urgent Nodes=ALL PriorityTier=2 State=UP
""",
    "etc/slurmdbd.conf": """\
DbdHost=login
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
PidFile={folder}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
""",
}
ACCOUNTS = (
    "add account epi,few",
    "add user root account=epi,few",
    "modify user where account=few set MaxSubmitJobs=1",
)


def obstacle():
    """Why Slurm cannot be started here, if it cannot."""
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        return f"Slurm is not installed ({', '.join(missing)} not found); .ci/run lists the packages"
    if os.geteuid() != 0:
        return "only root can start Slurm"
    if not can_unshare(*NAMESPACES):
        return "Slurm needs a private network namespace, which this system does not allow"
    return None


@dataclass(frozen=True)
class Host:
    """The login node, or a compute node, of the test cluster."""

    launcher: tuple
    """The words that start a command on it."""

    def run(self, *command, **options):
        """Run a command on this host, which must succeed, and return its output."""
        done = subprocess.run([*self.launcher, *command], capture_output=True, text=True, check=False, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def succeeds(self, *command):
        """Return whether a command succeeds on this host."""
        return subprocess.run([*self.launcher, *command], capture_output=True, check=False).returncode == 0


@dataclass(frozen=True)
class Cluster:
    """A Slurm cluster whose hosts are all on this machine."""

    login: Host
    nodes: list[Host]
    controller: subprocess.Popen

    @contextmanager
    def silent(self):
        """Stop the controller for the length of the block. It then deals with the requests that it got meanwhile."""
        self.controller.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.controller.send_signal(signal.SIGCONT)

    def is_idle(self):
        """Return whether no job is pending or running."""
        return not self.login.run("squeue", "--noheader")

    def clear(self):
        """Cancel all jobs, and wait until they have ended."""
        self.login.run("scancel", "--me")
        wait_until(self.is_idle)


@contextmanager
def cluster():
    """Start a cluster for the length of the block."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # munged insists
        for name in ("etc", "database", *NODES):
            (folder / name).mkdir()
        for name, text in FILES.items():
            (folder / name).write_text(text.format(folder=folder))
        (folder / "etc/slurmdbd.conf").chmod(0o600)  # slurmdbd insists
        log, processes = stack.enter_context((folder / "log").open("w")), []

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, **{"stdout": log, "stderr": log} | options))
            stack.callback(process.kill)  # They hold nothing worth the seconds that they take to stop.
            processes.append(process)
            return process

        def wait_for(condition):
            wait_until(lambda: any(process.poll() is not None for process in processes) or condition())
            assert all(process.poll() is None for process in processes), (folder / "log").read_text()

        def new_host(name, *unshare):
            # `cat` keeps the namespaces, and echoes once it is inside them.
            keeper = start(*unshare, "cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
            keeper.stdin.write(b"\n")
            assert keeper.stdout.readline() == b"\n"
            host = Host(("nsenter", f"--target={keeper.pid}", *NAMESPACES, "--wd=."))
            host.run("hostname", name)
            return host

        login = new_host("login", "unshare", *NAMESPACES)
        login.run("ip", "link", "set", "lo", "up")
        # getaddrinfo() gives Slurm no address unless there is one besides 127.0.0.1.
        login.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
        login.run("mount", "--bind", folder / "hosts", "/etc/hosts")
        # Snakemake drops SLURM_CONF from a job's environment, so the config must be in the usual place.
        login.run("mount", "--bind", folder / "etc", "/etc/slurm")

        login.run("mungekey", "--create", f"--keyfile={folder}/munge.key-file")
        files = [f"--{name}={folder}/munge.{name}" for name in ("key-file", "socket", "pid-file", "seed-file")]
        start(*login.launcher, "munged", "--foreground", *files)
        database = ["mariadbd", "--no-defaults", "--user=root", f"--datadir={folder}/database", f"--tmpdir={folder}"]
        database += ["--innodb-flush-log-at-trx-commit=0", "--innodb-log-file-size=8M"]
        tables = next(Path("/usr/share").glob("m*/m*_system_tables.sql")).read_text()
        login.run(*database, "--bootstrap", input=f"create database mysql;\nuse mysql;\n{tables}")
        database += [f"--socket={folder}/database.socket", "--bind-address=127.0.0.1", "--skip-grant-tables"]
        start(*login.launcher, *database)
        wait_for(lambda: (folder / "munge.socket").exists() and (folder / "database.socket").exists())
        start(*login.launcher, "slurmdbd", "-D")
        wait_for(lambda: login.succeeds("sacctmgr", "--immediate", "add", "cluster", "fourfold"))
        for command in ACCOUNTS:
            login.run("sacctmgr", "--immediate", *command.split())

        controller = start(*login.launcher, "slurmctld", "-D")
        wait_for(lambda: login.succeeds("sinfo"))
        nodes = [new_host(name, *login.launcher, "unshare", "--mount", "--uts") for name in NODES]
        for node in nodes:
            start(*node.launcher, "slurmd", "-D")
        wait_for(lambda: login.run("sinfo", "--noheader", "--partition=usual", "--format=%T %D") == "idle 2")
        started = Cluster(login, nodes, controller)
        stack.callback(started.clear)
        yield started
