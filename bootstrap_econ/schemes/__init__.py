"""Sources of randomness, and the options that choose among them."""
