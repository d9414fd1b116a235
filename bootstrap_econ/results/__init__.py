"""Immutable results classes, with their tables and plots."""
