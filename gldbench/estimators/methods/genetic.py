"""A genetic algorithm over the shapes, with the Kolmogorov–Smirnov distance as fitness.

Each individual's location and scale match the sample's mean and variance. In each generation the
fitter half survives and breeds the other half. The paper leaves selection and mutation open: here
parents are drawn evenly from the survivors, and a mutation redraws the shapes. An individual whose
support crosses a limit is moved on to it.

Corlu, C. G. and Meterelliyoz, M. (2015). Estimating the parameters of the generalized lambda
distribution: which method performs best? Communications in Statistics, §2.3.3.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.product_moments import sample_moments
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.evolution import Breeding, evolve
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.limits import free_or_limited, limited_boxes
from gldbench.estimators.search_space.sample import Candidate, standardize
from gldbench.estimators.search_space.shapes import (
    ALL_FAMILIES,
    CODES,
    NO_LIMITS,
    Boxes,
    Limits,
    boxes,
)
from gldbench.estimators.traits import Pair, Traits
from gldbench.search.starts import halton

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.

Rate = Annotated[float, Field(ge=0, le=1)]

# The range of both shapes in the paper.
_PAPERS_BOUNDS = (-0.25, 1.5)
# The lowest shapes that are searched. The variance is infinite from -1/2 down.
_VARIANCE_FLOORS = (-0.45, -0.45)


def _default_bounds(search: Scope) -> Pair | None:
    """The local search is the same algorithm, within the paper's narrower bounds."""
    return _PAPERS_BOUNDS if search == "local" else None


_TRAITS = Traits(
    search="global",
    default_bounds=lambda options: _default_bounds(options["search"]),
    floors=lambda options: _VARIANCE_FLOORS,
)


@built_in_method("genetic", ALL_FAMILIES, _TRAITS)
def genetic(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    population: Annotated[int, Field(ge=4, le=10_000)] = 20,
    generations: Annotated[int, Field(ge=1, le=1_000_000)] = 400,
    crossover: Rate = 0.7,
    mutation: Rate = 0.1,
    support: Support = None,
) -> Estimate:
    """A genetic algorithm on the Kolmogorov–Smirnov distance."""
    sample, breeding = standardize(x, support), Breeding(generations, crossover, mutation)
    bounds = bounds or _default_bounds(search)
    mean, sd, _, _ = sample_moments(sample.z).tolist()

    def fittest(within: Boxes, limits: Limits) -> Candidate:
        fixed, found = (CODES[family], mean, sd, limits), []
        for box in within:
            # The genes are the two shapes and the FPLD's skew. They start at quasi-random points
            # all over the bounds, shifted at random and wrapped round.
            (low, high), shares = box, (halton(population, 3) + rng.random(3)) % 1
            first_generation = low + shares * (high - low)
            found.append(evolve(sample.z, fixed, first_generation, box, breeding, rng))
        return min(found)

    best = free_or_limited(
        fittest(boxes(family, bounds, _VARIANCE_FLOORS), NO_LIMITS),
        sample.limits,
        lambda: fittest(limited_boxes(sample, family, bounds, _VARIANCE_FLOORS), sample.limits),
    )
    return sample.estimate(family, best)
