"""What tied values mean: rounding, or an atom.

A rounded value stands for an interval around it. An atom is a value with a probability of its
own, as 0 has in daily rainfall, and no continuous distribution has one.
"""

import math

import numpy as np

from gldbench._arrays import Floats

# The thresholds for an atom were chosen by trial. `python -m benchmarks.examination` counts how
# often rounding alone passes them.
#: A value that holds a smaller share of the data distorts a fit too little to be mentioned.
_LEAST_SHARE = 0.03
#: How many times as common as its neighbours an atom is.
_RATIO = 3
#: By how much its count exceeds the mean count around it: by this many values, and by this many
#: standard deviations of the number of repeats, which is taken for Poisson.
_EXCESS, _DEVIATIONS = 4, 6
#: How many distinct values on each side are "around it".
_WINDOW = 5
# So few distinct values cannot be a rounded sample from which four lambdas could be read.
_DISCRETE = 3


class Ties:
    """The distinct exact ``values`` of n observations, in order, and their ``counts``.

    Each value stands for the interval from its ``low`` to its ``high``, which has no width for
    an atom, or if there is no sign of rounding.
    """

    def __init__(self, values: Floats, counts: np.ndarray, n: int) -> None:
        self.values, self.counts, self.n = values, counts, n
        #: The indices of the atoms, the commonest first.
        self.atoms = _find_atoms(counts, n)
        below, above = _rounding_errors(values, counts, self.atoms)
        self.low, self.high = values - below, values + above

    @classmethod
    def in_sample(cls, x: Floats) -> "Ties":
        """Those of a sorted sample."""
        starts = np.concatenate([[True], x[1:] != x[:-1], [True]]).nonzero()[0]
        return cls(x[starts[:-1]], starts[1:] - starts[:-1], len(x))

    def repeats_nearby(self) -> Floats:
        """For each value, the largest share of the data that repeats it or one of its neighbours.

        Atoms do not count.
        """
        repeats = np.concatenate([[0], (self.counts - 1) * (self.low < self.high), [0]])
        largest: Floats = np.maximum(np.maximum(repeats[:-2], repeats[2:]), repeats[1:-1])
        return largest / self.n

    def hides_a_sharp_end(self) -> bool:
        """Whether the data begin or stop abruptly somewhere within a step of the rounding."""
        # The outermost step may be all but empty, so its neighbour counts too.
        return bool(self.repeats_nearby()[[0, -1]].max() >= _LEAST_SHARE)

    def describe_atoms(self) -> str:
        """Words for the three commonest atoms, or "" if there are none.

        >>> Ties.in_sample(np.r_[np.zeros(30), 1:71]).describe_atoms()
        '30 of the 100 values are 0'
        """
        # Adding 0 turns -0.0 into 0.
        parts = [f"{self.counts[i]:.0f} are {self.values[i] + 0:.10g}" for i in self.atoms[:3]]
        return " and ".join(parts).replace(" are", f" of the {self.n} values are", 1)


def _find_atoms(counts: np.ndarray, n: int) -> list[int]:
    """The indices of the values that are repeated more often than rounding explains."""
    padded = np.concatenate([[0], counts, [0]])
    neighbours = np.maximum(padded[:-2], padded[2:])
    stands_out = (counts >= _RATIO * neighbours + 2) & (counts >= _LEAST_SHARE * n)
    if len(counts) <= _DISCRETE:
        atoms = (stands_out | (counts >= max(n / 3, 10))).nonzero()[0].tolist()
    else:
        atoms = [i for i in stands_out.nonzero()[0].tolist() if not _is_explained(counts, i)]
    return sorted(atoms, key=lambda i: (counts[i], i), reverse=True)


def _is_explained(counts: np.ndarray, i: int) -> bool:
    """Whether chance, or a peak of the density, could make value i stand out as it does."""
    sides = counts[:i][::-1][:_WINDOW], counts[i + 1 :][:_WINDOW]  # each from i outwards
    usual = float(np.concatenate(sides).mean())
    if counts[i] < usual + _EXCESS + _DEVIATIONS * math.sqrt(usual - 1):
        return True
    # Coarse rounding of a peak gives counts that already rise steeply on the way to it.
    return any(counts[i] < side[0] ** 2 / side[1:].mean() for side in sides if len(side) > 1)


def _rounding_errors(values: Floats, counts: np.ndarray, atoms: list[int]) -> Floats:
    """How far below and how far above each recorded value its true values may lie.

    The step of the rounding is read from the gaps near each value, since it varies in data that
    were rounded to significant digits, or transformed after rounding.
    """
    is_rounded = counts > 1
    is_rounded[atoms] = False
    if len(values) < 3 or not is_rounded.any():
        return np.zeros((2, len(values)))
    gaps = np.concatenate([[0.0], values[1:] - values[:-1], [0.0]])
    # A gap that is wider than both of its neighbours holds steps at which nothing was observed.
    steps = np.minimum(gaps[1:-1], np.maximum(gaps[:-2], gaps[2:]))
    steps = np.concatenate([steps[:1], steps, steps[-1:]])
    errors = np.array([steps[:-1], steps[1:]]) / 2
    # The gaps beside an untied value may be many steps wide, so the tied values give its error.
    nearby = np.interp(values, values[is_rounded], np.minimum(*errors)[is_rounded])
    errors = np.where(is_rounded, errors, np.minimum(errors, nearby))
    errors[:, atoms] = 0.0
    return errors
