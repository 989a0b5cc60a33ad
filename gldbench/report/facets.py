"""A study's groups as points in a space of distribution, sample size, factors and method.

A figure takes one or two of these dimensions as its axes, and the others tell its panels apart.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import GroupKey
from gldbench.report.readings import Reading
from gldbench.wording import number_label

Place = dict[str, Any]
"""The value of each dimension. The ``distribution`` and the ``method`` of a grid are its entry."""


class Facet(NamedTuple):
    """One panel's readings."""

    title: str
    readings: list[Reading]

    @property
    def keys(self) -> list[GroupKey]:
        return [reading.key for reading in self.readings]


class Part(NamedTuple):
    """The groups of one ``grid``, or of all plain distributions, and the ways they vary."""

    grid: str
    keys: list[GroupKey]
    axes: list[str]

    def name(self, stem: str) -> str:
        return f"{stem}-{self.grid}" if self.grid else stem

    def title(self, text: str) -> str:
        return f"{text} for {self.grid}" if self.grid else text


class Space:
    """The dimensions of a study."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._distributions = self._places("distribution", results.distribution_factors)
        self._methods = self._places("method", results.method_factors)

    def place(self, key: GroupKey) -> Place:
        distribution, n, method = key
        return self._distributions[distribution] | {"n": n} | self._methods[method]

    def entry(self, distribution: str) -> str:
        """The name of a grid's entry, or the label itself."""
        return str(self._distributions[distribution]["distribution"])

    @cached_property
    def parts(self) -> list[Part]:
        """The distributions that share tables and figures: the plain ones, then each grid's."""
        keys = defaultdict(list)
        for key in self.results.groups:
            point = self.results.distribution_points.get(key[0])
            keys[point.entry if point else ""].append(key)
        return [Part(entry, members, self.varying(members)) for entry, members in keys.items()]

    def levels(self, name: str, keys: Iterable[GroupKey]) -> list[Any]:
        """A dimension's values: numbers in their order, and others in that of the spec."""
        return _ordered(place[name] for place in map(self.place, keys) if name in place)

    def varying(self, keys: Iterable[GroupKey]) -> list[str]:
        """The factors and the sample size that vary within a distribution's entry."""
        entries = defaultdict(list)
        for key in keys:
            entries[self.entry(key[0])].append(key)
        return [
            name
            for name in [*self.results.distribution_factors, "n", *self.results.method_factors]
            if any(len(self.levels(name, entry)) > 1 for entry in entries.values())
        ]

    def along(self, readings: Iterable[Reading], axes: Sequence[str]) -> list[Reading]:
        """The readings that have these dimensions. A line may lack a factor of the methods."""
        needed = {*axes} - {*self.results.method_factors} if len(axes) == 1 else {*axes}
        return [reading for reading in readings if needed <= self.place(reading.key).keys()]

    def method_name(self, label: str, without: Sequence[str]) -> str:
        """The method's label, less the factors that are on an axis."""
        place = self._methods[label]
        if not any(name in place for name in without if name != "method"):
            return label
        return title({name: value for name, value in place.items() if name not in without})

    def cell(self, key: GroupKey, without: Sequence[str]) -> Place:
        """Where a cell is in the dimensions that are not on an axis."""
        place = self._distributions[key[0]] | {"n": key[1]}
        return {name: value for name, value in place.items() if name not in without}

    def facets(
        self,
        readings: Iterable[Reading],
        axes: Sequence[str],
        limit: int,
        *,
        by_method: bool = False,
        whole: bool = False,
    ) -> tuple[list[Facet], str]:
        """At most ``limit`` panels, and a sentence on what they share and what they leave out.

        With too many, the other dimensions are held at a few evenly spaced values. Nothing is
        averaged, so every error stays that of one cell. ``whole`` titles repeat what they share.
        """
        groups = defaultdict(list)
        for reading in readings:
            place = self.cell(reading.key, axes)
            if by_method:
                place["method"] = self.method_name(reading.key[2], axes)
            groups[*place.items(), ("", reading.part)].append(reading)
        places = [dict(key) for key in groups]
        kept = _thinned(places, limit)
        first = places[kept[0]]
        shared = {k: v for k, v in first.items() if all(places[i].get(k) == v for i in kept)}
        if whole or len(kept) == 1:
            shared = {}
        members = list(groups.values())
        facets = [
            Facet(title({k: v for k, v in places[i].items() if k not in shared}), members[i])
            for i in kept
        ]
        note = f" All panels: {title(shared)}." if title(shared) else ""
        if len(kept) < len(places):
            note += f" These are {len(kept)} of {len(places):,} possible panels."
        return facets, note

    def _places(self, column: str, factors: list[str]) -> dict[str, Place]:
        results = self.results
        points = results.method_points if column == "method" else results.distribution_points
        table = results.summary.drop_duplicates(column).set_index(column)[factors]
        return {
            label: {column: points[label].entry if label in points else label}
            | {name: value for name, value in zip(factors, values, strict=True) if pd.notna(value)}
            for label, *values in table.itertuples(name=None)
        }


def title(place: Place) -> str:
    """
    >>> title({"distribution": "shapes", "left": -0.2, "n": 100, "method": "mle"})
    'shapes, left = −0.2, n = 100, mle'
    """
    bare = ("distribution", "method", "")
    parts = (
        value if name in bare else f"{name} = {number_label(value)}"
        for name, value in place.items()
    )
    return ", ".join(filter(None, parts))


def _thinned(places: Sequence[Place], limit: int) -> list[int]:
    """Which panels to show: those at as many values of each dimension as the limit allows."""
    values = defaultdict(list)
    for place in places:
        for name in place.keys() - {"distribution", "method", ""}:
            values[place.get("distribution"), name].append(place[name])
    levels = {dimension: _ordered(found) for dimension, found in values.items()}
    for count in (max(map(len, levels.values()), default=1), *range(2 * limit // 3, 0, -1)):
        chosen = {dimension: _spread(found, count) for dimension, found in levels.items()}
        kept = [
            index
            for index, place in enumerate(places)
            if all(
                value in chosen.get((place.get("distribution"), name), [value])
                for name, value in place.items()
            )
        ]
        if 0 < len(kept) <= limit:
            break
    return (kept or list(range(len(places))))[:limit]


def _spread(levels: Sequence[Any], count: int) -> set[Any]:
    """The middle one, or ``count`` from the first to the last."""
    places = np.linspace(0.5, len(levels) - 0.5, count) if count > 1 else [len(levels) / 2]
    return {levels[math.floor(place)] for place in places}


def _ordered(values: Iterable[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)
