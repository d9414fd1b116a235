"""Simulations of how often tests reject."""
