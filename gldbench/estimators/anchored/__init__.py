"""The search over criteria that need the distribution function."""
