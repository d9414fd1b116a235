"""Tests of particular hypotheses, with one module for each."""
