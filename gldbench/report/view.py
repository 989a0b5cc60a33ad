"""A study as tables and figures see it: each group has a place in the study's dimensions.

A *group* is the fits of one method to one distribution at one sample size. The *dimensions* are the
distribution, the factors of its grid, n, the method, and the factors of the method's grid. A table
or a figure lays one or two of them along its axes, and the others tell its rows or panels apart.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.contents import Contents
from gldbench.errors import InputError
from gldbench.measures.fits import GroupKey
from gldbench.report.labels import Labels

Place = dict[str, Any]
"""The value of each dimension. A grid's point has the grid's name as distribution or method."""


# A study without labels, in which everything goes by its name.
_BY_NAME = Labels(Contents({}))


class Subset(NamedTuple):
    """Groups that share their tables and figures: one ``grid``'s, or those of no grid."""

    grid: str
    keys: list[GroupKey]
    #: The factors that vary among them, and n if it does.
    varying: list[str]

    def file_name(self, stem: str) -> str:
        return f"{stem}-{self.grid}" if self.grid else stem


class StudyView:
    """A study's ``results``, with the ``labels`` that people read and the place of each group."""

    def __init__(self, results: Results, shows_names: bool = False) -> None:
        self.results = results
        grids = (point.entry for point in results.distribution_points.values())
        distributions = dict.fromkeys([*results.distributions, *grids])
        self.labels = Labels(results.contents, results.methods, distributions, shows_names)
        self._distributions = self._places("distribution", results.distribution_factors)
        self._methods = self._places("method", results.method_factors)

    def place(self, key: GroupKey) -> Place:
        return self.cell_place(key) | self._methods[key[2]]

    def cell_place(self, key: GroupKey, without: Sequence[str] = ()) -> Place:
        """Where a group's distribution and sample size are, ``without`` some dimensions."""
        return _without(self._distributions[key[0]] | {"n": key[1]}, without)

    def entry(self, distribution: str) -> str:
        """The name of the spec's entry that a distribution comes from, which may be a grid."""
        return str(self._distributions[distribution]["distribution"])

    def cell_label(self, key: GroupKey) -> str:
        return self.labels.place({"distribution": key[0], "n": key[1]})

    @cached_property
    def subsets(self) -> list[Subset]:
        keys = defaultdict(list)
        for key in self.results.groups:
            point = self.results.distribution_points.get(key[0])
            keys[point.entry if point else ""].append(key)
        return [Subset(grid, members, self.varying(members)) for grid, members in keys.items()]

    @cached_property
    def every_subset(self) -> list[Subset]:
        """Those, and all groups together if every distribution has a grid."""
        if not all(subset.grid for subset in self.subsets):
            return self.subsets
        return [*self.subsets, Subset("", self.results.groups, self.varying(self.results.groups))]

    def levels(self, dimension: str, keys: Iterable[GroupKey]) -> list[Any]:
        """A dimension's values among these groups."""
        return ordered(place[dimension] for place in map(self.place, keys) if dimension in place)

    def varying(self, keys: Iterable[GroupKey]) -> list[str]:
        """The factors and the sample size that vary within an entry of the spec's distributions."""
        entries = defaultdict(list)
        for key in keys:
            entries[self.entry(key[0])].append(key)
        return [
            name
            for name in [*self.results.distribution_factors, "n", *self.results.method_factors]
            if any(len(self.levels(name, entry)) > 1 for entry in entries.values())
        ]

    def series(self, method: str, axes: Sequence[str]) -> str:
        """The name of the line or the map that a method is drawn in.

        Methods that differ only in a factor that is on an axis share one.
        """
        if (place := self._series_place(method, axes)) is None:
            return method
        return _BY_NAME.place(place)

    def series_label(self, method: str, axes: Sequence[str]) -> str:
        return self.labels.place(self._series_place(method, axes) or {"method": method})

    def check_method(self, method: object) -> None:
        """Refuse a name that a user gave for a method, if the study has none of that name."""
        if method not in self.results.methods:
            hint = self.labels.suggest(str(method), self.results.methods)
            raise InputError(f"there is no method {method!r}. {hint}")

    def check_dimension(self, name: object, others: Sequence[str]) -> None:
        """Refuse a name that is neither n, nor a factor, nor one of the ``others``."""
        known = ["n", *self.results.factors, *others]
        if name not in known:
            hint = self.labels.suggest(str(name), known)
            raise InputError(f"the rows have no factor {name!r}. {hint}")

    def _series_place(self, method: str, axes: Sequence[str]) -> Place | None:
        """A method's place without the factors on the axes, or None if it has none of those."""
        place = self._methods[method]
        on_axes = [name for name in axes if name in place and name != "method"]
        return _without(place, on_axes) if on_axes else None

    def _places(self, column: str, factors: list[str]) -> dict[str, Place]:
        results = self.results
        points = results.method_points if column == "method" else results.distribution_points
        table = results.summary.drop_duplicates(column).set_index(column)[factors]
        return {
            label: {column: points[label].entry if label in points else label}
            | {name: value for name, value in zip(factors, values, strict=True) if pd.notna(value)}
            for label, *values in table.itertuples(name=None)
        }


def ordered(values: Iterable[Any]) -> list[Any]:
    """The distinct values: numbers from low to high, and names as they come."""
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def _without(place: Place, dimensions: Sequence[str]) -> Place:
    return {name: value for name, value in place.items() if name not in dimensions}
