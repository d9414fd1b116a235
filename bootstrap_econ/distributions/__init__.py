"""P values, quantiles, intervals and limiting distributions."""
