"""Tarsitano (2010): estimators of the five-parameter GLD."""
