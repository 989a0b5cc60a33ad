"""The generations of the genetic algorithm."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.moments import mean
from gldbench.distributions.quantile import Form
from gldbench.estimators.core.kolmogorov import Lattice, kolmogorov_distance, lattice_for, strays
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import NO_LIMITS, Limits, moved_within, placed, unit_form
from gldbench.search.simplex import sort_rows

#: The family's code, the mean and the standard deviation of every individual, and the limits.
Species = tuple[int, float, float, Limits]

# A child this close to a parent in every gene is that parent again, and is not evaluated.
_SAME = 1e-3
# Among parents this close together nearly every blend is such a child, and only mutants are bred.
_SETTLED = 4e-3
# A child takes at most this many random numbers, and about so many are drawn at a time.
_DRAWS_A_CHILD, _BATCH = 8, 2500


class Breeding(NamedTuple):
    generations: int
    crossover: float
    mutation: float


def evolve(
    z: Floats,
    species: Species,
    genes: Floats,
    box: Floats,
    breeding: Breeding,
    rng: np.random.Generator,
) -> Candidate:
    """The fittest descendant of the founders, whose genes are rows of s, t and the skew."""
    lattice, fitness = lattice_for(z), np.full(len(genes), math.nan)
    while breeding.generations:
        # Drawn ahead, because in a kernel each number costs five times as much.
        uniforms = rng.random(_BATCH + _DRAWS_A_CHILD * len(genes))
        done, form = _generations(species, lattice, genes, fitness, box, breeding, uniforms)
        breeding = breeding._replace(generations=breeding.generations - done)
    return Candidate(fitness[0], form)


@vector_kernel
def _generations(
    species: Species,
    lattice: Lattice,
    genes: Floats,
    fitness: Floats,
    box: Floats,
    breeding: Breeding,
    uniforms: Floats,
) -> tuple[int, Form]:
    """Returns how many generations the random numbers sufficed for, and the fittest form."""
    size, survivors, x = genes.shape[0], genes.shape[0] // 2, lattice.x
    suspects = (int(lattice.worst[0]), x.size // 4, 3 * x.size // 4)
    for i in range(size):
        if math.isnan(fitness[i]):
            fitness[i] = kolmogorov_distance(lattice, _individual(species, genes[i]))[0]
    sort_rows(genes, fitness)
    done, used, is_diverse = 0, 0, _is_diverse(genes[:survivors])
    while done < breeding.generations and used + _DRAWS_A_CHILD * size <= uniforms.size:
        limit, improved = fitness[survivors - 1], False
        for child in range(survivors, size):
            fitness[child] = math.inf
            mutates, used = uniforms[used] < breeding.mutation, used + 1
            if not (mutates or is_diverse):
                continue
            is_new = _breed(genes, child, box, breeding.crossover, mutates, uniforms[used:])
            used += 4 + 3 * mutates
            if not is_new:
                continue
            form = _individual(species, genes[child])
            # Nearly all mutants fail, and at one of the observations where their elders did worst.
            for i in suspects:
                if mutates and strays(form, x[i], (i + 1) / x.size - limit, i / x.size + limit):
                    break
            else:
                fitness[child], worst = kolmogorov_distance(lattice, form)
                improved |= fitness[child] < limit
                if worst != suspects[0] and worst != suspects[1]:
                    suspects = worst, suspects[0], suspects[1]
        if improved:
            sort_rows(genes, fitness)
            is_diverse = _is_diverse(genes[:survivors])
        done += 1
    return done, _individual(species, genes[0])


@vector_kernel
def _is_diverse(parents: Floats) -> bool:
    for j in range(3):
        lowest = highest = parents[0, j]
        for i in range(1, len(parents)):
            lowest, highest = min(lowest, parents[i, j]), max(highest, parents[i, j])
        if highest - lowest > _SETTLED:
            return True
    return False


@element_kernel
def _breed(
    genes: Floats, child: int, box: Floats, crossover: float, mutates: bool, u: Floats
) -> bool:
    """Fill in a child's genes, from 4 random numbers and 3 for a mutation. True if it is new."""
    survivors = genes.shape[0] // 2
    first, second = int(u[0] * survivors), int(u[1] * survivors)
    blend = u[3] if u[2] < crossover else 0.0
    from_first = from_second = 0.0
    for j in range(3):
        gene = box[0, j] + u[4 + j] * (box[1, j] - box[0, j]) if mutates else genes[first, j]
        genes[child, j] = gene + blend * (genes[second, j] - gene)
        from_first = max(from_first, abs(genes[child, j] - genes[first, j]))
        from_second = max(from_second, abs(genes[child, j] - genes[second, j]))
    return min(from_first, from_second) > _SAME


@vector_kernel
def _individual(species: Species, genes: Floats) -> Form:
    family, centre, sd, limits = species
    unit = unit_form(family, genes[0], genes[1], genes[2])
    scale = sd / math.sqrt(_variance(unit))
    form = placed(unit, centre - scale * mean(unit), scale)
    return form if limits == NO_LIMITS else moved_within(form, limits)


@element_kernel
def _variance(form: Form) -> float:
    """In closed form. It is good to 1e-9, unless a shape is within 1e-3 of 0."""
    _, b, c, s, t = form
    b, c = b / (1.0 + s), c / (1.0 + t)
    own = b * b / (1.0 + 2.0 * s) + c * c / (1.0 + 2.0 * t)
    # The covariance has a limit at a shape of 0, where its formula is 0/0.
    s, t = s if abs(s) > 1e-5 else 1e-5, t if abs(t) > 1e-5 else 1e-5
    excess = math.expm1(math.lgamma(2.0 + s) + math.lgamma(2.0 + t) - math.lgamma(2.0 + s + t))
    return own - 2.0 * b * c * excess / (s * t)
