"""Readers of statsmodels' fits."""
