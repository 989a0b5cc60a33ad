"""A trust-region quasi-Newton search in a box, for a handful of variables.

The caller drives it, and supplies derivatives only for the steps that are kept::

    walk = begin(x, low, high, tolerance)
    while searching(walk):
        value = f(walk[TRIAL, :size])
        if improves(walk, value):
            ...  # fill walk[NEW_GRADIENT], and walk[NEW_MATRIX:] if wants_matrix(walk, value)
            accept(walk, value)
        else:
            reject(walk)

The matrix is the caller's Gauss–Newton approximation while progress is quick. Near the optimum,
where that converges only linearly, BFGS updates take over (Fletcher and Xu, 1987). A variable is
held fixed by giving it equal bounds.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel

#: A mixture of two GLDs has the most.
MAX_VARIABLES = 9

# The walk is one array, and these are its rows. Each matrix takes MAX_VARIABLES of them.
BEST, TRIAL, NEW_GRADIENT, _GRADIENT, _LOW, _HIGH, _STEP, _HELD, _WORK, _STATE = range(10)
NEW_MATRIX, _MATRIX, _FACTOR = 10, 10 + MAX_VARIABLES, 10 + 2 * MAX_VARIABLES
# The columns of the state row.
_VALUE, _RADIUS, _SLOPE, _TOLERANCE, _SIZE, _TRIALS, _STATUS = range(7)
_SEARCHING, _CONVERGED, _FAILED = range(3)
_MAX_TRIALS = 200
_SHAPE = _FACTOR + MAX_VARIABLES, MAX_VARIABLES


@kernel
def begin(x: Floats, low: Floats, high: Floats, tolerance: float) -> Floats:
    """A walk that stops when a step promises to gain less than ``tolerance * min(|f|, 1)``."""
    walk = np.zeros(_SHAPE)
    restart(walk, x.size, tolerance)
    for j in range(x.size):
        set_variable(walk, j, x[j], low[j], high[j])
    return walk


def new_walk() -> Floats:
    """Room for walks, each of which begins with `restart` and `set_variable`."""
    return np.zeros(_SHAPE)


@vector_kernel
def restart(walk: Floats, size: int, tolerance: float) -> None:
    state = walk[_STATE]
    for j in range(state.size):
        state[j] = walk[_STEP, j] = 0.0
    state[_VALUE], state[_RADIUS], state[_TOLERANCE], state[_SIZE] = math.inf, 0.5, tolerance, size


@vector_kernel
def set_variable(walk: Floats, j: int, start: float, low: float, high: float) -> None:
    walk[_LOW, j], walk[_HIGH, j] = low, high
    walk[BEST, j] = walk[TRIAL, j] = min(max(start, low), high)


@element_kernel
def searching(walk: Floats) -> bool:
    return bool(walk[_STATE, _STATUS] == _SEARCHING and walk[_STATE, _TRIALS] < _MAX_TRIALS)


@element_kernel
def outcome(walk: Floats) -> tuple[float, bool]:
    """The value at ``walk[BEST]``, and whether the search converged there."""
    return walk[_STATE, _VALUE], bool(walk[_STATE, _STATUS] == _CONVERGED)


@element_kernel
def improves(walk: Floats, value: float) -> bool:
    return bool(-math.inf < value < walk[_STATE, _VALUE] + 1e-4 * walk[_STATE, _SLOPE])


@element_kernel
def wants_matrix(walk: Floats, value: float) -> bool:
    return bool(walk[_STATE, _VALUE] - value > 0.2 * min(abs(walk[_STATE, _VALUE]), 5.0))


@vector_kernel
def accept(walk: Floats, value: float) -> None:
    size = int(walk[_STATE, _SIZE])
    if wants_matrix(walk, value):
        for j in range(size):
            for k in range(j + 1):
                walk[_MATRIX + j, k] = walk[_MATRIX + k, j] = walk[NEW_MATRIX + j, k]
    else:
        _update_matrix(walk, size)
    walk[_STATE, _RADIUS] = max(walk[_STATE, _RADIUS], 2.0 * _step_length(walk, size))
    walk[_STATE, _VALUE] = value
    for j in range(size):
        walk[BEST, j], walk[_GRADIENT, j] = walk[TRIAL, j], walk[NEW_GRADIENT, j]
    _propose(walk, size)


@vector_kernel
def reject(walk: Floats) -> None:
    size = int(walk[_STATE, _SIZE])
    walk[_STATE, _RADIUS] = 0.3 * _step_length(walk, size)
    if walk[_STATE, _RADIUS] > 0.0:
        _propose(walk, size)
    else:
        walk[_STATE, _STATUS] = _FAILED  # The start itself has no finite value.


@element_kernel
def _step_length(walk: Floats, size: int) -> float:
    length = 0.0
    for j in range(size):
        length = max(length, abs(walk[_STEP, j]))
    return length


@element_kernel
def _update_matrix(walk: Floats, size: int) -> None:
    """BFGS, with Powell's damping to keep the matrix positive definite."""
    expected = observed = 0.0
    for j in range(size):
        walk[_WORK, j] = 0.0
        for k in range(size):
            walk[_WORK, j] += walk[_MATRIX + j, k] * walk[_STEP, k]
        expected += walk[_WORK, j] * walk[_STEP, j]
        observed += (walk[NEW_GRADIENT, j] - walk[_GRADIENT, j]) * walk[_STEP, j]
    if not expected > 0.0:
        return
    trust = 1.0 if observed > 0.2 * expected else 0.8 * expected / (expected - observed)
    observed = trust * observed + (1.0 - trust) * expected
    for j in range(size):
        change = walk[NEW_GRADIENT, j] - walk[_GRADIENT, j]
        walk[_FACTOR, j] = trust * change + (1.0 - trust) * walk[_WORK, j]
    for j in range(size):
        gained, lost = walk[_FACTOR, j] / observed, walk[_WORK, j] / expected
        for k in range(size):
            walk[_MATRIX + j, k] += gained * walk[_FACTOR, k] - lost * walk[_WORK, k]


