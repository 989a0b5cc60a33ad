"""Writes Python values as R source code, in ASCII.

Numbers are written in hexadecimal, which loses no bit. Text is escaped, so it cannot run as code.
"""

import math
from collections.abc import Mapping

import numpy as np

from gldbench.errors import InputError


def literal(value: object) -> str:
    r"""Numbers become doubles, a list of like scalars a vector, and a dict a named list.

    >>> print(literal({"trim": [0.5], "name": 'a"b', "exact": True}))
    list("trim" = c(0x1.0000000000000p-1), "name" = "a\U{22}b", "exact" = TRUE)
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    match value:
        case None:
            return "NULL"
        case bool():
            return "TRUE" if value else "FALSE"
        case int() | float() if math.isfinite(value):
            return float(value).hex()
        case float():
            return {math.inf: "Inf", -math.inf: "-Inf"}.get(value, "NaN")
        case str():
            return '"' + "".join(map(_character, value)) + '"'
        case bytes():  # server.R defines from_hex.
            return f'from_hex("{value.hex()}")'
        case Mapping():
            entries = (f"{literal(str(key))} = {literal(item)}" for key, item in value.items())
            return f"list({', '.join(entries)})"
        case list() | tuple():
            kinds = {float if type(item) is int else type(item) for item in value}
            joiner = "c" if kinds in ({float}, {str}, {bool}) else "list"
            return f"{joiner}({', '.join(map(literal, value))})"
    raise InputError(f"{value!r} cannot be passed to R")


def _character(letter: str) -> str:
    is_plain = " " <= letter <= "~" and letter not in '"\\'
    return letter if is_plain else f"\\U{{{ord(letter):x}}}"
