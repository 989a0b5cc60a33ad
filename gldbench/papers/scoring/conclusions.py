"""Whether one of a paper's conclusions holds in our rows, from the cases that it covers."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil, floor
from typing import Self

from gldbench.papers.scoring.cases import Case, weakest
from gldbench.papers.scoring.run_length import FEWEST_REPLICATIONS, RunLength
from gldbench.tables.table import Cell
from gldbench.wording import counted

HOLDS, WITH_EXCEPTIONS, DOES_NOT_HOLD = "holds", "holds with exceptions", "does not hold"
OTHERWISE = "reproduced, but we would describe it otherwise"
UNDECIDED, TOO_SHORT = "undecided", "run too short"
COMES_BACK, DOES_NOT_COME_BACK = "the example comes back", "the example does not come back"

#: The shares of cases to exceed where a paper says "generally" or "often", and where it says "can".
MOST, ANY = 0.5, 0.0
# The share to exceed where a paper makes no reservation. It is a convention. Among dozens of cases,
# one or two near ties should not overturn a conclusion, so they are named as its exceptions.
_NEARLY_ALL = 0.9
# These are conventions too: the step to which a margin is rounded, and the widest margin that we
# would still call "as good".
_STEP, _WIDEST_MARGIN = 0.05, 0.1
_MOST_NAMED = 4

CONCLUSION_RULE = (
    "A conclusion is tested by the paper's own measure, in cases such as each shape at each sample"
    " size. A case is true or false if its 95% interval says so, and otherwise open. It is"
    " unsettled if a few dominant fits carry the value that it would favour. Methods are compared"
    " by paired tests on the same samples, and a failed fit counts as a loss. More than"
    f" {_NEARLY_ALL:.0%} of the cases must be true, or over half where the paper says"
    " “generally” or “often”, or one where it says “can”. A conclusion does not hold if too many"
    " are false for that, and otherwise it is undecided. A claim without reservation gets the"
    f" margin that the paper's own table needs, rounded up to {_STEP:.0%}. If that is over"
    f" {_WIDEST_MARGIN:.0%}, we would describe the result otherwise. A verdict that departs from"
    " this rule says “with hindsight”, and its evidence says how. A simulation of fewer than"
    f" {FEWEST_REPLICATIONS} replications gets no verdict. Standard errors are in brackets."
)


def margin_for(ratios: Iterable[float]) -> float:
    """The margin that a paper's table needs, from its ratios of the claimed best to the others.

    >>> margin_for([0.9, 1.0]), margin_for([0.9, 1.258])
    (0.0, 0.3)
    """
    return round(_STEP * max(0, ceil(round((max(ratios) - 1) / _STEP, 9))), 9)


@dataclass(frozen=True)
class Conclusion:
    """A paper's conclusion and its ``section``, our verdict on it, and the evidence for that."""

    statement: str
    verdict: str
    evidence: str
    section: str = ""
    #: What was chosen after the rows had been seen, which weakens the verdict.
    hindsight: str = ""
    cases: list[Case] = field(default_factory=list, compare=False)

    @classmethod
    def of(
        cls,
        section: str,
        statement: str,
        cases: Iterable[Case],
        run: RunLength | None,
        *,
        share: float | None = None,
        margin: float = 0,
        is_example: bool = False,
        hindsight: str = "",
        remark: str | Callable[[list[Case]], str] = "",
    ) -> Self:
        """Judge a statement by its cases. ``run`` is None if it rests on no simulation.

        More than the ``share`` of the cases must be true, or nearly all if there is no share. The
        ``cases`` of a run that is too short are not read, so a generator costs nothing then.
        """
        basis = counted(run.replications, "replication") if run else "no simulation"
        if run and run.is_too_short:
            evidence = f"It has {basis}, and a verdict takes {FEWEST_REPLICATIONS}."
            return cls(statement, TOO_SHORT, evidence, section)
        tested = list(cases)
        verdict = _verdict(tested, share)
        if verdict == UNDECIDED and run and run.is_short:
            verdict = TOO_SHORT
        elif verdict in (HOLDS, WITH_EXCEPTIONS) and margin > _WIDEST_MARGIN:
            verdict = OTHERWISE
        elif is_example:
            verdict = COMES_BACK if verdict == HOLDS else DOES_NOT_COME_BACK
        evidence = f"{_evidence(tested, basis)} {remark(tested) if callable(remark) else remark}"
        return cls(statement, verdict, evidence.strip(), section, hindsight, tested)


def second_verdict(way: str, cases: Iterable[Case], share: float | None = None) -> str:
    """A remark with the verdict that a conclusion would get from other cases."""
    tested = list(cases)
    return f"{way}: {_verdict(tested, share)} ({_counts(tested).lower()}).{_exceptions(tested, 1)}"


def _verdict(cases: Sequence[Case], share: float | None) -> str:
    """Each case has its own test, and they are only counted, so they need not be independent."""
    needed = floor((_NEARLY_ALL if share is None else share) * len(cases)) + 1
    true, false = (sum(case.truth == truth for case in cases) for truth in ("true", "false"))
    if true >= needed:
        return WITH_EXCEPTIONS if false and share is None else HOLDS
    return DOES_NOT_HOLD if false and len(cases) - false < needed else UNDECIDED


def _counts(cases: Sequence[Case]) -> str:
    found = Counter(case.truth for case in cases)
    counts = [f"True in {found.pop('true', 0)} of {counted(len(cases), 'case')}"]
    return ", ".join(counts + [f"{truth} in {count}" for truth, count in sorted(found.items())])


def _evidence(cases: list[Case], basis: str) -> str:
    """The counts of the cases, the false ones by name, and the figure of the weakest."""
    if not cases:
        return "No case could be tested."
    case = weakest(cases)
    least = f"Least favourable: {case.label}, with {case.quantity} = {figure(case).text}."
    return f"{_counts(cases)} ({basis}).{_exceptions(cases, 2)} {least}"


def _exceptions(cases: Sequence[Case], fewest: int) -> str:
    false = [case.label for case in cases if case.truth == "false"]
    return f" False for {'; '.join(false)}." if fewest <= len(false) <= _MOST_NAMED else ""


def figure(case: Case) -> Cell:
    """The value that decides a case. Without an error it has three decimals, like the papers'."""
    return Cell(case.value, case.se or None, decimals=None if case.se else 3)
