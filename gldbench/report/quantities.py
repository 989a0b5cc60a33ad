"""What a table or a figure shows: one number for each group, with its Monte Carlo error."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import CELL, GROUP, GroupKey
from gldbench.analysis.measures import SECONDS
from gldbench.analysis.monte_carlo import Z95, Measured, ratio_interval, se_of_average
from gldbench.report.view import StudyView

# For the statistics that wild fits can carry: the ranked measure that the same fits would carry.
_UNSETTLED_WITH = {
    **dict.fromkeys(["bias", "rel_bias", "abs_rel_bias"], "bias"),
    **dict.fromkeys(["rmse", "sd"], "rmse"),
}


class GroupValue(NamedTuple):
    """One group's value of a quantity."""

    key: GroupKey
    value: float
    se: float = math.nan
    #: Whether the method is the best of its cell, or cannot be told from the best. For a ratio,
    #: "tied" says that it cannot be told from the reference.
    mark: Literal["best", "tied"] | None = None
    #: Whether a few replications carry the value, or for a ratio either of its two values.
    unsettled: bool = False
    #: Whether some fits failed or have no finite score. A ratio counts those as losses, and any
    #: other value leaves them out.
    has_failures: bool = False
    #: The 95% interval of a ratio or a time, which is not symmetric.
    limits: tuple[float, float] | None = None
    #: The value that a paper printed.
    published: float = math.nan
    #: Tells apart quantities that share a figure, such as the lambdas.
    panel: str = ""


@dataclass(frozen=True)
class Quantity:
    """A measure's values, or their ratios to those of a ``reference`` method."""

    #: The name that programs know it by.
    name: str
    #: Its words in a sentence, and the shorter ones for an axis or a column.
    label: str
    short_label: str
    values: list[GroupValue]
    target: float | None = None
    reference: str | None = None
    #: Whether it lies between 0 and 1, as a coverage does.
    is_share: bool = False

    @property
    def keys(self) -> list[GroupKey]:
        return [each.key for each in self.values]

    @property
    def has_failures(self) -> bool:
        return any(each.has_failures for each in self.values)

    def of(self, keys: Iterable[GroupKey]) -> Self:
        """With the values of these groups alone."""
        wanted = set(keys)
        return replace(self, values=[each for each in self.values if each.key in wanted])

    def finite(self) -> Self:
        """With the values that a figure can show."""
        return replace(self, values=[each for each in self.values if math.isfinite(each.value)])

    def interval(self, each: GroupValue) -> tuple[float, float]:
        """The 95% Monte Carlo interval."""
        if each.limits:
            return each.limits
        half = Z95 * each.se if math.isfinite(each.se) else math.nan
        low, high = each.value - half, each.value + half
        return (max(low, 0), min(high, 1)) if self.is_share else (low, high)


def measured(view: StudyView, name: str, published: pd.DataFrame | None = None) -> Quantity:
    """A metric's mean, the median time, or an estimand's bias, RMSE, coverage or width."""
    results, labels = view.results, view.labels
    measure = results.contents.measure(name)
    if measure is SECONDS:
        values = [_time(key, results.times[key]) for key in results.groups]
    else:
        values = _from_summary(results, measure.column, published)
    values = _flagged(values, _left_out(results, name), results.unsettled[name])
    marks = _marks(results, name)
    unit, short_unit = (" in seconds", " (s)") if measure is SECONDS else ("", "")
    return Quantity(
        name,
        labels.measure(name) + unit,
        labels.measure(name, article=False) + short_unit,
        [each._replace(mark=marks.get(each.key)) for each in values],
        measure.target,
        is_share=measure.statistic == "coverage",
    )


