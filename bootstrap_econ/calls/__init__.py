"""The steps that turn a fit and the arguments of a call into a result."""
