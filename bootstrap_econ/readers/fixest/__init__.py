"""What pyfixest keeps of a fit, most of which is private."""
