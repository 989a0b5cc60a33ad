"""The notes on fits of rounded, binned and censored data, their test of fit, and refusals.

    python -m benchmarks.examination [notes | test | refusals] [--replications 100]

notes: how often a fit gets a note of misfit, if the truth is a GLD and if it has two modes.
test: how often the bootstrap's 5% test rejects rounded samples.
refusals: how many clean samples the default method refuses.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import gldbench as gb
from gldbench.notes import kinds_of

GLDS = {
    "bell": gb.FMKL(0, 1, 0.135, 0.135),
    "heavy": gb.FMKL(0, 1, -0.2, -0.1),
    "bounded": gb.FMKL(0, 1, 0.5, 0.6),
    "skewed": gb.FMKL(0, 1, 0.8, -0.05),
    "exponential": stats.expon(),  # the limit of an FMKL as its left shape grows
}
SIZES = (100, 1000)
MISFIT = {"atom", "outside", "poor", "modes", "tails"}
REFITS = 39
ORDINARY = [
    *[("norm",), ("logistic",), ("laplace",), ("t", 3), ("cauchy",), ("uniform",), ("arcsine",)],
    *[("triang", 0.3), ("beta", 2, 5), ("beta", 0.3, 0.3), ("powerlaw", 0.3), ("expon",)],
    *[("gamma", 0.1), ("gamma", 0.3), ("gamma", 5), ("chi2", 1), ("f", 2, 3), ("halfnorm",)],
    *[("weibull_min", 0.3), ("weibull_min", 0.5), ("weibull_min", 2), ("lognorm", 1)],
    *[("lognorm", 3), ("pareto", 1), ("levy",), ("invgauss", 5), ("gumbel_r",), ("fisk", 1)],
    *[("loguniform", 0.001, 1000), ("dweibull", 0.5)],
]


class TwoNormals:
    """Equal parts of two normals whose means are 5 standard deviations apart."""

    def std(self) -> float:
        return float(np.hypot(1, 2.5))

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return random_state.normal(5 * random_state.integers(2, size=size))


def round_to(x: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
    """The grid has a random origin, since a bounded distribution may end anywhere on it."""
    return step * np.round(x / step + rng.random())


def rounded(x: np.ndarray, truth: Any, rng: np.random.Generator, step: float) -> gb.Fit:
    return gb.fit(round_to(x, step * truth.std(), rng))


def binned(x: np.ndarray, truth: Any, rng: np.random.Generator, classes: int) -> gb.Fit:
    """Classes of equal width over the middle 96% of the sample, and an open one at each end."""
    edges = np.r_[-np.inf, np.linspace(*np.quantile(x, [0.02, 0.98]), classes - 1), np.inf]
    return gb.fit_censored(edges[:-1], edges[1:], np.histogram(x, edges)[0])


def below_a_limit(x: np.ndarray, truth: Any, rng: np.random.Generator) -> gb.Fit:
    limit = np.quantile(x, 0.3)
    return gb.fit_censored(np.where(x < limit, -np.inf, x), np.maximum(x, limit))


def staggered(x: np.ndarray, truth: Any, rng: np.random.Generator) -> gb.Fit:
    """Each value has a limit of its own, drawn from the truth, so half of them are censored."""
    limits = truth.rvs(size=len(x), random_state=rng)
    return gb.fit_censored(np.minimum(x, limits), np.where(x > limits, np.inf, x))


TREATMENTS: dict[str, Callable[..., gb.Fit]] = {
    "exact": lambda x, truth, rng: gb.fit(x),
    **{f"rounded to {step} SD": partial(rounded, step=step) for step in (0.1, 0.5, 1)},
    **{f"{count} classes": partial(binned, classes=count) for count in (7, 15)},
    "30% below a limit": below_a_limit,
    "50% beyond staggered limits": staggered,
}


def samples(label: str, truth: Any, n: int, count: int) -> Iterator[tuple[np.ndarray, Any]]:
    """Samples, each with the generator that drew it."""
    rng = np.random.default_rng([zlib.crc32(label.encode()), n])
    return ((truth.rvs(size=n, random_state=rng), rng) for _ in range(count))


def percent_noted(treatment: str, label: str, truth: Any, n: int, count: int) -> dict[str, Any]:
    """A refusal counts as a note."""
    noted = 0
    for x, rng in samples(label, truth, n, count):
        try:
            noted += bool(kinds_of(TREATMENTS[treatment](x, truth, rng).notes) & MISFIT)
        except ValueError:
            noted += 1
    return {"data": treatment, "truth": label, "n": n, "value": 100 * noted / count}


def percent_rejected(
    step: float, method: str, label: str, truth: Any, n: int, count: int
) -> dict[str, Any]:
    """A refusal counts as a rejection."""
    rejected = 0
    for seed, (x, rng) in enumerate(samples(label, truth, n, count)):
        x = round_to(x, step * truth.std(), rng) if step else x
        try:
            result = gb.bootstrap(x, method, replications=REFITS, levels=0.5, seed=seed)
        except ValueError:
            rejected += 1
        else:
            rejected += result.p_value <= 0.05
    data = f"rounded to {step} SD" if step else "exact"
    return {"data": data, "truth": label, "n": n, "value": 100 * rejected / count}


def count_refused(name: str, args: list[float], n: int, count: int) -> dict[str, Any]:
    """Each sample is fitted without and with the true support."""
    truth, label = getattr(stats, name)(*args), f"{name}({', '.join(map(str, args))})"
    limits = tuple(float(end) if np.isfinite(end) else None for end in truth.support())
    refused = 0
    for x, _ in samples(label, truth, n, count):
        for support in (None, limits):
            try:
                gb.fit(x, support=support)
            except ValueError:
                refused += 1
    return {"data": label, "truth": "refused", "n": n, "value": refused}


def quietly(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=["notes", "test", "refusals"])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--method", default="auto", help="the method whose test is measured")
    parser.add_argument("--steps", type=float, nargs="+", default=[0, 0.1, 0.5, 1])
    parser.add_argument("--only", default="", help="a word of the treatments whose notes to count")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    truths = (GLDS | {"two normals": TwoNormals()}).items()
    treatments = [name for name in TREATMENTS if args.only in name]
    parts = {
        "notes": (
            "Percent of fits with a note of misfit",
            [(percent_noted, each, *truth) for each in treatments for truth in truths],
        ),
        "test": (
            f"Percent of samples that the 5% test of {args.method} rejects",
            [
                (percent_rejected, step, args.method, *each)
                for step in args.steps
                for each in truths
            ],
        ),
        "refusals": (
            "Fits that the default refuses, without and with the true support",
            [(count_refused, name, shapes) for name, *shapes in ORDINARY],
        ),
    }
    for part in [args.part] if args.part else parts:
        title, cells = parts[part]
        results = Parallel(args.jobs)(
            delayed(quietly)(*cell, n, args.replications) for n in args.sizes for cell in cells
        )
        table = pd.DataFrame(results).pivot_table("value", "data", ["n", "truth"], sort=False)
        print(f"{title}, of {args.replications} samples a cell\n{table.round(1).to_string()}\n")


if __name__ == "__main__":
    main()
