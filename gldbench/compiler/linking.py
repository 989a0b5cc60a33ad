"""Lets a kernel call another that is chosen at run time, by the address of its machine code.

A search that is given its criterion in this way is compiled and cached once for all criteria.
`address_of` and `caller` must agree on how arguments are passed. The quick compiler uses numba's
own convention, and the ordinary one uses that of C, which numba offers publicly as ``cfunc``.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gldbench.compiler.kernels import QUICK, internals


def address_of(kernel: Callable[..., Any], signature: Any) -> int:
    """Where a kernel's machine code is in this process, for a `caller` of the same signature."""
    if QUICK and internals:
        return int(internals.address_of(kernel, signature))
    return int(_as_c_function(kernel, signature).address)


def caller(signature: Any) -> Any:
    """A function ``call(address, arguments)`` for use in kernels, with the arguments in a tuple."""
    write_call = internals.write_call if QUICK and internals else _write_c_call

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        address, packed = values
        arguments = [builder.extract_value(packed, i) for i in range(len(signature.args))]
        return write_call(context, builder, signature, address, arguments)

    typed = signature.return_type(types.intp, types.Tuple(signature.args))
    return intrinsic(lambda _context, _address, _arguments: (typed, generate))


@cache  # This also keeps the machine code alive for as long as its address may be used.
def _as_c_function(kernel: Any, signature: Any) -> Any:
    return numba.cfunc(signature, error_model="numpy")(kernel.py_func)


def _write_c_call(
    context: Any, builder: Any, signature: Any, address: Any, arguments: list[Any]
) -> Any:
    """Write the LLVM instructions that call the C function at ``address``."""
    returned = context.get_value_type(signature.return_type)
    function_type = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address, function_type.as_pointer()), arguments)
