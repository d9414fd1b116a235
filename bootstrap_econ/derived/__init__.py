"""Bootstrap inference on quantities that are derived from a fit."""
