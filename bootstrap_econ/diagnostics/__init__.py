"""Specification tests of a fitted model, with one module for each test."""
