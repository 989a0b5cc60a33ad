"""Whether a simulation has enough replications to be judged."""

from typing import NamedTuple

FEWEST_REPLICATIONS = 100
"""Below this, nothing that rests on simulation gets a verdict.

A small sample can have no spread at all, and it seldom holds the rare dominant fits that decide an
RMSE, so its standard errors are too small. benchmarks/conclusion_error_rates.py measures the harm.
The number is also that of the smallest of the papers' studies here.
"""


class RunLength(NamedTuple):
    """Our number of ``replications``, and the number that a ``full`` run has."""

    replications: int
    full: int = FEWEST_REPLICATIONS

    @property
    def is_too_short(self) -> bool:
        """Whether it is too short for any verdict."""
        return self.replications < FEWEST_REPLICATIONS

    @property
    def is_short(self) -> bool:
        """Whether a full run might settle what this one leaves open."""
        return self.replications < self.full
