"""Dropping repeats from a list of optima.

Searches from different starts often end at the same optimum, each within its own tolerance. How
close two ends must be to count as one depends on that tolerance, so the caller says. Of each group
the first is kept: sort the list beforehand to keep the best.
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

Optimum = TypeVar("Optimum")


def distinct(
    optima: Iterable[Optimum], are_same: Callable[[Optimum, Optimum], bool]
) -> list[Optimum]:
    """The optima, in order, without any for which ``are_same(earlier, later)`` with one kept."""
    kept: list[Optimum] = []
    for later in optima:
        for earlier in kept:
            if are_same(earlier, later):
                break
        else:
            kept.append(later)
    return kept


def distinct_when_rounded(
    optima: Iterable[Optimum], point: Callable[[Optimum], tuple[float, float]], decimals: int
) -> list[Optimum]:
    """`distinct`, where optima are the same if their points agree to so many decimals.

    It compares no pairs, and so stays quick for thousands of optima.
    """
    kept: dict[tuple[int, int], Optimum] = {}
    scale = 10.0**decimals
    for optimum in optima:
        first, second = point(optimum)
        kept.setdefault((round(scale * first), round(scale * second)), optimum)
    return list(kept.values())
