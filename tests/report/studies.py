"""Rows of grids and of estimands, made without fitting anything."""

from itertools import product

import numpy as np
import pandas as pd

from gldbench.report.page import Section
from tests.synthetic import make_rows


def grid_rows(grid, sizes=(25,), replications=50):
    """Method b's ``ks`` is 1.35 times a's less a tenth of the first factor, and a's is constant."""
    base = make_rows({"a": 1, "b": 1}, sizes=sizes, replications=replications, noise=0.01)
    points = pd.DataFrame(product(*grid.values()), columns=list(grid))
    names = (", ".join(f"{k}={v}" for k, v in p.items()) for p in points.to_dict("records"))
    points["distribution"] = [f"shapes[{name}]" for name in names]
    rows = points.merge(base.drop(columns="distribution"), how="cross")
    rows.loc[rows.method == "b", "ks"] *= 1.35 - rows[next(iter(grid))] / 10
    return rows


def with_estimand(rows):
    """The mean of n standard normals. "exact" has 95% intervals, "wide" huge ones, others none."""
    estimate = np.random.default_rng(3).normal(size=len(rows)) / np.sqrt(rows.n)
    half = rows.method.map({"exact": 1.96, "wide": 9}) / np.sqrt(rows.n)
    return rows.assign(
        mean=estimate, true_mean=0.0, mean_low=estimate - half, mean_high=estimate + half
    )


def contents_of(blocks):
    """The tables and charts among a report's sections, however deep."""
    for block in blocks:
        if isinstance(block, Section):
            yield from contents_of(block.blocks)
        elif not isinstance(block, str):
            yield block
