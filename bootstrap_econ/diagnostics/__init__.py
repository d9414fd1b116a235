"""Specification tests of a fitted model, a file for each."""
