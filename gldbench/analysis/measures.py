"""What methods are judged by: the metrics, and each estimand's bias, RMSE, coverage and width.

Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
statistical methods. Statistics in Medicine 38.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats
from gldbench.analysis import monte_carlo as mc
from gldbench.distributions.estimands import LAMBDAS
from gldbench.metrics.estimands import CONFIDENCE, estimand_columns

Statistic = Literal["mean", "median", "bias", "rmse", "coverage", "width"]

#: What each measure of an estimand means.
OF_AN_ESTIMAND: dict[Statistic, str] = {
    "bias": "The mean of the estimated {} less the true one.",
    "rmse": "The root mean squared error of the estimated {}.",
    "coverage": "The share of intervals that hold the true {}.",
    "width": "The mean width of the intervals for {}.",
}


@dataclass(frozen=True)
class Measure:
    """A measure of performance: each fit has one value, and the measure is their mean.

    For an RMSE the values are squared errors, and the measure is the root of their mean. For a
    median they are pseudo-values, whose mean is the median.
    """

    name: str
    meaning: str = ""
    higher_is_better: bool = False
    target: float | None = None
    estimand: str | None = None
    statistic: Statistic = "mean"

    @property
    def column(self) -> str:
        """Its column in the summary. The Monte Carlo error's ends in ``_se``."""
        return self.name if self.estimand else f"{self.name}_{self.statistic}"

    @property
    def needs_intervals(self) -> bool:
        return self.statistic in ("coverage", "width")

    @property
    def is_linear(self) -> bool:
        """Whether its loss is the mean itself, or minus that."""
        return self.target is None and self.statistic != "rmse"

    def values(self, numbers: Callable[[str], Floats]) -> Floats:
        """Each fit's value, from the columns that ``numbers`` gives. It is NaN if undefined."""
        if self.statistic == "median":
            return mc.pseudo_values_of_median(numbers(self.name))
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

    def estimate(self, values: Floats) -> mc.Measured:
        """The measure over the finite values, with Morris, White and Crowther's error."""
        finite = values[np.isfinite(values)]
        mean = mc.mean(finite)
        if self.statistic == "rmse":  # The delta method carries the error through the root.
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

    def slope(self, means: Floats) -> Floats:
        """The derivative of the loss at each mean. On the target itself it is taken as 1."""
        if self.target is not None:
            return np.where(means < self.target, -1.0, 1.0)
        if self.statistic == "rmse":
            return 0.5 / np.sqrt(np.where(means == 0, 1, means))
        return np.full(means.shape, -1.0 if self.higher_is_better else 1.0)

    def median(self, values: Floats) -> float:
        """The median of the finite values. For an RMSE it is the median absolute error."""
        finite = values[np.isfinite(values)]
        return mc.median(np.sqrt(finite) if self.statistic == "rmse" else finite).value


#: The median, because a single fit that the machine held up would decide a mean.
SECONDS = Measure("seconds", "The median time of one fit, in seconds.", statistic="median")


def is_yes_or_no(values: Floats) -> NDArray[np.bool_]:
    """Whether every value along the last axis is 0, 1 or missing, so that the mean is a share."""
    return np.asarray(((values == 0) | (values == 1) | np.isnan(values)).all(axis=-1))


def measures_of(
    metrics: Mapping[str, Mapping[str, Any]],
    estimands: Iterable[str] = (),
    confidence: float = CONFIDENCE,
) -> dict[str, Measure]:
    """The measures of metrics, given with their details as in a record, and of estimands."""
    measures = [Measure(name, **details) for name, details in metrics.items()]
    targets = {"bias": 0.0, "coverage": confidence}
    measures += [
        Measure(
            f"{name}_{statistic}",
            meaning.format(name),
            False,
            targets.get(statistic),
            name,
            statistic,
        )
        for name in estimands
        for statistic, meaning in OF_AN_ESTIMAND.items()
    ]
    return {measure.name: measure for measure in measures}


#: The measures that the lambdas have in every study, whether or not they are its estimands.
LAMBDA_ERRORS = {
    name: measure
    for name, measure in measures_of({}, LAMBDAS).items()
    if not measure.needs_intervals
}
