"""All the code that imports Snakemake: what the workflow's rules call, the launch of a run, and Slurm.

It uses some of Snakemake's private parts, hence the cap on that version.
"""
