"""Types of the options that several methods take. Their annotations validate a user's values."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, FiniteFloat


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if not limits[0] < limits[1]:
        raise ValueError("the lower limit must come first, and be below the upper")
    return limits


def _ends(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = _ordered(
        (-math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1])
    )
    return low if low > -math.inf else None, high if high < math.inf else None


Scope = Literal["global", "local"]
Optimizer = Literal["default", "crs"]
Interval = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_ordered)]
Shape = Annotated[float, Field(ge=-10, le=100)]
#: The lowest and the highest value of both shapes; None means the family's default.
Bounds = Annotated[tuple[Shape, Shape], AfterValidator(_ordered)] | None
#: Known limits on the variable, such as (0, None). None or an infinity leaves a side free.
Support = Annotated[tuple[float | None, float | None], AfterValidator(_ends)] | None
Count = Annotated[int, Field(ge=0)]
#: A number of histogram classes.
Classes = Annotated[int, Field(ge=5, le=100_000)]
