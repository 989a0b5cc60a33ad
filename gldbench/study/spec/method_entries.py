"""Builds the methods of each entry under ``methods``."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from gldbench.errors import InputError
from gldbench.estimators import ESTIMATORS, Method, resolve_method
from gldbench.estimators.r.function import r_estimator
from gldbench.study.design import StudyMethod
from gldbench.study.factors import Point
from gldbench.study.spec.document import Document, Location
from gldbench.study.spec.grids import Grid
from gldbench.study.spec.syntax import IntervalsEntry, MethodEntry, REntry, parse

_YES_OR_NO = {"yes": True, "on": True, "no": False, "off": False}


def method_grids(values: list[Any], document: Document) -> list[Grid]:
    """The entries, not yet expanded."""
    return [
        Grid(
            value if isinstance(value, Mapping) else {"method": value},
            document,
            ("methods", index) if ("methods", index) in document.lines else ("methods",),
        )
        for index, value in enumerate(values)
    ]


class MethodBuilder:
    """Resolves the entries of one document, whose R files are looked for in ``folder``."""

    def __init__(self, document: Document, family: str, folder: Path) -> None:
        self._document, self._family, self._folder = document, family, folder
        self._from_r = cache(r_estimator)  # Each call starts R.

    def build(self, grids: list[Grid]) -> dict[str, StudyMethod]:
        methods: dict[str, StudyMethod] = {}
        for grid in grids:
            for (label, method), factors in grid.expand(partial(self._method, grid.location)):
                point = Point(label, factors) if factors else None
                name = point.label if point else label
                if name in methods:
                    message = f"two methods are called {name!r}. Give one of them another `label`."
                    raise self._document.error(grid.location, message)
                methods[name] = replace(method, point=point)
        return methods

    def _method(self, location: Location, keys: Mapping[str, Any]) -> tuple[str, StudyMethod]:
        document = self._document
        entry: MethodEntry | REntry
        if "r" in keys:
            entry = parse(REntry, keys, document, location)
            path = (self._folder / Path(entry.r).expanduser()).resolve()
            with document.at((*location, "r")):
                method = self._from_r(path, entry.function)
            resolved = self._resolve(method, entry, location)
            label, named_by = entry.function, {"r": path, "function": entry.function}
        else:
            entry = parse(MethodEntry, keys, document, location)
            with document.at(location):
                ESTIMATORS.check_not_refused(entry.method)
            resolved = self._resolve(entry.method, entry, location)
            name = resolved.estimator.name
            abbreviated = isinstance(entry.method, str) and entry.method.lower() != name.lower()
            label, named_by = entry.method if abbreviated else name, {"method": name}
        refits = None
        if entry.intervals is not None:
            place = (*location, "intervals")
            refits = parse(IntervalsEntry, entry.intervals, document, place).replications
        settled = StudyMethod(**vars(resolved), named_by=named_by, intervals=refits)
        return entry.label or label, settled

    def _resolve(self, wanted: Any, entry: MethodEntry | REntry, location: Location) -> Method:
        options = entry.options or {}
        try:
            method = resolve_method(wanted, entry.family, options, default_family=self._family)
        except InputError as error:
            # Point at the line of the option that the message is about.
            named = (
                k for k in options if re.search(f"'{re.escape(k)}'|{re.escape(k)}:", str(error))
            )
            option = next((("options", key) for key in named), ())
            is_list = isinstance(wanted, str) and "," in wanted
            hint = " Write a list as [mle, starship]." if is_list else ""
            raise self._document.error((*location, *option), f"{error}{hint}") from None
        for key, value in method.options.items():
            # To YAML 1.2 `no` is a word, and a function would take any word for true.
            if isinstance(method.estimator.options.get(key), bool) and isinstance(value, str):
                method.options[key] = _YES_OR_NO.get(value.lower(), value)
        return method
