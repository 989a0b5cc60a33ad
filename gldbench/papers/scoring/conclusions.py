"""Whether one of a paper's conclusions holds in our rows, from the cases that it covers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import floor
from typing import Self

from gldbench.papers.scoring.cases import Case, weakest
from gldbench.papers.scoring.run_length import FEWEST_REPLICATIONS, RunLength
from gldbench.tables.table import Cell
from gldbench.wording import counted

HOLDS, WITH_EXCEPTIONS, DOES_NOT_HOLD = "holds", "holds with exceptions", "does not hold"
UNDECIDED, TOO_SHORT = "undecided", "run too short"

MOST = 0.5
"""The share of cases to exceed where a paper says "generally" or "often"."""
# The share to exceed where a paper makes no reservation. It is a convention. Among dozens of cases,
# one or two near ties should not overturn a conclusion, so they are named as its exceptions.
_NEARLY_ALL = 0.9
_MOST_NAMED = 4

CONCLUSION_RULE = (
    "A conclusion covers several cases, such as each shape at each sample size. A case is true or"
    " false if its 95% interval says so, and otherwise open. It is unsettled if a few dominant fits"
    " carry the value that it would favour. Methods are compared by paired tests"
    " on the same samples, and a failed fit counts as a loss. A conclusion needs more than"
    f" {_NEARLY_ALL:.0%} of its cases to be true, unless it names another share. It does not hold"
    " if too many are false for that, and otherwise it is undecided. A simulation of fewer than"
    f" {FEWEST_REPLICATIONS} replications gets no verdict. Standard errors are in brackets."
)


@dataclass(frozen=True)
class Conclusion:
    """A paper's conclusion in our words, our verdict on it, and the evidence for that."""

    statement: str
    verdict: str
    evidence: str
    cases: list[Case] = field(default_factory=list, compare=False)

    @classmethod
    def of(
        cls,
        statement: str,
        cases: Iterable[Case],
        run: RunLength | None,
        share: float | None = None,
        remark: str = "",
    ) -> Self:
        """Judge a statement by its cases. ``run`` is None if it rests on no simulation.

        More than the ``share`` of the cases must be true, or nearly all if there is no share. Each
        case has its own test, and they are only counted, so they need not be independent. The
        ``cases`` of a run that is too short are not read, so a generator costs nothing then.
        """
        if run and run.is_too_short:
            has = counted(run.replications, "replication")
            return cls(
                statement, TOO_SHORT, f"It has {has}, and a verdict takes {FEWEST_REPLICATIONS}."
            )
        tested = list(cases)
        needed = floor((_NEARLY_ALL if share is None else share) * len(tested)) + 1
        true, false = (sum(case.truth == truth for case in tested) for truth in ("true", "false"))
        if true >= needed:
            verdict = WITH_EXCEPTIONS if false and share is None else HOLDS
        elif false and len(tested) - false < needed:
            verdict = DOES_NOT_HOLD
        else:
            verdict = TOO_SHORT if run and run.is_short else UNDECIDED
        basis = counted(run.replications, "replication") if run else "no simulation"
        return cls(statement, verdict, f"{_evidence(tested, basis)} {remark}".strip(), tested)

    @property
    def stands(self) -> bool:
        return self.verdict in (HOLDS, WITH_EXCEPTIONS)


def _evidence(cases: list[Case], basis: str) -> str:
    """The counts of the cases, the false ones by name, and the figure of the weakest."""
    if not cases:
        return "No case could be tested."
    false = [case.label for case in cases if case.truth == "false"]
    found = Counter(case.truth for case in cases)
    counts = [f"True in {found.pop('true', 0)} of {counted(len(cases), 'case')}"]
    counts += [f"{truth} in {count}" for truth, count in sorted(found.items())]
    sentences = [f"{', '.join(counts)} ({basis})."]
    if 1 < len(false) <= _MOST_NAMED:
        sentences.append(f"False for {'; '.join(false)}.")
    case = weakest(cases)
    sentences.append(f"Least favourable: {case.label}, with {case.quantity} = {figure(case).text}.")
    return " ".join(sentences)


def figure(case: Case) -> Cell:
    """The value that decides a case. Without an error it has three decimals, like the papers'."""
    return Cell(case.value, case.se or None, decimals=None if case.se else 3)
