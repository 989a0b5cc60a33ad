"""Numbers and lists as they stand in a sentence or on an axis."""

import re
from collections.abc import Container, Iterable
from numbers import Integral
from typing import Any


def number_label(value: Any) -> str:
    """A tick's label or a factor's value.

    >>> [number_label(value) for value in (-0.25, 0.00002, 5000, 1e9, "t")]
    ['−0.25', '2e−5', '5000', '1e9', 't']
    """
    if isinstance(value, str):
        return value
    text = str(value) if isinstance(value, Integral) else f"{value:zg}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text).replace("-", "−")


def percent(share: float) -> str:
    """A level with all of its digits.

    >>> percent(0.9), percent(0.975)
    ('90%', '97.5%')
    """
    return f"{100 * share:.10g}%"


def listed(items: Iterable[str], limit: int = 16) -> str:
    """
    >>> listed("abc"), listed("abcde", limit=3)
    ('a, b and c', 'a, b and 3 more')
    """
    names = list(items)
    if len(names) > limit:
        names[limit - 1 :] = [f"{len(names) - limit + 1:,} more"]
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "cell"), counted(1200, "cell")
    ('1 cell', '1,200 cells')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def free_name(name: str, taken: Container[str]) -> str:
    """A name of ours, with underscores until it is none of the user's.

    >>> free_name("warned", ["warned"])
    'warned_'
    """
    while name in taken:
        name += "_"
    return name
