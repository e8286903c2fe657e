# See docs/cluster.md. Each job's threads, memory and time come from its steps.
__use_yte__: true
__definitions__:
  - import subprocess

executor: slurm
jobs: 100
# A retry has twice the memory or the time, whichever ran out.
retries: 2
latency-wait: 60
scheduler: greedy
slurm-init-seconds-before-status-checks: 10
# Where Slurm keeps no accounts, sacct fails.
slurm-status-command: ?"squeue" if subprocess.getstatusoutput("sacct --allocations --format=JobID")[0] else "sacct"
