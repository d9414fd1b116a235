"""Tests of particular hypotheses, a file for each."""
