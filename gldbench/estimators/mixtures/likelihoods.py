"""The two likelihoods of a mixture, of counts in classes and of values, and their local maxima.

Both are climbed by a quasi-Newton search. It has the exact gradient, and takes its first matrix of
second derivatives from the sum of the scores' outer products. A *form* is one component as the five
numbers of ``distributions/quantile.py``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.pointwise import LOG_CDF, LOG_PDF, LOG_SF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.mixtures.component import Component
from gldbench.search import trust_region

# The trust region's tolerance is absolute only for a loss far from 0. So each observation adds this
# to the loss, which is more than its log density can be on the standard scale in practice.
_OFFSET = 20.0


class Parts(NamedTuple):
    """A mixture, on the scale where the sample has median 0 and interquartile range 1."""

    #: The logit of the first component's weight.
    log_odds: float
    forms: tuple[Form, ...]

    @property
    def log_weights(self) -> Floats:
        return -np.logaddexp(0.0, [-self.log_odds, self.log_odds])


class Maximum(NamedTuple):
    """Where a search ended. Maxima sort by their likelihood."""

    log_likelihood: float
    parts: Parts
    converged: bool = False


class Likelihood(ABC):
    """Σ count log p, where each p is the weighted sum of one term from each component."""

    #: Where the components are evaluated, and how many observations each p stands for.
    x: Floats
    counts: Floats

    @abstractmethod
    def _log_terms(self, logs: Floats) -> Floats:
        """One component's log terms, from its `logarithms` at x."""

    @abstractmethod
    def _scores(self, derivatives: Floats, log_terms: Floats) -> Floats:
        """The derivatives of those log terms, from `Component.derivatives`."""

    def __call__(self, parts: Parts) -> float:
        return self._evaluate(parts)[0]

    def maximize(
        self, log_odds: float, components: Sequence[Component], tolerance: float
    ) -> Maximum:
        """Climb from the components' start, until a step promises less than the tolerance."""
        first, second = components
        ranges = np.hstack([[[log_odds], [-math.inf], [math.inf]], first.ranges, second.ranges])
        start, low, high = np.ascontiguousarray(ranges)
        state, size = trust_region.begin(start, low, high, tolerance), len(start)

        def parts_at(v: list[float]) -> Parts:
            return Parts(v[0], (first.form(v[1:5]), second.form(v[5:])))

        best, offset = -math.inf, _OFFSET * self.counts.sum()
        while trust_region.searching(state):
            variables = state[trust_region.TRIAL, :size].tolist()
            parts = parts_at(variables)
            value, logs, terms = self._evaluate(parts)
            loss = offset - value
            if not trust_region.improves(state, loss):
                trust_region.reject(state)
                continue
            # The chance that an observation came from a component weights that component's scores.
            log_weights = parts.log_weights
            first_odds = terms[0] - terms[1] + parts.log_odds
            chance = 1 / (1 + np.exp(-first_odds))
            own = [
                self._scores(first.derivatives(variables[1:5], self.x, logs[0]), terms[0]),
                self._scores(second.derivatives(variables[5:], self.x, logs[1]), terms[1]),
            ]
            of_odds = chance - math.exp(log_weights[0])
            scores = np.vstack([of_odds, chance * own[0], (1 - chance) * own[1]])
            state[trust_region.NEW_GRADIENT, :size] = -(scores @ self.counts)
            if trust_region.wants_matrix(state, loss):
                rows = slice(trust_region.NEW_MATRIX, trust_region.NEW_MATRIX + size)
                state[rows, :size] = (scores * self.counts) @ scores.T
            trust_region.accept(state, loss)
            best = value
        parts = parts_at(state[trust_region.BEST, :size].tolist())
        return Maximum(best, parts, trust_region.has_converged(state))

    def _evaluate(self, parts: Parts) -> tuple[float, list[Floats], list[Floats]]:
        """The log likelihood, and each component's `logarithms` and log terms."""
        if not all(0 < form[1] < math.inf for form in parts.forms):
            return -math.inf, [], []
        logs = [logarithms(form, self.x) for form in parts.forms]
        terms, weights = [self._log_terms(each) for each in logs], parts.log_weights
        log_p = np.logaddexp(weights[0] + terms[0], weights[1] + terms[1])
        return float(log_p @ self.counts), logs, terms


class OfValues(Likelihood):
    """Each term is the density at a value."""

    def __init__(self, x: Floats, counts: Floats) -> None:
        self.x, self.counts = x, counts

    def _log_terms(self, logs: Floats) -> Floats:
        return np.asarray(logs[LOG_PDF])

    def _scores(self, derivatives: Floats, log_terms: Floats) -> Floats:
        _, of_log_density = derivatives
        return np.asarray(of_log_density)


class OfClasses(Likelihood):
    """Each term is the probability of a class.

    The classes' edges are about so many of the sorted z, with the two extremes among them. An
    observation on an edge counts half on each side.
    """

    def __init__(self, z: Floats, classes: int) -> None:
        edges = distinct_points(z, classes)
        self.x, self.counts = np.r_[-np.inf, edges.x, np.inf], np.diff(np.r_[0, edges.rank, len(z)])

    def _log_terms(self, logs: Floats) -> Floats:
        # In the upper tail F rounds to 1, while 1 - F keeps its digits.
        cdf, sf = np.exp(logs[LOG_CDF]), np.exp(logs[LOG_SF])
        chances = np.where(cdf[1:] < 0.5, cdf[1:] - cdf[:-1], sf[:-1] - sf[1:])
        return np.asarray(np.log(np.maximum(chances, 0.0)))

    def _scores(self, derivatives: Floats, log_terms: Floats) -> Floats:
        of_cdf, _ = derivatives
        changes = of_cdf[:, 1:] - of_cdf[:, :-1]
        return np.asarray(changes / np.maximum(np.exp(log_terms), np.finfo(float).tiny))
