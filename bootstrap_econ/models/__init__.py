"""Wrappers: the only code that reads fitted models and user data."""
