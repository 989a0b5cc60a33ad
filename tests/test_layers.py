"""The rules of docs/architecture.md."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gldbench
from gldbench.compiler import cache as kernel_cache

PACKAGE = Path(gldbench.__file__).parent
LAYERS = [
    *["compiler", "tables", "figures", "search", "distributions", "estimators", "metrics"],
    *["measures", "datafiles", "study", "analysis", "gate", "inference", "report", "papers", "cli"],
]


def test_imports_point_down():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for height, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            imported = set(re.findall(r"^\s*(?:from|import) gldbench\.(\w+)", text, re.MULTILINE))
            assert not imported & set(LAYERS[height + 1 :]), path


def test_every_public_name_loads():
    assert all(callable(getattr(gldbench, name)) for name in gldbench.__all__)


def test_the_command_line_starts_without_the_numerical_libraries():
    code = "import sys, gldbench.cli; print(*{'numba', 'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(("argument", "text"), [("methods", "ks_true"), ("--version", "gldbench ")])
def test_the_command_line_prints_in_any_code_page(argument, text):
    command = [sys.executable, "-m", "gldbench", argument]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert text in output.decode("cp1252")


def test_a_kernels_cache_changes_with_what_it_imports(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    (tmp_path / "outer.py").write_text("from gldbench.inner import f\n")
    digests = set()
    for body in ("f = 1", "f = 2"):
        (tmp_path / "inner.py").write_text(body)
        kernel_cache._digest.cache_clear()
        digests.add(kernel_cache._digest(tmp_path / "outer.py"))
    assert len(digests) == 2
