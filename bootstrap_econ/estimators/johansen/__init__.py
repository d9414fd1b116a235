"""Johansen's reduced-rank regression, and the test of the cointegration rank."""
