"""auto's tails, the tail warning and the tail intervals, inside and outside the family.

    python -m benchmarks.tails [accuracy | intervals] [--set held-out] [--replications 100]

The constants were chosen on the development set. The held-out set was not used for that.
"""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import gldbench as gb
from gldbench.distributions.non_gld import completed
from gldbench.estimators import resolve_method
from gldbench.metrics.truth import tail_error


class TwoNormals:
    """The standard normal, with a share of another."""

    def __init__(self, share: float, mean: float, sd: float) -> None:
        parts = [stats.Normal(), stats.Normal(mu=mean, sigma=sd)]
        self._mixture = stats.Mixture(parts, weights=[1 - share, share])
        self.ppf, self.isf, self.pdf = self._mixture.icdf, self._mixture.iccdf, self._mixture.pdf

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return self._mixture.sample(size, rng=random_state)


SETS: dict[str, dict[str, Any]] = {
    "development": {
        "normal": stats.norm(),
        "t(4)": stats.t(4),
        "t(2)": stats.t(2),
        "Laplace": stats.laplace(),
        "lognormal(0.7)": stats.lognorm(0.7),
        "lognormal(1.2)": stats.lognorm(1.2),
        "gamma(2)": stats.gamma(2),
        "gamma(0.5)": stats.gamma(0.5),
        "exponential": stats.expon(),
        "Weibull(1.5)": stats.weibull_min(1.5),
        "Gumbel": stats.gumbel_r(),
        "Lomax(3)": stats.lomax(3),
        "beta(2, 5)": stats.beta(2, 5),
        "beta(0.7, 0.7)": stats.beta(0.7, 0.7),
        "5% of N(0, 9)": TwoNormals(0.05, 0, 3),
        "30% of N(3.5, 1)": TwoNormals(0.3, 3.5, 1),
        "FMKL(1, 1)": gb.FMKL(0, 1, 1, 1),
        "FMKL(-0.2, -0.1)": gb.FMKL(0, 1, -0.2, -0.1),
        "FMKL(0.5, 0.6)": gb.FMKL(0, 1, 0.5, 0.6),
        "FMKL(2, 0.5)": gb.FMKL(0, 1, 2, 0.5),
        "FMKL(0.3, -0.3)": gb.FMKL(0, 1, 0.3, -0.3),
        "FMKL(3, 3)": gb.FMKL(0, 1, 3, 3),
    },
    "held-out": {
        "t(3)": stats.t(3),
        "t(8)": stats.t(8),
        "lognormal(0.4)": stats.lognorm(0.4),
        "chi2(3)": stats.chi2(3),
        "Weibull(0.8)": stats.weibull_min(0.8),
        "Weibull(3)": stats.weibull_min(3),
        "GEV(0.2)": stats.genextreme(-0.2),
        "inverse Gaussian": stats.invgauss(0.5),
        "skew normal(5)": stats.skewnorm(5),
        "Johnson SU": stats.johnsonsu(0.5, 1.5),
        "triangular": stats.triang(0.3),
        "20% of N(-1, 4)": TwoNormals(0.2, -1, 2),
        "FMKL(0, 0)": gb.FMKL(0, 1, 0, 0),
        "FMKL(-0.35, 0.1)": gb.FMKL(0, 1, -0.35, 0.1),
        "FMKL(1.2, 0.15)": gb.FMKL(0, 1, 1.2, 0.15),
        "FMKL(1.5, 1.5)": gb.FMKL(0, 1, 1.5, 1.5),
    },
}
SIZES = (100, 1000, 10_000)
RIVALS = ("mle", "lmoments", "sample_quantiles")
LEVELS = np.array([0.01, 0.99])
REFITS = 39


