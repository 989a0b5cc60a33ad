"""Criteria in numpy against the compiled ones, and against a slow search where there is none.

``python -m benchmarks.plain_criteria [FILE]`` reads samples as `stored_fits` does. The slow search
shares only the inversion with ours: it is Nelder–Mead over the lambdas from 100 random starts,
compiled so that it ends in minutes. ``--corlu`` compares the errors on Corlu's design instead.
"""

import argparse
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

import gldbench as gb
from benchmarks.criteria import CRITERIA, Floats
from benchmarks.stored_fits import GLD_FITS
from gldbench.distributions.batch import STEP, TABLE_ROWS, U, Z, evaluate, halley_pass
from gldbench.distributions.quantile import Form, invert, support
from gldbench.estimators import resolve_method
from gldbench.estimators.search_space.shapes import DEFAULT_BOUNDS, through_quartiles
from gldbench.search.simplex import nelder_mead, simplex_around

LOWEST, HIGHEST = DEFAULT_BOUNDS["fmkl"]
CORLU = [(0.5, 0.6), (2, 0.5), (1.5, 1.5), (2.5, 1.5), (3, 3)]


def kolmogorov(d: gb.FMKL, x: Floats) -> float:
    return float(np.abs(d.cdf(x) - (np.arange(len(x)) + 0.5) / len(x)).max() + 0.5 / len(x))


def watson(u: Floats) -> float:
    gaps = u - (np.arange(u.size) + 0.5) / u.size
    return float(np.sum((gaps - gaps.mean()) ** 2) + 1 / (12 * u.size))


def right_tail(u: Floats) -> float:
    odd = np.arange(2 * u.size - 1, 0, -2)
    return float(u.size / 2 - 2 * u.sum() - np.mean(odd * np.log1p(-u)))


def roots(u: Floats) -> float:
    return float(-np.sqrt(np.diff(u)).sum() - np.sqrt(u[0]) - np.sqrt(1 - u[-1]))


def greenwood(u: Floats) -> float:
    return float(np.sum(np.diff(u) ** 2) + u[0] ** 2 + (1 - u[-1]) ** 2)


def kuiper(u: Floats) -> float:
    gaps = u - np.arange(u.size) / u.size
    return float(gaps.max() - gaps.min() + 1 / u.size)


def absolute(u: Floats) -> float:
    return float(np.abs(u - (np.arange(u.size) + 0.5) / u.size).sum())


WITHOUT_TWIN = watson, right_tail, roots, greenwood, kuiper, absolute


def fitter(function: Callable[..., float], covers: bool = True) -> Callable[[Floats], Any]:
    gb.criterion("plain", covers)(function)
    return built_in("plain")


def built_in(name: str) -> Callable[[Floats], Any]:
    method = resolve_method(name)
    return lambda x: method.fit(x, np.random.default_rng(0)).distribution


@numba.njit
def invert_all(form: Form, x: Floats, table: Floats) -> None:
    """Move the table's logits to those of F(x), for points inside the support."""
    for _ in range(6):
        evaluate(table, form[3], form[4])
        if halley_pass(form, x, table) <= x.size // 30:
            break
    for i in np.flatnonzero(np.abs(table[STEP]) > 2e-4):
        table[Z, i] = invert(form, x[i], 0.0)


