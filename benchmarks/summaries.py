"""The time and the soundness of fits to summaries.

    python -m benchmarks.summaries [--inputs 500] [--seed 0]

The inputs are the quantiles, moments and L-moments of common distributions, exact or rounded, and
some made up at random. Each is fitted in a random family, with no limit, one or two.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from scipy import special, stats

import gldbench as gb
from gldbench.estimators.from_summaries.choice import is_spike
from gldbench.notes import kinds_of

PROBABILITIES = [
    [0.25, 0.5, 0.75],
    [0.1, 0.5, 0.9],
    [0.05, 0.25, 0.75, 0.95],
    [0.05, 0.25, 0.5, 0.75, 0.95],
    [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975],
    [0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99],
    np.arange(1, 100) / 100,
]
U = (np.arange(2000) + 0.5) / 2000


def source(rng):
    """A distribution that is mostly positive, with a median near 10."""
    d = [
        stats.gamma(rng.uniform(0.5, 10)),
        stats.weibull_min(rng.uniform(0.7, 4)),
        stats.lognorm(rng.uniform(0.1, 1)),
        stats.beta(*rng.uniform(0.5, 8, 2)),
        stats.t(rng.uniform(5, 20), rng.uniform(4, 10)),
        stats.logistic(rng.uniform(7, 15)),
        stats.uniform(),
    ][rng.integers(7)]
    return d, 10 / d.median()


def random_input(rng):
    """The function, its arguments and its keywords."""
    d, scale = source(rng)
    values = np.maximum(scale * d.ppf(U), 0)
    kind, family = rng.integers(4), rng.choice(["fmkl", "rs"])
    if kind == 0:
        mean, variance, skewness, excess = map(float, d.stats("mvsk"))
        function, arguments = (
            gb.fit_moments,
            (scale * mean, scale**2 * variance, skewness, excess + 3),
        )
    elif kind == 1:
        l1, l2, l3, l4 = (np.mean(values * special.eval_sh_legendre(r, U)) for r in range(4))
        function, arguments = gb.fit_lmoments, (l1, l2, l3 / l2, l4 / l2)
    else:
        p = np.array(PROBABILITIES[rng.integers(len(PROBABILITIES))])
        exact = np.maximum(scale * d.ppf(p), 0)
        made_up = np.sort(exact * rng.lognormal(0, 0.15, len(p)))
        values = [exact, exact.round(1), exact.round(), made_up][rng.integers(4)]
        values = values if np.ptp(values) else exact
        function, arguments = gb.fit_quantiles, (p, values)
        family = "fpld" if len(p) >= 5 and rng.random() < 1 / 3 else family
    top = np.ceil(values.max() * rng.choice([1, 1.2, 3]))
    support = [None, (0, None), (0, top)][rng.integers(3)]
    return function, arguments, {"family": str(family), "support": support}


def measure(function, arguments, keywords):
    """The CPU time of one fit, and what can be said of it."""
    began = time.process_time()
    try:
        fit = function(*arguments, **keywords)
    except ValueError:
        return time.process_time() - began, ["refused"]
    seconds, facts = time.process_time() - began, []
    low, high = fit.distribution.support()
    if function is gb.fit_quantiles and not low <= arguments[1][0] <= arguments[1][-1] <= high:
        miss = max(low - arguments[1][0], arguments[1][-1] - high)
        facts.append("a quantile outside the support" + (", by rounding" if miss < 1e-12 else ""))
    if is_spike(fit.distribution):
        facts.append("a spike, with a note" if "spike" in kinds_of(fit.notes) else "a silent spike")
    return seconds, facts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--inputs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    gb.fit_moments(5, 1, 0, 3, support=(0, None))  # Compile.
    gb.fit_quantiles([0.1, 0.5, 0.9], [3, 7, 15], support=(0, None))
    inputs = [
        random_input(np.random.default_rng([arguments.seed, k])) for k in range(arguments.inputs)
    ]
    seconds, facts = zip(*(measure(*each) for each in inputs), strict=True)
    print(f"CPU seconds a fit: median {np.median(seconds):.2f}, most {max(seconds):.2f}")
    print(f"over a second: {sum(each > 1 for each in seconds)} of {len(inputs)}")
    for fact, count in Counter(fact for each in facts for fact in each).most_common():
        print(f"{fact}: {count}")


if __name__ == "__main__":
    main()
