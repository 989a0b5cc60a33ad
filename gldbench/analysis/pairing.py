"""A cell's methods side by side, replication by replication."""

from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.groups import Fits
from gldbench.analysis.measures import Measure


class Paired(NamedTuple):
    """One measure in one cell, with a row for each method and a column for each replication."""

    measure: Measure
    cell: tuple[str, int]
    methods: list[str]
    #: NaN where a fit failed, has no finite value, or was not run.
    values: mc.Values
    was_run: NDArray[np.bool_]

    @classmethod
    def of(cls, cell: list[Fits], measure: Measure) -> Self:
        """A method that gives no intervals takes no part in a measure of them."""
        own = [fits.replications for fits in cell]
        every = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), own)
        values = np.full((len(cell), len(every)), np.nan)
        was_run = np.zeros(values.shape, bool)
        for row, fits in enumerate(cell):
            places = np.searchsorted(every, own[row])
            values[row, places] = np.where(fits.ok, measure.values(fits.numbers), np.nan)
            was_run[row, places] = True
        methods = [fits.key[2] for fits in cell]
        if measure.needs_intervals:
            kept = np.flatnonzero(~np.isnan(values).all(axis=1))
            methods, values, was_run = [methods[row] for row in kept], values[kept], was_run[kept]
        values[np.isinf(values)] = np.nan
        return cls(measure, cell[0].key[:2], methods, values, was_run)


class Ratios(NamedTuple):
    """The measure of each row's method over that of each column's, on the samples both scored."""

    methods: list[str]
    ratio: mc.Values
    se: mc.Values
    pairs: mc.Values

    @classmethod
    def of(cls, paired: Paired) -> Self:
        """The error is the delta method's: that of the mean of a - r b, over the mean of b."""

        def products(first: mc.Values, second: mc.Values) -> mc.Values:
            return np.asarray(np.einsum("ar,br->ab", first, second))

        scored = np.isfinite(paired.values).astype(float)
        values = np.nan_to_num(paired.values)
        with np.errstate(all="ignore"):
            pairs, sums = products(scored, scored), products(values, scored)
            squares, crossed = products(values**2, scored), products(values, values)
            ratio = np.where((sums >= 0) & (sums.T > 0), sums / sums.T, np.nan)
            residuals = (squares - 2 * ratio * crossed + ratio**2 * squares.T).clip(0)
            se = np.where(pairs > 1, np.sqrt(residuals * pairs / (pairs - 1)) / sums.T, np.nan)
            if paired.measure.statistic == "rmse":
                ratio = np.sqrt(ratio)
                se = np.where(se > 0, se / (2 * ratio), se)
        return cls(paired.methods, ratio, se, pairs)
