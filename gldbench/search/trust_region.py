"""A trust-region quasi-Newton search for a handful of variables, each between two bounds.

Each step minimises a quadratic model of the function, within the bounds and within a *radius* of
the best point so far. The radius grows after a step that lowers the function, and shrinks after one
that does not (Nocedal and Wright, Numerical Optimization, chapters 4 and 18).

The caller runs the loop, and computes derivatives only for the steps that are kept::

    state = begin(x, low, high, tolerance)
    while searching(state):
        value = f(state[TRIAL, :size])
        if improves(state, value):
            ...  # fill state[NEW_GRADIENT], and state[NEW_MATRIX:] if wants_matrix(state, value)
            accept(state, value)
        else:
            reject(state)

The model's matrix of second derivatives is the caller's Gauss–Newton approximation while progress
is quick. Near the optimum, where that converges only linearly, BFGS updates take over (Fletcher and
Xu, 1987). A variable is held fixed by giving it equal bounds.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel

#: A mixture of two GLDs has the most.
MAX_VARIABLES = 9

# The whole state is one array, so that compiled code passes one argument and allocates nothing.
# These are its rows: the best point and the point to try next; the gradients at the trial and at
# the best point; the bounds; the step from best to trial; which variables the step holds on a
# bound; scratch space; and single numbers.
BEST, TRIAL, NEW_GRADIENT, _GRADIENT, _LOW, _HIGH, _STEP, _HELD, _WORK, _SCALARS = range(10)
# The first rows of three matrices: the caller's at the trial (lower triangle), the model's, and
# scratch space for solving with it. Each takes MAX_VARIABLES rows.
NEW_MATRIX, _MATRIX, _FACTOR = 10, 10 + MAX_VARIABLES, 10 + 2 * MAX_VARIABLES
# The columns of the row of single numbers. _VALUE is the best value, _SLOPE the change in it that
# the gradient predicts for the step, and _SIZE the number of variables.
_VALUE, _RADIUS, _SLOPE, _TOLERANCE, _SIZE, _TRIALS, _STATUS = range(7)
_SEARCHING, _CONVERGED, _FAILED = range(3)
# A safety limit, far above what a descent normally takes.
_MAX_TRIALS = 200
# The first radius. The callers' variables are shapes and logits, whose scale is about 1.
FIRST_RADIUS = 0.5
# After a step that is kept, the radius is at least this multiple of the step; after one that is
# refused, it is this fraction. Both are conventional.
_GROWTH, _SHRINKAGE = 2.0, 0.3
# A step is kept if it gains this share of the predicted gain: the usual Armijo condition.
_SUFFICIENT_GAIN = 1e-4
# Progress is quick while a step gains this share of the value, which is Fletcher and Xu's test.
# A value counts as at most the cap, so a gain of 1 in a large log-likelihood is also quick.
_QUICK_GAIN, _VALUE_CAP = 0.2, 5.0
_DIMENSIONS = _FACTOR + MAX_VARIABLES, MAX_VARIABLES


@kernel
def begin(x: Floats, low: Floats, high: Floats, tolerance: float) -> Floats:
    """A search that stops when a step would gain less than ``tolerance * min(|f|, 1)``."""
    state = np.zeros(_DIMENSIONS)
    restart(state, x.size, tolerance)
    for j in range(x.size):
        set_variable(state, j, x[j], low[j], high[j])
    return state


def new_state() -> Floats:
    """Room for one search after another, each begun with `restart` and `set_variable`."""
    return np.zeros(_DIMENSIONS)


@vector_kernel
def restart(state: Floats, size: int, tolerance: float) -> None:
    scalars = state[_SCALARS]
    for j in range(scalars.size):
        scalars[j] = state[_STEP, j] = 0.0
    scalars[_VALUE], scalars[_RADIUS] = math.inf, FIRST_RADIUS
    scalars[_TOLERANCE], scalars[_SIZE] = tolerance, size


@vector_kernel
def set_variable(state: Floats, j: int, start: float, low: float, high: float) -> None:
    state[_LOW, j], state[_HIGH, j] = low, high
    state[BEST, j] = state[TRIAL, j] = min(max(start, low), high)


@element_kernel
def searching(state: Floats) -> bool:
    return bool(state[_SCALARS, _STATUS] == _SEARCHING and state[_SCALARS, _TRIALS] < _MAX_TRIALS)


@element_kernel
def best_value(state: Floats) -> float:
    """The function's value at ``state[BEST]``."""
    return float(state[_SCALARS, _VALUE])


