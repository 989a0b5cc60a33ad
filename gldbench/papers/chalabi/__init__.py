"""Chalabi, Scott and Würtz (2010): the GLD as a model of financial returns."""
