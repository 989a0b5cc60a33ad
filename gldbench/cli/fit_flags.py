"""Parsing the flags of ``gldbench fit`` that hold lists or NAME=VALUE pairs."""

import json
from typing import Any

from gldbench.errors import InputError


def method_options(assignments: list[str], support: str | None) -> dict[str, Any]:
    """The options that ``--option`` and ``--support`` give to every method."""
    options: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--option takes NAME=VALUE, such as search=local, not {assignment!r}")
        try:  # numbers, lists, true and null are read as JSON, and anything else as text
            options[key.strip()] = json.loads(value)
        except ValueError:
            options[key.strip()] = value.strip()
    if support is not None:
        if "support" in options:
            raise InputError("give the support once: as --support, or as an --option")
        options["support"] = limits(support)
    return options


def limits(text: str) -> tuple[float | None, float | None]:
    """``--support``, with None on a free side.

    >>> limits("0,"), limits("-inf, 1")
    ((0.0, None), (None, 1.0))
    """
    try:
        low, high = (float(part) if part.strip() else None for part in text.split(","))
    except ValueError:
        raise InputError(
            f"--support takes LOW,HIGH with a free side empty, such as 0, or 0,1, not {text!r}"
        ) from None
    return None if low == -float("inf") else low, None if high == float("inf") else high


def four_numbers(text: str, flag: str, names: str) -> tuple[float, float, float, float]:
    """The value of ``--moments`` or ``--lmoments``. `names` tells the user what the four are."""
    try:
        first, second, third, fourth = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes four numbers, {names}, not {text!r}") from None
    return first, second, third, fourth


def quantile_pairs(text: str) -> tuple[list[float], list[float]]:
    """The probabilities and the values of ``--quantiles``.

    >>> quantile_pairs("0.1=3, 0.5=7")
    ([0.1, 0.5], [3.0, 7.0])
    """
    try:
        pairs = [(float(p), float(value)) for p, value in (s.split("=") for s in text.split(","))]
    except ValueError:
        raise InputError(
            f"--quantiles takes PROBABILITY=VALUE pairs, such as 0.1=3,0.5=7,0.75=9,0.9=12, "
            f"not {text!r}"
        ) from None
    return [p for p, _ in pairs], [value for _, value in pairs]
