"""Every estimator's average rank in ``ks_true`` on shapes that ``auto`` was not developed on.

``python -m benchmarks.auto_rank [--replications N]``. Methods are ranked by their mean in each
cell. A method with a failed fit in a cell ranks last there.
"""

import argparse

import numpy as np
import pandas as pd

from gldbench.estimators.registry import BUILT_IN, find_estimator
from gldbench.study import compute_rows

SEED = 20261218
RANDOM_SHAPES = 24
# Without censoring, censored_mle is mle.
METHODS = [m for m in BUILT_IN if "fmkl" in find_estimator(m).families and m != "censored_mle"]
STANDARD = {
    "normal": ("norm", []),
    "t(2)": ("t", [2]),
    "t(5)": ("t", [5]),
    "chi2(3)": ("chi2", [3]),
    "gamma(8)": ("gamma", [8]),
    "lognormal(0.4)": ("lognorm", [0.4]),
    "lognormal(1)": ("lognorm", [1]),
    "weibull(3)": ("weibull_min", [3]),
    "beta(3,3)": ("beta", [3, 3]),
    "beta(1.5,4)": ("beta", [1.5, 4]),
    "F(6,25)": ("f", [6, 25]),
    "inverse gaussian": ("invgauss", [0.3]),
    "half-normal": ("halfnorm", []),
    "laplace": ("laplace", []),
}


def populations() -> dict[str, dict[str, object]]:
    shapes = np.random.default_rng(SEED).uniform(
        -1, [[2], [5]] * (RANDOM_SHAPES // 2), (RANDOM_SHAPES, 2)
    )
    return {
        "random FMKL shapes": {
            f"({s}, {t})": {"lambdas": [0, 1, s, t]} for s, t in shapes.round(2).tolist()
        },
        "standard distributions": {
            name: {"scipy": kind, "args": args} for name, (kind, args) in STANDARD.items()
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=60)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    for title, distributions in populations().items():
        spec = {
            "name": "auto-rank",
            "seed": SEED,
            "distributions": distributions,
            "sample_sizes": [25, 100, 1000],
            "replications": args.replications,
            "methods": METHODS,
            "metrics": ["ks_true"],
        }
        rows = compute_rows(spec, args.jobs).fillna({"ks_true": np.inf})
        means = (
            rows.groupby(["distribution", "n", "method"], observed=True).ks_true.mean().unstack()
        )
        ranks = means.fillna(np.inf).rank(axis=1)
        table = ranks.groupby("n").mean().T.assign(all=ranks.mean(), se=ranks.sem())
        print(
            f"\n{title}: mean rank in {len(ranks)} cells, by n\n{table.sort_values('all').round(2)}"
        )
        excess = pd.DataFrame(
            {"best": means.idxmin(axis=1), "excess": means.auto / means.min(axis=1) - 1}
        )
        print(f"auto is best in {(ranks.auto == 1).sum()} cells. Its largest losses:")
        print(excess.nlargest(6, "excess").round(3))


if __name__ == "__main__":
    main()
