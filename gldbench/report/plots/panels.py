"""Sharing a quantity's values out among the panels of a figure."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gldbench.figures.style import panels_on_a_page
from gldbench.measures.fits import GroupKey
from gldbench.report.quantities import GroupValue
from gldbench.report.view import Place, StudyView, ordered

PANELS_ON_A_PAGE = panels_on_a_page()
#: The most methods that a figure of the report shows: two for each colour that there is.
MOST_METHODS = 32

# Besides the study's dimensions, these two can tell panels apart. Their values are finished words.
_SERIES, _QUANTITY = "<series>", "<quantity>"


class PanelValues(NamedTuple):
    """What one panel shows."""

    title: str
    values: list[GroupValue]

    @property
    def keys(self) -> list[GroupKey]:
        return [each.key for each in self.values]


def into_panels(
    view: StudyView,
    values: Iterable[GroupValue],
    axes: Sequence[str],
    most: int,
    *,
    by_method: bool = False,
    full_titles: bool = False,
) -> tuple[list[PanelValues], str]:
    """A panel for each place in the dimensions that are not ``axes``, and a note for the caption.

    If that makes more than ``most`` panels, those dimensions are held at a few evenly spaced
    values. Nothing is averaged, so every error stays that of one group. What all panels share goes
    into the note and not into their titles, unless these are ``full_titles``.
    """
    by_place = defaultdict(list)
    for each in values:
        series = view.series_label(each.key[2], axes) if by_method else ""
        place = view.cell_place(each.key, without=axes) | {_SERIES: series, _QUANTITY: each.panel}
        by_place[tuple(place.items())].append(each)
    kept = _thinned([dict(items) for items in by_place], most)
    shared = {k: v for k, v in kept[0].items() if all(place.get(k) == v for place in kept)}
    if full_titles or len(kept) == 1:
        shared = {}
    panels = [
        PanelValues(
            _title(view, {k: v for k, v in place.items() if k not in shared}),
            by_place[tuple(place.items())],
        )
        for place in kept
    ]
    note = f" All panels: {words}." if (words := _title(view, shared)) else ""
    if len(kept) < len(by_place):
        note += f" These are {len(kept)} of {len(by_place):,} possible panels."
    return panels, note


def values_of(panels: Iterable[PanelValues]) -> list[GroupValue]:
    return [each for panel in panels for each in panel.values]


def _title(view: StudyView, place: Place) -> str:
    parts = (
        value if name in (_SERIES, _QUANTITY) else view.labels.level(name, value)
        for name, value in place.items()
    )
    return ", ".join(filter(None, parts))


def _thinned(places: Sequence[Place], most: int) -> list[Place]:
    """At most so many places: those at as many values of each factor and of n as that allows."""
    found = defaultdict(list)
    for place in places:
        for name in place.keys() - {"distribution", _SERIES, _QUANTITY}:
            found[place.get("distribution"), name].append(place[name])
    levels = {dimension: ordered(values) for dimension, values in found.items()}
    # First every value is tried. Failing that, fewer and fewer, from two thirds of the limit down.
    for count in (max(map(len, levels.values()), default=1), *range(2 * most // 3, 0, -1)):
        chosen = {dimension: _evenly_spaced(values, count) for dimension, values in levels.items()}
        kept = [place for place in places if _is_chosen(place, chosen)]
        if 0 < len(kept) <= most:
            break
    return (kept or list(places))[:most]


def _is_chosen(place: Place, chosen: Mapping[tuple[Any, str], set[Any]]) -> bool:
    """Whether the place has one of the chosen values in each dimension for which there are any."""
    distribution = place.get("distribution")
    return all(value in chosen.get((distribution, name), [value]) for name, value in place.items())


def _evenly_spaced(levels: Sequence[Any], count: int) -> set[Any]:
    """The middle one, or ``count`` from the first to the last."""
    positions = np.linspace(0.5, len(levels) - 0.5, count) if count > 1 else [len(levels) / 2]
    return {levels[math.floor(position)] for position in positions}
