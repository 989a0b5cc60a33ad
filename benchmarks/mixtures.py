"""How often `mixture` misses two separated components, and how far rounding moves its fit.

    python -m benchmarks.mixtures [--samples 200] [--seed 0]

Each sample joins two parts, with their shapes, weights, widths and distance drawn at random. A
third of the samples are fitted within known limits. A miss is a fit more than 1 log unit less
likely than the mixture of `mle`'s fits to the two parts.
"""

import argparse
import time
import warnings

import numpy as np
from scipy import stats

import gldbench as gb

SHAPES = [
    stats.norm(),
    stats.norm(),
    stats.logistic(),
    stats.t(4),
    stats.uniform(),
    stats.gamma(3),
    stats.expon(),
    stats.lognorm(0.5),
    stats.gumbel_l(),
    stats.beta(2, 5),
]
SIZES = (30, 60, 120, 300, 1000)
LEVELS = [0.01, 0.1, 0.3, 0.7, 0.9, 0.99]


def two_parts(rng):
    """The parts, and the limits to fit within. The means are 4 to 8 of the parts' SDs apart."""
    n = rng.choice(SIZES)
    count = np.clip(round(n * rng.uniform(0.1, 0.9)), 10, n - 10)
    sd = np.exp(rng.uniform(-1.4, 1.4))
    distance = rng.uniform(4, 8) * (1 + sd) / 2
    parts = []
    for size, mean, scale in ((count, 0, 1), (n - count, distance, sd)):
        shape = SHAPES[rng.integers(len(SHAPES))]
        parts.append(mean + scale * (shape.rvs(size, rng) - shape.mean()) / shape.std())
    x = np.concatenate(parts)
    low, high = x.min() - rng.exponential(), x.max() + sd * rng.exponential()
    return parts, [None, None, None, None, (low, None), (low, high)][rng.integers(6)]


def fitted_alone(parts, support):
    """The log likelihood of the whole sample under the mixture of each part's own fit."""
    x = np.concatenate(parts)
    fits = [gb.fit(part, "mle", support=support).distribution for part in parts]
    return np.log(sum(len(p) / len(x) * d.pdf(x) for p, d in zip(parts, fits, strict=True))).sum()


def measure(rng):
    """The shortfall in log units, the move in interquartile ranges, the CPU time, convergence."""
    parts, support = two_parts(rng)
    x = np.concatenate(parts)
    began = time.process_time()
    fit = gb.fit(x, "mixture", support=support)
    seconds = time.process_time() - began
    nudged = np.nextafter(x, rng.choice([-np.inf, np.inf], len(x)))
    other = gb.fit(nudged, "mixture", support=support).distribution
    move = np.abs(other.ppf(LEVELS) - fit.distribution.ppf(LEVELS)).max() / stats.iqr(x)
    shortfall = fitted_alone(parts, support) - fit.distribution.logpdf(x).sum()
    return shortfall, move, seconds, fit.converged


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    measure(np.random.default_rng(0))  # Compile.
    results = [
        measure(np.random.default_rng([arguments.seed, k])) for k in range(arguments.samples)
    ]
    shortfalls, moves, seconds, converged = np.array(results).T
    print(f"misses: {np.sum(shortfalls > 1)} of {len(results)}, the worst {shortfalls.max():.1f}")
    print(f"not converged: {np.sum(converged == 0)}")
    print(
        f"with the data moved by one unit in the last place, the quantiles move by a median of "
        f"{np.median(moves):.0e} IQRs, by over 0.001 in {np.sum(moves > 1e-3)} samples, and by at "
        f"most {moves.max():.0e}"
    )
    print(f"CPU seconds a fit: mean {seconds.mean():.3f}, most {seconds.max():.2f}")


if __name__ == "__main__":
    main()
