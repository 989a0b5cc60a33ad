"""Tables 1 and 2: the GLDs that come closest to standard distributions."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators.regression.minimax import minimax_fit
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, Tally, differences
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.verdicts import judge, withhold
from gldbench.report.study_tables import greek

# Those of the paper's equation 2.4.
PROBABILITIES = np.arange(1, 501) / 501
# The paper does not say what each model's parameters mean. With these meanings, its printed
# lambdas give its printed Maxd.
MODELS = {
    "Gaussian (0, 1)": stats.norm(),
    "Laplace (0, 1)": stats.laplace(),
    "Student's t (2)": stats.t(2),
    "Cauchy (0, 1)": stats.cauchy(),
    "Beta (0.5, 0.5)": stats.beta(0.5, 0.5),
    "Chi-square (3)": stats.chi2(3),
    "Lognormal (4, 2)": stats.lognorm(np.log(1.25), scale=4 / np.sqrt(1.25)),
    "Weibull (1, 3)": stats.weibull_min(3),
    "Gumbel (0, 1)": stats.gumbel_r(),
    "Inverse Gaussian (0.5, 6)": stats.invgauss(0.5 / 6, scale=6),
}
_TITLES = {1: "symmetric", 2: "asymmetric"}
_RECOMPUTED = "Maxd of the paper's λ"
_NOTES = [
    "Maxd is the largest error of the quantiles at i/501, for i = 1 to 500. Only Maxd is judged:"
    " quite different lambdas can have nearly the same.",
    "Two misprints are corrected: the beta's λ1 is 0.5, and the FMKL λ2 is half that printed.",
]


def printed_distribution(row: dict[str, Any]) -> GLD:
    """The distribution in a row of the paper, with its misprints corrected."""
    lambdas = [row[name] for name in LAMBDAS if not np.isnan(row[name])]
    if row["model"].startswith("Beta"):
        lambdas[0] = 0.5
    if row["family"] == "fmkl":
        lambdas[1] /= 2
    return FAMILIES[row["family"]](*lambdas)


def maxd(fitted: GLD, quantiles: Floats) -> float:
    """The paper's measure of a fit: the largest absolute error of the quantiles."""
    return float(np.abs(fitted.ppf(PROBABILITIES) - quantiles).max())


@cache
def approximation_cells() -> pd.DataFrame:
    """The cells of both tables. They take a while to fit, and the conclusions need them too."""
    rows = read_printed("tarsitano/tables_1-2").to_dict("records")
    return pd.DataFrame([cell for row in rows for cell in _cells(row)]).assign(se=0.0)


def tables_1_and_2() -> Iterator[Output]:
    """Our minimax fit to each model, beside the printed one."""
    cells = approximation_cells()
    is_maxd = cells["column"] == "Maxd"
    judged = judge(cells[is_maxd], decimals=4)
    cells = pd.concat([judged, withhold(cells[~is_maxd], decimals=5)]).sort_index()
    for number, kind in _TITLES.items():
        yield beside(
            f"table-{number}",
            f"Minimax approximations of {kind} distributions (Tarsitano's Table {number})",
            cells[cells["table"] == number],
            down=["model", "family"],
            across="column",
            notes=_NOTES,
        )
        scored = judged[judged["table"] == number]
        yield CellCounts.of(f"Table {number}", f"Maxd, {kind} distributions", scored)
    yield from differences(
        judged.assign(row="Tables 1 and 2"), "row", ["family"], "model", read_causes("tarsitano")
    )
    yield Scatter.of("Tables 1 and 2, Maxd", judged, judged["model"])
    recomputed = cells.loc[cells["column"] == _RECOMPUTED, "ours"].to_numpy()
    statement = "Tables 1 and 2: our Maxd is no larger than that of the printed lambdas"
    yield Tally.of(statement, judged["ours"] <= recomputed)


def _cells(row: dict[str, Any]) -> Iterator[dict[str, Any]]:
    quantiles = MODELS[row["model"]].ppf(PROBABILITIES)
    ours, printed = minimax_fit(PROBABILITIES, quantiles, row["family"]), printed_distribution(row)
    # To the paper's five decimals. Later ones depend on the number of BLAS threads.
    lambdas = np.round(ours.lambdas, 5) + 0.0
    entries = [
        *zip(map(greek, LAMBDAS), lambdas, printed.lambdas, strict=False),
        ("Maxd", maxd(ours, quantiles), row["maxd"]),
        (_RECOMPUTED, maxd(printed, quantiles), np.nan),
    ]
    labels = {"table": row["table"], "model": row["model"], "family": row["family"].upper()}
    for column, value, paper in entries:
        yield labels | {"column": column, "ours": value, "paper": paper}
