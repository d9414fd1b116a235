"""Specification tests: a file for each, on the shared engine."""
