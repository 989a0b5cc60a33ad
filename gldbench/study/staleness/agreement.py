"""Whether stored rows agree with their refits.

With the same *arithmetic*, that is the processor and the software's versions, a refit must give the
stored values. With another, the last bits differ, and a search can magnify that into the second
digit. How far it does so depends on the method and the sample. So it is measured, by refits of
*nudged* samples, whose last digits have been changed at random. A row agrees if it lies about as
near to its refits as they lie to each other.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.design import Group

# Relative differences that count as none: the first with the same arithmetic, and the second with
# another. Both are conventions. The first allows for a sum taken in another order. The second
# allows for a search that stops a little sooner, which need not raise its results version.
EQUAL, NEARLY_EQUAL = 1e-8, 1e-5
# A stored value is accepted within this many times (largest - smallest refit) of the nearest refit.
# In a trial with fits from an AVX-512 processor and refits with AVX2, this accounted for all 38
# rows that had moved, after at most 16 nudged refits.
_RANGE_MULTIPLE = 2

#: Some columns of a row, by name.
Values = dict[str, Any]


class Refitted(NamedTuple):
    """A row that a worker has just computed."""

    values: Values
    arithmetic: Arithmetic | None


@dataclass(eq=False)
class CheckedRow:
    """A stored row, and its refits so far."""

    group: Group
    replication: int
    #: The columns to compare: the fit's, and the scores whose code has not changed.
    stored: Values
    #: What computed it, if that was recorded.
    arithmetic: Arithmetic | None
    refits: list[Refitted] = field(default_factory=list)
    nudged: list[Refitted] = field(default_factory=list)
    #: Whether a refit has hung or crashed.
    was_lost: bool = False

    @property
    def exact_refit(self) -> Refitted | None:
        """The first refit that must give the stored values, as its arithmetic was the same."""
        same = (refit for refit in self.refits if refit.arithmetic == self.arithmetic)
        return next(same, None) if self.arithmetic else None

    def is_from_another_processor(self) -> bool:
        """Whether its processor is known, and a refit has run on a different one."""
        others = {refit.arithmetic.processor for refit in self.refits if refit.arithmetic}
        return self.arithmetic is not None and bool(others - {self.arithmetic.processor})

    def unrepeatable(self) -> set[str]:
        """The columns in which two refits with the same arithmetic differ from each other."""
        firsts = {refit.arithmetic: refit.values for refit in reversed(self.refits)}
        return {
            name
            for refit in self.refits
            for name in self.stored
            if not is_close(firsts[refit.arithmetic][name], refit.values[name], EQUAL)
        }

    def moved(self) -> set[str]:
        """The columns in which the refit is not the stored row, for whatever reason."""
        if not self.refits:
            return set()
        refit = (self.exact_refit or self.refits[0]).values
        return {name for name, old in self.stored.items() if not is_close(old, refit[name], EQUAL)}

    def range_of(self, name: str) -> float:
        """How far rounding has been seen to move a column."""
        values = self._finite(name)
        return float(np.ptp(values)) if len(values) else 0.0

    def is_within(self, name: str, width: float) -> bool:
        """Whether a stored value could be one more refit, if refits vary over this width."""
        stored, refits = self.stored[name], self.refits + self.nudged
        if any(is_close(stored, refit.values[name], NEARLY_EQUAL) for refit in refits):
            return True
        return bool((np.abs(self._finite(name) - stored) <= _RANGE_MULTIPLE * width).any())

    def _finite(self, name: str) -> Floats:
        values = (refit.values[name] for refit in self.refits + self.nudged)
        return np.array([value for value in values if math.isfinite(value)], float)


def changed_columns(rows: list[CheckedRow]) -> set[str]:
    """The columns of one method's rows that have moved further than rounding accounts for.

    A single row may owe its value to a rare turn of the search that its own refits never take. So
    one row counts only if it has moved further than rounding has moved any of the rows. A smaller
    move counts if most of the rows show it, each judged by its own refits.
    """
    changed = {name for row in rows if row.exact_refit for name in row.moved()}
    others = [row for row in rows if row.refits and not row.exact_refit]
    for name in {name for row in others for name in row.moved()}:
        having = [row for row in others if name in row.stored]
        widest = max(row.range_of(name) for row in having)
        beyond_own = [row for row in having if not row.is_within(name, row.range_of(name))]
        is_one_far = any(not row.is_within(name, widest) for row in beyond_own)
        if is_one_far or len(beyond_own) > len(having) / 2:
            changed.add(name)
    return changed


def is_close(old: float, new: float, tolerance: float) -> bool:
    """To a relative tolerance, or near zero to a hundredth of it. NaN is close to NaN."""
    both_nan = math.isnan(old) and math.isnan(new)
    return both_nan or math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance / 100)