def summarised(
    view: StudyView, estimand: str, statistic: str, published: pd.DataFrame | None = None
) -> Quantity:
    """A statistic of a lambda's or an estimand's errors, by which the methods are not ranked."""
    results, name = view.results, f"{estimand}_{statistic}"
    similar = _UNSETTLED_WITH.get(statistic)
    unsettled = results.unsettled[f"{estimand}_{similar}"] if similar else {}
    values, rmse = _from_summary(results, name, published), f"{estimand}_rmse"
    left_out = _left_out(results, rmse) if rmse in results.measures else results.incomplete[rmse]
    return Quantity(
        name,
        view.labels.statistic_of(estimand, statistic),
        view.labels.statistic_of(estimand, statistic, article=False),
        _flagged(values, left_out, unsettled),
        target=0 if statistic.endswith("bias") and "abs" not in statistic else None,
    )


def relative(view: StudyView, name: str, reference: str) -> Quantity:
    """Each method's measure over the reference's, from the comparison behind the ranks."""
    results, labels = view.results, view.labels
    values, unsettled = [], results.unsettled[name]
    for row in results.ratios(name, reference).itertuples():
        if 0 < row.ratio < math.inf:
            key = row.distribution, row.n, row.method
            is_other = row.method != reference
            values.append(
                GroupValue(
                    key,
                    row.ratio,
                    row.ratio_se,
                    mark="tied" if is_other and row.low <= 1 <= row.high else None,
                    unsettled=is_other and (key in unsettled or (*key[:2], reference) in unsettled),
                    has_failures=row.charged,
                    limits=(row.low, row.high),
                )
            )
    is_metric = not results.measures[name].estimand
    short = labels.quantity(name) if is_metric else labels.measure(name, article=False)
    return Quantity(
        "ratio",
        f"{labels.measure(name)} as a ratio to that of {labels.of(reference)}",
        f"{short},\nratio to {labels.of(reference)}",
        values,
        target=1,
        reference=reference,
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


def _from_summary(
    results: Results, column: str, published: pd.DataFrame | None
) -> list[GroupValue]:
    """A column of the summary with its errors. A column that it lacks is NaN throughout."""
    printed = {}
    if published is not None:
        named = published[published["metric"].isin([column, column.removesuffix("_mean")])]
        printed = named.set_index(GROUP)["value"].to_dict()
    numbers = results.summary.reindex(columns=[column, f"{column}_se"]).to_numpy(float).tolist()
    return [
        GroupValue(key, value, se, published=printed.get(key, math.nan))
        for key, (value, se) in zip(results.groups, numbers, strict=True)
    ]


def _time(key: GroupKey, time: Measured) -> GroupValue:
    """With an interval that is symmetric on the logarithmic scale on which times are drawn."""
    limits = ratio_interval(time.value, time.se / time.value) if time.value > 0 else None
    return GroupValue(key, *time, limits=limits)


def _flagged(
    values: list[GroupValue], left_out: set[GroupKey], unsettled: Mapping[GroupKey, float]
) -> list[GroupValue]:
    return [
        each._replace(has_failures=each.key in left_out, unsettled=each.key in unsettled)
        for each in values
    ]


def _left_out(results: Results, name: str) -> set[GroupKey]:
    """The groups whose measure leaves out a fit that failed, or whose score is not finite."""
    measure = results.contents.measure(name)
    kinds = {"coverage": ["no_interval"], "width": ["no_interval", "unbounded"]}
    own = kinds.get(measure.statistic, ["nonfinite"])
    columns = ["failed", *(f"{measure.estimand or name}_{kind}" for kind in own)]
    has_counts = results.summary.reindex(columns=columns).any(axis="columns")
    # A row counts as failed if any metric raised, though it may have this one's score.
    return results.incomplete[name].intersection(compress(results.groups, has_counts))


def _marks(results: Results, name: str) -> dict[GroupKey, Literal["best", "tied"]]:
    """The best of each cell and those tied with it. A method that stands alone gets no mark."""
    ranks = results.ranks[results.ranks["metric"] == name]
    has_others = ranks.groupby(CELL)["method"].transform("size") > 1
    ahead = ranks[has_others & (ranks["standing"] != "worse")]
    return dict(
        zip(ahead[GROUP].itertuples(index=False, name=None), ahead["standing"], strict=True)
    )
