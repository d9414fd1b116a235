"""Bootstrap inference, written once and blind to the model."""
