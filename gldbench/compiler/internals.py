"""All that the kernels take from numba's private names: the quick compiler and the cache's hook.

A *kernel* is a numerical function that numba compiles. In the *ordinary* way, ``numba.njit``, each
is optimised, made into machine code and wrapped for Python, and the first two steps are done again
inside every caller. In the *quick* way, a kernel that another kernel calls (an *inner* kernel)
stops at LLVM's intermediate code. Only a kernel that Python calls (an *outer* one) is optimised,
once, with all its inner kernels. That halves the wait for the compiler.

If this module cannot be imported, or a quick compilation raises an exception, kernels are compiled
in the ordinary way but not cached. Wrong machine code would raise nothing, so kernels.py takes the
quick way only on releases of numba that were tested.
"""

import gc
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property
from typing import Any

import numba
from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typing.templates import AbstractTemplate

from gldbench.compiler.cache import Entries
from gldbench.compiler.notice import announce_compilation

# These steps of numba's compiler expand inner functions, merge array expressions such as a * x + b,
# and copy library functions into their callers. Kernels are plain loops, and do without them.
_UNUSED_PASSES = {"inline_closure_likes", "nopython_rewrites", "inline_overloads"}

# True while a kernel whose quick compilation failed is compiled again in the ordinary way.
_falling_back = ContextVar("falling_back", default=False)


class QuickKernel(CPUDispatcher):  # type: ignore[misc]
    """A compiled function, which is an outer kernel to Python and an inner one to other kernels.

    ``allocates`` says that it may make arrays, and ``inlined`` that it is always copied into its
    callers. ``njit`` is numba's own decorator, which compiles it if the quick way fails.
    """

    def __init__(
        self, function: Any, allocates: bool, inlined: bool, njit: Callable[[Any], Any]
    ) -> None:
        options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, {}, options | {"_nrt": allocates}, _OuterCompiler)
        self._inlined = inlined
        self._njit = njit
        self._cache = _Cache(function, quick=True)

    def compile(self, signature: Any) -> Any:
        """Make machine code for these types of arguments. numba calls this at their first use."""
        with global_compiler_lock, _jit_enabled(), _no_garbage_collection():
            try:
                return super().compile(signature)
            except Exception as error:
                entry_point = self._compile_ordinarily(signature)
                _report_fallback(type(error).__name__)
                return entry_point

    @property
    def _numba_type_(self) -> Any:
        """The type that numba gives this object when another kernel calls it.

        numba's own type would compile it to machine code. Ours stops at intermediate code.
        """
        return numba.typeof(self._fallback) if _falling_back.get() else self._inner_type

    @cached_property
    def _fallback(self) -> Any:
        return self._njit(self.py_func)

    def _compile_ordinarily(self, signature: Any) -> Any:
        token = _falling_back.set(True)
        try:
            entry_point = self._fallback.compile(signature)
        finally:
            _falling_back.reset(token)
        self.add_overload(self._fallback.overloads[_argument_types(signature)])
        return entry_point

    @cached_property
    def _inner_type(self) -> Any:
        """A type of function whose calls compile this one as an inner kernel."""
        kernel = self
        compiled: dict[tuple[Any, ...], Any] = {}

        class Call(AbstractTemplate):  # type: ignore[misc]
            key = kernel.py_func

            def generic(self, args: Any, keywords: Any) -> Any:
                """numba asks this for the signature of a call with these types of arguments."""
                parameters, args = kernel.fold_argument_types(args, keywords)
                if args not in compiled:
                    compiled[args] = kernel._compile_inner(args)
                return compiled[args].signature.replace(pysig=parameters)

            def get_impl_key(self, signature: Any) -> Any:
                """numba finds the code under this key, which `_compile_inner` has registered."""
                return compiled[signature.args].fndesc

        return types.Function(Call)

    def _compile_inner(self, args: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        flags.forceinline = self._inlined
        library = _InnerCode(self.targetctx.codegen(), self.py_func.__qualname__)
        steps = _Compiler(self.typingctx, self.targetctx, library, args, None, flags, {})
        result = steps.compile_extra(self.py_func)
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [library])
        return result