def slow_search(of_probabilities: Callable[[Floats], float]) -> Callable[[Floats], float]:
    """The least value that 100 searches find, among the supports that hold the sample."""
    criterion = numba.njit(of_probabilities)

    @numba.njit
    def at(data: tuple[Floats, Floats], p: Floats) -> float:
        (z, table), s, t = data, p[2], p[3]
        a, b, c, _, _ = through_quartiles(0, s, t, 0.0)
        form = p[0] + p[1] * a, p[1] * b, p[1] * c, s, t
        low, high = support(form)
        if not (min(s, t) >= LOWEST and max(s, t) <= HIGHEST and p[1] > 0):
            return math.inf
        if not (low < z[0] and z[-1] < high):
            return math.inf
        invert_all(form, z, table)
        evaluate(table, s, t)
        return float(criterion(table[U]))

    @numba.njit
    def descend(data: tuple[Floats, Floats], p: Floats, tolerance: float) -> tuple[float, Floats]:
        while at(data, p) == math.inf and p[1] < 1e9:
            p[1] *= 1.1
        vertices = simplex_around(p, 0.1, np.full(4, HIGHEST))
        return nelder_mead(at, data, vertices, tolerance, 0.0, 1000)[0], vertices[0]

    def search(x: Floats) -> float:
        z = (x - np.median(x)) / np.subtract(*np.percentile(x, [75, 25]))
        data = z, np.zeros((TABLE_ROWS, len(z)))
        data[1][Z] = np.linspace(-3, 3, len(z))
        shapes = np.random.default_rng(0).uniform(-0.8, HIGHEST, (100, 2))
        ends = [descend(data, np.array([0, 1, s, t]), 1e-4) for s, t in shapes]
        ends = sorted(ends, key=lambda end: end[0])[:5]
        for _ in range(3):
            ends = [descend(data, p, 1e-8) for _, p in ends]
        return float(min(value for value, _ in ends))

    return search


def against_twins(samples: list[Floats]) -> None:
    for name in ("mle", "mps", "starship"):
        fits, criterion = (fitter(CRITERIA[name]), built_in(name)), CRITERIA[name]
        ours, twins = np.transpose([[criterion(fit(x), x) for fit in fits] for x in samples])
        print(f"{name:11} within 0.001 of the compiled: {np.mean(ours < twins + 1e-3):.0%}")
    fits = fitter(kolmogorov, covers=False), built_in("ks")
    ours, twins = np.transpose([[kolmogorov(fit(x), x) for fit in fits] for x in samples])
    print(f"{'ks':11} within 1% of the compiled: {np.mean(ours < 1.01 * twins):.0%}")


def against_slow_search(samples: list[Floats]) -> None:
    for criterion in WITHOUT_TWIN:
        fit = fitter(lambda d, x, criterion=criterion: criterion(d.cdf(x)))
        ours = np.array([criterion(fit(x).cdf(x)) for x in samples])
        slow = np.array(list(map(slow_search(criterion), samples)))
        excess = (ours - slow) / np.abs(slow)
        print(
            f"{criterion.__name__:11} within 1% of the slow search: {np.mean(excess < 0.01):.0%}, "
            f"better by over 1%: {np.mean(excess < -0.01):.0%}"
        )


def on_corlus_design(replications: int) -> None:
    rng, u = np.random.default_rng(0), (np.arange(512) + 0.5) / 512
    truths = [gb.FMKL(0, 1, *shapes) for shapes in CORLU] * replications
    cases = [(d, np.sort(d.rvs(n, rng))) for d in truths for n in (25, 50, 100, 200, 400, 1000)]
    twins = [(name, fitter(CRITERIA[name])) for name in ("mle", "mps", "starship")]
    for name, plain in [*twins, ("ks", fitter(kolmogorov, covers=False))]:
        ours, compiled = (
            np.mean([np.abs(fit(x).cdf(d.ppf(u)) - u).max() for d, x in cases])
            for fit in (plain, built_in(name))
        )
        print(f"{name:11} mean ks_true {ours:.5f}, {ours / compiled - 1:+.2%} from the compiled")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--corlu", type=int, metavar="REPLICATIONS")
    arguments = parser.parse_args()
    if arguments.corlu:
        on_corlus_design(arguments.corlu)
    if arguments.file or not arguments.corlu:
        lines = (arguments.file or GLD_FITS).read_text().splitlines()
        samples = [np.sort(json.loads(line)["x"]) for line in lines]
        against_twins(samples)
        against_slow_search(samples)


if __name__ == "__main__":
    main()
