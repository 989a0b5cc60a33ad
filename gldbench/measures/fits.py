"""One method's fits in one cell, as a statistic reads them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gldbench._arrays import Flags, Floats, Integers, Positions
from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.estimands import LAMBDAS
from gldbench.notes import WARNINGS

GroupKey = tuple[str, int, str]
"""A distribution, a sample size and a method."""

# An estimand has this many columns.
_RECENT_COLUMNS = 5


@dataclass(frozen=True)
class Setting:
    """What a study's record knows and its rows do not. Whatever is absent is unknown."""

    #: By label: the method's ``search``, and the ranges of ``shapes`` that it searched.
    methods: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: By label: None if the samples are not independent, unaltered draws from their truth. Else
    #: the Cramér–Rao variance at n = 1 of each of the user's estimands, which only a run can call.
    distributions: Mapping[str, Mapping[str, float] | None] = field(default_factory=dict)
    #: The column of the fits' warnings.
    warnings: str = WARNINGS


class Fits:
    """The rows at ``positions`` in the columns that ``read`` gives.

    Fetching one column at a time keeps the memory for millions of rows small.
    """

    def __init__(
        self,
        key: GroupKey,
        names: Collection[str],
        read: Callable[[str], pa.ChunkedArray],
        positions: Positions,
        setting: Setting,
    ) -> None:
        self.key, self.setting = key, setting
        self._names, self._read, self._positions = names, read, positions
        # A summary asks for the few columns of one subject many times in a row.
        self._recent: dict[str, Floats] = {}
        self._last_errors: tuple[str, Floats | None] = "", None
        status = self.text("status")
        #: The rows that do not count as failed.
        self.ok = _true(pc.equal(status, "ok"))
        #: The rows that have a fit. If one of its metrics raised, the other scores still count.
        self.fitted = self.ok | _true(pc.equal(status, "metric_error"))

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def __len__(self) -> int:
        return len(self._positions)

    @property
    def replications(self) -> Integers:
        return self.numbers("replication").astype(np.int64)

    def numbers(self, name: str) -> Floats:
        """A column as floats, with NaN for missing values. A missing column is all NaN."""
        if name not in self:
            return np.full(len(self), np.nan)
        column = self._read(name)
        if len(column) > 2 * len(self):  # Converting all of it would cost more.
            return np.array(column.take(self._positions).to_numpy(), float)
        return np.asarray(column.to_numpy()[self._positions], float)

    def text(self, name: str) -> pa.ChunkedArray:
        return self._read(name).take(self._positions).cast(pa.string())

    def scores(self, name: str) -> Floats:
        """A column as floats, with NaN where there is no fit."""
        if name not in self._recent:
            if len(self._recent) == _RECENT_COLUMNS:
                self._recent.clear()
            self._recent[name] = np.where(self.fitted, self.numbers(name), np.nan)
            self._recent[name].flags.writeable = False
        return self._recent[name]

    def errors(self, estimand: str) -> Floats | None:
        """Each estimate less its true value. None if no fit has a truth to be compared with."""
        if self._last_errors[0] != estimand:
            applies, truth = self.can_estimate(estimand), self.scores(f"true_{estimand}")
            errors = np.where(applies, self.numbers(estimand) - truth, np.nan)
            # A failed fit stores no true value, so a method that always failed still takes part.
            has_no_truth = self.fitted.any() and np.isnan(truth).all()
            self._last_errors = estimand, None if has_no_truth or not applies.any() else errors
        return self._last_errors[1]

    def can_estimate(self, estimand: str | None) -> Flags:
        """The rows to which an estimand applies. A lambda applies only in the truth's family."""
        if estimand not in LAMBDAS:
            return np.ones(len(self), bool)
        return self.same_family & ~np.isnan(self.numbers(f"true_{estimand}"))

    @cached_property
    def same_family(self) -> Flags:
        """The rows in which the method fits the truth's family, whether or not it succeeded."""
        if "family" not in self or "true_family" not in self:
            return np.ones(len(self), bool)
        return _true(pc.equal(self.text("family"), self.text("true_family")))

    @cached_property
    def truths(self) -> list[GLD]:
        """The true GLD, or each replication's if they differ. Empty if any is unknown."""
        if "true_family" not in self or not (family := self.text("true_family")[0].as_py()):
            return []
        names = LAMBDAS if family == "fpld" else LAMBDAS[:4]
        lambdas = np.transpose([self.numbers(f"true_{name}") for name in names])
        if np.isnan(lambdas).any():  # The user has left out some of these columns.
            return []
        distinct = lambdas[:1] if (lambdas == lambdas[0]).all() else lambdas
        return [FAMILIES[family](*each) for each in distinct]

    def shapes(self, prefix: str = "") -> Floats:
        """The left and the right shape of each fit, or with the prefix "true_" of each truth."""
        third, fourth, fifth = (self.scores(prefix + name) for name in LAMBDAS[2:])
        # The last two lambdas are the shapes in every family.
        return np.where(np.isnan(fifth), [third, fourth], [fourth, fifth])


def _true(flags: pa.ChunkedArray) -> Flags:
    return np.asarray(flags.fill_null(False).to_numpy())
