"""Monte Carlo studies of the size and power of tests."""