def samples(label: str, truth: Any, n: int, count: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng([zlib.crc32(label.encode()), n])
    return (np.sort(truth.rvs(size=n, random_state=rng)) for _ in range(count))


def risks(distribution: Any) -> np.ndarray:
    return np.append(distribution.ppf(LEVELS), distribution.expected_shortfall(LEVELS))


def own_standard_errors(truth: Any, n: int) -> np.ndarray:
    """The asymptotic ones of a sample's quantiles and shortfalls."""
    quantiles, shortfalls = risks(truth).reshape(2, 2)
    p, depths = LEVELS[0], np.arange(0.005, 18, 0.01)
    tails = np.array([truth.ppf(p * np.exp(-depths)), truth.isf(p * np.exp(-depths))])
    variances = (tails - shortfalls[:, None]) ** 2 @ np.exp(-depths) * 0.01
    of_shortfalls = np.sqrt((variances + (1 - p) * (shortfalls - quantiles) ** 2) / (n * p))
    return np.append(np.sqrt(p * (1 - p) / n) / truth.pdf(quantiles), of_shortfalls)


def accuracy_rows(label: str, truth: Any, n: int, count: int) -> Iterator[dict[str, Any]]:
    true_risks, errors = risks(truth), own_standard_errors(truth, n)
    for x in samples(label, truth, n, count):
        fits = {"default": gb.fit(x), "tail": gb.fit(x, goal="tail")}
        # As in a study, which keeps a poor fit.
        fits |= {name: resolve_method(name).fit(x, np.random.default_rng(0)) for name in RIVALS}
        yield {
            **{name: tail_error(gb.Trial(f.distribution, x, truth)) for name, f in fits.items()},
            "is_gld": label.startswith("FMKL"),
            "is_wrong": np.any(
                np.abs(risks(fits["default"].distribution) - true_risks) > 4 * errors
            ),
            "warned": any("--goal tail" in note for note in fits["default"].notes),
        }


def interval_rows(label: str, truth: Any, n: int, count: int) -> Iterator[dict[str, Any]]:
    true_risks = risks(truth)
    low_rank, high_rank = stats.binom.interval(0.95, n, LEVELS)
    for x in samples(label, truth, n, count):
        _, low, high = gb.bootstrap(x, replications=REFITS, levels=LEVELS).intervals[-4:].T.values
        own_widths = x[high_rank.astype(int)] - x[low_rank.astype(int) - 1]
        covers = (low <= true_risks) & (true_risks <= high)
        names = ["VaR 1%", "VaR 99%", "ES 1%", "ES 99%"]
        yield dict(zip(names, covers, strict=True)) | {
            "width": np.mean((high - low)[:2] / own_widths)
        }


def cell(rows: Any, label: str, truth: Any, n: int, count: int) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore"):
        return pd.DataFrame(rows(label, completed(truth), n, count)).assign(truth=label, n=n)


def print_accuracy(rows: pd.DataFrame) -> None:
    means = rows.groupby(["truth", "n"], sort=False)[["default", "tail", *RIVALS]].mean()
    ratios = means[["tail", "default"]].div(means[list(RIVALS)].min(axis=1), axis=0)
    table = ratios.unstack(sort=False)
    print(f"Mean tail_error, over the cell's best of {', '.join(RIVALS)}")
    print(pd.concat([table, table.agg(["mean", "max"])]).round(2))
    print(f"goal=tail: mean {ratios['tail'].mean():.3f}, largest {ratios['tail'].max():.2f}\n")
    wrong = rows[rows["is_wrong"]]
    groups = {
        "4 standard errors off, n = 100": wrong[wrong["n"] == 100],
        "4 standard errors off, n >= 1000": wrong[wrong["n"] >= 1000],
    } | {f"from a GLD, n = {n}": rows[rows["is_gld"] & (rows["n"] == n)] for n in SIZES}
    for name, group in groups.items():
        print(f"Warned of, {name}: {group['warned'].mean():.1%} of {len(group)} default fits")


def print_intervals(rows: pd.DataFrame) -> None:
    table = rows.drop(columns="n").groupby("truth", sort=False).mean()
    print("Coverage of the 95% intervals, and the VaR's width over the order-statistic interval's")
    print(pd.concat([table, table.agg(["mean", "min"])]).round(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=["accuracy", "intervals"])
    parser.add_argument("--set", choices=SETS, default="held-out")
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    parts = {
        "accuracy": (accuracy_rows, SIZES, print_accuracy),
        "intervals": (interval_rows, [1000], print_intervals),
    }
    for part in [args.part] if args.part else parts:
        rows, sizes, show = parts[part]
        cells = Parallel(args.jobs)(
            delayed(cell)(rows, label, truth, n, args.replications)
            for label, truth in SETS[args.set].items()
            for n in sizes
        )
        show(pd.concat(cells))


if __name__ == "__main__":
    main()
