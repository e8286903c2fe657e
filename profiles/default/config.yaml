# Snakemake reads these settings whenever it runs the Snakefile that is beside profiles/.

# Print a line for each of Fourfold's jobs, and the reason for a failure.
logger: fourfold
# After a kill, the same command goes on. Fourfold has a lock of its own, which ends with its process.
nolock: true
rerun-incomplete: true
# Snakemake knows that a file's bytes are the same, and reruns no rule for it, only up to this size.
max-checksum-file-size: 100MB
