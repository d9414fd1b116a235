"""Maximum likelihood for models of one index: probit, logit and other GLMs."""
