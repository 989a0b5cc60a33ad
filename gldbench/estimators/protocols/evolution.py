"""The generations of the genetic algorithm."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, vector_kernel
from gldbench.distributions.moments import mean
from gldbench.distributions.quantile import Form
from gldbench.estimators.kolmogorov import Lattice, kolmogorov_distance, lattice_for, strays
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import NO_LIMITS, Limits, moved_within, placed, unit_form
from gldbench.search.simplex import sort_rows

#: The family's code, the mean and the standard deviation of every individual, and the limits.
Species = tuple[int, float, float, Limits]

# A child this close to a parent in every gene is that parent again, and is not evaluated.
_SAME = 1e-3
# A child takes at most this many random numbers, and about so many are drawn at a time.
_DRAWS_A_CHILD, _BATCH = 8, 8000


class Breeding(NamedTuple):
    generations: int
    crossover: float
    mutation: float


class Uniforms:
    """A generator's numbers in their order, drawn ahead: in a kernel each costs five times more."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._ahead = rng, np.empty(0)

    def peek(self, count: int) -> Floats:
        if count > len(self._ahead):
            self._ahead = np.concatenate([self._ahead, self._rng.random(count - len(self._ahead))])
        return self._ahead[:count]

    def take(self, count: int) -> Floats:
        taken, self._ahead = self.peek(count), self._ahead[count:]
        return taken


def evolve(
    z: Floats, species: Species, genes: Floats, box: Floats, breeding: Breeding, draws: Uniforms
) -> Candidate:
    """The fittest descendant of the founders, whose genes are rows of s, t and the skew."""
    lattice, fitness = lattice_for(z), np.full(len(genes), math.nan)
    left, a_generation = breeding.generations, _DRAWS_A_CHILD * (len(genes) - len(genes) // 2)
    while left:
        batch = breeding._replace(generations=min(left, 1 + _BATCH // a_generation))
        uniforms = draws.peek(batch.generations * a_generation)
        used, form = _generations(species, lattice, genes, fitness, box, batch, uniforms)
        draws.take(used)
        left -= batch.generations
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
    """Returns how many of the random numbers were used, and the fittest form."""
    size, survivors, x, used = genes.shape[0], genes.shape[0] // 2, lattice.x, 0
    suspects = (int(lattice.worst[0]), x.size // 4, 3 * x.size // 4)
    for i in range(size):
        if math.isnan(fitness[i]):
            fitness[i] = kolmogorov_distance(lattice, _individual(species, genes[i]))[0]
    sort_rows(genes, fitness)
    for _ in range(breeding.generations):
        limit, improved = fitness[survivors - 1], False
        for child in range(survivors, size):
            fitness[child] = math.inf
            count, mutated, is_new = _breed(genes, child, box, breeding, uniforms[used:])
            used += count
            if not is_new:
                continue
            form = _individual(species, genes[child])
            # Nearly all mutants fail, and at one of the observations where their elders did worst.
            for i in suspects:
                if mutated and strays(form, x[i], (i + 1) / x.size - limit, i / x.size + limit):
                    break
            else:
                fitness[child], worst = kolmogorov_distance(lattice, form)
                improved |= fitness[child] < limit
                if worst != suspects[0] and worst != suspects[1]:
                    suspects = worst, suspects[0], suspects[1]
        if improved:
            sort_rows(genes, fitness)
    return used, _individual(species, genes[0])


@element_kernel
def _breed(
    genes: Floats, child: int, box: Floats, breeding: Breeding, u: Floats
) -> tuple[int, bool, bool]:
    """Fill in a child's genes. Returns how many of u it used, and whether it mutated and is new."""
    survivors = genes.shape[0] // 2
    first, second = int(u[0] * survivors), int(u[1] * survivors)
    mutates, crosses = u[2] < breeding.mutation, u[3] < breeding.crossover
    blend, used = u[4] * crosses, 4 + crosses
    from_first = from_second = 0.0
    for j in range(3):
        gene = box[0, j] + u[used + j] * (box[1, j] - box[0, j]) if mutates else genes[first, j]
        genes[child, j] = gene + blend * (genes[second, j] - gene)
        from_first = max(from_first, abs(genes[child, j] - genes[first, j]))
        from_second = max(from_second, abs(genes[child, j] - genes[second, j]))
    return used + 3 * mutates, mutates, min(from_first, from_second) > _SAME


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
