"""The AD cells again, with other choices for two settings that the paper does not state.

The small samples suggested a clip of 1e-10 and Hazen's percentiles, so they cannot confirm them.
The larger samples had no part in that, and test each choice wherever the readings differ enough.
"""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from gldbench.analysis.groups import GROUP
from gldbench.papers.corlu.simulation import (
    PAPER_REPLICATIONS,
    judge_means,
    mean_cells,
    printed_cells,
)
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import AGREES, CONSISTENT, STANDARD_ERRORS, TOO_NOISY
from gldbench.tables.table import Table

_CLIPS = {
    "1e-8": "ad_per_root_n",
    "1e-9": "ad_clip_9",
    "1e-10": "ad_clip_10",
    "1e-12": "ad_clip_12",
}
_USUAL, _INFERRED = "1e-8", "1e-10"
_RULES = {"MoP": "(n + 1)p", "MoP Hazen": "Hazen"}
# The largest samples that were looked at when each setting was chosen.
_SEEN_FOR_THE_CLIP, _SEEN_FOR_THE_RULE = 400, 200


def readings(study: Stored) -> Iterator[Output]:
    """No reading gives the printed row of LS, so that is left out."""
    cells = mean_cells(study, _CLIPS).query("method != 'LS'").drop(columns="mark")
    cells = cells.assign(clip=cells.pop("statistic"), rule=cells["method"].map(_RULES))
    printed = printed_cells().query("statistic == 'AD'")[[*GROUP, "paper"]]
    cells = cells.replace({"method": dict.fromkeys(_RULES, "MoP")}).merge(printed)
    cells = judge_means(cells, RunLength(study.replications, PAPER_REPLICATIONS))

    clips = cells[cells["rule"] != "Hazen"]
    rules = cells[cells["rule"].notna() & cells["clip"].eq(_INFERRED)]
    rows = [
        *_counts(clips, "clip", _SEEN_FOR_THE_CLIP),
        *_counts(rules, "rule", _SEEN_FOR_THE_RULE),
    ]
    groups = ("suggesting cells", "testing cells")
    columns: list[str | tuple[str, str]] = ["setting", "choice", *product(groups, ("met", "of"))]
    note = (
        f"{study.note} A cell is met if it does not differ. The clip was suggested by n ≤"
        f" {_SEEN_FOR_THE_CLIP}, and the rule for MoP's percentiles by n ≤ {_SEEN_FOR_THE_RULE}. A"
        " larger n tests a setting if its choices lie further apart than the cell's margin."
    )
    yield Table("table-readings", "AD cells that each choice gives", columns, rows, [note])

    is_usual = cells["clip"].eq(_USUAL) & cells["rule"].ne("Hazen")
    is_inferred = cells["clip"].eq(_INFERRED) & cells["rule"].ne(_RULES["MoP"])
    both = pd.concat(
        [cells[is_usual].assign(reading="usual"), cells[is_inferred].assign(reading="inferred")]
    )
    met = _is_met(both).groupby(both["reading"]).sum()
    yield Finding(
        f"Of {len(both) // 2} AD cells, the usual reading gives {met['usual']} and the inferred one"
        f" {met['inferred']}. Most of these cells suggested it."
    )
    for shape, part in both.sort_values(["method", "n"], kind="stable").groupby("distribution"):
        yield beside(
            f"table-ad-{shape}",
            f"Mean AD for {shape}, under two readings",
            part,
            down=["method", "reading"],
            across="n",
            notes=[f"The usual clip is {_USUAL}, and the inferred {_INFERRED} with Hazen's rule."],
            errors=False,
        )


def _is_met(cells: pd.DataFrame) -> pd.Series:
    return cells["verdict"].isin([AGREES, CONSISTENT, TOO_NOISY])


def _counts(cells: pd.DataFrame, setting: str, largest_seen: int) -> Iterator[list[str | int]]:
    alike = cells.groupby(GROUP)
    spread = alike["ours"].transform("max") - alike["ours"].transform("min")
    can_tell = spread > STANDARD_ERRORS * 2**0.5 * alike["se"].transform("max")
    was_seen = cells["n"] <= largest_seen
    for choice, own in cells.groupby(setting, sort=False):
        parts = (_is_met(own[which[own.index]]) for which in (was_seen, ~was_seen & can_tell))
        yield [setting, choice, *(count for met in parts for count in (met.sum(), len(met)))]
