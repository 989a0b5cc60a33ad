"""The gate's verdict for a terminal, a notebook, a pull request and a CI server."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from gldbench.analysis.contents import Contents
from gldbench.errors import InputError
from gldbench.gate.baseline import Baseline, Design
from gldbench.gate.comparison import TOLERANCE, Change, compare
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.tables import escape
from gldbench.tables.table import Displayed, Table

_SHOWN = ["regression", "inconclusive", "improvement"]
_COLUMNS = ["verdict", "method", "cell", "metric", "change"]
_FEW_FITS = 30
_CELLS_SHOWN = 10


def check(
    spec: SpecLike,
    baseline: str | PathLike[str],
    *,
    tolerance: float = TOLERANCE,
    jobs: int | None = None,
) -> "GateReport":
    """Refit a spec and compare it with a baseline, as ``gldbench check`` does.

    The result prints as a table, and says whether it ``passed``.
    """
    check_tolerance(tolerance)
    study, stored = load_spec(spec), Baseline.read(Path(baseline).expanduser())
    stored.require(Design.of(study))
    rows = Baseline.measure(study, jobs).rows
    changes = compare(stored.rows, rows, Contents.of_spec(study), tolerance)
    return GateReport(study.name, rows, changes, tolerance)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is a fraction, such as 0.02 for 2%, not {tolerance:g}.")


@dataclass(frozen=True, repr=False)
class GateReport(Displayed):
    """The changes found in today's ``rows`` of the study ``name``."""

    name: str
    rows: pd.DataFrame
    changes: list[Change]
    tolerance: float

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.verdict == "regression"]

    @property
    def passed(self) -> bool:
        return not self.regressions

    def to_text(self) -> str:
        lines = [f"{change.verdict}: {_sentence(change)}" for change in self._shown]
        return "\n".join(map(escape.one_line, [*lines, *self._notes(), self._headline()]))

    def to_markdown(self) -> str:
        return self._table().to_markdown()

    def to_junit(self) -> str:
        """One test case a method."""
        methods = list(self.rows["method"].unique())
        suites = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            suites,
            "testsuite",
            name=escape.one_line(self.name),
            tests=str(len(methods)),
            failures=str(len({change.method for change in self.regressions})),
            errors="0",
        )
        for method in methods:
            case = ElementTree.SubElement(
                suite, "testcase", classname="gldbench.check", name=escape.one_line(method)
            )
            own = [change for change in self._shown if change.method == method]
            lines = [escape.one_line(f"{change.verdict}: {_sentence(change)}") for change in own]
            if own and own[0].verdict == "regression":
                ElementTree.SubElement(case, "failure", message=lines[0]).text = "\n".join(lines)
            elif own:
                ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
        ElementTree.indent(suites)
        return ElementTree.tostring(suites, "unicode") + "\n"

    def _table(self) -> Table:
        rows = [[c.verdict, c.method, c.cell, c.quantity, _size(c)] for c in self._shown]
        return Table("gate", self._headline(), _COLUMNS if rows else [], rows, list(self._notes()))

    @cached_property
    def _shown(self) -> list[Change]:
        """By verdict. Of a grid's many cells, only those that moved most."""
        seen: Counter[tuple[str, ...]] = Counter()
        hidden = set()
        for change in sorted(self.changes, key=lambda change: -abs(change.loss)):
            key = change.verdict, change.method, change.quantity
            seen[key] += not change.pooled
            if seen[key] > _CELLS_SHOWN and not change.pooled:
                hidden.add(id(change))
        changes = [change for change in self.changes if id(change) not in hidden]
        return [change for verdict in _SHOWN for change in changes if change.verdict == verdict]

    def _headline(self) -> str:
        total, worse = self.rows["method"].nunique(), {c.method for c in self.regressions}
        moved = len({change.method for change in self.changes})
        verdict = f"FAILED, worse: {', '.join(sorted(worse))}" if worse else "passed"
        return (
            f"Accuracy gate {verdict}. {moved} of {total} methods moved by more than rounding"
            f" in {len(self.rows):,} fits; the tolerance is {100 * self.tolerance:g}%."
        )

    def _notes(self) -> Iterator[str]:
        verdicts = {change.verdict for change in self.changes}
        if more := sum(change.verdict in _SHOWN for change in self.changes) - len(self._shown):
            yield f"{more:,} smaller changes in single cells are not listed."
        if "inconclusive" in verdicts:
            yield "An inconclusive change may be noise, and passes. More replications would tell."
        if verdicts & {"regression", "improvement"}:
            yield "To accept these changes, run the same command with --update and commit the file."
        yield from blind_spots(self.rows)


def blind_spots(rows: pd.DataFrame) -> Iterator[str]:
    """Warnings about methods whose accuracy these rows can hardly guard."""
    scores = rows.select_dtypes("floating")
    scored = (scores.abs() < float("inf")).any(axis="columns")
    for method, count in scored.groupby(rows["method"], observed=True).sum().items():
        if count < _FEW_FITS:
            yield f"warning: {method} has only {count} scored fits, so a loss may go unseen."


def _sentence(change: Change) -> str:
    return f"{change.method}, {change.quantity} {_size(change)} in {change.cell}"


def _size(change: Change) -> str:
    if change.is_count:
        return f"{change.before:,} -> {change.after:,}"
    if change.target is not None:
        return f"{change.before:.3g} -> {change.after:.3g} away from {change.target:g}"
    size, se = change.size
    details = [f"SE {se:.1%}"] if isfinite(se) else []
    if not change.pooled:
        details.append(f"{change.before:.4g} -> {change.after:.4g}")
    percent = f"{size:+.1%}" if isfinite(size) else "off zero"
    return f"{percent} ({', '.join(details)})" if details else percent
