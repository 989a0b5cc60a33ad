"""The gate's verdict for a terminal, a notebook, a pull request and a CI server."""

import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from xml.etree import ElementTree

import pandas as pd

from gldbench.gate.changes import Change, FitKey
from gldbench.tables import escape
from gldbench.tables.table import Displayed, Table

_SHOWN = ["regression", "inconclusive", "improvement"]
_COLUMNS = ["verdict", "method", "cell", "metric", "change"]
# Both are conventions: the scored fits below which a method gets a warning, and the single cells
# that are listed for one verdict on one quantity of one method.
_FEW_FITS = 30
_CELLS_SHOWN = 10


@dataclass(frozen=True, repr=False)
class GateReport(Displayed):
    """The changes found in today's ``rows`` of the study ``name``."""

    name: str
    rows: pd.DataFrame
    changes: list[Change]
    tolerance: float
    #: The spec's file or shipped name, as the user gave it. A spec that was a dict has none.
    spec_name: str | None = None

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.verdict == "regression"]

    @property
    def passed(self) -> bool:
        return not self.regressions

    def to_text(self) -> str:
        lines = [f"{change.verdict}: {_sentence(change)}" for change in self._shown]
        return "\n".join(map(escape.one_line, [*lines, *self._notes(), self._headline()]))

    def accepted(self) -> list[str]:
        """Lines on what an update accepts. Small changes are listed too, because they add up."""
        small = [c for c in self.changes if c.verdict == "harmless" and c.pooled and c.loss]
        lines = [f"accepting {change.verdict}: {_sentence(change)}" for change in self._shown]
        lines += [f"accepting drift: {_sentence(change)}" for change in small]
        return [*map(escape.one_line, lines), f"{self._movement()}."]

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
            lines = [f"{change.verdict}: {_sentence(change)}" for change in own]
            lines = list(map(escape.one_line, [*lines, *self._replay_hints(own)]))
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
        """The changes to list, by verdict. Of a grid's many cells, those that moved most."""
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
        worse = {change.method for change in self.regressions}
        verdict = f"FAILED, worse: {', '.join(sorted(worse))}" if worse else "passed"
        tolerance = f"the tolerance is {100 * self.tolerance:g}%"
        return f"Accuracy gate {verdict}. {self._movement()}; {tolerance}."

    def _movement(self) -> str:
        moved, total = len({c.method for c in self.changes}), self.rows["method"].nunique()
        return f"{moved} of {total} methods moved by more than rounding in {len(self.rows):,} fits"

    def _replay_hints(self, changes: list[Change]) -> Iterator[str]:
        """For each method, how to see one newly failed, wild or non-finite fit again."""
        fits: dict[tuple[str, str], FitKey] = {}
        for change in changes:
            if change.verdict == "regression" and change.new_fit:
                fits.setdefault((change.method, change.kind), change.new_fit)
        for (_, kind), fit in fits.items():
            yield f"To see a newly {kind} fit: {_replay_command(self.spec_name, fit)}"

    def _notes(self) -> Iterator[str]:
        verdicts = {change.verdict for change in self.changes}
        if more := sum(change.verdict in _SHOWN for change in self.changes) - len(self._shown):
            yield f"{more:,} smaller changes in single cells are not listed."
        yield from self._replay_hints(self.changes)
        if "inconclusive" in verdicts:
            yield "An inconclusive change may be noise, and passes. More replications would tell."
        if verdicts & {"regression", "improvement"}:
            yield "To accept these changes, run the same command with --update and commit the file."
        yield from unguarded_methods(self.rows)


def unguarded_methods(rows: pd.DataFrame) -> Iterator[str]:
    """Warnings about the methods that have too few scored fits for a loss to show."""
    scores = rows.select_dtypes("floating")
    scored = (scores.abs() < float("inf")).any(axis="columns")
    for method, count in scored.groupby(rows["method"], observed=True).sum().items():
        if count < _FEW_FITS:
            yield f"warning: {method} has only {count} scored fits, so a loss may go unseen."


def _replay_command(spec_name: str | None, fit: FitKey) -> str:
    if spec_name is None:
        arguments = ", ".join(f"{name}={value!r}" for name, value in fit._asdict().items())
        return f"gb.replay(spec, {arguments}).fit()"
    flags = [word for name, value in fit._asdict().items() for word in (f"--{name}", str(value))]
    return shlex.join(["gldbench", "replay", spec_name, *flags])


def _sentence(change: Change) -> str:
    return f"{change.method}, {change.quantity} {_size(change)} in {change.cell}"


def _size(change: Change) -> str:
    if change.kind == "wild":
        return f"+{change.after:,} ({change.before:,} recovered)"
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
