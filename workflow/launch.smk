# The workflow of `fourfold run`.

from fourfold.pipeline.running import stopping


include: "rules.smk"


# Snakemake has just taken SIGTERM for itself, and would answer it by waiting for every running job.
onstart:
    stopping.stop_on_signals()
    stopping.wake_on_interrupt()


rule all:
    default_target: True
    input:
        "results/report.html",
