"""How kernels are compiled.

No kernel uses ``fastmath``. A kernel is optimised anew inside each of its callers. With reordering
allowed the copies would round differently, and a fit would depend on which of them it met.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from gldbench.compiler.cache import KernelCache
from gldbench.compiler.linking import Kernel, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written."""
    return _compile(function, allocates=True)


def vector_kernel(function: Function) -> Function:
    """Compile an inner loop, which cannot make new arrays.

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
    options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, {}, options | {"_nrt": allocates}, WholeCompiler)
    compiled.inlined = inlined
    compiled._cache = KernelCache(cast(Any, function))
    return cast(Function, compiled)
