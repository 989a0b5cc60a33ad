"""Made-up rows whose means are the printed values, so that their verdicts are known."""

from pathlib import Path

import numpy as np
import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import LAMBDAS
from gldbench.papers.corlu import simulation
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.scoring.stored import Stored

REPLICATIONS = 100
# Evenly spread, with a mean of 0 and a mean square of 1.
SPREAD = np.linspace(-1, 1, REPLICATIONS) / np.linspace(-1, 1, REPLICATIONS).std()


class MadeUp(Stored):
    def __init__(self, rows):
        super().__init__(Path())
        absent = [name for lam in LAMBDAS for name in (lam, f"true_{lam}") if name not in rows]
        defaults = {"status": "ok", "seconds": 0.001, **dict.fromkeys(absent, 0.0)}
        self.rows = rows.assign(**{k: v for k, v in defaults.items() if k not in rows})

    def analysed(self):
        self.results = Results.from_rows(self.rows)
        return self


def replicated(groups):
    """Each group's row once for each replication, with that replication's ``spread``."""
    replications = pd.DataFrame({"replication": range(REPLICATIONS), "spread": SPREAD})
    return groups.merge(replications, how="cross")


def corlu():
    points = simulation.published_points()
    means = points.pivot(index=["distribution", "n", "method"], columns="metric", values="value")
    rows = replicated(means.reset_index())
    rows[list(means)] = rows[list(means)].add(1e-6 * rows.pop("spread"), axis=0)
    return rows


def tarsitano():
    """The printed RMSEs around true lambdas of 0. The biases are made up, and NLS has the least."""
    printed = read_printed("tarsitano/table_4")
    wide = printed.pivot(index=["n", "method"], columns=["measure", "parameter"], values="value")
    rows = replicated(wide.index.to_frame(index=False)).assign(distribution="near-normal")
    # Each error has about the size of the RMSE. The more of them are negative, the larger the bias.
    negative = rows["method"].map({"NLS": 60, "OD": 90, "DLA": 85})
    signs = np.where(rows["replication"] < negative, -1, 1)
    for name in LAMBDAS:
        rmse = wide["RMSE", name].to_numpy().repeat(REPLICATIONS)
        rows[name] = signs * rmse * (1 + 0.01 * rows["spread"])
    return rows.assign(quantile_error=1 + 0.1 * rows.pop("spread"))


def chalabi():
    """Half of the samples are heavy-tailed."""
    sizes = pd.DataFrame({"n": [100, 1000], "distribution": "nasdaq100", "family": "rs"})
    errors = {"MLE": 0.01, "MPS": 0.0102, "AD": 0.011, "FD": 0.02, "rob": 0.02}
    rows = replicated(sizes.merge(pd.DataFrame({"method": list(errors)}), how="cross"))
    for name in LAMBDAS[:4]:
        rows[f"true_{name}"] = np.where(rows["replication"] % 2, -0.3, -0.7)
        rows[name] = rows[f"true_{name}"] + rows["method"].map(errors) * rows["spread"]
    return rows.drop(columns="spread")


def lakhany():
    """The printed searches of Table 2, give or take a quarter. Every fit is accepted."""
    printed = read_printed("lakhany/tables_1-2").query("table == 2")
    methods = printed["family"].str.upper() + " " + printed["method"]
    rows = replicated(pd.DataFrame({"method": methods, "searches": printed["searches"]}))
    rows["searches"] = (rows["searches"] * (1 + 0.15 * rows.pop("spread"))).round()
    return rows.assign(distribution="simulated", n=1000, converged=True, adjusted_ks=1.0)


def su():
    rows = replicated(read_printed("su/table_3")).assign(n=1000)
    rows["monte_carlo_ks"] = rows.pop("passes") + 5 * rows.pop("spread")
    return rows
