"""Numbers such as -999, which may be codes for a missing value."""

import re

import numpy as np

from gldbench._arrays import Floats
from gldbench.datafiles.notes import count, note

# The digits of the usual codes: 99, -999.25, 8888, and the largest integers of 16 bits.
_CODE_DIGITS = re.compile(r"9+|9{3,}(\d|25)|7{3,}|8{3,}|3276[78]|65535")
# The thresholds in this file are conventions. They decide only whether a note is given.
_HUGE = 1e20  # from here up, any number looks like a code: NetCDF's is 9.97e36
_OUTERMOST = 3  # how many distinct values are examined at each end
_OFTEN = 3  # rows with the same value


def note_possible_codes(values: Floats, limits: Floats) -> None:
    """Note each value beyond all the others that may stand for a missing one.

    The `limits` of censored values repeat and lie far out by their nature, so they are no codes.
    """
    distinct, repeats = np.unique(values, return_counts=True)
    indices = range(len(distinct))
    outermost = sorted({*indices[:_OUTERMOST], *indices[-_OUTERMOST:]})
    like_codes = [
        i
        for i in outermost
        if _CODE_DIGITS.fullmatch(_digits(distinct[i])) or abs(distinct[i]) >= _HUGE
    ]
    for i in outermost:
        value, others = distinct[i], np.delete(distinct, [i, *like_codes])
        if len(others) < 2 or value in limits:
            continue
        if _is_suspect(value, repeats[i] >= _OFTEN, i in like_codes, others[0], others[-1]):
            advice = f"If it marks a missing one, pass --na={value:.15g}."
            if value > 0:
                limit = f"{'>' if value > others[-1] else '<'}{value:.15g}"
                advice = f"If it is only a limit, write {limit} and pass --censored. {advice}"
            note(f"{value:.15g} is read as a value, in {count(repeats[i], 'row')}. {advice}")


def _is_suspect(
    value: float, is_repeated: bool, is_like_code: bool, lowest: float, highest: float
) -> bool:
    """The more a value looks like a code, the nearer to the other values it may lie."""
    # How far it lies outside the others, as a multiple of their range.
    distance = max(lowest - value, value - highest) / (highest - lowest)
    length = len(_digits(value))
    if is_like_code and length > 2:  # 999 or 8888
        return distance > 0
    if is_like_code and (length == 2 or is_repeated or value < 0):  # 99, -9 or a repeated 9
        return distance > 0.1
    return is_repeated and (distance > 1 or (value == -1 and lowest >= 0))


def _digits(value: float) -> str:
    return f"{abs(value):.15g}".replace(".", "")
