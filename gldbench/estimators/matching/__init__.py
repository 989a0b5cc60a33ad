"""Fits that match a few statistics of the sample."""
