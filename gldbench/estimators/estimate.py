"""What an estimator returns, and the fit that its caller gets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from gldbench.distributions import GLD
from gldbench.notes import kinds_of
from gldbench.tables.table import Displayed, Table

Intervals = Mapping[str, tuple[float, float]]
Extras = Mapping[str, float]

#: The kind of the note which says that a fit's first alternative is not an exact match.
OFFERS_ORDINARY_SHAPE = "offers an ordinary shape"


class InvalidEstimate(ValueError):
    """An estimator returned something other than a valid fit of its family."""


class _Triple(NamedTuple):
    lambdas: Any
    converged: bool = True
    #: How many searches or grid points a method that stops early needed.
    searches: int | None = None


class Estimate(_Triple):
    """What an estimator returns when it has more to tell than the lambdas.

    It unpacks to ``lambdas, converged, searches``. A `Fit` or a distribution may stand in place
    of the lambdas, and for a rival it must. ``intervals`` maps estimands, such as
    ``"quantile_0.99"``, to ``(low, high)``, and ``standard_errors`` maps them to numbers.
    ``extras`` maps names to other numbers, such as a p-value, for metrics to read. `fit` gives the
    ``notes`` as warnings, and a study keeps them with the fit's row.
    """

    intervals: Intervals = {}  # noqa: RUF012 (for tuples made by _make; never changed)
    extras: Extras = {}  # noqa: RUF012
    standard_errors: Extras = {}  # noqa: RUF012
    notes: tuple[str, ...] = ()

    def __new__(
        cls,
        lambdas: Any,
        converged: bool = True,
        searches: int | None = None,
        *,
        intervals: Intervals | None = None,
        extras: Extras | None = None,
        notes: Sequence[str] = (),
        standard_errors: Extras | None = None,
    ) -> Self:
        self = super().__new__(cls, lambdas, converged, searches)
        self.intervals = dict(intervals or {})
        self.extras = {} if extras is None else _numbers("extras", extras)
        if standard_errors is not None:
            self.standard_errors = _numbers("standard_errors", standard_errors)
            if any(value < 0 for value in self.standard_errors.values()):
                raise InvalidEstimate(
                    f"a standard error cannot be negative: {self.standard_errors}"
                )
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)
        return self

    def _replace(self, **changes: Any) -> Self:
        others = {"intervals": self.intervals, "extras": self.extras, "notes": self.notes}
        others["standard_errors"] = self.standard_errors
        return type(self)(**self._asdict() | others | changes)


def _numbers(argument: str, given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InvalidEstimate(f"{argument} must map names to numbers, not be {given!r:.80}")
    for name, value in given.items():
        is_scalar_array = (
            getattr(value, "shape", None) == () and np.asarray(value).dtype.kind in "biuf"
        )
        if not (isinstance(name, str) and (isinstance(value, Real) or is_scalar_array)):
            raise InvalidEstimate(
                f"{argument} must map names to single real numbers, not {name!r} to {value!r:.80}"
            )
    return {name: float(value) for name, value in given.items()}


@dataclass(frozen=True, slots=True, repr=False)
class Fit(Displayed):
    """A fitted distribution, and how it was found. A fit from summaries has ``n`` = 0."""

    distribution: Any
    method: str
    n: int
    converged: bool = True
    searches: int | None = None
    intervals: Intervals = field(default_factory=dict, hash=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    #: The other distributions that match the same summaries exactly. If the fit is a spike, the
    #: closest ordinary shape comes before them, and a note says so.
    alternatives: tuple[GLD, ...] = ()
    #: Other numbers that the method gave, by name.
    extras: Extras = field(default_factory=dict, hash=False)
    #: Those that the method gave, by estimand.
    standard_errors: Extras = field(default_factory=dict, hash=False)

    @property
    def lambdas(self) -> tuple[float, ...]:
        """NaN for a rival or a mixture."""
        is_gld = isinstance(self.distribution, GLD)
        return self.distribution.lambdas if is_gld else (math.nan,) * 4

    @property
    def family(self) -> str:
        return self.distribution.family if isinstance(self.distribution, GLD) else "other"

    def _table(self) -> Table:
        d = self.distribution
        title = f"{self.method} fit" + (f" of {self.n:,} values" if self.n else "")
        if isinstance(d, GLD):
            rows = [("family", d.family)]
            rows += [(f"lambda{i}", f"{value:.5g}") for i, value in enumerate(d.lambdas, 1)]
        else:
            rows = [("distribution", str(d))]
        rows += [(f"{p:.0%} quantile", f"{float(d.ppf(p)):.5g}") for p in (0.01, 0.5, 0.99)]
        rows += [(f"{k} interval", f"[{a:.5g}, {b:.5g}]") for k, (a, b) in self.intervals.items()]
        rows += [(f"{name} SE", f"{se:.5g}") for name, se in self.standard_errors.items()]
        rows += [(name, f"{value:.5g}") for name, value in self.extras.items()]
        rows += [(label, str(other)) for label, other in labelled_alternatives(self)]
        notes = self.notes if self.converged else ("The search did not converge.", *self.notes)
        return Table("fit", title, ["", ""], rows, notes)


def labelled_alternatives(fit: Fit) -> list[tuple[str, GLD]]:
    """Each of a fit's alternatives, with the label of its row in a table."""
    labelled = [("also matches", other) for other in fit.alternatives]
    if OFFERS_ORDINARY_SHAPE in kinds_of(fit.notes):
        labelled[0] = "closest ordinary", fit.alternatives[0]
    return labelled
