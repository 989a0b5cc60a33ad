"""The points of a grid: how they are labelled, and the columns that their factors become."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple


class Point(NamedTuple):
    """The label of the entry that a grid point comes from, and its value of each factor."""

    entry: str
    factors: dict[str, Any]

    @property
    def label(self) -> str:
        """
        >>> Point("shapes", {"left": -0.2, "trim": [0, 1]}).label
        'shapes[left=-0.2, trim=[0, 1]]'
        """
        pairs = ", ".join(f"{name}={as_text(value)}" for name, value in self.factors.items())
        return f"{self.entry}[{pairs}]"


def as_text(value: Any) -> str:
    """A factor's value as a spec would give it."""
    if isinstance(value, float):
        return repr(float(f"{value:.12g}"))
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {as_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)


def factor_columns(points: Mapping[str, Point]) -> dict[str, dict[str, Any]]:
    """Each factor's value by label. Unless all are numbers, or all true or false, they are text."""
    columns: dict[str, dict[str, Any]] = {}
    for label, point in points.items():
        for name, value in point.factors.items():
            columns.setdefault(name, {})[label] = value
    for column in columns.values():
        kinds = set(map(type, column.values()))
        if not (kinds <= {int, float} or kinds == {bool}):
            column.update({label: as_text(value) for label, value in column.items()})
    return columns


def without_point_zero(text: str) -> str:
    """A label or a definition in which 1.0 reads as 1, since they are one value of a factor.

    >>> without_point_zero("shapes[left=-0.0, right=1.05, trim=[1.0, 2]]")
    'shapes[left=0, right=1.05, trim=[1, 2]]'
    """
    return re.sub(r"(?<=[=\[ ])(?:-(0)|(-?\d+))\.0(?=[,\]}])", r"\1\2", text)
