"""Histogram classes of equal width, and the search over criteria that are defined on them."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.anchored.model import Problem, new_problem
from gldbench.estimators.anchored.multistart import (
    Descend,
    anchor_choices,
    optima_on,
    rank_logits,
)
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import CODES

#: Fewer classes than lambdas would leave the fit undetermined.
FEWEST_CLASSES = 5
MOST_CLASSES = 100_000


def class_count(z: Floats, rule: str) -> int:
    """The number of classes that a rule of Sturges, Scott, or Freedman and Diaconis gives."""
    n = len(z)
    if rule == "sturges":
        count = math.log2(n) + 1
    else:
        width = 3.49 * np.std(z, ddof=1) if rule == "scott" else 2.0  # The sample's IQR is 1.
        count = (z[-1] - z[0]) / width * n ** (1 / 3)
    return min(max(math.ceil(count - 1e-9), FEWEST_CLASSES), MOST_CLASSES)


def class_shares(z: Floats, count: int) -> tuple[Floats, Floats]:
    """The edges of classes that span the data, and the share of the data in each."""
    edges = np.linspace(z[0], z[-1], count + 1)
    # A value on an edge belongs below it, whichever way the standardising rounded.
    below = np.searchsorted(z, edges + 1e-9 * (edges[1] - edges[0]), side="right")
    below[0] = 0
    return edges, np.diff(below) / len(z)


def require_resolution(shares: Floats) -> None:
    if shares.max() > 0.9:
        raise InputError(
            f"one of the {len(shares)} classes holds {shares.max():.0%} of the data, as outliers "
            "or heavy tails stretch the range; use more classes, or a method without them"
        )


def class_problem(z: Floats, family: str, x: Floats, weight: Floats, target: Floats) -> Problem:
    guess = rank_logits(np.searchsorted(z, x).clip(0.5, len(z) - 0.5), len(z))
    return new_problem(CODES[family], x, guess, weight, target, anchor_choices(z, True), False)


def class_optima(
    descend: Descend, problem: Problem, z: Floats, boxes: tuple[Floats, ...]
) -> list[Candidate]:
    """The optima from the usual starts, which are placed by the sample's own ranks."""
    points = distinct_points(z, 32)
    placing = problem._replace(x=points.x, guess=rank_logits(points.rank, len(z)))
    return [optimum for box in boxes for optimum in optima_on(descend, problem, placing, box, z)]
