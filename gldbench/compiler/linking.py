"""How one kernel calls another: compiled into it as a *part*, or at an address.

numba optimises a function, makes its machine code and wraps it for Python, and then does the first
two again inside every caller. A part stops at LLVM's intermediate code. Only the kernels that
Python calls are optimised, each once with all its parts, which halves the wait for the compiler.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate
from numba.extending import intrinsic

_IDLE_PASSES = {"inline_closure_likes", "nopython_rewrites", "inline_overloads"}


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Intermediate code, which runs only inside the kernels that link it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """The machine code of a kernel that Python calls."""

    _optimize_functions = _Part._optimize_functions

    def _optimize_final_module(self) -> None:
        # Private copies of the parts can be specialised, and lose their unused arguments.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        if any(function.name == "NRT_decref" for function in self._final_module.functions):
            # Reference counts must go before the loops around them can be vectorised.
            passes, builder = self._codegen._module_pass_manager(opt=0, cost="cheap")
            passes.run(self._final_module, builder)
        # The loops are short or heavy. Unrolled, they take longer to compile and run no faster.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _LeanCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, without its search for closures and array expressions in every kernel."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class WholeCompiler(_LeanCompiler):
    """It writes to a `_Whole`."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _Whole(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A compiled function. To Python it is numba's own, and to another kernel it is a part."""

    #: Whether it is always pasted into its callers.
    inlined = False

    def compile(self, signature: Any) -> Any:
        # The compiler makes millions of objects, and would spend much of its time collecting them.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()

    @cached_property
    def _numba_type_(self) -> Any:
        kernel = self
        parts: dict[tuple[Any, ...], Any] = {}

        class Call(AbstractTemplate):  # type: ignore[misc]
            key = kernel.py_func

            def generic(self, args: Any, keywords: Any) -> Any:
                parameters, args = kernel.fold_argument_types(args, keywords)
                if args not in parts:
                    parts[args] = kernel._compile_part(args)
                return parts[args].signature.replace(pysig=parameters)

            def get_impl_key(self, signature: Any) -> Any:
                return parts[signature.args].fndesc

        return types.Function(Call)

    def _compile_part(self, args: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        flags.forceinline = self.inlined
        library = _Part(self.targetctx.codegen(), self.py_func.__qualname__)
        lean = _LeanCompiler(self.typingctx, self.targetctx, library, args, None, flags, {})
        part = lean.compile_extra(self.py_func)
        self.targetctx.insert_user_function(part.fndesc, part.fndesc, [library])
        return part


def address_of(kernel: Callable[..., Any], signature: Any) -> int:
    """Where a kernel's machine code is in this process, for a `caller` of the same signature."""
    dispatcher: Any = kernel
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature.args]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller(signature: Any) -> Any:
    """A function ``call(address, arguments)`` for kernels, with the arguments in a tuple.

    A kernel that is given its callee this way is compiled and cached once for all callees.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention, returned = context.call_conv, signature.return_type
        kind = convention.get_function_type(returned, signature.args)
        function = builder.inttoptr(values[0], kind.as_pointer())
        arguments = [builder.extract_value(values[1], i) for i in range(len(signature.args))]
        status, result = convention.call_function(
            builder, function, returned, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    typed = signature.return_type(types.intp, types.Tuple(signature.args))
    return intrinsic(lambda _context, _address, _arguments: (typed, generate))
