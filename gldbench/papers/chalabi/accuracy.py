"""Figure 9: RS estimators on stock-like returns."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import special, stats

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.scorecard import Check, Item, Score, differences
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import NOT_REDONE, judge
from gldbench.report.page import Section
from gldbench.report.study_tables import greek, lambda_tables

_PAPER_REPLICATIONS = 1000
_LEADERS, _LAGGARDS = ["MLE", "MPS", "AD"], ["FD", "rob"]
_NO_VARIANCE = -0.5
_JACKKNIFE_GROUPS = 20
_FEWEST_SAMPLES = 4
_BINS = 10  # the paper does not say how many its mutual information uses
_SAMPLES = {"all": "all samples", "heavy": "heavy-tailed samples"}

_MEANING = (
    "Distances between the true and the estimated lambdas: Euclidean (over the largest among the"
    " paper's five methods), Bray–Curtis, correlation, Kendall's tau and mutual information."
)
_MISPRINTED = "The printed block repeats other rows, so ours has nothing to be compared with."
_TOO_FEW = "Too few samples are heavy-tailed."


def figure_9(study: Stored) -> Iterator[Item]:
    """Every method of the study gets its column, whether the paper has it or not."""
    rows = study.rows.query("distribution == 'nasdaq100' and family == 'rs'")
    blocks = [
        _block(chosen).assign(samples=samples, n=n, count=chosen["replication"].nunique())
        for n, part in rows.groupby("n")
        for samples, chosen in [("all", part), ("heavy", part[_is_heavy_tailed(part)])]
        if len(chosen)
    ]
    printed = read_printed("chalabi/figure_9").rename(columns={"value": "paper"})
    printed["parameter"] = printed["parameter"].map(greek)
    cells = pd.concat(blocks).merge(printed, how="left")
    cells = judge(cells, 3, study.replications / _PAPER_REPLICATIONS, draws=cells["groups"])
    judged = printed.merge(cells, how="left").fillna({"verdict": NOT_REDONE, "count": 0})
    unmet = judged[judged["count"].eq(0) & judged["n"].isin(rows["n"])].assign(decimals=3)
    for (samples, n), block in pd.concat([cells, unmet]).groupby(["samples", "n"], sort=False):
        content, count = f"{_SAMPLES[samples]}, n = {n}", int(block["count"].max())
        chosen = f" In {count:,}, a true shape is below {_NO_VARIANCE}." * (samples == "heavy")
        yield beside(
            f"figure-9-{samples}-{n}",
            f"Distances for {content} (Chalabi, Scott and Würtz's Figure 9)",
            block,
            down=["parameter", "distance"],
            across="method",
            notes=[f"{study.note}{chosen} {_MEANING}"],
        )
    for n, block in judged.groupby("n"):
        yield Score.of("Figure 9", f"heavy tails, n = {n}", block, study.replications, _TOO_FEW)
        yield Score("Figure 9", f"all samples, n = {n}", not_redone=len(block), reason=_MISPRINTED)
    yield from differences(cells, "distance", ["parameter", "method"], "n", read_causes("chalabi"))
    yield from _checks(cells, study.results.summary)
    for table in lambda_tables(study.results, variants=False):
        table.name = "table-bias-rmse"
        yield Section("Bias and RMSE", [table], collapsed=True)


def _is_heavy_tailed(rows: pd.DataFrame) -> pd.Series:
    """By the true shapes, so that every method is judged on the same samples."""
    return rows[["true_lambda3", "true_lambda4"]].min(axis="columns") < _NO_VARIANCE


def _block(rows: pd.DataFrame) -> pd.DataFrame:
    """Each distance for each lambda and method, with its jackknife standard error."""
    methods, parameters = list(rows["method"].unique()), map(greek, LAMBDAS[:4])
    _, place = np.unique(rows["replication"], return_inverse=True)
    groups = min(_JACKKNIFE_GROUPS, place.max() + 1)
    ours, *left_out = (
        _distances(rows[(place % groups != group) & rows["status"].eq("ok")], methods)
        for group in range(-1, groups)
    )
    se = np.sqrt((groups - 1) * np.var(left_out, axis=0))
    labels = product(parameters, DISTANCES, methods)
    cells = pd.DataFrame(labels, columns=["parameter", "distance", "method"])
    failed = rows["status"].ne("ok").groupby(rows["method"]).sum()
    cells = cells.assign(groups=groups, failed=cells["method"].map(failed))
    return cells.assign(ours=ours.ravel(), se=se.ravel())


def _distances(rows: pd.DataFrame, methods: list[str]) -> Floats:
    """An array by lambda, distance and method."""
    found = np.full((4, len(DISTANCES), len(methods)), np.nan)
    for method, fits in rows.groupby("method"):
        for index, name in enumerate(LAMBDAS[:4] if len(fits) >= _FEWEST_SAMPLES else []):
            true, fitted = fits[f"true_{name}"].to_numpy(), fits[name].to_numpy()
            found[index, :, methods.index(method)] = [d(true, fitted) for d in DISTANCES.values()]
    euclid = found[:, list(DISTANCES).index("euclid")]
    in_paper = euclid[:, np.isin(methods, _LEADERS + _LAGGARDS)]
    euclid /= np.fmax.reduce(in_paper, axis=1, initial=np.nan, keepdims=True)
    return found


def _checks(cells: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Check]:
    statement = "n = 1000: MLE, MPS and AD are all ahead of both FD and rob on λ3 and λ4, by"
    shapes = cells[cells["n"].eq(1000) & cells["parameter"].isin(["λ3", "λ4"])]
    distances = shapes.pivot(
        index=["samples", "parameter", "distance"], columns="method", values="ours"
    )
    large = summary.query("distribution == 'nasdaq100' and n == 1000").set_index("method")
    errors = large.filter(["lambda3_rmse", "lambda4_rmse"]).T
    for name, table in [
        ("each distance, for all and for heavy tails", distances),
        ("RMSE", errors),
    ]:
        if set(_LEADERS + _LAGGARDS) <= set(table.columns):
            ahead = table[_LEADERS].max(axis=1, skipna=False) < table[_LAGGARDS].min(axis=1)
            yield Check.of(f"{statement} {name}", ahead)


def euclidean(true: Floats, fitted: Floats) -> float:
    """Per replication, so that failed fits do not flatter a method."""
    return float(np.sqrt(np.mean((true - fitted) ** 2)))


def bray_curtis(true: Floats, fitted: Floats) -> float:
    return float(np.abs(true - fitted).sum() / np.abs(np.sum(true + fitted)))


def correlation(true: Floats, fitted: Floats) -> float:
    return float(1 - np.corrcoef(true, fitted)[0, 1])


def kendall(true: Floats, fitted: Floats) -> float:
    return float(1 - stats.kendalltau(true, fitted).statistic)


def mutual_information(true: Floats, fitted: Floats) -> float:
    """1 - sqrt(1 - exp(-2 I)), with I computed on groups of equal width."""
    joint = np.histogram2d(true, fitted, bins=_BINS)[0] / len(true)
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    information = max(special.rel_entr(joint, independent).sum(), 0.0)
    return float(1 - np.sqrt(-np.expm1(-2 * information)))


DISTANCES = {
    "euclid": euclidean,
    "bc": bray_curtis,
    "cor": correlation,
    "tau": kendall,
    "mut": mutual_information,
}
