"""Keeps numba from loading a user's ``njit(cache=True)`` function from its cache.

numba notices an edit to the function's own file alone, and not to a constant or a function that it
imports. The rows would then be computed by old machine code, and stored under the new digest.
"""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Self

import numba
from numba.core.caching import CacheImpl

from gldbench._scratch import SCRATCH_VARIABLE


class EmptyFolderLocator:
    """Tells numba to cache a function in a new folder, which is removed with the function.

    The methods are those that numba asks of a cache locator.
    """

    def __init__(self, file: str) -> None:
        self._py_file = file  # numba reads this, to name the file in a warning.
        parent = os.environ.get(SCRATCH_VARIABLE) or tempfile.gettempdir()
        self._folder = Path(parent, f"gldbench-{token_hex(8)}")
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    @classmethod
    def from_function(cls, function: object, file: str) -> Self:
        return cls(file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return ""


@contextmanager
def compiled_afresh() -> Iterator[None]:
    """Functions that numba decorates inside this block start with an empty cache."""
    # numba's environment variable for this would reach the programs that an estimator starts, and
    # reading it would reset every setting in `numba.config`.
    before = CacheImpl._locator_classes, numba.config.CACHE_LOCATOR_CLASSES
    CacheImpl._locator_classes, numba.config.CACHE_LOCATOR_CLASSES = [EmptyFolderLocator], ""
    try:
        yield
    finally:
        CacheImpl._locator_classes, numba.config.CACHE_LOCATOR_CLASSES = before
        # If a plug-in has set NUMBA_DISABLE_JIT, numba would otherwise see that in the middle of
        # compiling one of gldbench's kernels. With the same environment, this changes nothing.
        numba.config.reload_config()
