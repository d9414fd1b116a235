"""Checks of what a DGP assumes against the data, a file for each assumption."""
