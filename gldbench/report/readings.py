"""What a figure or a table shows: one number for each group, with its Monte Carlo error."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP, GroupKey
from gldbench.analysis.monte_carlo import Z95, Measured, se_of_average

_STATISTICS = {"rmse": "RMSE", "width": "interval width"}


class Reading(NamedTuple):
    """``part`` tells apart quantities that share a figure, such as the lambdas."""

    key: GroupKey
    value: float
    se: float = math.nan
    published: float = math.nan
    part: str = ""
    #: Whether a few replications carry the value, or for a ratio either of its two values.
    unsettled: bool = False
    #: For a ratio: its 95% interval, and whether it rests on the charge for a failed fit.
    limits: tuple[float, float] | None = None
    charged: bool = False


@dataclass(frozen=True)
class Quantity:
    """Readings under the label of their axis. A ratio has a ``reference`` method."""

    label: str
    readings: list[Reading]
    target: float | None = None
    reference: str | None = None
    leaves_out: bool = False
    """Whether some fits failed or have no finite value."""
    is_share: bool = False

    @property
    def keys(self) -> list[GroupKey]:
        return [reading.key for reading in self.readings]

    def of(self, keys: Iterable[GroupKey]) -> Self:
        """The readings of these groups alone."""
        wanted = set(keys)
        return replace(self, readings=[each for each in self.readings if each.key in wanted])

    def interval(self, reading: Reading) -> tuple[float, float]:
        """The 95% Monte Carlo interval."""
        if reading.limits:
            return reading.limits
        low, high = reading.value - Z95 * reading.se, reading.value + Z95 * reading.se
        return (max(low, 0), min(high, 1)) if self.is_share else (low, high)


def measure_label(results: Results, name: str) -> str:
    """Such as "mean ks" or "RMSE of quantile_0.99"."""
    measure = results.measures[name]
    statistic = _STATISTICS.get(measure.statistic, measure.statistic)
    return f"{statistic} of {measure.estimand}" if measure.estimand else f"mean {name}"


def left_out(results: Results, name: str) -> set[GroupKey]:
    """The groups whose measure leaves out a fit that failed, or whose score is not finite."""
    measure = results.measures[name]
    kinds = {"coverage": ["no_interval"], "width": ["no_interval", "unbounded"]}
    own = kinds.get(measure.statistic, ["nonfinite"])
    counts = results.summary[["failed", *(f"{measure.estimand or name}_{kind}" for kind in own)]]
    # A row counts as failed if any metric raised, though it may have this one's score.
    return results.incomplete[name].intersection(compress(results.groups, counts.any(axis=1)))


def measured(results: Results, name: str, published: pd.DataFrame | None = None) -> Quantity:
    """A metric's mean, or an estimand's bias, RMSE, coverage or width."""
    measure = results.measures[name]
    readings = [
        reading._replace(unsettled=reading.key in results.unsettled[name])
        for reading in column_readings(results, measure.column, published)
    ]
    leaves_out = bool(left_out(results, name))
    label, is_share = measure_label(results, name), measure.statistic == "coverage"
    return Quantity(label, readings, measure.target, leaves_out=leaves_out, is_share=is_share)


def relative(results: Results, name: str, reference: str) -> Quantity:
    """Each method's measure over the reference's, from the comparison behind the ranks."""
    readings, unsettled = [], results.unsettled[name]
    for row in results.ratios(name, reference).itertuples():
        key, of_reference = (
            (row.distribution, row.n, row.method),
            (row.distribution, row.n, reference),
        )
        if 0 < row.ratio < math.inf:
            is_unsettled = key != of_reference and (key in unsettled or of_reference in unsettled)
            reading = Reading(key, row.ratio, row.ratio_se, unsettled=is_unsettled)
            readings.append(reading._replace(limits=(row.low, row.high), charged=row.charged))
    measure = results.measures[name]
    label = f"mean {name},\nratio to {reference}"
    if measure.estimand:
        statistic = _STATISTICS.get(measure.statistic, measure.statistic)
        label = f"{measure.estimand}\n{statistic} ratio to {reference}"
    return replace(
        measured(results, name), label=label, readings=readings, target=1, reference=reference
    )


def has_ratios(results: Results, name: str) -> bool:
    """Whether a ratio of this measure means anything: it has no target, and is never negative."""
    measure = results.measures[name]
    is_signed = measure.target is not None or (results.summary[measure.column] < 0).any()
    return len(results.methods) > 1 and not is_signed


def average_ratios(results: Results, name: str, reference: str) -> dict[str, Measured]:
    """Each method's geometric mean ratio over the cells, if it has a ratio in every one of them."""
    if not has_ratios(results, name):
        return {}
    ratios = results.ratios(name, reference)
    ratios = ratios[ratios["ratio"].between(0, math.inf, inclusive="neither")]
    cells = (ratios["method"] == reference).sum()
    averages = {}
    for method, part in ratios.groupby("method"):
        if len(part) == cells:
            mean = math.exp(np.log(part["ratio"]).mean())
            error = se_of_average(part["ratio_se"] / part["ratio"], clusters=results.streams(part))
            averages[method] = Measured(mean, mean * error or math.nan)
    return averages


def column_readings(
    results: Results, column: str, published: pd.DataFrame | None = None, part: str = ""
) -> list[Reading]:
    """The finite values of a column of the summary."""
    if column not in results.summary:
        return []
    printed = {}
    if published is not None:
        named = published[published["metric"].isin([column, column.removesuffix("_mean")])]
        printed = named.set_index(GROUP)["value"].to_dict()
    numbers = results.summary[[column, f"{column}_se"]].to_numpy(float).tolist()
    return [
        Reading(key, value, se if se < math.inf else math.nan, printed.get(key, math.nan), part)
        for key, (value, se) in zip(results.groups, numbers, strict=True)
        if math.isfinite(value)
    ]
