"""What a loss of a regression must supply, and the searches that serve every loss.

A loss is minimised exactly over location and scale, which leaves a function of the two shapes. The
searches call that function through its address in memory, so that each is compiled only once for
all losses. A *box* has two rows: the lowest and the highest shapes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.estimators.regression.regressors import RegressionData, regression_data
from gldbench.search.controlled_random import controlled_random_search
from gldbench.search.starts import basins, tabulate

_SIGNATURE = numba.float64(numba.typeof(regression_data(0, np.zeros((4, 1)))), numba.float64[::1])
_call = caller(_SIGNATURE)


class AddressedLoss(NamedTuple):
    """A loss on some data, as kernels take it."""

    #: The address of its kernel ``least``.
    address: int
    data: RegressionData


@dataclass(frozen=True)
class RegressionLoss:
    """The sum of a power of the absolute residuals, as the kernels that minimise it."""

    power: int
    #: The least loss at shapes (s, t). It leaves the fitted distribution in the data's ``form``.
    least: Callable[[RegressionData, Floats], float]
    #: ``descend(loss, shapes, box, to_beat)`` moves the shapes to a local minimum, and returns its
    #: value and whether it converged. It may stop early if it cannot get below ``to_beat``.
    descend: Callable[[AddressedLoss, Floats, Floats, float], tuple[float, bool]]

    def on(self, data: RegressionData) -> AddressedLoss:
        return AddressedLoss(self._address, data)

    @cached_property
    def _address(self) -> int:
        return address_of(self.least, _SIGNATURE)


@element_kernel
def least(loss: AddressedLoss, shapes: Floats) -> float:
    """The least loss at these shapes."""
    return float(_call(loss.address, (loss.data, shapes)))


@kernel
def grid_basins(loss: AddressedLoss, s_axis: Floats, t_axis: Floats, most: int) -> Integers:
    """The flat indices of the loss's lowest local minima on a grid of shapes."""
    return basins(tabulate(least, loss, s_axis, t_axis), most)


@kernel
def random_search(
    loss: AddressedLoss, store: Floats, box: Floats, rng: np.random.Generator
) -> tuple[Floats, float, bool]:
    """Tarsitano's controlled random search from the shapes in ``store``."""
    return controlled_random_search(least, loss, store, box, rng)
