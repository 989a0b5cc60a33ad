"""Where the searches for a mixture begin: mostly at a cut of the sorted sample into two parts.

A *form* is one component as the five numbers of ``distributions/quantile.py``. The two rows of
``box`` are the least and the greatest shapes, for the lower tail and the upper.
"""

import math
from collections.abc import Iterator

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form, quantile
from gldbench.estimators.checks.modes import deepest_valley
from gldbench.estimators.mixtures.component import LOWER, OUTWARDS, UPPER, with_quartiles
from gldbench.estimators.mixtures.likelihoods import Parts

#: A component has four lambdas, so it must hold more observations than that.
FEWEST = 5

# The numbers below were chosen by trial on mixtures like those of benchmarks/mixtures.py.
# The shares of the sample at which it is also cut, for components that overlap.
_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
# A start takes the first of these shapes whose tail reaches its observations.
_SHAPES = (1.0, 0.4, 0.2, 0.1, 0.05, 0.0, -0.2, -0.5, -1.0, -2.0)
# A tail reaches an observation if one sample in a thousand would have a value beyond it.
_RARE = 1e-3


def visible_cuts(z: Floats) -> list[int]:
    """How many of the sorted z lie below each place where they seem to divide.

    The places are the deepest valley of the density, the widest gap, and the cut at which two
    normals fit the two parts best. The last two also find a part that is too small for a valley.
    """
    n = len(z)
    cuts = np.arange(FEWEST, n - FEWEST + 1)
    below, above = _running_variances(z)[cuts - 1], _running_variances(z[::-1])[n - cuts - 1]
    # Minus twice the log likelihood, if each observation belongs to its own part's normal.
    deviances = cuts * np.log(below / cuts**2) + (n - cuts) * np.log(above / (n - cuts) ** 2)
    deviances[~np.isfinite(deviances)] = np.inf
    gaps = z[cuts] - z[cuts - 1]
    found = cut_at(deepest_valley(z)[1], n), cuts[gaps.argmax()], cuts[deviances.argmin()]
    return list(dict.fromkeys(map(int, found)))


def cut_at(share: float, n: int) -> int:
    """The number of observations in the lower part, if each part is to have enough."""
    return min(max(round(share * n), FEWEST), n - FEWEST)


def rough_starts(z: Floats, cuts: list[int], box: Floats, least_iqr: float) -> Iterator[Parts]:
    """Components through the quartiles of two parts, and then a narrow one inside a wide one."""
    n = len(z)

    def on(values: Floats, shape: float, stretch: float = 1.0) -> Form:
        lower, upper = np.quantile(values, [0.25, 0.75]).tolist()
        centre, half = (lower + upper) / 2, max(stretch * (upper - lower), least_iqr) / 2
        return _reaching(values, centre - half, centre + half, shape, box)

    plain = [(cut, 0.0) for cut in dict.fromkeys([*cuts, *(cut_at(p, n) for p in _SHARES)])]
    for cut, shape in [*plain, (cuts[0], 0.4), (cuts[0], 1.0)]:
        yield Parts(math.log(cut / (n - cut)), (on(z[:cut], shape), on(z[cut:], shape)))
    yield Parts(0.5, (on(z, 0.0, stretch=0.6), on(z, 0.0, stretch=2.0)))


def _reaching(values: Floats, lower: float, upper: float, shape: float, box: Floats) -> Form:
    """The form with these quartiles, and each shape lowered until its tail reaches the values."""
    rare, shapes = _RARE / len(values), []
    for side, probability, extreme in ((LOWER, rare, values[0]), (UPPER, 1 - rare, values[-1])):
        least, most = box[:, side].tolist()
        # A tail that must end starts at a clearly positive shape, whose end is not far away.
        highest, lowest = (max(shape, 0.2), 0.05) if least > 0 else (shape, -math.inf)
        for tried in (each for each in _SHAPES if lowest <= each <= highest):
            reach = quantile(with_quartiles(lower, upper, tried, tried), probability)
            if OUTWARDS[side] * (reach - extreme) > 0:
                break
        shapes.append(min(max(tried, least), most))
    return with_quartiles(lower, upper, *shapes)


def _running_variances(z: Floats) -> Floats:
    """The variance of the first 1, 2, … values."""
    shifted, counts = z - z[0], np.arange(1, len(z) + 1)
    return np.asarray((shifted**2).cumsum() / counts - (shifted.cumsum() / counts) ** 2)
