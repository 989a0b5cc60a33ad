"""Figure 9: RS estimators on stock-like returns."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import special, stats

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, differences
from gldbench.papers.scoring.overall import JACKKNIFE_GROUPS, jackknife_error, overall
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import NOT_REDONE, judge
from gldbench.report.page import Section
from gldbench.report.study_tables import greek, lambda_tables

PAPER_REPLICATIONS = 1000
PAPER_METHODS = ["MLE", "MPS", "AD", "FD", "rob"]
# A shape below this makes the variance infinite, which is what the paper means by heavy tails.
_NO_VARIANCE = -0.5
# With fewer samples than this, a correlation is near 1 or -1 whatever the fits are.
_FEWEST_SAMPLES = 4
# The paper does not say how many bins its mutual information uses. This is numpy's default.
_BINS = 10
_CELLS_IN_A_BLOCK = 4 * 5 * 5
SAMPLES = {"all": "all samples", "heavy": "heavy-tailed samples"}

_MEANING = (
    "Distances between the true and the estimated lambdas: Euclidean (over the largest among the"
    " paper's five methods), Bray–Curtis, correlation, Kendall's tau and mutual information."
)
_MISPRINTED = "The printed rows repeat others, so ours have nothing to be compared with."
_TOO_FEW = "Too few samples are heavy-tailed."


def figure_9(study: Stored) -> Iterator[Output]:
    """Every method of the study gets its column, whether the paper has it or not."""
    # The mutual information depends on the number of samples, so ours is at most the paper's.
    rows = study.rows.query(
        "distribution == 'nasdaq100' and family == 'rs' and replication < @PAPER_REPLICATIONS"
    )
    run = RunLength(min(study.replications, PAPER_REPLICATIONS), PAPER_REPLICATIONS)
    effort = run.replications / PAPER_REPLICATIONS
    blocks = [
        _block(chosen).assign(samples=samples, n=n, count=chosen["replication"].nunique())
        for n, part in rows.groupby("n")
        for samples, chosen in all_and_heavy(part).items()
        if len(chosen)
    ]
    printed = read_printed("chalabi/figure_9").rename(columns={"value": "paper"})
    printed["parameter"] = printed["parameter"].map(greek)
    cells = pd.concat(blocks).merge(printed, how="left")
    cells = judge(cells, 3, effort, draws=cells["groups"], run=run)
    judged = printed.merge(cells, how="left").fillna({"verdict": NOT_REDONE, "count": 0})
    # A short run may have no heavy-tailed sample. Its table then shows the printed values alone.
    printed_only = judged[judged["count"].eq(0) & judged["n"].isin(rows["n"])]
    shown = pd.concat([cells, printed_only.assign(decimals=3)])
    for (samples, n), block in shown.groupby(["samples", "n"], sort=False):
        content, count = f"{SAMPLES[samples]}, n = {n}", int(block["count"].max())
        chosen = f" In {count:,}, a true shape is below {_NO_VARIANCE}." * (samples == "heavy")
        if study.replications > run.replications:
            chosen = f" Only the first {run.replications:,} count here.{chosen}"
        yield beside(
            f"figure-9-{samples}-{n}",
            f"Distances for {content} (Chalabi, Scott and Würtz's Figure 9)",
            block,
            down=["parameter", "distance"],
            across="method",
            notes=[f"{study.note}{chosen} {_MEANING}"],
        )
    for samples, n in product(SAMPLES, printed["n"].unique()):
        block = judged[judged["samples"].eq(samples) & judged["n"].eq(n)]
        content = f"{SAMPLES[samples]}, n = {n}"
        if len(block):
            yield CellCounts.of("Figure 9", content, block, run, _TOO_FEW)
            yield Scatter.of(content.capitalize(), block, block["method"])
        if lacking := _CELLS_IN_A_BLOCK - len(block):
            yield CellCounts("Figure 9", content, not_redone=lacking, reason=_MISPRINTED)
    compared, causes = cells.dropna(subset="paper"), read_causes("chalabi")
    # Two columns of the first block differ as a whole. Other cells differ with their distance.
    is_column = compared["samples"].eq("all") & compared["method"].isin(["MPS", "rob"])
    yield from differences(compared[is_column], "method", ["parameter"], "distance", causes)
    place = ["samples", "parameter", "method"]
    yield from differences(compared[~is_column], "distance", place, "n", causes)
    for samples, part in () if run.is_too_short else compared.groupby("samples"):
        title = f"Figure 9, {SAMPLES[samples]}"
        yield from overall(title, part, ["n", "parameter", "distance"], effort)
    for table in lambda_tables(study.results, variants=False):
        table.name = "table-bias-rmse"
        yield Section("Bias and RMSE", [table], collapsed=True)


def all_and_heavy(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """All the rows, and those of heavy-tailed samples.

    These are chosen by the true shapes, so that every method is judged on the same samples.
    """
    heavier_shape = rows[["true_lambda3", "true_lambda4"]].min(axis="columns")
    return {"all": rows, "heavy": rows[heavier_shape < _NO_VARIANCE]}


def _block(rows: pd.DataFrame) -> pd.DataFrame:
    """Each distance for each lambda and method, with its jackknife standard error."""
    methods, parameters = list(rows["method"].unique()), map(greek, LAMBDAS[:4])
    _, place = np.unique(rows["replication"], return_inverse=True)
    groups, is_ok = min(JACKKNIFE_GROUPS, place.max() + 1), rows["status"].eq("ok")
    ours = _distances(rows[is_ok], methods).ravel()
    without_each = [rows[is_ok & (place % groups != group)] for group in range(groups)]
    left_out = np.transpose([_distances(part, methods).ravel() for part in without_each])
    labels = product(parameters, DISTANCES, methods)
    cells = pd.DataFrame(labels, columns=["parameter", "distance", "method"])
    failed = rows["status"].ne("ok").groupby(rows["method"]).sum()
    cells = cells.assign(groups=groups, failed=cells["method"].map(failed))
    return cells.assign(ours=ours, se=jackknife_error(left_out), left_out=list(left_out))


def _distances(rows: pd.DataFrame, methods: list[str]) -> Floats:
    """An array by lambda, distance and method."""
    found = np.full((4, len(DISTANCES), len(methods)), np.nan)
    for method, fits in rows.groupby("method"):
        for index, name in enumerate(LAMBDAS[:4] if len(fits) >= _FEWEST_SAMPLES else []):
            true, fitted = fits[f"true_{name}"].to_numpy(), fits[name].to_numpy()
            found[index, :, methods.index(method)] = [d(true, fitted) for d in DISTANCES.values()]
    # As in print, the Euclidean distance is divided by the largest among the paper's methods.
    euclid = found[:, list(DISTANCES).index("euclid")]
    in_paper = euclid[:, np.isin(methods, PAPER_METHODS)]
    euclid /= np.fmax.reduce(in_paper, axis=1, initial=np.nan, keepdims=True)
    return found


def euclidean(true: Floats, fitted: Floats) -> float:
    """With a mean in place of the sum, so that a method gains nothing from having fewer fits."""
    return float(np.sqrt(np.mean((true - fitted) ** 2)))


def bray_curtis(true: Floats, fitted: Floats) -> float:
    """The summed absolute errors, over the sum of all the values."""
    return float(np.abs(true - fitted).sum() / np.abs(np.sum(true + fitted)))


def correlation(true: Floats, fitted: Floats) -> float:
    """One less Pearson's correlation."""
    return float(1 - np.corrcoef(true, fitted)[0, 1])


def kendall(true: Floats, fitted: Floats) -> float:
    """One less Kendall's tau."""
    return float(1 - stats.kendalltau(true, fitted).statistic)


def mutual_information(true: Floats, fitted: Floats) -> float:
    """1 - sqrt(1 - exp(-2 I)), with the mutual information I from bins of equal width."""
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