@element_kernel
def has_converged(state: Floats) -> bool:
    return bool(state[_SCALARS, _STATUS] == _CONVERGED)


@element_kernel
def improves(state: Floats, value: float) -> bool:
    """Whether the trial, at which the function has this value, is to be kept."""
    return bool(
        -math.inf < value < state[_SCALARS, _VALUE] + _SUFFICIENT_GAIN * state[_SCALARS, _SLOPE]
    )


@element_kernel
def wants_matrix(state: Floats, value: float) -> bool:
    """Whether progress is quick, so that `accept` will read the caller's matrix."""
    best = state[_SCALARS, _VALUE]
    return bool(best - value > _QUICK_GAIN * min(abs(best), _VALUE_CAP))


@vector_kernel
def accept(state: Floats, value: float) -> None:
    """Make the trial the best point, and propose the next trial."""
    size = int(state[_SCALARS, _SIZE])
    if wants_matrix(state, value):
        for j in range(size):
            for k in range(j + 1):
                state[_MATRIX + j, k] = state[_MATRIX + k, j] = state[NEW_MATRIX + j, k]
    else:
        _update_matrix(state, size)
    state[_SCALARS, _RADIUS] = max(state[_SCALARS, _RADIUS], _GROWTH * _step_length(state, size))
    state[_SCALARS, _VALUE] = value
    for j in range(size):
        state[BEST, j], state[_GRADIENT, j] = state[TRIAL, j], state[NEW_GRADIENT, j]
    _propose(state, size)


@vector_kernel
def reject(state: Floats) -> None:
    """Propose a trial nearer to the best point."""
    size = int(state[_SCALARS, _SIZE])
    state[_SCALARS, _RADIUS] = _SHRINKAGE * _step_length(state, size)
    if state[_SCALARS, _RADIUS] > 0.0:
        _propose(state, size)
    else:
        state[_SCALARS, _STATUS] = _FAILED  # The start itself has no finite value.


@element_kernel
def _step_length(state: Floats, size: int) -> float:
    length = 0.0
    for j in range(size):
        length = max(length, abs(state[_STEP, j]))
    return length


@element_kernel
def _update_matrix(state: Floats, size: int) -> None:
    """The BFGS update, with Powell's damping to keep the matrix positive definite.

    ``expected`` and ``observed`` are the curvature along the step according to the matrix and to
    the change in the gradient. The constants 0.2 and 0.8 are Powell's.
    """
    expected = observed = 0.0
    for j in range(size):
        state[_WORK, j] = 0.0
        for k in range(size):
            state[_WORK, j] += state[_MATRIX + j, k] * state[_STEP, k]
        expected += state[_WORK, j] * state[_STEP, j]
        observed += (state[NEW_GRADIENT, j] - state[_GRADIENT, j]) * state[_STEP, j]
    if not expected > 0.0:
        return
    trust = 1.0 if observed > 0.2 * expected else 0.8 * expected / (expected - observed)
    observed = trust * observed + (1.0 - trust) * expected
    # The first row of _FACTOR is free here, and takes the damped change in the gradient.
    for j in range(size):
        change = state[NEW_GRADIENT, j] - state[_GRADIENT, j]
        state[_FACTOR, j] = trust * change + (1.0 - trust) * state[_WORK, j]
    for j in range(size):
        gained, lost = state[_FACTOR, j] / observed, state[_WORK, j] / expected
        for k in range(size):
            state[_MATRIX + j, k] += gained * state[_FACTOR, k] - lost * state[_WORK, k]


