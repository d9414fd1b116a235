"""The generalised method of moments, and minimum distance."""
