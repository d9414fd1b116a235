"""The record of a fit, once it has been read and checked."""
