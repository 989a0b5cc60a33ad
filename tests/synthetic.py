"""Rows with known properties, made without fitting anything."""

import numpy as np
import pandas as pd

TRUTH = (0.0, 1.0, 0.5, -0.2)


def make_rows(factors, distributions=("a",), sizes=(25,), replications=200, noise=0.1, stream=0):
    """Each method's ``ks`` is its factor, times the sample's difficulty, times its own noise."""
    samples, searches = np.random.default_rng(1), np.random.default_rng([2, stream])
    frames = []
    for distribution in distributions:
        for n in sizes:
            difficulty = samples.gamma(6, 1 / 6, replications) / np.sqrt(n)
            for method, factor in factors.items():
                luck = np.exp(noise * searches.normal(size=replications))
                key = {"distribution": distribution, "n": n, "replication": range(replications)}
                fit = {"method": method, "status": "ok", "error": None, "converged": True}
                columns = key | fit | {"family": "fmkl", "true_family": "fmkl"}
                for index, true in enumerate((*TRUTH, np.nan), 1):
                    error = searches.normal(0.5 / n, factor / np.sqrt(n), replications)
                    columns |= {f"lambda{index}": true + error, f"true_lambda{index}": true}
                scores = {"ks": factor * difficulty * luck, "seconds": 1e-5 * n * luck / factor**9}
                frames.append(pd.DataFrame(columns | scores))
    return pd.concat(frames, ignore_index=True).astype({"error": object})


def fail(rows, which):
    """The rows, with those that ``which`` selects turned into failures."""
    rows = rows.copy()
    rows.loc[which, ["status", "error"]] = "error", "RuntimeError: gave up"
    rows.loc[which, ["ks", "lambda1", "lambda2", "lambda3", "lambda4"]] = np.nan
    return rows


def table(scores):
    """Rows from each method's scores, given by cell and replication."""
    frames = []
    for method, values in scores.items():
        cell, replication = np.indices(np.atleast_2d(values).shape).reshape(2, -1)
        key = {"distribution": cell.astype(str), "n": 25, "method": method}
        columns = {"replication": replication, "status": "ok", "ks": np.ravel(values)}
        frames.append(pd.DataFrame(key | columns))
    return pd.concat(frames, ignore_index=True)
