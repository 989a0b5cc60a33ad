"""How kernels are compiled.

No kernel uses ``fastmath``. numba optimises a kernel again inside each of its callers, and runs
whichever copy it loaded first. With reordering allowed the copies round differently, and a fit
would depend on what its process had compiled.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from gldbench._kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile an inner loop, which cannot make new arrays.

    In return it keeps no reference counts, which at n = 25 would cost as much as the arithmetic.
    """
    return _compile(function, _nrt=False)


def element_kernel(function: Function) -> Function:
    """Compile a small function that is inlined into its callers, and makes no new arrays."""
    return _compile(function, forceinline=True, _nrt=False)


def generic_kernel(function: Function) -> Function:
    """Compile a function that takes a kernel as an argument.

    It is pasted into each caller, because numba cannot cache code that passes kernels around.
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, **options: object) -> Function:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled._cache = KernelCache(cast(Any, function))
    return cast(Function, compiled)
