"""The generations of the genetic algorithm of ``methods/genetic.py``.

An individual's *genes* are its two shapes and the FPLD's skew. Its location and scale match the
sample's mean and variance. Its *fitness* is its Kolmogorov–Smirnov distance from the sample, so
lower is fitter. In each generation the fitter half survives, and children replace the rest. A child
starts as a copy of one survivor, or as random genes if it mutates. With the chance ``crossover``,
it is then blended with a second survivor.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.moments import mean
from gldbench.distributions.quantile import Form
from gldbench.estimators.search_space.kolmogorov import (
    WORST_INDEX,
    Lattice,
    is_outside_band,
    kolmogorov_distance,
    lattice_for,
)
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import (
    NO_LIMITS,
    Limits,
    moved_within,
    placed,
    unit_form,
)
from gldbench.search.simplex import sort_rows

#: What all individuals share: the family's code, the mean, the standard deviation, and the known
#: limits on the variable.
Fixed = tuple[int, float, float, Limits]

# A child this close to a parent in every gene counts as that parent again, and is not evaluated.
# This and the next were chosen by trial, to save time once the population has converged.
_SAME = 1e-3
# Among survivors this close together nearly every blend is such a child, so only mutants are bred.
_SETTLED = 4e-3
# A child takes at most this many random numbers, and about so many are drawn at a time.
_DRAWS_A_CHILD, _BATCH = 8, 2500


class Breeding(NamedTuple):
    generations: int
    crossover: float
    mutation: float


def evolve(
    z: Floats,
    fixed: Fixed,
    genes: Floats,
    box: Floats,
    breeding: Breeding,
    rng: np.random.Generator,
) -> Candidate:
    """The fittest individual at the end, for a first generation with these rows of genes.

    z is the sorted sample, on the scale of the mean and standard deviation in ``fixed``. The rows
    of ``genes`` are overwritten by each generation.
    """
    # A fitness of NaN has not been computed yet.
    lattice, fitness = lattice_for(z), np.full(len(genes), math.nan)
    while breeding.generations:
        # Drawn ahead, because in a kernel each number costs five times as much.
        uniforms = rng.random(_BATCH + _DRAWS_A_CHILD * len(genes))
        done, form = _generations(fixed, lattice, genes, fitness, box, breeding, uniforms)
        breeding = breeding._replace(generations=breeding.generations - done)
    return Candidate(fitness[0], form)


@vector_kernel
def _generations(
    fixed: Fixed,
    lattice: Lattice,
    genes: Floats,
    fitness: Floats,
    box: Floats,
    breeding: Breeding,
    uniforms: Floats,
) -> tuple[int, Form]:
    """Breed while the random numbers last. Returns the generations bred, and the fittest form."""
    size, survivors, x = len(genes), len(genes) // 2, lattice.x
    worst_points = (int(lattice.worst[WORST_INDEX]), x.size // 4, 3 * x.size // 4)
    for i in range(size):
        if math.isnan(fitness[i]):
            fitness[i] = kolmogorov_distance(lattice, _individual(fixed, genes[i]))
    sort_rows(genes, fitness)
    done, used, is_diverse = 0, 0, _is_diverse(genes[:survivors])
    while done < breeding.generations and used + _DRAWS_A_CHILD * size <= uniforms.size:
        to_survive, improved = fitness[survivors - 1], False
        for child in range(survivors, size):
            fitness[child] = math.inf
            mutates, used = uniforms[used] < breeding.mutation, used + 1
            if not (mutates or is_diverse):
                continue
            is_new = _breed(genes, child, box, breeding.crossover, mutates, uniforms[used:])
            used += 4 + 3 * mutates
            if not is_new:
                continue
            form = _individual(fixed, genes[child])
            # Nearly all mutants are too far off to survive. That mostly shows at one of the three
            # observations where recent individuals did worst, which are cheap to test.
            for i in worst_points:
                if mutates and is_outside_band(
                    form, x[i], (i + 1) / x.size - to_survive, i / x.size + to_survive
                ):
                    break
            else:
                fitness[child] = kolmogorov_distance(lattice, form)
                worst = 0 if math.isnan(fitness[child]) else int(lattice.worst[WORST_INDEX])
                improved |= fitness[child] < to_survive
                if worst != worst_points[0] and worst != worst_points[1]:
                    worst_points = worst, worst_points[0], worst_points[1]
        if improved:
            sort_rows(genes, fitness)
            is_diverse = _is_diverse(genes[:survivors])
        done += 1
    return done, _individual(fixed, genes[0])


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
    survivors = len(genes) // 2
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
def _individual(fixed: Fixed, genes: Floats) -> Form:
    family, centre, sd, limits = fixed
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
