"""Tables 7 to 10 and Figure 3, on the ECB's exchange rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.figures.style import Chart
from gldbench.papers.scoring.card import CellCounts, Output, Tally
from gldbench.papers.scoring.density_plots import density_chart
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import StoredFits
from gldbench.papers.scoring.verdicts import withhold, within
from gldbench.report.study_tables import greek

_STAND_IN = (
    "Stand-in data: the paper's DataStream rates are not public, so ours are the ECB's reference"
    " rates for the same years (BRA from 2008). They can agree in kind only."
)
_REASON = "The rates are not public. The ECB's stand in."


def tables_7_to_10(study: StoredFits) -> Iterator[Output]:
    """The returns' statistics, the fitted lambdas, their A² and tests of their value at risk."""
    yield from _description(study)
    yield from _lambdas(study)
    yield from _anderson_darling(study)
    labels = ["currency", "method", "level"]
    yield from _shown(10, "p-values of Kupiec's test", kupiec_cells(study), labels, decimals=3)
    yield _figure_3(study)


def _shown(
    number: int, content: str, cells: pd.DataFrame, labels: list[str], decimals: ArrayLike
) -> Iterator[Output]:
    """A table with the last of the labels across, and its count of cells, none of them redone."""
    cells = withhold(cells.assign(se=0.0), decimals)
    title = f"Exchange rates: {content} (Corlu and Meterelliyoz's Table {number}, stand-in data)"
    yield beside(
        f"table-{number}", title, cells, down=labels[:-1], across=labels[-1], notes=[_STAND_IN]
    )
    yield CellCounts.of(f"Table {number}", content, cells, reason=_REASON)


def _description(study: StoredFits) -> Iterator[Output]:
    cells = read_printed("corlu/table_7").melt("currency", None, "statistic", "paper")
    found = {currency: describe(study.data(currency)) for currency in cells["currency"].unique()}
    cells["ours"] = [found[cell.currency][cell.statistic] for cell in cells.itertuples()]
    decimals = cells["statistic"].map({"jarque_bera": 0, "hogg_tail_weight": 2}).fillna(4)
    yield from _shown(7, "statistics of the returns", cells, ["currency", "statistic"], decimals)
    by_name = dict(list(cells.groupby("statistic")))
    yield Tally.of("Table 7: the standard deviation is within 10%", within(by_name["sd"], 0.1))
    rejected = by_name["jarque_bera"]["ours"] > stats.chi2.isf(0.01, df=2)
    yield Tally.of("Table 7: normality is rejected at 1%", rejected)


def _fitted(study: StoredFits) -> pd.DataFrame:
    return study.rows.rename(columns={"distribution": "currency"})


def _lambdas(study: StoredFits) -> Iterator[Output]:
    labels, names = ["currency", "method"], LAMBDAS[:4]
    printed = read_printed("corlu/table_8").melt(labels, names, "parameter", "paper")
    cells = printed.merge(_fitted(study).melt(labels, names, "parameter", "ours"))
    cells["parameter"] = cells["parameter"].map(greek)
    decimals = cells["parameter"].map({"λ1": 6, "λ2": 1}).fillna(4)
    yield from _shown(8, "fitted lambdas", cells, [*labels, "parameter"], decimals)
    shapes = cells.loc[cells["parameter"].isin(["λ3", "λ4"]), "ours"]
    yield Tally.of("Table 8: the shape is negative, as all are in the paper", shapes < 0)


def _anderson_darling(study: StoredFits) -> Iterator[Output]:
    ours = _fitted(study)[["currency", "method", "ad"]].rename(columns={"ad": "ours"})
    cells = read_printed("corlu/table_9").rename(columns={"ad": "paper"}).merge(ours)
    for column, mark in [("ours", "mark"), ("paper", "paper_mark")]:
        least = cells[column] == cells.groupby("currency")[column].transform("min")
        cells[mark] = least.map({True: "best"})
    yield from _shown(9, "A² of the fits", cells, ["currency", "method"], decimals=3)


def kupiec_cells(study: StoredFits) -> pd.DataFrame:
    """Table 10: the p-value of each currency, method and level. A failed fit has NaN."""
    cells = read_printed("corlu/table_10").rename(columns={"kupiec_p": "paper"})
    for currency, part in cells.groupby("currency"):
        returns, fits = study.data(currency), study.fits(currency)
        cells.loc[part.index, "ours"] = [
            kupiec_p_value(returns, float(fits[method].value_at_risk(level)), level)
            if method in fits
            else np.nan
            for method, level in zip(part["method"], part["level"], strict=True)
        ]
    return cells


def _figure_3(study: StoredFits) -> Chart:
    caption = f"Returns within ±4%, and the fitted densities (the paper's Figure 3). {_STAND_IN}"
    edges = np.linspace(-0.04, 0.04, 50)
    panels = {c: (study.data(c), edges, study.fits(c)) for c in study.results.distributions}
    return density_chart("figure-3", caption, "daily log return", panels)


def describe(returns: Floats) -> dict[str, float]:
    """The columns of Table 7."""
    return {
        "mean": float(returns.mean()),
        "sd": float(returns.std(ddof=1)),
        "skewness": float(stats.skew(returns)),
        "excess_kurtosis": float(stats.kurtosis(returns)),
        "jarque_bera": float(stats.jarque_bera(returns).statistic),
        "hogg_tail_weight": _outer_range(returns, 0.2) / _outer_range(returns, 0.5),
    }


def _outer_range(returns: Floats, share: float) -> float:
    """The mean of the largest share of the sample, less that of the smallest."""
    ordered, count = np.sort(returns), round(share * len(returns))
    return float(ordered[-count:].mean() - ordered[:count].mean())


def kupiec_p_value(returns: Floats, value_at_risk: float, level: float) -> float:
    """Kupiec's likelihood ratio test that a share ``level`` of returns lies below the VaR."""
    below = np.mean(returns < value_at_risk)
    divergence = special.rel_entr([below, 1 - below], [level, 1 - level]).sum()
    return float(stats.chi2.sf(2 * len(returns) * divergence, df=1))
