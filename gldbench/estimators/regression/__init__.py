"""Fits that regress the ordered sample on the quantile function."""
