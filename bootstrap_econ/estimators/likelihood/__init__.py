"""Maximum likelihood for models of one index."""
