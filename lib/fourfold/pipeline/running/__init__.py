"""Running computes the planned steps of a job, reports progress, and publishes the results of a run."""
