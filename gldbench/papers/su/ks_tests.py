"""The Monte Carlo KS test of discretized fits, and the split fit of Old Faithful."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gldbench.analysis.groups import CELL
from gldbench.figures.style import Chart
from gldbench.metrics.monte_carlo_ks import TESTS
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, differences
from gldbench.papers.scoring.density_plots import density_chart
from gldbench.papers.scoring.overall import left_out_means, overall
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored, StoredFits
from gldbench.papers.scoring.verdicts import judge

_PASSES = {"passes": "monte_carlo_ks_mean"}
# Three methods with six numbers of classes.
_TABLE_4_CELLS = 18


def published_points() -> pd.DataFrame:
    """The printed counts, as the figures of a study's report take them."""
    printed = read_printed("su/table_3").rename(columns={"passes": "value"})
    return printed.assign(n=1000, metric="monte_carlo_ks")


def table_3(study: Stored) -> Iterator[Output]:
    """Every method of the study gets its column, whether the paper has it or not."""
    printed = read_printed("su/table_3").rename(columns={"passes": "paper"})
    cells = study.cells("measure", _PASSES).merge(printed, how="left")
    # The paper fits each distribution once, so its error is the spread of our replications.
    run = RunLength(study.replications)
    cells = judge(cells, decimals=0, effort=cells["fits"], draws=cells["fits"], run=run)
    yield beside(
        "table-3",
        f"Two-sample KS tests passed, out of {TESTS:,} (Su's Table 3)",
        cells,
        down=["distribution", "n"],
        across="method",
        notes=[
            f"{study.note} Ours is the mean over fits, and the paper's is one fit to a sample"
            " of unstated size. The true distribution itself would pass 964 on average."
        ],
    )
    yield CellCounts.of("Table 3", "KS tests passed", cells, run)
    yield from differences(
        cells.assign(row="Table 3"), "row", ["method"], "distribution", read_causes("su")
    )
    yield Scatter.of("Table 3, tests passed", cells, cells["distribution"] + ", " + cells["method"])
    if not run.is_too_short:
        cells = cells.merge(left_out_means(study.rows, study.rows["monte_carlo_ks"]))
        yield from overall("Table 3", cells, CELL, effort=study.replications)


def old_faithful_cells(*sides: Stored) -> pd.DataFrame:
    """The tests passed by each fit. A label such as "RPRS 20" has the number of classes."""
    cells = pd.concat([side.cells("measure", _PASSES) for side in sides], ignore_index=True)
    cells = cells.merge(read_printed("su/faithful"), how="left")
    cells = cells.rename(columns={"passes": "paper", "distribution": "eruptions"})
    # The data are fixed, and only the tests are random: a count is binomial, here and in print.
    # Adding one pass and one failure (Laplace's rule) keeps the error of a count of 0 above 0.
    share = (cells["ours"] + 1) / (TESTS + 2)
    return cells.assign(se=np.sqrt(TESTS * share * (1 - share)))


def old_faithful(*sides: StoredFits) -> Iterator[Output]:
    """Example 5, which fits the short and the long eruptions apart."""
    cells = judge(old_faithful_cells(*sides), decimals=0)
    yield beside(
        "table-old-faithful",
        f"KS tests passed by the fits to Old Faithful, out of {TESTS:,} (Su's Example 5)",
        cells,
        down=["eruptions", "n", "method"],
        across="measure",
        notes=[
            "The eruptions are split at 3 minutes. A number after a method is its number of"
            " classes; without one, the paper's rule chooses."
        ],
    )
    yield _split_fit(sides)
    yield Scatter.of(
        "Old Faithful, tests passed", cells, cells["eruptions"] + ", " + cells["method"]
    )
    yield CellCounts.of("Example 5", "KS tests passed, Old Faithful", cells)
    reason = "The accounting data of examples 1 to 4 are not public."
    yield CellCounts(
        "Table 4", "KS tests by number of classes", not_redone=_TABLE_4_CELLS, reason=reason
    )
    yield from differences(
        cells.assign(row="Example 5"), "row", ["eruptions"], "method", read_causes("su")
    )


def _split_fit(sides: tuple[StoredFits, ...]) -> Chart:
    """The fits that the paper ends with: 15 classes for the short eruptions, 20 for the long."""
    caption = "Old Faithful's eruptions, split at 3 minutes and fitted (the paper's Figure 11)."
    panels = {}
    for side, (name, classes, low, high) in zip(
        sides, [("short", 15, 1.4, 3.0), ("long", 20, 3.0, 5.4)], strict=True
    ):
        labels = {f"RPRS {classes}", f"RMFMKL {classes}", "STAR"}
        shown = {label.split()[0]: fit for label, fit in side.fits(name).items() if label in labels}
        edges = np.arange(low, high + 0.01, 0.1)
        panels[f"{name}, {classes} classes"] = side.data(name), edges, shown
    return density_chart("figure-11", caption, "minutes", panels)
