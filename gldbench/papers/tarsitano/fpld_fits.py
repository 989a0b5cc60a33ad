"""Tables 3 and 4: three FPLD estimators on real and on simulated data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.distributions import GLD
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, Tally, differences
from gldbench.papers.scoring.overall import left_out_means, overall
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored, StoredFits
from gldbench.papers.scoring.verdicts import judge, within
from gldbench.report.study_tables import greek

PAPER_REPLICATIONS = 10_000
_DISTRIBUTION = "near-normal"
# The paper's relative bias divides by the true lambda, or by 1 where that is 0.
_BIAS_UNITS = dict(zip(LAMBDAS, (1, 1.35921, 1, 0.13312, 0.13312), strict=True))
# Up to this size a few huge errors decide the RMSE of λ2, in print as in our rows.
_LARGEST_NOISY_N = 120
# The label, in the spec, of a method that we add to explain the printed DLA row.
_SQUARES_AT_MEDIANS = "LS at medians"

_ABSENT = (
    "The data are absent: put severn_toll.csv and toxic_gas.csv in a folder, and name it with"
    " --data."
)
_NOT_FOUND = "The drought and bolt data could not be found."


def published_points() -> pd.DataFrame:
    """The printed RMSEs, as the figures of a study's report take them."""
    printed = read_printed("tarsitano/table_4").query("measure == 'RMSE'")
    return printed.assign(distribution=_DISTRIBUTION, metric=printed["parameter"] + "_rmse")


def table_3(study: StoredFits | None) -> Iterator[Output]:
    """The fits to real data, or only the printed values if the data are absent."""
    columns = [*LAMBDAS, "r"]
    cells = read_printed("tarsitano/table_3").melt(["data", "method"], columns, "column", "paper")
    found = dict(_real_data_cells(study)) if study else {}
    keys = zip(cells["data"], cells["method"], cells["column"], strict=True)
    cells = cells.assign(ours=[found.get(key, np.nan) for key in keys], se=0.0)
    cells = judge(cells.assign(column=cells["column"].map(greek)), decimals=4)
    reason = _NOT_FOUND if study else f"{_ABSENT} {_NOT_FOUND}"
    yield beside(
        "table-3",
        "FPLD fits to real data (Tarsitano's Table 3)",
        cells,
        down=["data", "method"],
        across="column",
        notes=[reason, "r is the correlation between the observed and the fitted quantiles."],
    )
    yield CellCounts.of("Table 3", "lambdas and r of real data", cells, reason=reason)
    cells["row"] = np.where(cells["column"] == "r", "Table 3, r", "Table 3, lambdas")
    yield from differences(cells, "row", ["data", "method"], "column", read_causes("tarsitano"))
    yield Scatter.of("Table 3, lambdas and r", cells, cells["row"])
    if study:
        fitted = cells[cells["data"].isin(study.results.distributions) & cells["column"].ne("r")]
        close = (fitted["ours"] - fitted["paper"]).abs() <= 0.005
        yield Tally.of("Table 3: the lambda is within 0.005 of the paper's", close)


def _real_data_cells(study: StoredFits) -> Iterator[tuple[tuple[str, str, str], float]]:
    for data in study.results.distributions:
        for method, fitted in study.fits(data).items():
            for name, value in zip(LAMBDAS, fitted.lambdas, strict=True):
                yield (data, method, name), value
            yield (data, method, "r"), quantile_correlation(study.data(data), fitted)


def quantile_correlation(sample: Floats, fitted: GLD) -> float:
    """Equation 6.1 for a sorted sample. The fitted quantiles are centred on the fitted mean."""
    observed = sample - sample.mean()
    expected = fitted.ppf(np.arange(1, len(sample) + 1) / (len(sample) + 1)) - fitted.mean()
    return float(observed @ expected / np.linalg.norm(observed) / np.linalg.norm(expected))


