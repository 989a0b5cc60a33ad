"""The next baseline, from the old one and today's fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gldbench.analysis.groups import CELL, FIT, cell_label
from gldbench.gate.baseline import Baseline
from gldbench.gate.changes import Change
from gldbench.gate.overlap import Overlap


def improved_methods(changes: Sequence[Change]) -> list[str]:
    return list(dict.fromkeys(c.method for c in changes if c.verdict == "improvement"))


def ratcheted(overlap: Overlap, changes: Sequence[Change]) -> Baseline:
    """Today's design, with today's scores only where they are new or have really improved.

    A method that has improved still keeps its old scores in any cell and by any measure where it
    has lost, however little. So no loss is ever accepted, and small ones add up.
    """
    today = overlap.new.rows.reset_index(drop=True)
    old = today[FIT].merge(overlap.before, how="left", on=FIT)
    is_shared = old["status"].notna()
    stays = is_shared & ~today["method"].isin(improved_methods(changes))
    cells = pd.Series([cell_label(*cell) for cell in today[CELL].to_numpy()])
    rows = today.copy()
    for name in overlap.contents.measures:
        lost = [(c.method, c.cell) for c in changes if c.quantity == name and c.loss > 0]
        has_lost = pd.MultiIndex.from_arrays([today["method"], cells]).isin(lost)
        rows[name] = today[name].mask(
            stays | (has_lost & np.isfinite(old[name] + today[name])), old[name]
        )
    rows["converged"] = today["converged"].mask(stays & old["converged"].notna(), old["converged"])
    if not overlap.has_all_scores:  # Whether a metric raises must then be as with today's metrics.
        fitted = ["ok", "metric_error"]
        stays &= ~(old["status"].isin(fitted) & today["status"].isin(fitted))
    rows["status"] = today["status"].mask(stays, old["status"])
    return replace(overlap.new, rows=rows)


def with_others(renewed: Baseline, others: Baseline) -> Baseline:
    """Some methods renewed, beside the rows of the ``others``, whose columns they all keep."""
    if others.rows.empty:
        return renewed
    old, new = others.scoring, renewed.scoring
    users = {label: name for label, name in old.users_methods.items() if label in others.methods}
    probes = {name: new.probes.get(name, {}) | cells for name, cells in old.probes.items()}
    update = {"users_methods": users | new.users_methods, "probes": probes}
    scoring = old.model_copy(update=update | {"streams": old.streams | new.streams})
    parts = [side.rows for side in (others, renewed) if len(side.rows)]
    return Baseline(scoring, pd.concat(parts, ignore_index=True))
