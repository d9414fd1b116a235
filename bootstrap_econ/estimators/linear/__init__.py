"""Least squares on batches, and what the other regression models share with it."""
