"""Fits to quantiles or moments, where there are no data."""
