"""Matching the probability density quantile (pdQ): f(Q(u)), scaled to a mean of 1.

It is free of location and scale. The shapes minimise its Hellinger distance from the sample's, and
location and scale then match the median and the interquartile range.

Dedduwakumara, D. S., Prendergast, L. A. and Staudte, R. G. (2019). An efficient estimator of the
parameters of the generalized lambda distribution. arXiv:1907.06336. The probabilities, the kernel
and the bandwidth are those of the authors' R package FPLDpdQ.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.compiler.sums import dot
from gldbench.distributions.quantile import Form, support
from gldbench.distributions.simd import exp
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.profiles import Profile, minimize_profile
from gldbench.estimators.search_space.sample import Candidate, standardize
from gldbench.estimators.search_space.shapes import (
    ALL_FAMILIES,
    CODES,
    NO_LIMITS,
    Boxes,
    Limits,
    box_of,
    grid_axes,
    skew_of,
    through_quartiles,
    unit_form,
)
from gldbench.estimators.traits import Traits
from gldbench.search.gauss_newton import minimize_squares
from gldbench.search.starts import basins, tabulate

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

PROBABILITIES = (np.arange(50) + 0.5) / 50
_LOG_U, _LOG_V = np.log(PROBABILITIES), np.log1p(-PROBABILITIES)
# The best bandwidths for a Cauchy distribution, at n = 1.
_BANDWIDTHS = (
    15**0.2 * (2 * np.pi**2 * (1 + 3 * np.tan(np.pi * (PROBABILITIES - 0.5)) ** 2)) ** -0.4
)
# The search starts from a grid of shapes at each of these skews, and from so many of each grid's
# local minima. With these, more starts no longer lowered the distance on the peer's samples.
_GRID_LINES, _SKEWS, _STARTS = 13, (-0.97, -0.7, 0.0, 0.7, 0.97), 3
# The weight of the miss of a pinned end, in interquartile ranges. It dwarfs the other residuals.
_PIN = 1e3

# The family's code, the square root of the sample's pdQ, the pinned ends, and a fixed skew.
Data = tuple[int, Floats, Limits, float]


@built_in_method("pdq", ALL_FAMILIES, Traits(search="global", uses_rng=lambda options: False))
def pdq(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Matches the probability density quantile."""
    sample = standardize(x, support)
    return minimize_profile(_Hellinger(family, np.sqrt(sample_pdq(sample.z))), sample, bounds)


def sample_pdq(x: Floats) -> Floats:
    """The pdQ of a sorted sample at `PROBABILITIES`."""
    spacings, bandwidths = np.diff(x), _BANDWIDTHS / len(x) ** 0.2
    densities = 1 / _quantile_densities(spacings, bandwidths)
    return np.asarray(densities / densities.mean())


@kernel
def _quantile_densities(spacings: Floats, bandwidths: Floats) -> Floats:
    """Q′ at each probability, smoothed with Epanechnikov's kernel.

    In a small or tied sample, a window may hold no spacing, or under half of the kernel's weight.
    It is then doubled until that is mended, and its weights are scaled to their full total.
    """
    n, slopes = spacings.size + 1, np.empty(bandwidths.size)
    for j in range(slopes.size):
        u, width = PROBABILITIES[j], bandwidths[j]
        while True:
            total = weight = 0.0
            for i in range(max(1, int(n * (u - width))), min(n, int(n * (u + width)) + 1)):
                height = max(0.75 * (1 - ((u - i / n) / width) ** 2), 0.0) / width
                total += height * spacings[i - 1]
                weight += height / n
            if total > 0 and (weight >= 0.5 or width > bandwidths[j]):
                break
            width *= 2
        slopes[j] = total / weight if width > bandwidths[j] else total
    return slopes


@dataclass(frozen=True)
class _Hellinger(Profile):
    family: str
    roots: Floats
    ends: Limits = NO_LIMITS

    def pinned(self, ends: Limits) -> Self:
        return replace(self, ends=ends)

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        code = CODES[self.family]
        if start:
            return [self._descend(box_of(start, within), *start[3:], skew_of(code, start))]
        found = []
        for box in within:
            left, right = grid_axes(box, _GRID_LINES)
            for skew in _SKEWS if self.family == "fpld" else (0.0,):
                values = _on_grid((code, self.roots, NO_LIMITS, skew), left, right)
                for row, column in zip(*divmod(basins(values, _STARTS), right.size), strict=True):
                    found.append(self._descend(box, left[row], right[column], skew))
        return found

    def _descend(self, box: Floats, s: float, t: float, skew: float) -> Candidate:
        code, shapes = CODES[self.family], np.clip([s, t, skew], *box)
        value, converged = _minimize((code, self.roots, self.ends, skew), shapes, box)
        return Candidate(value, through_quartiles(code, *shapes.tolist()), converged)


@vector_kernel
def _residuals(data: Data, shapes: Floats, out: Floats) -> None:
    """Their squares add up to 100 times the squared Hellinger distance. The last two are pins."""
    family, roots, ends, skew = data
    skew = shapes[2] if shapes.size > 2 else skew
    _, b, c, s, t = unit_form(family, shapes[0], shapes[1], skew)
    own = out[: roots.size]
    for j in range(roots.size):  # The density is 1 / Q′.
        own[j] = 1 / math.sqrt(abs(b * exp((s - 1) * _LOG_U[j]) + c * exp((t - 1) * _LOG_V[j])))
    scale = math.sqrt(roots.size / dot(own, own))
    for j in range(roots.size):
        own[j] = scale * own[j] - roots[j]
    for side in range(2):
        out[roots.size + side] = 0.0
        if math.isfinite(ends[side]):
            end = support(through_quartiles(family, s, t, skew))[side]
            out[roots.size + side] = _PIN * (end - ends[side])


@kernel
def _sum_of_squares(data: Data, shapes: Floats) -> float:
    residuals = np.empty(PROBABILITIES.size + 2)
    _residuals(data, shapes, residuals)
    return dot(residuals, residuals)


@kernel
def _on_grid(data: Data, left: Floats, right: Floats) -> Floats:
    return tabulate(_sum_of_squares, data, left, right)


@kernel
def _minimize(data: Data, shapes: Floats, box: Floats) -> tuple[float, bool]:
    return minimize_squares(_residuals, data, PROBABILITIES.size + 2, shapes, box)
