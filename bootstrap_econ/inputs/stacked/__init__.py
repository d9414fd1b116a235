"""Stacked panels: how they are recognised, and their HAC covariances."""
