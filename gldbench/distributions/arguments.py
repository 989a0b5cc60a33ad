"""Checks of what users pass to a distribution's methods."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.errors import InputError

#: A float for a scalar argument, else an array of the argument's shape.
Values = Any
Seed = int | np.random.Generator | np.random.RandomState | None


def real_array(values: ArrayLike, name: str = "the values", *, refuse: str = "") -> Floats:
    """A user's values as a new array of floats, or an InputError that calls them ``name``.

    numpy would turn complex numbers, dates and durations into floats, so those are refused here.
    ``refuse`` adds further kinds, by numpy's letters: "b" for booleans, "SU" for text. The result
    is always a contiguous copy, because kernels are compiled anew for each layout of an array.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM" + refuse:
            raise TypeError(f"they are of type {array.dtype}")
        return array.astype(float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None


def real_column(values: ArrayLike, name: str, *, if_masked: str, refuse: str = "") -> Floats:
    """`real_array` for one column of data. ``if_masked`` says what to do about masked values."""
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        raise InputError(f"there are masked values in {name}; {if_masked}")
    column = real_array(values, name, refuse=refuse).squeeze()
    if column.ndim > 1:
        raise InputError(f"{name} must be one column, not an array of shape {column.shape}")
    return column if column.ndim else column.reshape(1)


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    number = value[()] if isinstance(value, np.ndarray) else value
    if not (isinstance(number, Real) and lowest <= float(number) <= highest and number % 1 == 0):
        raise InputError(
            f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}"
        )
    return round(float(number))


def checked_levels(level: ArrayLike) -> Floats:
    levels = real_array(level)
    if not np.all((levels > 0) & (levels < 1)):
        raise InputError(f"a level must lie strictly between 0 and 1, not {levels}")
    return levels


def tail_of_interval(confidence: ArrayLike) -> Floats:
    """The probability on each side of a central interval."""
    level = real_array(confidence)
    if np.any((level < 0) | (level > 1)):
        raise InputError(f"confidence must lie in [0, 1], not {level}")
    return (1 - level) / 2


def moment_letters(moments: str) -> list[str]:
    """Those of m, v, s and k that are asked for, in that order."""
    if not isinstance(moments, str | list | tuple) or set(moments) - set("mvsk"):
        raise InputError(f"moments takes the letters m, v, s and k, not {moments!r}")
    return [letter for letter in "mvsk" if letter in moments]


def uniforms(size: int | tuple[int, ...] | None, seed: Any) -> Values:
    """Uniform variates. As in scipy.stats, no seed means numpy's global generator."""
    try:
        if seed is None or seed is np.random:
            seed = np.random
        elif not isinstance(seed, np.random.Generator | np.random.RandomState):
            seed = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"random_state must be a whole number from 0 up or a numpy generator, not {seed!r}"
        ) from None
    try:
        # A uniform of exactly 0 would give an infinite variate.
        return np.maximum(seed.random(size), 2.0**-54)
    except (TypeError, ValueError):
        raise InputError(f"size must be a count or a tuple of counts, not {size!r}") from None