@vector_kernel
def _propose(state: Floats, size: int) -> None:
    """Set the next trial, and end the search if the step to it promises too little."""
    _minimize_model(state, size)
    slope = 0.0
    for j in range(size):
        slope += state[_GRADIENT, j] * state[_STEP, j]
        state[TRIAL, j] = min(
            max(state[BEST, j] + state[_STEP, j], state[_LOW, j]), state[_HIGH, j]
        )
    state[_SCALARS, _SLOPE] = slope
    state[_SCALARS, _TRIALS] += 1
    if not math.isfinite(slope):
        state[_SCALARS, _STATUS] = _FAILED
    # The 1e-22 ends a search whose value has fallen to 0, where no relative test can be met.
    elif -slope < state[_SCALARS, _TOLERANCE] * min(abs(state[_SCALARS, _VALUE]), 1.0) + 1e-22:
        state[_SCALARS, _STATUS] = _CONVERGED


@element_kernel
def _minimize_model(state: Floats, size: int) -> None:
    """Set the step to the quadratic model's minimum within the box and the radius.

    This is the primal active-set method. The held row is -1 or 1 for a variable at its lower or
    upper `_longest_step`, and 0 for a free one.
    """
    for j in range(size):
        state[_STEP, j] = 0.0
        downhill = 1.0 if state[_GRADIENT, j] < 0.0 else -1.0
        state[_HELD, j] = downhill if _longest_step(state, j, downhill) == 0.0 else 0.0
    for _ in range(3 * size):
        _newton_direction(state, size)
        fraction, blocking = 1.0, -1
        for j in range(size):
            room = _longest_step(state, j, state[_WORK, j]) - state[_STEP, j]
            if abs(room) < fraction * abs(state[_WORK, j]):
                fraction, blocking = abs(room / state[_WORK, j]), j
        for j in range(size):
            state[_STEP, j] += fraction * state[_WORK, j]
        if blocking >= 0:
            state[_HELD, blocking] = math.copysign(1.0, state[_WORK, blocking])
            continue
        for j in range(size):
            movable = state[_LOW, j] < state[_HIGH, j]
            if movable and state[_HELD, j] * _model_gradient(state, j, size) > 0.0:
                state[_HELD, j] = 0.0
                break
        else:
            return


@element_kernel
def _longest_step(state: Floats, j: int, direction: float) -> float:
    """The longest step that variable j may take in a direction."""
    if direction > 0.0:
        return float(min(state[_HIGH, j] - state[BEST, j], state[_SCALARS, _RADIUS]))
    return float(max(state[_LOW, j] - state[BEST, j], -state[_SCALARS, _RADIUS]))


@element_kernel
def _model_gradient(state: Floats, j: int, size: int) -> float:
    gradient: float = state[_GRADIENT, j]
    for k in range(size):
        gradient += state[_MATRIX + j, k] * state[_STEP, k]
    return gradient


@element_kernel
def _newton_direction(state: Floats, size: int) -> None:
    """Solve for the free variables by Gaussian elimination, into the work row."""
    for j in range(size):
        free = state[_HELD, j] == 0.0
        state[_WORK, j] = -_model_gradient(state, j, size) if free else 0.0
        for k in range(size):
            state[_FACTOR + j, k] = (
                state[_MATRIX + j, k] if free and state[_HELD, k] == 0.0 else 0.0
            )
    for j in range(size):
        # A floor on the pivot turns a flat direction into a long step, which the radius stops.
        inverse = 1.0 / max(state[_FACTOR + j, j], 1e-12 * state[_MATRIX + j, j], 1e-100)
        state[_FACTOR + j, j] = inverse
        for i in range(j + 1, size):
            ratio = state[_FACTOR + i, j] * inverse
            state[_WORK, i] -= ratio * state[_WORK, j]
            for k in range(j + 1, size):
                state[_FACTOR + i, k] -= ratio * state[_FACTOR + j, k]
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            state[_WORK, j] -= state[_FACTOR + j, k] * state[_WORK, k]
        state[_WORK, j] *= state[_FACTOR + j, j]
