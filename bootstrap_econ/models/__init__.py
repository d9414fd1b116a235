"""The wrappers, with one module for each kind of model."""
