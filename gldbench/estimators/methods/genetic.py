"""A genetic algorithm over the shapes, with the Kolmogorov–Smirnov distance as fitness.

Each individual's location and scale match the sample's mean and variance. In each generation the
fitter half survives and breeds the other half. The paper leaves selection and mutation open: here
parents are drawn evenly from the survivors, and a mutation redraws the shapes.

Corlu, C. G. and Meterelliyoz, M. (2015). Estimating the parameters of the generalized lambda
distribution: which method performs best? Communications in Statistics, §2.3.3.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.moments import central_moments, mean, tanh_sinh_nodes
from gldbench.distributions.quantile import Form
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.kolmogorov import Lattice, kolmogorov_distance, lattice_for, strays
from gldbench.estimators.matching.product_moments import sample_moments
from gldbench.estimators.matching.ratios import Task, aligned
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import Candidate, standardize
from gldbench.estimators.shapes import ALL_FAMILIES, CODES, boxes, unit_form
from gldbench.search.simplex import sort_rows
from gldbench.search.starts import halton

RESULTS_VERSION = 1

Rate = Annotated[float, Field(ge=0, le=1)]

_PAPERS_BOUNDS = (-0.25, 1.5)
_VARIANCE_FLOORS = (-0.45, -0.45)
# A child this close to a parent in every gene is that parent again, and is not evaluated.
_SAME = 1e-3


@estimator("genetic", families=ALL_FAMILIES)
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
) -> Estimate:
    """A genetic algorithm on the Kolmogorov–Smirnov distance."""
    sample = standardize(x)
    task = (CODES[family], tanh_sinh_nodes(1 / 4, 5.5), sample_moments(sample.z))
    lattice, found = lattice_for(sample.z), []
    for box in boxes(
        family, bounds or (_PAPERS_BOUNDS if search == "local" else None), _VARIANCE_FLOORS
    ):
        founders = box[0] + (halton(population, 3) + rng.random(3)) % 1 * (box[1] - box[0])
        found.append(
            Candidate(*_evolve(task, lattice, founders, box, generations, crossover, mutation, rng))
        )
    return sample.estimate(family, min(found))


@kernel
def _evolve(
    task: Task,
    lattice: Lattice,
    genes: Floats,
    box: Floats,
    generations: int,
    crossover: float,
    mutation: float,
    rng: np.random.Generator,
) -> tuple[float, Form]:
    size, survivors = genes.shape[0], genes.shape[0] // 2
    fitness, suspects = np.empty(size), np.zeros(3, dtype=np.int64)
    for i in range(size):
        fitness[i] = _fitness(task, lattice, genes[i], 1.0, suspects)
    for _ in range(generations):
        sort_rows(genes, fitness)
        for child in range(survivors, size):
            first, second = int(rng.random() * survivors), int(rng.random() * survivors)
            mutates = rng.random() < mutation
            blend = rng.random() if rng.random() < crossover else 0.0
            from_first = from_second = 0.0
            for j in range(3):
                gene = (
                    box[0, j] + rng.random() * (box[1, j] - box[0, j])
                    if mutates
                    else genes[first, j]
                )
                genes[child, j] = gene + blend * (genes[second, j] - gene)
                from_first = max(from_first, abs(genes[child, j] - genes[first, j]))
                from_second = max(from_second, abs(genes[child, j] - genes[second, j]))
            fitness[child] = math.inf
            if min(from_first, from_second) > _SAME:
                fitness[child] = _fitness(
                    task, lattice, genes[child], fitness[survivors - 1], suspects
                )
    sort_rows(genes, fitness)
    return fitness[0], _complete(task, genes[0])


@kernel
def _complete(task: Task, genes: Floats) -> Form:
    family, nodes, target = task
    unit = unit_form(family, genes[0], genes[1], genes[2])
    return aligned(unit, mean(unit), math.sqrt(central_moments(unit, 2, nodes)[0]), target)


@kernel
def _fitness(
    task: Task, lattice: Lattice, genes: Floats, limit: float, suspects: NDArray[np.int64]
) -> float:
    """The KS distance, or infinity if it is plainly above the limit for survival.

    Most children fail at one of the observations where their elders did worst.
    """
    form, x = _complete(task, genes), lattice.x
    for i in suspects:
        if strays(form, x[i], (i + 1) / x.size - limit, i / x.size + limit):
            return math.inf
    distance, where = kolmogorov_distance(lattice, form)
    if where != suspects[0] and where != suspects[1]:
        suspects[0], suspects[1], suspects[2] = where, suspects[0], suspects[1]
    return distance
