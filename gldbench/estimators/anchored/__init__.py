"""The search for criteria that need a GLD's distribution function or density.

A method writes one term's `Contribution` to its criterion, and `sum_over` compiles the sum. A
`Criterion` adds the search's settings, an `Objective` puts that on one sample, and `minimize`
returns the fit. ``methods/mle.py`` is an example.

The search is *anchored*: in place of location and scale, it moves the fitted probabilities at two
fixed points of the data, the anchors. From the top down:

- ``estimation.py`` keeps to the user's bounds and limits, and ``widening.py`` decides whether to
  leave the default bounds.
- ``multistart.py`` descends from several starts, first on the thinned sample of ``points.py``.
- ``positions.py`` chooses the anchors, ``parameters.py`` turns the search's parameters into a
  distribution, and ``descent.py`` makes one descent.
- ``model.py`` inverts a trial distribution at the points, and ``quantities.py`` and
  ``likelihood.py`` derive from that what a criterion asks for.
"""

from gldbench.estimators.anchored.descent import Contribution, sum_over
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
    "Contribution",
    "Criterion",
    "Objective",
    "Points",
    "Terms",
    "minimize",
    "sum_over",
]
