"""The pipeline: it plans a project's steps, computes those that the store lacks, and publishes the results."""
