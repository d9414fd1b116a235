"""Estimators that maximise a criterion in a vector of parameters."""
