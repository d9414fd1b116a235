"""Bootstrap inference that is independent of the model."""
