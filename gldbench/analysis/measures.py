"""What methods are judged by: the metrics, and each estimand's bias, RMSE, coverage and width.

Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
statistical methods. Statistics in Medicine 38.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Any, Literal

import numpy as np

from gldbench.analysis import monte_carlo as mc
from gldbench.metrics.estimands import CONFIDENCE, estimand_columns

Statistic = Literal["mean", "bias", "rmse", "coverage", "width"]

_OF_AN_ESTIMAND: dict[Statistic, tuple[str, float | None]] = {
    "bias": ("The mean of the estimated {} less the true one.", 0.0),
    "rmse": ("The root mean squared error of the estimated {}.", None),
    "coverage": ("The share of intervals that hold the true {}.", CONFIDENCE),
    "width": ("The mean width of the intervals for {}.", None),
}


@dataclass(frozen=True)
class Measure:
    """The mean over a cell's fits of one value a fit, or for an RMSE the root of that mean."""

    name: str
    meaning: str = ""
    higher_is_better: bool = False
    target: float | None = None
    estimand: str | None = None
    statistic: Statistic = "mean"

    @property
    def column(self) -> str:
        """Its column in the summary. The Monte Carlo error's ends in ``_se``."""
        return self.name if self.estimand else f"{self.name}_mean"

    @property
    def needs_intervals(self) -> bool:
        return self.statistic in ("coverage", "width")

    @property
    def is_linear(self) -> bool:
        """Whether its loss is the mean itself, or minus that."""
        return self.target is None and self.statistic != "rmse"

    def values(self, numbers: Callable[[str], mc.Values]) -> mc.Values:
        """Each fit's value, from the columns that ``numbers`` gives. It is NaN if undefined."""
        if not self.estimand:
            return numbers(self.name)
        estimate, truth, low, high = map(numbers, estimand_columns(self.estimand))
        with np.errstate(over="ignore", invalid="ignore"):
            if self.statistic == "coverage":
                unknown = np.isnan(low) | np.isnan(high) | np.isnan(truth)
                return np.where(unknown, np.nan, (low <= truth) & (truth <= high))
            if self.statistic == "width":
                return high - low
            return (estimate - truth) ** (2 if self.statistic == "rmse" else 1)

    def estimate(self, values: mc.Values) -> mc.Measured:
        """The measure over the finite values, with Morris, White and Crowther's error."""
        finite = values[np.isfinite(values)]
        mean = mc.mean(finite)
        if self.statistic == "rmse":  # Their error of the mean square, carried through the root.
            root = sqrt(mean.value)
            return mc.Measured(root, mean.se / (2 * root) if root else mean.se)
        if self.statistic == "coverage" and finite.size > 1:
            return mc.Measured(mean.value, sqrt(mean.value * (1 - mean.value) / finite.size))
        return mean

    def loss(self, mean: Any) -> Any:
        """How bad a mean of the values is, or each of an array of means. Lower is better."""
        if self.target is not None:
            return np.abs(mean - self.target)
        if self.statistic == "rmse":
            return np.sqrt(mean)
        return -mean if self.higher_is_better else mean


def measures_of(
    metrics: Mapping[str, Mapping[str, Any]], estimands: Iterable[str] = ()
) -> dict[str, Measure]:
    """The measures of metrics, given with their details as in a record, and of estimands."""
    measures = [Measure(name, **details) for name, details in metrics.items()]
    measures += [
        Measure(f"{name}_{statistic}", meaning.format(name), False, target, name, statistic)
        for name in estimands
        for statistic, (meaning, target) in _OF_AN_ESTIMAND.items()
    ]
    return {measure.name: measure for measure in measures}
