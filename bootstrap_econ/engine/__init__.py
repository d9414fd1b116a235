"""Seeds, chunks and workers: the running of replications."""
