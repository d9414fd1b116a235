"""Frozen records of a run, with their tables and plots."""
