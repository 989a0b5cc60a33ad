"""Expands an entry with a ``grid`` into one entry for each combination of its factors' values."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from os import PathLike, fspath
from typing import Any, TypeVar

import numpy as np

from gldbench.errors import InputError, suggest
from gldbench.study.factors import Point, as_text
from gldbench.study.spec.document import Document, Location
from gldbench.study.spec.syntax import as_list

Built = TypeVar("Built")


class Grid:
    """An entry of ``distributions`` or ``methods``. Without a grid it has one point."""

    def __init__(self, entry: Any, document: Document, location: Location) -> None:
        self.location = location
        self._document = document
        self._template = entry
        self.factors: dict[str, list[Any]] = {}
        if isinstance(entry, Mapping) and "grid" in entry:
            self._template = {key: value for key, value in entry.items() if key != "grid"}
            self._read_factors(entry["grid"])
            self._check_names()

    @property
    def size(self) -> int:
        return math.prod(map(len, self.factors.values()))

    def has(self, key: str) -> bool:
        return isinstance(self._template, Mapping) and key in self._template

    def error(self, factor: str | None, message: str) -> InputError:
        return self._document.error((*self.location, "grid", *filter(None, [factor])), message)

    def expand(self, build: Callable[[Any], Built]) -> Iterator[tuple[Built, dict[str, Any]]]:
        """What ``build`` makes of each point's entry, with the values of its factors."""
        if not self.factors:
            yield build(self._template), {}
            return
        for values in product(*self.factors.values()):
            chosen = dict(zip(self.factors, values, strict=True))
            factors = {name: plain(value) for name, value in chosen.items()}
            try:
                built = build(_filled(self._template, chosen))
            except InputError as error:
                message = f"{str(error).rstrip('.')}. This is at the grid point"
                raise InputError(f"{message} {Point('', factors).label}.") from error.__cause__
            yield built, factors

    def _read_factors(self, grid: Any) -> None:
        if not isinstance(grid, Mapping) or not grid:
            raise self.error(None, "expected each factor with its values, as in {trim: [0, 1, 2]}")
        for name, given in grid.items():
            if not isinstance(name, str) or not name.isidentifier():
                message = f"{name!r} cannot name a factor. Use letters, digits and _, without a $."
                raise self.error(None, message)
            values = [v.item() if isinstance(v, np.generic) else v for v in as_list(given)]
            if not values:
                raise self.error(name, "a factor needs at least one value")
            seen: set[object] = set()
            for value in map(plain, values):
                text = as_text(value)
                key = value if type(value) in (int, float) else text  # 1 and 1.0 are one value.
                if key in seen:
                    raise self.error(name, f"{text} is listed twice. Remove one.")
                if not text.isprintable():
                    raise self.error(name, f"{value!r} should be one line of printable text")
                seen.add(key)
            self.factors[name] = values

    def _check_names(self) -> None:
        used = set()
        for place, name in _references(self._template, self.location):
            if name not in self.factors:
                hint = suggest(f"${name}", [f"${factor}" for factor in self.factors])
                raise self._document.error(place, f"${name} is not a factor of the grid. {hint}")
            used.add(name)
        for name in self.factors:
            if name not in used:
                message = (
                    f"${name} is never used. Write it in place of a whole value, or remove it."
                )
                raise self.error(name, message)


def plain(value: Any) -> Any:
    """A value as JSON can hold it, with a function by its name."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return fspath(value) if isinstance(value, PathLike) else getattr(value, "__name__", repr(value))


def _reference(value: Any) -> str | None:
    found = isinstance(value, str) and re.fullmatch(r"\$(\w+)", value)
    return found[1] if found else None


def _references(value: Any, location: Location) -> Iterator[tuple[Location, str]]:
    if name := _reference(value):
        yield location, name
    elif isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _references(item, (*location, key))


def _filled(value: Any, chosen: dict[str, Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: _filled(item, chosen) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_filled(item, chosen) for item in value)
    return chosen[name] if (name := _reference(value)) else value
