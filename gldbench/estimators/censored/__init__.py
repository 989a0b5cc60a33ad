"""Fits to censored or binned data."""