def table_4(study: Stored) -> Iterator[Output]:
    """Every method of the study gets its rows, whether the paper has it or not."""
    columns = {
        "MRB": {
            name: f"{name}_{'bias' if _BIAS_UNITS[name] == 1 else 'rel_bias'}" for name in LAMBDAS
        },
        "RMSE": {name: f"{name}_rmse" for name in LAMBDAS},
    }
    parts = [study.cells("parameter", names).assign(measure=m) for m, names in columns.items()]
    cells = pd.concat(parts).query("distribution == @_DISTRIBUTION")
    cells = cells.assign(order=cells["method"].map(study.results.methods.index))
    printed = read_printed("tarsitano/table_4").rename(columns={"value": "paper"})
    as_squares = printed.query("method == 'DLA'").assign(method=_SQUARES_AT_MEDIANS)
    cells = cells.sort_values(["measure", "order", "n", "parameter"])
    cells = cells.merge(pd.concat([printed, as_squares]), how="left")
    # A bias may be 0, so its precision is set against the printed RMSE, in the bias's own units.
    rmse = cells["paper"].where(cells["measure"] == "RMSE")
    scale = rmse.groupby([cells["method"], cells["n"], cells["parameter"]]).transform("max")
    scale /= cells["parameter"].map(_BIAS_UNITS).where(cells["measure"] == "MRB", 1)
    run = RunLength(study.replications, PAPER_REPLICATIONS)
    cells = judge(cells, 4, cells["fits"] / PAPER_REPLICATIONS, cells["fits"], scale, run=run)
    cells["parameter"] = cells["parameter"].map(greek)
    yield beside(
        "table-4",
        "Mean relative bias (MRB) and RMSE of the lambdas (Tarsitano's Table 4)",
        cells,
        down=["measure", "method", "n"],
        across="parameter",
        notes=[
            f"{study.note} MRB is signed, and is the plain bias where the true λ is 0.",
            f"{_SQUARES_AT_MEDIANS} is DLA with squares in place of absolute deviations. It is not"
            " in the paper: it stands beside the printed DLA row, and is not in the counts.",
        ],
    )
    described = cells[cells["method"] != _SQUARES_AT_MEDIANS]
    yield CellCounts.of("Table 4", "bias and RMSE", described, run)
    rows = "Table 4, " + described["method"]
    yield from differences(
        described.assign(row=rows), "row", ["measure", "parameter"], "n", read_causes("tarsitano")
    )
    for measure, part in described.groupby("measure"):
        yield Scatter.of(f"Table 4, {measure}", part, part["method"])
    if not run.is_too_short:
        # A bias may be 0, so only the RMSEs have ratios.
        errors = described[described["measure"] == "RMSE"].merge(_left_out_rmse(study.rows))
        effort = study.replications / PAPER_REPLICATIONS
        yield from overall("Table 4, RMSE", errors, ["n", "parameter"], effort)
        yield from _closeness(cells)


def _left_out_rmse(rows: pd.DataFrame) -> pd.DataFrame:
    """The RMSE of each lambda without each group of replications, for the jackknife."""
    squares = pd.concat(
        left_out_means(rows, (rows[name] - rows[f"true_{name}"]) ** 2).assign(parameter=greek(name))
        for name in LAMBDAS
    )
    return squares.assign(left_out=list(map(np.sqrt, squares["left_out"])))


def _closeness(cells: pd.DataFrame) -> Iterator[Tally]:
    """How many RMSEs are near the printed ones, with each reading of the DLA row."""
    noisy = cells["parameter"].eq("λ2") & (cells["n"] <= _LARGEST_NOISY_N)
    steady = cells[cells["measure"].eq("RMSE") & cells["paper"].notna() & ~noisy]
    statement = f"Table 4: RMSE within 6% of the paper, leaving out λ2 at n ≤ {_LARGEST_NOISY_N}"
    yield Tally.of(statement, within(steady[steady["method"] != _SQUARES_AT_MEDIANS], 0.06))
    statement = f"Table 4: the same, with {_SQUARES_AT_MEDIANS} in place of DLA"
    yield Tally.of(statement, within(steady[steady["method"] != "DLA"], 0.06))
