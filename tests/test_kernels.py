"""A kernel gives the same bits however it came to be in memory, and its cache heals."""

import importlib.util
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from gldbench.compiler import cache as kernel_cache
from gldbench.compiler import kernels, notice
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.compiler.sums import dot

FITS = """
import gldbench as gb
for seed in range(20):
    print(gb.fit(gb.FMKL(0, 1, 0.1, 0.5).rvs(100, seed), "least_squares").lambdas)
"""


def test_fits_are_the_same_from_fresh_and_from_cached_kernels(tmp_path):
    fresh, cached = (
        subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", FITS],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        for _ in range(2)
    )
    assert any(tmp_path.rglob("*.kernel"))
    assert fresh == cached


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes a kernel as a new process would see it, with its cache in tmp_path/cache."""
    monkeypatch.setattr(kernel_cache, "_cache_root", lambda: tmp_path / "cache")

    def make(factor=2):
        path = tmp_path / "small.py"
        path.write_text(
            f"from gldbench.compiler.kernels import kernel\n@kernel\ndef f(x): return {factor} * x"
        )
        kernel_cache._digest.cache_clear()
        module = importlib.util.module_from_spec(importlib.util.spec_from_loader("small", None))
        monkeypatch.setitem(sys.modules, "small", module)
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.f

    return make


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:-900] + bytes([own[-900] ^ 1]) + own[-899:],
        lambda own, other: other,
    ],
    ids=["empty", "cut", "one bit", "another entry"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(new_kernel, tmp_path, damage):
    first = new_kernel()
    assert (first(1), first(0.25)) == (2, 0.5)
    paths = list(tmp_path.rglob("*.kernel"))
    one, two = (path.read_bytes() for path in paths)
    paths[0].write_bytes(damage(one, two))
    paths[1].write_bytes(damage(two, one))
    for hits in (0, 2):
        again = new_kernel()
        assert (again(1), again(0.25)) == (2, 0.5)
        assert again.stats.cache_hits.total() == hits


def test_an_edit_is_never_hidden_by_the_cache(new_kernel):
    assert [new_kernel(factor)(1) for factor in (2, 3, 2)] == [2, 3, 2]


def test_a_cache_that_cannot_be_written_costs_only_time(new_kernel, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert new_kernel()(4) == 8


def test_a_terminal_is_told_once_of_compilation(new_kernel, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for notices in (1, 0):
        notice.announce_compilation.cache_clear()
        function = new_kernel()
        function(1), function(1.0)
        assert capsys.readouterr().err.count("Compiling") == notices


@pytest.mark.parametrize("n", [*range(9), 1001])
def test_dot_runs_over_the_first_array(n):
    first, second = np.random.default_rng(n).random((2, n + 1))
    assert dot(first[:n], second) == pytest.approx(math.fsum(first[:n] * second[:n]), rel=1e-14)


@vector_kernel
def scaled(x, factor=2.0):
    return x * factor


def test_a_kernel_calls_another_as_python_would():
    @kernel
    def outer(x):
        return scaled(x), scaled(x, 3), scaled(factor=x, x=5.0)

    assert outer(1.5) == (3.0, 4.5, 7.5)


def test_a_kernel_calls_others_at_their_addresses():
    signature = numba.float64(numba.float64, numba.float64)
    call = caller(signature)
    apply = numba.njit(lambda address: call(address, (3.0, 4.0)))
    assert apply(address_of(scaled, signature)) == 12
    assert apply(address_of(vector_kernel(lambda x, y: x - y), signature)) == -1


EVERY_KIND = """
import numba, numpy as np
from gldbench.compiler.kernels import QUICK, element_kernel, generic_kernel, kernel, vector_kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.compiler.sums import dot, fma

SIGNATURE = numba.float64(numba.float64[::1], numba.boolean)
call = caller(SIGNATURE)

def times(factor):
    return vector_kernel(lambda x, negative: (-factor if negative else factor) * dot(x, x))

@element_kernel
def square_plus_one(x):
    return fma(x, x, 1.0)

@generic_kernel
def twice(function, x):
    return function(function(x))

@kernel
def outer(address):
    return twice(square_plus_one, 2.0) + call(address, (np.ones(11), True))

print(QUICK, *(outer(address_of(times(k), SIGNATURE)) for k in (1, 2)))
print(outer.stats.cache_hits.total(), numba.extending.is_jitted(numba.njit(lambda: 0)))
"""


def run_every_kind(folder, preamble="", **environment):
    (folder / "every_kind.py").write_text(EVERY_KIND)
    usual = {k: v for k, v in os.environ.items() if k != "GLDBENCH_COMPILER"}
    return subprocess.run(
        [sys.executable, "-c", f"import sys, numba\n{preamble}\nimport every_kind"],
        env=usual | {"NUMBA_CACHE_DIR": str(folder), **environment},
        cwd=folder,
        capture_output=True,
        text=True,
    )


needs_quick_compiler = pytest.mark.skipif(not kernels.QUICK, reason="tests the quick compiler")


def test_the_ordinary_compiler_can_be_forced_and_has_a_cache(tmp_path):
    for hits in (0, 1):
        done = run_every_kind(tmp_path, GLDBENCH_COMPILER="ordinary")
        assert done.stdout == f"False 15.0 4.0\n{hits} True\n", done.stderr


@pytest.mark.parametrize(
    "change",
    ["numba.__version__ = '1.0.0rc1'", "del numba.core.codegen.JITCodeLibrary"],
    ids=["not tried", "a private name is gone"],
)
def test_another_numba_compiles_in_the_ordinary_way(tmp_path, change):
    done = run_every_kind(tmp_path, change)
    assert done.stdout == "False 15.0 4.0\n0 True\n", done.stderr


@needs_quick_compiler
def test_a_failure_of_the_quick_compiler_is_reported_once_and_costs_only_time(tmp_path):
    change = "from gldbench.compiler import internals; internals.llvm = None"
    done = run_every_kind(tmp_path, change)
    assert done.stdout == "True 15.0 4.0\n0 True\n", done.stderr
    assert done.stderr.count("compiled in the ordinary way") == 1


@needs_quick_compiler
def test_disabling_the_jit_applies_only_to_other_code(tmp_path):
    as_in_a_worker = (
        "from gldbench.study.digests.importing import from_source\n"
        "with from_source(): import every_kind"
    )
    done = run_every_kind(tmp_path, as_in_a_worker, NUMBA_DISABLE_JIT="1")
    assert (done.stdout, done.stderr) == ("True 15.0 4.0\n0 False\n", "")


def test_the_ordinary_compiler_refuses_a_disabled_jit(tmp_path):
    done = run_every_kind(tmp_path, NUMBA_DISABLE_JIT="1", GLDBENCH_COMPILER="ordinary")
    assert "unset NUMBA_DISABLE_JIT" in done.stderr.splitlines()[-1]
