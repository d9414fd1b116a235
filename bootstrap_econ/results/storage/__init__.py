"""Files of results: the format of `save` and `load`, and the migration of 0.1.0's pickles."""
