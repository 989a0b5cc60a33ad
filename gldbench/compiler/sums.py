"""The fused multiply-add and the dot product, for use in kernels.

A plain loop waits for each addition before it starts the next, and the compiler may not reorder
them. `dot` keeps eight running sums instead, which the processor updates at once (SIMD). The order
of the additions is fixed. Both are written in LLVM's instructions, through numba's ``intrinsic``.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel

#: The floats that the widest SIMD instructions (AVX-512) take at once.
LANES = 8


@intrinsic  # type: ignore[untyped-decorator]
def fma(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """``a * b + c`` in a kernel, as one instruction if the processor has it."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        double = values[0].type
        signature = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], signature), values
        )

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _dot_of_blocks(_context: Any, first: Any, second: Any) -> Any:
    """The dot product of two contiguous arrays, up to the last whole block of `LANES` values."""
    vector = ir.VectorType(ir.DoubleType(), LANES)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        arrays = [context.make_array(first)(context, builder, value) for value in values]
        blocks = [builder.bitcast(array.data, vector.as_pointer()) for array in arrays]
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f64"
        )
        running, size = cgutils.alloca_once_value(builder, vector(None)), arrays[0].nitems
        with cgutils.for_range(builder, builder.udiv(size, size.type(LANES))) as loop:
            factors = [builder.load(builder.gep(block, [loop.index]), align=8) for block in blocks]
            builder.store(builder.call(fused, [*factors, builder.load(running)]), running)
        lanes = builder.load(running)
        sums = [builder.extract_element(lanes, cgutils.int32_t(i)) for i in range(LANES)]
        while len(sums) > 1:  # Add the second half of the running sums to the first.
            sums = list(map(builder.fadd, sums[: len(sums) // 2], sums[len(sums) // 2 :]))
        return sums[0]

    if first == second == types.float64[::1]:
        return types.float64(first, second), generate
    return None


@vector_kernel
def dot(first: Floats, second: Floats) -> float:
    """The sum of products, over the length of the first array. Both must be contiguous."""
    rest = 0.0
    whole_blocks = first.size & -LANES  # The size, rounded down to a multiple of LANES.
    for i in range(whole_blocks, first.size):
        rest = fma(first[i], second[i], rest)
    return float(_dot_of_blocks(first, second) + rest)
