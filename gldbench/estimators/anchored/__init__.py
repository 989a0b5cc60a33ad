"""The search over criteria that need the distribution function.

A method states its criterion as one term's loss under `sum_over`, puts it on a sample as an
`Objective`, and hands that to `minimize`.
"""

from gldbench.estimators.anchored.descent import sum_over
from gldbench.estimators.anchored.estimation import minimize
from gldbench.estimators.anchored.multistart import FIVE_STARTS, SEVEN_STARTS, Criterion, Objective
from gldbench.estimators.anchored.points import Points, Terms
from gldbench.estimators.anchored.quantities import LOG_DENSITIES, LOGITS, SPACINGS

__all__ = [
    "FIVE_STARTS",
    "LOGITS",
    "LOG_DENSITIES",
    "SEVEN_STARTS",
    "SPACINGS",
    "Criterion",
    "Objective",
    "Points",
    "Terms",
    "minimize",
    "sum_over",
]
