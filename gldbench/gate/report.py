"""The gate's verdict for a terminal, a notebook, a pull request and a CI server."""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from typing import Literal

import pandas as pd

from gldbench.gate import junit
from gldbench.gate.changes import Change, FitKey
from gldbench.gate.fingerprints import SAMPLE
from gldbench.gate.overlap import Overlap
from gldbench.notes import without_numbers
from gldbench.tables import escape
from gldbench.tables.table import Displayed, Table
from gldbench.wording import counted

Mode = Literal["check", "ratchet", "update", "diff"]

# A change over all cells that is within the tolerance, or within the noise, is shown as drift.
_SHOWN = ["regression", "inconclusive", "improvement", "drift"]
_COLUMNS = ["verdict", "method", "cell", "metric", "change"]
# These are conventions: the scored fits below which a method gets a warning, the single cells that
# are listed for one verdict on one quantity of one method, and a method's kinds of new failure.
_FEW_FITS = 30
_CELLS_SHOWN = 10
_ERRORS_SHOWN = 3


@dataclass(frozen=True, repr=False)
class GateReport(Displayed):
    """The changes found in today's ``rows`` of the study ``name``. It is true if it ``passed``."""

    name: str
    rows: pd.DataFrame
    changes: list[Change]
    tolerance: float
    #: What `gldbench replay` can be given. A spec that was a dict has none, nor has a baseline.
    spec_name: str | None = None
    mode: Mode = "check"
    exact: bool = False
    #: None if there was no baseline to compare with.
    overlap: Overlap | None = None
    #: Why something could not be judged: for a method or a metric by its name, and in general.
    faults: dict[str, str] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    is_of_another_design: bool = False
    notes: list[str] = field(default_factory=list)
    #: What has become of the baseline's file.
    outcome: str = ""

    @property
    def regressions(self) -> list[Change]:
        """The changes that fail the gate. In an exact check they all do."""
        return [c for c in self.changes if self.exact or c.verdict == "regression"]

    @property
    def status(self) -> int:
        """The command's exit status: 1 for a regression, 2 if it could not judge, and else 0."""
        if self.regressions and self.mode != "update":
            return 1
        return 2 if self.error_lines() else 0

    @property
    def passed(self) -> bool:
        return self.status == 0

    def __bool__(self) -> bool:
        return self.passed

    def error_lines(self) -> list[str]:
        return [escape.one_line(text) for text in (*self.faults.values(), *self.errors)]

    def to_text(self, errors: bool = True) -> str:
        lines = [*map(self._line, self._shown), *self._remarks(), self._headline()]
        lines += [f"error: {text}" for text in self.error_lines() if errors]
        return "\n".join(map(escape.one_line, lines))

    def to_markdown(self) -> str:
        return self._table().to_markdown()

    def to_junit(self) -> str:
        """One test case a method, and one more for any error that is not about one method."""
        cases, seconds = [], self.rows.reindex(columns=["seconds"])["seconds"]
        worse = {change.method for change in self.regressions if self.status == 1}
        for method, time in seconds.groupby(self.rows["method"], sort=False).sum().items():
            lines = [self._line(change) for change in self._shown if change.method == method]
            lines += self._remarks_on(method)
            if method in worse:
                cases.append(junit.Case(method, "failure", lines, time))
            elif method in self.faults:
                cases.append(junit.Case(method, "error", [self.faults[method], *lines], time))
            else:
                cases.append(junit.Case(method, "system-out", lines, time))
        methods = {case.name for case in cases}
        general = [text for name, text in self.faults.items() if name not in methods]
        if general := general + self.errors:
            cases.append(junit.Case(junit.GENERAL, "error", general))
        return junit.document(self.name, cases)

    def _table(self) -> Table:
        rows = [[self._verdict(c), c.method, c.cell, c.quantity, _size(c)] for c in self._shown]
        notes = [*(f"error: {text}" for text in self.error_lines()), *self._remarks()]
        return Table("gate", self._headline(), _COLUMNS if rows else [], rows, notes)

    def _verdict(self, change: Change) -> str:
        if change.verdict == "harmless":
            return "moved" if self.exact else "drift"
        return change.verdict

    def _line(self, change: Change) -> str:
        accepting = "accepting " * (self.mode == "update" and self.passed)
        return f"{accepting}{self._verdict(change)}: {_sentence(change)}"

    @cached_property
    def _shown(self) -> list[Change]:
        """The changes to list, by verdict. Of a grid's many cells, those that moved most."""
        seen: Counter[tuple[str, ...]] = Counter()
        hidden = set()
        for change in sorted(self.changes, key=lambda change: -abs(change.loss)):
            key = change.verdict, change.method, change.quantity
            seen[key] += not change.pooled
            if not change.pooled and (seen[key] > _CELLS_SHOWN or change.verdict == "harmless"):
                hidden.add(id(change))
        changes = [change for change in self.changes if id(change) not in hidden]
        return sorted(changes, key=lambda c: _SHOWN.index(c.verdict.replace("harmless", "drift")))

    def _headline(self) -> str:
        subject = "Comparison" if self.mode == "diff" else "Accuracy gate"
        verdict = "updated" if self.mode == "update" else "passed"
        if self.status == 1:
            worse = ", ".join(sorted({change.method for change in self.regressions}))
            verdict = f"FAILED, {'moved' if self.exact else 'worse'}: {worse}"
        elif self.status == 2:
            writes = self.mode in ("ratchet", "update")
            verdict = "INCOMPLETE, and nothing was written" if writes else "INCOMPLETE"
        elif self.overlap is None and self.mode != "check":
            return f"{subject} set up: there was no baseline to compare with."
        return f"{subject} {verdict}. {self._movement()}."

    def _movement(self) -> str:
        if not self.overlap or not (fits := len(self.overlap.after)):
            return "No fit was compared"
        moved, total = len({c.method for c in self.changes}), self.overlap.after["method"].nunique()
        tolerance = "" if self.exact else f"; the tolerance is {100 * self.tolerance:g}%"
        return f"{moved} of {total} methods moved by more than rounding in {fits:,} fits{tolerance}"

    def _remarks(self) -> Iterator[str]:
        verdicts = {change.verdict for change in self.changes}
        listed = sum(change.verdict != "harmless" for change in self._shown)
        if more := sum(change.verdict != "harmless" for change in self.changes) - listed:
            yield f"{more:,} smaller changes in single cells are not listed."
        for method in self.rows["method"].unique():
            yield from self._remarks_on(method)
        if "inconclusive" in verdicts:
            yield "An inconclusive change may be noise, and passes. More replications would tell."
        if self.mode in ("check", "ratchet") and "regression" in verdicts:
            worse = dict.fromkeys(c.method for c in self.changes if c.verdict == "regression")
            yield f"Only if this loss is deliberate, accept it with --update {method_flags(worse)}."
        elif self.mode == "check" and "improvement" in verdicts and self.passed:
            yield "To lock in the gain, run the same command with --ratchet, and commit the file."
        yield from filter(None, [*self.notes, self.outcome])

    def _remarks_on(self, method: str) -> Iterator[str]:
        if self.overlap:
            old, new = (r[r["method"] == method] for r in (self.overlap.before, self.overlap.after))
            yield from _new_errors(method, old, new)
            yield from _unconverged(method, old, new)
        fits: dict[str, FitKey] = {}
        for change in self.changes:
            if change.method == method and change.verdict == "regression" and change.new_fit:
                fits.setdefault(change.kind, change.new_fit)
        for kind, fit in fits.items() if self.spec_name or self.mode != "diff" else ():
            yield f"To see a newly {kind} fit: {_replay_command(self.spec_name, fit)}"
        if (count := self._scored_fits[method]) < _FEW_FITS and method not in self.faults:
            yield f"warning: {method} has only {count} scored fits, so a loss may go unseen."

    @cached_property
    def _scored_fits(self) -> pd.Series:
        scores = self.rows.select_dtypes("floating").drop(
            columns=[*SAMPLE, "converged", "seconds", "error"], errors="ignore"
        )
        is_scored = (scores.abs() < float("inf")).any(axis="columns")
        return is_scored.groupby(self.rows["method"]).sum()


def method_flags(labels: Iterable[str]) -> str:
    return shlex.join(word for label in labels for word in ("--method", label))


def _new_errors(method: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    """The exceptions behind the fits that have newly failed. A baseline does not keep them."""
    errors = new.get("error", pd.Series(index=new.index, dtype=str))[old["status"] == "ok"].dropna()
    kinds = errors.groupby(errors.map(without_numbers), sort=False).agg(["size", "first"])
    for count, first in kinds.nlargest(_ERRORS_SHOWN, "size").to_numpy():
        yield f"{method} has {counted(count, 'new failure')}: {first}"


def _unconverged(method: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    known = old["status"].eq("ok") & new["status"].eq("ok") & old["converged"].notna()
    before, after = (int(rows.loc[known, "converged"].eq(0).sum()) for rows in (old, new))
    if after > before:
        yield (
            f"warning: {method}, unconverged fits {before:,} -> {after:,} of {known.sum():,}. They"
            " are scored like the rest."
        )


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
