"""The user's data, options and text, turned into arrays."""
