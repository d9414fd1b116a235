"""Two-stage least squares and the other k-class estimators."""
