"""The wrappers, a file for each kind of model."""
