"""The decorators that turn a numerical function into a kernel, which numba compiles on first use.

There are two ways to compile. The *quick* way (internals.py) halves the wait, but relies on numba's
private names. The *ordinary* way is ``numba.njit``. It is taken on a numba that was not tried with
the quick way, where those names are missing, and when ``GLDBENCH_COMPILER=ordinary``.

No kernel uses ``fastmath``. A kernel is optimised anew inside each of its callers. If the compiler
could reorder arithmetic, those copies would round differently from one another.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

from gldbench import errors

Function = TypeVar("Function", bound=Callable[..., Any])

#: The first and the last release of numba on which the tests have passed with the quick way.
TRIED = (0, 62), (0, 68)


def kernel(function: Function) -> Function:
    """Compile a function that may make new arrays."""
    return _compile(function, allocates=True)


def vector_kernel(function: Function) -> Function:
    """Compile an inner loop, which must not make new arrays.

    In return it keeps no reference counts, which at n = 25 would cost as much as the arithmetic.
    """
    return _compile(function)


def element_kernel(function: Function) -> Function:
    """Compile a small function that is inlined into its callers, and makes no new arrays."""
    return _compile(function, inlined=True)


def generic_kernel(function: Function) -> Function:
    """Compile a function that takes a kernel as an argument, once for each kernel that it is given.

    Only kernels can call it.
    """
    return _compile(function, allocates=True, inlined=True)


def _compile(function: Function, *, allocates: bool = False, inlined: bool = False) -> Function:
    # With numpy's error model, a division by zero gives inf or NaN instead of raising.
    njit = numba.njit(error_model="numpy", forceinline=inlined)
    if QUICK and internals:
        return cast(Function, internals.QuickKernel(function, allocates, inlined, njit))
    compiled = njit(function)
    if internals:
        with suppress(Exception):  # On a numba that keeps its cache in another way, go without.
            internals.add_cache(compiled)
    return cast(Function, compiled)


def _import_internals() -> ModuleType | None:
    """The module that uses numba's private names, or None if this numba lacks one of them."""
    try:
        from gldbench.compiler import internals
    except Exception:
        return None
    return internals


def _can_compile_quickly() -> bool:
    choice = os.environ.get("GLDBENCH_COMPILER", "")
    if choice not in ("", "ordinary"):
        raise errors.InputError(f"GLDBENCH_COMPILER must be 'ordinary' or unset, not {choice!r}.")
    release = tuple(int(part) for part in numba.__version__.split(".")[:2] if part.isdigit())
    if choice == "ordinary" or internals is None or not TRIED[0] <= release <= TRIED[1]:
        return False
    try:
        internals.QuickKernel(_import_internals, True, False, numba.njit)  # Any function will do.
    except Exception:
        return False
    return True


internals = _import_internals()
#: Whether this process compiles in the quick way.
QUICK = _can_compile_quickly()

if numba.config.DISABLE_JIT and not QUICK:
    raise errors.InputError(
        "gldbench's kernels cannot run uncompiled, so unset NUMBA_DISABLE_JIT and debug a numba "
        "function of your own through its py_func."
    )
