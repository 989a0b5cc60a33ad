"""What a worker is asked to do, and what is known of fits that it did not just make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gldbench.study.design import Group


class StoredFit(NamedTuple):
    """What a row keeps of a fit."""

    lambdas: Sequence[float] = ()
    converged: bool = False
    searches: float | None = None
    seconds: float = math.nan
    #: One message to a line. None if the release that stored the fit did not keep them.
    warnings: str | None = ""


class LostFit(NamedTuple):
    """Why a fit never came back."""

    status: str
    error: str
    seconds: float = math.nan


@dataclass(frozen=True)
class Task:
    """Some replications of a group. Those in ``fitted`` only need their metrics."""

    group: Group
    replications: Sequence[int]
    fitted: Mapping[int, StoredFit] = field(default_factory=dict)
