"""Which of the changes between two runs on the same samples are real losses or gains."""

from collections import Counter, defaultdict
from dataclasses import replace

import pandas as pd

from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import split
from gldbench.gate.changes import Change, TwoRuns, Verdict, pooled

TOLERANCE = 0.02
"""The relative loss that passes however certain it is. It is a convention."""

# Noise alone may fail a whole check with a chance of 1%, which is a convention. This is how that
# chance is divided among the three families of tests, each of which shares its part equally.
_FALSE_ALARMS = {"all cells": 0.005, "one cell": 0.003, "wild fits": 0.002}


def judge_changes(
    before: pd.DataFrame,
    after: pd.DataFrame,
    contents: Contents | None = None,
    tolerance: float = TOLERANCE,
) -> list[Change]:
    """Judge everything that differs by more than rounding between two tables of the same fits.

    Each has a column for each measure, with the values of the single fits.
    """
    contents = contents or Contents.of_rows(after)
    new_fits = {fits.key: fits for fits in split(after)}
    by_quantity: dict[tuple[str, str], list[Change]] = defaultdict(list)
    noisy_methods = set()
    for old in split(before):
        runs = TwoRuns(old, new_fits[old.key], contents)
        for change in runs.changes():
            by_quantity[change.method, change.quantity].append(change)
        if runs.wild.is_noisy:
            noisy_methods.add(old.key[2])

    # What has not moved cannot raise an alarm, so it takes no share of the allowance for them.
    judged = []
    for _, cells in sorted(by_quantity.items()):
        overall = pooled(cells)
        # Wild fits are too rare to be tested cell by cell.
        singly = cells if len(cells) > 1 and overall.kind != "wild" else []
        judged += [(change, cells) for change in [overall, *singly] if change.differences.any()]
    tests = Counter(_family(change) for change, _ in judged)
    changes = []
    for change, cells in judged:
        level = _FALSE_ALARMS[_family(change)] / tests[_family(change)]
        is_certain = change.pooled and _needs_no_test(change, cells, change.method in noisy_methods)
        is_real = is_certain or change.p_value < level
        changes.append(replace(change, verdict=_verdict(change, is_real, tolerance)))
    return changes


def _family(change: Change) -> str:
    if change.kind == "wild":
        return "wild fits"
    return "all cells" if change.pooled else "one cell"


def _needs_no_test(change: Change, cells: list[Change], is_noisy: bool) -> bool:
    """Whether a count has changed in a way that the method's own noise does not explain."""
    if change.kind == "failed":
        # Failures that strike at random move between samples: some come, and others go.
        came = any(cell.differences.max() > 0 for cell in cells)
        went = any(cell.differences.min() < 0 for cell in cells)
        return came != went
    if change.kind == "non-finite" and change.before > 0:
        # For this method such scores are usual, and rounding can decide whether a fit has one.
        return False
    return change.new_fit is not None and change.loss > 0 and not is_noisy


def _verdict(change: Change, is_real: bool, tolerance: float) -> Verdict:
    if abs(change.loss) <= (0 if change.is_count else tolerance):
        return "harmless"
    if is_real:
        return "regression" if change.loss > 0 else "improvement"
    return "inconclusive" if change.pooled and change.loss > 0 else "harmless"
