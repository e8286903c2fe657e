"""All the code that imports Snakemake: the workflow's rules, the launch of a run, and Slurm."""