def address_of(kernel: QuickKernel, signature: Any) -> int:
    """Where a kernel's machine code is in this process.

    With `write_call`, this lets a search be compiled once and call any criterion; see linking.py.
    """
    kernel.compile(signature)
    compiled = kernel.overloads[signature.args]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def write_call(
    context: Any, builder: Any, signature: Any, address: Any, arguments: list[Any]
) -> Any:
    """Write the LLVM instructions that call the kernel at ``address``, and pass on its errors."""
    convention, returned = context.call_conv, signature.return_type
    function_type = convention.get_function_type(returned, signature.args)
    function = builder.inttoptr(address, function_type.as_pointer())
    status, result = convention.call_function(
        builder, function, returned, signature.args, arguments
    )
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result


def add_cache(jitted: Any) -> None:
    """Give the cache of cache.py to a function that ``numba.njit`` has decorated."""
    function = jitted.py_func
    jitted._cache = _Cache(function, quick=False)
    if function.__closure__:
        # Machine code is linked by name. Two closures of one function that were compiled in
        # different processes could otherwise have the same name, and one would run for both.
        function.__qualname__ += f"_{jitted._cache.entries.identity}"


class _Cache(NullCache):  # type: ignore[misc]
    """One kernel's entries on disk, in the form that numba expects of a cache.

    numba calls `load_overload` before it compiles for a signature, and `save_overload` afterwards.
    An error in reading or writing an entry only means that the kernel is compiled again.
    """

    def __init__(self, function: Any, *, quick: bool) -> None:
        self.entries = Entries(function)
        self._quick = quick

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if self._quick:
                # Machine code needs only numba's runtime. The rest takes long to import.
                rtsys.initialize(context)
            else:
                context.refresh()
            if content := self.entries.read(self._key(signature, context.codegen())):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            # Code that holds an address, or that was made for a function given as an argument,
            # is valid in this process only.
            takes_function = any(isinstance(t, types.Callable) for t in _argument_types(signature))
            if not takes_function and not compiled.library.has_dynamic_globals:
                key = self._key(signature, compiled.codegen)
                self.entries.write(key, dumps(compiled._reduce()))

    def _key(self, signature: Any, codegen: Any) -> str:
        processor = codegen.magic_tuple()
        return repr((str(signature), processor, self._quick))


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, without the steps that kernels do not need."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _OuterCompiler(_Compiler):
    """The compiler of an outer kernel. It puts the code in an `_OuterCode`, not in numba's own."""

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = _OuterCode(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _InnerCode(JITCodeLibrary):  # type: ignore[misc]
    """The intermediate code of an inner kernel.

    In numba's own class, these three methods optimise each function, optimise the linked whole, and
    make machine code. Here they keep only the bookkeeping that linking into a caller needs.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _OuterCode(JITCodeLibrary):  # type: ignore[misc]
    """The machine code of an outer kernel.

    numba optimises each function and then the linked whole, twice. Here only the whole is
    optimised, with the inner kernels in it.
    """

    _optimize_functions = _InnerCode._optimize_functions

    def _optimize_final_module(self) -> None:
        # Once the inner kernels are private to this one, LLVM may drop their unused arguments.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        if any(function.name == "NRT_decref" for function in self._final_module.functions):
            # Reference counting must be removed before the loops around it can be vectorised.
            passes, builder = self._codegen._module_pass_manager(opt=0, cost="cheap")
            passes.run(self._final_module, builder)
        # Unrolled, the kernels' loops take longer to compile and run no faster.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


def _argument_types(signature: Any) -> tuple[Any, ...]:
    """numba gives a signature either with its return type, or as the types of the arguments."""
    return tuple(getattr(signature, "args", signature))


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Kernels cannot run as Python, so NUMBA_DISABLE_JIT applies only to other people's code."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and Python would spend long searching them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@cache  # So that each cause is reported once.
def _report_fallback(cause: str) -> None:
    """Warn that this process is slow to start: what is compiled after a failure is not cached."""
    logging.getLogger("gldbench").warning(
        "The quick compiler failed on numba %s (%s), so kernels are compiled in the ordinary way. "
        "Set GLDBENCH_COMPILER=ordinary to have them cached.",
        numba.__version__,
        cause,
    )
