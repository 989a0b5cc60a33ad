"""What a table or a figure shows: one number for each group, with its Monte Carlo error."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import CELL, GROUP
from gldbench.measures.fits import GroupKey
from gldbench.measures.measure import SECONDS, Measure
from gldbench.measures.monte_carlo import Z95, Measured, ratio_interval, se_of_average
from gldbench.report.view import StudyView
from gldbench.tables.cells import UNSETTLED


class GroupValue(NamedTuple):
    """One group's value of a quantity."""

    key: GroupKey
    value: float
    se: float = math.nan
    #: Whether the method is the best of its cell, or cannot be told from the best. For a ratio,
    #: "tied" says that it cannot be told from the reference.
    mark: Literal["best", "tied"] | None = None
    #: ‡ if a few replications carry the value, and § if far shapes do. A ratio has those of both.
    signs: str = ""
    #: Whether some fits failed or have no finite score. A ratio counts those as losses, and any
    #: other value leaves them out.
    has_failures: bool = False
    #: The 95% interval of a ratio or a time, which is not symmetric.
    limits: tuple[float, float] | None = None
    #: The value that a paper printed.
    published: float = math.nan
    #: Tells apart quantities that share a figure, such as the lambdas.
    panel: str = ""

    @property
    def unsettled(self) -> bool:
        return UNSETTLED in self.signs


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
    #: What a table must say of it.
    notes: tuple[str, ...] = ()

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
        least = -math.inf if self.reference is None else 0  # Ratios are drawn by their logarithms.
        return replace(self, values=[each for each in self.values if least < each.value < math.inf])

    def interval(self, each: GroupValue) -> tuple[float, float]:
        """The 95% Monte Carlo interval."""
        if each.limits:
            return each.limits
        half = Z95 * each.se if math.isfinite(each.se) else math.nan
        low, high = each.value - half, each.value + half
        return (max(low, 0), min(high, 1)) if self.is_share else (low, high)


def measured(view: StudyView, name: str, published: pd.DataFrame | None = None) -> Quantity:
    """A measure in every group. Only one that is ranked has marks for the best."""
    results, labels = view.results, view.labels
    measure, marks, printed = results.contents.measure(name), _marks(results, name), {}
    if published is not None:
        named = published[published["metric"].isin([measure.name, measure.column])]
        printed = named.set_index(GROUP)["value"].to_dict()
    is_time = measure.subject == SECONDS
    values = [
        GroupValue(
            key,
            int(value) if measure.average.is_count and math.isfinite(value) else value,
            se,
            marks.get(key),
            results.signs(name, [key]),
            key in results.marks.incomplete[name],
            # Times are drawn on a logarithmic scale, on which this interval is symmetric.
            ratio_interval(value, se / value) if is_time and value > 0 else None,
            printed.get(key, math.nan),
        )
        for key, (value, se) in results.estimates(measure).items()
    ]
    unit, short_unit = (" in seconds", " (s)") if is_time else ("", "")
    return Quantity(
        name,
        labels.measure(name) + unit,
        labels.measure(name, article=False) + short_unit,
        values,
        measure.target,
        is_share=measure.average.is_share and not measure.average.is_count,
        notes=tuple(_notes(view, measure)),
    )


def relative(view: StudyView, name: str, reference: str) -> Quantity:
    """Each method's measure over the reference's, from the comparison behind the ranks."""
    results, labels, values = view.results, view.labels, []
    for row in results.ratios(name, reference).itertuples():
        if 0 <= row.ratio < math.inf:
            key = row.distribution, row.n, row.method
            is_other = row.method != reference
            values.append(
                GroupValue(
                    key,
                    row.ratio,
                    row.ratio_se,
                    mark="tied" if is_other and row.low <= 1 <= row.high else None,
                    signs=results.signs(name, [key, (*key[:2], reference)] if is_other else []),
                    has_failures=row.charged,
                    limits=(row.low, row.high),
                )
            )
    is_metric = results.measures[name].subject == name
    short = labels.quantity(name) if is_metric else labels.measure(name, article=False)
    return Quantity(
        "ratio",
        f"{labels.measure(name)} as a ratio to that of {labels.of(reference)}",
        f"{short},\nratio to {labels.of(reference)}",
        values,
        target=1,
        reference=reference,
        notes=tuple(_notes(view, results.measures[name])),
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


def _notes(view: StudyView, measure: Measure) -> Iterator[str]:
    words = view.labels.measure(measure.name)
    # That an error should be 0 goes without saying.
    if measure.target is not None and not (measure.estimand and measure.target == 0):
        yield f"The target is {measure.target:g} for the {words}."
    if measure.average.scores is None and len(view.results.methods) > 1:
        yield f"The {words} has no paired test, so no method is marked as the best by it."


def _marks(results: Results, name: str) -> dict[GroupKey, Literal["best", "tied"]]:
    """The best of each cell and those tied with it. A method that stands alone gets no mark."""
    if name not in results.measures:
        return {}
    ranks = results.ranks[results.ranks["metric"] == name]
    has_others = ranks.groupby(CELL)["method"].transform("size") > 1
    ahead = ranks[has_others & ranks["standing"].isin(["best", "tied"])]
    return dict(
        zip(ahead[GROUP].itertuples(index=False, name=None), ahead["standing"], strict=True)
    )