@vector_kernel
def _propose(walk: Floats, size: int) -> None:
    _minimize_model(walk, size)
    slope = 0.0
    for j in range(size):
        slope += walk[_GRADIENT, j] * walk[_STEP, j]
        walk[TRIAL, j] = min(max(walk[BEST, j] + walk[_STEP, j], walk[_LOW, j]), walk[_HIGH, j])
    walk[_STATE, _SLOPE] = slope
    walk[_STATE, _TRIALS] += 1
    if not math.isfinite(slope):
        walk[_STATE, _STATUS] = _FAILED
    elif -slope < walk[_STATE, _TOLERANCE] * min(abs(walk[_STATE, _VALUE]), 1.0) + 1e-22:
        walk[_STATE, _STATUS] = _CONVERGED


@element_kernel
def _minimize_model(walk: Floats, size: int) -> None:
    """Set the step to the quadratic model's minimum within the box and the radius.

    This is the primal active-set method. The held row is -1 or 1 for a variable on its lower or
    upper limit, and 0 for a free one.
    """
    for j in range(size):
        walk[_STEP, j] = 0.0
        downhill = 1.0 if walk[_GRADIENT, j] < 0.0 else -1.0
        walk[_HELD, j] = downhill if _limit(walk, j, downhill) == 0.0 else 0.0
    for _ in range(3 * size):
        _newton_direction(walk, size)
        fraction, blocking = 1.0, -1
        for j in range(size):
            room = _limit(walk, j, walk[_WORK, j]) - walk[_STEP, j]
            if abs(room) < fraction * abs(walk[_WORK, j]):
                fraction, blocking = abs(room / walk[_WORK, j]), j
        for j in range(size):
            walk[_STEP, j] += fraction * walk[_WORK, j]
        if blocking >= 0:
            walk[_HELD, blocking] = math.copysign(1.0, walk[_WORK, blocking])
            continue
        for j in range(size):
            movable = walk[_LOW, j] < walk[_HIGH, j]
            if movable and walk[_HELD, j] * _model_gradient(walk, j, size) > 0.0:
                walk[_HELD, j] = 0.0
                break
        else:
            return


@element_kernel
def _limit(walk: Floats, j: int, direction: float) -> float:
    """The longest step that variable j may take in a direction."""
    if direction > 0.0:
        return float(min(walk[_HIGH, j] - walk[BEST, j], walk[_STATE, _RADIUS]))
    return float(max(walk[_LOW, j] - walk[BEST, j], -walk[_STATE, _RADIUS]))


@element_kernel
def _model_gradient(walk: Floats, j: int, size: int) -> float:
    gradient: float = walk[_GRADIENT, j]
    for k in range(size):
        gradient += walk[_MATRIX + j, k] * walk[_STEP, k]
    return gradient


@element_kernel
def _newton_direction(walk: Floats, size: int) -> None:
    """Solve for the free variables by Gaussian elimination, into the work row."""
    for j in range(size):
        free = walk[_HELD, j] == 0.0
        walk[_WORK, j] = -_model_gradient(walk, j, size) if free else 0.0
        for k in range(size):
            walk[_FACTOR + j, k] = walk[_MATRIX + j, k] if free and walk[_HELD, k] == 0.0 else 0.0
    for j in range(size):
        # A floor on the pivot turns a flat direction into a long step, which the radius stops.
        inverse = 1.0 / max(walk[_FACTOR + j, j], 1e-12 * walk[_MATRIX + j, j], 1e-100)
        walk[_FACTOR + j, j] = inverse
        for i in range(j + 1, size):
            ratio = walk[_FACTOR + i, j] * inverse
            walk[_WORK, i] -= ratio * walk[_WORK, j]
            for k in range(j + 1, size):
                walk[_FACTOR + i, k] -= ratio * walk[_FACTOR + j, k]
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            walk[_WORK, j] -= walk[_FACTOR + j, k] * walk[_WORK, k]
        walk[_WORK, j] *= walk[_FACTOR + j, j]
