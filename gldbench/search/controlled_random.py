"""Price's controlled random search, in the version of Tarsitano (2010, §5).

It keeps a *store* of points, at first spread over the whole range. Each step builds a trial from
the best point and a few random others, and the trial replaces the worst point if it is better. The
store thus contracts on one minimum. Nothing spreads it out again, so that minimum need not be the
lowest, and "converged" says only that the store has contracted.

Tarsitano, A. (2010). Comparing estimation methods for the FPLD. Journal of Probability and
Statistics 2010.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import generic_kernel, kernel

Data = TypeVar("Data")

#: The size of the store for each variable that is searched, as in the paper.
POINTS_PER_VARIABLE = 30
# A safety limit.
_MAX_EVALUATIONS = 20_000


@generic_kernel
def controlled_random_search(
    function: Callable[[Data, Floats], float],
    data: Data,
    store: Floats,
    box: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, float, bool]:
    """Contract the rows of ``store`` on a minimum of ``function(data, x)``.

    The rows of ``box`` are x's lower and upper bounds. Reflections and quadratic steps alternate.
    Returns the best point, its value, and whether the stored values came to agree to 8 digits.
    """
    count = store.shape[0]
    values, trial = np.empty(count), np.empty(store.shape[1])
    for i in range(count):
        values[i] = function(data, store[i])
    converged = False
    for evaluation in range(_MAX_EVALUATIONS):
        best, worst = _extremes(values)
        spread = values[worst] - values[best]
        converged = spread < 1e-8 * (1e-7 + abs(values[worst]) + abs(values[best]))
        if converged:
            break
        if _propose(store, values, box, evaluation % 2 == 0, rng, trial):
            value = function(data, trial)
            if value < values[worst]:
                values[worst] = value
                for j in range(trial.size):
                    store[worst, j] = trial[j]
    best, _ = _extremes(values)
    return store[best], values[best], converged


@kernel
def _extremes(values: Floats) -> tuple[int, int]:
    """The indices of the least and the greatest value."""
    best = worst = 0
    for i in range(values.size):
        best = i if values[i] < values[best] else best
        worst = i if values[i] > values[worst] else worst
    return best, worst


@kernel
def _propose(
    store: Floats, values: Floats, box: Floats, reflect: bool, rng: np.random.Generator, out: Floats
) -> bool:
    """Put a trial point into ``out``, and say whether a few attempts found one within the bounds.

    With ``reflect``, a random point is reflected by a random factor through the centroid of the
    best point and other random ones. Otherwise each coordinate is the vertex of the parabola
    through the best point and two random ones.
    """
    count, size = store.shape
    best, worst = _extremes(values)
    others = np.empty(max(size + 1, 2), dtype=np.int64)
    for _ in range(4 * (size + 1)):
        # Draw distinct points other than the best.
        drawn = 0
        while drawn < others.size:
            others[drawn] = int(rng.random() * count)
            fresh = others[drawn] != best
            for earlier in range(drawn):
                fresh &= others[earlier] != others[drawn]
            drawn += fresh
        inside = True
        for j in range(size):
            x = store[:, j]
            if reflect:
                centroid = x[best] / (size + 1)
                for i in others[:size]:
                    centroid += x[i] / (size + 1)
                out[j] = centroid + 2.0 * rng.random() * (centroid - x[others[size]])
            else:
                out[j] = _parabola_vertex(x, values, best, others[0], others[1])
                if np.isnan(out[j]):
                    out[j] = x[best] + rng.random() * (x[worst] - x[best])
            inside &= box[0, j] <= out[j] <= box[1, j]
        if inside:
            return True
    return False


@kernel
def _parabola_vertex(x: Floats, f: Floats, i: int, j: int, k: int) -> float:
    """Equation (5.3), with the differences of squares that it lacks in print; NaN if flat."""
    denominator = (x[j] - x[k]) * f[i] + (x[k] - x[i]) * f[j] + (x[i] - x[j]) * f[k]
    numerator = (
        (x[j] ** 2 - x[k] ** 2) * f[i]
        + (x[k] ** 2 - x[i] ** 2) * f[j]
        + (x[i] ** 2 - x[j] ** 2) * f[k]
    )
    return float(numerator / (2.0 * denominator)) if abs(denominator) > 1e-7 else np.nan
