"""A distribution from outside the family, given the methods that a GLD has."""

from typing import Any


def completed(distribution: Any) -> Any:
    """An object with scipy's ``ppf``, as the metrics and the tables need it."""
    return distribution
