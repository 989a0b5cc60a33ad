"""A loss of a regression, and the searches that serve every loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.estimators.regression.regressors import Design, design
from gldbench.search.controlled_random import controlled_random_search
from gldbench.search.starts import basins, tabulate

#: The address of a loss's kernel ``least``, and its data. So each loss is compiled only once.
Task = tuple[int, Design]

_SIGNATURE = numba.float64(numba.typeof(design(0, np.zeros((4, 1)))), numba.float64[::1])
_call = caller(_SIGNATURE)


@dataclass(frozen=True)
class Loss:
    """The sum of a power of the absolute residuals, as the kernels that minimise it."""

    power: int
    #: The least loss at shapes (s, t). It leaves the form in the design.
    least: Callable[[Design, Floats], float]
    #: Moves the shapes to a local minimum within a box. It may give up on beating a rival's loss.
    descend: Callable[[Task, Floats, Floats, float], tuple[float, bool]]

    @cached_property
    def address(self) -> int:
        return address_of(self.least, _SIGNATURE)


@element_kernel
def least(task: Task, shapes: Floats) -> float:
    return float(_call(task[0], (task[1], shapes)))


@kernel
def grid_basins(task: Task, s_axis: Floats, t_axis: Floats, most: int) -> Integers:
    return basins(tabulate(least, task, s_axis, t_axis), most)


@kernel
def random_search(
    task: Task, store: Floats, box: Floats, rng: np.random.Generator
) -> tuple[Floats, float, bool]:
    return controlled_random_search(least, task, store, box, rng)
