"""Confidence intervals from refits of simulated samples."""
