"""Share the random draws of a family of tests among fits with different rows."""
