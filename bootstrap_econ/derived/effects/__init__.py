"""The parts of `marginal_effects`: regressors at other values, and the responses to them."""
