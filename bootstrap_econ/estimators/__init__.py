"""The mathematics of each family of models, on batches of arrays."""
