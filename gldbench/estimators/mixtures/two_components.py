"""The search for a mixture of two FMKL components, on the standard scale.

A point is the logit of the first weight, then each component's median, log IQR and two shapes.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from gldbench._arrays import Floats
from gldbench.distributions.mixed import Mixture
from gldbench.distributions.pointwise import LOG_CDF, LOG_PDF, logarithms
from gldbench.distributions.quantile import Form, quantile, support
from gldbench.errors import InputError
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.checks.modes import deepest_valley
from gldbench.estimators.core.sample import Candidate, Standardized
from gldbench.estimators.core.shapes import boxes

#: A component has four lambdas, so it must hold more observations than that.
FEWEST = 5

_MEDIANS, _LOG_IQRS, _SHAPES = [1, 5], [2, 6], [3, 4, 7, 8]
# The searches would magnify the last bits of the data, which depend on their units.
_GRAIN = 2.0**-28
_CLASSES, _MOST_POINTS = 80, 700
_LOG_OF_NOTHING = -700.0


class TwoComponents:
    """The two likelihoods of one sample, and their searches."""

    def __init__(self, sample: Standardized, bounds: tuple[float, float] | None) -> None:
        self._sample, self._z = sample, _rounded(sample.interior)
        self._limits = _rounded(np.array(sample.limits)).tolist()
        self._box = boxes("fmkl", bounds, limited=sample.limited)[0][:, :2].tolist()
        self._valley = deepest_valley(self._z)[1]
        self._narrowest = _narrowest_iqr(self._z)
        self._edges, self._counts = _classes(self._z)
        # A step in one component's parameters leaves the other's F as it was.
        self._cdf = lru_cache(16)(lambda form: np.exp(logarithms(form, self._edges)[LOG_CDF]))

    def optima(self) -> list[tuple[Floats, bool]]:
        """The best few maxima of the likelihood, and whether each search converged."""
        with np.errstate(all="ignore"):
            ends = sorted(map(self._on_classes, self._starts()), key=lambda end: end[0])
            chosen: list[tuple[float, Floats]] = []
            for deviance, end in ends:
                fresh = all(deviance - other > 0.2 for other, _ in chosen)
                if fresh and not self._collapsed(end):
                    chosen.append((deviance, end))
            found: list[tuple[Floats, bool]] = []
            for deviance, start in chosen[:3]:
                if found and deviance > chosen[0][0] + 6:
                    break
                end, converged = self._on_values(start)
                if not self._collapsed(end):
                    found.append((end, converged))
        return found

    def mixture(self, point: Floats) -> Mixture:
        """In the data's units, the lower component first. Each is widened past any rounding."""
        sample, parts = self._sample, []
        rounding = 32 * (_GRAIN + np.spacing(abs(sample.median)) / sample.iqr)
        forms = [
            self._form(median, math.log(math.exp(log_iqr) + rounding), s, t)
            for median, log_iqr, s, t in point[1:].reshape(2, 4)
        ]
        lows, highs = zip(*map(support, forms), strict=True)
        for sign, form, low, high in zip((1, -1), forms, lows, highs, strict=True):
            # The component that reaches furthest must hold the extreme on that side.
            own = sample._replace(
                smallest=sample.smallest if low == min(lows) else math.inf,
                largest=sample.largest if high == max(highs) else -math.inf,
            )
            component = own.member("fmkl", Candidate(0.0, form), cover=True)
            parts.append((special.expit(sign * point[0]), component))
        return Mixture(*zip(*sorted(parts, key=lambda part: part[1].median()), strict=True))

    def _starts(self) -> Iterator[Floats]:
        """The data split in several places, and a narrow component inside a wide one."""
        z, n = self._z, len(self._z)
        splits = [(self._valley, shape) for shape in (0.0, 0.4, 1.0)]
        for share, shape in [*splits, *((share, 0.0) for share in (0.1, 0.3, 0.5, 0.7, 0.9))]:
            cut = min(max(round(share * n), FEWEST), n - FEWEST)
            sides = [self._start_for(part, 1.0, shape) for part in (z[:cut], z[cut:])]
            yield np.r_[math.log(cut / (n - cut)), *sides]
        yield np.r_[0.5, self._start_for(z, 0.6, 0.0), self._start_for(z, 2.0, 0.0)]

    def _start_for(self, z: Floats, stretch: float, shape: float) -> list[float]:
        """A component on these values, with its shapes lowered until it holds them all."""
        lower, median, upper = np.quantile(z, [0.25, 0.5, 0.75]).tolist()
        log_iqr = math.log(max(stretch * (upper - lower), 3 * self._narrowest))
        shapes = [shape or 0.3 * limited for limited in self._sample.limited]
        for _ in range(20):
            low, high = support(self._form(median, log_iqr, *shapes))
            shapes = [
                shapes[0] * (1 if low < z[0] else 0.7),
                shapes[1] * (1 if high > z[-1] else 0.7),
            ]
        return [median, log_iqr, *np.clip(shapes, *self._box)]

    def _form(self, median: float, log_iqr: float, s: float, t: float) -> Form:
        """A component within the bounds, narrowed if its support would cross a limit."""
        (lowest, highest), ((least_s, least_t), (most, _)) = self._limits, self._box
        unit = (0.0, 1.0, 1.0, float(min(max(s, least_s), most)), float(min(max(t, least_t), most)))
        centre, iqr = quantile(unit, 0.5), quantile(unit, 0.75) - quantile(unit, 0.25)
        scale, (low, high) = math.exp(min(max(log_iqr, -50), 50)) / iqr, support(unit)
        median = min(max(median, lowest + _GRAIN), highest - _GRAIN)
        if lowest > -math.inf:
            scale = min(scale, (median - lowest) / (centre - low))
        if highest < math.inf:
            scale = min(scale, (highest - median) / (high - centre))
        return median - scale * centre, scale, scale, unit[3], unit[4]

    def _forms(self, point: Floats) -> tuple[Form, Form]:
        values = point.tolist()
        return self._form(*values[1:5]), self._form(*values[5:])

    def _collapsed(self, point: Floats) -> bool:
        iqr = min(quantile(form, 0.75) - quantile(form, 0.25) for form in self._forms(point))
        held = len(self._z) * special.expit(-abs(point[0]))
        return not (iqr > self._narrowest and held > FEWEST - 0.5)

    def _on_classes(self, start: Floats) -> tuple[float, Floats]:
        """Levenberg and Marquardt's search on the classes' deviance residuals."""
        units, counts = _units(start), self._counts

        def residuals(step: Floats) -> Floats:
            point = start + units * (step - 1)  # MINPACK sizes its steps by the variables.
            weight, (first, second) = special.expit(point[0]), self._forms(point)
            cdf = weight * self._cdf(first) + (1 - weight) * self._cdf(second)
            ratio = np.maximum((cdf[1:] - cdf[:-1]) * len(self._z) / counts, 1e-300)
            return np.asarray(
                np.copysign(np.sqrt(2 * counts * np.abs(ratio - 1 - np.log(ratio))), ratio - 1)
            )

        ones = np.ones(len(start))
        step, _, details, *_ = optimize.leastsq(
            residuals, ones, full_output=True, ftol=1e-4, maxfev=400, factor=0.2, diag=ones
        )
        end = start + units * (step - 1)
        end[_SHAPES] = np.clip(end[_SHAPES], *np.tile(self._box, 2))
        return float(details["fvec"] @ details["fvec"]), end

    def _on_values(self, start: Floats) -> tuple[Floats, bool]:
        """A simplex search on the likelihood itself."""
        # Thinning keeps more values near the ends, so it is done on each side of the valley.
        sides = np.split(self._z, [round(self._valley * len(self._z))])
        x, _, counts = np.hstack([distinct_points(side, _MOST_POINTS) for side in sides])

        def minus_log_likelihood(point: Floats) -> float:
            first, second = (logarithms(form, x)[LOG_PDF] for form in self._forms(point))
            odds = point[0]
            mixed = np.logaddexp(first + odds, second) - np.logaddexp(odds, 0.0)
            return float(-counts @ np.maximum(mixed, _LOG_OF_NOTHING))

        value, converged = math.inf, False
        for _ in range(4):
            steps = np.eye(len(start) + 1, len(start), -1) * _units(start) / math.sqrt(len(self._z))
            options = {
                "initial_simplex": start + steps,
                "xatol": math.inf,
                "fatol": 2e-3,
                "maxfev": 1500,
            }
            found = optimize.minimize(
                minus_log_likelihood, start, method="Nelder-Mead", options=options
            )
            start, value, converged = found.x, found.fun, value - found.fun < 0.05
            (_, end), (beginning, _) = sorted(map(support, self._forms(start)))
            if (missed := np.setdiff1d(self._z[(self._z > end) & (self._z < beginning)], x)).size:
                x, counts, converged = np.r_[x, missed[[0, -1]]], np.r_[counts, 1, 1], False
            if converged or self._collapsed(start):
                break
        return start, bool(converged)


def _rounded(z: Floats) -> Floats:
    return np.round(z / _GRAIN) * _GRAIN


def _units(point: Floats) -> Floats:
    """Steps in each parameter that matter about equally."""
    units = np.ones(len(point))
    units[_MEDIANS] = np.exp(point[_LOG_IQRS].clip(-50, 50))
    return units


def _classes(z: Floats) -> tuple[Floats, Floats]:
    """Edges on observations, and the counts between. A value on an edge is shared by both sides."""
    points = distinct_points(z, _CLASSES)
    return np.r_[-np.inf, points.x, np.inf], np.diff(np.r_[0, points.rank, len(z)])


def _narrowest_iqr(z: Floats) -> float:
    """The width of the tightest few distinct values, or one step of rounded data."""
    values = np.unique(z)
    if len(values) < 2 * FEWEST:
        raise InputError(
            f"a mixture has 9 parameters, and the data only {len(values)} distinct values"
        )
    run = max(2, round(math.sqrt(len(values)) / 2))
    return float(np.min(values[run:] - values[:-run]) / 2)
