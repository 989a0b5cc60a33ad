"""Tables 1 and 2: moment matching, and the cost of restarts."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis.groups import LAMBDAS
from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators.from_summaries.search import members_matching
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, Tally, differences
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import AGREES, judge, withhold
from gldbench.report.study_tables import greek

GRIDS = {
    f"{family} {criterion}": f"{family} starship"
    for family in ("RS", "FMKL")
    for criterion in ("moments", "least squares")
}
"""The label of each method with restarts, and that of the starship's grid in the same family."""

# The moments are printed to three decimals, so each may be this far off.
_HALF_DIGIT_OF_MOMENTS = 0.0005
_NOT_FOUND = "The data could not be found. Simulated samples stand in for searches, time and KS."
# Two families and three methods, each with four lambdas, searches, time and KS.
_CELLS_IN_A_TABLE = 3 * 2 * 7


def moment_columns() -> Iterator[Output]:
    """The lambdas of moment matching, which need only the printed moments."""
    printed = read_printed("lakhany/tables_1-2").query("method == 'moments'")
    columns = printed.merge(read_printed("lakhany/moments")).to_dict("records")
    cells = pd.concat(map(_matched, columns), ignore_index=True)
    is_lambda = cells["column"].str.startswith("λ")
    judged = judge(cells[is_lambda], decimals=4, input_rounding=cells.loc[is_lambda, "leeway"])
    yield beside(
        "tables-1-2-moments",
        "Moment matching, from the printed moments (Lakhany and Mausser's Tables 1 and 2)",
        pd.concat([judged, withhold(cells[~is_lambda], decimals=3)]),
        down=["table", "family"],
        across="column",
        notes=[
            "Several GLDs can have the same moments. The paper chose by a KS test on data that we"
            " lack, so ours is the solution nearest to the printed one. The verdicts allow for"
            " the rounding of the printed moments.",
            "Skewness and kurtosis are those of each set of lambdas. The data's are "
            + " and ".join(dict.fromkeys(f"({c['skewness']}, {c['kurtosis']})" for c in columns))
            + ".",
        ],
    )
    for number, part in judged.groupby("table"):
        yield CellCounts.of(f"Table {number}", "lambdas of moment matching", part)
        rest = _CELLS_IN_A_TABLE - len(part)
        yield CellCounts(f"Table {number}", "the other cells", not_redone=rest, reason=_NOT_FOUND)
    rows = "Table " + judged["table"].astype(str) + ", " + judged["family"]
    yield from differences(judged.assign(row=rows), "row", [], "column", read_causes("lakhany"))
    for number, part in judged.groupby("table"):
        yield Scatter.of(f"Table {number}, moment fits", part, rows)
    statement = "Tables 1 and 2: where the printed lambdas have the data's moments, ours agree"
    yield Tally.of(statement, judged.loc[judged["is_solution"], "verdict"] == AGREES)


def _matched(column: dict[str, Any]) -> pd.DataFrame:
    """The cells of one printed column.

    ``leeway`` is how far the rounding of the printed moments can move a cell. ``is_solution`` says
    whether the printed lambdas have the printed skewness and kurtosis.
    """
    printed = FAMILIES[column["family"]](*(column[name] for name in LAMBDAS[:4]))
    moments = np.array([column[name] for name in ("mean", "sd", "skewness", "kurtosis")])
    # The printed standard deviation divides by n - 1, and the paper's fits by n.
    moments[1] *= np.sqrt(1 - 1 / column["n"])
    # Four moments exist above a shape of -0.25. The upper bound takes in the printed solution.
    bounds = (-0.25, math.ceil(max(printed.shapes)))

    def nearest_match(target: Floats) -> Floats:
        matches = members_matching(MOMENTS, target.tolist(), printed.family, bounds, MOMENT_FLOORS)
        return _figures(min(matches, key=lambda match: math.dist(match.shapes, printed.shapes)))

    ours, paper = nearest_match(moments), _figures(printed)
    nudged = moments + _HALF_DIGIT_OF_MOMENTS * np.eye(4)
    return pd.DataFrame(
        {
            "table": column["table"],
            "family": printed.family.upper(),
            "column": [*map(greek, LAMBDAS[:4]), "skewness", "kurtosis"],
            "ours": ours,
            "se": 0.0,
            "paper": paper,
            "leeway": sum(np.abs(nearest_match(target) - ours) for target in nudged),
            "is_solution": np.allclose(paper[4:], moments[2:], 0, 2 * _HALF_DIGIT_OF_MOMENTS),
        }
    )


def _figures(gld: GLD) -> Floats:
    """The lambdas, the skewness and the kurtosis."""
    return np.append(gld.lambdas, gld.stats("sk") + np.array([0, 3]))


def simulated_searches(*studies: Stored) -> Iterator[Output]:
    """What each method spends on samples like those of Tables 1 and 2."""
    measures = {
        "searches": "searches_median",
        "seconds": "seconds_median",
        "adjusted_ks": "adjusted_ks_median",
    }
    printed = read_printed("lakhany/tables_1-2")
    printed["method"] = printed["family"].str.upper() + " " + printed["method"]
    printed = printed.melt(["table", "method"], list(measures), "measure", "paper")
    for number, study in enumerate(studies, start=1):
        cells = study.cells("measure", measures | {"accepted, %": "unconverged"})
        is_share = cells["measure"] == "accepted, %"
        refused = cells["ours"] + cells["failed"]
        cells.loc[is_share, "ours"] = 100 * (1 - refused / cells["fits"])
        cells = cells.assign(table=number).merge(printed, how="left")
        decimals = cells["measure"].map({"seconds": 5, "adjusted_ks": 4}).fillna(0)
        cells, is_time = withhold(cells, decimals), cells["measure"] == "seconds"
        source = f"(Lakhany and Mausser's Table {number}, simulated data)"
        medians = (
            f"{study.note} Ours are medians over samples simulated from the printed RS moment"
            " fit. The paper's come from its one real sample."
        )
        accepted = "Accepted: the share of samples for which a fit passed the KS and support tests."
        machines = "Ours is this machine's time, and the paper's that of a computer of 2000."
        # Times have a table of their own, so that the other is the same on every machine.
        for name, title, part, remark in [
            (f"table-{number}-simulated", "Searches and adjusted KS", ~is_time, accepted),
            (f"timings-{number}", "Seconds a fit", is_time, machines),
        ]:
            yield beside(
                name,
                f"{title} {source}",
                cells[part],
                down=["method"],
                across="measure",
                notes=[medians, remark],
            )
        if not RunLength(study.replications).is_too_short:
            ks = cells[cells["measure"] == "adjusted_ks"].set_index("method")["ours"]
            statement = (
                f"Table {number}, simulated: the grid starship has a larger KS than a restart"
            )
            yield Tally.of(statement, (ks[grid] > ks[restart] for restart, grid in GRIDS.items()))
