"""Forecasts with bootstrap bands."""
